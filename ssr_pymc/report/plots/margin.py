"""The failure probability and its bound, against a factor on every stress."""

from contextlib import suppress
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from scipy.special import expit, logit

from ssr_pymc.bayes.verdict import format_factor
from ssr_pymc.common.display import format_percent, format_target
from ssr_pymc.common.validation import Array, finite_vector, target_reliability
from ssr_pymc.decisions.design_answers import DesignAnswers
from ssr_pymc.decisions.margins import Margins, UnreachableTargetError
from ssr_pymc.errors import NotApplicableError
from ssr_pymc.report.plots.legend import legend_on_top
from ssr_pymc.report.plots.scales import ProbabilityAxis, set_scale
from ssr_pymc.report.style import BAND_ALPHA, ink, look, prepare_axes, set_labels

_POINTS = 17
#: The scale reaches at most this many decades below the least bound that matters.
_DECADES_BELOW = 3
#: Factors that span more than this ratio get a log scale.
_WIDE = 5


def _usual_factors(margins: Margins, reached: float | None) -> Array:
    """Factors about 1 and the margin, over which the bound changes by a few powers of ten."""
    ends = np.log([1.0, reached or 1.0])
    with np.errstate(all="ignore"):
        steepness = np.nan_to_num(np.ptp(margins.curves([1, 1.05])[1]) / np.log(1.05), nan=10, posinf=10)
    room = max(np.clip(2.5 / max(steepness, 1e-9), 0.05, 1.5), 0.2 * np.ptp(ends))
    return np.exp(np.r_[np.linspace(ends.min() - room, ends.max() + room, _POINTS), ends])


def plot_margin(
    posterior: DesignAnswers,
    ax: Axes | None = None,
    *,
    target: float | None = None,
    prob: float = 0.95,
    factors: Any = None,
) -> Axes:
    """The median of 1 - R and its upper bound, as every stress is multiplied by a factor.

    Parameters
    ----------
    posterior : Posterior
    ax : matplotlib Axes, optional
    target : float, optional
        The R to be shown. The factor at which the bound meets it is marked.
    prob : float
        The probability of the bound.
    factors : array-like, optional
        The factors to show. By default, those about 1 and the marked one.
    """
    margins, reached = posterior.margins(prob), None
    if target is not None:
        target = target_reliability("target", target)
        # The curves then show why there is no such factor.
        with suppress(NotApplicableError, UnreachableTargetError):
            reached = margins.factor(target)
    x = np.unique(_usual_factors(margins, reached) if factors is None else finite_vector("factors", factors))
    if len(x) < 2 or x[0] <= 0:
        raise ValueError(f"`factors` must hold at least two different positive numbers, but is {factors!r}.")

    axis = ProbabilityAxis(failure=True, log=True)
    positions = np.maximum(axis.position(margins.curves(x)), axis.ends[0])
    line = [] if target is None else [float(axis.position(logit(target)))]
    high = max([positions.max(), *line])
    lowest_bound = positions[1][positions[1] > axis.ends[0]].min(initial=high)
    low = min([max(positions.min(), lowest_bound - _DECADES_BELOW), *line])
    low, high = np.array([low, high]) + np.array([-0.06, 0.06]) * (high - low or 1)
    # A curve that is too small for the scale runs out through the bottom of the plot.
    median, bound = axis.value(np.maximum(positions, 2 * low - high))

    ax, color = prepare_axes(ax), look(0).color
    (edge,) = ax.plot(x, bound, color=color, linewidth=1.8, gid="bound")
    (middle,) = ax.plot(x, median, color=color, linestyle=look(1).linestyle, linewidth=1.3, gid="median")
    ax.fill_between(x, median, bound, color=color, alpha=BAND_ALPHA, linewidth=0)
    given = ax.axvline(1, color=ink(), linestyle=":", linewidth=1, gid="as given")
    legend: list[Any] = [(edge, f"{format_percent(margins.prob)} upper bound"), (middle, "posterior median")]
    legend.append((given, "the stress as given"))
    if target is not None:
        allowed, color = expit(-logit(target)), look(1).color
        mark: Any = ax.axhline(allowed, color=color, linewidth=1.3, gid="target")
        label = f"target R = {format_target(target)}"
        if reached is not None:
            mark = (mark, *ax.plot([reached], [allowed], "o", color=color, gid="margin"))
            label += f", shown up to {format_factor(reached)}"
        legend.append((mark, label))

    wide = bool(x[-1] > _WIDE * x[0])
    set_labels(ax, x="factor on every stress" + ", log scale" * wide, y="failure probability 1 - R, log scale")
    set_scale(ax, "x", wide, x[0], x[-1])
    axis.apply_upright(ax, low, high, legend_on_top(ax, legend))
    return ax
