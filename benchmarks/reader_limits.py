"""How long the reader takes over files that are far too large, or nearly empty, with its memory capped at 2 GB.

Run: python benchmarks/reader_limits.py
"""

import io
import resource
import tempfile
import time
import zipfile
from collections.abc import Iterable
from pathlib import Path

from openpyxl import Workbook

import ssr_pymc as ssr

SHEET = "xl/worksheets/sheet1.xml"


def workbook(rows: Iterable[bytes]) -> bytes:
    """Three units, followed by `rows` of XML."""
    book, plain, packed = Workbook(), io.BytesIO(), io.BytesIO()
    for row in (["value"], [412.5], [430], [500]):
        book.active.append(row)
    book.save(plain)
    with zipfile.ZipFile(plain) as old, zipfile.ZipFile(packed, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as new:
        for name in old.namelist():
            more = b"".join(rows) if name == SHEET else b""
            new.writestr(name, old.read(name).replace(b"</sheetData>", more + b"</sheetData>"))
    return packed.getvalue()


FILES = {
    "30 million values on one line, spaces": lambda: b"412.5 " * 30_000_000,
    "30 million values on one line, commas": lambda: b"x\n" + b"412.5," * 30_000_000,
    "30 million values, a thousand to a line": lambda: (b"412.5 " * 1000 + b"\n") * 30_000,
    "30 million values, ten to a line": lambda: (b"412.5 " * 10 + b"\n") * 3_000_000,
    "24 million rows": lambda: b"x,failed\r\n" + b"41.5,1\r\n" * 24_000_000,
    "24 million rows in UTF-16": lambda: "1.5\n".encode("utf-16-le") * 24_000_000,
    "one cell of 190 MB": lambda: b"4" * 190_000_000,
    "a header of a million columns": lambda: b"x," * 1_000_000 + b"\n" + b"1," * 1_000_000,
    "a million empty cells in the last column": lambda: workbook(
        b'<row r="%d"><c r="XFD%d" s="0"/></row>' % (row, row) for row in range(5, 1_000_000)
    ),
    "10,000 units, each with an empty cell in the last column": lambda: workbook(
        b'<row r="%d"><c r="A%d"><v>%d</v></c><c r="XFD%d" s="0"/></row>' % (row, row, 400 + row % 97, row)
        for row in range(5, 10_002)
    ),
    "a sheet of 3 million rows": lambda: workbook([b"<row><c><v>412.5</v></c></row>" * 3_000_000]),
}


def main() -> None:
    read = ssr.read_sample
    resource.setrlimit(resource.RLIMIT_AS, (2 * 10**9, 2 * 10**9))
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "data")
        for name, content in FILES.items():
            path.write_bytes(content())
            start = time.process_time()
            try:
                outcome = read(path).describe()
            except ValueError as error:
                outcome = str(error).split(". ")[0]
            print(f"{name:58}{time.process_time() - start:5.1f} s of CPU  {outcome}")


if __name__ == "__main__":
    main()
