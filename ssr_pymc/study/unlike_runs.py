"""The runs of a simulated test that differ in their conditions, batch or truncation, and the true effect of those."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from ssr_pymc.censoring.covariates import Covariates
from ssr_pymc.censoring.rows import PER_ROW, Rows
from ssr_pymc.censoring.runs import Runs
from ssr_pymc.censoring.sample import Sample
from ssr_pymc.censoring.schemes import Scheme
from ssr_pymc.censoring.unit_columns import Units, label_of
from ssr_pymc.common.display import counted
from ssr_pymc.common.limits import MAX_ROWS, check_limit
from ssr_pymc.common.validation import Array, finite_number, is_number, whole_number
from ssr_pymc.errors import unknown
from ssr_pymc.interference.new_batch import between_spread, within_spread
from ssr_pymc.known import Known
from ssr_pymc.model.population import Population
from ssr_pymc.model.shares import checked_share

#: The arguments that have an entry for each run, under the names that `Sample.from_bounds` takes.
_COLUMNS = ("truncated_below", "truncated_above")


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class TestMatrix:
    """How the runs of a `Study`'s test differ. The side's scheme is run once for each entry of the columns.

    Parameters
    ----------
    conditions : dict or DataFrame, optional
        Each run's test conditions, by heading. A column of text is a factor.
    slopes : dict
        The true slope of each term, labelled as in `Fit.slopes`: "temp", "log(length)", or "finish[rough]" for a
        level's difference from the alphabetically first. The estimators fit these terms.
    truncated_below, truncated_above : float or array-like, optional
        A run's units can be seen only above, or below, this value.
    batch : int or array-like, optional
        Each run's batch; or a number of batches, each of which is one run. The side's distribution is then that
        within an average batch, and the true R is for a unit from a new one.
    batch_share : float
        With `batch`: the true share of the variance that lies between batches, from 0 up to 1.

    Examples
    --------
    >>> TestMatrix(conditions={"length": [10, 20, 50]}, slopes={"log(length)": -0.2}).describe()
    '3 runs; slopes: log(length) -0.2'
    >>> TestMatrix(batch=5, batch_share=0.25).describe()
    '5 runs; 5 batches, with 25% of the variance between them'
    """

    # Its name isn't that of a test, whatever pytest thinks.
    __test__ = False

    conditions: Any = None
    slopes: Mapping[str, float] = field(default_factory=dict)
    truncated_below: Any = None
    truncated_above: Any = None
    batch: Any = None
    batch_share: float | None = None
    #: One row for each run; and how its conditions become columns of numbers.
    units: Units = field(init=False)
    regression: Covariates | None = field(init=False)

    def __post_init__(self) -> None:
        own = {name: getattr(self, name) for name in _COLUMNS} | {"batch": self._checked_batch()}
        by_heading = dict(self.conditions.items()) if hasattr(self.conditions, "items") else {}
        size = max(np.size(column) for column in [*own.values(), *by_heading.values()])
        # The runs hold no units yet, so there are no values to check against their truncation.
        units = Units(np.zeros(size), np.zeros(size), np.zeros(size, dtype=np.int64))
        units = units.with_columns(conditions=self.conditions, **own)
        if units.truncated_below is not None and units.truncated_above is not None:
            for run in np.flatnonzero(units.truncated_below >= units.truncated_above)[:1]:
                raise ValueError(
                    f"Run {run + 1} is truncated to nothing. Put `truncated_below` under `truncated_above`."
                )
        if not isinstance(self.slopes, Mapping):
            raise ValueError(f"`slopes` must be a dict by term, such as {{'temp': -0.01}}, but is {self.slopes!r}.")
        if len(units.identifying()) == 2:
            raise ValueError("This `TestMatrix` says nothing of the runs. Give `conditions`, `batch` or a truncation.")
        terms = [_term_of(label, units) for label in self.slopes]
        regression = Covariates(terms, units.conditions, np.ones(size)) if terms else None
        for heading in units.conditions:
            if regression is None or heading not in regression.tested:
                raise ValueError(f"The condition {heading!r} has no entry in `slopes`. Give one, 0 for no effect.")
        if regression:
            regression.check_estimable(regression.matrix(units.conditions), "simulated")
        vars(self).update(units=units, regression=regression, slopes=self._in_order(regression))

    def _checked_batch(self) -> Any:
        """Each run's batch."""
        if self.batch is None and self.batch_share is None:
            return None
        if self.batch is None or self.batch_share is None:
            raise ValueError("`batch` and `batch_share` go together, as in `batch=5, batch_share=0.25`. Give both.")
        vars(self)["batch_share"] = checked_share(finite_number("batch_share", self.batch_share))
        if is_number(self.batch):
            check_limit("batches", whole_number("batch", self.batch, 2), MAX_ROWS, "Simulate a smaller test.")
            return np.arange(1, int(self.batch) + 1)
        if len(set(map(label_of, np.ravel(self.batch).tolist()))) < 2:
            raise ValueError("`batch` names only one batch, which shows nothing of how batches differ. Give more.")
        return self.batch

    @property
    def batches(self) -> Array:
        """The batches' names, in the order in which a test numbers them."""
        return np.unique(() if self.units.batch is None else self.units.batch)

    def _in_order(self, regression: Covariates | None) -> dict[str, float]:
        labels = regression.labels if regression else []
        for label in self.slopes.keys() - set(labels):
            raise unknown("term in `slopes`", label, labels)
        for label in labels:
            if label not in self.slopes:
                raise ValueError(f"`slopes` has no entry for {label}. Give one, 0 for no effect.")
        return {label: finite_number(f"slopes[{label!r}]", self.slopes[label]) for label in labels}

    def runs(self, each: Scheme) -> Runs:
        """The whole test, of which `each` is one run."""
        units, regression = self.units, self.regression
        covariates = regression.matrix(units.conditions) if regression else None
        batch = None if units.batch is None else np.searchsorted(self.batches, units.batch)
        return Runs(each, len(units.count), units.truncated_below, units.truncated_above, batch, covariates)

    def batch_spread(self, within: Known) -> float | None:
        """The true standard deviation of the batches' effects, if there are any."""
        return None if self.batch_share is None else float(between_spread(within_spread(within), self.batch_share))

    def population(self, in_service: Known, at: Mapping[str, Any]) -> Population:
        """The units at every condition, given their distribution at the checked condition `at`."""
        spread = self.batch_spread(in_service)
        if self.regression is None:
            return Population(in_service, batch_spread=spread)
        slopes = np.array(list(self.slopes.values()))
        return Population(in_service.moved(-float(self.regression.row_at(at) @ slopes)), slopes, spread)

    def sample(self, rows: Rows) -> Sample:
        """The first of a batch of simulated tests."""
        floor, ceiling, numbers, columns = map(rows.beside_bounds, PER_ROW)
        batch = None if numbers is None else self.batches[numbers.astype(int)]
        sample = Sample.from_bounds(*rows.bounds(), truncated_below=floor, truncated_above=ceiling, batch=batch)
        if self.regression is None or columns is None:
            return sample
        # Each row's columns are a copy of its run's.
        places = {row.tobytes(): run for run, row in enumerate(self.regression.matrix(self.units.conditions))}
        conditions = self.units.take([places[row.tobytes()] for row in columns]).conditions
        return sample.with_columns(conditions=conditions, covariates=list(map(str, self.regression.terms)))

    def to_dict(self) -> dict[str, Any]:
        """The arguments that were given, as plain values."""
        conditions = {heading: column.tolist() for heading, column in self.units.conditions.items()}
        columns = {name: getattr(self.units, name) for name in _COLUMNS}
        regression = {"conditions": conditions, "slopes": dict(self.slopes)} if conditions else {}
        given = regression | {name: column.tolist() for name, column in columns.items() if column is not None}
        if self.units.batch is not None:
            given |= {"batch": self.units.batch.tolist(), "batch_share": self.batch_share}
        return given

    def describe(self) -> str:
        """The runs in words."""
        clauses = [counted(len(self.units.count), "run")]
        clauses += [name.replace("_", " ") for name in _COLUMNS if getattr(self.units, name) is not None]
        if self.batch_share is not None:
            clauses.append(
                f"{len(self.batches):,} batches, with {100 * self.batch_share:g}% of the variance between them"
            )
        if self.slopes:
            clauses.append("slopes: " + ", ".join(f"{label} {slope:.6g}" for label, slope in self.slopes.items()))
        return "; ".join(clauses)

    def __repr__(self) -> str:
        return f"TestMatrix({', '.join(f'{name}={value!r}' for name, value in self.to_dict().items())})"


def _term_of(label: Any, units: Units) -> Any:
    """A slope's term: its label, less the level of a factor."""
    for heading, column in units.conditions.items():
        if column.dtype.kind == "U" and str(label).startswith(f"{heading}["):
            return heading
    return label
