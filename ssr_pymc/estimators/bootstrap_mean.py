"""The bootstrap's own estimate."""

from ssr_pymc.checks.notes import collected_doubts, joined
from ssr_pymc.checks.result_rows import Row
from ssr_pymc.classical.evidence import Evidence
from ssr_pymc.classical.intervals import INTERVALS
from ssr_pymc.common.display import counted, format_percent
from ssr_pymc.common.quantities import both_sides
from ssr_pymc.estimators.estimator import Case
from ssr_pymc.estimators.maximum_likelihood import MaximumLikelihood, check_quick
from ssr_pymc.estimators.outcome import ESTIMATE, Outcome, Status
from ssr_pymc.fit import Fit


class BootstrapMean(MaximumLikelihood):
    """The mean of the MLEs of simulated resamples."""

    name, title, place = "bootstrap", "bootstrap", 70
    options, intervals = ("resamples",), ("bootstrap", "none")

    @classmethod
    def record(cls, evidence: Evidence, outcome: Outcome) -> None:
        outcome.status[:] = Status.TOO_FEW_RESAMPLES
        for item, log_odds in evidence.resampled().items():
            reliability, failure = both_sides(log_odds)
            outcome.set(ESTIMATE, reliability.mean(), failure.mean(), item)
            outcome.status[item] = Status.OK

    @classmethod
    def value(cls, case: Case, of: str) -> float:
        interval = Fit(case.model).interval(method="bootstrap", of=of, resamples=case.resamples, random_seed=case.seed)
        assert interval.mean is not None
        return interval.mean

    @classmethod
    def rows(cls, case: Case) -> list[Row]:
        fit, resamples = Fit(case.model), counted(case.resamples, "resample")
        check_quick(case, "The bootstrap")
        with collected_doubts() as doubts:
            limits = fit.both_intervals(case.prob, "bootstrap", resamples=case.resamples, random_seed=case.seed)
        note = joined(f"The mean of {resamples}; {limits[0].failed:,} failed.", *doubts)
        label = f"{format_percent(case.prob)} {INTERVALS['bootstrap'].label}"
        return [Row(cls.title, "", [side.mean or 0.0 for side in limits], *limits, label, note)]
