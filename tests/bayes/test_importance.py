"""Importance sampling, of one posterior and of a batch, against exact answers and the reference."""

import numpy as np
import pytensor.tensor as pt
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import special, stats

import ssr_pymc as ssr
from ssr_pymc.bayes import importance
from ssr_pymc.bayes.importance import sample_weighted
from ssr_pymc.bayes.losses import SquaredError
from ssr_pymc.bayes.odds_answers import OddsAnswers
from ssr_pymc.bayes.proposals import sobol_points, student_steps
from ssr_pymc.bayes.weighted import WeightedDraws, pareto_k
from ssr_pymc.model.problem import Problem
from tests import reference
from tests.normal_posterior import FAILURE, exact_mean, exact_quantile, normal_model
from tests.reference import CASES


def weigh(model, seed=1, **options):
    return model.sample(sampler="importance", random_seed=seed, progressbar=False, **options)


@pytest.fixture(scope="module")
def rare():
    return weigh(normal_model(15, 8.0))


@pytest.mark.parametrize("name", CASES)
def test_reference_posteriors(name):
    posterior, expected = weigh(reference.model(name)), CASES[name]["expect"]["posterior"]
    for loss, value in expected["estimate"].items():
        assert posterior.estimate(loss) == pytest.approx(value, abs=5e-4)
    for loss, value in expected.get("plug_in", {}).items():
        assert posterior.estimate(loss, plug_in=True) == pytest.approx(value, abs=5e-4)
    assert posterior.lower_bound() == pytest.approx(expected["lower_bound95"], abs=3e-3)
    assert posterior.hpd() == pytest.approx(expected["hpd95"], abs=0.25 * expected["sd"])


def test_a_rare_failure_has_its_exact_mean_bound_and_interval(rare):
    assert rare.estimate(of=FAILURE) == pytest.approx(exact_mean(15, 8), rel=0.01)
    assert rare.failure_bound() == pytest.approx(exact_quantile(15, 8, 0.95), rel=0.04)
    ends = [exact_quantile(15, 8, level) for level in (0.05, 0.95)]
    assert np.log(rare.interval(0.9, of=FAILURE)) == pytest.approx(np.log(ends), rel=0.005)
    assert rare.interval(0.9)[0] == pytest.approx(rare.lower_bound(), abs=1e-15)


@pytest.mark.parametrize(("units", "distance"), [(5, 6.0), (60, 12.0), (15, -8.0)])
def test_the_second_proposal_finds_the_far_tail_on_either_side(units, distance):
    posterior = weigh(normal_model(units, distance))
    mean = posterior.estimate(of=FAILURE if distance > 0 else "reliability")
    assert mean == pytest.approx(exact_mean(units, abs(distance)), rel=0.02, abs=0)


def test_the_bound_and_the_mean_repeat_between_seeds_as_their_errors_say():
    rng = np.random.default_rng(0)
    model = ssr.StressStrength(stress=45 * rng.weibull(12, 12), strength=100 * rng.weibull(14, 12), family="weibull")
    summaries = [weigh(model, seed).summary(losses="self") for seed in range(10)]
    bounds, errors = np.transpose([(one.failure_bound, one.bound_mcse) for one in summaries])
    assert bounds.std(ddof=1) < 0.02 * bounds.mean()
    assert 0.4 < bounds.std(ddof=1) / errors.mean() < 2
    means, errors = np.transpose([(one.failure_mean, one.failure_mcse) for one in summaries])
    assert 0.4 < means.std(ddof=1) / errors.mean() < 2
    assert weigh(model, 0).summary(losses="self").to_dict() == summaries[0].to_dict()


def test_the_resampled_draws_serve_arviz_and_follow_the_weights(rare):
    assert rare.draws().shape == rare.idata.posterior["strength_sigma"].shape == (4, 1000)
    assert np.mean(rare.draws(FAILURE) > rare.failure_bound()) == pytest.approx(0.05, abs=5e-4)
    # With flat priors, 14 / sigma² is a chi-square.
    assert np.mean(14 / rare.draws("strength_sigma") ** 2) == pytest.approx(14, rel=0.02)


def test_its_own_diagnostics_stand_in_for_r_hat(rare):
    found = rare.summary().to_dict()["diagnostics"]
    assert (found["r_hat"], found["divergences"]) == (None, 0)
    assert found["pareto_k"] < 0.7
    assert 4000 < found["ess_bulk"] < found["points"]
    assert "Pareto k" in str(rare)
    assert "R-hat" not in str(rare)


def test_weighted_points_survive_saving_and_another_question(rare, tmp_path):
    rare.save(tmp_path / "fit.nc")
    loaded = ssr.load(tmp_path / "fit.nc")
    assert loaded.summary().to_dict() == rare.summary().to_dict()
    again = loaded.given(stress=-4.0)
    assert again.estimate(of=FAILURE) == pytest.approx(exact_mean(15, 4), rel=0.005)
    assert again.failure_bound() == pytest.approx(exact_quantile(15, 4, 0.95), rel=0.01)


def test_any_function_of_the_parameters_has_a_posterior(rare):
    for posterior, tolerance in [(rare, 0.005), (rare.model.sample(random_seed=1, progressbar=False), 0.06)]:
        draws = posterior.weighted_draws()
        quantile = draws.law(draws.links["strength_mu"]).inverse_cdf(0.1)
        assert quantile == pytest.approx(stats.t.ppf(0.1, 14) / np.sqrt(15), abs=tolerance)


def test_a_mixture_of_posteriors_answers_without_a_model(rare):
    parts = [rare.law, rare.given(stress=-4.0).law]
    law = WeightedDraws(
        np.concatenate([part.points for part in parts]),
        np.concatenate([share * part.weights for share, part in zip((0.75, 0.25), parts, strict=True)]),
        np.concatenate([part.repeats for part in parts]),
    )
    mixture = OddsAnswers(law, rare.settings, rare.diagnostics)
    assert mixture.summary().failure_mean == pytest.approx(
        0.75 * exact_mean(15, 8) + 0.25 * exact_mean(15, 4), rel=0.01
    )
    with pytest.raises(ssr.NotApplicableError, match="plug_in"):
        mixture.estimate(plug_in=True)


def test_it_hands_over_to_nuts_and_says_so(monkeypatch):
    monkeypatch.setattr(importance, "pareto_k", lambda weights: np.full(len(weights), 0.9))
    model = normal_model(15, 2.0)
    with pytest.warns(ssr.ReliabilityWarning, match="Pareto k of 0.90.*NUTS drew it instead"):
        posterior = weigh(model)
    assert posterior.settings.sampler == "nuts"
    assert np.array_equal(posterior.draws(), model.sample(random_seed=1, progressbar=False).draws())


def test_a_regression_with_truncation_in_a_system_agrees_with_nuts():
    rng = np.random.default_rng(0)
    temp = rng.uniform(20, 200, 30)
    values = 50 * rng.weibull(6, 30) * np.exp(-0.003 * temp)
    units = {
        "truncated_below": values * rng.uniform(0.2, 0.8, 30),
        "conditions": {"temp": temp},
        "covariates": ["temp"],
    }
    model = ssr.StressStrength(
        stress=rng.gumbel(18, 2, 25),
        strength=ssr.Sample.from_bounds(values, values, **units),
        family={"stress": "gumbel", "strength": "weibull"},
        at={"temp": 100},
        system=ssr.System(components=3, required=2, loads=20),
    )
    weighed, sampled = weigh(model), model.sample(random_seed=1, progressbar=False)
    for ours, theirs in [(weighed, sampled), (weighed.given(at={"temp": 180}), sampled.given(at={"temp": 180}))]:
        found, expected = ours.summary(losses="self"), theirs.summary(losses="self")
        assert abs(found.mean - expected.mean) < 4 * np.hypot(found.failure_mcse, expected.failure_mcse)
        assert abs(found.lower_bound - expected.lower_bound) < 4 * np.hypot(found.bound_mcse, expected.bound_mcse)


@pytest.mark.parametrize("load", [99.95, 99.7])
def test_a_load_below_the_first_failure_has_its_exact_mean(load):
    values = 100 + stats.expon.ppf((np.arange(30) + 0.5) / 30)
    priors = {"mu": "Flat", "scale": "InverseGamma(0, 0)"}
    model = ssr.StressStrength(stress=load, strength=values, family="shifted_exponential", priors=priors)
    # The next unit is the least of 31, and by more than the gap to the load.
    expected = (1 + 30 * (values[0] - load) / np.sum(values - values[0])) ** -29 / 31
    assert weigh(model).estimate(of=FAILURE) == pytest.approx(expected, rel=0.01)


def test_a_users_family_has_its_exact_bound():
    family = ssr.define_family("weighed_rayleigh", ["rate"], lambda x, rate: -rate * pt.sqr(x))
    model = ssr.StressStrength(stress=0.01, strength=[1, 2, 3], family=family, priors={"rate": "Gamma(0, 0)"})
    assert weigh(model).failure_bound() == pytest.approx(-np.expm1(-1e-4 * stats.gamma.ppf(0.95, 3) / 14), rel=0.005)


@pytest.mark.parametrize(
    ("stress", "system", "is_integral"),
    [
        ([1, 2], None, False),
        ([1, 2], ssr.System(3), True),
        (2, ssr.System(3), False),
        ([2, ssr.Sample([1, 2])], None, True),
    ],
)
def test_points_are_spared_wherever_r_is_an_integral(stress, system, is_integral):
    model = ssr.StressStrength(stress=stress, strength=[4, 12], family="exponential", system=system)
    assert importance.needs_quadrature(model.design) == is_integral


def test_a_stored_fit_answers_from_its_weighted_points():
    loaded = ssr.load(reference.DATA / "saved_format2_importance.nc")
    assert loaded.draws().size < 100 < loaded.weighted_draws().weights.size
    # Three components in series: the odds of R are a third of the ratio of the rates, which is a multiple of an F.
    odds = 8 / 2 / 3 * stats.f.ppf(0.05, 6, 4)
    assert loaded.lower_bound() == pytest.approx(odds / (1 + odds), rel=0.02)


def test_a_large_sample_has_its_exact_mean():
    posterior = weigh(normal_model(50_000, 6.0))
    assert posterior.estimate(of=FAILURE) == pytest.approx(exact_mean(50_000, 6), rel=1e-3)


def batch_of(model, scheme, known, count):
    rows = known.simulate(scheme, count, np.random.default_rng(0))
    return Problem(model.design, [None, rows])


def test_a_batch_has_each_data_sets_exact_answers():
    problem = batch_of(normal_model(12, 3.0), ssr.schemes.Complete(12), ssr.Known("normal", mu=0, sigma=1), 40)
    values = problem.rows[1].x
    distances = (values.mean(axis=1) + 3) / values.std(axis=1, ddof=1)
    batch = sample_weighted(problem, 2048, np.random.default_rng(1), rare_mean=True)
    assert batch.trusted.all()
    assert batch.estimate(SquaredError())[1] == pytest.approx(exact_mean(12, distances), rel=0.01)
    bounds = [exact_quantile(12, distance, 0.95) for distance in distances[:8]]
    assert special.expit(-batch.bound()[:8]) == pytest.approx(bounds, rel=0.1)
    # With flat priors, the evidence is a constant times s^-(n - 1).
    assert np.ptp(batch.log_evidence + 11 * np.log(values.std(axis=1))) < 0.01


def test_a_batch_may_mix_samples_with_and_without_failures():
    model = ssr.StressStrength(stress=0.1, strength=[1.0, 2.0], family="exponential", priors={"lam": "Gamma(2, 1)"})
    problem = batch_of(model, ssr.schemes.TypeI(3, 0.3), ssr.Known("exponential", lam=1), 30)
    rows = problem.rows[1]
    assert len(problem.groups()) == 2
    rates = stats.gamma(2 + rows.failures, scale=1 / (1 + np.sum(rows.x * (rows.failed + rows.survived), axis=1)))
    batch = sample_weighted(problem, 1024, np.random.default_rng(1))
    assert special.expit(batch.bound()) == pytest.approx(np.exp(-0.1 * rates.ppf(0.95)), rel=0.003)


def test_keeping_few_points_keeps_the_bound():
    name = "carbon_exponential_power_complete"
    model, expected = reference.model(name), CASES[name]["expect"]
    batch = sample_weighted(model.problem, 2048, np.random.default_rng(1), keep=256)
    assert batch.weights.shape == (1, 256)
    assert special.expit(batch.bound()[0]) == pytest.approx(expected["posterior"]["lower_bound95"], abs=5e-3)


def test_the_data_sets_of_a_batch_do_not_share_their_errors():
    problem = normal_model(12, 1.0).problem.take(np.zeros(256, dtype=int))
    means = sample_weighted(problem, 1024, np.random.default_rng(1), keep=16).estimate(SquaredError())[1]
    assert abs(means.mean() - exact_mean(12, 1.0)) < 4 * means.std() / np.sqrt(256)


def test_students_quantiles_and_sobol_counts():
    uniforms = sobol_points(64, 2, np.random.default_rng(0), repeats=4)
    assert student_steps(uniforms) == pytest.approx(stats.t.ppf(uniforms, 4), rel=1e-6)
    with pytest.raises(ValueError, match="powers of two"):
        sobol_points(1000, 2, np.random.default_rng(0))


def test_pareto_k_recovers_a_tails_shape():
    shapes, levels = np.array([-0.3, 0.3, 0.9]), (np.arange(20_000) + 0.5) / 20_000
    assert pareto_k(stats.genpareto.ppf(levels, shapes[:, None])) == pytest.approx(shapes, abs=0.03)


@settings(max_examples=25, deadline=None, derandomize=True)
@given(st.floats(0.6, 30), st.floats(0.6, 30), st.floats(0.5, 0.99))
def test_weighted_quantiles_and_shortest_intervals_of_a_beta(a, b, prob):
    log_odds = np.random.default_rng(0).permutation(np.linspace(-25, 25, 20_001))
    weights = special.softmax(a * special.log_expit(log_odds) + b * special.log_expit(-log_odds))
    both, beta = WeightedDraws(np.stack([log_odds, -log_odds]), np.stack([weights, weights])), stats.beta(a, b)
    assert special.expit(both.inverse_cdf(prob)) == pytest.approx([beta.ppf(prob), 1 - beta.isf(prob)], abs=1e-4)
    below = np.linspace(0, 1 - prob, 500)
    widths = np.diff(special.expit(both.hpd_log_odds(prob)))
    assert widths == pytest.approx(np.nanmin(beta.ppf(below + prob) - beta.ppf(below)), rel=1e-3)


def test_certain_and_weightless_points_are_read_rightly():
    draws = WeightedDraws(np.array([-9.0, 1.0, 2.0, np.inf]), np.array([0, 0.25, 0.25, 0.5]))
    assert draws.inverse_cdf([0, 0.25, 0.9]).tolist() == [1.0, 1.5, np.inf]
