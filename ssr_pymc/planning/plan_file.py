"""Plan files: a planning question in TOML, whose keys are also the flags of `ssr-pymc plan`. Nothing is evaluated."""

import os
import re
from collections.abc import Mapping
from fractions import Fraction
from functools import partial
from pathlib import Path
from typing import Annotated, Any

from pydantic import Field

from ssr_pymc import datasets
from ssr_pymc.averaging.candidates import is_open, refuse_joint_options
from ssr_pymc.censoring.sample import Sample
from ssr_pymc.censoring.schemes import Scheme
from ssr_pymc.common.validation import seed_number
from ssr_pymc.errors import unknown
from ssr_pymc.family_average import average_families
from ssr_pymc.interference.system import System
from ssr_pymc.io.analysis_sources import locate, parse_known, source_of
from ssr_pymc.io.samples import read_sample
from ssr_pymc.io.study_scheme import parse_scheme
from ssr_pymc.io.system_section import SystemSection
from ssr_pymc.io.toml_file import Section, check_format_version, load_toml, validated
from ssr_pymc.known import Known
from ssr_pymc.loading import load
from ssr_pymc.model.design import role_names
from ssr_pymc.planning.demonstration import Demonstration, demonstration_test
from ssr_pymc.planning.plan import Plan
from ssr_pymc.planning.premises import Pilot
from ssr_pymc.planning.removal_ranking import RemovalRanking, best_removals
from ssr_pymc.planning.sample_size import plan_test
from ssr_pymc.planning.sizing import share_of
from ssr_pymc.stress_strength import StressStrength
from ssr_pymc.study.method import MODEL_OPTIONS

FORMAT_VERSION = 1
_SIZING = ("scheme", "stop", "failure_share", "stress_scheme", "costs", "n", "max_n", "replications", "seed")
#: Each kind of question: the keys that it needs, and the others that it takes.
KINDS = {
    "measure": (
        ("strength", "target"),
        ("stress", "prob", "assurance", "include_pilot", "system", *_SIZING, *MODEL_OPTIONS),
    ),
    "pass-fail": (("target",), ("prob", "failures", "overload", "shape", "n")),
    "removals": (("stress", "strength", "n", "m"), ("stress_scheme", "shared", "fixed", "system")),
}
#: `n`, or a share of it such as `0.5n`, but not the keyword `n=`.
_UNITS = re.compile(r"(?<![\w.])(\d{0,9}\.?\d{1,9})?n\b(?!\s*=)")


class PlanFile(Section):
    """A plan file's keys. Those that are left out take the defaults of the function that answers its `kind`."""

    format_version: int = Field(FORMAT_VERSION, ge=1)
    title: str | None = None
    kind: str = "measure"
    stress: float | str | Annotated[list[float | str], Field(min_length=1)] | None = None
    strength: float | str | None = None
    target: float | None = None
    prob: float | None = None
    assurance: float | None = None
    scheme: str | None = None
    stop: float | None = None
    failure_share: float | None = None
    stress_scheme: str | int | None = None
    costs: dict[str, float] | None = None
    include_pilot: bool | None = None
    system: SystemSection | None = None
    family: str | list[str] | dict[str, str | list[str]] | None = None
    shared: str | list[str] | None = None
    fixed: dict[str, float] | None = None
    priors: dict[str, str] | None = None
    penalize_posterior: bool | None = None
    n: int | None = None
    m: int | None = None
    max_n: int | None = None
    failures: int | None = None
    overload: float | None = None
    shape: float | None = None
    replications: int | None = None
    seed: int | None = Field(None, ge=0)


def read_plan(path: str | os.PathLike[str]) -> dict[str, Any]:
    """The keys that a plan file sets. Its paths, which are relative to that file, come back ready to open."""
    file, entries = Path(path), load_toml(path)
    check_format_version(entries, FORMAT_VERSION, file.name)
    keys = validated(PlanFile, entries, file.name).model_dump(exclude_none=True, exclude={"format_version"})

    def located(role: str, given: Any) -> Any:
        if isinstance(given, list):
            return [located(role, one) for one in given]
        return str(locate(given, file.parent)) if "file" in source_of(role, given, file.parent, False) else given

    return keys | {role: located(role, keys[role]) for role in keys.keys() & {"stress", "strength"}}


def check_keys(keys: Mapping[str, Any]) -> str:
    """The kind of question, if the keys are those that it needs and takes."""
    kind = keys.get("kind", "measure")
    if kind not in KINDS:
        raise unknown("kind of plan", kind, KINDS)
    needed, optional = KINDS[kind]
    for key in sorted(keys.keys() - {"kind", "title", *needed, *optional}):
        other = next(name for name, own in KINDS.items() if key in (*own[0], *own[1]))
        raise ValueError(
            f"`{key}` means nothing for a plan of the kind {kind!r}. Leave it out, or give `kind={other!r}`."
        )
    for key in needed:
        if key not in keys:
            raise ValueError(f"`{key}` is missing. A plan of the kind {kind!r} needs `{'`, `'.join(needed)}`.")
    return kind


def read_sources(keys: Mapping[str, Any]) -> dict[str, Any]:
    """Each role's guess, sample or saved posterior, by its name: the stresses, then "strength"."""
    stresses = keys.get("stress", [])
    stresses = stresses if isinstance(stresses, list) else [stresses]
    given = [*stresses, keys["strength"]] if "strength" in keys else []
    return {role: _read_source(role, one) for role, one in zip(role_names(len(stresses)), given, strict=False)}


def _read_source(role: str, given: str | float) -> Known | Sample | Pilot:
    source = source_of(role, given, Path(), False)
    if "known" in source:
        return parse_known(role, given)
    if "dataset" in source:
        return datasets.load(source["dataset"])
    if source["file"].lower().endswith(".nc"):
        return load(source["file"])
    try:
        return read_sample(source["file"])
    except ValueError as error:
        raise ValueError(
            f"{error} A plan reads a pilot with no options. To give some, save it with 'ssr-pymc fit --save pilot.nc', "
            "and plan from that file."
        ) from None


def answer(
    keys: Mapping[str, Any], sources: Mapping[str, Any], **running: Any
) -> Plan | Demonstration | RemovalRanking:
    """The result for checked keys. `running` holds `n_jobs`, `client` and `progressbar`."""
    kind, renamed = check_keys(keys), {"target": "reliability", "seed": "random_seed"}
    options = {renamed.get(key, key): value for key, value in keys.items() if key not in ("kind", "title")}
    if kind == "pass-fail":
        return demonstration_test(**options)
    *stresses, strength = sources.values()
    options.update(stress=stresses if stresses[1:] else next(iter(stresses), None), strength=strength)
    options.update((key, _read_scheme(keys[key])) for key in keys.keys() & {"scheme", "stress_scheme"})
    if "system" in keys:
        options["system"] = System.from_dict(keys["system"])
    if not isinstance(strength, Sample) and not all(isinstance(one, Known) for one in stresses):
        raise ValueError(
            "The stress is given as data, but the strength isn't. Give a pilot's data for both, or the stress as a "
            "number or a distribution; `stress_scheme` says how it is to be measured."
        )
    if kind == "removals":
        return best_removals(**options)
    if isinstance(strength, Sample):
        options["random_seed"] = seed_number(options.get("random_seed"))
        options.update(stress=None, strength=_pilot(sources, options, running["progressbar"]))
    return plan_test(**options, **running)


def _pilot(sources: Mapping[str, Any], options: Mapping[str, Any], progressbar: bool) -> Any:
    """The posterior of a pilot's data, under the analysis that the planned test will get."""
    for name in ("stress", "family"):
        if options.get(name) is None:
            raise ValueError(f"The strength is a pilot's data, so its fit needs `{name}`. Give that too.")
    arguments = {name: options[name] for name in ("stress", "strength", "system", *MODEL_OPTIONS) if name in options}
    if isinstance(options["family"], Mapping) and not any(
        isinstance(one, Sample) for one in list(sources.values())[:-1]
    ):
        arguments["family"] = {role: family for role, family in options["family"].items() if role == "strength"}
    sampling = {"random_seed": options["random_seed"], "progressbar": progressbar}
    if is_open(arguments["family"]):
        refuse_joint_options(penalize_posterior=arguments.pop("penalize_posterior", False))
        return average_families(families=arguments.pop("family"), **arguments, **sampling)
    return StressStrength(**arguments).sample(sampler="importance", **sampling)


def _read_scheme(given: str | int) -> Any:
    if isinstance(given, int) or given.isdecimal():
        return int(given)
    if given == "same":
        return given
    return partial(_scheme_at, given) if _UNITS.search(given) else parse_scheme(given)


def _scheme_at(text: str, n: int) -> Scheme:
    """A scheme such as 'TypeII(n, 0.5n)' at one size. Shares are rounded up."""
    return parse_scheme(_UNITS.sub(lambda match: str(share_of(n, Fraction(match[1] or 1))), text))
