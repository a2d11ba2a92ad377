"""The data as rows of marks along the foot of a plot."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.lines import Line2D

from ssr_pymc.report.plots.curves import Side, ValueAxis, distinct
from ssr_pymc.report.plots.legend import Entry
from ssr_pymc.report.style import PLAIN, ink

_CENSORED = {"linestyle": "", "markersize": 4.5, "markerfacecolor": "none", "markeredgewidth": 0.7}
_MARKS: dict[str, dict[str, Any]] = {
    "observed": {"marker": "|", "linestyle": "", "markersize": 8, "markeredgewidth": 0.8},
    "right-censored": {"marker": ">", **_CENSORED},
    "left-censored": {"marker": "<", **_CENSORED},
    "interval-censored": {"marker": "|", "linestyle": "-", "linewidth": 0.8, "markersize": 3},
}
_MOST_INTERVALS = 300


def _intervals(lower: Any, upper: Any, axis: ValueAxis) -> tuple[Any, Any]:
    """One broken line through the intervals, with heights from -1 to 1 that keep neighbours apart."""
    kept = distinct(axis.share(lower), axis.share(upper))
    kept = kept[np.unique(np.linspace(0, len(kept) - 1, min(len(kept), _MOST_INTERVALS)).astype(int))]
    ends = np.maximum([lower[kept], upper[kept], np.full(len(kept), np.nan)], axis.low)
    return ends.T.ravel(), np.repeat(np.arange(len(kept)) % 3 - 1.0, 3)


def draw_rugs(ax: Axes, sides: Sequence[Side], axis: ValueAxis) -> tuple[float, list[Entry]]:
    """Draw each sample in a row of its own. Return the share of the height used, and the marks' legend."""
    samples = [(side, side.sample) for side in sides if side.sample]
    height, found = min(0.075, 0.35 / len(samples)), set()
    for row, (side, sample) in enumerate(reversed(samples)):
        level, lower, upper = (row + 0.55) * height, sample.lower, sample.upper
        between = np.isfinite(upper - lower) & (lower < upper)
        points = lower[lower == upper], lower[np.isposinf(upper)], upper[np.isneginf(lower)]
        marks = [(x[distinct(axis.share(x))], 0.0) for x in points] + [_intervals(lower[between], upper[between], axis)]
        for (kind, mark), (x, offset) in zip(_MARKS.items(), marks, strict=True):
            if len(x):
                y = np.broadcast_to(level + 0.25 * height * offset, x.shape)
                ax.plot(
                    x, y, color=side.look.color, transform=ax.get_xaxis_transform(), gid=f"{kind} {side.role}", **mark
                )
                found.add(kind)
        ax.annotate(
            side.role,
            (0, level),
            (-4, 0),
            xycoords="axes fraction",
            textcoords="offset points",
            ha="right",
            va="center",
            fontsize="small",
            **PLAIN,
        )
    entries = [(Line2D([], [], color=ink(), **mark), kind) for kind, mark in _MARKS.items() if kind in found]
    return (len(samples) + 0.4) * height, entries
