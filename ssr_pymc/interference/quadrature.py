"""R and 1 - R, each to relative accuracy, by integrating over one side's log odds z.

With v(z) the chance of failure when that side is at its quantile, 1 - R = ∫ v dσ(z) and R = ∫ (1 - v) dσ(z).
Both tails are on an equal footing in z, however heavy they are, and v is smoothest over the narrower side. A trapezoid
rule settles the smooth integrands; the rest go to adaptive panels that start from both sides' quantiles.
"""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from functools import lru_cache, partial

import numpy as np
import pytensor.tensor as pt
from scipy.special import log_expit

from ssr_pymc.common.validation import Array
from ssr_pymc.errors import warn
from ssr_pymc.families.base import Family
from ssr_pymc.families.external import CONSTANT
from ssr_pymc.interference.effective import Effective, EffectiveStrength, EffectiveStress, under_copula
from ssr_pymc.interference.levels import Pair, from_odds, logs, mass_between
from ssr_pymc.interference.rules import EDGES, adaptive, trapezoid
from ssr_pymc.interference.system import PLAIN, System
from ssr_pymc.known import Known
from ssr_pymc.symbolic.arrays import array_function
from ssr_pymc.symbolic.expression import ordered
from ssr_pymc.symbolic.lowering import lower
from ssr_pymc.symbolic.stable import Tensor

#: Few enough values at a time to stay in the processor's cache.
_VALUES_AT_ONCE = 2**15
#: The stress is the narrower side if, between these log odds of its own, the strength's rise by less than this.
PROBE, GENTLE_RISE = np.array([[-2.0, 2.0]]), 8.0
#: With less than this outside the span, the trapezoid rule runs over everything, at levels common to all parameters.
_NEGLIGIBLE = 1e-18
#: Two stresses are apart if some value is on the wrong side of each with no more than this chance.
_APART = 1e-7


@lru_cache(maxsize=512)
def _at_quantile(families: tuple[Family, ...], tail: str) -> Callable[..., Array]:
    """The summed log `tail` of the other families at the last one's quantile, from (log F, log S, all the links)."""

    def formula(log_f: Tensor, log_s: Tensor, *links: Tensor) -> Tensor:
        remaining = iter(links)
        values = [family.symbolic_values([next(remaining) for _ in family.parameters]) for family in families]
        x = families[-1].quantile(log_f, log_s, *values[-1])
        return sum(family.everywhere(tail, x, *own) for family, own in zip(families[:-1], values, strict=False))

    return array_function(formula, 2 + sum(len(family.parameters) for family in families))


@lru_cache(maxsize=512)
def has_explicit_quantile(family: Family) -> bool:
    """Whether its quantile is a formula, and not a search that costs as much as a far finer rule."""
    if family.guessed:
        return False
    quantile = family.quantile(*(pt.dscalar(str(place)) for place in range(2 + len(family.parameters))))
    names = [node.operation.name.lower() for node in ordered(lower([quantile])) if node.operation]
    return not any("gammainc" in name or name.startswith("call") for name in names)


class _Integral:
    """The integral over the `outer` side's levels of the `inner` side's chances.

    It runs only over the inner side's span, which moves the corners at its ends out to infinite z.
    """

    def __init__(self, outer: Effective, inner: Effective, size: int) -> None:
        self.outer, self.inner, self.system = outer, inner, outer.system
        self.over_stress = isinstance(outer, EffectiveStress)
        self.low, self.high = (self._tails(end, size) for end in inner.span())
        self.inside = mass_between(self.low, self.high)

    def _tails(self, x: Array, size: int) -> Pair:
        part = self.outer.parts[0]
        may_be_absent = self.over_stress and self.system.mean_loads is not None
        if isinstance(x, float) and x == np.inf:
            return np.ones(size), np.zeros(size)
        if np.less_equal(x, part.family.support_start(part.links)).all() and not may_be_absent:
            return np.zeros(size), np.ones(size)
        tails = np.empty((2, size))
        tails[0], tails[1] = self.outer.tails(x)
        return tails[0], tails[1]

    def _chances(self, levels: Pair, index: Array) -> Pair:
        outer, inner = self.outer.rows(index), self.inner.rows(index)
        base = outer.base_levels(*levels)

        def log_tail(parts: Sequence[Known], tail: str) -> Array:
            sides = [*parts, *outer.parts]
            function = _at_quantile(tuple(side.family for side in sides), tail)
            return function(*base, *(link for side in sides for link in side.links))

        return under_copula(self.system, inner.chances(log_tail), levels)

    def _everywhere(self, z: Array, index: Array) -> Array:
        """The integrand, where z is the log odds of the outer side."""
        return self._in_pieces((log_expit(z), log_expit(-z)), index, lambda levels, _: levels)

    def _in_span(self, z: Array, index: Array) -> Array:
        """The integrand, where z is the log odds of the outer side given that it lies in the span.

        It carries the certain outcomes too, so that a rule seeks no digits which they would swamp.
        """
        return self.with_the_certain(self._given_span(z, index), index[:, None])

    def _given_span(self, z: Array, index: Array) -> Array:
        def levels(shares: Pair, own: Array) -> Pair:
            inside = self.inside[own, None]
            return logs(self.low[0][own, None] + inside * shares[0], self.high[1][own, None] + inside * shares[1])

        return self._in_pieces(from_odds(z), index, levels)

    def _in_pieces(self, nodes: Pair, index: Array, levels: Callable[[Pair, Array], Pair]) -> Array:
        count, width = nodes[0].shape
        out, rows = np.empty((2, len(index), width)), max(_VALUES_AT_ONCE // width, 1)
        for start in range(0, len(index), rows):
            part = slice(start, start + rows)
            own = nodes if count == 1 else (nodes[0][part], nodes[1][part])
            out[0, part], out[1, part] = self._chances(levels(own, index[part]), index[part])
        return out

    def with_the_certain(self, in_span: Array, index: Array) -> Array:
        """(R, 1 - R), from their values given that the outer side lies in the span."""
        totals = in_span * self.inside[index]
        totals[0 if self.over_stress else 1] += self.low[0][index]
        totals[1 if self.system.between else 0] += self.high[1][index]
        return totals

    def by_trapezoid_if_gentle(self, index: Array) -> Array:
        """`by_trapezoid` where the integrand changes slowly; NaN elsewhere."""
        holds, fails = self._given_span(PROBE, index)
        gentle = abs(np.diff(np.log(holds) - np.log(fails))[:, 0]) < GENTLE_RISE
        totals = np.full((2, len(index)), np.nan)
        totals[:, gentle] = self.by_trapezoid(index[gentle])
        return totals

    def by_trapezoid(self, index: Array, is_patient: bool = True) -> Array:
        """(R, 1 - R); NaN where the rule doesn't settle."""
        totals, outside = np.empty((2, len(index))), self.low[0][index] + self.high[1][index]
        corner = np.zeros(len(index))
        if not self.over_stress and (self.system.between or self.system.mean_loads):
            # Only these leave the start of a stress's support inside the span.
            corner = mass_between(self.low, self._tails(self.inner.last_start(), len(self.inside)))[index]
        has_fixed_load = any(part.family == CONSTANT for part in self.inner.parts)
        whole = (outside < _NEGLIGIBLE) & (not has_fixed_load)
        if whole.all():
            return trapezoid(self._everywhere, index, outside + corner, is_patient)
        if whole.any():
            totals[:, whole] = trapezoid(self._everywhere, index[whole], (outside + corner)[whole], is_patient)
        totals[:, ~whole] = trapezoid(self._in_span, index[~whole], corner[~whole], is_patient)
        return totals

    def by_panels(self, index: Array) -> Array:
        """(R, 1 - R), from panels between a fixed ladder of z and the same ladder of the inner side's quantiles."""
        outer, inner = self.outer.rows(index), self.inner.rows(index)
        low, high = ((end[0][index, None], end[1][index, None]) for end in (self.low, self.high))
        ladder = np.r_[-np.inf, EDGES[1:-1], np.inf]
        edges = [np.broadcast_to(EDGES, (len(index), len(EDGES)))]
        for side in inner.each() if isinstance(inner, EffectiveStress) else [inner]:
            tails = outer.tails(side.quantile(log_expit(ladder), log_expit(-ladder)))
            z = np.log(mass_between(low, tails)) - np.log(mass_between(tails, high))
            edges.append(np.clip(np.nan_to_num(z), EDGES[0], EDGES[-1]))
        is_monotone = not (self.system.between or self.system.copula)
        return adaptive(self._in_span, index, np.sort(np.hstack(edges)), is_monotone)


def integrate(stresses: Sequence[Known], strength: Known, size: int, system: System = PLAIN) -> Array:
    """(R, 1 - R), of shape (2, size), for finite parameters that are scalars or vectors of that size."""
    stress, part = EffectiveStress.of(stresses, system), EffectiveStrength.of(strength, system)
    totals = np.full((2, size), np.nan)
    # Certain outcomes have infinite logs, and both branches of a choice are computed.
    with np.errstate(all="ignore"):
        if strength.family == CONSTANT:
            totals[0], totals[1] = stress.tails(strength.links[0])
        else:
            if system.between:
                _fill_if_apart(totals, stress, part)
            _fill(totals, stress, part)
    if np.isnan(totals).any() and not np.all(part.has_quantiles()):
        warn(
            f"R can't be computed for some parameter values, under which fewer than 1e-130 of the units survive "
            f"the `proof_load` of {system.proof_load:g}. Check its unit."
        )
    return totals


def _fill_if_apart(totals: Array, stress: EffectiveStress, strength: EffectiveStrength) -> None:
    """Where the lower stress hardly ever exceeds the upper, add the two ways of failing, which are simple integrals."""
    (lower, upper), alone = stress.each(), np.full((2, *totals.shape), np.nan)
    is_apart = upper.tails(lower.quantile(np.log1p(-_APART), np.log(_APART)))[0] < _APART
    if not np.any(is_apart):
        return
    for own, side in zip(alone, (lower, upper), strict=True):
        _fill(own, side, replace(strength, system=side.system))
    fails = alone[0, 1] + alone[1, 0]
    # A small R would lose its digits in the subtraction.
    totals[:] = np.where(is_apart & (fails < 0.9), [1 - fails, fails], np.nan)


def _fill(totals: Array, stress: EffectiveStress, strength: EffectiveStrength) -> None:
    """Fill `totals` by the cheapest rule that settles each set of parameters."""
    if not np.isnan(totals[0]).any():
        return
    for rule, allowed, at_once in _attempts(stress, strength, totals.shape[1]):
        index = np.flatnonzero(np.isnan(totals[0]) & allowed)
        for start in range(0, len(index), at_once):
            totals[:, index[start : start + at_once]] = rule(index[start : start + at_once])
        if not np.isnan(totals[0]).any():
            return


def _attempts(
    stress: EffectiveStress, strength: EffectiveStrength, size: int
) -> Iterator[tuple[Callable[[Array], Array], Array, int]]:
    """The rules to try in turn, each with the parameter sets that it suits and how many it takes at once."""
    families = [part.family for part in stress.parts]
    over_strength, reachable = _Integral(strength, stress, size), strength.has_quantiles()
    is_certain = (over_strength.inside == 0) | all(family == CONSTANT for family in families)
    if is_certain.any():
        yield partial(over_strength.with_the_certain, np.array([[1.0], [0.0]])), is_certain, size

    has_one_stress = len(families) == 1 and not stress.system.copula
    # A first try over the strength is dear under truncation, and seldom settles under the greatest of many loads.
    system = stress.system
    tries_first = (system.proof_load, system.stress_limit) == (None, None) and (system.mean_loads or system.loads) < 100
    if all(family.smooth or family == CONSTANT for family in families):
        can_swap = has_one_stress and strength.parts[0].family.smooth
        swaps_early = can_swap and has_explicit_quantile(families[0])
        if tries_first or not swaps_early:
            yield partial(over_strength.by_trapezoid, is_patient=not swaps_early), reachable, 2048
        if can_swap and not families[0].guessed:
            yield _Integral(stress, strength, size).by_trapezoid_if_gentle, stress.has_quantiles(), 2048
        if swaps_early:
            yield over_strength.by_trapezoid, reachable, 2048
    yield over_strength.by_panels, reachable, 256
    if has_one_stress:
        yield _Integral(stress, strength, size).by_panels, stress.has_quantiles(), 256
