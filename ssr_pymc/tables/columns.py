"""Which column is which."""

from dataclasses import dataclass, field

from ssr_pymc.tables.cells import listed, text_of
from ssr_pymc.tables.headings import meaning_of, role_of
from ssr_pymc.tables.options import COLUMN_OPTIONS, ReadOptions, as_list
from ssr_pymc.tables.status import heading_coding, looks_like_status, speaks_for_itself
from ssr_pymc.tables.table import Column, Table


@dataclass
class Assignment:
    """The columns `used`, by option name; those that are `settled` as irrelevant; and the `rest`."""

    used: dict[str, Column] = field(default_factory=dict)
    settled: list[Column] = field(default_factory=list)
    rest: list[Column] = field(default_factory=list)

    def use(self, meaning: str, column: Column) -> None:
        self.used[meaning] = column
        self.rest.remove(column)

    def settle(self, column: Column) -> None:
        self.settled.append(column)
        self.rest.remove(column)

    @property
    def has_status(self) -> bool:
        return "failed" in self.used or "censored" in self.used


def assign(table: Table, picked_by: list[Column], options: ReadOptions) -> Assignment:
    """Give each column its part: first as the options say, then by heading and content."""
    found = Assignment(rest=list(table.columns))
    named = [(name, getattr(options, name)) for name in COLUMN_OPTIONS if getattr(options, name) is not None]
    for option, name in named + [("ignore", name) for name in as_list(options.ignore)]:
        column = table.find(name, option)
        if option == "ignore" and column in found.settled:
            continue
        if column not in found.rest:
            raise ValueError(f"`{option}` names {column}, which is named already. Give each column one part.")
        if option == "ignore":
            found.settle(column)
        else:
            found.use(option, column)
    for column in list(found.rest):
        # Rows picked by their status keep that status.
        picks = column in picked_by and meaning_of(column.heading.words) is None
        # An upper or a failed column with no entry at all may be a test without failures.
        empty = not column.entries and meaning_of(column.heading.words) not in ("lower", "upper", "failed")
        if picks or empty or _is_index(column, table):
            found.settle(column)
    _refuse_mixed_roles(found.rest)
    _use_headings(found)
    if not found.used.keys() & {"value", "lower", "upper"}:
        found.use("value", _value_column(found, table))
        # Now headings such as 'time_failed' can be understood.
        _use_headings(found)
    if ("lower" in found.used) != ("upper" in found.used):
        has, lacks = ("lower", "upper") if "lower" in found.used else ("upper", "lower")
        raise ValueError(
            f"The {has} ends of intervals are in {found.used[has]}, but no column holds the {lacks} ends. "
            f"Name it with `{lacks}`, or give `value={found.used[has].argument}` if these are plain values."
        )
    _find_status_by_content(found, options)
    return found


def _is_index(column: Column, table: Table) -> bool:
    """The row labels that R and pandas write."""
    unnamed = column.heading.key in ("", "unnamed 0", "1") and column.heading.text != "1"
    first = column is table.columns[0] and any(other.heading.text and other.is_numeric for other in table.columns[1:])
    return unnamed and first and len(column.entries) == len(column.cells) and (column.is_whole or not column.is_numeric)


def holds_roles(column: Column) -> bool:
    """Whether the column says of each row that it is a stress or a strength."""
    roles = {role_of(text_of(code)) for code in column.codes if len(text_of(code).split()) < 3}
    return {"stress", "strength"} <= roles


def _refuse_mixed_roles(columns: list[Column]) -> None:
    for column in filter(holds_roles, columns):
        raise ValueError(
            f"Stresses and strengths are both here, told apart by {column}. Pick one, as in "
            f"{column.as_where}, or read both with `read_roles`."
        )


def _use_headings(found: Assignment) -> None:
    value = found.used.get("value")
    rivals = [column for column in found.rest if value and column.is_numeric and _is_measurement(column)]
    claims: dict[str, list[Column]] = {}
    for column in list(found.rest):
        own = _meaning_for(column, value) if value else None
        meaning = own or meaning_of(column.heading.words)
        if value and not own and _describes_rival(column, value, rivals):
            found.settle(column)
        elif meaning and meaning not in found.used and not (value and meaning in ("lower", "upper")):
            claims.setdefault(meaning, []).append(column)
    for meaning, columns in claims.items():
        if meaning in ("failed", "censored"):
            columns = [] if found.has_status else _status_columns(columns, found)
        elif len(columns) > 1:
            raise ValueError(
                f"Both {columns[0]} and {columns[1]} could be `{meaning}`. "
                f"Name one, as in `{meaning}={columns[0].position}`, and give the other as `ignore`."
            )
        if columns:
            found.use(meaning, columns[0])


def _status_columns(columns: list[Column], found: Assignment) -> list[Column]:
    """Those that hold codes come first. 'Failure' over the only measurements is no status at all."""
    coded = [column for column in columns if looks_like_status(column)]
    other_values = "value" in found.used or any(
        column.is_numeric and not column.heading.names_item for column in found.rest if column not in columns
    )
    return coded or [column for column in columns if other_values or not column.is_numeric]


def _is_measurement(column: Column) -> bool:
    return not (looks_like_status(column) or heading_coding(column)) and meaning_of(column.heading.words) is None


def _meaning_for(column: Column, values: Column) -> str | None:
    """'failed' for the column 'strength_failed', if the `values` are headed 'Strength (MPa)'."""
    rest = tuple(word for word in column.heading.words if word not in values.heading.words)
    meaning = meaning_of(rest) if column is not values and rest != column.heading.words else None
    return None if meaning in ("failed", "censored") and not looks_like_status(column) else meaning


def _describes_rival(column: Column, value: Column, rivals: list[Column]) -> bool:
    """Whether a column such as 'failed' belongs to another column of values than the one being read."""
    if any(_meaning_for(column, rival) for rival in rivals):
        return True
    if meaning_of(column.heading.words) is None:
        return False
    # Beside both a stress and a strength, it goes with the one that is as long.
    role = role_of(value.heading.text)
    others = [rival for rival in rivals if role and role_of(rival.heading.text) not in (None, role)]
    if not others:
        return False
    own, other = column.length == value.length, any(column.length == rival.length for rival in others)
    if own == other:
        raise ValueError(
            f"It isn't clear whether {column} belongs to {value} or to {others[0]}. Put the role in its heading, as in "
            f"'strength {column.heading.key}', or give `{meaning_of(column.heading.words)}={column.argument}` for the "
            f"role that it belongs to and `ignore={column.argument}` for the other."
        )
    return other


def _value_column(found: Assignment, table: Table) -> Column:
    numeric = [column for column in found.rest if column.is_numeric or column.heading.names_quantity]
    candidates = [column for column in numeric if not (column.heading.names_item and _labels_units(column))]
    if len(found.rest) == 1 and not found.rest[0].counts_rows:
        candidates = found.rest
    # What looks like a status is asked about later, as one.
    plain = [column for column in candidates if _is_measurement(column) or column.heading.names_quantity]
    candidates = plain or candidates
    if any(column.heading.names_quantity and not column.counts_rows for column in candidates):
        candidates = [column for column in candidates if column.heading.names_quantity or not column.counts_rows]
    if len(candidates) == 1:
        return candidates[0]
    if not candidates:
        names = listed(column.heading.text or str(column.position) for column in table.columns)
        raise ValueError(f"No column holds measured values; the columns are {names}. Name one with `value`.")
    likely = max(candidates, key=lambda column: (column.heading.names_quantity, len(column.entries)))
    message = (
        f"{len(candidates)} columns could hold the values: "
        f"{listed(column.heading.text or str(column.position) for column in candidates)}. "
        f"Name one, as in `value={likely.argument}`."
    )
    for column in candidates:
        if column is not likely and 1 < len(column.entries) <= len(column.cells) / 2:
            message += f" To pick one group of rows, give for instance {column.as_where}."
            break
    if {"stress", "strength"} <= {role_of(column.heading.text) for column in candidates}:
        message += " To read a stress and a strength at once, use `read_roles`."
    elif any(column.heading.hints_at_bound for column in candidates):
        message += " For intervals, give `lower` and `upper`."
    elif len(candidates) > 2 and isinstance(table.row_names, list):
        message += " If every number is a value, give `layout='list'`."
    raise ValueError(message)


def _labels_units(column: Column) -> bool:
    return column.is_whole or not all(isinstance(code, float) for code in column.codes)


def _find_status_by_content(found: Assignment, options: ReadOptions) -> None:
    if found.has_status:
        return
    coded = options.failed_code is not None or options.censored_code is not None
    columns = []
    for column in found.rest:
        hinted = column.heading.hints_at_censoring or column.heading.hints_at_failure
        # Under another heading, F and S may be grades or sizes.
        unmistakable = hinted or not column.heading.text or all(len(text_of(code)) > 1 for code in column.codes)
        if (hinted and coded) or heading_coding(column) or (unmistakable and speaks_for_itself(column)):
            columns.append(column)
    if len(columns) == 1:
        found.use("failed", columns[0])
    elif coded:
        raise ValueError("A status code was given, but it isn't clear which column holds it. Name that with `failed`.")
