"""Components with spares: the log odds that the system fails, from those that one component does, and back.

The system fails with the chance I_F(spares + 1, required). That function and its inverse cost many times the rest
of an integrand, so each is tabulated once for a system, to about ten digits.
"""

from collections.abc import Callable
from functools import lru_cache

import numpy as np
from scipy.special import betainc, betaln, digamma, log_expit, polygamma

from ssr_pymc.common.validation import Array
from ssr_pymc.interference.levels import log_complement

#: Knots lie at sinh(u) spreads from a centre, and reach beyond every probability that a float can hold.
_REACH, _PER_UNIT = 8, 256
_U = np.arange(-_REACH * _PER_UNIT, _REACH * _PER_UNIT + 1) / _PER_UNIT


def _log_beta_tail(a: int, b: int, log_odds: Array) -> Array:
    """log I_F(a, b)."""
    log_f, log_s = log_expit(log_odds), log_expit(-log_odds)
    tail = betainc(a, b, np.exp(log_f))
    # Where the function underflows, its series is all but geometric.
    series = a * log_f + b * log_s - np.log(a) - betaln(a, b) - np.log1p(-np.exp(log_f) * (a + b) / (a + 1))
    return np.where((tail < 1e-280) & np.isfinite(series), series, np.log(tail))


def _exact(a: int, b: int, log_odds: Array) -> Array:
    with np.errstate(all="ignore"):
        fails, holds = _log_beta_tail(a, b, log_odds), _log_beta_tail(b, a, -log_odds)
        return np.where(fails < holds, fails - log_complement(fails), log_complement(holds) - holds)


def _tabulated(values: Array, centre: float, spread: float) -> Callable[[Array], Array]:
    """The cubic spline through `values` at the knots. Even steps in u spare it a search."""
    from scipy.interpolate import CubicSpline

    cubic, square, linear, constant = CubicSpline(np.arange(len(_U)), values).c

    def function(x: Array) -> Array:
        place = np.clip((np.arcsinh((x - centre) / spread) + _REACH) * _PER_UNIT, 0, len(_U) - 1.5)
        knot = place.astype(np.intp)
        place -= knot
        total = cubic.take(knot, mode="clip")
        for coefficients in (square, linear, constant):
            total *= place
            total += coefficients.take(knot, mode="clip")
        return total

    return function


def _centre_and_spread(a: int, b: int) -> tuple[float, float]:
    """The mean and sd of the log odds of a Beta(a, b) variable."""
    return digamma(a) - digamma(b), np.sqrt(polygamma(1, a) + polygamma(1, b))


@lru_cache(maxsize=32)
def system_odds(spares: int, required: int) -> Callable[[Array], Array]:
    """The log odds that the system fails, as a function of a component's."""
    centre, spread = _centre_and_spread(spares + 1, required)
    return _tabulated(_exact(spares + 1, required, centre + spread * np.sinh(_U)), centre, spread)


@lru_cache(maxsize=32)
def component_odds(spares: int, required: int) -> Callable[[Array], Array]:
    """The inverse of `system_odds`."""
    forward, (centre, spread) = system_odds(spares, required), _centre_and_spread(spares + 1, required)
    wanted, found, step = np.sinh(_U), np.zeros(len(_U)), _REACH / 2
    for _ in range(55):
        found += np.where(forward(centre + spread * np.sinh(found)) < wanted, step, -step)
        step /= 2
    return _tabulated(centre + spread * np.sinh(found), 0.0, 1.0)
