"""The joint prior on its own: draws from it, and its density at a posterior's draws."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from scipy import stats

from ssr_pymc.common.validation import Array
from ssr_pymc.errors import NotApplicableError
from ssr_pymc.model.design import Slot
from ssr_pymc.model.objective import compiled_objective
from ssr_pymc.model.priors import Prior
from ssr_pymc.model.problem import Problem, View
from ssr_pymc.symbolic.arrays import Program
from ssr_pymc.symbolic.lowering import lower

_BATCH, _BATCHES = 50_000, 20


def scaled_log_prior(problem: Problem, links: Sequence[Array]) -> Array:
    """The part of the log prior that `prior_power` multiplies, at each of a vector of draws."""
    view, count = problem.about(links), len(links[0])
    forms = tuple(given.form if given else None for given in problem.design.priors.values())
    compiled = compiled_objective(view.chart.layout, 0, priors=forms)
    # Each draw anchors a chart of its own, and sits at that chart's origin.
    once, twice = (
        compiled.bind(count, {**view.inputs, "prior_power": power}, [])(np.zeros((count, problem.size)))[0]
        for power in (1.0, 2.0)
    )
    return twice - once


def draw_prior(problem: Problem, count: int, rng: np.random.Generator) -> list[Array]:
    """The links of `count` independent draws. A threshold stays below the first failure, as the model states."""
    design = problem.design
    for name, prior in design.priors.items():
        if prior is not None and not prior.proper:
            raise NotApplicableError(
                f"Draws from the priors need proper ones, and that of {name} is {prior}. Give it a proper prior, "
                "or leave it to the default."
            )
    links: dict[Slot, Array] = {}
    for slot in _in_order_of_need(problem):
        parameter, prior = design.parameter(slot), design.priors[slot.name]
        low, high = design.limits(slot, with_prior=True)
        high = min(high, problem.bound(slot)[0]) if parameter.is_threshold else high
        with np.errstate(divide="ignore"):
            limits = np.log([low, high]) if parameter.positive else np.array([low, high])
        if prior is None:
            view = problem.about([links.get(other, np.zeros(count)) for other in design.slots])
            mean, sd = _default_moments(view, slot)
            ends = [(limit - mean) / sd for limit in limits]
            positions = stats.truncnorm.rvs(*ends, mean, sd, size=count, random_state=rng)
        else:
            positions = _draw_given(prior, slot.name, parameter.positive, limits, count, rng)
        links[slot] = np.exp(positions) if parameter.positive and not parameter.logged else positions
    return [links[slot] for slot in design.slots]


def _in_order_of_need(problem: Problem) -> list[Slot]:
    """The free parameters, each after those that its default prior follows."""
    design, chart = problem.design, problem.view("posterior").chart

    def depth(slot: Slot) -> int:
        return 0 if design.priors[slot.name] else 1 + max(map(depth, chart.follows(slot)), default=0)

    return sorted(design.slots, key=depth)


def _default_moments(view: View, slot: Slot) -> list[Array]:
    origin = {f"{other.name}.coordinate": 0.0 for other in view.chart.layout.slots}
    return Program(lower(list(view.chart.default_prior(slot))))({**view.inputs, **origin})


def _draw_given(prior: Prior, name: str, on_logs: bool, limits: Array, count: int, rng: np.random.Generator) -> Array:
    """Draws from a user's prior that lie within the limits; both are logs if `on_logs`."""
    kept = np.empty(0)
    for batch in range(_BATCHES):
        drawn = _unrestricted(prior, on_logs, max(count, _BATCH) if batch else count, rng)
        kept = np.r_[kept, drawn[(drawn > limits[0]) & (drawn < limits[1])]]
        if len(kept) >= count:
            return kept[:count]
    raise NotApplicableError(
        f"The prior {prior} has too little mass where {name} can lie for draws to be taken from it. "
        "Check that it is in the data's unit."
    )


def _unrestricted(prior: Prior, on_logs: bool, count: int, rng: np.random.Generator) -> Array:
    for sign, arguments in ((1, prior.as_gamma()), (-1, prior.as_inverse_gamma())):
        if on_logs and arguments:
            # In logs, because half the draws of a vague Gamma(0.001, 0.001) are below the least float.
            return sign * (stats.loggamma.rvs(arguments[0], size=count, random_state=rng) - np.log(arguments[1]))
    import pymc as pm
    from pymc.distributions.shape_utils import change_dist_size

    values: Any = pm.draw(change_dist_size(prior.form.dist(*prior.arguments), (count,)), random_seed=rng)
    with np.errstate(divide="ignore", invalid="ignore"):
        return np.log(values) if on_logs else values
