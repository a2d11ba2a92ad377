"""The size of a text file, judged from its bytes, so that one beyond the limits is refused before it is split."""

import re

import numpy as np

from ssr_pymc.common.limits import MAX_ROWS, check_limit
from ssr_pymc.tables.options import COLUMN_OPTIONS, ReadOptions
from ssr_pymc.tables.table import check_size

_LINE_ENDS = (b"\n", b"\r", b"\x0b", b"\x0c", "\u2028".encode())
_LONGEST_CELL = 2**17
_PIECE = 2**22
_SHORTEN = "Give equal values one row, with a `count` column."


def within_limits(data: bytes, options: ReadOptions) -> bytes:
    """The bytes that will be read, which end near `last_row` in a large file."""
    if len(data) <= MAX_ROWS:
        return data
    # UTF-16 and UTF-32 pad each digit and line end with zeros.
    is_wide = b"\0" in data[:4000]
    text = data.translate(None, b"\0") if is_wide else data
    mark = max(_LINE_ENDS, key=text[:_PIECE].count)
    if options.last_row is not None:
        text = text[: _end_of_line(text, mark[-1], options.last_row)]
        data = data if is_wide else text
    lines = text.count(mark) + (not text.endswith(mark))
    check_size(lines - 1)
    ends = np.flatnonzero(np.frombuffer(text, np.uint8) == mark[-1])
    edges = np.r_[-1, ends, len(text)]
    longest = int(np.diff(edges).argmax())
    line = text[edges[longest] + 1 : edges[longest + 1]]
    if len(line) > MAX_ROWS:
        cells = _cells(line, 1)
        check_limit("values on one line", cells, MAX_ROWS, _SHORTEN)
        check_limit("characters in a cell", len(line) / max(cells, 1), _LONGEST_CELL, "Check that this is a table.")
    cells = _cells(text, lines)
    check_size(1, cells)
    if cells > 2 * lines and _is_list(text, mark, options):
        check_limit("values in one list", cells, MAX_ROWS, f"{_SHORTEN} If these are columns, give them a header.")
    return data


def _end_of_line(text: bytes, mark: int, line: int) -> int:
    for start in range(0, len(text), _PIECE):
        ends = np.flatnonzero(np.frombuffer(text[start : start + _PIECE], np.uint8) == mark)
        if line <= len(ends):
            return start + int(ends[line - 1]) + 1
        line -= len(ends)
    return len(text)


def _cells(text: bytes, lines: int) -> int:
    """About how many cells there are, by the mark that separates those in the middle of the text."""
    middle = text[len(text) // 2 : len(text) // 2 + 20_000]
    for mark in (b"\t", b";", b"|", b"&", b","):
        if mark in middle:
            return text.count(mark) + lines
    words = 0
    for start in range(0, len(text), _PIECE):
        blank = np.frombuffer(text[start : start + _PIECE + 1], np.uint8) <= ord(" ")
        words += int(np.count_nonzero(blank[:-1] & ~blank[1:]))
    return words + 1


def _is_list(text: bytes, mark: bytes, options: ReadOptions) -> bool:
    """Whether nothing but a title stands above lines of bare numbers."""
    if options.layout or options.header or any(getattr(options, name) is not None for name in COLUMN_OPTIONS):
        return options.layout == "list"
    widest = 0
    for line in text[:100_000].split(mark)[:200]:
        cells = re.findall(rb"[^\s,;|&]+", line)
        numbers = sum(bool(re.fullmatch(rb"[-+<>]?[\d.]+(?:[eE][-+]?\d+)?\+?|\[\d+\]", cell)) for cell in cells)
        if 2 * numbers > len(cells):
            return numbers >= len(cells) - 1 > 2 * widest + 1 or (numbers == len(cells) and not widest)
        widest = max(widest, len(cells))
    return False
