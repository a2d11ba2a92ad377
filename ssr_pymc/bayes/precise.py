"""Importance sampling of one posterior, with as many points as make its bound precise."""

import math
from collections.abc import Callable

import numpy as np

from ssr_pymc.bayes.diagnostics import Diagnostics
from ssr_pymc.bayes.importance import LARGEST_K, Sampler, WeightedBatch, needs_quadrature
from ssr_pymc.bayes.laplace import Laplace
from ssr_pymc.bayes.proposals import Proposal, sobol_points
from ssr_pymc.bayes.weighted import ParameterDraws, WeightedDraws
from ssr_pymc.common.quantities import from_log_odds

#: Independent runs, whose spread gives every Monte Carlo error.
REPEATS = 16
_PILOT, _FIRST_POINTS, _MOST_POINTS = 1024, 2**15, 2**18
#: The most points that are kept, where R has a closed form and where it is an integral.
_MOST_KEPT, _MOST_INTEGRALS = 2**16, 2**13
#: At first, an integral is computed at one point in this many.
_THIN = 8
#: The relative errors that are wanted of the 95% bound on the rarer probability, and of its mean.
_BOUND_ERROR, _MEAN_ERROR = 0.01, 0.02
#: Errors fall as the number of points to the power of minus this: faster than with random points.
_RATE = 0.6
#: Weights that can't be trusted get one more run, from a proposal that is this much wider.
_WIDER = 1.5


class UntrustedWeightsError(Exception):
    """Importance sampling has failed, for the reason that the message gives."""


def _shortfall(law: WeightedDraws) -> float:
    """How many times larger the errors are than is wanted."""
    median = law.inverse_cdf(0.5)
    rarer, (parts, factor) = from_log_odds(-law.points if median > 0 else law.points), law.parts()
    means = [np.average(rarer[part], weights=law.weights[part]) for part in parts]
    with np.errstate(all="ignore"):
        of_bound = law.bound_error(0.95) / from_log_odds(-abs(law.inverse_cdf(0.05)))
        of_mean = factor * np.std(means / np.mean(means))
    return float(np.nan_to_num([of_bound / _BOUND_ERROR, of_mean / _MEAN_ERROR], posinf=0).max())


def _run(
    sampler: Sampler, count: int, kept: int, rng: np.random.Generator
) -> tuple[WeightedBatch, ParameterDraws | None]:
    problem, each = sampler.view.problem, count // len(sampler.proposals)
    uniforms = [sobol_points(each, problem.size, rng, REPEATS) for _ in sampler.proposals]
    batch = sampler.finish(*sampler.weigh(uniforms, REPEATS), count // kept, rng, REPEATS)
    repeats = np.repeat(np.arange(REPEATS), batch.weights.size // REPEATS)
    links = {slot.name: link[0] for slot, link in zip(problem.design.slots, batch.links, strict=True)}
    if not batch.trusted[0]:
        return batch, None
    draws = ParameterDraws(links, batch.log_odds[0], batch.weights[0], repeats)
    return batch, draws.computable(problem.design.system.remedy())


def sample_precisely(
    laplace: Laplace, least: int, rng: np.random.Generator, progress: Callable[[float], None] | None = None
) -> tuple[ParameterDraws, Diagnostics]:
    """A single data set's weighted points, enough to resample `least` draws from, and their diagnostics."""
    problem, sampler = laplace.view.problem, Sampler(laplace, np.arange(1), careful=True)
    pilot = sobol_points(_PILOT * _power_of_two(problem.size / 2), problem.size, rng)
    sampler.adapt(pilot)
    sampler.aim(pilot[: len(pilot) // 4])
    least = _power_of_two(max(least, _FIRST_POINTS // _THIN))
    count, widened = _THIN * least, False
    most = max(_MOST_POINTS, count)
    while True:
        if needs_quadrature(problem.design):
            kept = max(least, min(count // (2 * _THIN), _MOST_INTEGRALS))
        else:
            kept = min(count, max(4 * least, _MOST_KEPT))
        batch, draws = _run(sampler, count, kept, rng)
        k, ess = float(batch.pareto_k[0]), float(batch.ess[0])
        if draws is None:
            if widened:
                raise UntrustedWeightsError(_fault(k, ess, count))
            first = sampler.proposals[0]
            sampler.proposals[0], widened = Proposal(first.centre, _WIDER * first.axes), True
            count = min(4 * count, most)
            continue
        shortfall = _shortfall(draws.law(draws.log_odds))
        if shortfall <= 1 or count == most:
            return draws, Diagnostics(math.nan, ess, ess, ess, 0, pareto_k=k, points=count)
        # A fresh run, rather than more of this one, so that a lucky estimate of the error doesn't end it.
        wanted = min(count * _power_of_two((1.1 * shortfall) ** (1 / _RATE)), most)
        if progress:
            progress(count / (count + wanted))
        count = wanted


def _power_of_two(least: float) -> int:
    return 2 ** max(math.ceil(math.log2(least)), 0)


def _fault(k: float, ess: float, count: int) -> str:
    if k > LARGEST_K:
        return f"its weights have a Pareto k of {k:.2f}, above {LARGEST_K}"
    return f"its weights leave an effective sample size of only {ess:,.0f} from {count:,} points"
