"""Coupons in batches, and their posterior under a normal model, worked out without the package."""

import numpy as np
from scipy import special, stats

import ssr_pymc as ssr

#: Flat in the location and in the log of the spread within batches.
FLAT = {"mu": "Flat", "sigma": "Gamma(0, 0)"}


def coupons(sizes=(3, 8, 5, 6), share=0.5, seed=1):
    """Normal strengths about 100, with a standard deviation of 5 within a batch."""
    rng, batch = np.random.default_rng(seed), np.repeat(np.arange(len(sizes)), sizes)
    effects = 5 * np.sqrt(share / (1 - share)) * rng.standard_normal(len(sizes))
    values = 100 + effects[batch] + 5 * rng.standard_normal(len(batch))
    return ssr.Sample.from_bounds(values, values, batch=[f"lot {number}" for number in batch])


class ExactPosterior:
    """Given the share, generalised least squares has a closed form, so one integral is left."""

    def __init__(self, sample):
        values, same = sample.lower, sample.batch[:, None] == sample.batch
        self.share, self.df = special.expit(np.linspace(-16, 16, 2001)), len(values) - 1
        self.ratio = (2 * special.ndtri(0.75) / 1.349) ** 2 * self.share / (1 - self.share)
        covariance = np.eye(len(values)) + self.ratio[:, None, None] * same
        inverse = np.linalg.inv(covariance)
        self.precision = inverse.sum(axis=(1, 2))
        self.centre = inverse.sum(axis=1) @ values / self.precision
        apart = values - self.centre[:, None]
        squares = np.einsum("si,sij,sj->s", apart, inverse, apart)
        self.sigma = np.sqrt(squares / self.df)
        logs = np.linalg.slogdet(covariance)[1] + np.log(self.precision) + self.df * np.log(squares)
        self.weights = special.softmax(np.log(self.share * (1 - self.share)) - logs / 2)

    def failure_mean(self, load):
        scale = self.sigma * np.sqrt(1 + self.ratio + 1 / self.precision)
        return self.weights @ stats.t.cdf((load - self.centre) / scale, self.df)

    def chance_below(self, load, failure_probability):
        """The posterior probability that 1 - R is below this."""
        margin = -special.ndtri(failure_probability) * np.sqrt((1 + self.ratio) * self.precision)
        seen = (self.centre - load) / self.sigma * np.sqrt(self.precision)
        return self.weights @ np.nan_to_num(stats.nct.cdf(seen, self.df, margin))

    def share_quantile(self, level):
        return np.interp(level, np.cumsum(self.weights), self.share)
