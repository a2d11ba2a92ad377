"""Metropolis-Hastings for all chains of a whole batch of data sets at once."""

from collections.abc import Callable

import numpy as np

from ssr_pymc.bayes.laplace import Laplace, refit
from ssr_pymc.common.validation import Array

_FREEDOM, _WALK_ACCEPTANCE = 5, 0.3


class _Chains:
    """Chains that alternate an independent Student's t proposal, which crosses the posterior in one
    move, with a random walk, which still moves where that proposal fits badly."""

    def __init__(self, laplace: Laplace, chains: int, rng: np.random.Generator) -> None:
        self.objective, self.rng = laplace.view.log_posterior(0, laplace.prior_power), rng
        count, self.size = laplace.mode.shape
        self.index = np.repeat(np.arange(count), chains)
        self.walk = np.full((count, chains, 1), 2.4 / np.sqrt(self.size))
        self.propose_from(laplace.mode, laplace.axes)
        spread = self._place(rng.standard_normal((count, chains, self.size)))
        usable = self._density(spread) > laplace.optimum.value[:, None] - 5 - 2 * self.size
        self.points = np.where(usable[..., None], spread, self.centre)
        self.values = self._density(self.points)

    def propose_from(self, centre: Array, axes: Array) -> None:
        self.centre, self.axes = centre[:, None], np.swapaxes(axes, 1, 2)
        self.inverse = np.linalg.pinv(self.axes)

    def _place(self, whitened: Array) -> Array:
        return self.centre + whitened @ self.axes

    def _density(self, points: Array) -> Array:
        return self.objective(points.reshape(-1, self.size), self.index)[0].reshape(points.shape[:2])

    def _log_proposal(self, whitened: Array) -> Array:
        return -(_FREEDOM + self.size) / 2 * np.log1p(np.einsum("...k,...k", whitened, whitened) / _FREEDOM)

    def _try(self, proposal: Array, correction: Array | float) -> Array:
        values = self._density(proposal)
        accepted = (values - self.values + correction > -self.rng.standard_exponential(values.shape)) & (
            values < np.inf
        )
        np.copyto(self.points, proposal, where=accepted[..., None])
        np.copyto(self.values, values, where=accepted)
        return accepted

    def step(self, adaptation: float) -> Array:
        """One move of each kind, and the share of the two that was accepted."""
        normals = self.rng.standard_normal((2, *self.points.shape))
        whitened = normals[0] * np.sqrt(_FREEDOM / self.rng.chisquare(_FREEDOM, self.walk.shape))
        correction = self._log_proposal((self.points - self.centre) @ self.inverse) - self._log_proposal(whitened)
        jumped = self._try(self._place(whitened), correction)
        walked = self._try(self.points + self.walk * normals[1] @ self.axes, 0.0)
        if adaptation:
            self.walk *= np.exp(adaptation * (walked[..., None] - _WALK_ACCEPTANCE))
        return jumped / 2 + walked / 2


def sample_metropolis(
    laplace: Laplace,
    draws: int,
    tune: int,
    chains: int,
    rng: np.random.Generator,
    thin: int = 1,
    progress: Callable[[float], None] | None = None,
) -> tuple[Array, dict[str, Array]]:
    """Draws of shape (data sets, chains, draws, coordinates), `thin` pairs of moves apart, and statistics."""
    count, size = laplace.mode.shape
    points = np.empty((count, chains, tune + draws, size))
    values, acceptance = np.empty(points.shape[:3]), np.empty(points.shape[:3])
    with np.errstate(all="ignore"):
        state = _Chains(laplace, chains, rng)
        for draw in range(tune + draws):
            adaptation = (10 + draw) ** -0.5 if draw < tune else 0.0
            acceptance[:, :, draw] = sum(state.step(adaptation) for _ in range(thin)) / thin
            points[:, :, draw], values[:, :, draw] = state.points, state.values
            if draw + 1 in (tune // 4, tune // 2, tune) and chains * draw >= 20 * size:
                state.propose_from(*refit(points[:, :, draw // 4 : draw + 1].reshape(count, -1, size), laplace.axes))
            if progress and draw % 50 == 0:
                progress(draw / (tune + draws))
    return points[:, :, tune:], {"lp": values[:, :, tune:], "acceptance_rate": acceptance[:, :, tune:]}
