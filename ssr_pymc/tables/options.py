"""The options of every reader, defined once. This module imports nothing heavy, so `--help` can use it."""

# `_option` only makes a field.
# ruff: noqa: RUF009

from collections.abc import Mapping
from dataclasses import dataclass, field, fields
from numbers import Integral, Real
from typing import Any, TypeAlias

from ssr_pymc.errors import unknown

#: A heading, or a position counted from 1.
ColumnName: TypeAlias = str | int
Entry: TypeAlias = str | int | float | bool

COLUMN_OPTIONS = (
    "value",
    "failed",
    "censored",
    "removed",
    "lower",
    "upper",
    "count",
    "entry",
    "truncated_above",
    "batch",
)
#: These may be given for two samples at once, and then apply to those that have the columns.
WHERE_PRESENT = ("batch", "covariates")
#: These say how a file becomes a table, so they mean nothing for a DataFrame.
FILE_OPTIONS = ("sheet", "header", "last_row", "layout", "delimiter", "encoding")

_DELIMITER_NAMES = {"tab": "\t", "\\t": "\t", "space": " ", "comma": ",", "semicolon": ";", "none": ""}
_CHOICES = {
    "decimal": (".", ","),
    "thousands": (",", ".", " ", "'"),
    "layout": ("table", "list"),
    "censoring": ("left", "right"),
}
_LEAST = {"n": 1, "first": 1, "header": 0, "last_row": 1}
_EXCLUSIVE = [("failed", "censored"), ("value", "lower"), ("value", "upper")]


def _option(text: str) -> Any:
    return field(default=None, metadata={"help": text})


@dataclass(frozen=True)
class ReadOptions:
    """How to read a table. None means: work it out from the table, and stop if it is ambiguous.

    Examples
    --------
    >>> ReadOptions.from_keywords({"value": "time", "n": "19"}).given()
    {'value': 'time', 'n': 19}
    """

    value: ColumnName | None = _option("The column of measured values: its heading, or its position from 1.")
    where: Mapping[Any, Entry | list[Entry]] | None = _option("Keep the rows with these entries in these columns.")
    sheet: ColumnName | None = _option("The sheet of a workbook: its name, or its position from 1.")
    failed: ColumnName | None = _option("The status column in which 1, true or yes is a failure.")
    censored: ColumnName | None = _option("The status column in which 1, true or yes is a right-censored unit.")
    failed_code: Entry | list[Entry] | None = _option("The status code, or codes, of a failure.")
    censored_code: Entry | list[Entry] | None = _option("The status code, or codes, of a right-censored unit.")
    removed: ColumnName | None = _option("The column of units withdrawn at each failure (progressive censoring).")
    lower: ColumnName | None = _option("The column of intervals' lower ends; an empty cell is an open end.")
    upper: ColumnName | None = _option("The column of intervals' upper ends; an empty cell is an open end.")
    count: ColumnName | None = _option("The column that says how many units each row stands for.")
    ignore: ColumnName | list[ColumnName] | None = _option("Columns that have no bearing on the sample.")
    n: int | None = _option("The units on test, if the table lists only the first failures (Type-II).")
    first: int | None = _option("With n, the rank of the least failure listed (doubly Type-II).")
    skip_missing: bool | None = _option("Leave out rows whose value is empty or NA, instead of stopping.")
    header: int | None = _option("The row that holds the headings, from 1; 0 if there is none.")
    last_row: int | None = _option("The last row to read, if totals or notes follow the data.")
    layout: str | None = _option("'list' if every number is a value, several to a line; 'table' for columns.")
    delimiter: str | None = _option("What separates columns: a character, 'tab', 'space', or 'none' for one column.")
    decimal: str | None = _option("The decimal mark: '.' or ','.")
    thousands: str | None = _option("The thousands separator: ',', '.', an apostrophe or a space.")
    encoding: str | None = _option("The encoding of a text file, such as 'cp1251'.")
    censoring: str | None = _option("'left' if the censored units lie below their values; 'right' if above.")
    left_code: Entry | list[Entry] | None = _option("The status code, or codes, of a unit that lies below its value.")
    missing: Entry | list[Entry] | None = _option("A code, or codes, for no value, such as -999.")
    entry: ColumnName | None = _option("The column of values at which units came under observation (late entry).")
    truncated_above: ColumnName | None = _option("The column of values above which a unit would not have been seen.")
    batch: ColumnName | None = _option("The column that names each unit's batch.")
    covariates: str | list[str] | None = _option("Columns that shift the values: x, log(x), 1/x or arrhenius(x).")

    def __post_init__(self) -> None:
        for name, given in self.given().items():
            object.__setattr__(self, name, _checked(name, given))
        for one, other in _EXCLUSIVE:
            if getattr(self, one) is not None and getattr(self, other) is not None:
                raise ValueError(f"`{one}` and `{other}` were both given. Give one of them.")
        if self.first is not None and self.n is None:
            raise ValueError("`first` needs `n`, the number of units on test.")
        if self.decimal is not None and self.decimal == self.thousands:
            raise ValueError(f"`decimal` and `thousands` are both {self.decimal!r}. They must differ.")

    @classmethod
    def help(cls) -> dict[str, str]:
        """Each option's name, with one line on what it does."""
        return {option.name: option.metadata["help"] for option in fields(cls)}

    @classmethod
    def from_keywords(cls, keywords: Mapping[str, Any]) -> "ReadOptions":
        """The options in `keywords`; a misspelt one is refused, with the nearest name."""
        for name in keywords:
            if name not in cls.help():
                raise unknown("option", name, cls.help())
        return cls(**keywords)

    def given(self) -> dict[str, Any]:
        """The options that were set."""
        return {name: value for name, value in vars(self).items() if value is not None}

    @property
    def decimal_mark(self) -> str | None:
        """The decimal mark, if `decimal` states it or `thousands` implies it."""
        return self.decimal or {",": ".", ".": ","}.get(self.thousands or "")


def as_list(given: Any) -> list[Any]:
    """An option that takes one entry or several, as a list."""
    if given is None:
        return []
    return list(given) if hasattr(given, "__iter__") and not isinstance(given, str | bytes) else [given]


def _checked(name: str, given: Any) -> Any:
    def refuse(allowed: str) -> ValueError:
        return ValueError(f"`{name}` must be {allowed}, but is {given!r}.")

    if name in _LEAST:
        number = int(given) if isinstance(given, str) and given.strip().isdecimal() else given
        if isinstance(number, bool) and (number or name != "header"):
            raise refuse("a whole number")
        if not isinstance(number, Real) or not float(number).is_integer() or number < _LEAST[name]:
            raise refuse(f"a whole number, at least {_LEAST[name]}")
        return int(float(number))
    if name in (*COLUMN_OPTIONS, "sheet", "ignore"):
        names = as_list(given) if name == "ignore" else [given]
        if not all(isinstance(entry, str | Integral) and not isinstance(entry, bool) for entry in names):
            raise refuse("a name, or a position from 1")
    elif name == "covariates":
        if isinstance(given, Mapping) or not all(isinstance(term, str) and term.strip() for term in as_list(given)):
            raise refuse("a list of terms, such as ['temp', 'log(length)']")
    elif name in ("missing", "left_code"):
        if isinstance(given, Mapping) or (name == "missing" and any(isinstance(one, bool) for one in as_list(given))):
            raise refuse("a code, or a list of codes")
    elif name == "where" and not isinstance(given, Mapping):
        raise refuse("a column and its entry, such as {'kv': 34}")
    elif name == "skip_missing" and not isinstance(given, bool):
        raise refuse("true or false")
    elif name == "encoding" and not isinstance(given, str):
        raise refuse("a name, such as 'cp1252'")
    elif name in _CHOICES and given not in _CHOICES[name]:
        raise refuse(" or ".join(map(repr, _CHOICES[name])))
    elif name == "delimiter":
        mark = _DELIMITER_NAMES.get(given.lower(), given) if isinstance(given, str) else None
        if mark is None or len(mark) > 1 or mark.isalnum() or mark in ('"', "\n", "\r"):
            raise refuse("one character such as ';', or 'tab', 'space' or 'none'")
        return mark
    return given
