"""The Gumbel distributions of minima and of maxima, and the Weibull and Fréchet, whose logs they are."""

from collections.abc import Sequence
from typing import Any

import pytensor.tensor as pt

from ssr_pymc.families.base import ClosedForm, Family
from ssr_pymc.families.location_scale import StandardVariable, location_scale, shape_scale
from ssr_pymc.symbolic.stable import Tensor, log, log_failure, log_minus_log

MINIMA = StandardVariable(
    log_pdf=lambda z: z - pt.exp(z),
    log_cdf=log_failure,
    log_survival=lambda z: -pt.exp(z),
    quantile=lambda log_f, log_s: log_minus_log(log_s, log_f),
)
MAXIMA = StandardVariable(
    log_pdf=lambda z: MINIMA.log_pdf(-z),
    log_cdf=lambda z: MINIMA.log_survival(-z),
    log_survival=lambda z: MINIMA.log_cdf(-z),
    quantile=lambda log_f, log_s: -MINIMA.quantile(log_s, log_f),
)


def _same_shape_log_odds(stresses: Sequence[dict[str, Tensor]], strength: dict[str, Tensor]) -> Tensor:
    return strength["alpha"] * (log(strength["beta"]) - log(stresses[0]["beta"]))


def _of_log(name: str, definition: str, standard: StandardVariable, **traits: Any) -> Family:
    closed_form = ClosedForm(_same_shape_log_odds, equal=("alpha",))
    return shape_scale(name, definition, standard, shape="alpha", scale="beta", closed_form=closed_form, **traits)


WEIBULL = _of_log("weibull", "S = exp(-(x/beta)^alpha)", MINIMA, class_name="Weibull", stable_in="survival")
FRECHET = _of_log("frechet", "F = exp(-(x/beta)^(-alpha))", MAXIMA, class_name="Frechet", stable_in="cdf")
GUMBEL = location_scale("gumbel", "F = exp(-exp(-(x - mu)/beta))", MAXIMA, "beta", class_name="Gumbel", stable_in="cdf")
GUMBEL_MIN = location_scale(
    "gumbel_min", "S = exp(-exp((x - mu)/beta))", MINIMA, "beta", class_name="GumbelMin", stable_in="survival"
)
