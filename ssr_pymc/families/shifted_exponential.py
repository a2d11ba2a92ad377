"""The two-parameter exponential distribution."""

from collections.abc import Callable, Sequence

import pytensor.tensor as pt

from ssr_pymc.families.base import ClosedForm, Family, Guide, Outline, Parameter
from ssr_pymc.families.guides import LOG_RATE_SD, excess_over, threshold_parameter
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


def _scale_guide(data: Outline, p: Callable[[str], Tensor]) -> Guide:
    # With failures the guide ignores the threshold, which the Gibbs sampler relies on.
    log_excess = pt.switch(data.events > 0, pt.log(data.spread), pt.log(excess_over(p("mu"), data)))
    return Guide(log_excess - data.level, 1.0, LOG_RATE_SD)


FAMILY = Family(
    "shifted_exponential",
    "S = exp(-(x - mu)/scale), x ≥ mu",
    (
        threshold_parameter("mu", positive=False),
        Parameter("scale", "scale", _scale_guide, anchor=True),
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
    moves_with="mu",
)
