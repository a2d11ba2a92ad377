"""The general way to a posterior: the PyMC model, and `pm.sample`. PyMC is imported on first use."""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from ssr_pymc.bayes.laplace import Laplace, approximate
from ssr_pymc.bayes.nuts import thinned
from ssr_pymc.bayes.propriety import check_proper
from ssr_pymc.common.validation import Array
from ssr_pymc.model.problem import Problem

#: Sweeps of Metropolis between kept draws, which make them worth about as much as NUTS's.
_SWEEPS = 6


def _steps(laplace: Laplace) -> Array:
    """Half of each coordinate's posterior sd, so that PyMC's jitter of up to 1 stays in the bulk."""
    return np.minimum(np.linalg.norm(laplace.axes[0], axis=1), 1.0) / 2


def _covariance(variables: Sequence[Any], names: list[str], axes: Array) -> Array | None:
    """NUTS's metric for PyMC's variables; None, so that it is tuned, if they include the effects of batches."""
    if len(variables) > len(names):
        return None
    scaled = axes[[names.index(variable.name) for variable in variables]]
    return scaled @ scaled.T


def pymc_model(problem: Problem) -> Any:
    """A single data set's PyMC model, centred on its posterior."""
    from ssr_pymc.pymc_blocks.model import build_pymc_model, model_data

    laplace = approximate(problem)
    check_proper(laplace)
    return build_pymc_model(problem, model_data(problem, laplace.mode[0], _steps(laplace)))


def sample_by_pymc(
    laplace: Laplace,
    sampler: str,
    draws: int,
    tune: int,
    chains: int,
    seed: int,
    target_accept: float,
    progress: Callable[[float], None] | None,
    thin: int,
    by_nutpie: bool = False,
) -> tuple[Array, dict[str, Array]]:
    """What `sample_nuts` returns, from PyMC's "nuts" or "metropolis", or from nutpie on PyMC's model."""
    from ssr_pymc.pymc_blocks.model import model_data
    from ssr_pymc.pymc_blocks.steps import reusing

    problem, mode, axes, steps = laplace.view.problem, laplace.mode[0], laplace.axes[0], _steps(laplace)
    names, thin = list(problem.design.priors), thin * (1 if sampler == "nuts" else _SWEEPS)
    with reusing(problem, model_data(problem, mode, steps, reusable=True)) as kept:
        sizes = (draws * thin, tune, chains, seed, progress)
        if by_nutpie:
            values, statistics = kept.run_nutpie(target_accept, *sizes)
        elif sampler == "nuts":
            covariance = _covariance(kept.model.free_RVs, names, axes / steps[:, None])
            values, statistics = kept.run(kept.nuts(covariance, target_accept), *sizes)
        else:
            values, statistics = kept.run(kept.metropolis(), *sizes)
    return mode + steps * np.stack([values[name][:, ::thin] for name in names], axis=-1), thinned(statistics, thin)
