"""From a grid to a table: titles, the header, and where the data begin."""

import re
from itertools import count, zip_longest

from ssr_pymc.common.display import counted
from ssr_pymc.common.limits import check_limit
from ssr_pymc.errors import warn
from ssr_pymc.tables.cells import Cell, is_missing, is_nearly_numeric, is_numeric, listed, quoted, text_of
from ssr_pymc.tables.headings import Heading, is_unit
from ssr_pymc.tables.options import ReadOptions
from ssr_pymc.tables.pasted import is_list, list_table, unwrap
from ssr_pymc.tables.table import GLANCE, MAX_COLUMNS, Column, Grid, Table, check_size

# Not '#12', a specimen, and not '#N/A' or '#DIV/0!', a spreadsheet's errors.
_COMMENT = re.compile(r"#(?!N/A|[A-Z/0]+[!?])\s*[^\W\d]")


def arrange(grid: Grid, options: ReadOptions) -> Table:
    """The table in `grid`."""
    if not grid.rows:
        raise ValueError("There are no data in it. Give at least one failure or censored unit.")
    if grid.is_headed:
        return _table(list(map(text_of, grid.rows[0])), _body(grid, 1))
    unwrap(grid)
    header = _header_index(grid, options)
    start = _first_data_row(grid.rows) if header is None else header + 1
    if options.header == 0 and len(grid.rows[0]) == max(map(len, grid.rows)):
        start = 0
    titles = [" ".join(map(text_of, _filled(row))) for row in grid.rows[: start if header is None else header]]
    if titles:
        grid.notes.append(f"{counted(len(titles), 'row')} above the data skipped ({listed(titles, 3)})")
    headings = [] if header is None else [text_of(cell) for cell in grid.rows[header]]
    if headings and start < len(grid.rows) - 1 and _is_units_row(grid.rows[start]):
        units = (text_of(cell).strip("()[]-") for cell in grid.rows[start])
        headings = [f"{name} ({unit})" if unit else name for name, unit in zip_longest(headings, units, fillvalue="")]
        start += 1
    body = _body(grid, start)
    body.remarks += titles
    if header and not options.header:
        _warn_if_data(grid.rows[:header], body.rows[0], grid.row_numbers[header])
    if header is None and is_list(body, options):
        return list_table(body, titles[-1] if titles and Heading(titles[-1]).names_quantity else "", options)
    if header is None:
        body.notes.append("there is no header")
    else:
        headings[0] = re.sub(r"^#+\s+(?=\S)", "", headings[0])
    return _table(headings, body)


def _warn_if_data(skipped: list[list[Cell]], data: list[Cell], header: int) -> None:
    """Settings above a header, such as 'Temperature, 23', can't be told from a first block of data."""
    if sum(list(map(is_numeric, row)) == list(map(is_numeric, data)) for row in skipped) > 1:
        warn(f"Rows above the header look like data, and were skipped. If that is right, give `header={header}`.")


def _filled(row: list[Cell]) -> list[Cell]:
    return [cell for cell in row if cell != ""]


def _has_number(row: list[Cell]) -> bool:
    return any(map(is_numeric, row))


def _familiar(row: list[Cell]) -> int:
    """The evidence that a row holds headings. A word like 'broken' counts for less, as it may be an entry."""
    headings = (Heading(text_of(cell)) for cell in row[:GLANCE])
    return sum(heading.is_familiar + heading.names_quantity for heading in headings)


def _is_units_row(row: list[Cell]) -> bool:
    return all(is_unit(text_of(cell)) for cell in _filled(row)) and (len(row) > 1 or not is_missing(row[0]))


def _is_slip(row: list[Cell]) -> bool:
    """Whether a row without a number looks like faulty data rather than a title or headings."""
    return all(is_missing(cell) or re.match(r"[-+<>.]?\d\S*(?: \w+)?$|#[A-Z]", text_of(cell)) for cell in row)


def _first_data_row(rows: list[list[Cell]]) -> int:
    start = next((index for index, row in enumerate(rows) if _has_number(row)), 0)
    while start and _is_slip(rows[start - 1]):
        start -= 1
    return start


def _header_index(grid: Grid, options: ReadOptions) -> int | None:
    rows = grid.rows[:GLANCE]
    if options.header:
        if grid.row_numbers[0] != options.header:
            raise ValueError(f"`header` is {options.header}, but that row is blank. Rows count from 1.")
        return None if options.layout == "list" and _has_number(rows[0]) else 0
    if options.header == 0 or options.layout == "list":
        return None
    if _is_default_pandas_header(rows):
        return 0
    numeric = list(map(_has_number, rows))
    if not any(numeric):
        return next((index for index, row in enumerate(rows) if _familiar(row)), 0)
    candidates = []
    for index, row in enumerate(rows[:-1]):
        # A row that begins with a number is data, so no header lies below it.
        if is_numeric(_filled(row)[0]):
            break
        if not numeric[index] and numeric[index + 1]:
            header = _best_of_run(rows, index, numeric)
            set_apart = header > 0 and grid.row_numbers[header] > grid.row_numbers[header - 1] + 1
            if (set_apart or _familiar(rows[header]) or not any(numeric[:header])) and _heads(grid, header, index + 1):
                candidates.append(header)
    if not candidates:
        _check_first_row_is_data(grid)
        return None
    return max(candidates, key=lambda index: (_familiar(rows[index]) > 0, len(_filled(rows[index])) > 1))


def _best_of_run(rows: list[list[Cell]], last: int, numeric: list[bool]) -> int:
    """The header among rows of text that end at `last`. What follows it is a row of units, or faulty data."""
    first = last
    while first and not numeric[first - 1]:
        first -= 1
    while last > first and (_is_slip(rows[last]) or _is_units_row(rows[last])):
        last -= 1
    as_wide = [index for index in range(last, first - 1, -1) if len(_filled(rows[index])) >= len(_filled(rows[last]))]
    return max(as_wide, key=lambda index: _familiar(rows[index]))


def _heads(grid: Grid, header: int, first: int) -> bool:
    """Whether a row of text heads the columns below it, rather than being a title."""
    row, below = grid.rows[header], grid.rows[first : first + GLANCE]
    names, data = _filled(row), below[0]
    if _lacks_index_heading(len(row), below, grid.delimiter):
        return True
    if len(names) > 1:
        return bool(_familiar(row)) or len(_filled(data)) <= len(names) + 1 or not all(map(is_numeric, _filled(data)))
    position = row.index(names[0])
    if _is_slip(row) or (position < len(data) and not is_nearly_numeric(data[position]) and _has_number(data)):
        return position < len(data) and bool(_familiar(row)) and len(row) == len(data)
    if grid.delimiter is not None and len(row) < len(_filled(data)):
        return False
    return not any(map(is_numeric, data[position + 1 :]))


def _is_default_pandas_header(rows: list[list[Cell]]) -> bool:
    """pandas heads unnamed columns 0, 1, 2..., after an empty cell for its index."""
    first = [text_of(cell) for cell in rows[0]]
    return len(first) > 1 and first == ["", *map(str, range(len(first) - 1))]


def _check_first_row_is_data(grid: Grid) -> None:
    start = _first_data_row(grid.rows)
    row, below = grid.rows[start], grid.rows[start + 1 : start + GLANCE]
    repeated = {cell for other in below for cell in other}
    names = [Heading(cell) for cell in row if isinstance(cell, str) and cell not in repeated and cell.isalpha()]
    numbered = start == 0 and list(map(text_of, row)) == list(map(str, range(len(row)))) and row[0] not in repeated
    named = any(name.is_familiar or name.names_item for name in names) and sum(map(is_numeric, row)) < 3
    if below and (numbered or named or not _has_number(row)):
        number = grid.row_numbers[start]
        raise ValueError(
            f"Row {number} ({listed(_filled(row))}) may be headings or data. "
            f"Give `header={number}` if it holds headings, or `header=0` if there are none."
        )


def _lacks_index_heading(headings: int, rows: list[list[Cell]], delimiter: str | None) -> bool:
    """R's write.table gives its row names no heading, not even an empty one."""
    if delimiter is None or any(len(row) != headings + 1 for row in rows):
        return False
    index = Column(Heading(""), 1, [row[0] for row in rows])
    # A few rows such as 1,312 and 2,400 may be single numbers that count up by chance.
    return index.counts_rows and len(rows) > (4 if delimiter == "," else 1)


def _body(grid: Grid, start: int) -> Grid:
    body = Grid(grid.rows[start:], grid.row_numbers[start:], grid.delimiter, grid.sheet, grid.notes)
    body.positions = grid.positions
    if not body.rows:
        raise ValueError(f"There are no data below row {grid.row_numbers[-1]} ({listed(_filled(grid.rows[-1]))}).")
    if blank := body.row_numbers[-1] - body.row_numbers[0] + 1 - len(set(body.row_numbers)):
        body.notes.append(f"blank rows were skipped ({blank:,})")
    comments = {
        index
        for index, row in enumerate(body.rows)
        if isinstance(row[0], str) and _COMMENT.match(row[0]) and (grid.delimiter == " " or not _has_number(row))
    }
    if comments and len(comments) < len(body.rows):
        body.notes.append(f"comments were skipped (rows {listed(body.row_numbers[i] for i in sorted(comments))})")
        body.remarks += [" ".join(map(text_of, _filled(body.rows[index]))) for index in sorted(comments)]
        body.rows = [row for index, row in enumerate(body.rows) if index not in comments]
        body.row_numbers = [number for index, number in enumerate(body.row_numbers) if index not in comments]
    return body


def _table(headings: list[str], body: Grid) -> Table:
    if headings and _lacks_index_heading(len(headings), body.rows[:GLANCE], body.delimiter):
        headings = ["", *headings]
    width = max(len(headings), max(map(len, body.rows)))
    check_size(len(body.rows), width)
    check_limit("columns", width, MAX_COLUMNS, "Give each unit a row, or `layout='list'` if every number is a value.")
    if body.delimiter is not None:
        _check_row_lengths(body, len(headings) or len(body.rows[0]))
    cells = [*zip_longest(*body.rows, fillvalue="")]
    cells += [("",) * len(body.rows)] * (width - len(cells))
    columns = [
        Column(Heading(" ".join(heading.split())), position, column)
        for position, heading, column in zip(body.positions or count(1), headings + [""] * width, cells, strict=False)
        if heading or any(cell != "" for cell in column)
    ]
    return Table(columns, body.row_numbers, body.delimiter, body.sheet, body.notes, remarks=body.remarks)


def _check_row_lengths(body: Grid, width: int) -> None:
    """A cell too many shifts the rest of its row, and between spaces so does a cell too few."""
    for number, row in zip(body.row_numbers, body.rows, strict=True):
        if len(row) != width and (any(row[width:]) or body.delimiter == " "):
            remedy = {
                " ": "Spaces can't show an empty cell, or a heading of two words: separate the columns with commas.",
                ",": "If a number has a comma in it, put it in quotation marks, or save the file with semicolons.",
            }.get(body.delimiter or "", "Give every column a heading.")
            shown = quoted((body.delimiter or "").join(map(text_of, row)))
            raise ValueError(
                f"Row {number}, {shown}, has {counted(len(row), 'cell')}, but the table has "
                f"{counted(width, 'column')}. {remedy} If the data end above this row, give `last_row`."
            )
