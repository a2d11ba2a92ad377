"""NUTS, by nutpie, on our compiled posterior in whitened coordinates."""

from collections.abc import Callable

import numpy as np

from ssr_pymc.bayes.laplace import Laplace
from ssr_pymc.compat import run_nutpie
from ssr_pymc.validation import Array

#: The statistics that are kept: ArviZ's name for each, and nutpie's.
_STATISTICS = {
    "diverging": "diverging",
    "energy": "energy",
    "lp": "logp",
    "step_size": "step_size",
    "tree_depth": "depth",
    "n_steps": "n_steps",
    "acceptance_rate": "mean_tree_accept",
}


def sample_nuts(
    laplace: Laplace,
    item: int,
    draws: int,
    tune: int,
    chains: int,
    seed: int,
    target_accept: float,
    progress: Callable[[float], None] | None = None,
    cores: int | None = None,
) -> tuple[Array, dict[str, Array]]:
    """One data set's draws, of shape (chains, draws, coordinates), and the sampler's statistics."""
    objective = laplace.view.log_posterior(1, laplace.prior_power)
    mode, axes = laplace.mode[item], laplace.axes[item]

    def start(chain_seed: int) -> Array:
        # Chains start about a posterior sd apart. A wider jitter lands on cliffs that they never leave.
        offset = np.random.default_rng(chain_seed).standard_normal(len(mode))
        for _ in range(30):
            value = objective((mode + axes @ offset)[None], np.array([item]))[0][0]
            if value > laplace.optimum.value[item] - 5 - 2 * len(mode):
                break
            offset /= 2
        return offset

    whitened, statistics = run_nutpie(
        objective.compiled,
        np.concatenate([mode, axes.ravel(), objective.records[item]]),
        start,
        list(_STATISTICS.values()),
        progress,
        draws=draws,
        tune=tune,
        chains=chains,
        seed=seed,
        cores=cores,
        target_accept=target_accept,
    )
    return mode + whitened @ axes.T, {ours: statistics[theirs] for ours, theirs in _STATISTICS.items()}
