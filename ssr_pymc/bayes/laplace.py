"""The posterior's mode and shape, from which the samplers start and take their axes."""

from dataclasses import dataclass
from functools import partial

import numpy as np

from ssr_pymc.common.validation import Array
from ssr_pymc.errors import NotApplicableError
from ssr_pymc.model.kinks import over_kinks
from ssr_pymc.model.newton import Optimum, maximise
from ssr_pymc.model.problem import Problem, View
from ssr_pymc.model.search import search

#: The longest axis, in coordinates of order one. A flat direction at the mode says little about the bulk.
_LONGEST_AXIS = 10.0
#: A power of the priors under which they outweigh the data.
_DOMINANT = 1000.0


@dataclass(frozen=True)
class Laplace:
    """A normal approximation to each data set's posterior: mode + axes @ standard normal."""

    view: View
    optimum: Optimum
    axes: Array
    prior_power: float

    @property
    def mode(self) -> Array:
        """The highest point that was found, in the view's coordinates."""
        return self.optimum.point


def approximate(problem: Problem, prior_power: float = 1.0) -> Laplace:
    """The normal approximation of each posterior; still a fair start where Newton's method stalls on a corner."""
    if not problem.size:
        raise NotApplicableError(
            "Every parameter is fixed, so there is no posterior. Free one, or take R from the MLE fit."
        )
    view = problem.view("posterior")
    objective = view.log_posterior(2, prior_power)
    optimum = search(
        problem, objective, over_kinks(view, objective, partial(maximise, objective)), np.zeros(problem.size)
    )
    _leave_poles(view, optimum, prior_power)
    design = problem.design
    given = [prior for name, prior in design.priors.items() if prior and not design.has_default_prior(name)]
    if given and all(prior.proper for prior in given):
        # Priors that conflict with the data make a second peak, which no climb from the data's side finds.
        everything = np.arange(problem.count)
        near_priors = maximise(view.log_posterior(2, _DOMINANT * prior_power), optimum.point, everything)
        optimum.keep_better(everything, maximise(objective, near_priors.point, everything))
    directions, lengths, _ = np.linalg.svd(optimum.axes)
    return Laplace(view, optimum, directions * np.minimum(lengths, _LONGEST_AXIS)[:, None, :], prior_power)


def _leave_poles(view: View, optimum: Optimum, prior_power: float) -> None:
    """Take the searches that ran into a pole back to where the mass is.

    Each slope lets one more unit lie on a threshold, where the density may be infinite. Such a pole holds no mass: the
    room around it shrinks by one more power of the threshold's gap for each slope, and allowing for that removes it.
    """
    problem, design, lost = view.problem, view.problem.design, np.flatnonzero(~optimum.converged)
    slopes = [len(design.slopes[role]) for role in problem.edges if not design.families[role].closed_support]
    if not slopes or not len(lost):
        return
    penalty = max(slopes) + design.penalize_posterior
    objective = view.objective(2, prior=True, penalty=penalty, prior_power=prior_power)
    found = over_kinks(view, objective, partial(maximise, objective))(np.zeros((len(lost), problem.size)), lost)
    found.value[:] = view.log_posterior(2, prior_power)(found.point, lost)[0]
    optimum.replace(lost, found, np.full(len(lost), True))


def refit(points: Array, axes: Array) -> tuple[Array, Array]:
    """The centre and axes of each data set's draws, shrunk towards the normal approximation's `axes`."""
    centre = points.mean(axis=1)
    weight = 3 * points.shape[2]
    rows = np.concatenate([points - centre[:, None], np.sqrt(weight) * np.swapaxes(axes, 1, 2)], axis=1)
    return centre, np.swapaxes(np.linalg.qr(rows, mode="r"), 1, 2) / np.sqrt(points.shape[1] + weight)
