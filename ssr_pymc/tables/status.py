"""What each code in a status column says of its units."""

import re
from collections.abc import Sequence
from itertools import islice

import numpy as np

from ssr_pymc.common.validation import Array
from ssr_pymc.errors import warn
from ssr_pymc.tables.cells import Cell, code_of, is_missing, listed, quoted, text_of, to_cell
from ssr_pymc.tables.legends import legend_in
from ssr_pymc.tables.options import ReadOptions, as_list
from ssr_pymc.tables.status_words import (
    CENSORED_WORDS,
    FAILED_WORDS,
    LETTERS,
    NO,
    WORDS,
    YES,
    Coding,
    Kind,
    mentions_survival,
    word_coding,
)
from ssr_pymc.tables.table import GLANCE, Column, Table

#: The event codes of R's Surv(time, time2, event, type = "interval").
_SURV_CODES: Coding = {0.0: Kind.RIGHT, 1.0: Kind.EXACT, 2.0: Kind.LEFT, 3.0: Kind.INTERVAL}
_CODE_OPTIONS = {"failed_code": Kind.FAILED, "censored_code": Kind.CENSORED, "left_code": Kind.LEFT}
NO_STATUS = "If this is no status, name the column in `ignore`."


def read_status(
    table: Table, column: Column, sense: str, rows: Sequence[int], options: ReadOptions, two_ends: bool = False
) -> tuple[Array, dict[Cell, Kind], str]:
    """The `Kind` of each of `rows`, that of each entry there, and what the coding rests on if that isn't usual.

    `sense` is what 1 means: 'failed' or 'censored'. With `two_ends`, the rows have a lower and an upper end.
    """
    codes = {cell: "" if is_missing(cell) else code_of(cell) for cell in dict.fromkeys(column.cells)}
    if column.heading.hints_at_censoring and any(side in column.codes for side in ("left", "right", "interval")):
        codes |= {cell: "exact" for cell in codes if code_of(cell) == "none"}
    # The coding comes from all rows: those picked may hold only the 1s of a column coded 1/2.
    basis = ""
    if has_codes(options):
        coding = _stated_coding(column, set(codes.values()), sense, options)
        for text in [column.heading.text, *_remarks(table)]:
            if _contradicts(text, coding):
                warn(f"The codes given for {column} were followed, but {text!r} says the opposite. Check them.")
    elif two_ends and has_surv_codes(column):
        coding, basis = _SURV_CODES, ", as in R's Surv"
    else:
        stated = heading_coding(column)
        coding = _binary(*stated) if stated else word_coding(column) or _usual_coding(column, sense)
        basis = ", as its heading says" if stated else ""
        _check_remarks(table, column, sense, coding)
    cells = [column.cells[row] for row in rows]
    seen = list(dict.fromkeys(cells))
    for cell in seen:
        if codes[cell] not in coding:
            place = table.place(column, rows[cells.index(cell)])
            if cell == "":
                raise ValueError(
                    f"{place} is empty, so the unit's status is unknown. Fill it in, or give `failed_code=''` if an "
                    "empty cell is a failure, or `censored_code=''` if it is a unit that didn't fail."
                )
            raise ValueError(
                f"{place} holds {quoted(cell)}, which is no status that is known here. Correct it, or list the codes "
                f"in `failed_code`, `censored_code` and `left_code`. {NO_STATUS}"
            )
    kinds = {cell: coding[codes[cell]] for cell in seen}
    return np.fromiter(map(kinds.__getitem__, cells), dtype=np.int8, count=len(cells)), kinds, basis


def has_codes(options: ReadOptions) -> bool:
    """Whether the options say what some status code means."""
    return any(getattr(options, name) is not None for name in _CODE_OPTIONS)


def has_surv_codes(column: Column) -> bool:
    """Whether the column could hold R's four codes, with the 3 that stands for an interval."""
    return 3 in column.codes and set(column.codes) <= _SURV_CODES.keys() and column.heading.key in ("event", "status")


def _binary(failing: set[Cell], surviving: set[Cell]) -> Coding:
    return dict.fromkeys(failing, Kind.FAILED) | dict.fromkeys(surviving, Kind.CENSORED)


def heading_coding(column: Column) -> tuple[set[Cell], set[Cell]] | None:
    """The codes of failures and of survivors, if a heading such as 'Status (1 = censored)' settles every entry."""
    legend, codes = legend_in(column.heading.text), set(column.codes)
    if len(legend) == 1 and len(re.findall("[=:]", column.heading.aside or column.heading.text.split(":", 1)[-1])) < 2:
        ((code, failed),) = legend.items()
        # Only a yes or a no has an opposite: beside '1 = failed', a 2 may be another way to fail.
        opposites = NO if code in YES else YES if code in NO - {"f"} else set()
        legend |= dict.fromkeys(opposites & codes, not failed)
    if not codes or not codes <= legend.keys():
        return None
    return {code for code in legend if legend[code]}, {code for code in legend if not legend[code]}


def _remarks(table: Table) -> list[str]:
    """Text in which a legend may stand: titles, comments, and notes beside the table."""
    beside = [column for column in table.columns if not column.heading.text or column.heading.names_remark]
    cells = [cell for column in beside for cell in islice(column.entries, GLANCE) if isinstance(cell, str)]
    return [*table.remarks, *cells, *(column.heading.text for column in table.columns if not column.entries)]


def _contradicts(text: str, coding: Coding) -> bool:
    opposites = {True: (Kind.CENSORED, Kind.RIGHT), False: (Kind.FAILED, Kind.EXACT)}
    return any(coding.get(code) in opposites[failed] for code, failed in legend_in(text).items())


def _check_remarks(table: Table, column: Column, sense: str, coding: Coding) -> None:
    """A title isn't followed, as it may be about something else; but reading doesn't go on against it."""
    for text in _remarks(table):
        if _contradicts(text, coding) or _may_be_legend(text.casefold(), column, sense):
            raise _unclear(column, f"the file says {text[:200]!r}, which may not be the usual coding")


def _may_be_legend(text: str, column: Column, sense: str) -> bool:
    """Whether `text` seems to explain a column of 0 and 1, in words that can't be shown to agree with `sense`."""
    if legend_in(text) or not set(column.codes) <= {0, 1}:
        return False
    fails, survives = "fail" in text, mentions_survival(text)
    if re.search(r"\b[01]\s*=|=\s*[01]\b", text):
        named = bool(column.heading.key) and column.heading.key in text
        return (named or fails or survives) and _legend_disagrees(text, sense)
    return fails and survives and {"0", "1"} <= set(re.findall(r"[\w.]*\w", text))


def _unclear(column: Column, reason: str) -> ValueError:
    """Both readings are offered, since a remedy is often pasted unread."""
    entries = sorted(column.entries, key=text_of)
    example = listed(entries[-1:])
    return ValueError(
        f"The status in {column} is coded {listed(entries)}, and {reason}. Give `failed_code={example}` if {example} "
        f"is a failure, or `censored_code={example}` if it is a unit that didn't fail; codes of units that lie below "
        f"their values go in `left_code`. {NO_STATUS}"
    )


def _usual_coding(column: Column, sense: str) -> Coding:
    codes = set(column.codes)
    if not codes:
        return {}
    words = FAILED_WORDS | CENSORED_WORDS | {"left", "right", "interval"}
    if codes & words - {"f", "c"} and not codes & (YES | NO) - {"f"}:
        return WORDS
    if codes == {"f"} and (sense == "censored" or {"status", "state"}.intersection(column.heading.words)):
        return WORDS
    mixed = "f" in codes and (codes == {"f"} or not codes <= {"t", "f"})
    numbers = [code for code in codes if isinstance(code, float)]
    legend = column.heading.aside or (column.heading.text.casefold() if "=" in column.heading.text else "")
    if mixed or not codes & (YES | NO) or not set(numbers) <= {0, 1} or _legend_disagrees(legend, sense):
        raise _unclear(column, "it isn't clear which code is a failure")
    return _binary(YES, NO) if sense == "failed" else _binary(NO, YES)


def _legend_disagrees(legend: str, sense: str) -> bool:
    """Whether a legend such as '1 = no' says, or may say, the opposite of the usual coding."""
    pairs = re.findall(r"\b([01])\s*(?:=|:|if|for|-)\s*([^\W\d][^\d,;/)\]]*)", legend)
    for code, words in pairs:
        word = words.strip()
        if word in YES | NO and word != "f":
            agrees = (word in YES) == (code == "1")
        else:
            usual = FAILED_WORDS if (code == "1") == (sense == "failed") else CENSORED_WORDS
            agrees = word in usual
        if not agrees:
            return True
    opposite = mentions_survival(legend) if sense == "failed" else "fail" in legend
    return not pairs and (opposite or bool(re.search(r"=\s*[01]\b", legend)))


def _stated_coding(column: Column, present: set[Cell], sense: str, options: ReadOptions) -> Coding:
    named: dict[Cell, str] = {}
    for name in _CODE_OPTIONS:
        for code in (code_of(to_cell(code)) for code in as_list(getattr(options, name))):
            if named.setdefault(code, name) != name:
                raise ValueError(f"{listed([code])} is in both `{named[code]}` and `{name}`. A code has one meaning.")
    coding = {code: _CODE_OPTIONS[name] for code, name in named.items()}
    # 'Left' doesn't become an exact failure because only 'Right' was explained.
    for code, kind in (word_coding(column) or WORDS).items():
        directed = code in present and kind in (Kind.LEFT, Kind.INTERVAL)
        if directed and coding.setdefault(code, kind) != kind and kind == Kind.LEFT:
            warn(f"`{named[code]}` was followed, but {quoted(code)} in {column} usually marks a left-censored unit.")
    lacking = [name for name in ("failed_code", "censored_code") if name not in named.values()]
    rest = present - coding.keys() - {""}
    if len(lacking) == 2:
        others = _beside_left_codes(rest, sense, column, options)
    else:
        others = dict.fromkeys(rest, _CODE_OPTIONS[lacking[0]]) if lacking and len(rest) == 1 else {}
    if lacking and (not present & named.keys() or rest - others.keys()):
        stated = next(iter(named.values()), "left_code")
        raise ValueError(
            f"`{stated}` is {listed(code for code in named if named[code] == stated) or 'empty'}, but {column} holds "
            f"{listed(column.entries)}. Check it, and list the other codes in `{'` or `'.join(lacking)}`."
        )
    return others | coding


def _beside_left_codes(rest: set[Cell], sense: str, column: Column, options: ReadOptions) -> Coding:
    """What the other codes mean when only `left_code` is given, as far as that is certain."""
    if not rest:
        return {"": Kind.FAILED}
    if rest <= (WORDS | LETTERS).keys():
        return WORDS | LETTERS
    if sense == "censored":
        return _binary(NO, YES)
    if options.failed is None and column.heading.hints_at_censoring and not column.heading.is_familiar:
        return _binary(NO, set()) if rest <= NO else {}
    # Alone beside the left-censored, a 0 may be a survivor or a value seen exactly.
    return _binary(YES, NO) if rest & YES else {}
