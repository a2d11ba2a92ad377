"""The scheme that the bootstrap gives right-censored data whose own scheme isn't stated."""

import numpy as np

from ssr_pymc.censoring.rows import Rows
from ssr_pymc.censoring.sample import Sample
from ssr_pymc.censoring.schemes import InverseHazard, Scheme
from ssr_pymc.errors import NotApplicableError


class ConditionalCensoring(Scheme):
    """Censored units keep their times; failed units draw theirs from the reversed Kaplan-Meier estimate."""

    def __init__(self, sample: Sample) -> None:
        self.n, self._rows = sample.n, sample.rows

    def simulate(self, inverse_hazard: InverseHazard, count: int, rng: np.random.Generator) -> Rows:
        x, failed, survived = self._rows.x[0], self._rows.failed[0].astype(int), self._rows.survived[0].astype(int)
        # At a tie the failures come first, so they aren't at risk of being censored there.
        at_risk = np.cumsum((failed + survived)[::-1])[::-1] - failed
        uncensored = np.cumprod(1 - survived / np.maximum(at_risk, 1))
        so_far = np.repeat(np.r_[1.0, uncensored[:-1]], failed)
        drawn = np.searchsorted(-uncensored, -so_far * rng.random((count, len(so_far))), side="right")
        kept = np.repeat(x, survived)
        limits = np.hstack([np.r_[x, np.inf][drawn], np.broadcast_to(kept, (count, len(kept)))])
        values = inverse_hazard(rng.standard_exponential(limits.shape))
        seen = np.minimum(values, limits)
        order = np.argsort(seen, axis=1)
        fails = np.take_along_axis(values <= limits, order, axis=1)
        return Rows(np.take_along_axis(seen, order, axis=1), fails, ~fails)


def resampling_scheme(role: str, sample: Sample) -> Scheme:
    """The scheme under which a sample is simulated again."""
    if sample.scheme is not None:
        return sample.scheme
    if sample.extras:
        raise NotApplicableError(f"The {role} test can't be simulated, because it has {' and '.join(sample.extras)}.")
    if sample.rows.right_censored_only:
        return ConditionalCensoring(sample)
    raise NotApplicableError(
        f"Simulating the {role} test needs its censoring scheme, which left- or interval-censored values don't "
        "reveal. If it was doubly Type-II, build it with `Sample.doubly_type_ii`; otherwise use the profile "
        "interval or the posterior."
    )
