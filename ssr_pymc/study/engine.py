"""An estimator at work on the samples of a study."""

from dataclasses import dataclass

import numpy as np

from ssr_pymc.common.validation import Array
from ssr_pymc.errors import NotApplicableError
from ssr_pymc.estimators.estimator import Estimator
from ssr_pymc.estimators.outcome import Outcome, Status
from ssr_pymc.model.design import Design
from ssr_pymc.model.problem import Problem
from ssr_pymc.study.truth import Truth, power_of_two

#: A batch is to take a second or two: long beside the cost of sending it, short beside that of losing it.
_BATCH_SECONDS, _BATCH_VALUES, _LARGEST_BATCH = 2.0, 2**18, 4096


@dataclass(frozen=True)
class Engine:
    """An estimator, and the truth that its samples are drawn from."""

    truth: Truth
    estimator: Estimator

    @property
    def design(self) -> Design:
        """The model that is fitted."""
        return self.estimator.design

    @property
    def cost(self) -> float:
        """A rough guess at the seconds that one replication takes."""
        return self.estimator.cost

    @property
    def batch_size(self) -> int:
        """The replications in one piece of work."""
        most = min(_BATCH_SECONDS / self.cost, _BATCH_VALUES / self.truth.width, self.estimator.most_at_once)
        return power_of_two(most, _LARGEST_BATCH)

    def pilot(self, count: int) -> Problem | None:
        """Trial data sets with failures on every side, or None if the schemes hardly give any."""
        problem = Problem(self.design, self.truth.rows(0, 0, min(64, self.batch_size * 8)))
        usable = in_support(problem) & np.all([rows.events > 0 for rows in problem.rows.values()], axis=0)
        return problem.take(np.flatnonzero(usable)[:count]) if usable.any() else None

    def run(self, problem: Problem, rng: np.random.Generator) -> list[Outcome]:
        """The outcomes for any data sets."""
        usable, outcomes = in_support(problem), self.estimator.blanks(problem.count, Status.OUTSIDE_SUPPORT)
        pending = [index for group in problem.groups() if len(index := group[usable[group]])]
        while pending:
            index = pending.pop()
            try:
                found = self.estimator.evaluate(problem if len(index) == problem.count else problem.take(index), rng)
            except NotApplicableError:
                # One unsuitable sample, such as one without failures, stops a whole batch. Halving finds it.
                if len(index) > 1:
                    pending += np.array_split(index, 2)
                    continue
                found = self.estimator.blanks(1, Status.NOT_APPLICABLE)
            for outcome, part in zip(outcomes, found, strict=True):
                outcome.put(index, part.settle())
        return outcomes


def in_support(problem: Problem) -> Array:
    """Which data sets hold only values that the fitted families can take."""
    design, usable = problem.design, np.ones(problem.count, dtype=bool)
    for role, rows in problem.rows.items():
        family = design.families[role]
        start = 0.0 if family.positive else -np.inf
        if family.threshold is not None and role not in (*design.regressions, *design.batched):
            start = design.fixed.get((role, family.threshold.name), start)
        # A scheme's values are sorted, so the ends speak for all.
        usable &= np.isfinite(rows.x[:, 0]) & np.isfinite(rows.x[:, -1])
        if rows.x[:, 0].min() <= start:
            usable &= (rows.first_event > start) & ((rows.x[:, 0] >= 0) | (not family.positive))
    return usable
