"""The incomplete gamma function's remainder, and the derivatives of its log in the shape, at a fixed cost.

With s = 1 for the upper function and -1 for the lower, the remainder is ∫ exp(a s t - x (exp(s t) - 1)) dt over t > 0.
The derivatives of its log in a are the cumulants of s t under that weight, so one Gauss-Legendre rule gives them all.
For small x the lower integrand has two scales, and there its series is short.
"""

import math
from functools import cache, reduce

import numpy as np

from ssr_pymc.errors import NotApplicableError
from ssr_pymc.symbolic.expression import (
    COMPARISONS,
    EXP,
    EXPM1,
    LOG,
    LOG1P,
    LOGIC,
    ONE,
    SQRT,
    WHERE,
    ZERO,
    Node,
    as_node,
    make,
    stand_ins,
)
from ssr_pymc.symbolic.kernel import Kernel

#: Beyond this shape, the factor before the remainder has lost its digits.
_LARGEST_SHAPE = 1e12
_SERIES_BELOW, _SERIES_TERMS = 8.0, 36
#: The integral ends where its integrand has fallen by this many powers of e.
_FALL, _POINTS = 38.0, 28
_HIGHEST_ORDER = 3


def _less(first: Node | float, second: Node | float) -> Node:
    return make(COMPARISONS["less"], as_node(first), as_node(second))


def _all(*tests: Node) -> Node:
    return reduce(lambda first, second: make(LOGIC["logical_and"], first, second), tests)


def _log_derivatives(derivatives: list[Node]) -> list[Node]:
    """log f and its derivatives, from f and its own."""
    first, second, third = (*(derivative / derivatives[0] for derivative in derivatives[1:]), ZERO, ZERO, ZERO)[:3]
    found = [make(LOG, derivatives[0]), first, second - first * first, third - first * (3 * second - 2 * first * first)]
    return found[: len(derivatives)]


def _by_series(a: Node, x: Node, order: int) -> list[Node]:
    """From (1 + x / (a + 1) (1 + x / (a + 2) (...))) / a."""
    inner = [ONE] + [ZERO] * order
    for n in range(_SERIES_TERMS, 0, -1):
        share, quotient = 1 / (a + n), list[Node]()
        ratio = x * share
        for depth, derivative in enumerate(inner):
            quotient.append(ratio * derivative - (depth * share * quotient[-1] if depth else ZERO))
        inner = [1 + quotient[0], *quotient[1:]]
    of_a = _log_derivatives([a, ONE, ZERO, ZERO])
    return [own - divisor for own, divisor in zip(_log_derivatives(inner), of_a, strict=False)]


def _by_integral(a: Node, x: Node, lower: Node, order: int) -> list[Node]:
    sign = make(WHERE, lower, -ONE, ONE)
    # To second order the exponent is -x (slope t + t²/2), which falls too slowly for s = 1 and too fast for s = -1.
    slope, fall = sign * (x - a) / x, _FALL / x
    rough = 2 * fall / (slope + make(SQRT, slope * slope + 2 * fall))
    end = make(WHERE, lower, rough * (1 + rough / 3), make(LOG1P, fall + a / x * rough))
    signed_end, moments = sign * end, [ZERO] * (order + 1)
    points, weights = np.polynomial.legendre.leggauss(_POINTS)
    at_end = make(EXPM1, signed_end)
    for point, weight in zip((1 + points[: _POINTS // 2]) / 2, weights / 2, strict=False):
        # The points come in mirrored pairs, and one's exp(s t) - 1 gives the other's.
        rise = make(EXPM1, signed_end * point)
        for share, own_rise in ((point, rise), (1 - point, (at_end - rise) / (1 + rise))):
            height = make(EXP, a * signed_end * share - x * own_rise)
            moments = [moment + height * (weight * share**power) for power, moment in enumerate(moments)]
    log_mean, *cumulants = _log_derivatives(moments)
    scaled = [math.prod([signed_end] * power, start=cumulant) for power, cumulant in enumerate(cumulants, 1)]
    return [log_mean + make(LOG, end), *scaled]


@cache
def log_remainder(order: int) -> Kernel:
    """The remainder's log and its derivatives in a up to this order, from (a, log x, whether it is the lower one)."""
    a, log_x, lower = inputs = stand_ins(3)
    if order > _HIGHEST_ORDER:
        raise NotApplicableError(
            f"The incomplete gamma function has only {_HIGHEST_ORDER} derivatives in its shape here."
        )
    x, valid = make(EXP, log_x), _all(_less(0, a), _less(a, _LARGEST_SHAPE))
    short = _all(lower, _less(x, _SERIES_BELOW))
    pieces = [
        (_all(valid, short), _by_series(a, x, order)),
        (_all(valid, make(LOGIC["logical_not"], short)), _by_integral(a, x, lower, order)),
    ]
    return Kernel(inputs, pieces)
