"""A user's stresses and strength, read and checked against a design."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from ssr_pymc.censoring.sample import Sample, as_sample, is_censored_data
from ssr_pymc.common.validation import Array
from ssr_pymc.known import Known, as_known
from ssr_pymc.model.design import Design, role_names
from ssr_pymc.model.problem import Problem

#: Each role's sample or known distribution, by its name: the stresses, then "strength".
Sides = Mapping[str, Sample | Known]


def read_sides(stress: Any, strength: Any) -> dict[str, Sample | Known]:
    """The sides from the arguments of `StressStrength`."""
    stresses = list(stress) if _is_several(stress) else [stress]
    sides = {
        role: _read_side(role, given)
        for role, given in zip(role_names(len(stresses)), [*stresses, strength], strict=True)
    }
    if not samples_of(sides):
        raise ValueError("Neither the stress nor the strength is a sample. For known ones, use `ssr.reliability`.")
    return sides


def role_arguments(sides: Sides) -> dict[str, Any]:
    """`stress` and `strength`, as `StressStrength` takes them."""
    *stresses, strength = sides.values()
    return {"stress": stresses if len(stresses) > 1 else stresses[0], "strength": strength}


def samples_of(sides: Sides) -> dict[str, Sample]:
    """The sample of each role that has one."""
    return {role: side for role, side in sides.items() if isinstance(side, Sample)}


def checked_problem(sides: Sides, family: Any, **options: Any) -> Problem:
    """The problem of fitting `family` to the samples, with the `options` of `Design`, if the data suit it."""
    samples, regressions = samples_of(sides), {}
    for position, (role, side) in enumerate(sides.items()):
        if isinstance(side, Sample) and side.regression is not None:
            side.regression.check_estimable(side.rows.covariates[0], role)
            regressions[position] = side.regression
    batched = [position for position, (role, side) in enumerate(sides.items()) if _has_batches(role, side)]
    known = [side if isinstance(side, Known) else None for side in sides.values()]
    design = Design(known, family, regressions=regressions, batched=batched, **options)
    for position in design.fitted:
        _check_support(design, position, samples[design.roles[position]])
    problem = Problem(design, [side.rows if isinstance(side, Sample) else None for side in sides.values()])
    _check_threshold_priors(problem)
    return problem


def row_log_likelihood(
    design: Design, role: str, sample: Sample, links: Sequence[Any], rows: Any = slice(None)
) -> Array:
    """The log-likelihood of one unit in each of a sample's `rows`, along a new last axis of the `links`."""
    position, links = design.roles.index(role), [np.asarray(link)[..., None] for link in links]
    known = design.baselines(links)[position]
    if sample.regression is not None:
        known = known.moved(
            design.shifts(position, links, sample.regression.matrix(sample.distinct.take(rows).conditions))
        )
    return known.log_rows(sample, rows)


def row_log_likelihoods(design: Design, samples: Mapping[str, Sample], links: Sequence[Any]) -> dict[str, Array]:
    """`row_log_likelihood` of every row, by role."""
    return {role: row_log_likelihood(design, role, sample, links) for role, sample in samples.items()}


def _has_batches(role: str, side: Sample | Known) -> bool:
    batches = side.batches if isinstance(side, Sample) else []
    if len(batches) == 1:
        raise ValueError(
            f"The {role} sample has only one batch, {batches[0]!r}, which shows nothing of how batches differ. "
            "Test at least three; or leave out `batch`, and R is then for that batch alone."
        )
    return bool(batches)


def _check_support(design: Design, role: int, sample: Sample) -> None:
    name, family = design.roles[role], design.families[role]
    start = 0.0 if family.positive else -np.inf
    remedy = (
        "If that unit failed before anything could be measured, it is left-censored: give the least value that "
        "could have been, as in `<0.5` in a file or `Sample(values, left=[0.5])`. Otherwise check the data, or choose "
        "a family such as 'normal'."
    )
    closed = family.closed_support and family.threshold is None
    # A survivor, or an interval's lower end, may lie where the support starts, or below a threshold.
    outside = (sample.lower < start) & np.isfinite(sample.lower)
    is_moved = sample.covariates or sample.batches
    if family.threshold is not None and (role, family.threshold.name) in design.fixed and not is_moved:
        start, closed = design.fixed[role, family.threshold.name], family.closed_support
        remedy = f"Fix `{family.threshold.name}` at a lower value, or leave it free."
    too_low = (sample.upper < start) | ((sample.upper == start) & ~(closed & (sample.lower == sample.upper)))
    for value in np.r_[sample.upper[too_low], sample.lower[outside]][:1]:
        raise ValueError(
            f"The {name} sample has the value {value:g}, outside the support of {family.name}, which takes "
            f"values {'from' if closed else 'above'} {start:g}. {remedy}"
        )


def _check_threshold_priors(problem: Problem) -> None:
    design = problem.design
    for slot in (design.slots[position] for position in design.thresholds):
        bound = problem.bound(slot)[0]
        if design.limits(slot, with_prior=True)[0] >= bound:
            raise ValueError(
                f"The prior {design.priors[slot.name]} has no mass where the data need {slot.name}: "
                f"below {bound:g}, the first failure. Choose a prior that reaches lower."
            )


def _is_several(stress: Any) -> bool:
    return isinstance(stress, list | tuple) and any(
        isinstance(item, Sample | Known) or hasattr(item, "logsf") or is_censored_data(item) for item in stress
    )


def _read_side(role: str, given: Any) -> Sample | Known:
    known = as_known(role, given)
    if known is None:
        return as_sample(role, given)
    if known.shape:
        raise ValueError(f"The known {role} has array parameters. Give one number for each.")
    return known
