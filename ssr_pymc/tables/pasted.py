"""Numbers pasted from a paper, several to a line."""

import re
from itertools import pairwise

from ssr_pymc.common.display import counted
from ssr_pymc.tables.cells import Cell, code_of, is_numeric, quoted
from ssr_pymc.tables.headings import Heading
from ssr_pymc.tables.options import COLUMN_OPTIONS, ReadOptions
from ssr_pymc.tables.table import GLANCE, Column, Grid, Table, check_size

_OPENING = re.compile(r"(?:.*(?:[:=]|<-))?\s*(?:c?\(|[\[{])?\s*")
_SLIP = re.compile(r"\d[a-df-z]|[a-df-z]\.?\d", re.IGNORECASE)
_CLOSING = re.compile(r"\s*(?:[)\]}][.;]?|\\\\|(?<=[\d+])\.)$")


def unwrap(grid: Grid) -> None:
    """Take off what surrounds a list in print or in code: 'Data: ', brackets, LaTeX's line ends, a full stop."""
    if grid.delimiter is None:
        return
    for row in grid.rows if grid.delimiter == "&" else grid.rows[-1:]:
        closed = _CLOSING.sub("", str(row[-1]))
        if len(row) > 1 and (not closed or is_numeric(closed)):
            row[-1] = closed
    for row in grid.rows[:GLANCE]:
        first = next((position for position, cell in enumerate(row) if is_numeric(cell)), None)
        if first is None:
            continue
        if first and len(row) - first > 1 and all(is_numeric(cell) or not cell for cell in row[first:]):
            lead = " ".join(map(str, row[:first]))
            opening = _OPENING.match(lead)
            rest = lead[opening.end() :] if opening else lead
            if rest != lead and (is_numeric(rest) or (not rest and len(row) - first > 2)):
                row[:first] = [rest] if rest else []
                grid.notes.append(f"{quoted(lead.removesuffix(rest).strip())} before the first number was skipped")
        return


def is_list(body: Grid, options: ReadOptions) -> bool:
    """Whether rows without a header are one list of values. If they might as well be columns, stop."""
    if options.layout or any(getattr(options, name) is not None for name in (*COLUMN_OPTIONS, "where", "ignore")):
        return options.layout == "list"
    rows = [_trimmed(row) for row in body.rows[:GLANCE]]
    width = max(map(len, rows))
    columns = [Column(Heading(""), 1, [row[at] for row in rows if at < len(row)]) for at in range(min(width, GLANCE))]
    if width == 1 or (len(rows) > 1 and not all(column.is_numeric for column in columns if len(column.cells) > 1)):
        return False
    # A slip is reported when the list is read, before any doubt about its shape.
    if any(_SLIP.search(cell) for row in rows for cell in row if isinstance(cell, str) and not is_numeric(cell)):
        return True
    if len(rows) > 1 and (width == 2 or any("" in row for row in rows) or _columns_differ(rows, columns)):
        raise ValueError(
            f"There are {width} columns of numbers and no header, so they may be one list of values, or values "
            "beside something else, such as a status. For one list, give `layout='list'`. For columns, add a header "
            "or give their positions, as in `value=1, failed=2` if 1 marks a failure, or `value=1, censored=2` if it "
            "marks a censored unit."
        )
    return True


def _trimmed(row: list[Cell]) -> list[Cell]:
    filled = [position for position, cell in enumerate(row) if cell != ""]
    return row[filled[0] : filled[-1] + 1] if filled else []


def _columns_differ(rows: list[list[Cell]], columns: list[Column]) -> bool:
    """Whether some column looks like a status, a count, an index, a bound or another quantity."""
    if len({len(row) for row in rows[:-1]}) > 1 and len(columns) > 4:
        return False
    across = [code for row in rows for code in map(code_of, row) if isinstance(code, float)]
    down = [[code for code in map(code_of, column.cells) if isinstance(code, float)] for column in columns]
    for order in (across, [code for codes in down for code in codes]):
        if order == sorted(order):
            return False
    whole = [column.is_whole for column in columns]
    for position, (column, codes) in enumerate(zip(columns, down, strict=True)):
        others = [code for other in down[:position] + down[position + 1 :] for code in other]
        if len(codes) < 2 or not others:
            continue
        apart = len(codes) > 2 and (max(codes) < min(others) or min(codes) > max(others))
        if apart or set(codes) <= {0, 1, 2} or column.counts_rows or (whole[position] and 2 * sum(whole) < len(whole)):
            return True
    bounds = (len(low) > 2 and all(a <= b for a, b in zip(low, high, strict=False)) for low, high in pairwise(down))
    return len(columns) < 5 and any(bounds)


def list_table(body: Grid, heading: str, options: ReadOptions) -> Table:
    """Every number of `body` in one column."""
    cells: list[Cell] = []
    row_numbers: list[int] = []
    for number, row in zip(body.row_numbers, body.rows, strict=True):
        for cell in row:
            parts = _parts(cell, number, options) if isinstance(cell, str) else [cell]
            cells += parts
            row_numbers += [number] * len(parts)
        check_size(len(cells))
    body.notes.append(f"{counted(len(cells), 'number')} on {counted(len(body.rows), 'line')} were read as one list")
    return Table([Column(Heading(heading), 1, cells)], row_numbers, body.delimiter, body.sheet, body.notes, True)


def _parts(cell: str, row: int, options: ReadOptions) -> list[Cell]:
    """A cell's numbers: more than one where the list mixes its separators."""
    if not is_numeric(cell):
        parts: list[Cell] = [part for part in re.split(r"[,;]?\s+|[,;]$", cell) if part]
        return parts if all(map(is_numeric, parts)) else [cell]
    if " " in cell and options.thousands != " " and re.search(r"\d \d", cell):
        raise ValueError(
            f"Row {row} holds {quoted(cell)}, which may be one number or two. "
            "For one, give `thousands=' '`; for two, separate them like the others."
        )
    return [cell]
