"""A column of cells as numbers, under the one decimal mark that its file supports."""

import math
import re
from collections.abc import Iterable, Sequence
from itertools import islice

import numpy as np

from ssr_pymc.common.limits import MAX_UNITS
from ssr_pymc.common.validation import Array
from ssr_pymc.errors import warn
from ssr_pymc.tables.cells import NUMBER, Cell, is_missing, quoted, to_float
from ssr_pymc.tables.options import ReadOptions
from ssr_pymc.tables.status_words import mark_of, mentions_survival
from ssr_pymc.tables.table import GLANCE, Column, Table

_PLAIN = {mark: re.compile(rf"(?:-?[0-9]+(?:[{mark}][0-9]+)?(?:[eE][-+]?[0-9]+)?;)*+") for mark in ".,"}
_INFINITE = re.compile(r"([-−]?)\+?(?:inf|infinity|∞)", re.IGNORECASE)


class NumberReader:
    """Reads numbers from some `rows` of a table, and adds what it assumed to `notes`."""

    def __init__(self, table: Table, rows: Sequence[int], options: ReadOptions, notes: list[str]) -> None:
        self.table, self.rows, self.options, self.notes = table, rows, options, notes

    def values(self, column: Column) -> tuple[Array, Array]:
        """The (lower, upper) ends of each value: equal, unless a mark such as 523+ or <5 opens one."""
        decimal = self._decimal(column)
        cells = [column.cells[row] for row in self.rows]
        if (plain := _all_plain(cells, decimal)) is not None:
            return plain, plain
        ends = {cell: _ends(cell, decimal) for cell in set(cells)}
        if None in ends.values():
            raise self._not_a_number(column, next(i for i, cell in enumerate(cells) if ends[cell] is None), decimal)
        lower, upper = np.array([ends[cell] for cell in cells], dtype=float).T
        return lower, upper

    def bounds(self, column: Column, open_end: float) -> Array:
        """One end of each interval; a gap is `open_end`."""
        closed = np.array([not _is_open(column.cells[row], open_end) for row in self.rows])
        bounds = np.full(len(closed), open_end)
        if closed.any():
            rows = np.asarray(self.rows)[closed].tolist()
            bounds[closed] = NumberReader(self.table, rows, self.options, self.notes).plain(column)
        return bounds

    def plain(self, column: Column) -> Array:
        """Numbers that carry no mark of censoring."""
        lower, upper = self.values(column)
        for index in np.flatnonzero(lower != upper)[:1]:
            raise self.fault(column, index, "but only a column of values may mark censoring. Remove the mark.")
        return lower

    def counts(self, column: Column) -> Array:
        """Whole numbers of units."""
        counts = self.plain(column)
        for index in np.flatnonzero((counts < 0) | (counts > MAX_UNITS) | (counts != np.floor(counts)))[:1]:
            raise self.fault(column, index, f"but a number of units is a whole number from 0 to {MAX_UNITS:,}.")
        return counts.astype(np.int64)

    def fault(self, column: Column, index: int, complaint: str) -> ValueError:
        """The error for the cell of `column` in the `index`-th of the rows."""
        row = self.rows[index]
        cell = column.cells[row]
        found = "is empty" if cell == "" else f"holds {quoted(cell)}"
        return ValueError(f"{self.table.place(column, row)} {found}, {complaint}")

    def _not_a_number(self, column: Column, index: int, decimal: str) -> ValueError:
        cell = column.cells[self.rows[index]]
        if is_missing(cell):
            return self.fault(column, index, "but it needs a number. Fill it in, with 0 for no units.")
        if _ends(cell, "," if decimal == "." else ".") is not None:
            return self.fault(column, index, f"but the decimal mark is {decimal!r}. Write all numbers the same way.")
        remedy = "Correct it; a right-censored value is written like 523+, and a left-censored one like <5."
        if isinstance(self.table.row_names, list) and index:
            if not any(_may_be_unit(column.cells[row]) for row in self.rows[index:]):
                remedy += f" If the data end above it, give `last_row={self.table.row_names[self.rows[index - 1]]}`."
        elif isinstance(self.table.row_names, list) and not _may_be_unit(cell):
            remedy += " If it is a heading, give that row as `header`."
        return self.fault(column, index, f"which isn't a finite number. {remedy}")

    def _decimal(self, column: Column) -> str:
        marked = [cell for cell in column.entries if isinstance(cell, str) and ("," in cell or "." in cell)]
        decimal = self.options.decimal_mark or _evident_decimal(marked)
        unsure = [cell for cell in marked if NUMBER["."].fullmatch(cell)] if decimal is None else []
        if decimal is None and unsure:
            others = (other for other in self.table.columns if other.is_numeric and not other.heading.names_item)
            found = {_evident_decimal(islice(other.entries, GLANCE)) for other in others} - {None}
            decimal = found.pop() if len(found) == 1 else self._assumed_decimal(column, unsure)
        if decimal == "," and any("," in cell for cell in marked):
            self._note("the comma was read as the decimal mark")
        if decimal and any(("." if decimal == "," else ",") in cell for cell in marked):
            self._note(f"the {'point' if decimal == ',' else 'comma'} was read as a thousands separator")
        return decimal or "."

    def _assumed_decimal(self, column: Column, unsure: list[str]) -> str:
        """Every mark in the column stands before three digits, as in 1,312 or 1.312."""
        commas = [cell for cell in unsure if "," in cell]
        example = (commas or unsure)[0]
        # Among values like 950, 1.312 is more likely 1312.
        hundreds = any(isinstance(cell, str) and re.fullmatch(r"\d{3}\+?", cell) for cell in column.entries)
        semicolons = self.table.delimiter == ";"
        round_numbers = 2 * sum(cell.rstrip("+").endswith("0") for cell in unsure) > len(unsure)
        if commas:
            unclear = hundreds or not semicolons or len(commas) < len(unsure)
        else:
            unclear = (hundreds and self.table.delimiter != ",") or (semicolons and round_numbers)
        readings = " or ".join(
            f"{to_float(match['number'], decimal):.15g} (`decimal={decimal!r}`)"
            for decimal in ".,"
            if (match := NUMBER[decimal].fullmatch(example))
        )
        doubt = (
            f"{self.table.place(column, column.cells.index(example))} holds {quoted(example)}, which may be {readings}."
        )
        if unclear:
            raise ValueError(f"{doubt} Give the decimal mark.")
        if semicolons and not commas:
            self._note("the point was read as the decimal mark")
            warn(f"{doubt} It was read as the first, though files with semicolons often mean the second.")
        # A spreadsheet saves with semicolons because the comma is its decimal mark.
        return "," if commas else "."

    def _note(self, note: str) -> None:
        if note not in self.notes:
            self.notes.append(note)


def _may_be_unit(cell: Cell) -> bool:
    """Whether a cell such as '500*' or 'run-out' stands for a unit, which `last_row` must not cut off."""
    if not isinstance(cell, str):
        return True
    return bool(re.fullmatch(r"\W{0,2}\d[^%±]{0,14}", cell)) or mark_of(cell) is not None or mentions_survival(cell)


def _evident_decimal(cells: Iterable[Cell]) -> str | None:
    """The decimal mark of the first cell that is a number under only one."""
    for cell in cells:
        fits = [decimal for decimal in ".," if isinstance(cell, str) and NUMBER[decimal].fullmatch(cell)]
        if len(fits) == 1:
            return fits[0]
    return None


def _all_plain(cells: list[Cell], decimal: str) -> Array | None:
    """The usual column, of bare finite numbers, read in one go."""
    kinds = set(map(type, cells))
    if kinds == {str} and _PLAIN[decimal].fullmatch(text := ";".join(map(str, cells)) + ";"):
        numbers = np.array(text[:-1].replace(",", ".").split(";"), dtype=float)
    elif kinds == {float}:
        numbers = np.array(cells)
    else:
        return None
    return numbers if len(numbers) == len(cells) and np.isfinite(numbers).all() else None


def _ends(cell: Cell, decimal: str) -> tuple[float, float] | None:
    if not isinstance(cell, str):
        return (cell, cell) if math.isfinite(cell) else None
    match = NUMBER[decimal].fullmatch(cell)
    if not match or (match["before"] and match["after"]):
        return None
    number = to_float(match["number"], decimal)
    if not math.isfinite(number):
        return None
    if match["before"] and match["before"][0] in "<≤":
        return -math.inf, number
    return number, math.inf if match["before"] or match["after"] else number


def _is_open(cell: Cell, open_end: float) -> bool:
    if not isinstance(cell, str):
        return cell == open_end
    infinite = _INFINITE.fullmatch(cell)
    # Minitab writes an open end as *.
    return bool(infinite[1]) == (open_end < 0) if infinite else is_missing(cell) or cell == "*"
