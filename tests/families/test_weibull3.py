"""The three-parameter Weibull, whose likelihood has a pole at the first failure."""

import numpy as np
import pytest
from scipy import optimize, stats

import ssr_pymc as ssr
from ssr_pymc.classical.mle import estimate
from ssr_pymc.model.problem import Problem


def model(strength, **options):
    return ssr.StressStrength(stress=12.0, strength=strength, family="weibull3", **options)


def spaced(shape, n):
    return stats.weibull_min(shape, 10, 5).ppf((np.arange(n) + 0.5) / n)


def profile_peak(values):
    """The height of the profile likelihood's highest interior peak over a fine grid of thresholds, or NaN."""
    excess = values - values.min() + values.std() * np.geomspace(1e-5, 100, 400)[:, None]
    logs = np.log(excess / excess.max(axis=1, keepdims=True))
    low, high = np.full(len(logs), 0.01), np.full(len(logs), 1e4)
    for _ in range(40):
        shape = np.sqrt(low * high)
        powers = np.exp(shape[:, None] * logs)
        rising = 1 / shape + logs.mean(axis=1) > (powers * logs).sum(axis=1) / powers.sum(axis=1)
        low, high = np.where(rising, shape, low), np.where(rising, high, shape)
    scale = excess.max(axis=1) * powers.mean(axis=1) ** (1 / shape)
    profile = stats.weibull_min.logpdf(excess, shape[:, None], scale=scale[:, None]).sum(axis=1)
    peaks = profile[1:-1][(profile[1:-1] > profile[:-2]) & (profile[1:-1] > profile[2:])]
    return peaks.max() if len(peaks) else np.nan


@pytest.mark.parametrize(("shape", "n"), [(1.3, 12), (3.0, 8)])
def test_the_mle_is_the_interior_peak_wherever_there_is_one(shape, n):
    rows = ssr.Known("weibull3", alpha=shape, beta=5, mu=10).simulate(
        ssr.schemes.Complete(n), 40, np.random.default_rng(0)
    )
    estimates = estimate(Problem(model(rows.x[0]).design, [None, rows]))
    expected = np.array([profile_peak(values) for values in rows.x])
    assert 5 < np.isnan(expected).sum() < 35
    np.testing.assert_allclose(np.where(estimates.found, estimates.optimum.value, np.nan), expected, atol=1e-3)


def test_a_censored_fit_matches_scipy():
    values = spaced(2.5, 30)
    fit = model(ssr.Sample.type_ii(values[:22], 30)).mle()

    def minus_log_likelihood(point):
        frozen = stats.weibull_min(point[0], point[2], point[1])
        return -frozen.logpdf(values[:22]).sum() - 8 * frozen.logsf(values[21])

    best = optimize.minimize(minus_log_likelihood, [2.5, 5, 10], method="Nelder-Mead", options={"xatol": 1e-7})
    np.testing.assert_allclose(list(fit.parameters.values()), best.x, rtol=1e-5)


def test_with_no_peak_the_refusal_says_what_to_use():
    with pytest.raises(ssr.NotApplicableError, match=r"unbounded for a shape below 1.*mps\(\).*posterior"):
        model(spaced(0.7, 25)).mle()


def test_with_its_threshold_at_zero_it_is_the_weibull():
    values = spaced(2.5, 15)
    plain = ssr.StressStrength(stress=12.0, strength=values, family="weibull").mle()
    assert model(values, fixed={"mu": 0}).mle().parameters == pytest.approx(plain.parameters)


@pytest.mark.parametrize("shape", [0.7, 2.5, 12])
def test_the_posterior_samples_without_a_warning_and_covers_the_truth(shape):
    median = stats.weibull_min(shape, 10, 5).median()
    fitted = ssr.StressStrength(stress=median, strength=spaced(shape, 20), family="weibull3")
    assert fitted.sample(random_seed=1, progressbar=False).estimate() == pytest.approx(0.5, abs=0.05)


def test_tied_first_failures_that_capture_the_threshold_are_named():
    rounded = np.round(spaced(0.8, 30))
    with pytest.warns(ssr.ReliabilityWarning) as caught:
        model(rounded).sample(200, 300, sampler="metropolis", random_seed=1, progressbar=False)
    assert any("tied at the least value, 10" in str(one.message) for one in caught)
