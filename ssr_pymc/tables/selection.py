"""Which rows of a table belong to the sample."""

import re
from collections.abc import Sequence

from ssr_pymc.common.display import counted
from ssr_pymc.errors import warn
from ssr_pymc.tables.cells import MISSING, code_of, listed, quoted, to_cell
from ssr_pymc.tables.options import ReadOptions, as_list
from ssr_pymc.tables.table import Column, Table

_SUMMARY = re.compile(
    r"(?:(?:grand |sub)?totals?|sum|mean|average|avg|median|min(?:imum)?|max(?:imum)?|count|sd|st\.? ?dev"
    r"|std(?:\.? ?dev)?|standard deviation|variance|cov|summe|mittelwert|moyenne)\b[\s.:=]*(?:\(.*\)|value)?",
    re.IGNORECASE,
)


def pick_rows(table: Table, options: ReadOptions, notes: list[str]) -> tuple[list[int], list[Column]]:
    """The rows that `where` keeps, and the columns that it looks at."""
    rows, columns = list(range(len(table.row_names))), []
    conditions: list[str] = []
    for name, given in (options.where or {}).items():
        column = table.find(name, "where")
        entries = [to_cell(entry) for entry in as_list(given) or [""]]
        codes = {cell: code_of(cell) for cell in dict.fromkeys(column.cells[row] for row in rows)}
        wanted, present = set(map(code_of, entries)), set(codes.values())
        for entry in entries:
            if code_of(entry) not in present:
                among = " of those picked" if conditions else ""
                raise ValueError(f"No row{among} has {listed([entry])} in {column}, which holds {listed(codes, 12)}.")
        if "" in present - wanted:
            empty = [str(table.row_names[row]) for row in rows if column.cells[row] == ""]
            warn(
                f"`where` left out rows {listed(empty)}, because they are empty in {column}. "
                "If an entry stands for the rows below it, as in merged cells, fill it in on each."
            )
        rows = [row for row in rows if codes[column.cells[row]] in wanted]
        columns.append(column)
        conditions.append(f"{column} is {' or '.join(listed([entry]) for entry in entries)}")
    if conditions:
        notes.append(f"{len(rows):,} of {len(table.row_names):,} rows were picked, where {' and '.join(conditions)}")
    return rows, columns


def rows_with_values(
    table: Table,
    rows: list[int],
    measured: Sequence[Column],
    used: Sequence[Column],
    options: ReadOptions,
    notes: list[str],
) -> list[int]:
    """`rows` without those that have nothing in the `measured` columns, if that is harmless or was asked for."""
    gaps = {row for row in rows if measured[0].cells[row] in MISSING and measured[-1].cells[row] in MISSING}
    if len(gaps) == len(rows):
        raise ValueError(f"There are no values in {' or '.join(map(str, measured))}, in the rows that were read.")
    if not gaps:
        return rows
    # Beside a longer column of values, a column simply ends.
    end = max(column.length for column in used)
    others = [column for column in table.columns if column not in used and _is_another_sample(column, options)]
    longest = max((column.length for column in others), default=0)
    missing = [row for row in sorted(gaps) if not end <= row < longest]
    if missing and not options.skip_missing:
        cell = measured[0].cells[missing[0]]
        found = "is empty" if cell == "" else f"holds {quoted(cell)}"
        raise ValueError(
            f"{table.place(measured[0], missing[0])} {found}, so that unit has no value. Fill it in, or give "
            f"`skip_missing=True` to leave out {counted(len(missing), 'such row')}."
        )
    if len(missing) < len(gaps):
        notes.append(f"the values end at row {table.row_names[end - 1]}, above the end of a longer column")
    if missing:
        names = listed(str(table.row_names[row]) for row in missing)
        notes.append(f"{counted(len(missing), 'row')} with no value left out ({names})")
    return [row for row in rows if row not in gaps]


def _is_another_sample(column: Column, options: ReadOptions) -> bool:
    named = options.value is not None or options.lower is not None or column.heading.names_quantity
    return named and column.is_numeric and not column.heading.names_item and not column.counts_rows


def check_no_summary(table: Table, rows: list[int], unused: Sequence[Column]) -> None:
    """Stop at a row labelled 'Total' or 'Mean', whose number is no unit's."""
    for column in unused:
        for cell, times in column.entries.items():
            if isinstance(cell, str) and _SUMMARY.fullmatch(cell) and (times == 1 or column.heading.names_item):
                for row in (row for row in rows if column.cells[row] == cell):
                    remedy = f"give `last_row={table.row_names[row - 1]}`" if isinstance(table.row_names, list) else ""
                    raise ValueError(
                        f"{table.place(column, row)} holds {quoted(cell)}, so the row looks like a summary, not a "
                        f"unit. Delete it{' or ' * bool(remedy)}{remedy}; if it is a unit, give "
                        f"`ignore={column.argument}`."
                    )
