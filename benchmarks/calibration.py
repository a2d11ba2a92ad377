"""How often the 95% lower bound and intervals, under the default priors, cover the true R.

    python benchmarks/calibration.py [--replications 2000] [--jobs 1] [--table docs/calibration.csv] [FAMILY ...]

The table is written as each design ends, and a design runs only the replications that its row still lacks. Then the
findings are printed, and plotted in docs/images/calibration.png.
"""

import argparse
import warnings
from itertools import product
from pathlib import Path

import numpy as np
import pandas as pd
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
DESIGN = ("family", "failures", "censored", "R")
LIMITS = {"lower_bound": "lower bound", "equal_tailed": "equal-tailed interval", "hpd": "HPD interval"}
AIM = (93, 97)


def pair(family: str, reliability: float) -> dict[str, ssr.Known]:
    """A stress and a strength of the family that have this R."""
    parameters, moved = TRUTHS[family]
    stress = ssr.Known(family, **parameters)

    def strength(shift: float) -> ssr.Known:
        return ssr.Known(family, **{**parameters, moved: parameters[moved] * np.exp(shift)})

    def excess(shift: float) -> float:
        return ssr.reliability(stress=stress, strength=strength(shift)) - reliability

    return {"stress": stress, "strength": strength(optimize.brentq(excess, -25, 24))}


def coverage(design: tuple, replications: int, done: int, jobs: int) -> dict:
    """A design's row of the table, with coverages in percent, from fresh samples that follow `done` others."""
    family, failures, share, reliability = design
    scheme = ssr.schemes.TypeII(round(failures / (1 - share)), failures)
    methods = [ssr.Method("posterior", sampler="importance", interval=kind) for kind in ("hpd", "equal_tailed")]
    study = ssr.Study(**pair(family, reliability), stress_scheme=scheme, strength_scheme=scheme, methods=methods)
    cell = (list(TRUTHS).index(family), failures, round(100 * share), round(1000 * reliability))
    seed = int(np.random.SeedSequence((*cell, done) if done else cell).generate_state(1)[0])
    table = study.run(replications=replications, random_seed=seed, n_jobs=jobs, progressbar=False).table
    hpd, equal_tailed = table.iloc[0], table.iloc[1]
    shares = (hpd["bound_coverage"], equal_tailed["coverage"], hpd["coverage"])
    return {
        **dict(zip(DESIGN, design, strict=True)),
        "replications": replications,
        **{name: round(100 * covered, 2) for name, covered in zip(LIMITS, shares, strict=True)},
        "failed": int(hpd["failed"]),
        "unconverged": int(hpd["unconverged"]),
    }


def pooled(first: dict, second: dict) -> dict:
    """Two rows of one design as one."""
    scored = [row["replications"] - row["failed"] for row in (first, second)]
    counts = {name: first[name] + second[name] for name in ("replications", "failed", "unconverged")}
    shares = {name: round(np.average([first[name], second[name]], weights=scored), 2) for name in LIMITS}
    return {**first, **counts, **shares}


def findings(table: pd.DataFrame) -> pd.DataFrame:
    """For each kind of limit: how many designs meet the aim or miss it, the extremes, and the mean at each R."""
    covered = table[list(LIMITS)]
    counts = {"below": (covered < AIM[0]).sum(), "above": (covered > AIM[1]).sum()}
    within = len(table) - counts["below"] - counts["above"]
    summary = pd.DataFrame({"within": within, **counts, "least": covered.min(), "most": covered.max()})
    return summary.join(covered.groupby(table["R"]).mean().T.round(1))


def plot(table: pd.DataFrame, path: Path) -> None:
    """Every design's coverage, by family and R, against the aim."""
    import matplotlib.pyplot as plt

    families = list(table.groupby("family")["lower_bound"].mean().sort_values(ascending=False).index)
    figure, axes = plt.subplots(1, len(LIMITS), figsize=(10, 6), sharex=True, sharey=True, layout="constrained")
    for ax, (column, title) in zip(axes, LIMITS.items(), strict=True):
        ax.axvspan(*AIM, color="0.92")
        ax.axvline(95, color="0.6", linewidth=0.8)
        for offset, marker, (reliability, rows) in zip((-0.22, 0, 0.22), "os^", table.groupby("R"), strict=True):
            places = rows["family"].map(families.index) + offset
            ax.plot(rows[column], places, marker, markersize=3.5, alpha=0.8, label=f"R = {reliability}")
        ax.set(title=title, xlabel="coverage, %", yticks=range(len(families)), yticklabels=families)
        ax.grid(axis="y", color="0.85", linewidth=0.5)
    figure.legend(*axes[0].get_legend_handles_labels(), loc="outside lower center", ncols=3, frameon=False)
    figure.savefig(path, dpi=110)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("families", nargs="*", default=list(TRUTHS))
    parser.add_argument("--replications", type=int, default=2000)
    parser.add_argument("--jobs", type=int, default=1)
    parser.add_argument("--table", type=Path, default=Path(__file__).parents[1] / "docs" / "calibration.csv")
    options = parser.parse_args()
    # The table counts the replications that these warnings are about.
    warnings.simplefilter("ignore", ssr.ReliabilityWarning)
    path = options.table
    stored = pd.read_csv(path).to_dict("records") if path.exists() else []
    rows = {tuple(row[name] for name in DESIGN): row for row in stored}
    for design in product(options.families, FAILURES, CENSORED_SHARES, RELIABILITIES):
        done = rows[design]["replications"] if design in rows else 0
        if done < options.replications:
            row = coverage(design, options.replications - done, done, options.jobs)
            rows[design] = pooled(rows[design], row) if done else row
            # By way of another file, so that an interruption can't lose the table.
            pd.DataFrame([rows[key] for key in sorted(rows)]).to_csv(path.with_suffix(".part"), index=False)
            path.with_suffix(".part").replace(path)
    table = pd.read_csv(path)
    print(findings(table).to_string())
    (path.parent / "images").mkdir(exist_ok=True)
    plot(table, path.parent / "images" / "calibration.png")


if __name__ == "__main__":
    main()
