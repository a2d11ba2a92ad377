"""What parameters mean, and their second names. `beta` is a scale here and a shape in most handbooks."""

from collections.abc import Iterable, Mapping
from typing import Any

from ssr_pymc.errors import unknown
from ssr_pymc.families.base import Family

#: Each second name, and the kinds of parameter that it can stand for. A rate is no scale.
SECOND_NAMES = {
    "shape": ("shape", "second shape", "gamma shape", "cdf power", "survival power"),
    "scale": ("scale",),
}
_IN_WORDS = {
    "gamma shape": "shape",
    "cdf power": "power of the cdf",
    "survival power": "power of the survival function",
    "log location": "location of ln x",
    "log location of 1/x": "location of -ln x",
    "log scale": "scale of ln x",
    "user's parameter": "",
}


def _of_kind(family: Family, second: str) -> list[str]:
    return [own.name for own in family.parameters if own.kind in SECOND_NAMES[second]]


def own_name(family: Family, name: str) -> str:
    """The parameter that a second name stands for, if the family has exactly one of that kind; otherwise `name`."""
    if name in family.names or name not in SECOND_NAMES:
        return name
    found = _of_kind(family, name)
    return found[0] if len(found) == 1 else name


def meaning(family: Family, name: str) -> str:
    """What a parameter is, such as 'scale'; nothing for one of a user's own."""
    for second in SECOND_NAMES:
        if _of_kind(family, second) == [name]:
            return second
    kind = family.parameter(name).kind
    if kind.startswith("rate of"):
        return "rate of 1/x" if kind.endswith(" of 1/x") else "rate"
    return _IN_WORDS.get(kind, kind)


def labelled(family: Family, name: str, shown: str | None = None) -> str:
    """A parameter's name, or `shown` in its place, with its meaning: 'beta (scale)'."""
    words = meaning(family, name)
    return f"{shown or name} ({words})" if words not in ("", name) else shown or name


def legend(family: Family) -> str:
    """Every parameter's name, with its meaning."""
    return ", ".join(labelled(family, name) for name in family.names)


def unknown_parameter(where: str, name: str, choices: Iterable[str], families: Iterable[Family]) -> ValueError:
    """The error for a name that is none of `choices`. For a second name, it says why the families have none."""
    second = str(name).rpartition("_")[2]
    lacking = [
        family
        for family in dict.fromkeys(families)
        if second in SECOND_NAMES and own_name(family, second) not in family.names
    ]
    if not lacking:
        return unknown(f"parameter {where}", name, choices)
    # No nearest name is offered: a scale given as a rate would be a wrong number.
    reasons = (
        f"{family.name} has {'more than one' if _of_kind(family, second) else 'no'} {second}: "
        f"its parameters are {legend(family)}."
        for family in lacking
    )
    rate = second == "scale" and any(own.kind == "rate" for family in lacking for own in family.parameters)
    note = " A rate is 1 / scale." if rate else ""
    return ValueError(f"Unknown parameter {where} {name!r}. {' '.join(reasons)}{note} Use one of those names.")


def given_twice(family: Family, first: str, second: str, where: str = "") -> ValueError:
    """The error for a parameter that was given under both of its names."""
    return ValueError(f"{first!r} and {second!r}{where} are the same parameter of {family.name}. Give it once.")


def by_own_names(family: Family, given: Mapping[str, Any]) -> dict[str, Any]:
    """Values by parameter, with any second name replaced."""
    values = {}
    for name, value in given.items():
        own = own_name(family, name)
        if own not in family.names:
            raise unknown_parameter(f"of {family.name}", name, family.names, [family])
        if own != name and own in given:
            raise given_twice(family, own, name)
        values[own] = value
    return values
