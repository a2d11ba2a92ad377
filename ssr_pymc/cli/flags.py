"""Flags that several commands share, and the file options as flags, made from their one definition."""

import inspect
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Annotated, Any

import typer

from ssr_pymc.cli.spelling import flag
from ssr_pymc.common.system_options import SYSTEM_OPTIONS
from ssr_pymc.tables.options import COLUMN_OPTIONS, ReadOptions

DATA, MODEL, SAMPLING, RESULTS = "Data", "Model", "Sampling", "Results"
#: The panel of the help that comes first, for the few flags that most people need.
USUAL = "Options"
#: These may be given several times, and their entries add up.
CUMULATIVE = ("where", "ignore", "failed_code", "censored_code", "left_code", "missing", "covariates")
SWITCHES = ("skip_missing",)

_FILES = "Reading files (for one role, put its name first: --stress-value)"
_SYSTEM = "System (by default, one component meets one load)"
_PLACEHOLDERS = {
    **dict.fromkeys((*COLUMN_OPTIONS, "ignore"), "COLUMN"),
    **dict.fromkeys(("failed_code", "censored_code", "left_code", "missing"), "CODE"),
    **dict.fromkeys(("header", "last_row"), "ROW"),
    **dict.fromkeys(("delimiter", "decimal", "thousands"), "MARK"),
    "where": "COLUMN=ENTRY",
    "first": "RANK",
    "censoring": "SIDE",
    "covariates": "TERM,TERM",
}


def option(name: str, panel: str, text: str, placeholder: str = "", hidden: bool = False) -> Any:
    """A flag whose default, if it has one worth stating, is in its `text`."""
    # Without a placeholder, typer would show a switch as if it took a value.
    return typer.Option(name, help=text, metavar=placeholder, rich_help_panel=panel, show_default=False, hidden=hidden)


_LOSSES = (
    "self, 'linex(c)', quadratic, weighted, 'nlinex(c)', 'entropy(q)', precautionary or 'balanced(w)'. "
    "Default: the first five."
)
Losses = Annotated[
    list[str] | None,
    option("--loss", RESULTS, _LOSSES, "LOSS"),
]
Prob = Annotated[float | None, option("--prob", RESULTS, "The level of intervals and bounds. Default: 0.95.", "P")]
PlugIn = Annotated[
    bool | None, option("--plug-in/--no-plug-in", RESULTS, "Estimate each parameter under the loss, and R from those.")
]
Compare = Annotated[
    bool | None, option("--compare/--no-compare", RESULTS, "Add every method that applies: Lindley, MLE, UMVUE, ...")
]
Methods = Annotated[
    list[str] | None,
    option("--method", RESULTS, "Add this estimator or interval, or 'all'. See 'ssr-pymc methods'.", "NAME"),
]
At = Annotated[
    list[str] | None,
    option("--at", MODEL, "The condition in service, as in temp=120: one entry for each covariate.", "COLUMN=VALUE"),
]
Target = Annotated[
    float | None,
    option("--target", USUAL, "The R to be shown, such as 0.9999, for a verdict.", "R"),
]
Require = Annotated[
    bool | None, option("--require/--no-require", RESULTS, "Exit with 1 if the target isn't shown. Errors exit with 2.")
]
AsJson = Annotated[bool, option("--json", RESULTS, "Print the results as JSON, at full precision.")]
Report = Annotated[Path | None, option("--report", USUAL, "Write a self-contained HTML report.", "FILE.html")]
Quiet = Annotated[bool, option("--quiet", RESULTS, "Show no progress. Warnings are still shown.")]


def with_file_flags(command: Callable[..., None]) -> Callable[..., None]:
    """Give a command each file option three times, as `value`, `stress_value` and `strength_value` in its `**`."""
    return _with_flags(command, _file_annotations((None, "stress", "strength"), _FILES))


def with_one_file_flags(command: Callable[..., None]) -> Callable[..., None]:
    """Give a command that reads one sample each file option in its `**`."""
    return _with_flags(command, _file_annotations([None], "Reading the file"))


def _file_annotations(roles: Sequence[str | None], panel: str) -> dict[str, Any]:
    annotations = {}
    for role in roles:
        for name, text in ReadOptions.help().items():
            # Lists, so that a repeated flag can't silently replace the first.
            kind: Any = bool | None if name in SWITCHES else list[str] | None
            placeholder = "" if name in SWITCHES else _PLACEHOLDERS.get(name, name.upper())
            where = USUAL if name == "batch" else panel
            annotation = Annotated[kind, option(flag(name, role), where, text, placeholder, hidden=role is not None)]
            annotations[f"{role}_{name}" if role else name] = annotation
    return annotations


def with_system_flags(command: Callable[..., None]) -> Callable[..., None]:
    """Give a command the options of a `System` in its `**`. `overrides.system_from` reads them."""
    annotations = {}
    for name, own in SYSTEM_OPTIONS.items():
        # Counts are read as floats, so that 1e9 is one; and lists keep a repeated flag from replacing the first.
        kind: Any = {bool: bool, str: list[str]}.get(own.kind, list[float]) | None  # type: ignore[operator]
        annotations[name] = Annotated[kind, option(flag(name), _SYSTEM, own.meaning, own.placeholder)]
    return _with_flags(command, annotations)


def _with_flags(command: Callable[..., None], annotations: dict[str, Any]) -> Callable[..., None]:
    signature = inspect.signature(command)
    parameters = [one for one in signature.parameters.values() if one.kind is not one.VAR_KEYWORD]
    parameters += [
        inspect.Parameter(keyword, inspect.Parameter.KEYWORD_ONLY, default=None, annotation=annotation)
        for keyword, annotation in annotations.items()
    ]
    command.__signature__ = signature.replace(parameters=parameters)  # type: ignore[attr-defined]
    command.__annotations__ = {one.name: one.annotation for one in parameters}
    return command
