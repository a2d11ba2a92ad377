"""Bayes estimates from draws of the posterior."""

import math
from dataclasses import dataclass, replace
from typing import Any, ClassVar

import numpy as np

from ssr_pymc.bayes.answers import Answers
from ssr_pymc.bayes.by_pymc import sample_by_pymc
from ssr_pymc.bayes.gibbs import sample_gibbs
from ssr_pymc.bayes.importance import needs_quadrature
from ssr_pymc.bayes.laplace import Laplace, approximate
from ssr_pymc.bayes.metropolis import sample_metropolis
from ssr_pymc.bayes.mixing import mixing
from ssr_pymc.bayes.nuts import fast_nuts_runs, sample_nuts
from ssr_pymc.bayes.propriety import improper_directions
from ssr_pymc.bayes.sampling import Settings, Trace, sample_trace
from ssr_pymc.common.validation import Array, whole_number
from ssr_pymc.errors import unknown, warn
from ssr_pymc.estimators import weighted_posterior
from ssr_pymc.estimators.estimator import BAYESIAN, CHAINS, Case, Request
from ssr_pymc.estimators.outcome import FIRST_FAILURE, Outcome, Status
from ssr_pymc.estimators.whole_posterior import WholePosterior
from ssr_pymc.model.problem import Problem

_CHAIN_SIZES = {"draws": 500, "tune": 200, "chains": 4}
#: Split R-hat and the effective sample size mean nothing on shorter chains.
_FEWEST_DRAWS = 20
#: Chains are run again, harder, if R-hat or the effective sample size is worse than this,
_RETRY_R_HAT, _RETRY_ESS = 1.02, 300
#: and count as unconverged if it is still worse than this. At an ESS of 100, sampling adds about 1% to the MSE.
LARGEST_R_HAT, LEAST_ESS = 1.05, 100
#: For the first run and the second: the factor on Metropolis's moves between draws, and NUTS's target acceptance.
_EFFORTS = ((1, 0.9), (5, 0.99))
_DRAWS_AT_ONCE = 2**19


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


class SampledPosterior(WholePosterior):
    """The Bayes estimate from draws of the posterior."""

    name, title, usual, place = "posterior", "MCMC", True, 10
    takes_batches = True
    options: ClassVar[tuple[str, ...]] = (*BAYESIAN, "sampler", *CHAINS)
    #: The default for a study comes first: Metropolis runs on a whole batch at once, and NUTS on one data set.
    samplers: ClassVar[tuple[str, ...]] = ("metropolis", "nuts", "importance")
    sampler_alone: ClassVar[str] = "nuts"

    @classmethod
    def posterior(cls, case: Case) -> Answers:
        given, problem = case.posterior, case.model.problem
        if (
            given is not None
            and not given.is_exact
            and (cls.takes("sampler") or given.settings.sampler in cls.samplers)
        ):
            return given
        trace = sample_trace(problem, Settings.checked(cls.sampler_alone, 1000, 1000, 4, case.seed), case.progressbar)
        for doubt in trace.warnings:
            warn(doubt)
        return Answers(problem, trace)

    @classmethod
    def completed(cls, request: Request) -> Request:
        if request.sampler not in (None, *cls.samplers):
            raise unknown("sampler", request.sampler, cls.samplers)
        if request.sampler == "importance":
            return weighted_posterior.completed(request)
        draws, tune, chains = (
            size if getattr(request, name) is None else getattr(request, name) for name, size in _CHAIN_SIZES.items()
        )
        whole_number("draws", draws, _FEWEST_DRAWS)
        found = Settings.checked(request.sampler or cls.samplers[0], draws, tune, chains, 0)
        return replace(request, sampler=found.sampler, draws=found.draws, tune=found.tune, chains=found.chains)

    @property
    def _weighs(self) -> bool:
        return self.requests[0].sampler == "importance"

    @property
    def settings(self) -> Settings:
        """The chains to run. After importance sampling, they are for the data sets that it can't follow."""
        first = self.requests[0]
        if self._weighs:
            return Settings("metropolis", _CHAIN_SIZES["draws"], _CHAIN_SIZES["tune"], _CHAIN_SIZES["chains"], 0)
        return Settings(str(first.sampler), first.draws or 0, first.tune or 0, first.chains or 0, 0)

    @property
    def _steps(self) -> int:
        return self.settings.chains * (self.settings.draws + self.settings.tune)

    @property
    def _thin(self) -> int:
        return 3 if self.settings.sampler == "gibbs" else math.ceil(len(self.design.slots) / 2)

    @property
    def cost(self) -> float:
        # Each batch's effect is integrated out at some forty points.
        per_point = 1e-8 * self.width * (200 if self.design.batched else 1)
        if self._weighs:
            return (self.requests[0].draws or 0) * (3e-7 + per_point + 1e-6 * needs_quadrature(self.design))
        moves = 12 if self.settings.sampler == "nuts" else 2 * self._thin
        return self._steps * (2e-6 + moves * (2e-7 + per_point))

    @property
    def most_at_once(self) -> float:
        return _DRAWS_AT_ONCE / (self.requests[0].draws or 1 if self._weighs else self._steps)

    def evaluate(self, problem: Problem, rng: np.random.Generator) -> list[Outcome]:
        status = _propriety(problem)
        outcomes, pending = self.blanks(problem.count), np.flatnonzero(status < FIRST_FAILURE)
        for outcome in outcomes:
            outcome.status[:] = status
        if self._weighs and len(pending):
            found, trusted = weighted_posterior.weighted_outcomes(problem.take(pending), self.requests, self.prob, rng)
            for outcome, part in zip(outcomes, found, strict=True):
                part.status[:] = np.maximum(part.status, status[pending])
                outcome.put(pending[trusted], part.take(trusted))
            pending = pending[~trusted]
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
        if settings.sampler == "nuts" and fast_nuts_runs():
            seeds = rng.integers(2**32, size=problem.count).tolist()
            runs = [_nuts(laplace, item, sizes, seed, target_accept) for item, seed in enumerate(seeds)]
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


def _nuts(
    laplace: Laplace, item: int, sizes: tuple[int, int, int], seed: int, target_accept: float
) -> tuple[Array, dict[str, Array]]:
    """One data set's draws by NUTS."""
    problem = laplace.view.problem
    if not problem.design.batched:
        return sample_nuts(laplace, item, *sizes, seed, target_accept, cores=1)
    return sample_by_pymc(approximate(problem.take([item])), "nuts", *sizes, seed, target_accept, None, 1, True)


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
