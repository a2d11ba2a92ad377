"""Where the stress and the strength are, in a table that holds both."""

from collections.abc import Mapping
from typing import Any

from ssr_pymc.tables.cells import code_of, is_missing, listed, quoted, text_of
from ssr_pymc.tables.columns import holds_roles
from ssr_pymc.tables.headings import meaning_of, role_of
from ssr_pymc.tables.options import ColumnName
from ssr_pymc.tables.status_words import looks_like_status
from ssr_pymc.tables.table import Column, Table

ROLES = ("stress", "strength")


def locate_role(
    table: Table, role: str, named: Any, group: ColumnName | None, given: Mapping[str, Any]
) -> dict[str, Any]:
    """The options that pick out `role`, beyond those `given`. `named` is its column, or its entry in `group`."""
    groups = [table.find(group, "group")] if group is not None else list(filter(holds_roles, table.columns))
    if named is not None and group is None:
        return {"value": named}
    if len(groups) > 1:
        raise ValueError(f"Both {groups[0]} and {groups[1]} name the roles. Pick one with `group`.")
    if groups:
        entries = _group_entries(table, groups[0], role) if named is None else named
        return {"where": {**given.get("where", {}), _name(groups[0], table): entries}}
    own = [column for column in table.columns if role_of(column.heading.text) == role]
    ends: dict[str, Any] = {
        end: _name(column, table) for column in own for end in ("lower", "upper") if _meaning(column) == end
    }
    values = [column for column in own if column.is_numeric and not _describes_values(column)]
    if len(values) == 1 or (len(ends) == 2 and not values):
        others = [column for column in table.columns if role_of(column.heading.text) not in (None, role)]
        bounds = [_name(column, table) for column in others if _meaning(column) in ("lower", "upper")]
        return {**({"value": _name(values[0], table)} if values else ends), "ignore": bounds}
    headings = listed(column.heading.text or str(column.position) for column in values or table.columns)
    found = f"Several columns could be the {role}:" if values else f"No column or group is called {role!r}. There are"
    raise ValueError(
        f"{found} {headings}. Name the columns with `stress` and `strength`; or name a column with `group`, and "
        "its two entries with `stress` and `strength`."
    )


def value_column(table: Table, role: str, named: Any) -> Column | None:
    """The role's own column, if it has one. `named` is that column, or the role's options."""
    name = named.get("value") if isinstance(named, Mapping) else named
    try:
        located = {"value": name} if name is not None else locate_role(table, role, None, None, {})
        return table.find(located.get("value") or located["lower"], "value")
    except (ValueError, KeyError):
        return None


def _name(column: Column, table: Table) -> ColumnName:
    unique = sum(other.heading.text == column.heading.text for other in table.columns) == 1
    return column.heading.text if column.heading.text and unique else column.position


def _meaning(column: Column) -> str | None:
    return meaning_of(tuple(word for word in column.heading.words if role_of(word) is None))


def _describes_values(column: Column) -> bool:
    """Whether a column such as 'strength_failed' is about the values, rather than holding them."""
    hinted = _meaning(column) in ("failed", "censored") or column.heading.hints_at_censoring
    return looks_like_status(column) if hinted else _meaning(column) is not None


def _group_entries(table: Table, column: Column, role: str) -> list[Any]:
    for cell in dict.fromkeys(column.cells):
        if role_of(text_of(cell)) is None:
            found = "is empty" if is_missing(cell) else f"holds {quoted(cell)}"
            raise ValueError(
                f"{table.place(column, column.cells.index(cell))} {found}, which is neither stress nor strength. "
                f"Correct it, or give `group={column.argument}` and its two entries as `stress` and `strength`."
            )
    entries = list({code_of(cell): cell for cell in column.entries if role_of(text_of(cell)) == role}.values())
    if len(entries) != 1:
        raise ValueError(
            f"It isn't clear which rows are the {role}: {column} holds {listed(column.entries)}. "
            f"Give `group={column.argument}`, and the entry as `{role}`."
        )
    return entries
