"""The cells of a worksheet, from its XML. openpyxl's own rows show neither formulas beside results nor hidden rows."""

import io
import re
from collections.abc import Iterator
from typing import IO, Any, NamedTuple

from ssr_pymc.common.limits import check_limit
from ssr_pymc.tables.cells import Cell, to_cell
from ssr_pymc.tables.number_formats import shows_marks, with_marks
from ssr_pymc.tables.table import MAX_COLUMNS, check_size

_MAIN = "{http://schemas.openxmlformats.org/spreadsheetml/2006/main}"
_FUNCTIONS = (
    r"SUM(?:IFS?)?|SUBTOTAL|AGGREGATE|AVERAGE(?:A|IFS?)?|(?:GEO|TRIM)MEAN|MEDIAN|MIN|MAX"
    r"|COUNTA?|(?:STDEV|VAR)[.AP-S]*"
)
_SUMMARY = re.compile(rf"\b(?:{_FUNCTIONS})\(\s*(?:\d+\s*,\s*)*([^()]*)", re.IGNORECASE)
_RANGE = re.compile(r"(?<![\w!$])\$?([A-Z]{1,3})\$?\d*:\$?\1\$?\d*(?![\w(])", re.IGNORECASE)
_TABLE_TOTAL = re.compile(r"SUBTOTAL\(\d+,\s*\w*\[[^@#\[\]]+\]\)", re.IGNORECASE)
_PIECE = 2**22


class Row(NamedTuple):
    """The cells that aren't empty, by their position from 1."""

    number: int
    cells: dict[int, Cell]
    is_hidden: bool


def unpack_sheet(source: IO[bytes]) -> bytes:
    """A sheet's XML, without the formatted empty cells that can make up nearly all of it."""
    pieces = [source.read(_PIECE)]
    opening = re.search(rb"<(\w+:)?sheetData\b", pieces[0])
    prefix = (opening[1] or b"") if opening else b""
    row, value, text = (b"</%s%s>" % (prefix, tag) for tag in (b"row", b"v", b"is"))
    rows = values = 0
    while pieces[-1]:
        if held := pieces[-1].count(value) + pieces[-1].count(text):
            rows, values = rows + min(pieces[-1].count(row), held), values + held
        pieces.append(source.read(_PIECE))
    check_size(rows - 1)
    check_size(1, values)
    xml = b"".join(pieces)
    pieces.clear()
    last = max(xml.rfind(b"<%s%s" % (prefix, tag)) for tag in (b"v>", b"v ", b"is>", b"f>", b"f "))
    start, end = xml.find(row, last), xml.rfind(b"</%ssheetData>" % prefix)
    if 0 <= last <= start < end:
        xml = xml[: start + len(row)] + xml[end:]
    cell = b"<%sc" % prefix
    # A cell that states no address is placed by counting those before it, so then all must stay.
    if len(xml) > _PIECE and cell + b">" not in xml and xml.count(cell + b" ") == xml.count(cell + b' r="'):
        xml = re.sub(rb"(?:%s r=[^/>]*+/>)++" % cell, b"", xml)
    return xml


def sheet_rows(xml: bytes, book: Any, strings: list[str], decimal: str) -> Iterator[Row]:
    """The rows that hold something. A formula that would pass for a gap or for a measurement is given as text."""
    from openpyxl.styles.numbers import BUILTIN_FORMATS_MAX_SIZE
    from openpyxl.worksheet._reader import WorkSheetParser
    from openpyxl.xml.functions import iterparse

    parser = WorkSheetParser(None, strings, True, book.epoch, book._date_formats, book._timedelta_formats)
    codes = dict(enumerate(book._number_formats, BUILTIN_FORMATS_MAX_SIZE))
    formats = {index: codes.get(style.numFmtId, "") for index, style in enumerate(book._cell_styles)}
    marking = {index: code for index, code in formats.items() if shows_marks(code)}
    shared: dict[str, Any] = {}
    for _, element in iterparse(io.BytesIO(xml)):
        if element.tag != f"{_MAIN}row":
            continue
        parser.row_counter, parser.col_counter = int(float(element.get("r", parser.row_counter + 1))), 0
        check_limit("columns", len(element), MAX_COLUMNS, "Give each unit a row.")
        cells = {}
        for child in element.iterfind(f"{_MAIN}c"):
            parsed = parser.parse_cell(child)
            value = parsed["value"]
            if parsed["style_id"] in marking:
                value = with_marks(value, marking[parsed["style_id"]], decimal)
            if (formula := child.find(f"{_MAIN}f")) is not None:
                total = _total(formula, parsed["row"], parsed["column"], shared)
                unsaved = value is None and child.get("t") != "str"
                value = "a formula with no saved result" if unsaved else total or value
            if (cell := to_cell(value)) != "":
                cells[parsed["column"]] = cell
        if cells:
            is_hidden = element.get("hidden") in ("1", "true") or float(element.get("ht", 1)) == 0
            yield Row(parser.row_counter, cells, is_hidden)
        element.clear()


def _total(formula: Any, row: int, column: int, shared: dict[str, Any]) -> str | None:
    """The formula, if it sums up its own column. One that was dragged has its text in the first cell only."""
    from openpyxl.formula.tokenizer import TokenizerError
    from openpyxl.formula.translate import Translator, TranslatorError
    from openpyxl.utils import get_column_letter

    text, letters = f"={formula.text or ''}", get_column_letter(column)
    try:
        if formula.get("t") == "shared" and formula.text:
            shared[formula.get("si")] = Translator(text, f"{letters}{row}") if _SUMMARY.search(text) else None
        elif formula.get("t") == "shared" and shared.get(formula.get("si")):
            text = shared[formula.get("si")].translate_formula(f"{letters}{row}")
    except (TokenizerError, TranslatorError):
        return "a formula that can't be read"
    ranges = [name.upper() for arguments in _SUMMARY.findall(text) for name in _RANGE.findall(arguments)]
    return text if letters in ranges or _TABLE_TOTAL.fullmatch(text[1:]) else None
