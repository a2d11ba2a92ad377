"""Weibull coupons in batches: a refit against a hand-written PyMC model that is compiled once, and convergence.

python benchmarks/batch_speed.py
"""

import time
from collections.abc import Callable
from itertools import product

import numpy as np
import nutpie
import pymc as pm
import pytensor.tensor as pt

import ssr_pymc as ssr

LOAD, SHAPE, REPEATS, SEEDS = 75.0, 20, 7, 20
#: A Weibull's interquartile range of logs over 1.349, times its shape.
WITHIN = np.log(np.log(4) / np.log(4 / 3)) / 1.349


def simulated(sizes: list[int], share: float, seed: int) -> tuple[np.ndarray, np.ndarray]:
    """Values, and the batch of each."""
    rng, batch = np.random.default_rng(seed), np.repeat(np.arange(len(sizes)), sizes)
    effects = WITHIN / SHAPE * np.sqrt(share / (1 - share)) * rng.standard_normal(len(sizes))
    return 100 * rng.weibull(SHAPE, len(batch)) * np.exp(effects[batch]), batch


def compiled_by_hand(batches: int) -> Callable[..., float]:
    """Non-centred effects, one Potential, and R by a fixed Gauss-Hermite rule."""
    with pm.Model() as model:
        log_values, batch = pm.Data("log_values", np.zeros(2)), pm.Data("batch", np.zeros(2, dtype=np.int32))
        shape, log_scale = pm.LogNormal("shape", 3, 1.5), pm.Normal("log_scale", 4.6, 0.6)
        share = pm.Uniform("share")
        effects = WITHIN / shape * pt.sqrt(share / (1 - share)) * pm.Normal("z", shape=batches)
        log_power = shape * (log_values - log_scale - effects[batch])
        pm.Potential("likelihood", pt.sum(pt.log(shape) + log_power - pt.exp(log_power)))
    # Jitter in the other parameters starts some chains on cliffs that they never leave.
    compiled = nutpie.compile_pymc_model(model, jitter_rvs={share})
    z, weights = np.polynomial.hermite_e.hermegauss(40)

    def by_hand(values: np.ndarray, batch: np.ndarray, seed: int) -> float:
        refit = compiled.with_data(log_values=np.log(values), batch=batch)
        draws = nutpie.sample(refit, draws=1000, tune=1000, chains=4, seed=seed, progress_bar=False).posterior
        shape, log_scale, share = (draws[name].to_numpy()[..., None] for name in ("shape", "log_scale", "share"))
        log_power = shape * (np.log(LOAD) - log_scale) - WITHIN * np.sqrt(share / (1 - share)) * z
        return float(np.quantile(np.exp(-np.exp(log_power)) @ weights / weights.sum(), 0.05))

    return by_hand


def posterior(values: np.ndarray, batch: np.ndarray, seed: int) -> ssr.Posterior:
    model = ssr.StressStrength(stress=LOAD, strength=ssr.Sample(values).with_columns(batch=batch), family="weibull")
    return model.sample(random_seed=seed, progressbar=False)


def ours(values: np.ndarray, batch: np.ndarray, seed: int) -> float:
    return posterior(values, batch, seed).lower_bound()


def timed(methods: list[Callable[..., float]], sizes: list[int], repeats: int) -> np.ndarray:
    """By method: the median processor seconds, and the mean lower bound."""
    found = np.empty((repeats + 1, len(methods), 2))
    for seed, place in np.ndindex(found.shape[:2]):
        data, start = simulated(sizes, 0.5, seed), time.process_time()
        bound = methods[place](*data, seed)
        found[seed, place] = time.process_time() - start, bound
    # The first fit of each side compiles it.
    return np.column_stack([np.median(found[1:, :, 0], axis=0), found[:, :, 1].mean(axis=0)])


def speed() -> None:
    theirs, own = timed([compiled_by_hand(8), ours], [6] * 8, REPEATS)
    print(f"8 batches of 6: {own[0]:.2f} s against {theirs[0]:.2f} s; mean bounds {own[1]:.4f} and {theirs[1]:.4f}")
    for batches, units in ((8, 96), (128, 6)):
        seconds = timed([ours], [units] * batches, 2)[0, 0]
        print(f"{batches} batches of {units}: {seconds:.2f} s, {seconds / own[0]:.1f} times as long", flush=True)


def convergence() -> None:
    """Each seed has new data. Odd ones have batches of 1 to 12 units, and even ones of 4."""
    for batches, share in product((3, 8, 100), (0, 0.99)):
        found = []
        for seed in range(SEEDS):
            sizes = np.resize([12, 1, 2, 1, 4], batches).tolist() if seed % 2 else [4] * batches
            found.append(posterior(*simulated(sizes, share, seed), seed).diagnostics)
        print(
            f"{batches} batches, share {share}: {sum(one.divergences for one in found)} divergences, R-hat up to "
            f"{max(one.r_hat for one in found):.3f}, bulk ESS from {min(one.ess_bulk for one in found):,.0f}",
            flush=True,
        )


if __name__ == "__main__":
    speed()
    convergence()
