"""What a model's structure says about which posterior expectations exist."""

import math

from ssr_pymc.bayes.expectations import Tails
from ssr_pymc.bayes.shifted import conjugate_sides
from ssr_pymc.errors import NotApplicableError
from ssr_pymc.model.design import Slot
from ssr_pymc.model.powers import exposure
from ssr_pymc.model.problem import Problem


def _power_tails(problem: Problem, slot: Slot) -> Tails | None:
    """The tails of a power of the survival function or the cdf, which are a gamma distribution's."""
    design, role = problem.design, slot.roles[0]
    power, prior, rows = design.families[role].power, design.priors[slot.name], problem.rows[role]
    if power is None or power.parameter != slot.own_name or len(slot.roles) > 1:
        return None
    if role in design.regressions or rows.is_truncated:
        return None
    gamma = prior.as_gamma() if prior else (math.inf, 0.0)
    if gamma is None:
        return None
    # Each unit adds a factor of the power, unless its term is the powered tail itself.
    factors = rows.units[0] - (rows.survived if power.of == "survival" else rows.left_count)[0].sum()
    alone = sum(role in other.roles for other in design.slots) == 1
    upward = gamma[1] + exposure(problem, role)[0] if alone else math.inf
    return Tails(at_zero=gamma[0] + factors, upward=upward)


def parameter_tails(problem: Problem, slot: Slot) -> Tails:
    """The known tails of a free parameter of the first data set."""
    design = problem.design
    parameter, prior = design.parameter(slot), design.priors[slot.name]
    low, high = design.limits(slot, with_prior=True)
    high = min(high, problem.bound(slot)[0]) if parameter.is_threshold else high
    try:
        shape = conjugate_sides(problem.without_system())[slot.roles[0]].shape
    except NotApplicableError:
        shape = math.inf
    if low < 0 < high or (parameter.is_threshold and low == -math.inf):
        return Tails(0 if high > 0 else math.inf, at_infinity=shape, downward=0 if shape < math.inf else math.inf)
    if parameter.kind == "scale" and high == math.inf:
        # The likelihood falls only as a power of a scale, so the prior alone decides exponential moments.
        if prior is None or prior.as_inverse_gamma() or prior.form.name == "LogNormal":
            return Tails(at_infinity=shape, upward=0)
        gamma = prior.as_gamma()
        return Tails(upward=gamma[1]) if gamma else Tails()
    return _power_tails(problem, slot) or Tails()


def probability_tails(problem: Problem, sign: float) -> Tails:
    """The known tails of R (`sign` 1) or of 1 - R (`sign` -1)."""
    design, strength = problem.design, len(problem.design.roles) - 1
    try:
        sides = conjugate_sides(problem)
    except NotApplicableError:
        pass
    else:
        other, own = sides if sign > 0 else sides[::-1]
        lag = other.first - own.first
        return Tails(at_zero=min(own.units, other.shape + 1, own.total / lag if lag > 0 else math.inf))
    power = design.families[-1].power
    if power is None or len(set(design.families)) > 1 or design.extras:
        return Tails()
    # The probability vanishes in proportion to the powers of these roles.
    roles = [strength] if (power.of == "cdf") == (sign > 0) else list(range(strength))
    slots = [design.slot(role, power.parameter) for role in roles]
    orders = [(slot and _power_tails(problem, slot)) or Tails() for slot in slots]
    combine = min if power.of == "survival" else sum
    return Tails(at_zero=combine(tails.at_zero for tails in orders))
