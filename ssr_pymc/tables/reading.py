"""From a table to plain columns of bounds and counts, with an account of how they were read."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ssr_pymc.common.limits import MAX_ROWS, check_limit
from ssr_pymc.common.validation import Array
from ssr_pymc.errors import warn
from ssr_pymc.tables.assignment import Assignment
from ssr_pymc.tables.beside_values import BesideValues, covariate_columns, read_beside_values
from ssr_pymc.tables.cells import text_of
from ssr_pymc.tables.columns import assign
from ssr_pymc.tables.group_check import check_groups
from ssr_pymc.tables.headings import role_of
from ssr_pymc.tables.leftovers import check_ignored, check_leftovers
from ssr_pymc.tables.numbers import NumberReader
from ssr_pymc.tables.options import ReadOptions
from ssr_pymc.tables.row_ends import apply_status, check_side, written_ends
from ssr_pymc.tables.selection import blank_codes, pick_rows, rows_with_values
from ssr_pymc.tables.stray_values import check_far_value, check_no_code
from ssr_pymc.tables.summary_rows import check_summary_labels, check_summary_values
from ssr_pymc.tables.table import Column, Table
from ssr_pymc.tables.two_lists import stack_lists
from ssr_pymc.tables.units import parse_unit, unit_of


@dataclass(frozen=True)
class Reading:
    """Rows of (lower, upper, count): an open end is infinite, and equal ends are a failure.

    If there are `removals`, or if `n` is set, every row is one failure of a progressive or a (doubly) Type-II test.
    """

    lower: Array
    upper: Array
    count: Array
    removals: Array | None
    n: int | None
    first: int | None
    label: str | None
    account: str
    beside: BesideValues


def interpret(
    table: Table, options: ReadOptions, origin: str, one_of_two: bool = False, remarks: Sequence[str] = ()
) -> Reading:
    """Read one sample from `table`, which came from `origin`; it may be `one_of_two` roles there.

    The caller's `remarks` go into the account.
    """
    notes: list[str] = []
    table, options = stack_lists(table, options)
    rows, picked_by = pick_rows(table, options, notes)
    terms, named = covariate_columns(table, options.covariates)
    conditions = list(named.values())
    found = assign(table, picked_by, options, conditions)
    _drop_empty_status(found, rows)
    rows = blank_codes(table, rows, found, conditions, options, notes)
    check_summary_labels(table, rows, found)
    rows = rows_with_values(table, rows, found, options, notes)
    measured = found.measured
    numbers = NumberReader(table, rows, options, notes)
    lower, upper = written_ends(found, numbers)
    # These come before the status: a summary's is empty, and asking what that means would make it a unit.
    check_summary_values(found, numbers, lower, upper)
    lower, upper = apply_status(found, numbers, lower, upper)
    check_leftovers(found, numbers, lower, upper)
    coded = check_no_code(found, numbers, lower, upper)
    count = np.ones(len(rows), dtype=np.int64)
    if "count" in found.used:
        count = numbers.counts(found.used["count"])
        notes.append(f"{found.used['count']} counts the units in each row")
    beside = read_beside_values(found, numbers, terms, dict(zip(named, conditions, strict=True)), lower, upper)
    if not one_of_two:
        check_ignored(found)
    if not coded:
        check_far_value(found, numbers, lower, upper)
    check_side(found, numbers, lower, upper, count)
    check_groups(found, numbers, conditions, (lower, upper, count), one_of_two)
    removals = None
    if "removed" in found.used:
        lower, upper, count, removals = _apply_removals(found, numbers, lower, upper, count, beside)
        beside = beside if removals is not None else beside.twice()
    n = _type_ii_size(options, lower, upper, count, removals, notes)
    if n is not None:
        beside.refuse("`n` adds units that the table doesn't list", "Give the censored units rows of their own")
        lower = upper = np.repeat(lower, count)
        count = np.ones(len(lower), dtype=np.int64)
    notes += remarks
    if ignored := [
        column for column in table.columns if column in found.rest + found.settled and column not in picked_by
    ]:
        unused = "not used for this role" if one_of_two else "ignored"
        notes.append(f"{unused}: {', '.join(map(str, ignored[:20]))}{', ...' * (len(ignored) > 20)}")
    place = [origin, *([f"sheet {table.sheet!r}"] if table.sheet else [])]
    place += [] if table.is_list else [" to ".join(map(str, measured))]
    account = " ".join(f"{note[0].upper()}{note[1:]}." for note in [f"read {', '.join(place)}", *notes, *table.notes])
    label = _label(table, measured, picked_by, rows)
    return Reading(lower, upper, count, removals, n, options.first, label or None, account, beside)


def _label(table: Table, measured: list[Column], picked_by: list[Column], rows: list[int]) -> str:
    """The values' heading. If it has no unit, one is added from a column of units, or from the name of their group."""
    label = " to ".join(column.heading.text for column in measured if column.heading.text)
    for column in table.columns if unit_of(label) is None else []:
        of_units = {"unit", "units"}.intersection(column.heading.words)
        if (of_units or column in picked_by) and role_of(column.heading.text) in (None, role_of(label)):
            entries = {text_of(cell) for cell in {column.cells[row] for row in rows}} - {""}
            units = set(map(parse_unit, entries) if of_units else map(unit_of, filter(role_of, entries)))
            if len(units) == 1 and (unit := units.pop()):
                return f"{label or 'value'} ({unit.text})"
    return label


def _drop_empty_status(found: Assignment, rows: list[int]) -> None:
    """In a table of both roles, a status is often filled in for the strengths alone."""
    for name in ("failed", "censored", "removed", "entry"):
        column = found.used.get(name)
        if column is not None and len(rows) < len(column.cells) and all(column.cells[row] == "" for row in rows):
            found.settled.append(found.used.pop(name))
            if name == "failed":
                warn(f"The rows picked are all empty in {column}, so each was read as a value seen exactly.")


def _apply_removals(
    found: Assignment, numbers: NumberReader, lower: Array, upper: Array, count: Array, beside: BesideValues
) -> tuple[Array, Array, Array, Array | None]:
    column = found.used["removed"]
    removed = numbers.counts(column)
    if beside.is_truncated:
        beside.refuse(f"{column} adds units that the table doesn't list", "Give those units rows of their own")
    if beside.arguments():
        numbers.notes.append("withdrawn units share their row's batch and conditions")
    elif "value" in found.used and np.all((lower == upper) & (count == 1)):
        for index in np.flatnonzero(np.diff(lower) < 0)[:1]:
            raise numbers.fault(
                found.used["value"],
                index + 1,
                f"after {lower[index]:g}, but progressive values must be in increasing order. "
                "Sort the rows, keeping each failure with its own removal count.",
            )
        numbers.notes.append(f"{column} counts the units withdrawn at each failure (progressive Type-II)")
        return lower, upper, count, removed
    for index in np.flatnonzero(np.isposinf(upper) & (removed > 0))[:1]:
        remedy = "It isn't clear whether that counts the row's own unit: give censored units rows of their own."
        raise numbers.fault(column, index, f"in a row that is censored already. {remedy}")
    numbers.notes.append(f"{column} counts further units, right-censored at their row's value or upper end")
    at = np.where(np.isfinite(upper), upper, lower)
    return np.r_[lower, at], np.r_[upper, np.full_like(at, np.inf)], np.r_[count, removed], None


def _type_ii_size(
    options: ReadOptions, lower: Array, upper: Array, count: Array, removals: Array | None, notes: list[str]
) -> int | None:
    """`n`, if it makes the rows a (doubly) Type-II sample. Beside censored rows, it can only confirm the total."""
    if options.n is None:
        return None
    units = int(count.sum() + (0 if removals is None else removals.sum()))
    if np.all(lower == upper) and units == count.sum():
        check_limit("failures in a Type-II sample", units, MAX_ROWS, "Give the censored units a row of their own.")
        ranks = f"from rank {options.first:,} on (doubly Type-II)" if options.first else "that came first (Type-II)"
        notes.append(f"of {options.n:,} units, these are the failures {ranks}")
        return options.n
    if options.first is not None or units != options.n:
        raise ValueError(
            f"`n` is {options.n:,}, but the table has censored units of its own, and {units:,} units in all. "
            "`n` and `first` are for a table that lists failures only: leave them out."
        )
    return None
