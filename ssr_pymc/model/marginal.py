"""An objective with the likelihood of samples in batches, whose derivatives are differences."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cache
from itertools import combinations

import numpy as np

from ssr_pymc.common.validation import Array
from ssr_pymc.errors import NotApplicableError
from ssr_pymc.symbolic.row_sum import BoundSum

_STEP = 1e-3
#: How closely the effects' modes are sought, for a value alone and for differences.
_LOOSE, _TIGHT = 0.5, 1e-3


@cache
def _stencil(size: int) -> tuple[Array, Array]:
    """Directions to step along, both ways; and the matrix that turns their second differences into a Hessian."""
    unit, pairs = np.eye(size), list(combinations(range(size), 2))
    to_hessian = np.zeros((size + len(pairs), size, size))
    to_hessian[:size] = unit[:, None] * unit[:, :, None]
    for place, (one, other) in enumerate(pairs, size):
        for direction, weight in ((place, 0.5), (one, -0.5), (other, -0.5)):
            to_hessian[direction, [one, other], [other, one]] = weight
    return np.array([*unit, *(unit[one] + unit[other] for one, other in pairs)]).reshape(-1, size), to_hessian


@dataclass(frozen=True)
class WithBatches(BoundSum):
    """A compiled sum, plus `marginal`: a function of (points, their one data set, a tolerance)."""

    marginal: Callable[[Array, int, float], Array]

    def __call__(self, points: Array, index: Array | None = None) -> list[Array]:
        index = np.arange(len(points)) if index is None else np.asarray(index)
        if self.compiled.order > 2:
            raise NotApplicableError("The likelihood of batches has no third derivatives.")
        totals = super().__call__(points, index)
        for item in np.unique(index):
            own = np.flatnonzero(index == item)
            for total, part in zip(totals, self._derivatives(points[own], int(item)), strict=False):
                total[own] += part
        return totals

    def _derivatives(self, points: Array, item: int) -> list[Array]:
        size = points.shape[1]
        if not self.compiled.order or not size:
            return [self.marginal(points, item, _LOOSE)]
        directions, to_hessian = _stencil(size)
        around = points[:, None] + _STEP * np.vstack([np.zeros(size), directions, -directions])
        values = self.marginal(around.reshape(-1, size), item, _TIGHT).reshape(len(points), -1)
        middle, (ahead, behind) = values[:, 0], np.split(values[:, 1:], 2, axis=1)
        with np.errstate(invalid="ignore"):
            curvatures = (ahead + behind - 2 * middle[:, None]) / _STEP**2
            return [middle, (ahead - behind)[:, :size] / (2 * _STEP), np.tensordot(curvatures, to_hessian, 1)]
