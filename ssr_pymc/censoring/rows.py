"""The one form that every censoring scheme reduces to, for a batch of samples at once."""

from dataclasses import dataclass, field, fields, replace
from typing import Any

import numpy as np

from ssr_pymc.common.validation import Array

#: The columns that run over all the rows.
PER_ROW = ("floor", "ceiling", "batch", "covariates")


def unrepeated(column: Array) -> Array:
    """A column's first sample alone, if it is broadcast over all of them, as a fixed scheme's counts are."""
    return column[:1] if column.strides[0] == 0 else column


def _no_rows() -> Array:
    return np.empty((1, 0))


@dataclass(frozen=True)
class Rows:
    """Samples as arrays of shape (samples, rows). A row may count no unit at all.

    At each of `x`, which is sorted, `failed` units failed and `survived` units were right-censored.
    `left_count` units failed below `left`, and `interval_count` between `lower` and `upper`.

    The other columns have no rows unless they are used. They then run over all the rows: those of `x`, of `left`
    and of the intervals, in turn. A row's units could be seen only between `floor` and `ceiling`; `batch` numbers
    their batch from 0; and `covariates` has a last axis, of the columns in `Covariates.matrix`.
    """

    x: Array
    failed: Array
    survived: Array
    left: Array = field(default_factory=_no_rows)
    left_count: Array = field(default_factory=_no_rows)
    lower: Array = field(default_factory=_no_rows)
    upper: Array = field(default_factory=_no_rows)
    interval_count: Array = field(default_factory=_no_rows)
    floor: Array = field(default_factory=_no_rows)
    ceiling: Array = field(default_factory=_no_rows)
    batch: Array = field(default_factory=_no_rows)
    covariates: Array = field(default_factory=lambda: np.empty((1, 0, 0)))
    #: The scheme's `counts_failures`, as one column; none where that isn't known.
    counts_failures: Array = field(default_factory=_no_rows)

    def __post_init__(self) -> None:
        size = len(self.x)
        for name in (column.name for column in fields(self)):
            values = np.asarray(getattr(self, name), dtype=float)
            if values.flags.writeable or values.shape[:1] != (size,):
                values = np.broadcast_to(values, (size, *values.shape[1:]))
            object.__setattr__(self, name, values)

    def __len__(self) -> int:
        return len(self.x)

    def take(self, index: Any) -> "Rows":
        """The samples at `index`, an array or a slice."""
        return Rows(*(getattr(self, column.name)[index] for column in fields(self)))

    def under(self, counts_failures: bool | None) -> "Rows":
        """The rows, marked with their scheme's `counts_failures`."""
        return self if counts_failures is None else replace(self, counts_failures=np.array([[counts_failures]]))

    @property
    def has_gamma_exposure(self) -> bool:
        """Whether each test ended at a set number of failures, by its scheme's word or else by the look of it."""
        if self.counts_failures.size:
            return bool(self.counts_failures.all())
        withdrawn_between = np.any((self.survived > 0) & (self.failed == 0))
        return self.right_censored_only and not withdrawn_between and not self.is_truncated

    @property
    def width(self) -> int:
        """Rows per sample."""
        return self.x.shape[1] + self.left.shape[1] + self.lower.shape[1]

    def _total(self, counts: Array) -> Array:
        return unrepeated(counts).sum(axis=1) + np.zeros(len(self))

    @property
    def failures(self) -> Array:
        """Units seen exactly."""
        return self._total(self.failed)

    @property
    def events(self) -> Array:
        """Units known to have failed, exactly or not."""
        return self.failures + self._total(self.left_count) + self._total(self.interval_count)

    @property
    def units(self) -> Array:
        """All units."""
        return self.events + self._total(self.survived)

    @property
    def row_units(self) -> Array:
        """The units in each of all the rows."""
        return np.hstack([self.failed + self.survived, self.left_count, self.interval_count])

    @property
    def is_truncated(self) -> bool:
        """Whether any unit could be seen only above, or below, some value."""
        return bool(np.isfinite(self.floor).any() or np.isfinite(self.ceiling).any())

    @property
    def extras(self) -> list[str]:
        """What makes the units unlike one another, by name."""
        used = {"truncation": self.is_truncated, "covariates": self.covariates.size, "batches": self.batch.size}
        return [name for name, present in used.items() if present]

    @property
    def window(self) -> tuple[Array, Array]:
        """`floor` and `ceiling` for all the rows, infinite where they aren't used."""
        shape = (len(self), self.width)
        floor = self.floor if self.floor.size else np.full(shape, -np.inf)
        return floor, self.ceiling if self.ceiling.size else np.full(shape, np.inf)

    @property
    def right_censored_only(self) -> bool:
        """Whether no unit is left- or interval-censored."""
        return not (self.left_count.any() or self.interval_count.any())

    @property
    def first_event(self) -> Array:
        """The least failure, left-censoring point or interval upper end: the bound on a threshold."""
        pairs = [(self.x, self.failed), (self.left, self.left_count), (self.upper, self.interval_count)]
        return np.min([np.min(x, axis=1, where=count > 0, initial=np.inf) for x, count in pairs], axis=0)

    def residuals(self, shifts: Array, on_logs: bool) -> "Rows":
        """The rows, `moved_back` by the shifts of their covariates, and so without those."""
        return replace(self, covariates=np.empty((1, 0, 0))).moved_back(shifts, on_logs)

    def moved_back(self, shifts: Array, on_logs: bool) -> "Rows":
        """The rows with each one's shift taken off its values, or off their logs."""
        points, lefts = self.x.shape[1], self.x.shape[1] + self.left.shape[1]
        own = {"x": shifts[:, :points], "left": shifts[:, points:lefts], "lower": shifts[:, lefts:]}
        own |= {"upper": own["lower"]} | {name: shifts for name in ("floor", "ceiling") if getattr(self, name).size}
        columns: dict[str, Any] = {
            name: getattr(self, name) * np.exp(-shift) if on_logs else getattr(self, name) - shift
            for name, shift in own.items()
        }
        return replace(self, **columns).in_order()

    def in_order(self) -> "Rows":
        """The same rows with `x` sorted, and at a tie the failures first."""
        order = np.lexsort((self.failed == 0, self.x), axis=1)
        rest = np.broadcast_to(np.arange(order.shape[1], self.width), (len(self), self.width - order.shape[1]))
        samples, overall = np.arange(len(self))[:, None], np.hstack([order, rest])
        columns = {name: getattr(self, name)[samples, order] for name in ("x", "failed", "survived")}
        columns |= {name: getattr(self, name)[samples, overall] for name in PER_ROW if getattr(self, name).size}
        return replace(self, **columns)

    def _counts(self, index: int) -> Array:
        counts = (self.failed, self.survived, self.left_count, self.interval_count)
        return np.concatenate([column[index] for column in counts])

    def bounds(self, index: int = 0) -> tuple[Array, Array, Array]:
        """One sample as (lower, upper, count), with infinite open ends and equal ends for a failure."""
        x, left, count = self.x[index], self.left[index], self._counts(index)
        lower = np.concatenate([x, x, np.full_like(left, -np.inf), self.lower[index]])
        upper = np.concatenate([x, np.full_like(x, np.inf), left, self.upper[index]])
        return lower[count > 0], upper[count > 0], count[count > 0].astype(np.int64)

    def beside_bounds(self, name: str, index: int = 0) -> Array | None:
        """One of the columns `PER_ROW`, in the order of `bounds`; None if it isn't used."""
        column = getattr(self, name)[index]
        return np.concatenate([column[: self.x.shape[1]], column])[self._counts(index) > 0] if column.size else None

    @classmethod
    def from_bounds(cls, lower: Array, upper: Array, count: Array, **per_row: Array | None) -> "Rows":
        """The inverse of `bounds` and `beside_bounds`, for rows that are all distinct."""
        used = {name: column for name, column in per_row.items() if column is not None}
        exact, right, left = lower == upper, np.isposinf(upper), np.isneginf(lower)
        point, between = exact | right, ~(exact | right | left)
        # A failure and the survivors at its value share a row, unless anything else may tell them apart.
        x, position = (lower[point], np.arange(point.sum())) if used else np.unique(lower[point], return_inverse=True)
        failed, survived = (np.bincount(position, (count * kind)[point], len(x)) for kind in (exact, right))
        columns = (x, failed, survived, upper[left], count[left], lower[between], upper[between], count[between])
        others = {name: np.concatenate([one[point], one[left], one[between]])[None] for name, one in used.items()}
        rows = cls(*(column[None] for column in columns), **others)
        return rows.in_order() if used else rows
