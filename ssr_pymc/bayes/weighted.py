"""Weighted draws of one number. They run along the last axis, so a whole batch of posteriors is read at once."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from scipy.special import expit, log_expit, ndtr, ndtri, softmax

from ssr_pymc.common.validation import Array

#: The shares of what an interval leaves out that may lie below it, among which the shortest is sought.
_SHARES_BELOW = np.r_[0, np.sin(np.linspace(0.01, np.pi / 2 - 0.01, 127)) ** 2, 1]
#: The normal scores of the quantiles that are smoothed.
_SCORES = np.linspace(-5, 5, 161)
#: The slope of the quantiles is measured over this many errors each way, to span enough draws.
_REACH = 3
#: Less than any run of MCMC could see.
_NEGLIGIBLE_WEIGHT = 1e-7


def _interval_levels(prob: float) -> Array:
    below = (1 - prob) * _SHARES_BELOW
    return np.column_stack([below, below + prob])


def _usable(name: str, values: Array, weights: Array, remedy: str) -> Array:
    """Which draws have both a weight and a value. Only a negligible weight may lack one."""
    lost = np.isnan(values)
    if weights[lost].sum() > _NEGLIGIBLE_WEIGHT:
        raise ValueError(
            f"{name} can't be computed for {lost.sum():,} draws, whose parameters are too extreme. {remedy}"
        )
    return (weights > 0) & ~lost


def effective_size(weights: Array) -> Array:
    """Kish's effective sample size of weights that add up to 1."""
    return 1 / np.sum(weights**2, axis=-1)


def pareto_k(weights: Array) -> Array:
    """The shape of a generalised Pareto tail fitted to the largest weights, by Zhang and Stephens's (2009) method.

    Their variance is finite below 0.5, and an average is of no use above 0.7 (Vehtari et al., 2024).
    """
    count = int(min(weights.shape[-1] / 5, 3 * math.sqrt(weights.shape[-1])))
    top = np.sort(np.partition(weights, -count - 1, axis=-1)[..., -count - 1 :], axis=-1)
    excess, steps = top[..., 1:] - top[..., :1], 20 + math.isqrt(count)
    with np.errstate(all="ignore"):
        offsets = (1 - np.sqrt(steps / (np.arange(steps) + 0.5))) / 3
        rates = 1 / excess[..., -1:] + offsets / excess[..., count // 4, None]
        shapes = np.log1p(-rates[..., None] * excess[..., None, :]).mean(axis=-1)
        fits = count * (np.log(-rates / shapes) - shapes)
        support = np.exp(fits - fits.max(axis=-1, keepdims=True))
        rate = np.sum(rates * support, axis=-1) / support.sum(axis=-1)
        return np.log1p(-rate[..., None] * excess).mean(axis=-1)


@dataclass(frozen=True)
class WeightedDraws:
    """Draws whose weights add up to 1. `repeats` numbers the independent run that each belongs to.

    Draws of several models make a mixture: join them, with each model's weights scaled by its share.

    Examples
    --------
    >>> draws = WeightedDraws(np.array([3.0, 1.0, 2.0]), np.array([0.25, 0.25, 0.5]))
    >>> draws.inverse_cdf([0.5, 0.875]).tolist()
    [2.0, 3.0]
    """

    points: Array
    weights: Array
    repeats: Array | None = None

    @cached_property
    def _table(self) -> tuple[Array, Array]:
        """One row for each posterior: its points in order, and the weight below the middle of each."""
        points, weights = (np.reshape(one, (-1, self.points.shape[-1])) for one in (self.points, self.weights))
        # A point without weight must not become an end, so it takes the place of the heaviest.
        points = np.where(weights > 0, points, np.take_along_axis(points, weights.argmax(axis=1)[:, None], axis=1))
        order = np.argsort(points, axis=1)
        weights = np.nan_to_num(np.take_along_axis(weights, order, axis=1))
        return np.take_along_axis(points, order, axis=1), np.cumsum(weights, axis=1) - weights / 2

    def inverse_cdf(self, prob: Any) -> Array:
        """The number's own quantiles, of shape (..., *prob's shape)."""
        points, levels = self._table
        wanted, (rows, count) = np.ravel(prob), points.shape
        # Lifting each row above the last lets one search serve them all.
        row = np.arange(rows)[:, None]
        found = np.searchsorted((levels + 2 * row).ravel(), wanted + 2 * row) - count * row
        before, after = np.clip(found - 1, 0, count - 1), np.clip(found, 0, count - 1)
        low, high = points[row, before], points[row, after]
        with np.errstate(all="ignore"):
            share = np.clip((wanted - levels[row, before]) / (levels[row, after] - levels[row, before]), 0, 1)
            between = low + share * (high - low)
        values = np.where(np.isfinite(between), between, np.where(share < 0.5, low, high))
        return values.reshape(self.points.shape[:-1] + np.shape(prob))

    def cdf(self, value: float) -> float:
        """The level at which a single posterior has this finite quantile."""
        points, levels = (one[0] for one in self._table)
        return float(np.interp(value, points.clip(-1e300, 1e300), levels, left=0, right=1))

    def computable(self, name: str, remedy: str) -> "WeightedDraws":
        """A single posterior's draws, less those far out in the tails at which the number is beyond computing."""
        used = _usable(name, self.points, self.weights, remedy)
        repeats = None if self.repeats is None else self.repeats[used]
        return WeightedDraws(self.points[used], self.weights[used] / self.weights[used].sum(), repeats)

    def quantile(self, prob: float, transform: Callable[[Array], Array]) -> float:
        """A quantile of a monotone `transform` of a single posterior's number."""
        rising = transform(np.array(1.0)) > transform(np.array(0.0))
        return float(transform(self.inverse_cdf(prob if rising else 1 - prob)))

    def hpd(self, prob: float, transform: Callable[[Array], Array]) -> tuple[float, float]:
        """The shortest interval of a monotone `transform` of a single posterior's number."""
        ends = np.sort(transform(self.inverse_cdf(_interval_levels(prob))), axis=1)
        low, high = ends[np.argmin(ends[:, 1] - ends[:, 0])]
        return float(low), float(high)

    def hpd_log_odds(self, prob: float) -> Array:
        """For draws of log odds: the ends of each probability's shortest interval, as log odds of shape (..., 2)."""
        levels = _interval_levels(prob)
        # Among few draws, the interval that looks shortest is one that holds too little. Smoothed quantiles choose it.
        distances = (ndtri(levels).clip(_SCORES[0], _SCORES[-1])[..., None] - _SCORES) * self.points.shape[-1] ** 0.25
        kernel = softmax(-(distances**2) / 2, axis=-1)
        quantiles = np.arcsinh(self.inverse_cdf(ndtr(_SCORES)).clip(-700, 700))
        low, high = (np.sinh(quantiles @ kernel[:, end].T) for end in range(2))
        with np.errstate(all="ignore"):
            # The width as a product, which keeps its digits at both ends of the scale.
            widths = log_expit(high) + log_expit(-low) + np.log(-np.expm1(low - high))
        best = np.argmin(np.where(low >= high, -np.inf, widths), axis=-1)
        return np.take_along_axis(self.inverse_cdf(levels), best[..., None, None], axis=-2)[..., 0, :]

    def parts(self) -> tuple[list[Array], float]:
        """The draws of each repeat, and the factor that turns the sd of their answers into the whole's error."""
        if self.repeats is None:
            raise ValueError("These draws come from a single run, so their Monte Carlo error can't be measured.")
        parts = [np.flatnonzero(self.repeats == repeat) for repeat in np.unique(self.repeats)]
        return parts, 1 / math.sqrt(len(parts) - 1)

    def take(self, index: Array) -> "WeightedDraws":
        """Some of a single posterior's draws, with weights that again add up to 1."""
        return WeightedDraws(self.points[index], self.weights[index] / self.weights[index].sum())

    def bound_error(self, prob: float) -> float:
        """For draws of R's log odds: the Monte Carlo error of the bound that R exceeds with probability `prob`."""
        ends = self._within_errors(prob)
        return float(np.ptp(expit(-ends if self.inverse_cdf(1 - prob) > 0 else ends))) / (2 * _REACH)

    def quantile_error(self, prob: float) -> float:
        """The Monte Carlo error of the value that the number exceeds with probability `prob`."""
        return float(np.ptp(self._within_errors(prob))) / (2 * _REACH)

    def _within_errors(self, prob: float) -> Array:
        bound, (parts, factor) = self.inverse_cdf(1 - prob), self.parts()
        # The error of the bound's level, carried through the quantiles: a small repeat's own quantile is biased.
        levels = [np.average(self.points[part] <= bound, weights=self.weights[part]) for part in parts]
        error = factor * np.std(levels)
        return self.inverse_cdf(1 - prob + _REACH * np.array([-error, error]))

    def resampled(self, shape: tuple[int, ...], rng: np.random.Generator) -> Array:
        """The places of draws of equal weight, spread evenly over a single posterior's quantiles and then shuffled."""
        order, count = np.argsort(self.points), math.prod(shape)
        totals = np.cumsum(self.weights[order])
        chosen = np.searchsorted(totals, totals[-1] * (np.arange(count) + rng.random(count)) / count)
        return rng.permutation(order[chosen]).reshape(shape)


@dataclass(frozen=True)
class ParameterDraws:
    """One posterior's draws of the parameters, with R's log odds, weights that add up to 1, and each one's repeat.

    Any function of `links`, which are by name and in the order of the design's slots, has the posterior `law(values)`.
    """

    links: dict[str, Array]
    log_odds: Array
    weights: Array
    repeats: Array

    def law(self, values: Array) -> WeightedDraws:
        """The posterior of a number that has these values at the draws."""
        return WeightedDraws(values, self.weights, self.repeats)

    def computable(self, remedy: str) -> "ParameterDraws":
        """The draws that have weight, less those far out in the tails at which R is beyond computing."""
        used = _usable("R", self.log_odds, self.weights, remedy)
        links, weights = {name: link[used] for name, link in self.links.items()}, self.weights[used]
        return ParameterDraws(links, self.log_odds[used], weights / weights.sum(), self.repeats[used])
