"""Newton's method for a whole batch of maximisations at once."""

from dataclasses import dataclass, fields
from typing import Any

import numpy as np

from ssr_pymc.common.validation import Array
from ssr_pymc.model.stencil import stencil
from ssr_pymc.symbolic.row_sum import BoundSum

_MOST_EVALUATIONS = 200
_STEP_TOLERANCE = 1e-5
#: A variance beyond this, in coordinates of order one, marks a ridge rather than a peak.
_LARGEST_VARIANCE = 1e6
_FAR, _PROBE = 8.0, 3e-3


@dataclass
class Optimum:
    """Where each search ended. Only where `converged` is that a maximum, of covariance axes @ axes.T."""

    point: Array
    value: Array
    axes: Array
    converged: Array
    #: The coordinates that were held still.
    held: Array

    def keep_better(self, index: Array, other: "Optimum") -> None:
        """Adopt the results of `other`, for the searches at `index`, where they are higher."""
        margin = noise(other.value) * 1e3
        # Between equals, a maximum wins over a point on the way to one.
        handicap = np.where(other.converged & ~self.converged[index], -margin, margin)
        with np.errstate(invalid="ignore"):
            better = other.value > self.value[index] + handicap
        self.replace(index[better], other, better)

    def replace(self, index: Array, other: "Optimum", chosen: Array | slice = slice(None)) -> None:
        """Overwrite the searches at `index`."""
        for field in fields(self):
            getattr(self, field.name)[index] = getattr(other, field.name)[chosen]


def noise(value: Array) -> Array:
    """The rounding error to allow in an objective's value."""
    return 1e-10 + 1e-13 * np.abs(np.where(np.isfinite(value), value, 0))


def _largest(values: Array) -> Array:
    """The greatest magnitude in each row. NumPy is slow to reduce along a short axis, so that is put first."""
    return np.abs(values.T, order="C").max(axis=0, initial=0)


def inverse_root(information: Array) -> tuple[Array, Array]:
    """Axes with axes @ axes.T = the inverse, and whether each matrix is positive definite.

    LAPACK spends microseconds on each small matrix, so Cholesky's method runs across the batch instead.
    """
    count, size, _ = information.shape
    matrix = np.moveaxis(information, 0, -1)
    root, inverse, definite = np.zeros((size, size, count)), np.zeros((size, size, count)), np.ones(count, dtype=bool)
    for j in range(size):
        column = matrix[j:, j] - np.einsum("ikb,kb->ib", root[j:, :j], root[j, :j])
        definite &= column[0] > 1e-11 * np.abs(matrix[j, j])
        root[j:, j] = column / np.sqrt(column[0])
        inverse[j, :j] = -np.einsum("kb,kib->ib", root[j, :j], inverse[:j, :j]) / root[j, j]
        inverse[j, j] = 1 / root[j, j]
    axes = np.ascontiguousarray(inverse.T)
    if not definite.all():
        # Mirroring the negative curvatures gives a direction that still climbs.
        curvatures, directions = np.linalg.eigh(information[~definite])
        floor = 1e-12 * np.abs(curvatures).max(axis=1, keepdims=True) + 1e-12
        axes[~definite] = directions / np.sqrt(np.maximum(np.abs(curvatures), floor))[:, None, :]
    return axes, definite


def maximise(objective: BoundSum, start: Array, index: Array, held: Array | None = None) -> Optimum:
    """Climb from `start[i]` on the data set `index[i]`, leaving the `held` coordinates as they are."""
    count, size = start.shape
    held = np.zeros(start.shape, dtype=bool) if held is None else held.copy()
    found = Optimum(start.copy(), np.full(count, -np.inf), np.zeros((count, size, size)), np.zeros(count, bool), held)
    active, steps = np.arange(count), np.zeros(start.shape)
    with np.errstate(all="ignore"):
        for _ in range(_MOST_EVALUATIONS):
            if not len(active):
                break
            trial = found.point[active] + steps
            value, gradient, hessian = objective(trial, index[active])
            if held.any():
                free = ~held[active]
                gradient = np.where(free, gradient, 0)
                hessian = np.where(free[:, :, None] & free[:, None, :], hessian, -np.eye(size))
            finite = np.isfinite(value + np.einsum("bi->b", gradient) + np.einsum("bij->b", hessian))
            rose: Any = finite & (value >= found.value[active] - noise(value))
            steps /= 4
            going = _largest(steps) > 1e-11
            # Nearly always every search rises, and a slice then saves copying them all.
            rose = slice(None) if rose.all() else rose
            moved = active[rose]
            found.point[moved], found.value[moved] = trial[rose], value[rose]
            steps[rose], going[rose] = _newton_step(found, moved, gradient[rose], -hessian[rose])
            active, steps = active[going], steps[going]
        far = np.flatnonzero(found.converged & (_largest(found.point) > _FAR))
        if len(far):
            found.converged[far] = _falls_as_predicted(objective, found, far, index[far])
    return found


def _falls_as_predicted(objective: BoundSum, found: Optimum, chosen: Array, index: Array) -> Array:
    """Whether the values about each peak bear out its Hessian. Far from the start, rounding noise can fake one."""
    axes = found.axes[chosen]
    points = stencil(found.point[chosen], axes, _PROBE)
    values = objective(points.reshape(-1, points.shape[2]), np.repeat(index, points.shape[1]))[0]
    falls = 2 * found.value[chosen, None] - values.reshape(len(chosen), 2, -1).sum(axis=1)
    return np.all((np.abs(falls / _PROBE**2 - 1) < 0.5) | ~axes.any(axis=1), axis=1)


def _newton_step(found: Optimum, moved: Array, gradient: Array, information: Array) -> tuple[Array, Array]:
    """The next steps, and which searches go on. Those that have arrived are marked in `found`."""
    axes, definite = inverse_root(information)
    if found.held.any():
        axes[found.held[moved]] = 0
    whitened = np.einsum("bij,bi->bj", axes, gradient)
    step, gain = np.einsum("bij,bj->bi", axes, whitened), np.einsum("bj,bj->b", whitened, whitened)
    reach = 1 + np.abs(found.point[moved]) / 4
    length = _largest(step / reach)
    peaked = definite & (_largest(np.einsum("bij,bij->bi", axes, axes) / reach**2) < _LARGEST_VARIANCE)
    arrived = (length < _STEP_TOLERANCE) | (gain < 1e-16)
    # Long steps that gain nothing are the way to a limit that no parameter value attains.
    adrift = ((gain < 1e-9) & (length > 0.03)) | (_largest(reach) > 1e8)
    found.axes[moved], found.converged[moved] = axes, arrived & peaked
    found.point[moved[arrived & peaked]] += step[arrived & peaked]
    return step / np.maximum(length / 2, 1)[:, None], ~(arrived | adrift)
