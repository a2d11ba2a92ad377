"""`shape` and `scale` as second names, each parameter's meaning, and the warning about a wrong fixed value."""

import json
import shlex
from pathlib import Path

import numpy as np
import pytest
from scipy import stats

import ssr_pymc as ssr
from ssr_pymc.classical.fixed_values import fixed_value_doubts
from ssr_pymc.cli import main

KNOWN_SHAPE = Path(__file__).parents[1] / "data" / "cases" / "known_shape.csv"
LOADS, PARTS = [212, 260, 241, 305, 228], [412, 438, 455, 497]


def pair(family="weibull", **options):
    return ssr.StressStrength(stress=LOADS, strength=PARTS, family=family, **options)


def known_shape(**fixed):
    return ssr.StressStrength(stress=500, strength=ssr.read_sample(KNOWN_SHAPE), family="weibull", fixed=fixed)


@pytest.mark.parametrize(
    ("family", "given", "frozen"),
    [
        ("weibull", {"shape": 2, "scale": 5}, stats.weibull_min(2, scale=5)),
        ("weibull3", {"shape": 2, "scale": 5, "mu": 1}, stats.weibull_min(2, 1, 5)),
        ("frechet", {"shape": 2, "scale": 5}, stats.invweibull(2, scale=5)),
        ("exponential_power", {"shape": 2, "scale": 5}, stats.exponpow(2, scale=5)),
        ("gamma", {"shape": 2, "beta": 5}, stats.gamma(2, scale=1 / 5)),
        ("inverted(gamma)", {"shape": 2, "scale": 5}, stats.invgamma(2, scale=5)),
        ("normal", {"mu": 2, "scale": 5}, stats.norm(2, 5)),
    ],
)
def test_shape_and_scale_mean_what_they_do_in_scipy(family, given, frozen):
    assert ssr.Known(family, **given).quantile(0.3) == pytest.approx(frozen.ppf(0.3))


@pytest.mark.parametrize(
    ("build", "message"),
    [
        (lambda: ssr.Known("gamma", shape=2, scale=3), r"gamma has no scale.*beta \(rate\).*1 / scale"),
        (lambda: ssr.Known("inverted(weibull)", shape=2, scale=3), r"no scale.*beta \(rate\)"),
        (lambda: ssr.Known("lognormal", mu=2, scale=3), "no scale.*scale of ln x"),
        (lambda: ssr.Known("burr12", shape=2, p=3), "more than one shape"),
        (lambda: ssr.Known("weibull", shape=2, alpha=2, beta=3), "same parameter"),
        (lambda: pair("exponential", fixed={"strength_scale": 3}), r"no scale.*lam \(rate\)"),
        (lambda: pair(fixed={"shape": 2, "alpha": 2}), "same parameter"),
        (lambda: pair(priors={"stress_scale": "Flat", "stress_beta": "Flat"}), "same parameter"),
        (lambda: pair(fixed={"shape": 2}, priors={"alpha": "Flat"}), "has a prior, but is fixed"),
        (lambda: pair(shared=["shape", "alpha"]), "same parameter"),
        (lambda: pair(shared="shape", fixed={"stress_shape": 2}), "is shared"),
        (lambda: pair({"stress": "gumbel", "strength": "weibull"}, shared="shape"), "gumbel has no shape"),
        (lambda: pair({"stress": "exponential_power", "strength": "weibull"}, shared="shape"), "needs one name"),
    ],
)
def test_a_second_name_that_could_mislead_is_refused(build, message):
    with pytest.raises(ValueError, match=message):
        build()


def test_second_names_follow_each_roles_family_and_yield_to_a_full_name():
    mixed = pair(
        {"stress": "exponential_power", "strength": "weibull"}, fixed={"shape": 6}, priors={"strength_scale": "Flat"}
    )
    assert mixed.fixed == {"stress_beta": 6, "strength_alpha": 6}
    assert str(mixed.priors["strength_beta"]) == "Flat"
    assert pair(fixed={"alpha": 6, "strength_shape": 9}).fixed == {"stress_alpha": 6, "strength_alpha": 9}
    assert pair(shared="shape", priors={"shape": "Flat"}).parameters == ["alpha", "stress_beta", "strength_beta"]


def test_a_known_shape():
    # With the shape known, the scale squared is the sum of all squared times over the failures.
    expected = np.exp(-(500**2) * 2 / (900**2 + 1300**2 + 10 * 1500**2))
    model = known_shape(shape=2)
    assert model.mle().reliability == pytest.approx(expected) == pytest.approx(0.98020, abs=5e-6)
    for shown in (repr(model), repr(model.mle())):
        assert "strength_alpha (shape)" in shown
        assert "strength_beta (scale)" in shown


@pytest.mark.parametrize(
    "fit", [lambda model: model.mle(), lambda model: model.sample(random_seed=1, progressbar=False)]
)
def test_a_shape_given_as_beta_is_doubted(fit):
    with pytest.warns(ssr.ReliabilityWarning, match=r"strength_beta \(scale\) is fixed at 2.*fixed={'shape': 2}"):
        assert "contradict" in fit(known_shape(beta=2)).warnings[0]


def test_the_doubt_needs_no_failure_and_names_only_the_wrong_value():
    survivors = ssr.StressStrength(
        stress=500, strength=ssr.Sample(right=[1500] * 30), family="weibull", fixed={"beta": 2}
    )
    assert "'shape': 2" in fixed_value_doubts(survivors.problem)[0]
    (doubt,) = fixed_value_doubts(pair(fixed={"stress_alpha": 8, "strength_beta": 12}).problem)
    assert "'strength_shape': 12" in doubt
    assert "stress_alpha" not in doubt


def test_an_exact_posterior_is_doubted_too():
    stress, strength = (ssr.Known("burr12", p=p, b=6).draw(30, random_seed=p) for p in (2, 1))
    model = ssr.StressStrength(stress=stress, strength=strength, family="burr12", fixed={"b": 1})
    with pytest.warns(ssr.ReliabilityWarning, match=r"stress_b \(shape\) is fixed at 1"):
        model.exact()


@pytest.mark.parametrize("fixed", [{"shape": 2}, {"scale": 9}])
def test_right_values_are_seldom_doubted(fixed):
    truth, rng = ssr.Known("weibull", shape=2, scale=9), np.random.default_rng(1)
    samples = [truth.draw(ssr.schemes.TypeII(12, failures), rng) for failures in (2, 3, 8) for _ in range(30)]
    models = (ssr.StressStrength(stress=1, strength=sample, family="weibull", fixed=fixed) for sample in samples)
    assert sum(len(fixed_value_doubts(model.problem)) for model in models) <= 1


def test_the_command_line(tmp_path, capsys):
    def run(line):
        assert main(shlex.split(line)) == 0
        return capsys.readouterr()

    analysis = tmp_path / "analysis.toml"
    analysis.write_text(
        f"stress = 'inverted(gamma)(shape=50, scale=25000)'\nstrength = '{KNOWN_SHAPE}'\n"
        "[model]\nfamily = 'weibull'\nfixed = { strength_alpha = 3 }\n[sampling]\nseed = 1\n"
    )
    found = json.loads(run(f"fit '{analysis}' --fixed shape=2 --json").out)
    assert found["model"]["fixed"] == {"strength_alpha": 2}
    assert found["known"]["stress"] == {"family": "inverted(gamma)", "parameters": {"alpha": 50, "beta": 25000}}
    out, err = run(f"fit --stress 500 --strength '{KNOWN_SHAPE}' --family weibull --fixed beta=2 --seed 1")
    assert "strength_beta (scale) = 2" in out
    assert "`--fixed shape=2`" in " ".join(err.split())
    assert "alpha (shape), beta (rate)" in run("families").out
