"""Margins, against closed forms and against stresses that were raised by hand."""

import numpy as np
import pytest
from scipy import stats

import ssr_pymc as ssr
from ssr_pymc.bayes.verdict import format_factor
from ssr_pymc.families.registry import BUILT_IN, get_family
from ssr_pymc.interference.new_batch import from_new_batch

STRENGTHS = stats.norm(500, 25).ppf((np.arange(20) + 0.5) / 20)
LOADS = stats.norm(300, 20).ppf((np.arange(15) + 0.5) / 15)
GAMMA = {"lam": "Gamma(1, 1)"}


def weighed(stress, family="normal", strength=STRENGTHS, **options):
    model = ssr.StressStrength(stress=stress, strength=strength, family=family, **options)
    return model.sample(sampler="importance", random_seed=1, progressbar=False)


@pytest.fixture(scope="module")
def fixed_load():
    return weighed(350)


@pytest.fixture(scope="module")
def chains():
    model = ssr.StressStrength(stress=350, strength=STRENGTHS, family="normal")
    return model.sample(draws=500, tune=300, sampler="metropolis", random_seed=1, progressbar=False)


@pytest.mark.parametrize("name", [*BUILT_IN, "inverted(exponential)", "exponentiated(shifted_exponential)"])
def test_a_scaled_family_is_that_of_the_product(name):
    known = ssr.Known(name, **dict.fromkeys(get_family(name).names, 0.7))
    levels = np.array([1e-4, 0.3, 0.99])
    x = known.quantile(levels)
    assert known.scaled(2.5).quantile(levels) == pytest.approx(2.5 * x)
    assert np.exp(known.scaled(2.5).log_cdf(2.5 * x)) == pytest.approx(levels)


@pytest.mark.parametrize(("target", "prob"), [(0.9, 0.95), (0.999, 0.9), (1 - 1e-6, 0.95)])
def test_a_fixed_load_may_rise_to_the_normal_tolerance_bound(fixed_load, target, prob):
    k = stats.nct.ppf(prob, 19, stats.norm.ppf(target) * np.sqrt(20)) / np.sqrt(20)
    distance = STRENGTHS.mean() - 350 * fixed_load.stress_factor(target, prob)
    assert distance == pytest.approx(k * STRENGTHS.std(ddof=1), rel=0.01)
    assert 350 * fixed_load.stress_factor(target, prob) == pytest.approx(fixed_load.allowable(target, prob), rel=1e-4)


@pytest.mark.parametrize(
    ("stress", "system"),
    [
        (lambda c: ssr.Known("gumbel", mu=300 * c, beta=15 * c), lambda c: ssr.System(loads=100)),
        (lambda c: stats.logistic(300 * c, 10 * c), lambda c: ssr.System()),
        (lambda c: [330 * c, ssr.Known("gamma", alpha=100, beta=1 / (3 * c))], lambda c: ssr.System(components=3)),
        (
            lambda c: ssr.Known("normal", mu=300 * c, sigma=40 * c),
            lambda c: ssr.System(stress_limit=380 * c, proof_load=300),
        ),
    ],
)
def test_raising_the_stress_by_the_factor_brings_the_bound_to_the_target(chains, stress, system):
    factor = chains.given(stress=stress(1), system=system(1)).stress_factor(0.99)
    assert chains.given(stress=stress(factor), system=system(factor)).failure_bound() == pytest.approx(0.01, rel=1e-3)


def test_a_sampled_stress_is_raised_as_its_data_would_be():
    factor = weighed(LOADS).stress_factor(0.999)
    assert factor > 1.1
    assert weighed(factor * LOADS).failure_bound() == pytest.approx(0.001, rel=0.05)


def test_an_exact_posterior_has_an_exact_margin():
    posterior = ssr.StressStrength(stress=[1, 2, 3, 6], strength=[90, 140], family="exponential", priors=GAMMA).exact()
    # The rates are Gamma(5, 13) and Gamma(3, 231), and R's odds are their ratio over the factor.
    odds = stats.f(10, 6, scale=(5 / 13) / (3 / 231))
    assert posterior.stress_factor(0.99) == pytest.approx(odds.ppf(0.05) / 99, rel=1e-4)
    assert posterior.chance_above(0.99) == pytest.approx(odds.sf(99), rel=1e-4)
    assert posterior.allowable() == pytest.approx(-np.log(0.9) / stats.gamma(3, scale=1 / 231).ppf(0.95), rel=0.01)


@pytest.mark.parametrize("name", ["fixed_load", "chains"])
def test_verdict_margin_and_chance_agree_at_any_target(request, name):
    posterior, rng = request.getfixturevalue(name).given(stress=430), np.random.default_rng(1)
    bound = posterior.lower_bound()
    assert posterior.stress_factor(bound) == pytest.approx(1, abs=1e-6)
    assert posterior.chance_above(bound) == pytest.approx(0.95, abs=1e-3)
    for target in 1 - (1 - bound) * np.exp(rng.normal(0, 0.5, 5)):
        verdict = posterior.verdict(target)
        assert verdict.shown == (bound >= target) == (verdict.stress_factor >= 1) == bool(verdict)
        assert verdict.chance_above >= 0.949 if verdict.shown else verdict.chance_above <= 0.951


def test_a_verdict_on_the_line_says_that_it_is_too_close(chains):
    near, far = chains.verdict(chains.lower_bound() - 1e-9), chains.verdict(0.9)
    assert (near.too_close, far.too_close) == (True, False)
    assert "another seed could reverse it" in near.doubts[0]


def test_a_summary_opens_with_the_verdict_and_its_doubts(fixed_load):
    summary = fixed_load.summary(target=0.999)
    first, second, *_ = str(summary).splitlines()
    assert first.startswith("The target R ≥ 0.999 is shown at the 95% level.")
    assert second.startswith("Doubt: R is an extrapolation")
    assert str(summary).count("R is an extrapolation") == 1
    assert next(iter(summary.to_dict())) == "verdict"
    assert "verdict" not in fixed_load.summary().to_dict()


def test_a_proof_test_gives_a_margin_though_r_is_one(chains):
    proven = chains.given(system=ssr.System(proof_load=420))
    assert proven.stress_factor(1 - 1e-9) == pytest.approx(420 / 350, rel=1e-4)


@pytest.mark.parametrize("target", [0, 1, -0.5, 99.9, float("nan"), "0.9", True])
def test_a_target_must_be_a_probability(fixed_load, target):
    for ask in (fixed_load.stress_factor, fixed_load.chance_above, fixed_load.verdict):
        with pytest.raises(ValueError, match="strictly between 0 and 1"):
            ask(target)


def test_no_factor_reaches_a_target_above_the_chance_of_a_positive_strength():
    posterior = weighed(1, strength=STRENGTHS - 430)
    with pytest.raises(ValueError, match=r"No factor on the stress reaches a target of 0\.9999"):
        posterior.stress_factor(0.9999)
    verdict = posterior.verdict(0.9999)
    assert (verdict.shown, verdict.reachable, verdict.stress_factor) == (False, False, None)


@pytest.mark.parametrize(
    ("question", "message"),
    [
        (
            {"stress": [400, ssr.Known("normal", mu=600, sigma=5)], "system": ssr.System(between=True)},
            "no meaning with `between`",
        ),
        ({"stress": -5}, "median of the stress is -5"),
        ({"stress": ssr.Known("normal", mu=450, sigma=9), "system": ssr.System(mean_loads=0.1)}, "may be no load"),
    ],
)
def test_a_verdict_stands_where_a_factor_has_no_meaning(chains, question, message):
    posterior = chains.given(**question)
    with pytest.raises(ssr.NotApplicableError, match=message):
        posterior.stress_factor(0.5)
    assert posterior.verdict(0.5).shown
    assert message in posterior.verdict(0.5).sentence()


def test_an_average_has_the_margin_of_its_mixture():
    families = ["weibull", "lognormal"]
    average = ssr.average_families(
        stress=LOADS, strength=STRENGTHS, families=families, random_seed=1, progressbar=False
    )
    factor = average.stress_factor(0.999)
    raised = ssr.average_families(
        stress=factor * LOADS, strength=STRENGTHS, families=families, random_seed=1, progressbar=False
    )
    assert raised.failure_bound() == pytest.approx(0.001, rel=0.05)
    alone = ssr.allowable(STRENGTHS, families=families, random_seed=1, progressbar=False)
    assert average.allowable() == pytest.approx(alone.value, rel=2e-3)
    # The Weibull's lower tail is the heavier, so alone it falls short of what the average just shows.
    doubts = average.verdict(1 - 1.1 * average.failure_bound()).doubts
    assert any("under weibull for the strength" in doubt for doubt in doubts)
    assert not any("under lognormal for the strength" in doubt for doubt in doubts)


@pytest.mark.parametrize("name", ["normal", "gumbel", "weibull"])
def test_a_new_batch_is_scaled_with_its_spread(name):
    known = from_new_batch(ssr.Known(name, **dict.fromkeys(get_family(name).names, 3.0)), 0.4)
    x = np.array([1.0, 3.0, 6.0])
    assert known.scaled(2.5).log_cdf(2.5 * x) == pytest.approx(known.log_cdf(x), rel=1e-5)


def test_a_printed_factor_is_never_above_the_true_one_nor_across_one():
    rng = np.random.default_rng(1)
    for factor in np.exp(rng.normal(size=500) * 10 ** rng.uniform(-7, 1, 500)):
        printed = float(format_factor(factor))
        assert factor * 0.998 < printed <= factor
        assert (printed >= 1) == (factor >= 1)


def test_the_plot_crosses_the_target_at_the_margin(fixed_load):
    from matplotlib.figure import Figure

    ax = fixed_load.plot_margin(Figure().add_subplot(), target=0.999)
    lines = {line.get_gid(): line.get_xydata() for line in ax.lines}
    bound = dict(lines["bound"].tolist())
    assert bound[1.0] == pytest.approx(fixed_load.failure_bound(), rel=1e-4)
    assert lines["margin"][0] == pytest.approx([fixed_load.stress_factor(0.999), 0.001])
    assert np.interp(lines["margin"][0, 0], *lines["bound"].T) == pytest.approx(0.001, rel=0.002)
    with pytest.raises(ValueError, match="positive numbers"):
        fixed_load.plot_margin(ax, factors=[0, 1])
