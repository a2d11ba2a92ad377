"""Rows along the foot of a plot: the data, and where the rare outcome occurs."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.lines import Line2D

from ssr_pymc.common.validation import Array
from ssr_pymc.report.plots.curves import Side, ValueAxis, distinct
from ssr_pymc.report.plots.legend import Entry
from ssr_pymc.report.style import PLAIN, ink

_CENSORED = {"linestyle": "", "markersize": 6, "markerfacecolor": "white", "markeredgewidth": 0.8}
_MARKS: dict[str, dict[str, Any]] = {
    "observed": {"marker": "|", "linestyle": "", "markersize": 8, "markeredgewidth": 0.8},
    "right-censored": {"marker": ">", **_CENSORED},
    "left-censored": {"marker": "<", **_CENSORED},
    "interval-censored": {"marker": "|", "linestyle": "-", "linewidth": 0.8, "markersize": 3},
}
_MOST_INTERVALS = 300


class Rug:
    """Rows of marks, drawn from the bottom up."""

    def __init__(self, ax: Axes, axis: ValueAxis, rows: int) -> None:
        self.ax, self.axis, self.step = ax, axis, min(0.07, 0.35 / rows)
        #: The share of the plot's height that the rows take.
        self.height = (rows + 0.3) * self.step
        self._rows = 0
        self._kinds: set[str] = set()

    def _text(self, text: str, place: tuple[float, float], side: int, coordinates: Any, size: str) -> None:
        align: dict[str, Any] = {"ha": "left" if side > 0 else "right", "va": "center"}
        offset: dict[str, Any] = {"xytext": (6 * side, 0), "textcoords": "offset points"}
        self.ax.annotate(text, place, xycoords=coordinates, fontsize=size, **offset, **align, **PLAIN)

    def _new_row(self, name: str) -> float:
        self._rows += 1
        level = (self._rows - 0.4) * self.step
        self._text(name, (0, level), -1, "axes fraction", "small")
        return level

    def _plot(self, x: Any, level: Any, **options: Any) -> Line2D:
        return self.ax.plot(x, np.broadcast_to(level, np.shape(x)), transform=self.ax.get_xaxis_transform(), **options)[
            0
        ]

    def _intervals(self, lower: Array, upper: Array) -> tuple[Array, Array]:
        """One broken line through the intervals, with heights from -1 to 1 that keep neighbours apart."""
        kept = distinct(self.axis.share(lower), self.axis.share(upper))
        kept = kept[np.linspace(0, len(kept) - 1, min(len(kept), _MOST_INTERVALS)).astype(int)]
        ends = np.maximum([lower[kept], upper[kept], np.full(len(kept), np.nan)], self.axis.low)
        return ends.T.ravel(), np.repeat(np.arange(len(kept)) % 3 - 1.0, 3)

    def add_sample(self, side: Side) -> None:
        """A row of a sample's units."""
        assert side.sample is not None
        level, lower, upper = self._new_row(side.role), side.sample.lower, side.sample.upper
        right, left = np.isposinf(upper), np.isneginf(lower)
        between = (lower < upper) & ~right & ~left
        points: list[tuple[Array, Any]] = [
            (x[distinct(self.axis.share(x))], 0.0) for x in (lower[lower == upper], lower[right], upper[left])
        ]
        marks = [*points, self._intervals(lower[between], upper[between])]
        for (kind, mark), (x, offset) in zip(_MARKS.items(), marks, strict=True):
            if len(x):
                self._plot(
                    x, level + 0.25 * self.step * offset, color=side.look.color, gid=f"{kind} {side.role}", **mark
                )
                self._kinds.add(kind)
        # One mark at the end of a row often stands for many censored units, and then it says how many.
        x, ends = np.where(right, lower, upper), {side.anchors.min(): -1, side.anchors.max(): 1}
        for end, outwards in ends.items():
            if (count := side.sample.count[(right | left) & (x == end)].sum()) > 1:
                self._text(f"×{count:,}", (end, level), outwards, self.ax.get_xaxis_transform(), "x-small")

    def add_range(self, name: str, low: float, high: float) -> Line2D:
        """A row with one bar, which ends in an arrow where it runs off the axis."""
        level, ends = self._new_row(name), np.clip([low, high], self.axis.low, self.axis.high)
        for end, wanted, marker in zip(ends, (low, high), "<>", strict=True):
            self._plot([end], level, marker="|" if end == wanted else marker, ms=8, color=ink(), clip_on=False)
        return self._plot(ends, level, color=ink(), linewidth=3, solid_capstyle="butt", gid="overlap range")

    def entries(self) -> list[Entry]:
        """The legend of the marks that were used."""
        return [(Line2D([], [], color=ink(), **mark), kind) for kind, mark in _MARKS.items() if kind in self._kinds]
