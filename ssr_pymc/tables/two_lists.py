"""Failures and survivors as two lists, side by side or one after the other."""

import re
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace

from ssr_pymc.tables.cells import Cell, is_numeric, text_of
from ssr_pymc.tables.columns import is_index
from ssr_pymc.tables.headings import Heading
from ssr_pymc.tables.options import COLUMN_OPTIONS, ReadOptions, as_list
from ssr_pymc.tables.status_words import Kind, looks_like_status
from ssr_pymc.tables.table import GLANCE, Column, Grid, Table, check_size
from ssr_pymc.tables.units import check_same_unit

_NAMES = {
    Kind.FAILED: "failures|failure|failed|fail|fails|to failure|ttf|broken|fractured|uncensored|exact|observed|events",
    Kind.RIGHT: "right censored|censored|censoring|suspensions|suspension|suspended|to suspension|survivors|survivor|"
    "survived|survivals|survival|surviving|runouts|runout|run outs|run out|unfailed|not failed|unbroken|still running",
    Kind.LEFT: "left censored",
}
_KINDS = {name: kind for kind, names in _NAMES.items() for name in names.split("|")}
_CODES = {Kind.FAILED: "failed", Kind.RIGHT: "right-censored", Kind.LEFT: "left-censored"}
_LABELLED = re.compile(r'\s*"?([^\W\d][^\d:=,;\t"<]{0,40})"?\s*(?:[:=,;\t]|<-)?\s*(?:c\(|[(\[])?(.*)')


def list_kind(heading: Heading) -> Kind | None:
    """What the units in a list are, if its heading says."""
    return _KINDS.get(" ".join(word for word in heading.core.split() if word not in ("unit", "units", "items")))


def stack_lists(table: Table, options: ReadOptions) -> tuple[Table, ReadOptions]:
    """The table as one column of values with a status, if it holds such lists; and the options that are left."""
    named = [name for name in (*COLUMN_OPTIONS, "where", "covariates") if getattr(options, name) is not None]
    if len(table.columns) < 2 or not any(list_kind(column.heading) is Kind.FAILED for column in table.columns):
        return table, options
    ignored = [table.find(name, "ignore") for name in as_list(options.ignore)]
    columns = [column for column in table.columns if column not in ignored and not is_index(column, table)]
    lists = {kind: column for column in columns if (kind := list_kind(column.heading)) is not None}
    if Kind.FAILED not in lists or len(lists) < 2:
        return table, options
    counts = {kind: other for kind, column in lists.items() for other in columns if _counts_of(other, column)}
    others = [column for column in columns if column not in [*lists.values(), *counts.values()] and column.entries]
    if not _are_lists(lists, others):
        return table, options
    meant = {"value": lists[Kind.FAILED], "failed": lists[Kind.FAILED], "censored": lists.get(Kind.RIGHT)}
    if any(name not in meant or table.find(getattr(options, name), name) is not meant[name] for name in named):
        if named == ["value"] and table.find(options.value or "", "value") in lists.values():
            raise ValueError("`value` names a list of censored units. Leave it out, and the failures are read too.")
        return table, options
    check_same_unit({f"list of {_CODES[kind]} units": column.heading.text for kind, column in lists.items()})
    places = [(kind, row) for kind, column in lists.items() for row in range(column.length) if column.cells[row] != ""]
    stacked = [
        Column(lists[Kind.FAILED].heading, 1, [lists[kind].cells[row] for kind, row in places]),
        Column(Heading("list"), 2, [_CODES[kind] for kind, _ in places]),
    ]
    if counts:
        sizes = [counts[kind].cells[row] if kind in counts else 1.0 for kind, row in places]
        stacked.append(Column(Heading("count"), 3, sizes))
    notes = [f"{column} lists the {_CODES[kind]} units" for kind, column in lists.items()]
    if blank := sum(column.length for column in lists.values()) - len(places):
        notes.append(f"empty cells within the lists were skipped ({blank:,})")
    if unused := others + ignored:
        notes.append(f"ignored: {', '.join(map(str, unused[:20]))}")
    names = [table.row_names[row] for _, row in places]
    table = replace(
        table,
        columns=stacked,
        row_names=names if isinstance(table.row_names, list) else tuple(names),
        notes=notes + table.notes,
        is_list=True,
    )
    return table, replace(options, value=1, failed=2, censored=None, ignore=None, count=3 if counts else None)


def _counts_of(column: Column, values: Column) -> bool:
    """Whether the column is 'number of failures', beside 'failures'."""
    words = column.heading.words
    return words[:2] in (("number", "of"), ("no", "of")) and words[2:] == values.heading.words


def _are_lists(lists: dict[Kind, Column], others: list[Column]) -> bool:
    """Columns with these headings may also be flags, or count the units that failed and survived at each time."""
    if any(column.entries and (looks_like_status(column) or not column.is_numeric) for column in lists.values()):
        return False
    if any(column.is_numeric and not column.heading.names_item for column in others):
        return False
    whole = all(column.is_whole and column.entries.total() == len(column.cells) for column in lists.values())
    return not (whole and (others or any(0 in column.codes for column in lists.values())))


def labelled_lists(lines: Sequence[str]) -> Grid | None:
    """Rows of a value and a status, if the text is like 'Failures: 8, 15' and then 'Suspensions: 17'."""
    labels = [match for line in lines[:GLANCE] if (match := _LABELLED.fullmatch(line[:200]))]
    # In a header, the first label is followed by another.
    kinds = [list_kind(Heading(match[1])) for match in labels if not re.search(r"[^\W\deE]", match[2])]
    if not any(kinds) or len(labels) > 8:
        return None
    return lists_in_rows(_labelled_rows(lines))


def _labelled_rows(lines: Sequence[str]) -> Iterator[tuple[int, list[Cell]]]:
    for number, line in enumerate(lines, 1):
        match = _LABELLED.fullmatch(line)
        label, text = ([match[1].strip()], match[2]) if match else ([], line)
        text = text.strip().rstrip(",;)].")
        # Commas separate the numbers only where nothing else does.
        cells = re.split(r"[,;]?\s+|;" if re.search(r"[\s;]", text) or not label else ",", text)
        yield number, [*label, *filter(None, cells)]


def lists_in_rows(rows: Iterable[tuple[int, Sequence[Cell]]]) -> Grid | None:
    """The same for rows of cells, where a list begins at the row that names it."""
    kinds: list[Kind] = []
    found: list[tuple[int, list[Cell]]] = []
    for number, row in rows:
        cells = [cell for cell in row if cell != ""]
        if cells and not is_numeric(cells[0]):
            heading = Heading(text_of(cells.pop(0)))
            kind = list_kind(heading)
            if kind is None and not kinds and not cells and number < GLANCE:
                continue
            if kind is None or kind in kinds:
                return None
            if not kinds:
                found.append((number, [f"value {heading.aside}".strip(), "status"]))
            kinds.append(kind)
        if cells and not (kinds and all(map(is_numeric, cells))):
            return None
        found += [(number, [cell, _CODES[kinds[-1]]]) for cell in cells]
        check_size(len(found) - 1)
    if Kind.FAILED not in kinds or len(kinds) < 2 or len(found) < 2:
        return None
    note = "each list's label gave the status of its units"
    return Grid([cells for _, cells in found], [number for number, _ in found], notes=[note], is_headed=True)
