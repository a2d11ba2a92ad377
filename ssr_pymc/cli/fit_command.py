"""The flags of `ssr-pymc fit`."""

from pathlib import Path
from typing import Annotated, Any

import typer

from ssr_pymc.cli import flags
from ssr_pymc.cli.flags import DATA, MODEL, RESULTS, SAMPLING, USUAL, option
from ssr_pymc.cli.startup import importing
from ssr_pymc.common.collector import collector_seldom

_STRESS = "A data file or set, a number, or a law such as 'gumbel(mu=300, beta=15)'. Repeat it for several."
_FAMILY = "'auto' averages over several, and 'best' takes one. For names, see 'ssr-pymc families'."
_DATA = "One file that holds both roles. --stress and --strength then name their columns, or their entries in --group."
_FIXED = "Hold a parameter at a value, as in shape=2 or stress_b=1."
_PRIOR = "As in 'alpha=Gamma(2, 3)'. The default priors are weak, and scale with the data."

Texts = list[str] | None


@flags.with_file_flags
@flags.with_system_flags
def fit(
    context: typer.Context,
    analysis: Annotated[Path | None, typer.Argument(hidden=True)] = None,
    stress: Annotated[Texts, option("--stress", USUAL, _STRESS, "SOURCE")] = None,
    strength: Annotated[Texts, option("--strength", USUAL, "The same, for the strength.", "SOURCE")] = None,
    data: Annotated[Texts, option("--data", DATA, _DATA, "FILE")] = None,
    group: Annotated[
        Texts, option("--group", DATA, "The column of --data that tells the roles apart.", "COLUMN")
    ] = None,
    family: Annotated[Texts, option("--family", USUAL, _FAMILY, "NAME")] = None,
    stress_family: Annotated[Texts, option("--stress-family", MODEL, "The stress's own family.", "NAME")] = None,
    strength_family: Annotated[Texts, option("--strength-family", MODEL, "The strength's own family.", "NAME")] = None,
    candidates: Annotated[
        Texts, option("--candidates", MODEL, "The families of 'auto' or 'best'.", "NAME,NAME")
    ] = None,
    criterion: Annotated[
        str | None, option("--criterion", MODEL, "What 'best' ranks by: loo (default), or aic, which is quick.", "NAME")
    ] = None,
    shared: Annotated[Texts, option("--shared", MODEL, "A parameter that is the same on every side.", "NAME")] = None,
    fixed: Annotated[Texts, option("--fixed", MODEL, _FIXED, "NAME=VALUE")] = None,
    priors: Annotated[Texts, option("--prior", MODEL, _PRIOR, "NAME=PRIOR")] = None,
    at: flags.At = None,
    default_priors: Annotated[bool, option("--default-priors", MODEL, "Set the analysis file's priors aside.")] = False,
    penalize_posterior: Annotated[
        bool | None,
        option(
            "--penalize-posterior",
            MODEL,
            "Multiply the posterior by each (first failure - threshold).",
        ),
    ] = None,
    # As one flag with two names, these would leave no room for the text of the help.
    no_penalize_posterior: Annotated[bool, option("--no-penalize-posterior", MODEL, "", hidden=True)] = False,
    sampler: Annotated[
        str | None, option("--sampler", SAMPLING, "nuts (default), importance, metropolis, gibbs or exact.", "NAME")
    ] = None,
    exact: Annotated[bool, option("--exact", SAMPLING, "No Monte Carlo error, where the model allows it.")] = False,
    draws: Annotated[int | None, option("--draws", SAMPLING, "Kept draws in each chain. Default: 1000.", "N")] = None,
    tune: Annotated[int | None, option("--tune", SAMPLING, "Tuning draws in each chain. Default: 1000.", "N")] = None,
    chains: Annotated[int | None, option("--chains", SAMPLING, "Default: 4.", "N")] = None,
    seed: Annotated[int | None, option("--seed", SAMPLING, "Without one, a fresh seed is used and shown.", "N")] = None,
    target_accept: Annotated[
        float | None, option("--target-accept", SAMPLING, "For NUTS. By default, raised while it diverges.", "P")
    ] = None,
    backend: Annotated[
        str | None, option("--backend", SAMPLING, "fast (default), or pymc to draw with pm.sample.", "NAME")
    ] = None,
    target: flags.Target = None,
    require: flags.Require = None,
    losses: flags.Losses = None,
    prob: flags.Prob = None,
    plug_in: flags.PlugIn = None,
    compare: flags.Compare = None,
    methods: flags.Methods = None,
    as_json: flags.AsJson = False,
    report: flags.Report = None,
    save: Annotated[
        Path | None, option("--save", RESULTS, "Save the fit, for 'ssr-pymc show', ssr.load and ArviZ.", "FILE.nc")
    ] = None,
    quiet: flags.Quiet = False,
    **file_options: Any,
) -> None:
    """Estimate R from data files, or from an analysis file (TOML), which flags override.

    ssr-pymc fit --stress 350 --strength tests.csv --family auto --target 0.999
    """
    given = {name: value for name, value in context.params.items() if value is not None and value != ()}
    with importing():
        from ssr_pymc.cli.running import Outputs, run_fit

    with collector_seldom():
        run_fit(analysis, given, Outputs(as_json, report, save, quiet, context.obj))
