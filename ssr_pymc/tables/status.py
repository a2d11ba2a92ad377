"""Which codes in a status column are failures, and which are right-censored units."""

import re
from collections.abc import Sequence
from itertools import islice

import numpy as np

from ssr_pymc.common.validation import Array
from ssr_pymc.errors import warn
from ssr_pymc.tables.cells import Cell, code_of, is_missing, listed, quoted, text_of, to_cell
from ssr_pymc.tables.legends import legend_in
from ssr_pymc.tables.options import ReadOptions, as_list
from ssr_pymc.tables.table import GLANCE, Column, Table

_YES: set[Cell] = {1.0, "true", "t", "yes", "y", "wahr", "vrai", "ja", "oui"}
_NO: set[Cell] = {0.0, "false", "f", "no", "n", "falsch", "faux", "nein", "non"}
_FAILED: set[Cell] = {"f", "failed", "fail", "failure", "event", "broken", "broke", "fractured", "dead", "uncensored"}
_CENSORED: set[Cell] = {
    *("s", "c", "suspended", "suspension", "susp", "censored", "right censored", "right-censored", "survived"),
    *("survivor", "runout", "run-out", "run out", "unfailed", "not failed", "alive", "running", "intact", "unbroken"),
}
_SURVIVAL = re.compile(
    r"\b(?:censor|suspen|surviv|run[- ]?out|unfail|unbroken|intact|withdrawn|removed|still|stopped|dnf\b"
    r"|(?:no|not|didn.t|never|without) (?:yet )?(?:fail|break|broke|fractur|ruptur))"
)


def speaks_for_itself(column: Column) -> bool:
    """Whether the codes are words such as F and S, whose meaning doesn't depend on the heading."""
    codes = set(column.codes)
    # A lone F may be 'false', and C 'complete'.
    return (
        codes <= _FAILED | _CENSORED and bool(codes) and codes != {"f"} and ("c" not in codes or bool(codes & _FAILED))
    )


def looks_like_status(column: Column) -> bool:
    """Whether the entries could be status codes."""
    codes = set(column.codes)
    marks: set[Cell] = {"+", "*", "x", "pass", "passed", "ok", "p", "exact", "right", "left", "interval"}
    return bool(codes) and any(codes <= known for known in (_YES | _NO | {2.0, -1.0}, _FAILED | _CENSORED | marks))


def mentions_survival(cell: Cell) -> bool:
    """Whether a remark, such as 'run-out', says that its unit didn't fail."""
    return isinstance(cell, str) and bool(_SURVIVAL.search(cell.casefold()))


def read_status(
    table: Table, column: Column, sense: str, rows: Sequence[int], options: ReadOptions
) -> tuple[Array, str]:
    """Whether each of `rows` failed, and the coding in words. `sense` is what 1 means: 'failed' or 'censored'."""
    codes = {cell: "" if is_missing(cell) else code_of(cell) for cell in dict.fromkeys(column.cells)}
    # The coding comes from all rows: those picked may hold only the 1s of a column coded 1/2.
    basis = ""
    if options.failed_code is not None or options.censored_code is not None:
        failing, surviving = _stated_coding(column, set(codes.values()), options)
        for text in [column.heading.text, *_remarks(table)]:
            if _contradicts(text, failing, surviving):
                warn(f"The codes given for {column} were followed, but {text!r} says the opposite. Check them.")
    else:
        stated = heading_coding(column)
        failing, surviving = stated or _usual_coding(column, sense)
        basis = ", as its heading says" if stated else ""
        _check_remarks(table, column, sense, failing, surviving)
    cells = [column.cells[row] for row in rows]
    seen = list(dict.fromkeys(cells))
    for cell in seen:
        if codes[cell] not in failing | surviving:
            place = table.place(column, rows[cells.index(cell)])
            if cell == "":
                raise ValueError(
                    f"{place} is empty, so the unit's status is unknown. Fill it in, or say what an empty cell means "
                    "with `failed_code=''` or `censored_code=''`."
                )
            raise ValueError(
                f"{place} holds {quoted(cell)}, which is no status that is known here. Correct it, or list the codes "
                f"in `failed_code` and `censored_code`, or give `ignore={column.argument}` if this is no status."
            )
    coding = [
        f"{listed(found)} = {meaning}"
        for meaning, group in (("failed", failing), ("right-censored", surviving))
        if (found := [cell for cell in seen if codes[cell] in group])
    ]
    return np.array([codes[cell] in failing for cell in cells]), "; ".join(coding) + basis


def heading_coding(column: Column) -> tuple[set[Cell], set[Cell]] | None:
    """The codes of failures and of survivors, if a heading such as 'Status (1 = censored)' settles every entry."""
    legend, codes = legend_in(column.heading.text), set(column.codes)
    if len(legend) == 1 and len(re.findall("[=:]", column.heading.aside or column.heading.text.split(":", 1)[-1])) < 2:
        ((code, failed),) = legend.items()
        # Only a yes or a no has an opposite: beside '1 = failed', a 2 may be another way to fail.
        opposites = _NO if code in _YES else _YES if code in _NO - {"f"} else set()
        legend |= dict.fromkeys(opposites & codes, not failed)
    if not codes or not codes <= legend.keys():
        return None
    return {code for code in legend if legend[code]}, {code for code in legend if not legend[code]}


def _remarks(table: Table) -> list[str]:
    """Text in which a legend may stand: titles, comments, and notes beside the table."""
    beside = [column for column in table.columns if not column.heading.text or column.heading.names_remark]
    cells = [cell for column in beside for cell in islice(column.entries, GLANCE) if isinstance(cell, str)]
    return [*table.remarks, *cells, *(column.heading.text for column in table.columns if not column.entries)]


def _contradicts(text: str, failing: set[Cell], surviving: set[Cell]) -> bool:
    return any(code in (surviving if failed else failing) for code, failed in legend_in(text).items())


def _check_remarks(table: Table, column: Column, sense: str, failing: set[Cell], surviving: set[Cell]) -> None:
    """A title isn't followed, as it may be about something else; but reading doesn't go on against it."""
    for text in _remarks(table):
        if _contradicts(text, failing, surviving) or _may_be_legend(text.casefold(), column, sense):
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
        f"is a failure, or `censored_code={example}` if it is a unit that didn't fail, or "
        f"`ignore={column.argument}` if this is no status."
    )


def _usual_coding(column: Column, sense: str) -> tuple[set[Cell], set[Cell]]:
    codes = set(column.codes)
    if not codes:
        return set(), set()
    if speaks_for_itself(column) or (codes & (_FAILED | _CENSORED) - {"f", "c"} and not codes & (_YES | _NO) - {"f"}):
        return _FAILED, _CENSORED
    if codes == {"f"} and (sense == "censored" or column.heading.key in ("status", "state")):
        return _FAILED, _CENSORED
    mixed = "f" in codes and (codes == {"f"} or not codes <= {"t", "f"})
    numbers = [code for code in codes if isinstance(code, float)]
    legend = column.heading.aside or (column.heading.text.casefold() if "=" in column.heading.text else "")
    if mixed or not codes & (_YES | _NO) or not set(numbers) <= {0, 1} or _legend_disagrees(legend, sense):
        raise _unclear(column, "it isn't clear which code is a failure")
    return (_YES, _NO) if sense == "failed" else (_NO, _YES)


def _legend_disagrees(legend: str, sense: str) -> bool:
    """Whether a legend such as '1 = no' says, or may say, the opposite of the usual coding."""
    pairs = re.findall(r"\b([01])\s*(?:=|:|if|for|-)\s*([^\W\d][^\d,;/)\]]*)", legend)
    for code, words in pairs:
        word = words.strip()
        if word in _YES | _NO and word != "f":
            agrees = (word in _YES) == (code == "1")
        else:
            usual = _FAILED if (code == "1") == (sense == "failed") else _CENSORED
            agrees = word in usual
        if not agrees:
            return True
    opposite = mentions_survival(legend) if sense == "failed" else "fail" in legend
    return not pairs and (opposite or bool(re.search(r"=\s*[01]\b", legend)))


def _stated_coding(column: Column, present: set[Cell], options: ReadOptions) -> tuple[set[Cell], set[Cell]]:
    failing, surviving = (
        {code_of(to_cell(code)) for code in as_list(given)} for given in (options.failed_code, options.censored_code)
    )
    if both := failing & surviving:
        raise ValueError(f"{listed(both)} is in both `failed_code` and `censored_code`. A code means one or the other.")
    if failing and surviving:
        return failing, surviving
    stated, missing = ("failed_code", "censored_code") if failing else ("censored_code", "failed_code")
    rest = present - failing - surviving - {""}
    if not present & (failing | surviving) or len(rest) > 1:
        raise ValueError(
            f"`{stated}` is {listed(failing | surviving)}, but {column} holds {listed(column.entries)}. "
            f"Check it, and list the other codes in `{missing}`."
        )
    return failing or rest, surviving or rest
