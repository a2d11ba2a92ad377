"""Importance sampling of a whole batch of posteriors, by scrambled Sobol points through proposals that adapt."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property, reduce

import numpy as np
from scipy.special import log_expit

from ssr_pymc.bayes.laplace import Laplace, approximate
from ssr_pymc.bayes.losses import Loss
from ssr_pymc.bayes.proposals import Proposal, sobol_points, student_steps
from ssr_pymc.bayes.propriety import improper_directions
from ssr_pymc.bayes.targets import Targets
from ssr_pymc.bayes.thinning import RoughOdds, thinned
from ssr_pymc.bayes.weighted import WeightedDraws, effective_size, pareto_k
from ssr_pymc.common.quantities import from_log_odds
from ssr_pymc.common.validation import Array
from ssr_pymc.families.external import CONSTANT
from ssr_pymc.interference.reliability import closed_form_of
from ssr_pymc.model.condensing import condensed
from ssr_pymc.model.design import Design
from ssr_pymc.model.problem import Problem

#: Weights are trusted up to this Pareto k, and down to this effective sample size and share of the points.
LARGEST_K, _LEAST_ESS, _LEAST_SHARE = 0.7, 50, 0.02
#: A proposal is fitted again until it moves by less than this many sds.
_SETTLED, _MOST_ROUNDS = 0.35, 8
#: A point this far below the heaviest, in log weight, counts for nothing. R may be beyond computing there.
_NEGLIGIBLE = 30.0
#: The level of the usual bound.
_FOCUS = 0.05
_POINTS_AT_ONCE = 2**16


def needs_quadrature(design: Design) -> bool:
    """Whether R is an integral, and so costs many times what the posterior's density does."""
    *stresses, strength = design.families
    if strength == CONSTANT or all(family == CONSTANT for family in stresses):
        return False
    return not (design.system.is_plain and closed_form_of(design.families, design.is_equal))


def law_estimate(law: WeightedDraws, loss: Loss) -> tuple[Array, Array]:
    """The Bayes estimate of R from each posterior of its log odds, and 1 - that at full precision."""
    values, complements = from_log_odds(law.points), from_log_odds(-law.points)
    with np.errstate(all="ignore"):
        return loss.estimate(values, law.weights), loss.complement(values, complements, law.weights)


@dataclass(frozen=True)
class WeightedBatch:
    """Each data set's weighted points, of shape (data sets, points), and what speaks for them."""

    problem: Problem
    #: In the order of the design's slots. A point without weight holds the links of the posterior's mode.
    links: list[Array]
    weights: Array
    #: The log integral of likelihood × prior, less a constant that depends on the priors alone.
    log_evidence: Array
    pareto_k: Array
    ess: Array
    #: Where this is False, the other values mean nothing: there is no posterior, or its weights are too uneven.
    trusted: Array

    @cached_property
    def log_odds(self) -> Array:
        """R's log odds at every point."""
        return np.broadcast_to(self.problem.log_odds(self.links), self.weights.shape)

    @cached_property
    def law(self) -> WeightedDraws:
        """The posteriors of R's log odds, for `inverse_cdf` and `hpd_log_odds`."""
        return WeightedDraws(self.log_odds, self.weights)

    @cached_property
    def targets(self) -> Targets:
        """The MLEs, for a loss that needs them."""
        return Targets(self.problem)

    def bound(self, prob: float = 0.95) -> Array:
        """The log odds that each R exceeds with probability `prob`."""
        return self.law.inverse_cdf(1 - prob)

    def estimate(self, loss: Loss) -> tuple[Array, Array]:
        """Each Bayes estimate of R, and 1 - that at full precision."""
        return law_estimate(self.law, self.targets.aim(loss))


class Sampler:
    """The steps of importance sampling, for the data sets of a `Laplace` at `index`.

    A `careful` one spends more values of R on its proposals and its ranking, and keeps most points near the bound.
    """

    def __init__(self, laplace: Laplace, index: Array, careful: bool = False) -> None:
        self._careful = careful
        self.view, self.index, self._mode = laplace.view, index, laplace.mode[index]
        self._objective = laplace.view.log_posterior(0, laplace.prior_power)
        # A search that found no peak leaves no axes.
        usable = np.linalg.slogdet(laplace.axes[index])[1] > -np.inf
        axes = np.where(usable[:, None, None], laplace.axes[index], np.eye(laplace.view.problem.size))
        #: The first follows the posterior; any others, a tail of R.
        self.proposals = [Proposal(self._mode.copy(), axes)]
        self._depth = np.full(len(index), _NEGLIGIBLE)

    def _log_posterior(self, points: Array, chosen: Array | slice = slice(None)) -> Array:
        flat = np.swapaxes(points, 1, 2).reshape(-1, points.shape[1])
        logs = self._objective(flat, np.repeat(self.index[chosen], points.shape[2]))[0].reshape(len(points), -1)
        return np.where(np.isfinite(logs), logs, -np.inf)

    def _log_odds(self, points: Array, chosen: Array | slice = slice(None)) -> Array:
        return self.view.log_odds(np.swapaxes(points, 1, 2), self.index[chosen])

    @cached_property
    def _cheap_odds(self) -> Callable[..., Array]:
        problem = self.view.problem
        if not needs_quadrature(problem.design):
            return self._log_odds
        return RoughOdds(self.proposals[0], self._log_odds, 3 if self._careful and problem.size <= 6 else 2)

    def _counted(self, points: Array, logs: Array, chosen: Array | slice = slice(None)) -> tuple[Array, Array]:
        """The points and their log weights, with the mode in place of those that count for nothing."""
        counts = logs > (logs.max(axis=1) - self._depth[chosen])[:, None]
        return np.where(counts[:, None], points, self._mode[chosen, :, None]), np.where(counts, logs, -np.inf)

    def _fitted(self, steps: Array, tilt: Callable[[Array, Array, Array], Array] | None = None) -> Proposal:
        """A proposal for the posterior, or for what `tilt` makes of its log weights."""
        first, active = self.proposals[0], np.arange(len(self.index))
        found = Proposal(first.centre.copy(), first.axes.copy())
        for _ in range(_MOST_ROUNDS):
            proposal = found.take(active)
            points = proposal.place(steps)
            logs = self._log_posterior(points, active) - proposal.log_density(steps)
            better, moved = proposal.refitted(steps, tilt(points, logs, active) if tilt else logs)
            found.centre[active], found.axes[active] = better.centre, better.axes
            active = active[moved > _SETTLED]
            if not len(active):
                break
        return found

    def adapt(self, uniforms: Array) -> None:
        """Fit the first proposal to the posterior."""
        self.proposals[0] = self._fitted(student_steps(uniforms.T))

    def aim(self, uniforms: Array) -> None:
        """Add a proposal for the rarer of R and 1 - R times the posterior, from which its mean comes."""
        central = np.nan_to_num(self._log_odds(self._mode[..., None])[:, 0])
        self._depth = _NEGLIGIBLE + np.minimum(np.abs(central), 600)
        rarer = np.where(central > 0, -1.0, 1.0)

        def tilt(points: Array, logs: Array, active: Array) -> Array:
            points, logs = self._counted(points, logs, active)
            log_odds = (self._log_odds if self._careful else self._cheap_odds)(points, active)
            return np.where(np.isnan(log_odds), -np.inf, logs + log_expit(rarer[active, None] * log_odds))

        self.proposals.append(self._fitted(student_steps(uniforms.T), tilt))

    def weigh(self, uniforms: Sequence[Array], repeats: int = 1) -> tuple[Array, Array]:
        """The points that each proposal makes of its own uniforms, repeat after repeat, and their log weights."""
        steps = [student_steps(own.T) for own in uniforms]
        placed = [one.place(own) for one, own in zip(self.proposals, steps, strict=True)]
        if len(placed) == 1:
            return placed[0], self._log_posterior(placed[0]) - self.proposals[0].log_density(steps[0])
        shape = placed[0].shape[:2]
        points = np.concatenate([own.reshape(*shape, repeats, -1) for own in placed], axis=3).reshape(*shape, -1)
        # Each point is weighed against the mixture of the proposals, whichever it came from.
        densities = [one.log_density(one.steps_to(points)) for one in self.proposals]
        return points, self._log_posterior(points) - reduce(np.logaddexp, densities) + np.log(len(densities))

    def _thinned(
        self, points: Array, weights: Array, thin: int, rng: np.random.Generator, repeats: int
    ) -> tuple[Array, Array]:
        """The places of the points that each repeat keeps, and their weights."""
        ranks, places, shares = self._cheap_odds(points), [], []
        for own in np.split(np.arange(weights.shape[1]), repeats):
            kept, share = thinned(ranks[:, own], weights[:, own], thin, rng, _FOCUS if self._careful else None)
            places.append(own[kept])
            shares.append(share)
        return np.hstack(places), np.hstack(shares)

    def finish(
        self, points: Array, logs: Array, thin: int, rng: np.random.Generator, repeats: int = 1
    ) -> WeightedBatch:
        """The weighed points as a result, with about one in `thin` kept of each of the `repeats`."""
        points, logs = self._counted(points, logs)
        top = logs.max(axis=1, keepdims=True)
        exists = np.isfinite(top[:, 0])
        weights = np.exp(np.where(exists[:, None], logs, 0) - np.where(exists[:, None], top, 0))
        evidence = top[:, 0] + np.log(weights.mean(axis=1))
        weights /= weights.sum(axis=1, keepdims=True)
        k, ess = pareto_k(weights), effective_size(weights)
        trusted = exists & (k <= LARGEST_K) & (ess >= max(_LEAST_ESS, _LEAST_SHARE * weights.shape[1]))
        if thin > 1:
            kept, weights = self._thinned(points, weights, thin, rng, repeats)
            points = np.take_along_axis(points, kept[:, None], axis=2)
        links = self.view.links(np.swapaxes(points, 1, 2), self.index)
        return WeightedBatch(self.view.problem.take(self.index), links, weights, evidence, k, ess, trusted)


def sample_weighted(
    problem: Problem,
    points: int | Array,
    rng: np.random.Generator,
    *,
    keep: int | None = None,
    rare_mean: bool = False,
) -> WeightedBatch:
    """Weighted points from the posterior of every data set in a problem.

    Parameters
    ----------
    problem : Problem
    points : int or array
        How many for each data set, a power of two; or the points of the unit cube to use, from `sobol_points`. To
        pair the draws of two problems place by place, give each its own columns of one such array: the same
        places of two separate sequences are far from independent.
    rng : numpy.random.Generator
    keep : int, optional
        Keep only this many points, a power of two, spread evenly over R. Where `needs_quadrature`, 256 of 2,048
        give a bound nearly as precise as all of them would. By default all are kept, and R isn't evaluated.
    rare_mean : bool
        Draw the second half of the points from the tail that the mean of a rare 1 - R, or R, comes from.
    """
    count = len(points) if isinstance(points, np.ndarray) else points
    pilots = max(256, 2 ** (32 * problem.size - 1).bit_length(), min(count // 4, 2048))
    thin, pieces, places = max(count // (keep or count), 1), [], []
    step = max(_POINTS_AT_ONCE // count, 1)
    for group in problem.groups():
        laplace = approximate(problem.take(group))
        proper = np.array([name is None for name in improper_directions(laplace)[0]])
        if len(group) == 1:
            laplace = replace(laplace, view=condensed(laplace.view, laplace.mode[0], laplace.axes[0]))
        for index in np.split(np.arange(len(group)), range(step, len(group), step)):
            # Errors that a whole batch shared wouldn't average out over a study's replications.
            uniforms = points if isinstance(points, np.ndarray) else sobol_points(count, problem.size, rng)
            sampler, pilot = Sampler(laplace, index), sobol_points(pilots, problem.size, rng)
            sampler.adapt(pilot)
            if rare_mean:
                sampler.aim(pilot[: len(pilot) // 2])
            weighed = sampler.weigh(np.split(uniforms, len(sampler.proposals)))
            pieces.append(sampler.finish(*weighed, thin, rng))
            pieces[-1].trusted[:] &= proper[index]
        places.append(group)
    return _joined(problem, pieces, np.argsort(np.concatenate(places)))


def _joined(problem: Problem, pieces: Sequence[WeightedBatch], order: Array) -> WeightedBatch:
    links = [np.concatenate(parts)[order] for parts in zip(*(piece.links for piece in pieces), strict=True)]
    names = ("weights", "log_evidence", "pareto_k", "ess", "trusted")
    return WeightedBatch(
        problem, links, *(np.concatenate([getattr(one, name) for one in pieces])[order] for name in names)
    )
