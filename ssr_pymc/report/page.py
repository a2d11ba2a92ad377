"""The report: one HTML page that needs nothing else."""

import re
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from datetime import UTC, datetime
from importlib.resources import files
from os import PathLike
from pathlib import Path
from typing import Any

import jinja2
import pandas as pd
from markupsafe import Markup

from ssr_pymc._version import __version__
from ssr_pymc.averaging.averaged_summary import AveragedSummary
from ssr_pymc.bayes.summary import Summary
from ssr_pymc.bayes.verdict import Verdict
from ssr_pymc.checks.notes import collected_doubts, distinct_doubts
from ssr_pymc.common.display import counted, format_percent, format_probability
from ssr_pymc.contracts import Model, ShownPosterior
from ssr_pymc.io.atomic import check_output, replacing
from ssr_pymc.report.assessment import check_blocks, comparison_blocks
from ssr_pymc.report.averaged import of_an_average
from ssr_pymc.report.blocks import Block
from ssr_pymc.report.inputs import data_blocks, model_blocks
from ssr_pymc.report.pictures import margin_block, plot_blocks
from ssr_pymc.report.plots.comparison import checked_comparison
from ssr_pymc.report.recipe import repeat_blocks

_TITLE = "Stress-strength reliability"
#: The sections after the answer, in order: what an engineer asks first comes first.
_HEADINGS = {
    "plots": "Plots",
    "checks": "Checks",
    "grounds": "What each value rests on",
    "data": "The data as read",
    "model": "The model and priors",
    "comparison": "Other losses and methods",
    "warnings": "Warnings",
    "repeat": "To repeat this run",
}


def _headlines(summary: Summary) -> list[tuple[str, str, str]]:
    """The figures that the page opens with: a name, its value, and a line beneath."""
    level, bounds = format_percent(summary.prob), (summary.lower_bound, summary.failure_bound)
    means = summary.mean, summary.failure_mean
    return [
        (
            f"Reliability {summary.system.quantity}",
            format_probability(*means),
            f"at least {format_probability(*bounds)}, with {level} probability",
        ),
        (
            "Failure probability 1 - R",
            format_probability(*means[::-1]),
            f"at most {format_probability(*bounds[::-1])}, with {level} probability",
        ),
    ]


def _basis(model: Model, summary: Summary) -> str:
    if isinstance(summary, AveragedSummary):
        return summary.basis().replace("It is", "These figures are", 1)
    fits = (
        f"{model.families[role].name} for the {role} ({counted(sample.n, 'unit')})"
        for role, sample in model.samples.items()
    )
    return f"These figures assume the family {', and '.join(fits)}."


def _glossary(summary: Summary) -> Block:
    event = "a unit's strength exceeds the stress on it" if summary.system.is_plain else "the system holds"
    notes = [
        f"R is the probability that {event}. An HPD (highest posterior density) "
        "interval is the shortest that holds the stated probability, and an equal-tailed one leaves as much out "
        "below as above."
    ]
    if note := summary.precision_note():
        notes.append(note)
    return Block(notes=notes)


def _estimates(summary: Summary) -> Block:
    notes = ["Each loss weighs errors in its own way; self, the squared error, gives the mean."]
    if summary.plug_in:
        notes.append("The plug-in estimates apply each loss to the parameters, and compute R from those.")
    return Block("R under each loss", tables=summary.card().tables[:1], notes=notes)


def _check_arguments(texts: dict[str, Any], family_ranking: Any, comparison: Any) -> None:
    for name, text in texts.items():
        if text is not None and not isinstance(text, str):
            raise ValueError(f"`{name}` must be text, but is a {type(text).__name__}.")
    if comparison is not None:
        checked_comparison(comparison)
    if family_ranking is not None and not (isinstance(family_ranking, pd.DataFrame) and "close" in family_ranking):
        raise ValueError("`family_ranking` isn't a ranking of families. Give the table from `ssr.compare_families`.")


def _unbroken(text: str) -> Markup:
    """Escaped text in which no line ends within a number such as 1 - 2e-09, whose second half reads as another."""
    parts = re.split(r"(\b1 [-+] [\d.]+e-\d+)", text)
    return Markup().join(
        Markup('<span class="number">{}</span>').format(part) if place % 2 else part for place, part in enumerate(parts)
    )


def write_page(
    path: str | PathLike[str],
    title: str,
    sections: Mapping[str, Sequence[Block]],
    warnings: Sequence[str],
    *,
    headlines: Sequence[tuple[str, str, str]] = (),
    sentences: Sequence[str] = (),
    verdict: Verdict | None = None,
) -> Path:
    """Lay out a report. Its answer is the verdict, the headlines, the sentences, and any section named "answer"."""
    environment = jinja2.Environment(
        autoescape=True, undefined=jinja2.StrictUndefined, trim_blocks=True, lstrip_blocks=True
    )
    environment.filters["unbroken"] = _unbroken
    present = {name: heading for name, heading in _HEADINGS.items() if name in (*sections, "warnings")}
    page = environment.from_string(files(__package__).joinpath("page.html").read_text("utf-8")).render(
        title=title,
        made=f"{datetime.now(UTC):%Y-%m-%d %H:%M} UTC, by ssr-pymc {__version__}",
        headings={"answer": "The answer", **present},
        verdict=verdict,
        headlines=headlines,
        sentences=sentences,
        sections=sections,
        warnings=distinct_doubts(warnings),
    )
    with replacing(path) as temporary:
        # A file's name can hold bytes that are no text.
        temporary.write_text(page, encoding="utf-8", errors="replace")
    return Path(path)


def write_report(
    posterior: ShownPosterior,
    path: str | PathLike[str],
    *,
    prob: float = 0.95,
    losses: Any = None,
    plug_in: bool = False,
    title: str | None = None,
    command: str | None = None,
    family_ranking: pd.DataFrame | None = None,
    comparison: pd.DataFrame | None = None,
    notes: Iterable[str] = (),
    target: float | None = None,
) -> Path:
    """Write the answer, the plots, the checks, the data and the model as one HTML page, and return its path.

    Warnings go into the page, and aren't issued. An existing file is replaced only by a whole new one.

    Parameters
    ----------
    posterior : Posterior
    path : str or path
    prob, losses, plug_in
        As for `Posterior.summary`.
    title : str, optional
    command : str, optional
        The command line that made the report.
    family_ranking : DataFrame, optional
        From `compare_families`.
    comparison : DataFrame, optional
        From `compare`. It is computed unless given.
    notes : list of str
        Further warnings to show, such as those from reading the files.
    target : float, optional
        The R to be shown. The page then opens with the verdict and the margin.

    Examples
    --------
    >>> import tempfile
    >>> from ssr_pymc import StressStrength
    >>> posterior = StressStrength(stress=[1, 2, 4], strength=[5, 9, 20], family="exponential").exact()
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     page = write_report(posterior, Path(folder, "pin.html"), title="Shear pin").read_text("utf-8")
    >>> "<h1>Shear pin</h1>" in page
    True
    """
    check_output(path)
    _check_arguments({"title": title, "command": command}, family_ranking, comparison)
    notes = [notes] if isinstance(notes, str) else [str(note) for note in notes]
    with collected_doubts() as doubts:
        summary = posterior.quiet_summary(prob, losses, plug_in)
        verdict = None if target is None else posterior.verdict_on(summary, target, notes)
        comparison_and_losses = [_estimates(summary), *comparison_blocks(posterior.leading, summary, comparison)]
        sections = {
            "data": data_blocks(posterior.model),
            "model": model_blocks(posterior.leading, summary.prob),
            "comparison": comparison_and_losses,
            "plots": plot_blocks(posterior, summary.prob, [row.loss for row in summary.rows]),
            "checks": check_blocks(posterior, summary, family_ranking),
            "repeat": repeat_blocks(posterior, replace(summary, verdict=verdict), command),
        }
        if isinstance(summary, AveragedSummary):
            sections = of_an_average(sections, posterior.model, summary)
            notes = [*filter(None, [summary.misfit]), *notes]
    found = [text for blocks in sections.values() for block in blocks for text in block.warnings]
    sections["answer"] = [_glossary(summary)]
    if verdict is not None:
        sections["plots"].insert(0, margin_block(posterior, verdict))
        of_checks = [text for block in sections["checks"] for text in block.warnings]
        verdict = replace(verdict, doubts=distinct_doubts([*verdict.doubts, *of_checks]))
    return write_page(
        path,
        title or _TITLE,
        sections,
        [*(() if verdict is None else verdict.doubts), *summary.warnings, *notes, *found, *doubts],
        verdict=verdict,
        headlines=_headlines(summary),
        sentences=[
            summary.sentence(),
            summary.failure_sentence(),
            summary.interval_sentence(),
            *summary.question,
            *(share.sentence(role, summary.prob) for role, share in summary.batches.items()),
            *posterior.model.design.range_notes(),
            _basis(posterior.model, summary),
        ],
    )
