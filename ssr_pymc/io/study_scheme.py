"""Censoring schemes written as text, the way Python would spell them. The text is parsed, never evaluated."""

import re
from dataclasses import fields

from ssr_pymc.censoring.schemes import SCHEMES, Progressive, Scheme, scheme_from_dict
from ssr_pymc.common.limits import MAX_ROWS, check_limit
from ssr_pymc.errors import unknown

_CALL = re.compile(r"(\w+)\((.*)\)")
_RUN = re.compile(r"(?:(\d{1,15})\*)?\[(\d{1,15}(?:,\d{1,15})*),?\](?:\*(\d{1,15}))?")


def parse_scheme(text: str) -> Scheme:
    """A scheme from its name and numbers.

    Examples
    --------
    >>> parse_scheme("BinomialRemovals(30, 15, p=0.5)")
    BinomialRemovals(n=30, m=15, p=0.5)
    >>> parse_scheme("Progressive([0] * 3 + [6])")
    Progressive(removals=(0, 0, 0, 6))
    """
    shown = repr(text if len(text) <= 80 else f"{text[:77]}...")
    # A space between digits is a missing comma, and must not join them.
    call = None if re.search(r"[\w.]\s+[\w.]", text) else _CALL.fullmatch("".join(text.split()))
    if call is None:
        raise ValueError(f"Can't read the scheme {shown}. Write a name and numbers, such as 'TypeII(30, 20)'.")
    if call[1] not in SCHEMES:
        raise unknown("scheme", call[1], SCHEMES)
    if SCHEMES[call[1]] is Progressive:
        return Progressive(_removals(shown, call[2].removeprefix("removals=")))
    names = [field.name for field in fields(SCHEMES[call[1]])]  # type: ignore[arg-type]
    pieces = [piece.rpartition("=") for piece in call[2].split(",")]
    given = {key or name: number for name, (key, _, number) in zip(names, pieces, strict=False)}
    try:
        if len(pieces) != len(names) or given.keys() != set(names):
            raise ValueError
        numbers = {name: int(number) if number.isdecimal() else float(number) for name, number in given.items()}
    except ValueError:
        raise ValueError(f"Write the scheme {shown} as {call[1]}({', '.join(names)}), with plain numbers.") from None
    return scheme_from_dict({"kind": call[1], **numbers})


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
