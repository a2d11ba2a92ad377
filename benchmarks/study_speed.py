"""A study's speed beside the loops that a researcher would write, on one core, once compiled.

Usage: python benchmarks/study_speed.py [mle] [bayes]

Both sides fit the same samples: exponential power, 50 failures of 100 a side. Times are CPU times.
"""

import logging
import sys
import time
import warnings
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
from scipy import integrate, optimize
from threadpoolctl import threadpool_limits

import ssr_pymc as ssr

SEED, ROLES = 1, ("stress", "strength")
#: As many chains and draws as a study's Metropolis takes.
SIZES = {"draws": 500, "tune": 200, "chains": 4, "cores": 1}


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


def pymc_model(pair: list[np.ndarray]) -> Any:
    """The model by hand, with data that can be swapped."""
    import pymc as pm

    with pm.Model() as model:
        alpha, beta = pm.Gamma("alpha", 1, 1, shape=2), pm.Gamma("beta", 1, 1, shape=2)
        for side, role in enumerate(ROLES):
            x = pm.Data(role, pair[side], shape=len(pair[side]))
            pm.Potential(f"{role}_likelihood", log_likelihood(x, alpha[side], beta[side], pm.math))
    return model


def mean_of(trace: Any) -> float:
    """R's posterior mean, by our own integral."""
    stress, strength = (
        ssr.Known("exponential_power", **{name: trace.posterior[name].values[..., side] for name in ("alpha", "beta")})
        for side in (0, 1)
    )
    return float(ssr.reliability(stress=stress, strength=strength).mean())


def compiled_each_time(pair: list[np.ndarray], seed: int) -> float:
    """A model built for the data, and `pm.sample`."""
    import pymc as pm

    quiet = {"progressbar": False, "compute_convergence_checks": False}
    return mean_of(pm.sample(**SIZES, **quiet, nuts_sampler="nutpie", random_seed=seed, model=pymc_model(pair)))


def compiled_once(compiled: Any, pair: list[np.ndarray], seed: int) -> float:
    """nutpie on a model that is already compiled, with the data swapped."""
    import nutpie

    swapped = compiled.with_data(**dict(zip(ROLES, pair, strict=True)))
    return mean_of(nutpie.sample(swapped, **SIZES, seed=seed, progress_bar=False, save_warmup=False))


def report(name: str, baseline: str, ours: float, theirs: float, target: int) -> None:
    print(f"{name}: {1e3 * ours:.3g} ms a replication; {baseline}: {1e3 * theirs:.4g} ms.")
    print(f"  {theirs / ours:.0f} times as fast (target {target}).")


def mle() -> None:
    study, count = exponential_power_study(["mle"]), 50_000
    study.run(10, SEED, progressbar=False)
    pairs = failures(study, 500)
    result, ours = timed(lambda: study.run(count, SEED, progressbar=False))
    values, theirs = timed(lambda: list(map(scipy_mle, pairs)))
    report("MLE with its interval", "scipy.optimize and quad, without one", ours / count, theirs / len(pairs), 250)
    difference = np.abs(result.estimates["mle"][: len(pairs)] - values)
    print(f"  The estimates differ by {difference.median():.1e} at the median, and {difference.max():.1e} at most.")


def bayesian_study(count: int, **options: Any) -> tuple[Any, float]:
    """Each replication's posterior mean, HPD interval and bound, and the seconds that one takes."""
    study = exponential_power_study([ssr.Method("posterior:self", label="posterior", **options)])
    study.run(2, SEED, progressbar=False)
    result, seconds = timed(lambda: study.run(count, SEED, progressbar=False))
    return result.details.loc["posterior"], seconds / count


def bayes() -> None:
    import nutpie
    import pymc  # noqa: F401  (It sets its logger's level on import.)

    logging.getLogger("pymc").setLevel(logging.ERROR)
    warnings.filterwarnings("ignore", module="pymc|pytensor|numba|nutpie")
    first, *pairs = failures(exponential_power_study(["mle"]), 65)
    # From jittered starts a chain now and then sticks, which would slow the loop and spoil its answers.
    compiled = nutpie.compile_pymc_model(pymc_model(first), jitter_rvs=set())
    loops = {
        "compiled each time": (compiled_each_time, 3),
        "compiled once": (partial(compiled_once, compiled), len(pairs)),
    }
    # The same samples, with so many points that these answers serve as the truth.
    precise, _ = bayesian_study(256, sampler="importance", draws=2**14)
    theirs = {}
    for name, (fit, count) in loops.items():
        fit(first, 0)
        means, seconds = timed(lambda fit=fit, count=count: list(map(fit, pairs[:count], range(count))))
        theirs[name], error = seconds / count, root_mean_square(means - precise["estimate"][1 : count + 1])
        print(f"PyMC, {name}: {1e3 * theirs[name]:.4g} ms a replication; Monte Carlo error of the mean {error:.5f}.")
    for sampler, count in (("metropolis", 256), ("importance", 4096)):
        found, ours = bayesian_study(count, sampler=sampler)
        ratios = "; ".join(f"{seconds / ours:.3g} times as fast as {name}" for name, seconds in theirs.items())
        print(f"{sampler}: {1e3 * ours:.3g} ms a replication; {ratios}.")
        mean, bound = (root_mean_square((found[name] - precise[name]).dropna()) for name in ("estimate", "lower_bound"))
        print(f"  Monte Carlo error of the mean {mean:.5f}, and of the bound {bound:.5f}.")
    print("The target is 50 times PyMC compiled once, with a bound as precise as Metropolis's.")


def root_mean_square(errors: Any) -> float:
    return float(np.sqrt(np.mean(errors**2)))


if __name__ == "__main__":
    with threadpool_limits(1):
        for part in sys.argv[1:] or ["mle", "bayes"]:
            {"mle": mle, "bayes": bayes}[part]()
