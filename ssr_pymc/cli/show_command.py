"""The flags of `ssr-pymc show`."""

from pathlib import Path
from typing import Annotated, Any

import typer

from ssr_pymc.cli import flags
from ssr_pymc.cli.startup import importing


@flags.with_system_flags
def show(
    context: typer.Context,
    fit: Annotated[Path, typer.Argument(help="A fit from 'fit --save' or posterior.save.", show_default=False)],
    at: flags.At = None,
    target: flags.Target = None,
    require: flags.Require = None,
    losses: flags.Losses = None,
    prob: flags.Prob = None,
    plug_in: flags.PlugIn = None,
    compare: flags.Compare = None,
    methods: flags.Methods = None,
    as_json: flags.AsJson = False,
    report: flags.Report = None,
    quiet: flags.Quiet = False,
    **system: Any,
) -> None:
    """Print the results of a saved fit, under any loss, level, condition or system, without sampling again."""
    with importing():
        from ssr_pymc.cli.running import Outputs, run_show

    wanted = {
        "at": at or None,
        "losses": losses or None,
        "prob": prob,
        "target": target,
        "require": require,
        "plug_in": plug_in,
        "compare": compare,
        "methods": methods or None,
    }
    given = {name: value for name, value in (wanted | system).items() if value is not None}
    run_show(fit, given, Outputs(as_json, report, None, quiet, context.obj))
