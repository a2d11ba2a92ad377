"""R for known distributions. Inside the package it travels as log odds, which keep both R and 1 - R exact."""

import math
from collections.abc import Callable, Sequence
from functools import lru_cache, partial
from typing import Any

import numpy as np
from scipy.special import expit, log_expit

from ssr_pymc.common.validation import Array
from ssr_pymc.errors import warn
from ssr_pymc.families.base import ClosedForm, Family
from ssr_pymc.families.external import CONSTANT
from ssr_pymc.families.normal import LOGNORMAL, NORMAL
from ssr_pymc.interference.effective import EffectiveStrength, EffectiveStress
from ssr_pymc.interference.levels import log_complement
from ssr_pymc.interference.over_batches import mean_log_odds
from ssr_pymc.interference.quadrature import integrate
from ssr_pymc.interference.system import System, as_system
from ssr_pymc.known import Known, as_known
from ssr_pymc.symbolic.arrays import array_function
from ssr_pymc.symbolic.stable import Tensor

#: A batch is left out if the log of the share of it that passes a proof test is below this.
_NONE_PASS = -250.0


def closed_form_of(families: Sequence[Family], is_equal: Callable[[str], bool]) -> ClosedForm | None:
    """The closed form for these stresses and strength, given which parameters are equal on every side."""
    form = families[-1].closed_form
    if form is None or len(set(families)) > 1 or (len(families) > 2 and not form.several_stresses):
        return None
    return form if all(map(is_equal, form.equal)) else None


def has_closed_form(sides: Sequence[Known]) -> bool:
    """Whether these stresses and strength have a closed form for R, at every value of their parameters."""

    def is_equal(name: str) -> bool:
        own = np.broadcast_arrays(*(side.links[side.family.names.index(name)] for side in sides))
        return all(np.array_equal(own[0], other, equal_nan=True) for other in own[1:])

    return closed_form_of([side.family for side in sides], is_equal) is not None


@lru_cache(maxsize=128)
def _closed_form_on_arrays(family: Family, sides: int) -> Callable[..., Array]:
    count = len(family.parameters)

    def formula(*links: Tensor) -> Tensor:
        assert family.closed_form is not None
        values = [family.symbolic_values(links[side * count : (side + 1) * count]) for side in range(sides)]
        *stresses, strength = (dict(zip(family.names, own, strict=True)) for own in values)
        return family.closed_form.log_odds(stresses, strength)

    return array_function(formula, sides * count)


def log_odds(stresses: Sequence[Known], strength: Known, system: System | None = None) -> Array:
    """log(R / (1 - R)), in the shape that all the parameters broadcast to.

    It is NaN where one of them is, and where the system's truncation leaves nothing of a distribution.
    """
    system = as_system(system)
    system.check_stresses(len(stresses))
    result = _over_batches(stresses, strength, system)
    for side, sign in [*((stress, -1) for stress in stresses), (strength, 1)]:
        family = side.family.within_batch or side.family
        least = family.least_survival * (max(system.mean_loads or system.loads, 1) if sign < 0 else 1)
        # Of many draws, a few that are this far out change no result.
        if least and np.mean(expit(sign * result) < 1e6 * least) > 0.5:
            warn(
                f"The `log_survival` of {side.family.name} rounds to -inf once S is below "
                f"{family.least_survival:g}, so a probability as small as this one is inaccurate. "
                "Restate it without subtracting from 1, using `pt.log1mexp`."
            )
    return result


def check_system(system: System, stresses: Sequence[Known | None], strength: Known | None) -> None:
    """Refuse a system that these sides can't make; None stands for a side that isn't known."""
    system.check_stresses(len(stresses))
    for stress in stresses:
        limit = system.stress_limit
        if stress is not None and limit is not None and np.any(stress.log_cdf(limit) == -np.inf):
            raise ValueError(
                f"`stress_limit` is {limit:g}, but the stress {stress} is never that low. Raise the limit, "
                "or check its unit."
            )
    proof = system.proof_load
    if strength is not None and proof is not None and np.any(strength.log_survival(proof) == -np.inf):
        raise ValueError(
            f"`proof_load` is {proof:g}, but no unit of the strength {strength} survives that. Lower the load, "
            "or check its unit."
        )


def split_batch(known: Known) -> tuple[Known, Array]:
    """A unit from a new batch, as the distribution in an average batch and the standard deviation between them."""
    assert known.family.within_batch is not None
    *links, shift, spread = known.links
    within = Known.from_links(known.family.within_batch, links)
    return within.moved(shift) if np.ndim(shift) or shift else within, spread


def normal_of(known: Known) -> Known:
    """A normal or lognormal unit from a new batch, in its own family; any other distribution as it is."""
    if known.family.within_batch not in (NORMAL, LOGNORMAL):
        return known
    within, spread = split_batch(known)
    return Known.from_links(within.family, [within.links[0], np.log(np.hypot(np.exp(within.links[1]), spread))])


def _over_batches(stresses: Sequence[Known], strength: Known, system: System) -> Array:
    """`_log_odds` where a side may be from a new batch. Averaging R over an effect is cheaper than using that law."""
    stresses = [normal_of(stress) for stress in stresses]
    strength = normal_of(strength) if system.components == 1 else strength
    (stress, *others), is_fixed = stresses, all(one.family == CONSTANT for one in stresses)
    if system.copula or (is_fixed and system.components == 1):
        return _log_odds(stresses, strength, system)
    is_one_load = not (others or EffectiveStress.of(stresses, system).is_changed)
    if stress.family.within_batch and is_one_load and strength.family != CONSTANT:
        within, spread = split_batch(stress)
        if strength.family.within_batch and stress.family.positive == strength.family.positive and system.is_plain:
            # Only the difference between the two effects matters.
            strength, other = split_batch(strength)
            spread = np.hypot(spread, other)
        return _mean_over_effect([within, strength], 0, spread, system)
    if strength.family.within_batch:
        within, spread = split_batch(strength)
        return _mean_over_effect([*stresses, within], -1, spread, system)
    return _log_odds(stresses, strength, system)


def _mean_over_effect(sides: Sequence[Known], moving: int, spread: Array, system: System) -> Array:
    """The log odds, with the side at `moving` moved by a normal effect."""
    shape = np.broadcast_shapes(np.shape(spread), *(side.shape for side in sides))

    def flat(values: Any, index: Array) -> Any:
        return np.broadcast_to(values, shape).ravel()[index] if np.ndim(values) else values

    def at(index: Array, effect: Array) -> list[Known]:
        own = [Known.from_links(side.family, [flat(link, index) for link in side.links]) for side in sides]
        own[moving] = own[moving].moved(flat(spread, index) * effect)
        return own

    def given_effect(index: Array, effect: Array) -> Array:
        *stresses, strength = at(index, effect)
        return _over_batches(stresses, strength, system)

    size = math.prod(shape)
    if moving != -1 or system.proof_load is None:
        return mean_log_odds(given_effect, size, not system.between).reshape(shape)

    def passing_and(sign: int, index: Array, effect: Array) -> Array:
        """The log odds that a unit passes the proof test, and that its system then holds (1) or fails (-1)."""
        logs = at(index, effect)[-1].log_survival(system.proof_load)
        some = logs > _NONE_PASS
        logs = np.where(some | np.isnan(logs), logs, -np.inf)
        logs[some] += log_expit(sign * given_effect(index[some], effect[some]))
        return logs - log_complement(logs)

    # A batch supplies units in proportion to those of them that pass.
    with np.errstate(all="ignore"):
        holds, fails = (log_expit(mean_log_odds(partial(passing_and, sign), size, False)) for sign in (1, -1))
        return (holds - fails).reshape(shape)


def _log_odds(stresses: Sequence[Known], strength: Known, system: System) -> Array:
    sides = [*stresses, strength]
    links = [link for side in sides for link in side.links]

    if all(side.family == CONSTANT for side in sides):
        raise ValueError("The stress and the strength are both single numbers. At least one must be a distribution.")
    if system.is_plain:
        if has_closed_form(sides):
            return _closed_form_on_arrays(strength.family, len(sides))(*links)
        if strength.family == CONSTANT:
            log_r = sum(stress.log_cdf(strength.links[0]) for stress in stresses)
            with np.errstate(divide="ignore"):
                return log_r - np.log(-np.expm1(log_r))
        if len(stresses) == 1 and stresses[0].family == CONSTANT:
            return strength.log_survival(links[0]) - strength.log_cdf(links[0])

    shape = np.broadcast_shapes(*{link.shape for link in links})
    valid: Any = np.True_
    kept = [*EffectiveStress.of(stresses, system).log_kept, *EffectiveStrength.of(strength, system).log_kept]
    for values in (*links, *kept):
        valid = valid & np.isfinite(values)
    *flat_stresses, flat_strength = (
        Known.from_links(
            side.family, [np.broadcast_to(link, shape)[valid] if link.ndim else link for link in side.links]
        )
        for side in sides
    )
    result = np.full(shape, np.nan)
    with np.errstate(divide="ignore"):
        log_r, log_q = np.log(np.abs(integrate(flat_stresses, flat_strength, int(np.count_nonzero(valid)), system)))
    result[valid] = log_r - log_q
    return result


def _known_log_odds(stress: Any, strength: Any, system: System | None) -> Array:
    def known(name: str, given: Any) -> Known:
        found = as_known(name, given)
        if found is None and isinstance(given, np.ndarray):
            return Known(CONSTANT, value=given)
        if found is None:
            raise ValueError(
                f"`{name}` must be a `Known`, a frozen SciPy distribution or a number, but is a "
                f"{type(given).__name__}. To estimate R from data, use `StressStrength`."
            )
        return found

    stresses = list(stress) if isinstance(stress, list | tuple) and stress else [stress]
    stresses, strength = [known("stress", one) for one in stresses], known("strength", strength)
    check_system(as_system(system), stresses, strength)
    return log_odds(stresses, strength, system)


def reliability(*, stress: Any, strength: Any, system: System | None = None) -> Any:
    """R = P(stress < strength) for known distributions.

    Parameters
    ----------
    stress, strength : Known, frozen SciPy distribution or number
        Array parameters broadcast. A list of stresses must all be beaten.
    system : System, optional
        How the part is used; by default, one component meets one load.

    Examples
    --------
    >>> round(reliability(stress=Known("burr12", p=3, b=2), strength=Known("burr12", p=1, b=2)), 6)
    0.75
    >>> load, part = Known("exponential", lam=3), Known("exponential", lam=1)
    >>> round(reliability(stress=load, strength=part, system=System(components=2)), 6)
    0.6
    """
    value = expit(_known_log_odds(stress, strength, system))
    return value if np.ndim(value) else float(value)


def failure_probability(*, stress: Any, strength: Any, system: System | None = None) -> Any:
    """1 - R at full precision, however small; it takes the arguments of `reliability`.

    Examples
    --------
    >>> load, part = Known("gumbel", mu=300, beta=15), Known("lognormal", mu=6.6, sigma=0.05)
    >>> f"{failure_probability(stress=load, strength=part):.5e}"
    '3.51617e-12'
    """
    value = expit(-_known_log_odds(stress, strength, system))
    return value if np.ndim(value) else float(value)
