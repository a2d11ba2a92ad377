"""Marks of censoring that a workbook shows through a cell's number format, as 0"+" shows 55 as 55+."""

import operator
import re
from functools import lru_cache
from typing import Any, NamedTuple

_TOKEN = re.compile(r'"[^"]*"|\[[^\]]*\]|[\\_*].|general|[0#?][0#?.,]*(?:e[-+][0#]+)?|.', re.IGNORECASE | re.DOTALL)
_CONDITION = re.compile(r"\[(<=|>=|<>|<|>|=)\s*([-+]?[\d.]+(?:e[-+]?\d+)?)\]", re.IGNORECASE)
_TESTS = {"<": operator.lt, "<=": operator.le, ">": operator.gt, ">=": operator.ge, "=": operator.eq, "<>": operator.ne}
_MARK = re.compile("[+⁺<>≤≥]")


class _Section(NamedTuple):
    """What one part of a format prints `before` and `after` the value. `after` is None if it hides the value."""

    before: str
    after: str | None
    condition: tuple[str, float] | None
    for_text: bool

    @property
    def has_mark(self) -> bool:
        # A + before a number is its sign.
        before = self.before if self.after is None else self.before.replace("+", "")
        return bool(_MARK.search(before + (self.after or "")))


@lru_cache(maxsize=256)
def _sections(code: str) -> list[_Section]:
    parts: list[list[str]] = [[]]
    for token in _TOKEN.findall(code):
        if token == ";":
            parts.append([])
        else:
            parts[-1].append(token)
    return list(map(_section, parts))


def _section(tokens: list[str]) -> _Section:
    literals, condition = [""], None
    for token in tokens:
        if match := _CONDITION.fullmatch(token):
            condition = match[1], float(match[2])
        elif token[0] in "0#?@" or token.casefold() == "general":
            literals.append("")
        elif token[0] not in "[_*":
            literals[-1] += token.strip('"').removeprefix("\\")
    after = "".join(literals[1:]).strip() if len(literals) > 1 else None
    return _Section(literals[0].strip(), after, condition, "@" in tokens)


def shows_marks(code: str) -> bool:
    """Whether a number format adds +, > or < to some value."""
    return any(section.has_mark for section in _sections(code))


def _section_for(value: float, code: str) -> _Section | None:
    sections = [section for section in _sections(code)[:3] if not section.for_text] or _sections(code)
    usual = [(">" if len(sections) > 2 else ">=", 0.0), ("<", 0.0)]
    for position, section in enumerate(sections):
        condition = section.condition or (usual[position] if position < min(len(sections) - 1, 2) else None)
        if condition is None or _TESTS[condition[0]](value, condition[1]):
            return section
    return None


def with_marks(value: Any, code: str | None, decimal: str) -> Any:
    """A cell's value; or, if its format `code` shows a mark, the text that would be typed for it, with every digit."""
    if isinstance(value, bool) or not isinstance(value, str | int | float) or not shows_marks(code or ""):
        return value
    if isinstance(value, str):
        section, text = next((section for section in _sections(code) if section.for_text), None), value.strip()
    else:
        # A fourth decimal keeps 1.312 from passing for 1312.
        text = re.sub(r"\.\d{3}$", r"\g<0>0", repr(value)).replace(".", decimal)
        section = _section_for(value, code or "")
    if section is None or not section.has_mark:
        return value
    if section.after is None:
        return section.before
    # A unit is left off. Any other text stays, so that the cell is refused as no number.
    after = re.sub(r"^(\+?)\s*[^\W\d]+\s*(\+?)$", r"\1\2", section.after)
    return f"{section.before}{text}{after}"
