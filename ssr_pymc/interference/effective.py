"""One effective stress and one effective strength, which make any system a plain pair.

Each gives the chances that the system holds and fails when the other is at some value, and turns its own levels,
(log F, log S), into those of the distribution that it is made from.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import reduce
from typing import Any, Self

import numpy as np

from ssr_pymc.common.validation import Array
from ssr_pymc.families.external import CONSTANT
from ssr_pymc.interference.copulas import COPULAS
from ssr_pymc.interference.levels import LEAST, Pair, from_log, from_odds, log_complement, logs
from ssr_pymc.interference.redundancy import component_odds, system_odds
from ssr_pymc.interference.system import System
from ssr_pymc.known import Known

#: The sum, over some distributions, of the formula of this name at the values in question.
LogTail = Callable[[Sequence[Known], str], Array]
#: A truncation that keeps less than the exponential of this needs quantiles beyond the range of a float.
_DEEP = -300.0


def rows_of(values: Any, index: Array) -> Any:
    """Some entries of a vector, as a column; a scalar as it is."""
    return values[index, None] if np.ndim(values) else values


def under_copula(system: System, tails: Pair, other_levels: Pair) -> Pair:
    """One side's (F, S) at some value, given that the other side is at its levels (log F, log S)."""
    if not (system.copula and system.tau):
        return tails
    with np.errstate(all="ignore"):
        joined = COPULAS[system.copula].conditional(logs(*tails), other_levels, system.tau)
    is_certain = (tails[0] == 0) | (tails[1] == 0)
    return np.where(is_certain, tails[0], joined[0]), np.where(is_certain, tails[1], joined[1])


@dataclass(frozen=True)
class Effective:
    """What the two sides have in common."""

    system: System
    parts: tuple[Known, ...]
    #: For each part, the log of the probability that its truncation keeps.
    log_kept: tuple[Any, ...]

    def rows(self, index: Array) -> Self:
        """Some of a vector of parameter sets, as a column."""
        if not any(link.ndim for part in self.parts for link in part.links):
            return self
        parts = (Known.from_links(part.family, [rows_of(link, index) for link in part.links]) for part in self.parts)
        return replace(self, parts=tuple(parts), log_kept=tuple(rows_of(kept, index) for kept in self.log_kept))

    @property
    def is_changed(self) -> bool:
        """Whether the system changes the distribution of a part."""
        raise NotImplementedError

    def chances(self, log_tail: LogTail) -> Pair:
        """The chances that the system holds and that it fails, inside `span`."""
        raise NotImplementedError

    def tails(self, x: Any) -> Pair:
        """(F, S) at x."""
        raise NotImplementedError

    def base_levels(self, log_f: Array, log_s: Array) -> Pair:
        """The levels of its one part, at its own."""
        raise NotImplementedError

    def span(self) -> tuple[Any, Any]:
        """The values of the other side, outside which the outcome is certain."""
        raise NotImplementedError

    def quantile(self, log_f: Array, log_s: Array) -> Array:
        """The value at these levels, if it has one part."""
        with np.errstate(all="ignore"):
            return self.parts[0].quantile_from_logs(*self.base_levels(log_f, log_s))

    def landmarks(self, log_odds: Array) -> Array:
        """The quantiles at these log odds, if it has one part. A stress is taken on condition that there is one."""
        absent, present = self.tails(-np.inf)
        with np.errstate(all="ignore"):
            below, above = from_odds(log_odds)
        return self.quantile(*logs(absent + present * below, present * above))

    def last_start(self) -> Any:
        """The highest value at which the support of a part starts."""
        return reduce(np.maximum, (part.family.support_start(part.links) for part in self.parts))

    def _chances_at(self, x: Any) -> Pair:
        def log_tail(parts: Sequence[Known], formula: str) -> Any:
            return sum(getattr(part, formula)(x) for part in parts)

        with np.errstate(all="ignore"):
            return self.chances(log_tail)

    def _truncated(self, level: Array) -> Pair:
        """A level in the tail that truncation scales, and its complement, for the part."""
        kept = self.log_kept[0]
        scaled = np.maximum(level + kept, np.where(kept < _DEEP, -np.inf, np.log(LEAST)))
        return scaled, log_complement(scaled)

    def has_quantiles(self) -> Any:
        """Whether the part's quantile function reaches what the truncation keeps, for each set of parameters."""
        deep = self.log_kept[0] < _DEEP
        if deep is False or not deep.any():
            return True
        with np.errstate(all="ignore"):
            levels = np.asarray(-100.0), np.asarray(-np.exp(-100.0))
            found = np.min([self.tails(self.quantile(*levels[::order]))[order < 0] for order in (1, -1)], axis=0)
            middle = self.tails(self.quantile(np.log(0.5), np.log(0.5)))[0]
        return ~deep | ((found < 1e-6) & (abs(middle - 0.5) < 1e-6))


@dataclass(frozen=True)
class EffectiveStress(Effective):
    """The greatest stress that the system meets. Under `between`, the lower stress and the upper."""

    @classmethod
    def of(cls, stresses: Sequence[Known], system: System) -> "EffectiveStress":
        """The effective stress of these stresses."""
        limit = system.stress_limit
        return cls(system, tuple(stresses), tuple(0.0 if limit is None else one.log_cdf(limit) for one in stresses))

    @property
    def is_changed(self) -> bool:
        return (self.system.loads, self.system.mean_loads, self.system.stress_limit) != (1, None, None)

    def each(self) -> list["EffectiveStress"]:
        """What each stress would be on its own."""
        system = replace(self.system, between=False) if self.system.between else self.system
        return [EffectiveStress(system, (part,), (kept,)) for part, kept in zip(self.parts, self.log_kept, strict=True)]

    def _log_below(self, log_tail: LogTail, which: slice) -> Array:
        """The log of the chance that one load of each of these stresses, the fixed ones aside, is below the value."""
        random = [part for part in self.parts[which] if part.family != CONSTANT]
        log_g = log_tail(random, "log_cdf") if random else np.zeros(())
        return log_g if self.system.stress_limit is None else np.minimum(log_g - sum(self.log_kept[which]), 0)

    def chances(self, log_tail: LogTail) -> Pair:
        system = self.system
        if system.between:
            above_lower, below_lower = from_log(self._log_below(log_tail, slice(1)))
            if self.parts[1].family == CONSTANT:
                return above_lower, below_lower
            above_upper, below_upper = from_log(self._log_below(log_tail, slice(1, 2)))
            return above_lower * below_upper, below_lower + above_lower * above_upper
        is_single = len(self.parts) == 1 and self.parts[0].family != CONSTANT
        if is_single and not self.is_changed:
            return from_log(log_tail(self.parts, "log_survival"))[::-1]
        log_g = self._log_below(log_tail, slice(None))
        return from_log(system.loads * log_g if system.mean_loads is None else system.mean_loads * np.expm1(log_g))

    def _fixed(self) -> tuple[Any, Any]:
        """The values that fixed loads require the strength to lie between."""
        values: list[Any] = [part.links[0] if part.family == CONSTANT else None for part in self.parts]
        upper = values.pop() if self.system.between else None
        lower = reduce(np.maximum, (value for value in values if value is not None), -np.inf)
        return lower, np.inf if upper is None else upper

    def tails(self, x: Any) -> Pair:
        (holds, fails), (lower, upper) = self._chances_at(x), self._fixed()
        outside = (x < lower) | ((x >= upper) & self.system.between)
        return np.where(outside, 0.0, holds), np.where(outside, 1.0, fails)

    def span(self) -> tuple[Any, Any]:
        lower, upper = self._fixed()
        # A Poisson number of loads may be none, and then even the weakest unit holds.
        if self.system.mean_loads is None:
            lower = np.maximum(lower, (self.each()[0] if self.system.between else self).last_start())
        limit = np.inf if self.system.stress_limit is None else self.system.stress_limit
        return lower, np.maximum(np.minimum(upper, limit), lower)

    def base_levels(self, log_f: Array, log_s: Array) -> Pair:
        system = self.system
        if system.mean_loads is not None:
            exceeds = np.minimum(-log_f / system.mean_loads, 1)
            log_f, log_s = logs(1 - exceeds, exceeds)
        elif system.loads > 1:
            log_f = log_f / system.loads
            log_s = log_complement(log_f)
        return (log_f, log_s) if system.stress_limit is None else self._truncated(log_f)


@dataclass(frozen=True)
class EffectiveStrength(Effective):
    """The stress at which the system fails: the strength of the first component that it can't spare."""

    @classmethod
    def of(cls, strength: Known, system: System) -> "EffectiveStrength":
        """The effective strength of components that have this strength."""
        proof = system.proof_load
        return cls(system, (strength,), (0.0 if proof is None else strength.log_survival(proof),))

    @property
    def is_changed(self) -> bool:
        return self.system.components > 1 or self.system.proof_load is not None

    def chances(self, log_tail: LogTail) -> Pair:
        system = self.system
        if not self.is_changed:
            return from_log(log_tail(self.parts, "log_cdf"))[::-1]
        log_s = log_tail(self.parts, "log_survival")
        if system.proof_load is not None:
            log_s = np.minimum(log_s - self.log_kept[0], 0)
        if not system.spares:
            return from_log(system.components * log_s)
        odds = np.log(-np.expm1(log_s)) - log_s
        return from_odds(system_odds(system.spares, system.required)(np.atleast_1d(odds)).reshape(odds.shape))[::-1]

    def tails(self, x: Any) -> Pair:
        return self._chances_at(x)[::-1]

    def span(self) -> tuple[Any, Any]:
        proof = -np.inf if self.system.proof_load is None else self.system.proof_load
        return np.maximum(self.last_start(), proof), np.inf

    def base_levels(self, log_f: Array, log_s: Array) -> Pair:
        system = self.system
        if system.spares:
            odds = np.asarray(log_f - log_s)
            odds = component_odds(system.spares, system.required)(np.atleast_1d(odds)).reshape(odds.shape)
            log_f, log_s = logs(*from_odds(odds))
        elif system.components > 1:
            log_s = log_s / system.components
            log_f = log_complement(log_s)
        return (log_f, log_s) if system.proof_load is None else self._truncated(log_s)[::-1]
