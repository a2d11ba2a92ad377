"""Units as plain columns, with all that is known of each: its bounds, its truncation, its batch and its conditions."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from ssr_pymc.common.validation import Array, as_floats, is_number


@dataclass(frozen=True, eq=False)
class Units:
    """Rows that each stand for `count` units. An open end is infinite, and a failure has equal ends."""

    lower: Array
    upper: Array
    count: Array
    truncated_below: Array | None = None
    truncated_above: Array | None = None
    batch: Array | None = None
    conditions: Mapping[str, Array] = field(default_factory=dict)

    def __post_init__(self) -> None:
        for column in (self.count, *self.identifying().values()):
            column.flags.writeable = False

    def identifying(self) -> dict[str, Array]:
        """The columns in which two rows must agree to be merged, the first of them sorting first."""
        own = {name: getattr(self, name) for name in ("lower", "upper", "truncated_below", "truncated_above", "batch")}
        present = {name: column for name, column in own.items() if column is not None}
        return present | {f"condition {name}": self.conditions[name] for name in sorted(self.conditions)}

    def take(self, index: Any) -> "Units":
        """The rows at `index`."""
        own = {name: column[index] for name, column in vars(self).items() if isinstance(column, np.ndarray)}
        return Units(**own, conditions={name: column[index] for name, column in self.conditions.items()})

    def merged(self) -> tuple["Units", Array]:
        """The distinct rows in order, and the place among them of each of these rows. No count may be 0."""
        columns = list(self.identifying().values())
        order = np.lexsort(columns[::-1])
        is_first = np.zeros(len(order), dtype=bool)
        is_first[0] = True
        for column in columns:
            ordered = column[order]
            is_first[1:] |= ordered[1:] != ordered[:-1]
        starts, places = np.flatnonzero(is_first), np.empty(len(order), dtype=np.intp)
        places[order] = np.cumsum(is_first) - 1
        return replace(self.take(order[starts]), count=np.add.reduceat(self.count[order], starts)), places

    def with_columns(
        self, truncated_below: Any = None, truncated_above: Any = None, batch: Any = None, conditions: Any = None
    ) -> "Units":
        """These rows with further columns from a user's arguments, checked."""
        rows, changes = len(self.count), dict[str, Any]()
        if truncated_below is not None:
            changes["truncated_below"] = _truncation("truncated_below", truncated_below, rows, -np.inf)
        if truncated_above is not None:
            changes["truncated_above"] = _truncation("truncated_above", truncated_above, rows, np.inf)
        if batch is not None:
            changes["batch"] = np.array([label_of(entry) for entry in _entries("`batch`", batch, rows).tolist()])
        if conditions is not None:
            if not hasattr(conditions, "items") or not all(isinstance(name, str) for name, _ in conditions.items()):
                raise ValueError("`conditions` must be a dict of columns by heading, such as {'temp': [20, 20, 80]}.")
            columns = {name: _condition(name, column, rows) for name, column in conditions.items()}
            changes["conditions"] = {**self.conditions, **columns}
        return _inside_truncation(replace(self, **changes))


def label_of(entry: Any) -> str:
    """A batch's or a level's name. The number 2 is the same batch whether it came as 2 or 2.0."""
    is_whole = is_number(entry) and float(entry).is_integer()
    return str(int(entry)) if is_whole else str(entry).strip()


def check_ends(name: str, lower: Array, upper: Array) -> None:
    """Refuse bounds that hold no value, or say nothing."""
    faults = {
        "holds NaN; give an open end as inf or -inf": np.isnan(lower) | np.isnan(upper),
        "has its ends reversed; give the lower end first": lower > upper,
        "has no finite end; remove it": np.isinf(lower) & np.isinf(upper),
    }
    for fault, found in faults.items():
        for row in np.flatnonzero(found)[:1]:
            raise ValueError(f"Entry {row + 1} of {name}, ({lower[row]:g}, {upper[row]:g}), {fault}.")


def _truncation(name: str, given: Any, rows: int, open_end: float) -> Array | None:
    values = as_floats(name, given)
    if values.shape not in ((), (rows,)):
        raise ValueError(f"`{name}` has shape {values.shape}. Give one number, or one for each of the {rows:,} rows.")
    for row in np.flatnonzero(np.isnan(values))[:1]:
        raise ValueError(f"`{name}` holds NaN at entry {row + 1}. Give {open_end} for a unit that isn't truncated.")
    return None if np.all(values == open_end) else np.broadcast_to(values, rows).copy()


def _inside_truncation(units: Units) -> Units:
    """The units with each open end closed at its truncation point, beyond which it can't have been."""
    if units.truncated_below is None and units.truncated_above is None:
        return units
    floor = np.full(len(units.count), -np.inf) if units.truncated_below is None else units.truncated_below
    ceiling = np.full(len(units.count), np.inf) if units.truncated_above is None else units.truncated_above
    lower = np.where(np.isneginf(units.lower), floor, units.lower)
    upper = np.where(np.isposinf(units.upper), ceiling, units.upper)
    no_room = (floor >= ceiling) | ((lower >= upper) & (units.lower < units.upper))
    for row in np.flatnonzero(((lower < floor) | (upper > ceiling) | no_room) & (units.count > 0))[:1]:
        low, high = units.lower[row], units.upper[row]
        seen = f"at {low:g}" if low == high else f"between {low:g} and {high:g}"
        raise ValueError(
            f"Entry {row + 1} lies {seen}, but is truncated so that it could be seen only between {floor[row]:g} and "
            f"{ceiling[row]:g}. Check that the values and the truncation count from the same zero."
        )
    return replace(units, lower=lower, upper=upper)


def _entries(name: str, given: Any, rows: int) -> Array:
    """One entry for each row, none of them missing."""
    import pandas as pd

    entries = np.asarray(given, dtype=object if isinstance(given, list | tuple) else None)
    if entries.shape != (rows,):
        raise ValueError(f"{name} has shape {entries.shape}, but there are {rows:,} rows. Give one entry for each.")
    missing = pd.isna(entries) | np.ma.getmaskarray(given if np.ma.isMaskedArray(given) else entries)
    if entries.dtype.kind in "OU":
        missing |= np.array([isinstance(entry, str) and not entry.strip() for entry in entries.tolist()])
    for row in np.flatnonzero(missing)[:1]:
        raise ValueError(f"{name} has no value at entry {row + 1}. Fill it in, or leave that unit out.")
    return entries


def _condition(name: str, given: Any, rows: int) -> Array:
    """A column of numbers, or of text for a factor."""
    entries = _entries(f"The covariate {name!r}", given, rows)
    if entries.dtype.kind in "mM":
        raise ValueError(f"The covariate {name!r} holds dates or durations. Convert them to numbers in one unit.")
    numeric = np.full(rows, True) if entries.dtype.kind in "iuf" else np.array(list(map(is_number, entries.tolist())))
    if not numeric.any():
        return np.array([label_of(entry) for entry in entries.tolist()])
    if not numeric.all():
        number, text = np.argmax(numeric), np.argmin(numeric)
        raise ValueError(
            f"The covariate {name!r} mixes numbers and text: entry {number + 1} is {entries[number]!r}, and entry "
            f"{text + 1} is {entries[text]!r}. Give all numbers, or all text for a factor."
        )
    values = entries.astype(float)
    for row in np.flatnonzero(np.isinf(values))[:1]:
        raise ValueError(f"The covariate {name!r} is {values[row]} at entry {row + 1}. Give a finite number.")
    return values
