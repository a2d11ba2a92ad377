"""The densities of stress and strength, over the data."""

from collections.abc import Sequence

import numpy as np
from matplotlib.axes import Axes
from scipy.special import log_expit

from ssr_pymc.bayes.posterior import PosteriorCore
from ssr_pymc.report.plots.curves import Side, ValueAxis, band_entry, clip_curves, sides_of
from ssr_pymc.report.plots.legend import Entry, legend_on_top
from ssr_pymc.report.plots.rug import draw_rugs
from ssr_pymc.report.plots.scales import is_log, set_scale
from ssr_pymc.report.style import GREY, ink, prepare_axes, set_labels
from ssr_pymc.validation import Array, probability

#: A log scale of density reaches this far below the peak at most, in decades.
_MOST_DECADES = 30


def _density(side: Side, x: Array, axis: ValueAxis, prob: float) -> Array:
    """The band of the density; on a log axis, of log10 of the value, so that areas stay probabilities."""
    with np.errstate(over="ignore"):
        return np.exp(side.band(lambda known: known.log_pdf(x), prob) + (np.log(x * np.log(10)) if axis.log else 0))


def _overlap(sides: Sequence[Side], x: Array, axis: ValueAxis, failures: bool) -> Array:
    """The part of the strength's density that fails, or that survives: the integrand of 1 - R, or of R."""
    *stresses, strength = sides
    if strength.constant is not None:
        # One number has no density, so the roles change places.
        beyond = x >= strength.constant if failures else x < strength.constant
        return _density(stresses[0], x, axis, 0.5)[1] * beyond if len(stresses) == 1 else np.zeros_like(x)
    log_withstood = sum(side.band(lambda known: known.log_cdf(x), 0.5)[1] for side in stresses)
    return _density(strength, x, axis, 0.5)[1] * (-np.expm1(log_withstood) if failures else np.exp(log_withstood))


def _mark_rare_overlap(ax: Axes, x: Array, overlap: Array, axis: ValueAxis, height: float) -> object | None:
    """Bracket the central 90% of an overlap that is too thin to see, unless it runs off the axis."""
    if not np.isfinite(overlap).all() or max(overlap[0], overlap[-1]) >= 0.2 * overlap.max():
        return None
    mass = np.r_[0, np.cumsum((overlap[1:] + overlap[:-1]) * np.diff(axis.share(x)))]
    ends = np.interp([0.05, 0.95], mass / mass[-1], x)
    return ax.plot(ends, [height] * 2, "|-", color=ink(), lw=3, ms=9, solid_capstyle="butt", gid="overlap range")[0]


def _set_height(ax: Axes, log: bool, floor: float, top: float, below: float, above: float) -> None:
    """Show densities from `floor` to `top`, leaving the shares `below` and `above` of the height free."""
    low, high = np.log10([floor, top]) if log else (floor, top)
    span = (high - low) / max(1 - below - above, 0.2)
    limits = np.array([low - below * span, low + (1 - below) * span])
    set_scale(ax, "y", log, *(10**limits if log else limits))
    ticks = ax.get_yticks()
    ax.set_yticks(ticks[(ticks >= floor) & (ticks <= top)])
    ax.axhline(floor, color=GREY, linewidth=0.8)


def plot_interference(
    posterior: PosteriorCore,
    ax: Axes | None = None,
    *,
    prob: float = 0.95,
    xscale: str | None = None,
    yscale: str = "linear",
    xlabel: str | None = None,
) -> Axes:
    """The fitted densities of stress and strength, with credible bands, above the data.

    Each curve is a pointwise posterior median. The hatched area is the part of the strength's density that
    fails, or that survives if R is near 0. Where that is too thin to see, a bar marks where it lies.

    Parameters
    ----------
    posterior : Posterior
    ax : matplotlib Axes, optional
    prob : float
        The probability of the pointwise bands.
    xscale : {"linear", "log"}, optional
        By default, log if the values span decades.
    yscale : {"linear", "log"}
        A log scale shows the tails, where a very reliable design's R is decided.
    xlabel : str, optional
        By default, the samples' labels.

    Examples
    --------
    >>> from matplotlib.figure import Figure
    >>> from ssr_pymc import StressStrength
    >>> model = StressStrength(stress=[1, 2, 4], strength=[5, 9, 20], family="exponential")
    >>> plot_interference(model.exact(), Figure().add_subplot(), xlabel="load (kN)").get_xlabel()
    'load (kN)'
    """
    sides, prob, log = sides_of(posterior), probability("prob", prob), is_log("yscale", yscale, False)
    axis = ValueAxis.choose(sides, xscale)
    ax, x = prepare_axes(ax), axis.grid(sides)
    axis.apply(ax, sides, xlabel)
    set_labels(ax, y=f"density{' per decade' if axis.log else ''}{', log scale' if log else ''}")

    bands = {side.role: _density(side, x, axis, prob) for side in sides if side.constant is None}
    top = 1.03 * max(_peak(side, x, bands[side.role]) for side in sides if side.role in bands)
    log_odds = np.quantile(posterior.trace.log_odds, 0.5, method="lower")
    failures = bool(log_odds > -3)
    overlap = _overlap(sides, x, axis, failures)
    depth = np.clip(3 - log_expit(-abs(log_odds)) / np.log(10), 4, _MOST_DECADES)
    floor = top * 10**-depth if log else 0.0

    entries: list[Entry] = []
    for side in sides:
        if side.role not in bands:
            handle = side.draw_constant(ax)
        else:
            band = np.clip(bands[side.role], floor / 1e3, top * 1e3)
            handle = side.draw(ax, x, band)
        entries.append((handle, side.label))
    entries.append(band_entry(prob))

    outcome = "failures" if failures else "survivals"
    if np.max(overlap) > (floor if log else 0.04 * top):
        hatching = {"facecolor": "none", "edgecolor": GREY, "hatch": "////", "linewidth": 0, "gid": "overlap"}
        area = ax.fill_between(x, floor, np.clip(overlap, floor, top * 1e3), **hatching)  # type: ignore[arg-type]
        entries.append((area, outcome if log else f"{outcome} (area {'1 - R' if failures else 'R'})"))
    elif not log and (bar := _mark_rare_overlap(ax, x, overlap, axis, 0.06 * top)):
        entries.append((bar, f"where 90% of {outcome} occur"))

    below, marks = draw_rugs(ax, sides, axis)
    above = legend_on_top(ax, [*entries, *marks])
    _set_height(ax, log, floor, top, below, above)
    clip_curves(ax, below, 1 - above)
    return ax


def _peak(side: Side, x: Array, band: Array) -> float:
    """The height that shows a density well, even if it has a pole where its support starts, or a vast band."""
    body = (x >= side.landmarks[11]) & np.isfinite(band).all(axis=0)
    median, upper = (band[1:, body] if body.any() else np.nan_to_num(band[1:], posinf=0)).max(axis=1)
    return float(min(upper, 2 * median) or upper)
