"""The one bridge from the spreadsheet reader to samples. It is given their class, which calls it."""

from collections.abc import Mapping
from typing import Any

from ssr_pymc.tables.files import frame_table
from ssr_pymc.tables.options import ReadOptions
from ssr_pymc.tables.reading import Reading, interpret
from ssr_pymc.tables.units import check_same_unit


def read_frame(build: Any, frame: Any, options: Mapping[str, Any]) -> Any:
    """The sample in a DataFrame."""
    checked = ReadOptions.from_keywords(options)
    return from_reading(build, interpret(frame_table(frame, checked), checked, "a DataFrame"))


def from_reading(build: Any, reading: Reading) -> Any:
    """The sample that was read from a table."""
    if reading.n is not None and reading.first is not None:
        sample = build.doubly_type_ii(reading.lower, reading.n, reading.first)
    elif reading.n is not None:
        sample = build.type_ii(reading.lower, reading.n)
    elif reading.removals is not None:
        sample = build.progressive(reading.lower, reading.removals)
    else:
        sample = build.from_bounds(reading.lower, reading.upper, reading.count, **reading.beside.arguments())
    return sample.named(reading.label, f"{reading.account} Found {sample.describe()}.")


def check_units_agree(samples: Mapping[str, Any]) -> None:
    """Refuse samples whose headings state different units."""
    # Only a sample that was read can be trusted to have its label's unit: a rescaled Series keeps its old name.
    check_same_unit({role: sample.label for role, sample in samples.items() if sample.source}, doubt=False)
