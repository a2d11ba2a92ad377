"""Coordinates in which a peak is round, and the derivatives there of functions that have no formula, such as R."""

from dataclasses import dataclass

import numpy as np

from ssr_pymc.common.validation import Array
from ssr_pymc.model.newton import Optimum
from ssr_pymc.symbolic.row_sum import BoundSum

_STEP = 1e-3


@dataclass(frozen=True)
class Whitened:
    """Searches about their peaks: the point w of search i is centre[i] + axes[i] @ w, in the data set items[i]."""

    objective: BoundSum
    centre: Array
    axes: Array
    items: Array

    @classmethod
    def about(cls, objective: BoundSum, peak: Optimum, items: Array, reach: Array | float = 1.0) -> "Whitened":
        """With `reach` standard errors as the unit, or less along an axis that is too long for a difference."""
        axes = peak.axes[items] * np.reshape(reach, (-1, 1, 1))
        return cls(objective, peak.point[items], axes / np.maximum(np.linalg.norm(axes, axis=1), 1)[:, None], items)

    def placed(self, points: Array, searches: Array) -> Array:
        """The chart's own coordinates of points of shape (searches, ..., coordinates)."""
        centre = np.expand_dims(self.centre[searches], tuple(range(1, points.ndim - 1)))
        return centre + np.einsum("bij,b...j->b...i", self.axes[searches], points)

    def __call__(self, points: Array, searches: Array) -> list[Array]:
        """The objective, its gradient and its Hessian."""
        value, gradient, hessian = self.objective(self.placed(points, searches), self.items[searches])
        axes = self.axes[searches]
        return [value, np.einsum("bij,bi->bj", axes, gradient), np.swapaxes(axes, 1, 2) @ hessian @ axes]

    def around(self, points: Array, searches: Array) -> Array:
        """The chart's points, about each of these, at which `differences` needs a function."""
        units = np.eye(points.shape[1])
        first, second = np.triu_indices(len(units), 1)
        ahead = _STEP * np.vstack([units, units[first] + units[second]])
        return self.placed(points[:, None] + np.vstack([0 * units[:1], ahead, -ahead]), searches)

    def differences(self, values: Array) -> list[Array]:
        """A function's value, gradient and Hessian, from its values at the points `around`."""
        size, (ahead, behind) = self.centre.shape[1], np.split(values[:, 1:], 2, axis=1)
        bends = (ahead + behind - 2 * values[:, :1]) / _STEP**2
        (first, second), hessian = np.triu_indices(size, 1), bends[:, :size, None] * np.eye(size)
        hessian[:, first, second] = (bends[:, size:] - bends[:, first] - bends[:, second]) / 2
        hessian[:, second, first] = hessian[:, first, second]
        return [values[:, 0], (ahead - behind)[:, :size] / (2 * _STEP), hessian]
