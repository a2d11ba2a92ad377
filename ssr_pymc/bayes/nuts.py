"""NUTS, by nutpie, on our compiled posterior in whitened coordinates."""

from collections.abc import Callable

import numpy as np

from ssr_pymc.bayes.laplace import Laplace
from ssr_pymc.common.compat import run_nutpie
from ssr_pymc.common.validation import Array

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
    thin: int = 1,
) -> tuple[Array, dict[str, Array]]:
    """One data set's draws, of shape (chains, draws, coordinates), and the sampler's statistics."""
    objective = laplace.view.log_posterior(1, laplace.prior_power)
    mode, axes = laplace.mode[item], laplace.axes[item]

    def usable(offset: Array) -> bool:
        value, gradient = objective((mode + axes @ offset)[None], np.array([item]))
        slopes = gradient[0] @ axes
        return bool(
            value[0] > laplace.optimum.value[item] - 5 - 2 * len(mode) and np.all(np.isfinite(slopes) & (slopes != 0))
        )

    def near(offset: Array) -> Array | None:
        return next((offset / 2**halvings for halvings in range(20) if usable(offset / 2**halvings)), None)

    fallback = near(np.ones(len(mode)))
    fallback = near(-np.ones(len(mode))) if fallback is None else fallback
    if fallback is None:
        raise ValueError(
            "NUTS can't start: the posterior has collapsed onto a point, as it does when identical values meet "
            "vague priors. Give more informative priors, or give rounded values as intervals."
        )

    def start(chain_seed: int) -> Array:
        # Chains start about a posterior sd apart. A wider jitter lands on cliffs that they never leave.
        offset = near(np.random.default_rng(chain_seed).standard_normal(len(mode)))
        return fallback if offset is None else offset

    whitened, statistics = run_nutpie(
        objective.compiled,
        np.concatenate([mode, axes.ravel(), objective.records[item]]),
        start,
        list(_STATISTICS.values()),
        progress,
        draws=draws * thin,
        tune=tune,
        chains=chains,
        seed=seed,
        cores=cores,
        target_accept=target_accept,
    )
    kept = {ours: statistics[theirs][:, ::thin] for ours, theirs in _STATISTICS.items()}
    # Thinning must not hide a divergence.
    kept["diverging"] = statistics["diverging"].reshape(chains, draws, thin).any(axis=2)
    return mode + whitened[:, ::thin] @ axes.T, kept
