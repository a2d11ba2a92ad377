"""A threshold with covariates, whose likelihood has kinks, against linear programming and integrals."""

import numpy as np
import pytest
from scipy import optimize, special, stats

import ssr_pymc as ssr
from ssr_pymc.bayes.laplace import approximate

FLAT = {"mu": "Flat", "scale": "InverseGamma(0, 0)", "slope_a": "Flat"}


def regression(seed, slopes, size=40, stop=np.inf, **options):
    rng = np.random.default_rng(seed)
    columns = rng.uniform(0, 10, (size, slopes))
    values = 20 + columns @ rng.normal(0, 0.3, slopes) + rng.exponential(2, size)
    seen = np.minimum(values, np.quantile(values, stop) if stop < 1 else np.inf)
    conditions = dict(zip("abcdef", columns.T, strict=False))
    sample = ssr.Sample.from_bounds(seen, np.where(seen < values, np.inf, seen), conditions=conditions)
    at = dict.fromkeys(conditions, 5)
    model = ssr.StressStrength(stress=21, strength=sample, family="shifted_exponential", at=at, **options)
    return model, columns, seen, seen == values


@pytest.mark.parametrize(("seed", "slopes", "stop"), [(1, 1, 1), (2, 1, 0.6), (3, 3, 1), (4, 3, 0.7), (5, 5, 1)])
def test_the_mle_of_a_shifted_exponential_regression_solves_its_linear_programme(seed, slopes, stop):
    model, columns, seen, failed = regression(seed, slopes, stop=stop)
    size, line = len(seen), np.column_stack([np.ones(len(seen)), columns])
    # Minimise the total excess over a line that lies below every failure.
    limits = np.vstack([np.hstack([-line, -np.eye(size)]), np.hstack([line, np.zeros((size, size))])[failed]])
    bounds = [(None, None)] * (slopes + 1) + [(0, None)] * size
    best = optimize.linprog(
        np.r_[np.zeros(slopes + 1), np.ones(size)], limits, np.r_[-seen, seen[failed]], bounds=bounds
    )
    fit = model.mle()
    assert list(fit.slopes["strength"].values()) == pytest.approx(best.x[1 : slopes + 1], abs=1e-6)
    assert fit.parameters["strength_scale"] == pytest.approx(best.fun / failed.sum(), rel=1e-7)
    with pytest.raises(ssr.NotApplicableError, match="standard error doesn't hold"):
        fit.interval()


def test_slopes_that_are_all_equally_likely_give_no_mle():
    values = np.array([5, 6, 8, 1, 2, 4, 5.5, 7, 9])
    sample = ssr.Sample(values).with_columns(conditions={"a": np.repeat([0, 1, 2], 3)})
    with pytest.raises(ssr.NotApplicableError, match="flat ridge"):
        ssr.StressStrength(stress=3, strength=sample, family="shifted_exponential", at={"a": 2}).mle()


@pytest.mark.parametrize("sampler", ["nuts", "gibbs", "metropolis", "importance"])
def test_flat_priors_give_the_posterior_that_integration_does(sampler):
    model, columns, seen, _ = regression(1, 1, priors=FLAT)
    grid = np.linspace(-1, 1, 8001)
    residuals = seen - grid[:, None] * columns[:, 0]
    excess = (residuals - residuals.min(axis=1, keepdims=True)).sum(axis=1)
    weights = special.softmax((1 - len(seen)) * np.log(excess))
    mean, sd = weights @ grid, np.sqrt(np.cov(grid, aweights=weights))
    slopes = model.sample(sampler=sampler, random_seed=1, progressbar=False).draws("strength_slope_a")
    assert (slopes.mean(), slopes.std()) == pytest.approx((mean, sd), abs=0.15 * sd)


def test_the_gibbs_sampler_counts_exposure_from_entry():
    sample = ssr.Sample([3, 5, 9, 12], right=[11]).with_columns(truncated_below=[0, 4, 6, 0, 8])
    options = {"family": "shifted_exponential", "fixed": {"mu": 1}, "priors": {"scale": "InverseGamma(2, 3)"}}
    posterior = ssr.StressStrength(stress=2, strength=sample, **options).sample(
        sampler="gibbs", random_seed=1, progressbar=False
    )
    exact = stats.invgamma(2 + 4, scale=3 + (2 + 1 + 3 + 11 + 3))
    assert stats.kstest(posterior.draws("strength_scale").ravel(), exact.cdf).pvalue > 0.001


@pytest.mark.parametrize("seed", [1, 2, 3])
def test_a_smooth_peak_is_found_behind_the_kinks(seed):
    rng = np.random.default_rng(seed)
    load = rng.uniform(0, 10, 120)
    values = (5 + 4 * rng.weibull(2.5, 120)) * np.exp(0.05 * load)
    sample = ssr.Sample(values).with_columns(conditions={"load": load})
    fit = ssr.StressStrength(stress=7, strength=sample, family="weibull3", at={"load": 5}).mle()

    def minus_log_likelihood(p):
        return -stats.weibull_min.logpdf(values, p[0], p[1] + p[3] * load, p[2]).sum()

    best = optimize.minimize(minus_log_likelihood, [2.5, 4, 5, 0.05], method="Nelder-Mead", options={"maxiter": 2000})
    assert fit.log_likelihood == pytest.approx(-best.fun, abs=1e-3)
    assert fit.standard_error > 0


def test_a_level_without_failures_and_too_few_units_are_named():
    finish = ["ground"] * 2 + ["rough"] * 5 + ["turned"] * 5
    values = np.array([9, 9, 3, 4, 5, 6, 4.5, 5, 6, 7, 8, 6.5])
    sample = ssr.Sample.from_bounds(values, np.where(values == 9, np.inf, values), conditions={"finish": finish})
    model = ssr.StressStrength(stress=3, strength=sample, family="weibull", at={"finish": "ground"})
    with pytest.raises(ssr.NotApplicableError, match="no failures at finish = ground"):
        model.mle()
    with pytest.warns(ssr.ReliabilityWarning) as caught:
        model.sample(random_seed=1, progressbar=False)
    assert "no failures at finish = ground" in str(caught[0].message)
    few = ssr.Sample([3, 5, 4, 8]).with_columns(conditions={"temp": [1, 2, 3, 4]})
    with pytest.warns(ssr.ReliabilityWarning, match="only 4 failures for 1 slope"):
        ssr.StressStrength(stress=3, strength=few, family="weibull", at={"temp": 2}).mle()


def test_samplers_start_clear_of_the_pole_where_several_units_lie_on_the_threshold():
    sample = regression(1, 2, size=20)[0].samples["strength"]
    model = ssr.StressStrength(stress=22, strength=sample, family="weibull3", at={"a": 5, "b": 5})
    start = approximate(model.problem)
    links = [link[0] for link in start.view.links(start.mode)]
    residuals = sample.lower - model.design.shifts(1, links, sample.regression.matrix(sample.conditions))
    assert residuals.min() - links[model.parameters.index("strength_mu")] > 1e-3
