"""The exponential distribution."""

import pytensor.tensor as pt

from ssr_pymc.families.base import Family, Guide, Parameter, Power
from ssr_pymc.families.closed_forms import power_ratio
from ssr_pymc.families.guides import LOG_RATE_SD
from ssr_pymc.symbolic.stable import Tensor, log, log_failure, log_minus_log, product


def log_survival(x: Tensor, lam: Tensor) -> Tensor:
    """Log of S(x) = exp(-lam x)."""
    return -product(lam, x)


def log_cdf(x: Tensor, lam: Tensor) -> Tensor:
    return log_failure(log(lam) + log(x))


def log_pdf(x: Tensor, lam: Tensor) -> Tensor:
    return log(lam) + log_survival(x, lam)


def quantile(log_f: Tensor, log_s: Tensor, lam: Tensor) -> Tensor:
    return pt.exp(log_minus_log(log_s, log_f) - log(lam))


_POWER = Power("lam", "survival")

FAMILY = Family(
    "exponential",
    "S = exp(-lam x)",
    (Parameter("lam", "rate", lambda data, _: Guide(data.level - data.centre, 1.0, LOG_RATE_SD), anchor=True),),
    log_pdf,
    log_cdf,
    log_survival,
    quantile,
    class_name="Exponential",
    closed_support=True,
    closed_form=power_ratio(_POWER),
    power=_POWER,
)
