"""Maximum likelihood, its intervals, the UMVUE and Lindley's approximation."""

import mpmath as mp
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import optimize, stats

import ssr_pymc as ssr
from ssr_pymc.censoring.conditional import ConditionalCensoring
from tests import reference, truth
from tests.reference import CASES


@pytest.mark.parametrize(
    ("name", "kind"), [(name, kind) for kind in ("mle", "penalized_mle") for name in reference.cases_with(kind)]
)
def test_reference_fits(name, kind):
    fit, expected = getattr(reference.model(name), kind)(), CASES[name]["expect"][kind]
    assert fit.reliability == pytest.approx(expected["reliability"], abs=1e-8)
    assert fit.parameters == pytest.approx(expected["parameters"], rel=1e-8)
    if "standard_error" in expected:
        assert fit.standard_error == pytest.approx(expected["standard_error"], abs=1e-6)
        r, error = expected["reliability"], stats.norm.ppf(0.975) * expected["standard_error"]
        spread = np.exp(error / (r * (1 - r)))
        assert fit.interval() == pytest.approx((r / (r + (1 - r) * spread), r / (r + (1 - r) / spread)), abs=1e-5)
        assert fit.lower_bound(0.975) == pytest.approx(fit.interval()[0])
        assert fit.failure_bound(0.975) == pytest.approx(1 - fit.interval()[0])
        if r + error < 1:
            assert fit.interval(method="wald") == pytest.approx((r - error, r + error), abs=1e-5)
        else:
            with pytest.warns(ssr.ReliabilityWarning, match=r"outside \[0, 1\]"):
                assert fit.interval(method="wald")[1] > 1


@pytest.mark.parametrize("name", reference.cases_with("lindley"))
def test_reference_lindley(name):
    model = reference.model(name)
    for loss, value in CASES[name]["expect"]["lindley"].items():
        assert model.lindley(loss) == pytest.approx(value, abs=1e-5)


@pytest.mark.parametrize("name", reference.cases_with("umvue"))
def test_reference_umvue_and_exact_interval(name):
    model, expected = reference.model(name), CASES[name]["expect"]
    assert model.umvue() == pytest.approx(expected["umvue"], abs=1e-9)
    assert model.mle().interval(method="exact") == pytest.approx(expected["exact_interval95"], abs=1e-9)
    assert model.mle().interval(method="exact", of="failure_probability")[::-1] == pytest.approx(
        1 - np.array(expected["exact_interval95"])
    )


def exponentials(stress, strength, **options):
    return ssr.StressStrength(stress=stress, strength=strength, family="exponential", **options)


def test_published_exact_interval():
    fit = exponentials(np.ones(10), np.full(10, 0.341639 / (1 - 0.341639))).mle()
    assert fit.interval(method="exact") == pytest.approx((0.173936, 0.561188), abs=2e-6)


@pytest.mark.parametrize(("m_s", "m_x"), [(2, 2), (2, 10_000), (10_000, 2), (10_000, 10_000), (7, 30)])
@pytest.mark.parametrize("ratio", [1e-3, 0.9, 1.3, 1e9])
def test_umvue_at_any_size(m_s, m_x, ratio):
    model = exponentials(np.ones(m_s), np.full(m_x, ratio))
    with mp.workdps(30):
        k = mp.mpf(ratio) * m_x / m_s
        end = min(1, 1 / k)
        edges = [0, *(end * mp.mpf(4) ** -power for power in range(14, -1, -1))]
        failure = mp.quad(lambda c: (m_x - 1) * (1 - c) ** (m_x - 2) * (1 - c * k) ** (m_s - 1), edges)
    assert model.umvue(of="failure_probability") == pytest.approx(float(failure), rel=1e-8, abs=0)
    assert model.umvue() == pytest.approx(float(1 - failure), rel=1e-8, abs=0)


@pytest.mark.parametrize(
    ("changes", "need"),
    [
        ({"fixed": None}, "b fixed"),
        ({"fixed": {"stress_b": 1, "strength_b": 2}}, "equal on every side"),
        ({"shared": ["p"]}, "free and separate"),
        ({"stress": ssr.Sample([1, 2, 3], right=[4])}, "Type-II or progressive"),
        ({"stress": [ssr.Sample([1, 2]), ssr.Sample([2, 3])]}, "one stress"),
        ({"stress": 0.1}, "a sample on every side"),
    ],
)
def test_umvue_and_exact_interval_name_what_they_need(changes, need):
    model = reference.model("burr12_known_b_weak", **changes)
    for method in (model.umvue, lambda: model.mle().interval(method="exact")):
        with pytest.raises(ssr.NotApplicableError, match=need):
            method()


def test_profile_interval_against_the_exponential_profile():
    stress, strength = np.array([0.3, 1.1, 0.6, 2.0]), np.array([4e8, 9e8, 2e8])
    fit = exponentials(stress, strength).mle()

    def profile(log_odds):
        return 4 * log_odds - 7 * np.log(np.exp(log_odds) * stress.sum() + strength.sum())

    def excess(log_odds):
        return profile(fit.log_odds) - profile(log_odds) - stats.chi2(1).ppf(0.9) / 2

    ends = np.array([optimize.brentq(excess, fit.log_odds, fit.log_odds + side) for side in (10, -10)])
    assert fit.interval(0.9, "profile", of="failure_probability") == pytest.approx(
        1 / (1 + np.exp(ends)), rel=1e-6, abs=0
    )


def test_bootstrap_follows_the_f_distribution_under_each_samples_scheme():
    fit = reference.model("burr12_known_b_weak").mle()
    interval = fit.interval(method="bootstrap", resamples=40_000, random_seed=1)
    odds = stats.f(2 * 15, 2 * 10, scale=fit.reliability / fit.failure_probability)
    assert odds.cdf(np.divide(interval, np.subtract(1, interval))) == pytest.approx([0.025, 0.975], abs=0.003)
    assert interval.mean == pytest.approx(odds.expect(lambda x: x / (1 + x)), abs=0.002)
    assert (interval.resamples, interval.failed) == (40_000, 0)
    assert fit.interval(method="bootstrap", random_seed=2) == fit.interval(method="bootstrap", random_seed=2)


def test_bootstrap_counts_the_resamples_that_fail():
    fit = exponentials(1.0, ssr.Sample([2.0, 7.0], right=[10] * 20)).mle()
    with pytest.warns(ssr.ReliabilityWarning, match="resamples failed"):
        interval = fit.interval(method="bootstrap", resamples=4000, random_seed=1)
    assert interval.failed / 4000 == pytest.approx(np.exp(-22 * 10 * fit.parameters["strength_lam"]), abs=0.02)


def test_conditional_bootstrap_draws_from_the_reversed_kaplan_meier():
    scheme = ConditionalCensoring(ssr.Sample([1, 3, 5], right=[2, 4]))
    rows = scheme.simulate(lambda hazard: np.full_like(hazard, 99), 20_000, np.random.default_rng(1))
    # The first failure is censored at 2 or 4 with chances 1/4 and 3/8; the second at 4 with chance 1/2.
    counts = [np.mean(np.sum(rows.x == value, axis=1)) for value in (2, 4, 99)]
    assert counts == pytest.approx([1 + 1 / 4, 1 + 3 / 8 + 1 / 2, 3 / 8 + 1 / 2 + 1], abs=0.02)


def test_bootstrap_asks_for_a_scheme_and_has_a_limit():
    with pytest.raises(ssr.NotApplicableError, match="scheme"):
        reference.model("gumbel_load_weibull_strength_mixed_censoring").mle().interval(method="bootstrap")
    with pytest.raises(ValueError, match="the limit is"):
        reference.model("burr12_shared_b").mle().interval(method="bootstrap", resamples=10**8)


def test_a_threshold_at_its_bound_has_no_usual_standard_error():
    fit = reference.model("carbon_shifted_exponential").mle()
    with pytest.raises(ssr.NotApplicableError, match="penalized_mle"):
        fit.interval()
    assert fit.interval(method="bootstrap", random_seed=1)[0] < fit.reliability


def test_an_interior_threshold():
    strength = ssr.Sample.doubly_type_ii([3, 4, 5, 7, 9], n=10, first=3)
    fit = ssr.StressStrength(stress=2.0, strength=strength, family="shifted_exponential").mle()
    assert fit.parameters == pytest.approx({"strength_mu": 1.6165, "strength_scale": 6.2}, abs=1e-4)


@pytest.mark.parametrize("seed", range(12))
def test_thresholds_with_corners_against_a_brute_force_search(seed):
    rng = np.random.default_rng(seed)
    values = 2.5 + rng.gamma(1 + seed % 3, 1.5, 25)
    ends = np.floor(values * (1 + seed % 2)) / (1 + seed % 2)
    sample = ssr.Sample(interval=np.c_[ends, ends + 1], right=rng.uniform(2, 4, seed))

    def minus_log_likelihood(point):
        side = stats.expon(point[0], np.exp(point[1]))
        return -sample.count @ np.log(side.sf(sample.lower) - side.sf(sample.upper) + 1e-300)

    options = {"xatol": 1e-9, "fatol": 1e-11}
    best = optimize.minimize(minus_log_likelihood, [ends.min(), 0.5], method="Nelder-Mead", options=options)
    fit = ssr.StressStrength(stress=3.0, strength=sample, family="shifted_exponential").mle()
    assert fit.log_likelihood == pytest.approx(-best.fun, abs=1e-6)


@pytest.mark.parametrize("family", [name for name in truth.FAMILIES if name != "exponential"])
@pytest.mark.parametrize(
    ("strength", "reason"), [(ssr.Sample(right=[4.5] * 9), "no failures"), ([4.5] * 6, "identical")]
)
def test_no_mle_is_invented(family, strength, reason):
    with pytest.raises(ssr.NotApplicableError, match=f"{reason}.*posterior"):
        ssr.StressStrength(stress=3.0, strength=strength, family=family).mle()


def test_survivors_alone_give_a_threshold_no_mle():
    model = ssr.StressStrength(
        stress=3.0, strength=ssr.Sample(right=[4, 5]), family="shifted_exponential", fixed={"scale": 1}
    )
    with pytest.raises(ssr.NotApplicableError, match="no failures"):
        model.mle()


def test_a_parameter_that_runs_off_is_named():
    # Lighter tailed than any Burr XII, whose limit in p is the Weibull.
    model = ssr.StressStrength(stress=3.0, strength=np.linspace(1, 9, 30), family="burr12_scaled")
    with pytest.raises(ssr.NotApplicableError, match="strength_p runs off to the boundary at infinity"):
        model.mle()
    with pytest.raises(ssr.NotApplicableError, match="needs the MLE"):
        model.lindley()


@pytest.mark.parametrize(
    ("family", "frozen", "held"),
    [
        ("weibull", stats.weibull_min, {"floc": 0}),
        ("gumbel", stats.gumbel_r, {}),
        ("gamma", stats.gamma, {"floc": 0}),
        ("lognormal", stats.lognorm, {"floc": 0}),
    ],
)
def test_censored_mle_matches_scipy(family, frozen, held):
    sample = reference.model("gumbel_load_weibull_strength_mixed_censoring").samples["strength"]
    data = stats.CensoredData(
        sample.values / 400, left=sample.left / 400, right=sample.right / 400, interval=sample.interval / 400
    )
    with np.errstate(all="ignore"):
        expected = frozen(*frozen.fit(data, **held)).cdf(350 / 400)
    assert ssr.StressStrength(stress=350, strength=sample, family=family).mle().failure_probability == pytest.approx(
        expected, rel=2e-3
    )


@pytest.mark.parametrize("family", ["weibull", "gumbel", "exponential_power", "shifted_exponential"])
@settings(max_examples=8, derandomize=True, deadline=None)
@given(data=st.data(), seed=st.integers(0, 1000))
def test_swapping_the_roles_and_dropping_empty_removals(family, data, seed):
    first, second = (
        ssr.Known(family, **data.draw(truth.members(family, 0.4))).draw(15, seed + side) for side in (0, 1)
    )
    forward = ssr.StressStrength(stress=first, strength=second, family=family)
    backward = ssr.StressStrength(stress=ssr.Sample.progressive(second.values, [0] * 15), strength=first, family=family)
    assert forward.mle().reliability == pytest.approx(backward.mle().failure_probability, rel=1e-7)
    assert forward.mle().log_likelihood == pytest.approx(backward.mle().log_likelihood)
    assert forward.lindley() == pytest.approx(backward.lindley(of="failure_probability"), rel=1e-5)


def test_lindleys_error_shrinks_as_the_square_of_n():
    errors = []
    for n in (10, 40, 160):
        values = stats.expon.ppf((np.arange(n) + 0.5) / n)
        model = exponentials(values, 3 * values, priors={"lam": "Gamma(2, 3)"})
        errors.append(abs(model.lindley("linex(2)") - model.exact().estimate("linex(2)")))
    assert errors[0] > 8 * errors[1] > 64 * errors[2]


def test_lindley_is_flagged_and_never_clipped():
    with pytest.warns(ssr.ReliabilityWarning, match=r"outside \[0, 1\]"):
        assert reference.model("burr12_known_b_weak", priors={"p": "Gamma(2, 20)"}).lindley() > 1
    with pytest.raises(ssr.NotApplicableError, match="every prior has mass"):
        reference.model("burr12_known_b_weak", priors={"p": "Uniform(0, 5)"}).lindley()


def test_lindley_holds_a_pareto_threshold_at_its_mle():
    model = reference.model("mo_pareto_progressive")
    priors = {"alpha": "Exponential(0.3)", "theta": "Exponential(0.15)"}
    held = reference.model("mo_pareto_progressive", fixed={"eta": model.mle().parameters["eta"]}, priors=priors)
    assert model.lindley() == pytest.approx(held.lindley(), abs=1e-7)


def test_a_fixed_load_just_below_the_first_failure():
    model = ssr.StressStrength(stress=10.4, strength=[10.5, 11, 12.4, 13, 15, 19], family="shifted_exponential")
    with pytest.warns(ssr.ReliabilityWarning, match="bootstrap interval can't be trusted"):
        model.mle().interval(method="bootstrap", random_seed=1)
    low, high = model.penalized_mle().interval(method="profile")
    assert 0.3 < low < model.penalized_mle().reliability < high == 1


def test_lindley_keeps_its_digits_near_one():
    model = exponentials([1, 2, 3, 4], [2e12, 3e12, 4e12, 7e12])
    assert 1 - model.lindley() == pytest.approx(model.lindley(of="failure_probability"), rel=1e-3, abs=0)
