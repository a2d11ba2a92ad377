"""The estimators of a study that rest on the whole posterior. Each is read as a user's own posterior would be."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from ssr_pymc.bayes.answers import Answers
from ssr_pymc.bayes.exact import exact_posterior
from ssr_pymc.bayes.gibbs import sample_gibbs, scale_priors
from ssr_pymc.bayes.laplace import Laplace, approximate
from ssr_pymc.bayes.losses import as_loss
from ssr_pymc.bayes.metropolis import sample_metropolis
from ssr_pymc.bayes.nuts import sample_nuts
from ssr_pymc.bayes.propriety import improper_directions
from ssr_pymc.bayes.sampling import Settings, Trace
from ssr_pymc.common.quantities import from_log_odds
from ssr_pymc.common.validation import Array
from ssr_pymc.errors import ImproperPosteriorError
from ssr_pymc.model.problem import Problem
from ssr_pymc.study import short_rule
from ssr_pymc.study.engine import Engine, model_key
from ssr_pymc.study.method import Method
from ssr_pymc.study.mixing import mixing
from ssr_pymc.study.outcome import ESTIMATE, FIRST_FAILURE, LIMITS, Outcome, Status, levels
from ssr_pymc.study.truth import power_of_two

_FAILURE = "failure_probability"
#: Chains are run again, harder, if R-hat or the effective sample size is worse than this,
_RETRY_R_HAT, _RETRY_ESS = 1.02, 300
#: and count as unconverged if it is still worse than this. At an ESS of 100, sampling adds about 1% to the MSE.
LARGEST_R_HAT, LEAST_ESS = 1.05, 100
#: For the first run and the second: the factor on Metropolis's moves between draws, and NUTS's target acceptance.
_EFFORTS = ((1, 0.9), (5, 0.99))
_DRAWS_AT_ONCE = 2**19
#: The models that have proved to have an exact posterior. A grid would otherwise try one for each of its studies.
_EXACT_MODELS: set[tuple[Any, ...]] = set()


class _Bayesian(Engine):
    def read(self, problem: Problem, trace: Trace, outcomes: list[Outcome], item: int, status: Status) -> None:
        """Record one data set's estimates and intervals."""
        posterior = Answers(problem, trace)
        kinds = {str(method.interval) for method in self.methods} - {"none"}
        limits = {kind: _limits(posterior, kind, self.prob) for kind in kinds}
        for method, outcome in zip(self.methods, outcomes, strict=True):
            value, doubts = posterior.estimate_with_doubts(as_loss(method.loss), method.plug_in)
            # Only a value near 1 has lost digits that its complement needs.
            outcome.set(ESTIMATE, value, _complement(posterior, method) if value > 0.99 else 1 - value, item)
            if method.interval in limits:
                outcome.set(LIMITS, *limits[method.interval], item)
            outcome.status[item] = status or (Status.DOUBTFUL if doubts else Status.OK)


def _complement(posterior: Answers, method: Method) -> float:
    loss, trace = as_loss(method.loss), posterior.trace
    if method.plug_in:
        return posterior.estimate_with_doubts(loss, True, _FAILURE)[0]
    law = trace.exact.log_odds if trace.exact else None
    points, weights = (law.points, law.weights) if law else (trace.log_odds.ravel(), None)
    with np.errstate(all="ignore"):
        return float(loss.complement(from_log_odds(points), from_log_odds(-points), weights))


def _limits(posterior: Answers, kind: str, prob: float) -> tuple[list[float], list[float]]:
    if kind == "hpd":
        return (
            [*posterior.hpd(prob), posterior.lower_bound(prob)],
            [*posterior.hpd(prob, of=_FAILURE)[::-1], posterior.failure_bound(prob)],
        )
    chances = 1 - levels(prob)
    return list(map(posterior.lower_bound, chances)), list(map(posterior.failure_bound, chances))


class ExactPosterior(_Bayesian):
    """The posteriors that need no sampling."""

    @property
    def _is_short(self) -> bool:
        return all(short_rule.has_short_rule(self.design, method) for method in self.methods)

    @property
    def cost(self) -> float:
        return 5e-3 if self._is_short else 0.1

    def check(self) -> None:
        if pilot := self.pilot(1):
            key = (model_key(self.design, True), *(rows.right_censored_only for rows in pilot.rows.values()))
            if key not in _EXACT_MODELS:
                self._one_by_one(pilot, [0], self.blanks(1))
                _EXACT_MODELS.add(key)

    def evaluate(self, problem: Problem, rng: np.random.Generator) -> list[Outcome]:
        outcomes, left = self.blanks(problem.count, Status.IMPROPER), np.ones(problem.count, dtype=bool)
        if self._is_short:
            values, trusted = short_rule.estimates(problem, self.methods)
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


@dataclass(frozen=True)
class _Chains:
    """Draws of shape (data sets, chains, draws), and each data set's diagnostics."""

    links: list[Array]
    log_odds: Array
    r_hat: Array
    ess: Array
    diverged: Array

    def reach(self, r_hat: float, ess: float) -> Array:
        """Which data sets' chains are at least this good."""
        return (self.r_hat <= r_hat) & (self.ess >= ess) & ~self.diverged


class SampledPosterior(_Bayesian):
    """MCMC: Metropolis or Gibbs on a whole batch at once, or NUTS on one data set after another."""

    @property
    def settings(self) -> Settings:
        first = self.methods[0]
        return Settings(str(first.sampler), first.draws or 0, first.tune or 0, first.chains or 0, 0)

    @property
    def _steps(self) -> int:
        return self.settings.chains * (self.settings.draws + self.settings.tune)

    @property
    def _thin(self) -> int:
        return 3 if self.settings.sampler == "gibbs" else math.ceil(len(self.design.slots) / 2)

    @property
    def cost(self) -> float:
        moves = 12 if self.settings.sampler == "nuts" else 2 * self._thin
        return self._steps * (2e-6 + moves * (2e-7 + 1e-8 * self.truth.width))

    @property
    def batch_size(self) -> int:
        return power_of_two(_DRAWS_AT_ONCE / self._steps, super().batch_size)

    def check(self) -> None:
        if self.settings.sampler == "gibbs" and (pilot := self.pilot(1)):
            scale_priors(pilot)

    def evaluate(self, problem: Problem, rng: np.random.Generator) -> list[Outcome]:
        status = _propriety(problem)
        outcomes, pending = self.blanks(problem.count), np.flatnonzero(status < FIRST_FAILURE)
        for outcome in outcomes:
            outcome.status[:] = status
        # Someone who asks for short chains doesn't want every one of them run again.
        wanted_ess = min(_RETRY_ESS, self.settings.chains * self.settings.draws / 5)
        for effort in _EFFORTS:
            if not len(pending):
                break
            chains = self._sample(approximate(problem.take(pending)), *effort, rng)
            final = chains.reach(_RETRY_R_HAT, wanted_ess) | (effort == _EFFORTS[-1])
            converged = chains.reach(LARGEST_R_HAT, LEAST_ESS)
            for place in np.flatnonzero(final):
                item = int(pending[place])
                self._record(
                    problem, chains, place, outcomes, item, status[item] if converged[place] else Status.UNCONVERGED
                )
            pending = pending[~final]
        return outcomes

    def _record(
        self, problem: Problem, chains: _Chains, place: Any, outcomes: list[Outcome], item: int, status: Status
    ) -> None:
        # Without R in every draw there is no estimate, and the outcome is counted as undefined.
        if not np.isnan(chains.log_odds[place]).any():
            links = {slot.name: link[place] for slot, link in zip(self.design.slots, chains.links, strict=True)}
            trace = Trace(links, chains.log_odds[place], {}, self.settings)
            self.read(problem.take([item]), trace, outcomes, item, status)

    def _sample(self, laplace: Laplace, factor: int, target_accept: float, rng: np.random.Generator) -> _Chains:
        settings, problem = self.settings, laplace.view.problem
        sizes, diverged = (settings.draws, settings.tune, settings.chains), np.zeros(problem.count, dtype=bool)
        if settings.sampler == "nuts":
            seeds = rng.integers(2**32, size=problem.count).tolist()
            runs = [sample_nuts(laplace, item, *sizes, seed, target_accept, cores=1) for item, seed in enumerate(seeds)]
            points = np.stack([draws for draws, _ in runs])
            diverged = np.array([statistics["diverging"].any() for _, statistics in runs])
        else:
            sampler: Any = sample_gibbs if settings.sampler == "gibbs" else sample_metropolis
            points, _ = sampler(laplace, *sizes, rng, factor * self._thin)
        links = laplace.view.links(points)
        log_odds = np.broadcast_to(problem.log_odds(links), points.shape[:-1])
        (r_hat, ess), *others = (mixing(values) for values in (log_odds, *np.moveaxis(points, -1, 0)))
        r_hats, sizes_seen = np.array(others).swapaxes(0, 1)
        # R can be constant, as when it is 1 to the last digit; the parameters then speak for it.
        r_hat = np.maximum(np.nan_to_num(r_hat, nan=1.0), r_hats.max(axis=0))
        return _Chains(links, log_odds, r_hat, np.where(np.isnan(ess), sizes_seen.min(axis=0), ess), diverged)


def _propriety(problem: Problem) -> Array:
    """Each data set's status before sampling: whether it has a posterior at all."""
    design, status = problem.design, np.full(problem.count, Status.NO_POSTERIOR, dtype=np.int8)
    room = np.ones(problem.count, dtype=bool)
    for slot in (design.slots[position] for position in design.thresholds):
        room &= problem.bound(slot) > design.limits(slot, with_prior=True)[0]
    if room.any():
        laplace = approximate(problem.take(np.flatnonzero(room)))
        improper, suspect = (np.array([name is not None for name in names]) for names in improper_directions(laplace))
        faults = [~np.isfinite(laplace.optimum.value), improper, suspect]
        status[room] = np.select(faults, [Status.NO_POSTERIOR, Status.IMPROPER, Status.DOUBTFUL], Status.OK)
    return status
