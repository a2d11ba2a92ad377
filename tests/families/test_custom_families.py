"""Families that users define, taken through every general estimator."""

import numpy as np
import pymc as pm
import pytensor.tensor as pt
import pytest
from scipy import stats

import ssr_pymc as ssr

STRESS, STRENGTH = ssr.datasets.load("carbon_20mm_progressive"), ssr.datasets.load("carbon_10mm")


def weibull(x, alpha, beta):
    return -((x / beta) ** alpha)


@pytest.mark.parametrize("quantile", [None, lambda p, alpha, beta: beta * (-pt.log1p(-p)) ** (1 / alpha)])
def test_a_defined_weibull_equals_the_built_in(quantile):
    ssr.define_family("my_weibull", ["alpha", "beta"], weibull, quantile)
    priors = {"alpha": "Gamma(1, 0.1)", "beta": "Gamma(1, 0.1)"}
    own, built_in = (
        ssr.StressStrength(stress=STRESS, strength=STRENGTH, family=name, priors=priors)
        for name in ("my_weibull", "weibull")
    )
    assert own.mle().parameters == pytest.approx(built_in.mle().parameters, rel=1e-8)
    assert own.lindley("linex(1)") == pytest.approx(built_in.lindley("linex(1)"), abs=1e-7)
    for method in ("logit", "profile", "bootstrap"):
        intervals = [model.mle().interval(method=method, resamples=100, random_seed=1) for model in (own, built_in)]
        assert intervals[0] == pytest.approx(intervals[1], abs=1e-7)
    posterior = own.sample(random_seed=1, progressbar=False)
    assert abs(posterior.estimate() - built_in.lindley()) < 4 * posterior.mcse() + 2e-4
    pair = {"stress": ssr.Known("weibull", alpha=3, beta=1), "strength": ssr.Known("my_weibull", alpha=3, beta=1e8)}
    assert ssr.failure_probability(**pair) == pytest.approx(1e-24, rel=1e-6, abs=0)


def test_gompertz_is_a_pymc_distribution():
    gompertz = ssr.define_family("gompertz", ["a", "b"], lambda x, a, b: -a / b * pt.expm1(b * x))
    dist, frozen, x = gompertz.dist(a=0.6, b=2), stats.gompertz(0.3, scale=0.5), np.array([0.01, 0.7, 3.0])
    np.testing.assert_allclose(pm.logp(dist, x).eval(), frozen.logpdf(x), rtol=1e-12)
    np.testing.assert_allclose(pm.icdf(dist, [0.1, 0.9]).eval(), frozen.ppf([0.1, 0.9]), rtol=1e-12)
    assert stats.kstest(pm.draw(gompertz.dist(a=0.6, b=2, size=2000), random_seed=1), frozen.cdf).pvalue > 1e-3


@pytest.mark.parametrize(
    ("parameters", "log_survival"),
    [
        (["a", "b"], lambda x, a, b: -a / b * pt.expm1(b * x)),
        (["rate", "power"], lambda x, rate, power: -rate * x**power),
        (
            {"mu": "real", "sigma": "positive"},
            lambda x, mu, sigma: pt.log(pt.erfc((pt.log(x) - mu) / sigma / 2**0.5) / 2),
        ),
        (["shape", "scale"], lambda x, shape, scale: pt.log(pt.gammaincc(shape, x / scale))),
    ],
)
def test_a_defined_family_finds_its_own_units(parameters, log_survival):
    family = ssr.define_family("any_unit", parameters, log_survival)
    small, large = (
        ssr.StressStrength(stress=2.2 * unit, strength=STRENGTH.values * unit, family=family) for unit in (1, 1e9)
    )
    assert large.mle().reliability == pytest.approx(small.mle().reliability, rel=1e-7)
    posteriors = [model.sample(random_seed=1, progressbar=False) for model in (small, large)]
    assert abs(posteriors[0].estimate() - posteriors[1].estimate()) < 6 * posteriors[0].mcse()
    assert posteriors[0].hpd()[0] < small.mle().reliability < posteriors[0].hpd()[1]


def test_a_bounded_parameter():
    family = ssr.define_family("geometric_decay", {"q": (0, 1)}, lambda x, q: x * pt.log(q))
    fit = ssr.StressStrength(stress=1.0, strength=STRENGTH, family=family).mle()
    assert fit.parameters["strength_q"] == pytest.approx(np.exp(-1 / STRENGTH.values.mean()))


def test_marshall_olkin_of_any_psi():
    ssr.marshall_olkin("my_mo_weibull", lambda x, eta: x**eta, ["eta"])
    fits = [
        ssr.StressStrength(stress=STRESS, strength=STRENGTH, family=name, shared=["alpha", "eta"]).mle()
        for name in ("my_mo_weibull", "mo_weibull")
    ]
    assert fits[0].parameters == pytest.approx(fits[1].parameters, rel=1e-6)
    lomax = ssr.marshall_olkin("mo_lomax", pt.log1p)
    pairs = [
        {role: ssr.Known(family, alpha=3, theta=theta) for role, theta in (("stress", 6), ("strength", 5))}
        for family in (lomax, "mo_exponential")
    ]
    assert ssr.reliability(**pairs[0]) == pytest.approx(ssr.reliability(**pairs[1]), rel=1e-8)


@pytest.mark.parametrize(
    ("log_survival", "fault"),
    [
        (lambda x, a: pt.exp(-a * x), "is positive"),
        (lambda x, a: pt.log(-pt.expm1(-a * x)), "must decrease with x, but increases"),
        (lambda x, a: -a * x - 1, "must start from 0"),
        (lambda x, a: -a * x / (1 + x), "levels off"),
        (lambda x, a: -a * pt.sqrt(x - 1), "is NaN"),
        (lambda x: -x, r"called as log_survival\(x, a\)"),
        (lambda x, a: -a if x > 1 else 0, "pytensor.tensor"),
        (lambda x, a: -a, "must depend on x"),
    ],
)
def test_what_is_no_survival_function_is_named(log_survival, fault):
    with pytest.raises(ValueError, match=fault):
        ssr.define_family("faulty", ["a"], log_survival)


def test_other_bad_definitions():
    with pytest.raises(ValueError, match="doesn't invert"):
        ssr.define_family("faulty", ["a"], lambda x, a: -a * x, lambda p, a: -pt.log(p) / a)
    with pytest.raises(ValueError, match="built-in"):
        ssr.define_family("weibull", ["alpha", "beta"], weibull)
    with pytest.raises(ValueError, match="is negative"):
        ssr.marshall_olkin("faulty", pt.log)


def test_default_priors_reach_narrow_data():
    gompertz = ssr.define_family("gompertz", ["a", "b"], lambda x, a, b: -a / b * pt.expm1(b * x))
    model = ssr.StressStrength(
        stress=430, strength=stats.gumbel_l(500, 20).ppf((np.arange(30) + 0.5) / 30), family=gompertz
    )
    median = np.median(model.sample(random_seed=1, progressbar=False).draws("failure_probability"))
    assert median == pytest.approx(model.mle().failure_probability, rel=0.25)


def test_default_priors_that_miss_say_so():
    family = ssr.define_family("two_modes", ["a", "b", "c"], lambda x, a, b, c: -a / b * pt.expm1(b * x) - c * x)
    strength = np.r_[60, 210, stats.gumbel_l(500, 5).ppf((np.arange(20) + 0.5) / 20)]
    with pytest.warns(ssr.ReliabilityWarning) as caught:
        ssr.StressStrength(stress=430, strength=strength, family=family).sample(random_seed=1, progressbar=False)
    assert any("default priors conflict" in str(warning.message) for warning in caught)


def test_a_lower_tail_that_rounds_to_zero_is_recovered():
    family = ssr.define_family(
        "plain_lognormal",
        {"m": "real", "s": "positive"},
        lambda x, m, s: pt.log(pt.erfc((pt.log(x) - m) / s / 2**0.5) / 2),
    )
    for m in (0.4, 0.6, 1.0):
        ours = ssr.failure_probability(
            stress=ssr.Known("lognormal", mu=0, sigma=0.02), strength=ssr.Known(family, m=m, s=0.1)
        )
        assert ours == pytest.approx(stats.norm.sf(m / np.hypot(0.02, 0.1)), rel=1e-6, abs=0)


def test_an_upper_tail_that_rounds_away_warns_where_it_matters():
    load = ssr.Known(ssr.define_family("plain_power", ["a"], lambda x, a: pt.log1p(-((1 - pt.exp(-x)) ** a))), a=2)
    assert ssr.reliability(stress=load, strength=3.0) == pytest.approx((1 - np.exp(-3)) ** 2)
    with pytest.warns(ssr.ReliabilityWarning, match="rounds to -inf"):
        ssr.failure_probability(stress=load, strength=50.0)
