"""A normal strength with flat priors against a fixed load, whose posterior of R is known exactly."""

import numpy as np
from scipy import optimize, special, stats

import ssr_pymc as ssr

FAILURE = "failure_probability"
FLAT = {"mu": "Flat", "sigma": "Gamma(0, 0)"}


def normal_model(units, distance, **options):
    """Units with mean 0 and sd 1, a load `distance` below them, and flat priors."""
    values = stats.norm.ppf((np.arange(units) + 0.5) / units)
    strength = values / values.std(ddof=1)
    return ssr.StressStrength(stress=-distance, strength=strength, family="normal", priors=FLAT, **options)


def exact_mean(units, distance):
    return stats.t.cdf(-distance / np.sqrt(1 + 1 / units), units - 1)


def exact_quantile(units, distance, prob):
    """Of 1 - R: given sigma, the mean is normal, which leaves one integral over a chi-square."""
    ratios = np.sqrt(stats.chi2.ppf((np.arange(20_000) + 0.5) / 20_000, units - 1) / (units - 1))
    z = optimize.brentq(lambda z: special.ndtr(np.sqrt(units) * (z + distance * ratios)).mean() - prob, -37, 8)
    return special.ndtr(z)
