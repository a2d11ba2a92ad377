"""Where an analysis's stresses and strength come from: files, built-in data sets and known distributions."""

import difflib
import os
import re
from collections.abc import Callable
from contextlib import AbstractContextManager, nullcontext
from itertools import islice
from pathlib import Path
from typing import Any, TypeAlias

from ssr_pymc import datasets
from ssr_pymc.censoring.sample import Sample
from ssr_pymc.errors import warn
from ssr_pymc.families.generators import GENERATORS
from ssr_pymc.families.names import legend
from ssr_pymc.families.registry import get_family
from ssr_pymc.io.analysis_format import Analysis, Side
from ssr_pymc.io.samples import read_one_of_several, read_roles
from ssr_pymc.known import Known, as_known
from ssr_pymc.model.design import role_names
from ssr_pymc.tables.shared_options import SharedOptions
from ssr_pymc.tables.units import check_same_unit

#: Entered while files are read, with the role if the file is its own, so that a caller can reword the messages.
Reading: TypeAlias = Callable[[str | None], AbstractContextManager[Any]]

_NUMBER = re.compile(r"[-+]?(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?")
#: A family, which may be a generated one, and then its parameters.
_CALL = re.compile(r"(\w+(?:\s*\([\w\s()]*\))?)\s*\((.*)\)")


def source_of(role: str, given: str | float, folder: Path, in_one_file: bool) -> dict[str, Any]:
    """The key that a role's short form stands for: `--stress X`, or `stress = X` in a file in `folder`."""
    if in_one_file:
        return {"name": given}
    if not isinstance(given, str) or _NUMBER.fullmatch(given.strip()):
        return {"known": given}
    if os.path.lexists(locate(given, folder)) and given:
        return {"file": given}
    if given in datasets.names():
        return {"dataset": given}
    if _CALL.fullmatch(given.strip()):
        return {"known": given}
    raise ValueError(
        f"The {role} is given as {given!r}, but there is no such file.{_nearest_source(locate(given, folder))} "
        "Give a data file, a built-in data set, one number such as 350, or a known distribution such as "
        "'gumbel(mu=300, beta=15)'."
    )


def locate(name: str, folder: Path) -> Path:
    """A path as written in a file that lies in `folder`."""
    return folder / os.path.expanduser(name)  # noqa: PTH111 (Path.expanduser fails on '~$book.xlsx')


def _nearest_source(path: Path) -> str:
    beside = [file.name for file in islice(path.parent.glob("*"), 2000)]
    nearest = difflib.get_close_matches(path.name, [*beside, *datasets.names()], n=1, cutoff=0.7)
    return f" Did you mean {nearest[0]!r}?" if nearest else ""


def parse_known(role: str, given: str | float) -> Known:
    """A number, or a distribution written as 'gumbel(mu=300, beta=15)'. Nothing in it is evaluated."""
    if not isinstance(given, str) or _NUMBER.fullmatch(given.strip()):
        return as_known(role, float(given))  # type: ignore[return-value]
    call = _CALL.fullmatch(given.strip())
    if call is None:
        raise ValueError(f"Can't read the known {role} {given!r}. Write a number, or 'gumbel(mu=300, beta=15)'.")
    if call[1].lower() in GENERATORS:
        raise ValueError(
            f"Can't read the known {role} {given!r}. Write the parameters after the whole family, as in "
            "'inverted(gamma)(alpha=2, beta=3)'."
        )
    family = get_family(call[1])
    pairs = [[part.strip() for part in piece.partition("=")[::2]] for piece in call[2].split(",")]
    # Positions aren't taken: books disagree on whether a shape or a scale comes first.
    if len(dict(pairs)) < len(pairs) or not all(_NUMBER.fullmatch(number) for _, number in pairs):
        form = ", ".join(f"{name}=..." for name in family.names)
        raise ValueError(
            f"Can't read the known {role} {given!r}. Name each parameter once, with a plain number: "
            f"'{family.name}({form})', where {family.definition}, with {legend(family)}."
        )
    return Known(family, **{name: float(number) for name, number in pairs})


def read_sides(analysis: Analysis, reading: Reading = nullcontext) -> dict[str, Sample | Known]:
    """Each role's sample or known distribution, by its name: the stresses, then "strength"."""
    sides = dict(zip(role_names(len(analysis.stress)), analysis.sides, strict=True))
    with reading(None):
        _check_sources(analysis, sides)
        found = _from_one_file(analysis, sides) if analysis.data.file else _from_one_file_named_twice(analysis)
    read_as_pair = len(found) == len(sides) == 2
    shared, several = SharedOptions(), len(analysis.files) > 1
    from_one_file = bool(found)
    for role, side in sides.items():
        with reading(role.rstrip("0123456789")):
            if side.file is not None and role not in found:
                given = merged_options(analysis.data.options(), side.options())
                found[role] = read_one_of_several(side.file, given, side.options() if several else given, shared)
            elif role not in found and (unused := list(side.options())):
                raise ValueError(f"`{unused[0]}` is given for the {role}, which isn't read from a file. Leave it out.")
        if side.known is not None:
            found[role] = parse_known(role, side.known)
        elif side.dataset is not None:
            found[role] = datasets.load(side.dataset)
    if not from_one_file:
        with reading(None):
            shared.check_all_taken()
    for role in list(sides)[:-1]:
        if isinstance(found[role], Sample) and found[role] == found["strength"]:
            warn(f"The {role} and the strength are the same data. Check that each comes from the right place.")
    if not read_as_pair:
        check_same_unit({role: found[role].label for role in sides if isinstance(found[role], Sample)})
    return {role: found[role] for role in sides}


def merged_options(common: dict[str, Any], own: dict[str, Any]) -> dict[str, Any]:
    """A role's own options over those for all files. Conditions on rows add up, as in `read_roles`."""
    both = all(isinstance(options.get("where"), dict) for options in (common, own))
    return {**common, **own, **({"where": {**common["where"], **own["where"]}} if both else {})}


def _check_sources(analysis: Analysis, sides: dict[str, Side]) -> None:
    data = analysis.data
    for role, side in sides.items():
        if not side.has_own_source and data.file is None:
            flag = role.rstrip("0123456789")
            raise ValueError(
                f"The {role} has no data. Give `--{flag}`, or `file`, `dataset` or `known` under [{flag}] in an "
                "analysis file. For one file that holds both roles, give `--data`, or `file` under [data]."
            )
    if data.file is None and data.group is not None:
        raise ValueError("`group` is for one file that holds both roles. Give that as `--data`, or under [data].")
    if not analysis.files:
        for name in data.options():
            raise ValueError(f"`{name}` says how to read a file, but no file is read. Leave it out.")
    if data.file and (analysis.strength.has_own_source or all(side.has_own_source for side in analysis.stress)):
        raise ValueError(
            "The file under [data] is for both roles, but one of them has a source of its own. "
            "Give the file under the other role instead."
        )


def _from_one_file(analysis: Analysis, sides: dict[str, Side]) -> dict[str, Any]:
    found = {}
    for role, side in list(sides.items())[:-1]:
        if not side.has_own_source:
            if len(sides) > 2 and side.name is None and not side.options():
                raise ValueError(f"With several stresses in one file, each needs its `name`, and {role} has none.")
            pair = _read_pair(analysis, str(analysis.data.file), side)
            found.update({role: pair["stress"], "strength": pair["strength"]})
    return found


def _from_one_file_named_twice(analysis: Analysis) -> dict[str, Any]:
    """Both roles, if they name the same file: columns such as 'strength_failed' then go to the right one."""
    (stress, *others), strength = analysis.stress, analysis.strength
    if others or stress.file is None or stress.file != strength.file:
        return {}
    try:
        return _read_pair(analysis, stress.file, stress)
    except ValueError:
        if stress.options() != strength.options():
            raise
        # A file with no sign of the roles is read for each in turn, and any fault in it is reported then.
        return {}


def _read_pair(analysis: Analysis, file: str, stress: Side) -> dict[str, Sample]:
    group, sides = analysis.data.group, (stress, analysis.strength)
    stress_part, strength_part = (side.options() or side.name for side in sides)
    if any(side.name is not None and side.options() for side in sides):
        # `read_roles` takes a name or options for a role, so here the names become options.
        stress_part, strength_part = (_name_and_options(side, group) for side in sides)
        group = None
    try:
        return read_roles(file, stress=stress_part, strength=strength_part, group=group, **analysis.data.options())
    except ValueError as error:
        names = [side.name for side in sides if side.name is not None]
        if not any(f"`value` column {name!r}" in str(error) for name in names):
            raise
        raise ValueError(
            f"{str(error).replace('`value` ', '')} In a file that holds both roles, a role names its column, or its "
            "entry in `group`. For a known load, give the file as the strength's own."
        ) from None


def _name_and_options(side: Side, group: str | int | None) -> dict[str, Any]:
    if side.name is None:
        return side.options()
    if group is None and side.value is not None:
        raise ValueError(f"A role's column is named twice, as {side.name!r} and with `value`. Keep one.")
    return merged_options({"value": side.name} if group is None else {"where": {group: side.name}}, side.options())
