"""A sample's conditions as columns of numbers, one for each slope."""

import re
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from ssr_pymc.censoring.unit_columns import label_of
from ssr_pymc.common.limits import MAX_SLOPES, check_limit
from ssr_pymc.common.terms import Term, named_column, parse_term
from ssr_pymc.common.validation import Array, finite_number
from ssr_pymc.errors import unknown


class Covariates:
    """The terms of a regression. Each column is measured from its mean over the units.

    A family's own parameters therefore describe a unit at the average of the tested conditions. A factor has a slope
    for each level after its first, which is that level's difference from the first.
    """

    def __init__(self, terms: Sequence[Any], conditions: Mapping[str, Array], count: Array) -> None:
        self.terms = tuple(dict.fromkeys(parse_term(term, conditions) for term in terms))
        #: The distinct entries of each column that a term uses, in order.
        self.tested = {term.column: np.unique(conditions[term.column]) for term in self.terms}
        for term in self.terms:
            if term.transform and self.is_factor(term.column):
                raise ValueError(
                    f"The covariate {term} needs numbers, but {term.column!r} holds text such as "
                    f"{str(self.tested[term.column][0])!r}. For a factor, give the heading alone."
                )
        #: Each slope's term, and its level if that is a factor.
        self._slopes = [(term, level) for term in self.terms for level in self._levels(term)]
        remedy = "Use fewer covariates. A column with many levels, such as a lot number, is a `batch`."
        check_limit("slopes", len(self._slopes), MAX_SLOPES, remedy)
        self.centre = np.average(self._columns(conditions, len(count)), axis=0, weights=count)

    def is_factor(self, column: str) -> bool:
        """Whether a column holds text."""
        return self.tested[column].dtype.kind == "U"

    def _levels(self, term: Term) -> list[str | None]:
        return self.tested[term.column][1:].tolist() if self.is_factor(term.column) else [None]

    def factor_places(self) -> dict[str, list[int]]:
        """The places of each factor's slopes."""
        columns = [term.column for term, _ in self._slopes]
        factors = filter(self.is_factor, self.tested)
        return {factor: [place for place, own in enumerate(columns) if own == factor] for factor in factors}

    @property
    def labels(self) -> list[str]:
        """Each slope as a user knows it, such as 'log(length)' or 'finish[rough]'."""
        return [str(term) if level is None else f"{term}[{level}]" for term, level in self._slopes]

    @property
    def names(self) -> list[str]:
        """Each slope's name as a parameter, such as 'slope_log_length'. ArviZ and NetCDF can hold these."""
        names: list[str] = []
        for term, level in self._slopes:
            name = "_".join(re.findall(r"\w+", f"slope {term.transform or ''} {term.column} {level or ''}"))
            while name in names:
                name += "_"
            names.append(name)
        return names

    def _columns(self, conditions: Mapping[str, Array], rows: int) -> Array:
        columns = np.empty((rows, len(self._slopes)))
        for place, (term, level) in enumerate(self._slopes):
            entries = conditions[term.column]
            columns[:, place] = term.apply(entries) if level is None else entries == level
        return columns

    def matrix(self, conditions: Mapping[str, Array]) -> Array:
        """The columns at these conditions, of shape (rows, slopes)."""
        return self._columns(conditions, len(conditions[self.terms[0].column])) - self.centre

    def check_estimable(self, matrix: Array, role: str) -> None:
        """Refuse a covariate whose slope the units in `matrix` can't show."""
        for column, entries in self.tested.items():
            if len(entries) == 1:
                raise ValueError(
                    f"The covariate {column!r} is constant: it is {label_of(entries[0])} for every {role} unit, so "
                    "its effect can't be estimated. Leave it out of `covariates`."
                )
        scaled = matrix / np.maximum(np.linalg.norm(matrix, axis=0), np.finfo(float).tiny)
        for place, label in enumerate(self.labels):
            weights = np.linalg.lstsq(scaled[:, :place], scaled[:, place])[0]
            if np.linalg.norm(scaled[:, place] - scaled[:, :place] @ weights) < 1e-6:
                others = [other for other, weight in zip(self.labels, weights, strict=False) if abs(weight) > 1e-6]
                raise ValueError(
                    f"The covariate {label} is collinear with {' and '.join(others) or 'a constant'} in the {role} "
                    "sample, so their effects can't be told apart. Leave one of them out of `covariates`."
                )

    def checked_entry(self, column: str, given: Any) -> float | str:
        """A column's entry in `at`. A number may come as text, as it does from a flag."""
        if self.is_factor(column):
            levels = self.tested[column].tolist()
            if label_of(given) not in levels:
                raise unknown(f"level of {column!r} in `at`", given, levels)
            return label_of(given)
        if isinstance(given, str) and re.fullmatch(r"\s*[-+]?(\d+\.?\d*|\.\d+)([eE][-+]?\d+)?\s*", given):
            given = float(given)
        if isinstance(given, str):
            raise ValueError(f"`at` gives {column} the value {given!r}. Give one number, without its unit.")
        return finite_number(f"at[{column!r}]", given)

    def row_at(self, at: Mapping[str, float | str]) -> Array:
        """The columns at one checked condition."""
        return self.matrix({column: np.array([at[column]]) for column in self.tested})[0]

    def beyond_tested(self, at: Mapping[str, Any]) -> list[str]:
        """In words, each entry of a checked condition that lies outside the tested range."""
        return [
            f"{column} = {at[column]:.6g} lies outside the tested range, {entries[0]:.6g} to {entries[-1]:.6g}"
            for column, entries in self.tested.items()
            if not self.is_factor(column) and not entries[0] <= at[column] <= entries[-1]
        ]


def describe_condition(at: Mapping[str, Any]) -> str:
    """A condition in words, such as 'temp = 120, finish = rough'."""
    return ", ".join(
        f"{column} = {entry if isinstance(entry, str) else f'{entry:.6g}'}" for column, entry in at.items()
    )


def columns_named(key: Any, regressions: Sequence[Covariates]) -> list[str]:
    """The column that a key of `at` names in each regression that has it."""
    named = [column for one in regressions if (column := named_column(key, one.tested))]
    # 'temp' can't stand for both 'Temp (°C)' and 'Temp (°F)'.
    return named if len({column.casefold() for column in named}) == 1 else [one for one in named if one == key]


def checked_condition(at: Any, regressions: Sequence[Covariates]) -> dict[str, float | str]:
    """A user's `at`, with an entry for each column of the `regressions` and no other."""
    tested = {column: entries for one in regressions for column, entries in one.tested.items()}
    if at is not None and not isinstance(at, Mapping):
        raise ValueError(f"`at` must be a dict by column, such as {{'temp': 120}}, but is {at!r}.")
    if at and not tested:
        raise ValueError("`at` gives a condition, but no sample has covariates. Name their columns with `covariates`.")
    given: dict[str, Any] = {}
    for key, entry in (at or {}).items():
        if not (named := columns_named(key, regressions)):
            is_term = any(str(term) == key for one in regressions for term in one.terms)
            hint = " Give the column's own value, and the term is worked out from it." if is_term else ""
            raise ValueError(f"{unknown('column in `at`', key, tested)}{hint}")
        for column in named:
            if given.setdefault(column, entry) != entry:
                raise ValueError(f"`at` names the column {column!r} twice. Give it once.")
    if missing := [column for column in tested if column not in given]:
        example = {column: entries[0].item() for column, entries in tested.items()}
        raise ValueError(
            f"R depends on {' and '.join(missing)}, so give the condition in service, as in `at={example}`."
        )
    return {column: one.checked_entry(column, given[column]) for one in regressions for column in one.tested}
