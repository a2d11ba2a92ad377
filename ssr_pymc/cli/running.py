"""The work of `fit` and `show`."""

import shlex
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from dataclasses import dataclass, replace
from functools import partial
from inspect import signature
from pathlib import Path
from typing import Any

from ssr_pymc.averaging.averaged_summary import heaviest_families
from ssr_pymc.averaging.candidates import AUTO
from ssr_pymc.bayes.losses import as_losses
from ssr_pymc.bayes.sampling import SAMPLERS, Settings
from ssr_pymc.bayes.verdict import Verdict
from ssr_pymc.censoring.sample import Sample
from ssr_pymc.cli.family_choice import BEST, average_of, best_families, ranking_of, settled
from ssr_pymc.cli.overrides import Flags, apply_flags, apply_results, condition_from, system_from
from ssr_pymc.cli.results import Findings, data_text
from ssr_pymc.cli.spelling import Spelling, reworded
from ssr_pymc.cli.startup import importing
from ssr_pymc.cli.terminal import TargetNotShownError, passing_warnings, remark, say
from ssr_pymc.common.nutpie_bridge import import_nutpie
from ssr_pymc.common.validation import probability, seed_number, target_reliability
from ssr_pymc.errors import unknown, warn
from ssr_pymc.family_average import AveragedPosterior
from ssr_pymc.interference.system import System
from ssr_pymc.io.analysis import chosen_families, read_analysis, role_arguments
from ssr_pymc.io.analysis_format import Analysis, Results, Sampling
from ssr_pymc.io.analysis_sources import read_sides
from ssr_pymc.io.atomic import check_output
from ssr_pymc.known import Known
from ssr_pymc.loading import load
from ssr_pymc.posterior import Posterior
from ssr_pymc.stress_strength import StressStrength

_DATA_SUFFIXES = (".csv", ".tsv", ".txt", ".xlsx", ".xls")


@dataclass(frozen=True)
class Outputs:
    """Where the results go, and the arguments that asked for them."""

    as_json: bool
    report: Path | None
    save: Path | None
    quiet: bool
    arguments: Sequence[str] | None

    def check(self, inputs: Sequence[str | Path]) -> None:
        """Refuse, before any work, a path that can't be written or that would cost the user a file."""
        paths = [check_output(path, inputs) for path in (self.report, self.save) if path is not None]
        if len(set(paths)) < len(paths):
            raise ValueError(f"`--report` and `--save` both name {str(self.save)!r}. Give each its own file.")
        for path in paths:
            if path.suffix.lower() in (*_DATA_SUFFIXES, ".toml"):
                raise ValueError(
                    f"Won't write {path.name!r}: a report is HTML and a saved fit is NetCDF. End the name with "
                    ".html or .nc. For a table of results, use `--json`."
                )


def run_fit(path: Path | None, given: Flags, outputs: Outputs) -> None:
    """Fit the analysis in a file, in the flags, or in both, and deliver its results."""
    with collected_warnings() as warnings:
        analysis = _read(path)
        apply_flags(analysis, given)
        outputs.check([*analysis.files, *([path] if path else [])])
        two_files = analysis.strength.file is not None and any(side.file for side in analysis.stress)
        spelling = Spelling(given, path is not None, two_files)
        with reworded(spelling.of_model):
            _check_results(analysis.results)
            settings, system = _settings(analysis.sampling), system_from(given, analysis.system.options())
        sides = _read_sides(analysis, spelling)
        with _showing_data(sides, at_once=outputs.as_json), reworded(spelling.of_model):
            posterior, ranking = _fitted(analysis, sides, system, settings, outputs)
            # Doubts about the files or the choice of family belong to the fit too, wherever it is opened later.
            to_save = _with_warnings(posterior, warnings)
            findings = _findings(posterior, analysis.results, warnings, outputs.quiet)
            findings.title, findings.ranking = analysis.title, ranking
        with reworded(spelling.of_model):
            seed = [] if "seed" in given else ["--seed", str(settings.random_seed)]
            _deliver(findings, outputs, seed, to_save)
        _conclude(findings.summary.verdict, analysis.results.require)


def run_show(path: Path, given: Flags, outputs: Outputs) -> None:
    """Deliver the results of a saved fit."""
    with collected_warnings() as warnings, reworded(Spelling().of_model):
        outputs.check([path])
        results = Results()
        apply_results(results, given)
        _check_results(results)
        posterior = load(path)
        saved = posterior.model.design.system
        if (system := system_from(given, saved.to_dict())) != saved or "at" in given:
            posterior = posterior.given(at=condition_from(given), system=system)
        for doubt in posterior.warnings:
            warn(doubt)
        findings = _findings(posterior, results, warnings, outputs.quiet)
        _deliver(findings, outputs, [], posterior)
        _conclude(findings.summary.verdict, results.require)


def _conclude(verdict: Verdict | None, require: bool) -> None:
    """End as the verdict calls for, once the results have been delivered."""
    if verdict is None or verdict.shown:
        return
    if require:
        raise TargetNotShownError(f"{verdict.headline()}.")
    if not verdict.reachable:
        raise ValueError(verdict.no_factor)


@contextmanager
def collected_warnings() -> Iterator[list[str]]:
    """Yield a list that gathers each warning, once, on its way to being shown."""
    texts: list[str] = []

    def collect(text: str) -> str:
        if text not in texts:
            texts.append(text)
        return text

    with passing_warnings(collect):
        yield texts


@contextmanager
def _showing_data(sides: Mapping[str, Sample | Known], at_once: bool) -> Iterator[None]:
    """How the data were read is part of the printed results. Where those don't appear, it goes to standard error."""
    if at_once:
        remark(data_text(sides))
    try:
        yield
    except ValueError:
        if not at_once:
            remark(data_text(sides))
        raise


def _read(path: Path | None) -> Analysis:
    if path is None:
        return Analysis()
    if path.suffix.lower() in _DATA_SUFFIXES:
        raise ValueError(
            f"{path.name} is given as the analysis file, which is TOML. Give data files as `--stress FILE` and "
            "`--strength FILE`, or one that holds both roles as `--data FILE`."
        )
    if path.suffix.lower() == ".nc":
        raise ValueError(f"{path.name} is given as the analysis file. For a saved fit, use `ssr-pymc show`.")
    return read_analysis(path)


def _check_results(results: Results) -> None:
    as_losses(results.losses)
    if results.methods is not None:
        from ssr_pymc.estimators.method_table import chosen_methods

        chosen_methods(results.methods)
    probability("prob", results.prob)
    if results.target is not None:
        target_reliability("target", results.target)
    elif results.require:
        raise ValueError("`require` needs a `target`, the R that is to be shown, such as 0.999. Give one.")


def _settings(sampling: Sampling) -> Settings:
    defaults = signature(StressStrength.sample).parameters
    given = sampling.model_dump(exclude={"seed"})
    given = {name: defaults[name].default if value is None else value for name, value in given.items()}
    if given["sampler"] not in (*SAMPLERS, "exact"):
        raise unknown("sampler", given["sampler"], (*SAMPLERS, "exact"))
    if given["sampler"] != "exact":
        return Settings.checked(random_seed=sampling.seed, **given)
    for name in ("tune", "chains", "target_accept", "backend"):
        if getattr(sampling, name) is not None:
            raise ValueError(f"`{name}` means nothing for an exact posterior, which runs no chains. Leave it out.")
    return Settings("exact", given["draws"], 0, 4, seed_number(sampling.seed or 0))


def _read_sides(analysis: Analysis, spelling: Spelling) -> dict[str, Any]:
    sides = read_sides(analysis, lambda role: reworded(partial(spelling.of_files, role=role)))
    return {
        role: side.named(side.label, spelling.of_files(side.source))
        if isinstance(side, Sample) and side.source
        else side
        for role, side in sides.items()
    }


def _fitted(
    analysis: Analysis, sides: Mapping[str, Sample | Known], system: System, settings: Settings, outputs: Outputs
) -> tuple[Posterior | AveragedPosterior, Any]:
    """The posterior, and the ranking of families if there is one to deliver."""
    wanted, ranking, quiet = analysis.model, None, outputs.quiet
    families: Any = settled(chosen_families(analysis, sides), analysis)
    question = {**role_arguments(sides), "system": system, "at": wanted.at}
    if AUTO in families.values():
        average = average_of(families, analysis, question, settings, quiet)
        is_wanted = outputs.as_json or wanted.criterion is not None
        return average, ranking_of(average, families, analysis, question) if is_wanted else None
    arguments = {**question, "shared": wanted.shared, "fixed": wanted.fixed, "priors": wanted.priors}
    if BEST in families.values():
        families, ranking = best_families(
            families,
            wanted.candidates,
            criterion=wanted.criterion or "loo",
            prob=analysis.results.prob,
            random_seed=settings.random_seed,
            progressbar=not quiet,
            **arguments,
        )
    model = StressStrength(family=families, penalize_posterior=wanted.penalize_posterior, **arguments)
    return _posterior(model, settings, quiet), ranking


def _with_warnings(posterior: Posterior | AveragedPosterior, warnings: Sequence[str]) -> Posterior | AveragedPosterior:
    if isinstance(posterior, AveragedPosterior):
        return AveragedPosterior(posterior.model.sides, replace(posterior.average, warnings=tuple(warnings)))
    return Posterior(posterior.model, replace(posterior.trace, warnings=tuple(warnings)))


def _posterior(model: StressStrength, settings: Settings, quiet: bool) -> Posterior:
    if settings.sampler == "exact":
        return model.exact(settings.draws, settings.random_seed)
    with importing():
        if settings.sampler == "nuts":
            with suppress(ImportError, OSError):
                import_nutpie()
    return model.sample(**vars(settings), progressbar=not quiet)


def _findings(posterior: Posterior | AveragedPosterior, results: Results, warnings: list[str], quiet: bool) -> Findings:
    findings = Findings(posterior, posterior.summary(results.prob, results.losses, results.plug_in), warnings)
    if posterior.misfit and posterior.misfit.is_clear:
        warn(posterior.misfit.sentence)
    if results.target is not None:
        verdict = posterior.verdict_on(findings.summary, results.target, warnings)
        findings.summary = replace(findings.summary, verdict=verdict)
        if verdict.too_close:
            warn(verdict.doubts[0])
    if methods := ["usual"] * results.compare + (results.methods or []):
        findings.comparison = posterior.leading.compare(
            losses=results.losses, prob=results.prob, progressbar=not quiet, methods=methods
        )
        if isinstance(posterior, AveragedPosterior):
            attrs = findings.comparison.attrs
            attrs["lead"] = f"{attrs.get('lead', '')} These methods take {heaviest_families(posterior.model)}.".strip()
    return findings


def _deliver(
    findings: Findings, outputs: Outputs, to_repeat: list[str], to_save: Posterior | AveragedPosterior
) -> None:
    posterior, summary = findings.posterior, findings.summary
    try:
        if outputs.save is not None:
            to_save.save(outputs.save)
            remark(f"Saved the fit to {outputs.save}.")
        if outputs.report is not None:
            posterior.report(
                outputs.report,
                prob=summary.prob,
                losses=[row.loss for row in summary.rows],
                plug_in=summary.plug_in,
                title=findings.title,
                command=outputs.arguments and shlex.join(["ssr-pymc", *outputs.arguments, *to_repeat]),
                family_ranking=findings.ranking,
                comparison=findings.comparison,
                notes=list(findings.warnings),
                target=None if summary.verdict is None else summary.verdict.target,
            )
            remark(f"Wrote the report to {outputs.report}.")
    finally:
        # A full disk must not cost the results too.
        say(findings.json() if outputs.as_json else findings.text())
