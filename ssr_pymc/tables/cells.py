"""What one cell holds: a number as people write it, a gap, or text."""

import math
import re
from collections.abc import Iterable
from itertools import islice
from numbers import Real
from typing import Any, TypeAlias

#: Text without stray spaces, or a number that a workbook or a DataFrame stored as one. An empty cell is "".
Cell: TypeAlias = str | float

_GAPS = ("", "NA", "N/A", "#N/A", "NaN", "<NA>", "NULL", "None", "-", "--", "–", "—", ".")
MISSING = frozenset(spell(gap) for gap in _GAPS for spell in (str, str.lower, str.upper, str.title))
_GROUPING = " \u00a0\u202f\u2009'’"


def _pattern(decimal: str, thousands: str) -> re.Pattern[str]:
    lakhs = r"|[1-9]\d?(?:,\d\d)+,\d{3}" if thousands == "," else ""
    whole = rf"\d+|[1-9]\d{{0,2}}(?P<group>[{thousands}{_GROUPING}])\d{{3}}(?:(?P=group)\d{{3}})*{lakhs}"
    # .5 and 5. are numbers, but a comma at either end is a separator.
    bare = r"|\.\d+|\d+\." if thousands == "," else ""
    digits = rf"(?:(?:{whole})(?:{decimal}\d+)?{bare})(?:[eE][-+−]?\d+)?"
    return re.compile(rf"(?P<before>[<>≤≥]=?)?\s*(?P<number>[-+−–]?{digits})\s*(?P<after>[+⁺])?")


#: By decimal mark. `before` and `after` hold the marks of censoring, as in <5 and 523+.
NUMBER = {".": _pattern(r"\.", ","), ",": _pattern(",", ".")}
_TO_PLAIN = {
    decimal: str.maketrans({**dict.fromkeys(_GROUPING + thousands), decimal: ".", "−": "-", "–": "-"})
    for decimal, thousands in (".,", ",.")
}
_NUMBER_AND_UNIT = re.compile(r"[-+~]?\d[\d.,]*\s*(?:[^\W\d]{1,7}|[%*])")


def to_cell(value: Any) -> Cell:
    """A value from a workbook, a DataFrame or an option, as a cell."""
    if isinstance(value, str):
        return value.strip()
    if value is None:
        return ""
    if isinstance(value, float) or (isinstance(value, Real) and not isinstance(value, bool)):
        return "" if math.isnan(value) else float(value)
    return float(value) if type(value).__name__ == "Decimal" else str(value)


def text_of(cell: Cell) -> str:
    """The cell as it would be typed."""
    return cell if isinstance(cell, str) else f"{cell:.15g}"


def is_missing(cell: Cell) -> bool:
    """Whether the cell is empty, or says that it is."""
    return cell in MISSING


def is_numeric(cell: Cell) -> bool:
    """Whether the cell is a number under either decimal mark."""
    return not isinstance(cell, str) or bool(NUMBER["."].fullmatch(cell) or NUMBER[","].fullmatch(cell))


def is_nearly_numeric(cell: Cell) -> bool:
    """Whether the cell is a number, or was meant as one, like '412 MPa'."""
    return is_numeric(cell) or bool(_NUMBER_AND_UNIT.fullmatch(text_of(cell)))


def to_float(number: str, decimal: str) -> float:
    """The `number` part of a match of `NUMBER[decimal]`."""
    return float(number.translate(_TO_PLAIN[decimal]))


def code_of(cell: Cell) -> Cell:
    """The form in which entries are compared, so that 34 is '34.0' and 'Yes' is 'yes'."""
    if not isinstance(cell, str):
        return cell
    point, comma = (NUMBER[decimal].fullmatch(cell) for decimal in ".,")
    if point and point["number"] == cell and not (comma and "," in cell):
        return to_float(cell, ".")
    if comma and comma["number"] == cell and not point:
        return to_float(cell, ",")
    return " ".join(cell.casefold().split())


def quoted(cell: Cell) -> str:
    """The cell for a message, cut short if it is long."""
    text = text_of(cell)
    return repr(text if len(text) <= 60 else text[:57] + "...")


def listed(cells: Iterable[Cell], most: int = 8) -> str:
    """The first few of `cells` for a message; text is quoted and numbers are not."""
    shown = [text_of(cell) if is_numeric(cell) else quoted(cell) for cell in islice(cells, most + 1)]
    return ", ".join(shown[:most] + ["..."] * (len(shown) > most))
