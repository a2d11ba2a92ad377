"""How often the 95% lower bound covers the true R of a unit from a new batch.

    python benchmarks/batch_coverage.py [--replications 400] [--table docs/batch_coverage.csv]

Each design adds a row to the table as it ends, and one that is already there isn't run again.
"""

import argparse
from itertools import product
from pathlib import Path

import numpy as np
import pandas as pd

import ssr_pymc as ssr
from ssr_pymc.bayes.importance import sample_weighted
from ssr_pymc.interference.new_batch import from_new_batch
from ssr_pymc.model.problem import Problem

STRENGTHS = {"normal": ssr.Known("normal", mu=100, sigma=5), "weibull": ssr.Known("weibull", alpha=20, beta=100)}
#: The units in each batch, by the number of batches.
UNITS = {3: 6, 5: 6, 10: 3}
SHARES, FAILURE_PROBABILITY, POINTS = (0.5, 0.8, 0.25, 0.0), 0.01, 256
DESIGN = ["share", "family", "batches"]


def coverage(share: float, family: str, batches: int, replications: int) -> dict:
    """One design's row of the table, with its coverage in percent."""
    strength, matrix = STRENGTHS[family], ssr.TestMatrix(batch=batches, batch_share=share)
    study = ssr.Study(
        stress=float(from_new_batch(strength, matrix.batch_spread(strength)).quantile(FAILURE_PROBABILITY)),
        strength=strength,
        stress_scheme=None,
        strength_scheme=UNITS[batches],
        strength_matrix=matrix,
        methods="posterior",
    )
    seed = 1000 * batches + round(100 * share)
    # The study's own samples and sampler. Leaving out the posterior mean, which `run` adds, saves most of the time.
    problem = Problem(study.designs[0], study.truth.rows(seed, 0, replications))
    posteriors = sample_weighted(problem, POINTS, np.random.default_rng(seed))
    return {
        **dict(zip(DESIGN, (share, family, batches), strict=True)),
        "units": UNITS[batches],
        "replications": replications,
        "lower_bound": round(100 * float(np.mean(posteriors.bound(0.95) <= study.truth.log_odds)), 2),
        "untrusted": int(np.sum(~posteriors.trusted)),
    }


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--replications", type=int, default=400)
    parser.add_argument("--table", type=Path, default=Path(__file__).parents[1] / "docs" / "batch_coverage.csv")
    options = parser.parse_args()
    path = options.table
    done = set(pd.read_csv(path)[DESIGN].itertuples(index=False, name=None)) if path.exists() else set()
    for design in product(SHARES, STRENGTHS, UNITS):
        if design not in done:
            row = pd.DataFrame([coverage(*design, options.replications)])
            row.to_csv(path, mode="a", header=not path.exists(), index=False)
    print(pd.read_csv(path).pivot_table("lower_bound", ["family", "batches"], "share").to_string())


if __name__ == "__main__":
    main()
