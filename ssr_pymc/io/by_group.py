"""One file as several samples, one for each entry of some columns."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from ssr_pymc.common.limits import check_limit
from ssr_pymc.tables.cells import code_of, is_missing, text_of
from ssr_pymc.tables.files import file_table
from ssr_pymc.tables.options import ReadOptions
from ssr_pymc.tables.selection import pick_rows

_MOST_GROUPS = 200


def groups_in(path: str, by: Sequence[str], options: Mapping[str, Any]) -> list[dict[str, str]]:
    """The entries of each group, by heading, in the order of the file and among the rows that `where` keeps."""
    checked = ReadOptions.from_keywords(options)
    try:
        table = file_table(Path(path).expanduser(), checked)
        columns = [table.find(name, "by") for name in by]
        groups: dict[tuple[Any, ...], dict[str, str]] = {}
        for row in pick_rows(table, checked, [])[0]:
            for column in columns:
                if is_missing(column.cells[row]):
                    raise ValueError(
                        f"{table.place(column, row)} has no entry, so that row is in no group. Fill it in on every "
                        "row, or end the table above it with `last_row`."
                    )
            entries = {name: text_of(column.cells[row]) for name, column in zip(by, columns, strict=True)}
            groups.setdefault(tuple(code_of(column.cells[row]) for column in columns), entries)
        check_limit("groups", len(groups), _MOST_GROUPS, "Check that `by` names a column of conditions, not of values.")
    except ValueError as error:
        raise ValueError(f"{Path(path).name}: {error}") from None
    return list(groups.values())
