"""How a test is run. A scheme plans its removals, then records what the failures would show."""

from collections.abc import Callable, Sequence
from dataclasses import asdict, dataclass
from itertools import pairwise
from typing import Any, ClassVar, TypeAlias

import numpy as np

from ssr_pymc.censoring.rows import Rows
from ssr_pymc.common.limits import MAX_ROWS, MAX_UNITS, check_limit
from ssr_pymc.common.validation import Array, count_vector, finite_number, whole_number

#: Maps cumulative hazards, -log S, to values.
InverseHazard: TypeAlias = Callable[[Array], Array]


def hazards_of(spacings: Array, removals: Array) -> Array:
    """The cumulative hazards at a progressive test's failures, from standard exponential `spacings`."""
    at_risk = np.cumsum(removals[:, ::-1] + 1, axis=1)[:, ::-1]
    return np.cumsum(spacings / at_risk, axis=1)


class Scheme:
    """The base of all censoring schemes, each on `n` units."""

    n: int
    #: Whether it ends at a set number of failures, so that the total hazard on test is gamma distributed. The exact
    #: interval and the UMVUE need that. None leaves it to be judged from the rows.
    counts_failures: ClassVar[bool | None] = None

    @property
    def units_per_point(self) -> int:
        """How many consecutive units are seen as one, and are left out together in cross-validation."""
        return 1

    @property
    def is_storable(self) -> bool:
        """Whether `to_dict` says all of it, and can be read back without the user's code."""
        return type(self).__module__.startswith("ssr_pymc.")

    @property
    def width(self) -> int:
        """The number of failures that are simulated for one sample."""
        return self.n

    def plan(self, count: int, rng: np.random.Generator) -> Array:
        """Units removed at each failure, of shape (count, width), or (1, width) if they aren't random."""
        removals = np.zeros((1, self.width))
        removals[0, -1] = self.n - self.width
        return removals

    def record(self, failures: Array, removals: Array) -> Rows:
        """What is written down, given the sorted failures."""
        return Rows(failures, np.ones((1, self.width)), removals)

    def simulate(self, inverse_hazard: InverseHazard, count: int, rng: np.random.Generator) -> Rows:
        """`count` samples, by Balakrishnan and Sandhu's algorithm."""
        check_limit("failures in a simulated sample", self.width, MAX_ROWS, "Simulate a smaller test.")
        removals = self.plan(count, rng)
        hazards = hazards_of(rng.standard_exponential((count, self.width)), removals)
        return self.record(inverse_hazard(hazards), removals)

    def censor(self, values: Array, rng: np.random.Generator) -> Rows:
        """`apply`, for the values of a complete sample in the order in which they were given."""
        if len(values) != self.n:
            raise ValueError(f"The scheme is for {self.n} units, but the sample has {len(values)}. Make them equal.")
        return self.apply(np.sort(values), rng)

    def apply(self, values: Array, rng: np.random.Generator) -> Rows:
        """What this test would have shown of units whose sorted `values` are all known."""
        removals = self.plan(1, rng)
        on_test, failures, start = values, [], 0
        for stop in [*np.flatnonzero(removals[0, :-1]) + 1, self.width]:
            failures.append(on_test[: stop - start])
            on_test, start = on_test[stop - start :], stop
            withdrawn = rng.choice(len(on_test), int(removals[0, stop - 1]), replace=False)
            on_test = np.delete(on_test, withdrawn)
        return self.record(np.concatenate(failures)[None], removals)

    def bounds_of(self, rows: Rows) -> tuple[Array, Array, Array]:
        """The first of its samples as (lower, upper, count), in the order that a `Sample` is to keep."""
        return rows.bounds()

    def to_dict(self) -> dict[str, Any]:
        """Plain values that `scheme_from_dict` reads."""
        return {"kind": type(self).__name__, **asdict(self)}  # type: ignore[call-overload]

    def _check_number(self, name: str) -> None:
        object.__setattr__(self, name, finite_number(name, getattr(self, name)))

    def _check_counts(self, *names: str) -> None:
        """Make the named fields ints, and check that they don't decrease."""
        for name in names:
            object.__setattr__(self, name, whole_number(name, getattr(self, name)))
        check_limit("units", self.n, MAX_UNITS, "Check `n`.")
        for smaller, larger in pairwise(names):
            if getattr(self, smaller) > getattr(self, larger):
                raise ValueError(
                    f"`{smaller}` is {getattr(self, smaller)}, but `{larger}` is only {getattr(self, larger)}. "
                    f"`{smaller}` can't exceed `{larger}`."
                )


class UnitByUnit(Scheme):
    """The base of schemes that look at every unit's value, rather than at the failures in order."""

    counts_failures = False

    def observe(self, values: Array, rng: np.random.Generator) -> Rows:
        """What is written down of each row of `values`, which are in random order."""
        raise NotImplementedError

    def simulate(self, inverse_hazard: InverseHazard, count: int, rng: np.random.Generator) -> Rows:
        check_limit("units in a simulated sample", self.n, MAX_ROWS, "Simulate a smaller test.")
        return self.observe(inverse_hazard(rng.standard_exponential((count, self.n))), rng)

    def apply(self, values: Array, rng: np.random.Generator) -> Rows:
        return self.observe(rng.permutation(values)[None], rng)


class WithRemovals(Scheme):
    """The base of schemes that state what is withdrawn at each failure."""

    removals: Sequence[int]

    def _check_removals(self, units_each: int = 1) -> None:
        removals = count_vector("removals", self.removals)
        if not removals.size:
            raise ValueError("`removals` is empty. Give one count per failure, 0 where none was removed.")
        object.__setattr__(self, "removals", tuple(removals.tolist()))
        object.__setattr__(self, "n", (sum(self.removals) + len(removals)) * units_each)
        self._check_counts("n")

    @property
    def width(self) -> int:
        return len(self.removals)

    def plan(self, count: int, rng: np.random.Generator) -> Array:
        return np.array([self.removals], dtype=float)


@dataclass(frozen=True)
class Complete(Scheme):
    """All `n` units are tested to failure."""

    n: int

    def __post_init__(self) -> None:
        self._check_counts("n")


@dataclass(frozen=True)
class TypeI(Scheme):
    """The test of `n` units ends at the value `stop`."""

    n: int
    stop: float
    counts_failures = False

    def __post_init__(self) -> None:
        self._check_counts("n")
        self._check_number("stop")

    def record(self, failures: Array, removals: Array) -> Rows:
        return Rows(np.minimum(failures, self.stop), failures <= self.stop, failures > self.stop)


@dataclass(frozen=True)
class _StopsAtFailure(Scheme):
    n: int
    m: int

    def __post_init__(self) -> None:
        self._check_counts("m", "n")

    @property
    def width(self) -> int:
        return self.m


@dataclass(frozen=True)
class TypeII(_StopsAtFailure):
    """The test of `n` units ends at failure number `m`."""


@dataclass(frozen=True)
class DoublyTypeII(Scheme):
    """Of `n` units, the failures of ranks `first` to `last` are seen; 1 is the smallest."""

    n: int
    first: int
    last: int

    def __post_init__(self) -> None:
        self._check_counts("first", "last", "n")

    @property
    def width(self) -> int:
        return self.last

    def record(self, failures: Array, removals: Array) -> Rows:
        unseen = self.first - 1
        seen = failures[:, unseen:]
        left = seen[:, : min(unseen, 1)]
        return Rows(seen, np.ones_like(seen), removals[:, unseen:], left, np.full_like(left, unseen))


@dataclass(frozen=True)
class Progressive(WithRemovals):
    """Progressive Type-II: `removals[i]` surviving units are withdrawn at failure i."""

    removals: Sequence[int]

    def __post_init__(self) -> None:
        self._check_removals()


@dataclass(frozen=True)
class _RandomRemovals(_StopsAtFailure):
    def _remove(self, spare: Array, rng: np.random.Generator) -> Array:
        raise NotImplementedError

    def plan(self, count: int, rng: np.random.Generator) -> Array:
        removals = np.zeros((count, self.m))
        spare = np.full(count, self.n - self.m)
        for failure in range(self.m - 1):
            removals[:, failure] = removed = self._remove(spare, rng)
            spare -= removed
        removals[:, -1] = spare
        return removals


@dataclass(frozen=True)
class UniformRemovals(_RandomRemovals):
    """`m` failures of `n`; each removal is drawn evenly from 0 to the units that can be spared."""

    def _remove(self, spare: Array, rng: np.random.Generator) -> Array:
        return rng.integers(spare + 1)


@dataclass(frozen=True)
class BinomialRemovals(_RandomRemovals):
    """`m` failures of `n`; at each, every unit that can be spared is removed with probability `p`."""

    p: float

    def __post_init__(self) -> None:
        super().__post_init__()
        self._check_number("p")
        if not 0 <= self.p <= 1:
            raise ValueError(f"`p` is {self.p:g}, but a removal probability lies between 0 and 1.")

    def _remove(self, spare: Array, rng: np.random.Generator) -> Array:
        return rng.binomial(spare, self.p)


def check_scheme(scheme: Any, name: str = "scheme") -> Scheme:
    """`scheme` itself, or an error that says what a scheme is."""
    if not isinstance(scheme, Scheme):
        raise ValueError(f"`{name}` is {scheme!r}. Give one of `ssr.schemes`, such as `Complete(30)`.")
    return scheme
