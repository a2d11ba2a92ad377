"""Censoring schemes as files hold them: as plain values, or as text that is parsed and never evaluated."""

import re
from dataclasses import MISSING, fields
from typing import Any

from ssr_pymc import schemes
from ssr_pymc.common.limits import MAX_ROWS, check_limit
from ssr_pymc.errors import unknown
from ssr_pymc.io.analysis_sources import parse_known
from ssr_pymc.schemes import Scheme

SCHEMES: dict[str, Any] = {name: getattr(schemes, name) for name in schemes.__all__ if name != "Scheme"}

_CALL = re.compile(r"(\w+)\((.*)\)")
_RUN = re.compile(r"(?:(\d{1,15})\*)?\[(\d{1,15}(?:,\d{1,15})*),?\](?:\*(\d{1,15}))?")


def scheme_from_dict(entries: dict[str, Any]) -> Scheme:
    """The inverse of `Scheme.to_dict`."""
    arguments = dict(entries)
    kind = arguments.pop("kind", None)
    if kind not in SCHEMES:
        raise unknown("scheme", kind, SCHEMES)
    names = [field.name for field in fields(SCHEMES[kind])]
    if not _required(kind) <= set(arguments) <= set(names):
        raise ValueError(f"{kind} takes {', '.join(names)}, but was given {', '.join(arguments) or 'nothing'}.")
    return SCHEMES[kind](**arguments)


def _required(kind: str) -> set[str]:
    return {field.name for field in fields(SCHEMES[kind]) if field.default is MISSING}


def parse_scheme(text: str) -> Scheme:
    """A scheme from its name and numbers.

    Examples
    --------
    >>> parse_scheme("BinomialRemovals(30, 15, p=0.5)")
    BinomialRemovals(n=30, m=15, p=0.5)
    >>> parse_scheme("Progressive([0] * 3 + [6])")
    Progressive(removals=(0, 0, 0, 6))
    >>> parse_scheme("Inspections(20, [0.5, 1, 2])")
    Inspections(n=20, times=(0.5, 1.0, 2.0), removals=None)
    """
    shown = repr(text if len(text) <= 80 else f"{text[:77]}...")
    # A space between digits is a missing comma, and must not join them.
    call = None if re.search(r"[\w.]\s+[\w.]", text) else _CALL.fullmatch("".join(text.split()))
    if call is None:
        raise ValueError(f"Can't read the scheme {shown}. Write a name and numbers, such as 'TypeII(30, 20)'.")
    if call[1] not in SCHEMES:
        raise unknown("scheme", call[1], SCHEMES)
    names, pieces = [field.name for field in fields(SCHEMES[call[1]])], _arguments(call[2])
    given = {key or name: written for name, (key, written) in zip(names, pieces, strict=False)}
    misread = ValueError(f"Write the scheme {shown} as {call[1]}({', '.join(names)}), with plain numbers.")
    if "removals" in names and len(pieces) > len(names):
        _removals(shown, call[2])
    if len(given) != len(pieces) or not _required(call[1]) <= given.keys() <= set(names):
        raise misread
    values: dict[str, Any] = {}
    for name, written in given.items():
        if name in ("removals", "ranks"):
            values[name] = _removals(shown, written)
        elif name == "law":
            values[name] = parse_known("censoring law", written)
        else:
            try:
                values[name] = _numbers(written)
            except ValueError:
                raise misread from None
    return SCHEMES[call[1]](**values)


def _arguments(text: str) -> list[tuple[str, str]]:
    """Each argument's keyword, or "", and its text. Commas inside brackets don't part arguments."""
    pieces, depth, start = [], 0, 0
    for mark in re.finditer(r"[][(),]", text):
        depth += (mark[0] in "[(") - (mark[0] in "])")
        if mark[0] == "," and not depth:
            pieces.append(text[start : mark.start()])
            start = mark.end()
    matches = (re.fullmatch(r"(?:(\w+)=)?(.*)", piece) for piece in [*pieces, text[start:]])
    return [(match[1] or "", match[2]) for match in matches if match]


def _numbers(text: str) -> Any:
    if text.startswith("[") and text.endswith("]"):
        return [float(piece) for piece in text[1:-1].removesuffix(",").split(",")]
    return int(text) if text.isdecimal() else float(text)


def _removals(shown: str, text: str) -> list[int]:
    removals: list[int] = []
    for piece in text.split("+"):
        run = _RUN.fullmatch(piece)
        if run is None:
            raise ValueError(
                f"Can't read the removals in {shown}. Write lists of whole numbers, as in 'Progressive([2, 0, 3])' or "
                "'Progressive([0] * 9 + [20])'."
            )
        counts, repeats = list(map(int, run[2].split(","))), int(run[1] or 1) * int(run[3] or 1)
        check_limit("failures in a scheme", len(removals) + len(counts) * repeats, MAX_ROWS, "Simulate a smaller test.")
        removals += counts * repeats
    return removals
