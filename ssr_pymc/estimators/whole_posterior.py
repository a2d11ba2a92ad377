"""The base of the estimators that rest on the whole posterior. Each is read as a user's own posterior would be."""

from ssr_pymc.bayes.answers import Answers
from ssr_pymc.bayes.sampling import Trace
from ssr_pymc.bayes.targets import check_loss
from ssr_pymc.checks.result_rows import Row, posterior_rows
from ssr_pymc.estimators.estimator import Case, Estimator, Pilot
from ssr_pymc.estimators.outcome import ESTIMATE, LIMITS, Outcome, Status, levels
from ssr_pymc.model.problem import Problem

_FAILURE = "failure_probability"


class WholePosterior(Estimator):
    """One posterior serves every loss and interval."""

    intervals = ("hpd", "equal_tailed", "none")

    def check(self, pilot: Pilot) -> None:
        for request in self.requests:
            check_loss(request.loss, self.design)

    @classmethod
    def posterior(cls, case: Case) -> Answers:
        """One model's posterior."""
        raise NotImplementedError

    @classmethod
    def value(cls, case: Case, of: str) -> float:
        return cls.posterior(case).estimate(case.losses[0], case.plug_in, of=of)

    @classmethod
    def rows(cls, case: Case) -> list[Row]:
        case.posterior_tried = True
        try:
            posterior = cls.posterior(case)
        except ValueError as error:
            # An improper posterior is bad input to `sample`, but leaves the classical methods standing.
            return [Row(cls.title, note=str(error))]
        title = "importance" if posterior.settings.sampler == "importance" else cls.title
        case.reference = posterior, posterior_rows(title, posterior, case.losses, case.prob)
        return case.reference[1]

    def read(self, problem: Problem, trace: Trace, outcomes: list[Outcome], item: int, status: Status) -> None:
        """Record one data set's estimates and intervals."""
        posterior = Answers(problem, trace)
        kinds = {request.interval for request in self.requests} - {"none"}
        limits = {kind: _limits(posterior, kind, self.prob) for kind in kinds}
        for request, outcome in zip(self.requests, outcomes, strict=True):
            # A mean that rests on a few draws is still unbiased, so a study counts only the doubts of existence.
            values, doubts = posterior.under_loss(request.loss, request.plug_in)
            value = float(posterior.plugged_in(values, "reliability")) if request.plug_in else values[0]
            # Only a value near 1 has lost digits that its complement needs.
            complement = posterior.complement(request.loss, request.plug_in) if value > 0.99 else 1 - value
            outcome.set(ESTIMATE, value, complement, item)
            if request.interval in limits:
                outcome.set(LIMITS, *limits[request.interval], item)
            outcome.status[item] = status or (Status.DOUBTFUL if doubts else Status.OK)


def _limits(posterior: Answers, kind: str, prob: float) -> tuple[list[float], list[float]]:
    if kind == "hpd":
        return (
            [*posterior.hpd(prob), posterior.lower_bound(prob)],
            [*posterior.hpd(prob, of=_FAILURE)[::-1], posterior.failure_bound(prob)],
        )
    chances = 1 - levels(prob)
    return list(map(posterior.lower_bound, chances)), list(map(posterior.failure_bound, chances))
