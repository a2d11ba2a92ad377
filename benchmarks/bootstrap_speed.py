"""A 2,000-resample bootstrap of the carbon fibres: ours against a loop of scipy.optimize and quad.

python benchmarks/bootstrap_speed.py
"""

import time

import numpy as np
from scipy import integrate, optimize

import ssr_pymc as ssr

RESAMPLES = 2000


def refit(alpha: float, beta: float, removals: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    """Simulate one progressive exponential power sample, and fit it from the true values."""
    at_risk = np.cumsum(removals[::-1] + 1)[::-1]
    log_x = np.log(alpha) + np.log(np.log1p(np.cumsum(rng.standard_exponential(len(removals)) / at_risk))) / beta

    def loss(logs: np.ndarray) -> float:
        log_power = np.exp(logs[1]) * (log_x - logs[0])
        power = np.exp(np.minimum(log_power, 5))
        return -np.sum(logs[1] + log_power + power - (1 + removals) * np.expm1(power))

    return np.exp(optimize.minimize(loss, np.log([alpha, beta]), method="L-BFGS-B").x)


def reliability(stress: np.ndarray, strength: np.ndarray) -> float:
    def exceeded(u: float) -> float:
        x = strength[0] * np.log1p(-np.log(u)) ** (1 / strength[1])
        return -np.expm1(-np.expm1((x / stress[0]) ** stress[1]))

    return integrate.quad(exceeded, 0, 1)[0]


def main() -> None:
    samples = {"stress": ssr.datasets.load("carbon_20mm_progressive"), "strength": ssr.datasets.load("carbon_50mm")}
    fit = ssr.StressStrength(**samples, family="exponential_power").mle()
    sides = [(*fit.distributions[role].parameters.values(), sample.removals) for role, sample in samples.items()]
    rng, start = np.random.default_rng(1), time.process_time()
    with np.errstate(over="ignore"):
        values = [reliability(*(refit(*side, rng) for side in sides)) for _ in range(RESAMPLES)]
    loop = time.process_time() - start

    times = []
    for seed in range(6):
        start = time.process_time()
        interval = fit.interval(method="bootstrap", resamples=RESAMPLES, random_seed=seed)
        times.append(time.process_time() - start)
    ours = float(np.median(times[1:]))
    print(f"SciPy loop: {loop:.2f} s, interval {np.quantile(values, [0.025, 0.975]).round(3)}")
    print(f"ssr-pymc: {ours:.3f} s ({times[0]:.3f} s with compiling), interval {np.round(interval, 3)}")
    print(f"ratio {loop / ours:.0f}")


if __name__ == "__main__":
    main()
