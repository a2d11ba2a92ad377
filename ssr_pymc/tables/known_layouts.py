"""Layouts in which two columns share a unit's value: Weibull++, Minitab, fitdistrplus, and R's start and stop."""

import math
from enum import Enum
from typing import NamedTuple

from ssr_pymc.tables.assignment import Assignment, is_measurement
from ssr_pymc.tables.cells import NUMBER, Cell, is_missing, to_float
from ssr_pymc.tables.headings import meaning_of
from ssr_pymc.tables.status import has_surv_codes
from ssr_pymc.tables.status_words import Kind, has_sides, looks_like_status, speaks_for_itself, word_coding
from ssr_pymc.tables.table import GLANCE, Column


class Pair(Enum):
    """What two headings say of their columns."""

    INSPECTIONS = "the last inspection that a unit passed, and the time at which its state was found"
    ENDS = "an interval's ends"
    SPAN = "an interval's ends, or the start and the end of a unit's observation"
    FOLLOW_UP = "the start and the end of a unit's observation"


#: By the `core` of each heading.
_PAIRS = {
    **dict.fromkeys([("left", "right"), ("l", "r"), ("l", "u"), ("tl", "tr"), ("tl", "tu"), ("xl", "xr")], Pair.ENDS),
    **dict.fromkeys([("start", "end"), ("begin", "end"), ("from", "to"), ("low", "high"), ("lo", "hi")], Pair.SPAN),
    **dict.fromkeys([("start", "stop"), ("tstart", "tstop"), ("entry", "exit"), ("enter", "exit")], Pair.FOLLOW_UP),
}
_LAST_INSPECTED = ("last inspected", "last inspection", "last inspect", "previous inspection", "last good")
_STATE_FOUND = ("state end", "end", "failed", "failure", "to failure", "to f or", "to f", "inspection", "inspected")
_COUNTS = ("freq", "frequency", "n", "number", "num", "units", "weight", "weights", "number of units", "no of units")
_FAILURE_COUNTS = ("failures", "number failed", "number of failures", "number failing")


class _Shape(NamedTuple):
    """What the first rows of two columns show."""

    ordered: bool
    has_open_end: bool
    has_equal_ends: bool


def may_be_end(column: Column) -> bool:
    """Whether the heading is one of a pair, so that the column means something even if it is empty."""
    return any(column.heading.core in pair for pair in _PAIRS)


def find_ends(found: Assignment) -> None:
    """Give two columns their parts, if they and the status form a known layout."""
    if "lower" in found.used and "upper" in found.used:
        found.is_inspection_sheet = found.used["lower"].heading.core in _LAST_INSPECTED
        return
    if found.used.keys() & {"lower", "upper", "entry"}:
        return
    status = found.status or next(filter(_is_status, found.rest), None)
    columns = [column for column in [*found.measured, *found.rest] if column is not status and _holds_ends(column)]
    pair = _headed_pair(columns) or _pair_of_status(columns, status)
    if pair is None:
        return
    kind, first, second = pair
    shape = _shape(first, second)
    sided = status is not None and (has_sides(status) or has_surv_codes(status))
    has_events = status is not None and not sided and not shape.has_open_end
    if kind is Pair.FOLLOW_UP and (has_events or meaning_of(first.heading.words) == "entry"):
        if found.used.setdefault("value", second) is second:
            found.rest = [column for column in found.rest if column is not second]
            found.use("entry", first)
        return
    if "value" in found.used:
        return
    if kind is Pair.INSPECTIONS or sided or _are_intervals(kind, shape, status, found):
        found.use("lower", first)
        found.use("upper", second)
        found.is_inspection_sheet = kind is Pair.INSPECTIONS
    elif shape.ordered:
        raise ValueError(
            f"It isn't clear what {first} and {second} hold. If each unit failed somewhere between them, name them "
            "with `lower` and `upper`. If they are the ages at which its observation began and ended, name them with "
            "`entry` and `value`. If they are clock times, add a column of their differences, and name it with `value`."
        )


def _are_intervals(kind: Pair, shape: _Shape, status: Column | None, found: Assignment) -> bool:
    if not shape.ordered:
        return False
    if shape.has_open_end or (shape.has_equal_ends and kind is not Pair.FOLLOW_UP):
        return True
    if kind is Pair.FOLLOW_UP or status is not None:
        return False
    counted = any(_counts_units(column) or meaning_of(column.heading.words) == "count" for column in found.rest)
    return counted or "count" in found.used or kind is Pair.ENDS


def find_counts(found: Assignment) -> None:
    """Beside intervals, sides or Minitab's 'Censor', 'Frequency' counts units. Elsewhere it may be in hertz."""
    status = found.status or next(filter(_is_status, found.rest), None)
    columns = [column for column in found.rest if _counts_units(column)]
    if "count" in found.used or len(columns) != 1:
        return
    is_minitab = status is not None and status.heading.key.startswith("censor") and "freq" in columns[0].heading.key
    if "lower" in found.used or (status is not None and has_sides(status)) or (is_minitab and 1 in columns[0].codes):
        found.use("count", columns[0])


def _counts_units(column: Column) -> bool:
    heading = column.heading
    named = heading.key in (*_COUNTS, *_FAILURE_COUNTS) or heading.words[:1] == ("freq",)
    numbering = column.counts_rows and heading.key in ("n", "number", "num")
    return named and not heading.aside and column.is_mostly_whole and not numbering


def _is_status(column: Column) -> bool:
    heading = column.heading
    headed = meaning_of(heading.words) in ("failed", "censored") or heading.hints_at_censoring
    coded = looks_like_status(column) or has_surv_codes(column) or (bool(column.entries) and not column.is_numeric)
    return (headed and coded) or speaks_for_itself(column)


def _holds_ends(column: Column) -> bool:
    return column.is_numeric or all(isinstance(code, float) or _is_open(code) for code in column.codes)


def _headed_pair(columns: list[Column]) -> tuple[Pair, Column, Column] | None:
    by_core: dict[str, list[Column]] = {}
    for column in columns:
        by_core.setdefault(column.heading.core, []).append(column)
    single = {core: alike[0] for core, alike in by_core.items() if len(alike) == 1}
    for first in (single[core] for core in _LAST_INSPECTED if core in single):
        seconds = [single[core] for core in _STATE_FOUND if core in single]
        seconds = seconds or [column for column in by_core.get("", []) if column.heading.names_quantity]
        if len(seconds) == 1:
            return Pair.INSPECTIONS, first, seconds[0]
    pairs = [(kind, single[one], single[two]) for (one, two), kind in _PAIRS.items() if {one, two} <= single.keys()]
    for core, first in single.items():
        # Longer headings, such as 'StartNew' and 'EndNew', need an open end to bear them out.
        second = single.get(core.replace("start", "end")) if core.startswith("start ") else None
        if second and _shape(first, second).has_open_end:
            pairs.append((Pair.SPAN, first, second))
    # Beside a column such as 'Hours', a start and an end only say when the test ran.
    others = [
        column for column in by_core.get("", []) if column.heading.names_quantity and column.heading.mentions_time
    ]
    return pairs[0] if len(pairs) == 1 and not others else None


def _pair_of_status(columns: list[Column], status: Column | None) -> tuple[Pair, Column, Column] | None:
    """A status that speaks of intervals needs two ends, whatever they are headed."""
    if status is None:
        return None
    coding = word_coding(status)
    if not (has_surv_codes(status) or any(coding.get(code) is Kind.INTERVAL for code in status.codes)):
        return None
    ends = [one for one in columns if is_measurement(one) and not one.heading.names_item and not _counts_units(one)]
    if len(ends) != 2 or (has_surv_codes(status) and [end.heading.core for end in ends] not in (["", "2"], ["1", "2"])):
        return None
    return (Pair.ENDS, ends[0], ends[1]) if _shape(*ends).ordered else None


def _is_open(cell: Cell) -> bool:
    if not isinstance(cell, str):
        return math.isinf(cell)
    return is_missing(cell) or cell.casefold().lstrip("+-−") in ("*", "inf", "infinity", "∞")


def _shape(first: Column, second: Column) -> _Shape:
    rows = list(zip(first.cells[: 10 * GLANCE], second.cells, strict=False))
    readings = []
    for decimal in ".,":
        ends = [(_number(low, decimal), _number(high, decimal)) for low, high in rows]
        readings.append([(low, high) for low, high in ends if low is not None and high is not None])
    closed = max(readings, key=len)
    return _Shape(
        ordered=all(low <= high for low, high in closed),
        has_open_end=any(_is_open(low) != _is_open(high) for low, high in rows),
        has_equal_ends=any(low == high for low, high in closed),
    )


def _number(cell: Cell, decimal: str) -> float | None:
    if not isinstance(cell, str):
        return cell
    match = NUMBER[decimal].fullmatch(cell)
    return to_float(match["number"], decimal) if match else None
