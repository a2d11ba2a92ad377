"""The pieces that a report is made of. They hold plain text, which the template escapes."""

from collections.abc import Sequence
from dataclasses import dataclass

from ssr_pymc.common.display import Card, Table


@dataclass(frozen=True)
class Picture:
    """A plot, as a data address, and what to see in it."""

    address: str
    description: str
    caption: str


@dataclass(frozen=True)
class Block:
    """A part of a section, shown in the order of its fields. Its `warnings` go to the report's own list."""

    heading: str = ""
    lead: str = ""
    picture: Picture | None = None
    tables: Sequence[Table] = ()
    code: str = ""
    notes: Sequence[str] = ()
    warnings: Sequence[str] = ()

    @classmethod
    def from_card(cls, heading: str, card: Card, notes: Sequence[str] = (), warnings: Sequence[str] = ()) -> "Block":
        """What a result shows in a terminal, with further notes."""
        return cls(heading, card.lead, tables=card.tables, notes=[*card.notes, *notes], warnings=warnings)
