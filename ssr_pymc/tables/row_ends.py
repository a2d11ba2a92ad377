"""Each row's lower and upper end, from its numbers, their marks and its status."""

import numpy as np

from ssr_pymc.common.validation import Array
from ssr_pymc.errors import warn
from ssr_pymc.tables.assignment import Assignment
from ssr_pymc.tables.cells import Cell, listed, quoted
from ssr_pymc.tables.numbers import NumberReader
from ssr_pymc.tables.status import read_status
from ssr_pymc.tables.status_words import Kind, mark_of, word_coding
from ssr_pymc.tables.table import Column
from ssr_pymc.tables.units import check_same_unit

_IN_WORDS = {
    Kind.FAILED: "failed",
    Kind.EXACT: "failed",
    Kind.RIGHT: "right-censored",
    Kind.LEFT: "left-censored",
    Kind.INTERVAL: "interval-censored",
}
_WHICH_SIDE = "Give `censoring='left'` if censored units lie below their values, or `censoring='right'` if above."


def written_ends(found: Assignment, numbers: NumberReader) -> tuple[Array, Array]:
    """The ends as the numbers and their marks give them."""
    if "value" in found.used:
        lower, upper = numbers.values(found.used["value"])
        where = ""
        if column := found.used.get("marks"):
            marks = np.array([mark_of(column.cells[row]) or 0 for row in numbers.rows])
            lower, upper = np.where(marks == Kind.LEFT, -np.inf, lower), np.where(marks == Kind.RIGHT, np.inf, upper)
            where = f" in {column}"
            for index in np.flatnonzero(np.isinf(lower) & np.isinf(upper))[:1]:
                raise numbers.fault(column, index, "but the row's value has the opposite mark. Make them agree.")
        if np.isposinf(upper).any():
            numbers.notes.append(f"values marked + or >{where} are right-censored")
        if np.isneginf(lower).any():
            numbers.notes.append(f"values marked <{where} are left-censored")
        return lower, upper
    low, high = found.used["lower"], found.used["upper"]
    check_same_unit({"lower end": low.heading.text, "upper end": high.heading.text})
    lower, upper = numbers.bounds(low, -np.inf), numbers.bounds(high, np.inf)
    for index in np.flatnonzero(lower > upper)[:1]:
        raise numbers.fault(low, index, f"which is above its upper end, {upper[index]:g}. Give the lower end first.")
    for index in np.flatnonzero(np.isinf(lower) & np.isinf(upper))[:1]:
        raise numbers.fault(low, index, "and the upper end is open too. Give one end, or delete the row.")
    numbers.notes.append("an empty cell is an open end, and equal ends are a failure")
    return lower, upper


def apply_status(found: Assignment, numbers: NumberReader, lower: Array, upper: Array) -> tuple[Array, Array]:
    """The ends, opened for the units that the status calls censored."""
    column, options = found.status, numbers.options
    if column is None:
        if options.censoring == "left" and (np.isposinf(upper).any() or not np.isneginf(lower).any()):
            raise ValueError(
                "`censoring` is 'left', but no status says which units are censored. Name that column with "
                "`censored` or `failed`, or write those values like <5."
            )
        return lower, upper
    two_ends = "lower" in found.used
    kinds, coding, basis = read_status(numbers.table, column, found.sense, numbers.rows, options, two_ends)
    censored = kinds == Kind.CENSORED
    if two_ends and (lower == upper).any() and np.array_equal(censored, lower < upper) and censored.any():
        numbers.notes.append(f"{column} marks the rows whose ends differ")
        return lower, upper
    side = _censored_side(column, numbers, kinds, lower)
    kinds = np.where(censored, side, kinds)
    if np.isin(kinds, (Kind.LEFT, Kind.INTERVAL)).any() and two_ends:
        # Beside 'left' and 'interval', a failure with one number is exact.
        kinds = np.where((kinds == Kind.FAILED) & np.isinf(upper - lower), Kind.EXACT, kinds)
    # Lists that were stacked have a status that isn't in the file.
    if not numbers.table.is_list:
        numbers.notes.append(f"the status is in {column} ({_in_words(coding, side)}{basis})")
    if found.is_inspection_sheet:
        lower = _inspected(found, numbers, kinds, lower, upper)
    _check_agreement(column, numbers, kinds, lower, upper, two_ends)
    one = np.where(np.isfinite(upper), upper, lower)
    return (
        np.select([kinds == Kind.LEFT, np.isin(kinds, (Kind.EXACT, Kind.RIGHT))], [-np.inf, one], lower),
        np.select([kinds == Kind.RIGHT, np.isin(kinds, (Kind.EXACT, Kind.LEFT))], [np.inf, one], upper),
    )


def _in_words(coding: dict[Cell, Kind], side: Kind) -> str:
    groups: dict[str, list[Cell]] = {words: [] for words in _IN_WORDS.values()}
    for cell, kind in coding.items():
        groups[_IN_WORDS.get(kind, _IN_WORDS[side])].append(cell)
    return "; ".join(f"{listed(cells)} = {words}" for words, cells in groups.items() if cells)


def _censored_side(column: Column, numbers: NumberReader, kinds: Array, lower: Array) -> Kind:
    """On which side of their values lie the units that the status only calls censored."""
    censored, stated = kinds == Kind.CENSORED, numbers.options.censoring
    if stated == "left":
        for index in np.flatnonzero(kinds == Kind.RIGHT)[: int(not censored.any())]:
            raise numbers.fault(column, index, "a right-censored unit, but `censoring` is 'left'. Leave that out.")
    if stated:
        return Kind.LEFT if stated == "left" else Kind.RIGHT
    below = np.isneginf(lower)
    if column.heading.left_flag or (censored.any() and below[censored].all()):
        return Kind.LEFT
    for index in np.flatnonzero(censored & ~below)[: int(below[censored].any())]:
        remedy = "Mark every censored value, like <5 or 523+."
        raise numbers.fault(column, index, f"but its value lacks the < that other censored values have. {remedy}")
    return Kind.RIGHT


def _inspected(found: Assignment, numbers: NumberReader, kinds: Array, lower: Array, upper: Array) -> Array:
    """The lower ends of an inspection sheet, in which a survivor was still sound at the later time."""
    for index in np.flatnonzero((kinds == Kind.FAILED) & np.isinf(lower))[:1]:
        remedy = "Fill in 0 if it was never inspected before, or its own time if the failure was seen."
        raise numbers.fault(found.used["lower"], index, f"so it isn't clear when the unit failed. {remedy}")
    return np.where((kinds == Kind.RIGHT) & np.isfinite(upper), upper, lower)


def _check_agreement(
    column: Column, numbers: NumberReader, kinds: Array, lower: Array, upper: Array, two_ends: bool
) -> None:
    above, below = np.isposinf(upper), np.isneginf(lower)
    between = (lower < upper) & ~above & ~below
    # With two columns and a status of sides, a row's one number may stand in either.
    loose = two_ends and bool(np.isin(kinds, (Kind.EXACT, Kind.LEFT, Kind.INTERVAL)).any())
    clashes = {
        Kind.FAILED: above,
        Kind.EXACT: between if loose else lower < upper,
        Kind.RIGHT: between if loose else between | below,
        Kind.LEFT: (between & (lower != 0)) | (above & (not loose)),
        Kind.INTERVAL: above | (lower == upper),
    }
    clash = np.select([kinds == kind for kind in clashes], list(clashes.values()), False)
    for index in np.flatnonzero(clash)[:1]:
        if kinds[index] == Kind.INTERVAL:
            remedy = "Give its two ends a column each, and name those with `lower` and `upper`."
            raise numbers.fault(column, index, f"but the row has one value. {remedy}")
        shown = "right-censored" if above[index] else f"a failure at or below {upper[index]:g}"
        remedy = "Make them agree."
        if between[index] and kinds[index] == Kind.RIGHT:
            remedy += " If the first number is the age at which observation began, use `entry` and `value`."
        raise numbers.fault(column, index, f"but the row's value is written as {shown}. {remedy}")


def check_side(found: Assignment, numbers: NumberReader, lower: Array, upper: Array, count: Array) -> None:
    """Doubt units that were taken as right-censored, if the table suggests that they lie below their values."""
    column, censored = found.status, np.isposinf(upper)
    if column is None or numbers.options.censoring or "value" not in found.used or not censored.any():
        return
    rows = [numbers.rows[index] for index in np.flatnonzero(censored).tolist()]
    if np.isneginf(lower).any() or (word_coding(column) and not {"c", "censored"} & set(column.codes)):
        return
    for other in found.rest:
        if all(mark_of(other.cells[row]) is Kind.LEFT for row in rows):
            place, cell = numbers.table.place(other, rows[0]), quoted(other.cells[rows[0]])
            warn(f"{place} holds {cell}, but the unit was read as right-censored, by {column}. {_WHICH_SIDE}")
            return
    if found.used["value"].heading.names_concentration:
        reason = "a concentration is usually censored at a detection limit"
    elif _are_detection_limits(lower[censored], count[censored], lower[~censored]):
        reason = (
            f"they are at the bottom of the sample ({listed(sorted(set(lower[censored])), 4)}), like detection limits"
        )
    else:
        return
    warn(f"The units that {column} calls censored were read as lying above their values, but {reason}. {_WHICH_SIDE}")


def _are_detection_limits(limits: Array, count: Array, seen: Array) -> bool:
    """Such limits are few, repeat, and lie beneath nearly all that was measured."""
    units = count.sum()
    if len(np.unique(seen)) < 4 or units < 3 or len(np.unique(limits)) > units / 2:
        return False
    lowest = count[limits <= seen.min()].sum()
    low = count[(limits <= seen.min()) | (limits < np.quantile(seen, 0.25))].sum()
    return bool(lowest >= max(3, 0.3 * units) and low >= 0.6 * units)
