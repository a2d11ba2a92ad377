"""The average over families, for a batch of data sets: the families' weights, and weighted points of R.

The sides share no parameter, so each is fitted alone under each of its candidates. A point of the mixture then takes
one family and one draw from every side, and the product of their weights.
"""

import math
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from ssr_pymc.averaging.candidates import Candidates
from ssr_pymc.averaging.side_fit import SideFit, fit_side
from ssr_pymc.bayes.precise import REPEATS
from ssr_pymc.bayes.proposals import sobol_points
from ssr_pymc.bayes.sampling import Settings
from ssr_pymc.bayes.weighted import WeightedDraws
from ssr_pymc.censoring.rows import Rows
from ssr_pymc.common.validation import Array
from ssr_pymc.model.problem import Problem

#: A weight goes as the penalized likelihood to this power. At 1, a sample that hides its family's long tail
#: gives that family too little weight for the bound to hold.
TEMPER = 0.4
#: This share of the points is spread evenly over the families, so that each has enough for a bound of its own.
_EVEN_SHARE = 0.25
#: The chains for a sample of a batch that importance sampling can't follow.
_IN_A_BATCH = Settings("importance", 500, 300, 4, 0)

#: By role, a fit under each of its candidates.
Fits = Mapping[int, Sequence[SideFit]]


def family_weights(scores: Array, temper: float = TEMPER) -> Array:
    """The weights of the families whose scores run along the last axis; all 0 if none could be fitted.

    Examples
    --------
    >>> family_weights(np.array([0.0, -np.log(9), -np.inf]), temper=0.5).round(2).tolist()
    [0.75, 0.25, 0.0]
    """
    best = scores.max(axis=-1, keepdims=True)
    support = np.exp(temper * (scores - np.where(np.isfinite(best), best, 0)))
    return support / np.maximum(support.sum(axis=-1, keepdims=True), 1)


@dataclass(frozen=True)
class MixedSide:
    """One side's part in every point."""

    #: Of shape (data sets, families).
    scores: Array
    weights: Array
    #: Of shape (data sets, points): each point's family, and its weight among that family's points, times their number.
    choice: Array
    density: Array
    #: Of shape (slots, data sets, points), with as many slots as the largest family has.
    links: Array

    def take(self, places: Any) -> "MixedSide":
        """The points at `places` of every data set."""
        choice, density, links = (one[..., places] for one in (self.choice, self.density, self.links))
        return MixedSide(self.scores, self.weights, choice, density, links)


@dataclass(frozen=True)
class Mixture:
    """Each data set's points, in `REPEATS` runs, one after another, which are independent for a single data set."""

    candidates: Candidates
    sides: Mapping[int, MixedSide]

    @property
    def shape(self) -> tuple[int, ...]:
        """The numbers of data sets and of points."""
        return next(iter(self.sides.values())).choice.shape

    @property
    def fitted(self) -> Array:
        """Which data sets have a family for every side."""
        return np.all([side.weights.any(axis=1) for side in self.sides.values()], axis=0)

    def groups(self) -> Iterator[tuple[tuple[int, ...], Array]]:
        """Each choice of families that any point has, and those points' places among all, data set after data set."""
        sizes = [side.scores.shape[1] for side in self.sides.values()]
        places = np.flatnonzero(np.repeat(self.fitted, self.shape[1]))
        codes = np.ravel_multi_index([side.choice.ravel()[places] for side in self.sides.values()], sizes)
        order = np.argsort(codes, kind="stable")
        found, starts = np.unique(codes[order], return_index=True)
        for code, own in zip(found, np.split(places[order], starts[1:]), strict=False):
            yield tuple(map(int, np.unravel_index(code, sizes))), own

    def links(self, choice: Sequence[int], places: Array) -> list[Array]:
        """The links of a group's points, in the order of its design's slots."""
        links = []
        for (role, side), place in zip(self.sides.items(), choice, strict=True):
            size = len(self.candidates.sides[role][place].slots)
            links += list(side.links.reshape(len(side.links), -1)[:size, places])
        return links

    @cached_property
    def log_odds(self) -> Array:
        """R's log odds at every point."""
        log_odds = np.full(self.shape, np.nan)
        for choice, places in self.groups():
            log_odds.flat[places] = self.candidates.design(choice).log_odds(self.links(choice, places))
        return log_odds

    def point_weights(self, weights: Mapping[int, Array] | None = None) -> Array:
        """The points' weights. Any role in `weights` has those weights of its families, in place of its own."""
        product = np.ones(self.shape)
        for role, side in self.sides.items():
            own = np.broadcast_to((weights or {}).get(role, side.weights), side.scores.shape)
            product *= np.take_along_axis(own, side.choice, axis=1) * side.density
        return product / np.maximum(product.sum(axis=1, keepdims=True), 1e-300)

    @cached_property
    def law(self) -> WeightedDraws:
        """The posteriors of R's log odds, for `inverse_cdf` and `hpd_log_odds`."""
        return WeightedDraws(self.log_odds, self.point_weights())

    @property
    def trusted(self) -> Array:
        """Where this is False, the other values mean nothing: no family suits a side, or R is beyond computing."""
        return self.fitted & ~np.any(np.isnan(self.log_odds) & (self.law.weights > 0), axis=1)

    def bound(self, prob: float = 0.95) -> Array:
        """The log odds that each R exceeds with probability `prob`."""
        return self.law.inverse_cdf(1 - prob)


def fit_sides(
    candidates: Candidates,
    rows: Mapping[int, Rows],
    points: int,
    rng: np.random.Generator,
    settings: Settings = _IN_A_BATCH,
    progress: Callable[[float], None] | None = None,
) -> dict[int, list[SideFit]]:
    """Every side's fit under each of its candidates, with draws that can be paired place by place."""
    widths = {role: max(len(design.slots) for design in designs) for role, designs in candidates.sides.items()}
    # Only a single data set reports its Monte Carlo error. For a batch, one long sequence is the more precise.
    repeats = REPEATS if len(next(iter(rows.values()))) == 1 else 1
    uniforms, start = sobol_points(points, sum(widths.values()), rng, repeats), 0
    fits: dict[int, list[SideFit]] = {role: [] for role in candidates.sides}
    for role, designs in candidates.sides.items():
        for design in designs:
            own, wanted = (
                uniforms[:, start : start + len(design.slots)],
                ~candidates.passed_over(role, design, rows[role])[0],
            )
            fits[role].append(fit_side(Problem(design, [None, rows[role]]), wanted, own, settings, rng))
            if progress:
                progress(sum(map(len, fits.values())) / (1 + sum(map(len, candidates.sides.values()))))
        start += widths[role]
    return fits


def mix(candidates: Candidates, fits: Fits, points: int, rng: np.random.Generator) -> Mixture:
    """The mixture of the fits, as this many points for each data set."""
    each, sides = points // REPEATS, {}
    run, within = np.divmod(np.arange(points), each)
    # Each run is cut into a stretch for each of one side's families, and each stretch again for the next side's.
    # A stretch of a Sobol sequence is spread as evenly as the whole.
    position = ((within + rng.random(REPEATS)[run]) / each)[None]
    for role, own in reversed(list(fits.items())):
        scores = np.stack([fit.score for fit in own], axis=1)
        shares = (1 - _EVEN_SHARE) * family_weights(scores) + _EVEN_SHARE * _even(scores)
        ends = np.cumsum(shares, axis=1)
        choice = np.sum(position[..., None] >= ends[:, None, :-1] / ends[:, None, -1:], axis=2)
        share = np.take_along_axis(shares, choice, axis=1)
        position = np.clip((position - np.take_along_axis(ends, choice, axis=1)) / share + 1, 0, math.nextafter(1, 0))
        drawn = own[0].weights.shape[1] // REPEATS
        sides[role] = _side(own, scores, choice, run * drawn + within % drawn)
    return Mixture(candidates, dict(sorted(sides.items())))


def _even(scores: Array) -> Array:
    """Equal shares for the families that could be fitted; or for all, if none could."""
    usable = np.isfinite(scores) | ~np.isfinite(scores).any(axis=1, keepdims=True)
    return usable / usable.sum(axis=1, keepdims=True)


def _side(fits: Sequence[SideFit], scores: Array, choice: Array, places: Array) -> MixedSide:
    """The side whose points are the draws at `places` of the chosen fits."""
    links, density = np.zeros((max(len(fit.links) for fit in fits), *choice.shape)), np.zeros(choice.shape)
    for family, fit in enumerate(fits):
        item, point = np.nonzero(choice == family)
        weights = fit.weights[item, places[point]]
        links[: len(fit.links), item, point] = fit.links[:, item, places[point]]
        density[item, point] = choice.shape[1] * weights / np.maximum(np.bincount(item, weights)[item], 1e-300)
    return MixedSide(scores, family_weights(scores), choice, density, links)


def average_batch(candidates: Candidates, rows: Mapping[int, Rows], points: int, rng: np.random.Generator) -> Mixture:
    """The average over families for every data set of a batch, given each fitted role's samples.

    `points` is a power of two, at least 256. Its `bound`, `law` and `trusted` are read like a `WeightedBatch`'s.
    """
    return mix(candidates, fit_sides(candidates, rows, max(points // 2, 256), rng), points, rng)
