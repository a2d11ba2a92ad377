"""A large sample's posterior from a few hundred rows."""

import numpy as np
import pytensor.tensor as pt
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import stats

import ssr_pymc as ssr
from ssr_pymc.bayes.laplace import approximate
from ssr_pymc.model.condensing import _gauss_rule, condensed


def views(sample, family):
    laplace = approximate(ssr.StressStrength(stress=1.0, strength=sample, family=family).problem)
    return laplace, condensed(laplace.view, laplace.mode[0], laplace.axes[0])


@settings(derandomize=True, max_examples=40, deadline=None)
@given(st.lists(st.integers(0, 1000), min_size=1, max_size=40, unique=True))
def test_a_gauss_rule_keeps_eight_moments(numbers):
    values = np.sort(numbers) / 1000
    weights = 1.0 + np.arange(len(values)) % 3
    points, own = _gauss_rule(values, weights)
    assert len(points) <= 4 and np.all(own > 0)
    np.testing.assert_allclose(own @ np.vander(points, 8), weights @ np.vander(values, 8), 1e-9)


@pytest.mark.parametrize("digits", [12, 4])
def test_few_rows_give_scipys_likelihood(digits):
    rng = np.random.default_rng(digits)
    life, end = 2 * rng.weibull(1.5, 30_000) + 1e-3, rng.uniform(0.1, 6, 30_000)
    x, censored = np.minimum(life, end).round(digits), end < life
    laplace, short = views(ssr.Sample(x[~censored], right=x[censored]), "weibull")
    assert sum(next(iter(block.values())).size for block in short.problem.blocks.values()) < 1500
    points = laplace.mode + 3 * rng.standard_normal((5, 2)) @ laplace.axes[0].T
    shape, scale = np.exp(short.links(points[None]))[:, 0, :, None]
    law = stats.weibull_min(shape, scale=scale)
    expected = law.logpdf(x[~censored]).sum(axis=1) + law.logsf(x[censored]).sum(axis=1)
    np.testing.assert_allclose(short.objective(0)(points, np.zeros(5, dtype=int))[0], expected, rtol=0, atol=1e-6)


def test_a_density_with_a_step_keeps_all_its_rows():
    family = ssr.define_family("stepped_hazard", ["a"], lambda x, a: -a * x - a**2 * pt.maximum(x - 0.7, 0))
    laplace, short = views(np.random.default_rng(0).exponential(size=5000), family)
    assert short is laplace.view
