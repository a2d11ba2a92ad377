"""The estimators of a study that rest on the likelihood's peak, and the UMVUE."""

import numpy as np

from ssr_pymc.bayes.lindley import expand
from ssr_pymc.bayes.losses import as_loss
from ssr_pymc.classical.bootstrap import resample_log_odds
from ssr_pymc.classical.exposure import exact_limit, umvue
from ssr_pymc.classical.intervals import confidence_limits
from ssr_pymc.classical.mle import Estimates, estimate
from ssr_pymc.common.limits import MAX_SIMULATED_VALUES, check_limit
from ssr_pymc.common.quantities import from_log_odds
from ssr_pymc.common.validation import Array
from ssr_pymc.errors import NotApplicableError
from ssr_pymc.model.problem import Problem
from ssr_pymc.study.engine import Engine
from ssr_pymc.study.outcome import ESTIMATE, LIMITS, Outcome, Status, levels


def _both_sides(log_odds: Array) -> tuple[Array, Array]:
    return from_log_odds(log_odds), from_log_odds(-log_odds)


def _exact_limits(problem: Problem, prob: float) -> tuple[Array, Array]:
    return _both_sides(np.array([exact_limit(problem, level) for level in levels(prob)]))


class Likelihood(Engine):
    """The MLE, plain or penalized, with any interval but the bootstrap's."""

    @property
    def penalized(self) -> bool:
        return self.methods[0].name == "penalized_mle"

    @property
    def cost(self) -> float:
        return super().cost + 0.05 * any(method.interval == "profile" for method in self.methods)

    def check(self) -> None:
        if self.penalized and not self.design.thresholds:
            raise NotApplicableError("It needs a family with a free threshold, such as shifted_exponential.")
        if any(method.interval == "exact" for method in self.methods) and (pilot := self.pilot(64)):
            _exact_limits(pilot, self.prob)

    def fit(self, problem: Problem) -> tuple[Estimates, list[Outcome]]:
        """The fits, and outcomes that hold their estimates."""
        fits, outcomes = estimate(problem, self.penalized), self.blanks(problem.count)
        for outcome in outcomes:
            outcome.set(ESTIMATE, *_both_sides(fits.log_odds))
            outcome.status[~fits.found] = Status.NO_MLE
        return fits, outcomes

    def evaluate(self, problem: Problem, rng: np.random.Generator) -> list[Outcome]:
        fits, outcomes = self.fit(problem)
        for method, outcome in zip(self.methods, outcomes, strict=True):
            if method.interval == "exact":
                outcome.set(LIMITS, *_exact_limits(problem, self.prob))
            elif method.interval != "none":
                outcome.set(LIMITS, *self._limits(fits, str(method.interval)))
        return outcomes

    def _limits(self, fits: Estimates, interval: str) -> tuple[Array, Array]:
        wanted = levels(self.prob)
        try:
            if interval == "profile":
                # Each limit is a search, so it is made once, on the side of the truth that keeps its digits.
                if self.truth.log_odds > 0:
                    complement = confidence_limits(fits, interval, list(1 - wanted), "failure_probability")
                    return 1 - complement, complement
                limits = confidence_limits(fits, interval, list(wanted))
                return limits, 1 - limits
        except NotApplicableError:
            return np.array(np.nan), np.array(np.nan)
        complement = confidence_limits(fits, interval, list(1 - wanted), "failure_probability")
        return confidence_limits(fits, interval, list(wanted)), complement


class Bootstrap(Likelihood):
    """The percentile bootstrap, whose estimate is the resamples' mean; or an MLE with its interval."""

    @property
    def resamples(self) -> int:
        return self.methods[0].resamples or 0

    @property
    def cost(self) -> float:
        return 2e-3 + super().cost * self.resamples

    def check(self) -> None:
        super().check()
        amount, remedy = self.resamples * self.truth.width, "Use fewer resamples, or the logit interval."
        check_limit("simulated values (resamples × units)", amount, MAX_SIMULATED_VALUES, remedy)

    def evaluate(self, problem: Problem, rng: np.random.Generator) -> list[Outcome]:
        (fits, outcomes), wanted = self.fit(problem), levels(self.prob)
        resampled = Outcome.blank(problem.count, Status.NO_MLE)
        for item in np.flatnonzero(fits.found):
            fitted = self.design.distributions([link[item] for link in fits.links])
            log_odds = resample_log_odds(self.design, fitted, self.truth.sampled, self.resamples, rng, self.penalized)
            values, complements = _both_sides(log_odds[~np.isnan(log_odds)])
            resampled.failed_resamples[item] = self.resamples - len(values)
            enough = len(values) >= self.resamples / 2
            resampled.status[item] = Status.OK if enough else Status.TOO_FEW_RESAMPLES
            if enough:
                resampled.set(ESTIMATE, values.mean(), complements.mean(), item)
                resampled.set(LIMITS, np.quantile(values, wanted), np.quantile(complements, 1 - wanted), item)
        for method, outcome in zip(self.methods, outcomes, strict=True):
            if method.name == "bootstrap":
                outcome.set(ESTIMATE, resampled.reliability[ESTIMATE], resampled.complement[ESTIMATE])
                outcome.status[:] = resampled.status
            if method.interval == "bootstrap":
                outcome.set(LIMITS, resampled.reliability[LIMITS], resampled.complement[LIMITS])
            outcome.failed_resamples[:] = resampled.failed_resamples
        return outcomes


class Umvue(Engine):
    """The UMVUE, alone or with the exact interval."""

    @property
    def cost(self) -> float:
        return 1e-3

    def check(self) -> None:
        if pilot := self.pilot(64):
            umvue(pilot)

    def evaluate(self, problem: Problem, rng: np.random.Generator) -> list[Outcome]:
        values, outcomes = umvue(problem), self.blanks(problem.count)
        for method, outcome in zip(self.methods, outcomes, strict=True):
            outcome.set(ESTIMATE, *values)
            if method.interval == "exact":
                outcome.set(LIMITS, *_exact_limits(problem, self.prob))
        return outcomes


class Lindley(Engine):
    """Lindley's approximation under each loss, from one expansion."""

    @property
    def cost(self) -> float:
        return 5 * super().cost

    def evaluate(self, problem: Problem, rng: np.random.Generator) -> list[Outcome]:
        expansion, outcomes = expand(problem), self.blanks(problem.count)
        for method, outcome in zip(self.methods, outcomes, strict=True):
            loss = as_loss(method.loss)
            complement = (
                expansion.estimate(loss, True, "failure_probability") if method.plug_in else expansion.complement(loss)
            )
            outcome.set(ESTIMATE, expansion.estimate(loss, method.plug_in), complement)
            outcome.status[np.isnan(expansion.weights).any(axis=1)] = Status.NO_EXPANSION
            outcome.status[~expansion.estimates.found] = Status.NO_MLE
        return outcomes
