"""The work that several methods share, such as one set of draws for every loss."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from ssr_pymc.common.validation import Array
from ssr_pymc.errors import NotApplicableError
from ssr_pymc.model.design import Design
from ssr_pymc.model.problem import Problem
from ssr_pymc.study.method import Method
from ssr_pymc.study.outcome import Outcome, Status
from ssr_pymc.study.truth import Truth, power_of_two

#: A batch is to take a second or two: long beside the cost of sending it, short beside that of losing it.
_BATCH_SECONDS, _BATCH_VALUES, _LARGEST_BATCH = 2.0, 2**18, 4096


@dataclass(frozen=True)
class Engine:
    """The base of the estimators in a study. It gives an `Outcome` for each of its `methods`."""

    truth: Truth
    design: Design
    methods: tuple[Method, ...]
    prob: float

    @property
    def cost(self) -> float:
        """A rough guess at the seconds that one replication takes. It is never measured, for batches must repeat."""
        return 2e-5 + 2e-7 * self.truth.width

    @property
    def batch_size(self) -> int:
        """The replications in one piece of work."""
        return power_of_two(min(_BATCH_SECONDS / self.cost, _BATCH_VALUES / self.truth.width), _LARGEST_BATCH)

    def check(self) -> None:
        """Raise `NotApplicableError` if the methods don't suit the model or the schemes."""

    def evaluate(self, problem: Problem, rng: np.random.Generator) -> list[Outcome]:
        """The outcomes for data sets that lie in the family's support and share one chart."""
        raise NotImplementedError

    def blanks(self, count: int, status: Status = Status.OK) -> list[Outcome]:
        """An empty outcome for each method."""
        return [Outcome.blank(count, status) for _ in self.methods]

    def pilot(self, count: int) -> Problem | None:
        """Trial data sets with failures on every side, or None if the schemes hardly give any."""
        problem = Problem(self.design, self.truth.rows(0, 0, min(64, self.batch_size * 8)))
        usable = in_support(problem) & np.all([rows.events > 0 for rows in problem.rows.values()], axis=0)
        return problem.take(np.flatnonzero(usable)[:count]) if usable.any() else None

    def run(self, problem: Problem, rng: np.random.Generator) -> list[Outcome]:
        """The outcomes for any data sets."""
        usable, outcomes = in_support(problem), self.blanks(problem.count, Status.OUTSIDE_SUPPORT)
        pending = [index for group in problem.groups() if len(index := group[usable[group]])]
        while pending:
            index = pending.pop()
            try:
                found = self.evaluate(problem if len(index) == problem.count else problem.take(index), rng)
            except NotApplicableError:
                # One unsuitable sample, such as one without failures, stops a whole batch. Halving finds it.
                if len(index) > 1:
                    pending += np.array_split(index, 2)
                    continue
                found = self.blanks(1, Status.NOT_APPLICABLE)
            for outcome, part in zip(outcomes, found, strict=True):
                outcome.put(index, part.settle())
        return outcomes


def model_key(design: Design, with_priors: bool) -> tuple[Any, ...]:
    """Equal for designs that fit the same model."""
    priors = (*design.priors.values(), design.penalize_posterior) if with_priors else ()
    return design.families, design.slots, design.slopes, tuple(design.fixed.items()), priors, design.system


def in_support(problem: Problem) -> Array:
    """Which data sets hold only values that the fitted families can take."""
    design, usable = problem.design, np.ones(problem.count, dtype=bool)
    for role, rows in problem.rows.items():
        family = design.families[role]
        start = 0.0 if family.positive else -np.inf
        if family.threshold is not None:
            start = design.fixed.get((role, family.threshold.name), start)
        # A scheme's values are sorted, so the ends speak for all.
        usable &= np.isfinite(rows.x[:, 0]) & np.isfinite(rows.x[:, -1])
        if rows.x[:, 0].min() <= start:
            usable &= (rows.first_event > start) & ((rows.x[:, 0] >= 0) | (not family.positive))
    return usable
