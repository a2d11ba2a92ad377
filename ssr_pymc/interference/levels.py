"""A probability and its complement, each kept to relative accuracy."""

import numpy as np

from ssr_pymc.common.validation import Array

#: Two arrays of probabilities that add up to 1, or their logs.
Pair = tuple[Array, Array]
#: Quantile functions are infinite not far below this probability.
LEAST = 1e-307


def from_log(log_p: Array) -> Pair:
    """(p, 1 - p)."""
    return np.exp(log_p), 0 - np.expm1(log_p)


def from_odds(log_odds: Array) -> Pair:
    """(p, 1 - p), several times as fast as SciPy's `expit`."""
    return 1 / (1 + np.exp(-log_odds)), 1 / (1 + np.exp(log_odds))


def logs(p: Array, complement: Array) -> Pair:
    """(log p, log(1 - p)), both from the smaller of the two."""
    smaller, is_small = np.maximum(np.minimum(p, complement), LEAST), p < complement
    far, near = np.log(smaller), np.log1p(-smaller)
    return np.where(is_small, far, near), np.where(is_small, near, far)


def log_complement(log_p: Array) -> Array:
    """log(1 - p)."""
    return np.where(log_p < -1, np.log1p(-np.exp(log_p)), np.log(np.maximum(-np.expm1(log_p), LEAST)))


def mass_between(low: Pair, high: Pair) -> Array:
    """The probability between two points, from (F, S) at each."""
    return np.maximum(np.where(high[0] < 0.5, high[0] - low[0], low[1] - high[1]), 0)
