"""The two-parameter exponential distribution."""

from collections.abc import Sequence

import pytensor.tensor as pt

from ssr_pymc.families.base import ClosedForm, Family, Guide, Parameter
from ssr_pymc.families.guides import LOG_RATE_SD, threshold_parameter
from ssr_pymc.symbolic.stable import Tensor, log, log_failure


def log_survival(x: Tensor, mu: Tensor, scale: Tensor) -> Tensor:
    """Log of S(x) = exp(-(x - mu) / scale)."""
    return (mu - x) / scale


def log_cdf(x: Tensor, mu: Tensor, scale: Tensor) -> Tensor:
    return log_failure(pt.log(x - mu) - log(scale))


def log_pdf(x: Tensor, mu: Tensor, scale: Tensor) -> Tensor:
    return log_survival(x, mu, scale) - log(scale)


def quantile(log_f: Tensor, log_s: Tensor, mu: Tensor, scale: Tensor) -> Tensor:
    return mu - scale * log_s


def _log_odds(stresses: Sequence[dict[str, Tensor]], strength: dict[str, Tensor]) -> Tensor:
    stress = stresses[0]
    gap, ratio = strength["mu"] - stress["mu"], log(strength["scale"]) - log(stress["scale"])
    ahead = gap >= 0
    # The chance that the one which starts lower ends up higher.
    log_upset = pt.switch(
        ahead, -gap / stress["scale"] - pt.softplus(ratio), gap / strength["scale"] - pt.softplus(-ratio)
    )
    return pt.switch(ahead, 1.0, -1.0) * (pt.log1mexp(log_upset) - log_upset)


FAMILY = Family(
    "shifted_exponential",
    "S = exp(-(x - mu)/scale), x ≥ mu",
    (
        threshold_parameter("mu", positive=False),
        Parameter("scale", "scale", lambda data, _: Guide(pt.log(data.spread) - data.level, 1.0, LOG_RATE_SD)),
    ),
    log_pdf,
    log_cdf,
    log_survival,
    quantile,
    class_name="ShiftedExponential",
    positive=False,
    closed_support=True,
    closed_form=ClosedForm(_log_odds),
    excess_scale="scale",
)
