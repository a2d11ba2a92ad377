"""Confidence limits of R or 1 - R, for a batch of fits."""

from collections.abc import Sequence

import numpy as np
from scipy.special import ndtri

from ssr_pymc.classical.exposure import exact_limit
from ssr_pymc.classical.mle import Estimates
from ssr_pymc.classical.profile import profile_limit
from ssr_pymc.common.quantities import from_log_odds, sign_of
from ssr_pymc.common.validation import Array
from ssr_pymc.errors import NotApplicableError, unknown

METHODS = ("logit", "wald", "profile", "exact", "bootstrap")


def check_method(method: str) -> None:
    """Refuse an unknown kind of interval."""
    if method not in METHODS:
        raise unknown("interval method", method, METHODS)


def standard_error(estimates: Estimates) -> Array:
    """The delta method's standard error of R, which is also that of 1 - R."""
    return estimates.log_odds_error * from_log_odds(estimates.log_odds) * from_log_odds(-estimates.log_odds)


def confidence_limits(estimates: Estimates, method: str, levels: Sequence[float], of: str = "reliability") -> Array:
    """The limits that `of` lies below at each confidence level, of shape (levels, data sets); NaN for none."""
    scores = ndtri(np.asarray(levels))[:, None]
    sign = sign_of(of)
    if method == "wald":
        return from_log_odds(estimates.log_odds, of) + scores * standard_error(estimates)
    if method == "logit":
        return from_log_odds(estimates.log_odds + sign * scores * estimates.log_odds_error, of)
    if method == "exact":
        own_levels = levels if sign > 0 else [1 - level for level in levels]
        return from_log_odds(np.array([exact_limit(estimates.view.problem, level) for level in own_levels]), of)
    limits = np.full((len(levels), len(estimates.found)), np.nan)
    for item in np.flatnonzero(np.isfinite(estimates.log_odds_error)):
        try:
            limits[:, item] = [profile_limit(estimates, sign * score, int(item)) for score in scores[:, 0]]
        except NotApplicableError:
            if len(estimates.found) == 1:
                raise
    return from_log_odds(limits, of)
