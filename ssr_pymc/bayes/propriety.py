"""Checks that a posterior exists, and that its priors leave room for the data."""

from collections.abc import Mapping

import numpy as np

from ssr_pymc.bayes.laplace import Laplace
from ssr_pymc.classical.interior import open_thresholds
from ssr_pymc.classical.mle import estimate
from ssr_pymc.common.validation import Array
from ssr_pymc.errors import ImproperPosteriorError
from ssr_pymc.model.newton import maximise
from ssr_pymc.model.problem import Problem
from ssr_pymc.model.shares import BATCH_SHARE

_PROBES = np.array([15.0, 30.0])
#: Falls in log-likelihood, from its maximum to the posterior's mode, that earn a warning and a refusal.
_CONFLICT, _NO_ROOM = 15.0, 100.0
#: The same for default priors, which promise to be weak.
_DEFAULTS_MISS = 4.0


def improper_directions(laplace: Laplace) -> tuple[list[str | None], list[str | None]]:
    """For each data set, a parameter in which the posterior is improper, and one in which it may be.

    A parameter with an improper prior is held far out, and further still, with the others integrated
    out by Laplace's method. A proper posterior must fall between the two.
    """
    problem, peak = laplace.view.problem, laplace.optimum
    improper: list[str | None] = [None] * problem.count
    suspect = improper.copy()
    positions = [place for place, prior in enumerate(problem.design.priors.values()) if prior and not prior.proper]
    if not positions:
        return improper, suspect
    objective, everything = laplace.view.log_posterior(2), np.arange(problem.count)
    for position in positions:
        held = np.tile(np.arange(problem.size) == position, (problem.count, 1))
        for sign in (-1, 1):
            start = np.where(peak.converged[:, None], peak.point, 0.0)
            near, far = (maximise(objective, start + held * sign * reach, everything, held) for reach in _PROBES)
            settled = near.converged & far.converged
            with np.errstate(all="ignore"):
                volumes = [np.linalg.slogdet(probe.axes + np.diag(held[0]))[1] for probe in (near, far)]
                rise = far.value - near.value + np.where(settled, volumes[1] - volumes[0], 0)
            level = np.isfinite(rise) & (rise > -0.005)
            for item in np.flatnonzero(level & (settled | ~peak.converged)):
                improper[item] = improper[item] or problem.design.slots[position].name
            for item in np.flatnonzero(level & (far.value > peak.value)):
                suspect[item] = suspect[item] or problem.design.slots[position].name
    return improper, suspect


def check_proper(laplace: Laplace) -> list[str]:
    """Refuse a single data set's posterior if it doesn't exist, and return any doubts."""
    priors = laplace.view.problem.design.priors
    if not np.isfinite(laplace.optimum.value[0]):
        raise ValueError(
            "The priors have no mass where the data need it: the posterior is 0 at every value that was tried. "
            "Check that the priors and fixed values are in the data's unit, or use the default priors."
        )
    (improper,), (suspect,) = improper_directions(laplace)
    if improper:
        raise ImproperPosteriorError(
            f"The posterior is improper: with these data, it doesn't fall away as {improper} goes to a limit under "
            f"its prior {priors[improper]}. Give it a proper prior, or leave it to the default."
        )
    if suspect:
        return [
            f"The posterior may be improper: far from its peak it rises again in {suspect}, whose prior is "
            f"{priors[suspect]}. The results describe the peak alone. Give it a proper prior, or the default."
        ]
    return []


def check_poles(problem: Problem, links: Mapping[str, Array]) -> list[str]:
    """Doubt draws of a threshold that press against tied first failures, whose pole has no finite integral."""
    doubts = []
    for slot in (problem.design.slots[position] for position in open_thresholds(problem.design)):
        first, samples = problem.bound(slot)[0], [problem.rows[role] for role in slot.roles]
        tied = sum(rows.failed[rows.x == first].sum() for rows in samples)
        reach = max(rows.x.max(initial=first) for rows in samples) - first
        if tied > 1 and np.mean(first - links[slot.name] < 1e-8 * reach) > 1e-3:
            doubts.append(
                f"The posterior is improper: {tied:,.0f} failures are tied at the least value, {first:g}, and "
                f"{slot.name} is drawn into it. If the values were rounded, give them as intervals."
            )
    return doubts


def few_batches_doubts(problem: Problem) -> list[str]:
    """Doubt a single data set whose batches can't show how much they differ."""
    design, doubts = problem.design, []
    for role, (sample, *_) in problem.batched_samples.items():
        if design.slot(role, BATCH_SHARE.name) is None:
            continue
        # A covariate that is constant within batches takes up one of their differences.
        taken = sum(problem.inputs[f"{role}.{name}.within"][0] < 1e-9 for name in design.slopes[role])
        if sample.size == 2:
            fault, remedy = "has only two batches", "Test at least three"
        elif sample.size - taken <= 2:
            fault, remedy = "has covariates that take up the differences between its batches", "Test more batches"
        elif sample.units.max() == 1:
            fault, remedy = "has one unit in each batch", "Leave out `batch`"
        else:
            continue
        doubts.append(
            f"The {design.roles[role]} sample {fault}, so the prior on `batch_share` decides how much batches differ, "
            f"and the data hardly do. {remedy}, or give a prior that you can defend."
        )
    return doubts


def check_room(laplace: Laplace) -> list[str]:
    """Compare a single data set's posterior with its likelihood; refuse or doubt priors that the data contradict."""
    problem, design = laplace.view.problem, laplace.view.problem.design
    given = any(prior and prior.proper and not design.has_default_prior(name) for name, prior in design.priors.items())
    # The defaults are placed by the data, but may miss in a user's family, or where other parameters are held.
    may_miss = design.fixed or design.shared or any(family.guessed for family in design.families)
    if not given and not (may_miss and None in design.priors.values()):
        return []
    estimates = estimate(problem)
    if not estimates.found[0]:
        return []
    fall = estimates.optimum.value[0] - laplace.view.objective(0)(laplace.mode)[0][0]
    if fall < (_CONFLICT if given else _DEFAULTS_MISS) + problem.size:
        return []
    at_mode, wanted = laplace.view.links(laplace.mode), []
    for slot, best, reached in zip(design.slots, estimates.links, at_mode, strict=True):
        parameter, prior = design.parameter(slot), design.priors[slot.name]
        if design.has_default_prior(slot.name) and given:
            continue
        value = parameter.value(best[0])
        if prior and fall > _NO_ROOM and not prior.support[0] <= value <= prior.support[1]:
            raise ValueError(
                f"The prior {prior} has no mass where the data need {slot.name}: near {value:.4g}. "
                "Widen it, or check that it is in the data's unit."
            )
        wanted.append(f"{slot.name} near {value:.4g} rather than {parameter.value(reached[0]):.4g}")
    remedy = (
        "Check that they are in the data's unit, or use the default priors." if given else "Give priors of your own."
    )
    return [
        f"The {'' if given else 'default '}priors conflict with the data, which put {', '.join(wanted)}; "
        f"the log-likelihood falls by {fall:.0f}. " + remedy
    ]
