"""Fitted survival curves over the estimate that assumes no family."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.lines import Line2D

from ssr_pymc.common.validation import probability
from ssr_pymc.contracts import ShownPosterior
from ssr_pymc.known import Known
from ssr_pymc.report.plots.curves import UNTRUNCATED, Side, ValueAxis, band_entry, clip_curves, distinct, sides_of
from ssr_pymc.report.plots.legend import Entry, legend_on_top
from ssr_pymc.report.style import ink

_MARKERS = 8
_CROSS: dict[str, Any] = {"marker": "+", "linestyle": "", "markersize": 6, "markeredgewidth": 0.8}


def _draw_steps(ax: Axes, side: Side, axis: ValueAxis) -> Entry:
    """Draw a sample's steps and its survivors, and return their entry in the legend."""
    assert side.sample is not None
    steps, floor = side.steps, side.sample.rows.window[0].min()
    top = steps.survival[0] + steps.mass[0]
    # Of a mass with an open end, nothing is known but where it starts or stops.
    closed = np.isfinite(steps.upper)
    lower, upper, after = steps.lower[closed], steps.upper[closed], steps.survival[closed]
    start, end = (
        (axis.low if np.isclose(top, 1) else max(floor, axis.low), top),
        steps.lower[-1] if not closed.all() else axis.high,
    )
    if np.isneginf(lower[:1]).any():
        start = (upper[0], after[0])
    # Within an interval the fall may come first or last: the two extremes outline a box.
    for name, falls in {"steps": upper, "earliest steps": lower}.items():
        if name == "steps" or (lower < upper).any():
            kept = np.unique(np.r_[distinct(axis.share(falls), after), np.arange(len(falls))[-1:]])
            x, y = np.r_[start[0], np.maximum(falls[kept], start[0]), end], np.r_[start[1], after[kept]]
            ax.step(x, np.r_[y, y[-1]], where="post", color=side.look.color, lw=0.9, gid=f"{name} {side.role}")
    # A few markers tell whose steps these are, without colour.
    marked = np.unique(np.round(after * _MARKERS), return_index=True)[1]
    (handle,) = ax.plot(
        upper[marked], after[marked], side.look.marker, color=side.look.color, ms=4, mfc="white", zorder=4
    )

    survivors = side.sample.lower[np.isposinf(side.sample.upper)]
    # Where the steps are of residuals, the recorded values have no place on them.
    survivors = survivors[:0] if steps.method == UNTRUNCATED else survivors
    levels = np.r_[top, after][np.searchsorted(upper, survivors, side="right")]
    kept = distinct(axis.share(survivors), levels)
    ax.plot(survivors[kept], levels[kept], color=side.look.color, gid=f"survivors {side.role}", **_CROSS)
    return (Line2D([], [], color=side.look.color, linewidth=0.9), handle), f"{side.role}: {steps.method}"


def plot_survival(
    posterior: ShownPosterior,
    ax: Axes | None = None,
    *,
    prob: float = 0.95,
    xscale: str | None = None,
    xlabel: str | None = None,
) -> Axes:
    """Each fitted survival curve, with its credible band, over the Kaplan-Meier or Turnbull estimate.

    A box in the steps is an interval within which the data don't say where the estimate falls. Units with covariates
    are moved to the condition in service. Steps under truncation start from the fitted curve, at the least limit.

    Parameters
    ----------
    posterior : Posterior
    ax : matplotlib Axes, optional
    prob : float
        The probability of the pointwise bands.
    xscale : {"linear", "log"}, optional
        By default, log if the values span decades.
    xlabel : str, optional
        By default, the samples' labels.

    Examples
    --------
    >>> from matplotlib.figure import Figure
    >>> from ssr_pymc import StressStrength
    >>> model = StressStrength(stress=[1, 2, 4], strength=[5, 9, 20], family="exponential")
    >>> plot_survival(model.exact(), Figure().add_subplot()).get_ylabel()
    'probability of exceeding the value'
    """
    sides, prob = sides_of(posterior), probability("prob", prob)
    axis = ValueAxis.choose(sides, xscale)
    ax = axis.prepare(ax, sides, xlabel, "probability of exceeding the value")
    x = axis.grid(sides)

    entries: list[Entry] = [(side.draw_probability(ax, x, Known.log_survival, prob), side.label) for side in sides]
    entries += [band_entry(prob), *(_draw_steps(ax, side, axis) for side in sides if side.sample)]
    if any(side.sample.counts()["right-censored"] for side in sides if side.sample):
        entries.append((Line2D([], [], color=ink(), **_CROSS), "right-censored"))

    above = legend_on_top(ax, entries)
    ax.set_yticks(np.linspace(0, 1, 6))
    ax.set_ylim(-0.02, 1.05 / (1 - above) - 0.02)
    clip_curves(ax, 0, 1 - above)
    return ax
