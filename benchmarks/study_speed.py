"""A study's speed beside the loops that a researcher would write, on one core, once compiled.

Usage: python benchmarks/study_speed.py [mle] [mcmc]

Both sides fit the same samples: exponential power, 50 failures of 100 a side. Times are CPU times.
"""

import logging
import sys
import time
import warnings
from collections.abc import Callable
from typing import Any

import numpy as np
from scipy import integrate, optimize
from threadpoolctl import threadpool_limits

import ssr_pymc as ssr

SEED = 1


def exponential_power_study(methods: list[Any]) -> ssr.Study:
    """The study that every benchmark of studies runs."""
    return ssr.Study(
        stress=ssr.Known("exponential_power", alpha=1, beta=2),
        strength=ssr.Known("exponential_power", alpha=1, beta=1),
        stress_scheme=ssr.schemes.Progressive([1] * 50),
        strength_scheme=ssr.schemes.Progressive([1] * 50),
        priors={"alpha": "Gamma(1, 1)", "beta": "Gamma(1, 1)"},
        methods=methods,
    )


def timed(work: Callable[[], Any]) -> tuple[Any, float]:
    start = time.process_time()
    return work(), time.process_time() - start


def failures(study: ssr.Study, count: int) -> list[list[np.ndarray]]:
    """The failures of the stress and the strength in the study's first replications."""
    samples = (study.samples(number, SEED).values() for number in range(count))
    return [[sample.rows.x[0] for sample in pair] for pair in samples]


def log_likelihood(x: Any, alpha: Any, beta: Any, math: Any = np) -> Any:
    """With one unit removed at each failure."""
    power = (x / alpha) ** beta
    return (math.log(beta / x) + math.log(power) + power + 2 * (1 - math.exp(power))).sum()


def scipy_mle(pair: list[np.ndarray]) -> float:
    """`minimize` at its defaults for each side, and `quad` for R."""
    with np.errstate(all="ignore"):
        (alpha_s, beta_s), (alpha_x, beta_x) = (
            np.exp(optimize.minimize(lambda logs, x=x: -log_likelihood(x, *np.exp(logs)), [0.0, 0.0]).x) for x in pair
        )

        def strength_survives(level: float) -> float:
            stress = alpha_s * np.log1p(-np.log1p(-level)) ** (1 / beta_s)
            return np.exp(-np.expm1((stress / alpha_x) ** beta_x))

        return integrate.quad(strength_survives, 0, 1)[0]


def pymc_mean(pair: list[np.ndarray], seed: int) -> float:
    """A model built for the data, and `pm.sample` with as many chains and draws as the study's."""
    import pymc as pm

    with pm.Model():
        alpha, beta = pm.Gamma("alpha", 1, 1, shape=2), pm.Gamma("beta", 1, 1, shape=2)
        pm.Potential("data", sum(log_likelihood(x, alpha[side], beta[side], pm.math) for side, x in enumerate(pair)))
        sizes = {"draws": 500, "tune": 200, "chains": 4, "cores": 1}
        trace = pm.sample(**sizes, random_seed=seed, progressbar=False, compute_convergence_checks=False)
    stress, strength = (
        ssr.Known("exponential_power", **{name: trace.posterior[name].values[..., side] for name in ("alpha", "beta")})
        for side in (0, 1)
    )
    return float(ssr.reliability(stress=stress, strength=strength).mean())


def report(name: str, baseline: str, ours: float, theirs: float, target: int) -> None:
    print(f"{name}: {1e3 * ours:.3g} ms a replication; {baseline}: {1e3 * theirs:.4g} ms.")
    print(f"  {theirs / ours:.0f} times as fast (target {target}).")


def mle() -> None:
    study, count = exponential_power_study(["mle"]), 50_000
    study.run(10, SEED, progressbar=False)
    pairs = failures(study, 500)
    result, ours = timed(lambda: study.run(count, SEED, progressbar=False))
    values, theirs = timed(lambda: list(map(scipy_mle, pairs)))
    report("MLE with its interval", "scipy.optimize and quad, without one", ours / count, theirs / len(pairs), 100)
    difference = np.abs(result.estimates["mle"][: len(pairs)] - values)
    print(f"  The estimates differ by {difference.median():.1e} at the median, and {difference.max():.1e} at most.")


def mcmc() -> None:
    study, count = exponential_power_study(["posterior:self"]), 512
    study.run(2, SEED, progressbar=False)
    logging.getLogger("pymc").setLevel(logging.ERROR)
    warnings.filterwarnings("ignore", module="pymc|pytensor|numba")
    pairs = failures(study, 9)
    pymc_mean(pairs.pop(), 0)
    result, ours = timed(lambda: study.run(count, SEED, progressbar=False))
    values, theirs = timed(lambda: [pymc_mean(pair, seed) for seed, pair in enumerate(pairs)])
    report("Posterior mean with its HPD interval", "pm.sample", ours / count, theirs / len(pairs), 20)
    means = result.estimates["posterior:self"]
    print(f"  The estimates differ by {np.abs(means[: len(pairs)] - values).max():.4f} at most.")
    # Another tuning length gives other draws from the same posteriors; half the squared difference is one run's noise.
    again = exponential_power_study([ssr.Method("posterior:self", tune=201)]).run(count, SEED, progressbar=False)
    noise = np.mean((means - again.estimates["posterior:self"]) ** 2) / 2
    print(f"  Monte Carlo error adds {noise / result.table['mse'].iloc[0]:.2%} to the MSE (target under 1%).")
    print(f"  {result.table['unconverged'].iloc[0]} of {count} replications didn't converge.")


if __name__ == "__main__":
    with threadpool_limits(1):
        for part in sys.argv[1:] or ["mle", "mcmc"]:
            {"mle": mle, "mcmc": mcmc}[part]()
