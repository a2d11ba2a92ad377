"""The columns that a sample doesn't use. None that might carry censoring is passed over."""

from collections.abc import Sequence

import numpy as np

from ssr_pymc.common.validation import Array
from ssr_pymc.errors import warn
from ssr_pymc.tables.cells import code_of, listed, quoted
from ssr_pymc.tables.columns import Assignment
from ssr_pymc.tables.headings import meaning_of
from ssr_pymc.tables.options import ReadOptions
from ssr_pymc.tables.status import looks_like_status, mentions_survival, read_status, speaks_for_itself
from ssr_pymc.tables.table import Column, Table

_MOST_GROUPS = 20


def check_leftovers(table: Table, found: Assignment, rows: Sequence[int], survived: Array) -> None:
    """Stop at a column that may say more about censoring than was read. `survived` marks right-censored `rows`."""
    for column in found.rest:
        picked = Column(column.heading, column.position, [column.cells[row] for row in rows])
        if not picked.entries or (found.has_status and _repeats_status(table, column, rows, survived)):
            continue
        if doubt := _doubt(column, found):
            raise ValueError(
                f"The entries of {column} ({listed(column.entries, 5)}) may {doubt}, or `ignore={column.argument}` "
                "if they have no bearing on the sample."
            )
        remarks = set() if picked.is_numeric and picked.is_whole else set(filter(mentions_survival, picked.entries))
        for index, cell in enumerate(picked.cells if remarks and "removed" not in found.used else []):
            if cell in remarks and not survived[index]:
                raise ValueError(
                    f"{table.place(column, rows[index])} says {quoted(cell)}, but the unit would be read as a failure. "
                    f"Mark it as censored, like 523+ or in a `failed` column, or give `ignore={column.argument}`."
                )
        _check_groups(picked, found)


def _repeats_status(table: Table, column: Column, rows: Sequence[int], survived: Array) -> bool:
    """Whether the column is a second status that says the same as the one in use."""
    if {"left", "interval"}.intersection(column.heading.words):
        return False
    sense = meaning_of(column.heading.words)
    senses = [sense] if sense in ("failed", "censored") else ["failed", "censored"]
    try:
        readings = (read_status(table, column, sense, rows, ReadOptions())[0] for sense in senses)
        return looks_like_status(column) and any(np.array_equal(failed, ~survived) for failed in readings)
    except ValueError:
        return False


def _doubt(column: Column, found: Assignment) -> str | None:
    heading, name = column.heading, column.argument
    meaning = meaning_of(heading.words)
    coded = looks_like_status(column)
    status_heading = meaning in ("failed", "censored") or heading.hints_at_censoring
    if found.has_status and (status_heading or speaks_for_itself(column)) and not heading.names_remark:
        return f"be a second status, beside {found.used.get('failed') or found.used['censored']}. Make the two agree"
    if column.is_numeric and (meaning in ("lower", "upper") or heading.hints_at_bound):
        return "be the ends of intervals. Give `lower` and `upper` in place of `value`"
    counts = f"count units. Give `count={name}` for units per row, `removed={name}` for units withdrawn"
    if column.is_whole and heading.hints_at_counts and not column.counts_rows:
        return counts
    if not found.has_status:
        # A failure mode is left empty for a unit that didn't fail.
        gaps = not column.is_numeric and column.entries.total() < len(column.cells)
        few = gaps or (len(column.codes) <= 3 and not heading.names_remark)
        binary = set(column.codes) == {0, 1} and not column.counts_rows
        anonymous = binary or not (heading.names_item or heading.names_quantity)
        if (status_heading and not heading.names_remark) or (heading.hints_at_failure and few) or (coded and anonymous):
            if column.is_whole and max(map(float, column.codes)) > 2:
                return counts
            return (
                f"mark censoring. Give `failed={name}` if 1 or yes is a failure, `censored={name}` if it is a "
                "censored unit (with `failed_code` or `censored_code` for other codes)"
            )
        zeros = sum(times for cell, times in column.entries.items() if code_of(cell) == 0)
        if column.is_whole and anonymous and zeros > 1 and "removed" not in found.used:
            return counts
    return None


def _check_groups(column: Column, found: Assignment) -> None:
    heading = column.heading
    if heading.key in ("unit", "units") and not column.is_numeric and 1 < len(column.codes) < len(column.cells):
        raise ValueError(
            f"The values may be in different units: {column} holds {listed(column.entries)}. Convert them to one, "
            f"or give `ignore={column.argument}`."
        )
    # Without a status, any two words may be one, in a language or a shorthand that isn't known here.
    two_words = not found.has_status and not column.is_numeric and len(column.codes) == 2 < len(column.cells)
    groups = 1 < len(column.codes) <= min(_MOST_GROUPS, len(column.cells) / 3) and not heading.hints_at_failure
    described = heading.names_remark or (heading.names_item and heading.key != "sample")
    if (two_words and (heading.hints_at_failure or not described)) or (groups and not described):
        status = f" If it is a status, give `failed={column.argument}` and `failed_code` or `censored_code`."
        warn(
            f"Rows that differ in {column} ({listed(column.entries)}) were pooled into one sample."
            f"{status * two_words} Pick a group, as in {column.as_where}, or give `ignore={column.argument}` "
            "to pool them."
        )
