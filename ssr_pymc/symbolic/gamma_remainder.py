"""The incomplete gamma function's series and continued fraction, carried as cubics in the shape."""

import math
from functools import cache
from typing import Any

import numba

Cubic = tuple[float, float, float, float]
# The number of terms grows with the root of the shape; no data ask for a larger one.
_LARGEST_SHAPE = 1e12


@numba.njit(cache=True, error_model="numpy")
def _divide(top: Cubic, bottom: Cubic) -> Cubic:
    scale = 1 / bottom[0]
    q0 = top[0] * scale
    q1 = (top[1] - q0 * bottom[1]) * scale
    q2 = (top[2] - q0 * bottom[2] - q1 * bottom[1]) * scale
    return q0, q1, q2, (top[3] - q0 * bottom[3] - q1 * bottom[2] - q2 * bottom[1]) * scale


@numba.njit(cache=True, error_model="numpy")
def _series(a: float, x: float) -> Cubic:
    """The sum over n of x^n / (a (a + 1) ... (a + n))."""
    total = term = _divide((1.0, 0.0, 0.0, 0.0), (a, 1.0, 0.0, 0.0))
    n = 0
    while term[0] > 1e-18 * total[0]:
        n += 1
        term = _divide((x * term[0], x * term[1], x * term[2], x * term[3]), (a + n, 1.0, 0.0, 0.0))
        total = (total[0] + term[0], total[1] + term[1], total[2] + term[2], total[3] + term[3])
    return total


@numba.njit(cache=True, error_model="numpy")
def _fraction(a: float, x: float) -> Cubic:
    """1 / (x + 1 - a - 1 (1 - a) / (x + 3 - a - 2 (2 - a) / ...)), from the bottom up."""
    tail = (0.0, 0.0, 0.0, 0.0)
    for n in range(int(12 + 130 / x + 12 * a ** (1 / 3) * a / x), -1, -1):
        top = (n * (n - a), -float(n), 0.0, 0.0) if n else (1.0, 0.0, 0.0, 0.0)
        tail = _divide(top, (x + 2 * n + 1 - a - tail[0], -1 - tail[1], -tail[2], -tail[3]))
    return tail


@numba.njit(cache=True, error_model="numpy")
def _log_derivative(a: float, log_x: float, series: float, order: float) -> float:
    if not 0 < a < _LARGEST_SHAPE or math.isnan(log_x) or order > 3:
        return math.nan
    c0, c1, c2, c3 = _series(a, math.exp(log_x)) if series else _fraction(a, math.exp(log_x))
    if order == 0:
        return math.log(c0)
    c1, c2, c3 = c1 / c0, c2 / c0, c3 / c0
    return (c1, 2 * c2 - c1**2, 6 * c3 - 6 * c1 * c2 + 2 * c1**3)[int(order) - 1]


@numba.vectorize(["f8(f8, f8, f8, f8)"], cache=True)
def on_arrays(a: float, log_x: float, series: float, order: float) -> float:
    """The derivative of the remainder's log in a."""
    return _log_derivative(a, log_x, series, order)


@cache
def c_function(order: int) -> Any:
    """`on_arrays` at one order, as a C function of three doubles."""
    return numba.cfunc("f8(f8, f8, f8)")(lambda a, log_x, series: _log_derivative(a, log_x, series, float(order)))
