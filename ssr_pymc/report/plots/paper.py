"""The probability plot."""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np
from matplotlib.axes import Axes
from matplotlib.lines import Line2D
from matplotlib.ticker import FixedLocator, FuncFormatter, NullLocator
from scipy.special import expit, logit, ndtr, ndtri

from ssr_pymc.censoring.sample import Sample
from ssr_pymc.checks.empirical import EmpiricalSurvival, empirical_survival
from ssr_pymc.common.validation import Array, probability
from ssr_pymc.contracts import ShownPosterior
from ssr_pymc.errors import unknown
from ssr_pymc.known import Known
from ssr_pymc.report.plots.curves import Side, ValueAxis, band_entry, can_log, clip_curves, distinct, sides_of
from ssr_pymc.report.plots.legend import Entry, legend_on_top
from ssr_pymc.report.plots.scales import tick_text

#: Probabilities are kept this far from 0 and 1, which lie at infinity on every paper.
_EDGE = 1e-15
#: Ticks in the order in which they are given room.
_TICKS = [0.5, 0.1, 0.9, 0.01, 0.99, *(p for k in range(3, 14) for p in (10.0**-k, 1 - 10.0**-k)), 0.3, 0.7, 0.03, 0.2]


class Paper(NamedTuple):
    """Axes on which a family's distribution functions are straight lines."""

    title: str
    log: bool
    quantile: Callable[[Array], Array]
    cdf: Callable[[Array], Array]

    def height(self, prob: Array) -> Array:
        # The scale runs on beyond 1, as a margin for the legend.
        return self.quantile(np.clip(prob, _EDGE, 1 - _EDGE)) + np.maximum(prob - 1, 0)

    def probability(self, height: Array) -> Array:
        top = self.quantile(np.array(1 - _EDGE))
        return np.where(height > top, 1 + height - top, self.cdf(np.clip(height, self.quantile(np.array(_EDGE)), top)))


PAPERS = {
    "weibull": Paper("Weibull", True, lambda p: np.log(-np.log1p(-p)), lambda z: -np.expm1(-np.exp(z))),
    "lognormal": Paper("lognormal", True, ndtri, ndtr),
    "loglogistic": Paper("log-logistic", True, logit, expit),
    "normal": Paper("normal", False, ndtri, ndtr),
    "gumbel": Paper("Gumbel", False, lambda p: -np.log(-np.log(p)), lambda z: np.exp(-np.exp(-z))),
}


def _choose_paper(name: str | None, sides: Sequence[Side]) -> Paper:
    positive = can_log(sides)
    if name is None:
        own = [side.distribution.family.name for side in reversed(sides) if side.sample]
        papers = (PAPERS[name] for name in [*own, "weibull", "normal"] if name in PAPERS)
        return next(paper for paper in papers if positive or not paper.log)
    if not isinstance(name, str) or name not in PAPERS:
        raise unknown("paper", name, PAPERS)
    if PAPERS[name].log and not positive:
        raise ValueError(f"The paper {name!r} needs positive values, and some are not. Use 'normal' or 'gumbel'.")
    return PAPERS[name]


def plotting_positions(sample: Sample) -> tuple[Array, Array]:
    """Values and their estimated cdf: the middle of the step at a failure, and the top of it at an interval's end.

    Examples
    --------
    >>> plotting_positions(Sample([10, 20], right=[30, 30]))
    (array([10., 20.]), array([0.125, 0.375]))
    """
    return _positions(empirical_survival(sample))


def _positions(steps: EmpiricalSurvival) -> tuple[Array, Array]:
    exact = steps.lower == steps.upper
    shown = exact | (steps.survival > steps.survival[-1])
    return steps.upper[shown], (1 - steps.survival - exact * steps.mass / 2)[shown]


def _percent(prob: float, _position: object = None) -> str:
    return f"{100 * prob:.13g}" if prob > 0.5 else tick_text(100 * prob)


def _set_heights(ax: Axes, paper: Paper, low: float, high: float, most: float, above: float) -> None:
    """Show heights from `low` to `high`, with ticks up to the probability `most`, and leave the share `above` free."""
    ax.set_yscale("function", functions=(paper.height, paper.probability))
    ax.set_ylim(*paper.probability(np.array([low, low + (high - low) / (1 - above)])))
    ticks: list[float] = []
    for tick in _TICKS:
        height = paper.height(np.array(tick))
        crowded = np.any(np.abs(paper.height(np.array(ticks)) - height) < (high - low) / 15)
        if height >= low and tick <= most and not crowded:
            ticks.append(tick)
    ax.yaxis.set_major_locator(FixedLocator(sorted(ticks)))
    ax.yaxis.set_major_formatter(FuncFormatter(_percent))
    ax.yaxis.set_minor_locator(NullLocator())


def plot_probability(
    posterior: ShownPosterior,
    ax: Axes | None = None,
    *,
    prob: float = 0.95,
    paper: str | None = None,
    xlabel: str | None = None,
) -> Axes:
    """The data and the fitted distributions on probability paper, which spreads out the tails.

    Points that bend away from their curve show a family that doesn't fit. Units in batches are shown as residuals,
    less their batch's effect, which in small batches leaves them a little less spread than their curve.

    Parameters
    ----------
    posterior : Posterior
    ax : matplotlib Axes, optional
    prob : float
        The probability of the pointwise bands.
    paper : {"weibull", "lognormal", "loglogistic", "normal", "gumbel"}, optional
        By default the fitted family's own; for any other family, Weibull paper if the values are positive.
    xlabel : str, optional
        By default, the samples' labels.

    Examples
    --------
    >>> from matplotlib.figure import Figure
    >>> from ssr_pymc import StressStrength
    >>> model = StressStrength(stress=[1, 2, 4], strength=[5, 9, 20], family="exponential")
    >>> plot_probability(model.exact(), Figure().add_subplot()).get_ylabel()
    'percent below the value, Weibull paper'
    """
    sides, prob = sides_of(posterior, within_batches=True), probability("prob", prob)
    ruling = _choose_paper(paper, sides)
    axis = ValueAxis.choose(sides, "log" if ruling.log else "linear")
    ax = axis.prepare(ax, sides, xlabel, f"percent below the value, {ruling.title} paper")
    x = axis.grid(sides)

    points = {side.role: _positions(side.steps) for side in sides if side.sample}
    shown = np.concatenate([[0.005, 0.99], *(levels for _, levels in points.values())])
    heights = ruling.height(shown)
    low, high = heights.min() - 0.04 * np.ptp(heights), heights.max() + 0.04 * np.ptp(heights)

    entries: list[Entry] = []
    for side in sides:
        handle, label = side.draw_probability(ax, x, Known.log_cdf, prob), side.label
        if side.role in points:
            values, levels = points[side.role]
            kept = distinct(axis.share(values), (ruling.height(levels) - low) / (high - low))
            mark = {"marker": side.look.marker, "ms": 4, "mfc": "none", "mew": 0.8, "ls": "", "color": side.look.color}
            ax.plot(values[kept], levels[kept], gid=f"points {side.role}", **mark)  # type: ignore[arg-type]
            if len(kept):
                handle = (handle, Line2D([], [], **mark))  # type: ignore[arg-type]
            else:
                label += " (no points to plot)"
        entries.append((handle, label))
    above = legend_on_top(ax, [*entries, band_entry(prob)])
    _set_heights(ax, ruling, low, high, shown.max(), above)
    clip_curves(ax, 0, 1 - above)
    return ax
