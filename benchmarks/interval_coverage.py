"""How often each classical 95% interval, and its lower bound, covers the true R.

    python benchmarks/interval_coverage.py [--replications 1000] [--jobs 1] [DESIGN ...]

It prints the table in docs/calibration.md. Every interval of a row sees the same samples.
"""

import argparse
import warnings

import ssr_pymc as ssr
from ssr_pymc.schemes import Complete, TypeII

RESAMPLES, SEED = 399, 1
#: The failures in each sample, and the factor on the replications. At 10, r* is held to a narrow aim.
FAILURES = {5: 1, 10: 2, 30: 1}
INTERVALS = ("wald", "logit", "profile", "bootstrap", "bootstrap_t", "r_star")
#: The stress, the strength, and the units for each failure.
DESIGNS = {
    "weibull": (0.398, ssr.Known("weibull", alpha=5, beta=1), 2),
    "normal": (ssr.Known("normal", mu=0, sigma=1), ssr.Known("normal", mu=1.812, sigma=1), 1),
}


def study(design: str, failures: int) -> ssr.Study:
    """Every interval, with this many failures in each sample."""
    stress, strength, units = DESIGNS[design]
    scheme = TypeII(units * failures, failures) if units > 1 else Complete(failures)
    methods = [
        ssr.Method("mle", interval=name, label=name, resamples=RESAMPLES if name in INTERVALS[3:] else None)
        for name in INTERVALS
    ]
    stress_scheme = scheme if isinstance(stress, ssr.Known) else None
    return ssr.Study(
        stress=stress, strength=strength, stress_scheme=stress_scheme, strength_scheme=scheme, methods=methods
    )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("designs", nargs="*", default=list(DESIGNS))
    parser.add_argument("--replications", type=int, default=1000)
    parser.add_argument("--jobs", type=int, default=1)
    options = parser.parse_args()
    # What a study warns of is in its counts, which are printed.
    warnings.simplefilter("ignore", ssr.ReliabilityWarning)
    print("| " + " | ".join(["Design", "R", "Failures", *INTERVALS, "Limits missing"]) + " |")
    for design in options.designs:
        for failures, factor in FAILURES.items():
            one = study(design, failures)
            table = one.run(factor * options.replications, SEED, options.jobs, progressbar=False).table
            cells = {
                name: f"{100 * row.coverage:.1f} / {100 * row.bound_coverage:.1f}" for name, row in table.iterrows()
            }
            missing = table["no_interval"] + table["failed"]
            row = [design, f"{one.reliability:.2f}", str(failures), *(cells[name] for name in INTERVALS)]
            print("| " + " | ".join([*row, str(missing[missing > 0].to_dict() or "")]) + " |", flush=True)


if __name__ == "__main__":
    main()
