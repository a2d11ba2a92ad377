"""Convergence diagnostics, and what to try when they are bad."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from ssr_pymc.compat import convergence
from ssr_pymc.display import counted
from ssr_pymc.validation import Array

_LARGEST_R_HAT, _LEAST_ESS = 1.01, 400


@dataclass(frozen=True)
class Diagnostics:
    """The worst R-hat and effective sample sizes over R and the parameters, and R's own bulk ESS."""

    r_hat: float
    ess_bulk: float
    ess_tail: float
    ess_reliability: float
    divergences: int

    def doubts(self, sampler: str) -> list[str]:
        """A sentence for each thing that is wrong."""
        found = []
        if self.r_hat > _LARGEST_R_HAT:
            found.append(
                f"R-hat is {self.r_hat:.3f}, above {_LARGEST_R_HAT}: the chains disagree, so don't use these results. "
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


def diagnose(log_odds: Array, links: Mapping[str, Array], diverging: Array | None) -> Diagnostics:
    """The diagnostics of draws of shape (chains, draws). They rest on ranks, so log odds stand for R."""
    rows = np.array([convergence(values) for values in (log_odds, *links.values())])
    # R can be constant, as when it is 1 to the last digit; the parameters then speak for it.
    r_hats, bulk, tail = (rows if np.isfinite(rows[0, 1:]).all() else rows[1:]).T
    divergences = 0 if diverging is None else int(diverging.sum())
    return Diagnostics(float(r_hats.max()), float(bulk.min()), float(tail.min()), float(rows[0, 1]), divergences)
