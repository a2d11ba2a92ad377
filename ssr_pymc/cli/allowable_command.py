"""The flags of `ssr-pymc allowable`."""

from typing import Annotated, Any

import typer

from ssr_pymc.cli import flags
from ssr_pymc.cli.flags import DATA, MODEL, RESULTS, option
from ssr_pymc.cli.startup import importing

_SOURCE = "The strengths: a data file, a built-in data set, or an analysis file (TOML), which flags override."
_FAMILY = "'auto' (default) averages over several, and 'distribution_free' assumes none. See 'ssr-pymc families'."
_CONTENT = "The share of units that survive: 0.9 (default) for a B-basis value, 0.99 for A. Repeat it for several."

Texts = list[str] | None


@flags.with_one_file_flags
def allowable(
    context: typer.Context,
    source: Annotated[str, typer.Argument(help=_SOURCE, metavar="FILE", show_default=False)],
    by: Annotated[
        Texts, option("--by", DATA, "A row for each entry of this column, fitted on its own.", "COLUMN")
    ] = None,
    family: Annotated[Texts, option("--family", MODEL, _FAMILY, "NAME")] = None,
    candidates: Annotated[Texts, option("--candidates", MODEL, "The families of 'auto'.", "NAME,NAME")] = None,
    at: flags.At = None,
    fixed: Annotated[Texts, option("--fixed", MODEL, "Hold a parameter at a value: shape=20.", "NAME=VALUE")] = None,
    priors: Annotated[Texts, option("--prior", MODEL, "As in 'shape=Gamma(20, 1)'.", "NAME=PRIOR")] = None,
    content: Annotated[list[float] | None, option("--content", RESULTS, _CONTENT, "P")] = None,
    prob: Annotated[float | None, option("--prob", RESULTS, "The level of the bound. Default: 0.95.", "P")] = None,
    seed: Annotated[int | None, option("--seed", RESULTS, "Without one, a fresh seed is used and shown.", "N")] = None,
    as_json: flags.AsJson = False,
    report: flags.Report = None,
    quiet: flags.Quiet = False,
    **file_options: Any,
) -> None:
    """Find the load that a share of units survive: a B- or A-basis value. It needs no stress.

    ssr-pymc allowable coupons.csv --by condition --content 0.9 --content 0.99

    ssr-pymc allowable coupons.xlsx --batch lot --covariates temp --at temp=120
    """
    given = {name: value for name, value in context.params.items() if value is not None and value != ()}
    with importing():
        from ssr_pymc.cli.allowable_running import run_allowable
        from ssr_pymc.cli.running import Outputs

    run_allowable(source, given, Outputs(as_json, report, None, quiet, context.obj))
