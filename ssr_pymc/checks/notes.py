"""Turning a method's warnings and refusals into the note of a table's row."""

import warnings
from collections.abc import Iterator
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


def joined(*sentences: str | None) -> str:
    """The sentences that there are, each once."""
    return " ".join(dict.fromkeys(filter(None, sentences)))
