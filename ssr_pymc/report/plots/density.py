"""The posterior of R."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from scipy.ndimage import gaussian_filter1d

from ssr_pymc.bayes.summary import Summary
from ssr_pymc.common.display import format_percent
from ssr_pymc.common.validation import Array
from ssr_pymc.contracts import ShownPosterior
from ssr_pymc.report.plots.legend import Entry, legend_on_top
from ssr_pymc.report.plots.scales import FLOOR, ProbabilityAxis, typical_log_odds
from ssr_pymc.report.style import BAND_ALPHA, PLAIN, ink, look, prepare_axes, set_labels

Interval = tuple[float, float]

_BINS = 400
#: The share of the posterior that the view may leave out at each end, without saying so.
_TAIL = 0.001


class _Positions:
    """The posterior, as a distribution of positions along an axis."""

    def __init__(self, posterior: ShownPosterior, axis: ProbabilityAxis) -> None:
        exact = posterior.leading.trace.exact
        points = exact.log_odds.points if exact else posterior.drawn_log_odds.ravel()
        weights = exact.log_odds.weights if exact else np.full(points.size, 1 / points.size)
        # Whatever lies below the floor is gathered just beneath it, out of view.
        positions = np.maximum(axis.position(points), axis.ends[0] - 1)
        order = np.argsort(positions, kind="stable")
        self.exact, self.points = exact is not None, positions[order]
        self.levels = np.cumsum(weights[order]) - weights[order] / 2

    def quantile(self, prob: Any) -> Array:
        return np.interp(prob, self.levels, self.points)

    def cdf(self, position: Any) -> Array:
        if self.exact:
            return np.interp(position, self.points, self.levels, left=0, right=1)
        return np.searchsorted(self.points, position) / self.points.size

    @property
    def spread(self) -> float:
        """The standard deviation of a normal distribution with the same quartiles."""
        return float(np.ptp(self.quantile([0.25, 0.75]))) / 1.349

    def density(self, low: float, high: float) -> tuple[Array, Array]:
        """Points from `low` to `high`, and the density there. Draws are smoothed by Silverman's rule."""
        edges, step = np.linspace(low, high, _BINS + 1, retstep=True)
        heights = np.diff(self.cdf(np.r_[edges[:-1], np.nextafter(high, np.inf)])) / step
        if not self.exact:
            # Reflection keeps the mass that smoothing would push beyond 0 or 1.
            width = 1.06 * self.spread * self.points.size**-0.2
            heights = gaussian_filter1d(heights, max(width / step, 1.0), mode="reflect")
        return np.r_[low, edges[:-1] + step / 2, high], np.r_[heights[0], heights, heights[-1]]


def _view(law: _Positions, axis: ProbabilityAxis, marks: Array) -> tuple[float, float]:
    """The positions to show: the posterior, but for the far end of a long tail, and every mark on the scale."""
    low, lower_quartile, high = law.quantile([_TAIL, 0.25, 1 - _TAIL])
    if axis.log:
        low = max(low, lower_quartile - 6 * law.spread)
    shown = np.r_[low, high, marks[marks >= axis.ends[0]]]
    margin = max(0.06 * np.ptp(shown), 1e-9 * np.abs(shown).max(), FLOOR)
    return max(shown.min() - margin, axis.ends[0]), min(shown.max() + margin, axis.ends[1])


def _draw_estimates(ax: Axes, summary: Summary, axis: ProbabilityAxis, peak: float) -> list[Entry]:
    entries: list[Entry] = []
    for index, row in enumerate(summary.rows):
        value, style = axis.pick(row.estimate, row.complement)[0], look(index)
        # The estimates often all but coincide, so each stands on a stem of its own height.
        height = peak * 0.6 * (1 - index / max(len(summary.rows), 5))
        x = [value] if value >= FLOOR else []
        ax.vlines(x, 0, height, color=style.color, linewidth=0.8)
        (marker,) = ax.plot(x, [height] * len(x), style.marker, color=style.color, mec="white", mew=0.5, ms=7, zorder=4)
        marker.set_gid(f"estimate {row.loss}")
        name = f"mean of {axis.name} (self)" if row.loss == "self" else row.loss
        entries.append((marker, f"{name}: {axis.text(row.estimate, row.complement)}"))
    return entries


def _interval_text(axis: ProbabilityAxis, of_r: Interval, of_failure: Interval) -> str:
    interval, complements = axis.pick(of_r, of_failure)
    return " to ".join(axis.text(*axis.pick(*pair)) for pair in zip(interval, complements[::-1], strict=True))


def _draw_equal_tails(ax: Axes, summary: Summary, axis: ProbabilityAxis, view: Interval, height: float) -> Entry:
    """A bar at the foot of the density, with a tick at each end that is in view."""
    ends = axis.position_of(axis.pick(summary.interval, summary.failure_interval)[0])
    shown = np.clip(ends, *view)
    (bar,) = ax.plot(
        axis.value(shown), [height] * 2, "|-", markevery=(ends == shown).tolist(), color=ink(), lw=1.1, ms=7, mew=1.1
    )
    bar.set_gid("equal-tailed")
    text = _interval_text(axis, summary.interval, summary.failure_interval)
    return bar, f"{format_percent(summary.prob)} equal-tailed: {text}"


def plot_posterior(
    posterior: ShownPosterior,
    ax: Axes | None = None,
    *,
    prob: float = 0.95,
    losses: Any = None,
    xscale: str | None = None,
) -> Axes:
    """The posterior density of R, with its HPD and equal-tailed intervals, its one-sided bound and its estimates.

    Parameters
    ----------
    posterior : Posterior
    ax : matplotlib Axes, optional
    prob : float
        The probability of the intervals and of the bound.
    losses : list of str or Loss, optional
        The estimates to mark; the usual five unless given.
    xscale : {"linear", "log"}, optional
        On a log scale the axis shows the smaller of R and 1 - R. That is the default when it is below 0.02.

    Examples
    --------
    >>> from matplotlib.figure import Figure
    >>> from ssr_pymc import StressStrength
    >>> model = StressStrength(stress=[1, 2, 4], strength=[5, 9, 20], family="exponential")
    >>> plot_posterior(model.exact(), Figure().add_subplot()).get_xlabel()
    'R = P(stress < strength)'
    """
    summary = posterior.quiet_summary(prob, losses)
    axis = ProbabilityAxis.choose(typical_log_odds(posterior), xscale)
    ax, law, level = prepare_axes(ax), _Positions(posterior, axis), format_percent(prob)
    set_labels(ax, y="posterior density, per decade" if axis.log else "posterior density")
    ax.set_yticks([])

    interval = axis.pick(summary.hpd, summary.failure_hpd)[0]
    bound = axis.pick(summary.lower_bound, summary.failure_bound)[0]
    bound_text = f"{level} {'upper' if axis.failure else 'lower'} bound: "
    bound_text += axis.text(summary.lower_bound, summary.failure_bound)
    if law.quantile(1 - _TAIL) < axis.ends[0]:
        axis.apply(ax, *axis.ends, summary.system.quantity)
        message = f"In nearly all the posterior,\n{axis.name} is below {FLOOR:g}, too small to draw."
        ax.text(0.5, 0.5, message, transform=ax.transAxes, ha="center", **PLAIN)
        return ax

    estimates = [axis.pick(row.estimate, row.complement)[0] for row in summary.rows]
    low, high = _view(law, axis, axis.position_of([*estimates, bound, interval[1]]))
    axis.apply(ax, low, high, summary.system.quantity)
    positions, density = law.density(low, high)
    ax.plot(axis.value(positions), density, color=look(0).color, linewidth=1.8, gid="density")

    start, stop = np.clip(axis.position_of(interval), low, high)
    inside = np.linspace(start, stop, _BINS)
    band = ax.fill_between(
        axis.value(inside), np.interp(inside, positions, density), color=look(0).color, alpha=BAND_ALPHA, lw=0
    )
    band.set_gid("hpd")
    peak, x = density.max(), [bound] * 2 if bound >= FLOOR else []
    (line,) = ax.plot(x, [0, peak][: len(x)], color=ink(), linestyle="--", linewidth=1.1, gid="bound")
    entries = [
        *_draw_estimates(ax, summary, axis, peak),
        (band, f"{level} HPD: {_interval_text(axis, summary.hpd, summary.failure_hpd)}"),
        _draw_equal_tails(ax, summary, axis, (low, high), 0.04 * peak),
        (line, bound_text),
    ]
    if (hidden := float(law.cdf(low))) > 5 * _TAIL:
        (arrow,) = ax.plot(0.012, 0.04, "<", color=ink(), transform=ax.transAxes)
        entries.append((arrow, f"{min(hidden, 0.99):.0%} lies further left"))
    ax.set_ylim(0, 1.03 * peak / (1 - legend_on_top(ax, entries, handlelength=1.6)))
    return ax
