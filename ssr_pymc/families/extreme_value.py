"""The Weibull distribution, whose log is a Gumbel of minima, and the Gumbel of maxima."""

from collections.abc import Sequence

import pytensor.tensor as pt

from ssr_pymc.families.base import ClosedForm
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


WEIBULL = shape_scale(
    "weibull",
    "S = exp(-(x/beta)^alpha)",
    MINIMA,
    shape="alpha",
    scale="beta",
    class_name="Weibull",
    closed_form=ClosedForm(_same_shape_log_odds, equal=("alpha",)),
)
GUMBEL = location_scale("gumbel", "F = exp(-exp(-(x - mu)/beta))", MAXIMA, "beta", class_name="Gumbel")
