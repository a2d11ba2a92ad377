"""Proposals for importance sampling: Student's t along each of some axes, one set of axes for each data set."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from ssr_pymc.common.validation import Array

_BITS = 30
#: The log density at 0 of Student's t with four degrees of freedom, whose quantiles have a closed form.
_LOG_PEAK = math.log(3 / 8)


def sobol_points(count: int, size: int, rng: np.random.Generator, repeats: int = 1) -> Array:
    """`count` points inside the unit cube, as `repeats` independently scrambled Sobol sequences, one after another."""
    from scipy.stats import qmc

    each = count // repeats
    if each * repeats != count or each < 1 or each & (each - 1):
        raise ValueError(f"Sobol points come in powers of two, but {count:,} in {repeats} repeats were asked for.")
    sequences = [qmc.Sobol(size, bits=_BITS, rng=rng).random(each) for _ in range(repeats)]
    # The middle of each cell, so that no point is 0.
    return np.concatenate(sequences) + 2.0 ** -(_BITS + 1)


def student_steps(uniforms: Array) -> Array:
    """The quantiles of Student's t with four degrees of freedom (Shaw, 2006)."""
    root = 2 * np.sqrt(uniforms * (1 - uniforms))
    return np.copysign(2 * np.sqrt(np.maximum(np.cos(np.arccos(root) / 3) / root - 1, 0)), uniforms - 0.5)


@dataclass(frozen=True)
class Proposal:
    """The law of centre + axes @ independent steps. Points have the shape (data sets, coordinates, points)."""

    centre: Array
    axes: Array

    def take(self, index: Any) -> "Proposal":
        """The proposals of some data sets."""
        return Proposal(self.centre[index], self.axes[index])

    def place(self, steps: Array) -> Array:
        """The points at `steps`, which may be the same for every data set."""
        return self.centre[..., None] + self.axes @ steps

    def steps_to(self, points: Array) -> Array:
        """The inverse of `place`."""
        return np.linalg.inv(self.axes) @ (points - self.centre[..., None])

    def log_density(self, steps: Array) -> Array:
        """The log density at the points that `steps` lead to."""
        logs = _LOG_PEAK * steps.shape[-2] - 2.5 * np.log(np.prod(1 + steps**2 / 4, axis=-2))
        return logs - np.linalg.slogdet(self.axes)[1][:, None]

    def refitted(self, steps: Array, log_weights: Array) -> tuple["Proposal", Array]:
        """The proposal with the mean and covariance of the weighted steps, and how far it has moved, in sds."""
        size = len(steps)
        # Levelling the largest weights keeps a poor proposal from collapsing onto its one best point.
        levelled = 4 + 2 * size
        cap = np.partition(log_weights, -levelled, axis=1)[:, -levelled, None]
        weights = np.exp(np.minimum(log_weights - np.where(np.isfinite(cap), cap, 0), 0))
        # The present shape counts for a few points, so that the covariance has full rank.
        prior = size * np.sum(weights**2, axis=1) / np.maximum(weights.sum(axis=1), 1) / 2 + 1e-9
        total = weights.sum(axis=1) + prior
        mean = weights @ steps.T / total[:, None]
        products = (weights @ (steps[:, None] * steps).reshape(size**2, -1).T).reshape(-1, size, size)
        second = (products + prior[:, None, None] * np.eye(size)) / total[:, None, None]
        root = np.linalg.cholesky(second - mean[:, :, None] * mean[:, None, :])
        moved = np.maximum(np.abs(mean).max(axis=1), np.abs(root - np.eye(size)).max(axis=(1, 2)))
        return Proposal(self.place(mean[..., None])[..., 0], self.axes @ root), moved
