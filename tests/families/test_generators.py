"""Inverted and exponentiated families, beyond the battery."""

import numpy as np
import pytensor.tensor as pt
import pytest
from scipy import special, stats

import ssr_pymc as ssr
from ssr_pymc.families import registry
from ssr_pymc.interference.quadrature import integrate
from ssr_pymc.io.saved_families import family_record

LEVELS = np.linspace(0.01, 0.99, 60)


def test_a_name_and_a_call_give_one_family():
    family = ssr.inverted(ssr.exponentiated(ssr.Weibull)).family
    assert registry.get_family("Inverted( exponentiated (weibull) )") is family
    assert ssr.inverted("inverted(gamma)") is ssr.Gamma


@pytest.mark.parametrize(
    ("name", "message"),
    [
        ("inverted(normal)", "normal can't be inverted"),
        ("inverted(mo_pareto)", "mo_pareto can't be inverted"),
        ("exponentiated(gumbel)", "gumbel can't be exponentiated"),
        ("exponentiated(gep)", "gep can't be exponentiated"),
        ("exponentiated(inverted(weibull))", r"inverted\(weibull\) can't be exponentiated"),
        ("exponentiated(inverted(exponentiated(weibull)))", "already has a parameter"),
        ("inverted(gama)", "Did you mean 'gamma'"),
        ("inverse(gamma)", "Did you mean 'inverted'"),
        ("inverted(gamma", "Can't read"),
        ("inverted(" * 5000 + "gamma" + ")" * 5000, "Can't read"),
    ],
    ids=lambda text: text[:30],
)
def test_what_makes_no_sense_is_refused_by_name(name, message):
    with pytest.raises(ValueError, match=message):
        registry.get_family(name)


@pytest.mark.parametrize("base", ["normal", "gamma"])
def test_a_small_power_reaches_beyond_the_floats_of_its_base(base):
    known = ssr.Known(
        f"exponentiated({base})",
        power=0.01,
        **{"normal": {"mu": 0, "sigma": 1}, "gamma": {"alpha": 100, "beta": 1}}[base],
    )
    levels = np.array([-6.9, -7.1, -30, -300])
    x = known.quantile_from_logs(levels, np.log1p(-np.exp(levels)))
    if base == "normal":
        log_base = special.log_ndtr(x)
    else:
        log_base = 100 * np.log(x) - x - special.gammaln(101) + np.log(special.hyp1f1(1, 101, x))
    np.testing.assert_allclose(0.01 * log_base, levels, rtol=1e-10)


@pytest.mark.parametrize(
    ("family", "common", "own"),
    [
        ("inverted(weibull)", {"alpha": 2}, "beta"),
        ("inverted(burr12)", {"b": 2}, "p"),
        ("exponentiated(weibull)", {"alpha": 2, "beta": 3}, "power"),
        ("inverted(exponentiated(exponential))", {"lam": 2}, "power"),
    ],
)
def test_closed_forms_agree_with_the_quadrature(family, common, own):
    stress, strength = (ssr.Known(family, **common, **{own: value}) for value in (0.7, 2.9))
    assert ssr.reliability(stress=stress, strength=strength) == pytest.approx(integrate([stress], strength, 1)[0, 0])


@pytest.mark.parametrize(
    ("family", "frozen", "held"),
    [
        ("inverted(gamma)", stats.invgamma(40, scale=9), {}),
        ("exponentiated(weibull)", stats.exponweib(3, 2), {}),
        ("exponentiated(exponential)", stats.exponweib(300, 1), {"fc": 1}),
    ],
)
def test_the_mle_is_scipys_and_no_unit_changes_it_or_the_posterior(family, frozen, held):
    values, load = frozen.ppf(LEVELS), frozen.ppf(0.05)
    best = frozen.dist(*frozen.dist.fit(values, *frozen.args[:1], floc=0, **held))
    points, results = np.random.default_rng(1).normal(0, 0.1, (5, 3)), []
    for unit in (1.0, 1e9):
        model = ssr.StressStrength(stress=load * unit, strength=values * unit, family=family)
        assert model.mle().reliability == pytest.approx(best.sf(load), abs=1e-4)
        view, own = model.problem.view("posterior"), points[:, : model.problem.size]
        density = view.log_posterior(0)(own, np.zeros(5, dtype=int))[0]
        results.append([*view.log_odds(own[None])[0], *(density - density[0])])
    np.testing.assert_allclose(*results, atol=1e-6)


def test_a_saved_fit_needs_no_definition(tmp_path):
    values = stats.exponweib(3, 2).ppf(LEVELS) ** -1
    model = ssr.StressStrength(stress=0.5, strength=values, family="inverted(exponentiated(weibull))")
    posterior = model.sample(random_seed=1, progressbar=False)
    posterior.save(tmp_path / "fit.nc")
    assert family_record(model.mle().distributions["strength"]).origin == "built-in"
    assert ssr.load(tmp_path / "fit.nc").model.mle().reliability == model.mle().reliability


def test_a_users_family_keeps_a_name_that_became_built_in_later(monkeypatch):
    monkeypatch.setattr(registry, "_defined", {})
    own = ssr.define_family("frechet", ["c"], lambda x, c: pt.log1mexp(-(x**-c)))
    assert registry.get_family("frechet") is own.family
    assert registry.built_in("frechet") is ssr.Frechet.family
