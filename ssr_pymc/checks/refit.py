"""The exact leave-one-out density of a unit that bounds a threshold.

Without the first failure, a threshold may lie above it. No draw from the full posterior does, so
reweighting those draws overrates the family, by any amount and with no warning from Pareto's k.
"""

from collections.abc import Mapping

import numpy as np

from ssr_pymc.bayes.importance import sample_weighted
from ssr_pymc.censoring.rows import Rows
from ssr_pymc.censoring.sample import Sample
from ssr_pymc.families.base import Outline
from ssr_pymc.model.problem import Problem

_POINTS, _LEAST_ESS = 8192, 200


def bounding_rows(problem: Problem, samples: Mapping[str, Sample]) -> list[tuple[str, int]]:
    """The role and row of each unit that alone bounds a free threshold."""
    design, found = problem.design, []
    for slot in (design.slots[position] for position in design.thresholds):
        bound = problem.bound(slot)[0]
        roles = [design.roles[role] for role in slot.roles]
        rows = [(role, int(row)) for role in roles for row in np.flatnonzero(samples[role].upper == bound)]
        if np.isfinite(bound) and sum(samples[role].count[row] for role, row in rows) == 1:
            found += rows
    return found


def refitted_log_density(full: Problem, role: str, sample: Sample, row: int, rng: np.random.Generator) -> float:
    """log p(unit | all the others), as a ratio of two marginal likelihoods; NaN if they can't be had."""
    position = full.design.roles.index(role)
    if (
        sample.n == 1
        or sample.extras
        or (sample.scheme and sample.scheme.units_per_point > 1)
        or full.design.penalize_posterior
    ):
        return np.nan
    rest = Rows.from_bounds(*(np.delete(column, row) for column in (sample.lower, sample.upper, sample.count)))
    if not rest.events[0]:
        return np.nan
    reduced = Problem(full.design, [(full.rows | {position: rest}).get(one) for one in range(len(full.design.roles))])
    # The default priors come from the data's outline, and must stay as they are.
    reduced.inputs.update((f"{position}.{field}", full.inputs[f"{position}.{field}"]) for field in Outline._fields)
    return _log_evidence(full, rng) - _log_evidence(reduced, rng)


def _log_evidence(problem: Problem, rng: np.random.Generator) -> float:
    """The log integral of likelihood × prior; NaN if importance sampling can't find it."""
    batch = sample_weighted(problem, _POINTS, rng)
    return float(batch.log_evidence[0]) if batch.ess[0] > _LEAST_ESS else np.nan
