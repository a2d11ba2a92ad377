"""From text to a grid: which mark separates the cells, and the splitting."""

import csv
import re
from collections.abc import Iterator

from ssr_pymc.tables.cells import NUMBER, Cell, is_numeric, quoted
from ssr_pymc.tables.headings import Heading, meaning_of
from ssr_pymc.tables.options import ReadOptions
from ssr_pymc.tables.r_console import console_grid, without_console
from ssr_pymc.tables.table import GLANCE, Grid, check_size
from ssr_pymc.tables.two_lists import labelled_lists

_ONE_COLUMN, _SPACES, _COMMA_AND_SPACE = "", " ", ", "
# A quoted name, or a word that keeps its mark of censoring and its unit in brackets.
_WORD = re.compile(r'"([^"]*)"|((?:[<>] )?[^ \t]+(?: \+(?!\S)| [(\[][^)\]]*[)\]])?)')
_LETTER = re.compile(r"(?![eE][-+]?\d)[^\W\d]")
# Lines that only draw, in Markdown, LaTeX or plain text.
_RULE = re.compile(r"^(?:[ |:+]*[-=_]{3}[-=_ |:+]*+|```\w*|\\(?:hline|toprule|midrule|bottomrule))$", re.MULTILINE)
_END = "\x00"


def text_grid(text: str, options: ReadOptions) -> Grid:
    """The cells of a text file."""
    if options.last_row is None:
        check_size(text.count("\n") - 1)
    lines = _RULE.sub("", text).split("\n", options.last_row or -1)[: options.last_row]
    check_size(len(lines) - 2)
    delimiter = options.delimiter
    if declared := re.fullmatch(r'"?sep=(.)"?[,; ]*', lines[0], re.IGNORECASE):
        lines[0], delimiter = "", declared[1] if delimiter is None else delimiter
    skipped = max((options.header or 1) - 1, 0)
    lines[:skipped] = [""] * len(lines[:skipped])
    lines, notes = without_console(lines)
    if delimiter in (None, _SPACES) and options.header != 0 and (grid := console_grid(lines)):
        grid.notes += notes
        return grid
    if options.header is None and options.layout is None and (grid := labelled_lists(lines)):
        return grid
    if delimiter is None:
        delimiter = _detect([line for line in lines if line.strip()], options)
    grid = Grid([], [], delimiter, notes=notes)
    for number, cells in _split(lines, delimiter):
        if any(cells):
            grid.rows.append(cells)
            grid.row_numbers.append(number)
    if delimiter == _SPACES and not options.header:
        _rejoin_titles(grid.rows)
    return grid


def _split(lines: list[str], delimiter: str) -> Iterator[tuple[int, list[Cell]]]:
    if delimiter not in (_ONE_COLUMN, _SPACES, _COMMA_AND_SPACE):
        yield from _split_quoted(lines, delimiter)
        return
    for number, line in enumerate(map(str.strip, lines), 1):
        if delimiter == _SPACES:
            yield number, [name.strip() or word for name, word in _WORD.findall(line)]
        elif delimiter == _COMMA_AND_SPACE:
            yield number, [cell.strip() for cell in line.rstrip(",").split(delimiter)]
        else:
            yield number, [line[1:-1].strip() if line[:1] == line[-1:] == '"' else line]


def _split_quoted(lines: list[str], delimiter: str) -> Iterator[tuple[int, list[Cell]]]:
    reader = csv.reader((line + "\n" for line in [*lines, _END]), delimiter=delimiter, skipinitialspace=True)
    number = 1
    try:
        for cells in reader:
            if reader.line_num > number and _swallows_rows(cells, delimiter):
                raise csv.Error
            if number <= len(lines):
                yield number, list(map(str.strip, cells))
            number = reader.line_num + 1
    except csv.Error:
        raise ValueError(
            f"Row {number} opens a quotation mark that it doesn't close, or has an overlong cell. Mend that row."
        ) from None


def _swallows_rows(cells: list[str], delimiter: str) -> bool:
    """Whether a quoted cell of several lines comes from a stray quotation mark."""
    inner = (line for cell in cells for line in cell.split("\n")[1:])
    return any(line == _END or (delimiter in line and any(map(is_numeric, line.split(delimiter)))) for line in inner)


def _cells(line: str, delimiter: str) -> list[Cell]:
    if delimiter == _SPACES:
        return next(_split([line], delimiter))[1]
    unquoted = re.sub(r'"[^"]*"', lambda match: "0" if is_numeric(match[0][1:-1].strip()) else "text", line)
    return [cell.strip() for cell in unquoted.split(delimiter)]


def _detect(lines: list[str], options: ReadOptions) -> str:
    glance = [line if len(line) < 5000 else line[:5000] for line in lines[:GLANCE]]

    def splits(delimiter: str) -> int:
        return sum(len(cells) > 1 and any(map(is_numeric, cells)) for cells in rows[delimiter])

    def with_number(delimiter: str) -> int:
        return sum(any(map(is_numeric, cells)) for cells in rows[delimiter])

    rows = {delimiter: [_cells(line, delimiter) for line in glance] for delimiter in "\t;|&, "}
    for delimiter in "\t;|&":
        # A tab beside a comma is padding.
        padding = delimiter == "\t" and any(re.search(r"[,;]\t|\t[,;]\s", line) for line in glance[-3:])
        if splits(delimiter) and with_number(delimiter) >= with_number(",") and not padding:
            return delimiter
    bare = [line.strip() for line in glance if re.search(r"\d", line) and not _LETTER.search(line)]
    mostly_bare = 2 * len(bare) >= with_number(",")
    if bare and mostly_bare and all(map(is_numeric, bare)):
        return _number_or_cells(bare, [line.strip() for line in glance], options)
    if bare and mostly_bare and all(all(map(is_numeric, _cells(line, _SPACES))) for line in bare):
        return _SPACES
    if splits(",") and with_number(",") >= with_number(_SPACES) / 2:
        # In '1,312, 1,314' only the commas before a space separate numbers.
        unheaded = not any("," in line and not re.search(r"\d", line) for line in glance)
        both = any(re.search(r"\d, +\d+,\d|\d,\d+, +\d", line) for line in bare)
        return _COMMA_AND_SPACE if both and unheaded else ","
    if 2 * splits(_SPACES) >= with_number(_SPACES) > 0:
        return _SPACES
    return "," if any("," in line for line in glance[-1:]) and not bare else _ONE_COLUMN


def _number_or_cells(bare: list[str], lines: list[str], options: ReadOptions) -> str:
    """Every line of data could be one number. Are its commas or spaces inside that number, or between two?"""
    above = lines[: lines.index(bare[0])]
    heading = above[-1] if above and options.header != 0 else ""
    for mark in (_SPACES, ","):
        marked = [line for line in bare if re.search(rf"\d{mark}\d", line)]
        if not marked:
            continue
        if mark in (options.thousands, options.decimal):
            return _ONE_COLUMN
        names = [Heading(name.strip('"')) for name in map(str, _cells(heading, mark))]
        in_a_row = all(re.fullmatch(rf"\d{{3}}(?:{mark}\d{{3}}){{2,}}\+?", line) for line in marked[:-1] or marked)
        if options.layout or (in_a_row and (mark == _SPACES or len(bare) == 1)):
            return mark
        # 'Strength, MPa' over '412,5' is one column, but 'time, failed' over '412,1' is two.
        familiar = any(meaning_of(name.words) for name in names) or all(name.is_familiar for name in names)
        tight = mark == "," and (", " not in re.sub(r'"[^"]*"', "", heading) or len(names) > 2)
        if len(names) > 1 and (tight or familiar or names[0].names_item):
            return mark
        if mark == "," and options.decimal == ".":
            return _ONE_COLUMN if all(map(NUMBER["."].fullmatch, marked)) else mark
        flags = len(marked) == len(bare) and all(re.search(r",[012]$", line) for line in marked)
        if mark == "," and heading and len(names) == 1 and not flags:
            return _ONE_COLUMN
        if mark == _SPACES and any(re.search(r" 0\d\d", line) for line in marked):
            return _ONE_COLUMN
        as_one = "`thousands=' '`" if mark == _SPACES else "`decimal=','` (a decimal comma) or `thousands=','`"
        raise ValueError(
            f"The line {quoted(marked[0])} may be one number or several. For one, give {as_one}. "
            f"For columns, give `delimiter={mark!r}`; for a list of values, `layout='list'`."
        )
    return _ONE_COLUMN


def _rejoin_titles(rows: list[list[Cell]]) -> None:
    """Above lines of bare numbers, 'Table 2 Strength of fibres' is one cell, unless it has a word per column."""
    bare = [all(is_numeric(cell) or cell in ("*", "NA") for cell in row) for row in rows[:GLANCE]]
    start = bare.index(True) if True in bare else 0
    if 2 * sum(bare) < len(bare) - start:
        return
    for index, row in enumerate(rows[:start]):
        numbers = sum(map(is_numeric, row))
        familiar = sum(meaning_of(Heading(str(cell)).words) is not None for cell in row)
        heads = not numbers and index == start - 1 and (familiar or len(rows[start]) - len(row) in (0, 1))
        if not heads and not is_numeric(row[0]) and 2 * numbers <= len(row):
            rows[index] = [" ".join(map(str, row))]
