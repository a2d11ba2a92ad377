"""Checks that typed values could have come from the test design that they are given for."""

from typing import Any

import numpy as np

from ssr_pymc.common.display import counted
from ssr_pymc.common.validation import Array, count_vector, finite_vector, whole_number
from ssr_pymc.errors import unknown


def failure_values(values: Any) -> Array:
    """The failures, of which there must be one."""
    failures = finite_vector("values", values)
    if not failures.size:
        raise ValueError("`values` is empty. For a test with no failures, use `Sample([], right=...)`.")
    return failures


def check_ranks(failures: int, n: Any, first: Any) -> None:
    """Refuse consecutive failures that `n` units have no room for."""
    last = whole_number("first", first) + failures - 1
    if last > whole_number("n", n):
        raise ValueError(
            f"{counted(failures, 'failure')} starting at rank {first} need at least {last} units, but `n` is {n}. "
            "`n` counts every unit on test, censored ones too."
        )


def progressive_columns(values: Any, removals: Any) -> tuple[Array, list[int]]:
    """Failures in order, and one count of removals for each."""
    failures, removed = failure_values(values), count_vector("removals", removals)
    if len(removed) != len(failures):
        raise ValueError(
            f"`removals` has {len(removed)} entries, but there are {len(failures)} failures. "
            "Give one count per failure, 0 where none was removed."
        )
    for drop in np.flatnonzero(np.diff(failures) < 0)[:1]:
        raise ValueError(
            f"Progressive values must be in increasing order, but {failures[drop + 1]:g} (entry {drop + 2}) "
            f"follows {failures[drop]:g}. Sort the failures, keeping each with its own removal count."
        )
    return failures, removed.tolist()


def record_values(values: Any, kind: Any) -> Array:
    """Values that each break the record before."""
    if kind not in ("upper", "lower"):
        raise unknown("`kind` of record", kind, ["upper", "lower"])
    records = failure_values(values)
    for place in np.flatnonzero(np.diff(records) * (1 if kind == "upper" else -1) <= 0)[:1]:
        raise ValueError(
            f"Each {kind} record must be {'above' if kind == 'upper' else 'below'} the one before, but "
            f"{records[place + 1]:g} (entry {place + 2}) follows {records[place]:g}. To take the records from a whole "
            f"sequence, use `Sample(values).censor(ssr.schemes.{kind.title()}Records(m))`."
        )
    return records


def ranked_columns(values: Any, ranks: Any) -> tuple[Array, Array]:
    """Measured values, and one rank for each."""
    measured, places = failure_values(values), count_vector("ranks", ranks)
    if len(places) != len(measured):
        raise ValueError(f"`ranks` has {len(places)} entries, but there are {len(measured)} values. Give one for each.")
    return measured, places
