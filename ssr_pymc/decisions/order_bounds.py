"""Allowables that assume no family: an order statistic, or Hanson and Koopmans' bound for a smaller sample."""

import math
from functools import lru_cache
from typing import NamedTuple

import numpy as np
from scipy.optimize import brentq
from scipy.special import betainc, betaincinv, ndtri, roots_legendre

from ssr_pymc.censoring.sample import Sample
from ssr_pymc.common.validation import Array
from ssr_pymc.errors import NotApplicableError

#: From this content on, as for an A-basis value, the bound reaches from the least value to the greatest.
_WHOLE_RANGE = 0.99
#: The best rank is sought among at most this many.
_MOST_RANKS = 300


class OrderBound(NamedTuple):
    """A bound, the name of its method, and how it was found."""

    value: float
    method: str
    account: str


def least_size(content: float, prob: float) -> int:
    """The fewest units whose least value is an allowable.

    Examples
    --------
    >>> least_size(0.90, 0.95), least_size(0.99, 0.95)
    (29, 299)
    """
    return math.ceil(math.log1p(-prob) / math.log(content) - 1e-9)


def order_rank(n: int, content: float, prob: float) -> int:
    """The highest rank that lies below the 1 - `content` quantile with probability `prob`; 0 if none does."""
    low, high = 0, n + 1
    while high - low > 1:
        rank = (low + high) // 2
        low, high = (rank, high) if betainc(rank, n - rank + 1, 1 - content) >= prob else (low, rank)
    return low


@lru_cache(maxsize=1)
def _levels() -> tuple[Array, Array]:
    """A rule on (0, 1) whose points crowd to both ends, where quantile functions are steep."""
    points, weights = roots_legendre(120)
    angles = (points + 1) * np.pi / 4
    return np.sin(angles) ** 2, weights * np.sin(2 * angles) * np.pi / 4


def hanson_koopmans_factor(n: int, rank: int, content: float, prob: float) -> float:
    """The k for which x(rank) - k (x(rank) - x(1)) is an allowable under every log-concave cdf.

    The worst such law is that of the log of a uniform. There U(1)/U(rank) is Beta(1, rank - 1), whatever U(rank) is.

    Examples
    --------
    >>> round(hanson_koopmans_factor(18, 9, 0.90, 0.95), 3)
    1.354
    """
    (levels, weights), share = _levels(), 1 - content
    already = betainc(rank, n - rank + 1, share)
    ratios = np.minimum(share / betaincinv(rank, n - rank + 1, already + (1 - already) * levels), 1)

    def excess(log_k: float) -> float:
        return 1 - prob - (1 - already) * weights @ (1 - ratios ** math.exp(-log_k)) ** (rank - 1)

    return math.exp(brentq(excess, -1.0, 40.0))


@lru_cache(maxsize=256)
def best_rank(n: int, highest: int, content: float, prob: float) -> int:
    """The rank, up to `highest`, whose bound is on average nearest the quantile if the data are normal."""
    if content >= _WHOLE_RANGE:
        return highest
    levels, weights = _levels()

    def mean(rank: int) -> float:
        return weights @ ndtri(betaincinv(rank, n - rank + 1, levels))

    def bias(rank: int) -> float:
        k = hanson_koopmans_factor(n, rank, content, prob)
        return abs(k * mean(1) + (1 - k) * mean(rank) - ndtri(1 - content))

    return min(np.unique(np.linspace(2, highest, _MOST_RANKS).round()).astype(int).tolist(), key=bias)


def _ranked(ends: Array, count: Array, rank: int) -> float:
    order = np.argsort(ends)
    return float(ends[order][np.searchsorted(np.cumsum(count[order]), rank)])


def order_bound(sample: Sample, content: float, prob: float) -> OrderBound:
    """The distribution-free allowable. A censored unit counts at whichever of its ends gives the lower one."""
    if sample.extras:
        pooling = ", or leave out `batch` if the batches are known to be alike" * (sample.extras == ["batches"])
        raise NotApplicableError(
            f"A distribution-free allowable needs like units, so it can't allow for {' or '.join(sample.extras)}. "
            f"Use a family or 'auto'{pooling}."
        )
    rank = order_rank(sample.n, content, prob)
    least = _ranked(sample.lower, sample.count, max(rank, 1))
    if least == -math.inf:
        raise NotApplicableError(
            "A distribution-free allowable needs the least values, and these are left-censored. Use a family or 'auto'."
        )
    if not rank:
        return _hanson_koopmans(sample, least, content, prob)
    account = f"It is the value of rank {rank:,} among {sample.n:,}, and assumes nothing of their distribution."
    return OrderBound(least, "order statistic", account)


def _hanson_koopmans(sample: Sample, least: float, content: float, prob: float) -> OrderBound:
    n, needed = sample.n, least_size(content, prob)
    failed = int(sample.count[np.isfinite(sample.upper)].sum())
    refusal = f"With fewer than {needed:,} units, a distribution-free allowable needs"
    if failed < 2:
        raise NotApplicableError(f"{refusal} two failures, and there are {failed}. Use a family, or test more units.")
    rank = best_rank(n, failed, content, prob)
    upper, k = _ranked(sample.upper, sample.count, rank), hanson_koopmans_factor(n, rank, content, prob)
    if upper == least:
        raise NotApplicableError(
            f"{refusal} the values of ranks 1 and {rank} to differ, and both are {least:g}. If they were rounded, "
            "give them as intervals."
        )
    value = upper * (least / upper) ** k if least > 0 else upper - k * (upper - least)
    account = (
        f"It is Hanson and Koopmans' bound from the values of ranks 1 and {rank} among {n}, with k = {k:.4g}, and "
        f"assumes that the cdf of the {'logs of the ' * (least > 0)}values is log-concave. With {needed:,} units, the "
        "least would serve, and nothing would be assumed."
    )
    return OrderBound(value, "Hanson-Koopmans", account)
