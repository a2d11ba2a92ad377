"""A stress-strength model as an ordinary PyMC model, whose numbers are all `pm.Data`."""

from collections.abc import Hashable, Mapping
from copy import copy
from functools import partial, reduce
from typing import Any

import numpy as np
import pymc as pm
import pytensor.tensor as pt
from pytensor.raise_op import Assert

from ssr_pymc.common.validation import Array
from ssr_pymc.families.base import ClosedForm
from ssr_pymc.interference.reliability import closed_form_of
from ssr_pymc.model.design import Design, Slot
from ssr_pymc.model.objective import EVENT_COLUMNS, ROW_KINDS, rows_by_kind
from ssr_pymc.model.problem import Problem
from ssr_pymc.model.shares import BATCH_SHARE
from ssr_pymc.pymc_blocks.distributions import distribution_class
from ssr_pymc.pymc_blocks.guided import add_guided
from ssr_pymc.pymc_blocks.hierarchy import add_effects, batch_guides
from ssr_pymc.pymc_blocks.placing import Placing, placing_for
from ssr_pymc.pymc_blocks.potential import Block, Blocks, censored_likelihood
from ssr_pymc.symbolic.array_op import ArrayOp
from ssr_pymc.symbolic.stable import Tensor, log


def _moving(problem: Problem) -> tuple[Slot, ...]:
    """The parameters whose default priors move with others."""
    design, chart = problem.design, problem.view("posterior").chart
    return tuple(slot for slot in design.slots if design.priors[slot.name] is None and chart.follows(slot))


def _placing(problem: Problem) -> Placing:
    return placing_for(problem.view("posterior").chart.layout, _moving(problem))


def model_data(problem: Problem, centre: Array, steps: Array, reusable: bool = False) -> dict[str, Array]:
    """The value of each `pm.Data`. PyMC samples each of the chart's coordinates less its `centre`, in its `steps`.

    If `reusable`, empty batches make up a power of two, so that another number of them seldom needs new code.
    """
    design, priors = problem.design, problem.priors()
    data = {"guides": np.r_[_placing(problem).numbers(problem.view("posterior").inputs), centre, steps]}
    data.update((f"{design.roles[role]}_{name}", np.array(value)) for (role, name), value in design.fixed.items())
    for slot in design.slots:
        if priors[slot.name].arguments and slot not in _moving(problem):
            data[f"{slot.name}_hyperparameters"] = np.array(priors[slot.name].arguments)
    for role, rows in problem.rows.items():
        for kind, columns in rows_by_kind(rows).items():
            data.update((f"{design.roles[role]}_{kind}_{name}", column[0]) for name, column in columns.items())
    for role in design.batched:
        size = max(1 << (problem.batched_samples[role][0].size - 1).bit_length(), 8) if reusable else None
        links = [link[0] for link in problem.view("posterior").links(centre[None])]
        data.update(
            (f"{design.roles[role]}_{name}", one) for name, one in batch_guides(problem, role, links, size).items()
        )
    kinds = {name: np.int64 if name.endswith("_batch") else float for name in data}
    return {name: np.array(value, dtype=kinds[name], order="C") for name, value in data.items()}


def structure_of(problem: Problem, data: Mapping[str, Array]) -> Hashable:
    """All that decides the model's formulas: two problems that agree in this differ only in their `model_data`."""
    design, layout = problem.design, problem.view("posterior").chart.layout
    priors = tuple(prior and (prior.form, prior.proper) for prior in design.priors.values())
    families = tuple(design.families[role] for role in design.fitted)
    names = tuple((name, value.shape if name.endswith("_batch_guides") else None) for name, value in data.items())
    return families, layout.slots, layout.limits, layout.slopes, priors, design.penalize_posterior, names


class _Variables:
    """A problem's variables in the current PyMC model. A free parameter is added to it when first needed."""

    def __init__(self, problem: Problem, data: Mapping[str, Array]) -> None:
        self.problem, self.design = problem, problem.design
        self.data = {name: pm.Data(name, value) for name, value in data.items()}
        self._placing, self._priors = _placing(problem), problem.priors()
        self._free: dict[Slot, Tensor] = {}

    def value(self, role: int, name: str) -> Tensor:
        """A role's parameter, free or fixed."""
        slot = self.design.slot(role, name)
        return self.data[f"{self.design.roles[role]}_{name}"] if slot is None else self.free(slot)

    def free(self, slot: Slot) -> Tensor:
        """A free parameter's random variable."""
        if slot not in self._free:
            guides, size, place = self.data["guides"], self.problem.size, self.design.slots.index(slot)
            line = self._placing.line(slot, guides, self._look_up)
            centre, step = guides[place - 2 * size], guides[place - size]
            line = line._replace(origin=line.origin + line.step * centre, step=line.step * step)
            self._free[slot] = self._with_prior(slot, partial(add_guided, slot.name, line=line))
        return self._free[slot]

    def _look_up(self, kind: str, slot: Slot) -> Tensor:
        if kind == "value":
            return self.free(slot)
        roles = [role for role in slot.roles if role not in self.design.batched]
        events = [event for role in roles for event in self.first_events(role)]
        return reduce(pt.minimum, events) if events else self._placing.standing_bound(slot, self.data["guides"])

    def _with_prior(self, slot: Slot, add: Any) -> Tensor:
        if slot in _moving(self.problem):
            moments = self._placing.moving_prior(slot, self.data["guides"], self._look_up)
            return add((pm.LogNormal if self.design.parameter(slot).positive else pm.Normal).dist(*moments))
        prior = self._priors[slot.name]
        arguments = [self.data[f"{slot.name}_hyperparameters"][place] for place in range(len(prior.arguments))]
        if prior.proper:
            return add(prior.form.dist(*arguments).owner.clone().default_output())
        variable = add(pm.Flat.dist())
        if arguments:
            pm.Potential(f"{slot.name}_prior", prior.form.log_density(variable, *arguments))
        return variable

    def of_family(self, role: int) -> list[Tensor]:
        """A role's values of its family's own parameters."""
        return [self.value(role, name) for name in self.design.families[role].names]

    def blocks(self, role: int) -> Blocks:
        """A role's rows, each moved by its covariates."""
        blocks = Blocks()
        for kind, columns in rows_by_kind(self.problem.rows[role]).items():
            own = {name: self.data[f"{self.design.roles[role]}_{kind}_{name}"] for name in columns}
            slopes = enumerate(self.design.slopes[role], 1)
            shifts = [self.value(role, name) * own[str(place)] for place, name in slopes]
            blocks[kind] = Block([own[name] for name in ROW_KINDS[kind][0]], shift=sum(shifts) if shifts else None)
        return blocks

    def residuals(self, role: int) -> dict[str, Tensor]:
        """For each kind of row that has failures, the values by which they had, less the covariates' shift."""
        found, positive = {}, self.design.families[role].positive
        for kind, block in self.blocks(role).items():
            if kind in EVENT_COLUMNS:
                values = block.columns[EVENT_COLUMNS[kind]]
                if block.shift is not None:
                    values = values * pt.exp(-block.shift) if positive else values - block.shift
                found[kind] = values
        return found

    def first_events(self, role: int) -> list[Tensor]:
        """The least residual in each kind of row that has failures."""
        return [values.min() for values in self.residuals(role).values()]

    def in_batches(self, role: int) -> Blocks:
        """A role's rows, each moved by its covariates and by its batch's effect, which is added to the model."""
        name, blocks = self.design.roles[role], self.blocks(role)
        batch = {kind: self.data[f"{name}_{kind}_batch"] for kind in blocks}
        effects = add_effects(
            name,
            self.design.families[role],
            self.of_family(role),
            self.value(role, BATCH_SHARE.name),
            [self.value(role, slope) for slope in self.design.slopes[role]],
            self.data,
            [(values, batch[kind]) for kind, values in self.residuals(role).items()],
        )
        for kind, block in blocks.items():
            own = effects[batch[kind]]
            blocks[kind] = block._replace(shift=own if block.shift is None else block.shift + own)
        return blocks

    def add_likelihood(self, role: int) -> None:
        """Add a role's sample to the model."""
        design, parameters = self.design, self.of_family(role)
        name, family = design.roles[role], design.families[role]
        blocks = self.in_batches(role) if role in design.batched else self.blocks(role)
        censored_likelihood(f"{name}_likelihood", distribution_class(family).dist(*parameters), blocks)
        is_penalized = design.penalize_posterior and family.threshold and design.slot(role, family.threshold.name)
        if is_penalized and (events := self.first_events(role)):
            pm.Potential(f"{name}_penalty", pt.log(reduce(pt.minimum, events) - family.support_start(parameters)))


def _log_odds_of_links(design: Design, *links: Array) -> Array:
    """R's log odds from the links of the free parameters and then the fixed ones, which `pm.set_data` may change."""
    changed, free = copy(design), len(design.slots)
    changed.fixed_links = design.fixed_links | dict(zip(design.fixed, links[free:], strict=True))
    return changed.log_odds(links[:free])


def _closed_form(variables: _Variables, form: ClosedForm) -> Tensor:
    sides = []
    for role, (family, known) in enumerate(zip(variables.design.families, variables.design.known, strict=True)):
        values = known.parameters if known else dict(zip(family.names, variables.of_family(role), strict=True))
        sides.append({name: pt.as_tensor(value, dtype="float64") for name, value in values.items()})
    *stresses, strength = sides
    odds = form.log_odds(stresses, strength)
    # `pm.set_data` can part two fixed values that the formula takes to be equal.
    tests = [
        pt.eq(own[name], strength[name]) for own in stresses for name in form.equal if own[name] is not strength[name]
    ]
    message = f"This formula for R needs the same {' and '.join(form.equal)} on every side. Build a new model."
    return Assert(message)(odds, *tests) if tests else odds


def _log_odds(variables: _Variables) -> Tensor:
    design = variables.design
    if not design.extras and (form := closed_form_of(design.families, design.is_equal)):
        return _closed_form(variables, form)
    links = []
    for role, name in [*((slot.roles[0], slot.own_name) for slot in design.slots), *design.fixed]:
        value = variables.value(role, name)
        links.append(log(value) if design.parameter_in(role, name).logged else value)
    return ArrayOp("log_odds", partial(_log_odds_of_links, design))(*links)


def build_pymc_model(problem: Problem, data: Mapping[str, Array], with_reliability: bool = True) -> pm.Model:
    """The priors as random variables, a Potential for each sample, and R and 1 - R as Deterministics."""
    with pm.Model(model=None) as model:
        variables = _Variables(problem, data)
        for slot in problem.design.slots:
            variables.free(slot)
        for role in problem.design.fitted:
            variables.add_likelihood(role)
        if with_reliability:
            odds = _log_odds(variables)
            pm.Deterministic("R", pt.sigmoid(odds))
            pm.Deterministic("failure_probability", pt.sigmoid(-odds))
    return model
