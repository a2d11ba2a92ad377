"""A censored Weibull regression on three covariates: ours against a hand-written PyMC model that is compiled once.

python benchmarks/regression_speed.py
"""

import time
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
import nutpie
import pymc as pm
import pytensor.tensor as pt

import ssr_pymc as ssr

UNITS, REPEATS, STRESS, STOP = 1000, 9, 300.0, 540.0
AT = {"temp": 120, "length": 40, "moisture": 0.5}


def simulated(units: int, seed: int) -> tuple[np.ndarray, np.ndarray, dict[str, np.ndarray]]:
    """Values, which of them are failures, and conditions."""
    rng = np.random.default_rng(seed)
    temp, length, moisture = rng.uniform(20, 150, units), rng.uniform(10, 50, units), rng.random(units)
    values = 650 * rng.weibull(8, units) * np.exp(-0.001 * temp - 0.004 * length - 0.1 * moisture)
    return np.minimum(values, STOP), values < STOP, {"temp": temp, "length": length, "moisture": moisture}


def compiled_by_hand() -> Callable[..., float]:
    """Standardised covariates, one Potential, and new data without compiling again."""
    with pm.Model() as model:
        log_values, failed = pm.Data("log_values", np.zeros(UNITS)), pm.Data("failed", np.zeros(UNITS))
        columns = pm.Data("columns", np.zeros((UNITS, 3)))
        shape, log_scale = pm.LogNormal("shape", 2, 1.5), pm.Normal("log_scale", 6, 2)
        log_power = shape * (log_values - log_scale - columns @ pm.Normal("slopes", 0, 1, shape=3))
        pm.Potential("likelihood", pt.sum(failed * (pt.log(shape) + log_power) - pt.exp(log_power)))
    # Jitter starts some chains on cliffs that they never leave.
    compiled = nutpie.compile_pymc_model(model, jitter_rvs=set())

    def by_hand(values: np.ndarray, failed: np.ndarray, conditions: dict[str, np.ndarray], seed: int) -> float:
        raw = np.column_stack(list(conditions.values()))
        columns, service = ((one - raw.mean(0)) / raw.std(0) for one in (raw, list(AT.values())))
        refit = compiled.with_data(log_values=np.log(values), failed=failed.astype(float), columns=columns)
        draws = nutpie.sample(refit, draws=1000, tune=1000, chains=4, seed=seed, progress_bar=False).posterior
        log_scale = draws["log_scale"].to_numpy() + draws["slopes"].to_numpy() @ service
        reliability = np.exp(-np.exp(draws["shape"].to_numpy() * (np.log(STRESS) - log_scale)))
        return float(np.quantile(reliability, 0.05))

    return by_hand


def ours(values: np.ndarray, failed: np.ndarray, conditions: dict[str, np.ndarray], seed: int, **options: Any) -> float:
    sample = ssr.Sample.from_bounds(values, np.where(failed, values, np.inf), conditions=conditions)
    model = ssr.StressStrength(stress=STRESS, strength=sample, family="weibull", at=AT)
    return model.sample(random_seed=seed, progressbar=False, **options).lower_bound()


def timed(methods: list[Callable[..., float]], units: int, repeats: int) -> Any:
    """By method: median processor seconds, median seconds by the clock, and the mean lower bound."""
    found = np.empty((repeats + 1, len(methods), 3))
    for seed, place in np.ndindex(found.shape[:2]):
        data, start = simulated(units, seed), np.array([time.process_time(), time.perf_counter()])
        bound = methods[place](*data, seed)
        found[seed, place] = *([time.process_time(), time.perf_counter()] - start), bound
    # The first fit of each side fills its caches.
    return np.column_stack([np.median(found[1:, :, :2], axis=0), found[:, :, 2].mean(axis=0)])


def main() -> None:
    theirs, own, weighed = timed([compiled_by_hand(), ours, partial(ours, sampler="importance")], UNITS, REPEATS)
    for name, (processor, clock, bound) in {"hand-written": theirs, "NUTS": own, "importance": weighed}.items():
        print(
            f"{name}: {processor:.3f} s of processor time (ratio {theirs[0] / processor:.1f}), {clock:.3f} s by the "
            f"clock (ratio {theirs[1] / clock:.1f}); lower bound {bound:.4f}"
        )
    for units in (4 * UNITS, 16 * UNITS):
        processor = timed([ours], units, 3)[0, 0]
        print(f"{units:,} units: {processor:.2f} s of processor time, {processor / own[0]:.1f} times as long")


if __name__ == "__main__":
    main()
