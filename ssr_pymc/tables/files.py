"""From a file or a DataFrame to a table."""

import os
from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

from ssr_pymc.common.collector import collector_paused
from ssr_pymc.common.limits import MAX_FILE_BYTES, check_limit
from ssr_pymc.tables.cells import Cell, is_missing, to_cell
from ssr_pymc.tables.decoding import decode
from ssr_pymc.tables.delimited import text_grid
from ssr_pymc.tables.extent import within_limits
from ssr_pymc.tables.headings import Heading
from ssr_pymc.tables.layout import arrange
from ssr_pymc.tables.options import FILE_OPTIONS, ReadOptions
from ssr_pymc.tables.table import Column, Table, check_size
from ssr_pymc.tables.two_lists import lists_in_rows
from ssr_pymc.tables.workbook import workbook_grid

_OTHER_FORMATS = {
    b"\xd0\xcf\x11\xe0": "an old .xls workbook, or one with a password",
    b"%PDF": "a PDF",
    b"\x1f\x8b": "compressed",
    b"{\\rtf": "rich text",
}


@collector_paused()
def file_table(path: Path, options: ReadOptions) -> Table:
    """The table in a text file or a workbook. Its content tells which, whatever its name."""
    data = _read_bytes(path)
    for signature, kind in _OTHER_FORMATS.items():
        if data.startswith(signature):
            raise ValueError(f"This file is {kind}. Save the data as .xlsx or CSV.")
    if data.startswith(b"PK\x03\x04"):
        _refuse(options, ("delimiter", "encoding"), "a workbook")
        grid = workbook_grid(data, options)
        if options.header is None and (lists := lists_in_rows(zip(grid.row_numbers, grid.rows, strict=True))):
            grid = replace(lists, sheet=grid.sheet, notes=grid.notes + lists.notes)
        return arrange(grid, options)
    _refuse(options, ("sheet",), "a text file")
    text, notes = decode(within_limits(data, options), options.encoding)
    grid = text_grid(text, options)
    grid.notes += notes
    return arrange(grid, options)


def frame_table(frame: Any, options: ReadOptions) -> Table:
    """The table in a DataFrame, a Series or a dict of columns."""
    import pandas as pd

    _refuse(options, FILE_OPTIONS, "a DataFrame")
    if isinstance(frame, pd.Series):
        frame = frame.to_frame("" if frame.name is None else frame.name)
    elif isinstance(frame, Mapping):
        frame = pd.DataFrame({name: pd.Series(cells) for name, cells in frame.items()})
    elif not isinstance(frame, pd.DataFrame):
        remedy = "Read a file with `ssr.read_sample(path)`." if isinstance(frame, str | os.PathLike) else ""
        raise ValueError(f"`frame` must be a pandas DataFrame, but is a {type(frame).__name__}. {remedy}".strip())
    check_size(*frame.shape)
    row_names = frame.index
    # A named index is data that `set_index` or `groupby` put there, and may be a status.
    if any(name is not None and name not in frame.columns for name in frame.index.names):
        frame = frame.reset_index(allow_duplicates=True)
    notes = []
    if frame.shape[1] > 1 and (blank := frame.isna().all(axis=1).to_numpy()).any():
        frame, row_names = frame[~blank], row_names[~blank]
        notes.append(f"blank rows were skipped ({blank.sum():,})")
    if frame.empty:
        raise ValueError("The table is empty. Give at least one failure or censored unit.")
    columns = []
    for position, (name, series) in enumerate(frame.items(), 1):
        heading = " ".join(map(str, name)) if isinstance(name, tuple) else str(name)
        if series.dtype.kind in "iuf" and not series.hasnans:
            cells: list[Cell] = series.astype(float).tolist()
        else:
            cells = list(map(to_cell, series.astype(object).where(series.notna(), None).tolist()))
        columns.append(Column(Heading("" if is_missing(heading) else heading.strip()), position, cells))
    return Table(columns, row_names, notes=notes)


def _read_bytes(path: Path) -> bytes:
    remedy = "Save only the columns that the sample needs."
    try:
        check_limit("bytes in the file", path.stat().st_size, MAX_FILE_BYTES, remedy)
        with path.open("rb") as file:
            # A pipe states no size.
            data = file.read(MAX_FILE_BYTES + 1)
    except OSError as error:
        raise ValueError(f"Can't read {str(path)!r}: {error.strerror}. Check the path.") from None
    check_limit("bytes in the file", len(data), MAX_FILE_BYTES, remedy)
    return data


def _refuse(options: ReadOptions, names: tuple[str, ...], source: str) -> None:
    for name in names:
        if name in options.given():
            raise ValueError(f"`{name}` doesn't apply to {source}. Leave it out.")
