"""What the checks need of samples in batches: their effects, their residuals, and each unit given its batch."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
from scipy.special import logsumexp

from ssr_pymc.bayes.sampling import Trace
from ssr_pymc.censoring.rows import Rows
from ssr_pymc.censoring.sample import Sample
from ssr_pymc.common.validation import Array
from ssr_pymc.errors import NotApplicableError
from ssr_pymc.interference.new_batch import within_spread
from ssr_pymc.model.batches import BatchedSample, recorded_positions, shrunk
from ssr_pymc.model.design import Design
from ssr_pymc.model.population import Population
from ssr_pymc.model.problem import Problem

_DRAWS_FOR_EFFECTS, _VALUES_AT_ONCE = 500, 2_000_000
#: In a smaller batch, one unit moves the effect too far for the nodes that were placed with it.
_FEWEST_TO_REWEIGH = 5


def mean_effects(problem: Problem, role: int, trace: Trace) -> Array:
    """The posterior mean of each batch's effect, which follows from the draws of the other parameters."""
    step = max(trace.log_odds.size // _DRAWS_FOR_EFFECTS, 1)
    links = [trace.links[slot.name].ravel()[::step] for slot in problem.design.slots]
    return problem.effects(role, links).moments()[0].mean(axis=0)


def levelled(problem: Problem, fitted: Sequence[Population]) -> Problem:
    """The data sets with each batch moved back by its rough effect, as a problem without batches.

    The effect is only as good as a mean, but a bootstrap that treats its own samples alike allows for that.
    """
    design, moved = problem.design, dict(problem.rows)
    if not design.batched:
        return problem
    for role in design.batched:
        rows, residuals, family = problem.rows[role], problem.residuals[role], design.families[role]
        cells = np.arange(len(rows))[:, None] * (int(rows.batch.max()) + 1)
        own, units = (cells + residuals.batch.astype(int)).ravel(), residuals.row_units
        positions = recorded_positions(family, residuals)
        positions = positions - np.average(positions, axis=1, weights=units, keepdims=True)
        sizes = np.bincount(own, units.ravel())
        apart = np.bincount(own, (units * positions).ravel()) / np.maximum(sizes, 1)
        effects = shrunk(apart, sizes, within_spread(fitted[role].baseline), fitted[role].batch_spread)[0]
        alike = replace(rows, batch=np.empty((1, 0)))
        moved[role] = alike.moved_back(effects[cells + rows.batch.astype(int)], family.positive)
    return Problem(design.without_batches(), [moved.get(role) for role in range(len(design.roles))])


def _in_pieces(design: Design, role: int, links: Sequence[Array], width: int) -> Iterator[tuple[Population, int]]:
    count = max(map(np.size, links))
    step = max(_VALUES_AT_ONCE // (25 * width), 1)
    for start in range(0, count, step):
        yield design.populations([link[start : start + step] for link in links])[role], min(step, count - start)


def batch_log_likelihood(design: Design, role: int, rows: Rows, links: Sequence[Array]) -> Array:
    """Each whole batch's log-likelihood at a vector of draws, of shape (draws, batches)."""
    batched = BatchedSample(design.families[role], rows)
    pieces = _in_pieces(design, role, links, batched.size)
    return np.vstack([batched.effects(*piece).log_likelihood for piece in pieces])


def unit_log_likelihood(design: Design, role: int, sample: Sample, links: Sequence[Array], rows: Array) -> Array:
    """The log-likelihood of one unit in each of `rows`, given the other units of its batch: shape (draws, rows)."""
    if sample.scheme and sample.scheme.units_per_point > 1:
        raise NotApplicableError("Ranked sets in batches can be left out only by whole batches: `leave_out='batches'`.")
    batch = sample.batch_places
    is_small = np.bincount(batch, sample.count)[batch[rows]] < _FEWEST_TO_REWEIGH
    # Without a batch's first failure, its effect may lie where none of the nodes do.
    anew = is_small | (design.families[role].threshold is not None)
    logs = np.empty((max(map(np.size, links)), len(rows)))
    for chosen, method in ((anew, _integrated_again), (~anew, _reweighted)):
        if chosen.any():
            logs[:, chosen] = method(design, role, sample, links, rows[chosen], batch)
    return logs


def _reweighted(design: Design, role: int, sample: Sample, links: Sequence[Array], rows: Array, batch: Array) -> Array:
    batched, found = BatchedSample(design.families[role], sample.rows), []
    columns = sample.row_columns()["covariates"]
    for population, count in _in_pieces(design, role, links, max(len(rows), batched.size)):
        effects, (known, slopes, _) = batched.effects(population, count), population.at_points(count)
        shifts = effects.values[..., batch[rows]] + (0.0 if columns is None else (slopes @ columns[rows].T)[:, None])
        weights = effects.log_weights[..., batch[rows]]
        with np.errstate(all="ignore"):
            without = weights - known[:, None, None].moved(shifts).log_rows(sample, rows)
            found.append(-logsumexp(np.where(np.isfinite(without), without, -np.inf), axis=1))
    return np.vstack(found)


def _integrated_again(
    design: Design, role: int, sample: Sample, links: Sequence[Array], rows: Array, batch: Array
) -> Array:
    """The ratio of two likelihoods: of each row's batch, and of a copy of it that lacks one unit of that row."""
    logs = batch_log_likelihood(design, role, sample.rows, links)[:, batch[rows]]
    copy, members = np.nonzero(batch[rows, None] == batch)
    count = sample.count[members] - (members == rows[copy])
    copy, members, count = copy[count > 0], members[count > 0], count[count > 0]
    if len(members):
        left, numbers = np.unique(copy, return_inverse=True)
        columns: dict[str, Any] = {name: one[members] for name, one in sample.row_columns().items() if one is not None}
        rest = Rows.from_bounds(sample.lower[members], sample.upper[members], count, **columns | {"batch": numbers})
        logs[:, left] -= batch_log_likelihood(design, role, rest, links)
    return logs
