"""Values that stand apart from the rest: codes such as -999, and slips such as a lost decimal point."""

import re

import numpy as np

from ssr_pymc.common.validation import Array
from ssr_pymc.errors import warn
from ssr_pymc.tables.assignment import Assignment
from ssr_pymc.tables.cells import listed
from ssr_pymc.tables.headings import role_of
from ssr_pymc.tables.numbers import NumberReader
from ssr_pymc.tables.options import as_list
from ssr_pymc.tables.table import Column

_CODE = re.compile(
    r"-1|-9|-9{7,}|-?(?:9{2,6}(?:\.9+|\.25)?|8{3,4}|7{3,4}|9{3}[78])|9{7,}|-32768|-?(?:1|9\.9+\d*)e\+(?:[3-9]\d|\d{3})"
)
#: How rarely an exponential tail must leave so wide a gap.
_RARE = 1e-3


def check_no_code(found: Assignment, numbers: NumberReader, lower: Array, upper: Array) -> bool:
    """Stop at a value that looks like a code for no value. Returns whether one was read, with a warning."""
    if "value" in found.used:
        values = np.where(np.isfinite(lower), lower, upper)
        return check_column_codes(found.used["value"], numbers, values, np.isposinf(upper))
    both = np.r_[lower, upper]
    return any(
        [
            check_column_codes(found.used["lower"], numbers, lower, np.isposinf(upper), both),
            check_column_codes(found.used["upper"], numbers, upper, among=both),
        ]
    )


def check_column_codes(
    column: Column, numbers: NumberReader, values: Array, survived: Array | None = None, among: Array | None = None
) -> bool:
    """The same for any column of `values`. A test may well have been stopped at 9999, for the units that `survived`."""
    pool = values if among is None else among
    pool = pool[np.isfinite(pool)]
    is_positive = column.heading.mentions_time or role_of(column.heading.text) == "strength"
    for code in _codes(pool, is_positive):
        rows = np.flatnonzero(values == code)
        if not len(rows):
            continue
        complaint = "which lies apart from the other values, and looks like a code for no value."
        if "" in as_list(numbers.options.missing) or (code > 0 and survived is not None and survived[rows].all()):
            remedy = f"It was read as a value; if it is a code, give `missing={code:.15g}`."
            warn(str(numbers.fault(column, rows[0], f"{complaint} {remedy}")))
            return True
        codes = as_list(numbers.options.missing)
        option = f"[{', '.join(map(repr, codes))}, {code:.15g}]" if codes else f"{code:.15g}"
        remedy = f"If so, give `missing={option}`; if it is a real value, give `missing=''`."
        if code > 0 and column.heading.mentions_time and among is None:
            remedy += " For a unit that didn't fail, write the value at which its test ended, like 523+."
        raise numbers.fault(column, rows[0], f"{complaint} {remedy}")
    return False


def _codes(values: Array, is_positive: bool) -> list[float]:
    """The least and the greatest values, if they are spelt like codes and lie apart. A life `is_positive`."""
    distinct = np.unique(values)
    extremes = [float(value) for value in np.unique(np.r_[distinct[:3], distinct[-3:]])]
    suspects = [value for value in extremes if _CODE.fullmatch(f"{value:.15g}") and abs(value) >= 99]
    codes = []
    for code in (value for value in extremes if _CODE.fullmatch(f"{value:.15g}")):
        others = distinct[~np.isin(distinct, [code, *suspects])]
        if len(others) < (1 if code <= -99 else 3):
            continue
        least, most = others[0], others[-1]
        repeated = np.count_nonzero(values == code) > 1
        untied = np.count_nonzero(values != code) == len(others)
        if code <= -99:
            apart = code < least and (least >= 0 or least - code > 2 * (most - least))
        elif code < 0:
            apart = least > 0 and (is_positive or least - code > most - least or (len(others) > 3 and any(others % 1)))
        elif code < 100:
            apart = len(others) > 3 and code > 3 * most > 0
        else:
            apart = code > most and (code - most > most - least or (repeated and (code > 1.5 * most or untied)))
        if apart:
            codes.append(code)
    return codes


def check_far_value(found: Assignment, numbers: NumberReader, lower: Array, upper: Array) -> None:
    """Warn of a failure, or two, far from all the other values."""
    ends = np.r_[lower, upper]
    distinct = np.unique(ends[np.isfinite(ends)])
    for ordered in (distinct, distinct[::-1]):
        for outside in (1, 2)[: max(len(distinct) - 4, 0)]:
            value, rest = ordered[-outside], np.sort(ordered[:-outside])
            rows = np.flatnonzero((lower == upper) & np.isin(lower, ordered[-outside:]))
            if value in lower[rows] and _is_far(value, rest):
                names = listed(str(numbers.table.row_names[numbers.rows[row]]) for row in rows[1:])
                complaint = (
                    f"far from the other values, which lie between {rest[0]:g} and {rest[-1]:g}"
                    f"{f' (see also row {names})' * (len(rows) > 1)}. It was read as a failure, and may decide the "
                    "result: check it for a slip, another unit, or a test that was stopped."
                )
                warn(str(numbers.fault(found.measured[0], rows[0], complaint)))
                break


def _is_far(value: float, rest: Array) -> bool:
    """Whether its gap is too wide even for a power-law tail, which is an exponential one in logarithms."""
    nearest = rest[-1] if value > rest[-1] else rest[0]
    # Rounding hides up to one step of the range.
    step = np.diff(rest).min()
    plain = abs(value - nearest) / (rest[-1] - rest[0] + step)
    if rest[0] <= 0:
        gap, enough = plain, plain > 30
    elif value <= 0:
        gap, enough = plain, plain > 3
    else:
        factor = abs(np.log(value) - np.log(nearest))
        gap = factor / (np.log(rest[-1] + step) - np.log(rest[0]))
        enough = factor > np.log(50) or (factor > np.log(3) and plain > 2)
    # The chance that the top spacing of an exponential sample exceeds `gap` times the range of the others.
    ranks = np.arange(2, len(rest) + 1)
    return bool(enough and np.log1p(gap / ranks).sum() > -np.log(_RARE))
