"""Peaks that lie on a kink, where Newton's method stalls.

With covariates, a threshold is bounded by the least residual. Which unit that is changes with the slopes, so the
objective is smooth only in pieces, and its peak is usually where several of them meet.
"""

import numpy as np

from ssr_pymc.common.validation import Array
from ssr_pymc.model.newton import Optimum, maximise, noise
from ssr_pymc.model.problem import View
from ssr_pymc.model.search import Climb
from ssr_pymc.symbolic.row_sum import BoundSum

_RADIUS, _ROUNDS, _GAP = 3.0, 5, 1e-11
_RIDGE_PROBE, _WIDEST = 1e-3, 30.0


def over_kinks(view: View, objective: BoundSum, climb: Climb, may_rest: bool = True) -> Climb:
    """`climb`, finished by cuts if the problem has kinks. If it `may_rest` on one, the slopes are marked as held."""
    problem, design = view.problem, view.problem.design
    roles = {role for role, edges in problem.edges.items() if edges.shape[1]}
    slopes = np.array([design.parameter(one).kind == "slope" and one.roles[0] in roles for one in design.slots])
    if not slopes.any():
        return climb
    is_likelihood = view.chart.layout.kind == "likelihood"
    # In the likelihood's chart, a threshold meets its bound at 0.
    walls = np.isin(np.arange(problem.size), design.thresholds if is_likelihood else [])

    def finished(start: Array, index: Array) -> Optimum:
        found = climb(start, index)
        stalled = np.flatnonzero(~found.converged & np.isfinite(found.value))
        if not len(stalled):
            return found
        index = index[stalled]
        point, axes, settled = _cut_until_settled(objective, found.point[stalled], index, walls)
        # The kink may only have stood in the way of a smooth peak.
        smooth = climb(point, index)
        found.replace(stalled[smooth.converged], smooth, smooth.converged)
        if may_rest:
            rest = maximise(objective, point, index, np.tile(slopes | walls, (len(index), 1)))
            widths = _widths(objective, rest, index, slopes)
            rest.axes[:, slopes, slopes] = widths
            rest.converged &= settled & np.all(widths < _WIDEST, axis=1)
            if is_likelihood:
                rest.converged &= ~_on_ridge(objective, rest, index, axes, slopes)
            found.replace(stalled[~smooth.converged], rest, ~smooth.converged)
        return found

    return finished


def _cut_until_settled(objective: BoundSum, start: Array, index: Array, walls: Array) -> tuple[Array, Array, Array]:
    """The best points, their last ellipsoids, and which of them a fresh search couldn't better."""
    point, value, (count, size) = start.copy(), objective(start, index)[0], start.shape
    axes, going = np.zeros((count, size, size)), np.arange(count)
    for _ in range(_ROUNDS):
        before = value[going]
        point[going], value[going], axes[going] = _cut(objective, point[going], index[going], walls)
        going = going[value[going] > before + 10 * noise(before)]
        if not len(going):
            break
    return point, axes, ~np.isin(np.arange(count), going)


def _cut(objective: BoundSum, start: Array, index: Array, walls: Array) -> tuple[Array, Array, Array]:
    """The ellipsoid method: each gradient rules out the half of an ellipsoid that lies behind it, kink or no kink."""
    count, size = start.shape
    centre, axes = start.copy(), np.tile(_RADIUS * np.eye(size), (count, 1, 1))
    best, top, active = start.copy(), objective(start, index)[0], np.arange(count)
    stretch, squeeze = size / np.sqrt(size**2 - 1), np.sqrt((size - 1) / (size + 1)) - 1
    with np.errstate(all="ignore"):
        for _ in range(80 * size * (size + 1)):
            here, own = centre[active], axes[active]
            value, gradient = objective(here, index[active])[:2]
            outside = walls & (here < 0)
            usable = np.isfinite(value + gradient.sum(axis=1)) & ~outside.any(axis=1)
            rose = usable & (value > top[active])
            best[active[rose]], top[active[rose]] = here[rose], value[rose]
            back = np.where(outside.any(axis=1, keepdims=True), outside, best[active] - here)
            pull = np.einsum("bij,bi->bj", own, np.where(usable[:, None], gradient, back))
            # For a concave objective, nothing in the ellipsoid is higher than its centre by more than this.
            gap = np.sqrt(np.einsum("bj,bj->b", pull, pull))
            going = gap > _GAP * usable
            active, own, pull = active[going], own[going], pull[going] / gap[going, None]
            if not len(active):
                break
            step = np.einsum("bij,bj->bi", own, pull)
            centre[active] += step / (size + 1)
            axes[active] = stretch * (own + squeeze * step[:, :, None] * pull[:, None, :])
    return best, top, axes


def _least_fall(objective: BoundSum, found: Optimum, index: Array, step: Array) -> Array:
    ahead, behind = (objective(found.point + sign * step, index)[0] for sign in (1, -1))
    with np.errstate(invalid="ignore"):
        return found.value - np.fmax(ahead, behind)


def _widths(objective: BoundSum, found: Optimum, index: Array, slopes: Array) -> Array:
    """How far each slope must go for the objective to fall by 1, which stands in for its standard deviation."""
    widths = []
    for direction in np.eye(len(slopes))[slopes]:
        low, high = np.full(len(index), 1e-9), np.full(len(index), 2 * _WIDEST)
        for _ in range(8):
            middle = np.sqrt(low * high)
            is_near = _least_fall(objective, found, index, middle[:, None] * direction) < 1
            low, high = np.where(is_near, middle, low), np.where(is_near, high, middle)
        widths.append(high)
    return np.transpose(widths)


def _on_ridge(objective: BoundSum, found: Optimum, index: Array, axes: Array, slopes: Array) -> Array:
    """Whether other slopes are just as high. They would lie along the last ellipsoid's longest axis."""
    longest = np.linalg.svd(np.nan_to_num(axes))[0][:, :, 0]
    is_level = _least_fall(objective, found, index, _RIDGE_PROBE * longest) < 20 * noise(found.value)
    return is_level & (np.linalg.norm(longest[:, slopes], axis=1) > 0.1)
