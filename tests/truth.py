"""Every family written again in mpmath, straight from its definition, at whatever precision is in force."""

from collections.abc import Callable
from typing import NamedTuple

import mpmath as mp
import numpy as np
from hypothesis import strategies as st


def _from_hazard(hazard):
    return -mp.expm1(-hazard), mp.exp(-hazard)


def _marshall_olkin(psi, alpha, theta):
    failure, survival = _from_hazard(theta * psi)
    return failure / (failure + alpha * survival), alpha * survival / (failure + alpha * survival)


def _gep(x, alpha, lam, theta):
    baseline = mp.expm1(lam * mp.expm1(-theta * x)) / mp.expm1(-lam)
    complement = mp.expm1(lam * mp.exp(-theta * x)) / mp.expm1(lam)
    return _from_hazard(-alpha * (mp.log(baseline) if baseline < 0.5 else mp.log1p(-complement)))[::-1]


def _gamma(x, alpha, beta):
    if beta * x < alpha:
        lower = mp.gammainc(alpha, 0, beta * x, regularized=True)
        return lower, 1 - lower
    upper = mp.gammainc(alpha, beta * x, regularized=True)
    return 1 - upper, upper


def _normal(x, mu, sigma):
    return mp.ncdf(min(x - mu, 1e9 * sigma) / sigma), mp.ncdf(max(mu - x, -1e9 * sigma) / sigma)


def _weibull(x, alpha, beta):
    return _from_hazard(min((x / beta) ** alpha, 1e300))


class Definition(NamedTuple):
    #: One ordinary member.
    example: dict[str, float]
    #: (F, S) inside the support, each to full relative precision.
    tails: Callable
    #: Where the support starts: a number, or the name of a parameter.
    start: float | str = 0


DEFINITIONS = {
    "mo_exponential": Definition(
        {"alpha": 3.0, "theta": 0.7}, lambda x, alpha, theta: _marshall_olkin(x, alpha, theta)
    ),
    "mo_rayleigh": Definition(
        {"alpha": 0.4, "theta": 1.3}, lambda x, alpha, theta: _marshall_olkin(x**2 / 2, alpha, theta)
    ),
    "mo_weibull": Definition(
        {"alpha": 2.0, "theta": 0.6, "eta": 1.8}, lambda x, alpha, theta, eta: _marshall_olkin(x**eta, alpha, theta)
    ),
    "mo_pareto": Definition(
        {"alpha": 3.0, "theta": 4.0, "eta": 1.5},
        lambda x, alpha, theta, eta: _marshall_olkin(mp.log(x / eta), alpha, theta),
        "eta",
    ),
    "gep": Definition({"alpha": 2.5, "lam": 1.2, "theta": 0.8}, _gep),
    "shifted_exponential": Definition(
        {"mu": 1.5, "scale": 0.8}, lambda x, mu, scale: _from_hazard((x - mu) / scale), "mu"
    ),
    "burr12": Definition({"p": 1.7, "b": 2.6}, lambda x, p, b: _from_hazard(p * mp.log1p(x**b))),
    "exponential_power": Definition(
        {"alpha": 2.2, "beta": 1.6}, lambda x, alpha, beta: _from_hazard(mp.expm1(min((x / alpha) ** beta, 700)))
    ),
    "exponential": Definition({"lam": 0.6}, lambda x, lam: _from_hazard(lam * x)),
    "weibull": Definition({"alpha": 3.2, "beta": 1.9}, _weibull),
    "lognormal": Definition({"mu": 0.4, "sigma": 0.5}, lambda x, mu, sigma: _normal(mp.log(x), mu, sigma)),
    "normal": Definition({"mu": 2.0, "sigma": 0.3}, _normal, -np.inf),
    "gumbel": Definition(
        {"mu": 2.0, "beta": 0.4}, lambda x, mu, beta: _from_hazard(mp.exp(min((mu - x) / beta, 700)))[::-1], -np.inf
    ),
    "gamma": Definition({"alpha": 3.4, "beta": 1.7}, _gamma),
    "loglogistic": Definition(
        {"alpha": 4.1, "beta": 1.6},
        lambda x, alpha, beta: (1 / (1 + (x / beta) ** -alpha), 1 / (1 + (x / beta) ** alpha)),
    ),
    "burr12_scaled": Definition(
        {"p": 1.5, "b": 3.0, "scale": 2.1}, lambda x, p, b, scale: _from_hazard(p * mp.log1p((x / scale) ** b))
    ),
    "weibull3": Definition(
        {"alpha": 2.6, "beta": 1.4, "mu": 0.7}, lambda x, alpha, beta, mu: _weibull(x - mu, alpha, beta), "mu"
    ),
    "frechet": Definition(
        {"alpha": 3.7, "beta": 1.6}, lambda x, alpha, beta: _from_hazard(min((beta / x) ** alpha, 1e300))[::-1]
    ),
    "gumbel_min": Definition(
        {"mu": 2.0, "beta": 0.3}, lambda x, mu, beta: _from_hazard(mp.exp(min((x - mu) / beta, 700))), -np.inf
    ),
}
FAMILIES = list(DEFINITIONS)
PAPER_FAMILIES = FAMILIES[:8]


def _inverted(base):
    return base._replace(tails=lambda x, **own: base.tails(1 / x, **own)[::-1])


def _exponentiated(base):
    def powered(x, power, **own):
        failure, survival = base.tails(x, **own)
        return _from_hazard(-power * (mp.log(failure) if failure < 0.5 else mp.log1p(-survival)))[::-1]

    return Definition({**base.example, "power": 1.8}, powered, base.start)


DEFINITIONS |= {
    "inverted(gamma)": _inverted(DEFINITIONS["gamma"]),
    "exponentiated(normal)": _exponentiated(DEFINITIONS["normal"]),
    "exponentiated(shifted_exponential)": _exponentiated(DEFINITIONS["shifted_exponential"]),
    "inverted(exponentiated(weibull))": _inverted(_exponentiated(DEFINITIONS["weibull"])),
}
GENERATED = [name for name in DEFINITIONS if name not in FAMILIES]
EXAMPLES = {name: definition.example for name, definition in DEFINITIONS.items()}


def support_start(family, parameters):
    start = DEFINITIONS[family].start
    return parameters[start] if isinstance(start, str) else start


def tails(family, x, parameters):
    if x <= support_start(family, parameters):
        return mp.mpf(0), mp.mpf(1)
    return DEFINITIONS[family].tails(mp.mpf(x), **{name: mp.mpf(value) for name, value in parameters.items()})


def log_tail(family, x, parameters, side):
    own, other = tails(family, x, parameters)[:: 1 if side == 0 else -1]
    return mp.log(own) if own < 0.5 else mp.log1p(-other)


def log_pdf(family, x, parameters):
    """By differencing the log of the smaller tail."""
    x, side = mp.mpf(x), int(tails(family, x, parameters)[0] > 0.5)
    start = support_start(family, parameters)
    step = (x - start if np.isfinite(float(start)) else 1) * mp.mpf(10) ** -(mp.mp.dps // 3)
    ends = [log_tail(family, x + sign * step, parameters, side) for sign in (-1, 1)]
    return log_tail(family, x, parameters, side) + mp.log(abs(ends[1] - ends[0]) / (2 * step))


def formula(family, name, x, parameters):
    if name == "log_pdf":
        return log_pdf(family, x, parameters)
    return log_tail(family, x, parameters, 0 if name == "log_cdf" else 1)


def members(family, reach=2.0):
    """A strategy for parameters within a factor e^reach of the example's."""
    factors = st.floats(-reach, reach).map(np.exp)
    return st.fixed_dictionaries({name: factors.map(value.__mul__) for name, value in EXAMPLES[family].items()})
