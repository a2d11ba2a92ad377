"""The average over families, against SciPy's fits and posteriors on a grid."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import stats
from scipy.special import softmax

import ssr_pymc as ssr
from ssr_pymc.averaging.fewer_integrals import thin_out
from ssr_pymc.averaging.mixture import family_weights

STRENGTHS = np.array([131.2, 142.5, 137.9, 150.3, 128.8, 139.4, 144.1, 135.6, 147.7, 133.0, 140.8, 122.9])
LOADS = np.array([88.1, 97.5, 92.3, 104.9, 90.2, 95.8, 110.6, 86.4, 99.0, 93.7])
#: Flat in the location and in the log of the scale, of x or of log x.
FLAT = {"mu": "Flat", "sigma": "Gamma(0, 0)"}


def average(stress=115.0, strength=STRENGTHS, random_seed=1, **options):
    return ssr.average_families(stress=stress, strength=strength, random_seed=random_seed, progressbar=False, **options)


@pytest.fixture(scope="module")
def usual():
    return average()


@pytest.fixture(scope="module")
def two_samples():
    return average(LOADS + 20, families=["normal", "weibull", "gumbel"])


def scipy_weights(values, names):
    laws = {"normal": stats.norm, "gumbel": stats.gumbel_r}
    positive = {
        "weibull": stats.weibull_min,
        "lognormal": stats.lognorm,
        "gamma": stats.gamma,
        "loglogistic": stats.fisk,
    }
    fits = [
        laws[name](*laws[name].fit(values)) if name in laws else positive[name](*positive[name].fit(values, floc=0))
        for name in names
    ]
    return softmax([fit.logpdf(values).sum() * 0.4 for fit in fits])


def test_the_weights_are_a_power_of_the_likelihoods(two_samples):
    names = ["weibull", "lognormal", "normal", "gamma", "loglogistic", "gumbel"]
    found = average(families=names).weights["strength"][names]
    assert found.to_numpy() == pytest.approx(scipy_weights(STRENGTHS, names), abs=1e-4)
    names = ["normal", "weibull", "gumbel"]
    assert two_samples.weights["stress"][names].to_numpy() == pytest.approx(scipy_weights(LOADS + 20, names), abs=1e-4)


def test_the_score_counts_the_parameters():
    table = average(families=["weibull", "exponential"]).by_family().loc["strength"]
    highest = stats.expon(scale=STRENGTHS.mean()).logpdf(STRENGTHS).sum()
    assert table.loc["exponential", "aic"] == pytest.approx(2 - 2 * highest)


def chance_of_worse(values, load, failure_probability):
    """For a normal sample under flat priors, P(1 - R > failure_probability) is a noncentral t's."""
    root = np.sqrt(len(values))
    observed = root * (values.mean() - load) / values.std(ddof=1)
    return stats.nct(len(values) - 1, root * stats.norm.isf(failure_probability)).sf(observed)


def test_the_bounds_and_the_mean_are_those_of_the_exact_mixture():
    found = average(families=["normal", "lognormal"], priors=FLAT)
    weights, cases = (
        scipy_weights(STRENGTHS, ["normal", "lognormal"]),
        [(STRENGTHS, 115), (np.log(STRENGTHS), np.log(115))],
    )
    for prob in (0.5, 0.95):
        chances = [chance_of_worse(*case, found.failure_bound(prob)) for case in cases]
        assert weights @ chances == pytest.approx(1 - prob, abs=1e-3)
    for name, case in zip(["normal", "lognormal"], cases, strict=True):
        own = found.by_family().loc[("strength", name), "failure_bound"]
        assert chance_of_worse(*case, own) == pytest.approx(0.05, abs=1e-3)
    means = [stats.t(11).cdf((load - x.mean()) / (x.std(ddof=1) * np.sqrt(13 / 12))) for x, load in cases]
    assert found.estimate(of="failure_probability") == pytest.approx(weights @ means, rel=0.01)


def test_two_samples_give_the_mixture_of_every_pair_of_families():
    names, loads = ["normal", "gumbel"], LOADS + 20
    found, means, chances = average(loads, families=names), [], []
    for stress in names:
        for strength in names:
            model = ssr.StressStrength(
                stress=loads, strength=STRENGTHS, family={"stress": stress, "strength": strength}
            )
            pair = model.sample(sampler="importance", random_seed=2, progressbar=False)
            means.append(pair.estimate(of="failure_probability"))
            chances.append(pair.law.weights[pair.law.points < found.law.inverse_cdf(0.05)].sum())
    weights = np.outer(scipy_weights(loads, names), scipy_weights(STRENGTHS, names)).ravel()
    assert found.estimate(of="failure_probability") == pytest.approx(weights @ means, rel=0.02)
    assert weights @ chances == pytest.approx(0.05, abs=0.004)


def test_the_components_make_up_the_posterior(two_samples):
    components, table = two_samples.components, two_samples.weights
    assert len(components) == 9 and sum(one.weight for one in components) == pytest.approx(1)
    mean = 0
    for one in components:
        stress, strength = (family.name for family in one.design.families)
        assert one.weight == pytest.approx(table["stress"][stress] * table["strength"][strength], rel=0.05)
        log_odds = one.design.log_odds(list(one.draws.links.values()))
        mean += one.weight * one.draws.weights @ (1 / (1 + np.exp(-log_odds)))
    assert mean == pytest.approx(two_samples.estimate(), rel=1e-9)


def test_the_bound_repeats_and_its_error_is_honest(usual):
    bounds = np.array([average(random_seed=seed).failure_bound() for seed in range(2, 8)])
    assert np.std(bounds) < 0.02 * bounds.mean()
    assert np.std(bounds) < 3 * usual.summary().bound_mcse < 0.03 * bounds.mean()
    assert average().failure_bound() == usual.failure_bound()


@settings(max_examples=4, deadline=None, derandomize=True)
@given(st.floats(-6, 9))
def test_the_unit_plays_no_part(usual, exponent):
    scaled = average(115 * 10**exponent, STRENGTHS * 10**exponent)
    assert scaled.failure_bound() == pytest.approx(usual.failure_bound(), rel=1e-3)
    assert scaled.weights.to_numpy() == pytest.approx(usual.weights.to_numpy(), abs=1e-6)


@settings(max_examples=50, deadline=None, derandomize=True)
@given(st.lists(st.floats(-1e6, 1e6) | st.just(-np.inf), min_size=1, max_size=8))
def test_weights_add_up_to_one_and_keep_the_order_of_the_scores(scores):
    weights = family_weights(np.array(scores))
    assert weights.sum() == pytest.approx(float(np.isfinite(scores).any()))
    assert np.all(np.diff(weights[np.argsort(scores)]) >= 0)


def test_another_question_is_answered_as_a_new_average_would(two_samples):
    families, system = ["normal", "weibull", "gumbel"], ssr.System(components=3)
    again = two_samples.given(stress=120.0, system=system)
    assert list(again.weights) == ["strength"] and "3" in " ".join(again.summary().question)
    assert again.failure_bound() == pytest.approx(
        average(120.0, families=families, system=system).failure_bound(), rel=0.04
    )


def test_one_candidate_gives_that_familys_posterior_with_covariates_censoring_truncation_and_several_stresses():
    temp = np.tile([20.0, 60.0, 100.0], 4)
    values = STRENGTHS * np.exp(-0.002 * temp)
    upper = np.where(values > 132, np.inf, values)
    strength = ssr.Sample.from_bounds(
        np.minimum(values, 132),
        upper,
        np.ones(12, int),
        truncated_below=90,
        conditions={"temp": temp},
        covariates=["temp"],
    )
    question = {"stress": [ssr.Sample(LOADS), 100.0], "strength": strength, "at": {"temp": 60}}
    family = {"stress": "gumbel", "strength": "weibull"}
    alone = ssr.StressStrength(**question, family=family).sample(sampler="importance", random_seed=1, progressbar=False)
    assert average(**question, families=family).failure_bound() == pytest.approx(alone.failure_bound(), rel=0.03)
    mixed = average(**question, families={"stress": "gumbel", "strength": ["weibull", "normal"]})
    assert mixed.given(at={"temp": 100}).lower_bound() < mixed.lower_bound()
    assert np.quantile(mixed.log_odds_at({"temp": 60}), 0.05) == pytest.approx(mixed.law.inverse_cdf(0.05), abs=0.02)


def test_a_family_that_cant_take_the_values_is_left_out_with_the_reason():
    found = average(LOADS - 90, STRENGTHS - 100, families=["weibull", "normal"])
    assert found.weights["stress"].to_dict() == {"weibull": 0, "normal": 1}
    assert "Left out for the stress (weibull): The stress sample has the value -3.6" in str(found)
    with pytest.raises(ssr.NotApplicableError, match=r"No family could be fitted to the stress\.\nweibull: The stress"):
        average(LOADS - 90, families=["weibull"])


def test_the_default_candidates_suit_the_signs_and_the_spread_of_the_values(usual):
    assert "normal" in usual.weights.index and "gumbel_min" not in usual.weights.index
    signed = average(-20.0, STRENGTHS - 135).weights["strength"]
    assert set(signed[signed > 0].index) == {"normal", "gumbel", "gumbel_min"}
    wide = stats.weibull_min(2).ppf((np.arange(12) + 0.5) / 12)
    assert "below zero" in average(0.05, wide).by_family().loc[("strength", "normal"), "note"]
    assert average(0.05, wide, families=["normal", "weibull"]).weights["strength"]["normal"] > 0.3


def test_a_load_that_positive_families_cant_fall_below_is_doubted(usual):
    assert any("R = 1 whatever the data" in text for text in usual.given(stress=0.0).quiet_summary().warnings)


def test_a_fixed_shape_keeps_the_families_that_have_one():
    found = average(families=["weibull", "loglogistic", "normal"], fixed={"shape": 20})
    assert [one.design.fixed_by_name for one in found.components] == [{"strength_alpha": 20}] * 2
    assert "shape" in found.by_family().loc[("strength", "normal"), "note"]


def test_a_sample_without_failures_is_doubted():
    with pytest.warns(ssr.ReliabilityWarning, match=r"owes much to the priors.*strength sample has no failures"):
        found = average(50.0, ssr.Sample([], right=[100.0] * 8), families=["weibull", "lognormal"])
    assert found.lower_bound() > 0.05 ** (1 / 8)


def test_where_no_candidate_fits_that_comes_first_with_the_distribution_free_bound(usual):
    clusters = np.r_[np.linspace(100, 102, 20), np.linspace(140, 142, 20)]
    lead = average(90.0, clusters, families=["weibull", "normal"]).quiet_summary().card().lead
    assert lead.startswith("No candidate family fits the strength")
    assert f"distribution-free 95% lower bound of R is {0.05 ** (1 / 40):.4f}" in lead
    assert usual.misfit is None


def test_the_draws_follow_the_weights(usual):
    families, weights = usual.draws("strength_family"), usual.weights["strength"]
    assert families.shape == usual.idata["posterior"]["R"].shape == (4, 1000)
    assert [np.mean(families == name) for name in weights.index] == pytest.approx(weights.tolist(), abs=0.025)
    assert np.quantile(usual.draws("failure_probability"), 0.95) == pytest.approx(usual.failure_bound(), rel=0.01)
    failing = np.exp(usual.distributions["strength"].log_cdf(115.0))
    assert failing == pytest.approx(usual.draws("failure_probability").ravel(), rel=1e-9)


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"shared": ["alpha"]}, "takes no `shared`"),
        ({"families": []}, "`families` is empty"),
        ({"families": ["weibul"]}, "Unknown family"),
        ({"families": {"stress": "gumbel"}}, "Unknown sampled role"),
        ({"fixed": {"stress_alpha": 2}}, "no parameter of any sample"),
        ({"fixed": {"colour": 2}}, "No family could be fitted"),
        ({"strength": 3.0}, "Neither the stress nor the strength"),
    ],
)
def test_what_cant_apply_is_refused_by_name(options, words):
    with pytest.raises(ValueError, match=words):
        average(**options)


def test_what_needs_one_model_is_refused_by_name(usual):
    with pytest.raises(ssr.NotApplicableError, match="`plug_in` needs"):
        usual.summary(plug_in=True)
    with pytest.raises(ssr.NotApplicableError, match=r"`loo` needs a single model.*\.leading\.loo"):
        usual.loo()
    with pytest.raises(ssr.NotApplicableError, match="belongs to one family"):
        usual.draws(usual.model.parameters[0])
    assert not hasattr(usual, "trace") and not hasattr(usual, "colour")


def test_thinning_keeps_the_weights_and_the_bound(two_samples):
    whole = two_samples.average.mixture
    thin = thin_out(whole, 4, np.random.default_rng(1))
    assert thin.shape[1] == whole.shape[1] // 4
    for role, side in thin.sides.items():
        shares = np.bincount(side.choice[0], thin.point_weights()[0])
        assert shares == pytest.approx(whole.sides[role].weights[0], abs=0.005)
    assert whole.law.weights[whole.log_odds < thin.bound()].sum() == pytest.approx(0.05, abs=0.002)
