"""R and its bound along one covariate."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes

from ssr_pymc.censoring.covariates import Covariates, describe_condition
from ssr_pymc.common.display import format_percent
from ssr_pymc.common.terms import named_column
from ssr_pymc.common.validation import Array, finite_vector, probability
from ssr_pymc.contracts import ShownPosterior
from ssr_pymc.errors import NotApplicableError, unknown
from ssr_pymc.model.design import Design
from ssr_pymc.report.plots.legend import Entry, legend_on_top
from ssr_pymc.report.plots.scales import RARE, ProbabilityAxis, is_log, set_scale
from ssr_pymc.report.style import BAND_ALPHA, GREY, PLAIN, ink, look, prepare_axes, printable, set_labels

_POINTS, _MOST_TICKS = 25, 200
#: A log scale reaches at most this many decades below the greatest value.
_MOST_DECADES = 15


def _regressions_on(design: Design, column: Any) -> tuple[str, list[Covariates]]:
    """The column's own heading, and the regressions that use it."""
    if not design.at:
        raise NotApplicableError("No sample has covariates, so R is the same at every condition.")
    if column is None and len(design.at) > 1:
        raise ValueError(f"Give the `column` to plot along: {' or '.join(map(repr, design.at))}.")
    heading = next(iter(design.at)) if column is None else named_column(column, design.at)
    if heading is None:
        raise unknown("covariate", column, design.at)
    return heading, [one for one in design.regressions.values() if heading in one.tested]


def reliability_along(posterior: ShownPosterior, column: str, entries: Any, prob: float) -> Array:
    """The log odds of R's median and of its lower bound at each entry of a column, the others being as in service."""
    found = [np.quantile(posterior.log_odds_at({column: entry}), [0.5, 1 - prob], method="lower") for entry in entries]
    return np.transpose(found)


def plot_condition(
    posterior: ShownPosterior,
    column: str | None = None,
    ax: Axes | None = None,
    *,
    prob: float = 0.95,
    values: Any = None,
    yscale: str | None = None,
) -> Axes:
    """R's median and its lower bound along a covariate, with the other covariates as they are in service.

    Parameters
    ----------
    posterior : Posterior
    column : str, optional
        The covariate's heading, if there are several.
    ax : matplotlib Axes, optional
    prob : float
        The probability of the bound.
    values : array-like, optional
        The values or levels to show. By default, the tested range and the condition in service.
    yscale : {"linear", "log"}, optional
        By default, where R comes near 1, its complement is shown on a log scale.
    """
    design, prob = posterior.model.design, probability("prob", prob)
    column, regressions = _regressions_on(design, column)
    tested, service = np.unique(np.concatenate([one.tested[column] for one in regressions])), design.at[column]
    is_factor = regressions[0].is_factor(column)
    if is_factor:
        common = [level for level in tested.tolist() if all(level in one.tested[column] for one in regressions)]
        given = common if values is None else np.atleast_1d(values).tolist()
        entries: Any = [regressions[0].checked_entry(column, level) for level in given]
    else:
        log = any(term.column == column and term.transform == "log" for one in regressions for term in one.terms)
        ends = np.r_[tested, service]
        even = np.r_[(np.geomspace if log else np.linspace)(ends.min(), ends.max(), _POINTS), service]
        entries = np.unique(even if values is None else finite_vector("values", values))
    if len(entries) < 2:
        raise ValueError(f"`values` must hold at least two different entries, but is {values!r}.")

    log_odds = reliability_along(posterior, column, entries, prob)
    rare = log_odds[0].max() > -np.log(RARE)
    on_logs = is_log("yscale", yscale, rare)
    axis = ProbabilityAxis(failure=bool(on_logs and log_odds[0].max() > 0), log=on_logs)
    ax, positions = prepare_axes(ax), axis.position(log_odds)
    low, high = _view(axis, positions)
    # A curve that is too small for the scale runs out through the bottom of the plot.
    median, bound = axis.value(np.maximum(positions, 2 * low - high))
    labels = ["posterior median", f"{format_percent(prob)} {'upper' if axis.failure else 'lower'} bound"]
    if is_factor:
        legend = _draw_levels(ax, entries, median, bound, labels)
        place = entries.index(service) if service in entries else None
    else:
        legend = _draw_curves(ax, entries, median, bound, labels, tested, log)
        place = service if entries[0] <= service <= entries[-1] else None
    if place is not None:
        line = ax.axvline(place, color=ink(), linestyle=":", linewidth=1, gid="in service", zorder=1)
        legend.append((line, f"in service: {describe_condition({column: service})}"))

    others = describe_condition({name: entry for name, entry in design.at.items() if name != column})
    name = "failure probability 1 - R" if axis.failure else design.system.quantity
    set_labels(ax, x=f"{column}, at {others}" if others else column, y=f"{name}, log scale" if axis.log else name)
    axis.apply_upright(ax, low, high, legend_on_top(ax, legend))
    return ax


def _view(axis: ProbabilityAxis, positions: Array) -> tuple[float, float]:
    """The least and the greatest position to show."""
    positions = np.maximum(positions, axis.ends[0])
    high = positions.max()
    low = max(positions.min(), high - _MOST_DECADES)
    margin = 0.06 * (high - low or 0.1)
    return low - margin, high + margin


def _draw_levels(ax: Axes, levels: list[str], median: Array, bound: Array, labels: list[str]) -> list[Entry]:
    places, color = np.arange(len(levels)), look(0).color
    ax.vlines(places, median, bound, color=color, linewidth=1.8)
    (dots,) = ax.plot(places, median, "o", color=color, gid="median")
    (bars,) = ax.plot(places, bound, "_", color=color, markersize=16, markeredgewidth=1.8, gid="bound")
    ax.set_xticks(places, [printable(level) for level in levels], rotation=45 * (len(levels) > 8), **PLAIN)
    ax.set_xlim(-0.5, len(levels) - 0.5)
    return list(zip([dots, bars], labels, strict=True))


def _draw_curves(
    ax: Axes, x: Array, median: Array, bound: Array, labels: list[str], tested: Array, log: bool
) -> list[Entry]:
    color = look(0).color
    (middle,) = ax.plot(x, median, color=color, linewidth=1.8, gid="median")
    (edge,) = ax.plot(x, bound, color=color, linestyle=look(1).linestyle, linewidth=1.5, gid="bound")
    ax.fill_between(x, median, bound, color=color, alpha=BAND_ALPHA, linewidth=0)
    span = ax.axvspan(tested[0], tested[-1], color=GREY, alpha=0.12, linewidth=0, gid="tested range", zorder=0)
    marks = tested[np.linspace(0, len(tested) - 1, min(len(tested), _MOST_TICKS)).astype(int)]
    ax.plot(marks, np.full(len(marks), 0.015), "|", color=ink(), transform=ax.get_xaxis_transform(), gid="tested")
    ends = np.log(x[[0, -1]]) if log else x[[0, -1]]
    ends = ends + np.array([-0.03, 0.03]) * np.ptp(ends)
    set_scale(ax, "x", log, *(np.exp(ends) if log else ends))
    return [(middle, labels[0]), (edge, labels[1]), (span, "tested range")]
