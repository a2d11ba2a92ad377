"""One battery for every family: its formulas and their derivatives, against mpmath and SciPy."""

import mpmath as mp
import numpy as np
import pytest
from hypothesis import assume, given, settings
from hypothesis import strategies as st
from scipy import special, stats

import ssr_pymc as ssr
from ssr_pymc.families.registry import BUILT_IN
from tests import truth

every_family = pytest.mark.parametrize("family", truth.DEFINITIONS)
FORMULAS = ("log_pdf", "log_cdf", "log_survival")


def at_log_odds(known, log_odds):
    return float(known.quantile_from_logs(special.log_expit(log_odds), special.log_expit(-log_odds)))


def test_every_family_has_its_definition_and_its_line_for_type_checkers():
    assert list(BUILT_IN) == sorted(truth.FAMILIES)
    assert {family.class_name for family in BUILT_IN.values()} <= set(ssr.__all__)


@every_family
@settings(max_examples=30, derandomize=True, deadline=None)
@given(data=st.data(), log_odds=st.one_of(st.floats(-6, 6), st.floats(-600, 600)))
def test_formulas_match_mpmath_far_into_both_tails(family, data, log_odds):
    parameters = data.draw(truth.members(family))
    known = ssr.Known(family, **parameters)
    start = truth.support_start(family, parameters)
    x = min(max(at_log_odds(known, log_odds), start * (1 + 1e-9) + 1e-300), 1e300)
    with mp.workdps(90):
        for name in FORMULAS:
            expected = float(truth.formula(family, name, x, parameters))
            assert getattr(known, name)(x) == pytest.approx(
                expected, rel=1e-9, abs=1e-10 if name == "log_pdf" else 1e-300
            )


@every_family
@settings(max_examples=30, derandomize=True, deadline=None)
@given(data=st.data(), log_odds=st.one_of(st.floats(-6, 6), st.floats(-600, 600)))
def test_quantile_inverts_the_true_cdf(family, data, log_odds):
    parameters = data.draw(truth.members(family))
    x = at_log_odds(ssr.Known(family, **parameters), log_odds)
    step = 1e-10 * abs(x) + (1e-12 if truth.support_start(family, parameters) == -np.inf else 1e-300)
    below, above = (min(x, 1e300) - step if x < 1e300 else 1e299), x + step
    with mp.workdps(60):
        failure, survival = truth.tails(family, below, parameters)
        assert failure <= mp.exp(log_odds) * survival
        if above < 1e300:
            failure, survival = truth.tails(family, above, parameters)
            assert failure >= mp.exp(log_odds) * survival


@every_family
@settings(max_examples=10, derandomize=True, deadline=None)
@given(data=st.data(), log_odds=st.floats(-6, 6), shift=st.floats(-2, 2))
def test_a_moved_family_is_the_true_one_scaled_or_shifted(family, data, log_odds, shift):
    """Most families do this by their `moves_with`, a parameter that is only claimed to have that effect."""
    parameters = data.draw(truth.members(family))
    known = ssr.Known(family, **parameters)
    x = at_log_odds(known, log_odds)
    start = truth.support_start(family, parameters)
    assume(np.isfinite(x) and 1e-200 < abs(x) < 1e200 and x - start > 1e-4 * (abs(x) + (not known.family.positive)))
    moved = x * np.exp(shift) if known.family.positive else x + shift
    with mp.workdps(40):
        for name in FORMULAS:
            stretch = shift if name == "log_pdf" and known.family.positive else 0
            expected = float(truth.formula(family, name, x, parameters)) - stretch
            assert getattr(known.moved(shift), name)(moved) == pytest.approx(expected, rel=1e-7, abs=1e-7)


@every_family
def test_limits_outside_the_support(family):
    known = ssr.Known(family, **truth.EXAMPLES[family])
    start = truth.support_start(family, truth.EXAMPLES[family])
    x = [-np.inf, start - 1, np.inf]
    assert known.log_cdf(x).tolist() == [-np.inf, -np.inf, 0]
    assert known.log_survival(x).tolist() == [0, 0, -np.inf]
    assert known.log_pdf(x).tolist() == [-np.inf] * 3
    assert known.quantile([0, 1]).tolist() == [start, np.inf]
    assert np.isnan(known.log_pdf(np.nan))
    assert not np.isnan([getattr(known, name)([1e-300, 1e300]) for name in FORMULAS]).any()


@pytest.mark.parametrize(
    ("family", "frozen"),
    [
        ("exponential", stats.expon(scale=1 / 0.6)),
        ("weibull", stats.weibull_min(3.2, scale=1.9)),
        ("lognormal", stats.lognorm(0.5, scale=np.exp(0.4))),
        ("normal", stats.norm(2.0, 0.3)),
        ("gumbel", stats.gumbel_r(2.0, 0.4)),
        ("gamma", stats.gamma(3.4, scale=1 / 1.7)),
        ("loglogistic", stats.fisk(4.1, scale=1.6)),
        ("burr12", stats.burr12(2.6, 1.7)),
        ("burr12_scaled", stats.burr12(3.0, 1.5, scale=2.1)),
        ("exponential_power", stats.exponpow(1.6, scale=2.2)),
        ("shifted_exponential", stats.expon(1.5, 0.8)),
        ("weibull3", stats.weibull_min(2.6, 0.7, 1.4)),
        ("frechet", stats.invweibull(3.7, scale=1.6)),
        ("gumbel_min", stats.gumbel_l(2.0, 0.3)),
        ("inverted(gamma)", stats.invgamma(3.4, scale=1.7)),
    ],
)
def test_parameters_mean_what_scipy_says(family, frozen):
    known, probs = ssr.Known(family, **truth.EXAMPLES[family]), np.linspace(0.01, 0.99, 9)
    np.testing.assert_allclose(known.quantile(probs), frozen.ppf(probs), rtol=1e-10)
    np.testing.assert_allclose(known.log_pdf(frozen.ppf(probs)), frozen.logpdf(frozen.ppf(probs)), rtol=1e-10)


@pytest.mark.parametrize("shape", [1e-3, 0.5, 40.0, 3000.0, 1e5])
def test_gamma_tails_at_any_shape(shape):
    known = ssr.Known("gamma", alpha=shape, beta=1)
    x = (shape + 1) * np.array([0.9, 0.999, 1.0001, 1.001, 1.01, 1.05])
    np.testing.assert_allclose(np.exp(known.log_survival(x)), special.gammaincc(shape, x), rtol=1e-8)
    np.testing.assert_allclose(np.exp(known.log_cdf(x)), special.gammainc(shape, x), rtol=1e-8)


@every_family
def test_likelihood_and_three_derivatives_match_mpmath(family):
    """Every kind of row, some of them very far into a tail, through the compiled code."""
    parameters = truth.EXAMPLES[family]
    known = ssr.Known(family, **parameters)
    low = -8 if known.family.threshold else -80
    x = [at_log_odds(known, level) for level in (low, low + 1, -1, 0, 1, 2, 200, 210)]
    narrow = (x[3], x[3] * (1 + 1e-9))
    sample = ssr.Sample([x[1], x[3]], right=[x[3], x[6]], left=[x[0]], interval=[x[0:2], x[2:5:2], x[6:8], narrow])
    problem = ssr.StressStrength(stress=1.0, strength=sample, family=family).problem
    direction = np.array([0.7, -0.4, 0.5][: problem.size])
    view = problem.about([link[None] for link in known.links])
    value, gradient, hessian, third = (part[0] for part in view.objective(3)(np.zeros((1, problem.size))))

    def along(t):
        moved = {
            own.name: parameters[own.name] * (1 + t * step) if own.logged else parameters[own.name] + t * step
            for own, step in zip(known.family.parameters, direction, strict=True)
        }
        total = 0
        for lower, upper in zip(sample.lower, sample.upper, strict=True):
            if lower == upper:
                total += truth.log_pdf(family, lower, moved)
            else:
                above = 0 if upper == np.inf else truth.tails(family, upper, moved)[1]
                total += mp.log(truth.tails(family, lower, moved)[1] - above)
        return total

    with mp.workdps(150):
        h = mp.mpf(10) ** -12
        f = {k: along(k * h) for k in range(-2, 3)}
        expected = [f[0], (f[1] - f[-1]) / (2 * h), (f[1] - 2 * f[0] + f[-1]) / h**2]
        expected.append((f[2] - 2 * f[1] + 2 * f[-1] - f[-2]) / (2 * h**3))
    ours = [value, gradient @ direction, hessian @ direction @ direction, third @ direction @ direction @ direction]
    np.testing.assert_allclose(ours, np.array(expected, dtype=float), rtol=1e-7)
    assert known.log_likelihood(sample) == pytest.approx(float(expected[0]), rel=1e-9)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"alpha": 1}, "needs a value for beta"),
        ({"alpha": 1, "beta": 2, "bta": 3}, "Did you mean 'beta'"),
        ({"alpha": -1, "beta": 2}, "must be positive, but is -1"),
        ({"alpha": [1, np.nan], "beta": 2}, "but is nan"),
        ({"alpha": [1, 2], "beta": [1, 2, 3]}, "don't broadcast"),
        ({"alpha": "3", "beta": 2}, "must hold numbers"),
    ],
)
def test_known_refuses_bad_parameters(arguments, message):
    with pytest.raises(ValueError, match=message):
        ssr.Known("weibull", **arguments)
