"""What a plan takes to be true: a guess, or a pilot's posterior, from which each simulated test draws its own truth."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property, partial

import numpy as np
from scipy.optimize.elementwise import bracket_root, find_root

from ssr_pymc.bayes.weighted import WeightedDraws
from ssr_pymc.common.validation import Array
from ssr_pymc.interference.reliability import log_odds
from ssr_pymc.interference.system import System
from ssr_pymc.known import Known

#: The designs that just miss a target are made from this share of a posterior: the draws that lie nearest to it.
_NEAREST = 0.05
_FAR = 700.0


@dataclass(frozen=True)
class Designs:
    """Designs of the same families: each role's distribution, with an entry for each or one for all."""

    sides: tuple[Known, ...]
    log_odds: Array
    weights: Array

    def take(self, index: Array) -> "Designs":
        """The designs at `index`."""
        return Designs(tuple(_at(side, index) for side in self.sides), self.log_odds[index], self.weights[index])


def _at(side: Known, index: Array) -> Known:
    return side[index] if side.shape else side


@dataclass(frozen=True)
class Belief:
    """Designs whose weights add up to 1. An average over families has one part for each choice of them."""

    parts: tuple[Designs, ...]
    system: System

    @classmethod
    def guessed(cls, sides: Sequence[Known], system: System) -> "Belief":
        """One design, held for certain."""
        return cls((Designs(tuple(sides), np.atleast_1d(log_odds(sides[:-1], sides[-1], system)), np.ones(1)),), system)

    @cached_property
    def law(self) -> WeightedDraws:
        """The true log odds of R."""
        points = np.concatenate([part.log_odds for part in self.parts])
        return WeightedDraws(points, np.concatenate([part.weights for part in self.parts]))

    @property
    def is_guess(self) -> bool:
        """Whether there is only one design."""
        return len(self.law.points) == 1

    @property
    def example(self) -> tuple[Known, ...]:
        """The sides of one design."""
        return tuple(side[0] if side.shape else side for side in self.parts[0].sides)

    def chance_above(self, target: float) -> float:
        """The weight of the designs whose log odds are above `target`."""
        return min(float(self.law.weights[self.law.points > target].sum()), 1.0)

    def drawn(self, count: int, rng: np.random.Generator) -> Array:
        """The place of each simulated test's design, among those of all the parts."""
        return self.law.resampled((count,), rng)

    def split(self, places: Array) -> Iterator[tuple[Array, Designs]]:
        """For each part that holds any of these places: which they are, and their designs."""
        start = 0
        for part in self.parts:
            own = (places >= start) & (places < start + len(part.weights))
            if own.any():
                yield own, part.take(places[own] - start)
            start += len(part.weights)

    def just_missing(self, target: float, held: Sequence[str]) -> "Belief | None":
        """The designs nearest to the log odds `target`, with their strengths moved onto it; None if none can be.

        The parameters in `held` stay as they are, since the analysis takes them to be known or shared.
        """
        order = np.argsort(np.abs(self.law.points - target))
        nearest = order[: np.searchsorted(np.cumsum(self.law.weights[order]), _NEAREST) + 1]
        moved = [_moved_onto(part, target, held, self.system) for _, part in self.split(nearest)]
        parts = [part for part in moved if part is not None]
        total = sum(part.weights.sum() for part in parts)
        if not total:
            return None
        return Belief(tuple(replace(part, weights=part.weights / total) for part in parts), self.system)


Move = Callable[[Known, Array], Known]


def _moves(strength: Known, held: Sequence[str]) -> list[Move]:
    """Ways to weaken a strength. The best moves it whole; but an analysis must still find it in its own family."""
    family = strength.family
    own: list[Move] = [partial(_with_link_moved, place) for place, name in enumerate(family.names) if name not in held]
    if family.moves_with is not None and family.moves_with not in held:
        return [_moved_whole, *own]
    return [*own, _moved_whole]


def _moved_whole(strength: Known, spreads: Array) -> Known:
    low, high = (strength.quantile(level) for level in (0.25, 0.75))
    return strength.moved(spreads * (np.log(high / low) if strength.family.positive else high - low))


def _with_link_moved(place: int, strength: Known, step: Array) -> Known:
    links = [link + step if other == place else link for other, link in enumerate(strength.links)]
    return Known.from_links(strength.family, links)


def _moved_onto(designs: Designs, target: float, held: Sequence[str], system: System) -> Designs | None:
    def excess(move: Move, step: Array, index: Array) -> Array:
        *stresses, strength = (_at(side, index.astype(int)) for side in designs.sides)
        with np.errstate(all="ignore"):
            return np.clip(log_odds(stresses, move(strength, step), system), -_FAR, _FAR) - target

    everything = np.arange(len(designs.weights), dtype=float)
    for move in _moves(designs.sides[-1], held):
        function = partial(excess, move)
        ends = bracket_root(function, -0.25, 0.25, args=(everything,), maxiter=12)
        root = find_root(function, ends.bracket, args=(everything,), tolerances={"fatol": 1e-6})
        # R may jump past the target, as where a proof load comes to exceed the stress.
        found = np.flatnonzero(ends.success & (np.abs(root.f_x) < 1e-3))
        if designs.weights[found].sum() > designs.weights.sum() / 2:
            kept = designs.take(found)
            sides = (*kept.sides[:-1], move(kept.sides[-1], root.x[found]))
            return Designs(sides, np.full(len(found), target), kept.weights)
    return None
