"""A unit from a new batch, against closed forms and SciPy's own integrals."""

import numpy as np
import pytest
from scipy import integrate, special, stats

import ssr_pymc as ssr
from ssr_pymc.interference.new_batch import from_new_batch, within_spread
from ssr_pymc.interference.over_batches import mean_log_odds

WEIBULL, SCIPY_WEIBULL = ssr.Known("weibull", alpha=20, beta=500), stats.weibull_min(20, scale=500)


def over_effect(function, spread, corners=()):
    """The mean of a function of a normal effect."""
    points = np.sort(np.r_[np.arange(-19, 20), np.divide(corners, spread)])
    found = integrate.quad(
        lambda z: function(spread * z) * np.exp(-z * z / 2), -20, 20, points=points, epsabs=0, epsrel=1e-10, limit=400
    )
    return found[0] / np.sqrt(2 * np.pi)


def test_the_mean_over_an_effect_matches_the_normal_closed_form_far_into_both_tails():
    rng = np.random.default_rng(1)
    ratio, margin = np.exp(rng.uniform(-6, 4, 300)), rng.uniform(-25, 25, 300)

    def log_odds(score):
        return special.log_ndtr(score) - special.log_ndtr(-score)

    found = mean_log_odds(lambda own, z: log_odds(margin[own] * np.hypot(1, ratio[own]) + ratio[own] * z), 300, True)
    np.testing.assert_allclose(found, log_odds(margin), atol=1e-6, rtol=0)


@pytest.mark.parametrize("spread", [1e-4, 0.03, 0.3])
@pytest.mark.parametrize("load", [20, 150, 480, 600])
def test_a_weibull_unit_has_the_tails_and_density_of_its_integral(spread, load):
    unit = from_new_batch(WEIBULL, spread)
    below = over_effect(lambda u: -np.expm1(-((load * np.exp(-u) / 500) ** 20)), spread)
    above = over_effect(lambda u: np.exp(-((load * np.exp(-u) / 500) ** 20)), spread)
    density = over_effect(lambda u: SCIPY_WEIBULL.pdf(load * np.exp(-u)) * np.exp(-u), spread)
    assert ssr.failure_probability(stress=load, strength=unit) == pytest.approx(below, rel=1e-6, abs=0)
    assert ssr.reliability(stress=load, strength=unit) == pytest.approx(above, rel=1e-6, abs=0)
    assert np.exp(unit.log_pdf(load)) == pytest.approx(density, rel=1e-4, abs=0)


def test_a_threshold_is_no_longer_the_least_value():
    unit = from_new_batch(ssr.Known("shifted_exponential", mu=10, scale=2), 0.5)
    x, exact = np.array([6.0, 9, 10, 14, 60]), stats.exponnorm(4, 10, 0.5)
    np.testing.assert_allclose(unit.log_survival(x[2:]), exact.logsf(x[2:]), rtol=1e-6)
    np.testing.assert_allclose(unit.log_cdf(x[:3]), exact.logcdf(x[:3]), rtol=1e-6)


@pytest.mark.parametrize("known", [WEIBULL, ssr.Known("gumbel", mu=3, beta=0.2), ssr.Known("normal", mu=3, sigma=0.2)])
def test_quantiles_invert_the_tails(known):
    unit, levels = from_new_batch(known, np.array([[0.0], [0.05], [1.0]])), np.array([1e-12, 0.01, 0.5, 0.999])
    np.testing.assert_allclose(np.exp(unit.log_cdf(unit.quantile(levels))), np.tile(levels, (3, 1)), rtol=1e-6)
    np.testing.assert_allclose(unit.quantile(levels)[0], known.quantile(levels), rtol=1e-7)


def test_the_spread_within_is_a_normal_standard_deviation():
    assert within_spread(ssr.Known("lognormal", mu=3, sigma=0.2)) == pytest.approx(0.2, rel=1e-4)


@pytest.mark.parametrize("location", [100, 350, 700])
def test_a_random_load_meets_the_marginal_law(location):
    z, x = np.linspace(-12, 12, 193)[:, None], location + 8 * np.linspace(-12, 12, 193)
    weights = stats.norm.pdf(z[:, 0]) / 8
    holds, fails = (weights @ tail(x * np.exp(-0.04 * z)) @ weights for tail in (SCIPY_WEIBULL.sf, SCIPY_WEIBULL.cdf))
    load, unit = ssr.Known("normal", mu=location, sigma=8), from_new_batch(WEIBULL, 0.04)
    assert ssr.failure_probability(stress=load, strength=unit) == pytest.approx(fails, rel=1e-6, abs=0)
    assert ssr.reliability(stress=load, strength=unit) == pytest.approx(holds, rel=1e-6, abs=0)


@pytest.mark.parametrize("load", [380, 470])
def test_the_components_of_a_system_share_their_batch(load):
    unit, system = from_new_batch(ssr.Known("normal", mu=500, sigma=10), 15.0), ssr.System(components=4, required=3)
    exact = over_effect(lambda u: stats.binom.sf(1, 4, special.ndtr((load - 500 - u) / 10)), 15)
    assert ssr.failure_probability(stress=load, strength=unit, system=system) == pytest.approx(exact, rel=1e-6, abs=0)


def test_a_proof_test_leaves_the_survivors_of_all_batches():
    unit, load = from_new_batch(WEIBULL, 0.05), stats.norm(400, 15)
    x = np.linspace(420, 560, 1401)
    below = np.exp(unit.log_cdf(x))
    exact = integrate.simpson((below - below[0]) * load.pdf(x), x=x) / (1 - below[0])
    found = ssr.failure_probability(
        stress=ssr.Known("normal", mu=400, sigma=15), strength=unit, system=ssr.System(proof_load=420)
    )
    assert found == pytest.approx(exact, rel=1e-6)


@pytest.mark.parametrize("system", [None, ssr.System(loads=100)])
@pytest.mark.parametrize("family", [stats.gumbel_r, stats.weibull_min])
def test_batches_on_both_sides(family, system):
    if family is stats.gumbel_r:
        load, spread = ssr.Known("gumbel", mu=200, beta=10), 12.0
    else:
        load, spread = ssr.Known("weibull", alpha=10, beta=200), 0.06
    z = np.linspace(-10, 10, 161)[:, None]
    weights, x = stats.norm.pdf(z[:, 0]) / 8, np.linspace(50, 800, 1501)
    own = family(200 + spread * z, 10) if family is stats.gumbel_r else family(10, scale=200 * np.exp(spread * z))
    with np.errstate(divide="ignore"):
        exceeded = -np.expm1((system.loads if system else 1) * np.log1p(-np.minimum(weights @ own.sf(x), 1)))
    exact = integrate.simpson(exceeded * (weights @ stats.weibull_min(20, scale=500 * np.exp(0.04 * z)).pdf(x)), x=x)
    found = ssr.failure_probability(
        stress=from_new_batch(load, spread), strength=from_new_batch(WEIBULL, 0.04), system=system
    )
    assert found == pytest.approx(exact, rel=1e-6, abs=0)
