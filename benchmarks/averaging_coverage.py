"""How often the average's 95% lower bound covers the true R, and how much further out it lies than the true family's.

    python benchmarks/averaging_coverage.py [--replications 400] [--seed 2] [--out FILE.csv]

Each sample is fitted once under every candidate, so that other weights and each family alone are judged on the same
samples. With a sampled load, single families are judged on the first 100 samples.
"""

import argparse
import itertools
import math
from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np
import pandas as pd
from numpy.random import Generator
from scipy import stats
from scipy.optimize import brentq
from scipy.special import log_expit

import ssr_pymc as ssr
from ssr_pymc.averaging.candidates import Candidates, OpenDesign
from ssr_pymc.averaging.mixture import Fits, Mixture, family_weights, fit_sides, mix
from ssr_pymc.bayes.weighted import WeightedDraws
from ssr_pymc.known import as_known
from ssr_pymc.schemes import Complete, TypeII

#: Strengths whose spread is about 8% of their mean, but for the one that is called wide.
AMONG = {
    "weibull": ssr.Known("weibull", alpha=15.3, beta=100),
    "lognormal": ssr.Known("lognormal", mu=4.6, sigma=0.08),
    "normal": ssr.Known("normal", mu=100, sigma=8),
    "loglogistic": ssr.Known("loglogistic", alpha=22.7, beta=100),
    "wide weibull": ssr.Known("weibull", alpha=2, beta=100),
}
OUTSIDE = {
    "burr12_scaled": ssr.Known("burr12_scaled", p=3, b=18, scale=100),
    "weibull3": ssr.Known("weibull3", alpha=3, beta=25, mu=78),
    "student_t5": as_known("strength", stats.t(5, 100, 6.2)),
}
#: Units, and the failures at which the test stops. A sampled load is as large, and complete.
TESTS = [(10, 10), (10, 7), (30, 30), (30, 15), (100, 100), (100, 50)]
FAILURE_PROBABILITIES = (1e-2, 1e-4)
#: A sampled load is a Gumbel whose scale is this share of its location.
LOAD_SCALE = 0.06
#: The points of each fit, and of a mixture of one side and of two, where every point is an integral.
DRAWS, POINTS = 512, {1: 1024, 2: 256}
#: The replications that share their random points, and so their Monte Carlo error.
AT_ONCE = 100
#: A family is close to the best within this much log-likelihood, as in `compare_families`.
CLOSE = 4.0


def sampled_load(strength: ssr.Known, failure_probability: float) -> ssr.Known:
    """The load under which the strength fails with this probability."""

    def gumbel(log_location: float) -> ssr.Known:
        return ssr.Known("gumbel", mu=math.exp(log_location), beta=LOAD_SCALE * math.exp(log_location))

    def excess(log_location: float) -> float:
        return ssr.failure_probability(stress=gumbel(log_location), strength=strength) - failure_probability

    return gumbel(brentq(excess, -3, 5, xtol=1e-10))


def bounds(mixture: Mixture, weights: dict | None) -> np.ndarray:
    """The log of each replication's 95% bound on 1 - R, under these weights of each role's families."""
    return log_expit(-WeightedDraws(mixture.log_odds, mixture.point_weights(weights)).inverse_cdf(0.05))


def alone(candidates: Candidates, fits: Fits, places: dict, rng: Generator) -> np.ndarray:
    """`bounds` for one family on each side, given by its place among the candidates in every replication."""
    scores = {role: np.where(np.arange(len(own))[:, None] == places[role], 0, -np.inf) for role, own in fits.items()}
    only = {role: [replace(fit, score=scores[role][place]) for place, fit in enumerate(fits[role])] for role in fits}
    return bounds(mix(candidates, only, POINTS[len(fits)] // 2, rng), None)


def methods_bounds(
    candidates: Candidates, fits: Fits, strength: ssr.Known, with_others: bool, rng: Generator
) -> pd.DataFrame:
    """The average's `bounds`; and `with_others`, those of single families."""
    mixture = mix(candidates, fits, POINTS[len(fits)], rng)
    assert mixture.trusted.all()
    scores = {role: side.scores for role, side in mixture.sides.items()}
    found = {
        "average": bounds(mixture, None),
        "untempered": bounds(mixture, {role: family_weights(own, 1.0) for role, own in scores.items()}),
    }
    if not with_others:
        return pd.DataFrame(found)
    # Of each side, the close family whose own bound is the most cautious; and then those families together.
    places: dict[str, dict] = {"best": {role: own.argmax(axis=1) for role, own in scores.items()}, "cautious": {}}
    for role, own in scores.items():
        each = np.transpose([bounds(mixture, {role: row}) for row in np.eye(own.shape[1])])
        places["cautious"][role] = np.where(own >= own.max(axis=1, keepdims=True) - CLOSE, each, -np.inf).argmax(axis=1)
    if strength.family.name in candidates.names(1):
        true = {role: candidates.names(role).index(strength.family.name if role else "gumbel") for role in fits}
        places["true_family"] = {role: np.full(len(scores[role]), place) for role, place in true.items()}
    return pd.DataFrame(found | {name: alone(candidates, fits, own, rng) for name, own in places.items()})


def figures(found: pd.DataFrame, truth: float) -> dict[str, float]:
    """A design's coverages in percent, and the median ratios of the average's bound on 1 - R to others."""
    coverages = {
        f"coverage_{name}": 100 * np.mean(own >= math.log(truth)) for name, own in found.dropna(axis=1).items()
    }
    others = found.assign(truth=math.log(truth)).filter(["true_family", "cautious", "truth"])
    return coverages | {
        f"average_over_{name}": math.exp(np.nanmedian(found["average"] - own)) for name, own in others.items()
    }


def simulate(
    strength: ssr.Known,
    test: tuple[int, int],
    load: ssr.Known | None,
    truths: Sequence[float],
    count: int,
    rng: Generator,
) -> list[dict[str, float]]:
    """The `figures` for each true 1 - R: of the sampled `load`, or if there is none, of fixed ones."""
    stresses = [None if load else as_known("stress", float(strength.quantile(truth))) for truth in truths]
    questions = [OpenDesign([stress, None], "auto").candidates for stress in stresses]
    found: list[list[pd.DataFrame]] = [[] for _ in truths]
    for start in range(0, count, AT_ONCE):
        rows = {1: strength.simulate(TypeII(*test), min(AT_ONCE, count - start), rng)}
        if load:
            rows[0] = load.simulate(Complete(test[0]), len(rows[1]), rng)
        fits = fit_sides(questions[0], rows, DRAWS, rng)
        for candidates, parts in zip(questions, found, strict=True):
            parts.append(methods_bounds(candidates, fits, strength, with_others=not load or not start, rng=rng))
    return [figures(pd.concat(parts), truth) for parts, truth in zip(found, truths, strict=True)]


def designs(replications: int, seed: int) -> Iterator[dict]:
    """Each design's row of the table."""
    cases = list(itertools.product(enumerate((AMONG | OUTSIDE).items()), enumerate(TESTS)))
    for kind, ((first, (name, strength)), (second, test)) in itertools.product(("fixed", "sampled"), cases):
        rng = np.random.default_rng([seed, kind == "sampled", first, second])
        runs: list[tuple] = [(None, FAILURE_PROBABILITIES)]
        if kind == "sampled":
            runs = [(sampled_load(strength, truth), [truth]) for truth in FAILURE_PROBABILITIES]
        design = {"strength": name, "among": name in AMONG, "units": test[0], "failures": test[1], "load": kind}
        for load, truths in runs:
            for truth, found in zip(truths, simulate(strength, test, load, truths, replications, rng), strict=True):
                yield design | {"failure_probability": truth} | found


def summarise(table: pd.DataFrame) -> None:
    """Print the figures that the manual quotes."""
    coverages, prices = ([name for name in table if name.startswith(start)] for start in ("coverage", "average_over"))
    for groups in (["among", "units"], ["among", "load"], ["among", "strength"], ["among"]):
        print(table.groupby(groups)[coverages].agg(["min", "mean"]).round(1).to_string())
        print(table.groupby(groups)[prices].agg(["median", "max"]).round(2).to_string())
    print("Misses:", table[table["coverage_average"] < np.where(table["units"] > 30, 88, 90)].to_string(), sep="\n")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.partition("\n")[0])
    parser.add_argument("--replications", type=int, default=400)
    parser.add_argument("--seed", type=int, default=2)
    parser.add_argument("--out", default="averaging_coverage.csv")
    options, rows = parser.parse_args(), []
    for row in designs(options.replications, options.seed):
        rows.append(row)
        pd.DataFrame(rows).to_csv(options.out, index=False, float_format="%.4g")
    summarise(pd.DataFrame(rows))


if __name__ == "__main__":
    main()
