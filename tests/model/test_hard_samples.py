"""Hard but ordinary samples, and data in any unit."""

import numpy as np
import pytest
from scipy import optimize, stats

import ssr_pymc as ssr
from tests import truth

LOAD = stats.weibull_min(6, scale=300).ppf(np.linspace(0.03, 0.97, 20))
PARTS = stats.weibull_min(9, scale=480).ppf(np.linspace(0.0025, 0.9975, 200))
HARD = {
    "two failures": ssr.Sample([430, 471]),
    "three failures": ssr.Sample([402, 455, 470], right=[480] * 5),
    "95% censored": ssr.Sample.type_ii(PARTS[:10], 200),
    "ties": ssr.Sample(np.round(PARTS[::5] / 50) * 50),
    "censored before the first failure": ssr.Sample(PARTS[::9], right=[100, 150]),
    "far into the tails": ssr.Sample(PARTS[::7], right=[3000], interval=[(20, 21)]),
    "intervals only": ssr.Sample(interval=np.floor(PARTS[::4, None] / 40) * 40 + [0, 40]),
}


def sample(model, **options):
    return model.sample(random_seed=1, progressbar=False, **options)


@pytest.mark.parametrize("family", ["weibull", "gumbel", "shifted_exponential"])
@pytest.mark.parametrize("name", HARD)
def test_hard_samples_against_a_grid(name, family):
    """NUTS under the default priors, against the posterior summed over a fine grid with SciPy's formulas."""
    strength = HARD[name]
    model = ssr.StressStrength(stress=350, strength=strength, family=family)
    posterior = sample(model)
    axes, logs = [], 0
    for position, (parameter, prior) in enumerate(model.priors.items()):
        draws = posterior.draws(parameter)
        if prior.form.name == "LogNormal":
            line = np.interp(
                np.linspace(0, 1, 301), np.linspace(0, 1, 31), np.quantile(np.log(draws), np.linspace(0, 1, 31))
            )
        else:
            line = np.interp(np.linspace(0, 1, 301), np.linspace(0, 1, 31), np.quantile(draws, np.linspace(0, 1, 31)))
        shape = (-1, 1, 1) if position == 0 else (1, -1, 1)
        middle = ((line[1:] + line[:-1]) / 2).reshape(shape)
        logs = logs + stats.norm(*prior.arguments).logpdf(middle) + np.log(np.diff(line)).reshape(shape)
        axes.append(np.exp(middle) if prior.form.name == "LogNormal" else middle)
    frozen = {
        "weibull": lambda a, b: stats.weibull_min(a, scale=b),
        "gumbel": stats.gumbel_r,
        "shifted_exponential": stats.expon,
    }[family](*axes)
    exact, low = strength.lower == strength.upper, strength.upper < 100
    with np.errstate(all="ignore"):
        between = np.where(
            low,
            frozen.cdf(strength.upper) - frozen.cdf(strength.lower),
            frozen.sf(strength.lower) - frozen.sf(strength.upper),
        )
        logs = logs[..., 0] + np.where(exact, frozen.logpdf(strength.lower), np.log(between)) @ strength.count
        expected = np.average(
            frozen.sf(350)[..., 0], weights=np.exp(np.nan_to_num(logs - np.nanmax(logs), nan=-np.inf))
        )
    assert abs(posterior.estimate() - expected) < 4 * posterior.mcse() + 1e-4
    assert model.mle().log_likelihood > -np.inf


@pytest.mark.parametrize("family", ["weibull", "normal", "exponential", "shifted_exponential", "mo_rayleigh"])
def test_no_failures_works_and_says_what_it_owes_to_the_prior(family):
    model = ssr.StressStrength(stress=450, strength=ssr.Sample(right=[450] * 59), family=family)
    with pytest.warns(ssr.ReliabilityWarning, match="owes much to the prior.*no failures.*twice as wide"):
        posterior = sample(model)
    # 59 survivors are the classical demonstration of 95% reliability; Jeffreys's prior gives 96.8%.
    assert 0.95 < posterior.lower_bound() < 0.98


def test_identical_values_give_a_posterior_with_a_warning():
    with pytest.warns(ssr.ReliabilityWarning, match="shows no spread"):
        posterior = sample(ssr.StressStrength(stress=LOAD, strength=[450] * 30, family="lognormal"))
    assert 0.5 < posterior.lower_bound() < posterior.estimate() < 1


@pytest.mark.parametrize("family", [name for name in truth.FAMILIES if name != "burr12"])
def test_the_unit_does_not_matter(family):
    known = ssr.Known(family, **truth.EXAMPLES[family])
    stress, strength = (
        known.quantile(np.linspace(0.004, 0.996, 120)),
        1.2 * known.quantile(np.linspace(0.004, 0.996, 120)),
    )
    points, results = np.random.default_rng(1).normal(0, 0.1, (5, 2 * len(known.links))), []
    for unit in (1.0, 1e9, 1e-6):
        model = ssr.StressStrength(
            stress=stress * unit, strength=ssr.Sample.type_ii(strength[:110] * unit, 120), family=family
        )
        view = model.problem.view("posterior")
        # The samplers see only these coordinates, so equal densities there mean equal posteriors of R.
        density = view.log_posterior(0)(points, np.zeros(5, dtype=int))[0]
        results.append([model.mle().reliability, *view.log_odds(points[None])[0], *(density - density[0])])
    np.testing.assert_allclose(results[1:], [results[0]] * 2, atol=1e-6)


def test_a_rate_too_small_for_a_float():
    """In pascals, mo_weibull's theta is 1e-400 for data this narrow."""
    values = stats.weibull_min(45).ppf(np.linspace(0.02, 0.98, 40))
    small, large = (
        ssr.StressStrength(stress=values * unit, strength=1.05 * values * unit, family="mo_weibull", fixed={"alpha": 1})
        for unit in (1, 1e9)
    )
    assert large.mle().reliability == pytest.approx(small.mle().reliability, rel=1e-7)
    posteriors = sample(small), sample(large)
    assert abs(posteriors[0].estimate() - posteriors[1].estimate()) < 6 * posteriors[0].mcse()


def test_a_million_survivors_cost_one_row():
    strength = ssr.Sample([3.0, 5.0, 8.0], right=np.full(1_000_000, 10.0))
    model = ssr.StressStrength(stress=1.0, strength=strength, family="exponential")
    assert strength.rows.width == 4
    assert model.mle().parameters["strength_lam"] == pytest.approx(3 / (1e7 + 16))


@pytest.mark.parametrize(
    ("family", "fixed"),
    [("weibull", {"alpha": 1}), ("gamma", {"alpha": 1}), ("mo_weibull", {"alpha": 1, "eta": 1})],
)
def test_a_fixed_shape_keeps_the_default_prior_weak_when_failures_happen_to_be_close(family, fixed):
    """Each of these is the exponential, whose classical bound is chi-squared."""
    values = [448, 450, 453]
    posterior = sample(ssr.StressStrength(stress=10, strength=values, family=family, fixed=fixed))
    hazard = 10 * stats.gamma(3, scale=1 / sum(values)).ppf(0.95)
    assert posterior.failure_bound() == pytest.approx(-np.expm1(-hazard), rel=0.08)


def test_fixing_eta_gives_the_simpler_familys_default_priors():
    simple = ssr.StressStrength(stress=300, strength=PARTS[::7], family="mo_exponential")
    fixed = ssr.StressStrength(stress=300, strength=PARTS[::7], family="mo_weibull", fixed={"eta": 1})
    assert fixed.priors["strength_alpha"].arguments == pytest.approx(simple.priors["strength_alpha"].arguments)


def test_gep_finds_its_second_peak_at_a_large_lam():
    values = [0.068, 0.205, 0.285, 0.339, 0.396, 0.472, 0.481, 0.621, 0.722, 0.751, 0.794, 0.871, 0.917, 0.993, 0.999]
    values += [1.012, 1.035, 1.041, 1.127, 1.166, 1.216, 1.353, 1.552, 1.724, 1.741, 1.805, 1.972, 3.44, 3.932, 4.997]
    x = np.array(values)

    def loss(logs):
        alpha, lam, theta = np.exp(logs)
        g = -np.expm1(-theta * x)
        power = (alpha - 1) * np.log(-np.expm1(-lam * g)) - alpha * np.log(-np.expm1(-lam))
        return -np.sum(logs.sum() - theta * x - lam * g + power)

    near, far = (optimize.minimize(loss, np.log(start)) for start in ([2.4, 1.6, 0.9], [2, 10, 0.15]))
    assert far.fun < near.fun - 0.1
    fit = ssr.StressStrength(stress=1.0, strength=values, family="gep").mle()
    assert list(fit.distributions["strength"].parameters.values()) == pytest.approx(np.exp(far.x), rel=1e-3)
