"""The exact leave-one-out density of a unit that bounds a threshold.

Without the first failure, a threshold may lie above it. No draw from the full posterior does, so
reweighting those draws overrates the family, by any amount and with no warning from Pareto's k.
"""

from collections.abc import Mapping

import numpy as np
from scipy import special, stats

from ssr_pymc.bayes.laplace import approximate
from ssr_pymc.censoring.rows import Rows
from ssr_pymc.censoring.sample import Sample
from ssr_pymc.families.base import Outline
from ssr_pymc.model.problem import Problem

_POINTS, _ROUNDS, _LEAST_ESS = 8000, 3, 200
_DEGREES = 4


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
    """The log integral of likelihood × prior, by importance sampling from a Student's t that adapts to it."""
    laplace = approximate(problem)
    objective, index = laplace.view.log_posterior(0), np.zeros(_POINTS, dtype=int)
    centre, axes = laplace.mode[0], laplace.axes[0]
    standard = stats.multivariate_t(np.zeros(problem.size), df=_DEGREES, seed=rng)
    for _ in range(_ROUNDS):
        steps = standard.rvs(_POINTS).reshape(_POINTS, -1)
        logs = objective(centre + steps @ axes.T, index)[0] - standard.logpdf(steps) + np.linalg.slogdet(axes)[1]
        logs = np.where(np.isfinite(logs), logs, -np.inf)
        if not np.isfinite(logs).any():
            return np.nan
        weights = special.softmax(logs)
        effective = 1 / np.sum(weights**2)
        if effective > 5 * problem.size:
            spread = np.atleast_2d(np.cov(steps.T, aweights=weights))
            centre, axes = centre + axes @ (weights @ steps), axes @ np.linalg.cholesky(spread)
    return float(special.logsumexp(logs) - np.log(_POINTS)) if effective > _LEAST_ESS else np.nan
