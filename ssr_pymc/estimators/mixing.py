"""R-hat and the bulk effective sample size of a whole batch of posteriors at once.

They follow Vehtari et al. (2021), as ArviZ's do. ArviZ takes longer over one posterior than we take to sample it.
"""

import numpy as np
from scipy import fft, special

from ssr_pymc.common.validation import Array


def _normal_scores(draws: Array) -> Array:
    """Each draw's rank among all chains', as a normal quantile. Ties, which rejections make, share their mean rank."""
    pooled = draws.reshape(-1, draws.shape[-2] * draws.shape[-1])
    count, order = pooled.shape[1], np.argsort(pooled, axis=1)
    ordered, places = np.take_along_axis(pooled, order, axis=1), np.arange(count)
    changes = np.ones((len(pooled), count + 1), dtype=bool)
    changes[:, 1:-1] = ordered[:, 1:] != ordered[:, :-1]
    first = np.maximum.accumulate(np.where(changes[:, :-1], places, 0), axis=1)
    last = np.minimum.accumulate(np.where(changes[:, 1:], places, count)[:, ::-1], axis=1)[:, ::-1]
    table = special.ndtri((np.arange(2 * count - 1) / 2 + 5 / 8) / (count + 1 / 4))
    scores = np.empty(pooled.shape)
    np.put_along_axis(scores, order, table[first + last], axis=1)
    return scores.reshape(draws.shape)


def mixing(draws: Array) -> tuple[Array, Array]:
    """The rank-normalised split R-hat and the bulk ESS of draws of shape (..., chains, draws); NaN if constant."""
    length = draws.shape[-1] // 2
    halves = _normal_scores(np.concatenate([draws[..., :length], draws[..., -length:]], axis=-2))
    means, total = halves.mean(axis=-1), halves.shape[-2] * length
    size = fft.next_fast_len(2 * length, real=True)
    spectrum = fft.rfft(halves - means[..., None], size)
    covariances = fft.irfft((spectrum.real**2 + spectrum.imag**2).mean(axis=-2), size)[..., :length] / length
    within = covariances[..., 0] * length / (length - 1)
    overall = covariances[..., 0] + means.var(axis=-1, ddof=1)
    with np.errstate(all="ignore"):
        correlations = 1 - (within[..., None] - covariances) / overall[..., None]
        correlations[..., 0] = 1
        # Geyer's rule: sums of neighbouring lags are positive and falling, until noise takes over.
        pairs = correlations[..., 0 : length - 1 : 2] + correlations[..., 1:length:2]
        time = 2 * np.maximum(np.minimum.accumulate(pairs, axis=-1), 0).sum(axis=-1) - 1
        constant = np.where(np.ptp(halves, axis=(-2, -1)) > 0, 1, np.nan)
        return constant * np.sqrt(overall / within), constant * total / np.maximum(time, 1 / np.log10(total))
