"""Reading an analysis file, and turning an analysis into the arguments of a model."""

import os
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from ssr_pymc.censoring.sample import Sample
from ssr_pymc.common.validation import is_number
from ssr_pymc.io.analysis_format import FORMAT_VERSION, Analysis
from ssr_pymc.io.analysis_sources import locate, source_of
from ssr_pymc.io.toml_file import check_format_version, load_toml, validated
from ssr_pymc.known import Known
from ssr_pymc.model.sides import role_arguments as role_arguments


def read_analysis(path: str | os.PathLike[str]) -> Analysis:
    """The analysis in a TOML file. Its paths, which are relative to that file, come back ready to open."""
    file = Path(path)
    entries = load_toml(file)
    check_format_version(entries, FORMAT_VERSION, file.name)
    in_one_file = isinstance(entries.get("data"), dict) and "file" in entries["data"]

    def long_form(role: str, given: Any) -> Any:
        if not isinstance(given, str) and not is_number(given):
            return given
        try:
            return source_of(role, given, file.parent, in_one_file)
        except ValueError as error:
            raise ValueError(f"{file.name}: {error}") from None

    for role in entries.keys() & {"stress", "strength"}:
        given = entries[role]
        if isinstance(given, list) and given and all(map(is_number, given)) and not in_one_file:
            raise ValueError(f"{file.name}: `{role}` is a list of numbers. Put a sample in a data file, and name that.")
        entries[role] = [long_form(role, one) for one in given] if isinstance(given, list) else long_form(role, given)
    analysis = validated(Analysis, entries, file.name)
    for holder in (analysis.data, *analysis.sides):
        if holder.file is not None:
            holder.file = str(locate(holder.file, file.parent))
    return analysis


def chosen_families(analysis: Analysis, sides: Mapping[str, Sample | Known]) -> dict[str, str]:
    """The name of the family, "auto" or "best", for each role that has a sample."""
    families = {}
    for (role, found), side in zip(sides.items(), analysis.sides, strict=True):
        if isinstance(found, Known):
            if side.family is not None:
                raise ValueError(f"The {role} is known to be {found}, so no family is fitted to it. Leave that out.")
        elif family := side.family or analysis.model.family:
            families[role] = family
        else:
            raise ValueError(
                f"The {role} has no family. Give one, as in `--family weibull` or under [model] in an analysis file; "
                "'auto' averages over the usual ones. `ssr-pymc families` lists them all."
            )
    if not families:
        raise ValueError("Neither the stress nor the strength is a sample, so there is nothing to fit. Give a file.")
    return families
