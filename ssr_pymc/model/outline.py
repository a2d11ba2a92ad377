"""A rough sketch of each sample in a batch, from which families derive starting values and default priors."""

import numpy as np

from ssr_pymc.censoring.rows import Rows, unrepeated
from ssr_pymc.common.validation import Array
from ssr_pymc.families.base import Outline

#: The relative spread that is assumed where the data show none: a Weibull shape of 4.
_ASSUMED_SPREAD = 0.25


def _as_points(rows: Rows) -> tuple[Array, Array, Array, Array]:
    """Every row as one sorted point: (x, units that failed there, all units there, weight in the sketch)."""
    if rows.right_censored_only:
        # Counts that every sample shares are worked on once.
        failed = unrepeated(rows.failed)
        return rows.x, failed, failed + unrepeated(rows.survived), failed
    # An interval stands as two points, so that its width counts as spread.
    quarter, half = (rows.upper - rows.lower) / 4, rows.interval_count / 2
    x = np.hstack([rows.left, rows.x, rows.lower + quarter, rows.upper - quarter])
    failed = np.hstack([rows.left_count, rows.failed, half, half])
    units = np.hstack([rows.left_count, rows.failed + rows.survived, half, half])
    # A left-censored unit failed somewhere lower, so it has a say only where nothing better is known.
    weight = np.hstack([np.minimum(rows.left_count, 1) / 100, rows.failed, half, half])
    order = np.argsort(x, axis=1, kind="stable")
    x, failed, units, weight = (np.take_along_axis(column, order, axis=1) for column in (x, failed, units, weight))
    return x, failed, units, weight


def _moments(values: Array, shares: Array) -> tuple[Array, Array]:
    values, shares = np.broadcast_arrays(values, shares)
    mean = np.einsum("ij,ij->i", values, shares)
    deviations = values - mean[:, None]
    return mean, np.sqrt(np.einsum("ij,ij,ij->i", deviations, deviations, shares))


def _entering_later(rows: Rows, x: Array) -> Array:
    """The units that come under observation only at or beyond each sorted x."""
    order = np.argsort(np.hstack([x, rows.floor]), axis=1, kind="stable")
    entering = np.take_along_axis(np.hstack([np.zeros_like(x), rows.row_units]), order, axis=1)
    return np.cumsum(entering[:, ::-1], axis=1)[:, ::-1][order < x.shape[1]].reshape(x.shape)


def _levels(rows: Rows, x: Array, failed: Array, at_risk: Array) -> Array:
    """The log cumulative hazard at each point."""
    if rows.floor.size:
        # Late entry can leave one unit at risk, whose failure would end Kaplan and Meier's curve.
        hazard = failed / np.maximum(at_risk - _entering_later(rows, x), np.maximum(failed, 0.5))
        return np.log(np.maximum(np.cumsum(hazard, axis=1) - hazard / 2, 1e-15))
    hazard = failed / np.maximum(at_risk, 0.5)
    before = np.ones_like(hazard)
    np.cumprod(1 - hazard[:, :-1], axis=1, out=before[:, 1:])
    return np.log(-np.log(np.clip(before * (1 - hazard / 2), 1e-300, 1 - 1e-15)))


def sketch(rows: Rows, on_logs: bool) -> Outline:
    """The outline of each sample, from its Kaplan-Meier positions on a Weibull plot."""
    x, failed, units, weight = _as_points(rows)
    with np.errstate(all="ignore"):
        if on_logs and x[:, 0].min() <= 0:
            weight, x = weight * (x > 0), np.where(x > 0, x, np.where(x[:, -1:] > 0, x[:, -1:], 1.0))
        y = np.log(x) if on_logs else x
        at_risk = np.cumsum(units[:, ::-1], axis=1)[:, ::-1]
        levels = _levels(rows, x, failed, at_risk)

        # A scheme's last rows may count no unit.
        last = np.count_nonzero(at_risk, axis=1) - 1
        total, events, top = weight.sum(axis=1), failed.sum(axis=1), y[np.arange(len(y)), last]
        shares = weight / total[:, None]
        (centre, scatter), (level, level_scatter) = _moments(y, shares), _moments(levels, shares)
        # With no failure, the distribution is placed at the classical 95% limit: three failures expected.
        centre, level = np.where(total > 0, centre, top), np.where(total > 0, level, np.log(3 / at_risk[:, 0]))
        size = 1.0 if on_logs else np.where(centre == 0, 1.0, np.abs(centre))
        varied = (scatter > 1e-13 * np.maximum(size, np.abs(centre))) & (level_scatter > 1e-9)
        spread = np.where(varied, scatter / level_scatter, _ASSUMED_SPREAD * size)
        # The line must also let the highest units, failed or not, last as long as they did.
        at_top = units[np.arange(len(units)), last]
        highest = np.log(np.minimum(events / np.maximum(at_top, 1), np.log(at_risk[:, 0]) + 3))
        spread = np.maximum(spread, (top - centre) / np.maximum(highest - level, 1.0))
    tied = np.where(varied | (top - centre > 1e-13 * size + 1e-13 * np.abs(centre)), 0, rows.failures)
    return Outline(*np.broadcast_arrays(centre, spread, level, events, tied))
