"""The three-parameter Weibull distribution: a Weibull above a threshold."""

from collections.abc import Callable
from dataclasses import replace

import pytensor.tensor as pt

from ssr_pymc.families.base import Family, Formula, Guide, GuideRule, Outline, Parameter
from ssr_pymc.families.extreme_value import WEIBULL
from ssr_pymc.families.guides import LOG_RATE_SD, excess_over, threshold_parameter
from ssr_pymc.symbolic.stable import Tensor

#: The standard deviation of a sample's log cumulative hazards.
_LEVEL_SD = 1.28
#: A free threshold starts where this shape would put it.
_USUAL_SHAPE = 4.0
#: The threshold's prior must reach far down. Shapes up to 40 are then allowed for, whose long lower tail a sample
#: can seldom rule out, and without which a bound is too bold.
_THRESHOLD_SPREADS = 25.0


def _shifted(formula: Formula) -> Formula:
    return lambda x, alpha, beta, mu: formula(x - mu, alpha, beta)


def _above_threshold(data: Outline, mu: Tensor) -> Outline:
    """The outline of log(x - mu), from that of x. The shape and scale then move with mu, along their ridge."""
    excess = excess_over(mu, data)
    ratio = excess / data.spread
    # This is within a tenth of the Weibull shape whose mean is `ratio` spreads, from a shape of 0.7 up.
    shape = ratio * (ratio + 0.4) / (ratio + 1)
    mean_log = pt.log(excess) - pt.log1p((_LEVEL_SD / ratio) ** 2) / 2
    return data._replace(centre=mean_log, spread=1 / shape)


def _weibull_guide(name: str) -> GuideRule:
    return lambda data, p: WEIBULL.parameter(name).guide(_above_threshold(data, p("mu")), p)


def _shape_guide(data: Outline, p: Callable[[str], Tensor]) -> Guide:
    # This keeps the prior off shapes near 0.1, which would put the threshold within rounding of the first failure.
    return Guide(pt.log(2 + 1 / _above_threshold(data, p("mu")).spread), 1.0, 1.0)


def _scale_guide(data: Outline, p: Callable[[str], Tensor]) -> Guide:
    # The scale grows with the distance to the threshold, which the data may hardly limit.
    guide = _weibull_guide("beta")(data, p)
    return guide._replace(prior_sd=pt.maximum(guide.prior_sd, LOG_RATE_SD))


def _threshold_guide(data: Outline, shape: Tensor) -> Guide:
    """A threshold lies about `shape` spreads below the centre, and the first failure part of the way there."""
    gap = data.spread * shape * pt.maximum(data.events, 1) ** (-1 / pt.maximum(shape, 1))
    return Guide(data.centre, gap, data.spread * pt.maximum(_THRESHOLD_SPREADS, 3 * shape))


FAMILY = Family(
    "weibull3",
    "S = exp(-((x - mu)/beta)^alpha), x > mu",
    (
        Parameter("alpha", "shape", _shape_guide, follows=("mu",), stands_in=(("mu",), _weibull_guide("alpha"))),
        Parameter("beta", "scale", _scale_guide, anchor=True),
        replace(
            threshold_parameter("mu", positive=False),
            guide=lambda data, _: _threshold_guide(data, _USUAL_SHAPE),
            stands_in=(("alpha",), lambda data, p: _threshold_guide(data, p("alpha"))),
        ),
    ),
    _shifted(WEIBULL.log_pdf),
    _shifted(WEIBULL.log_cdf),
    _shifted(WEIBULL.log_survival),
    lambda log_f, log_s, alpha, beta, mu: mu + WEIBULL.quantile(log_f, log_s, alpha, beta),
    class_name="Weibull3",
    positive=False,
    moves_with="mu",
)
