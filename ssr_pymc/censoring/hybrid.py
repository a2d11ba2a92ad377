"""Tests that heed both a number of failures and a stopping value."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ssr_pymc.censoring.rows import Rows
from ssr_pymc.censoring.schemes import InverseHazard, Scheme, WithRemovals, hazards_of
from ssr_pymc.common.validation import Array


def _stopped(failures: Array, removals: Array, least: int, stop: float) -> Rows:
    """The test ends at `stop`, but not before `least` failures. All that is still on test survives there."""
    failed = (np.arange(failures.shape[1]) < least) | (failures <= stop)
    end = np.maximum(failures[:, [least - 1]], stop) if least else stop
    return Rows(np.where(failed, failures, end), failed, removals + ~failed)


@dataclass(frozen=True)
class HybridI(Scheme):
    """The test of `n` units ends at failure `m` or at the value `stop`, whichever comes first."""

    n: int
    m: int
    stop: float
    counts_failures = False

    def __post_init__(self) -> None:
        self._check_counts("m", "n")
        self._check_number("stop")

    @property
    def width(self) -> int:
        return self.m

    def record(self, failures: Array, removals: Array) -> Rows:
        return _stopped(failures, removals, 0, self.stop)


@dataclass(frozen=True)
class HybridII(Scheme):
    """The test of `n` units ends at failure `m` or at the value `stop`, whichever comes last."""

    n: int
    m: int
    stop: float
    counts_failures = False

    def __post_init__(self) -> None:
        self._check_counts("m", "n")
        self._check_number("stop")

    def record(self, failures: Array, removals: Array) -> Rows:
        return _stopped(failures, removals, self.m, self.stop)


@dataclass(frozen=True)
class GeneralizedHybrid(Scheme):
    """As `HybridI`, but the test goes on until at least `least` units have failed."""

    n: int
    least: int
    m: int
    stop: float
    counts_failures = False

    def __post_init__(self) -> None:
        self._check_counts("least", "m", "n")
        self._check_number("stop")

    @property
    def width(self) -> int:
        return self.m

    def record(self, failures: Array, removals: Array) -> Rows:
        return _stopped(failures, removals, self.least, self.stop)


@dataclass(frozen=True)
class ProgressiveHybrid(WithRemovals):
    """A progressive test that ends at the value `stop`, if its last failure hasn't come by then."""

    removals: Sequence[int]
    stop: float
    counts_failures = False

    def __post_init__(self) -> None:
        self._check_removals()
        self._check_number("stop")

    def record(self, failures: Array, removals: Array) -> Rows:
        return _stopped(failures, removals, 0, self.stop)


@dataclass(frozen=True)
class AdaptiveProgressive(WithRemovals):
    """A progressive test that, once past the value `stop`, withdraws no unit until its last failure."""

    removals: Sequence[int]
    stop: float
    counts_failures = True

    def __post_init__(self) -> None:
        self._check_removals()
        self._check_number("stop")

    def _adapted(self, failures: Array) -> Array:
        removals = np.where(failures <= self.stop, self.removals, 0)
        removals[:, -1] += self.n - self.width - removals.sum(axis=1)
        return removals

    def simulate(self, inverse_hazard: InverseHazard, count: int, rng: np.random.Generator) -> Rows:
        # The failures up to the first beyond `stop` are those of the test as planned, and they decide the removals.
        spacings = rng.standard_exponential((count, self.width))
        removals = self._adapted(inverse_hazard(hazards_of(spacings, self.plan(count, rng))))
        return self.record(inverse_hazard(hazards_of(spacings, removals)), removals)

    def apply(self, values: Array, rng: np.random.Generator) -> Rows:
        on_test, failures = values, np.empty((1, self.width))
        for place, planned in enumerate(self.removals):
            failures[0, place], on_test = on_test[0], on_test[1:]
            if failures[0, place] <= self.stop:
                on_test = np.delete(on_test, rng.choice(len(on_test), planned, replace=False))
        return self.record(failures, self._adapted(failures))
