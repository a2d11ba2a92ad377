"""The methods of `compare()` as a forest plot."""

from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from ssr_pymc.checks.frames import ResultFrame
from ssr_pymc.common.display import DIRECTION
from ssr_pymc.common.validation import Array
from ssr_pymc.report.plots.scales import FLOOR, ProbabilityAxis
from ssr_pymc.report.style import GREY, PLAIN, SIZE, look, prepare_axes, printable

#: The columns of R, and the columns of 1 - R that are their complements.
_RELIABILITY = ["estimate", "lower", "upper"]
_FAILURE = ["failure_probability", "failure_upper", "failure_lower"]


def checked_comparison(table: Any) -> pd.DataFrame:
    """`table`, if it has the rows and columns of a comparison."""
    needed = ["method", "loss", *_RELIABILITY, *_FAILURE, "interval", "note"]
    if not hasattr(table, "columns"):
        raise ValueError(f"The comparison is a {type(table).__name__}. Give the DataFrame from `model.compare()`.")
    if missing := [name for name in needed if name not in table.columns]:
        raise ValueError(f"The comparison lacks {', '.join(missing)}. Give the DataFrame from `model.compare()`.")
    if not len(table):
        raise ValueError("The comparison has no rows. Keep at least one method.")
    return table


def row_names(table: pd.DataFrame) -> list[str]:
    """Each row's method, with its loss and its kind of interval."""
    parts = table[["method", "loss", "interval"]].to_numpy()
    return [", ".join(part for part in row if isinstance(part, str) and part) for row in parts]


def comparison_size(rows: int) -> tuple[float, float]:
    """The size in inches that suits so many rows."""
    return SIZE[0], 1.0 + 0.24 * rows


def _typical_log_odds(pairs: Array) -> float:
    """The median log odds of estimates (R, 1 - R). One that leaves [0, 1] has no say."""
    logs = np.log(np.maximum(pairs[:, (pairs >= 0).all(axis=0)], FLOOR))
    return float(np.median(logs[0] - logs[1])) if logs.size else 0.0


def _values(table: pd.DataFrame, axis: ProbabilityAxis) -> list[str]:
    """The estimates as the table itself writes them, which tells a true 0 from an underflow."""
    frame = ResultFrame(table[["method", "estimate", "failure_probability"]].reset_index(drop=True))
    return [axis.pick(*row[1:])[0] or "not available" for row in frame.card().tables[0].rows]


def _view(axis: ProbabilityAxis, positions: Array) -> tuple[float, float]:
    """The positions to show. On a log scale, an interval that reaches towards 0 mustn't squeeze all the rest."""
    shown = np.isfinite(positions) & (positions >= (axis.ends[0] if axis.log else -np.inf))
    if not shown.any():
        return axis.ends
    low, high = positions[shown].min(), positions[shown].max()
    if axis.log and shown[:, 0].any():
        least = positions[shown[:, 0], 0].min()
        low = max(low, least - max(2 * (high - least), 3))
    margin = 0.05 * (high - low) or 0.05
    if axis.log:
        return max(low - margin, axis.ends[0]), min(high + margin, max(high, 0) + margin / 5)
    return max(low - margin, min(low, 0) - margin / 5), min(high + margin, max(high, 1) + margin / 5)


def plot_comparison(table: pd.DataFrame, ax: Axes | None = None, *, xscale: str | None = None) -> Axes:
    """Each method's estimate of R and its interval, one above the other.

    Parameters
    ----------
    table : DataFrame
        From `model.compare()`, or some of its rows.
    ax : matplotlib Axes, optional
    xscale : {"linear", "log"}, optional
        On a log scale the axis shows the smaller of R and 1 - R. That is the default when it is below 0.02.

    Examples
    --------
    >>> from matplotlib.figure import Figure
    >>> from ssr_pymc import StressStrength
    >>> model = StressStrength(stress=[1, 2, 4], strength=[5, 9, 20], family="exponential")
    >>> table = model.compare(random_seed=1, progressbar=False)
    >>> len(plot_comparison(table, Figure().add_subplot()).get_yticks()) == len(table)
    True
    """
    table = checked_comparison(table)
    reliability, failure = (table[names].to_numpy(dtype=float, na_value=np.nan) for names in (_RELIABILITY, _FAILURE))
    axis = ProbabilityAxis.choose(_typical_log_odds(np.array([reliability[:, 0], failure[:, 0]])), xscale)
    ax = prepare_axes(ax, comparison_size(len(table)))
    positions = axis.position_of(axis.pick(reliability, failure)[0])
    low, high = _view(axis, positions)
    axis.apply(ax, low, high, table.attrs.get("quantity", DIRECTION))

    methods = list(dict.fromkeys(table["method"]))
    for row, method in enumerate(table["method"]):
        style, estimate, ends = look(methods.index(method)), positions[row, 0], np.sort(positions[row, 1:])
        if methods.index(method) % 2:
            ax.axhspan(row - 0.5, row + 0.5, color=GREY, alpha=0.1, linewidth=0)
        if not np.isnan(ends).any():
            ax.plot(axis.value(np.clip(ends, low, high)), [row, row], color=style.color, lw=1.6, gid=f"interval {row}")
        if estimate >= low:
            ax.plot(axis.value(estimate), row, style.marker, color=style.color, ms=6, gid=f"estimate {row}")
        if estimate < low or ends[0] < low:
            # A hollow arrow stands for an estimate that is off the scale, and a full one for an interval's end.
            face = "white" if estimate < low else style.color
            ax.plot(axis.value(low), row, "<", color=style.color, mfc=face, clip_on=False, zorder=4, gid=f"off {row}")

    ax.set_yticks(range(len(table)), [printable(name) for name in row_names(table)], fontsize="small", **PLAIN)
    ax.set_ylim(len(table) - 0.5, -0.5)
    ax.tick_params(axis="y", length=0, pad=8)
    ax.grid(False, axis="y")
    ax.spines["left"].set_visible(False)
    beside = {"xycoords": ("axes fraction", "data"), "xytext": (8, 0), "textcoords": "offset points", **PLAIN}
    for row, text in enumerate(_values(table, axis)):
        ax.annotate(text, (1, row), va="center", fontsize="small", **beside)
    ax.annotate(axis.name, (1, -0.5), va="bottom", fontsize="small", weight="bold", annotation_clip=False, **beside)
    return ax
