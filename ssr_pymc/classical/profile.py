"""Profile-likelihood limits of R, for a batch of fits.

A limit is the extreme of R over the parameters whose log-likelihood is within score² / 2 of the maximum. It is found
from inside that region, by climbing R plus a barrier at its edge, which is then lowered. No step ever leaves the
region, so neither the likelihood's cliffs nor R's can lead the search astray.
"""

from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
import scipy

from ssr_pymc.classical.mle import Estimates
from ssr_pymc.classical.whitened import Whitened
from ssr_pymc.common.validation import Array
from ssr_pymc.model.newton import inverse_root, maximise, noise

_BARRIERS = (0.3, 0.02, 1.5e-3, 1e-4)
#: With few failures the edge can have several peaks, as either side may be the one to give way.
_SCOUTS, _SAME_PEAK = 4, 0.05
#: A climb has arrived when Newton's method promises no more than this share of the barrier's weight.
_ARRIVED = 0.01
#: Beyond these log odds R is 0 or 1 in floating point, and the height that stands for having got there.
_ENDS, _SUMMIT = 746.0, 1e3


@dataclass(frozen=True)
class Profile:
    """Each search's limit, NaN if it has none; and the point of `frame` that is most likely, given R there."""

    log_odds: Array
    frame: Whitened
    point: Array


class _Region:
    """The parameters that each search accepts, and the height in them: R's log odds, rescaled to about 1."""

    def __init__(self, estimates: Estimates, items: Array, scores: Array) -> None:
        reach, self.view = np.minimum(np.abs(scores), 1), estimates.view
        self.frame = Whitened.about(estimates.criterion.objective(self.view), estimates.optimum, items, reach)
        self.top = self.frame.objective(self.frame.centre, items)[0]
        self.floor, self.centre = self.top - scores**2 / 2, np.arcsinh(estimates.log_odds[items])
        self.unit = np.sign(scores) * reach * estimates.log_odds_error[items] / np.cosh(self.centre)

    def height(self, placed: Array, searches: Array) -> Array:
        """At the chart's points, of shape (searches, points, coordinates)."""
        log_odds, unit = self.view.log_odds(placed, self.frame.items[searches]), self.unit[searches, None]
        # The log odds can grow exponentially in a shape, and far beyond their standard error. Each arcsinh tames
        # one of those, and moves no extreme.
        height = np.arcsinh((np.arcsinh(log_odds) - self.centre[searches, None]) / unit)
        return np.where(np.sign(unit) * log_odds > _ENDS, _SUMMIT, height)

    def log_odds(self, height: Array) -> Array:
        """The inverse of `height`."""
        return np.sinh(self.centre + self.unit * np.sinh(height))

    def barred(self, weight: float, points: Array, searches: Array) -> list[Array]:
        """The height plus `weight` × the log of the room above the floor, with its gradient and Hessian."""
        value, gradient, hessian = self.frame(points, searches)
        room = value - self.floor[searches]
        slope, inside = gradient / room[:, None], np.flatnonzero(room > 0)
        bend = hessian / room[:, None, None] - slope[:, :, None] * slope[:, None, :]
        total = [weight * part for part in (np.log(room), slope, bend)]
        if len(inside):
            heights = self.height(self.frame.around(points[inside], searches[inside]), searches[inside])
            for part, own in zip(total, self.frame.differences(heights), strict=True):
                part[inside] += own
            ended = inside[(heights == _SUMMIT).any(axis=1)]
            total[0][ended], total[1][ended], total[2][ended] = _SUMMIT, 0, -np.eye(points.shape[1])
        return total

    def climb(self, points: Array, searches: Array, barriers: tuple[float, ...]) -> Array:
        """The peak under each barrier in turn."""
        for weight in barriers:
            objective: Any = partial(self.barred, weight)
            points = maximise(objective, points, searches).point
        return points

    def near_edge(self, directions: Array, searches: Array) -> Array:
        """On each ray from the fit, a point just inside the region."""
        level = self.floor[searches] + 0.1 * (self.top - self.floor)[searches]
        inner, outer = np.full(len(searches), 1e-3), np.full(len(searches), 1e2)
        for _ in range(12):
            middle = np.sqrt(inner * outer)
            inside = self.frame(middle[:, None] * directions, searches)[0] > level
            inner, outer = np.where(inside, middle, inner), np.where(inside, outer, middle)
        return inner[:, None] * directions

    def starts(self) -> Array:
        """Of shape (searches, starts, coordinates): the end of a climb from the fit, and the highest ends of axes."""
        count, size = self.frame.centre.shape
        searches, axes = np.arange(count), np.vstack([np.eye(size), -np.eye(size)])
        ends = self.near_edge(np.tile(axes, (count, 1)), np.repeat(searches, len(axes))).reshape(count, -1, size)
        highest = np.argsort(-self.height(self.frame.placed(ends, searches), searches))[:, : min(size - 1, _SCOUTS)]
        central = self.climb(np.zeros((count, size)), searches, _BARRIERS[:1])
        return np.concatenate([central[:, None], ends[searches[:, None], highest]], axis=1)

    def reached(self, points: Array, searches: Array) -> tuple[Array, Array]:
        """The height at the edge beside each point, and whether that is a peak."""
        weight = _BARRIERS[-1]
        value, gradient, hessian = self.barred(weight, points, searches)
        finite = np.isfinite(hessian).all(axis=(1, 2))
        axes, _ = inverse_root(np.where(finite[:, None, None], -hessian, np.eye(points.shape[1])))
        step = np.einsum("bij,bkj,bk->bi", axes, axes, gradient)
        level, slope, _ = self.frame(points, searches)
        promised, room = np.sum(step * gradient, axis=1), level + np.sum(step * slope, axis=1) - self.floor[searches]
        # At a peak, the room that the barrier keeps is worth its weight in height.
        edge = np.where(value == _SUMMIT, _SUMMIT, value + promised / 2 - weight * np.log(room) + weight)
        return edge, finite & (promised < _ARRIVED * weight)

    def crawl(self, point: Array, search: int) -> float:
        """The height at the edge without derivatives, which mislead on the corners that thresholds make."""
        searches = np.array([search])

        def parts(point: Array) -> tuple[float, float]:
            room = self.frame(point[None], searches)[0][0] - self.floor[search]
            return self.height(self.frame.placed(point[None, None], searches), searches)[0, 0], room

        def depth(point: Array, weight: float) -> float:
            height, room = parts(point)
            return -height - weight * np.log(room) if room > 0 and np.isfinite(height) else np.inf

        for weight in _BARRIERS[1:]:
            simplex = point + np.vstack([0 * point, np.sqrt(weight) * np.eye(len(point))])
            options = {"initial_simplex": simplex, "xatol": np.inf, "fatol": weight / 1e4, "maxfev": 400 * len(point)}
            found = scipy.optimize.minimize(depth, point, (weight,), "Nelder-Mead", options=options)
            point = found.x
        height, room = parts(point)
        bounded = room < self.top[search] - self.floor[search]
        return height + weight if height == _SUMMIT or (found.success and bounded) else np.nan


def profile(estimates: Estimates, items: Array, scores: Array, near: Array | None = None) -> Profile:
    """For each of these data sets, where the signed root of the likelihood ratio equals its normal score.

    With `near`, the points of a result for scores much like these, each search only follows that peak.
    """
    region, everything = _Region(estimates, items, scores), np.arange(len(items))
    with np.errstate(all="ignore"):
        starts = region.starts() if near is None else region.near_edge(near, everything)[:, None]
        searches = np.repeat(everything, starts.shape[1])
        peaks = region.climb(np.vstack(list(starts)), searches, _BARRIERS[1:2]).reshape(starts.shape)
        alike = np.abs(peaks[:, :, None] - peaks[:, None]).max(axis=3) < _SAME_PEAK
        searches, places = np.nonzero(~np.tril(alike, -1).any(axis=2))
        points = region.climb(peaks[searches, places], searches, _BARRIERS[2:])
        found, arrived = region.reached(points, searches)
        # A climb that rises above the fit has found where the likelihood is unbounded, and nothing there is a limit.
        escaped = region.frame(points, searches)[0] > (region.top + 1e3 * noise(region.top))[searches]
        for place in np.flatnonzero(~arrived & ~escaped):
            found[place] = region.crawl(points[place], searches[place])
        heights = np.full(starts.shape[:2], -np.inf)
        heights[searches, places], peaks[searches, places] = np.where(escaped | np.isnan(found), -np.inf, found), points
        best = everything, heights.argmax(axis=1)
        return Profile(region.log_odds(np.where(heights[best] > 0, heights[best], np.nan)), region.frame, peaks[best])


def profile_limits(estimates: Estimates, scores: Array, near: Array | None = None) -> Array:
    """The log odds at each score, of shape (scores, data sets) or (scores, 1), in each data set; NaN for none."""
    scores, errors = np.broadcast_arrays(scores, estimates.log_odds_error)
    # So near the fit the profile is a parabola, and its fall would be lost in rounding.
    limits = estimates.log_odds + scores * errors
    rows, items = np.nonzero((errors > 0) & (np.abs(scores) > 1e-3) & np.isfinite(limits))
    if len(items):
        start = None if near is None else near[rows, items]
        limits[rows, items] = profile(estimates, items, scores[rows, items], start).log_odds
    return limits
