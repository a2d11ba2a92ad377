"""The estimate that assumes no family."""

from types import SimpleNamespace
from typing import Any

import numpy as np

from ssr_pymc.censoring.sample import Sample
from ssr_pymc.checks.distribution_free import distribution_free
from ssr_pymc.checks.result_rows import Row
from ssr_pymc.common.display import format_percent
from ssr_pymc.common.quantities import sign_of
from ssr_pymc.errors import NotApplicableError, warn
from ssr_pymc.estimators.estimator import Case, Estimator, Pilot
from ssr_pymc.estimators.outcome import BOUND, ESTIMATE, LOWER, UPPER, Outcome, Status
from ssr_pymc.model.problem import Problem


class DistributionFree(Estimator):
    """Mann and Whitney's estimate, extended to censored samples."""

    name, title, usual, place = "distribution_free", "distribution-free", True, 80
    intervals = ("rank_based", "none")

    @property
    def cost(self) -> float:
        return 5e-3

    def check(self, pilot: Pilot) -> None:
        self.design.require_plain("The distribution-free estimate")

    def _data(self, single: Problem) -> Any:
        """As much of a model as the estimate reads."""
        roles = self.design.roles
        samples = {roles[role]: Sample.from_rows(rows, self.schemes[role]) for role, rows in single.rows.items()}
        sides = dict(zip(roles, self.design.known, strict=True)) | samples
        return SimpleNamespace(samples=samples, sides=sides, design=self.design, problem=single)

    def evaluate(self, problem: Problem, rng: np.random.Generator) -> list[Outcome]:
        outcomes = self.blanks(problem.count, Status.NOT_APPLICABLE)
        for item in range(problem.count):
            data = self._data(problem.take([item]))
            try:
                found = distribution_free(data, self.prob)
            except NotApplicableError:
                if problem.count == 1:
                    raise
                continue
            for request, outcome in zip(self.requests, outcomes, strict=True):
                outcome.status[item] = Status.OK
                outcome.set(ESTIMATE, found.estimate[0], found.estimate[1], item)
                if request.interval != "none":
                    bound = distribution_free(data, 2 * self.prob - 1).lower
                    limits, complements = np.transpose([found.lower, found.upper, bound])
                    outcome.set([LOWER, UPPER, BOUND], limits, complements, item)
        return outcomes

    @classmethod
    def value(cls, case: Case, of: str) -> float:
        found = distribution_free(case.model)
        # The note's first sentence only names the method.
        if doubts := found.note.partition(". ")[2]:
            warn(doubts)
        return float(found.estimate[int(sign_of(of) < 0)])

    @classmethod
    def rows(cls, case: Case) -> list[Row]:
        found = distribution_free(case.model, case.prob)
        label = "" if np.isnan(found.lower[0]) else f"{format_percent(case.prob)} rank-based"
        limits, failure_limits = (found.lower[0], found.upper[0]), (found.upper[1], found.lower[1])
        return [Row(cls.title, "", found.estimate.tolist(), limits, failure_limits, label, found.note)]
