"""From new data to R's estimate and HPD interval in a running process: ours against a hand-written PyMC model.

python benchmarks/posterior_speed.py
"""

import logging
import time
from collections.abc import Callable

import numpy as np
import pymc as pm
import pytensor.tensor as pt

import ssr_pymc as ssr

SCHEME, REPEATS = ssr.schemes.Progressive([1] * 50), 9
NODES, WEIGHTS = np.polynomial.legendre.leggauss(64)


def by_hand(stress: ssr.Sample, strength: ssr.Sample, seed: int) -> float:
    """Potentials, nutpie, and R by a fixed rule on all draws at once."""
    with pm.Model():
        for role, sample in (("stress", stress), ("strength", strength)):
            alpha, beta = pm.Gamma(f"{role}_alpha", 1, 1), pm.Gamma(f"{role}_beta", 1, 1)
            log_power = beta * (np.log(sample.values) - pt.log(alpha))
            log_survival = -pt.expm1(pt.exp(log_power))
            pm.Potential(
                role, pt.sum(pt.log(beta) + log_power + pt.exp(log_power) + (1 + sample.removals) * log_survival)
            )
        idata = pm.sample(
            1000,
            tune=1000,
            chains=4,
            nuts_sampler="nutpie",
            random_seed=seed,
            progressbar=False,
            compute_convergence_checks=False,
        )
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

    methods: dict[str, Callable[..., float]] = {"hand-written": by_hand, "ssr-pymc": ours}
    seconds, estimates = ({name: [] for name in methods} for _ in range(2))
    for seed in range(REPEATS + 1):
        data = [ssr.Known("exponential_power", alpha=1, beta=beta).draw(SCHEME, 2 * seed + beta) for beta in (2, 1)]
        for name, method in methods.items():
            start = time.perf_counter()
            estimates[name].append(method(*data, seed))
            seconds[name].append(time.perf_counter() - start)
    # The first fit of each side fills its caches.
    medians = {name: float(np.median(times[1:])) for name, times in seconds.items()}
    for name, median in medians.items():
        print(f"{name}: median {median:.3f} s, first fit {seconds[name][0]:.2f} s")
    print(f"ratio {medians['hand-written'] / medians['ssr-pymc']:.1f}; least ESS of R {min(sizes):,.0f}")
    print(f"largest difference in R: {np.abs(np.subtract(*estimates.values())).max():.4f}")


if __name__ == "__main__":
    main()
