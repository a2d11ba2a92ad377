"""Sampled and exact posteriors, against the reference answers and against each other."""

import json
import pickle

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import integrate, special, stats

import ssr_pymc as ssr
from ssr_pymc.bayes.mixing import convergence
from ssr_pymc.common.compat import arviz
from tests import reference
from tests.reference import CASES


def sample(model, **options):
    return model.sample(**{"random_seed": 1, "progressbar": False, **options})


def assert_agrees(posterior, expected):
    for loss, value in expected["estimate"].items():
        assert abs(posterior.estimate(loss) - value) < 4 * posterior.mcse(loss) + 2e-5
    for loss, value in expected.get("plug_in", {}).items():
        assert abs(posterior.estimate(loss, plug_in=True) - value) < 4 * posterior.mcse(loss, plug_in=True) + 2e-5
    # In probability, a quantile's Monte Carlo error is binomial, however skewed the posterior is.
    draws = posterior.draws()
    tail_ess = convergence(draws)[2]
    assert np.mean(draws < expected["lower_bound95"]) == pytest.approx(0.05, abs=4 * np.sqrt(0.05 * 0.95 / tail_ess))
    assert np.mean(draws < posterior.lower_bound()) == pytest.approx(0.05, abs=1e-3)
    # An HPD end's error is about 5 sd / √ESS: twice that of a normal posterior's 2.5% quantile.
    error = expected["sd"] / np.sqrt(posterior.diagnostics.ess_reliability)
    assert posterior.hpd() == pytest.approx(expected["hpd95"], abs=4 * 5 * error)


@pytest.mark.parametrize("sampler", ["nuts", "metropolis"])
@pytest.mark.parametrize("name", CASES)
def test_reference_posteriors(name, sampler):
    assert_agrees(sample(reference.model(name), sampler=sampler), CASES[name]["expect"]["posterior"])


@pytest.mark.parametrize("name", ["carbon_shifted_exponential", "shifted_exponential_shared_threshold"])
def test_gibbs(name):
    assert_agrees(sample(reference.model(name), sampler="gibbs"), CASES[name]["expect"]["posterior"])


@pytest.mark.parametrize("sampler", ["nuts", "gibbs"])
def test_penalized_posterior_against_its_one_dimensional_integral(sampler):
    model = reference.model("shifted_exponential_shared_threshold", penalize_posterior=True)
    mu = np.linspace(1.0, 1.50683, 4000)[:-1]
    logs = stats.invgamma(1, scale=2).logpdf(mu)
    for side in model.samples.values():
        total = (side.values - mu[:, None]) @ (1 + side.removals)
        logs += np.log(side.values[0] - mu) - (1 + side.failures) * np.log(2 + total)
    draws = sample(model, sampler=sampler).draws("mu")
    assert draws.mean() == pytest.approx(special.softmax(logs) @ mu, abs=4 * draws.std() / np.sqrt(1000))


@pytest.mark.parametrize("name", reference.cases_with("has_closed_form"))
def test_reference_exact_posteriors(name):
    posterior, expected = reference.model(name).exact(), CASES[name]["expect"]["posterior"]
    for loss, value in expected["estimate"].items():
        assert posterior.estimate(loss) == pytest.approx(value, abs=5e-4)
    for loss, value in expected.get("plug_in", {}).items():
        assert posterior.estimate(loss, plug_in=True) == pytest.approx(value, abs=5e-4)
    assert [*posterior.hpd(), posterior.lower_bound()] == pytest.approx(
        [*expected["hpd95"], expected["lower_bound95"]], abs=3e-3
    )
    assert posterior.mcse() == 0
    assert posterior.draws().mean() == pytest.approx(posterior.estimate(), abs=4 * expected["sd"] / np.sqrt(4000))
    assert "exact" in repr(pickle.loads(pickle.dumps(posterior)))


@pytest.mark.parametrize("name", [name for name in CASES if not CASES[name]["expect"]["has_closed_form"]])
def test_no_exact_posterior_is_claimed_elsewhere(name):
    with pytest.raises(ssr.NotApplicableError, match="needs"):
        reference.model(name).exact()


@pytest.mark.parametrize(
    ("name", "changes"),
    [
        ("burr12_known_b_weak", {"fixed": {"stress_b": 1, "strength_b": 2}}),
        ("burr12_known_b_weak", {"priors": {"p": "LogNormal(0, 1)"}}),
        ("burr12_known_b_weak", {"strength": ssr.Sample([1, 2], left=[0.5])}),
        ("gep_doubly_censored_100", {"fixed": {"lam": 0.7, "stress_theta": 0.5, "strength_theta": 1}}),
        ("carbon_shifted_exponential", {"strength": ssr.Sample([2, 3, 4], right=[1])}),
        ("carbon_shifted_exponential", {"priors": {"mu": "Normal(0, 9)", "scale": "Gamma(0, 0)"}}),
        ("carbon_shifted_exponential", {"penalize_posterior": True}),
    ],
)
def test_each_condition_of_an_exact_posterior_is_checked(name, changes):
    with pytest.raises(ssr.NotApplicableError, match="needs"):
        reference.model(name, **changes).exact()


@pytest.mark.parametrize(("stresses", "strengths", "ratio"), [(4, 6, 2.0), (1000, 3, 1e9), (2000, 2000, 1e-12)])
def test_exact_exponential_against_the_f_distribution(stresses, strengths, ratio):
    rng = np.random.default_rng(1)
    stress, strength = rng.exponential(1, stresses), rng.exponential(ratio, strengths)
    posterior = ssr.StressStrength(
        stress=stress, strength=strength, family="exponential", priors={"lam": "Gamma(0, 0)"}
    ).exact()
    odds = stats.f(2 * strengths, 2 * stresses, scale=stress.mean() / strength.mean())
    assert posterior.failure_bound() == pytest.approx(1 / (1 + 1 / odds.ppf(0.95)), rel=1e-6, abs=0)
    assert posterior.lower_bound() == pytest.approx(1 / (1 + odds.ppf(0.95)), rel=1e-6, abs=0)
    if stresses < 10:
        b = stress.sum() / strength.sum()
        mean = 0.4 * b**4 * special.hyp2f1(5, 10, 11, 1 - b)
        assert posterior.estimate() == pytest.approx(mean, rel=1e-7)


@pytest.mark.parametrize(
    ("family", "parameters", "options"),
    [
        ("gep", [{"alpha": a, "lam": 1, "theta": 2} for a in (1, 40)], {"fixed": {"lam": 1, "theta": 2}}),
        (
            "shifted_exponential",
            [{"mu": mu, "scale": 2} for mu in (1, 1)],
            {"priors": {"mu": "Flat", "scale": "Gamma(0, 0)"}},
        ),
        (
            "shifted_exponential",
            [{"mu": mu, "scale": 2} for mu in (1, 40)],
            {"priors": {"mu": "Flat", "scale": "Gamma(0, 0)"}},
        ),
    ],
)
def test_nuts_agrees_with_exact_posteriors_at_a_thousand_units(family, parameters, options):
    scheme = ssr.schemes.DoublyTypeII(1000, 300, 700) if family == "gep" else ssr.schemes.TypeII(1000, 700)
    stress, strength = (ssr.Known(family, **own).draw(scheme, seed) for seed, own in enumerate(parameters))
    model, of = ssr.StressStrength(stress=stress, strength=strength, family=family, **options), "failure_probability"
    exact, sampled = model.exact(), sample(model)
    assert abs(exact.estimate(of=of) - sampled.estimate(of=of)) < 4 * sampled.mcse(of=of)
    assert np.mean(sampled.draws(of) < exact.failure_bound()) == pytest.approx(0.95, abs=0.02)


def test_a_seed_repeats_and_is_recorded():
    model = reference.model("carbon_exponential_power_progressive")
    for sampler in ("nuts", "metropolis"):
        first = sample(model, sampler=sampler, random_seed=None)
        again = sample(model, sampler=sampler, random_seed=first.settings.random_seed)
        np.testing.assert_array_equal(first.draws(), again.draws())
    assert sample(model).estimate() != sample(model, random_seed=2).estimate()


def test_monte_carlo_errors_match_the_scatter_over_seeds():
    model = reference.model("burr12_known_b_weak")
    runs = [sample(model, random_seed=seed) for seed in range(40)]
    for loss, plug_in in (("self", False), ("linex(10)", False), ("weighted", True)):
        scatter = np.std([run.estimate(loss, plug_in) for run in runs], ddof=1)
        assert np.mean([run.mcse(loss, plug_in) for run in runs]) == pytest.approx(scatter, rel=0.35)
    scatter = np.std([run.lower_bound() for run in runs], ddof=1)
    assert np.mean([run.summary().bound_mcse for run in runs]) == pytest.approx(scatter, rel=0.35)


# ArviZ 1.3's rank plot calls a method that xarray has renamed, whatever data it is given.
@pytest.mark.filterwarnings("ignore:Dataset.to_array is deprecated:FutureWarning")
def test_idata_works_with_arviz():
    import matplotlib
    import matplotlib.pyplot as plt

    matplotlib.use("Agg")
    az, posterior = arviz(), sample(reference.model("burr12_shared_b"))
    assert set(az.summary(posterior.idata).index) == {"R", "failure_probability", "stress_p", "b", "strength_p"}
    assert az.plot_trace(posterior.idata, var_names=["R"]) is not None
    assert az.plot_rank(posterior.idata, var_names=["R"]) is not None
    plt.close("all")


def test_progress_goes_to_standard_error(capsys):
    reference.model("burr12_known_b_weak").sample(random_seed=1)
    shown = capsys.readouterr()
    assert "100%" in shown.err
    assert not shown.out


def test_short_chains_warn_and_say_what_to_try():
    with pytest.warns(ssr.ReliabilityWarning) as caught:
        posterior = sample(reference.model("mo_pareto_progressive"), draws=8, tune=3)
    text = " ".join(str(warning.message) for warning in caught)
    assert "R-hat" in text
    assert "Try more `draws`" in text
    assert "R-hat is" in repr(posterior)
    assert caught[0].filename == __file__


def test_a_level_beyond_the_draws_warns():
    model = reference.model("burr12_known_b_weak")
    posterior = sample(model)
    for method in (posterior.lower_bound, posterior.failure_bound, posterior.hpd, posterior.summary):
        with pytest.warns(ssr.ReliabilityWarning, match="99.99% limit is unreliable.*draws="):
            method(0.9999)
    assert model.exact().lower_bound(0.9999) < posterior.lower_bound(0.99)


def test_divergences_warn():
    model = ssr.StressStrength(stress=300, strength=[430, 471], family="exponential_power")
    with pytest.warns(ssr.ReliabilityWarning) as caught:
        posterior = sample(model, target_accept=0.2)
    assert posterior.diagnostics.divergences > 0
    assert any("divergence" in str(warning.message) for warning in caught)


@pytest.mark.parametrize("method", ["exact", "sample"])
def test_an_expectation_known_not_to_exist_is_nan(method):
    model = ssr.StressStrength(stress=[0.8], strength=[1, 2, 3], family="exponential", priors={"lam": "Gamma(1, 1)"})
    posterior = model.exact() if method == "exact" else sample(model)
    with pytest.warns(ssr.ReliabilityWarning, match=r"E\[R\^-2\] is infinite"):
        assert np.isnan(posterior.estimate("quadratic"))
    with pytest.warns(ssr.ReliabilityWarning, match="exp.* is infinite"):
        assert np.isnan(posterior.estimate("linex(-2)", plug_in=True))
    assert (
        json.loads(json.dumps(posterior.quiet_summary().to_dict(), allow_nan=False))["estimates"]["quadratic"] is None
    )
    assert "undefined" in repr(posterior)
    if method == "exact":
        # 1/R = 1 + the ratio of a Gamma(4, 7) to a Gamma(2, 1.8).
        assert posterior.estimate("weighted") == pytest.approx(1 / (1 + 4 / 7 * 1.8), rel=1e-6)


def test_a_heavy_tail_gives_a_number_and_a_warning():
    with pytest.warns(ssr.ReliabilityWarning, match="may not exist"):
        assert ssr.bayes_estimate(np.random.default_rng(1).random(4000), "quadratic") > 0


def test_tiny_failure_probabilities_keep_their_digits():
    rng = np.random.default_rng(1)
    model = ssr.StressStrength(stress=rng.normal(100, 10, 2000), strength=rng.normal(250, 10, 2000), family="normal")
    posterior = sample(model)
    draws = {name: posterior.draws(name) for name in model.parameters}
    margin = (draws["strength_mu"] - draws["stress_mu"]) / np.hypot(draws["stress_sigma"], draws["strength_sigma"])
    expected = stats.norm.sf(margin)
    np.testing.assert_allclose(posterior.idata.posterior["failure_probability"], expected, rtol=1e-9)
    assert posterior.failure_bound() == pytest.approx(np.quantile(expected, 0.95), rel=1e-9, abs=0)
    assert posterior.hpd(of="failure_probability") == pytest.approx(ssr.hpd(expected), rel=1e-9, abs=0)
    assert posterior.estimate("linex(1)", of="failure_probability") == pytest.approx(expected.mean(), rel=1e-6, abs=0)
    assert posterior.summary().table["complement"].to_numpy() == pytest.approx(expected.mean(), rel=1e-6, abs=0)
    for shown in (posterior.summary().sentence(), repr(model.mle())):
        assert "1.000" not in shown
        assert "1 - " in shown


@settings(max_examples=50, derandomize=True, deadline=None)
@given(draws=st.lists(st.floats(0.05, 1), min_size=2, max_size=40), c=st.floats(0.1, 30))
def test_losses_follow_their_formulas(draws, c):
    t = np.array(draws)
    linex = {sign: -np.log(np.mean(np.exp(-sign * c * t))) / (sign * c) for sign in (1, -1)}
    expected = {
        f"linex({c!r})": linex[1],
        ssr.losses.Linex(-c): linex[-1],
        "linex(0)": t.mean(),
        "quadratic": np.mean(1 / t) / np.mean(t**-2.0),
        "weighted": stats.hmean(t),
        f"nlinex({c!r})": (c * linex[1] + 2 * t.mean()) / (c + 2),
    }
    for loss, value in expected.items():
        assert ssr.bayes_estimate(t, loss) == pytest.approx(value, rel=1e-10)


def test_hpd_is_the_shortest_interval_of_all_chains():
    density = stats.beta(2, 8)
    low, high = ssr.hpd(density.ppf(np.linspace(0, 1, 40_002)[1:-1]).reshape(4, -1), 0.9)
    assert density.pdf(low) == pytest.approx(density.pdf(high), rel=5e-3)
    assert integrate.quad(density.pdf, low, high)[0] == pytest.approx(0.9, abs=1e-4)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: ssr.bayes_estimate([0.5], "linx(1)"), "Did you mean 'linex'"),
        (lambda: ssr.bayes_estimate([0.5], "linex"), "needs its constant"),
        (lambda: ssr.bayes_estimate([0.5], "nlinex(-1)"), "c > 0"),
        (lambda: ssr.bayes_estimate([-1, 1], "weighted"), "reach 0"),
        (lambda: ssr.hpd([0.5, np.nan]), "NaN"),
        (lambda: ssr.hpd([0.5, 0.6], 95), "between 0 and 1"),
        (lambda: reference.model("burr12_shared_b").sample(sampler="nut"), "Did you mean 'nuts'"),
        (lambda: reference.model("burr12_shared_b").sample(sampler="gibbs"), "needs the family shifted_exponential"),
        (lambda: reference.model("burr12_shared_b").sample(draws=10**9), "the limit is"),
    ],
)
def test_bad_arguments(call, message):
    with pytest.raises(ValueError, match=message):
        call()
