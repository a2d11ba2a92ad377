"""Turning a method's warnings and refusals into the note of a table's row."""

import re
import warnings
from collections.abc import Iterable, Iterator
from contextlib import contextmanager

from ssr_pymc.errors import ReliabilityWarning


@contextmanager
def collected_doubts() -> Iterator[list[str]]:
    """Yield a list that, after the block, holds its `ReliabilityWarning`s. Other warnings go on their way."""
    doubts: list[str] = []
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", ReliabilityWarning)
        yield doubts
    for one in caught:
        if issubclass(one.category, ReliabilityWarning):
            doubts.append(str(one.message))
        else:
            warnings.warn_explicit(one.message, one.category, one.filename, one.lineno)


def distinct_doubts(doubts: Iterable[str | None], without: Iterable[str] = ()) -> list[str]:
    """Each doubt once, less those in `without`. The command line's spelling of an option makes no new doubt.

    Examples
    --------
    >>> distinct_doubts(["Use more `draws`.", None, "Use more `--draws`.", "Too few."], without=["Too few."])
    ['Use more `draws`.']
    """

    def wording(doubt: str) -> str:
        # The role in a flag stays: it may be all that tells one file's doubt from the other's.
        return re.sub(r"`(--stress-|--strength-)?[^`]*`|\bsampler='\w+'", r"\1", doubt)

    seen, kept = set(map(wording, without)), []
    for doubt in filter(None, doubts):
        if wording(doubt) not in seen:
            seen.add(wording(doubt))
            kept.append(doubt)
    return kept


def joined(*sentences: str | None) -> str:
    """The sentences that there are, each once."""
    return " ".join(dict.fromkeys(filter(None, sentences)))
