"""The likelihood of batches, against closed forms and integrals written with SciPy."""

import numpy as np
import pytest
from scipy import optimize, special, stats

import ssr_pymc as ssr
from ssr_pymc.classical.mle import estimate

BATCH = np.repeat(list("ABCDE"), [1, 2, 4, 6, 9])
TEMP = np.random.default_rng(0).uniform(0, 10, len(BATCH))


def likelihood(model, **values):
    """Each batch's log-likelihood at these values of the strength's parameters."""
    design = model.design
    links = [np.array([design.parameter(slot).link(values[slot.own_name])]) for slot in design.slots]
    return model.problem.effects(1, links, tolerance=0.5).log_likelihood[0]


def normal_values(share, seed):
    rng = np.random.default_rng(seed)
    effects = 2 * np.sqrt(share / (1 - share)) * rng.standard_normal(5)
    return 50 + effects[np.unique(BATCH, return_inverse=True)[1]] + 2 * rng.standard_normal(len(BATCH))


def normal_likelihood(values, mu, sigma, share):
    between = (sigma * 2 * special.ndtri(0.75) / 1.349) ** 2 * share / (1 - share)
    groups = [values[name == BATCH] for name in "ABCDE"]
    return [stats.multivariate_normal.logpdf(own - mu, cov=sigma**2 * np.eye(len(own)) + between) for own in groups]


@pytest.mark.parametrize("share", [1e-9, 0.3, 0.9999])
def test_normal_batches_have_the_multivariate_normal_likelihood(share):
    values = normal_values(share, 1)
    model = ssr.StressStrength(stress=40, strength=ssr.Sample(values).with_columns(batch=BATCH), family="normal")
    found = likelihood(model, mu=51, sigma=1.7, batch_share=share)
    np.testing.assert_allclose(found, normal_likelihood(values, 51, 1.7, share), atol=1e-6, rtol=0)


@pytest.mark.parametrize(("share", "seed"), [(0.7, 2), (0, 3), (0, 4)])
def test_the_highest_likelihood_is_found_even_where_the_share_is_zero(share, seed):
    values = normal_values(share, seed)
    model = ssr.StressStrength(stress=40, strength=ssr.Sample(values).with_columns(batch=BATCH), family="normal")
    best = optimize.minimize(
        lambda point: -sum(normal_likelihood(values, *point)), [50, 2, 0.3], bounds=[(0, 99), (0.1, 9), (0, 0.99)]
    )
    estimates = estimate(model.problem)
    assert estimates.found[0]
    assert estimates.optimum.value[0] == pytest.approx(-best.fun, abs=1e-5)


CASES = {
    "weibull": ({"alpha": 8, "beta": 50}, stats.weibull_min(8, scale=50)),
    "gamma": ({"alpha": 30, "beta": 0.6}, stats.gamma(30, scale=1 / 0.6)),
    "gumbel": ({"mu": 45, "beta": 4}, stats.gumbel_r(45, 4)),
    "weibull3": ({"alpha": 2.5, "beta": 15, "mu": 35}, stats.weibull_min(2.5, 35, 15)),
    "shifted_exponential": ({"mu": 42, "scale": 6}, stats.expon(42, 6)),
}


@pytest.mark.parametrize("share", [0.05, 0.9])
@pytest.mark.parametrize("family", CASES)
def test_censored_truncated_batches_with_a_covariate_match_a_fine_grid(family, share):
    (parameters, law), rng = CASES[family], np.random.default_rng(5)
    on_logs, lower = family in ("weibull", "gamma"), law.rvs(len(BATCH), random_state=rng)
    upper, floor = lower.copy(), np.where(np.arange(len(BATCH)) % 3 == 0, lower - 6, -np.inf)
    # All of the second batch survives.
    upper[[1, 2, 8, 15]], upper[[4, 10]], lower[[5, 11]] = np.inf, upper[[4, 10]] + 2, -np.inf
    sample = ssr.Sample.from_bounds(
        lower, upper, truncated_below=floor, batch=BATCH, conditions={"temp": TEMP}, covariates=["temp"]
    )
    model = ssr.StressStrength(stress=30, strength=sample, family=family, at={"temp": 5})
    slope = 0.002 if on_logs else 0.1
    found = likelihood(model, **parameters, batch_share=share, **{model.design.slopes[1][0]: slope})

    quartiles = law.ppf([0.25, 0.75])
    spread = np.ptp(np.log(quartiles) if on_logs else quartiles) / 1.349 * np.sqrt(share / (1 - share))
    # The exponential's density jumps, where a grid's error falls only as its step.
    z, step = np.linspace(-6, 6, 120_001 if family == "shifted_exponential" else 2001, retstep=True)
    shifts = spread * z[:, None] + slope * (TEMP - TEMP.mean())
    low, high, entry = (one * np.exp(-shifts) if on_logs else one - shifts for one in (lower, upper, floor))
    with np.errstate(all="ignore"):
        exact = law.logpdf(low) - shifts * on_logs
        between = np.log(np.where(law.cdf(high) < 0.5, law.cdf(high) - law.cdf(low), law.sf(low) - law.sf(high)))
        terms = np.nan_to_num(np.where(lower == upper, exact, between) - law.logsf(entry), nan=-np.inf, posinf=-np.inf)
        logs = [terms[:, name == BATCH].sum(axis=1) + stats.norm.logpdf(z) for name in "ABCDE"]
    # Censored and truncated units put corners into a threshold's integrand.
    tolerance = 3e-3 if "mu" in parameters and family != "gumbel" else 5e-4
    np.testing.assert_allclose(found, special.logsumexp(logs, axis=1, b=step), atol=tolerance, rtol=0)
