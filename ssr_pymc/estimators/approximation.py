"""The base of the approximations to a Bayes estimate."""

import math
from collections.abc import Sequence
from typing import ClassVar, Protocol

import numpy as np

from ssr_pymc.bayes.answers import Answers
from ssr_pymc.bayes.losses import Loss
from ssr_pymc.bayes.targets import Targets
from ssr_pymc.checks.result_rows import Row
from ssr_pymc.common.display import format_probability
from ssr_pymc.common.quantities import sign_of
from ssr_pymc.common.validation import Array
from ssr_pymc.errors import warn
from ssr_pymc.estimators.estimator import BAYESIAN, Case, Estimator
from ssr_pymc.estimators.outcome import ESTIMATE, Outcome, Status
from ssr_pymc.model.problem import Problem

#: A value is far from the posterior beyond this many posterior standard deviations, or this factor in R or 1 - R.
_FAR_SDS, _FAR_FACTOR = 0.2, 2.0


class Approximated(Protocol):
    """An approximation to the posterior of each data set in a batch."""

    @property
    def targets(self) -> Targets: ...
    @property
    def has_peak(self) -> Array: ...
    @property
    def usable(self) -> Array: ...
    def check(self) -> None: ...
    def estimate(self, loss: Loss, plug_in: bool = ..., of: str = ...) -> Array: ...
    def complement(self, loss: Loss) -> Array: ...


class Approximation(Estimator):
    """One approximation serves every loss. Its values can leave [0, 1], and are never clipped."""

    options = BAYESIAN
    #: Whose estimate a message calls it.
    whose: ClassVar[str]

    @staticmethod
    def approximate(problem: Problem) -> Approximated:
        """The approximation for each data set."""
        raise NotImplementedError

    def evaluate(self, problem: Problem, rng: np.random.Generator) -> list[Outcome]:
        found, outcomes = self.approximate(problem), self.blanks(problem.count)
        for request, outcome in zip(self.requests, outcomes, strict=True):
            loss, plug_in = request.loss, request.plug_in
            complement = found.estimate(loss, True, "failure_probability") if plug_in else found.complement(loss)
            outcome.set(ESTIMATE, found.estimate(loss, plug_in), complement)
            outcome.status[~found.usable] = Status.NO_EXPANSION
            outcome.status[~found.has_peak] = Status.NO_MLE
        return outcomes

    @classmethod
    def _breakdown(cls, loss: Loss, value: float, complement: float) -> str | None:
        if value >= 0 and complement >= 0:
            return None
        fault = "undefined" if np.isnan(value) else f"{format_probability(value, complement)}, outside [0, 1]"
        return f"{cls.whose} {loss} estimate is {fault}: the approximation has broken down. Use `model.sample()`."

    @classmethod
    def value(cls, case: Case, of: str) -> float:
        found, [loss] = cls.approximate(case.model.problem), case.losses
        found.check()
        value = float(found.estimate(loss, case.plug_in, of)[0])
        complement = float(found.complement(loss)[0]) if sign_of(of) > 0 and not case.plug_in else 1 - value
        if doubt := found.targets.lack(loss) or cls._breakdown(loss, value, complement):
            warn(doubt)
        return value

    @classmethod
    def rows(cls, case: Case) -> list[Row]:
        found, rows = cls.approximate(case.model.problem), []
        found.check()
        for place, loss in enumerate(case.losses):
            pair = float(found.estimate(loss)[0]), float(found.complement(loss)[0])
            if case.reference is None:
                distance = "There is no posterior for it to approximate." if case.posterior_tried else None
            else:
                distance = _distance_doubt(pair, loss, case.reference[0], case.reference[1][place].estimate)
            note = found.targets.lack(loss) or cls._breakdown(loss, *pair) or distance or ""
            rows.append(Row(cls.title, str(loss), pair, note=note))
        return rows


def _distance_doubt(pair: Sequence[float], loss: Loss, posterior: Answers, target: Sequence[float]) -> str | None:
    """Whether an approximation is far from the Bayes estimate that it stands for."""
    if math.isnan(target[0]):
        return f"It approximates a {loss} estimate that doesn't exist."
    side = int(target[1] < target[0])
    spread = float(np.std(posterior.draws(("reliability", "failure_probability")[side])))
    gap, (small, large) = abs(pair[side] - target[side]), sorted([pair[side], target[side]])
    if large <= _FAR_FACTOR * small and gap <= max(_FAR_SDS * spread, 4 * posterior.quiet_mcse(loss)):
        return None
    return f"This is far from the posterior's {format_probability(*target)}, so don't trust the approximation."
