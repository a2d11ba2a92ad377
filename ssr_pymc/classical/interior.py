"""Thresholds whose likelihood is unbounded at the first failure, as the three-parameter Weibull's is.

The density where such a family's support starts is infinite for a shape below 1. The estimate is then the
local maximum away from the first failure, if there is one.
"""

import numpy as np

from ssr_pymc.common.validation import Array
from ssr_pymc.model.design import Design
from ssr_pymc.model.newton import Optimum, maximise
from ssr_pymc.model.search import Climb
from ssr_pymc.symbolic.row_sum import BoundSum

#: Distances below the first failure, in the threshold's steps, at which the profile likelihood is looked at.
_LADDER = np.geomspace(300, 1e-5, 36)
_AT_BOUND = 1e-3


def open_thresholds(design: Design) -> list[int]:
    """The positions of the free thresholds at which a family's density is 0 or infinite."""
    return [
        position
        for position in design.thresholds
        if not all(design.families[role].closed_support for role in design.slots[position].roles)
    ]


def at_pole(optimum: Optimum, positions: list[int]) -> Array:
    """For each search and each of these thresholds, whether it ran into the first failure without finding a peak."""
    return ~optimum.converged[:, None] & (optimum.point[:, positions] < _AT_BOUND)


def climb_inside(climb: Climb, objective: BoundSum, positions: list[int], start: Array, index: Array) -> Optimum:
    """`climb`; and where it finds no peak, climb again from any that it may have stepped over."""
    found = climb(start, index)
    lost = np.flatnonzero(~found.converged)
    # A sample with no peak even at a given threshold, such as one of identical values, has no profile to search.
    lost = lost[maximise(objective, start[lost], index[lost], _held(start[lost], positions)).converged]
    if len(lost):
        points, bracketed = _profile_peaks(objective, positions, start[lost], index[lost])
        lost = lost[bracketed]
    if len(lost):
        again = climb(points[bracketed], index[lost])
        found.replace(lost[again.converged], again, again.converged)
    # The pole is higher than any peak, and mustn't win a comparison of climbs.
    found.value[at_pole(found, positions).any(axis=1)] = -np.inf
    return found


def _held(points: Array, positions: list[int]) -> Array:
    held = np.zeros(points.shape, dtype=bool)
    held[:, positions] = True
    return held


def _profile_peaks(objective: BoundSum, positions: list[int], start: Array, index: Array) -> tuple[Array, Array]:
    """Points where each threshold's profile turns from rising to falling, and which data sets have them all."""
    held = _held(start, positions)
    point, peaks = start.copy(), np.full((len(start), len(positions)), np.nan)
    was_rising = np.zeros(peaks.shape, dtype=bool)
    for distance in _LADDER:
        point[:, positions] = distance
        rung = maximise(objective, point, index, held)
        point = np.where(rung.converged[:, None], rung.point, start)
        slope = objective(rung.point, index)[1][:, positions]
        peaks[was_rising & (slope > 0) & rung.converged[:, None] & np.isnan(peaks)] = distance
        was_rising = (slope < 0) & rung.converged[:, None]
    bracketed = ~np.isnan(peaks).any(axis=1)
    point = start.copy()
    point[:, positions] = np.nan_to_num(peaks, nan=1.0)
    return maximise(objective, point, index, held).point, bracketed
