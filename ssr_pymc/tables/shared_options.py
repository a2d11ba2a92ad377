"""`batch` and `covariates` that are given for two samples at once. Each applies to those that have its column."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass, field
from typing import Any

from ssr_pymc.tables.beside_values import find_term
from ssr_pymc.tables.cells import code_of, is_missing, to_cell
from ssr_pymc.tables.headings import role_of
from ssr_pymc.tables.options import WHERE_PRESENT, as_list
from ssr_pymc.tables.table import Column, Table
from ssr_pymc.tables.units import check_same_unit, condition_label


@dataclass
class SharedOptions:
    """Keeps track, while the samples are read, of the batch and the covariates that some sample has."""

    taken: set[tuple[str, Any]] = field(default_factory=set)
    #: Why each was passed over.
    reasons: dict[tuple[str, Any], str] = field(default_factory=dict)
    #: The heading under which each covariate was first found. One entry of `at` serves every sample that has it.
    headings: dict[str, str] = field(default_factory=dict)

    def narrow(
        self, table: Table, given: Mapping[str, Any], own: Collection[str], sides: Mapping[str, Column] | None = None
    ) -> tuple[dict[str, Any], list[str]]:
        """The `given` options that this sample has columns for, and notes on the rest. Its `own` always stay.

        If the roles stand side by side, `sides` holds their columns of values, this sample's first.
        """
        narrowed, notes = dict(given), []
        for option in (name for name in WHERE_PRESENT if name not in own and given.get(name) is not None):
            kept = []
            for name in as_list(given[option]):
                reason = _reason_to_pass(table, option, name, given, sides or {})
                if reason is None:
                    kept.append(name)
                    self.taken.add((option, name))
                else:
                    self.reasons[option, name] = reason
                    what = "batch" if option == "batch" else "covariate"
                    notes.append(f"the {what} {name!r} doesn't apply here, as these units have no such column")
            narrowed[option] = (kept[0] if option == "batch" else kept) if kept else None
        for text in as_list(narrowed.get("covariates")):
            term, column = find_term(table, text)
            heading = condition_label(column.heading.text)
            first = self.headings.setdefault(term.column.casefold(), heading)
            check_same_unit({f"covariate {term.column} of one sample": first, "other's": heading}, doubt=False)
        return narrowed, notes

    def check_all_taken(self) -> None:
        """Stop at a column that no sample has."""
        for (option, name), reason in self.reasons.items():
            if (option, name) not in self.taken:
                raise ValueError(f"`{option}` names {name!r}, but no sample has that column. {reason}")


def _reason_to_pass(
    table: Table, option: str, name: Any, given: Mapping[str, Any], sides: Mapping[str, Column]
) -> str | None:
    try:
        column = table.find(name, option) if option == "batch" else find_term(table, name)[1]
    except ValueError as error:
        # Two columns of that name are a fault of this table, which reading it will report.
        return str(error) if str(error).startswith("Unknown") else None
    if all(is_missing(column.cells[row]) for row in _picked(table, given.get("where") or {})):
        return f"It is empty in {column}."
    if len(sides) < 2:
        return None
    (_, values), (other_role, other) = sides.items()
    if values.length != other.length and column.length in (values.length, other.length):
        is_others = column.length == other.length
    else:
        is_others = role_of(column.heading.text) == other_role
    return f"It belongs to {other}." if is_others else None


def _picked(table: Table, where: Mapping[Any, Any]) -> list[int]:
    rows = list(range(len(table.row_names)))
    for name, entries in where.items():
        cells, wanted = table.find(name, "where").cells, {code_of(to_cell(entry)) for entry in as_list(entries)}
        kept = {cell for cell in set(cells) if code_of(cell) in wanted}
        # If none is left, the reading says why.
        rows = [row for row in rows if cells[row] in kept] or rows
    return rows
