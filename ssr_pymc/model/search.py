"""Finding the highest maximum, where one climb from the starting values may not."""

from collections.abc import Callable

import numpy as np

from ssr_pymc.common.validation import Array
from ssr_pymc.model.newton import Optimum
from ssr_pymc.model.problem import Problem
from ssr_pymc.symbolic.row_sum import BoundSum

#: Climbs from each start on the data set of the same place in the index.
Climb = Callable[[Array, Array], Optimum]

_SCOUTS = 256


def search(problem: Problem, objective: BoundSum, climb: Climb, start: Array) -> Optimum:
    """The best of several climbs for each data set, the first of them from the coordinates `start`."""
    design, everything = problem.design, np.arange(problem.count)
    best = climb(np.tile(start, (problem.count, 1)), everything)

    lost = np.flatnonzero(~best.converged)
    if len(lost) and problem.size:
        best.keep_better(lost, climb(_scout(objective, start, lost, design.thresholds), lost))
    for slot in design.slots:
        parameter = design.parameter(slot)
        moves = [{slot.own_name: -3.0}, {slot.own_name: 3.0}] if parameter.loose else []
        for move in [*moves, dict(parameter.further_start)] if parameter.further_start else moves:
            # Other loose parameters keep their best values, so that separate sides combine their best.
            restart = np.where([design.parameter(other).loose for other in design.slots], best.point, start)
            for position, other in enumerate(design.slots):
                if other.own_name in move and not set(other.roles).isdisjoint(slot.roles):
                    restart[:, position] = move[other.own_name]
            best.keep_better(everything, climb(restart, everything))
    return best


def _scout(objective: BoundSum, start: Array, index: Array, thresholds: list[int]) -> Array:
    """For each data set, the highest of a fixed scatter of points at every distance from `start`."""
    # The seed is fixed so that a fit depends on its data alone.
    scatter = np.random.default_rng(0).standard_normal((_SCOUTS, len(start))) * np.geomspace(0.5, 12, _SCOUTS)[:, None]
    scatter[:, thresholds] = 0
    points = start + scatter
    values, gradients, _ = objective(np.tile(points, (len(index), 1)), np.repeat(index, _SCOUTS))
    values = np.where(np.isfinite(values) & np.isfinite(gradients).all(axis=1), values, -np.inf)
    return points[values.reshape(len(index), _SCOUTS).argmax(axis=1)]
