"""The Burr XII distribution, as published and with a scale."""

from collections.abc import Callable
from dataclasses import replace

import pytensor.tensor as pt

from ssr_pymc.families.base import Family, Formula, Guide, Outline, Parameter, Power
from ssr_pymc.families.closed_forms import power_ratio
from ssr_pymc.families.guides import LOG_RATE_SD, location, log_rate_sd, loose_shape, shape_parameter
from ssr_pymc.families.loglogistic import LOGISTIC
from ssr_pymc.symbolic.stable import Tensor, log, log_expm1_exp, log_failure, log_minus_log, log_softplus


def log_survival(x: Tensor, p: Tensor, b: Tensor) -> Tensor:
    """Log of S(x) = (1 + x^b)^(-p)."""
    return -p * pt.softplus(b * log(x))


def log_cdf(x: Tensor, p: Tensor, b: Tensor) -> Tensor:
    return log_failure(log(p) + log_softplus(b * log(x)))


def log_pdf(x: Tensor, p: Tensor, b: Tensor) -> Tensor:
    return log(p) + log(b) - log(x) - pt.softplus(-b * log(x)) + log_survival(x, p, b)


def _log_power(log_f: Tensor, log_s: Tensor, p: Tensor) -> Tensor:
    """b log x at a quantile."""
    return log_expm1_exp(log_minus_log(log_s, log_f) - log(p))


def quantile(log_f: Tensor, log_s: Tensor, p: Tensor, b: Tensor) -> Tensor:
    return pt.exp(_log_power(log_f, log_s, p) / b)


def _power_guide(data: Outline, p: Callable[[str], Tensor]) -> Guide:
    centre = data.level - log_softplus(p("b") * data.centre)
    return Guide(centre, 1.0, pt.sqrt(LOG_RATE_SD**2 + pt.minimum(log_rate_sd(data, p("b")), 10.0) ** 2))


def _shape_guide(data: Outline, p: Callable[[str], Tensor]) -> Guide:
    # Widely spread data may come from a small p as well as from a small b, so they don't drag the prior below 1.
    rough = _SHAPE.guide(data, p)
    return Guide(pt.maximum(rough.centre, 0.0), 1.0, rough.prior_sd - pt.minimum(rough.centre, 0.0) / 3)


def _scale_guide(data: Outline, p: Callable[[str], Tensor]) -> Guide:
    guide = location(data, lambda log_f, log_s: _log_power(log_f, log_s, p("p")), 1 / p("b"))
    # With a small p the tail is Pareto's, and the spread of log x is 1 / (p b).
    return guide._replace(
        width=pt.sqrt(1 + p("p") ** -2) / p("b"), prior_sd=pt.maximum(log_rate_sd(data, 1.0), 5 / p("b"))
    )


def _scaled(formula: Formula) -> Formula:
    return lambda x, p, b, scale: formula(pt.exp(log(x) - log(scale)), p, b)


_POWER = Power("p", "survival")
_SHAPE = shape_parameter("b", LOGISTIC.quantile)

FAMILY = Family(
    "burr12",
    "S = (1 + x^b)^(-p)",
    (Parameter("p", "second shape", _power_guide, follows=("b",), anchor=True), replace(_SHAPE, guide=_shape_guide)),
    log_pdf,
    log_cdf,
    log_survival,
    quantile,
    class_name="BurrXII",
    closed_form=power_ratio(_POWER, equal=("b",)),
    power=_POWER,
)
SCALED = Family(
    "burr12_scaled",
    "S = (1 + (x/scale)^b)^(-p)",
    (loose_shape("p"), _SHAPE, Parameter("scale", "scale", _scale_guide, anchor=True)),
    lambda x, p, b, scale: _scaled(log_pdf)(x, p, b, scale) - log(scale),
    _scaled(log_cdf),
    _scaled(log_survival),
    lambda log_f, log_s, p, b, scale: pt.exp(log(scale) + log(quantile(log_f, log_s, p, b))),
    class_name="BurrXIIScaled",
    closed_form=power_ratio(_POWER, equal=("b", "scale")),
    power=_POWER,
)
