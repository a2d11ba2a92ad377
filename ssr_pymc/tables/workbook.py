"""From an .xlsx workbook to a grid."""

import io
import warnings
import zipfile
import zlib
from collections.abc import Iterator
from functools import cached_property
from itertools import islice, takewhile
from typing import Any

from ssr_pymc.common.display import counted
from ssr_pymc.common.limits import MAX_UNPACKED_WORKBOOK_BYTES, check_limit
from ssr_pymc.errors import unknown, warn
from ssr_pymc.tables.cells import is_numeric, listed
from ssr_pymc.tables.number_formats import shows_marks
from ssr_pymc.tables.options import ReadOptions
from ssr_pymc.tables.sheet_xml import Row, sheet_rows, unpack_sheet
from ssr_pymc.tables.table import GLANCE, Grid, check_size

_DAMAGE = (zipfile.BadZipFile, zlib.error, EOFError, OSError, LookupError, SyntaxError, TypeError, RuntimeError)
#: Beyond this position, empty columns are closed up: one stray cell would make every row 16,384 wide.
_NEAR = 64


class _Book:
    """A workbook's list of sheets and its styles. Loading it whole would read each sheet before any limit applies."""

    def __init__(self, data: bytes, decimal: str) -> None:
        from openpyxl.reader.excel import ExcelReader
        from openpyxl.styles.stylesheet import apply_stylesheet

        self.reader = ExcelReader(io.BytesIO(data), read_only=True, data_only=True, keep_links=False)
        self.reader.read_manifest()
        self.reader.read_workbook()
        apply_stylesheet(self.reader.archive, self.reader.wb)
        self.decimal = decimal
        sheets = [(sheet, link) for sheet, link in self.reader.parser.find_sheets() if "chartsheet" not in link.Type]
        self.parts = {sheet.name: link.target for sheet, link in sheets if link.target in self.reader.valid_files}
        self.visible = [sheet.name for sheet, _ in sheets if sheet.state == "visible" and sheet.name in self.parts]
        self.unpacked: dict[str, bytes] = {}

    @cached_property
    def strings(self) -> Any:
        self.reader.read_strings()
        return self.reader.shared_strings

    def xml(self, title: str) -> bytes:
        if title not in self.unpacked:
            with self.reader.archive.open(self.parts[title]) as source:
                self.unpacked[title] = unpack_sheet(source)
        return self.unpacked[title]

    def rows(self, title: str) -> Iterator[Row]:
        return sheet_rows(self.xml(title), self.reader.wb, self.strings, self.decimal)


def workbook_grid(data: bytes, options: ReadOptions) -> Grid:
    """The cells of one sheet."""
    try:
        with zipfile.ZipFile(io.BytesIO(data)) as archive:
            # zipfile never unpacks more than the size that an entry declares.
            unpacked = sum(entry.file_size for entry in archive.infolist())
        check_limit("bytes in the unpacked workbook", unpacked, MAX_UNPACKED_WORKBOOK_BYTES, "Save the sheet as CSV.")
        with warnings.catch_warnings():
            # These are about styles and extensions that openpyxl would lose on saving, which we never do.
            warnings.filterwarnings("ignore", module="openpyxl")
            book = _Book(data, options.decimal_mark or ".")
            return _sheet_grid(book, _choose_sheet(book, options), options)
    except _DAMAGE as error:
        raise ValueError(
            f"This isn't an .xlsx workbook, or it is damaged ({error}). Save it again as .xlsx or CSV."
        ) from None


def _choose_sheet(book: _Book, options: ReadOptions) -> str:
    titles = list(book.parts)
    if options.sheet is not None:
        wanted = str(options.sheet).strip().casefold()
        named = [title for title in titles if title.strip().casefold() == wanted]
        for title in named or [title for position, title in enumerate(titles, 1) if str(position) == wanted]:
            return title
        raise unknown("`sheet`", options.sheet, titles)
    visible = book.visible or titles
    filled = [title for title in visible if _has_numbers(book.rows(title))]
    if len(filled) > 1:
        raise ValueError(f"{len(filled)} sheets hold numbers: {listed(filled)}. Name one with `sheet`.")
    return (filled or visible)[0]


def _has_numbers(rows: Iterator[Row]) -> bool:
    return any(is_numeric(cell) for row in islice(rows, GLANCE) for cell in row.cells.values())


def _sheet_grid(book: _Book, title: str, options: ReadOptions) -> Grid:
    above_end = takewhile(lambda row: row.number <= (options.last_row or row.number), book.rows(title))
    rows = [row for row in above_end if row.number >= (options.header or 0)]
    used = {position for row in rows for position in row.cells}
    positions = sorted(used.union(range(1, min(max(used, default=0), _NEAR))))
    check_size(len(rows) - 1, len(positions))
    widths = {position: width for width, position in enumerate(positions, 1)}
    cells = [[row.cells.get(position, "") for position in positions[: widths[max(row.cells)]]] for row in rows]
    grid = Grid(cells, [row.number for row in rows], sheet=title, positions=positions)
    if hidden := [row.number for row in rows if row.is_hidden]:
        grid.notes.append(f"the sheet hides {counted(len(hidden), 'row')}, which were read too")
        warn(
            f"Sheet {title!r} hides or filters out rows {listed(hidden)}, and they were read like the rest. "
            "To leave them out, delete them or give `where`."
        )
    rules = [style.numFmt for style in book.reader.wb._differential_styles.styles if style.numFmt]
    if any(shows_marks(rule.formatCode) for rule in rules) and b"conditionalFormatting" in book.xml(title):
        raise ValueError(
            f"Conditional formatting may show +, > or < beside numbers of sheet {title!r}, and its rules can't "
            "be read. Save the sheet as CSV, which keeps the marks."
        )
    return grid
