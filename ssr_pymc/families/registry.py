"""Finding a family by its name or its distribution class. No other module of this folder imports this one."""

import copyreg
import pickle
from collections.abc import Iterator
from dataclasses import replace
from importlib import import_module
from pkgutil import iter_modules
from typing import Any

import cloudpickle

from ssr_pymc import families
from ssr_pymc.errors import unknown
from ssr_pymc.families.base import Family
from ssr_pymc.families.external import CONSTANT
from ssr_pymc.families.generators import GENERATORS, Generated

#: The first release's families. Users may have given any later name to a family of their own, so this never grows.
_RESERVED = {
    *("burr12", "burr12_scaled", "exponential", "exponential_power", "gamma", "gep", "gumbel", "loglogistic"),
    *("lognormal", "mo_exponential", "mo_pareto", "mo_rayleigh", "mo_weibull", "normal", "shifted_exponential"),
    "weibull",
}
_MOST_GENERATORS = 8


def _declared() -> Iterator[Family]:
    """Every family with a class name that stands at the top level of a module in this folder."""
    for module in iter_modules(families.__path__, f"{families.__name__}."):
        if module.name != __name__:
            for value in vars(import_module(module.name)).values():
                if isinstance(value, Family) and value.class_name:
                    yield value


BUILT_IN: dict[str, Family] = {
    family.name: replace(family, token=family.name) for family in sorted(_declared(), key=lambda family: family.name)
}
_defined: dict[str, Family] = {}


def is_built_in(family: Family) -> bool:
    """Whether any process can find the family by its name alone."""
    if isinstance(family, Generated):
        return is_built_in(family.base)
    return family == CONSTANT or family.token in BUILT_IN


def built_in(name: str) -> Family:
    """The family of which `is_built_in` holds, even where a user's own has taken its name."""
    return CONSTANT if name == CONSTANT.name else _by_name(name, {})


def _restored(kind: type[Family], fields: bytes) -> Family:
    return kind(**pickle.loads(fields))


def _pickled(family: Family) -> Any:
    """Our families travel by name. A user's formulas need cloudpickle, which then works inside plain pickle too."""
    if is_built_in(family):
        return _built_in, (family.name,)
    if isinstance(family, Generated):
        return GENERATORS[family.generator], (family.base,)
    return _restored, (type(family), cloudpickle.dumps(vars(family)))


#: Pickles of earlier releases call it by this name.
_built_in = built_in
copyreg.pickle(Family, _pickled)
copyreg.pickle(Generated, _pickled)


def register(family: Family) -> Family:
    """Make a user's family known by its name. Defining it again, as a notebook does, replaces it."""
    if family.name.lower() in _RESERVED:
        raise ValueError(f"{family.name!r} is a built-in family. Give yours another name.")
    _defined[family.name] = family
    return family


def _by_name(name: str, own: dict[str, Family]) -> Family:
    found = own.get(name) or BUILT_IN.get(name.lower())
    if found is not None:
        return found
    generator, bracket, rest = (part.strip() for part in name.partition("("))
    if not bracket:
        error = unknown("family", name, [*BUILT_IN, *own])
        raise ValueError(f"{error} Or write 'inverted(...)' or 'exponentiated(...)' around one.")
    if not rest.endswith(")") or not rest[:-1].strip() or name.count("(") > _MOST_GENERATORS:
        raise ValueError(
            f"Can't read the family {name[:200]!r}. Write it like 'inverted(gamma)' or "
            "'inverted(exponentiated(weibull))'."
        )
    if generator.lower() not in GENERATORS:
        raise ValueError(
            f"{unknown('generator', generator, GENERATORS)} A family is named without values of its parameters, "
            f"but this is {name!r}."
        )
    return GENERATORS[generator.lower()](_by_name(rest[:-1].strip(), own))


def get_family(family: Any) -> Family:
    """The family that a name, one of our distribution classes or PyMC's class of the same name stands for.

    A name may be that of a generated family, such as 'inverted(gamma)'. It is parsed, and never evaluated.
    """
    if isinstance(family, Family):
        return family
    if isinstance(family, str):
        return _by_name(family, _defined)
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
