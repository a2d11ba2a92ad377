"""Faster ways to the special functions that gamma fits spend their time in."""

import math
from collections.abc import Callable
from functools import cache, lru_cache, partial
from typing import Any

import numpy as np
import pytensor.tensor as pt
from numpy.polynomial import chebyshev
from scipy import special

from ssr_pymc.common.validation import Array
from ssr_pymc.symbolic.expression import COMPARISONS, ZERO, Node, Operation, make, stand_ins
from ssr_pymc.symbolic.kernel import Kernel

_ZETA_TERMS, _ZETA_CORRECTIONS, _HIGHEST_POLYGAMMA = 10, 8, 4
#: Panels of log shape, the polynomial's degree on each, and the size of last terms that shows it has converged.
_PANEL_WIDTH, _DEGREE, _CONVERGED = 0.5, 13, 1e-13
_FEWEST_SHAPES, _MOST_LEVELS = 3, 1024


def _zeta(power: int, x: Node) -> Node:
    """The sum of (x + k)^-power over k ≥ 0, by Euler and Maclaurin's formula."""
    far = 1 / (x + _ZETA_TERMS)
    bernoulli, corrections = special.bernoulli(2 * _ZETA_CORRECTIONS), ZERO
    for n in range(2 * _ZETA_CORRECTIONS, 0, -2):
        corrections = (corrections + bernoulli[n] / math.factorial(n) * special.poch(power, n - 1)) * far * far
    total = math.prod([far] * (power - 1), start=corrections + far / 2 + 1 / (power - 1))
    for k in reversed(range(_ZETA_TERMS)):
        total += math.prod([1 / (x + k)] * power)
    return total


@cache
def polygamma(order: int) -> Operation:
    """The polygamma function of an order above 0. SciPy has none that machine code can call."""
    name, factor = f"polygamma {order}", -((-1) ** order) * math.factorial(order)

    def apply(x: Any) -> Any:
        return factor * special.zeta(order + 1, x)

    @cache
    def kernel() -> Kernel:
        (x,) = stand_ins(1)
        positive = (make(COMPARISONS["greater"], x, ZERO), [factor * _zeta(order + 1, x)])
        return Kernel([x], [positive, (make(COMPARISONS["less_equal"], x, ZERO), [make(Operation(name, apply), x)])])

    return Operation(name, apply, partial(pt.polygamma, order), kernel=kernel if order <= _HIGHEST_POLYGAMMA else None)


def gamma_inverse(inverse: Callable[..., Array], shape: Any, level: Any) -> Array:
    """SciPy's `inverse` of an incomplete gamma function.

    R's integral asks for a row of levels at a column of shapes, one for each draw. The log of a quantile is
    smooth in the log of the shape, so a few shapes give the rest to rounding error.
    """
    is_table = np.ndim(shape) == np.ndim(level) == 2 and shape.shape[1] == level.shape[0] == 1
    if not is_table or len(shape) <= 2 * _DEGREE or level.size > _MOST_LEVELS:
        return inverse(shape, level)
    position = np.log(shape[:, 0]) / _PANEL_WIDTH
    panels, result = np.floor(position), np.empty((len(shape), level.size))
    done = np.zeros(result.shape, dtype=bool)
    for panel, count in zip(*np.unique(panels[np.isfinite(panels)], return_counts=True), strict=True):
        if count >= _FEWEST_SHAPES:
            rows = panels == panel
            terms, done[rows] = _panel_terms(inverse, panel, level.astype(float).tobytes())
            result[rows] = np.exp(chebyshev.chebvander(2 * (position[rows] - panel) - 1, _DEGREE) @ terms)
    shapes, levels = np.broadcast_arrays(shape, level)
    result[~done] = inverse(shapes[~done], levels[~done])
    return result


@lru_cache(maxsize=256)
def _panel_terms(inverse: Callable[..., Array], panel: float, levels: bytes) -> tuple[Array, Array]:
    """Chebyshev's terms for the log quantile at each level, and whether they have converged."""
    points = chebyshev.chebpts1(_DEGREE + 1)
    logs = np.log(inverse(np.exp((panel + (1 + points[:, None]) / 2) * _PANEL_WIDTH), np.frombuffer(levels)))
    terms = np.linalg.inv(chebyshev.chebvander(points, _DEGREE)) @ logs
    return terms, np.abs(terms[-2:]).max(axis=0) < _CONVERGED * (1 + np.abs(logs).min(axis=0))
