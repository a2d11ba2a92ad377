"""A stress-strength model as an ordinary PyMC model."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pymc as pm
import pytensor.tensor as pt
from pymc.logprob.transforms import Transform

from ssr_pymc.bayes.laplace import approximate
from ssr_pymc.bayes.propriety import check_proper
from ssr_pymc.contracts import Model
from ssr_pymc.interference.reliability import closed_form_of, log_odds
from ssr_pymc.known import Known
from ssr_pymc.model.chart import Chart
from ssr_pymc.model.design import Design, Slot
from ssr_pymc.model.priors import Prior
from ssr_pymc.model.problem import View
from ssr_pymc.pymc_blocks.potential import log_likelihood
from ssr_pymc.symbolic.array_op import ArrayOp
from ssr_pymc.symbolic.stable import Tensor, log


class Centred(Transform):
    """Maps a parameter's limits to the whole line, in steps that suit the posterior.

    PyMC jitters each start by up to 1 on this scale; on a plain log scale that strands chains on cliffs.
    With `follows`, the origin moves with the prior's mean, the first parameter of the variable.
    """

    name = "centred"

    def __init__(self, low: float, high: float, step: float = 1.0, follows: bool = False) -> None:
        self.low, self.high, self.step, self.follows = low, high, step, follows

    def _origin(self, inputs: Sequence[Tensor]) -> Tensor:
        return inputs[2] if self.follows else 0.0

    def unbounded(self, value: Any, log: Any = np.log) -> Any:
        """The value on the whole line, before it is scaled."""
        if np.isinf(self.low) and np.isinf(self.high):
            return value
        return (log(value - self.low) if np.isfinite(self.low) else 0) - (
            log(self.high - value) if np.isfinite(self.high) else 0
        )

    def forward(self, value: Tensor, *inputs: Tensor) -> Tensor:
        return (self.unbounded(value, pt.log) - self._origin(inputs)) / self.step

    def backward(self, value: Tensor, *inputs: Tensor) -> Tensor:
        y = value * self.step + self._origin(inputs)
        if np.isfinite(self.high):
            return self.high - (pt.exp(-y) if np.isinf(self.low) else (self.high - self.low) * pt.sigmoid(-y))
        return y if np.isinf(self.low) else self.low + pt.exp(y) if self.low else pt.exp(y)

    def log_jac_det(self, value: Tensor, *inputs: Tensor) -> Tensor:
        y = value * self.step + self._origin(inputs)
        if np.isfinite(self.low) and np.isfinite(self.high):
            slope = np.log(self.high - self.low) - pt.softplus(y) - pt.softplus(-y)
        else:
            slope = y if np.isfinite(self.low) else -y if np.isfinite(self.high) else pt.zeros_like(y)
        return slope + np.log(self.step)


class _ModelChart(Chart):
    """A chart whose inputs are this model's numbers, and whose parameters are its random variables."""

    def __init__(self, view: View, variables: dict[Slot, Tensor]) -> None:
        super().__init__(view.chart.layout)
        self._numbers, self._variables = view.inputs, variables

    def input(self, name: str) -> Tensor:
        return pt.constant(np.ravel(self._numbers[name])[0], dtype="float64")

    def value(self, role: int, name: str, at_start: bool = False) -> Tensor:
        found = [variable for slot, variable in self._variables.items() if slot.own_name == name and role in slot.roles]
        return found[0] if found and not at_start else super().value(role, name, at_start=True)


def _add_parameter(name: str, prior: Prior, **options: Any) -> Tensor:
    if prior.proper:
        model = pm.modelcontext(None)
        return model.register_rv(prior.form.dist(*prior.arguments).owner.clone().default_output(), name, **options)
    variable = pm.Flat(name, **options)
    if prior.arguments:
        pm.Potential(f"{name}_prior", prior.form.log_density(variable, *prior.arguments))
    return variable


def _log_odds(design: Design, values: list[list[Tensor]]) -> Tensor:
    form = closed_form_of(design.families, design.is_equal)
    if form is not None and design.system.is_plain:
        *stresses, strength = (
            dict(zip(family.names, own, strict=True)) for family, own in zip(design.families, values, strict=True)
        )
        return form.log_odds(stresses, strength)
    families = design.families

    def by_quadrature(*links: Any) -> Any:
        remaining = iter(links)
        *stresses, strength = (Known.from_links(family, [next(remaining) for _ in family.names]) for family in families)
        return log_odds(stresses, strength, design.system)

    pairs = [
        pair for family, own in zip(families, values, strict=True) for pair in zip(family.parameters, own, strict=True)
    ]
    return ArrayOp("log_odds", by_quadrature)(
        *(log(value) if parameter.logged else value for parameter, value in pairs)
    )


def build_pymc_model(model: Model) -> pm.Model:
    """The priors as random variables, a Potential for each sample, and R and 1 - R as Deterministics."""
    design, problem, priors = model.design, model.problem, model.priors
    laplace = approximate(problem)
    check_proper(laplace)
    points = laplace.mode + np.vstack([np.zeros(problem.size), laplace.axes[0].T / 100])
    nearby = dict(zip(design.slots, laplace.view.links(points[None]), strict=True))
    variables: dict[Slot, Tensor] = {}
    chart = _ModelChart(laplace.view, variables)

    with pm.Model() as pymc_model:
        for slot in sorted(design.slots, key=lambda slot: len(chart.follows(slot))):
            parameter, (low, high) = design.parameter(slot), design.limits(slot, with_prior=True)
            values = parameter.value(nearby[slot][0])
            follows = bool(chart.follows(slot)) and design.priors[slot.name] is None
            transform = Centred(
                low, min(high, problem.bound(slot)[0]) if parameter.is_threshold else high, 1.0, follows
            )
            # A coordinate that moves with the prior's mean is the chart's own, up to its width.
            line = points[:, design.slots.index(slot)] if follows else transform.unbounded(values)
            transform.step = float(min(100 * np.linalg.norm(line[1:] - line[0]), np.inf if np.isinf(low) else 1.0)) / 2
            options = {"default_transform": transform, "initval": values[0]}
            if follows:
                variables[slot] = (pm.LogNormal if parameter.positive else pm.Normal)(
                    slot.name, *chart.default_prior(slot), **options
                )
            else:
                variables[slot] = _add_parameter(slot.name, priors[slot.name], **options)

        by_role = [[chart.value(role, name) for name in family.names] for role, family in enumerate(design.families)]
        for role in design.fitted:
            name, family = design.roles[role], design.families[role]
            pm.Potential(f"{name}_likelihood", log_likelihood(family.formulas(*by_role[role]), model.samples[name]))
            bound = problem.rows[role].first_event[0]
            if (
                design.penalize_posterior
                and family.threshold
                and design.slot(role, family.threshold.name)
                and bound < np.inf
            ):
                pm.Potential(f"{name}_penalty", pt.log(bound - family.support_start(by_role[role])))
        odds = _log_odds(design, by_role)
        pm.Deterministic("R", pt.sigmoid(odds))
        pm.Deterministic("failure_probability", pt.sigmoid(-odds))
    return pymc_model
