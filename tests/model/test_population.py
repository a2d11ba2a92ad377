"""Simulating units that aren't alike, against SciPy's distributions."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import stats

import ssr_pymc as ssr
from ssr_pymc.censoring.conditional import resampling_scheme
from ssr_pymc.censoring.runs import Runs
from ssr_pymc.model.population import Population, hazard_between
from ssr_pymc.schemes import Complete, Inspections, TypeI, TypeII, UpperRecords

NORMAL = ssr.Known("normal", mu=0, sigma=1)


def test_each_run_is_drawn_inside_its_own_limits_about_its_own_shift():
    floor, ceiling = np.array([-np.inf, 30, -np.inf, 0.5]), np.array([np.inf, np.inf, -25, 2])
    runs = Runs(Complete(1), 4, floor, ceiling, covariates=np.array([[1.0], [0], [2], [-1]]))
    rows = Population(NORMAL, np.array([0.5])).simulate_runs(runs, 4000, np.random.default_rng(1))
    for values, low, high, shift in zip(rows.x.T, floor, ceiling, [0.5, 0, 1, -0.5], strict=True):
        assert stats.kstest(values, stats.truncnorm(low - shift, high - shift, loc=shift).cdf).pvalue > 0.001


@settings(max_examples=60, deadline=None, derandomize=True)
@given(st.floats(-30, 30), st.floats(0.01, 20), st.floats(0.01, 0.99), st.sampled_from(["floor", "ceiling", "both"]))
def test_the_hazard_inside_limits_is_that_of_the_truncated_distribution(low, width, share, kind):
    x = low + share * width
    floor, ceiling = -np.inf if kind == "ceiling" else low, np.inf if kind == "floor" else low + width
    found = hazard_between(NORMAL, *(np.array([value]) for value in (x, floor, ceiling)))[0]
    assert found == pytest.approx(-stats.truncnorm(floor, ceiling).logsf(x), rel=1e-6, abs=1e-9)


@pytest.mark.parametrize("scheme", [TypeII(6, 4), Inspections(6, [1, 2, 4]), UpperRecords(3)], ids=repr)
def test_any_scheme_can_be_run_at_several_conditions(scheme):
    """At the true parameters the score has mean 0, which it wouldn't if a row had another's covariates."""
    columns, rng = np.array([[-1.0], [0.0], [2.0]]), np.random.default_rng(2)
    weibull = ssr.Known("weibull", alpha=2, beta=2)
    rows = Population(weibull, np.array([0.3])).simulate(Runs(scheme, 3, covariates=columns), 600, rng)
    assert np.all(np.diff(rows.x) >= 0)
    scores = []
    for item in range(len(rows)):
        (lower, upper, count), floor = rows.bounds(item), rows.beside_bounds("floor", item)
        law = stats.weibull_min(2, scale=2 * np.exp([[0.3001], [0.2999]] * rows.beside_bounds("covariates", item).T))
        terms = np.where(lower == upper, law.pdf(lower), law.sf(lower) - law.sf(upper))
        scores.append(np.diff(np.log(terms / (1 if floor is None else law.sf(floor))) @ count)[0])
    assert abs(np.mean(scores)) < 4 * stats.sem(scores)


def test_censoring_that_would_cross_the_truncation_is_refused():
    with pytest.raises(ssr.NotApplicableError, match="TypeI can't be simulated with this truncation"):
        Population(NORMAL).simulate(Runs(TypeI(5, 0), 1, ceiling=np.array([3.0])), 20, np.random.default_rng(1))


def test_each_condition_keeps_the_value_at_which_its_test_was_stopped():
    lower = [1, 2, 5, 5, 3, 4, 9, 9]
    upper = [1, 2, np.inf, np.inf, 3, 4, np.inf, np.inf]
    sample = ssr.Sample.from_bounds(lower, upper, conditions={"temp": [80] * 4 + [20] * 4})
    strong = Population(ssr.Known("normal", mu=100, sigma=1), np.zeros(1))
    rows = strong.simulate(resampling_scheme("strength", sample), 50, np.random.default_rng(1))
    assert np.array_equal(rows.x, np.where(rows.covariates[..., 0] > 0, 5, 9))


def test_a_failed_unit_draws_its_limit_from_those_who_had_entered():
    sample = ssr.Sample.from_bounds([1, 2, 4, 6], [1, np.inf, np.inf, 6], truncated_below=[0, 0, 0, 3])
    strong = Population(ssr.Known("normal", mu=100, sigma=1))
    limits = strong.simulate_runs(resampling_scheme("strength", sample).runs, 8000, np.random.default_rng(1)).x[:, 0]
    # Two units were at risk of censoring at 2, and two at 4.
    assert [np.mean(limits == 2), np.mean(limits == 4)] == pytest.approx([0.5, 0.25], abs=0.02)


def test_the_bootstrap_of_a_normal_regression_is_a_noncentral_t():
    rng = np.random.default_rng(4)
    temp = rng.uniform(0, 100, 15)
    values = 10 - 0.03 * temp + rng.normal(size=15)
    sample = ssr.Sample.from_bounds(values, values, conditions={"temp": temp})
    fit = ssr.StressStrength(stress=5, strength=sample, family="normal", at={"temp": 120}).mle()
    margins = stats.norm.ppf(1 / (1 + np.exp(-fit.bootstrap_log_odds(2000, random_seed=1))))
    root = np.sqrt(1 / 15 + (120 - temp.mean()) ** 2 / np.sum((temp - temp.mean()) ** 2))
    law = stats.nct(13, stats.norm.ppf(fit.reliability) / root, scale=root * np.sqrt(15 / 13))
    assert stats.kstest(margins, law.cdf).pvalue > 0.001
