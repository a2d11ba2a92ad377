"""Exact Bayes estimates for a whole batch at once, where each side is a known baseline to an unknown power.

Each power's posterior is one-dimensional, and an estimate needs only a short trapezoid rule over it. An interval
needs the whole density of R, which takes a hundred times as long.
"""

from collections.abc import Sequence

import numpy as np

from ssr_pymc.bayes.expectations import Tails
from ssr_pymc.bayes.laplace import approximate
from ssr_pymc.bayes.losses import Loss
from ssr_pymc.bayes.tails import parameter_tails, probability_tails
from ssr_pymc.common.quantities import from_log_odds
from ssr_pymc.common.validation import Array
from ssr_pymc.estimators.estimator import Request
from ssr_pymc.model.design import Design
from ssr_pymc.model.problem import Problem

#: The rule's points lie sinh(u) posterior sds from the mode. The log of a power has its long tail on the left.
_U = np.arange(-45, 28) / 8
#: A shorter and coarser rule, which must agree with the whole one this closely. The error falls
#: exponentially with the step, so the whole rule's is far smaller.
_COARSE, _TOLERANCE = slice(2, -2, 2), 1e-3


def has_short_rule(design: Design, request: Request) -> bool:
    """Whether `estimates` can serve a request; with several stresses, the joint rule would be too large."""
    is_power = design.families[-1].power is not None and not design.extras
    return (
        is_power
        and request.interval == "none"
        and not request.loss.needs_mle
        and (request.plug_in or len(design.slots) == 2)
    )


def estimates(problem: Problem, requests: Sequence[Request]) -> tuple[Array, Array]:
    """The estimates of R and their complements, of shape (requests, 2, data sets), and where they can be trusted."""
    laplace = approximate(problem)
    objective, index = laplace.view.log_posterior(0), np.repeat(np.arange(problem.count), len(_U))
    links, weights = [], []
    with np.errstate(all="ignore"):
        for position in range(problem.size):
            # The sides are independent, so a slice of the posterior is a marginal.
            points = np.repeat(laplace.mode[:, None], len(_U), axis=1)
            points[..., position] += np.linalg.norm(laplace.axes[:, position], axis=1)[:, None] * np.sinh(_U)
            logs = objective(points.reshape(-1, problem.size), index)[0].reshape(problem.count, -1)
            weights.append(np.exp(logs - laplace.optimum.value[:, None]) * np.cosh(_U))
            links.append(laplace.view.links(points)[position])
        fine, coarse = (
            _by_rule(problem, requests, [link[:, part] for link in links], [weight[:, part] for weight in weights])
            for part in (slice(None), _COARSE)
        )
        trusted = laplace.optimum.converged & np.all(np.abs(coarse / fine - 1) < _TOLERANCE, axis=(0, 1))
    return fine, trusted & _expectations_exist(problem, requests)


def _by_rule(problem: Problem, requests: Sequence[Request], links: list[Array], weights: list[Array]) -> Array:
    weights, rows = [weight / weight.sum(axis=1, keepdims=True) for weight in weights], []
    if not all(request.plug_in for request in requests):
        joint = problem.log_odds([links[0][:, :, None], links[1][:, None, :]]).reshape(problem.count, -1)
        joint_weights = (weights[0][:, :, None] * weights[1][:, None, :]).reshape(problem.count, -1)
        values, complements = from_log_odds(joint), from_log_odds(-joint)
    for request in requests:
        loss = request.loss
        if request.plug_in:
            powers = [loss.estimate(np.exp(link), weight) for link, weight in zip(links, weights, strict=True)]
            log_odds = problem.log_odds(list(map(np.log, powers)))
            rows.append([from_log_odds(log_odds), from_log_odds(-log_odds)])
        else:
            rows.append([loss.estimate(values, joint_weights), loss.complement(values, complements, joint_weights)])
    return np.array(rows)


def _expectations_exist(problem: Problem, requests: Sequence[Request]) -> Array:
    """Which data sets have every expectation that the losses need."""
    wanted: list[tuple[Loss, bool]] = [(request.loss, request.plug_in) for request in requests]

    def exist(item: int) -> bool:
        single = problem.take([item])
        of_powers = [parameter_tails(single, slot) for slot in single.design.slots]
        of_r = [probability_tails(single, 1)]
        return not any(loss.missing(tails) for loss, plug_in in wanted for tails in (of_powers if plug_in else of_r))

    # Only a rising exponential depends on the values; all else, on the number of failures.
    if any(plug_in and loss.missing(Tails(upward=0)) for loss, plug_in in wanted):
        return np.array(list(map(exist, range(problem.count))))
    failures = [rows.failures for rows in problem.rows.values()]
    _, first, kinds = np.unique(failures, axis=1, return_index=True, return_inverse=True)
    return np.array(list(map(exist, first)))[kinds.ravel()]
