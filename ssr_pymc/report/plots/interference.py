"""The densities of stress and strength, over the data."""

from collections.abc import Sequence

import numpy as np
from matplotlib.axes import Axes
from scipy.special import log_expit

from ssr_pymc.common.validation import Array, probability
from ssr_pymc.contracts import ShownPosterior
from ssr_pymc.report.plots.curves import Side, ValueAxis, band_entry, clip_curves, sides_of
from ssr_pymc.report.plots.in_service import InService
from ssr_pymc.report.plots.legend import Entry, legend_on_top
from ssr_pymc.report.plots.rug import Rug
from ssr_pymc.report.plots.scales import is_log, set_scale, typical_log_odds
from ssr_pymc.report.style import GREY

#: A log scale of density reaches this far below the peak at most, in decades.
_MOST_DECADES = 30


def _density(side: Side, x: Array, axis: ValueAxis, prob: float) -> Array:
    """The band of the density; on a log axis, of log10 of the value, so that areas stay probabilities."""
    with np.errstate(over="ignore"):
        return np.exp(side.band(lambda known: known.log_pdf(x), prob) + (np.log(x * np.log(10)) if axis.log else 0))


def _overlap(sides: Sequence[Side], service: InService, x: Array, axis: ValueAxis, failures: bool) -> Array:
    """The part of the strength's density that fails, or that survives: the integrand of 1 - R, or of R."""
    *stresses, strength = sides

    def density(side: Side) -> Array:
        if side.role in service.changed:
            return service.density(side.role, x, axis)
        return _density(side, x, axis, 0.5)[1]

    if strength.constant is None:
        return np.nan_to_num(density(strength)) * service.outcome(x, failures)
    # One number has no density, so the roles change places.
    beyond = x >= strength.constant if failures else x < strength.constant
    return np.where(beyond & (len(stresses) == 1), density(stresses[0]), 0)


def _overlap_range(sides: Sequence[Side], service: InService, x: Array, failures: bool) -> Array | None:
    """The central 90% of the strengths that fail, or that survive, which may lie beyond the points `x`."""
    far = [side.quantiles(np.sinh(np.linspace(-6, 6, 49))) for side in sides]
    x = np.unique(np.concatenate([x, *far, service.landmarks(60.0)]))
    x = x[np.isfinite(x)]
    (cdf, survival), chance = service.strength_tails(x), service.outcome(x, failures)
    # Each cell's probability comes from the tail that keeps its digits.
    cells = np.where(cdf[1:] < 0.5, np.diff(cdf), -np.diff(survival)) * (chance[1:] + chance[:-1])
    mass = np.r_[0, np.cumsum(cells)]
    return np.interp([0.05, 0.95], mass / mass[-1], x) if mass[-1] > 0 else None


def _set_height(ax: Axes, log: bool, floor: float, top: float, below: float, above: float) -> None:
    """Show densities from `floor` to `top`, leaving the shares `below` and `above` of the height free."""
    low, high = np.log10([floor, top]) if log else (floor, top)
    span = (high - low) / max(1 - below - above, 0.2)
    limits = np.array([low - below * span, low + (1 - below) * span])
    set_scale(ax, "y", log, floor, top)
    ticks = ax.get_yticks()
    ax.set_yticks(ticks[(ticks >= floor) & (ticks <= top)])
    ax.set_ylim(*(10**limits if log else limits))
    ax.axhline(floor, color=GREY, linewidth=0.8)


def plot_interference(
    posterior: ShownPosterior,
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
    For a `System`, dotted curves show the stress and the strength in service, and the hatching is theirs.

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
    service = InService(sides, posterior.model.design.system)
    axis = service.widened(ValueAxis.choose(sides, xscale))
    ax = axis.prepare(ax, sides, xlabel, f"density{' per decade' if axis.log else ''}{', log scale' if log else ''}")
    x = np.union1d(axis.grid(sides), service.landmarks(8.0).clip(axis.low, axis.high))

    bands = {side.role: _density(side, x, axis, prob) for side in sides if side.constant is None}
    top = 1.03 * max(_peak(side, x, bands[side.role]) for side in sides if side.role in bands)
    effective = {role: service.density(role, x, axis) for role in service.changed}
    # A sharp peak in service must not flatten the fitted curves.
    top = min(max([top, *(1.03 * curve.max() for curve in effective.values())]), 3 * top)
    log_odds = typical_log_odds(posterior)
    failures = bool(log_odds > -3)
    overlap = _overlap(sides, service, x, axis, failures)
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
        if side.role in effective:
            curve, name = np.maximum(effective[side.role], floor / 1e3), f"{side.role} in service"
            (line,) = ax.plot(x, curve, color=side.look.color, lw=1.0, ls=(0, (1, 1)), gid=f"curve {name}")
            entries.append((line, name))
    entries.append(band_entry(prob))

    outcome = "failures" if failures else "survivals"
    hatched = overlap.max() > (floor if log else 0.025 * top)
    if hatched:
        hatching = {"facecolor": "none", "edgecolor": GREY, "hatch": "////", "linewidth": 0, "gid": "overlap"}
        area = ax.fill_between(x, floor, np.clip(overlap, floor, top), **hatching)  # type: ignore[arg-type]
        entries.append((area, outcome if log else f"{outcome} (area ≈ {'1 - R' if failures else 'R'})"))

    ends = None if hatched or sides[-1].constant is not None else _overlap_range(sides, service, x, failures)
    samples = [side for side in reversed(sides) if side.sample]
    rug = Rug(ax, axis, len(samples) + (ends is not None))
    for side in samples:
        rug.add_sample(side)
    if ends is not None:
        entries.append((rug.add_range(outcome, *ends), f"where 90% of {outcome} occur"))

    above = legend_on_top(ax, [*entries, *rug.entries()])
    _set_height(ax, log, floor, top, rug.height, above)
    clip_curves(ax, rug.height - 0.004, 1 - above)
    return ax


def _peak(side: Side, x: Array, band: Array) -> float:
    """The height that shows a density well, even if it has a pole where its support starts, or a vast band."""
    body = (x >= side.landmarks[11]) & np.isfinite(band).all(axis=0)
    median, upper = (band[1:, body] if body.any() else np.nan_to_num(band[1:], posinf=0)).max(axis=1)
    return float(min(upper, 2 * median) or upper)
