"""Axes that stay readable from a range of one part in a million to one of 300 decades."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.ticker import Formatter, Locator, MaxNLocator, NullLocator
from scipy.special import expit, log_expit

from ssr_pymc.common.display import DIRECTION, format_probability
from ssr_pymc.common.validation import Array
from ssr_pymc.contracts import ShownPosterior
from ssr_pymc.errors import unknown
from ssr_pymc.report.style import set_labels

#: The least probability that is drawn, as in `format_probability`.
FLOOR = 1e-300
#: A probability below this is rare, and is drawn on a log scale.
RARE = 0.02


def typical_log_odds(posterior: ShownPosterior) -> float:
    """The median of R's log odds, as one of the draws, since an average of infinite ones is NaN."""
    return float(np.quantile(posterior.drawn_log_odds, 0.5, method="lower"))


def is_log(name: str, scale: str | None, automatic: bool) -> bool:
    """Whether the option `name` asks for a log scale; None leaves the choice to `automatic`."""
    if scale not in (None, "linear", "log"):
        raise unknown(f"`{name}`", scale, ("linear", "log"))
    return bool(automatic) if scale is None else scale == "log"


def tick_text(value: float, exponent: bool = False) -> str:
    """A round number in few characters: 0.002, 300 or 5e-8."""
    if value in (0, 1) or (1e-3 <= abs(value) < 1e6 and not exponent):
        return f"{value:.12g}"
    digits, power = f"{value:.11e}".split("e")
    return f"{digits.rstrip('0').rstrip('.')}e{int(power)}"


class RoundFormatter(Formatter):
    """Writes every tick in full, with no offset in a corner, and all in the same notation."""

    def __call__(self, x: float, pos: int | None = None) -> str:
        return tick_text(x)

    def format_ticks(self, values: list[float]) -> list[str]:
        assert isinstance(self.axis, Axis)
        low, high = sorted(self.axis.get_view_interval())
        exponent = any("e" in tick_text(value) for value in values if low <= value <= high)
        return [tick_text(value, exponent) for value in values]


class RoundLogLocator(Locator):
    """Round ticks on a log scale. Matplotlib's own leaves a range within one decade almost bare."""

    def __call__(self) -> Any:
        assert isinstance(self.axis, Axis)
        low, high = sorted(self.axis.get_view_interval())
        first, last = math.log10(max(low, 1e-307)), math.log10(high)
        if last - first < 0.8:
            return MaxNLocator(7, steps=[1, 2, 5, 10]).tick_values(low, high)
        if last - first < 3.5:
            decades = 10.0 ** np.arange(math.floor(first), math.ceil(last) + 1)
            return np.outer(decades, [1, 2, 5] if last - first < 2.3 else [1, 3]).ravel()
        exponents = np.asarray(MaxNLocator(8, steps=[1, 2, 5, 10], integer=True).tick_values(first, last))
        return 10.0 ** exponents[np.abs(exponents) < 308]


def set_scale(ax: Axes, name: str, log: bool, low: float, high: float) -> None:
    """Give the axis `name`, "x" or "y", its scale and limits, and ticks that need no offset to be read."""
    axis = ax.xaxis if name == "x" else ax.yaxis
    ax.set(**{f"{name}scale": "log" if log else "linear"})
    ax.set(**{f"{name}lim": (low, high)})
    crowded = name == "x" and high - low < 1e-3 * max(abs(low), abs(high))
    axis.set_major_locator(RoundLogLocator() if log else MaxNLocator(5 if crowded else 8, steps=[1, 2, 5, 10]))
    axis.set_major_formatter(RoundFormatter())
    axis.set_minor_locator(NullLocator())


@dataclass(frozen=True)
class ProbabilityAxis:
    """An axis of R or of 1 - R. A "position" is a place along it: the probability, or its log10."""

    failure: bool
    log: bool

    @classmethod
    def choose(cls, log_odds: float, xscale: str | None) -> "ProbabilityAxis":
        """R on a linear scale; or, on a log scale, whichever of R and 1 - R is the smaller."""
        rare = expit(-abs(log_odds)) < RARE
        log = is_log("xscale", xscale, rare)
        return cls(failure=bool(log_odds > 0 and (log or rare)), log=log)

    @property
    def name(self) -> str:
        return "1 - R" if self.failure else "R"

    @property
    def ends(self) -> tuple[float, float]:
        """The least and the greatest position."""
        return (math.log10(FLOOR), 0.0) if self.log else (0.0, 1.0)

    def position(self, log_odds: Array) -> Array:
        """The positions of R's log odds."""
        own = -log_odds if self.failure else log_odds
        return log_expit(own) / math.log(10) if self.log else expit(own)

    def position_of(self, value: Any) -> Array:
        """The positions of values of the plotted probability; -inf for those that a log scale lacks."""
        with np.errstate(divide="ignore"):
            return np.log10(np.maximum(value, 0)) if self.log else np.asarray(value, dtype=float)

    def value(self, position: Any) -> Array:
        """The inverse of `position_of`."""
        return 10.0 ** np.asarray(position) if self.log else np.asarray(position)

    def pick(self, reliability: Any, failure: Any) -> tuple[Any, Any]:
        """The plotted probability and its complement."""
        return (failure, reliability) if self.failure else (reliability, failure)

    def text(self, reliability: float, failure: float) -> str:
        """The plotted probability, written out."""
        return format_probability(*self.pick(reliability, failure))

    def apply(self, ax: Axes, low: float, high: float, quantity: str = DIRECTION) -> None:
        """Make it the x axis, between two positions."""
        set_scale(ax, "x", self.log, float(self.value(low)), float(self.value(high)))
        name = f"failure probability 1 - {quantity.replace('<', '≥')}" if self.failure else quantity
        set_labels(ax, x=f"{name}, log scale" if self.log else name)

    def apply_upright(self, ax: Axes, low: float, high: float, spare: float) -> None:
        """Make it the y axis, between two positions, with the share `spare` of the height left free above them."""
        set_scale(ax, "y", self.log, *self.value([low, high]).tolist())
        ticks = ax.get_yticks()
        ax.set_yticks(ticks[(ticks >= self.value(low)) & (ticks <= min(self.value(high), 1))])
        ax.set_ylim(*self.value([low, low + (high - low) / (1 - spare)]))
