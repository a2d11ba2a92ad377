"""The compiled rule for R and its gradient, which studies use."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import special, stats

import ssr_pymc as ssr
from ssr_pymc.interference.compiled_rule import log_odds_with_gradient
from ssr_pymc.interference.reliability import log_odds


@settings(max_examples=20, derandomize=True, deadline=None)
@given(score=st.floats(-3, 6), ratio=st.floats(0.05, 20))
def test_against_two_normals(score, ratio):
    spread = np.hypot(1, ratio)
    sides = ssr.Known("normal", mu=[0.0], sigma=1), ssr.Known("normal", mu=[score * spread], sigma=ratio)
    [value], [gradient] = log_odds_with_gradient(*sides)
    assert value == pytest.approx(special.log_ndtr(score) - special.log_ndtr(-score), abs=1e-8)
    slope = stats.norm.pdf(score) / (special.ndtr(score) * special.ndtr(-score)) / spread
    expected = slope * np.array([-1, -score / spread, 1, -score * ratio**2 / spread])
    assert gradient == pytest.approx(expected, rel=1e-6, abs=1e-7)


def test_it_gives_the_right_value_or_none():
    rng = np.random.default_rng(1)
    stress = ssr.Known("gumbel", mu=rng.uniform(-2, 4, 300), beta=np.exp(rng.uniform(-4, 1, 300)))
    strength = ssr.Known("weibull", alpha=np.exp(rng.uniform(-1, 4, 300)), beta=np.exp(rng.uniform(-1, 3, 300)))
    values, _ = log_odds_with_gradient(stress, strength)
    settled = ~np.isnan(values)
    assert 50 < settled.sum() < 290
    assert values[settled] == pytest.approx(log_odds([stress], strength)[settled], abs=1e-7)


@pytest.mark.parametrize("strength", [{"alpha": 1, "beta": 1}, {"alpha": 0.4, "beta": 6}, {"alpha": 9, "beta": 15}])
def test_a_study_gives_each_samples_own_interval(strength):
    truth = {
        "stress": ssr.Known("exponential_power", alpha=1, beta=2),
        "strength": ssr.Known("exponential_power", **strength),
    }
    study = ssr.Study(**truth, stress_scheme=ssr.schemes.TypeII(20, 12), strength_scheme=15)
    for number, row in enumerate(study.run(6, 1, progressbar=False).details.itertuples()):
        fit = ssr.StressStrength(**study.samples(number, 1), family="exponential_power").mle()
        assert row.estimate == pytest.approx(fit.reliability, rel=1e-8)
        assert (row.lower, row.upper) == pytest.approx(fit.interval(), abs=1e-5)
