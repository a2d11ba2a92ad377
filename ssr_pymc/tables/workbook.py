"""From an .xlsx workbook to a grid."""

import io
import re
import warnings
import zipfile
import zlib
from collections.abc import Iterable, Sequence
from itertools import islice
from typing import Any

from ssr_pymc.common.display import counted
from ssr_pymc.common.limits import MAX_UNPACKED_WORKBOOK_BYTES, check_limit
from ssr_pymc.errors import unknown, warn
from ssr_pymc.tables.cells import Cell, is_numeric, listed, to_cell
from ssr_pymc.tables.number_formats import shows_marks, with_marks
from ssr_pymc.tables.options import ReadOptions
from ssr_pymc.tables.table import GLANCE, Grid, check_size

# openpyxl's streaming reader shows neither hidden rows nor a formula beside its result, so these are found in the XML.
_HIDDEN_ROW = re.compile(rb'<row (?=[^>]*\bhidden="(?:1|true)")[^>]*?\br="(\d+)"')
_FORMULA = re.compile(rb'<c r="([A-Z]+)(\d+)"([^>]*)><f(?:[^>]*/>|[^>]*>([^<]*)</f>)(<v>[^<])?')
_SUMMARY = r"(?:SUM|SUBTOTAL|AVERAGE|MEDIAN|MIN|MAX|COUNTA?|STDEV[.A-Z]*)\((?:\d+,)?\$?{0}\$?\d+:\$?{0}\$?\d+\)"
_DAMAGE = (zipfile.BadZipFile, zlib.error, EOFError, OSError, LookupError, SyntaxError, TypeError, RuntimeError)


def workbook_grid(data: bytes, options: ReadOptions) -> Grid:
    """The cells of one sheet."""
    from openpyxl import load_workbook

    try:
        with zipfile.ZipFile(io.BytesIO(data)) as archive:
            # zipfile never unpacks more than the size that an entry declares.
            unpacked = sum(entry.file_size for entry in archive.infolist())
        check_limit("bytes in the unpacked workbook", unpacked, MAX_UNPACKED_WORKBOOK_BYTES, "Save the sheet as CSV.")
        with warnings.catch_warnings():
            # These are about styles and extensions that openpyxl would lose on saving, which we never do.
            warnings.filterwarnings("ignore", module="openpyxl")
            book = load_workbook(io.BytesIO(data), read_only=True, data_only=True, keep_links=False)
            try:
                return _sheet_grid(_choose_sheet(book.worksheets, options), options)
            finally:
                book.close()
    except _DAMAGE as error:
        raise ValueError(
            f"This isn't an .xlsx workbook, or it is damaged ({error}). Save it again as .xlsx or CSV."
        ) from None


def _choose_sheet(sheets: list[Any], options: ReadOptions) -> Any:
    for sheet in sheets:
        # Some programs state a wrong size, which would cut the data short.
        sheet.reset_dimensions()
    if options.sheet is not None:
        wanted = str(options.sheet).strip().casefold()
        named = [sheet for sheet in sheets if sheet.title.strip().casefold() == wanted]
        for sheet in named or [sheet for position, sheet in enumerate(sheets, 1) if str(position) == wanted]:
            return sheet
        raise unknown("`sheet`", options.sheet, [sheet.title for sheet in sheets])
    visible = [sheet for sheet in sheets if sheet.sheet_state == "visible"] or sheets
    filled = [sheet for sheet in visible if _has_numbers(sheet)]
    if len(filled) > 1:
        raise ValueError(
            f"{len(filled)} sheets hold numbers: {listed(sheet.title for sheet in filled)}. "
            f"Pick one, as in `sheet={filled[0].title!r}`."
        )
    return (filled or visible)[0]


def _has_numbers(sheet: Any) -> bool:
    rows = islice(filter(None, sheet.iter_rows(values_only=True)), GLANCE)
    return any(is_numeric(to_cell(value)) for row in rows for value in row)


def _sheet_grid(sheet: Any, options: ReadOptions) -> Grid:
    with sheet._get_source() as source:
        xml = source.read()
    check_size(xml.count(b"<row ") - 1)
    formulas = _misleading_formulas(xml)
    grid, width = Grid([], [], sheet=sheet.title), 1
    for number, values in enumerate(_rows(sheet, options), 1):
        cells: list[Cell] = list(map(to_cell, values))
        for position, text in formulas.get(number, {}).items():
            cells[position] = text
        while cells and cells[-1] == "":
            cells.pop()
        width = max(width, len(values))
        check_size(number - 1)
        if cells and number >= (options.header or 0):
            grid.rows.append(cells)
            grid.row_numbers.append(number)
            check_size(len(grid.rows) - 1, width)
    if hidden := sorted(set(map(int, _HIDDEN_ROW.findall(xml))).intersection(grid.row_numbers)):
        grid.notes.append(f"the sheet hides {counted(len(hidden), 'row')}, which were read too")
        warn(
            f"Sheet {sheet.title!r} hides or filters out rows {listed(hidden)}, and they were read like the rest. "
            "To leave them out, delete them or give `where`."
        )
    rules = [style.numFmt for style in sheet.parent._differential_styles.styles if style.numFmt]
    if b"<conditionalFormatting" in xml and any(shows_marks(rule.formatCode) for rule in rules):
        raise ValueError(
            f"Conditional formatting may show +, > or < beside numbers of sheet {sheet.title!r}, and its rules can't "
            "be read. Save the sheet as CSV, which keeps the marks."
        )
    return grid


def _rows(sheet: Any, options: ReadOptions) -> Iterable[Sequence[Any]]:
    """Each row's values, with the marks of censoring that their number formats show."""
    # Looking up each cell's format is slow, and few workbooks need it.
    if not any(map(shows_marks, sheet.parent._number_formats)):
        return sheet.iter_rows(values_only=True, max_row=options.last_row)
    decimal, rows = options.decimal_mark or ".", sheet.iter_rows(max_row=options.last_row)
    return ([with_marks(cell.value, cell.number_format, decimal) for cell in row] for row in rows)


def _misleading_formulas(xml: bytes) -> dict[int, dict[int, str]]:
    """Text, by row and position, for formulas that would pass for an empty cell or for a measurement."""
    from openpyxl.utils import column_index_from_string

    found: dict[int, dict[int, str]] = {}
    for letters, row, attributes, formula, result in _FORMULA.findall(xml) if b"<f" in xml else []:
        column, text = letters.decode(), formula.decode(errors="replace")
        if not result and b't="str"' not in attributes:
            shown = "a formula with no saved result"
        elif re.search(_SUMMARY.format(column), text):
            shown = f"={text}"
        else:
            continue
        found.setdefault(int(row), {})[column_index_from_string(column) - 1] = shown
    return found
