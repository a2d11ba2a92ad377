"""Designs that measure a unit for its rank: a record, the first failure in a group, or one of a ranked set."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ssr_pymc.censoring.rows import Rows
from ssr_pymc.censoring.schemes import InverseHazard, Scheme, WithRemovals
from ssr_pymc.common.display import counted
from ssr_pymc.common.limits import MAX_ROWS, check_limit
from ssr_pymc.common.validation import Array, count_vector, whole_number


@dataclass(frozen=True)
class FirstFailure(WithRemovals):
    """Groups of `group` units are each tested to a first failure; failure i withdraws `removals[i]` other groups."""

    removals: Sequence[int]
    group: int
    counts_failures = True

    def __post_init__(self) -> None:
        object.__setattr__(self, "group", whole_number("group", self.group))
        self._check_removals(units_each=self.group)

    def plan(self, count: int, rng: np.random.Generator) -> Array:
        # The groups are made at random, so this is a progressive test that withdraws their units.
        return (super().plan(count, rng) + 1) * self.group - 1


@dataclass(frozen=True)
class _Records(Scheme):
    m: int
    #: 1 where each record is higher than the one before, and -1 where it is lower.
    sign = 1

    def __post_init__(self) -> None:
        object.__setattr__(self, "n", whole_number("m", self.m))
        self._check_counts("m")
        check_limit("records", self.m, MAX_ROWS, "Check `m`.")

    def censor(self, values: Array, rng: np.random.Generator) -> Rows:
        """The first `m` records among the values, in the order in which they were given."""
        records = np.unique(np.maximum.accumulate(self.sign * values))
        if len(records) < self.m:
            raise ValueError(
                f"In the order given, the sample has only {counted(len(records), 'such record')}, but `m` is {self.m}."
            )
        return self.record(np.sort(self.sign * records[: self.m])[None], np.zeros((1, self.m)))


@dataclass(frozen=True)
class UpperRecords(_Records):
    """The first `m` values of a sequence that are each higher than all before."""

    counts_failures = True

    def simulate(self, inverse_hazard: InverseHazard, count: int, rng: np.random.Generator) -> Rows:
        hazards = np.cumsum(rng.standard_exponential((count, self.m)), axis=1)
        return self.record(inverse_hazard(hazards), np.zeros((1, self.m)))

    def record(self, failures: Array, removals: Array) -> Rows:
        before = np.hstack([np.full((len(failures), 1), -np.inf), failures[:, :-1]])
        return Rows(failures, np.ones_like(removals), removals, floor=before)


@dataclass(frozen=True)
class LowerRecords(_Records):
    """The first `m` values of a sequence that are each lower than all before."""

    counts_failures = False
    sign = -1

    def simulate(self, inverse_hazard: InverseHazard, count: int, rng: np.random.Generator) -> Rows:
        cdf = np.exp(-np.cumsum(rng.standard_exponential((count, self.m)), axis=1))[:, ::-1]
        return self.record(inverse_hazard(-np.log1p(-cdf)), np.zeros((1, self.m)))

    def record(self, failures: Array, removals: Array) -> Rows:
        before = np.hstack([failures[:, 1:], np.full((len(failures), 1), np.inf)])
        return Rows(failures, np.ones_like(removals), removals, ceiling=before)


class _RankedSets(Scheme):
    """Sets of `size` units are ranked without error, and one unit of each is measured."""

    size: int
    counts_failures = False

    def measured_ranks(self) -> Array:
        """The rank that is measured in each set; 1 is the smallest."""
        raise NotImplementedError

    @property
    def width(self) -> int:
        return self.n // self.size

    @property
    def units_per_point(self) -> int:
        return self.size

    def rows_of(self, values: Array, ranks: Array) -> Rows:
        """The measured `values` as failures, each with the rest of its set censored below and above it."""
        order = np.argsort(values, axis=1, kind="stable")
        x, ranks = np.take_along_axis(values, order, axis=1), ranks[order]
        return Rows(x, np.ones_like(x), self.size - ranks, x, ranks - 1)

    def bounds_of(self, rows: Rows) -> tuple[Array, Array, Array]:
        """Set after set, so that cross-validation can tell which units go together."""
        x, endless = rows.x[0], np.full(self.width, np.inf)
        columns = ([x, -endless, x], [x, x, endless], [rows.failed[0], rows.left_count[0], rows.survived[0]])
        lower, upper, count = (np.column_stack(three).ravel() for three in columns)
        return lower, upper, count

    def simulate(self, inverse_hazard: InverseHazard, count: int, rng: np.random.Generator) -> Rows:
        ranks, shape = self.measured_ranks(), (count, self.width)
        # The cdf at a rank is beta distributed, and its odds are a ratio of gammas.
        odds = rng.standard_gamma(ranks, shape) / rng.standard_gamma(self.size + 1 - ranks, shape)
        return self.rows_of(inverse_hazard(np.log1p(odds)), ranks)

    def apply(self, values: Array, rng: np.random.Generator) -> Rows:
        ranks, sets = self.measured_ranks(), np.sort(rng.permutation(values).reshape(-1, self.size), axis=1)
        return self.rows_of(sets[np.arange(len(ranks)), ranks - 1][None], ranks)


@dataclass(frozen=True)
class RankedSet(_RankedSets):
    """Each of `cycles` cycles ranks `size` sets of `size` units, and measures one unit of each rank."""

    size: int
    cycles: int

    def __post_init__(self) -> None:
        for name in ("size", "cycles"):
            object.__setattr__(self, name, whole_number(name, getattr(self, name)))
        object.__setattr__(self, "n", self.size**2 * self.cycles)
        self._check_counts("n")
        check_limit("ranked sets", self.width, MAX_ROWS, "Check `size` and `cycles`.")

    def measured_ranks(self) -> Array:
        return np.tile(np.arange(1, self.size + 1), self.cycles)


@dataclass(frozen=True)
class UnbalancedRankedSet(_RankedSets):
    """Sets of `size` units are ranked, and the unit of rank `ranks[i]` is measured in set i."""

    size: int
    ranks: Sequence[int]

    def __post_init__(self) -> None:
        size, ranks = whole_number("size", self.size), count_vector("ranks", self.ranks)
        for bad in ranks[(ranks < 1) | (ranks > size)][:1]:
            raise ValueError(f"`ranks` holds {bad}, but a rank runs from 1, the smallest, to `size`, which is {size}.")
        for name, value in {"size": size, "ranks": tuple(ranks.tolist()), "n": size * len(ranks)}.items():
            object.__setattr__(self, name, value)
        self._check_counts("n")

    def measured_ranks(self) -> Array:
        return np.array(self.ranks)


def ranked_set_scheme(size: int, ranks: Array) -> _RankedSets:
    """The scheme that measures these ranks."""
    scheme = UnbalancedRankedSet(size, np.sort(ranks).tolist())
    each = np.unique(ranks, return_counts=True)[1]
    return RankedSet(scheme.size, int(each[0])) if len(each) == scheme.size and np.ptp(each) == 0 else scheme
