"""A study's table as text: for reading, and as CSV, Markdown and LaTeX. Users' labels stay plain text in each."""

import csv as csv_module
import io
import math
import re
from collections.abc import Sequence
from typing import Any

import pandas as pd

from ssr_pymc.common.display import Card, Table, format_probability
from ssr_pymc.study.scores import COUNTS

_HEADINGS = {"bias": "bias", "mse": "MSE", "coverage": "coverage", "length": "length", "bound_coverage": "bound"}
_LATEX = {character: f"\\{character}" for character in "&%$#_{}"} | {
    "\\": r"\textbackslash{}",
    "~": r"\textasciitilde{}",
    "^": r"\textasciicircum{}",
    "<": r"\textless{}",
    ">": r"\textgreater{}",
    "|": r"\textbar{}",
    # After the \\ that ends a row, these would be read as its options.
    "[": "{[}",
    "]": "{]}",
    "*": "{*}",
    "×": r"$\times$",
}
_GREEK = (
    "alpha beta gamma delta epsilon zeta eta theta iota kappa lambda mu nu xi o pi rho varsigma sigma tau upsilon phi "
    "chi psi omega"
)
_LATEX |= {chr(ord("α") + place): f"$\\{name}$" for place, name in enumerate(_GREEK.split()) if name != "o"}


def one_line(label: Any) -> str:
    """A label without line breaks or a terminal's control codes."""
    return re.sub(r"[\x00-\x1f\x7f-\x9f\u2028\u2029]+", " ", str(label))


def with_error(value: float, error: float) -> str:
    """A figure to the second digit of its standard error.

    Examples
    --------
    >>> with_error(0.016975, 0.000296), with_error(3.21e-13, 4.5e-14), with_error(1.0, 0.0)
    ('0.01698 (0.00030)', '3.21e-13 (4.5e-14)', '1 (0)')
    """
    if math.isnan(value):
        return "-"
    if not 0 < error < math.inf:
        return f"{value:.4g}" + (" (0)" if error == 0 else "")
    decimals = 1 - math.floor(math.log10(error))
    if 0 <= decimals <= 6:
        return f"{value:.{decimals}f} ({error:.{decimals}f})"
    digits = math.floor(math.log10(max(abs(value), error))) + decimals
    return f"{value:.{min(digits, 6)}e} ({error:.1e})"


def _keys(table: pd.DataFrame) -> list[tuple[Any, ...]]:
    return [key if isinstance(key, tuple) else (key,) for key in table.index]


def readable(table: pd.DataFrame) -> Table:
    """The figures that people read, without the columns that have nothing to say."""
    figures = [name for name in _HEADINGS if name in ("bias", "mse") or table[name].notna().any()]
    counts = [name for name in COUNTS if name == "failed" or table[name].any()]
    truth = ["true R"] if len(table[["true", "true_failure"]].drop_duplicates()) > 1 else []
    rows = [
        [
            *map(one_line, key),
            *(format_probability(row["true"], row["true_failure"]) for _ in truth),
            "-" if math.isnan(row["mean"]) else format_probability(row["mean"], row["mean_failure"]),
            *(with_error(row[name], row[f"{name}_se"]) for name in figures),
            *(f"{row[name]:,}" for name in counts),
        ]
        for key, row in zip(_keys(table), table.to_dict("records"), strict=True)
    ]
    header = [*map(one_line, table.index.names), *truth, "mean", *(_HEADINGS[name] for name in figures)]
    return Table([*header, *(name.replace("_", " ") for name in counts)], rows)


def _inert(label: Any) -> Any:
    """A spreadsheet runs a cell that starts like a formula, unless an apostrophe comes first."""
    if not isinstance(label, str):
        return label
    return f"'{label}" if re.match(r"[\t\r\n]|\s*[=+\-@＝＋－＠]", label) else label


def csv(table: pd.DataFrame) -> str:
    """Every column of a table at full precision, with an empty cell for NaN."""
    text = io.StringIO()
    # Quoting all text stops a semicolon in a label from starting a new cell where that is the separator.
    writer = csv_module.writer(text, lineterminator="\n", quoting=csv_module.QUOTE_NONNUMERIC)
    writer.writerow(map(_inert, [*table.index.names, *table.columns]))
    for key, row in zip(_keys(table), table.itertuples(index=False), strict=True):
        writer.writerow(map(_inert, [*key, *(None if pd.isna(value) else value for value in row)]))
    return text.getvalue()


def _markdown_text(text: str) -> str:
    text = re.sub(r"([\\`*\[\]|$~#]|(?<![^\W_])_|_(?![^\W_]))", r"\\\1", one_line(text))
    return text.replace("&", "&amp;").replace("<", "&lt;")


def markdown(card: Card) -> str:
    """A card as a sentence, a pipe table and a list of notes."""
    (table,) = card.tables
    header, *rows = ([_markdown_text(cell) for cell in row] for row in (table.header, *table.rows))
    lines = [f"| {' | '.join(row)} |" for row in (header, ["---"] * len(header), *rows)]
    return "\n".join(
        [_markdown_text(card.lead), "", *lines, "", *(f"- {_markdown_text(note)}" for note in card.notes), ""]
    )


def _latex_text(text: str) -> str:
    return "".join(_LATEX.get(character, character) for character in one_line(text))


def latex(card: Card, labels: int) -> str:
    """A card as a booktabs `tabular` whose first `labels` columns are text, with its sentences as comments."""
    (table,) = card.tables

    def line(cells: Sequence[str]) -> str:
        figures = (re.sub(r"(^|(?<= ))-(?=\d| )", "$-$", _latex_text(cell)) for cell in cells[labels:])
        return " & ".join([*map(_latex_text, cells[:labels]), *figures]) + r" \\"

    return "\n".join(
        [
            *(f"% {one_line(sentence)}" for sentence in (card.lead, *card.notes)),
            rf"\begin{{tabular}}{{{'l' * labels}{'r' * (len(table.header) - labels)}}}",
            *(r"\toprule", line(table.header), r"\midrule", *map(line, table.rows), r"\bottomrule"),
            r"\end{tabular}",
            "",
        ]
    )
