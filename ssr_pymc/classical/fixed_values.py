"""Whether the data contradict a model's fixed values, by a likelihood ratio."""

from collections.abc import Iterator, Sequence
from functools import partial

import numpy as np
from scipy import special

from ssr_pymc.classical.mle import estimate
from ssr_pymc.errors import NotApplicableError
from ssr_pymc.families.external import CONSTANT
from ssr_pymc.families.names import SECOND_NAMES, own_name
from ssr_pymc.known import Known
from ssr_pymc.model.design import Design, Slot
from ssr_pymc.model.newton import maximise
from ssr_pymc.model.problem import Problem
from ssr_pymc.model.search import search

#: The share of data sets in which right values would be doubted, were the samples large.
_FALSE_ALARMS = 5e-4
#: Of several fixed values, those this many standard errors from the data's are named.
_FAR, _STEP = 3.0, 1e-3


class _Peak:
    """The likelihood at the mode under the default priors. That exists even where the likelihood has no maximum."""

    def __init__(self, problem: Problem, design: Design) -> None:
        self.design, self.log_likelihood = design, 0.0
        self.links: dict[Slot, float] = {}
        self.errors: dict[Slot, float] = {}
        for part, slots in _parts(problem, design):
            view = part.view("posterior")
            objective = view.log_posterior(2)
            mode = search(part, objective, partial(maximise, objective), np.zeros(part.size))
            self.log_likelihood += float(view.objective(0)(mode.point)[0][0])
            points = mode.point + np.vstack([0 * mode.point, _STEP * mode.axes[0].T])
            for slot, (links,) in zip(slots, view.links(points[None]), strict=True):
                self.links[slot], self.errors[slot] = links[0], np.linalg.norm(links - links[0]) / _STEP


def _parts(problem: Problem, design: Design) -> Iterator[tuple[Problem, Sequence[Slot]]]:
    """Problems that make up the design, with its slots in each. Samples that are fitted apart share compiled code."""
    if design.fixed or design.shared or design.regressions or design.batched:
        yield Problem(design, [problem.rows.get(role) for role in range(len(design.roles))]), design.slots
        return
    for role, rows in problem.rows.items():
        alone = Design([Known(CONSTANT, value=1.0), None], design.families[role])
        yield Problem(alone, [None, rows]), [slot for slot in design.slots if slot.roles == (role,)]


def fixed_value_doubts(problem: Problem) -> list[str]:
    """A doubt, if a single data set fits far better with its fixed parameters set free."""
    design = problem.design
    if not design.fixed:
        return []
    try:
        free = _Peak(problem, design.with_default_priors(fixed=False))
    except NotApplicableError:
        # The model can be fitted only with these values fixed, so there is nothing to hold them against.
        return []
    held = estimate(problem).optimum.value[0]
    if not np.isfinite(held):
        held = _Peak(problem, design.with_default_priors(fixed=True)).log_likelihood
    freed = [slot for slot in free.design.slots if slot not in design.slots]
    fall = free.log_likelihood - held
    if not 2 * fall * _small_sample_factor(problem, freed) > special.chdtri(len(freed), _FALSE_ALARMS):
        return []

    with np.errstate(all="ignore"):
        distances = {slot: abs(_fixed_link(design, slot) - free.links[slot]) / free.errors[slot] for slot in freed}
    cutoff = min(_FAR, max(distances.values()))
    suspects = [slot for slot in freed if not distances[slot] < cutoff]
    faults = (
        f"{free.design.label(slot.name)} is fixed at {design.fixed_by_name[slot.name]:.6g}, but they put it near "
        f"{design.parameter(slot).value(free.links[slot]):.4g}"
        for slot in suspects
    )
    remedy = next(filter(None, (_other_meaning(design, free, slot) for slot in suspects)), "")
    return [
        f"The data contradict a fixed value: {'; '.join(faults)}. That costs {fall:.3g} in log-likelihood, so R can't "
        f"be trusted. {remedy}Check the value and its unit, or leave it free."
    ]


def _fixed_link(design: Design, slot: Slot) -> float:
    return design.fixed_links[slot.roles[0], slot.own_name]


def _small_sample_factor(problem: Problem, freed: list[Slot]) -> float:
    """m failures lie close together by chance with m - 1 degrees of freedom, but each adds to the ratio.

    A shape is allowed one more, for it is often fixed just because the failures are too few to show it.
    """
    factors = [1.0]
    for slot in freed:
        spent = 1 if problem.design.parameter(slot).anchor else 2
        counts = (problem.rows[role].failures[0] for role in slot.roles)
        factors += [max(count - spent, 0.5) / count for count in counts if count > 1]
    return min(factors)


def _other_meaning(design: Design, free: _Peak, slot: Slot) -> str:
    """A sentence, if a fixed value is more like the data's shape or scale than like the parameter that was named."""
    role, link = slot.roles[0], _fixed_link(design, slot)
    for second in SECOND_NAMES if design.parameter(slot).logged else ():
        other = design.slot(role, own_name(design.families[role], second))
        if other is not None and abs(link - free.links[other]) < abs(link - free.links[slot]):
            everywhere = all((one, slot.own_name) in design.fixed for one in design.fitted)
            key = second if everywhere or len(other.roles) > 1 else f"{design.roles[role]}_{second}"
            value = design.fixed[role, slot.own_name]
            return f"If you meant the {second}, give `fixed={{{key!r}: {value:.12g}}}` instead. "
    return ""
