"""NUTS, by nutpie, on our compiled posterior in whitened coordinates."""

from collections.abc import Callable
from functools import cache

import numpy as np

from ssr_pymc.bayes.laplace import Laplace
from ssr_pymc.common.nutpie_bridge import run_nutpie, why_no_nutpie
from ssr_pymc.common.validation import Array
from ssr_pymc.errors import warn
from ssr_pymc.symbolic import note_no_machine_code, why_no_machine_code


def fast_nuts_runs() -> bool:
    """Whether nutpie can sample our compiled posteriors here. If it can't, one note in a process says why."""
    if reason := why_no_machine_code():
        note_no_machine_code(reason)
    elif reason := why_no_nutpie():
        note_no_nutpie(reason)
    return reason is None


@cache
def note_no_nutpie(reason: str) -> None:
    """Say, once in a process, what takes nutpie's place."""
    warn(
        f"The fast NUTS can't run here, because {reason}. PyMC's NUTS is used instead, and Metropolis in studies and "
        "checks of the priors. That is slower; results are as accurate."
    )


def _chain_starts(laplace: Laplace, item: int) -> Callable[[int], Array]:
    """A function from a chain's seed to its start, along the axes of one data set's normal approximation."""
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

    return start


def thinned(statistics: dict[str, Array], thin: int) -> dict[str, Array]:
    """The statistics of every `thin`th draw. That must not hide a divergence."""
    kept = {name: values[:, ::thin] for name, values in statistics.items()}
    if "diverging" in kept:
        kept["diverging"] = statistics["diverging"].reshape(*kept["diverging"].shape, thin).any(axis=2)
    return kept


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
    whitened, statistics = run_nutpie(
        objective.compiled,
        np.concatenate([mode, axes.ravel(), objective.records[item]]),
        _chain_starts(laplace, item),
        progress,
        draws=draws * thin,
        tune=tune,
        chains=chains,
        seed=seed,
        cores=cores,
        target_accept=target_accept,
    )
    return mode + whitened[:, ::thin] @ axes.T, thinned(statistics, thin)
