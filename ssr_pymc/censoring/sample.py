"""What a test showed, and each way to state it."""

from typing import Any

import numpy as np

from ssr_pymc.censoring.contents import SampleContents
from ssr_pymc.censoring.covariates import Covariates
from ssr_pymc.censoring.design_checks import (
    check_ranks,
    failure_values,
    progressive_columns,
    ranked_columns,
    record_values,
)
from ssr_pymc.censoring.ranked_units import FirstFailure, LowerRecords, UpperRecords, ranked_set_scheme
from ssr_pymc.censoring.rows import Rows
from ssr_pymc.censoring.schemes import Complete, DoublyTypeII, Progressive, Scheme, TypeII, check_scheme
from ssr_pymc.censoring.unit_columns import Units, check_ends
from ssr_pymc.common.limits import MAX_ROWS, MAX_UNITS, check_limit
from ssr_pymc.common.validation import Array, Seed, as_floats, count_vector, finite_vector, generator


class Sample(SampleContents):
    """An immutable sample of failures and censored units.

    Parameters
    ----------
    values : array-like
        The failures: values seen exactly. A `scipy.stats.CensoredData` is a whole sample.
    right, left : array-like, optional
        Units known only to lie above, or below, these values.
    interval : list of (lower, upper), optional
        Units known only to lie between two values. Equal ends are a failure.

    Attributes
    ----------
    lower, upper, count : ndarray
        The distinct rows. An open end is infinite, and a failure has equal ends.
    truncated_below, truncated_above, batch : ndarray or None
        Each row's truncation and batch, if the sample has any.
    conditions : dict
        Each row's test conditions, by heading.
    covariates : tuple of str
        The terms of those conditions that shift the values.
    scheme : Scheme or None
        How the test was run, if that is known. The bootstrap repeats it.
    label, source : str or None
        What was measured, and where the sample came from.

    Examples
    --------
    >>> sample = Sample([412, 431, 455], right=[500, 500])
    >>> sample.n, sample.failures
    (5, 3)
    """

    def __init__(self, values: Any = (), right: Any = None, left: Any = None, interval: Any = None) -> None:
        if is_censored_data(values) and right is None and left is None and interval is None:
            # SciPy offers no other way to read one.
            values, right, left, interval = values._uncensored, values._right, values._left, values._interval
        exact = finite_vector("values", values)
        above = finite_vector("right", () if right is None else right)
        below = finite_vector("left", () if left is None else left)
        between = as_floats("interval", () if interval is None else interval)
        if between.size and (between.ndim != 2 or between.shape[1] != 2):
            raise ValueError(
                f"`interval` has shape {between.shape}. Give a list of pairs, such as [(460, 480), (480, 500)]."
            )
        between = between.reshape(-1, 2)
        check_ends("interval", between[:, 0], between[:, 1])
        lower = np.concatenate([exact, above, np.full_like(below, -np.inf), between[:, 0]])
        upper = np.concatenate([exact, np.full_like(above, np.inf), below, between[:, 1]])
        self._store(Units(lower, upper, np.ones(len(lower), dtype=np.int64)), (), None, None, None)

    def _store(self, given: Units, covariates: Any, scheme: Scheme | None, label: Any, source: Any) -> None:
        if not given.count.any():
            raise ValueError("The sample is empty. Give at least one failure or censored unit.")
        check_limit("units", given.count.sum(dtype=float), MAX_UNITS, "Check the counts.")
        given = given.take(given.count > 0)
        distinct = given.merged()[0]
        check_limit("distinct rows", len(distinct.count), MAX_ROWS, "Round the values, so that equal ones share a row.")
        terms = [covariates] if isinstance(covariates, str) else list(covariates)
        regression = Covariates(terms, distinct.conditions, distinct.count) if terms else None
        if scheme is None and len(given.identifying()) == 2 and np.all(given.lower == given.upper):
            scheme = Complete(int(given.count.sum()))
        vars(self).update(vars(distinct), given=given, distinct=distinct, regression=regression)
        vars(self).update(covariates=tuple(map(str, regression.terms)) if regression else ())
        vars(self).update(scheme=scheme, label=label, source=source)

    @classmethod
    def from_bounds(
        cls,
        lower: Any,
        upper: Any,
        count: Any = None,
        *,
        truncated_below: Any = None,
        truncated_above: Any = None,
        batch: Any = None,
        conditions: Any = None,
        covariates: Any = None,
        scheme: Scheme | None = None,
        label: str | None = None,
        source: str | None = None,
    ) -> "Sample":
        """A sample from rows of (lower, upper, count); an open end is infinite, and equal ends are a failure.

        Parameters
        ----------
        lower, upper, count : array-like
        truncated_below, truncated_above : float or array-like, optional
            A unit could be seen only above, or below, this value; as when it entered the test late.
        batch : array-like, optional
            The name of each row's batch.
        conditions : dict or DataFrame, optional
            Each row's test conditions, by heading. A column of text is a factor.
        covariates : list of str, optional
            The terms that shift the values: a heading, `log(x)`, `1/x` or `arrhenius(x)`. By default, every condition.

        Examples
        --------
        >>> Sample.from_bounds([7, 9], [7, float("inf")], [1, 1_000_000]).n
        1000001
        """
        low, high = np.atleast_1d(as_floats("lower", lower)), np.atleast_1d(as_floats("upper", upper))
        counts = count_vector("count", np.ones(len(low)) if count is None else count)
        if not low.shape == high.shape == counts.shape:
            raise ValueError(
                f"`lower`, `upper` and `count` have shapes {low.shape}, {high.shape} and {counts.shape}. "
                "Give one of each per row."
            )
        check_ends("the rows", low, high)
        if scheme is not None and check_scheme(scheme).n != counts.sum():
            raise ValueError(f"The scheme is for {scheme.n} units, but the rows count {counts.sum()}.")
        units = Units(low, high, counts).with_columns(truncated_below, truncated_above, batch, conditions)
        return cls._of(units, list(units.conditions) if covariates is None else covariates, scheme, label, source)

    @classmethod
    def _of(cls, given: Units, covariates: Any, scheme: Scheme | None, label: Any, source: Any) -> "Sample":
        sample = cls.__new__(cls)
        sample._store(given, covariates, scheme, label, source)
        return sample

    @classmethod
    def from_rows(cls, rows: Rows, scheme: Scheme, label: str | None = None) -> "Sample":
        """The first sample of a simulated batch."""
        floor, ceiling = rows.beside_bounds("floor"), rows.beside_bounds("ceiling")
        return cls.from_bounds(
            *scheme.bounds_of(rows), truncated_below=floor, truncated_above=ceiling, scheme=scheme, label=label
        )

    def with_columns(
        self,
        *,
        truncated_below: Any = None,
        truncated_above: Any = None,
        batch: Any = None,
        conditions: Any = None,
        covariates: Any = None,
    ) -> "Sample":
        """The same units with these arguments of `from_bounds`, one entry for each row as it was given.

        Examples
        --------
        >>> Sample([412, 431, 388], right=[500]).with_columns(conditions={"temp": [20, 20, 80, 20]}).describe()
        '4 units: 3 failed, 1 right-censored; covariates: temp'
        """
        units = self.given.with_columns(truncated_below, truncated_above, batch, conditions)
        added = [name for name in units.conditions if name not in self.conditions]
        # A scheme repeats a test of like units, which these may no longer be.
        scheme = self.scheme if units.identifying().keys() == self.given.identifying().keys() else None
        terms = [*self.covariates, *added] if covariates is None else covariates
        return self._of(units, terms, scheme, self.label, self.source)

    @classmethod
    def progressive(cls, values: Any, removals: Any) -> "Sample":
        """A progressive Type-II sample: `removals[i]` units were withdrawn at the failure `values[i]`.

        Examples
        --------
        >>> Sample.progressive([0.19, 0.78, 0.96], [0, 0, 3]).n
        6
        """
        failures, removed = progressive_columns(values, removals)
        return cls._recorded(failures, Progressive(removed))

    @classmethod
    def first_failure(cls, values: Any, removals: Any, group: int) -> "Sample":
        """The first failures of groups of `group` units; `removals[i]` other groups were withdrawn at `values[i]`.

        Examples
        --------
        >>> Sample.first_failure([0.19, 0.78], [1, 0], group=4).describe()
        '12 units: 2 failed, 10 right-censored'
        """
        failures, removed = progressive_columns(values, removals)
        return cls._recorded(failures, FirstFailure(removed, group))

    @classmethod
    def records(cls, values: Any, kind: str = "upper") -> "Sample":
        """Successive "upper" or "lower" records. Each is truncated at the one before.

        Examples
        --------
        >>> Sample.records([3.1, 4.0, 6.2]).truncated_below
        array([-inf,  3.1,  4. ])
        """
        records = record_values(values, kind)
        return cls._recorded(np.sort(records), (UpperRecords if kind == "upper" else LowerRecords)(len(records)))

    @classmethod
    def ranked_set(cls, values: Any, ranks: Any, size: int) -> "Sample":
        """One unit from each of some sets of `size`, which were ranked without error; rank 1 is the smallest.

        Examples
        --------
        >>> Sample.ranked_set([4.1, 5.0, 6.3], [1, 2, 3], size=3).describe()
        '9 units: 3 failed, 3 right-censored, 3 left-censored'
        """
        measured, places = ranked_columns(values, ranks)
        scheme = ranked_set_scheme(size, places)
        return cls.from_rows(scheme.rows_of(measured[None], places), scheme)

    @classmethod
    def _recorded(cls, failures: Array, scheme: Scheme) -> "Sample":
        """Sorted failures under a scheme whose removals aren't random."""
        return cls.from_rows(scheme.record(failures[None], scheme.plan(1, generator(0))), scheme)

    @classmethod
    def type_ii(cls, values: Any, n: int) -> "Sample":
        """The first failures of `n` units; the rest outlasted the last of them."""
        failures = failure_values(values)
        check_ranks(len(failures), n, 1)
        return cls._from_ranks(failures, TypeII(n, len(failures)), 1)

    @classmethod
    def doubly_type_ii(cls, values: Any, n: int, first: int) -> "Sample":
        """Consecutive failures of `n` units, starting at rank `first`; 1 is the smallest."""
        failures = failure_values(values)
        check_ranks(len(failures), n, first)
        return cls._from_ranks(failures, DoublyTypeII(n, first, first + len(failures) - 1), int(first))

    @classmethod
    def _from_ranks(cls, failures: Array, scheme: Scheme, first: int) -> "Sample":
        lower, upper = np.r_[failures, -np.inf, failures.max()], np.r_[failures, failures.min(), np.inf]
        count = np.r_[np.ones(len(failures)), first - 1, scheme.n - scheme.width]
        return cls.from_bounds(lower, upper, count, scheme=scheme)

    @classmethod
    def from_frame(cls, frame: Any, **options: Any) -> "Sample":
        """A sample from a DataFrame, with the options of `read_sample`: `value`, `where`, `failed` and so on.

        Examples
        --------
        >>> Sample.from_frame({"hours": [410, 500], "failed": [1, 0], "count": [1, 9]}).describe()
        '10 units: 1 failed, 9 right-censored'
        """
        from ssr_pymc.censoring.from_table import read_frame

        return read_frame(cls, frame, options)

    def censor(self, scheme: Scheme, random_seed: Seed = None) -> "Sample":
        """What a test under `scheme` would have shown of this complete sample's units.

        Examples
        --------
        >>> Sample([3, 1, 4, 2]).censor(TypeII(4, 2)).values
        array([1., 2.])
        """
        if self.failures != self.n or self.extras:
            raise ValueError(f"Only a complete sample of like units can be censored, and this has {self.describe()}.")
        rows = check_scheme(scheme).censor(np.repeat(self.given.lower, self.given.count), generator(random_seed))
        return Sample.from_rows(rows, scheme, self.label)

    def named(self, label: str | None = None, source: str | None = None) -> "Sample":
        """The same sample, with what was measured and where it came from."""
        sample = Sample.__new__(Sample)
        vars(sample).update(vars(self), label=label, source=source)
        return sample

    def __getstate__(self) -> dict[str, Any]:
        return {name: vars(self)[name] for name in ("given", "covariates", "scheme", "label", "source")}

    def __setstate__(self, state: dict[str, Any]) -> None:
        # Copied arrays come back writeable. The first release pickled the distinct rows.
        given = state.get("given") or Units(state["lower"], state["upper"], state["count"])
        self._store(given, state.get("covariates", ()), state["scheme"], state["label"], state["source"])


def is_censored_data(data: Any) -> bool:
    """Whether it is a `scipy.stats.CensoredData`, without the wait for importing that."""
    return any(kind.__name__ == "CensoredData" and kind.__module__.startswith("scipy.") for kind in type(data).__mro__)


def as_sample(name: str, data: Any) -> Sample:
    """`data` as a sample; a list, array or Series is a complete one."""
    if isinstance(data, Sample):
        return data
    if is_censored_data(data):
        return Sample(data)
    if isinstance(data, str) or hasattr(data, "__fspath__"):
        raise ValueError(f"`{name}` is the text {str(data)!r}. Read a file with `ssr.read_sample(path)`.")
    if hasattr(data, "columns"):
        raise ValueError(f"`{name}` is a table. Pass one of its columns, or `ssr.Sample.from_frame(table)`.")
    values = finite_vector(name, data)
    if not values.size:
        raise ValueError(f"`{name}` is empty. Give at least one failure or censored unit.")
    label = getattr(data, "name", None)
    return Sample.from_bounds(values, values, label=label if isinstance(label, str) else None)
