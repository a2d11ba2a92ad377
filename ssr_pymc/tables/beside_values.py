"""What a table says of each unit beside its value: its truncation, its batch and its conditions."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from ssr_pymc.common.terms import Term, parse_term, without_unit
from ssr_pymc.common.validation import Array
from ssr_pymc.tables.assignment import Assignment
from ssr_pymc.tables.cells import is_missing, is_numeric, text_of
from ssr_pymc.tables.numbers import NumberReader
from ssr_pymc.tables.options import as_list
from ssr_pymc.tables.stray_values import check_column_codes
from ssr_pymc.tables.table import Column, Table
from ssr_pymc.tables.units import check_same_unit, other_than_celsius


@dataclass(frozen=True)
class BesideValues:
    """One entry for each row, under the names that `Sample.from_bounds` takes."""

    truncated_below: Array | None = None
    truncated_above: Array | None = None
    batch: Array | None = None
    conditions: dict[str, Array] = field(default_factory=dict)
    covariates: list[str] = field(default_factory=list)

    def arguments(self) -> dict[str, Any]:
        """Those that the table has."""
        return {name: given for name, given in vars(self).items() if given is not None and len(given)}

    @property
    def is_truncated(self) -> bool:
        return self.truncated_below is not None or self.truncated_above is not None

    def twice(self) -> "BesideValues":
        """For the rows, followed by the units withdrawn at each."""
        conditions = {name: np.tile(entries, 2) for name, entries in self.conditions.items()}
        return replace(self, batch=None if self.batch is None else np.tile(self.batch, 2), conditions=conditions)

    def refuse(self, cause: str, remedy: str) -> None:
        """Stop, if units that have no row would need one of these entries."""
        if self.arguments():
            what = "truncation" if self.is_truncated else "batch" if self.batch is not None else "covariates"
            raise ValueError(f"{cause[0].upper()}{cause[1:]}, so their {what} can't be known. {remedy}.")


def covariate_columns(table: Table, covariates: Any) -> tuple[list[str], dict[str, Column]]:
    """The terms, and their columns by the names that were typed, which are then the names for `at`."""
    terms: list[str] = []
    named: dict[str, Column] = {}
    for text in as_list(covariates):
        term, column = find_term(table, text)
        if term.transform == "arrhenius" and (unit := other_than_celsius(column.heading.text)):
            raise ValueError(
                f"The covariate {term} takes °C, but {column} is in {unit}. Convert the column; or, for one in "
                f"kelvin, give the term 1/{term.column}."
            )
        name = next((name for name, known in named.items() if known is column), term.column)
        named[name] = column
        terms.append(str(Term(name, term.transform)))
    return terms, named


def find_term(table: Table, text: str) -> tuple[Term, Column]:
    """A term, and its column. As for any option, the heading may be given without its unit."""
    headings = [column.heading.text for column in table.columns if column.heading.text]
    bare = list(map(without_unit, headings))
    keys = [column.heading.key for column in table.columns if "," in column.heading.text]
    names = {name.casefold(): name for name in [*keys, *bare] if name.casefold() not in map(str.casefold, headings)}
    term = parse_term(text, [*headings, *filter(None, names.values())])
    typed = re.findall(re.escape(term.column), text, re.IGNORECASE)
    return Term(typed[-1] if typed else term.column, term.transform), table.find(term.column, "covariates")


def read_beside_values(
    found: Assignment,
    numbers: NumberReader,
    terms: list[str],
    conditions: Mapping[str, Column],
    lower: Array,
    upper: Array,
) -> BesideValues:
    """The entries of the rows that `numbers` reads, whose ends are `lower` and `upper`."""
    below = above = batch = None
    if column := found.used.get("entry"):
        _check_filled(column, numbers, "entry", "Fill it in, with 0 for a unit that was observed from new.")
        below = _limits(column, found, numbers, -np.inf)
        last = np.where(np.isfinite(upper), upper, lower)
        for index in np.flatnonzero(below > last)[:1]:
            remedy = "Both must be counted from the unit's start in life."
            raise numbers.fault(column, index, f"but the unit's observation ended at {last[index]:g}. {remedy}")
        numbers.notes.append(f"{column} holds each unit's entry: it could be seen only above that (left truncation)")
    if column := found.used.get("truncated_above"):
        above = _limits(column, found, numbers, np.inf)
        first = np.where(np.isfinite(lower), lower, upper)
        for index in np.flatnonzero(above < first)[:1]:
            raise numbers.fault(column, index, f"but the unit was seen above that, at {first[index]:g}. Correct one.")
        numbers.notes.append(f"each unit could be seen only below its entry in {column} (right truncation)")
    if column := found.used.get("batch"):
        _check_filled(column, numbers, "batch", "Fill it in on every row, also where cells are merged.")
        batch = _labels(column, numbers.rows)
        numbers.notes.append(f"{column} names the batches")
    entries = {name: _condition(column, numbers) for name, column in conditions.items()}
    if terms:
        numbers.notes.append(f"the covariates are {', '.join(terms)}")
    return BesideValues(below, above, batch, entries, terms)


def _limits(column: Column, found: Assignment, numbers: NumberReader, open_end: float) -> Array:
    check_same_unit({"value": found.measured[0].heading.text, "truncation": column.heading.text})
    limits = numbers.bounds(column, open_end)
    check_column_codes(column, numbers, limits)
    return limits


def _check_filled(column: Column, numbers: NumberReader, what: str, remedy: str) -> None:
    for index, row in enumerate(numbers.rows):
        if is_missing(column.cells[row]):
            raise numbers.fault(column, index, f"so the unit's {what} is missing. {remedy}")


def _labels(column: Column, rows: Sequence[int]) -> Array:
    """Text as it was first spelt: 'Dry' is 'dry', but the lots 1.1 and 1.10 stay apart."""
    spellings: dict[str, str] = {}
    cells = column.at(rows).cells
    labels = {cell: spellings.setdefault(text_of(cell).casefold(), text_of(cell)) for cell in dict.fromkeys(cells)}
    return np.array([labels[cell] for cell in cells], dtype=object)


def _condition(column: Column, numbers: NumberReader) -> Array:
    _check_filled(column, numbers, "covariate", "Fill it in on every row, or pick the other rows with `where`.")
    picked = column.at(numbers.rows)
    # One slip among numbers is reported. It must not turn them into the levels of a factor.
    if 2 * sum(times for cell, times in picked.entries.items() if is_numeric(cell)) <= len(picked.cells):
        return _labels(column, numbers.rows)
    values = numbers.plain(column)
    check_column_codes(column, numbers, values)
    return values
