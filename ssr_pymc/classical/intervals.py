"""The confidence intervals of R, each declared once, for a batch of fits."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy.special import ndtri

from ssr_pymc.classical.evidence import Evidence
from ssr_pymc.classical.exposure import exact_limits
from ssr_pymc.classical.mle import LIKELIHOOD, Criterion, Estimates
from ssr_pymc.classical.profile import profile_limit
from ssr_pymc.common.quantities import both_sides
from ssr_pymc.common.validation import Array
from ssr_pymc.errors import unknown
from ssr_pymc.model.problem import Problem

#: The values that R lies below at each confidence level, and 1 minus each: (levels, data sets), NaN for none.
Limits = tuple[Array, Array]


@dataclass(frozen=True)
class IntervalKind:
    """One way to a confidence interval."""

    label: str
    about: str
    limits: Callable[[Evidence, Array], Limits]
    #: Whether `compare` shows it unasked.
    usual: bool = False
    #: Whether it needs a smooth peak, and whether that must be the plain likelihood's.
    regular: bool = True
    plain: bool = False
    #: Raises `NotApplicableError` for data of a kind that doesn't suit.
    needs: Callable[[Problem], Any] | None = None
    #: Whether it takes `resamples` and a seed.
    simulates: bool = False
    #: A rough guess at the time that it adds for one data set. With one, it gets a study's batches to itself.
    seconds: float = 0.0
    #: Why a limit can be missing.
    lacking: str = ""

    def suits(self, criterion: Criterion) -> bool:
        """Whether a fit by this criterion has it."""
        return criterion == LIKELIHOOD or not self.plain


def standard_error(estimates: Estimates) -> Array:
    """The delta method's standard error of R, which is also that of 1 - R."""
    reliability, failure = both_sides(estimates.log_odds)
    return estimates.log_odds_error * reliability * failure


def logit_limits(estimates: Estimates, levels: Array) -> Limits:
    """The delta method's limits, on the log odds."""
    return both_sides(estimates.log_odds + ndtri(levels)[:, None] * estimates.log_odds_error)


def _wald(evidence: Evidence, levels: Array) -> Limits:
    reliability, failure = both_sides(evidence.estimates.log_odds)
    margins = ndtri(levels)[:, None] * standard_error(evidence.estimates)
    return reliability + margins, failure - margins


def _profile(evidence: Evidence, levels: Array) -> Limits:
    estimates = evidence.estimates
    limits = np.full((len(levels), len(estimates.found)), np.nan)
    for item in np.flatnonzero(np.isfinite(estimates.log_odds_error)):
        limits[:, item] = [profile_limit(estimates, score, int(item)) for score in ndtri(levels)]
    return both_sides(limits)


def _percentile(evidence: Evidence, levels: Array) -> Limits:
    limits, complements = np.full((2, len(levels), len(evidence.failed)), np.nan)
    for item, log_odds in evidence.resampled().items():
        reliability, failure = both_sides(log_odds)
        limits[:, item], complements[:, item] = np.quantile(reliability, levels), np.quantile(failure, 1 - levels)
    return limits, complements


#: The first is the default.
INTERVALS = {
    "logit": IntervalKind(
        "logit",
        "The delta method on log(R / (1 - R)).",
        lambda evidence, levels: logit_limits(evidence.estimates, levels),
        usual=True,
    ),
    "wald": IntervalKind("Wald", "The delta method on R itself.", _wald, usual=True),
    "profile": IntervalKind(
        "profile",
        "The values of R that a likelihood-ratio test accepts.",
        _profile,
        usual=True,
        seconds=0.05,
        lacking="the likelihood doesn't fall far enough on that side",
    ),
    "exact": IntervalKind(
        "exact F",
        "From the F distribution: for exponential, or burr12 with b fixed.",
        lambda evidence, levels: exact_limits(evidence.estimates.view.problem, levels),
        usual=True,
        regular=False,
        plain=True,
        needs=lambda problem: exact_limits(problem, np.empty(0)),
    ),
    "bootstrap": IntervalKind(
        "percentile", "Percentiles of refits to simulated tests.", _percentile, regular=False, simulates=True
    ),
}


def interval_kind(method: str) -> IntervalKind:
    """The interval of this name."""
    if not isinstance(method, str) or method not in INTERVALS:
        raise unknown("interval method", method, INTERVALS)
    return INTERVALS[method]
