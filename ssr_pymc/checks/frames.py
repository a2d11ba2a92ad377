"""A DataFrame of results that shows its probabilities without rounding them to 0 or 1."""

import math
from typing import Any

import pandas as pd

from ssr_pymc.common.display import Card, Table, format_probability

_PAIRS = {"estimate": "failure_probability", "lower": "failure_upper", "upper": "failure_lower"}
_COMPLEMENTS = _PAIRS | {second: first for first, second in _PAIRS.items()}
#: The columns that state R and its interval, with 1 - R beside them at full precision.
ESTIMATE_COLUMNS = ["estimate", "failure_probability", "lower", "upper", "failure_lower", "failure_upper"]
#: These methods can give exactly 0 or 1. From any other, that is an underflow.
_REACHING_THE_ENDS = ("UMVUE", "distribution-free")


class ResultFrame(pd.DataFrame):
    """An ordinary DataFrame, shown under the sentence in `attrs["lead"]`, with its `note` column as footnotes."""

    @property
    def _constructor(self) -> type["ResultFrame"]:
        return ResultFrame

    def card(self) -> Card:
        """What is shown for this table."""
        named = self.index.name is not None
        # Each limit of 1 - R can be read from the limit of R that is shown.
        implied = [name for name in ("failure_lower", "failure_upper") if _COMPLEMENTS[name] in self.columns]
        columns = [name for name in self.columns if name not in implied]
        notes: dict[str, int] = {}
        rows = []
        unavailable: dict[str, list[str]] = {}
        for label, row in zip(self.index, self.to_dict("records"), strict=True):
            if isinstance(row.get("note"), str) and row["note"]:
                if name := _method_without_result(row):
                    unavailable.setdefault(row["note"], []).append(name)
                    continue
                row["note"] = f"[{notes.setdefault(row['note'], len(notes) + 1)}]"
            rows.append([str(label)] * named + [_cell(row, name) for name in columns])
        header = [str(self.index.name)] * named + [str(name) for name in columns]
        footnotes = [f"[{number}] {note}" for note, number in notes.items()]
        warnings = [f"Warning: {text}" for text in self.attrs.get("warnings", ())]
        reasons = [f"Not available ({'; '.join(names)}): {reason}" for reason, names in unavailable.items()]
        tables = [Table(header, rows)] if rows or not reasons else []
        return Card(self.attrs.get("lead", ""), tables, [*footnotes, *reasons, *warnings])

    @property
    def _keeps_its_form(self) -> bool:
        """Whether the rows are still results: not transposed, pivoted or piled up."""
        known = any(name in self.columns for name in (*ESTIMATE_COLUMNS, "p_bootstrap", "note"))
        labelled = self.index.name is not None or pd.api.types.is_integer_dtype(self.index)
        return known and labelled and self.columns.is_unique and self.columns.nlevels == 1 and len(self) <= 200

    def __repr__(self) -> str:
        return self.card().text() if self._keeps_its_form else super().__repr__()

    def _repr_html_(self) -> str | None:
        return self.card().html() if self._keeps_its_form else super()._repr_html_()  # type: ignore[misc]


def _method_without_result(row: dict[Any, Any]) -> str:
    """The name of a comparison's row if it has no number at all, and otherwise ""."""
    if "method" not in row or "estimate" not in row or any(pd.notna(row.get(name)) for name in ESTIMATE_COLUMNS):
        return ""
    return ", ".join(str(row[name]) for name in ("method", "loss", "interval") if row.get(name))


def _cell(row: dict[Any, Any], name: Any) -> str:
    value = row[name]
    if not isinstance(value, float):
        return "" if value is None else str(value)
    if math.isnan(value):
        return ""
    if name not in _COMPLEMENTS:
        return f"{value:.4g}" if abs(value) < 100 else f"{value:.1f}"
    complement = row.get(_COMPLEMENTS[name])
    if value == 1 and complement is None:
        return "> 1 - 1e-16"
    if 0 in (value, complement) and row.get("method") in _REACHING_THE_ENDS:
        return f"{value:g}"
    return format_probability(value, complement)
