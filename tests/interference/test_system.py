"""R for systems, against the reference, simulation and mpmath."""

import pickle

import mpmath as mp
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import optimize, special, stats

import ssr_pymc as ssr
from ssr_pymc.interference.reliability import log_odds
from tests import reference

LOAD, PART = ssr.Known("gumbel", mu=250, beta=12), ssr.Known("weibull", alpha=12, beta=500)
NORMAL = ssr.Known("normal", mu=280, sigma=20)


def known(entry):
    return list(map(known, entry)) if isinstance(entry, list) else ssr.Known(entry["family"], **entry["parameters"])


def fails(stress, strength, **system):
    return ssr.failure_probability(stress=stress, strength=strength, system=ssr.System(**system))


def holds(stress, strength, **system):
    return ssr.reliability(stress=stress, strength=strength, system=ssr.System(**system))


def close(expected):
    return pytest.approx(expected, rel=1e-6, abs=0)


@pytest.mark.parametrize("case", reference.read("systems"), ids=lambda case: str(case["system"]))
def test_reference_systems(case):
    assert fails(known(case["stress"]), known(case["strength"]), **case["system"]) == close(case["failure_probability"])


def truncated_draws(law, rng, size, low=-np.inf, high=np.inf):
    if isinstance(law, float):
        return np.full(size, law)
    return law.ppf(rng.uniform(law.cdf(low), law.cdf(high), size))


def simulate(stresses, strength, system, rng, size=40_000):
    limit, proof = system.stress_limit or np.inf, system.proof_load or -np.inf
    units = truncated_draws(strength, rng, (size, system.components), low=proof)
    counts = np.full(size, system.loads) if system.mean_loads is None else rng.poisson(system.mean_loads, size)
    greatest = []
    for stress in stresses:
        loads = truncated_draws(stress, rng, (size, counts.max()), high=limit)
        is_met = (np.arange(counts.max()) < counts[:, None]) | isinstance(stress, float)
        greatest.append(np.where(is_met, loads, -np.inf).max(axis=1, keepdims=True))
    survive = (greatest[0] < units) & (units < greatest[1]) if system.between else np.max(greatest, axis=0) < units
    return np.mean(survive.sum(axis=1) < system.required)


#: Each distribution of ours beside the same one of SciPy's.
TWINS = {
    "gumbel": (ssr.Known("gumbel", mu=8, beta=1.5), stats.gumbel_r(8, 1.5)),
    "threshold": (ssr.Known("shifted_exponential", mu=8, scale=3), stats.expon(8, 3)),
    "gamma": (ssr.Known("gamma", alpha=9, beta=1), stats.gamma(9)),
    "weibull": (ssr.Known("weibull", alpha=4, beta=13), stats.weibull_min(4, scale=13)),
    "normal": (ssr.Known("normal", mu=13, sigma=4), stats.norm(13, 4)),
    "scipy": (stats.uniform(6, 9),) * 2,
    "fixed": (9.5, 9.5),
}


@pytest.mark.parametrize(
    ("stresses", "strength"),
    [
        (["gumbel"], "weibull"),
        (["threshold"], "normal"),
        (["gumbel"], "threshold"),
        (["scipy"], "weibull"),
        (["gumbel"], "scipy"),
        (["fixed"], "weibull"),
        (["gumbel", "threshold"], "fixed"),
        (["fixed", "normal"], "weibull"),
        (["gamma", "fixed"], "normal"),
        (["gumbel", "threshold"], "weibull"),
    ],
)
def test_systems_match_direct_simulation(stresses, strength):
    rng, ours = np.random.default_rng(1), ([TWINS[name][0] for name in stresses], TWINS[strength][0])
    systems = [
        {"components": 5, "required": 3},
        {"components": 3, "loads": 4},
        {"mean_loads": 0.7},
        {"proof_load": 8.5, "stress_limit": 12},
        {"components": 4, "required": 2, "mean_loads": 2, "proof_load": 7, "stress_limit": 13},
        *[{"between": True}, {"between": True, "proof_load": 8.5, "stress_limit": 14}] * (len(stresses) == 2),
    ]
    for system in systems:
        share = simulate([TWINS[name][1] for name in stresses], TWINS[strength][1], ssr.System(**system), rng)
        exact = fails(*ours, **system)
        assert abs(share - exact) <= 4.5 * np.sqrt(exact * (1 - exact) / 40_000), system


def by_mpmath(system, beta):
    """(R, 1 - R) for LOAD against a Weibull of shape 12, over x, with the density of the order statistic."""
    system = ssr.System(**system)
    a, b, proof, limit = system.spares + 1, system.required, system.proof_load or 0, system.stress_limit or np.inf
    log_norm = mp.loggamma(a + b) - mp.loggamma(a) - mp.loggamma(b)

    def parts(x):
        hazard = (x / beta) ** 12 - (mp.mpf(proof) / beta) ** 12
        density = mp.exp(log_norm - b * hazard) * (-mp.expm1(-hazard)) ** (a - 1) * 12 * x**11 / mp.mpf(beta) ** 12
        log_g = mp.exp((250 - mp.mpf(limit)) / 12) - mp.exp((250 - min(x, mp.mpf(limit))) / 12)
        log_g = max(system.mean_loads * mp.expm1(log_g) if system.mean_loads else system.loads * log_g, -1e4)
        return density * np.array([mp.exp(log_g), -mp.expm1(log_g)])

    near = np.r_[0, np.geomspace(1e-6, 4, 16)]
    steps = np.r_[proof + near, np.arange(proof, max(proof, 1.5 * beta) + 20, 4), min(limit, 900) - near]
    edges, (nodes, weights) = np.unique(steps[steps >= proof]), np.polynomial.legendre.leggauss(10)
    points = zip(
        (edges[:-1, None] + np.diff(edges)[:, None] * (1 + nodes) / 2).ravel(),
        (np.diff(edges)[:, None] * weights / 2).ravel(),
        strict=True,
    )
    return sum(weight * parts(mp.mpf(x)) for x, weight in points).astype(float)


@pytest.mark.parametrize(
    ("system", "beta"),
    [
        ({"loads": 10**9}, 1000),
        ({"loads": 10**9}, 380),
        ({"mean_loads": 1e9, "components": 1000}, 1200),
        ({"mean_loads": 1e-9}, 500),
        ({"components": 1000, "required": 500}, 800),
        ({"components": 1000, "required": 998}, 1000),
        ({"components": 1000, "required": 1}, 500),
        ({"components": 1000, "required": 900}, 270),
        ({"components": 6, "required": 2, "proof_load": 5}, 600),
        ({"proof_load": 800}, 500),
        ({"proof_load": 950, "components": 3, "required": 2}, 500),
        ({"stress_limit": 200, "loads": 100}, 500),
        ({"stress_limit": 330, "proof_load": 329}, 500),
    ],
    ids=str,
)
def test_extreme_systems_match_mpmath(system, beta):
    strength = ssr.Known("weibull", alpha=12, beta=beta)
    with mp.workdps(25):
        assert [holds(LOAD, strength, **system), fails(LOAD, strength, **system)] == close(by_mpmath(system, beta))


@pytest.mark.parametrize("sds", [-30, 0, 10, 20, 30, 60])
def test_a_proof_load_far_in_a_normal_tail(sds):
    # An exponential stress against a normal tail has a closed form.
    stress, proof = ssr.Known("exponential", lam=0.2), 100 + sds
    log_expected = -0.2 * 100 + 0.02 + special.log_ndtr(-sds - 0.2) - special.log_ndtr(-sds)
    assert fails(stress, ssr.Known("normal", mu=100, sigma=1), proof_load=proof) == close(np.exp(log_expected))


def test_what_cannot_be_computed_is_said():
    with pytest.warns(ssr.ReliabilityWarning, match="proof_load"):
        assert np.isnan(fails([LOAD, NORMAL], stats.norm(100, 1), proof_load=300))


@settings(max_examples=25, derandomize=True, deadline=None)
@given(st.integers(1, 1000), st.floats(0, 1), st.floats(-12, 6))
def test_exponential_components_have_a_product_form(components, share, log_ratio):
    required, ratio = max(round(share * components), 1), np.exp(log_ratio)
    log_q = -np.sum(np.log1p(1 / (ratio * np.arange(required, components + 1))))
    sides = ssr.Known("exponential", lam=1), ssr.Known("exponential", lam=ratio)
    assert holds(*sides, components=components, required=required) == close(-np.expm1(log_q))
    assert fails(*sides, components=components, required=required) == pytest.approx(np.exp(log_q), 1e-6, 1e-270)


@pytest.mark.parametrize(("components", "required"), [(2, 1), (1000, 999), (1000, 400), (10**6, 10**6 - 500)])
def test_a_fixed_load_gives_a_binomial_tail(components, required):
    loads = np.linspace(200, 520, 33)
    chance = stats.weibull_min(12, scale=500).cdf(loads)
    expected = stats.binom.sf(components - required, components, chance)
    ours = fails(loads, PART, components=components, required=required, loads=50)
    np.testing.assert_allclose(ours, expected, rtol=1e-6, atol=1e-270)


@pytest.mark.parametrize("tau", [-0.95, -0.3, 0, 0.5, 0.95])
@pytest.mark.parametrize("mu", [250, 300, 500])
def test_normals_under_a_gaussian_copula_are_bivariate_normal(tau, mu):
    sd = np.sqrt(20**2 + 45**2 - 2 * np.sin(np.pi * tau / 2) * 20 * 45)
    strength = ssr.Known("normal", mu=mu, sigma=45)
    assert fails(NORMAL, strength, copula="gaussian", tau=tau) == close(stats.norm.sf((mu - 280) / sd))


def frank_parameter(tau):
    def own_tau(theta):
        return float(1 - 4 / theta * (1 - mp.quad(lambda t: t / mp.expm1(t), [0, theta]) / theta))

    return optimize.brentq(lambda theta: own_tau(theta) - tau, tau, 60 * tau)


@pytest.mark.parametrize(("copula", "tau"), [("clayton", 0.6), ("gumbel", 0.6), ("frank", 0.6), ("frank", -1e-4)])
def test_archimedean_copulas_match_the_derivative_of_their_definition(copula, tau):
    with mp.workdps(60):
        t = mp.mpf({"clayton": 3, "gumbel": 2.5}.get(copula) or frank_parameter(tau))
        joint = {
            "clayton": lambda u, v: (u**-t + v**-t - 1) ** (-1 / t),
            "gumbel": lambda u, v: mp.exp(-(((-mp.log(u)) ** t + (-mp.log(v)) ** t) ** (1 / t))),
            "frank": lambda u, v: -mp.log1p(mp.expm1(-t * u) * mp.expm1(-t * v) / mp.expm1(-t)) / t,
        }[copula]
        total = 0
        for z in np.arange(-60, 25, 0.2):
            v = 1 / (1 + mp.exp(-z))
            u, step = 1 - (1 - v) ** 10**6, v * mp.mpf(10) ** -25
            total += 0.2 * v * (1 - v) * (1 - (joint(u, v + step) - joint(u, v)) / step)
    sides = ssr.Known("exponential", lam=10**6), ssr.Known("exponential", lam=1)
    assert fails(*sides, copula=copula, tau=tau) == close(float(total))


def test_many_loads_against_a_limit_act_as_a_fixed_load():
    assert fails(LOAD, PART, loads=10**9, stress_limit=260) == close(fails(260, PART))


@pytest.mark.parametrize("upper", [290, 420, 560, 900])
def test_between_two_normal_stresses_matches_a_sum_over_the_strength(upper):
    def inside(y):
        return stats.norm.pdf(y, 400, 30) * stats.norm.cdf(y, 280, 20) * stats.norm.sf(y, upper, 10)

    def outside(y):
        return stats.norm.pdf(y, 400, 30) * (
            stats.norm.sf(y, 280, 20) + stats.norm.cdf(y, 280, 20) * stats.norm.cdf(y, upper, 10)
        )

    sides = [NORMAL, ssr.Known("normal", mu=upper, sigma=10)], ssr.Known("normal", mu=400, sigma=30)
    expected = [part(np.arange(1000.0)).sum() for part in (inside, outside)]
    assert [holds(*sides, between=True), fails(*sides, between=True)] == close(expected)


def test_certain_outcomes():
    assert fails(LOAD, PART, proof_load=400, stress_limit=330) == 0
    assert fails(300, PART, proof_load=350, components=3, required=2) == 0
    assert holds([400, 300], PART, between=True) == 0


@pytest.mark.parametrize(
    "system",
    [{"components": 4, "required": 3, "loads": 500, "proof_load": 350}, {"mean_loads": 3, "stress_limit": 330}],
    ids=str,
)
def test_draws_agree_with_single_values(system):
    mu, alpha = np.array([[200.0], [310.0]]), np.array([2.0, 12, 80, np.nan])
    stress = ssr.Known("gumbel", mu=mu, beta=12)
    strength = ssr.Known.from_links(PART.family, [np.log(alpha), np.log(500)])
    table = special.expit(-log_odds([stress], strength, ssr.System(**system)))
    assert np.isnan(table[:, 3]).all()
    for row, column in np.ndindex(2, 3):
        assert table[row, column] == pytest.approx(fails(stress[row, 0], strength[column], **system), rel=1e-12, abs=0)


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"components": 0}, "at least 1"),
        ({"components": 2.5}, "whole number"),
        ({"components": None}, "whole number"),
        ({"loads": True}, "whole number"),
        ({"loads": 10**30}, "at most"),
        ({"required": 2}, "`components` is 1"),
        ({"mean_loads": 0}, "positive"),
        ({"loads": 2, "mean_loads": 2}, "`loads` can't be combined with `mean_loads`"),
        ({"proof_load": float("nan")}, "finite"),
        ({"between": "yes"}, "true or false"),
        ({"between": True, "loads": 2}, "`between` can't be combined with `loads`"),
        ({"between": True, "copula": "frank", "tau": 0.1}, "`between` can't be combined with `copula`"),
        ({"copula": "frank", "tau": 0.1, "components": 2}, "`copula` can't be combined with `components`"),
        ({"copula": "gausian", "tau": 0.1}, "Did you mean 'gaussian'"),
        ({"copula": "frank"}, "needs `tau`"),
        ({"tau": 0.2}, "no `copula`"),
        ({"copula": "frank", "tau": 1}, "strictly between"),
        ({"copula": "gumbel", "tau": -0.2}, "gaussian or frank"),
        ({"load": 2}, "Did you mean 'loads'"),
    ],
)
def test_bad_systems_are_refused(options, words):
    with pytest.raises(ValueError, match=words):
        ssr.System.from_dict(options)


@pytest.mark.parametrize(
    ("stress", "strength", "system", "words"),
    [
        (LOAD, PART, {"between": True}, "two stresses"),
        ([LOAD, NORMAL], PART, {"copula": "frank", "tau": 0.1}, "one stress"),
        (400, PART, {"stress_limit": 330}, "never that low"),
        (LOAD, stats.uniform(300, 50), {"proof_load": 400}, "no unit"),
    ],
)
def test_sides_that_cannot_make_the_system_are_refused(stress, strength, system, words):
    with pytest.raises(ValueError, match=words):
        fails(stress, strength, **system)


def test_a_system_is_a_value():
    system = ssr.System(components=np.int64(4), required=4, loads=1e6, proof_load=0)
    assert system.to_dict() == {"components": 4, "loads": 10**6, "proof_load": 0}
    assert {system, pickle.loads(pickle.dumps(system)), ssr.System.from_dict(system.to_dict())} == {system}
    assert ssr.System(required=1).is_plain
    assert not system.is_plain
    assert "Each of 4 components" in str(system)
