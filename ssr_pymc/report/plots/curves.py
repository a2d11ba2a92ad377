"""What the plots of fitted distributions share: each role's curves, and the axis of the measured values."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.patches import Patch
from matplotlib.transforms import Bbox, TransformedBbox
from scipy.special import log_expit

from ssr_pymc.censoring.sample import Sample
from ssr_pymc.checks.empirical import EmpiricalSurvival, empirical_survival
from ssr_pymc.checks.residuals import in_average_batch, sides_in_service, untruncated
from ssr_pymc.common.display import format_percent
from ssr_pymc.common.validation import Array, probability
from ssr_pymc.contracts import ShownPosterior
from ssr_pymc.errors import NotApplicableError
from ssr_pymc.families.external import CONSTANT
from ssr_pymc.interference.reliability import split_batch
from ssr_pymc.known import Known
from ssr_pymc.model.population import log_tails
from ssr_pymc.report.plots.legend import Entry
from ssr_pymc.report.plots.scales import is_log, set_scale
from ssr_pymc.report.style import BAND_ALPHA, GREY, Look, look, prepare_axes, set_labels

#: Bands rest on at most this many draws, evenly spaced; and on fewer where each value is an integral over batches.
_MOST_DRAWS, _MOST_INTEGRATED_DRAWS = 2000, 240
#: Marks closer than this share of the plot can't be told apart, so one stands for them all.
_RESOLUTION = 1 / 600
#: The log odds of the quantiles, at 0.2% and 99.8%, between which a distribution is shown.
_REACH = 6.2
#: The method of steps that had to borrow the fitted distribution.
UNTRUNCATED = "residuals, freed of truncation"


@dataclass(frozen=True)
class Side:
    """One role: its distribution, with a value of each parameter per draw, and its sample if it has one."""

    role: str
    distribution: Known
    sample: Sample | None
    look: Look
    #: Whether the sample's units were moved from their own conditions to that in service.
    is_moved: bool = False
    #: Whether each unit was moved back by its batch's effect.
    is_levelled: bool = False

    @property
    def constant(self) -> float | None:
        """Its value, if it is one number."""
        return float(self.distribution.links[0]) if self.distribution.family == CONSTANT else None

    @property
    def label(self) -> str:
        if self.constant is not None:
            return f"{self.role}: {self.constant:.6g}"
        batch = ", a new batch" if self.distribution.family.within_batch else ", within a batch" * self.is_levelled
        return f"{self.role}: {'' if self.sample else 'known '}{self.distribution.name}{batch}"

    @cached_property
    def steps(self) -> EmpiricalSurvival:
        """The sample's own estimate of the distribution. What truncation hides of that comes from the fit."""
        assert self.sample is not None
        if not self.sample.rows.is_truncated:
            return empirical_survival(self.sample)
        fitted = Known.from_links(self.distribution.family, [np.median(link) for link in self.distribution.links])
        try:
            steps = empirical_survival(self.sample)
        except NotApplicableError:
            return replace(empirical_survival(untruncated(self.sample, fitted)), method=UNTRUNCATED)
        floor, ceiling = self.sample.rows.window
        first, last = np.exp(log_tails(fitted, np.array([floor.min(), ceiling.max()]))[1])
        method = steps.method if first - last > 0.999 else f"{steps.method}, within the truncation"
        mass, survival = steps.mass * (first - last), last + steps.survival * (first - last)
        return replace(steps, mass=mass, survival=survival, method=method)

    @property
    def anchors(self) -> Array:
        """The values that a plot must show: those in its sample, or the body of a known distribution."""
        ends = np.r_[self.sample.lower, self.sample.upper] if self.sample else self.quantiles(np.array([-3.0, 0, 3]))
        return ends[np.isfinite(ends)]

    def band(self, formula: Callable[[Known], Array], prob: float) -> Array:
        """The pointwise lower limit, median and upper limit of a formula of the distribution."""
        tail = (1 - probability("prob", prob)) / 2
        with np.errstate(all="ignore"):
            values = np.atleast_2d(
                formula(self.distribution[:, None] if self.distribution.shape else self.distribution)
            )
        # Order statistics pass through any monotone function, and infinite logs don't upset them.
        return np.quantile(values, [tail, 0.5, 1 - tail], axis=0, method="nearest")

    def median(self, formula: Callable[[Known], Array]) -> Array:
        """The pointwise posterior median of a formula of the distribution."""
        return self.band(formula, 0.5)[1]

    def quantiles(self, log_odds: Array) -> Array:
        """The posterior median of the quantiles at these log odds."""
        logs = log_expit(log_odds), log_expit(-log_odds)
        return self.median(lambda known: known.quantile_from_logs(*logs) + np.zeros_like(log_odds))

    @cached_property
    def landmarks(self) -> Array:
        """Quantiles from far in one tail to far in the other; the middle one is the median."""
        return self.quantiles(np.linspace(-_REACH, _REACH, 41))

    def draw(self, ax: Axes, x: Array, band: Array) -> Any:
        """Draw a median in its band, or a known curve alone, and return their handle for a legend."""
        (line,) = ax.plot(x, band[1], color=self.look.color, linestyle=self.look.linestyle, lw=1.8, zorder=3)
        line.set_gid(f"curve {self.role}")
        if not self.distribution.shape:
            return line
        area = ax.fill_between(x, band[0], band[2], color=self.look.color, alpha=BAND_ALPHA, linewidth=0)
        area.set_gid(f"band {self.role}")
        return area, line

    def draw_probability(self, ax: Axes, x: Array, log_formula: Callable[[Known, Array], Array], prob: float) -> Any:
        """Draw a cdf or a survival function, given its log, and return its handle."""
        if self.constant is not None:
            return self.draw_constant(ax)
        return self.draw(ax, x, np.exp(self.band(lambda known: log_formula(known, x), prob)))

    def draw_constant(self, ax: Axes) -> Any:
        """Draw one number as an upright line, and return its handle."""
        assert self.constant is not None
        return ax.axvline(
            self.constant, color=self.look.color, ls=self.look.linestyle, lw=1.8, gid=f"curve {self.role}"
        )


def sides_of(posterior: ShownPosterior, within_batches: bool = False) -> list[Side]:
    """The stresses and then the strength, which always has the first look.

    A side in batches is a unit from a new one; or, `within_batches`, its residuals and their distribution.
    """
    sides, count, design = [], len(posterior.distributions), posterior.model.design
    moved = sides_in_service(posterior.leading)
    for index, (role, known) in enumerate(posterior.distributions.items()):
        sample = side if isinstance(side := moved[role], Sample) else None
        is_levelled = within_batches and index in design.batched
        if is_levelled and sample is not None:
            known = split_batch(posterior.leading.distributions[role])[0]
            sample = in_average_batch(posterior.leading, index, sample)
        most = _MOST_INTEGRATED_DRAWS if known.family.within_batch else _MOST_DRAWS
        if known.shape and known.shape[0] > most:
            known = known[np.linspace(0, known.shape[0] - 1, most).astype(int)]
        sides.append(Side(role, known, sample, look((index + 1) % count), index in design.regressions, is_levelled))
    return sides


def can_log(sides: Sequence[Side]) -> bool:
    """Whether the values fit on a log scale. An interval may start at 0, but nothing may end there."""
    anchors = np.concatenate([side.anchors for side in sides])
    uppers = [side.sample.upper.min() if side.sample else side.anchors.min() for side in sides]
    return bool(anchors.min() >= 0 and anchors.max() > 0 and min(uppers) > 0)


@dataclass(frozen=True)
class ValueAxis:
    """The axis of the measured values."""

    low: float
    high: float
    log: bool

    @classmethod
    def choose(cls, sides: Sequence[Side], xscale: str | None) -> "ValueAxis":
        """A range that holds all the data and, within reason, the fitted tails; in logs if it spans decades."""
        anchors = np.concatenate([side.anchors for side in sides])
        tails = np.concatenate([side.landmarks[[0, -1]] for side in sides])
        positive = can_log(sides)
        if xscale == "log" and not positive:
            raise ValueError(f"A log scale needs positive values, but they reach {anchors.min():g}. Use 'linear'.")
        smallest_typical = min(np.median(side.anchors) for side in sides)
        log = is_log("xscale", xscale, positive and anchors.max() > 15 * smallest_typical)
        if log:
            anchors, tails = np.log(anchors[anchors > 0]), np.log(np.maximum(tails, 1e-300))
        # A sample with no failures leaves its tail almost anywhere.
        span = np.ptp(anchors) or (1.0 if log else abs(anchors[0]) or 1.0)
        shown = np.r_[anchors, np.clip(tails, anchors.min() - 0.3 * span, anchors.max() + 0.3 * span)]
        # A line at the very edge would be taken for the frame.
        margin = span * (0.1 if any(side.constant is not None for side in sides) else 0.03)
        low, high = shown.min() - margin, shown.max() + margin
        return cls(np.exp(low), np.exp(high), log) if log else cls(low, high, log)

    def share(self, x: Array) -> Array:
        """How far along the axis each value lies, from 0 to 1."""
        x = np.clip(x, self.low, self.high)
        return (
            np.log(x / self.low) / np.log(self.high / self.low) if self.log else (x - self.low) / (self.high - self.low)
        )

    def grid(self, sides: Sequence[Side]) -> Array:
        """Points along the axis: evenly spaced, and closer wherever a distribution is narrow."""
        even = (np.geomspace if self.log else np.linspace)(self.low, self.high, 200)
        # A curve can jump where its support starts, and then needs a point just before.
        starts = [np.nextafter(side.quantiles(np.array([-np.inf])), -np.inf) for side in sides]
        x = np.unique(np.concatenate([even, *starts, *(side.landmarks for side in sides)]))
        return x[(x >= self.low) & (x <= self.high)]

    def prepare(self, ax: Axes | None, sides: Sequence[Side], label: str | None, ylabel: str) -> Axes:
        """Axes with this as their x axis, named `label` or else after what the samples measured."""
        ax = prepare_axes(ax)
        set_scale(ax, "x", self.log, self.low, self.high)
        if label is None:
            names = dict.fromkeys(side.sample.label for side in sides if side.sample and side.sample.label)
            label = (
                " and ".join(name if len(name) <= 40 else f"{name[:39]}…" for name in names) or "stress and strength"
            )
            label += ", log scale" if self.log else ""
        places = ["the condition in service"] * any(side.is_moved for side in sides)
        places += ["an average batch"] * any(side.is_levelled for side in sides)
        label += f" (units moved to {' and '.join(places)})" * bool(places)
        set_labels(ax, x=label, y=ylabel)
        return ax


def distinct(*shares: Array) -> Array:
    """The indices of the marks that can be told apart, given their coordinates as shares of the plot."""
    cells = np.zeros(len(shares[0]), dtype=np.int64)
    for share in shares:
        cells = cells * 1024 + np.round(np.clip(share, 0, 1) / _RESOLUTION).astype(np.int64)
    return np.sort(np.unique(cells, return_index=True)[1])


def band_entry(prob: float) -> Entry:
    """The legend's entry for the bands."""
    return Patch(color=GREY, alpha=1.5 * BAND_ALPHA, linewidth=0), f"{format_percent(prob)} credible band"


def clip_curves(ax: Axes, bottom: float, top: float) -> None:
    """Keep the curves between two shares of the height, out of the rows of data and out of the legend."""
    box = TransformedBbox(Bbox([[0, bottom], [1, top]]), ax.transAxes)
    for artist in [*ax.lines, *ax.collections]:
        if (artist.get_gid() or "").startswith(("curve ", "band ")):
            artist.set_clip_box(box)
