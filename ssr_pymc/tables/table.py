"""The two forms that cells pass through: a grid of rows, then a table of headed columns."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import cached_property
from itertools import islice

from ssr_pymc.common.limits import MAX_ROWS, check_limit
from ssr_pymc.errors import unknown
from ssr_pymc.tables.cells import MISSING, Cell, code_of, is_missing, is_nearly_numeric, listed, quoted
from ssr_pymc.tables.headings import Heading
from ssr_pymc.tables.options import ColumnName

MAX_CELLS = 25 * MAX_ROWS
#: How many rows are looked at to tell what kind of thing a file or a column holds.
GLANCE = 200
#: As many as a spreadsheet has.
MAX_COLUMNS = 16_384


def check_size(rows: int, columns: int = 1) -> None:
    """Refuse a table that is beyond the limits."""
    check_limit("rows", rows, MAX_ROWS, "Give equal values one row, with a `count` column.")
    check_limit("cells", rows * columns, MAX_CELLS, "Save only the columns that the sample needs.")


@dataclass
class Grid:
    """The rows of a file that aren't blank, each with the number that an editor shows beside it."""

    rows: list[list[Cell]]
    row_numbers: list[int]
    delimiter: str | None = None
    sheet: str | None = None
    notes: list[str] = field(default_factory=list)
    #: The titles and comments that were skipped.
    remarks: list[str] = field(default_factory=list)
    #: The position of each cell of a row, if empty columns were closed up.
    positions: list[int] | None = None
    #: Whether the first row is known to hold the headings.
    is_headed: bool = False


@dataclass(eq=False)
class Column:
    """Cells under a heading. `position` counts from 1."""

    heading: Heading
    position: int
    cells: Sequence[Cell]

    def __str__(self) -> str:
        return f"column {quoted(self.heading.text) if self.heading.text else self.position}"

    @property
    def argument(self) -> str:
        """What to type in an option to name this column."""
        return repr(self.heading.text or self.position)

    @property
    def as_where(self) -> str:
        """The option that picks the rows with this column's first entry."""
        return f"`where={{{self.argument}: {listed(islice(self.entries, 1))}}}`"

    @cached_property
    def entries(self) -> Counter[Cell]:
        """How often each entry occurs, gaps apart."""
        entries = Counter(self.cells)
        for gap in MISSING:
            del entries[gap]
        return entries

    @cached_property
    def codes(self) -> list[Cell]:
        """The first distinct entries, in the form in which they are compared."""
        return list(dict.fromkeys(map(code_of, islice(self.entries, GLANCE))))

    @cached_property
    def is_numeric(self) -> bool:
        """Whether most entries are numbers, so that one slip doesn't hide a column."""
        entries = list(islice(self.entries.items(), GLANCE))
        return bool(entries) and sum(times if is_nearly_numeric(cell) else -times for cell, times in entries) >= 0

    @property
    def is_whole(self) -> bool:
        """Whether the entries are whole numbers, none negative."""
        return all(isinstance(code, float) and code >= 0 and code.is_integer() for code in self.codes)

    @property
    def is_mostly_whole(self) -> bool:
        """The same, but for slips that aren't numbers at all."""
        numbers = [code for code in self.codes if isinstance(code, float)]
        return self.is_numeric and bool(numbers) and all(code >= 0 and code.is_integer() for code in numbers)

    @property
    def counts_rows(self) -> bool:
        """Whether the entries run 1, 2, 3... or 0, 1, 2..."""
        in_step = any(all(code == row for row, code in enumerate(self.codes, start)) for start in (0, 1))
        return in_step and len(self.entries) == len(self.cells)

    @property
    def has_levels(self) -> bool:
        """Whether the entries repeat, as settings and groups do."""
        return len(self.entries) <= len(self.cells) / 2

    def at(self, rows: Sequence[int]) -> "Column":
        """The column with only these rows, which are in order."""
        if len(rows) == len(self.cells):
            return self
        return Column(self.heading, self.position, [self.cells[row] for row in rows])

    @property
    def length(self) -> int:
        """The number of rows down to the last entry."""
        return next((row + 1 for row in reversed(range(len(self.cells))) if not is_missing(self.cells[row])), 0)


@dataclass
class Table:
    """Columns of equal length. `row_names` are for messages, and `notes` say what was assumed on the way."""

    columns: list[Column]
    row_names: Sequence[object]
    delimiter: str | None = None
    sheet: str | None = None
    notes: list[str] = field(default_factory=list)
    is_list: bool = False
    #: The titles and comments around the data, which may explain a status.
    remarks: Sequence[str] = ()

    def find(self, name: ColumnName, option: str) -> Column:
        """The column with this heading, in any letter case and with or without its unit, or at this position."""
        wanted = Heading(str(name).strip())
        for form in (lambda h: h.text, lambda h: h.text.casefold(), lambda h: h.key):
            found = [column for column in self.columns if form(wanted) and form(column.heading) == form(wanted)]
            # 'load (kN)' must not find 'load (lbf)'.
            found = [column for column in found if wanted.aside in ("", column.heading.aside)]
            if len(found) == 1:
                return found[0]
            if found:
                positions = " or ".join(f"`{option}={column.position}`" for column in found)
                raise ValueError(f"{len(found)} columns are headed {name!r}. Give a position: {positions}.")
        for column in self.columns:
            if str(column.position) == wanted.text:
                return column
        names = [column.heading.text or str(column.position) for column in self.columns]
        raise unknown(f"`{option}` column", name, names)

    def place(self, column: Column, row: int) -> str:
        """Where a cell is, to begin a sentence."""
        return f"Row {self.row_names[row]}" + ("" if self.is_list else f" of {column}")
