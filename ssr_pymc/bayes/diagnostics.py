"""Convergence diagnostics, and what to try when they are bad."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ssr_pymc.common.display import counted
from ssr_pymc.common.validation import Array

#: R-hat, bulk ESS and tail ESS.
Row = tuple[float, float, float]

LARGEST_R_HAT, _LEAST_ESS = 1.01, 400


@dataclass(frozen=True)
class Diagnostics:
    """The worst R-hat and effective sample sizes over R and the parameters, and R's own bulk ESS.

    Importance sampling has no chains, so its R-hat is NaN, and each ESS is that of its weights.
    """

    r_hat: float
    ess_bulk: float
    ess_tail: float
    ess_reliability: float
    divergences: int
    #: For importance sampling alone: the Pareto k of the weights, and the number of points that were weighed.
    pareto_k: float | None = None
    points: int | None = None

    def doubts(self, sampler: str) -> list[str]:
        """A sentence for each thing that is wrong."""
        found = []
        if self.r_hat > LARGEST_R_HAT:
            found.append(
                f"R-hat is {self.r_hat:.3f}, above {LARGEST_R_HAT}: the chains disagree, so don't use these results. "
                "Try more `tune` and `draws`, more informative priors, or a family with fewer parameters."
            )
        least = np.min([self.ess_bulk, self.ess_tail])
        if not least >= _LEAST_ESS:
            other = "" if sampler == "nuts" else ", or sampler='nuts'"
            found.append(
                f"The effective sample size (ESS) is only {np.nan_to_num(least):.0f}, below {_LEAST_ESS}, so estimates "
                f"and intervals are imprecise. Try more `draws`{other}."
            )
        if self.divergences:
            found.append(
                f"NUTS had {counted(self.divergences, 'divergence')}, so it may have missed part of the posterior. "
                "Try more informative priors, or compare with sampler='metropolis'."
            )
        return found


def diagnose(reliability: Row, parameters: Sequence[Row], diverging: Array | None) -> Diagnostics:
    """The diagnostics from `convergence` of R's log odds, which rank as R does, and of each parameter."""
    # R can be constant, as when it is 1 to the last digit; the parameters then speak for it.
    r_hats, bulk, tail = np.array([reliability, *parameters] if np.isfinite(reliability).all() else parameters).T
    divergences = 0 if diverging is None else int(diverging.sum())
    return Diagnostics(float(r_hats.max()), float(bulk.min()), float(tail.min()), reliability[1], divergences)
