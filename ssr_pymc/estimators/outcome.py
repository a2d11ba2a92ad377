"""What an estimator gave for each data set of a batch."""

from dataclasses import dataclass, fields
from enum import IntEnum
from typing import Any

import numpy as np

from ssr_pymc.common.validation import Array

#: The rows of `Outcome.reliability`. The same rows of `Outcome.complement` hold 1 minus each.
ESTIMATE, LOWER, UPPER, BOUND = range(4)


class Status(IntEnum):
    """How a replication went. Checkpoints store these numbers, so none may ever change."""

    OK = 0
    UNCONVERGED = 1
    DOUBTFUL = 2
    NO_MLE = 10
    NO_EXPANSION = 11
    IMPROPER = 12
    UNDEFINED = 13
    OUTSIDE_SUPPORT = 14
    NOT_APPLICABLE = 15
    NO_POSTERIOR = 16
    TOO_FEW_RESAMPLES = 17


#: From this status on, a replication has no estimate.
FIRST_FAILURE = Status.NO_MLE

REASONS = {
    Status.UNCONVERGED: "the chains didn't converge",
    Status.DOUBTFUL: "a few extreme draws dominate the estimate, or the posterior may be improper",
    Status.NO_MLE: "the likelihood has no maximum",
    Status.NO_EXPANSION: "there is no smooth peak at which every prior has mass",
    Status.IMPROPER: "the posterior is improper",
    Status.UNDEFINED: "the estimate is undefined",
    Status.OUTSIDE_SUPPORT: "the sample has a value that the fitted family can't take",
    Status.NOT_APPLICABLE: "the method doesn't apply to the sample",
    Status.NO_POSTERIOR: "the priors have no mass where the sample needs it",
    Status.TOO_FEW_RESAMPLES: "fewer than half of the resamples have an MLE",
}


@dataclass(frozen=True)
class Outcome:
    """Arrays whose last axis runs over replications. NaN stands for what a replication didn't give."""

    reliability: Array
    #: At full precision, where R rounds to 1.
    complement: Array
    status: Array
    failed_resamples: Array

    @classmethod
    def blank(cls, count: int, status: Status = Status.OK) -> "Outcome":
        """Room for `count` replications."""
        values = np.full((2, 4, count), np.nan)
        return cls(values[0], values[1], np.full(count, status, dtype=np.int8), np.zeros(count, dtype=np.int32))

    def arrays(self) -> dict[str, Array]:
        """The arrays by name."""
        return {field.name: getattr(self, field.name) for field in fields(self)}

    def take(self, index: Any) -> "Outcome":
        """The replications at `index`."""
        return Outcome(**{name: values[..., index] for name, values in self.arrays().items()})

    def put(self, index: Any, other: "Outcome") -> None:
        """Overwrite the replications at `index`."""
        for name, values in self.arrays().items():
            values[..., index] = getattr(other, name)

    def set(self, rows: Any, reliability: Any, complement: Any, index: Any = slice(None)) -> None:
        """Record some `rows` on both sides."""
        self.reliability[rows, index], self.complement[rows, index] = reliability, complement

    def settle(self) -> "Outcome":
        """Make the statuses and the values agree: no estimate is a failure, and a failure has no values."""
        finite = np.isfinite(self.reliability[ESTIMATE]) & np.isfinite(self.complement[ESTIMATE])
        self.status[~finite & ~self.failed] = Status.UNDEFINED
        self.set(slice(None), np.nan, np.nan, self.failed)
        return self

    @property
    def failed(self) -> Array:
        """Which replications have no estimate."""
        return self.status >= FIRST_FAILURE

    def outside(self, row: int) -> Array:
        """Which values of a row lie outside [0, 1], by however little."""
        return (self.reliability[row] < 0) | (self.complement[row] < 0)


#: The rows that an interval and its bound fill.
LIMITS = slice(LOWER, BOUND + 1)


def levels(prob: float) -> Array:
    """The levels of the rows `LIMITS`, for limits with equal tails."""
    return np.array([(1 - prob) / 2, (1 + prob) / 2, 1 - prob])
