"""Tierney and Kadane's approximation: each expectation as a ratio of two of Laplace's, in the family's parameters."""

from collections.abc import Callable
from functools import cache
from typing import Any

import numpy as np
from scipy.special import expit, log_expit

from ssr_pymc.bayes.expectations import Moments, from_log
from ssr_pymc.bayes.laplace import approximate
from ssr_pymc.bayes.losses import Loss
from ssr_pymc.bayes.targets import Targets
from ssr_pymc.classical.whitened import Whitened
from ssr_pymc.common.quantities import from_log_odds, sign_of
from ssr_pymc.common.validation import Array
from ssr_pymc.errors import NotApplicableError
from ssr_pymc.model.newton import maximise
from ssr_pymc.model.problem import Problem

#: A function of the chart's points, of shape (data sets, points, coordinates), and of those data sets' numbers.
Function = Callable[[Array, Array], Array]
#: A tilt that is fainter than this would be lost in rounding. It acts linearly, so it is magnified and scaled back.
_FAINTEST = 1e-5


class Peaks:
    """The posterior modes of a batch, and the expectations that follow from them."""

    def __init__(self, problem: Problem) -> None:
        design, everything, laplace = problem.design, np.arange(problem.count), approximate(problem)
        self.view, self.targets = problem.about(laplace.view.links(laplace.mode)), Targets(problem)
        objective = self.view.log_posterior(2)
        mode = maximise(objective, np.zeros((problem.count, problem.size)), everything)
        #: Which data sets have a smooth peak. It needs no MLE.
        self.usable, self.has_peak = mode.converged, np.ones(problem.count, dtype=bool)
        for slot, link in zip(design.slots, self.view.links(mode.point), strict=True):
            self.usable &= design.has_prior_mass(slot, link)
        self._frame, self._moments = Whitened.about(objective, mode, everything), cache(self._moments_of)

    def check(self) -> None:
        """Say why the first data set has no approximation, if it hasn't."""
        if not self.usable[0]:
            raise NotApplicableError(
                "Tierney and Kadane's approximation needs a smooth peak of the posterior, and this one is highest at "
                "a parameter's limit. Use `model.sample()`."
            )

    def estimate(self, loss: Loss, plug_in: bool = False, of: str = "reliability") -> Array:
        """Each data set's approximate Bayes estimate. It can exceed 1, or be NaN."""
        if not plug_in:
            return self._sides(loss, of)[0]
        design = self.view.problem.design
        with np.errstate(all="ignore"):
            links = [
                design.parameter(slot).link(self._sides(loss, place)[0]) for place, slot in enumerate(design.slots)
            ]
        return from_log_odds(design.log_odds(links), of)

    def complement(self, loss: Loss) -> Array:
        """1 - the estimate of R, at full precision."""
        return self._sides(loss, "reliability")[1]

    def _sides(self, loss: Loss, of: str | int) -> Array:
        with np.errstate(all="ignore"):
            return self.targets.aim(loss, of).from_moments(self._moments(of))

    def _moments_of(self, of: str | int) -> Moments:
        return self._probability(sign_of(of)) if isinstance(of, str) else self._parameter(of)

    def _probability(self, sign: float) -> Moments:
        def log_odds(points: Array, items: Array) -> Array:
            return sign * self.view.log_odds(points, items)

        @cache
        def log_power(k: float) -> Array:
            return self._log_mean(lambda *where: k * log_expit(log_odds(*where)))

        @cache
        def linex(c: float) -> Array:
            # LINEX of t is 1 less the opposite LINEX of 1 - t, and the smaller of the two keeps its digits.
            turn = np.where(log_odds(self._frame.centre, self._frame.items) > 0, -1.0, 1.0)[:, None]
            logs = self._log_mean(lambda at, items: -c * turn[items] * expit(turn[items] * log_odds(at, items)))
            small = -logs * turn[:, 0] / c
            return np.where(turn[:, 0] > 0, [small, 1 - small], [1 - small, small])

        return Moments(log_power, linex, lambda: from_log(log_power(1)))

    def _parameter(self, place: int) -> Moments:
        design = self.view.problem.design
        parameter = design.parameter(design.slots[place])

        def value(points: Array, items: Array) -> Array:
            return parameter.value(self.view.links(points, items)[place])

        def log_power(k: float) -> Array:
            return self._log_mean(lambda *where: k * np.log(value(*where)))

        def linex(c: float) -> Array:
            found = -self._log_mean(lambda *where: -c * value(*where)) / c
            return np.array([found, 1 - found])

        # The ratio needs a positive function. For a parameter of either sign, the mean is LINEX's limit at c = 0.
        return Moments(log_power, linex, lambda: from_log(log_power(1)) if parameter.lower >= 0 else linex(1e-100))

    def _log_mean(self, exponent: Function) -> Array:
        """log E exp(exponent) for each data set; NaN where the tilted posterior has no peak."""
        frame, usable = self._frame, np.flatnonzero(self.usable)
        logs, origin = np.full(len(self.usable), np.nan), np.zeros(frame.centre[usable].shape)
        if not len(usable):
            return logs

        def tilt(points: Array, items: Array) -> list[Array]:
            return frame.differences(exponent(frame.around(points, items), items))

        logs[usable], slope, bend = tilt(origin, usable)
        strength = np.ones(len(logs))
        strength[usable] = np.clip((np.abs(slope).sum(axis=1) + np.abs(bend).sum(axis=(1, 2))) / _FAINTEST, 1e-300, 1)

        def tilted(points: Array, items: Array) -> list[Array]:
            added = tilt(points, items)
            added[0] = added[0] - logs[items]
            return [own + (part.T / strength[items]).T for own, part in zip(frame(points, items), added, strict=True)]

        objective: Any = tilted
        peak = maximise(objective, origin, usable)
        (top, _, bend), (own_top, _, own_bend) = tilted(peak.point, usable), frame(origin, usable)
        change = top - own_top - (np.linalg.slogdet(-bend)[1] - np.linalg.slogdet(-own_bend)[1]) / 2
        logs[usable] += np.where(peak.converged, strength[usable] * change, np.nan)
        return logs
