"""How often the 95% HPD interval and lower bound, under the default priors, cover the true R.

    python benchmarks/calibration.py [--replications 400] [--jobs 2] [--checkpoint FOLDER] [FAMILY ...]

Prints one Markdown row for each family and design.
"""

import argparse
import warnings
from itertools import product
from pathlib import Path

import numpy as np
from scipy import optimize

import ssr_pymc as ssr

#: Each family's stress, and the parameter of the strength that is moved until R has its value.
TRUTHS = {
    "mo_exponential": ({"alpha": 3, "theta": 1}, "theta"),
    "mo_rayleigh": ({"alpha": 3, "theta": 1}, "theta"),
    "mo_weibull": ({"alpha": 2, "theta": 1, "eta": 3}, "theta"),
    "mo_pareto": ({"alpha": 3, "theta": 6, "eta": 1}, "eta"),
    "gep": ({"alpha": 3, "lam": 1, "theta": 1}, "theta"),
    "shifted_exponential": ({"mu": 1, "scale": 1}, "mu"),
    "burr12": ({"p": 20, "b": 3}, "p"),
    "exponential_power": ({"alpha": 1, "beta": 3}, "alpha"),
    "exponential": ({"lam": 1}, "lam"),
    "weibull": ({"alpha": 5, "beta": 1}, "beta"),
    "lognormal": ({"mu": 1, "sigma": 0.3}, "mu"),
    "normal": ({"mu": 1, "sigma": 0.2}, "mu"),
    "gumbel": ({"mu": 1, "beta": 0.2}, "mu"),
    "gamma": ({"alpha": 6, "beta": 1}, "beta"),
    "loglogistic": ({"alpha": 6, "beta": 1}, "beta"),
    "burr12_scaled": ({"p": 2, "b": 5, "scale": 1}, "scale"),
    "weibull3": ({"alpha": 2.5, "beta": 1, "mu": 1}, "mu"),
    "frechet": ({"alpha": 5, "beta": 1}, "beta"),
    "gumbel_min": ({"mu": 1, "beta": 0.2}, "mu"),
}
RELIABILITIES, FAILURES, CENSORED_SHARES = (0.5, 0.9, 0.999), (10, 30), (0.0, 0.7)


def pair(family: str, reliability: float) -> dict[str, ssr.Known]:
    """A stress and a strength of the family that have this R."""
    parameters, moved = TRUTHS[family]
    stress = ssr.Known(family, **parameters)

    def strength(shift: float) -> ssr.Known:
        return ssr.Known(family, **{**parameters, moved: parameters[moved] * np.exp(shift)})

    def excess(shift: float) -> float:
        return ssr.reliability(stress=stress, strength=strength(shift)) - reliability

    return {"stress": stress, "strength": strength(optimize.brentq(excess, -25, 24))}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("families", nargs="*", default=list(TRUTHS))
    parser.add_argument("--replications", type=int, default=400)
    parser.add_argument("--jobs", type=int, default=1)
    parser.add_argument("--checkpoint", type=Path)
    options = parser.parse_args()
    # The table counts the replications that these warnings are about.
    warnings.simplefilter("ignore", ssr.ReliabilityWarning)
    method = ssr.Method("posterior", chains=4, draws=400, tune=120)

    print(
        "| Family | Failures | Censored | "
        + " | ".join(f"R = {r}" for r in RELIABILITIES)
        + " | Failed or unconverged |"
    )
    print("|---" * (4 + len(RELIABILITIES)) + "|")
    for family, failures, share in product(options.families, FAILURES, CENSORED_SHARES):
        scheme, cells, troubled = ssr.schemes.TypeII(round(failures / (1 - share)), failures), [], 0
        for reliability in RELIABILITIES:
            cell = (list(TRUTHS).index(family), failures, round(100 * share), round(1000 * reliability))
            study = ssr.Study(
                **pair(family, reliability), stress_scheme=scheme, strength_scheme=scheme, methods=[method]
            )
            row = study.run(
                replications=options.replications,
                random_seed=int(np.random.SeedSequence(cell).generate_state(1)[0]),
                n_jobs=options.jobs,
                checkpoint=options.checkpoint and options.checkpoint / "-".join(map(str, cell)),
                progressbar=False,
            ).table.iloc[0]
            shares = (100 * row["coverage"], 100 * row["bound_coverage"])
            cells.append(" / ".join(f"{x:.1f}" if 93 <= round(x, 1) <= 97 else f"**{x:.1f}**" for x in shares))
            troubled += int(row["failed"] + row["unconverged"])
        print(f"| {family} | {failures} | {share:.0%} | {' | '.join(cells)} | {troubled} |", flush=True)


if __name__ == "__main__":
    main()
