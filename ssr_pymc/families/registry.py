"""Finding a family by its name or its distribution class."""

import copyreg
from dataclasses import replace
from typing import Any

from ssr_pymc.errors import unknown
from ssr_pymc.families import (
    burr12,
    exponential,
    exponential_power,
    extreme_value,
    gamma,
    gep,
    loglogistic,
    marshall_olkin,
    normal,
    shifted_exponential,
)
from ssr_pymc.families.base import Family
from ssr_pymc.families.external import CONSTANT

BUILT_IN: dict[str, Family] = {
    family.name: replace(family, token=family.name)
    for family in (
        marshall_olkin.EXPONENTIAL,
        marshall_olkin.RAYLEIGH,
        marshall_olkin.WEIBULL,
        marshall_olkin.PARETO,
        gep.FAMILY,
        shifted_exponential.FAMILY,
        burr12.FAMILY,
        exponential_power.FAMILY,
        exponential.FAMILY,
        extreme_value.WEIBULL,
        normal.LOGNORMAL,
        normal.NORMAL,
        extreme_value.GUMBEL,
        gamma.FAMILY,
        loglogistic.FAMILY,
        burr12.SCALED,
    )
}
_defined: dict[str, Family] = {}


def _built_in(token: str) -> Family:
    return BUILT_IN.get(token, CONSTANT)


def _pickled(family: Family) -> Any:
    """Built-in families travel by name, which plain pickle can do; a user's formulas need cloudpickle."""
    is_ours = family.token in BUILT_IN or family == CONSTANT
    return (_built_in, (family.token,)) if is_ours else family.__reduce_ex__(2)


copyreg.pickle(Family, _pickled)


def register(family: Family) -> None:
    """Make a user's family known by its name. Defining it again, as a notebook does, replaces it."""
    if family.name.lower() in BUILT_IN:
        raise ValueError(f"{family.name!r} is a built-in family. Give yours another name.")
    _defined[family.name] = family


def get_family(family: Any) -> Family:
    """The family that a name, one of our distribution classes or PyMC's class of the same name stands for."""
    if isinstance(family, Family):
        return family
    if isinstance(family, str):
        found = _defined.get(family) or BUILT_IN.get(family.lower())
        if found is None:
            raise unknown("family", family, [*BUILT_IN, *_defined])
        return found
    if isinstance(getattr(family, "family", None), Family):
        return family.family
    if isinstance(family, type) and family.__module__.startswith("pymc."):
        for candidate in BUILT_IN.values():
            if candidate.class_name == family.__name__:
                return candidate
    raise ValueError(
        f"{family!r} is not a family. Give a name such as 'weibull', a class such as `ssr.BurrXII`, "
        "or what `ssr.define_family` returned."
    )
