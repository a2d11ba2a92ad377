"""A model in words: its sides, its parameters and their priors."""

import numpy as np

from ssr_pymc.censoring.sample import Sample
from ssr_pymc.common.display import Card, Table
from ssr_pymc.families.external import CONSTANT
from ssr_pymc.families.names import legend
from ssr_pymc.model.design import Design
from ssr_pymc.model.problem import Problem
from ssr_pymc.model.sides import Sides


def describe_prior(problem: Problem, name: str) -> str:
    """The prior of a free parameter, in words."""
    design = problem.design
    slot = design.slots[list(design.priors).index(name)]
    parameter, text = design.parameter(slot), str(problem.priors()[name])
    if design.priors[name] is None:
        free = [other.name for other in problem.view("posterior").chart.follows(slot)]
        text += f" (default, moving with {' and '.join(free)})" if free else " (default)"
    elif design.has_default_prior(name):
        text += " (default)"
    if parameter.is_threshold and np.isfinite(bound := problem.bound(slot)[0]):
        moves = any(role in design.regressions for role in slot.roles)
        text += ", below the least residual" if moves else f", below {bound:.6g}"
    return text


def slope_notes(design: Design) -> list[str]:
    """What each regression's parameters mean."""
    return [
        f"A {design.roles[role]} slope is the change in {'the log of ' if design.families[role].positive else ''}the "
        "value for one unit of its term. The other parameters are those at the average of the tested terms."
        for role in design.regressions
    ]


def batch_notes(design: Design) -> list[str]:
    """What batches add to a model."""
    return [
        f"Each {design.roles[role]} batch moves {'the logs of ' * design.families[role].positive}its values by a "
        "normal effect, and `batch_share` is the effects' share of the variance. The other parameters are those "
        "within a batch."
        for role in design.batched
    ]


def model_card(sides: Sides, problem: Problem) -> Card:
    """What is shown for a model."""
    design = problem.design
    roles = [
        [role, family.name, side.describe()] if isinstance(side, Sample) else [role, repr(side), "known"]
        for (role, side), family in zip(sides.items(), design.families, strict=True)
    ]
    parameters = [[design.label(name), describe_prior(problem, name)] for name in design.priors]
    parameters += [[design.label(name), f"fixed at {value:.6g}"] for name, value in design.fixed_by_name.items()]
    fitted = dict.fromkeys(design.families[role] for role in design.fitted)
    notes = [f"{family.name}: {family.definition}" for family in fitted]
    known = dict.fromkeys(side.family for side in design.known if side is not None and side.family != CONSTANT)
    notes += [f"The known {family.name} has {legend(family)}." for family in known if family.parameters]
    notes += slope_notes(design)
    notes += batch_notes(design)
    if design.penalize_posterior:
        notes.append("The posterior is multiplied by each sample's (first failure - threshold).")
    tables = [Table(["role", "family", "data"], roles), Table(["parameter", "prior"], parameters)]
    return Card(f"A model of {design.system.quantity}.", tables, [*design.notes(), *notes])
