"""Flags laid over an analysis, which may be an empty one."""

import re
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from ssr_pymc.averaging.candidates import AUTO
from ssr_pymc.cli.family_choice import BEST, candidate_names
from ssr_pymc.cli.flags import CUMULATIVE, SWITCHES
from ssr_pymc.cli.spelling import flag
from ssr_pymc.common.system_options import SYSTEM_OPTIONS
from ssr_pymc.common.terms import named_column
from ssr_pymc.errors import unknown, warn
from ssr_pymc.families.names import SECOND_NAMES, own_name
from ssr_pymc.families.registry import get_family
from ssr_pymc.interference.system import System
from ssr_pymc.io.analysis_format import Analysis, Results, Sampling, Side
from ssr_pymc.io.analysis_sources import source_of
from ssr_pymc.model.design import role_names
from ssr_pymc.tables.options import ReadOptions

#: Flags by the name of their parameter; one that may be repeated holds a sequence.
Flags = Mapping[str, Any]
#: A comma in brackets belongs to a heading, as in 'Temp (max, C)'.
_COMMA = r",(?![^(\[]*[)\]])"


def apply_flags(analysis: Analysis, given: Flags) -> None:
    """Change `analysis` so that every flag holds."""
    _apply_sources(analysis, given)
    families = _families(analysis)
    for name in (*ReadOptions.help(), "family"):
        _apply_side_option(analysis, given, name)
    kept = _apply_model(analysis, given)
    if kept and families != _families(analysis):
        warn(
            f"The analysis file's priors on {' and '.join(kept)} were written for its own family, and a name may mean "
            "something else in another. Check them, or give `--default-priors`."
        )
    _apply_sampling(analysis.sampling, given)
    apply_results(analysis.results, given)


def apply_results(results: Results, given: Flags) -> None:
    """Change `results` so that every flag holds."""
    for name in Results.model_fields.keys() & given.keys():
        setattr(results, name, names_in(given[name]) if name in ("losses", "methods") else given[name])


def system_from(given: Flags, options: Mapping[str, Any] | None = None) -> System:
    """The system of the flags, laid over the `options` of a file or of a saved fit."""
    flags = {
        name: given[name] if option.kind is bool else one_of(given, name)
        for name, option in SYSTEM_OPTIONS.items()
        if given.get(name)
    }
    # A fixed and a Poisson number of loads are two answers to one question.
    replaced = {"loads", "mean_loads"} if flags.keys() & {"loads", "mean_loads"} else set()
    return System.from_dict({name: value for name, value in (options or {}).items() if name not in replaced} | flags)


def condition_from(given: Flags, at: Mapping[str, Any] | None = None) -> dict[str, Any]:
    """The condition in service of the flags, laid over that of a file. The model turns text into numbers."""
    # A comma parts two entries only if another `=` follows it, so a level may hold one.
    texts = [part for text in given.get("at", ()) for part in re.split(rf"{_COMMA}(?=.*=)", text)]
    flags = by_parameter({"at": texts}, "at", "temp=120")
    replaced = {named_column(key, at or {}) for key in flags} | {key for key in at or {} if named_column(key, flags)}
    return {key: entry for key, entry in (at or {}).items() if key not in replaced} | flags


def _families(analysis: Analysis) -> list[str]:
    return [(side.family or analysis.model.family or "").lower() for side in analysis.sides if side.known is None]


def one_of(given: Flags, name: str) -> Any:
    """The value of a flag that may stand only once."""
    if len(given[name]) > 1:
        raise ValueError(f"`{flag(name)}` is given {len(given[name])} times. Give it once.")
    return given[name][0]


def names_in(texts: Any) -> list[str]:
    """From a repeated flag, or names between commas."""
    return [name.strip() for text in texts for name in text.split(",") if name.strip()]


def _pairs(given: Flags, name: str, example: str) -> list[tuple[str, str]]:
    pairs = []
    for text in given.get(name, ()):
        key, sign, value = text.partition("=")
        if not sign or not key.strip():
            raise ValueError(f"`{flag(name)}` is {text!r}. Write it like `{flag(name)} {example}`.")
        pairs.append((key.strip(), value.strip()))
    return pairs


def _apply_sources(analysis: Analysis, given: Flags) -> None:
    if "group" in given:
        analysis.data.group = one_of(given, "group")
    if "data" in given:
        analysis.data.file = one_of(given, "data")
    for role, old in (("stress", analysis.stress), ("strength", [analysis.strength])):
        if role in given:
            texts = given[role] if role == "stress" else [one_of(given, role)]
            sources = [source_of(role, text, Path(), analysis.data.file is not None) for text in texts]
        elif "data" in given and any(side.has_own_source for side in old):
            sources = [{}]
        else:
            continue
        # `n` or `where` describe one file; carried over to another, they would give a plausible wrong sample.
        if dropped := dict.fromkeys(name for side in old for name in side.options()):
            warn(f"The analysis file's options for its own {role} data ({', '.join(dropped)}) aren't used for the new.")
        families = [side.family for side in old]
        if len(old) != len(sources):
            if len(set(families)) > 1 and not given.keys() & {"family", "stress_family"}:
                raise ValueError("The analysis file's stresses differ in family. Give `--stress-family` for the new.")
            families = families[:1] * len(sources)
        new = [
            Side(**source, family=None if "known" in source else family)
            for source, family in zip(sources, families, strict=True)
        ]
        setattr(analysis, role, new if role == "stress" else new[0])


def _entry(given: Flags, keyword: str, name: str) -> Any:
    """The value of the option `name`, from the flag `keyword`."""
    if name == "where":
        conditions: dict[str, list[str]] = {}
        for column, entry in _pairs(given, keyword, "kv=34"):
            conditions.setdefault(column, []).append(entry)
        return conditions
    if name in SWITCHES:
        return given[keyword]
    if name == "covariates":
        return [term.strip() for text in given[keyword] for term in re.split(_COMMA, text)]
    return list(given[keyword]) if name in CUMULATIVE else one_of(given, keyword)


def _apply_side_option(analysis: Analysis, given: Flags, name: str) -> None:
    def put(holder: Any, value: Any) -> None:
        old = getattr(holder, name)
        setattr(holder, name, {**_other_conditions(old, value), **value} if name == "where" else value)

    if name in given:
        value = _entry(given, name, name)
        put(analysis.model if name == "family" else analysis.data, value)
        for side in analysis.sides:
            setattr(side, name, _other_conditions(side.where, value) or None if name == "where" else None)
    for role, sides in (("stress", analysis.stress), ("strength", [analysis.strength])):
        keyword = f"{role}_{name}"
        if keyword not in given:
            continue
        takers = [side for side in sides if side.known is None and (name == "family" or side.dataset is None)] or sides
        if name in (*CUMULATIVE, *SWITCHES) or len(given[keyword]) == 1 or len(takers) == 1:
            values = [_entry(given, keyword, name)] * len(takers)
        elif len(values := given[keyword]) != len(takers):
            raise ValueError(
                f"`{flag(keyword)}` is given {len(values)} times, for {len(takers)} stresses that can take it. "
                "Give it once for all, or once for each, in their order."
            )
        for side, value in zip(takers, values, strict=True):
            put(side, value)


def _other_conditions(old: Any, new: Mapping[str, Any]) -> dict[str, Any]:
    """The conditions of a `where` that are on other columns than the new ones."""
    replaced = {column.casefold() for column in new}
    entries = old.items() if isinstance(old, dict) else ()
    return {column: entry for column, entry in entries if column.casefold() not in replaced}


def _apply_model(analysis: Analysis, given: Flags) -> list[str]:
    """Returns the names of the analysis's own priors that still hold."""
    model = analysis.model
    for name in given.keys() & {"shared", "candidates"}:
        setattr(model, name, names_in(given[name]))
    if "criterion" in given:
        if given["criterion"].lower() not in ("loo", "aic"):
            raise unknown("criterion", given["criterion"], ("loo", "aic"))
        model.criterion = given["criterion"].lower()
    if (
        "family" in given
        and str(model.family).lower() not in (AUTO, BEST)
        and not given.keys() & {"candidates", "criterion"}
    ):
        model.candidates = model.criterion = None
    if given.get("penalize_posterior") and given.get("no_penalize_posterior"):
        raise ValueError("`--penalize-posterior` and `--no-penalize-posterior` were both given. Keep one.")
    model.penalize_posterior |= bool(given.get("penalize_posterior"))
    model.penalize_posterior &= not given.get("no_penalize_posterior")
    model.at = condition_from(given, model.at)
    if given.get("default_priors"):
        model.priors = {}
    fixed = {key: number_of("fixed", key, text) for key, text in by_parameter(given, "fixed", "b=1").items()}
    priors = by_parameter(given, "priors", "'alpha=Gamma(2, 3)'")

    def is_replaced(key: str) -> bool:
        role, _, bare = key.partition("_")
        if not (role.startswith("stress") or role == "strength"):
            role, bare = "", key
        prefixes = ["", *([f"{role}_", f"{role.rstrip('0123456789')}_"] if role else [])]
        certain, possible = (
            [prefix + name for prefix in prefixes for name in names if prefix + name in fixed.keys() | priors.keys()]
            for names in _synonyms(analysis, role, bare)
        )
        if possible and not certain:
            raise ValueError(
                f"The analysis file's {key!r} is {possible[0]!r} in some of the candidates, and not in others, so the "
                f"flag can't replace it. Call it {key!r} in the flag too, or take it out of the file."
            )
        return bool(certain)

    kept = {key: prior for key, prior in model.priors.items() if not is_replaced(key)}
    model.fixed = {key: value for key, value in model.fixed.items() if not is_replaced(key)} | fixed
    model.priors = kept | priors
    return list(kept)


def _synonyms(analysis: Analysis, role: str, name: str) -> tuple[set[str], set[str]]:
    """The names that mean `name` in every family of `role` that has it, and in every side's under some candidate.

    The role '' stands for every role.
    """
    certain, possible = [], []
    for own_role, side in zip(role_names(len(analysis.stress)), analysis.sides, strict=True):
        if side.known is None and own_role.startswith(role):
            names = candidate_names(side.family or analysis.model.family or AUTO, analysis.model.candidates, own_role)
            meanings = [
                {other for other in (own, *SECOND_NAMES) if own_name(family, other) == own}
                for family in map(get_family, names)
                if (own := own_name(family, name)) in family.names
            ]
            certain += meanings
            possible += [set.union(*meanings)] if meanings else []
    return (set.intersection(*certain), set.intersection(*possible)) if certain else ({name}, {name})


def by_parameter(given: Flags, name: str, example: str) -> dict[str, str]:
    """The entries of a repeated NAME=TEXT flag."""
    entries: dict[str, str] = {}
    for key, text in _pairs(given, name, example):
        if key in entries:
            raise ValueError(f"`{flag(name)}` names {key!r} twice. Give it once.")
        entries[key] = text
    return entries


def number_of(name: str, key: str, text: str) -> float:
    """The number that the flag `name` gives to `key`."""
    try:
        return float(text)
    except ValueError:
        raise ValueError(
            f"`{flag(name)}` gives {key} the value {text!r}. Give one number, and repeat the flag for another name."
        ) from None


def _apply_sampling(sampling: Sampling, given: Flags) -> None:
    sampler = given.get("sampler")
    if given.get("exact"):
        if sampler not in (None, "exact"):
            raise ValueError(f"`--exact` and `--sampler {sampler}` were both given. Keep one.")
        sampler = "exact"
    if sampler is not None and sampler != (sampling.sampler or "nuts"):
        # The analysis file's settings for its own sampler mean nothing to this one.
        sampling.target_accept = None
        if sampler not in ("nuts", "metropolis"):
            sampling.backend = None
        if sampler == "exact":
            sampling.tune = sampling.chains = None
    sampling.sampler = sampler or sampling.sampler
    for name in (Sampling.model_fields.keys() & given.keys()) - {"sampler"}:
        setattr(sampling, name, given[name])
