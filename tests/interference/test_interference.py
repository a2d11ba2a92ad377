"""R and 1 - R for known distributions."""

import mpmath as mp
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import optimize, special, stats

import ssr_pymc as ssr
from ssr_pymc.interference.quadrature import integrate
from tests import reference, truth


def known(entry):
    return ssr.Known(entry["family"], **entry["parameters"])


@pytest.mark.parametrize("case", reference.read("failure_probabilities"))
def test_reference_failure_probabilities(case):
    stress, strength, expected = known(case["stress"]), known(case["strength"]), case["failure_probability"]
    assert ssr.failure_probability(stress=stress, strength=strength) == pytest.approx(expected, rel=1e-6, abs=0)
    assert ssr.reliability(stress=strength, strength=stress) == pytest.approx(expected, rel=1e-6, abs=0)
    assert integrate([stress], strength, 1)[1, 0] == pytest.approx(expected, rel=1e-6, abs=0)


def in_unit(family, parameters, log_factor):
    """The parameters of the same distribution, moved up by `log_factor` on its own scale."""
    factor, moved = np.exp(log_factor), dict(parameters)
    powers = {"mo_exponential": -1, "gep": -1, "mo_rayleigh": -2, "mo_weibull": -moved.get("eta", 0)}
    if family in powers:
        moved["theta"] *= factor ** powers[family]
    elif family == "lognormal":
        moved["mu"] += log_factor
    elif family in ("gamma", "exponential", "burr12"):
        moved[{"gamma": "beta", "exponential": "lam", "burr12": "p"}[family]] /= factor
    else:
        for name in {"mo_pareto": ["eta"], "exponential_power": ["alpha"]}.get(
            family, moved.keys() - {"alpha", "p", "b"}
        ):
            moved[name] *= factor
    return moved


def by_mpmath(stress, strength):
    """∫ S_stress dF_strength, by Gauss-Legendre between close quantiles of both. Ours only place the panels."""
    levels = np.r_[-np.inf, np.arange(-110, -10, 4.0), np.arange(-10, 10, 1.5), np.arange(10, 110, 4.0)]
    x = [
        known(side).quantile_from_logs(special.log_expit(levels), special.log_expit(-levels))
        for side in (stress, strength)
    ]
    edges = np.unique(np.clip(np.concatenate(x), x[1][np.isfinite(x[1])].min(), 1e300))
    edges = edges[np.r_[True, np.diff(edges) > 1e-13 * np.abs(edges[1:])]]

    def tails(side, x):
        return truth.tails(side["family"], x, side["parameters"])

    def panel(low, high, depth=0):
        logs = low > 0 and high > 1.5 * low
        ends = (mp.log(low), mp.log(high)) if logs else (low, high)

        def rule(count):
            total = 0
            for node, weight in zip(*np.polynomial.legendre.leggauss(count), strict=True):
                at = ends[0] + (ends[1] - ends[0]) * (1 + mp.mpf(node)) / 2
                x = mp.exp(at) if logs else at
                density = mp.exp(truth.log_pdf(strength["family"], x, strength["parameters"]))
                total += weight * density * tails(stress, x)[1] * (x if logs else 1)
            return total * (ends[1] - ends[0]) / 2

        fine, middle = rule(9), mp.sqrt(low * high) if logs else (low + high) / 2
        if abs(fine - rule(6)) < 1e-8 * least or depth > 40:
            return fine
        return panel(low, middle, depth + 1) + panel(middle, high, depth + 1)

    with mp.workdps(45):
        masses, exceed = np.diff([tails(strength, x)[0] for x in edges]), np.array([tails(stress, x)[1] for x in edges])
        least = sum(masses * exceed[1:])
        parts = zip(edges, edges[1:], masses * exceed[:-1], masses * exceed[1:], strict=False)
        return float(
            sum(low if most - low < 1e-10 * least else panel(mp.mpf(a), mp.mpf(b)) for a, b, most, low in parts)
        )


@pytest.mark.parametrize("family", truth.FAMILIES)
@settings(max_examples=3, derandomize=True, deadline=None)
@given(seed=st.integers(0, 10**6))
def test_random_pairs_match_mpmath_down_to_1e_25(family, seed):
    rng = np.random.default_rng([seed, truth.FAMILIES.index(family)])
    stress, strength = (
        {
            "family": name,
            "parameters": {key: value * np.exp(rng.uniform(-1, 1)) for key, value in truth.EXAMPLES[name].items()},
        }
        for name in (str(rng.choice(truth.FAMILIES)), family)
    )

    def moved(log_factor):
        return {**strength, "parameters": in_unit(family, strength["parameters"], log_factor)}

    def ours(log_factor):
        return ssr.failure_probability(stress=known(stress), strength=known(moved(log_factor)))

    target = 10 ** -rng.uniform(0, 25)
    shift = (
        0
        if ours(0) < target
        else 20
        if ours(20) > target
        else optimize.bisect(lambda s: ours(s) - target, 0, 20, xtol=0.01)
    )
    assert ours(shift) == pytest.approx(by_mpmath(stress, moved(shift)), rel=1e-6, abs=0)


@pytest.mark.parametrize("family", ["mo_exponential", "mo_rayleigh", "mo_weibull", "mo_pareto"])
@pytest.mark.parametrize(("alpha", "stress_theta", "strength_theta"), [(0.6, 2.0, 1.0), (1.5, 0.3, 4.0)])
def test_marshall_olkin_r_is_mokhlis_series_whatever_psi(family, alpha, stress_theta, strength_theta):
    i, j = np.ogrid[:120, :120]
    share = stress_theta / (stress_theta + strength_theta)
    series = alpha**2 * share * np.sum((i + 1) * (1 - alpha) ** (i + j) / (1 + i * share + j * (1 - share)))
    stress, strength = (
        ssr.Known(family, **{**truth.EXAMPLES[family], "alpha": alpha, "theta": theta})
        for theta in (stress_theta, strength_theta)
    )
    assert ssr.reliability(stress=stress, strength=strength) == pytest.approx(series, rel=1e-9)


@pytest.mark.parametrize(
    "family", [name for name in truth.FAMILIES if ssr.Known(name, **truth.EXAMPLES[name]).family.closed_form]
)
@settings(max_examples=10, derandomize=True, deadline=None)
@given(data=st.data())
def test_closed_forms_agree_with_the_quadrature(family, data):
    stress, own = ssr.Known(family, **data.draw(truth.members(family, 1))), data.draw(truth.members(family, 1))
    strength = ssr.Known(
        family, **{**own, **{name: stress.parameters[name] for name in stress.family.closed_form.equal}}
    )
    ours = [function(stress=stress, strength=strength) for function in (ssr.reliability, ssr.failure_probability)]
    np.testing.assert_allclose(ours, integrate([stress], strength, 1)[:, 0], rtol=1e-7)


def test_several_stresses():
    stresses = [ssr.Known("exponential", lam=lam) for lam in (2.0, 3.0)]
    expected = 1 - 1 / 3 - 1 / 4 + 1 / 6
    assert ssr.reliability(stress=stresses, strength=ssr.Known("exponential", lam=1)) == pytest.approx(expected)
    geps = [ssr.Known("gep", alpha=alpha, lam=1, theta=2) for alpha in (1, 2, 3, 4)]
    assert ssr.reliability(stress=geps[:3], strength=geps[3]) == pytest.approx(0.4)
    assert integrate(geps[:3], geps[3], 1)[0, 0] == pytest.approx(0.4)


def test_numbers_and_scipy_distributions():
    strength = ssr.Known("normal", mu=250, sigma=10)
    assert ssr.failure_probability(stress=150, strength=strength) == pytest.approx(stats.norm.sf(10), rel=1e-9, abs=0)
    expected = stats.norm.sf(150 / np.hypot(10, 10))
    assert ssr.failure_probability(stress=stats.norm(100, 10), strength=strength) == pytest.approx(
        expected, rel=1e-6, abs=0
    )
    assert ssr.reliability(stress=strength, strength=stats.norm(100, 10)) == pytest.approx(expected, rel=1e-6, abs=0)
    assert ssr.reliability(stress=stats.uniform(1, 1), strength=ssr.Known("exponential", lam=1)) == pytest.approx(
        np.exp(-1) - np.exp(-2), rel=1e-8
    )
    with pytest.raises(ValueError, match="frozen continuous"):
        ssr.reliability(stress=stats.poisson(3), strength=strength)


def test_a_needle_of_a_stress_acts_as_one_number():
    needle, strength = ssr.Known("normal", mu=100, sigma=1e-4), ssr.Known("weibull", alpha=8, beta=1000)
    assert ssr.failure_probability(stress=needle, strength=strength) == pytest.approx(1e-8, rel=1e-6, abs=0)


def test_parameters_broadcast():
    stress, strength = ssr.Known("gumbel", mu=[[1.0], [2.0]], beta=0.3), ssr.Known("weibull", alpha=4, beta=[2, 3, 40])
    table = ssr.failure_probability(stress=stress, strength=strength)
    one = ssr.failure_probability(
        stress=ssr.Known("gumbel", mu=2, beta=0.3), strength=ssr.Known("weibull", alpha=4, beta=40)
    )
    assert table.shape == (2, 3)
    assert table[1, 2] == pytest.approx(one, rel=1e-12)
