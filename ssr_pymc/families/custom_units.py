"""Finding how a user's parameters go with the data's unit, so that starting values and default priors can too."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from itertools import product

import numpy as np
import pytensor.tensor as pt

from ssr_pymc.common.validation import Array
from ssr_pymc.families.base import Guide, Outline, Parameter
from ssr_pymc.families.custom_checks import Domains, typical_values
from ssr_pymc.symbolic.stable import Tensor

_FACTOR, _MOST_COMBINATIONS = 1.37, 300_000
_SHAPE_SD, _UNIT_SD = 2.5, 4.0


@dataclass(frozen=True)
class _Unit:
    """A parameter goes as x^power, or as x^(power × `times`), or, if `additive`, as power × log x."""

    power: float
    times: str | None = None
    additive: bool = False

    def rescaled(self, name: str, values: dict[str, float]) -> float:
        power = self.power * (values[self.times] if self.times else 1)
        return values[name] + power * math.log(_FACTOR) if self.additive else values[name] * _FACTOR**power

    def guide(self, positive: bool, data: Outline, p: Callable[[str], Tensor]) -> Guide:
        shift = self.power * data.centre * (p(self.times) if self.times else 1)
        if positive:
            return Guide(shift, 1.0, _UNIT_SD * (p(self.times) + 1 if self.times else 1) if self.power else _SHAPE_SD)
        if self.additive:
            return Guide(shift, 1.0, 2 * _UNIT_SD)
        return Guide(0.0, pt.exp(shift), 5 * _UNIT_SD * pt.exp(shift))


def _candidates(name: str, domains: Domains) -> list[_Unit]:
    if domains[name] not in ((0, math.inf), (-math.inf, math.inf)):
        return [_Unit(0)]
    plain = [_Unit(power) for power in (0, 1, -1, 2, -2, -3, 0.5, -0.5)]
    others = [other for other in domains if other != name and domains[other][0] >= 0]
    if domains[name][0] == 0:
        return plain + [_Unit(sign, other) for other in others for sign in (-1, 1)]
    return plain + [_Unit(sign, other, additive=True) for other in (None, *others) for sign in (1, -1)]


def _find_units(domains: Domains, function: Callable[..., Array], up_to_a_factor: bool) -> tuple[_Unit, ...] | None:
    """The units under which `function` doesn't change when x is rescaled, if there are any."""
    choices = [_candidates(name, domains) for name in domains]
    if math.prod(map(len, choices)) > _MOST_COMBINATIONS:
        return None
    x, fits = np.array([0.4, 0.9, 1.6]), np.ones([len(options) for options in choices], dtype=bool)
    for values in typical_values(domains):
        scaled = (
            [unit.rescaled(name, values) for unit in options] for name, options in zip(domains, choices, strict=True)
        )
        with np.errstate(all="ignore"):
            before = function(x, *values.values())
            ratio = function(_FACTOR * x, *(axis[..., None] for axis in np.ix_(*scaled))) / before
        usable = np.isfinite(before) & (before != 0)
        fits &= np.all(
            np.abs(ratio[..., usable] / (ratio[..., usable][..., :1] if up_to_a_factor else 1) - 1) < 1e-8, axis=-1
        )
    for units, fitting in zip(product(*choices), fits.ravel(), strict=True):
        by_name = dict(zip(domains, units, strict=True))
        if fitting and all(unit.times is None or by_name[unit.times].power == 0 for unit in units):
            return units
    return None


def _parameter(name: str, domain: tuple[float, float], unit: _Unit | None, identified: bool) -> Parameter:
    low, high = domain

    def rough(data: Outline, p: Callable[[str], Tensor]) -> Guide:
        if np.isfinite(low) and np.isfinite(high):
            return Guide((low + high) / 2, high - low, high - low)
        if domain not in ((0, math.inf), (-math.inf, math.inf)):
            return Guide(low + 1 if np.isfinite(low) else high - 1, 1.0, 5 * _UNIT_SD)
        if unit is None:
            # The unit is unknown, so the prior widens as the data move away from 1.
            return Guide(0.0, 1.0, (_UNIT_SD + 2 * pt.abs(data.centre)) * (1 if low == 0 else 5))
        return unit.guide(low == 0, data, p)

    def guide(data: Outline, p: Callable[[str], Tensor]) -> Guide:
        # Narrow data can put a parameter's log 1 / spread from its unit, as they do the Gompertz's a. With three
        # parameters, so wide a prior would drown in the likelihood's plateaus; a conflict is then warned of instead.
        found, narrowness = rough(data, p), pt.switch(data.events > data.tied + 1, 0.5 / data.spread, 0.0)
        widening = pt.sqrt(1 + narrowness**2) if identified else 1 + pt.log1p(narrowness) / 4
        return found._replace(prior_sd=found.prior_sd * widening)

    follows = (unit.times,) if unit is not None and unit.times and low == 0 else ()
    return Parameter(name, "user's parameter", guide, low, high, loose=True, follows=follows)


def guided_parameters(domains: Domains, function: Callable[..., Array], up_to_a_factor: bool) -> tuple[Parameter, ...]:
    """The parameters of a user's `function` of (x, *parameters), each with a guide."""
    units = (_find_units(domains, function, up_to_a_factor) if domains else None) or [None] * len(domains)
    identified = len(domains) <= 2 and not up_to_a_factor
    return tuple(
        _parameter(name, domain, unit, identified) for (name, domain), unit in zip(domains.items(), units, strict=True)
    )
