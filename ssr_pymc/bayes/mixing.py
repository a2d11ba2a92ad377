"""R-hat and effective sample sizes (ESS), of one posterior or of a whole batch at once.

They follow Vehtari et al. (2021), and are ArviZ's to rounding. Importing ArviZ takes longer than a whole fit.
"""

from functools import lru_cache

import numpy as np
from scipy import fft, special

from ssr_pymc.common.validation import Array


@lru_cache(maxsize=1)
def _score_of_half_ranks(count: int) -> Array:
    return special.ndtri((np.arange(2 * count - 1) / 2 + 5 / 8) / (count + 1 / 4))


def _normal_scores(draws: Array) -> Array:
    """Each draw's rank among all chains', as a normal quantile. Ties, which rejections make, share their mean rank."""
    pooled = draws.reshape(-1, draws.shape[-2] * draws.shape[-1])
    count, order = pooled.shape[1], np.argsort(pooled, axis=1)
    ordered, places = np.take_along_axis(pooled, order, axis=1), np.arange(count)
    changes = np.ones((len(pooled), count + 1), dtype=bool)
    changes[:, 1:-1] = ordered[:, 1:] != ordered[:, :-1]
    first = np.maximum.accumulate(np.where(changes[:, :-1], places, 0), axis=1)
    last = np.minimum.accumulate(np.where(changes[:, 1:], places, count)[:, ::-1], axis=1)[:, ::-1]
    scores = np.empty(pooled.shape)
    np.put_along_axis(scores, order, _score_of_half_ranks(count)[first + last], axis=1)
    return scores.reshape(draws.shape)


def _halves(draws: Array) -> Array:
    length = draws.shape[-1] // 2
    return np.concatenate([draws[..., :length], draws[..., -length:]], axis=-2)


def _variances(chains: Array) -> tuple[Array, Array]:
    """The variance within the chains, and over them all."""
    length, within = chains.shape[-1], chains.var(axis=-1, ddof=1).mean(axis=-1)
    return within, within * (length - 1) / length + chains.mean(axis=-1).var(axis=-1, ddof=1)


def _r_hat(chains: Array) -> Array:
    within, overall = _variances(chains)
    return np.sqrt(overall / within)


def _ess(chains: Array) -> Array:
    """By Geyer's rule: sums of neighbouring lags are positive and falling, until noise takes over."""
    length, total = chains.shape[-1], chains.shape[-2] * chains.shape[-1]
    size, (within, overall) = fft.next_fast_len(2 * length, real=True), _variances(chains)
    spectrum = fft.rfft(chains - chains.mean(axis=-1, keepdims=True), size)
    covariances = fft.irfft((spectrum.real**2 + spectrum.imag**2).mean(axis=-2), size)[..., :length] / length
    correlations = 1 - (within[..., None] - covariances) / overall[..., None]
    correlations[..., 0] = 1
    lags = 2 * max((length - 1) // 2, 1)
    even = correlations[..., 0:lags:2]
    pairs = even + correlations[..., 1:lags:2]
    falling = np.maximum(np.minimum.accumulate(pairs, axis=-1), 0)[..., :-1]
    # The first pair that is left out still gives its even lag, unless both that and the pair are negative.
    last = np.where(pairs < 0, np.maximum(even, 0), even)
    last = np.take_along_axis(last, np.sum(falling > 0, axis=-1, keepdims=True), axis=-1)[..., 0]
    time = np.maximum(2 * falling.sum(axis=-1) - 1 + last, 1 / np.log10(total))
    return np.where(np.ptp(chains, axis=(-2, -1)) > 0, total / time, total)


def mixing(draws: Array) -> tuple[Array, Array]:
    """The rank-normalised split R-hat and the bulk ESS of draws of shape (..., chains, draws); NaN if constant."""
    scores = _normal_scores(_halves(draws))
    constant = np.where(np.ptp(scores, axis=(-2, -1)) > 0, 1, np.nan)
    with np.errstate(all="ignore"):
        return constant * _r_hat(scores), constant * _ess(scores)


def convergence(draws: Array) -> tuple[float, float, float]:
    """The worse of the bulk's and the tails' R-hat, the bulk ESS and the tail ESS of draws of shape (chains, draws)."""
    values = np.nan_to_num(draws, posinf=1e300, neginf=-1e300)
    if np.ptp(values) == 0:
        return np.nan, np.nan, np.nan
    halves = _halves(values)
    # R-hat compares the halves of two chains at least, which the halves of one can stand for.
    compared = halves if len(values) > 1 else _halves(values[:, : values.shape[1] // 2 * 2].reshape(2, -1))
    r_hat = np.nan
    with np.errstate(all="ignore"):
        scores = _normal_scores(halves)
        if compared.shape[1] > 1:
            bulk = scores if compared is halves else _normal_scores(compared)
            folded = _normal_scores(np.abs(compared - np.median(compared)))
            r_hat = max(float(_r_hat(bulk)), float(_r_hat(folded)))
        below = halves <= np.quantile(values, [0.05, 0.95])[:, None, None]
        sizes = _ess(np.concatenate([scores[None], below]))
    return r_hat, float(sizes[0]), float(sizes[1:].min())
