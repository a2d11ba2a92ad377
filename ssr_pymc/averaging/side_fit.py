"""Scoring and drawing one side under one family, for a batch of samples. Nothing else in an average sees the data."""

from dataclasses import dataclass, field, replace

import numpy as np

from ssr_pymc.averaging.usual_families import are_positive
from ssr_pymc.bayes.diagnostics import Diagnostics
from ssr_pymc.bayes.importance import sample_weighted
from ssr_pymc.bayes.laplace import approximate
from ssr_pymc.bayes.precise import REPEATS
from ssr_pymc.bayes.sampling import Settings, sample_trace
from ssr_pymc.classical.mle import estimate
from ssr_pymc.common.validation import Array
from ssr_pymc.model.problem import Problem


@dataclass(frozen=True)
class SideFit:
    """One family's score for each sample, and its weighted points, of shape (samples, points)."""

    #: The highest log-likelihood, less the number of parameters: -AIC / 2. It is -inf where there is no posterior.
    score: Array
    #: With the slots along a first axis.
    links: Array
    #: Each sample's add up to 1.
    weights: Array
    pareto_k: Array
    #: By sample: the diagnostics of the chains, if those drew it; or the reason why nothing could.
    chains: dict[int, Diagnostics] = field(default_factory=dict)
    faults: dict[int, str] = field(default_factory=dict)


def _score(problem: Problem) -> Array:
    """Priors of different families aren't comparable, so they have no part in it unless the likelihood has no peak."""
    estimates = estimate(problem)
    highest, lost = estimates.optimum.value.copy(), np.flatnonzero(~estimates.found)
    if len(lost):
        laplace = approximate(problem.take(lost))
        highest[lost] = laplace.view.objective(0)(laplace.mode)[0]
    return np.where(np.isfinite(highest), highest - problem.size, -np.inf)


def fit_side(problem: Problem, wanted: Array, uniforms: Array, settings: Settings, rng: np.random.Generator) -> SideFit:
    """Score and draw every sample of a problem with one fitted side.

    Parameters
    ----------
    problem : Problem
    wanted : array of bool
        The samples to fit. The others get no score.
    uniforms : array
        Points of the unit cube, with a column for each slot. The draws come in their order.
    settings : Settings
        With any sampler but "importance", chains draw every sample. Otherwise only those that it can't follow.
    rng : numpy.random.Generator
    """
    count, points = problem.count, len(uniforms)
    links, weights = np.zeros((problem.size, count, points)), np.full((count, points), 1 / points)
    fit, family = SideFit(np.full(count, -np.inf), links, weights, np.full(count, np.nan)), problem.design.families[-1]
    pending = wanted & (are_positive(problem.rows[1], family.closed_support) | (not family.positive))
    for group in problem.groups():
        if len(index := group[pending[group]]):
            fit.score[index] = _score(problem.take(index))
    pending &= np.isfinite(fit.score)
    if settings.sampler == "importance" and pending.any():
        batch = sample_weighted(problem.take(np.flatnonzero(pending)), uniforms, rng)
        done, trusted = np.flatnonzero(pending)[batch.trusted], batch.trusted
        links[:, done], weights[done] = np.array(batch.links)[:, trusted], batch.weights[trusted]
        fit.pareto_k[done], pending[done] = batch.pareto_k[trusted], False
    if settings.sampler == "importance":
        # NUTS is the surer for a user's one sample, and Metropolis needs no process of its own in a study.
        settings = replace(settings, sampler="nuts" if count == 1 else "metropolis")
    for item in np.flatnonzero(pending).tolist():
        _run_chains(problem, item, replace(settings, random_seed=int(rng.integers(2**32))), fit, rng)
    return fit


def _run_chains(problem: Problem, item: int, settings: Settings, fit: SideFit, rng: np.random.Generator) -> None:
    try:
        trace = sample_trace(problem.take([item]), settings)
    except ValueError as error:
        fit.score[item], fit.faults[item] = -np.inf, str(error)
        return
    assert trace.diagnostics is not None
    # A stretch of a chain stands for a run, so that the runs' spread is still the Monte Carlo error.
    run = np.arange(fit.weights.shape[1]) * REPEATS // fit.weights.shape[1]
    places = ((run + rng.random(len(run))) * trace.log_odds.size / REPEATS).astype(int)
    fit.links[:, item], fit.chains[item] = [link.ravel()[places] for link in trace.links.values()], trace.diagnostics
