"""The exact leave-one-out density of a unit that bounds a threshold.

Without the first failure, a threshold may lie above it. No draw from the full posterior does, so
reweighting those draws overrates the family, by any amount and with no warning from Pareto's k.
"""

from collections.abc import Mapping
from functools import reduce

import numpy as np

from ssr_pymc.bayes.importance import sample_weighted
from ssr_pymc.bayes.sampling import Trace
from ssr_pymc.censoring.rows import Rows
from ssr_pymc.censoring.sample import Sample
from ssr_pymc.common.validation import Array
from ssr_pymc.families.base import Guide, Outline
from ssr_pymc.families.moved import move_values
from ssr_pymc.model.design import Design
from ssr_pymc.model.problem import Problem

_POINTS, _LEAST_ESS = 8192, 200
#: A unit that is the least residual in no more than this share of the draws leaves reweighting nearly right.
_SELDOM, _SLOPE_DRAWS = 0.01, 400


def bounding_rows(problem: Problem, samples: Mapping[str, Sample], trace: Trace) -> list[tuple[str, int]]:
    """The role and row of each unit that alone bounds a free threshold, at least at some likely slopes."""
    design, found = problem.design, []
    step = max(trace.log_odds.size // _SLOPE_DRAWS, 1)
    links = [trace.links[slot.name].ravel()[::step, None] for slot in design.slots]
    for slot in (design.slots[position] for position in design.thresholds):
        own = [samples[design.roles[role]] for role in slot.roles]
        uppers = [_upper_residuals(design, role, sample, links) for role, sample in zip(slot.roles, own, strict=True)]
        bound = reduce(np.minimum, [upper.min(axis=1, keepdims=True) for upper in uppers])
        bounds = [(upper == bound) & np.isfinite(bound) for upper in uppers]
        alone = sum(is_bound @ sample.count for is_bound, sample in zip(bounds, own, strict=True)) == 1
        for role, is_bound in zip(slot.roles, bounds, strict=True):
            shares = np.mean(is_bound & np.reshape(alone, (-1, 1)), axis=0)
            found += [(design.roles[role], int(row)) for row in np.flatnonzero(shares > _SELDOM)]
    return found


def _upper_residuals(design: Design, role: int, sample: Sample, links: list[Array]) -> Array:
    """Each row's upper end, less its shift at each draw of the slopes."""
    if sample.regression is None:
        return sample.upper[None]
    shifts = design.shifts(role, links, sample.regression.matrix(sample.conditions))
    return np.atleast_2d(move_values(design.families[role], sample.upper, -shifts))


def refitted_log_density(full: Problem, role: str, sample: Sample, row: int, rng: np.random.Generator) -> float:
    """log p(unit | all the others), as a ratio of two marginal likelihoods; NaN if they can't be had."""
    position = full.design.roles.index(role)
    if sample.n == 1 or (sample.scheme and sample.scheme.units_per_point > 1) or full.design.penalize_posterior:
        return np.nan
    others = np.arange(len(sample.count)) != row
    columns = {name: column[others] for name, column in sample.row_columns().items() if column is not None}
    rest = Rows.from_bounds(sample.lower[others], sample.upper[others], sample.count[others], **columns)
    if not rest.events[0]:
        return np.nan
    reduced = Problem(full.design, [(full.rows | {position: rest}).get(one) for one in range(len(full.design.roles))])
    # The default priors come from the data's outline and rough slopes, and must stay as they are.
    guides = [f"{name}.{field}" for name in full.design.slopes[position] for field in Guide._fields]
    reduced.inputs.update(
        (f"{position}.{key}", full.inputs[f"{position}.{key}"]) for key in (*Outline._fields, *guides)
    )
    return _log_evidence(full, rng) - _log_evidence(reduced, rng)


def _log_evidence(problem: Problem, rng: np.random.Generator) -> float:
    """The log integral of likelihood × prior; NaN if importance sampling can't find it."""
    batch = sample_weighted(problem, _POINTS, rng)
    return float(batch.log_evidence[0]) if batch.ess[0] > _LEAST_ESS else np.nan
