"""The families of an average: each one's weight beside its own bound."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes

from ssr_pymc.averaging.averaged_summary import AveragedSummary, format_weight
from ssr_pymc.common.display import format_percent
from ssr_pymc.report.plots.legend import Entry
from ssr_pymc.report.plots.scales import FLOOR, ProbabilityAxis
from ssr_pymc.report.style import PLAIN, SIZE, add_legend, ink, look, prepare_axes, printable

#: A log scale reaches at most this many decades below the average's bound.
_MOST_DECADES = 6
#: The area of the marker of a family that has all the weight, and the least area.
_FULL, _LEAST = 700.0, 12.0


def weights_size(summary: AveragedSummary) -> tuple[float, float]:
    """The size in inches that suits its families."""
    return SIZE[0], 1.3 + 0.27 * sum(not row.note for row in summary.families)


def plot_weights(summary: AveragedSummary, ax: Axes | None = None, *, xscale: str | None = None) -> Axes:
    """Each family's own bound, as a dot whose area is its weight, against the bound of the average."""
    rows, bounds = [row for row in summary.families if not row.note], (summary.lower_bound, summary.failure_bound)
    log_odds = float(np.log(np.maximum(bounds, FLOOR)) @ [1, -1])
    axis, ax = ProbabilityAxis.choose(log_odds, xscale), prepare_axes(ax, weights_size(summary))
    average = max(float(axis.position_of(axis.pick(*bounds)[0])), axis.ends[0])
    own = axis.position_of([axis.pick(row.lower_bound, row.failure_bound)[0] for row in rows])
    least = max(average - _MOST_DECADES, axis.ends[0]) if axis.log else 0.0
    shown = np.r_[average, own[own >= least]]
    margin = 0.08 * np.ptp(shown) or 0.05
    low, high = max(shown.min() - margin, axis.ends[0]), min(shown.max() + margin, axis.ends[1])
    axis.apply(ax, low, high, summary.system.quantity)

    roles = list(dict.fromkeys(row.role for row in rows))
    beside: dict[str, Any] = {"xycoords": ("axes fraction", "data"), "xytext": (8, 0), "textcoords": "offset points"}
    for place, (row, position) in enumerate(zip(rows, own, strict=True)):
        color = look((roles.index(row.role) + 1) % len(roles)).color
        if position >= low:
            area = max(_FULL * row.weight, _LEAST)
            ax.scatter(
                axis.value(position), place, area, color=color, alpha=0.8, lw=0, clip_on=False, gid=f"bound {place}"
            )
        elif not np.isnan(position):
            ax.plot(axis.value(low), place, "<", color=color, mfc="white", clip_on=False, gid=f"off {place}")
        ax.annotate(format_weight(row.weight), (1, place), va="center", fontsize="small", **beside, **PLAIN)
    ax.annotate("weight", (1, -1), va="center", fontsize="small", weight="bold", **beside, **PLAIN)

    names = [f"{row.role}: {row.family}" if len(roles) > 1 else row.family for row in rows]
    ax.set_yticks(range(len(rows)), list(map(printable, names)), **PLAIN)
    ax.set_ylim(len(rows) - 0.3, -1.2)
    ax.tick_params(axis="y", length=0, pad=8)
    line = ax.axvline(float(axis.value(average)), color=ink(), linestyle="--", linewidth=1.1, gid="average")
    (dot,) = ax.plot([], [], "o", color=look(0).color, alpha=0.8)
    bound = f"{format_percent(summary.prob)} {'upper' if axis.failure else 'lower'} bound"
    entries: list[Entry] = [(dot, "a family's own bound"), (line, f"the average's {bound}: {axis.text(*bounds)}")]
    add_legend(ax, entries, loc="lower left", bbox_to_anchor=(0, 1), ncols=2, borderaxespad=0.1)
    return ax
