"""Estimates that need no family, against SciPy and against counting."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import stats
from scipy.optimize import isotonic_regression

import ssr_pymc as ssr
from ssr_pymc.checks.distribution_free import distribution_free
from ssr_pymc.checks.empirical import empirical_survival

quick = settings(derandomize=True, deadline=None, max_examples=60, database=None)
values = st.lists(st.integers(1, 12), max_size=12)
some_values = values.filter(len)
intervals = st.lists(st.tuples(st.integers(1, 12), st.integers(1, 5)).map(lambda p: (p[0], p[0] + p[1])), max_size=12)


def free(stress, strength, prob=0.95):
    return distribution_free(ssr.StressStrength(stress=stress, strength=strength, family="normal"), prob)


@quick
@given(some_values, values)
def test_kaplan_meier_is_scipys(failed, right):
    steps = empirical_survival(ssr.Sample(failed, right=right))
    expected, exact = stats.ecdf(stats.CensoredData(failed, right=right)).sf, steps.lower == steps.upper
    assert steps.method == "Kaplan-Meier"
    assert steps.lower[exact].tolist() == sorted(set(failed))
    np.testing.assert_allclose(steps.survival[exact], expected.evaluate(steps.lower[exact]), atol=1e-12)
    assert steps.mass.sum() == pytest.approx(1)


@quick
@given(values, values, some_values, intervals)
def test_turnbull_maximises_the_likelihood(failed, right, left, interval):
    sample = ssr.Sample(failed, right=right, left=left, interval=interval)
    steps = empirical_survival(sample)

    def covers(points):
        lower, upper = sample.lower[:, None], sample.upper[:, None]
        return ((lower < points) & (points < upper)) | ((lower == points) & (points == upper))

    chances = covers((steps.lower.clip(0, 20) + steps.upper.clip(0, 20)) / 2) @ steps.mass
    # At the maximum, and only there, moving mass to any point whatever gains nothing.
    assert ((sample.count / chances) @ covers(np.arange(0, 20, 0.5))).max() <= sample.n * (1 + 1e-6)
    assert steps.method == "Turnbull"
    assert steps.mass.sum() == pytest.approx(1)
    assert np.all(steps.upper[:-1] <= steps.lower[1:])


def test_a_doubly_censored_sample_keeps_its_ranks():
    steps = empirical_survival(ssr.Sample.doubly_type_ii([3, 4, 5], n=10, first=3))
    assert (steps.lower.tolist(), steps.upper.tolist()) == ([-np.inf, 3, 4, 5, 5], [3, 3, 4, 5, np.inf])
    assert steps.mass == pytest.approx([0.2, 0.1, 0.1, 0.1, 0.5])


def test_current_status_data_give_the_isotonic_regression():
    rng = np.random.default_rng(0)
    seen = np.sort(rng.exponential(size=3000))
    dead = rng.exponential(size=3000) < seen
    steps = empirical_survival(ssr.Sample(left=seen[dead], right=seen[~dead]))
    cdf = np.r_[0, 1 - steps.survival][np.searchsorted(steps.upper, seen, side="right")]
    np.testing.assert_allclose(cdf, isotonic_regression(dead).x, atol=1e-5)


@quick
@given(some_values, some_values)
def test_complete_samples_give_mann_whitney(stress, strength):
    found, swapped = free(stress, strength), free(strength, stress)
    expected = np.mean((np.sign(np.subtract.outer(strength, stress)) + 1) / 2)
    assert found.estimate == pytest.approx([expected, 1 - expected])
    assert found.lower[0] <= found.estimate[0] <= found.upper[0]
    assert found.lower == pytest.approx(swapped.upper[::-1])


def test_the_interval_is_delongs():
    stress, strength = (ssr.datasets.load(name).values for name in ("carbon_20mm", "carbon_10mm"))
    wins = (np.sign(np.subtract.outer(strength, stress)) + 1) / 2
    r, error = wins.mean(), np.sqrt(wins.mean(0).var() / len(stress) + wins.mean(1).var() / len(strength))
    expected = stats.logistic.cdf(stats.norm.interval(0.9, stats.logistic.ppf(r), error / (r * (1 - r))))
    found = free(stress, strength, 0.9)
    assert r == pytest.approx(stats.mannwhitneyu(strength, stress).statistic / wins.size)
    assert (found.lower[0], found.upper[0]) == pytest.approx(expected)


def test_the_interval_covers_under_random_censoring():
    rng, runs, covered = np.random.default_rng(0), 400, 0

    def censored(mean):
        value, limit = rng.normal(mean, 1, 60), rng.normal(mean + 1.5, 2, 60)
        return ssr.Sample(value[value <= limit], right=limit[value > limit])

    for _ in range(runs):
        found = free(censored(0), censored(1), 0.9)
        covered += found.lower[0] < stats.norm.cdf(2**-0.5) < found.upper[0]
    assert stats.binomtest(int(covered), runs, 0.9).pvalue > 0.001


def test_hidden_order_is_stated_or_refused():
    found = free(ssr.Sample([1, 2, 3], right=[4]), ssr.Sample([1.5, 2.5, 3.5], right=[4]))
    assert found.estimate[0] == pytest.approx(9.5 / 16)
    assert "between 0.5625 and 0.6250" in found.note
    with pytest.raises(ssr.NotApplicableError, match="censoring hides"):
        free(ssr.Sample.type_ii([1, 2], 10), ssr.Sample.type_ii([1.5, 2.5], 10))


def test_several_stresses_and_known_sides():
    first, second, strength = (np.random.default_rng(seed).normal(seed / 2, 1, 15) for seed in range(3))
    law, pairs = stats.norm(0.3, 1.2), np.maximum.outer(first, second)
    assert free([ssr.Sample(first), ssr.Sample(second)], strength).estimate[0] == pytest.approx(
        np.mean(pairs[..., None] < strength)
    )
    assert free(law, strength).estimate[0] == pytest.approx(law.cdf(strength).mean())
    assert free(first, law).estimate[0] == pytest.approx(law.sf(first).mean())
    assert free(0.7, strength).estimate[0] == pytest.approx(np.mean(strength > 0.7))
    both = free([ssr.Sample(first), law], law).estimate[0]
    assert both == pytest.approx(np.mean(1 - law.cdf(first) ** 2) / 2, abs=1e-4)
    np.testing.assert_allclose(free(stats.norm(-12), strength).estimate[1], stats.norm(-12).sf(strength).mean())


def test_without_overlap_the_limit_is_clopper_and_pearsons():
    found = free(0.0, np.arange(1, 30))
    assert found.lower[0] == pytest.approx(stats.binomtest(29, 29).proportion_ci().low)
    assert "don't overlap" in found.note
    # Units that left the test below the stress are no trials.
    assert free(50.0, ssr.Sample([100], right=[1] * 50)).lower[0] == pytest.approx(0.025)
