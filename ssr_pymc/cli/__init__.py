"""The command line. Commands import the rest of the package when they run, so that `--help` answers at once."""

import sys
from collections.abc import Sequence
from typing import Annotated, Any

import typer
from typer.core import TyperCommand, TyperGroup

from ssr_pymc._version import __version__
from ssr_pymc.cli.allowable_command import allowable
from ssr_pymc.cli.fit_command import fit
from ssr_pymc.cli.listing import datasets, families, methods
from ssr_pymc.cli.plan_command import plan
from ssr_pymc.cli.show_command import show
from ssr_pymc.cli.study_command import study
from ssr_pymc.cli.terminal import guarded, tolerate_any_encoding


class _PlainHelp:
    """Shows `--help` as a switch. Without a placeholder, typer would show it as if it took a value."""

    def get_help_option(self, ctx: Any) -> Any:
        switch = super().get_help_option(ctx)  # type: ignore[misc]
        switch.metavar = ""
        return switch


class _Group(_PlainHelp, TyperGroup):
    pass


class _Command(_PlainHelp, TyperCommand):
    pass


app = typer.Typer(
    cls=_Group,
    help="Stress-strength reliability, R = P(stress < strength), from censored test data.",
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
    context_settings={"help_option_names": ["--help", "-h"]},
)
for command in (fit, show, allowable, plan, study, families, methods, datasets):
    app.command(cls=_Command)(guarded(command))


def _print_version(wanted: bool) -> None:
    if wanted:
        print(f"ssr-pymc {__version__}")
        raise typer.Exit


@app.callback()
def _options(
    version: Annotated[
        bool, typer.Option("--version", callback=_print_version, help="Print the version.", metavar="")
    ] = False,
) -> None:
    pass


def main(arguments: Sequence[str] | None = None) -> int:
    """Run a command, by default the process's own, and return its exit code."""
    given = list(sys.argv[1:] if arguments is None else arguments)
    tolerate_any_encoding()
    try:
        app(given, prog_name="ssr-pymc", obj=given)
    except SystemExit as end:
        return int(end.code or 0)
    return 0
