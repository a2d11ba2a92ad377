"""The words and marks with which people say what became of a unit."""

import re
from enum import IntEnum
from typing import TypeAlias

from ssr_pymc.tables.cells import Cell
from ssr_pymc.tables.table import Column


class Kind(IntEnum):
    """What a status says. A unit that FAILED may have done so in an interval, and CENSORED names no side."""

    FAILED = 1
    EXACT = 2
    CENSORED = 3
    RIGHT = 4
    LEFT = 5
    INTERVAL = 6


Coding: TypeAlias = dict[Cell, Kind]

YES: set[Cell] = {1.0, "true", "t", "yes", "y", "wahr", "vrai", "ja", "oui"}
NO: set[Cell] = {0.0, "false", "f", "no", "n", "falsch", "faux", "nein", "non"}
FAILED_WORDS: set[Cell] = {
    *("f", "failed", "fail", "failure", "event", "broken", "broke", "fractured", "dead", "uncensored"),
}
CENSORED_WORDS: set[Cell] = {
    *("s", "c", "suspended", "suspension", "susp", "censored", "right censored", "right-censored", "survived"),
    *("survivor", "runout", "run-out", "run out", "unfailed", "not failed", "alive", "running", "intact", "unbroken"),
}
_NON_DETECTS: set[Cell] = {
    *("nd", "n.d.", "bdl", "bql", "blq", "non-detect", "nondetect", "non detect", "not detected"),
    *("<lod", "<loq", "<dl", "<mdl", "<rl", "< lod", "< loq"),
}
_SIGNS: Coding = {"<": Kind.LEFT, "<=": Kind.LEFT, "≤": Kind.LEFT, ">": Kind.RIGHT, ">=": Kind.RIGHT, "≥": Kind.RIGHT}
_SIDES = {"left": Kind.LEFT, "right": Kind.RIGHT, "interval": Kind.INTERVAL}
_ENDINGS = ("", " censored", "-censored", "_censored", "censored", ".censored", " censoring", " cens")
_EXACT: set[Cell] = {"exact", "exact failure", "observed", "complete", "=", "detect", "detected", "not censored"}
WORDS: Coding = {
    **dict.fromkeys(FAILED_WORDS, Kind.FAILED),
    **dict.fromkeys(CENSORED_WORDS, Kind.RIGHT),
    **dict.fromkeys(("c", "censored"), Kind.CENSORED),
    **dict.fromkeys(_EXACT, Kind.EXACT),
    **dict.fromkeys(_NON_DETECTS, Kind.LEFT),
    **{side + ending: kind for side, kind in _SIDES.items() for ending in _ENDINGS},
    **_SIGNS,
}
LETTERS: Coding = {
    **{side[0] + ending: kind for side, kind in _SIDES.items() for ending in ("", "c")},
    "e": Kind.EXACT,
}
#: Each of these also has an everyday sense, such as the side of a car.
_EVERYDAY: set[Cell] = {"left", "right", "interval", "complete", "observed", "detect", "detected", "=", "nd", "n.d."}
_SURVIVAL = re.compile(
    r"\b(?:censor|suspen|surviv|run[- ]?out|unfail|unbroken|intact|withdrawn|removed|still|stopped|dnf\b"
    r"|(?:no|not|didn.t|never|without) (?:yet )?(?:fail|break|broke|fractur|ruptur))"
)


def word_coding(column: Column) -> Coding:
    """What the codes mean in a status, if they are words such as F and S, or left and right; otherwise empty."""
    codes = set(column.codes)
    # A lone F may be 'false', C 'complete', and R 'repaired'.
    if not codes or codes == {"f"} or ("c" in codes and not codes & (FAILED_WORDS | _EXACT)):
        return {}
    if codes <= _NON_DETECTS | _SIGNS.keys():
        return WORDS | {"": Kind.EXACT}
    if codes <= WORDS.keys():
        return WORDS
    lettered = codes & LETTERS.keys()
    return WORDS | LETTERS if codes <= (WORDS | LETTERS).keys() and (len(lettered) > 1 or "rc" in codes) else {}


def speaks_for_itself(column: Column) -> bool:
    """Whether the entries are a status, whose meaning doesn't depend on the heading."""
    codes, heading = set(column.codes), column.heading
    if not word_coding(column):
        return False
    if codes <= FAILED_WORDS | CENSORED_WORDS:
        return True
    if heading.hints_at_censoring or heading.hints_at_failure:
        return len(codes) > 1 or not codes & {"complete", "observed", "detect", "detected"}
    return not codes <= _EVERYDAY | LETTERS.keys() | _SIGNS.keys() or {"interval", "right"} <= codes


def has_sides(column: Column) -> bool:
    """Whether the entries, as a status, tell left- or interval-censored units from the others."""
    coding = word_coding(column)
    return any(coding.get(code) in (Kind.LEFT, Kind.INTERVAL) for code in column.codes)


def looks_like_status(column: Column) -> bool:
    """Whether the entries could be status codes."""
    codes = set(column.codes)
    words = WORDS.keys() - {"complete", "observed"} | {"+", "*", "x", "pass", "passed", "ok", "p"}
    return bool(codes) and (codes <= YES | NO | {2.0, -1.0} or codes <= words or speaks_for_itself(column))


def mentions_survival(cell: Cell) -> bool:
    """Whether a remark, such as 'run-out', says that its unit didn't fail."""
    return isinstance(cell, str) and bool(_SURVIVAL.search(cell.casefold()))


def mark_of(cell: Cell) -> Kind | None:
    """LEFT for a cell such as '<5', '<' or 'ND', and RIGHT for '>5' or '5+'."""
    if not isinstance(cell, str) or not cell:
        return None
    if cell.casefold() in _NON_DETECTS:
        return Kind.LEFT
    if cell[-1] in "+⁺" and cell[0].isdigit():
        return Kind.RIGHT
    return _SIGNS.get(cell[0]) if cell != "<NA>" else None
