"""The confidence intervals of R, each declared once, for a batch of fits."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy.special import ndtri

from ssr_pymc.classical.bootstrap import checked_resamples
from ssr_pymc.classical.evidence import Evidence
from ssr_pymc.classical.exposure import exact_limits
from ssr_pymc.classical.mle import LIKELIHOOD, Criterion, Estimates
from ssr_pymc.classical.profile import profile_limits
from ssr_pymc.classical.r_star import check_regular_family, r_star_limits
from ssr_pymc.common.quantities import both_sides
from ssr_pymc.common.validation import Array
from ssr_pymc.errors import NotApplicableError, unknown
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
    #: Whether it takes `resamples` and a seed, and the fewest that serve.
    simulates: bool = False
    fewest_resamples: int = 1
    #: A rough guess at the time that it adds for one data set. With one, it gets a study's batches to itself.
    seconds: float = 0.0
    #: Why a limit can be missing.
    lacking: str = ""

    def check_resamples(self, resamples: int) -> None:
        """Refuse a number of resamples that can't serve."""
        if checked_resamples(resamples) < self.fewest_resamples:
            raise NotApplicableError(
                f"The {self.label} interval needs at least {self.fewest_resamples} `resamples`, not {resamples}."
            )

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


def _studentized(refits: Estimates, centre: float) -> Array:
    with np.errstate(all="ignore"):
        pivots = (refits.log_odds - centre) / refits.log_odds_error
    return np.where(np.isfinite(pivots), pivots, np.nan)


def _bootstrap_t(evidence: Evidence, levels: Array) -> Limits:
    estimates, pivots = evidence.estimates, np.full((len(levels), len(evidence.failed)), np.nan)
    for item, values in evidence.resampled(_studentized).items():
        pivots[:, item] = np.quantile(values, 1 - levels)
    return both_sides(estimates.log_odds - pivots * estimates.log_odds_error)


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
        lambda evidence, levels: both_sides(profile_limits(evidence.estimates, ndtri(levels)[:, None])),
        usual=True,
        seconds=0.05,
        lacking="the likelihood is unbounded on that side, or too rough to follow",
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
    "bootstrap_t": IntervalKind(
        "bootstrap-t",
        "The logit interval, with simulated quantiles in place of the normal's.",
        _bootstrap_t,
        simulates=True,
        seconds=0.01,
    ),
    "r_star": IntervalKind(
        "r*",
        "The profile interval, corrected for a small sample.",
        lambda evidence, levels: both_sides(r_star_limits(evidence, ndtri(levels))),
        plain=True,
        needs=check_regular_family,
        simulates=True,
        fewest_resamples=100,
        seconds=0.01,
        lacking="the likelihood is too far from a normal one for its correction",
    ),
}


def interval_kind(method: str) -> IntervalKind:
    """The interval of this name."""
    if not isinstance(method, str) or method not in INTERVALS:
        raise unknown("interval method", method, INTERVALS)
    return INTERVALS[method]
