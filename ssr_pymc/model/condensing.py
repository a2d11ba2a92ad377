"""A few hundred weighted rows that give a large sample's log-likelihood, for samplers, which evaluate it so often.

A row's term is smooth in its value, so the sum over a run of neighbouring values is a Gauss rule's sum over four.
Nothing rests on that argument: the result is used only if it matches the full sum all over the posterior.
"""

from copy import copy
from itertools import pairwise

import numpy as np
from scipy.special import expit

from ssr_pymc.common.validation import Array
from ssr_pymc.model.problem import View

_FEWEST_ROWS = 2000
#: The points in each run's rule, and a run's width in the log odds of rank, which makes the outermost runs single rows.
_POINTS, _RUN_WIDTH = 4, 0.25
#: The columns that count units. A term is linear in each.
_COUNTS = {"failed", "survived", "left_count", "units"}
#: How many sds from the mode the sums are compared, and by how much the log posterior may differ.
_PROBES, _TOLERANCE = (1.0, 4.0, 10.0), 1e-5


def condensed(view: View, mode: Array, axes: Array) -> View:
    """A view of one data set with fewer rows, if it has the same posterior about `mode`; otherwise `view`."""
    blocks = {key: _condensed_block(columns) for key, columns in view.problem.blocks.items()}
    if all(blocks[key] is columns for key, columns in view.problem.blocks.items()):
        return view
    short = copy(view)
    short.problem = view.problem.take(slice(None))
    short.problem.blocks = blocks
    directions = np.vstack([np.eye(len(mode)), np.random.default_rng(0).standard_normal((2, len(mode)))]) @ axes.T
    points = mode + np.vstack([sign * distance * directions for distance in _PROBES for sign in (1, -1)])
    full, found = (one.log_posterior(0)(points, np.zeros(len(points), dtype=int))[0] for one in (view, short))
    # Far down from the peak, a larger error matters as little.
    with np.errstate(invalid="ignore"):
        agrees = (found == full) | (np.abs(found - full) <= _TOLERANCE * np.maximum(full.max() - full, 1))
    return short if np.all(agrees & (np.isfinite(found) == np.isfinite(full))) else view


def _condensed_block(columns: dict[str, Array]) -> dict[str, Array]:
    """Fewer rows for a long block whose rows differ in one value, apart from their counts."""
    counts = [name for name in columns if name.rpartition(".")[2] in _COUNTS]
    position, *others = (name for name in columns if name not in counts)
    if others or columns[position].shape[1] < _FEWEST_ROWS:
        return columns
    rules = {name: _rule(columns[position][0], columns[name][0]) for name in counts}
    short = {name: np.hstack([weights * (name == own) for own, (_, weights) in rules.items()]) for name in counts}
    short[position] = np.hstack([points for points, _ in rules.values()])
    return {name: short[name][None] for name in columns}


def _rule(values: Array, counts: Array) -> tuple[Array, Array]:
    """Points and positive weights that stand for these values and their counts."""
    values, places = np.unique(values[counts > 0], return_inverse=True)
    weights, reach = np.bincount(places, counts[counts > 0]), np.log(len(values) + 1) + 1
    ends = np.unique(np.round(len(values) * expit(np.arange(-reach, reach + _RUN_WIDTH, _RUN_WIDTH))).astype(int))
    runs = [_gauss_rule(values[start:stop], weights[start:stop]) for start, stop in pairwise(ends)]
    return np.hstack([[], *(points for points, _ in runs)]), np.hstack([[], *(weights for _, weights in runs)])


def _gauss_rule(values: Array, weights: Array) -> tuple[Array, Array]:
    """The rule with the same first 2 × `_POINTS` moments as ascending `values`, by Golub and Welsch's method."""
    if len(values) <= _POINTS:
        return values, weights
    width = values[-1] - values[0]
    scaled = (values - values[0]) / width
    basis = np.linalg.qr(np.sqrt(weights)[:, None] * np.polynomial.chebyshev.chebvander(2 * scaled - 1, _POINTS - 1))[0]
    points, vectors = np.linalg.eigh(basis.T @ (scaled[:, None] * basis))
    return values[0] + width * points, weights.sum() * vectors[0] ** 2
