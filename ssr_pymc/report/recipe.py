"""What it takes to repeat a run: a script, and the versions."""

import textwrap
from collections.abc import Iterable, Mapping
from dataclasses import asdict
from typing import Any

from ssr_pymc.averaging.averaged_summary import AveragedSummary
from ssr_pymc.bayes.summary import Summary
from ssr_pymc.censoring.sample import Sample
from ssr_pymc.censoring.schemes import Complete, Progressive
from ssr_pymc.common.validation import Array
from ssr_pymc.contracts import Model, ShownPosterior
from ssr_pymc.families.base import Family
from ssr_pymc.families.external import CONSTANT, SciPyFamily
from ssr_pymc.families.registry import is_built_in
from ssr_pymc.io.saved import library_versions
from ssr_pymc.known import Known
from ssr_pymc.model.priors import ARGUMENTS, Prior
from ssr_pymc.report.blocks import Block
from ssr_pymc.report.inputs import MOST_LISTED

_WIDTH = 92


def _call(function: str, arguments: Iterable[str]) -> str:
    arguments = list(arguments)
    if len(short := f"{function}({', '.join(arguments)})") <= _WIDTH - 12:
        return short
    indents: dict[str, Any] = {"initial_indent": " " * 4, "subsequent_indent": " " * 5}
    lines = (
        textwrap.fill(f"{one},", _WIDTH, break_long_words=False, break_on_hyphens=False, **indents) for one in arguments
    )
    return "\n".join([f"{function}(", *lines, ")"])


def _listed(column: Array) -> str:
    if column.dtype.kind == "U":
        # Lines are broken at spaces, and mustn't be inside a user's text.
        return f"[{', '.join(map(_text, column.tolist()))}]"
    return str(column.tolist()).replace("inf", "math.inf")


def _text(text: str) -> str:
    return ascii(text).replace(" ", r"\x20")


def _unlike_units(sample: Sample) -> str:
    units = sample.given
    if len(units.count) > MOST_LISTED:
        return f"...  # too long to print; read it again: {' '.join(sample.describe().split())}"
    arguments = [_listed(column) for column in (units.lower, units.upper, units.count)]
    for name in ("truncated_below", "truncated_above", "batch"):
        if getattr(units, name) is not None:
            arguments.append(f"{name}={_listed(getattr(units, name))}")
    if units.conditions:
        entries = (f"{_text(name)}: {_listed(column)}" for name, column in units.conditions.items())
        arguments += [
            f"conditions={{{', '.join(entries)}}}",
            f"covariates=[{', '.join(map(_text, sample.covariates))}]",
        ]
    if sample.scheme and sample.scheme.is_storable:
        arguments.append(f"scheme=ssr.schemes.{sample.scheme!r}")
    return _call("ssr.Sample.from_bounds", arguments)


def _sample(sample: Sample) -> str:
    scheme = sample.scheme
    if sample.extras or sample.conditions:
        return _unlike_units(sample)
    if sample.n <= MOST_LISTED and (scheme is None or isinstance(scheme, Complete)):
        censored = {"right": sample.right, "left": sample.left, "interval": sample.interval}
        named = [f"{kind}={values.tolist()}" for kind, values in censored.items() if values.size]
        return _call("ssr.Sample", [str(sample.values.tolist()), *named])
    if isinstance(scheme, Progressive) and sample.failures <= MOST_LISTED:
        return _call("ssr.Sample.progressive", [str(sample.values.tolist()), str(list(scheme.removals))])
    if isinstance(scheme, Progressive) or len(sample.count) > MOST_LISTED:
        return f"...  # too long to print; read it again: {sample.describe()}"
    columns = [_listed(column) for column in (sample.lower, sample.upper, sample.count)]
    named = [f"scheme=ssr.schemes.{scheme!r}"] if scheme and scheme.is_storable else []
    return _call("ssr.Sample.from_bounds", [*columns, *named])


def _known(known: Known) -> str:
    if known.family == CONSTANT:
        return repr(known.parameters["value"])
    if isinstance(known.family, SciPyFamily) or not known.family.parameters:
        return known.family.definition
    values = (f"{name}={value!r}" for name, value in known.parameters.items())
    return _call("ssr.Known", [repr(known.family.name), *values])


def _arguments(model: Model, options: dict[str, Any], priors: Mapping[str, Prior | None]) -> list[str]:
    """The lines of a call that takes the sides, the question, these `options` and the given `priors`."""
    *stresses, _ = model.sides
    lines = [f"stress={stresses[0] if len(stresses) == 1 else '[' + ', '.join(stresses) + ']'},", "strength=strength,"]
    lines += [f"{name}={value!r}," for name, value in {**options, "at": model.design.at}.items() if value]
    if not model.design.system.is_plain:
        lines.append(f"system=ssr.{model.design.system!r},")
    if given := {name: prior for name, prior in priors.items() if prior is not None}:
        entries = (
            f"    {name!r}: {prior.text()!r},"
            if prior.form.name in ARGUMENTS
            else f"    {name!r}: ...,  # your own {prior.form.name!r}"
            for name, prior in given.items()
        )
        lines += ["priors={", *entries, "},"]
    return [f"    {line}" for line in lines]


def _definitions(families: Iterable[Family]) -> list[str]:
    own = (family for family in dict.fromkeys(families) if family.parameters and not is_built_in(family))
    return [f"# First define your own family {family.name!r}, as you did for this run." for family in own]


def _of_one_model(posterior: ShownPosterior) -> tuple[list[str], list[str]]:
    """Comments, and the lines that draw the posterior from the sides."""
    model, settings = posterior.model, asdict(posterior.settings)
    comments, families = (
        _definitions(model.families.values()),
        {role: model.families[role].name for role in model.samples},
    )
    options = {
        "family": families if len(set(families.values())) > 1 else next(iter(families.values())),
        "shared": list(model.design.shared),
        "fixed": model.fixed,
        "penalize_posterior": model.design.penalize_posterior,
    }
    if posterior.is_exact:
        settings = {name: settings[name] for name in ("draws", "random_seed")}
    elif settings["sampler"] == "exact":
        comments.append("# This run took the draws of an exact posterior. NUTS agrees within the Monte Carlo error.")
        settings = {"random_seed": settings["random_seed"]}
    arguments = ", ".join(f"{name}={value!r}" for name, value in settings.items() if value is not None)
    drawn = f"posterior = model.{'exact' if posterior.is_exact else 'sample'}({arguments})"
    return comments, ["model = ssr.StressStrength(", *_arguments(model, options, model.design.priors), ")", drawn]


def _of_an_average(model: Model, summary: AveragedSummary) -> tuple[list[str], list[str]]:
    """`_of_one_model`, for an average over families."""
    given, settings = summary.arguments, summary.settings
    comments = _definitions(family for own in given["families"].values() for family in own)
    if settings.sampler != "importance":
        comments.append(f"# This run drew each family by {settings.sampler}, and agrees within its Monte Carlo error.")
    families = {role: [family.name for family in own] for role, own in given["families"].items()}
    lines = _arguments(model, {"families": families, "fixed": given["fixed"]}, given["priors"])
    sizes = f"    draws={settings.draws}, random_seed={settings.random_seed},"
    return comments, ["posterior = ssr.average_families(", *lines, sizes, ")"]


def script(posterior: ShownPosterior, summary: Summary) -> str:
    """Python that gives the same draws and summary. What can't be written out is left as `...`, with a comment."""
    model = posterior.model
    sides = [
        f"{role} = {_sample(one) if isinstance(one, Sample) else _known(one)}" for role, one in model.sides.items()
    ]
    imports = [f"import {name}" for name in ("math", "scipy.stats") if any(f"{name}." in side for side in sides)]
    comments, lines = (
        _of_an_average(model, summary) if isinstance(summary, AveragedSummary) else _of_one_model(posterior)
    )
    options = ", plug_in=True" * summary.plug_in
    options += "" if summary.verdict is None else f", target={summary.verdict.target!r}"
    return "\n".join(
        [
            *imports,
            "import ssr_pymc as ssr",
            "",
            *comments,
            *sides,
            *lines,
            f"losses = {[row.loss for row in summary.rows]}",
            f"print(posterior.summary({summary.prob!r}, losses{options}))",
        ]
    )


def repeat_blocks(posterior: ShownPosterior, summary: Summary, command: str | None) -> list[Block]:
    """The command, if there was one; the script; and the versions that drew the posterior."""

    def listed(versions: dict[str, str]) -> str:
        return ", ".join(f"{name} {version}" for name, version in versions.items())

    now = library_versions()
    then = posterior.leading.trace.versions or now
    notes = [f"This report and its checks were made with {listed(now)}."] if then != now else []
    notes.append("The same seed and versions give the same draws. Others agree within the Monte Carlo error.")
    return [
        *([Block("The command", code=command)] if command else []),
        Block("In Python", code=script(posterior, summary)),
        Block("Versions", f"{listed(then)}.", notes=notes),
    ]
