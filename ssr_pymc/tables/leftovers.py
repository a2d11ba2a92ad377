"""The columns that a sample doesn't use. None that might carry censoring or truncation is passed over."""

import re
from collections.abc import Sequence

import numpy as np

from ssr_pymc.common.validation import Array
from ssr_pymc.errors import warn
from ssr_pymc.tables.assignment import Assignment
from ssr_pymc.tables.cells import code_of, listed, quoted
from ssr_pymc.tables.headings import meaning_of, role_of
from ssr_pymc.tables.marks import has_marks, is_twin
from ssr_pymc.tables.numbers import NumberReader
from ssr_pymc.tables.options import ReadOptions
from ssr_pymc.tables.status import read_status
from ssr_pymc.tables.status_words import Kind, has_sides, looks_like_status, mentions_survival, speaks_for_itself
from ssr_pymc.tables.table import GLANCE, Column, Table
from ssr_pymc.tables.two_lists import list_kind

# No error spells out the `ignore` that would silence it, since a remedy is often pasted unread.
_OR_IGNORE = "If they have no bearing on the sample, name the column in `ignore`."
_LATE_ENTRY = "the ages at which units came under observation"


def check_leftovers(found: Assignment, numbers: NumberReader, lower: Array, upper: Array) -> None:
    """Stop at a column that may say more about censoring than was read."""
    table, rows, censored = numbers.table, numbers.rows, lower < upper
    for column in list(found.rest):
        picked = column.at(rows)
        is_flag = found.has_status or "marks" in found.used or censored.any()
        if not picked.entries or (is_flag and _repeats_status(table, column, rows, lower, upper)):
            found.settle(column)
            continue
        may_be_entry = _may_be_entry(picked, found, lower, upper)
        if doubt := _doubt(column, found, may_be_entry):
            raise ValueError(f"The entries of {column} ({listed(column.entries, 5)}) may {doubt}. {_OR_IGNORE}")
        remarks = set() if picked.is_numeric and picked.is_whole else set(filter(mentions_survival, picked.entries))
        for index, cell in enumerate(picked.cells if remarks and "removed" not in found.used else []):
            if cell in remarks and not censored[index]:
                raise ValueError(
                    f"{table.place(column, rows[index])} says {quoted(cell)}, but the unit would be read as a failure. "
                    "Mark it as censored, like 523+ or in a `failed` column. If it did fail, name this column "
                    "in `ignore`."
                )
        if may_be_entry:
            warn(
                f"No entry of {column} is above its unit's value. If they are {_LATE_ENTRY}, give "
                f"`entry={column.argument}`; if not, give `ignore={column.argument}`."
            )
        _check_units(picked)


def check_ignored(found: Assignment) -> None:
    """Warn if `ignore` names a column that is plainly a part of the table's layout."""
    value = found.used.get("value")
    for column in found.ignored if value else []:
        assert value is not None
        if meaning_of(column.heading.words) == "entry" and column.is_numeric and not column.counts_rows:
            part = _LATE_ENTRY
        elif list_kind(value.heading) is Kind.FAILED and list_kind(column.heading) and not looks_like_status(column):
            part = "the censored units"
        elif speaks_for_itself(column) and has_sides(column) and not found.has_status:
            part = "the status"
        elif not has_marks(value) and has_marks(column) and is_twin(column, value):
            part = "the values' marks of censoring"
        else:
            continue
        warn(f"`ignore` left out {column}, which seems to hold {part}. If it does, the result is biased: read it too.")


def _repeats_status(table: Table, column: Column, rows: Sequence[int], lower: Array, upper: Array) -> bool:
    """Whether the column is a second status that says the same as the one in use."""
    if not looks_like_status(column) or "interval" in column.heading.words:
        return False
    sense = column.heading.left_flag or meaning_of(column.heading.words)
    senses = [sense] if sense in ("failed", "censored") else ["failed", "censored"]
    on_left = column.heading.left_flag or "left" in column.heading.words
    patterns = [np.isneginf(lower)] if on_left else [np.isposinf(upper), lower < upper]
    try:
        readings = (read_status(table, column, sense, rows, ReadOptions())[0] >= Kind.CENSORED for sense in senses)
        return any(np.array_equal(censored, pattern) for censored in readings for pattern in patterns)
    except ValueError:
        return False


def _may_be_entry(column: Column, found: Assignment, lower: Array, upper: Array) -> bool:
    """Whether the column holds times of the values' own size, none above its unit's value."""
    heading = column.heading
    if "entry" in found.used or column.counts_rows or len(column.entries) < 3 or not column.is_numeric:
        return False
    is_time = (heading.mentions_time or "entry" in heading.key) and not role_of(found.measured[0].heading.text)
    if not is_time and (not found.has_status or heading.describes_units or heading.names_size):
        return False
    codes = [code_of(cell) for cell in column.cells[: 10 * GLANCE]]
    if len(codes) < 5 or str in map(type, codes):
        return False
    values = np.where(np.isfinite(upper), upper, lower)[: len(codes)]
    times = np.array(codes)
    # The same life in another unit keeps its proportion.
    shares = times[values > 0] / values[values > 0]
    is_below = np.all((times >= 0) & (times <= values)) and len(shares) and np.ptp(shares) > 0.3
    return bool(is_below and (is_time or np.count_nonzero(times > values.min()) > 2))


def _doubt(column: Column, found: Assignment, may_be_entry: bool) -> str | None:
    heading, name = column.heading, column.argument
    meaning = meaning_of(heading.words)
    coded = looks_like_status(column)
    if column.is_numeric and not coded and (meaning in ("entry", "truncated_above") or "trunc" in heading.key):
        return "limit what could be seen. Name the column with `entry` for a lower limit, or `truncated_above`"
    status_heading = meaning in ("failed", "censored") or heading.hints_at_censoring or (heading.left_flag and coded)
    if found.has_status and (status_heading or speaks_for_itself(column)) and not heading.names_remark:
        return f"be a second status, beside {found.status}. Make the two agree"
    if column.is_numeric and (meaning in ("lower", "upper") or heading.hints_at_bound):
        late = f". If they are {_LATE_ENTRY}, name the column with `entry`" * (
            heading.core in ("start", "begin", "from")
        )
        return f"be the ends of intervals. If so, give `lower` and `upper` in place of `value`{late}"
    counts = f"count units. {_counting_remedy(column)}"
    if column.is_mostly_whole and heading.hints_at_inspections and not coded:
        return (
            "count the units at each inspection. If so, give each inspection two rows, with a `count` and a status: "
            "'left' for the units found failed, and 'right' for the others"
        )
    if column.is_mostly_whole and heading.hints_at_counts and not column.counts_rows:
        return counts
    if not found.has_status:
        # A failure mode is left empty for a unit that didn't fail.
        gaps = not column.is_numeric and column.entries.total() < len(column.cells)
        few = gaps or (len(column.codes) <= 3 and not heading.names_remark)
        binary = set(column.codes) == {0, 1} and not column.counts_rows
        described = heading.names_item or heading.names_quantity or heading.names_batch
        anonymous = binary or not (
            described or (heading.describes_units and set(column.codes) <= {1, 2, "left", "right"})
        )
        if (status_heading and not heading.names_remark) or (heading.hints_at_failure and few) or (coded and anonymous):
            tallies = re.search(r"\b(?:n|no|num|number|qty)\b|s\b(?<!cens)(?<!status)|remov|withdr", heading.key)
            if column.is_whole and max(map(float, column.codes)) > 2 and tallies:
                return counts
            return (
                f"mark censoring. Give `failed={name}` if 1 or yes is a failure, or `censored={name}` if it is a "
                "censored unit (with `failed_code`, `censored_code` or `left_code` for other codes)"
            )
        zeros = sum(times for cell, times in column.entries.items() if code_of(cell) == 0)
        is_setting = heading.names_condition or may_be_entry
        if column.is_whole and anonymous and zeros > 1 and "removed" not in found.used and not is_setting:
            return counts
    return None


def _counting_remedy(column: Column) -> str:
    """Only the option that fits, if the heading says which units are counted."""
    name = column.argument
    if mentions_survival(column.heading.key) or column.heading.hints_at_censoring:
        return f"Give `removed={name}` if they are further units, withdrawn at each row's value"
    if column.heading.hints_at_failure:
        return f"Give `count={name}` if they are the units that failed at each row's value"
    return f"Give `count={name}` if they are units per row, or `removed={name}` if units withdrawn"


def _check_units(column: Column) -> None:
    heading = column.heading
    if heading.key in ("unit", "units") and not column.is_numeric and 1 < len(column.codes) < len(column.cells):
        raise ValueError(
            f"The values may be in different units: {column} holds {listed(column.entries)}. Convert them to one. "
            + _OR_IGNORE
        )
