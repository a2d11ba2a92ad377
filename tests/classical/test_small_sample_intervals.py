"""The profile, r* and bootstrap-t intervals."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import optimize, special, stats

import ssr_pymc as ssr
from tests import reference

SEED = {"random_seed": 1}
NORMAL = np.array([10.3, 10.8, 10.3, 8.7, 10.9, 10.4, 9.5, 10.6, 11.4, 9.1])


def test_the_profile_interval_of_five_failures_in_1588():
    sample = ssr.read_sample(reference.DATA / "cases" / "few_failures.csv")
    low, high = ssr.StressStrength(stress=720, strength=sample, family="weibull").mle().interval(method="profile")
    assert low == pytest.approx(8.4e-31, rel=0.01, abs=0)
    assert high == pytest.approx(0.98654, abs=1e-5)


@settings(max_examples=12, derandomize=True, deadline=None)
@given(seed=st.integers(0, 999), m=st.integers(2, 8), survivors=st.integers(0, 2000), load=st.floats(0.3, 2))
def test_weibull_profile_limits_have_the_right_likelihood_ratio(seed, m, survivors, load):
    values = np.sort(np.random.default_rng(seed).uniform(0.3, 1, m))
    sample = ssr.Sample.type_ii(values, m + survivors)
    fit = ssr.StressStrength(stress=load, strength=sample, family="weibull").mle()
    logs, units = np.log(values / load), np.r_[np.ones(m - 1), 1 + survivors]

    def fall(log_hazard):
        def depth(shape):
            exponents = log_hazard + shape * logs
            return units @ np.exp(np.minimum(exponents, 700)) - np.sum(exponents + np.log(shape / values))

        start = min(np.geomspace(1e-3, 1e4, 400), key=depth)
        return fit.log_likelihood + optimize.minimize_scalar(depth, bounds=(start / 1.05, start * 1.05)).fun

    reliabilities, failures = fit.both_intervals(method="profile")
    for reliability, failure in zip(reliabilities, failures[::-1], strict=True):
        hazard = -np.log(max(reliability, 1e-320)) if reliability < 0.5 else -np.log1p(-failure)
        if min(reliability, failure) > 1e-300:
            assert fall(np.log(hazard)) == pytest.approx(stats.chi2(1).ppf(0.95) / 2, abs=1e-3)
        else:
            assert fall(np.log(700 if reliability < 0.5 else 1e-300)) < stats.chi2(1).ppf(0.95) / 2


def test_r_star_matches_the_reference_f_interval():
    aircon = {"stress": ssr.datasets.load("aircon_30"), "strength": ssr.datasets.load("aircon_12")}
    fit = ssr.StressStrength(**aircon, family="exponential").mle()
    expected = reference.read("further_estimators")["exponential_exact_interval95"]
    assert fit.interval(method="r_star", **SEED) == pytest.approx(expected, abs=1e-4)


@pytest.mark.parametrize("scale", [1, 1e15])
@pytest.mark.parametrize("prob", [0.3, 0.5, 0.99])
def test_both_match_the_f_bound_under_censoring(scale, prob):
    strength = ssr.Sample.progressive(scale * np.array([1.0, 2, 4, 7, 9]), [3, 0, 0, 1, 2])
    fit = ssr.StressStrength(stress=[0.5, 1, 2, 2.2], strength=strength, family="exponential").mle()
    exact = fit.failure_bound(prob, "exact")
    assert fit.failure_bound(prob, "r_star", **SEED) == pytest.approx(exact, rel=5e-3, abs=0)
    assert fit.failure_bound(prob, "bootstrap_t", resamples=40_000, **SEED) == pytest.approx(exact, rel=0.04, abs=0)


def noncentral_t_scores(margin, freedom, factor):
    """The exact 95% limits of (mean - load) / sigma, where the mean's variance is sigma² × factor."""
    root = np.sqrt(factor)
    return [
        optimize.brentq(lambda z, level=level: stats.nct.cdf(margin / root, freedom, z / root) - level, -1, 5)
        for level in (0.975, 0.025)
    ]


def test_r_star_is_close_to_the_noncentral_t_where_the_profile_is_not():
    fit = ssr.StressStrength(stress=8.5, strength=NORMAL, family="normal").mle()
    exact = noncentral_t_scores((NORMAL.mean() - 8.5) / NORMAL.std(ddof=1), 9, 1 / 10)
    assert special.ndtri(fit.interval(method="r_star", **SEED)) == pytest.approx(exact, abs=0.02)
    assert np.all(special.ndtri(fit.interval(method="profile")) - exact > 0.1)


def test_r_star_with_a_covariate_and_a_system():
    temp = np.arange(10.0)
    sample = ssr.Sample.from_frame({"value": NORMAL, "temp": temp}, covariates=["temp"])
    model = ssr.StressStrength(stress=8.5, strength=sample, family="normal", at={"temp": 7})
    line, squares = np.polyfit(temp - 7, NORMAL, 1, full=True)[:2]
    exact = noncentral_t_scores((line[1] - 8.5) / np.sqrt(squares[0] / 8), 8, 1 / 10 + 2.5**2 / 82.5)
    single = np.array(model.mle().interval(method="r_star", **SEED))
    assert special.ndtri(single) == pytest.approx(exact, abs=0.04)
    series = model.given(system=ssr.System(components=3)).mle()
    assert series.interval(method="r_star", **SEED) == pytest.approx(single**3, rel=1e-3)


@pytest.mark.parametrize("method", ["profile", "r_star", "bootstrap_t"])
def test_a_truncated_exponential_starts_afresh(method):
    values = np.array([0.4, 0.9, 1.7, 2.2, 3.5, 6.0])
    late = ssr.Sample.from_bounds(values + 5, values + 5, truncated_below=5)
    plain, truncated = (
        ssr.StressStrength(stress=1, strength=sample, family="exponential")
        .mle()
        .interval(method=method, resamples=20_000, **SEED)
        for sample in (values, late)
    )
    assert truncated == pytest.approx(plain, abs=0.01 if method == "bootstrap_t" else 1e-6)


def test_they_are_in_compare_when_asked_for_and_in_studies():
    truth = {"stress": ssr.Known("exponential", lam=3), "strength": ssr.Known("exponential", lam=1)}
    methods = [ssr.Method("mle", interval=name, label=name) for name in ("exact", "r_star", "bootstrap_t")]
    study = ssr.Study(**truth, stress_scheme=8, strength_scheme=6, methods=methods)
    exact, r_star, bootstrap_t = study.run(8, 1, progressbar=False).table["length"]
    assert r_star == pytest.approx(exact, abs=1e-3) and bootstrap_t == pytest.approx(exact, abs=0.02)
    model = ssr.StressStrength(**study.samples(0, 1), family="exponential")
    usual, asked = (
        set(model.compare(methods=names, **SEED)["interval"]) for names in ("mle", ["r_star", "bootstrap_t"])
    )
    assert asked - usual == {"95% r*", "95% bootstrap-t"}


def test_what_r_star_cannot_do_is_refused():
    with pytest.raises(ssr.NotApplicableError, match="free threshold"):
        reference.model("carbon_shifted_exponential").mle().interval(method="r_star")
    with pytest.raises(ssr.NotApplicableError, match="censoring scheme"):
        reference.model("gumbel_load_weibull_strength_mixed_censoring").mle().interval(method="r_star")
    with pytest.raises(ValueError, match="at least 100 `resamples`"):
        reference.model("burr12_shared_b").mle().interval(method="r_star", resamples=20)
    method, truth = ssr.Method("mle", interval="r_star", resamples=20), ssr.Known("exponential", lam=1)
    with pytest.raises(ValueError, match="at least 100 `resamples`"):
        ssr.Study(stress=1, strength=truth, stress_scheme=None, strength_scheme=5, methods=method)
