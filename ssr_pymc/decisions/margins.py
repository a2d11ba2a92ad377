"""How R's bound changes when every stress is multiplied by one factor."""

import math
from collections.abc import Sequence

import numpy as np
import scipy
from scipy.special import expit, logit

from ssr_pymc.common.display import format_percent, format_probability, format_target
from ssr_pymc.common.validation import Array
from ssr_pymc.decisions.components import Component, mixed
from ssr_pymc.errors import NotApplicableError

#: The logs of the factors that are tried in turn, upwards or downwards, until one lies beyond the answer.
_STEPS = 2.0 ** np.arange(-3, 7)
_TOLERANCE = 1e-7
#: Over this change in the log of the factor, the bound is as good as straight.
_STRAIGHT = 0.004
#: Each factor costs an integral for every draw. So plots and the search use a few, with this many beyond the bound.
_ROUGH_DRAWS, _ROUGH_BEYOND = 1000, 50


class UnreachableTargetError(ValueError):
    """No factor on the stress, however small, brings R's bound up to the target."""


def _tamed(log_odds: float) -> float:
    """Log odds on a scale that a root finder can follow, though they may be huge or infinite."""
    return math.asinh(min(max(log_odds, -1e4), 1e4))


class _Curve:
    """R's bound along the factor, from one set of draws."""

    def __init__(self, components: Sequence[Component], prob: float, stated_bound: float) -> None:
        self._components, self._level = components, 1 - prob
        given = mixed(components, lambda one: one.draws.log_odds, "R")
        # An exact posterior's bound isn't from draws, and MCMC's is interpolated in another way. Reading every factor
        # at the level that gives the stated bound makes the two agree, and takes out most of the error of few draws.
        if math.isfinite(stated_bound) and not math.isclose(given.inverse_cdf(self._level), stated_bound):
            self._level = given.cdf(stated_bound)
        self.found = {1.0: given.inverse_cdf([0.5, self._level])}

    def at(self, factor: float) -> Array:
        """The log odds of R's median and of its bound."""
        if factor not in self.found:
            name = f"R at {factor:.3g} times the stress"
            law = mixed(self._components, lambda one: one.design.log_odds(one.links, factor), name)
            self.found[factor] = law.inverse_cdf([0.5, self._level])
        return self.found[factor]

    def excess(self, log_factor: float, reliability: float) -> float:
        """How far the bound lies above the target."""
        return _tamed(self.at(math.exp(log_factor))[1]) - _tamed(logit(reliability))

    def crossing(self, reliability: float, start: float, steps: Array) -> float | None:
        """The log of the factor at which the bound is `reliability`, if that lies within `steps` of `start`."""
        is_met, near = self.excess(start, reliability) >= 0, start
        for far in start + steps if is_met else start - steps:
            here, there = self.excess(near, reliability), self.excess(far, reliability)
            if (there >= 0) != is_met:
                if abs(far - near) <= _STRAIGHT and abs(here - there) < 0.05:
                    return near + (far - near) * here / (here - there)
                return scipy.optimize.brentq(self.excess, near, far, (reliability,), xtol=_TOLERANCE)
            near = far
        return None


class Margins:
    """R's bound under any factor on the stress.

    Parameters
    ----------
    components : sequence of Component
    prob : float
        The probability of the bound.
    stated_bound : float
        The log odds of the posterior's own bound, at a factor of 1.
    """

    def __init__(self, components: Sequence[Component], prob: float, stated_bound: float) -> None:
        count = max(_ROUGH_DRAWS, _ROUGH_BEYOND / min(prob, 1 - prob))
        few = [one.thinned(math.ceil(one.weight * count)) for one in components]
        _check_meaning(max(few, key=lambda one: one.weight).thinned(25))
        self.prob = prob
        self._rough, self._precise = _Curve(few, prob, stated_bound), _Curve(components, prob, stated_bound)

    def curves(self, factors: Sequence[float] | Array) -> Array:
        """The log odds of R's median, and of its bound, at each factor; precise enough for a plot."""
        curves = np.transpose([self._rough.at(float(factor)) for factor in factors])
        # The curves are bent, very slightly, to pass through what all the draws have given.
        anchors = np.array(sorted(self._precise.found))
        with np.errstate(invalid="ignore"):
            gaps = np.array([self._precise.at(factor) - self._rough.at(factor) for factor in anchors.tolist()])
        gaps = np.where(np.isfinite(gaps), gaps, 0)
        return curves + [np.interp(np.log(factors), np.log(anchors), own) for own in gaps.T]

    def factor(self, reliability: float) -> float:
        """The factor at which R's bound is `reliability`."""
        is_met = self._precise.excess(0.0, reliability) >= 0
        found = self._rough.crossing(reliability, 0.0, _STEPS)
        if found is not None:
            found = self._precise.crossing(reliability, found, np.r_[_STRAIGHT * np.array([0.25, 1, 4]), _STEPS])
        if found is None:
            raise self._no_factor(reliability, is_met)
        # Within its tolerance of 1, the factor must still agree with the verdict.
        return math.exp(max(found, 0.0) if is_met else min(found, -_TOLERANCE))

    def _no_factor(self, reliability: float, is_met: bool) -> ValueError:
        last = self._rough.at(math.exp(_STEPS[-1] if is_met else -_STEPS[-1]))[1]
        limit = (
            f"the {format_percent(self.prob)} lower bound of R is about {format_probability(expit(last), expit(-last))}"
        )
        if is_met:
            return NotApplicableError(
                f"No factor on the stress brings R's bound down to {format_target(reliability)}: however great the "
                f"stress, {limit}, because there may be no load, or a negative one. Choose a higher target."
            )
        return UnreachableTargetError(
            f"No factor on the stress reaches a target of {format_target(reliability)}: even with next to no stress, "
            f"{limit}, because the strength's family allows values at or below 0. Choose a lower target, test more "
            "units, or use a family of positive values, such as 'weibull'."
        )


def _check_meaning(component: Component) -> None:
    design = component.design
    if design.system.between:
        raise NotApplicableError(
            "A factor on the stress has no meaning with `between`, where raising one stress harms and raising the "
            "other helps. Try other known stresses with `posterior.given`."
        )
    for role, stress in zip(design.roles[:-1], design.distributions(component.links)[:-1], strict=True):
        if (middle := np.median(stress.quantile(0.5))) <= 0:
            raise NotApplicableError(
                f"A factor on the stress has no meaning here: the median of the {role} is {middle:.4g}, so a "
                "greater factor doesn't make it greater. Measure stress and strength from a true zero."
            )
