"""The part that each column of a table plays."""

from dataclasses import dataclass, field

from ssr_pymc.tables.headings import meaning_of
from ssr_pymc.tables.status import heading_coding
from ssr_pymc.tables.status_words import looks_like_status
from ssr_pymc.tables.table import Column


@dataclass
class Assignment:
    """The columns `used`, by option name; those that are `settled` as irrelevant; and the `rest`."""

    used: dict[str, Column] = field(default_factory=dict)
    settled: list[Column] = field(default_factory=list)
    rest: list[Column] = field(default_factory=list)
    #: The settled columns that `ignore` names.
    ignored: list[Column] = field(default_factory=list)
    #: Whether the ends are an inspection sheet's, where a survivor's value is the second.
    is_inspection_sheet: bool = False

    def use(self, meaning: str, column: Column) -> None:
        self.used[meaning] = column
        self.rest.remove(column)

    def settle(self, column: Column) -> None:
        self.settled.append(column)
        self.rest.remove(column)

    @property
    def measured(self) -> list[Column]:
        """The column of values, or those of the two ends."""
        return [self.used[name] for name in ("value", "lower", "upper") if name in self.used]

    @property
    def has_values(self) -> bool:
        return bool(self.measured)

    @property
    def sense(self) -> str:
        """What a 1 in the status means."""
        return "failed" if "failed" in self.used else "censored"

    @property
    def status(self) -> Column | None:
        return self.used.get(self.sense)

    @property
    def has_status(self) -> bool:
        return self.status is not None


def is_measurement(column: Column) -> bool:
    """Whether neither its heading nor its entries give the column another part."""
    return not (looks_like_status(column) or heading_coding(column)) and meaning_of(column.heading.words) is None
