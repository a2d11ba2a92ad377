"""A study's posteriors where the family is "auto". It serves the method "posterior", so it has no name of its own."""

from collections.abc import Hashable
from dataclasses import dataclass, replace

import numpy as np

from ssr_pymc.averaging.candidates import AUTO, OpenDesign
from ssr_pymc.averaging.mixture import average_batch
from ssr_pymc.bayes.expectations import Tails
from ssr_pymc.bayes.importance import law_estimate
from ssr_pymc.bayes.odds_answers import OddsAnswers
from ssr_pymc.bayes.sampling import Settings
from ssr_pymc.bayes.weighted import WeightedDraws
from ssr_pymc.errors import NotApplicableError
from ssr_pymc.estimators import weighted_posterior
from ssr_pymc.estimators.estimator import Estimator, Request
from ssr_pymc.estimators.outcome import ESTIMATE, LIMITS, Outcome, Status
from ssr_pymc.model.design import Design
from ssr_pymc.model.problem import Problem

_POINTS_AT_ONCE = 2**17


@dataclass(frozen=True)
class AveragedEstimator(Estimator):
    """The Bayes estimate from the posterior that is averaged over families."""

    takes_batches = True

    design: OpenDesign

    @classmethod
    def completed(cls, request: Request) -> Request:
        if request.estimator.name != "posterior":
            raise NotApplicableError(
                "The family 'auto' is an average of posteriors, so it is only for the method 'posterior'. Give this "
                f"one a `family` of its own, as in Method({request.estimator.name!r}, family='weibull')."
            )
        if request.plug_in:
            raise NotApplicableError("`plug_in` needs the parameters of a single family, but the family is 'auto'.")
        if request.loss.needs_mle:
            raise NotApplicableError(
                f"The loss {request.loss} needs the MLE of a single family, but the family is 'auto'."
            )
        if request.sampler not in (None, "importance"):
            raise NotApplicableError("A study averages over families by importance sampling. Leave out `sampler`.")
        return weighted_posterior.completed(replace(request, estimator=cls, sampler="importance"))

    @classmethod
    def work(cls, request: Request, design: Design) -> Hashable:
        return AUTO

    @property
    def _points(self) -> int:
        return self.requests[0].draws or 0

    @property
    def cost(self) -> float:
        fits = sum(map(len, self.design.candidates.sides.values()))
        return self._points * (
            fits * (3e-7 + (2e-6 if self.design.batched else 5e-9) * self.width) + 1e-5 * (len(self.design.fitted) > 1)
        )

    @property
    def most_at_once(self) -> float:
        return _POINTS_AT_ONCE / self._points

    def evaluate(self, problem: Problem, rng: np.random.Generator) -> list[Outcome]:
        mixture = average_batch(self.design.candidates, problem.rows, self._points, rng)
        outcomes, trusted = self.blanks(problem.count, Status.UNDEFINED), np.flatnonzero(mixture.trusted)
        weights = mixture.law.weights[trusted]
        law = WeightedDraws(np.where(weights > 0, mixture.log_odds[trusted], 0), weights)
        for request, outcome in zip(self.requests, outcomes, strict=True):
            outcome.status[~mixture.fitted], outcome.status[trusted] = Status.NOT_APPLICABLE, Status.OK
            if not len(trusted):
                continue
            outcome.set(ESTIMATE, *law_estimate(law, request.loss), trusted)
            if request.interval != "none":
                outcome.set(LIMITS, *weighted_posterior.law_limits(law, request.interval, self.prob), trusted)
            # Of a probability, only the inverse powers can fail to exist.
            for place, item in enumerate(trusted if request.loss.missing(Tails(0)) else ()):
                own = WeightedDraws(law.points[place], law.weights[place])
                if OddsAnswers(own, Settings("importance", 0, 0, 0, 0), None).under_loss(request.loss)[1]:
                    outcome.status[item] = Status.DOUBTFUL
        return outcomes
