"""Which rows of a table belong to the sample."""

from ssr_pymc.common.display import counted
from ssr_pymc.errors import warn
from ssr_pymc.tables.assignment import Assignment
from ssr_pymc.tables.cells import MISSING, code_of, listed, quoted, to_cell
from ssr_pymc.tables.options import ReadOptions, as_list
from ssr_pymc.tables.status import read_status
from ssr_pymc.tables.status_words import Kind, mentions_survival
from ssr_pymc.tables.table import Column, Table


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
    table: Table, rows: list[int], found: Assignment, options: ReadOptions, notes: list[str]
) -> list[int]:
    """`rows` without those that have no value, if that is harmless or was asked for."""
    measured, used = found.measured, list(found.used.values())
    gaps = {row for row in rows if measured[0].cells[row] in MISSING and measured[-1].cells[row] in MISSING}
    if len(gaps) == len(rows):
        raise ValueError(f"There are no values in {' or '.join(map(str, measured))}, in the rows that were read.")
    if not gaps:
        return rows
    # Beside a longer column of values, a column simply ends.
    end = max(column.length for column in used)
    others = [column for column in found.rest + found.settled if _is_another_sample(column, options)]
    longest = max((column.length for column in others), default=0)
    missing = [row for row in sorted(gaps) if not end <= row < longest]
    if missing and not options.skip_missing:
        cell = measured[0].cells[missing[0]]
        shown = "is empty" if cell == "" else f"holds {quoted(cell)}"
        remedy = f"Fill it in, or give `skip_missing=True` to leave out {counted(len(missing), 'such row')}."
        if _says_censored(table, missing, found, options):
            remedy = "A censored unit needs the value at which it was censored: fill that in."
        raise ValueError(f"{table.place(measured[0], missing[0])} {shown}, so that unit has no value. {remedy}")
    if len(missing) < len(gaps):
        notes.append(f"the values end at row {table.row_names[end - 1]}, above the end of a longer column")
    if missing:
        names = listed(str(table.row_names[row]) for row in missing)
        notes.append(f"{counted(len(missing), 'row')} with no value left out ({names})")
        _warn_if_censored(table, missing, found, options)
    return [row for row in rows if row not in gaps]


def _is_another_sample(column: Column, options: ReadOptions) -> bool:
    named = options.value is not None or options.lower is not None or column.heading.names_quantity
    return named and column.is_numeric and not column.heading.names_item and not column.counts_rows


def _says_censored(table: Table, rows: list[int], found: Assignment, options: ReadOptions) -> bool:
    """Whether some of these rows are marked as censored units."""
    if any(mentions_survival(column.cells[row]) for column in found.rest for row in rows):
        return True
    if found.status is None:
        return False
    stated = [row for row in rows if found.status.cells[row] not in MISSING]
    try:
        kinds = read_status(table, found.status, found.sense, stated, options)[1]
    except ValueError:
        return False
    return not set(kinds.values()) <= {Kind.FAILED, Kind.EXACT}


def blank_codes(
    table: Table, rows: list[int], found: Assignment, conditions: list[Column], options: ReadOptions, notes: list[str]
) -> list[int]:
    """`rows` without those whose value is a `missing` code. The codes become empty cells of the columns in use."""
    codes = {code_of(to_cell(code)) for code in as_list(options.missing)} - {""}
    coded: set[int] = set()
    described = [found.used[name] for name in ("entry", "truncated_above", "batch") if name in found.used]
    for column in [*found.measured, *described, *conditions] if codes else []:
        # Beside the values, 0 is an ordinary temperature or age.
        own = codes if column in found.measured else codes - {0.0}
        hits = {cell for cell in set(column.cells) if code_of(cell) in own}
        if column in found.measured:
            coded.update(row for row in rows if column.cells[row] in hits)
        blanked = Column(column.heading, column.position, ["" if cell in hits else cell for cell in column.cells])
        # The table may be read again for the other role, with other codes.
        found.used = {name: blanked if used is column else used for name, used in found.used.items()}
        conditions[:] = [blanked if condition is column else condition for condition in conditions]
    empty = [row for row in sorted(coded) if all(column.cells[row] in MISSING for column in found.measured)]
    if len(empty) < len(coded):
        notes.append(f"{listed(codes)} is an open end")
    if not empty:
        return rows
    names = listed(str(table.row_names[row]) for row in empty)
    notes.append(f"{counted(len(empty), 'row')} with {listed(codes)} for no value left out ({names})")
    _warn_if_censored(table, empty, found, options)
    return sorted(set(rows).difference(empty))


def _warn_if_censored(table: Table, rows: list[int], found: Assignment, options: ReadOptions) -> None:
    if _says_censored(table, rows, found, options):
        warn(
            f"Among the rows left out for having no value ({listed(str(table.row_names[row]) for row in rows)}) are "
            "censored units, and leaving those out biases the result. Fill in the value at which each was censored."
        )
