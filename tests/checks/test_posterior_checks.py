"""ArviZ's groups, LOO, prior sensitivity and the note on extrapolation, against closed forms."""

import json

import numpy as np
import pytest
from scipy import special, stats

import ssr_pymc as ssr
from ssr_pymc.checks.cross_validation import row_scores
from ssr_pymc.checks.extrapolation import share_beyond_data
from ssr_pymc.checks.prior import draw_prior, scaled_log_prior
from ssr_pymc.common import compat

load = ssr.datasets.load
STRESS = ssr.Sample.type_ii([0.1, 0.3, 0.4, 0.7, 0.9, 1.2, 1.3, 1.9], 12)
STRENGTH = ssr.Sample([0.5, 1.1, 2.0, 2.0, 3.5, 4.2, 6.0, 7.7, 9.0])
#: Each role's failures and total time on test.
TOTALS = {"stress": (8, 6.8 + 4 * 1.9), "strength": (9, 36.0)}


def sampled(stress, strength, family, **options):
    model = ssr.StressStrength(stress=stress, strength=strength, family=family, **options)
    return model.sample(random_seed=1, progressbar=False)


def conjugate(prior="Gamma(2, 3)"):
    return ssr.StressStrength(stress=STRESS, strength=STRENGTH, family="exponential", priors={"lam": prior})


def pointwise(result):
    return np.asarray(result.elpd_i if compat.is_arviz_1() else result.loo_i)


@pytest.fixture(scope="module")
def posterior():
    return conjugate().exact()


@pytest.fixture(scope="module")
def carbon():
    return sampled(load("carbon_20mm"), load("carbon_10mm"), "normal")


def test_the_log_likelihood_has_every_unit(posterior):
    values = posterior.add_log_likelihood().log_likelihood["units"]
    rate = posterior.draws("stress_lam")[..., None]
    expected = np.concatenate([np.log(rate) - rate * STRESS.values, -rate * STRESS.right], axis=2)
    assert values.shape == (4, 1000, 21)
    np.testing.assert_allclose(values.values[..., values["role"].values == "stress"], expected)


def test_loo_is_arvizs_and_agrees_with_leaving_each_unit_out(posterior):
    expected = []
    for role, sample in posterior.model.samples.items():
        x, failed = np.r_[sample.values, sample.right], np.arange(sample.n) < sample.failures
        rest = stats.lomax(2 + TOTALS[role][0] - failed, scale=3 + TOTALS[role][1] - x)
        expected += np.where(failed, rest.logpdf(x), rest.logsf(x)).tolist()
    ours, theirs = posterior.loo(), compat.arviz().loo(posterior.add_log_likelihood(), pointwise=True)
    np.testing.assert_allclose(pointwise(ours), expected, atol=0.03)
    np.testing.assert_allclose(pointwise(ours), pointwise(theirs), atol=1e-3)
    assert type(ours) is type(theirs)
    assert ours.n_data_points == 21
    for name in ("elpd", "se", "p") if compat.is_arviz_1() else ("elpd_loo", "se", "p_loo"):
        assert getattr(ours, name) == pytest.approx(getattr(theirs, name), abs=1e-3)
    assert "21 observations" in str(ours)
    fitted = posterior.problem, posterior.model.samples, posterior.trace
    np.testing.assert_allclose(row_scores(*fitted, False).left_out, row_scores(*fitted).left_out, atol=1e-3)


@pytest.mark.skipif(not compat.is_arviz_1(), reason="ArviZ 0.23's `compare` itself uses a deprecated part of pandas")
def test_arviz_compares_our_results(posterior):
    ranked = compat.arviz().compare({"vague": posterior.loo(), "wrong": conjugate("Gamma(9, 3)").exact().loo()})
    assert list(ranked.index) == ["vague", "wrong"]


def test_loo_refits_the_unit_that_bounds_a_threshold():
    values = np.r_[1.0, 2 + stats.expon.ppf(np.linspace(0, 0.97, 29))]
    posterior = sampled(0.5, values, "shifted_exponential", priors={"mu": "Flat", "scale": "InverseGamma(0, 0)"})

    def log_evidence(x):
        return special.gammaln(len(x) - 1) - np.log(len(x)) - (len(x) - 1) * np.log(np.sum(x - x.min()))

    expected = [log_evidence(values) - log_evidence(np.delete(values, unit)) for unit in range(30)]
    np.testing.assert_allclose(pointwise(posterior.loo()), expected, atol=0.05)
    # Reweighting alone, as ArviZ does it, is far out.
    assert pointwise(compat.arviz().loo(posterior.add_log_likelihood(), pointwise=True))[0] > expected[0] + 10


def test_loo_warns_of_an_outlier_and_takes_a_side_that_is_fixed():
    fixed = {"stress_mu": 2.4, "stress_sigma": 0.5}
    posterior = sampled(load("carbon_20mm"), np.r_[load("carbon_10mm").values[:20], 30], "normal", fixed=fixed)
    with pytest.warns(ssr.ReliabilityWarning, match="1 unit with a Pareto k"):
        result = posterior.loo()
    np.testing.assert_allclose(pointwise(result)[:69], stats.norm(2.4, 0.5).logpdf(load("carbon_20mm").values))
    assert result.warning


def test_many_units_cost_loo_no_memory_and_the_groups_refuse_them():
    strength = ssr.Sample.from_bounds([1, 2, 3, 4], [1, 2, 3, np.inf], [5, 5, 5, 10**6])
    posterior = ssr.StressStrength(stress=STRESS, strength=strength, family="exponential").exact()
    assert posterior.loo().n_data_points == 10**6 + 27
    for add in (posterior.add_log_likelihood, posterior.add_posterior_predictive, posterior.add_prior_predictive):
        with pytest.raises(ValueError, match="limit is 25,000,000"):
            add()


def test_predictive_draws_repeat_each_test(posterior):
    idata = posterior.add_posterior_predictive()
    repeats, observed = idata.posterior_predictive, idata.observed_data
    assert set(repeats.data_vars) == set(observed.data_vars) == {"stress", "stress_censoring", "strength"}
    assert observed["stress"].values.tolist() == [*STRESS.values, *STRESS.right]
    assert np.all(repeats["stress_censoring"].sum("stress_unit") == 4)
    assert stats.kstest(repeats["strength"].values[..., 0].ravel(), stats.lomax(11, scale=39).cdf).pvalue > 0.001
    # Each repeat belongs to its own draw: rate × time on test is Gamma(failures).
    pivot = repeats["stress"].values.sum(axis=2) * posterior.draws("stress_lam")
    assert stats.kstest(pivot.ravel(), stats.gamma(8).cdf).pvalue > 0.001
    first = repeats["strength"].values.copy()
    assert np.array_equal(posterior.add_posterior_predictive().posterior_predictive["strength"], first)
    assert not np.array_equal(posterior.add_posterior_predictive(5).posterior_predictive["strength"], first)


def test_units_of_an_unknown_scheme_are_predicted_uncensored():
    idata = sampled(STRESS, ssr.Sample([1, 5], interval=[(2, 4)] * 5), "exponential").add_posterior_predictive()
    assert idata.posterior_predictive["strength_uncensored"].shape == (4, 1000, 7)
    assert idata.observed_data["strength_upper"].values.tolist() == [1, 4, 4, 4, 4, 4, 5]


def test_prior_draws_follow_the_priors(posterior):
    idata = posterior.add_prior_predictive(3000)
    assert stats.kstest(idata.prior["R"].values.ravel(), stats.beta(2, 2).cdf).pvalue > 0.001
    assert stats.kstest(idata.prior_predictive["strength"][0, :, 0], stats.lomax(2, scale=3).cdf).pvalue > 0.001
    with pytest.raises(ssr.NotApplicableError, match="proper"):
        conjugate("Gamma(0, 0)").exact().add_prior_predictive()


def test_prior_draws_keep_to_their_limits_and_their_far_tails():
    priors = {"stress_mu": "Normal(0, 1)", "stress_scale": "Gamma(0.001, 0.001)"}
    model = ssr.StressStrength(stress=STRESS, strength=STRENGTH, family="shifted_exponential", priors=priors)
    links = dict(zip(model.parameters, draw_prior(model.problem, 3000, np.random.default_rng(0)), strict=True))
    mean, sd = model.priors["strength_mu"].arguments
    assert stats.kstest(links["stress_mu"], stats.truncnorm(-np.inf, 0.1).cdf).pvalue > 0.001
    assert stats.kstest(links["strength_mu"], stats.truncnorm(-np.inf, (0.5 - mean) / sd, mean, sd).cdf).pvalue > 0.001
    assert stats.kstest(links["stress_scale"], stats.loggamma(0.001, np.log(1000)).cdf).pvalue > 0.001


@pytest.mark.parametrize("strength", [STRENGTH.values * 1e9, ssr.Sample([], right=[5.0] * 9)], ids=["seen", "unseen"])
def test_a_prior_that_follows_others_is_drawn_as_the_sampler_sees_it(strength):
    model = ssr.StressStrength(stress=1.0, strength=strength, family="mo_weibull")
    links = draw_prior(model.problem, 3000, np.random.default_rng(0))
    # Three parameters, each normal given the others, make this chi-squared.
    assert stats.kstest(-2 * scaled_log_prior(model.problem, links), stats.chi2(3).cdf).pvalue > 0.001


@pytest.mark.parametrize(("a", "b", "sensitive"), [(0.05, 0.05, False), (6, 9, True)])
def test_sensitivity_agrees_with_the_powered_conjugate_prior(a, b, sensitive):
    found = conjugate(f"Gamma({a}, {b})").exact().prior_sensitivity(0.9)
    assert [row.power for row in found.rows] == [1, 4, 0.25]
    for row in found.rows:
        # On the log of the rate, a power of Gamma(a, b) is Gamma(power × a, power × b).
        (m_s, t_s), (m_x, t_x) = ((m + row.power * a, t + row.power * b) for m, t in TOTALS.values())
        odds = stats.betaprime(m_s, m_x, scale=t_x / t_s)
        assert row.estimate == pytest.approx(odds.expect(lambda x: x / (1 + x)), abs=0.008)
        assert odds.cdf(row.lower_bound / row.failure_bound) == pytest.approx(0.1, abs=0.025)
    assert found.sensitive == sensitive == ("is sensitive" in repr(found))
    assert (found.index > 0.05) == sensitive if compat.is_arviz_1() else found.index is None
    assert json.loads(json.dumps(found.to_dict()))["sensitive"] == sensitive


def test_sensitivity_starts_from_the_exact_values():
    exact = conjugate("Gamma(0.0001, 0.0001)").exact()
    given, *others = exact.prior_sensitivity(0.9).rows
    assert (given.estimate, given.lower_bound) == (exact.estimate(), exact.lower_bound(0.9))
    assert (given.failure_probability, given.shift) == (exact.estimate(of="failure_probability"), 0)
    # Priors this weak move nothing, so the draws' own error must not show as a change.
    assert [row.estimate for row in others] == pytest.approx([given.estimate] * 2, abs=1e-4)


def test_a_single_failure_a_side_is_sensitive_to_the_default_priors():
    with pytest.warns(ssr.ReliabilityWarning):
        posterior = sampled([1.0], [2.0], "normal")
    assert posterior.prior_sensitivity().sensitive


def test_a_stress_outside_the_family_is_said_not_to_overlap():
    assert "don't overlap" in sampled(-5, [1.0, 2.0, 3.0, 5.0], "exponential").summary().notes[0]


def test_flat_priors_are_not_called_harmless():
    assert "says nothing" in repr(conjugate("Gamma(0, 0)").exact().prior_sensitivity())


def test_the_share_beyond_the_data_agrees_with_simulation():
    stress, strength = (stats.norm(mean).ppf((np.arange(400) + 0.5) / 400) for mean in (0, 4.5))
    rng = np.random.default_rng(0)
    load, part = rng.normal(0, 1, 4_000_000), rng.normal(4.5, 1, 4_000_000)
    beyond = (load < strength.min()) | (part > stress.max())
    for sides in ((stress, strength), (strength, stress)):
        share = share_beyond_data(sampled(*sides, "normal"))[1]
        assert share == pytest.approx(beyond[part < load].mean(), abs=0.03)


def test_an_extrapolation_is_a_note_and_no_warning(carbon):
    assert carbon.extrapolation_note() is None
    assert "extrapolation" not in repr(carbon)
    far = sampled(load("carbon_20mm"), load("carbon_10mm").values + 3, "normal")
    for shown in (repr(far), repr(far.summary()), far._repr_html_(), far.summary().to_dict()["notes"][0]):
        assert "R is an extrapolation: all of the overlap" in shown
    assert not far.summary().warnings


@pytest.mark.parametrize(
    ("stress", "noted"), [(1.0, True), (2.5, False), (stats.norm(1, 0.1), True), (stats.norm(-3, 3), False)]
)
def test_a_known_stress_is_no_extrapolation_in_itself(stress, noted):
    assert (sampled(stress, load("carbon_10mm"), "normal").extrapolation_note() is not None) == noted
