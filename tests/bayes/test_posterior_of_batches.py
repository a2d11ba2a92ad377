"""A model of batches as its users meet it."""

import json
import pickle
import re
from pathlib import Path

import numpy as np
import pytest
from matplotlib.figure import Figure
from scipy import special, stats

import ssr_pymc as ssr
from ssr_pymc.checks.notes import collected_doubts
from ssr_pymc.pymc_blocks import steps
from tests.batch_posterior import FLAT, ExactPosterior, coupons

LOAD, SAMPLE = 85, coupons()
EXACT = ExactPosterior(SAMPLE)
QUIET = {"random_seed": 1, "progressbar": False}


def model_of(sample=SAMPLE, **options):
    return ssr.StressStrength(**{"stress": LOAD, "strength": sample, "family": "normal", **options})


@pytest.fixture(scope="module")
def weighted():
    return model_of(priors=FLAT).sample(sampler="importance", **QUIET)


def test_importance_sampling_matches_the_exact_posterior(weighted):
    assert EXACT.chance_below(LOAD, weighted.failure_bound()) == pytest.approx(0.95, abs=0.002)
    assert weighted.estimate(of="failure_probability") == pytest.approx(EXACT.failure_mean(LOAD), rel=0.01)
    assert EXACT.chance_below(weighted.allowable(), 0.1) == pytest.approx(0.95, abs=0.002)
    stated = weighted.summary().to_dict()["batches"]["strength"]
    assert stated["n"] == 4
    assert [stated["share"], *stated["share_interval"]] == pytest.approx(
        EXACT.share_quantile([0.5, 0.025, 0.975]), abs=0.01
    )
    assert f"its 4 batches is {stated['share']:.0%} (median)" in str(weighted.summary())


@pytest.mark.parametrize(("sizes", "share"), [((3, 8, 5, 6), 0.5), ((6, 6, 6), 0.0), ((1, 1, 2, 30, 4), 0.999)])
def test_the_pymc_model_matches_the_exact_posterior_and_is_compiled_once(sizes, share):
    model_of(priors=FLAT).sample(**QUIET)
    sample, compiled = coupons(sizes, share), set(steps._kept)
    posterior, exact = model_of(sample, priors=FLAT).sample(draws=2000, **QUIET), ExactPosterior(sample)
    assert set(steps._kept) == compiled
    assert posterior.diagnostics.divergences == 0
    # Three Monte Carlo errors or more, at an effective sample size of 5,000.
    assert exact.chance_below(LOAD, posterior.failure_bound()) == pytest.approx(0.95, abs=0.01)
    assert np.mean(posterior.draws("strength_batch_share") < exact.share_quantile(0.5)) == pytest.approx(0.5, abs=0.03)


def test_the_effect_of_a_lone_weak_unit_is_sought_near_that_unit():
    # Sought far below it, at a large share, the effect meets a cliff on which NUTS diverges.
    others = stats.weibull_min(22, scale=100).ppf((np.arange(35) + 0.5) / 35)
    sample = ssr.Sample([73, *others]).with_columns(batch=[0, *(np.arange(35) % 7 + 1)])
    places = model_of(sample, family="weibull").pymc_model()["strength_batch_guides"].get_value()[0]
    assert np.exp(places[0]) == pytest.approx(73, rel=0.15)


@pytest.mark.parametrize("family", ["gamma", "shifted_exponential"])
def test_the_pymc_model_has_the_hierarchical_density_and_its_gradient(family):
    temp, upper = np.arange(22.0), np.where(np.arange(22) % 5, SAMPLE.lower, np.inf)
    columns = {"batch": SAMPLE.batch, "conditions": {"temp": temp}, "covariates": ["temp"]}
    sample = ssr.Sample.from_bounds(SAMPLE.lower, upper, **columns)
    model = model_of(sample, family=family, at={"temp": 3})
    pymc_model, slope = model.pymc_model(), f"strength_{model.design.slopes[1][0]}"
    effect, names = pymc_model["strength_batch_effect"], [*model.parameters, "strength_batch_effect"]
    outputs = pymc_model.replace_rvs_by_values([pymc_model[name] for name in [*names, "strength_likelihood"]])
    terms = [pymc_model.logp([effect], jacobian=False), pymc_model.logp(), pymc_model.dlogp([pymc_model[names[0]]])]
    evaluate = pymc_model.compile_fn([*outputs, *terms], inputs=pymc_model.value_vars, mode="FAST_COMPILE")
    point = {value.name: np.full(value.type.shape, 0.3) for value in pymc_model.value_vars}
    with np.errstate(all="ignore"):
        *values, likelihood, prior, _, gradient = evaluate(point)
        first = pymc_model.rvs_to_values[pymc_model[names[0]]].name
        ahead, behind = (evaluate(point | {first: np.array(0.3 + step)})[-2] for step in (1e-4, -1e-4))
    found = dict(zip(names, values, strict=True))

    shifts = found[names[-1]][np.unique(SAMPLE.batch, return_inverse=True)[1]] + found[slope] * (temp - temp.mean())
    if family == "gamma":
        law = stats.gamma(found["strength_alpha"], scale=np.exp(shifts) / found["strength_beta"])
        within = np.log(law.ppf(0.75) / law.ppf(0.25))[0] / 1.349
    else:
        law = stats.expon(found["strength_mu"] + shifts, found["strength_scale"])
        within = found["strength_scale"] * np.log(3) / 1.349
    share = found["strength_batch_share"]
    by_unit = np.where(upper < np.inf, law.logpdf(SAMPLE.lower), law.logsf(SAMPLE.lower))
    assert likelihood == pytest.approx(by_unit.sum())
    assert prior == pytest.approx(stats.norm.logpdf(found[names[-1]], 0, within * np.sqrt(share / (1 - share))).sum())
    assert gradient[0] == pytest.approx((ahead - behind) / 2e-4, rel=1e-4, abs=1e-6)


def test_a_share_of_zero_leaves_the_units_alike():
    sample = coupons(share=0)
    posterior = model_of(sample, priors=FLAT, fixed={"batch_share": 0}).sample(sampler="importance", **QUIET)
    score = (LOAD - sample.lower.mean()) / (sample.lower.std(ddof=1) * np.sqrt(1 + 1 / 22))
    assert posterior.estimate(of="failure_probability") == pytest.approx(stats.t.cdf(score, 21), rel=0.02)
    assert "batches is fixed at 0%." in str(posterior.summary())


def test_another_system_shares_one_batch(weighted):
    posterior = weighted.given(system=ssr.System(components=3))
    mu, sigma, share = (posterior.draws(f"strength_{name}")[0, :50, None] for name in ("mu", "sigma", "batch_share"))
    z = np.linspace(-9, 9, 3001)
    holds = special.ndtr((mu - LOAD) / sigma + z * np.sqrt(share / (1 - share)) * 2 * special.ndtri(0.75) / 1.349) ** 3
    np.testing.assert_allclose(posterior.draws()[0, :50], holds @ stats.norm.pdf(z) * (z[1] - z[0]), rtol=1e-6)
    assert "The components of one system share their batch." in posterior.quiet_summary().question[1]


def test_one_batch_is_refused_and_two_are_doubted():
    with pytest.raises(ValueError, match="only one batch, 'lot 0'"):
        model_of(coupons([9]))
    with pytest.warns(ssr.ReliabilityWarning, match="only two batches, so the prior on `batch_share` decides"):
        model_of(coupons([9, 9]), priors=FLAT).sample(**QUIET)
    with pytest.raises(ValueError, match="`batch_share` must be at least 0 and below 1, but is 25"):
        model_of(fixed={"batch_share": 25})


def test_every_other_estimator_is_refused_by_name(weighted):
    model = weighted.model
    for call, name in [(model.mle, "MLE"), (model.mps, "MPS"), (model.lindley, "Lindley"), (model.exact, "exact")]:
        with pytest.raises(ssr.NotApplicableError, match=f"{name}.* batches"):
            call()
    table = weighted.compare(methods="all", progressbar=False)
    assert table["estimate"].notna().tolist() == (table["method"] == "importance").tolist()
    assert table["note"][table["estimate"].isna()].str.contains("doesn't apply to batches").all()
    with pytest.raises(ssr.NotApplicableError, match=r"AIC.* batches"):
        ssr.compare_families(stress=LOAD, strength=SAMPLE, criterion="aic")


def test_cross_validation_predicts_a_unit_from_its_batch_or_a_whole_batch(weighted):
    mu, sigma, share = (weighted.draws(f"strength_{name}").reshape(-1, 1) for name in ("mu", "sigma", "batch_share"))
    ratio = share / (1 - share) * (2 * special.ndtri(0.75) / 1.349) ** 2
    others = (SAMPLE.batch[:, None] == SAMPLE.batch) & ~np.eye(22, dtype=bool)
    pull = ratio / (1 + ratio * others.sum(axis=1))
    exact = stats.norm.logpdf(SAMPLE.lower, mu + pull * ((SAMPLE.lower - mu) @ others), sigma * np.sqrt(1 + pull))
    found = weighted.add_log_likelihood()["log_likelihood"]["units"].to_numpy()
    np.testing.assert_allclose(found.reshape(-1, 22), exact, atol=1e-4, rtol=0)

    by_units = weighted.loo()
    assert "Units are left out, not batches" in str(by_units)
    assert str(pickle.loads(pickle.dumps(by_units))) == str(by_units)
    with collected_doubts() as doubts:
        by_batches = weighted.loo(leave_out="batches")
    assert (by_batches.n_data_points, "Whole batches are left out" in str(by_batches)) == (4, True)
    assert bool(doubts) == bool((by_batches.pareto_k > 0.7).any())


def test_the_test_of_fit_is_of_the_residuals_within_batches():
    p_values = [
        model_of(coupons([10] * 4, 0.9, seed)).goodness_of_fit(resamples=200, random_seed=1)["p_bootstrap"].iloc[0]
        for seed in range(30)
    ]
    assert stats.kstest(p_values, "uniform").pvalue > 0.01
    rng = np.random.default_rng(2)
    skewed = np.repeat([0, 30, 70, 90], 25) + rng.exponential(size=100)
    sample = ssr.Sample.from_bounds(skewed, skewed, batch=np.repeat([1, 2, 3, 4], 25))
    row = model_of(sample).goodness_of_fit(random_seed=1).iloc[0]
    assert row["p_bootstrap"] < 0.01
    assert "residuals, which allow for batches" in row["note"]


def test_the_plots_show_each_batch_and_the_residuals(weighted):
    lines = {line.get_gid(): line for line in weighted.plot_batches(ax=Figure().add_subplot()).lines}
    sizes, means = np.array(
        [[np.sum(own), SAMPLE.lower[own].mean()] for own in SAMPLE.batch == np.c_[SAMPLE.batches]]
    ).T
    pull = EXACT.ratio[:, None] * sizes / (1 + EXACT.ratio[:, None] * sizes)
    exact = EXACT.weights @ (EXACT.centre[:, None] + pull * (means - EXACT.centre[:, None]))
    np.testing.assert_allclose(lines["medians"].get_ydata(), exact, atol=0.3)
    lines = {line.get_gid(): line for line in weighted.plot_probability(Figure().add_subplot()).lines}
    residuals = SAMPLE.lower - exact[np.searchsorted(SAMPLE.batches, SAMPLE.batch)] + EXACT.weights @ EXACT.centre
    np.testing.assert_allclose(lines["points strength"].get_xdata(), np.sort(residuals), atol=0.5)
    plain = model_of(ssr.Sample(SAMPLE.lower)).sample(sampler="importance", **QUIET)
    with pytest.raises(ssr.NotApplicableError, match="No sample has batches"):
        plain.plot_batches()


def test_a_fit_is_saved_and_reported_whole(weighted, tmp_path):
    weighted.save(tmp_path / "fit.nc")
    loaded = ssr.load(tmp_path / "fit.nc")
    assert json.dumps(loaded.summary().to_dict()) == json.dumps(weighted.summary().to_dict())
    page = loaded.report(tmp_path / "fit.html").read_text("utf-8")
    assert not re.findall("Not (?:done|drawn)[^<]*", page)
    for text in ("between its 4 batches", "a new batch", "Units are left out", "s batches</h", "Beta(2, 1)"):
        assert text in page


def test_a_stored_fit_opens():
    posterior = ssr.load(Path(__file__).parents[1] / "data" / "saved_format2_batches.nc")
    assert posterior.model.samples["strength"].batches == SAMPLE.batches
    again = posterior.given(stress=LOAD)
    np.testing.assert_allclose(again.draws(), posterior.draws(), rtol=1e-6)


def test_an_average_weighs_families_by_their_likelihood_of_the_batches(tmp_path):
    families = ["normal", "lognormal"]
    average = ssr.average_families(stress=LOAD, strength=SAMPLE, families=families, **QUIET)
    for family, values in zip(families, (SAMPLE.lower, np.log(SAMPLE.lower)), strict=True):
        exact = ExactPosterior(ssr.Sample.from_bounds(values, values, batch=SAMPLE.batch))
        sizes = np.unique(SAMPLE.batch, return_counts=True)[1]
        volume = np.log1p(exact.ratio[:, None] * sizes).sum(axis=1)
        deviance = np.min(22 * (1 + np.log(2 * np.pi * exact.sigma**2 * 21 / 22)) + volume)
        row = average.by_family().loc["strength", family]
        assert row["aic"] == pytest.approx(deviance + 6 + 2 * values.sum() * (family == "lognormal"), abs=1e-3)
    # The default priors are nearly flat.
    assert EXACT.chance_below(LOAD, average.by_family()["failure_bound"].iloc[0]) == pytest.approx(0.95, abs=0.01)
    assert average.summary().batches["strength"].share == pytest.approx(EXACT.share_quantile(0.5), abs=0.03)
    average.save(tmp_path / "average.nc")
    assert ssr.load(tmp_path / "average.nc").lower_bound() == average.lower_bound()


def test_a_study_draws_batches_and_knows_the_r_of_a_new_one():
    truth = {"stress": LOAD, "strength": ssr.Known("normal", mu=100, sigma=5), "stress_scheme": None}
    test = {"strength_scheme": 4, "strength_matrix": ssr.TestMatrix(batch=3, batch_share=0.75)}
    study = ssr.Study(**truth, **test, methods="posterior")
    assert study.failure_probability == pytest.approx(special.ndtr(-15 / 10), rel=1e-4)
    rows = study.truth.rows(1, 0, 4000)[1]
    means = np.array([rows.x[rows.batch == batch].reshape(-1, 4).mean(axis=1) for batch in range(3)])
    np.testing.assert_allclose(np.cov(means), np.eye(3) * (75 + 25 / 4), atol=6)
    estimates = [1 - ExactPosterior(study.samples(item, 1)["strength"]).failure_mean(LOAD) for item in range(4)]
    table = study.run(4, random_seed=1, progressbar=False).table
    # The default priors are nearly flat.
    assert table["mean"].iloc[0] == pytest.approx(np.mean(estimates), abs=0.003)
    with pytest.raises(ssr.NotApplicableError, match="MLE doesn't apply to batches"):
        ssr.Study(**truth, **test)
    with pytest.raises(ValueError, match="`batch` and `batch_share` go together"):
        ssr.TestMatrix(batch=3)
