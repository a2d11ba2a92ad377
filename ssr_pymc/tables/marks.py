"""A column that carries the values' marks of censoring: the values as reported ('<0.006'), or a qualifier ('<')."""

import math
import re

from ssr_pymc.tables.assignment import Assignment, is_measurement
from ssr_pymc.tables.cells import NUMBER, Cell, is_missing, to_float
from ssr_pymc.tables.status_words import mark_of
from ssr_pymc.tables.table import Column

_MAY_BE_MARK = re.compile(r"[<>≤≥+⁺]|^[nNbB]\D", re.MULTILINE)


def has_marks(column: Column) -> bool:
    # One search of the joined entries spares most columns a look at each.
    text = "\n".join(cell for cell in column.entries if isinstance(cell, str))
    return bool(_MAY_BE_MARK.search(text)) and any(map(mark_of, column.entries))


def find_marked_twin(found: Assignment) -> Column | None:
    """The column of values, if a table has it twice: as plain numbers, and as they were reported."""
    plain = [column for column in found.rest if column.is_numeric and is_measurement(column)]
    if len(found.rest) < 2:
        return None
    marked = list(filter(has_marks, found.rest))
    twins = [(one, other) for one in marked for other in plain if other not in marked and is_twin(one, other)]
    if len(twins) != 1:
        return None
    reported, numbers = twins[0]
    if _limits_agree(reported, numbers):
        return numbers
    # The plain column has something else in place of each limit, such as half of it.
    found.settle(numbers)
    return reported


def find_marks(found: Assignment) -> None:
    """Use the column that marks the values, if there is one."""
    value = found.used.get("value")
    for column in filter(has_marks, found.rest) if value else []:
        assert value is not None
        if is_twin(column, value) and not _limits_agree(column, value):
            raise ValueError(
                f"The marks in {column} show that some entries of {value} only stand in for censored values. "
                f"Give `value={column.argument}`."
            )
        if is_twin(column, value) or _qualifies(column, value, found):
            found.use("marks", column)
            return


def is_twin(marked: Column, plain: Column) -> bool:
    """Whether the columns hold the same numbers, wherever the first has no mark."""
    pairs = set(zip(marked.cells, plain.cells, strict=True))
    unmarked = [(one, other) for one, other in pairs if mark_of(one) is None and not is_missing(one)]
    if not unmarked:
        return all(_same_number(one, other) for one, other in pairs)
    return all(_same_number(one, other) for one, other in unmarked)


def _limits_agree(marked: Column, plain: Column) -> bool:
    pairs = set(zip(marked.cells, plain.cells, strict=True))
    return all(_same_number(one, other) for one, other in pairs if mark_of(one) and _readings(one))


def _qualifies(column: Column, value: Column, found: Assignment) -> bool:
    """Whether the column holds only signs, and no other column of numbers could own them."""
    if not set(column.codes) <= {"<", "<=", "≤", ">", ">=", "≥", "="}:
        return False
    rivals = [other for other in found.rest if other.is_numeric and not other.heading.names_item]
    return not any(abs(other.position - column.position) <= abs(value.position - column.position) for other in rivals)


def _readings(cell: Cell) -> list[float]:
    if not isinstance(cell, str):
        return [cell]
    return [to_float(match["number"], decimal) for decimal in ".," if (match := NUMBER[decimal].fullmatch(cell))]


def _same_number(one: Cell, other: Cell) -> bool:
    return any(math.isclose(a, b, rel_tol=1e-9) for a in _readings(one) for b in _readings(other))
