"""Posteriors that need no sampling."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import reduce

import numpy as np
from scipy.special import logsumexp

from ssr_pymc.bayes.laplace import approximate
from ssr_pymc.bayes.laws import Density
from ssr_pymc.bayes.propriety import check_proper
from ssr_pymc.bayes.shifted import conjugate_sides, log_odds_density
from ssr_pymc.common.validation import Array
from ssr_pymc.errors import ImproperPosteriorError, NotApplicableError
from ssr_pymc.model.powers import common_power
from ssr_pymc.model.problem import Problem

_METHOD = "An exact posterior"


@dataclass(frozen=True)
class Exact:
    """The exact posterior of R's log odds, each parameter's (values, weights), and a source of independent draws."""

    log_odds: Density
    marginals: dict[str, tuple[Array, Array]]
    draw: Callable[[np.random.Generator, tuple[int, ...]], dict[str, Array]]


def exact_posterior(problem: Problem) -> Exact:
    """The exact posterior of a single data set, or why it has none."""
    problem.design.require_plain(_METHOD)
    family = problem.design.families[-1]
    if family.excess_scale:
        return _shifted_exponential(problem)
    if family.power is None:
        raise NotApplicableError(
            f"{_METHOD} needs the family exponential or shifted_exponential, burr12 with b fixed, or gep with "
            "lam and theta fixed."
        )
    return _powers(problem)


@dataclass(frozen=True)
class _JointDraws:
    """Draws from independent parts; a class, so that a posterior can be sent to another process."""

    parts: tuple[Callable[[np.random.Generator, tuple[int, ...]], dict[str, Array]], ...]

    def __call__(self, rng: np.random.Generator, size: tuple[int, ...]) -> dict[str, Array]:
        return {name: links for part in self.parts for name, links in part(rng, size).items()}


@dataclass(frozen=True)
class _InverseDraws:
    name: str
    law: Density

    def __call__(self, rng: np.random.Generator, size: tuple[int, ...]) -> dict[str, Array]:
        return {self.name: self.law.inverse_cdf(rng.random(size))}


def _shifted_exponential(problem: Problem) -> Exact:
    sides, marginals = conjugate_sides(problem), {}
    for role, side in zip(problem.design.roles, sides, strict=True):
        if side.shape <= 0 or side.total <= 0:
            raise ImproperPosteriorError(
                f"The posterior is improper: the {role} sample has too few distinct failures for these improper "
                "priors. Give the scale a proper one, such as 'InverseGamma(1, 2)'."
            )
        gap, scale = side.log_gap(), side.log_scale()
        marginals[side.threshold_name] = (side.first - np.exp(np.minimum(gap.points, 700)), gap.weights)
        marginals[side.scale_name] = (np.exp(np.minimum(scale.points, 700)), scale.weights)
    draw = _JointDraws(tuple(side.draw for side in sides))
    links = draw(np.random.default_rng(0), (2000,))
    pilot = problem.log_odds([links[slot.name] for slot in problem.design.slots])
    return Exact(log_odds_density(sides[0], sides[1], pilot), marginals, draw)


def _powers(problem: Problem) -> Exact:
    design = problem.design
    power = common_power(design, _METHOD)
    if power.of == "survival" and len(design.roles) > 2:
        raise NotApplicableError(f"{_METHOD} of {design.families[-1].name} needs a single stress.")
    if power.of == "survival" and not all(rows.right_censored_only for rows in problem.rows.values()):
        raise NotApplicableError(f"{_METHOD} of {design.families[-1].name} needs right or progressive censoring only.")
    if any(prior is not None and prior.as_gamma() is None for prior in design.priors.values()):
        raise NotApplicableError(f"{_METHOD} needs Gamma priors on {power.parameter}, or the default ones.")
    laplace = approximate(problem)
    check_proper(laplace)
    objective, mode = laplace.view.log_posterior(0), laplace.mode[0]
    at_mode, a_step_on = np.array(laplace.view.links(np.stack([mode, mode + 1])[None]))[:, 0].T

    def marginal(position: int) -> Density:
        # The sides are independent, so a slice of the posterior is a marginal.
        width = a_step_on[position] - at_mode[position]

        def log_density(links: Array) -> Array:
            points = np.tile(mode, (len(links), 1))
            points[:, position] += (links - at_mode[position]) / width
            return objective(points, np.zeros(len(links), dtype=int))[0]

        return Density(log_density, at_mode[position], min(width * np.linalg.norm(laplace.axes[0, position]), 1.0))

    laws = {slot.name: marginal(position) for position, slot in enumerate(design.slots)}
    *stresses, strength = laws.values()
    total = reduce(_log_of_sum, stresses)
    return Exact(
        _difference(strength, total) if power.of == "cdf" else _difference(total, strength),
        {name: (np.exp(law.points), law.weights) for name, law in laws.items()},
        _JointDraws(tuple(_InverseDraws(name, law) for name, law in laws.items())),
    )


def _difference(first: Density, second: Density) -> Density:
    """The density of first - second, integrated over the narrower of the two."""
    narrow, wide, sign = (first, second, -1) if first.sd < second.sd else (second, first, 1)
    points, weights = narrow.rule(300)

    def log_density(t: Array) -> Array:
        return logsumexp(wide.log_density(points + sign * t[:, None]) + np.log(weights), axis=1)

    return Density(log_density, first.centre - second.centre, max(first.scale, second.scale))


def _log_of_sum(first: Density, second: Density) -> Density:
    """The density of log(e^first + e^second), integrated over their difference."""
    u = np.arange(-9, 9, 0.01)
    gaps = first.centre - second.centre + min(first.scale, second.scale) * np.sinh(u)

    def log_density(total: Array) -> Array:
        joint = first.log_density(total[:, None] - np.logaddexp(0, -gaps))
        joint += second.log_density(total[:, None] - np.logaddexp(0, gaps))
        return logsumexp(joint + np.log(np.cosh(u)), axis=1)

    return Density(log_density, np.logaddexp(first.centre, second.centre), min(first.scale, second.scale), step=0.03)
