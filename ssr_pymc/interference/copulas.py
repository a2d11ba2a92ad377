"""Copulas, each as the chance that the stress is below its level u, given that the strength is at its level v."""

import math
from collections.abc import Callable
from functools import lru_cache
from typing import NamedTuple

import numpy as np
from scipy.special import ndtr, ndtri_exp

from ssr_pymc.common.validation import Array
from ssr_pymc.interference.levels import Pair, from_log, from_odds


class Copula(NamedTuple):
    """`conditional` takes (log u, log(1 - u)), the same of v, and tau. It gives ∂C/∂v and its complement."""

    conditional: Callable[[Pair, Pair, float], Pair]
    can_be_negative: bool


def _normal_score(level: Pair) -> Array:
    return np.where(level[0] < level[1], 1, -1) * ndtri_exp(np.minimum(*level))


def _gaussian(u: Pair, v: Pair, tau: float) -> Pair:
    angle = math.pi * tau / 2
    score = (_normal_score(u) - math.sin(angle) * _normal_score(v)) / math.cos(angle)
    return ndtr(score), ndtr(-score)


def _clayton(u: Pair, v: Pair, tau: float) -> Pair:
    theta = 2 * tau / (1 - tau)
    # The log of v^θ (u^-θ - 1), whose factors overflow on their own.
    log_excess = theta * (v[0] - u[0]) + np.log(-np.expm1(theta * u[0]))
    return from_log(-(1 + 1 / theta) * np.logaddexp(0, log_excess))


def _gumbel(u: Pair, v: Pair, tau: float) -> Pair:
    theta = 1 / (1 - tau)
    # The log of (log C) / (log v).
    log_ratio = np.logaddexp(0, theta * (np.log(-u[0]) - np.log(-v[0]))) / theta
    return from_log(v[0] * np.expm1(log_ratio) - (theta - 1) * log_ratio)


@lru_cache(maxsize=128)
def _frank_parameter(tau: float) -> float:
    """θ, for a positive tau."""
    from scipy import integrate, optimize

    if tau < 1e-3:
        # Debye's function cancels here, and two terms of the series are exact.
        return 9 * tau * (1 + 0.81 * tau**2)

    def excess(theta: float) -> float:
        debye = integrate.quad(lambda t: t / math.expm1(t), 0, min(theta, 50))[0] / theta
        return 1 - 4 * (1 - debye) / theta - tau

    return optimize.brentq(excess, tau, 8 / (1 - tau))


def _frank(u: Pair, v: Pair, tau: float) -> Pair:
    # A negative tau is the positive one with v reflected.
    theta, below, above, level = _frank_parameter(abs(tau)), np.exp(u[0]), np.exp(u[1]), np.exp(v[tau < 0])
    return from_odds(theta * (below - level) + np.log(np.expm1(-theta * below) / np.expm1(-theta * above)))


COPULAS = {
    "gaussian": Copula(_gaussian, can_be_negative=True),
    "clayton": Copula(_clayton, can_be_negative=False),
    "gumbel": Copula(_gumbel, can_be_negative=False),
    "frank": Copula(_frank, can_be_negative=True),
}
