"""Rows that sum up the others, such as a mean below the data. They are told by their label, or by their value."""

import math
import re
from collections import Counter
from collections.abc import Iterator, Sequence
from itertools import groupby, pairwise
from typing import NamedTuple

import numpy as np

from ssr_pymc.common.validation import Array
from ssr_pymc.errors import warn
from ssr_pymc.tables.assignment import Assignment
from ssr_pymc.tables.cells import Cell, is_missing, listed, quoted, text_of
from ssr_pymc.tables.numbers import NumberReader
from ssr_pymc.tables.status_words import looks_like_status
from ssr_pymc.tables.table import GLANCE, Column, Table

_LABEL = re.compile(
    r"(?:(?:grand |sub)?totals?|sum|mean|average|avg|median|min(?:imum)?|max(?:imum)?|count|sd|st\.? ?dev"
    r"|std(?:\.? ?dev)?|standard deviation|variance|cov|summe|mittelwert|moyenne)\b[\s.:=]*(?:\(.*\)|value)?",
    re.IGNORECASE,
)
_MOST_ROWS = 10
#: How seldom ordinary values must match so well by chance, to stop the reading and to warn.
_STOP, _WARN = 2e-4, 2e-3
#: What the chance is multiplied by for rows with labels unlike the others', and for rows after a blank one.
_ODD_LABEL, _AFTER_BLANK = 0.002, 0.1
#: How much less usual than the mean each statistic is. The others count only beside one of these.
_LEADING = {"mean": 1, "sum": 2, "standard deviation": 6}
_FOLLOWING = 12


class _Match(NamedTuple):
    chance: float
    rows: range
    statistics: list[str]


def check_summary_labels(table: Table, rows: list[int], found: Assignment) -> None:
    """Stop at a row labelled 'Total' or 'Mean', whose number is no unit's."""
    for column in found.rest + [column for column in found.settled if not column.heading.text]:
        labels = {
            cell
            for cell, times in column.entries.items()
            if isinstance(cell, str) and _LABEL.fullmatch(cell) and (times == 1 or column.heading.names_item)
        }
        for index, row in enumerate(rows if labels and column not in found.ignored else []):
            if column.cells[row] in labels and not all(is_missing(ends.cells[row]) for ends in found.measured):
                usual = {_form(column.cells[above]) for above in rows[:index]}
                later = (column.cells[below] for below in rows[index:])
                ends_table = index > 0 and all(cell in labels or _form(cell) not in usual for cell in later)
                raise ValueError(
                    f"{table.place(column, row)} holds {quoted(column.cells[row])}, so the row looks like a summary, "
                    f"not a unit. Delete it{_or_last_row(table, rows[index - 1]) * ends_table}; if it is a unit, name "
                    "the column in `ignore`."
                )


def _or_last_row(table: Table, row: int) -> str:
    in_file = isinstance(table.row_names, list) and not table.is_list
    return f" or give `last_row={table.row_names[row]}`" if in_file else ""


def check_summary_values(found: Assignment, numbers: NumberReader, lower: Array, upper: Array) -> None:
    """Stop at rows that equal the mean, the spread or the sum of others, or warn if that may be chance."""
    table, rows = numbers.table, numbers.rows
    if "value" not in found.used or len(rows) < 4:
        return
    values = np.where(np.isfinite(lower), lower, upper)
    unused = [column for column in found.rest + found.settled if column not in found.ignored]
    odd = _odd_rows(unused[:20], rows)
    if found.status and len(found.status.cells) / 2 < found.status.entries.total() < len(found.status.cells):
        odd |= np.array(list(map(is_missing, found.status.at(rows).cells)))
    with np.errstate(all="ignore"):
        matches = [
            _match(values, others, suspects, factor * (_ODD_LABEL if odd[suspects].all() else 1))
            for others, suspects, factor in _places(table, rows, values, odd)
            if np.all(lower[suspects] == upper[suspects])
        ]
    best = min(matches, default=None, key=lambda match: (match.chance, match.rows.start))
    if best is None or best.chance > _WARN:
        return
    names = [str(table.row_names[rows[index]]) for index in best.rows]
    several = len(names) > 1
    finding = (
        f"Row{'s' * several} {', '.join(names)} of {found.used['value']} hold{'s' * (not several)} "
        f"{listed(values[best.rows].tolist(), _MOST_ROWS)}: the {_joined(best.statistics)} of other rows. "
        f"{'They look' if several else 'It looks'} like a summary, not {'units' if several else 'a unit'}"
    )
    remedy = f"delete {'them' if several else 'it'}"
    if best.rows.stop == len(rows) and rows[-1] == len(table.row_names) - 1 and not odd[: best.rows.start].any():
        remedy += _or_last_row(table, rows[best.rows.start - 1])
    if best.chance > _STOP or numbers.options.last_row is not None:
        warn(f"{finding}, but may match by chance, and stayed in the sample. If this is a summary, {remedy}.")
        return
    units = "give the table's own last row as `last_row`" if _or_last_row(table, 0) else "pass them to `ssr.Sample`"
    raise ValueError(f"{finding}: {remedy}. If all are units, {units}.")


def _joined(names: list[str]) -> str:
    return " and ".join(filter(None, [", ".join(names[:-1]), names[-1]]))


def _form(cell: Cell) -> str:
    """'A12' and 'B3' have one form, and 'Mean' another."""
    return "" if is_missing(cell) else "numbered" if re.search(r"\d", text_of(cell)) else "word"


def _odd_rows(columns: Sequence[Column], rows: Sequence[int]) -> Array:
    """The rows whose entry in some column is of another form than most, or is the one word that doesn't repeat."""
    odd = np.zeros(len(rows), dtype=bool)
    for column in columns if len(rows) <= 100 * GLANCE else []:
        cells = column.at(rows).cells
        times = Counter(cells)
        forms = {cell: _form(cell) for cell in times}
        usual = Counter(forms[cell] for cell in cells[:GLANCE]).most_common(1)[0][0]
        if len(set(map(forms.__getitem__, cells[:3]))) == 1 and forms[cells[0]] == "numbered":
            usual = "numbered"
        strange = np.array([forms[cell] != usual for cell in cells])
        if usual == "word" and len(times) <= len(cells) / 3 and not looks_like_status(column):
            strange |= np.array([times[cell] == 1 for cell in cells])
        # An occasional remark sets no row apart, unless it stands at the end.
        if usual or (np.all(strange[:-1] <= strange[1:]) and len(times) > strange.sum()):
            odd |= strange
    return odd


def _places(table: Table, rows: Sequence[int], values: Array, odd: Array) -> Iterator[tuple[Array, range, float]]:
    """Where summaries stand: the rows summed up, the suspects, and what to multiply their chance by."""
    names = table.row_names if isinstance(table.row_names, list) else None
    numbers = np.array(names)[rows] if names else np.arange(len(rows))
    # Lists that were stacked start again from the top of the sheet.
    starts = [0, *(np.flatnonzero(np.diff(numbers) < 0) + 1).tolist(), len(rows)]
    for start, stop in pairwise(starts):
        for size in range(1, min(_MOST_ROWS, stop - start - 3) + 1):
            cut = stop - size
            blank = names is not None and rows[cut] - rows[cut - 1] < numbers[cut] - numbers[cut - 1]
            yield values[start:cut], range(cut, stop), _AFTER_BLANK if blank else 1
            yield values[start + size : stop], range(start, start + size), 10
    runs = [list(run) for is_odd, run in groupby(range(len(rows)), odd.__getitem__) if is_odd] if odd.any() else []
    above = 0
    for run in runs[:GLANCE]:
        suspects = range(run[0], run[-1] + 1)
        if len(run) <= _MOST_ROWS and run[0] - above > 2:
            yield values[above : run[0]], suspects, 5 * len(runs)
        if len(runs) == 1 and len(run) <= _MOST_ROWS and len(rows) - len(run) > 2:
            yield values[~odd], suspects, 5
        above = suspects.stop
    # Sorting moves a total, but leaves it the greatest.
    top = int(values.argmax())
    if math.isclose(2 * values[top], values.sum(), rel_tol=1e-3):
        yield np.delete(values, top), range(top, top + 1), 5


def _statistics(others: Array) -> list[tuple[str, float]]:
    size, mean, spread = len(others), others.mean(), others.std(ddof=1)
    return [
        ("mean", mean),
        ("sum", others.sum()),
        ("standard deviation", spread),
        ("standard deviation", spread * math.sqrt(1 - 1 / size)),
        ("least", others.min()),
        ("greatest", others.max()),
        ("count", size),
        ("range", np.ptp(others)),
        ("variance", spread**2),
        ("standard error", spread / math.sqrt(size)),
        ("coefficient of variation", spread / mean),
        ("coefficient of variation", 100 * spread / mean),
    ]


def _match(values: Array, others: Array, suspects: range, factor: float) -> _Match:
    """How seldom ordinary values would be as near to statistics of the `others` as the `suspects` are."""
    statistics, sample = _statistics(others), others[:: len(others) // GLANCE + 1]
    unit = min(map(_last_digit, [*sample[:: len(sample) // 20 + 1], np.abs(sample).min()]))
    chance, names = factor, list[str]()
    leading = [value for name, value in statistics if name in _LEADING]
    slack = unit * math.sqrt(len(others))
    if not np.ptp(others) or not any(
        abs(values[index] - value) <= max(slack, _last_digit(values[index])) for index in suspects for value in leading
    ):
        return _Match(1, suspects, names)
    statistics.append(("median", float(np.median(others))))
    for index in suspects:
        chances = {
            _chance(values[index], value, name, sample, unit, slack) * _LEADING.get(name, _FOLLOWING): name
            for name, value in statistics
            if name not in names
        }
        least = min(chances)
        if least < 3:
            names.append(chances[least])
        elif index == suspects.start:
            return _Match(1, suspects, names)
        # A row that matches nothing, such as a B-basis value, counts against the rest.
        chance *= min(least, 1) if least < 3 else 30
    return _Match(chance if _LEADING.keys() & names else 1, suspects, names)


def _last_digit(value: float) -> float:
    """The place of the last decimal, and 1 for a whole number."""
    digits, _, power = f"{value:.12e}".partition("e")
    return min(10.0 ** (int(power) - len(digits.rstrip("0").partition(".")[2])), 1.0)


def _chance(value: float, statistic: float, name: str, sample: Array, unit: float, slack: float) -> float:
    """The chance that a value like those of `sample` is as near to `statistic`; infinite if this one isn't near."""
    own, miss = _last_digit(value), abs(value - statistic)
    # A sheet sums up its cells' full digits, and may show fewer.
    allowed = max(0.51 * own, slack / 2 if name == "sum" else 0.51 * unit * (own >= unit), 1e-11 * abs(value))
    if not miss <= allowed or miss > 0.05 * abs(statistic):
        return math.inf
    window = max(2 * miss, min(own, unit)) if miss <= unit else max(2 * miss, own)
    if own >= unit:
        # Values in steps of 5 or 100 match more easily than their last digit says.
        steps = np.round(np.abs(sample - value) / unit)
        window = max(window, unit * float(np.gcd.reduce(steps.astype(np.int64))) if steps.max() < 1e15 else 0)
    distances = np.sort(np.abs(sample - statistic))
    near = max(len(sample) // 3, 2)
    density = near / len(sample) / (2 * distances[near - 1] + window)
    if distances[0] > 2 * np.ptp(sample):
        density /= 10
    if name == "mean" and own < unit and len(sample) > 4:
        # A unit's value seldom has more decimals than all the others.
        density /= 20
    return max(window * density, float(np.mean(sample == value)))
