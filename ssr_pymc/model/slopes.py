"""What the data say roughly of a regression's slopes, and which units can bound its threshold."""

import math
from collections.abc import Collection
from typing import NamedTuple

import numpy as np

from ssr_pymc.censoring.covariates import Covariates
from ssr_pymc.censoring.rows import Rows
from ssr_pymc.common.validation import Array
from ssr_pymc.errors import NotApplicableError
from ssr_pymc.families.base import Guide, Parameter
from ssr_pymc.families.guides import LOCATION_SPREADS

_FEW_EDGES, _MOST_EDGES, _MOST_HULL_DIMENSIONS = 16, 512, 6


def slope_parameter(name: str) -> Parameter:
    """A slope. Its guide comes from `slope_guides`, since an outline knows nothing of covariates."""
    return Parameter(name, "slope", lambda *_: Guide(0.0, 1.0, 1.0), -math.inf)


class RoughSlopes(NamedTuple):
    """Least-squares slopes of shape (data sets, slopes), which take censored units at their recorded values."""

    slopes: Array
    #: Each covariate's standard deviation, apart from what the others explain.
    reach: Array
    #: The standard deviation of the values, of shape (data sets,), with the covariates' part in it.
    scatter: Array


def _positions(values: Array, on_logs: bool) -> Array:
    with np.errstate(divide="ignore", invalid="ignore"):
        return np.log(values) if on_logs else values


def rough_slopes(rows: Rows, on_logs: bool, fixed: dict[int, float]) -> RoughSlopes:
    """The rough slopes of each data set; those at the places in `fixed` are as given."""
    values = _positions(np.hstack([rows.x, rows.left, (rows.lower + rows.upper) / 2]), on_logs)
    weights = rows.row_units * np.isfinite(values)
    weights = weights / np.maximum(weights.sum(axis=1, keepdims=True), 1)
    values = np.where(weights > 0, values, 0.0)
    values = values - np.sum(weights * values, axis=1, keepdims=True)
    columns = rows.covariates - np.einsum("br,brk->bk", weights, rows.covariates)[:, None]

    slopes, reach = np.zeros(columns.shape[::2]), np.ones(columns.shape[::2])
    slopes[:, list(fixed)] = list(fixed.values())
    free = [place for place in range(columns.shape[2]) if place not in fixed]
    if free:
        # In standard units, so that the inverse doesn't take a small unit for a missing direction.
        sds = np.sqrt(np.einsum("br,brk->bk", weights, columns[..., free] ** 2))
        sds = np.where(sds > 0, sds, 1.0)
        standard = columns[..., free] / sds[:, None]
        inverse = np.linalg.pinv(np.einsum("br,brj,brk->bjk", weights, standard, standard), hermitian=True)
        unexplained = values - np.einsum("brk,bk->br", columns, slopes)
        slopes[:, free] = (
            np.einsum("bjk,bk->bj", inverse, np.einsum("br,brk->bk", weights * unexplained, standard)) / sds
        )
        reach[:, free] = sds / np.sqrt(np.maximum(np.diagonal(inverse, axis1=1, axis2=2), 1))
    return RoughSlopes(slopes, reach, np.sqrt(np.sum(weights * values**2, axis=1)))


def slope_guides(rough: RoughSlopes, spread: Array) -> Guide:
    """The slopes' guides, given the residuals' `spread`. They go as value over covariate, so no unit matters."""
    whole = np.maximum(rough.scatter, spread)
    return Guide(rough.slopes, spread[:, None] / rough.reach, LOCATION_SPREADS * whole[:, None] / rough.reach)


def levels_without_failures(rows: Rows, regression: Covariates, fixed: Collection[str]) -> list[str]:
    """Each level of a factor, such as 'finish = rough', at which no unit of the first data set is known to fail."""
    events, found = np.hstack([rows.failed, rows.left_count, rows.interval_count])[0] > 0, []
    for column, places in regression.factor_places().items():
        if not any(regression.names[place] in fixed for place in places):
            # A level's column lies above its mean for the units at that level. The first level has no column.
            seen = rows.covariates[0][events][:, places] > 0
            has_failed = [not seen.any(axis=1).all(), *seen.any(axis=0)]
            found += [f"{column} = {level}" for level in regression.tested[column][~np.array(has_failed)]]
    return found


def edge_units(rows: Rows, on_logs: bool) -> Array:
    """The units that are the first failure at some slopes, of shape (data sets, edges, 1 + slopes).

    Each is its value, or the log of that, and then its covariates. Their number is padded to a power of two, so that
    new data seldom need new code; it is 0 if no data set has a failure.
    """
    values = _positions(np.hstack([rows.x, rows.left, rows.upper]), on_logs)
    failed = np.hstack([rows.failed, rows.left_count, rows.interval_count]) > 0
    points = np.concatenate([values[..., None], rows.covariates], axis=2)
    if not failed.any():
        return points[:, :0]
    no_bound = np.r_[1e300, np.zeros(points.shape[2] - 1)][None]
    edges = [_lower_hull(own[chosen]) if chosen.any() else no_bound for own, chosen in zip(points, failed, strict=True)]
    most = max(map(len, edges))
    if most > _MOST_EDGES:
        raise NotApplicableError(
            f"A free threshold with so many covariates can be bounded by {most:,} units, and the limit is "
            f"{_MOST_EDGES}. Use fewer covariates, fix the threshold, or choose a family without one."
        )
    size = max(1 << (most - 1).bit_length(), 4)
    padded = np.array([own[np.arange(size) % len(own)] for own in edges])
    # Rounding in the shift mustn't take the first failure below a threshold that lies at its bound.
    padded[..., 0] -= 1e-13 * (np.abs(padded[..., 0]).max(axis=1, keepdims=True) + on_logs)
    return padded


def _lower_hull(points: Array) -> Array:
    from scipy.spatial import ConvexHull

    points = points[np.argsort(points[:, 0])]
    points = points[np.unique(points[:, 1:], axis=0, return_index=True)[1]]
    if len(points) <= _FEW_EDGES or points.shape[1] > _MOST_HULL_DIMENSIONS:
        return points
    spans = np.ptp(points, axis=0)
    hull = ConvexHull((points - points.mean(axis=0)) / np.where(spans > 0, spans, 1), qhull_options="QJ")
    return points[np.unique(hull.simplices[hull.equations[:, 0] < 1e-6])]
