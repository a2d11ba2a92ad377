"""The likelihood with truncation and covariates, against one written with SciPy, and against invariants."""

import copy
import pickle

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import optimize, stats

import ssr_pymc as ssr
from ssr_pymc.checks.empirical import empirical_survival
from ssr_pymc.families.moved import move_values
from ssr_pymc.families.registry import BUILT_IN
from ssr_pymc.model.sides import row_log_likelihood
from tests import reference

LENGTHS = (10, 20, 50)


def fibres():
    values = [ssr.datasets.load(f"carbon_{length}mm").values for length in LENGTHS]
    lengths = np.repeat(LENGTHS, list(map(len, values)))
    values = np.concatenate(values)
    return ssr.Sample.from_bounds(values, values, conditions={"length": lengths}, covariates=["log(length)"])


def mixed_units(seed, size=60):
    """Units of every kind of censoring and truncation, with a number and a factor."""
    rng = np.random.default_rng(seed)
    temp, finish = rng.uniform(20, 200, size), rng.choice(["ground", "rough", "turned"], size)
    values = 50 * rng.weibull(4, size) * np.exp(-0.004 * temp - 0.3 * (finish == "rough"))
    kind = rng.integers(6, size=size)
    lower = np.select([kind == 0, kind == 1, kind == 2], [-np.inf, values * 0.9, values * 0.8], values)
    upper = np.select([kind == 0, kind == 1, kind == 2], [values * 1.1, values * 1.1, np.inf], values)
    floor = np.where(rng.random(size) < 0.4, values * rng.uniform(0.1, 0.7, size), -np.inf)
    ceiling = np.where(rng.random(size) < 0.3, values * rng.uniform(1.3, 3, size), np.inf)
    return lower, upper, floor, ceiling, temp, finish


def mixed_sample(seed):
    lower, upper, floor, ceiling, temp, finish = mixed_units(seed)
    conditions = {"temp": temp, "finish": finish}
    return ssr.Sample.from_bounds(lower, upper, truncated_below=floor, truncated_above=ceiling, conditions=conditions)


AT = {"temp": 100, "finish": "rough"}
BY_HAND = {
    "weibull": (lambda shift, spread: stats.weibull_min(np.exp(spread), scale=np.exp(shift)), [4, -0.4, -0.3, 0.1, 1]),
    "gamma": (lambda shift, spread: stats.gamma(np.exp(spread), scale=np.exp(shift)), [1.5, 0, 0, 0, 2]),
    "normal": (lambda shift, spread: stats.norm(shift, np.exp(spread)), [45, -12, -8, 1, 2]),
}


@pytest.mark.parametrize("family", BY_HAND)
def test_the_mle_is_that_of_a_likelihood_written_with_scipy(family):
    lower, upper, floor, ceiling, temp, finish = mixed_units(1)
    law, start = BY_HAND[family]
    columns = np.column_stack([np.ones_like(temp), temp / 100, finish == "rough", finish == "turned"])

    def minus_log_likelihood(p):
        units = law(columns @ p[:4], p[4])
        seen = units.cdf(np.minimum(upper, ceiling)) - units.cdf(np.maximum(lower, floor))
        terms = np.where(lower == upper, units.pdf(lower), seen) / (units.cdf(ceiling) - units.cdf(floor))
        return -np.log(terms).sum()

    with np.errstate(all="ignore"):
        near = optimize.minimize(minus_log_likelihood, start, method="Nelder-Mead", options={"adaptive": True}).x
        found = optimize.minimize(minus_log_likelihood, near, method="BFGS", jac="3-point", options={"gtol": 1e-7})
    fit = ssr.StressStrength(stress=15, strength=mixed_sample(1), family=family, at=AT).mle()
    assert fit.log_likelihood == pytest.approx(-found.fun, abs=1e-7)
    expected = dict(zip(["temp", "finish[rough]", "finish[turned]"], found.x[1:4] / [100, 1, 1], strict=True))
    assert fit.slopes["strength"] == pytest.approx(expected, rel=1e-4)
    assert fit.failure_probability == pytest.approx(law(found.x[:3].sum(), found.x[4]).cdf(15), rel=1e-4)


def test_the_size_effect_in_carbon_fibres_matches_the_reference():
    fit = ssr.StressStrength(stress=1.0, strength=fibres(), family="weibull", at={"length": 100}).mle()
    assert fit.log_likelihood == pytest.approx(-152.78278135377676, abs=1e-6)
    assert fit.parameters["strength_slope_log_length"] == pytest.approx(-0.20062045577568213, rel=1e-5)
    assert fit.reliability == pytest.approx(0.9774594051905716, rel=1e-6)
    assert "length = 100 lies outside the tested range, 10 to 50" in repr(fit)


def test_a_normal_regression_has_the_predictive_t_distribution():
    sample, priors = fibres(), {"mu": "Flat", "sigma": "Gamma(0, 0)", "slope_log_length": "Flat"}
    model = ssr.StressStrength(stress=1.5, strength=sample, family="normal", priors=priors, at={"length": 30})
    posterior = model.sample(random_seed=1, progressbar=False)
    x, y = np.log(sample.given.conditions["length"]), sample.given.lower
    line = stats.linregress(x, y)
    scatter = np.std(y - line.intercept - line.slope * x, ddof=2)
    for length, stress in [(30, 1.5), (100, 1.0)]:
        leverage = 1 / len(x) + (np.log(length) - x.mean()) ** 2 / np.sum((x - x.mean()) ** 2)
        margin = (line.intercept + line.slope * np.log(length) - stress) / (scatter * np.sqrt(1 + leverage))
        asked = posterior.given(at={"length": length}, stress=stress)
        assert asked.estimate() == pytest.approx(stats.t(len(x) - 2).cdf(margin), abs=4 * asked.mcse())


@pytest.mark.parametrize("family", ["weibull", "normal"])
@settings(max_examples=8, deadline=None, derandomize=True)
@given(st.integers(0, 99), st.floats(-9, 9), st.floats(-9, 9), st.floats(-300, 300), st.sampled_from([1, -1]))
def test_default_priors_on_slopes_are_free_of_units_and_of_origins(family, seed, decades, temp_decades, zero, sign):
    lower, upper, floor, ceiling, temp, finish = mixed_units(seed)

    def prior_part(unit, degree, origin):
        """Lindley's estimate less the MLE, which shows the priors' slope; and the width of the prior on a slope."""
        sample = ssr.Sample.from_bounds(lower * unit, upper * unit).with_columns(
            truncated_below=floor * unit,
            truncated_above=ceiling * unit,
            conditions={"temp": (temp - origin) * degree, "finish": finish},
        )
        at = {**AT, "temp": (AT["temp"] - origin) * degree}
        model = ssr.StressStrength(stress=15 * unit, strength=sample, family=family, at=at)
        width = model.priors["strength_slope_temp"].arguments[1] * abs(degree) / (unit if family == "normal" else 1)
        return model.lindley() - model.estimate("mle"), width

    assert prior_part(10**decades, sign * 10**temp_decades, zero) == pytest.approx(prior_part(1, 1, 0), rel=1e-4)


def test_a_users_own_family_takes_covariates_and_truncation_in_every_estimator():
    family = ssr.define_family("power_hazard", ["k", "s"], lambda x, k, s: -((x / s) ** k))
    priors = {"slope_temp": "Flat", "slope_finish_rough": "Flat", "slope_finish_turned": "Flat"}
    own, weibull = (
        ssr.StressStrength(
            stress=15, strength=mixed_sample(1), family=one, at=AT, priors=priors | dict.fromkeys(names, "Gamma(0, 0)")
        )
        for one, names in ((family, ["k", "s"]), ("weibull", ["alpha", "beta"]))
    )
    for method in ("logit", "profile"):
        assert own.mle().interval(method=method) == pytest.approx(weibull.mle().interval(method=method), rel=1e-5)
    assert own.lindley() == pytest.approx(weibull.lindley(), rel=1e-5)
    expected = weibull.sample(sampler="importance", random_seed=1, progressbar=False).estimate()
    for sampler in ("nuts", "metropolis", "importance"):
        posterior = own.sample(sampler=sampler, random_seed=2, progressbar=False)
        assert posterior.estimate() == pytest.approx(expected, abs=4 * posterior.mcse() + 2e-4)


@pytest.mark.parametrize("name", BUILT_IN)
def test_every_family_moves_and_its_compiled_likelihood_is_the_plain_one(name):
    model = ssr.StressStrength(stress=15, strength=mixed_sample(2), family=name, at=AT)
    view, sample = model.problem.view("posterior"), model.samples["strength"]
    point = np.linspace(-0.1, 0.1, model.problem.size)[None]
    links = [link[0] for link in view.links(point)]
    plain = sample.count @ row_log_likelihood(model.design, "strength", sample, links)
    assert np.isfinite(plain)
    assert view.objective(0)(point)[0][0] == pytest.approx(plain, rel=1e-9)
    known, levels = model.design.baselines(links)[1], np.array([0.01, 0.5, 0.9])
    values = move_values(known.family, known.quantile(levels), 0.7)
    assert known.moved(0.7).quantile(levels) == pytest.approx(values, rel=1e-9)
    assert np.exp(known.moved(0.7).log_cdf(values)) == pytest.approx(levels, rel=1e-7)


def test_a_threshold_stays_below_every_residual_as_the_slope_varies():
    rng = np.random.default_rng(3)
    load = rng.uniform(0, 10, 40)
    values = 20 + 0.5 * load + rng.exponential(2, 40)
    sample = ssr.Sample.from_bounds(values, values, conditions={"load": load})
    model = ssr.StressStrength(stress=24, strength=sample, family="shifted_exponential", at={"load": 5})
    slopes = model.sample(random_seed=1, progressbar=False).draws("strength_slope_load")
    # Under nearly flat priors, the slope's marginal density is (total excess)^(1 - n).
    grid = np.linspace(0, 1, 4001)
    residuals = values - grid[:, None] * load
    density = (residuals - residuals.min(axis=1, keepdims=True)).sum(axis=1) ** (1.0 - len(values))
    mean = np.average(grid, weights=density)
    sd = np.sqrt(np.average((grid - mean) ** 2, weights=density))
    assert slopes.mean() == pytest.approx(mean, abs=0.15 * sd)
    assert slopes.std() == pytest.approx(sd, rel=0.15)


def test_late_entry_into_an_exponential_test_only_shortens_the_exposure():
    entry, ends = np.array([0, 5, 10, 30.0]), np.array([12, 9, 31, 44.0])
    sample = ssr.Sample.from_bounds(ends, [12, 9, np.inf, 44], truncated_below=entry)
    model = ssr.StressStrength(stress=[1, 2, 4], strength=sample, family="exponential", priors={"lam": "Gamma(2, 1)"})
    assert model.mle().parameters["strength_lam"] == pytest.approx(3 / (ends - entry).sum(), rel=1e-8)
    by_hand = ssr.Sample([12, 4, 14], right=[21])
    same = ssr.StressStrength(stress=[1, 2, 4], strength=by_hand, family="exponential", priors={"lam": "Gamma(2, 1)"})
    assert model.exact().lower_bound() == pytest.approx(same.exact().lower_bound(), rel=1e-6)
    with pytest.raises(ssr.NotApplicableError, match="truncation"):
        model.umvue()


@settings(max_examples=40, deadline=None, derandomize=True)
@given(st.lists(st.tuples(st.integers(2, 4), st.integers(0, 1), st.sampled_from("ab"), st.integers(1, 3)), min_size=1))
def test_rows_merge_only_where_everything_agrees_and_units_keep_their_order(rows):
    values, entry, lot, count = map(list, zip(*rows, strict=True))
    sample = ssr.Sample.from_bounds(values, values, count, truncated_below=entry, batch=lot)
    assert len(sample.count) == len({row[:3] for row in rows})
    for merged, original in [(sample.lower, values), (sample.truncated_below, entry), (sample.batch, lot)]:
        assert merged[sample.unit_rows].tolist() == np.repeat(original, count).tolist()
    turned = ssr.Sample.from_bounds(
        values[::-1], values[::-1], count[::-1], truncated_below=entry[::-1], batch=lot[::-1]
    )
    assert sample == turned == pickle.loads(pickle.dumps(sample)) == copy.deepcopy(sample)
    assert sample != ssr.Sample.from_bounds(values, values, count)


def test_scipys_censored_data_is_a_sample():
    data = stats.CensoredData([3, 4, 6], left=[2], right=[7, 8], interval=[(4, 5)])
    assert ssr.Sample(data) == ssr.Sample([3, 4, 6], right=[7, 8], left=[2], interval=[(4, 5)])
    fit = ssr.StressStrength(stress=[data, data], strength=data, family="normal").mle()
    assert (fit.parameters["stress2_mu"], fit.parameters["strength_sigma"]) == pytest.approx(stats.norm.fit(data), 1e-4)


@pytest.mark.parametrize(
    ("columns", "at", "message"),
    [
        ({"truncated_below": 3}, None, "Entry 1 lies at 1, but is truncated"),
        ({"truncated_above": [9, 9]}, None, "one for each of the 4 rows"),
        ({"batch": ["a", None, "b", "b"]}, None, "`batch` has no value at entry 2"),
        ({"conditions": {"t": [1, 2, np.nan, 4]}}, None, "'t' has no value at entry 3"),
        ({"conditions": {"t": [1, 2, "hot", 4]}}, None, "'t' mixes numbers and text"),
        ({"conditions": {"t": [5, 5, 5, 5]}}, {"t": 5}, "'t' is constant"),
        ({"conditions": {"t": ["a"] * 4}}, {"t": "a"}, "'t' is constant"),
        ({"conditions": {"c": [0, 5, 10, 30], "f": [32, 41, 50, 86]}}, {"c": 0, "f": 32}, "f is collinear with c"),
        ({"conditions": {"t": [1, 2, 3, 5]}}, None, "R depends on t, so give the condition"),
        ({"conditions": {"t": [1, 2, 3, 5]}}, {"t": 1, "u": 2}, "Unknown column in `at` 'u'"),
        ({"conditions": {"t": list("abab")}}, {"t": "c"}, "Unknown level of 't' in `at` 'c'"),
        ({"conditions": {"t": [1, 2, 3, 5]}, "covariates": ["log(t)"]}, {"t": 0}, "needs values of t above 0"),
        ({"conditions": {"t": [1, 2, 3, 5]}, "covariates": ["__import__('os')"]}, None, "A term is a heading"),
        ({}, {"t": 1}, "no sample has covariates"),
    ],
)
def test_bad_columns_and_conditions_are_refused_by_name(columns, at, message):
    with pytest.raises(ValueError, match=message):
        sample = ssr.Sample([1, 2, 4, 7]).with_columns(**columns)
        ssr.StressStrength(stress=1, strength=sample, family="weibull", at=at)


def test_a_fit_with_truncation_and_covariates_is_saved_whole(tmp_path):
    model = ssr.StressStrength(stress=15, strength=mixed_sample(1), family="gamma", at=AT)
    posterior = model.sample(random_seed=1, progressbar=False)
    posterior.save(tmp_path / "fit.nc")
    loaded = ssr.load(tmp_path / "fit.nc")
    assert loaded.model.samples == model.samples
    assert loaded.model.samples["strength"].unit_rows.tolist() == model.samples["strength"].unit_rows.tolist()
    assert loaded.given(at={"temp": 50}).lower_bound() == posterior.given(at={"temp": 50}).lower_bound()


def test_a_stored_fit_with_truncation_and_covariates_opens_and_answers_for_another_condition():
    loaded = ssr.load(reference.DATA / "saved_format2_conditions.nc")
    sample = loaded.model.samples["strength"]
    assert (sample.describe(), loaded.model.design.at) == (mixed_sample(1).describe(), AT)
    temp, finish = (sample.given.conditions[name] for name in ("temp", "finish"))
    terms = {"temp": 50 - temp.mean(), "finish_rough": 1 - np.mean(finish == "rough")}
    terms["finish_turned"] = -np.mean(finish == "turned")
    shift = sum(loaded.draws(f"strength_slope_{name}") * term for name, term in terms.items())
    law = stats.weibull_min(loaded.draws("strength_alpha"), scale=loaded.draws("strength_beta") * np.exp(shift))
    assert loaded.given(at={"temp": 50}).draws() == pytest.approx(law.sf(15), rel=1e-9)


@pytest.mark.parametrize("seed", range(4))
def test_turnbulls_estimate_under_truncation_keeps_no_mass_that_is_vanishing(seed):
    lower, upper, floor, ceiling, *_ = mixed_units(seed)
    steps = empirical_survival(ssr.Sample.from_bounds(lower, upper, truncated_below=floor, truncated_above=ceiling))
    assert steps.mass.min() > 1e-6
    assert set(lower[lower == upper]) <= set(steps.lower)
