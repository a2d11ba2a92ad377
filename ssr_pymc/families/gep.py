"""The generalized exponential-Poisson distribution.

F = G^alpha, where G = (1 - e^(-lam g)) / (1 - e^-lam) and g = 1 - e^(-theta x).
"""

from collections.abc import Callable
from dataclasses import replace

import pytensor.tensor as pt

from ssr_pymc.families.base import Family, Guide, Outline, Parameter, Power
from ssr_pymc.families.closed_forms import power_ratio
from ssr_pymc.families.guides import LOG_RATE_SD, lone_power_guide, loose_shape, power_excess, tails
from ssr_pymc.symbolic.stable import Tensor, log, log_failure, log_hazard, log_minus_log, log_softplus


def _log_minus_log_baseline(x: Tensor, lam: Tensor, theta: Tensor) -> Tensor:
    """log(-log G), from G in the lower tail and from 1 - G in the upper."""
    log_rate = log(theta) + log(x)
    log_poisson = log(lam) + log_failure(log_rate)
    log_baseline = log_failure(log_poisson) - log_failure(log(lam))
    log_complement = log_failure(log(lam) - pt.exp(log_rate)) - pt.exp(log_poisson) - log_failure(log(lam))
    return log_minus_log(log_baseline, log_complement)


def log_cdf(x: Tensor, alpha: Tensor, lam: Tensor, theta: Tensor) -> Tensor:
    return -pt.exp(log(alpha) + _log_minus_log_baseline(x, lam, theta))


def log_survival(x: Tensor, alpha: Tensor, lam: Tensor, theta: Tensor) -> Tensor:
    return log_failure(log(alpha) + _log_minus_log_baseline(x, lam, theta))


def log_pdf(x: Tensor, alpha: Tensor, lam: Tensor, theta: Tensor) -> Tensor:
    log_rate = log(theta) + log(x)
    log_slope = log(lam) + log(theta) - pt.exp(log_rate) - pt.exp(log(lam) + log_failure(log_rate))
    log_baseline = -pt.exp(_log_minus_log_baseline(x, lam, theta))
    return log(alpha) + log_cdf(x, alpha, lam, theta) - log_baseline + log_slope - log_failure(log(lam))


def _log_rate(log_f: Tensor, log_s: Tensor, alpha: Tensor, lam: Tensor) -> Tensor:
    """log(theta x) at a quantile."""
    log_minus_log_baseline = log_minus_log(log_f, log_s) - log(alpha)
    log_g = log_hazard(log_failure(log(lam)) - pt.exp(log_minus_log_baseline)) - log(lam)
    log_complement = log_softplus(log_failure(log_minus_log_baseline) + lam + log_failure(log(lam))) - log(lam)
    return log_minus_log(log_complement, log_g)


def quantile(log_f: Tensor, log_s: Tensor, alpha: Tensor, lam: Tensor, theta: Tensor) -> Tensor:
    return pt.exp(_log_rate(log_f, log_s, alpha, lam) - log(theta))


def _power_guide(data: Outline, _: Callable[[str], Tensor]) -> Guide:
    return lone_power_guide(data.spread, data.level)


def _coupled_power_guide(data: Outline, p: Callable[[str], Tensor]) -> Guide:
    """The guide when lam is free, which is the same at lam = 1.

    For narrow data, -log F is about alpha lam / (e^lam - 1) times e^(-theta x), so the data fix only that product.
    Following it straightens a ridge on which NUTS diverges. It holds until lam nears e^excess.
    """
    guide = _power_guide(data, p)
    limit = pt.expm1(pt.minimum(power_excess(data.spread, data.level), 7.0))

    def log_divisor(lam: Tensor) -> Tensor:
        held = limit / (1 + limit / lam)
        return held - pt.log1p(held / 2)

    return guide._replace(centre=guide.centre + (log_divisor(p("lam")) - log_divisor(1.0)))


def _rate_guide(data: Outline, p: Callable[[str], Tensor]) -> Guide:
    centre = _log_rate(*tails(data.level), p("alpha"), p("lam")) - data.centre
    width = 1 / pt.log1p(p("alpha"))
    return Guide(centre, width, LOG_RATE_SD * pt.sqrt(1 + 10 * data.spread**2))


_POWER = Power("alpha", "cdf")

FAMILY = Family(
    "gep",
    "F = ((1 - exp(-lam (1 - exp(-theta x)))) / (1 - exp(-lam)))^alpha",
    (
        Parameter("alpha", "cdf power", _coupled_power_guide, stands_in=(("lam",), _power_guide)),
        # Off the ridge that alpha follows, a large lam can make a second peak, with the rate lam × theta.
        replace(loose_shape("lam", 1.0), further_start=(("lam", 3.0), ("alpha", -3.0))),
        Parameter("theta", "rate", _rate_guide, anchor=True),
    ),
    log_pdf,
    log_cdf,
    log_survival,
    quantile,
    class_name="GeneralizedExponentialPoisson",
    closed_form=power_ratio(_POWER, equal=("lam", "theta")),
    power=_POWER,
)
