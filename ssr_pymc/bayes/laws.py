"""The posterior of one number, as draws or as an exact density. Both answer the same questions."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from scipy.special import expit

from ssr_pymc.bayes.expectations import Tails, tail_index
from ssr_pymc.bayes.losses import Loss, as_loss
from ssr_pymc.common.validation import Array, as_floats, finite_number, probability
from ssr_pymc.errors import warn

#: Beyond this Pareto index, an average of draws is unreliable even if its expectation exists.
_HEAVY_TAIL = 0.7
_TABLE_POINTS = 20_001
#: Draws are cut into this many consecutive blocks for the jackknife's Monte Carlo errors.
_BLOCKS = 40


def shortest(ordered: Array, prob: float) -> tuple[Array, Array]:
    """Chen and Shao's HPD interval from draws that are sorted along the last axis."""
    count = ordered.shape[-1]
    span = min(math.floor(prob * count + 1e-9), count - 1)
    start = np.argmin(ordered[..., span:] - ordered[..., : count - span], axis=-1)[..., None]
    return np.take_along_axis(ordered, start, -1)[..., 0], np.take_along_axis(ordered, start + span, -1)[..., 0]


@dataclass(frozen=True)
class Draws:
    """Draws, pooled chain after chain."""

    points: Array
    weights = None

    def quantile(self, prob: float, transform: Callable[[Array], Array]) -> float:
        """A quantile of a monotone `transform` of the number."""
        return float(np.quantile(transform(self.points), prob))

    def hpd(self, prob: float, transform: Callable[[Array], Array]) -> tuple[float, float]:
        """The shortest interval of a monotone `transform` of the number."""
        low, high = shortest(np.sort(transform(self.points)), prob)
        return float(low), float(high)

    def parts(self) -> tuple[list[Array], float]:
        """The draws without each block in turn, and the factor that turns the sd of their answers into an error."""
        places = np.arange(len(self.points))
        blocks = np.array_split(places, min(_BLOCKS, len(places)))
        return [np.delete(places, block) for block in blocks], math.sqrt(len(blocks) - 1)

    def take(self, index: Array) -> "Draws":
        """Some of the draws."""
        return Draws(self.points[index])


class Density:
    """An exact density, tabulated at centre + scale × sinh(u): finely near its peak, yet far into its tails."""

    def __init__(self, log_density: Callable[[Array], Array], centre: float, scale: float, step: float = 0.02) -> None:
        from scipy.interpolate import CubicSpline

        self.centre, self.scale = centre, scale
        u = np.arange(-11, 11, step)
        with np.errstate(all="ignore"):
            logs = log_density(self._position(u))
        logs = np.where(np.isfinite(logs), logs, -np.inf)
        logs -= logs.max()
        # The unbroken stretch about the peak; beyond it nothing is left that a float could hold.
        gaps = np.r_[-1, np.flatnonzero(logs < -700), len(u)]
        after = np.searchsorted(gaps, logs.argmax())
        kept = slice(gaps[after - 1] + 1, gaps[after])
        self._range, self._spline = u[kept][[0, -1]], CubicSpline(u[kept], logs[kept], extrapolate=False)
        self.points, self.weights = self.rule(_TABLE_POINTS)

    def _position(self, u: Array) -> Array:
        return self.centre + self.scale * np.sinh(u)

    def log_density(self, x: Array) -> Array:
        """The log density, less its greatest value."""
        return np.nan_to_num(self._spline(np.arcsinh((x - self.centre) / self.scale)), nan=-np.inf)

    def rule(self, count: int) -> tuple[Array, Array]:
        """Points and weights that integrate against the density."""
        u = np.linspace(self._range[0], self._range[1], count)
        weights = np.exp(self._spline(u)) * np.cosh(u)
        return self._position(u), weights / weights.sum()

    @cached_property
    def sd(self) -> float:
        """The standard deviation."""
        return float(np.sqrt(self.weights @ (self.points - self.weights @ self.points) ** 2))

    def inverse_cdf(self, prob: Any) -> Array:
        """The number's own quantiles."""
        return np.interp(prob, np.cumsum(self.weights) - self.weights / 2, self.points)

    def _quantiles(self, prob: Any, transform: Callable[[Array], Array]) -> Array:
        rising = transform(np.array(1.0)) > transform(np.array(0.0))
        return transform(self.inverse_cdf(prob if rising else 1 - prob))

    def quantile(self, prob: float, transform: Callable[[Array], Array]) -> float:
        """A quantile of a monotone `transform` of the number."""
        return float(self._quantiles(prob, transform))

    def hpd(self, prob: float, transform: Callable[[Array], Array]) -> tuple[float, float]:
        """The shortest interval of a monotone `transform` of the number."""
        below = (1 - prob) * np.r_[0, expit(np.linspace(-12, 12, 8001)), 1]
        low, high = self._quantiles(below, transform), self._quantiles(below + prob, transform)
        best = np.argmin(high - low)
        return float(low[best]), float(high[best])


@dataclass(frozen=True)
class Quantity:
    """A named quantity's posterior, as values with weights (None if equal), and what is known of its tails."""

    name: str
    values: Array
    weights: Array | None
    tails: Tails
    bounded: bool = False
    #: The weights are those of a rule that integrates exactly, rather than of draws.
    exact: bool = False

    def estimate(self, loss: Loss) -> tuple[float, str | None]:
        """The Bayes estimate, and any reason to doubt it."""
        missing = loss.missing(self.tails)
        if missing:
            return math.nan, (
                f"The {loss} estimate of {self.name} is undefined: {missing.format(self.name)} is infinite under this "
                "posterior. Use another loss, or a more informative prior."
            )
        with np.errstate(all="ignore"):
            value = float(loss.estimate(self.values, self.weights))
            if math.isnan(value) and self.values.min() < 0:
                return value, (
                    f"The {loss} estimate of {self.name} is undefined: that loss is for a positive quantity, and "
                    "this posterior reaches below 0. Use another loss."
                )
            expectation, logs = loss.log_averaged(self.values)
            # Of a probability, only the inverse powers can fail to exist.
            suspect = not self.exact and not (self.bounded and loss.missing(Tails(at_zero=0)) is None)
            terms = logs if self.weights is None else logs + np.log(self.weights)
            heavy = suspect and not tail_index(terms) < _HEAVY_TAIL
        if heavy or not math.isfinite(value):
            certain = expectation.startswith("E[exp(-") and self.values.min() > 0
            return value, (
                f"The {loss} estimate of {self.name} is unreliable: a few extreme draws dominate "
                f"{expectation.format(self.name)}{'' if certain else ', which may not exist'}. "
                "Use another loss, or a more informative prior."
            )
        return value, None


def _pooled(draws: Any) -> Array:
    values = as_floats("draws", draws).ravel()
    if not values.size or not np.isfinite(values).all():
        raise ValueError("`draws` must hold at least one number, and none that is NaN or infinite.")
    return values


def bayes_estimate(draws: Any, loss: str | Loss = "self", *, mle: float | None = None) -> float:
    """The Bayes estimate under a loss, from any draws; all chains are pooled. "balanced(w)" needs the `mle`.

    Examples
    --------
    >>> bayes_estimate([0.25, 0.5, 1.0], "weighted")
    0.4285714285714...
    """
    values, loss = _pooled(draws), as_loss(loss)
    if loss.needs_mle != (mle is not None):
        remedy = "needs the quantity's MLE. Give it as `mle`" if mle is None else "takes no `mle`. Leave it out"
        raise ValueError(f"The {loss} loss {remedy}.")
    if mle is not None:
        loss = loss.aimed(finite_number("mle", mle), 1 - mle)
    if loss.missing(Tails(at_zero=0)) and values.min() <= 0 <= values.max():
        raise ValueError(f"The {loss} loss divides by the quantity, and the draws reach 0. Use another loss.")
    value, doubt = Quantity("t", values, None, Tails(), bounded=bool(0 <= values.min() <= values.max() <= 1)).estimate(
        loss
    )
    if doubt:
        warn(doubt)
    return value


def hpd(draws: Any, prob: float = 0.95) -> tuple[float, float]:
    """The shortest interval that holds `prob` of the draws; all chains are pooled.

    Examples
    --------
    >>> hpd([1, 2, 3, 4, 100], prob=0.6)
    (1.0, 4.0)
    """
    return Draws(_pooled(draws)).hpd(probability("prob", prob), np.asarray)
