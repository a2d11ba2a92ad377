"""A batch of posteriors by importance sampling, read all at once."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ssr_pymc.bayes.answers import Answers
from ssr_pymc.bayes.expectations import Tails
from ssr_pymc.bayes.importance import WeightedBatch, needs_quadrature, sample_weighted
from ssr_pymc.bayes.sampling import Settings, Trace
from ssr_pymc.bayes.weighted import ParameterDraws, WeightedDraws
from ssr_pymc.common.limits import MAX_DRAWS, check_limit
from ssr_pymc.common.quantities import both_sides
from ssr_pymc.common.validation import Array, whole_number
from ssr_pymc.estimators.estimator import Request
from ssr_pymc.estimators.outcome import ESTIMATE, LIMITS, Outcome, Status, levels
from ssr_pymc.model.problem import Problem

_POINTS, _FEWEST_POINTS = 1024, 256
#: Where R is an integral, it is computed at one point in this many.
_THIN = 8
#: Weights that can't be trusted get a second try with this many times the points, which costs less than chains.
_MORE = 4


def completed(request: Request) -> Request:
    """A request for importance sampling, checked. Its `draws` are the points of each data set."""
    for name in ("tune", "chains"):
        if getattr(request, name) is not None:
            raise ValueError(f"`{name}` means nothing for importance sampling, which runs no chains. Leave it out.")
    points = _POINTS if request.draws is None else whole_number("draws", request.draws, _FEWEST_POINTS)
    check_limit("draws", points, MAX_DRAWS, "Use fewer.")
    if points & (points - 1):
        raise ValueError(
            f"For importance sampling `draws` must be a power of two, but is {points}. Use {2 ** points.bit_length()}."
        )
    return replace(request, draws=points)


def law_limits(law: WeightedDraws, kind: str, prob: float) -> tuple[Array, Array]:
    """The rows `LIMITS` of R and of 1 - R, for a batch of posteriors of R's log odds."""
    ends = law.inverse_cdf(levels(prob))
    if kind == "hpd":
        ends[:, :2] = law.hpd_log_odds(prob)
    return both_sides(ends.T)


def weighted_outcomes(
    problem: Problem, requests: Sequence[Request], prob: float, rng: np.random.Generator
) -> tuple[list[Outcome], Array]:
    """Each request's outcome, and the data sets for which those can be trusted."""
    points = requests[0].draws or _POINTS
    outcomes, trusted = _attempt(problem, requests, prob, points, rng)
    again = np.flatnonzero(~trusted)
    if len(again):
        found, trusted[again] = _attempt(problem.take(again), requests, prob, _MORE * points, rng)
        for outcome, part in zip(outcomes, found, strict=True):
            outcome.put(again, part)
    return outcomes, trusted


def _attempt(
    problem: Problem, requests: Sequence[Request], prob: float, points: int, rng: np.random.Generator
) -> tuple[list[Outcome], Array]:
    # Points that are spread evenly over R say no more of a parameter than as many random draws.
    thin = needs_quadrature(problem.design) and not any(request.plug_in for request in requests)
    batch = sample_weighted(problem, points, rng, keep=points // _THIN if thin else None, rare_mean=True)
    trusted, limits = batch.trusted.copy(), {}
    if not all(request.plug_in and request.interval == "none" for request in requests):
        trusted &= ~np.isnan(batch.log_odds).any(axis=1)
    for kind in {request.interval for request in requests} - {"none"}:
        limits[kind] = law_limits(batch.law, kind, prob)
    outcomes = [Outcome.blank(problem.count) for _ in requests]
    for request, outcome in zip(requests, outcomes, strict=True):
        outcome.set(ESTIMATE, *(_plug_in(batch, request) if request.plug_in else batch.estimate(request.loss)))
        if request.interval in limits:
            outcome.set(LIMITS, *limits[request.interval])
    _judge_expectations(batch, requests, outcomes, np.flatnonzero(trusted))
    return outcomes, trusted


def _plug_in(batch: WeightedBatch, request: Request) -> tuple[Array, Array]:
    design, links = batch.problem.design, []
    with np.errstate(all="ignore"):
        for place, (slot, drawn) in enumerate(zip(design.slots, batch.links, strict=True)):
            parameter, loss = design.parameter(slot), batch.targets.aim(request.loss, place)
            links.append(parameter.link(loss.estimate(parameter.value(drawn), batch.weights)))
    return both_sides(design.log_odds(links))


def _judge_expectations(
    batch: WeightedBatch, requests: Sequence[Request], outcomes: list[Outcome], items: Array
) -> None:
    """Mark the estimates that don't exist, or may not, as a user's own posterior would."""
    # Of a probability, only the inverse powers can fail to exist.
    risky = [pair for pair in zip(requests, outcomes, strict=True) if pair[0].plug_in or pair[0].loss.missing(Tails(0))]
    names, nothing = [slot.name for slot in batch.problem.design.slots], np.empty((0, 0))
    for item in items if risky else ():
        links = {name: link[item] for name, link in zip(names, batch.links, strict=True)}
        log_odds = nothing if all(request.plug_in for request, _ in risky) else batch.log_odds[item]
        draws = ParameterDraws(links, log_odds, batch.weights[item], nothing)
        trace = Trace({}, nothing, {}, Settings("importance", 0, 0, 0, 0), weighted=draws)
        posterior = Answers(batch.problem.take([item]), trace)
        for request, outcome in risky:
            values, doubts = posterior.under_loss(request.loss, request.plug_in)
            if doubts:
                outcome.status[item] = Status.UNDEFINED if np.isnan(values).any() else Status.DOUBTFUL
