"""The MLE, and the base of every estimator that is a fit with confidence intervals."""

from collections.abc import Hashable
from typing import ClassVar

import numpy as np

from ssr_pymc.checks.notes import collected_doubts, joined
from ssr_pymc.checks.result_rows import Row
from ssr_pymc.classical.bootstrap import check_simulation
from ssr_pymc.classical.evidence import Evidence
from ssr_pymc.classical.intervals import INTERVALS, IntervalKind
from ssr_pymc.classical.mle import LIKELIHOOD, Criterion, estimate
from ssr_pymc.common.display import counted, format_percent
from ssr_pymc.common.limits import MAX_ROWS
from ssr_pymc.common.quantities import both_sides, from_log_odds
from ssr_pymc.errors import NotApplicableError
from ssr_pymc.estimators.estimator import Case, Estimator, Pilot, Request
from ssr_pymc.estimators.outcome import ESTIMATE, LIMITS, Outcome, Status, levels
from ssr_pymc.fit import Fit, resampling_schemes
from ssr_pymc.model.design import Design
from ssr_pymc.model.problem import Problem

#: In resamples × units.
_MOST_SIMULATED = 50_000_000


def intervals_of(criterion: Criterion) -> tuple[str, ...]:
    """The intervals that a fit by this criterion has."""
    return (*(name for name, kind in INTERVALS.items() if kind.suits(criterion)), "none")


def check_quick(case: Case, method: str) -> None:
    """Refuse a simulation that would keep the whole table waiting."""
    width = sum(scheme.width for scheme in resampling_schemes(case.model).values())
    if case.resamples * width > _MOST_SIMULATED or width > MAX_ROWS:
        raise NotApplicableError(
            f"{method} is left out, because {counted(case.resamples, 'resample')} of {width:,} values would take long. "
            "Give fewer `resamples`, or use the profile interval."
        )


class MaximumLikelihood(Estimator):
    """The maximum-likelihood estimate."""

    name, title, usual, place = "mle", "MLE", True, 40
    criterion: ClassVar[Criterion] = LIKELIHOOD
    intervals = intervals_of(criterion)

    @property
    def _kinds(self) -> list[IntervalKind]:
        return [INTERVALS[request.interval] for request in self.requests if request.interval in INTERVALS]

    @property
    def _resamples(self) -> int:
        return self.requests[0].resamples or 0

    @property
    def cost(self) -> float:
        fitting = 2e-3 + super().cost * self._resamples if self._resamples else super().cost
        return fitting + max((kind.seconds for kind in self._kinds), default=0)

    @classmethod
    def work(cls, request: Request, design: Design) -> Hashable:
        kind = INTERVALS.get(request.interval)
        return cls.criterion, request.interval if kind and kind.seconds else None

    def check(self, pilot: Pilot) -> None:
        check_simulation(self._resamples, self.width)
        for kind in self._kinds:
            if kind.simulates:
                kind.check_resamples(self._resamples)
        needs = [kind.needs for kind in self._kinds if kind.needs]
        if (needs or self.criterion != LIKELIHOOD) and (trial := pilot(64)):
            for need in (self.criterion.check, *needs):
                need(trial)

    def evaluate(self, problem: Problem, rng: np.random.Generator) -> list[Outcome]:
        evidence = Evidence(estimate(problem, self.criterion, in_bulk=True), self.schemes, self._resamples, rng)
        outcomes = self.blanks(problem.count)
        for request, outcome in zip(self.requests, outcomes, strict=True):
            assert issubclass(request.estimator, MaximumLikelihood)
            request.estimator.record(evidence, outcome)
            outcome.status[~evidence.estimates.found] = Status.NO_MLE
            if kind := INTERVALS.get(request.interval):
                outcome.set(LIMITS, *kind.limits(evidence, levels(self.prob)))
            outcome.failed_resamples[:] = evidence.failed
        return outcomes

    @classmethod
    def record(cls, evidence: Evidence, outcome: Outcome) -> None:
        """Put each data set's estimate in the outcome."""
        outcome.set(ESTIMATE, *both_sides(evidence.estimates.log_odds))

    @classmethod
    def value(cls, case: Case, of: str) -> float:
        return float(from_log_odds(Fit(case.model, criterion=cls.criterion).log_odds, of))

    @classmethod
    def rows(cls, case: Case) -> list[Row]:
        fit, rows, reasons = Fit(case.model, criterion=cls.criterion), [], {}
        pair = fit.reliability, fit.failure_probability
        for name, kind in INTERVALS.items():
            if name in cls.intervals and (kind.usual or name in case.intervals):
                label = f"{format_percent(case.prob)} {kind.label}"
                try:
                    if kind.simulates:
                        check_quick(case, f"The {kind.label} interval")
                    with collected_doubts() as doubts:
                        limits = fit.both_intervals(case.prob, name, resamples=case.resamples, random_seed=case.seed)
                except NotApplicableError as error:
                    reasons[label] = str(error)
                else:
                    rows.append(Row(cls.title, "", pair, *limits, label, joined(*fit.warnings, *doubts)))
        if not rows:
            return [Row(cls.title, estimate=pair, note=next(iter(reasons.values())))]
        return rows + [Row(cls.title, interval=label, note=reason) for label, reason in reasons.items()]
