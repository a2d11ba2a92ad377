"""The flags of `ssr-pymc plan`."""

from pathlib import Path
from typing import Annotated, Any

import typer

from ssr_pymc.cli import flags
from ssr_pymc.cli.flags import RESULTS, option
from ssr_pymc.cli.startup import importing

ASK, TEST, ANALYSIS = "The question", "The test", "The final analysis"
OTHERS, RUN = "With --kind pass-fail or --kind removals", "Simulation"
_KIND = "measure (default), for strengths that are measured; pass-fail; or removals, for progressive schemes."
_STRESS = "One number, a guess such as 'gumbel(mu=300, beta=15)', or a pilot's data file. Repeat it for several."
_STRENGTH = "A guess such as 'normal(mu=500, sigma=30)', or a pilot: a data file, or a fit saved as .nc."
_SCHEME = "Any other censoring, such as 'TypeII(n, 0.5n)'. By default, every unit is tested to failure."
_STRESS_SCHEME = "Measure the stress too: a number, a scheme, or one that grows, as 'Complete(2n)'. Default: known."
_FAMILY = "One family; or an average: 'auto', or names between commas. Default: the guess's or the pilot's."
_COSTS = "Find the cheapest split: --costs strength=40 --costs stress=1."

Text = str | None
Texts = list[str] | None
Number = float | None
Count = int | None


@flags.with_system_flags
def plan(
    context: typer.Context,
    file: Annotated[
        Path | None, typer.Argument(help="A plan file (TOML). Flags override it.", show_default=False)
    ] = None,
    kind: Annotated[Text, option("--kind", ASK, _KIND, "NAME")] = None,
    stress: Annotated[Texts, option("--stress", ASK, _STRESS, "SOURCE")] = None,
    strength: Annotated[Texts, option("--strength", ASK, _STRENGTH, "SOURCE")] = None,
    target: Annotated[Number, option("--target", ASK, "The reliability that is to be shown.", "R")] = None,
    prob: Annotated[Number, option("--prob", ASK, "The level of the lower bound. Default: 0.95.", "P")] = None,
    assurance: Annotated[Number, option("--assurance", ASK, "The chance of showing it. Default: 0.8.", "P")] = None,
    n: Annotated[Count, option("--n", TEST, "The number of units, if that is settled.", "N")] = None,
    stop: Annotated[Number, option("--stop", TEST, "The rig's load limit.", "VALUE")] = None,
    failure_share: Annotated[
        Number, option("--failure-share", TEST, "Stop when this share of the units has failed.", "P")
    ] = None,
    scheme: Annotated[Text, option("--scheme", TEST, _SCHEME, "SCHEME")] = None,
    stress_scheme: Annotated[Text, option("--stress-scheme", TEST, _STRESS_SCHEME, "SCHEME")] = None,
    costs: Annotated[Texts, option("--costs", TEST, _COSTS, "ROLE=COST")] = None,
    include_pilot: Annotated[
        bool | None, option("--include-pilot/--no-include-pilot", ANALYSIS, "Add the pilot's data to the new units.")
    ] = None,
    family: Annotated[Text, option("--family", ANALYSIS, _FAMILY, "NAME")] = None,
    stress_family: Annotated[Text, option("--stress-family", ANALYSIS, "The stress's own family.", "NAME")] = None,
    strength_family: Annotated[
        Text, option("--strength-family", ANALYSIS, "The strength's own family.", "NAME")
    ] = None,
    shared: Annotated[
        Texts, option("--shared", ANALYSIS, "A parameter that is the same on every side.", "NAME")
    ] = None,
    fixed: Annotated[Texts, option("--fixed", ANALYSIS, "Hold a parameter, as in shape=12.", "NAME=VALUE")] = None,
    priors: Annotated[Texts, option("--prior", ANALYSIS, "As in 'shape=Gamma(12, 1)'.", "NAME=PRIOR")] = None,
    penalize_posterior: Annotated[bool | None, option("--penalize-posterior", ANALYSIS, "As for 'fit'.")] = None,
    failures: Annotated[Count, option("--failures", OTHERS, "The most units that may fail. Default: 0.", "N")] = None,
    overload: Annotated[Number, option("--overload", OTHERS, "The test's load over the service load.", "X")] = None,
    shape: Annotated[Number, option("--shape", OTHERS, "The Weibull shape that an overload assumes.", "X")] = None,
    m: Annotated[Count, option("--m", OTHERS, "The failures of a progressive test of --n units.", "M")] = None,
    max_n: Annotated[Count, option("--max-n", RUN, "The largest test that is tried. Default: 2000.", "N")] = None,
    replications: Annotated[Count, option("--replications", RUN, "For each size. Default: 2000.", "N")] = None,
    seed: Annotated[Count, option("--seed", RUN, "Without one, a fresh seed is used and shown.", "N")] = None,
    jobs: Annotated[
        int, typer.Option("--jobs", "--n-jobs", "-j", help="Processes; -1 is one for each core.", rich_help_panel=RUN)
    ] = 1,
    scheduler: Annotated[Text, option("--scheduler", RUN, "Run on this Dask scheduler.", "ADDRESS")] = None,
    as_json: flags.AsJson = False,
    plot: Annotated[Path | None, option("--plot", RESULTS, "Plot the assurance: .png, .svg or .pdf.", "FILE")] = None,
    quiet: flags.Quiet = False,
    **system: Any,
) -> None:
    """Plan a test: how many units, at what load, stopped when.

    ssr-pymc plan --stress 350 --strength "normal(mu=500, sigma=30)" --target 0.9999

    ssr-pymc plan --kind pass-fail --target 0.9 --prob 0.9 --overload 1.5 --shape 2
    """
    given = {name: value for name, value in context.params.items() if value is not None and value != ()}
    with importing():
        from ssr_pymc.cli.plan_running import run_plan

    run_plan(file, plot, given)
