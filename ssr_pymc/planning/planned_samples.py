"""The samples of a planned test. A larger test of one replication holds the units of every smaller one."""

from dataclasses import dataclass, field
from functools import partial

import numpy as np

from ssr_pymc.censoring.rows import Rows
from ssr_pymc.censoring.schemes import InverseHazard, Scheme, UnitByUnit, hazards_of
from ssr_pymc.common.validation import Array
from ssr_pymc.planning.belief import Belief
from ssr_pymc.study.truth import SAMPLES, Truth, stream

#: The replications that share a stream of random numbers.
_BLOCK = 64
#: The keys of two streams beside a study's own.
DESIGNS, _SCHEMES = 2, 3


@dataclass(frozen=True, eq=False, kw_only=True)
class PlannedSamples(Truth):
    """A study's truth in which replication i tests the design `places[i]` of a `belief`, and adds `earlier` data."""

    belief: Belief
    places: Array
    #: A pilot's sample, by role.
    earlier: dict[int, Rows] = field(default_factory=dict)

    @property
    def width(self) -> int:
        return super().width + sum(rows.width for rows in self.earlier.values())

    def rows(self, seed: int, start: int, stop: int) -> list[Rows | None]:
        found = super().rows(seed, start, stop)
        for role, pilot in self.earlier.items():
            repeated, new = pilot.take(np.zeros(stop - start, dtype=int)), found[role]
            found[role] = repeated if new is None else pooled(repeated, new)
        return found

    def _rows(self, role: int, seed: int, start: int, stop: int) -> Rows:
        scheme, first = self.sampled[role], start - start % _BLOCK
        # Drawn unit after unit, the first units are the same however many follow.
        blocks = [
            stream(seed, SAMPLES, role, block // _BLOCK).standard_exponential((scheme.n, _BLOCK)).T
            for block in range(first, stop, _BLOCK)
        ]
        hazards = np.concatenate(blocks)[start - first : stop - first]
        inverse_hazard = partial(self._values, role, self.places[start:stop])
        rows = _tested(scheme, hazards, inverse_hazard, stream(seed, _SCHEMES, role, start))
        return rows.under(scheme.counts_failures)

    def _values(self, role: int, places: Array, hazards: Array) -> Array:
        values = np.empty(hazards.shape)
        for own, designs in self.belief.split(places):
            side = designs.sides[role]
            values[own] = (side[:, None] if side.shape else side).inverse_hazard(hazards[own])
        return values


def _tested(scheme: Scheme, hazards: Array, inverse_hazard: InverseHazard, rng: np.random.Generator) -> Rows:
    """What a scheme shows of units with these cumulative hazards."""
    if isinstance(scheme, UnitByUnit):
        return scheme.observe(inverse_hazard(hazards), rng)
    if type(scheme).simulate is not Scheme.simulate:
        # Records, ranked sets and adaptive tests draw their own units.
        return scheme.simulate(inverse_hazard, len(hazards), rng)
    # These spacings are standard exponentials again, and until a unit is withdrawn they give back the same units.
    spacings = np.diff(np.sort(hazards), prepend=0.0) * np.arange(scheme.n, 0, -1)
    removals = scheme.plan(len(hazards), rng)
    return scheme.record(inverse_hazard(hazards_of(spacings[:, : scheme.width], removals)), removals)


def pooled(first: Rows, second: Rows) -> Rows:
    """Each sample of `first` with the units of the same sample of `second`. Neither has covariates or batches."""
    names = ("x", "failed", "survived", "left", "left_count", "lower", "upper", "interval_count")
    columns = {name: np.hstack([getattr(first, name), getattr(second, name)]) for name in names}
    if first.is_truncated or second.is_truncated:
        for end, name in enumerate(("floor", "ceiling")):
            kinds = [
                np.split(rows.window[end], np.cumsum([rows.x.shape[1], rows.left.shape[1]]), axis=1)
                for rows in (first, second)
            ]
            columns[name] = np.hstack([part for pair in zip(*kinds, strict=True) for part in pair])
    return Rows(**columns).in_order()
