"""Numbers and small tables as people read them, in a terminal and in Jupyter."""

import html
import math
from collections.abc import Sequence
from dataclasses import dataclass, field
from decimal import ROUND_FLOOR, Decimal

DIRECTION = "R = P(stress < strength)"


def format_probability(value: float, complement: float | None = None) -> str:
    """A probability that never rounds to 0 or 1; `complement` is 1 - value at full precision.

    Examples
    --------
    >>> format_probability(0.40565), format_probability(0.999973), format_probability(1.0, 2.5e-19)
    ('0.4057', '0.9999730', '1 - 2.50e-19')
    """
    complement = 1 - value if complement is None else complement
    if math.isnan(value):
        return "undefined"
    if value < 0 or complement < 0:
        return f"{value:.4g}" if value < 0 or complement < -1e-3 else f"1 + {-complement:.2e}"
    if value < 1e-300:
        return "< 1e-300"
    if value < 1e-3:
        return f"{value:.2e}"
    if complement < 1e-300:
        return "> 1 - 1e-300"
    if complement < 1e-5:
        return f"1 - {complement:.2e}"
    return f"{value:.{max(4, 2 - math.floor(math.log10(min(value, complement))))}f}"


def format_interval(ends: Sequence[float], complements: Sequence[float]) -> str:
    """'low to high', to the same number of decimals; `complements` is the interval of 1 - the quantity.

    Examples
    --------
    >>> format_interval((0.917612, 0.992341), (0.007659, 0.082388))
    '0.91761 to 0.99234'
    >>> format_interval((0.999707, 1.0), (6.8e-19, 0.000293))
    '0.999707 to (1 - 6.80e-19)'
    """
    texts = list(map(format_probability, ends, complements[::-1]))
    if all(text.startswith("0.") for text in texts):
        texts = [f"{end:.{max(map(len, texts)) - 2}f}" for end in ends]
    return " to ".join(f"({text})" if " - " in text else text for text in texts)


def format_percent(prob: float) -> str:
    """A level such as 0.95 as '95%'."""
    return f"{100 * prob:.10g}%"


def format_target(reliability: float) -> str:
    """A target for R as it was given, or by its distance from 1 where the nines would be too many to count.

    Examples
    --------
    >>> format_target(0.9999), format_target(1 - 1e-9)
    ('0.9999', '1 - 1e-09')
    """
    return f"{reliability:.12g}" if reliability < 1 - 5e-7 else f"1 - {1 - reliability:.4g}"


def rounded_down(value: float, resolution: float) -> str:
    """A limit that may be used as printed: to four digits, or more where those are coarser than `resolution`.

    Examples
    --------
    >>> rounded_down(129.289, 1), rounded_down(10000.789, 0.3), rounded_down(2.203, 1), rounded_down(-0.12341, 1)
    ('129.2', '10000.7', '2.203', '-0.1235')
    """
    exact = Decimal(f"{value:.15g}")
    place = min(exact.adjusted() - 3, math.floor(math.log10(resolution)) if resolution else math.inf)
    place = max(place, exact.adjusted() - 14)
    return f"{float(exact.quantize(Decimal(1).scaleb(int(place)), ROUND_FLOOR)):.15g}"


def counted(count: int, noun: str) -> str:
    """'1 unit', '2 units'."""
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


@dataclass(frozen=True)
class Table:
    """Rows of text under a header."""

    header: Sequence[str]
    rows: Sequence[Sequence[str]]

    def text(self) -> str:
        lines = [self.header, *self.rows]
        widths = [max(len(line[column]) for line in lines) for column in range(len(self.header))]
        return "\n".join("  ".join(map(str.ljust, line, widths)).rstrip() for line in lines)

    def html(self) -> str:
        def row(cells: Sequence[str], tag: str) -> str:
            inner = "".join(f'<{tag} style="text-align:left">{html.escape(cell)}</{tag}>' for cell in cells)
            return f"<tr>{inner}</tr>"

        body = "".join(row(cells, "td") for cells in self.rows)
        return f"<table><thead>{row(self.header, 'th')}</thead><tbody>{body}</tbody></table>"


@dataclass(frozen=True)
class Card:
    """A result on show: one plain sentence, then tables, then notes. A verdict may be its `opening`."""

    lead: str
    tables: Sequence[Table] = field(default_factory=tuple)
    notes: Sequence[str] = field(default_factory=tuple)
    opening: Sequence[str] = field(default_factory=tuple)

    def text(self) -> str:
        parts = ["\n".join(self.opening), self.lead, *(table.text() for table in self.tables), "\n".join(self.notes)]
        return "\n\n".join(part for part in parts if part)

    def html(self) -> str:
        tables = "".join(table.html() for table in self.tables)
        notes = "".join(f"<p><small>{html.escape(note)}</small></p>" for note in self.notes)
        lead = "".join(f"<p>{html.escape(text)}</p>" for text in (*self.opening, self.lead))
        # The classes stop Jupyter from reading dollar signs in users' text as mathematics.
        return f'<div class="tex2jax_ignore mathjax_ignore">{lead}{tables}{notes}</div>'


class Displayed:
    """Gives a class its terminal and Jupyter forms from one `card` method."""

    def card(self) -> Card:
        """What is shown for this object."""
        raise NotImplementedError

    def __repr__(self) -> str:
        return self.card().text()

    def _repr_html_(self) -> str:
        return self.card().html()
