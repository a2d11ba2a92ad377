"""The work of `plan`."""

import json
from collections.abc import Mapping
from functools import partial
from pathlib import Path
from typing import Any

from ssr_pymc._version import __version__
from ssr_pymc.bayes.summary import without_nan
from ssr_pymc.censoring.sample import Sample
from ssr_pymc.cli.overrides import Flags, by_parameter, names_in, number_of, one_of, system_from
from ssr_pymc.cli.plot_files import check_picture, picture
from ssr_pymc.cli.results import data_text
from ssr_pymc.cli.spelling import Spelling, flag, reworded
from ssr_pymc.cli.terminal import remark, say, wrapped
from ssr_pymc.common.display import Card
from ssr_pymc.common.system_options import SYSTEM_OPTIONS
from ssr_pymc.common.whole_files import check_output, write_whole
from ssr_pymc.planning.plan import Plan
from ssr_pymc.planning.plan_file import PlanFile, answer, check_keys, read_plan, read_sources
from ssr_pymc.planning.premises import Pilot


def run_plan(path: Path | None, plot: Path | None, given: Flags) -> None:
    """Answer the question in a file, in the flags, or in both."""
    keys = read_plan(path) if path else {}
    reword = partial(_reworded, Spelling(given, path is not None))
    with reworded(reword):
        keys = _with_flags(keys, given)
        kind = check_keys(keys)
        _check_running(kind, plot, given)
        sources = read_sources(keys)
        if plot is not None:
            stresses = keys.get("stress", [])
            named = [path, keys["strength"], *(stresses if isinstance(stresses, list) else [stresses])]
            check_output(check_picture(plot), [one for one in named if isinstance(one, str | Path)])
        if samples := {role: side for role, side in sources.items() if isinstance(side, Sample)}:
            remark(data_text(samples))
        if any(given.get(name) for name in SYSTEM_OPTIONS):
            keys["system"] = system_from(given, keys.get("system", _saved_system(sources))).to_dict()
            check_keys(keys)
        result = answer(
            keys, sources, n_jobs=given["jobs"], client=given.get("scheduler"), progressbar=not given["quiet"]
        )
    try:
        if plot is not None and isinstance(result, Plan):
            write_whole(plot, picture(lambda: result.plot().figure, plot.suffix))
    finally:
        if given["as_json"]:
            found = {"kind": kind, **result.to_dict(), "title": keys.get("title"), "version": __version__}
            say(json.dumps(without_nan(found), indent=2, allow_nan=False))
        else:
            card = result.card()
            # Warnings have gone to standard error.
            notes = [wrapped(reword(note)) for note in card.notes if not note.startswith("Warning: ")]
            lead = "\n\n".join(wrapped(one) for one in (keys.get("title"), card.lead) if one)
            say(Card(lead, card.tables, notes).text())


def _saved_system(sources: Mapping[str, Any]) -> dict[str, Any]:
    """As in `show`, the flags change only what they name of a saved fit's system."""
    pilot = sources.get("strength")
    return pilot.model.design.system.to_dict() if isinstance(pilot, Pilot) else {}


def _reworded(spelling: Spelling, text: str) -> str:
    return spelling.of_options(text.replace("`reliability`", "`target`"), [*PlanFile.model_fields, *SYSTEM_OPTIONS])


def _check_running(kind: str, plot: Path | None, given: Flags) -> None:
    used = {"plot": plot is not None, "jobs": given["jobs"] != 1, "scheduler": "scheduler" in given}
    for name in (name for name in used if used[name] and kind != "measure"):
        raise ValueError(f"`{flag(name)}` means nothing for a plan of the kind {kind!r}, which isn't simulated.")


def _families(text: str) -> str | list[str]:
    return names_in([text]) if "," in text else text


def _with_flags(keys: Mapping[str, Any], given: Flags) -> dict[str, Any]:
    """A file's keys, changed so that every flag holds."""
    flags = {name: given[name] for name in PlanFile.model_fields.keys() & given.keys()}
    if "stress" in given:
        flags["stress"] = list(given["stress"])
    if "strength" in given:
        flags["strength"] = one_of(given, "strength")
    if "shared" in given:
        flags["shared"] = names_in(given["shared"])
    for name, example in (("fixed", "shape=12"), ("costs", "strength=40"), ("priors", "'shape=Gamma(12, 1)'")):
        if name in flags:
            texts = by_parameter(given, name, example)
            own = texts if name == "priors" else {key: number_of(name, key, text) for key, text in texts.items()}
            flags[name] = keys.get(name, {}) | own
    if "family" in given:
        flags["family"] = _families(given["family"])
    if by_role := {
        role: _families(given[f"{role}_family"]) for role in ("stress", "strength") if f"{role}_family" in given
    }:
        common = flags.get("family", keys.get("family", {}))
        flags["family"] = (common if isinstance(common, dict) else {"stress": common, "strength": common}) | by_role
    # A scheme and the plain limits are two answers to one question.
    limits = {"stop", "failure_share"}
    replaced = limits if "scheme" in flags else {"scheme"} if flags.keys() & limits else set()
    return {key: value for key, value in keys.items() if key not in replaced} | flags
