"""The maximum-likelihood fit that users hold. It only delegates."""

from ssr_pymc.classical.fit import FitCore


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
