"""Formulas that hold more than scalar arithmetic."""

import mpmath
import numpy as np
import pymc as pm
import pytensor
import pytensor.tensor as pt
import pytest
from scipy import stats

import ssr_pymc as ssr
from ssr_pymc.symbolic.arrays import array_function
from ssr_pymc.symbolic.derivatives import partial_derivatives
from ssr_pymc.symbolic.lowering import lower
from ssr_pymc.symbolic.program import Program

GRID = np.linspace(0, 1, 100)
#: Each formula in PyTensor and in mpmath, and whether it can be restated without PyTensor's help.
FORMULAS = {
    "logaddexp": (
        lambda a, b: pt.logaddexp(a, a * b),
        lambda a, b: mpmath.log(mpmath.exp(a) + mpmath.exp(a * b)),
        True,
    ),
    "logsumexp": (
        lambda a, b: pt.logsumexp(pt.stack([a, b, 0.0])),
        lambda a, b: mpmath.log(mpmath.exp(a) + mpmath.exp(b) + 1),
        True,
    ),
    "max": (lambda a, b: pt.max(pt.stack([a**3, b**3, a * b])), lambda a, b: b**3, True),
    "min": (lambda a, b: pt.min(pt.stack([a**3, b**3])), lambda a, b: a**3, True),
    "mean and prod": (lambda a, b: pt.mean([a, b]) * pt.prod([a, b]), lambda a, b: (a + b) / 2 * a * b, True),
    "dot": (lambda a, b: pt.dot(pt.stack([a, b]) ** 3, np.array([2.0, 3.0])), lambda a, b: 2 * a**3 + 3 * b**3, True),
    "join and index": (
        lambda a, b: pt.concatenate([pt.stack([a, b]), a ** np.arange(3.0)])[1::3].prod(),
        lambda a, b: b * a**2,
        True,
    ),
    "softmax": (
        lambda a, b: pt.special.softmax(pt.stack([a, b]), axis=0)[0],
        lambda a, b: 1 / (1 + mpmath.exp(b - a)),
        False,
    ),
    "cumsum": (lambda a, b: pt.cumsum(pt.stack([a, b]))[1] ** 3, lambda a, b: (a + b) ** 3, False),
    "sort": (lambda a, b: pt.sort(pt.stack([b, a]))[0] ** 3 * b, lambda a, b: a**3 * b, False),
    "long": (
        lambda a, b: pt.exp(a * b * GRID).sum(),
        lambda a, b: sum(mpmath.exp(a * b * step) for step in GRID),
        False,
    ),
}


@pytest.fixture
def compilations(monkeypatch):
    calls, function = [], pytensor.function
    monkeypatch.setattr(pytensor, "function", lambda *given, **options: calls.append(1) or function(*given, **options))
    return calls


def derivatives(formula, order, a, b):
    inputs = [pt.dscalar("a"), pt.dscalar("b")]
    output, *variables = lower([formula(*inputs), *inputs])
    return Program(partial_derivatives(output, variables, order))({"a": np.float64(a), "b": np.float64(b)})


@pytest.mark.parametrize("name", FORMULAS)
def test_an_operation_is_differentiated_and_never_compiled_twice(name, compilations):
    formula, exact, is_restated = FORMULAS[name]
    orders = [(0, 0), (1, 0), (0, 1), (2, 0), (1, 1), (0, 2)]
    expected = [float(mpmath.diff(exact, (0.7, 1.3), order)) for order in orders]
    np.testing.assert_allclose(derivatives(formula, 2, 0.7, 1.3), expected, 1e-12, 1e-12)
    first = len(compilations)
    derivatives(formula, 2, 0.7, 1.3)
    assert len(compilations) == first and not (is_restated and first)


@pytest.mark.parametrize("formula", [pt.logaddexp, lambda a, b: pt.logsumexp(pt.stack([a, b]))])
def test_a_log_of_a_sum_of_exponentials_is_right_in_the_tails_and_at_a_tie(formula):
    a = np.array([0, 2000, -2000, -np.inf, -np.inf, np.inf, np.nan, 1])
    b = np.array([-100, 2001, -2000, 3, -np.inf, np.inf, 1, np.nan])
    with np.errstate(invalid="ignore"):
        np.testing.assert_allclose(array_function(formula, 2)(a, b), np.logaddexp(a, b), 1e-15)
    np.testing.assert_allclose(derivatives(formula, 2, 5.0, 5.0)[1:], [0.5, 0.5, 0.25, -0.25, 0.25])


def test_a_mixtures_density_needs_no_compiling(compilations):
    mixture = pm.Mixture.dist([0.3, 0.7], [pm.Gamma.dist(2, 1), pm.LogNormal.dist(1, 0.5)])
    x = np.array([0.1, 2.0, 900.0])
    parts = np.log(0.3) + stats.gamma(2).logpdf(x), np.log(0.7) + stats.lognorm(0.5, scale=np.e).logpdf(x)
    np.testing.assert_allclose(array_function(lambda value: pm.logp(mixture, value), 1)(x), np.logaddexp(*parts), 1e-7)
    assert not compilations


def test_a_family_stated_with_logaddexp_fits_as_the_built_in_one(compilations):
    family = ssr.define_family("by_logaddexp", ["k", "s"], lambda x, k, s: -pt.logaddexp(0, k * pt.log(x / s)))
    rng = np.random.default_rng(0)
    samples = {"stress": stats.fisk(4).rvs(30, rng), "strength": stats.fisk(5, scale=2).rvs(30, rng)}
    own, built_in = (ssr.StressStrength(**samples, family=one).mle().reliability for one in (family, "loglogistic"))
    assert own == pytest.approx(built_in, rel=1e-7) and not compilations
