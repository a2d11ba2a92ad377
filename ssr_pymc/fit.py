"""The maximum-likelihood fit that users hold. It only delegates."""

from typing import TYPE_CHECKING

from ssr_pymc.classical.fit import FitCore
from ssr_pymc.common.validation import Seed

if TYPE_CHECKING:
    import pandas as pd


class Fit(FitCore):
    """The MLE, or the penalized MLE, from `StressStrength.mle` or `StressStrength.penalized_mle`.

    Attributes
    ----------
    reliability, failure_probability : float
        R and 1 - R, each at full precision.
    parameters : dict
        The free parameters.
    distributions : dict
        Each role's fitted distribution, as a `Known`.
    log_likelihood : float
        Without the scheme's constant, and without the penalty.
    """

    def goodness_of_fit(self, *, resamples: int = 1000, random_seed: Seed = None) -> "pd.DataFrame":
        """`StressStrength.goodness_of_fit`, for this estimator."""
        from ssr_pymc.checks.goodness import goodness_of_fit

        return goodness_of_fit(self.model, resamples=resamples, random_seed=random_seed, penalized=self.penalized)
