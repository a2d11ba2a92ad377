"""From new data to R's estimate and HPD interval in a running process: ours against a hand-written PyMC model.

That is compiled for every fit, as `pm.sample` does it, or once, with `pm.Data` and nutpie's `with_data`.

python benchmarks/posterior_speed.py
"""

import logging
import time
from collections.abc import Callable
from functools import cache
from typing import Any

import numpy as np
import nutpie
import pymc as pm
import pytensor.tensor as pt

import ssr_pymc as ssr

SCHEME, REPEATS = ssr.schemes.Progressive([1] * 50), 5
NODES, WEIGHTS = np.polynomial.legendre.leggauss(64)
SETTINGS = {"draws": 1000, "tune": 1000, "chains": 4}


def columns(stress: ssr.Sample, strength: ssr.Sample) -> dict[str, np.ndarray]:
    found = {}
    for role, sample in (("stress", stress), ("strength", strength)):
        found |= {f"{role}_log_x": np.log(sample.values), f"{role}_units": 1.0 + sample.removals}
    return found


def hand_written(data: dict[str, np.ndarray], holder: Callable[[str, np.ndarray], Any]) -> pm.Model:
    with pm.Model() as model:
        for role in ("stress", "strength"):
            log_x, units = (holder(f"{role}_{name}", data[f"{role}_{name}"]) for name in ("log_x", "units"))
            alpha, beta = pm.Gamma(f"{role}_alpha", 1, 1), pm.Gamma(f"{role}_beta", 1, 1)
            log_power = beta * (log_x - pt.log(alpha))
            power = pt.exp(log_power)
            pm.Potential(role, pt.sum(pt.log(beta) + log_power + power - units * pt.expm1(power)))
    return model


def compiled_each_time(stress: ssr.Sample, strength: ssr.Sample, seed: int) -> float:
    model = hand_written(columns(stress, strength), lambda _, values: values)
    options = {"progressbar": False, "compute_convergence_checks": False}
    return mean_of_r(pm.sample(model=model, nuts_sampler="nutpie", random_seed=seed, **SETTINGS, **options))


@cache
def compiled() -> Any:
    like = ssr.Known("exponential_power", alpha=1, beta=1).draw(SCHEME, 0)
    # PyMC's jitter can leave chains of this model stuck, which would make it slower than it need be.
    return nutpie.compile_pymc_model(hand_written(columns(like, like), pm.Data), jitter_rvs=set())


def compiled_once(stress: ssr.Sample, strength: ssr.Sample, seed: int) -> float:
    model = compiled().with_data(**columns(stress, strength))
    return mean_of_r(nutpie.sample(model, seed=seed, progress_bar=False, save_warmup=False, **SETTINGS))


def mean_of_r(idata: Any) -> float:
    """R by a fixed rule on all draws at once. Its HPD interval is found too."""
    draws = {name: idata.posterior[name].to_numpy().reshape(-1, 1) for name in idata.posterior.data_vars}
    x = draws["strength_alpha"] * np.log1p(-np.log((1 + NODES) / 2)) ** (1 / draws["strength_beta"])
    with np.errstate(over="ignore"):
        reliability = -np.expm1(-np.expm1((x / draws["stress_alpha"]) ** draws["stress_beta"])) @ WEIGHTS / 2
    ssr.hpd(reliability)
    return float(reliability.mean())


def main() -> None:
    logging.getLogger("pymc").setLevel(logging.ERROR)
    sizes = []

    def ours(stress: ssr.Sample, strength: ssr.Sample, seed: int) -> float:
        priors = {"alpha": "Gamma(1, 1)", "beta": "Gamma(1, 1)"}
        model = ssr.StressStrength(stress=stress, strength=strength, family="exponential_power", priors=priors)
        posterior = model.sample(random_seed=seed, progressbar=False)
        posterior.hpd()
        sizes.append(posterior.diagnostics.ess_reliability)
        return posterior.estimate()

    methods = {"ssr-pymc": ours, "compiled once": compiled_once, "compiled for every fit": compiled_each_time}
    seconds, estimates = ({name: [] for name in methods} for _ in range(2))
    for seed in range(REPEATS + 1):
        data = [ssr.Known("exponential_power", alpha=1, beta=beta).draw(SCHEME, 2 * seed + beta) for beta in (2, 1)]
        for name, method in methods.items():
            start = time.process_time()
            estimates[name].append(method(*data, seed))
            seconds[name].append(time.process_time() - start)
    # The first fit of each kind fills its caches.
    medians = {name: float(np.median(times[1:])) for name, times in seconds.items()}
    for name, median in medians.items():
        ratio = median / medians["ssr-pymc"]
        print(f"{name}: median {median:.3f} CPU s, ratio {ratio:.1f}; first fit {seconds[name][0]:.2f} s")
    print(f"least ESS of R {min(sizes):,.0f}; R differs by {np.ptp([*estimates.values()], axis=0).max():.4f}")


if __name__ == "__main__":
    main()
