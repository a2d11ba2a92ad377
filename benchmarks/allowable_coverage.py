"""How often B- and A-basis values lie below the true quantile. They should, in 95% of tests.

    python benchmarks/allowable_coverage.py [--replications 1000] [WORD ...]

Words pick the designs whose names hold them. An allowable lies below the true quantile just when the lower bound of R,
under that quantile as a fixed load, lies below the content. So a `Study` measures it, for many samples at once.
Fits in batches are too slow for that, so those rows use the normal model's posterior as one integral, to which
tests/decisions/test_allowables.py holds `ssr.allowable`.
"""

import argparse
import time
import warnings
from functools import partial
from typing import Any

import numpy as np
from scipy import stats

import ssr_pymc as ssr

CONTENTS = (0.90, 0.99)
#: Strengths whose spread is about 8% of their mean.
WEIBULL, LOGNORMAL = ssr.Known("weibull", alpha=15.3, beta=100), ssr.Known("lognormal", mu=4.6, sigma=0.08)
GAMMA = ssr.Known("gamma", alpha=156, beta=1.56)
#: The priors that `ssr.allowable` gives these families.
FLAT = {
    "weibull": {"alpha": "Gamma(0, 0)", "beta": "Gamma(0, 0)"},
    "lognormal": {"mu": "Flat", "sigma": "Gamma(0, 0)"},
}
HEATED = ssr.TestMatrix(conditions={"temp": [20, 60, 100]}, slopes={"temp": -0.002})

#: The truth, the scheme, the family that is fitted, and further arguments of the study.
WITH_A_FAMILY: dict[str, tuple[ssr.Known, Any, str, dict[str, Any]]] = {
    "weibull, 5 units": (WEIBULL, 5, "weibull", {}),
    "weibull, 18 units": (WEIBULL, 18, "weibull", {}),
    "weibull, 18 units, default priors": (WEIBULL, 18, "weibull", {"priors": None}),
    "weibull, 5 units, default priors": (WEIBULL, 5, "weibull", {"priors": None}),
    "weibull, 30 units, half suspended": (WEIBULL, ssr.schemes.TypeI(30, stop=97.6), "weibull", {}),
    "gamma, 18 units": (GAMMA, 18, "gamma", {}),
    "lognormal, 3 temperatures of 6, beyond them": (
        LOGNORMAL,
        6,
        "lognormal",
        {"strength_matrix": HEATED, "at": {"temp": 120}},
    ),
    "weibull taken for lognormal, 18 units": (WEIBULL, 18, "lognormal", {}),
    "weibull by auto, 18 units": (WEIBULL, 18, "auto", {}),
    "lognormal by auto, 18 units": (LOGNORMAL, 18, "auto", {}),
}
WITHOUT_A_FAMILY = {
    "distribution-free, weibull, 18 units": (stats.weibull_min(15.3, scale=100), 18),
    "distribution-free, weibull, 29 units": (stats.weibull_min(15.3, scale=100), 29),
    "distribution-free, log-t(3), 18 units": (stats.t(3, 4.6, 0.05), 18),
}


def by_study(design: tuple[ssr.Known, Any, str, dict[str, Any]], content: float, replications: int) -> str:
    """The coverage under a family, and the replications that gave no result."""
    truth, scheme, family, options = design
    study = ssr.Study(
        stress=float(truth.quantile(1 - content)),
        strength=truth,
        stress_scheme=None,
        strength_scheme=scheme,
        methods=[ssr.Method("posterior", sampler="importance")],
        **{"family": family, "priors": FLAT.get(family), **options},
    )
    row = study.run(replications=replications, random_seed=1, progressbar=False).table.iloc[0]
    return f"{100 * row['bound_coverage']:.1f}" + (f" ({row['failed']} failed)" if row["failed"] else "")


def directly(law: Any, n: int, content: float, replications: int) -> str:
    """The coverage of the distribution-free allowable. Student's t stands for the logs of the values."""
    value = np.exp if law.dist.name == "t" else np.asarray
    samples = value(law.rvs((replications, n), random_state=1))
    allowables = np.array([ssr.allowable(one, "distribution_free", content).value for one in samples])
    return f"{100 * np.mean(allowables <= value(law.ppf(1 - content))):.1f}"


def in_batches(share: float, content: float, replications: int, batches: int = 3, size: int = 6) -> str:
    """The coverage for normal units whose batches hold this share of a variance of 1."""
    rng, n, z = np.random.default_rng(1), batches * size, stats.norm.ppf(content)
    x = np.sqrt(share) * rng.normal(size=(replications, batches, 1))
    x = x + np.sqrt(1 - share) * rng.normal(size=(replications, batches, size))
    means = x.mean(axis=2)
    shares = (np.arange(200)[:, None] + 0.5) / 200
    ratio = shares / (1 - shares)
    inflation = 1 + size * ratio
    squares = ((x - means[..., None]) ** 2).sum(axis=(1, 2)) + n * means.var(axis=1) / inflation
    weights, error = inflation ** ((1 - batches) / 2) * squares ** ((1 - n) / 2), np.sqrt(inflation / n)
    distance = (means.mean(axis=1) + z) / (error * np.sqrt(squares / (n - 1)))
    # Far below its centre, SciPy's noncentral t gives NaN for 0.
    chances = np.nan_to_num(stats.nct.cdf(distance, n - 1, z * np.sqrt(1 + ratio) / error))
    return f"{100 * np.mean(np.average(chances, axis=0, weights=weights) <= 0.95):.1f}"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("words", nargs="*", default=[""])
    parser.add_argument("--replications", type=int, default=1000)
    arguments = parser.parse_args()
    warnings.simplefilter("ignore", ssr.ReliabilityWarning)
    designs = {name: partial(by_study, design) for name, design in WITH_A_FAMILY.items()}
    designs |= {name: partial(directly, *design) for name, design in WITHOUT_A_FAMILY.items()}
    designs |= {f"normal, 3 batches of 6, share {share}": partial(in_batches, share) for share in (0.25, 0.5, 0.8)}
    print("design | B-basis, % | A-basis, % | CPU seconds")
    for name, coverage in designs.items():
        if any(word in name for word in arguments.words):
            start = time.process_time()
            found = [coverage(content, arguments.replications) for content in CONTENTS]
            print(name, *found, f"{time.process_time() - start:.0f}", sep=" | ", flush=True)


if __name__ == "__main__":
    main()
