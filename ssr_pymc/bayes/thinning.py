"""Economy where R is an integral: points are ranked by a rough form of R, and few of them stand for their neighbours.

A poor ranking costs precision, and never biases a result.
"""

import math
from collections.abc import Callable, Iterator
from itertools import combinations_with_replacement

import numpy as np
from scipy.special import ndtri

from ssr_pymc.bayes.proposals import Proposal, sobol_points
from ssr_pymc.common.validation import Array

#: The polynomial is fitted to points with this spread, in the posterior's sds, and is level beyond this many.
_SPREAD, _FARTHEST = 1.3, 6.0
#: With a focus, half of the kept points come from one part in this many.
_BAND = 8


def _monomials(steps: Array, degree: int) -> Iterator[Array]:
    """Every product of up to `degree` of the coordinates, which run along the last axis but one."""
    for power in range(degree + 1):
        for chosen in combinations_with_replacement(range(steps.shape[-2]), power):
            yield math.prod((steps[..., place, :] for place in chosen), start=np.ones(steps.shape[-1]))


class RoughOdds:
    """R's log odds about the centre of each proposal, from a polynomial fitted to a few values of `log_odds`."""

    def __init__(self, proposal: Proposal, log_odds: Callable[[Array], Array], degree: int) -> None:
        self._proposal, self._degree, size = proposal, degree, proposal.centre.shape[1]
        count = 2 ** (degree * math.comb(size + degree, degree) - 1).bit_length()
        steps = _SPREAD * ndtri(sobol_points(count, size, np.random.default_rng(0)).T)
        # Log odds grow exponentially with a shape's coordinate, and their arcsinh about linearly.
        values = np.arcsinh(np.nan_to_num(log_odds(proposal.place(steps))).clip(-700, 700) / 2)
        self._coefficients = values @ np.linalg.pinv(np.array(list(_monomials(steps, degree))))

    def __call__(self, points: Array, chosen: Array | slice = slice(None)) -> Array:
        steps = self._proposal.take(chosen).steps_to(points).clip(-_FARTHEST, _FARTHEST)
        terms = zip(self._coefficients[chosen].T, _monomials(steps, self._degree), strict=True)
        return 2 * np.sinh(np.clip(sum(factor[:, None] * term for factor, term in terms), -50, 50))


def thinned(
    ranks: Array, weights: Array, thin: int, rng: np.random.Generator, focus: float | None = None
) -> tuple[Array, Array]:
    """In each row, the places of one point in `thin`, and the weights that they stand for.

    With a `focus`, more are kept about the quantile of that level, and fewer elsewhere.
    """
    order = np.argsort(ranks, axis=1)
    if focus is None or thin < _BAND:
        return _representatives(order, weights, thin, rng)
    count, totals = order.shape[1], np.cumsum(np.take_along_axis(weights, order, axis=1), axis=1)
    middle, width, coarse = np.sum(totals < focus * totals[:, -1:], axis=1), count // _BAND, 2 * thin
    start = np.clip(middle - width // 2, 0, count - width) // coarse * coarse
    order = np.take_along_axis(order, (start[:, None] + np.arange(count)) % count, axis=1)
    near = _representatives(order[:, :width], weights, coarse // _BAND, rng)
    far = _representatives(order[:, width:], weights, coarse, rng)
    return np.hstack([near[0], far[0]]), np.hstack([near[1], far[1]])


def _representatives(order: Array, weights: Array, thin: int, rng: np.random.Generator) -> tuple[Array, Array]:
    """One of every `thin` points in `order`, drawn by weight, and the weight of them all."""
    totals = np.cumsum(np.take_along_axis(weights, order, axis=1).reshape(len(order), -1, thin), axis=2)
    # Rows that shared their random choices would share their errors, which no average over them would remove.
    within = np.argmax(totals >= totals[..., -1:] * (1 - rng.random((*totals.shape[:2], 1))), axis=2)
    return np.take_along_axis(order, within + thin * np.arange(totals.shape[1]), axis=1), totals[..., -1]
