"""CPU time to sample the slowest families again once they are compiled, over two Weibulls on the same data.

python benchmarks/refit_speed.py
"""

import time
import warnings
from pathlib import Path

import pandas as pd

import ssr_pymc as ssr

#: Two synthetic pairs of censored samples, and the (stress, strength) families to fit to each.
CASES = [
    ("slow_gamma.csv", ("gamma", "normal")),
    ("slow_gamma.csv", ("gamma", "gamma")),
    ("slow_gep.csv", ("lognormal", "gep")),
]
SEEDS = range(1, 4)


def seconds(file: str, families: tuple[str, str]) -> float:
    """The mean time of a default posterior."""
    rows = pd.read_csv(Path(__file__).parent / file)
    samples = {role: ssr.Sample.from_frame(own.drop(columns="role")) for role, own in rows.groupby("role")}
    model = ssr.StressStrength(**samples, family=dict(zip(("stress", "strength"), families, strict=True)))
    model.sample(draws=10, tune=10, random_seed=0, progressbar=False)
    start = time.process_time()
    for seed in SEEDS:
        model.sample(random_seed=seed, progressbar=False)
    return (time.process_time() - start) / len(SEEDS)


def main() -> None:
    warnings.simplefilter("ignore", ssr.ReliabilityWarning)
    for file, families in CASES:
        slow, weibull = seconds(file, families), seconds(file, ("weibull", "weibull"))
        print(f"{' and '.join(families)}, {file}: {slow:.2f} s against {weibull:.2f} s, ratio {slow / weibull:.1f}")


if __name__ == "__main__":
    main()
