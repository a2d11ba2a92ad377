"""Our own special functions, as machine code and by NumPy, against mpmath and SciPy."""

import math

import mpmath
import numpy as np
import pytensor.tensor as pt
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import special

from ssr_pymc.symbolic import kernel
from ssr_pymc.symbolic.gamma_remainder import log_remainder
from ssr_pymc.symbolic.incomplete_gamma import log_upper
from ssr_pymc.symbolic.lowering import lower
from ssr_pymc.symbolic.row_sum import Block, RowSum
from ssr_pymc.symbolic.special_functions import gamma_inverse, polygamma


def cumulants(a, x, lower):
    """The remainder's log and three derivatives in the shape, from mpmath's hypergeometric functions."""

    def log_value(shape):
        if lower:
            return mpmath.log(mpmath.hyp1f1(1, shape + 1, x, maxterms=10**6) / shape)
        return mpmath.log(mpmath.gammainc(shape, x)) + x - shape * mpmath.log(x)

    with mpmath.workdps(90):
        x, step = mpmath.mpf(x), mpmath.mpf(a) / 10**12
        far_below, below, above, far_above = (log_value(a + k * step) for k in (-1.5, -0.5, 0.5, 1.5))
        return [
            float((below + above) / 2),
            float((above - below) / step),
            float((far_above - above - below + far_below) / (2 * step**2)),
            float((far_above - 3 * above + 3 * below - far_below) / step**3),
        ]


@pytest.mark.parametrize("a", [1e-4, 0.3, 1.0, 2.5, 7.01, 12.0, 60.0, 900.0])
def test_the_gamma_remainder_and_its_derivatives(a, monkeypatch):
    x = np.array([1e-200, 0.01, 1.01, 2, 7.99, 8.01, a / 2, a, a + 0.99, a + 1.01, a + 1 + 3 * a**0.5, 3 * a + 9, 1e5])
    lower = x < a + 1
    expected = np.array([cumulants(a, *pair) for pair in zip(x, lower, strict=True)]).T
    for order, tolerance in enumerate([1e-13, 1e-12, 1e-11, 1e-10]):
        np.testing.assert_allclose(
            log_remainder(order)(a, np.log(x), lower), expected[order], tolerance, tolerance * (order == 0)
        )
    monkeypatch.setattr(kernel, "why_no_machine_code", lambda: "a test says so")
    np.testing.assert_allclose(log_remainder.__wrapped__(2)(a, np.log(x), lower), expected[2], 1e-11)


def test_the_gamma_remainder_at_extremes():
    a = np.array([1e10, 1.0, 2.0, 0.0, -1.0, np.nan, 2.0])
    log_x = np.array([math.log(1e10), 709.0, -np.inf, 0.0, 0.0, 0.0, np.nan])
    at_the_mean = math.log(math.sqrt(math.pi / 2e10) + 1 / 3e10)
    expected = [at_the_mean, -709.0, -math.log(2), np.nan, np.nan, np.nan, np.nan]
    np.testing.assert_allclose(log_remainder(0)(a, log_x, log_x < np.log(abs(a) + 1)), expected, 1e-9)


@pytest.mark.parametrize("order", [1, 2, 3])
def test_polygamma(order):
    x = np.r_[np.geomspace(1e-8, 1e12, 200), -0.3, -4.6]
    np.testing.assert_allclose(polygamma(order).kernel()(x), special.polygamma(order, x), 1e-14)


@settings(derandomize=True, max_examples=15, deadline=None)
@given(st.floats(-7, 16), st.floats(0, 1), st.sampled_from([special.gammaincinv, special.gammainccinv]))
def test_a_table_of_gamma_quantiles_is_scipys(centre, spread, inverse):
    shapes = np.exp(centre + spread * np.linspace(-1, 1, 150))[:, None]
    levels = np.r_[0, np.geomspace(1e-40, 0.5, 20), 1, np.nan][None]
    with np.errstate(all="ignore"):
        found, expected = np.log(gamma_inverse(inverse, shapes, levels)), np.log(inverse(shapes, levels))
    np.testing.assert_allclose(found, expected, 1e-12, 1e-12)


def test_a_table_of_gamma_quantiles_needs_few_of_scipys():
    computed = []

    def inverse(*arguments):
        computed.append(np.broadcast(*arguments).size)
        return special.gammaincinv(*arguments)

    gamma_inverse(inverse, np.linspace(5, 10, 1000)[:, None], np.geomspace(1e-30, 0.5, 30)[None])
    assert sum(computed) < 3000


def test_a_gamma_tails_derivatives_in_machine_code():
    shape, log_x = pt.dscalar("shape"), pt.dscalar("log_x")
    term, variable, column = lower([log_upper(shape, log_x), shape, log_x])
    x = np.array([0.5, 3.0, 9.0, 11.0, 40.0])
    bound = RowSum([variable], lower([0.0])[0], [Block(term, [column])], 3).bind(1, {}, [{"log_x": np.log(x)[None]}])
    with mpmath.workdps(30):
        exact = mpmath.diffs(lambda a: sum(mpmath.log(mpmath.gammainc(a, one, regularized=True)) for one in x), 9.5, 3)
        expected = list(map(float, exact))
    np.testing.assert_allclose([part.item() for part in bound(np.array([[9.5]]))], expected, 1e-11)
