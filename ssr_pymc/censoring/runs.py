"""A test of units that aren't alike, as several runs of one scheme. Only the units within a run are alike."""

from dataclasses import dataclass, replace

import numpy as np

from ssr_pymc.censoring.rows import PER_ROW, Rows
from ssr_pymc.censoring.schemes import InverseHazard, Scheme
from ssr_pymc.common.validation import Array
from ssr_pymc.errors import NotApplicableError

_OBSERVED = ("x", "failed", "survived", "left", "left_count", "lower", "upper", "interval_count")


class UnlikeUnits(Scheme):
    """The base of the schemes whose units differ. A `Population` simulates them; one distribution can't."""

    @property
    def runs(self) -> "Runs":
        """The runs that make up the test."""
        raise NotImplementedError

    def simulate(self, inverse_hazard: InverseHazard, count: int, rng: np.random.Generator) -> Rows:
        raise TypeError("Units that aren't alike are drawn from a `Population`: see `Design.populations`.")


@dataclass(frozen=True, eq=False)
class Runs(UnlikeUnits):
    """`size` runs of the scheme `each`. The columns are those of `Rows`, with one entry for each run."""

    each: Scheme
    size: int
    floor: Array | None = None
    ceiling: Array | None = None
    batch: Array | None = None
    covariates: Array | None = None

    def __post_init__(self) -> None:
        object.__setattr__(self, "n", self.each.n * self.size)

    @property
    def runs(self) -> "Runs":
        return self

    @property
    def width(self) -> int:
        return self.each.width * self.size

    def joined(self, parts: Rows) -> Rows:
        """Whole tests, still in the order of the runs, from a batch that holds one test's runs after another's."""
        count, points, lefts = len(parts) // self.size, parts.x.shape[1], parts.x.shape[1] + parts.left.shape[1]

        def side_by_side(column: Array) -> Array:
            return column.reshape(count, self.size * column.shape[1], *column.shape[2:])

        columns = {name: side_by_side(getattr(parts, name)) for name in _OBSERVED}
        places = np.arange(self.size * parts.width).reshape(self.size, -1)
        order = np.concatenate([kind.ravel() for kind in np.split(places, [points, lefts], axis=1)])
        for name in PER_ROW:
            if getattr(self, name) is not None:
                columns[name] = getattr(self, name)[None, order // parts.width]
        rows = Rows(**columns)
        # A scheme may truncate its units further, as each record does the next.
        for name, tighter in (("floor", np.maximum), ("ceiling", np.minimum)):
            if getattr(parts, name).size:
                own = side_by_side(getattr(parts, name))[:, order]
                rows = replace(rows, **{name: tighter(own, columns.get(name, own))})
        self._check_censoring(rows)
        return rows

    def _check_censoring(self, rows: Rows) -> None:
        """A censored unit's open end would have to be closed at its truncation, which a scheme knows nothing of."""
        if self.floor is None and self.ceiling is None:
            return
        floor, ceiling = (column[:, : rows.x.shape[1]] for column in rows.window)
        if not rows.right_censored_only or np.any((rows.survived > 0) & (np.isfinite(ceiling) | (rows.x < floor))):
            raise NotApplicableError(
                f"The scheme {type(self.each).__name__} can't be simulated with this truncation. Units that are "
                "truncated below can only be right-censored, after they enter; and those truncated above not at all."
            )
