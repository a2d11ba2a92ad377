"""The one form that every censoring scheme reduces to, for a batch of samples at once."""

from dataclasses import dataclass, field, fields
from typing import Any

import numpy as np

from ssr_pymc.common.validation import Array


def _no_rows() -> Array:
    return np.empty((1, 0))


@dataclass(frozen=True)
class Rows:
    """Samples as arrays of shape (samples, rows). A row may count no unit at all.

    At each of `x`, which is sorted, `failed` units failed and `survived` units were right-censored.
    `left_count` units failed below `left`, and `interval_count` between `lower` and `upper`.
    """

    x: Array
    failed: Array
    survived: Array
    left: Array = field(default_factory=_no_rows)
    left_count: Array = field(default_factory=_no_rows)
    lower: Array = field(default_factory=_no_rows)
    upper: Array = field(default_factory=_no_rows)
    interval_count: Array = field(default_factory=_no_rows)

    def __post_init__(self) -> None:
        size = len(self.x)
        for name in (column.name for column in fields(self)):
            values = np.asarray(getattr(self, name), dtype=float)
            object.__setattr__(self, name, np.broadcast_to(values, (size, values.shape[1])))

    def __len__(self) -> int:
        return len(self.x)

    def take(self, index: Any) -> "Rows":
        """The samples at `index`, an array or a slice."""
        return Rows(*(getattr(self, column.name)[index] for column in fields(self)))

    @property
    def width(self) -> int:
        """Rows per sample."""
        return self.x.shape[1] + self.left.shape[1] + self.lower.shape[1]

    @property
    def failures(self) -> Array:
        """Units seen exactly."""
        return self.failed.sum(axis=1)

    @property
    def events(self) -> Array:
        """Units known to have failed, exactly or not."""
        return self.failures + self.left_count.sum(axis=1) + self.interval_count.sum(axis=1)

    @property
    def units(self) -> Array:
        """All units."""
        return self.events + self.survived.sum(axis=1)

    @property
    def right_censored_only(self) -> bool:
        """Whether no unit is left- or interval-censored."""
        return not (self.left_count.any() or self.interval_count.any())

    @property
    def first_event(self) -> Array:
        """The least failure, left-censoring point or interval upper end: the bound on a threshold."""
        pairs = [(self.x, self.failed), (self.left, self.left_count), (self.upper, self.interval_count)]
        return np.min([np.min(x, axis=1, where=count > 0, initial=np.inf) for x, count in pairs], axis=0)

    def bounds(self, index: int = 0) -> tuple[Array, Array, Array]:
        """One sample as (lower, upper, count), with infinite open ends and equal ends for a failure."""
        x, left = self.x[index], self.left[index]
        lower = np.concatenate([x, x, np.full_like(left, -np.inf), self.lower[index]])
        upper = np.concatenate([x, np.full_like(x, np.inf), left, self.upper[index]])
        counts = (self.failed, self.survived, self.left_count, self.interval_count)
        count = np.concatenate([column[index] for column in counts])
        return lower[count > 0], upper[count > 0], count[count > 0].astype(np.int64)

    @classmethod
    def from_bounds(cls, lower: Array, upper: Array, count: Array) -> "Rows":
        """The inverse of `bounds`, for rows that are all distinct."""
        exact, right, left = lower == upper, np.isposinf(upper), np.isneginf(lower)
        point, between = exact | right, ~(exact | right | left)
        x, position = np.unique(lower[point], return_inverse=True)
        failed, survived = (np.bincount(position, (count * kind)[point], len(x)) for kind in (exact, right))
        columns = (
            x,
            failed,
            survived,
            upper[left],
            count[left],
            lower[between],
            upper[between],
            count[between],
        )
        return cls(*(column[None] for column in columns))
