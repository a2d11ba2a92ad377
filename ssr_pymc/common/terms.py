"""Covariate terms such as `log(length)`. They are parsed, and never evaluated as code."""

import re
from collections.abc import Callable, Collection, Iterable
from dataclasses import dataclass

import numpy as np

from ssr_pymc.common.validation import Array
from ssr_pymc.errors import unknown

ABSOLUTE_ZERO = -273.15

#: Each transform: its function, the test that its argument must pass, and that test in words.
_TRANSFORMS: dict[str, tuple[Callable[[Array], Array], Callable[[Array], Array], str]] = {
    "log": (np.log, lambda x: x > 0, "above 0"),
    "inverse": (np.reciprocal, lambda x: np.abs(x) > 1e-300, "other than 0"),
    "arrhenius": (lambda x: 1000 / (x - ABSOLUTE_ZERO), lambda x: x > ABSOLUTE_ZERO, "in °C, above absolute zero"),
}
_CALL = re.compile(r"(log|arrhenius)\s*\((.+)\)", re.IGNORECASE | re.DOTALL)
_INVERSE = re.compile(r"1\s*/(.+)", re.DOTALL)


@dataclass(frozen=True)
class Term:
    """A `column`, as it is or under one of the transforms."""

    column: str
    transform: str | None = None

    def __str__(self) -> str:
        if self.transform is None:
            return self.column
        return f"1/{self.column}" if self.transform == "inverse" else f"{self.transform}({self.column})"

    def apply(self, values: Array) -> Array:
        """The term at these values of its column."""
        values = np.asarray(values, dtype=float)
        if self.transform is None:
            return values
        function, allowed, wanted = _TRANSFORMS[self.transform]
        for bad in values[~allowed(values)].ravel()[:1]:
            raise ValueError(f"The covariate {self} needs values of {self.column} {wanted}, but one is {bad:g}.")
        return function(values)


def without_unit(heading: str) -> str:
    """A heading up to its first bracket."""
    return re.sub(r"\s*[(\[{（].*", "", heading)


def named_column(name: object, headings: Collection[str]) -> str | None:
    """The heading that `name` is, or the only one that it is but for letter case and then for a unit in brackets."""
    if name in headings:
        return str(name)
    for spelling in (str, without_unit):
        if alike := [heading for heading in headings if spelling(heading).casefold() == str(name).casefold()]:
            return alike[0] if len(alike) == 1 else None
    return None


def parse_term(text: object, headings: Iterable[str]) -> Term:
    """The term that `text` states. A heading that looks like a term is that column, as it is.

    Examples
    --------
    >>> parse_term("log(length)", ["Length", "temp"])
    Term(column='Length', transform='log')
    """
    headings = list(headings)
    if not isinstance(text, str):
        raise ValueError(f"A covariate is text such as 'temp' or 'log(length)', but one is {text!r}.")
    readings: list[tuple[str, str | None]] = [(text, None), (text.strip(), None)]
    if call := _CALL.fullmatch(text.strip()):
        readings.append((call[2].strip(), call[1].lower()))
    if inverse := _INVERSE.fullmatch(text.strip()):
        readings.append((inverse[1].strip(), "inverse"))
    for name, transform in readings:
        if column := named_column(name, headings):
            return Term(column, transform)
    error = unknown("column in `covariates`", readings[-1][0], headings)
    raise ValueError(f"{error} A term is a heading, log(x), 1/x or arrhenius(x).")
