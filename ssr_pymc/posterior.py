"""The posterior that users hold. It only delegates."""

from ssr_pymc.bayes.posterior import PosteriorCore


class Posterior(PosteriorCore):
    """The posterior of R, from `StressStrength.sample`, `StressStrength.exact` or `ssr.load`."""
