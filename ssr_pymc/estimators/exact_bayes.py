"""Bayes estimates from a posterior that needs no sampling."""

from collections.abc import Hashable
from typing import Any

import numpy as np

from ssr_pymc.bayes.answers import Answers
from ssr_pymc.bayes.exact import exact_posterior
from ssr_pymc.bayes.sampling import Settings, Trace, exact_trace
from ssr_pymc.errors import ImproperPosteriorError, warn
from ssr_pymc.estimators import short_rule
from ssr_pymc.estimators.estimator import BAYESIAN, Case, Pilot, Request, model_key
from ssr_pymc.estimators.outcome import ESTIMATE, Outcome, Status
from ssr_pymc.estimators.whole_posterior import WholePosterior
from ssr_pymc.model.design import Design
from ssr_pymc.model.problem import Problem

#: The models that have proved to have an exact posterior. A grid would otherwise try one for each of its studies.
_EXACT_MODELS: set[tuple[Any, ...]] = set()


class ExactPosterior(WholePosterior):
    """The posterior without Monte Carlo error, where the family and the priors allow it."""

    name, title, usual, place = "exact", "exact", True, 20
    options = BAYESIAN

    @classmethod
    def posterior(cls, case: Case) -> Answers:
        if case.posterior is not None and case.posterior.is_exact:
            return case.posterior
        return Answers(case.model.problem, exact_trace(case.model.problem, 1000, case.seed))

    @classmethod
    def value(cls, case: Case, of: str) -> float:
        posterior = cls.posterior(case)
        for doubt in posterior.warnings:
            warn(doubt)
        return posterior.estimate(case.losses[0], case.plug_in, of=of)

    @classmethod
    def work(cls, request: Request, design: Design) -> Hashable:
        return cls.name, short_rule.has_short_rule(design, request)

    @property
    def _is_short(self) -> bool:
        return all(short_rule.has_short_rule(self.design, request) for request in self.requests)

    @property
    def cost(self) -> float:
        return 5e-3 if self._is_short else 0.1

    def check(self, pilot: Pilot) -> None:
        if trial := pilot(1):
            key = (model_key(self.design, True), *(rows.right_censored_only for rows in trial.rows.values()))
            if key not in _EXACT_MODELS:
                self._one_by_one(trial, [0], self.blanks(1))
                _EXACT_MODELS.add(key)

    def evaluate(self, problem: Problem, rng: np.random.Generator) -> list[Outcome]:
        outcomes, left = self.blanks(problem.count, Status.IMPROPER), np.ones(problem.count, dtype=bool)
        if self._is_short:
            values, trusted = short_rule.estimates(problem, self.requests)
            for outcome, sides in zip(outcomes, values, strict=True):
                outcome.set(ESTIMATE, sides[0, trusted], sides[1, trusted], trusted)
                outcome.status[trusted] = Status.OK
            left = ~trusted
        self._one_by_one(problem, np.flatnonzero(left).tolist(), outcomes)
        return outcomes

    def _one_by_one(self, problem: Problem, items: list[int], outcomes: list[Outcome]) -> None:
        for item in items:
            single = problem.take([item])
            try:
                exact = exact_posterior(single)
            except ImproperPosteriorError:
                continue
            trace = Trace({}, np.empty((0, 0)), {}, Settings("exact", 0, 0, 0, 0), exact=exact)
            self.read(single, trace, outcomes, item, Status.OK)
