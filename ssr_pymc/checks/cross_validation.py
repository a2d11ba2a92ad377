"""Leave-one-out cross-validation. Equal units are worked once, and a few rows at a time, to bound the memory."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
import xarray as xr
from scipy.special import logsumexp

from ssr_pymc.bayes import weighted
from ssr_pymc.bayes.mixing import convergence
from ssr_pymc.bayes.sampling import Trace
from ssr_pymc.censoring.sample import Sample
from ssr_pymc.checks.groups import drawn_log_likelihood, points_of, unit_coordinates
from ssr_pymc.checks.interpolation import interpolated_scores, long_runs
from ssr_pymc.checks.refit import bounding_rows, refitted_log_density
from ssr_pymc.checks.within_batches import batch_log_likelihood
from ssr_pymc.common.compat import loo_result, pointwise_loo, with_note
from ssr_pymc.common.display import counted
from ssr_pymc.common.limits import check_limit
from ssr_pymc.common.progress import progress_bar
from ssr_pymc.common.validation import Array, generator
from ssr_pymc.contracts import ModelPosterior
from ssr_pymc.errors import NotApplicableError, unknown, warn
from ssr_pymc.model.design import Design
from ssr_pymc.model.problem import Problem

#: ArviZ's result holds a few numbers for each unit.
MAX_LOO_UNITS = 10_000_000
_VALUES_AT_ONCE, _LEAST_DRAWS = 1_000_000, 100
#: More rows × draws than this can take long enough for a progress bar.
_LONG_RUN = 10_000_000
_LEFT_OUT = ("units", "batches")
_UNITS_LEFT_OUT = "Units are left out, not batches: each is predicted with the help of the rest of its own batch."


@dataclass(frozen=True)
class RowScores:
    """For one unit of each distinct row, role after role: its log density when left out, and when left in."""

    left_out: Array
    left_in: Array
    pareto_k: Array
    count: Array
    good_k: float
    doubts: list[str]


def _standards(trace: Trace) -> tuple[float, float]:
    """The draws' relative efficiency, and the Pareto k up to which so many can be trusted."""
    draws = trace.log_odds.size
    if draws < _LEAST_DRAWS:
        raise ValueError(f"LOO needs at least {_LEAST_DRAWS} draws, but this posterior has {draws}. Sample more.")
    efficiency = float(np.nanmean([convergence(links)[1] for links in trace.links.values()])) / draws
    return efficiency, min(1 - 1 / math.log10(draws), 0.7)


def left_out_note(design: Design) -> str:
    """What leaving out units means for a model with batches; nothing for any other."""
    return _UNITS_LEFT_OUT if design.batched else ""


def row_scores(
    problem: Problem,
    samples: Mapping[str, Sample],
    trace: Trace,
    diagnose_all: bool = True,
    progressbar: bool = False,
    smooth: bool = True,
) -> RowScores:
    """Score every row. Without `diagnose_all`, rows whose weights are nearly equal skip the smoothing and get k = 0.

    Without `smooth`, no weights are smoothed, which spares importing ArviZ.
    """
    draws = trace.log_odds.size
    efficiency, good_k = _standards(trace)
    count = np.concatenate([points_of(sample)[1] for sample in samples.values()])
    step, scores, done = max(_VALUES_AT_ONCE // draws, 1), {}, 0

    def score(role: str, points: Array, rows: Array) -> Array:
        pieces = np.split(points[rows], range(step, len(rows), step))
        drawn = (drawn_log_likelihood(problem.design, role, samples[role], trace, piece) for piece in pieces)
        return np.hstack([_score(log_likelihood, efficiency, diagnose_all, smooth) for log_likelihood in drawn])

    with progress_bar("Leaving out each unit", progressbar and len(count) * draws > _LONG_RUN) as progress:
        for role, sample in samples.items():
            points, family = points_of(sample)[0], problem.design.families[problem.design.roles.index(role)]
            own = scores[role] = np.full((3, len(points)), np.nan)
            for rows, positions in (
                long_runs(sample, family.positive) if points.shape[1] == 1 and not sample.batches else ()
            ):
                own[:, rows] = interpolated_scores(partial(score, role, points), rows, positions, good_k)
            waiting = np.flatnonzero(np.isnan(own[0]))
            done += len(points) - len(waiting)
            for start in range(0, len(waiting), step):
                rows = waiting[start : start + step]
                own[:, rows], done = score(role, points, rows), done + len(rows)
                if progress:
                    progress(done / len(count))
    doubts, rng = [], generator(trace.settings.random_seed)
    for role, row in bounding_rows(problem, samples, trace):
        exact = refitted_log_density(problem, role, samples[role], row, rng)
        if math.isnan(exact):
            doubt = (
                f"LOO overrates this model: the first {role} failure bounds a threshold, and the model couldn't be "
                "fitted without it."
            )
            doubts += [] if doubt in doubts else [doubt]
        else:
            scores[role][[0, 2], row] = exact, 0.0
    left_out, left_in, pareto_k = np.hstack(list(scores.values()))
    if heavy := int(count[~(pareto_k <= good_k)].sum()):
        doubts.append(
            f"LOO is unreliable for {counted(heavy, 'unit')} with a Pareto k above {good_k:.2f}: the fit leans "
            "heavily on such a unit. Check it, or try another family."
        )
    return RowScores(left_out, left_in, pareto_k, count, good_k, doubts)


def _score(log_likelihood: Array, efficiency: float, diagnose_all: bool, smooth: bool = True) -> Array:
    pooled = log_likelihood.reshape(-1, log_likelihood.shape[-1])
    left_out, left_in = (sign * logsumexp(sign * pooled, axis=0, b=1 / len(pooled)) for sign in (-1, 1))
    # Weights that are bounded need no smoothing, and a tail of equal ones can't be given a Pareto fit.
    heaviest = np.partition(pooled, len(pooled) // 20, axis=0)[: len(pooled) // 20]
    uneven = (np.ptp(heaviest, axis=0) > 1e-10) & (diagnose_all | (np.ptp(pooled, axis=0) > 1))
    pareto_k = np.zeros(len(left_out))
    if uneven.any() and smooth:
        left_out[uneven], pareto_k[uneven] = pointwise_loo(log_likelihood[..., uneven], efficiency)
    elif uneven.any():
        pareto_k[uneven] = weighted.pareto_k(np.exp(pooled.min(axis=0) - pooled).T[uneven])
    return np.array([left_out, left_in, pareto_k])


def _loo_of_batches(posterior: ModelPosterior) -> Any:
    model, trace, design = posterior.model, posterior.trace, posterior.model.design
    if not design.batched:
        raise NotApplicableError("No sample has batches to leave out. Read one with `batch=`, or leave out units.")
    (efficiency, good_k), links = _standards(trace), [trace.links[slot.name].ravel() for slot in design.slots]
    logs = [batch_log_likelihood(design, role, model.problem.rows[role], links) for role in design.batched]
    left_out, left_in, pareto_k = _score(np.hstack(logs).reshape(*trace.log_odds.shape, -1), efficiency, True)
    if heavy := int(np.sum(~(pareto_k <= good_k))):
        warn(
            f"LOO is unreliable for {heavy} of {len(pareto_k)} batches, whose Pareto k is above {good_k:.2f}: the fit "
            "leans heavily on each of so few. Leave out units instead."
        )
    roles, names = np.array([(role, name) for role, one in model.samples.items() for name in one.batches], object).T
    coordinates = {"batch": np.arange(len(names)), "role": ("batch", roles), "name": ("batch", names)}
    elpd, k = (
        xr.DataArray(one, coordinates, "batch", name)
        for name, one in (("batches", left_out), ("pareto_shape", pareto_k))
    )
    note = "Whole batches are left out: each is predicted as a new one. Only samples in batches are scored."
    return with_note(loo_result(elpd, k, float(np.sum(left_in - left_out)), trace.log_odds.size, good_k), note)


def loo(posterior: ModelPosterior, progressbar: bool = True, leave_out: str = "units") -> Any:
    """ArviZ's `ELPDData`, pointwise, with one point per unit or ranked set; or per batch."""
    if leave_out not in _LEFT_OUT:
        raise unknown("value of `leave_out`", leave_out, _LEFT_OUT)
    if leave_out == "batches":
        return _loo_of_batches(posterior)
    units = sum(sample.n for sample in posterior.model.samples.values())
    check_limit(
        "units for pointwise LOO", units, MAX_LOO_UNITS, "`ssr.compare_families` gives the total for any number."
    )
    model = posterior.model
    scores = row_scores(model.problem, model.samples, posterior.trace, progressbar=progressbar)
    coordinates = unit_coordinates(model)
    for doubt in scores.doubts:
        warn(doubt)
    elpd, pareto_k = (
        xr.DataArray(np.repeat(values, scores.count), coordinates, "unit", name)
        for name, values in (("units", scores.left_out), ("pareto_shape", scores.pareto_k))
    )
    effective_parameters = float(scores.count @ (scores.left_in - scores.left_out))
    result = loo_result(elpd, pareto_k, effective_parameters, posterior.trace.log_odds.size, scores.good_k)
    return with_note(result, left_out_note(model.design))
