"""Guides that families share: starting values, coordinates and default priors, all from the data's outline."""

import math
from collections.abc import Callable
from typing import Any

import pytensor.tensor as pt

from ssr_pymc.families.base import Guide, Outline, Parameter
from ssr_pymc.symbolic.stable import Tensor, log_failure

# Default priors are nearly flat in a location and in the log of a scale or shape. In a
# location-scale family, that is the prior whose intervals have their stated coverage.
LOCATION_SPREADS = 10.0
LOG_SHAPE_SD = 1.5
LOG_RATE_SD = 3.0

#: A quantile function of (log F, log S), with location 0 and scale 1.
Standard = Callable[[Tensor, Tensor], Tensor]


def tails(level: Tensor) -> tuple[Tensor, Tensor]:
    """(log F, log S) at a log cumulative hazard."""
    return log_failure(level), -pt.exp(level)


def _slope(data: Outline, standard: Standard) -> Tensor:
    """The standard variable's rise for one unit of log cumulative hazard, about the outline's level."""
    return standard(*tails(data.level + 0.5)) - standard(*tails(data.level - 0.5))


def rough_scale(data: Outline, standard: Standard) -> Tensor:
    """The scale that gives a location-scale family the outline's slope."""
    return data.spread / _slope(data, standard)


def scale_parameter(name: str, standard: Standard, kind: str = "scale") -> Parameter:
    """The scale of a location-scale family."""
    return Parameter(name, kind, lambda data, _: Guide(pt.log(rough_scale(data, standard)), 1.0, LOG_SHAPE_SD))


def shape_parameter(name: str, standard: Standard) -> Parameter:
    """A power of x: the reciprocal of the scale of log x."""
    return Parameter(name, "shape", lambda data, _: Guide(-pt.log(rough_scale(data, standard)), 1.0, LOG_SHAPE_SD))


def location(data: Outline, standard: Standard, scale: Tensor) -> Guide:
    """The location that takes the distribution through the outline's centre, whatever the scale.

    Steps in units of the scale remove the funnel between the two that a small sample would give. The prior
    allows for a fixed scale that is wider than the data happen to be.
    """
    centre = data.centre - scale * standard(*tails(data.level))
    return Guide(
        centre, scale * _slope(data, standard), LOCATION_SPREADS * pt.maximum(rough_scale(data, standard), scale)
    )


def threshold_parameter(name: str, positive: bool) -> Parameter:
    """A threshold. Its width is the likely gap below the first failure, which the model supplies."""

    def guide(data: Outline, _: Any) -> Guide:
        return Guide(data.centre, data.spread / pt.maximum(data.events, 1), LOCATION_SPREADS * data.spread)

    return Parameter(name, "threshold", guide, lower=0.0 if positive else -math.inf)


def excess_over(threshold: Tensor, data: Outline) -> Tensor:
    """How far the outline's centre lies above a threshold, kept smoothly positive."""
    gap = data.centre - threshold
    return (gap + pt.sqrt(gap * gap + data.spread**2 / 4)) / 2


def loose_shape(name: str, prior_sd: float = LOG_SHAPE_SD) -> Parameter:
    """A second shape, about which few data sets say much. Its prior is centred on 1."""
    return Parameter(name, "second shape", lambda *_: Guide(0.0, 1.0, prior_sd), loose=True)


def power_excess(spread: Tensor, level: Tensor) -> Tensor:
    """For narrow data a power of a cdf is a Gumbel whose location is log(power) scales above 0: about this many."""
    return pt.maximum(1 / spread - 1, 0.0) / (1 + pt.maximum(-level, 0.0) ** 1.3)


def lone_power_guide(spread: Tensor, level: Tensor) -> Guide:
    """A power of the cdf that alone must give the data their `spread`, stated as a share of the baseline's."""
    excess = power_excess(spread, level)
    return Guide(excess - pt.log(spread), 1 + excess / 2, LOG_RATE_SD + excess)


def log_rate_sd(data: Outline, power: Tensor) -> Tensor:
    """The prior sd of log θ in θ x^power that matches the one of a log scale."""
    return LOCATION_SPREADS * data.spread * power
