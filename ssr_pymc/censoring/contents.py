"""What can be read from a sample: its units by kind, their counts, and the rows that estimators work on."""

import textwrap
from collections.abc import Mapping
from functools import cached_property
from typing import Any

import numpy as np

from ssr_pymc.censoring.covariates import Covariates
from ssr_pymc.censoring.rows import Rows
from ssr_pymc.censoring.schemes import Progressive, Scheme
from ssr_pymc.censoring.unit_columns import Units
from ssr_pymc.common.display import Card, Displayed, Table, counted
from ssr_pymc.common.validation import Array


class SampleContents(Displayed):
    """The base of `Sample`, which builds and checks what is held here."""

    lower: Array
    upper: Array
    count: Array
    truncated_below: Array | None
    truncated_above: Array | None
    batch: Array | None
    conditions: Mapping[str, Array]
    covariates: tuple[str, ...]
    #: The rows as they were given, and the same merged and sorted.
    given: Units
    distinct: Units
    #: How the conditions become columns of numbers; None without covariates.
    regression: Covariates | None
    scheme: Scheme | None
    label: str | None
    source: str | None

    @property
    def extras(self) -> list[str]:
        """Which of "truncation", "covariates" and "batches" the sample has."""
        truncated = self.truncated_below is not None or self.truncated_above is not None
        present = {"truncation": truncated, "covariates": self.covariates, "batches": self.batch is not None}
        return [name for name, has in present.items() if has]

    @property
    def batches(self) -> list[str]:
        """The batches' names, in the order in which `rows` numbers them."""
        return [] if self.batch is None else np.unique(self.batch).tolist()

    @property
    def batch_places(self) -> Array:
        """For each distinct row, its batch's place among `batches`. Without batches, all rows are in the first."""
        return np.zeros(len(self.count), dtype=int) if self.batch is None else np.searchsorted(self.batches, self.batch)

    @property
    def unit_rows(self) -> Array:
        """For each unit, in the order in which they were given, its place among the distinct rows."""
        return np.repeat(self.given.merged()[1], self.given.count)

    @property
    def n(self) -> int:
        """The number of units."""
        return int(self.count.sum())

    @property
    def failures(self) -> int:
        """The number of units seen exactly."""
        return int(self.count[self.lower == self.upper].sum())

    def _units(self, kind: Array, column: Array) -> Array:
        return np.repeat(column[kind], self.count[kind], axis=0)

    @property
    def values(self) -> Array:
        """The failures, sorted."""
        return self._units(self.lower == self.upper, self.lower)

    @property
    def right(self) -> Array:
        """The right-censored values, one per unit."""
        return self._units(np.isposinf(self.upper), self.lower)

    @property
    def left(self) -> Array:
        """The left-censored values, one per unit."""
        return self._units(np.isneginf(self.lower), self.upper)

    @property
    def interval(self) -> Array:
        """The (lower, upper) of each interval-censored unit."""
        between = np.isfinite(self.upper - self.lower) & (self.lower < self.upper)
        return self._units(between, np.column_stack([self.lower, self.upper]))

    @property
    def stops_at_failures(self) -> bool:
        """Whether units were only ever withdrawn at a failure, the test ending at one: Type-II or progressive."""
        rows = self.rows
        return not self.extras and rows.right_censored_only and bool(rows.failed.all())

    @property
    def removals(self) -> Array:
        """The units withdrawn at each failure of a complete, Type-II or progressive sample."""
        if isinstance(self.scheme, Progressive):
            return np.array(self.scheme.removals)
        if not self.stops_at_failures:
            raise ValueError("Only a sample that is censored at its failures has removals.")
        removals = np.zeros(self.failures, dtype=np.int64)
        removals[np.cumsum(self.rows.failed[0]).astype(int) - 1] = self.rows.survived[0]
        return removals

    @cached_property
    def rows(self) -> Rows:
        """The sample in the form that estimators work on."""
        rows = Rows.from_bounds(self.lower, self.upper, self.count, **self.row_columns())
        return rows.under(self.scheme.counts_failures if self.scheme else None)

    def row_columns(self) -> dict[str, Array | None]:
        """What each distinct row has beside its bounds, under the names that `Rows` gives it."""
        return {
            "floor": self.truncated_below,
            "ceiling": self.truncated_above,
            "batch": None if self.batch is None else self.batch_places,
            "covariates": self.regression.matrix(self.conditions) if self.regression else None,
        }

    def counts(self) -> dict[str, int]:
        """The number of units of each kind."""
        rows = self.rows
        columns = (rows.failed, rows.survived, rows.left_count, rows.interval_count)
        kinds = ("failed", "right-censored", "left-censored", "interval-censored")
        return {kind: int(column.sum()) for kind, column in zip(kinds, columns, strict=True)}

    def truncated_counts(self) -> dict[str, int]:
        """The number of units that are truncated "below" and "above", for the sides on which any is."""
        sides = {"below": self.truncated_below, "above": self.truncated_above}
        return {side: int(self.count[np.isfinite(ends)].sum()) for side, ends in sides.items() if ends is not None}

    def describe(self) -> str:
        """The counts in words, such as '69 units: 50 failed, 19 right-censored'."""
        parts = [f"{count:,} {kind}" for kind, count in self.counts().items() if count or kind == "failed"]
        clauses = [f"{counted(self.n, 'unit')}: {', '.join(parts if len(parts) > 1 else [*parts, '0 censored'])}"]
        clauses += [f"{count:,} truncated {side}" for side, count in self.truncated_counts().items()]
        if self.batches:
            clauses.append(f"{len(self.batches):,} batch{'es' if len(self.batches) > 1 else ''}")
        if self.covariates:
            clauses.append(f"covariates: {', '.join(self.covariates)}")
        return "; ".join(clauses)

    def card(self) -> Card:
        ends = np.r_[self.lower, self.upper]
        ends = ends[np.isfinite(ends)]
        scheme = textwrap.shorten(repr(self.scheme), 60, placeholder=" ...))") if self.scheme else "not stated"
        row = [self.label or "value", f"{ends.min():.6g}", f"{ends.max():.6g}", scheme]
        table = Table(["measured", "least", "greatest", "scheme"], [row])
        return Card(f"A sample of {self.describe()}.", [table], [self.source] if self.source else [])

    def __len__(self) -> int:
        return self.n

    def __eq__(self, other: object) -> bool:
        """Samples are equal when they show the same units, however they were written down."""
        return isinstance(other, SampleContents) and self._key() == other._key()

    def __hash__(self) -> int:
        return hash(self._key())

    def _key(self) -> tuple[Any, ...]:
        columns = {"count": self.count, **self.distinct.identifying()}
        entries = (tuple(one.tolist()) if one.dtype.kind == "U" else (one + 0.0).tobytes() for one in columns.values())
        return self.covariates, *columns, *entries

    def __setattr__(self, name: str, value: Any) -> None:
        raise AttributeError("A Sample is immutable. Make a new one.")

    def __delattr__(self, name: str) -> None:
        raise AttributeError("A Sample is immutable. Make a new one.")
