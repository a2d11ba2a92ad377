"""Units that aren't alike, made so by a fit: moved to one condition, or freed of their truncation."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from ssr_pymc.censoring.rows import Rows
from ssr_pymc.censoring.sample import Sample
from ssr_pymc.checks.within_batches import mean_effects
from ssr_pymc.common.validation import Array
from ssr_pymc.contracts import Model, ModelPosterior
from ssr_pymc.families.base import Family
from ssr_pymc.families.moved import move_values
from ssr_pymc.known import Known
from ssr_pymc.model.population import Population, hazard_between, log_tails

#: It stands for the endless hazard of a value at its ceiling.
_LARGEST_HAZARD = 700.0


def typical_links(posterior: ModelPosterior) -> list[float]:
    """The posterior median of each free parameter's link."""
    return [float(np.median(posterior.trace.links[slot.name])) for slot in posterior.model.design.slots]


def _moved(sample: Sample, family: Family, shifts: Array) -> Sample:
    lower, upper, floor, ceiling = (
        None if column is None else move_values(family, column, shifts)
        for column in (sample.lower, sample.upper, sample.truncated_below, sample.truncated_above)
    )
    moved = Sample.from_bounds(
        lower, upper, sample.count, truncated_below=floor, truncated_above=ceiling, batch=sample.batch
    )
    return moved.named(sample.label, sample.source)


def in_average_batch(posterior: ModelPosterior, role: int, sample: Sample) -> Sample:
    """A role's sample, with each batch moved back by its posterior mean effect."""
    effects = mean_effects(posterior.model.problem, role, posterior.trace)
    return _moved(sample, posterior.model.design.families[role], -effects[sample.batch_places])


def sides_at(model: Model, links: Sequence[Any]) -> dict[str, Sample | Known]:
    """The model's sides, with each unit moved by the slopes in `links` to the condition in service."""
    design, sides = model.design, dict(model.sides)
    for position, regression in design.regressions.items():
        role = design.roles[position]
        sample = model.samples[role]
        shifts = design.shifts(position, links, regression.row_at(design.at) - regression.matrix(sample.conditions))
        sides[role] = _moved(sample, design.families[position], shifts)
    return sides


def sides_in_service(posterior: ModelPosterior) -> dict[str, Sample | Known]:
    """`sides_at` the posterior's median slopes."""
    return sides_at(posterior.model, typical_links(posterior))


def like_units(rows: Rows, fitted: Population) -> tuple[Rows, Known]:
    """Residuals that all follow one distribution if the fit is right, and that distribution."""
    rows = fitted.residuals(rows)
    if not rows.is_truncated:
        return rows, fitted.baseline
    known = fitted.baseline[:, None] if fitted.baseline.shape else fitted.baseline
    one_sided = rows.right_censored_only and not (rows.ceiling.size and (rows.floor.size or rows.survived.any()))
    # A unit's own hazard forgets how old it was at entry, and so misses most wrong families.
    return (_by_exposure if one_sided else _by_own_hazard)(rows, known), Known("exponential", lam=1.0)


def _by_exposure(rows: Rows, known: Known) -> Rows:
    """Each failure's place in the fitted hazard that all the units met, along which failures should come evenly."""
    # Truncation above is late entry, seen from the other end.
    tail, limits = (0, rows.ceiling) if rows.ceiling.size else (1, rows.floor)
    points, units = rows.x.shape[1], rows.failed + rows.survived
    hazards = np.minimum(-log_tails(known, np.hstack([rows.x, limits[:, :points]]))[tail], _LARGEST_HAZARD)
    order = np.argsort(hazards, axis=1)
    at_risk = np.cumsum(np.take_along_axis(np.hstack([-units, units]), order, axis=1), axis=1)[:, :-1]
    met = np.zeros_like(hazards)
    np.put_along_axis(met, order[:, 1:], np.cumsum(at_risk * np.diff(np.sort(hazards, axis=1)), axis=1), axis=1)
    with np.errstate(divide="ignore"):
        places = -np.log1p(-met[:, :points] / np.maximum(met.max(axis=1, keepdims=True), 1e-300))
    # The survivors have no part in it, but a sample that has nothing else mustn't be left empty.
    survived = rows.survived * (rows.failures == 0)[:, None]
    return Rows(np.minimum(places, _LARGEST_HAZARD), rows.failed, survived).in_order()


def _by_own_hazard(rows: Rows, known: Known) -> Rows:
    """Each unit's cumulative hazard inside its own limits, after Cox and Snell."""
    points, lefts = rows.x.shape[1], rows.x.shape[1] + rows.left.shape[1]
    places = {"x": np.s_[:points], "left": np.s_[points:lefts], "lower": np.s_[lefts:], "upper": np.s_[lefts:]}
    columns: dict[str, Any] = {"floor": np.empty((1, 0)), "ceiling": np.empty((1, 0))}
    for name, place in places.items():
        hazards = hazard_between(known, getattr(rows, name), *(end[:, place] for end in rows.window))
        columns[name] = np.minimum(hazards, _LARGEST_HAZARD)
    return replace(rows, **columns).in_order()


def untruncated(sample: Sample, fitted: Known) -> Sample:
    """Each unit at the quantile of the whole `fitted` distribution that it has within its own truncation."""
    lower, upper, count = _by_own_hazard(sample.rows, fitted).bounds()
    ends = (np.where(np.isinf(end), end, fitted.inverse_hazard(np.maximum(end, 0))) for end in (lower, upper))
    lower, upper = ends
    # A unit that is censored or fails just where it enters would lie at minus infinity, and says nothing.
    kept = np.isfinite(lower) | np.isfinite(upper)
    return Sample.from_bounds(lower[kept], upper[kept], count[kept], label=sample.label)
