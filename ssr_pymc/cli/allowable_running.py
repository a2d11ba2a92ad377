"""The work of `allowable`."""

import json
import shlex
from collections.abc import Callable, Mapping, Sequence
from functools import partial
from pathlib import Path
from typing import Any

from ssr_pymc import datasets
from ssr_pymc._version import __version__
from ssr_pymc.allowables import allowable
from ssr_pymc.censoring.sample import Sample
from ssr_pymc.cli.overrides import Flags, apply_flags
from ssr_pymc.cli.results import card_text, source_text
from ssr_pymc.cli.running import Outputs, collected_warnings
from ssr_pymc.cli.spelling import Spelling, reworded
from ssr_pymc.cli.terminal import passing_warnings, remark, say, wrapped
from ssr_pymc.common.display import counted
from ssr_pymc.common.validation import probability, seed_number
from ssr_pymc.decisions.allowable_result import Allowable, basis_name
from ssr_pymc.decisions.allowable_table import Group, group_name, overview
from ssr_pymc.errors import warn
from ssr_pymc.io.analysis import read_analysis
from ssr_pymc.io.analysis_format import Analysis, Side
from ssr_pymc.io.analysis_sources import merged_options, read_sides
from ssr_pymc.io.by_group import groups_in
from ssr_pymc.io.samples import read_sample


def run_allowable(source: str, given: Flags, outputs: Outputs) -> None:
    """Find the allowables of a data file or of an analysis's strength, and deliver them."""
    from_analysis = source.lower().endswith(".toml")
    spelling = Spelling(given, from_analysis)
    with collected_warnings() as warnings:
        analysis = read_analysis(source) if from_analysis else _of_data(source)
        apply_flags(analysis, given)
        outputs.check([*analysis.files, source])
        with reworded(spelling.of_model):
            _check(analysis)
            contents = given.get("content") or analysis.allowable.content
            contents = list(dict.fromkeys(probability("content", content) for content in contents))
            prob, seed = probability("prob", analysis.results.prob), seed_number(analysis.sampling.seed)
            with reworded(spelling.of_files):
                samples = _samples(analysis, given.get("by") or analysis.allowable.by, spelling)
            model = analysis.model
            find = partial(
                allowable,
                family=analysis.strength.family or model.family or "auto",
                prob=prob,
                at=model.at,
                families=model.candidates,
                fixed=_of_strength(model.fixed),
                priors=_of_strength(model.priors),
                random_seed=seed,
                progressbar=not outputs.quiet,
            )
            groups = _groups(samples, contents, prob, find)
    try:
        if outputs.report is not None:
            from ssr_pymc.report.allowables_page import write_allowables

            to_repeat = [] if "seed" in given else ["--seed", str(seed)]
            command = shlex.join(["ssr-pymc", *outputs.arguments, *to_repeat]) if outputs.arguments else None
            write_allowables(groups, prob, outputs.report, title=analysis.title, command=command, warnings=warnings)
            remark(f"Wrote the report to {outputs.report}.")
    finally:
        say((_json if outputs.as_json else _text)(groups, prob, analysis.title, warnings))


def _of_data(source: str) -> Analysis:
    if source in datasets.names() and not Path(source).exists():
        return Analysis(strength=Side(dataset=source))
    return Analysis(strength=Side(file=source))


def _check(analysis: Analysis) -> None:
    """An analysis may be for `fit` too. Refuse what would tie its strength to the rest."""
    for name in ("shared", "penalize_posterior", "criterion"):
        if getattr(analysis.model, name, None):
            raise ValueError(f"`{name}` doesn't apply to an allowable, which is of the strength alone. Leave it out.")
    if analysis.strength.known is not None:
        raise ValueError("The strength is known, so it has no allowable. Give a data file.")
    if analysis.system.options():
        warn("An allowable is of a single unit as it was tested, so the analysis's [system] has no part in it.")


def _of_strength(by_parameter: Mapping[str, Any]) -> dict[str, Any]:
    return {name: value for name, value in by_parameter.items() if not name.startswith("stress")}


def _samples(analysis: Analysis, by: Sequence[str], spelling: Spelling) -> list[tuple[dict[str, str], Sample]]:
    """Each group's entries and its sample."""
    side, data = analysis.strength, analysis.data
    has_stress = any(one.has_own_source or one.name is not None for one in analysis.stress)
    file = side.file or (None if has_stress or side.name is not None or data.group is not None else data.file)
    if by and file is None:
        raise ValueError("`by` needs a data file that is the strength's own. Give that as the `file` of [strength].")

    def spelt(sample: Sample) -> Sample:
        return sample.named(sample.label, sample.source and spelling.of_files(sample.source))

    if file is None:
        if not has_stress and data.file is None:
            analysis.stress = [Side(known=0.0)]
        return [({}, spelt(read_sides(analysis)["strength"]))]  # type: ignore[arg-type]
    options, samples = merged_options(data.options(), side.options()), []
    for entries in groups_in(file, by, options) if by else [{}]:
        with reworded(partial(_in_group, entries)):
            samples.append(
                (entries, spelt(read_sample(file, **merged_options(options, {"where": entries} if by else {}))))
            )
    return samples


def _in_group(entries: Mapping[str, str], text: str) -> str:
    return f"For {group_name(entries)}: {text}" if entries else text


def _groups(
    samples: Sequence[tuple[dict[str, str], Sample]],
    contents: Sequence[float],
    prob: float,
    find: Callable[..., Allowable],
) -> list[Group]:
    """Every allowable. One group's refusal doesn't cost the others theirs."""
    groups = []
    for entries, sample in samples:
        results: dict[float, Allowable | str] = {}
        for content in contents:
            try:
                with passing_warnings(partial(_in_group, entries)):
                    results[content] = find(sample, content=content)
            except ValueError as error:
                results[content] = str(error)
        groups.append(Group(entries, sample, results))
    if not any(group.found for group in groups):
        reasons = [str(group.results[contents[0]]) for group in groups]
        raise ValueError(_in_group(groups[0].entries, reasons[0]) if len(set(reasons)) > 1 else reasons[0])
    for group in groups:
        for content, result in group.results.items():
            if isinstance(result, str):
                warn(_in_group(group.entries, f"There is no {basis_name(content, prob)}. {result}"))
    return groups


def _text(groups: Sequence[Group], prob: float, title: str | None, warnings: Sequence[str]) -> str:
    parts = [wrapped(title or "")]
    if len(groups) == len(groups[0].results) == 1 and not groups[0].entries:
        parts += [card_text(groups[0].found[0].card()), wrapped(source_text(groups[0].sample))]
    else:
        parts.append(card_text(overview(groups, prob)))
        for group in groups:
            lines = [f"{group.name or 'strength'}: {group.sample.describe()}"]
            lines.append(wrapped(source_text(group.sample), indent="  "))
            for one in group.found:
                lines.append(wrapped(f"{basis_name(one.content, prob)}: {' '.join(one.notes)}", indent="  "))
            parts.append("\n".join(filter(None, lines)))
    if warnings:
        parts.append(wrapped(f"These results come with {counted(len(warnings), 'warning')}, on standard error."))
    return "\n\n".join(filter(None, parts))


def _json(groups: Sequence[Group], prob: float, title: str | None, warnings: Sequence[str]) -> str:
    records = [record for group in groups for record in group.records(prob)]
    found = {"allowables": records, "title": title, "warnings": warnings, "version": __version__}
    return json.dumps(found, indent=2, allow_nan=False)
