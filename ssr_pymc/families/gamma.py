"""The gamma distribution."""

from collections.abc import Callable

import pytensor.tensor as pt

from ssr_pymc.families.base import Family, Guide, Outline, Parameter
from ssr_pymc.families.guides import LOCATION_SPREADS, LOG_SHAPE_SD, rough_scale, tails
from ssr_pymc.families.normal import STANDARD
from ssr_pymc.symbolic.incomplete_gamma import log_lower, log_upper
from ssr_pymc.symbolic.stable import Tensor, log


def log_survival(x: Tensor, alpha: Tensor, beta: Tensor) -> Tensor:
    return log_upper(alpha, log(beta) + log(x))


def log_cdf(x: Tensor, alpha: Tensor, beta: Tensor) -> Tensor:
    return log_lower(alpha, log(beta) + log(x))


def log_pdf(x: Tensor, alpha: Tensor, beta: Tensor) -> Tensor:
    log_scaled = log(beta) + log(x)
    return alpha * log_scaled - pt.exp(log_scaled) - pt.gammaln(alpha) - log(x)


def quantile(log_f: Tensor, log_s: Tensor, alpha: Tensor, beta: Tensor) -> Tensor:
    # Near 0, F = x^alpha / Γ(alpha + 1) to the last digit, and x itself may underflow.
    near_zero = (log_f + pt.gammaln(alpha + 1)) / alpha
    lower = log_f < log_s
    # An argument of 0 makes the unused inverse return at once.
    from_below = pt.gammaincinv(alpha, pt.switch(lower, pt.exp(log_f), 0.0))
    from_above = pt.gammainccinv(alpha, pt.switch(lower, 0.0, pt.exp(log_s)))
    return pt.exp(pt.switch(near_zero < -40, near_zero, pt.log(pt.switch(lower, from_below, from_above))) - log(beta))


def _shape_guide(data: Outline, _: Callable[[str], Tensor]) -> Guide:
    # A large shape is nearly lognormal, and a small one nearly Weibull.
    shape = pt.maximum(rough_scale(data, STANDARD.quantile) ** -2, pt.minimum(1 / data.spread, 1.0))
    return Guide(pt.log(shape), 1.0, 2 * LOG_SHAPE_SD)


def _rate_guide(data: Outline, p: Callable[[str], Tensor]) -> Guide:
    log_f, log_s = tails(data.level)
    alpha = p("alpha")
    # log(beta x) at the outline's level, blending the limits of a large shape and a small one.
    offset = pt.log1p(alpha) + STANDARD.quantile(log_f, log_s) / pt.sqrt(1 + alpha) + log_f / (alpha * (1 + alpha))
    width = pt.sqrt(1 + alpha) / alpha
    return Guide(offset - data.centre, width, LOCATION_SPREADS * pt.maximum(pt.maximum(data.spread, 0.1), width / 3))


FAMILY = Family(
    "gamma",
    "f = beta^alpha x^(alpha-1) exp(-beta x) / Γ(alpha)",
    (
        Parameter("alpha", "gamma shape", _shape_guide),
        Parameter("beta", "rate", _rate_guide, follows=("alpha",), anchor=True),
    ),
    log_pdf,
    log_cdf,
    log_survival,
    quantile,
    class_name="Gamma",
    least_log_tail=-700.0,
)
