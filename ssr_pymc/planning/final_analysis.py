"""The analysis that each simulated test gets. A plan needs nothing of it but the lower bound."""

import numpy as np

from ssr_pymc.bayes.importance import needs_quadrature, sample_weighted
from ssr_pymc.common.quantities import both_sides
from ssr_pymc.estimators.estimator import Estimator
from ssr_pymc.estimators.mcmc import SampledPosterior
from ssr_pymc.estimators.outcome import BOUND, ESTIMATE, Outcome
from ssr_pymc.model.problem import Problem
from ssr_pymc.study.method import Method

#: Points for each data set, for each two parameters; and those at which R is computed, where it is an integral.
_POINTS, _KEPT = 512, 128
METHOD = Method("posterior", sampler="importance", interval="equal_tailed")


class PosteriorBound(SampledPosterior):
    """A study's posterior, with no points spent on the far tail that only a mean needs. Its estimate is the median."""

    @property
    def _is_integral(self) -> bool:
        return needs_quadrature(self.design) or not self.design.system.is_plain

    @property
    def most_at_once(self) -> float:
        # The choice of the kept points errs alike for a whole batch, so there must be many batches.
        return 64 if self._is_integral else super().most_at_once

    def evaluate(self, problem: Problem, rng: np.random.Generator) -> list[Outcome]:
        design, outcome = problem.design, Outcome.blank(problem.count)
        pending = np.arange(problem.count)
        # A threshold's posterior may not exist, which only the full method finds out.
        if not design.thresholds:
            points = _POINTS * 2 ** ((problem.size - 1) // 2)
            batch = sample_weighted(problem, points, rng, keep=_KEPT if self._is_integral else None)
            outcome.set(ESTIMATE, *both_sides(batch.bound(0.5)))
            outcome.set(BOUND, *both_sides(batch.bound(self.prob)))
            pending = np.flatnonzero(~batch.trusted | np.isnan(batch.log_odds).any(axis=1))
        if len(pending):
            outcome.put(pending, super().evaluate(problem.take(pending), rng)[0])
        return [outcome]


def for_bound_alone(estimator: Estimator) -> Estimator:
    """A study's estimator by `METHOD`, made quicker where it can be."""
    return PosteriorBound(**vars(estimator)) if type(estimator) is SampledPosterior else estimator
