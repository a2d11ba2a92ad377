"""Which column is which."""

from collections.abc import Sequence
from statistics import median

from ssr_pymc.tables.assignment import Assignment, is_measurement
from ssr_pymc.tables.cells import listed, text_of
from ssr_pymc.tables.headings import meaning_of, role_of
from ssr_pymc.tables.known_layouts import find_counts, find_ends, may_be_end
from ssr_pymc.tables.marks import find_marked_twin, find_marks
from ssr_pymc.tables.options import COLUMN_OPTIONS, ReadOptions, as_list
from ssr_pymc.tables.status import has_codes, heading_coding
from ssr_pymc.tables.status_words import NO, YES, looks_like_status, speaks_for_itself
from ssr_pymc.tables.table import Column, Table


def assign(table: Table, picked_by: list[Column], options: ReadOptions, conditions: Sequence[Column]) -> Assignment:
    """Give each column its part: as the options say, then as a whole layout does, then by heading and content."""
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
            found.ignored.append(column)
        else:
            found.use(option, column)
    for column in conditions:
        if column not in found.rest:
            raise ValueError(f"`covariates` names {column}, which is named already. Give each column one part.")
        found.rest.remove(column)
    for column in list(found.rest):
        # Rows picked by their status keep that status.
        picks = column in picked_by and meaning_of(column.heading.words) is None
        # An upper or a failed column with no entry at all may be a test without failures.
        empty = not column.entries and meaning_of(column.heading.words) not in ("lower", "upper", "failed")
        if picks or (empty and not may_be_end(column)) or is_index(column, table):
            found.settle(column)
    _refuse_mixed_roles(found.rest)
    find_ends(found)
    _use_headings(found)
    find_counts(found)
    if not found.has_values:
        found.use("value", find_marked_twin(found) or _value_column(found, table))
        # Now headings such as 'time_failed' can be understood.
        _use_headings(found)
    if ("lower" in found.used) != ("upper" in found.used):
        has, lacks = ("lower", "upper") if "lower" in found.used else ("upper", "lower")
        raise ValueError(
            f"The {has} ends of intervals are in {found.used[has]}, but no column holds the {lacks} ends. "
            f"Name it with `{lacks}`, or give `value={found.used[has].argument}` if these are plain values."
        )
    find_marks(found)
    _find_status_by_content(found, options)
    return found


def is_index(column: Column, table: Table) -> bool:
    """The row labels that R and pandas write, or a journal's 'Entry' 1, 2, 3."""
    unnamed = column.heading.key in ("", "unnamed 0", "1") and column.heading.text != "1"
    unnamed |= column.heading.key == "entry" and len(column.cells) > 2 and column.counts_rows and column.codes[0] == 1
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
    rivals = [column for column in found.rest if value and column.is_numeric and is_measurement(column)]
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
        elif meaning in ("entry", "truncated_above"):
            columns = [column for column in columns if _holds_limits(column, found)]
        if len(columns) > 1 and meaning not in ("failed", "censored"):
            raise ValueError(
                f"Both {columns[0]} and {columns[1]} could be `{meaning}`. Name one with `{meaning}`, by its heading "
                f"or its position ({columns[0].position} or {columns[1].position}), and give the other as `ignore`."
            )
        if columns:
            found.use(meaning, columns[0])


def _status_columns(columns: list[Column], found: Assignment) -> list[Column]:
    """Those that hold codes come first. 'Failure' over the only measurements is no status at all."""
    coded = [column for column in columns if looks_like_status(column)]
    other_values = found.has_values or any(
        column.is_numeric and not column.heading.names_item for column in found.rest if column not in columns
    )
    return coded or [column for column in columns if other_values or not column.is_numeric]


def _holds_limits(column: Column, found: Assignment) -> bool:
    """'Entry' may also number the rows, and 'left truncated' may be a flag."""
    flag = "trunc" in column.heading.key and set(column.codes) == {0, 1}
    beside_values = found.has_values or any(other.is_numeric for other in found.rest if other is not column)
    return column.is_numeric and beside_values and not flag and not (column.counts_rows and len(column.cells) > 2)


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
    if any(column.is_numeric for column in numeric):
        # Words under a heading such as 'x' name groups.
        numeric = [column for column in numeric if column.is_numeric or not (column.entries and column.has_levels)]
    candidates = [column for column in numeric if not (column.heading.names_item and _labels_units(column))]
    if len(found.rest) == 1 and not found.rest[0].counts_rows:
        candidates = found.rest
    # What looks like a status is asked about later, as one.
    plain = [column for column in candidates if is_measurement(column) or column.heading.names_quantity]
    candidates = plain or candidates
    if any(column.heading.names_quantity and not column.counts_rows for column in candidates):
        candidates = [column for column in candidates if column.heading.names_quantity or not column.counts_rows]
    if len(candidates) == 1:
        return candidates[0]
    if not candidates:
        names = listed(column.heading.text or str(column.position) for column in table.columns)
        raise ValueError(f"No column holds measured values; the columns are {names}. Name one with `value`.")
    raise ValueError(_which_values(candidates, table))


def _which_values(candidates: list[Column], table: Table) -> str:
    """A column is proposed only if it alone is headed like a measurement, and the others hold settings or sizes."""
    names = listed(column.heading.text or str(column.position) for column in candidates)
    message = f"{len(candidates)} columns could hold the values: {names}. "
    varied = [column for column in candidates if column.heading.mentions_quantity or not column.has_levels]
    if len(loads := [column for column in varied if not column.heading.names_size]) == 1:
        varied = loads if role_of(loads[0].heading.text) else varied
    if len(varied) == 1 and (varied[0].heading.names_quantity or role_of(varied[0].heading.text)):
        message += f"Name one, as in `value={varied[0].argument}`."
        if any(column.has_levels and len(column.entries) > 1 for column in candidates if column is not varied[0]):
            message += " Test conditions go in `covariates`, or `where` picks the rows of one."
    else:
        message += "Name one with `value`."
    if {"stress", "strength"} <= {role_of(column.heading.text) for column in candidates}:
        message += " To read a stress and a strength at once, use `read_roles`."
    elif any(column.heading.hints_at_bound for column in candidates):
        message += " For intervals, give `lower` and `upper`; for late entry, `entry`."
    elif len(candidates) > 2 and isinstance(table.row_names, list) and _are_alike(candidates, table):
        message += " If every number is a value, give `layout='list'`."
    return message


def _are_alike(candidates: list[Column], table: Table) -> bool:
    """Whether these are all the table's columns, and hold numbers of one size."""
    middles = [median([code for code in column.codes if isinstance(code, float)] or [0]) for column in candidates]
    return len(candidates) == len(table.columns) and max(middles) < 2 * min(middles)


def _labels_units(column: Column) -> bool:
    return column.is_whole or not all(isinstance(code, float) for code in column.codes)


def _find_status_by_content(found: Assignment, options: ReadOptions) -> None:
    if found.has_status:
        return
    coded = has_codes(options)
    for column in found.rest:
        if column.heading.left_flag and column.codes and set(column.codes) <= YES | NO:
            found.use(column.heading.left_flag, column)
            return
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
