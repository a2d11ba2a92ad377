"""A test whose units are looked at only now and then."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ssr_pymc.censoring.rows import Rows
from ssr_pymc.censoring.schemes import UnitByUnit
from ssr_pymc.common.validation import Array, count_vector, finite_vector


@dataclass(frozen=True)
class Inspections(UnitByUnit):
    """`n` units are inspected at `times`, and each failure is known only to lie between two of those.

    At inspection i, `removals[i]` survivors are withdrawn, or as many as there are. The last one ends the test.
    """

    n: int
    times: Sequence[float]
    removals: Sequence[int] | None = None

    def __post_init__(self) -> None:
        self._check_counts("n")
        times = finite_vector("times", self.times)
        if not times.size or np.any(np.diff(times) <= 0):
            raise ValueError(f"`times` must hold at least one value, in increasing order, but is {times.tolist()}.")
        object.__setattr__(self, "times", tuple(times.tolist()))
        if self.removals is not None:
            removals = count_vector("removals", self.removals)
            if len(removals) not in (len(times) - 1, len(times)):
                raise ValueError(
                    f"`removals` has {len(removals)} entries, but there are {len(times)} inspections. "
                    "Give one count for each, 0 where none is withdrawn."
                )
            object.__setattr__(self, "removals", tuple(removals.tolist()))

    def observe(self, values: Array, rng: np.random.Generator) -> Rows:
        times, on_test = np.array([self.times]), np.ones(values.shape, dtype=bool)
        failed, survived = np.zeros((2, len(values), len(self.times)))
        planned = [*(self.removals or [0] * len(self.times))[: len(self.times) - 1], self.n]
        for place, (time, wanted) in enumerate(zip(self.times, planned, strict=True)):
            failed[:, place] = np.sum(on_test & (values <= time), axis=1)
            on_test &= values > time
            # The units come in random order, so the first survivors are a random choice.
            withdrawn = on_test & (np.cumsum(on_test, axis=1) <= wanted)
            survived[:, place] = withdrawn.sum(axis=1)
            on_test &= ~withdrawn
        x = np.broadcast_to(times, failed.shape)
        return Rows(x, np.zeros_like(x), survived, x[:, :1], failed[:, :1], x[:, :-1], x[:, 1:], failed[:, 1:])
