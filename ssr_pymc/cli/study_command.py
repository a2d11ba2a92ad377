"""The `study` command."""

from enum import StrEnum
from itertools import combinations
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from ssr_pymc.cli.plot_files import check_picture, picture
from ssr_pymc.cli.terminal import remark, say

if TYPE_CHECKING:
    from ssr_pymc.study import StudyResult


class Format(StrEnum):
    """How the table is printed."""

    table = "table"
    csv = "csv"
    markdown = "markdown"
    latex = "latex"


def _file(text: str) -> typer.models.OptionInfo:
    return typer.Option(help=text, metavar="FILE", show_default=False, rich_help_panel="Output")


def study(
    file: Annotated[Path, typer.Argument(help="A study file, in TOML.", show_default=False)],
    replications: Annotated[int | None, typer.Option(min=1, help="In place of the file's number.")] = None,
    seed: Annotated[int | None, typer.Option(min=0, help="In place of the file's seed.")] = None,
    jobs: Annotated[int, typer.Option("--jobs", "--n-jobs", "-j", help="Processes; -1 is one for each core.")] = 1,
    scheduler: Annotated[str | None, typer.Option(metavar="ADDRESS", help="Run on this Dask scheduler.")] = None,
    checkpoint: Annotated[
        Path | None, typer.Option(metavar="FOLDER", help="Keep finished work here, and resume from it.")
    ] = None,
    check: Annotated[
        bool, typer.Option("--check", help="Check the file and list its studies, without running.")
    ] = False,
    quiet: Annotated[bool, typer.Option("--quiet", "-q", help="Show no progress.")] = False,
    form: Annotated[Format, typer.Option("--format", help="What is printed.", rich_help_panel="Output")] = Format.table,
    csv: Annotated[Path | None, _file("Write the whole table, at full precision.")] = None,
    markdown: Annotated[Path | None, _file("Write the table in Markdown.")] = None,
    latex: Annotated[Path | None, _file("Write the table for LaTeX.")] = None,
    plot: Annotated[Path | None, _file("Plot the MSE and coverage: .png, .svg or .pdf.")] = None,
    details: Annotated[Path | None, _file("Write every replication's estimates and intervals as CSV.")] = None,
) -> None:
    """Run a simulation study, and print each method's bias, MSE and coverage."""
    from ssr_pymc.io.atomic import check_output, replacing
    from ssr_pymc.io.toml_file import load_toml

    named = {"csv": csv, "markdown": markdown, "latex": latex, "details": details, "plot": plot}
    outputs = {kind: check_output(path, [file]) for kind, path in named.items() if path is not None}
    for first, second in combinations(outputs, 2):
        if outputs[first] == outputs[second]:
            raise ValueError(f"--{first} and --{second} name the same file. Give each its own.")
    if plot is not None:
        check_picture(plot)
    # A missing or garbled file is refused before the seconds that the estimators take to load.
    load_toml(file)

    from ssr_pymc.io.study_file import read_study
    from ssr_pymc.study.formats import one_line

    loaded = read_study(file)
    heading = f"{one_line(loaded.title)}\n\n" if loaded.title else ""
    if check:
        say(f"{heading}{loaded.grid!r}")
        return
    result = loaded.run(replications, seed, jobs, client=scheduler, checkpoint=checkpoint, progressbar=not quiet)
    # The files come first, so that a closed pipe can't lose them; a full disk still leaves the printed table.
    try:
        for kind, path in outputs.items():
            with replacing(path) as draft:
                draft.write_bytes(picture(result.plot, path.suffix) if kind == "plot" else _text(result, kind).encode())
    finally:
        say(f"{heading}{result!r}" if form is Format.table else _text(result, form).rstrip("\n"))
    if form is Format.csv:
        remark("\n".join([result.card().lead, *result.system_notes, *result.notes]))


def _text(result: "StudyResult", kind: str) -> str:
    if kind == "details":
        return result.to_csv(details=True)
    return {"csv": result.to_csv, "markdown": result.to_markdown, "latex": result.to_latex}[kind]()
