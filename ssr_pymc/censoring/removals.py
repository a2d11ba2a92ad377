"""Inference on the probability of binomial random removals. It doesn't affect R."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import stats

from ssr_pymc.censoring.sample import Sample, is_censored_data
from ssr_pymc.common.validation import finite_number
from ssr_pymc.errors import NotApplicableError


@dataclass(frozen=True)
class RemovalProbability:
    """The chances to remove a unit that were taken (`removed`) and passed over (`kept`)."""

    removed: int
    kept: int

    @property
    def mle(self) -> float:
        """removed / (removed + kept)."""
        if not self.removed + self.kept:
            raise NotApplicableError(
                "The removal probability has no MLE: no unit could be removed before the last failure."
            )
        return self.removed / (self.removed + self.kept)

    def posterior(self, a: float = 1, b: float = 1) -> Any:
        """The posterior under a Beta(a, b) prior, as a frozen `scipy.stats.beta`."""
        if min(finite_number("a", a), finite_number("b", b)) < 0 or min(a + self.removed, b + self.kept) <= 0:
            raise ValueError(f"A Beta({a}, {b}) prior gives no proper posterior here. Make both positive.")
        return stats.beta(a + self.removed, b + self.kept)


def removal_probability(sample: Sample) -> RemovalProbability:
    """The removal probability of a progressive sample whose removals were binomial.

    Examples
    --------
    >>> removal = removal_probability(Sample.progressive([1, 2, 3], [1, 2, 1]))
    >>> round(removal.mle, 4), removal.posterior(1, 1).args
    (0.4286, (4, 5))
    """
    sample = Sample(sample) if is_censored_data(sample) else sample
    if not isinstance(sample, Sample):
        raise ValueError(f"`sample` is a {type(sample).__name__}. Give `Sample.progressive(values, removals)`.")
    removals = sample.removals
    still_spare = removals.sum() - np.cumsum(removals[:-1])
    return RemovalProbability(int(removals[:-1].sum()), int(still_spare.sum()))
