"""The UMVUE."""

import numpy as np

from ssr_pymc.classical.exposure import exact_limits, umvue
from ssr_pymc.estimators.estimator import Estimator, Pilot
from ssr_pymc.estimators.outcome import ESTIMATE, LIMITS, Outcome, levels
from ssr_pymc.model.problem import Problem


class Umvue(Estimator):
    """The unbiased estimate of least variance: for exponential, or burr12 with b fixed."""

    name, title, usual, place = "umvue", "UMVUE", True, 60
    intervals = ("none", "exact")

    @property
    def cost(self) -> float:
        return 1e-3

    def check(self, pilot: Pilot) -> None:
        if trial := pilot(64):
            umvue(trial)

    def evaluate(self, problem: Problem, rng: np.random.Generator) -> list[Outcome]:
        values, outcomes = umvue(problem), self.blanks(problem.count)
        for request, outcome in zip(self.requests, outcomes, strict=True):
            outcome.set(ESTIMATE, *values)
            if request.interval == "exact":
                outcome.set(LIMITS, *exact_limits(problem, levels(self.prob)))
        return outcomes
