"""The checks, plots and report of samples with truncation or covariates."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from matplotlib.figure import Figure
from scipy import optimize, special, stats

import ssr_pymc as ssr
from ssr_pymc.checks.distribution_free import distribution_free
from ssr_pymc.checks.empirical import empirical_survival
from ssr_pymc.report.recipe import script
from tests.model.test_truncation_and_covariates import AT, fibres, mixed_sample


def late_entry(seed, size=80):
    rng = np.random.default_rng(seed)
    entry = np.where(rng.random(size) < 0.3, 0, rng.uniform(0, 8, size))
    values = 10 * ((entry / 10) ** 3 + rng.exponential(size=size)) ** (1 / 3)
    seen = np.minimum(values, entry + rng.uniform(2, 14, size))
    return ssr.Sample.from_bounds(seen, np.where(seen < values, np.inf, seen), truncated_below=entry)


def posterior_of(sample, stress, family="weibull", **options):
    model = ssr.StressStrength(stress=stress, strength=sample, family=family, **options)
    return model.sample(random_seed=1, progressbar=False)


@pytest.fixture(scope="module")
def longer_fibre():
    return posterior_of(fibres(), 1.0, at={"length": 100})


def drawn(ax, gid):
    return next(line for line in ax.lines if line.get_gid() == gid).get_xydata().T


@settings(max_examples=60, deadline=None, derandomize=True)
@given(st.lists(st.tuples(st.integers(0, 6), st.integers(1, 5), st.booleans()), min_size=1, max_size=20))
def test_kaplan_meier_counts_a_unit_only_after_it_enters(units):
    entry, span, failed = map(np.array, zip(*units, (0, 20, False), strict=True))
    ends = entry + span
    steps = empirical_survival(ssr.Sample.from_bounds(ends, np.where(failed, ends, np.inf), truncated_below=entry))
    times = np.unique(ends[failed])
    hazards = [np.sum(failed & (ends == time)) / np.sum((entry < time) & (ends >= time)) for time in times]
    assert steps.upper[:-1].tolist() == times.tolist()
    assert steps.survival[:-1] == pytest.approx(np.cumprod(1 - np.array(hazards)))


def test_truncation_above_is_the_mirror_of_late_entry():
    sample = late_entry(1)
    mirror = ssr.Sample.from_bounds(-sample.upper, -sample.lower, truncated_above=-sample.truncated_below)
    steps, mirrored = empirical_survival(sample), empirical_survival(mirror)
    assert mirrored.method == "Lynden-Bell"
    assert mirrored.mass[::-1] == pytest.approx(steps.mass)


def test_turnbulls_estimate_under_truncation_is_the_highest_likelihood():
    rng = np.random.default_rng(2)
    floor, values = rng.integers(-3, 4, 300), rng.integers(0, 6, 300) + 0.5
    floor, values = (column[(values > floor) & (values < floor + 5)] for column in (floor, values))
    lower, upper = np.maximum(values - rng.choice([0.5, 1.5], len(values)), np.maximum(floor, 0)), values + 0.5
    cells = np.arange(6) + 0.5

    def minus_log_likelihood(mass, cells=cells):
        seen, visible = (
            ((cells > a[:, None]) & (cells < b[:, None])) @ mass for a, b in [(lower, upper), (floor, floor + 5)]
        )
        return -np.log(seen / visible).sum()

    best = optimize.minimize(lambda logs: minus_log_likelihood(special.softmax(logs)), np.zeros(6))
    steps = empirical_survival(ssr.Sample.from_bounds(lower, upper, truncated_below=floor, truncated_above=floor + 5))
    assert minus_log_likelihood(steps.mass, steps.upper - 0.5) == pytest.approx(best.fun, abs=1e-5)


@pytest.mark.parametrize(
    "sample",
    [
        ssr.Sample.records([1, 2, 4]),
        ssr.Sample.records([4, 2, 1], "lower"),
        ssr.Sample([1, 8, 9], right=[2]).with_columns(truncated_below=[0, 5, 5, 0]),
        ssr.Sample([1, 2, 3, 4]).with_columns(truncated_below=[0, 0, 2.5, 2.5], truncated_above=[3.5, 3.5, 9, 9]),
    ],
)
def test_truncation_that_leaves_the_distribution_open_is_refused(sample):
    with pytest.raises(ssr.NotApplicableError, match="fix no distribution"):
        empirical_survival(sample)


def test_the_distribution_free_estimate_needs_units_that_were_seen_from_the_start():
    sample = late_entry(1)
    steps = empirical_survival(sample)
    model = ssr.StressStrength(stress=7, strength=sample, family="weibull")
    assert distribution_free(model).estimate[0] == pytest.approx(steps.survival[steps.upper < 7][-1])
    late = ssr.StressStrength(
        stress=7, strength=ssr.Sample([5, 8, 9]).with_columns(truncated_below=4), family="weibull"
    )
    with pytest.raises(ssr.NotApplicableError, match="Every strength unit is truncated"):
        distribution_free(late)


def test_the_test_of_fit_is_that_of_the_residuals():
    sample = fibres()
    table = ssr.StressStrength(stress=1, strength=sample, family="normal", at={"length": 20}).goodness_of_fit(
        resamples=200, random_seed=1
    )
    x, y = np.log(sample.conditions["length"]), sample.lower
    residuals = np.repeat(y - np.polyval(np.polyfit(x, y, 1, w=np.sqrt(sample.count)), x), sample.count)
    assert table["distance"].item() == pytest.approx(stats.kstest(residuals / residuals.std(), "norm").statistic)
    assert "residuals" in table["note"].item()


def test_the_test_of_fit_under_late_entry_is_calibrated_and_has_power():
    def p_value(seed, family):
        model = ssr.StressStrength(stress=3, strength=late_entry(seed), family=family)
        return model.goodness_of_fit(resamples=99, random_seed=seed)["p_bootstrap"].item()

    assert stats.kstest([p_value(seed, "weibull") for seed in range(60)], "uniform").pvalue > 0.001
    assert p_value(1, "exponential") < 0.05


def test_plots_and_notes_show_the_units_at_the_condition_in_service(longer_fibre):
    sample, slope = fibres(), np.median(longer_fibre.draws("strength_slope_log_length"))
    moved = sample.lower * (100 / sample.conditions["length"]) ** slope
    ax = longer_fibre.plot_probability(Figure().add_subplot())
    assert drawn(ax, "points strength")[0][[0, -1]] == pytest.approx([moved.min(), moved.max()])
    assert "moved to the condition in service" in ax.get_xlabel()
    note = longer_fibre.given(stress=0.5).extrapolation_note()
    assert f"in service, covers {moved.min():.4g} to {moved.max():.4g}" in note


def test_steps_under_truncation_start_from_the_fitted_curve():
    values = 8 + stats.truncnorm(0, np.inf).ppf(np.linspace(0.002, 0.998, 250))
    sample = ssr.Sample(values).with_columns(truncated_below=8)
    posterior = posterior_of(sample, 6, "normal", fixed={"mu": 8})
    x, y = drawn(posterior.plot_survival(Figure().add_subplot()), "steps strength")
    assert y == pytest.approx(stats.norm(8, 1).sf(x), abs=0.01)


def test_the_plot_along_a_covariate_shows_each_conditions_own_bound(longer_fibre):
    x, bounds = drawn(longer_fibre.plot_condition("length", Figure().add_subplot()), "bound")
    assert x[[0, -1]] == pytest.approx([10, 100])
    assert bounds[0] == pytest.approx(longer_fibre.given(at={"length": 10}).failure_bound(), rel=0.01)
    with pytest.raises(ValueError, match="Unknown covariate 'temp'"):
        longer_fibre.plot_condition("temp")


def test_predictive_draws_keep_each_units_own_condition(longer_fibre):
    idata, sample = longer_fibre.add_posterior_predictive(), fibres()
    lengths = np.repeat(sample.conditions["length"], sample.count)
    seen, repeated = idata["observed_data"]["strength"].values, idata["posterior_predictive"]["strength"].values
    assert np.array_equal(seen, np.repeat(sample.lower, sample.count))
    for length in (10, 50):
        assert repeated[..., lengths == length].mean() == pytest.approx(seen[lengths == length].mean(), rel=0.06)


def test_loo_refits_each_unit_that_can_bound_a_threshold():
    rng = np.random.default_rng(3)
    load = rng.uniform(0, 10, 25)
    values = 20 + 0.5 * load + rng.exponential(2, 25)
    sample = ssr.Sample.from_bounds(values, values, conditions={"load": load})
    priors = {"mu": "Flat", "scale": "InverseGamma(2, 2)", "slope_load": "Normal(0, 5)"}
    found = posterior_of(sample, 24, "shifted_exponential", at={"load": 5}, priors=priors).loo()

    def log_evidence(kept):
        slopes, n = np.linspace(-1, 2, 6001), kept.sum()
        residuals = sample.lower[kept] - slopes[:, None] * sample.conditions["load"][kept]
        excess = (residuals - residuals.min(axis=1, keepdims=True)).sum(axis=1)
        logs = special.gammaln(n + 1) - np.log(n) - (n + 1) * np.log(2 + excess) + stats.norm(0, 5).logpdf(slopes)
        return special.logsumexp(logs)

    exact = [log_evidence(np.full(25, True)) - log_evidence(np.arange(25) != unit) for unit in range(25)]
    pointwise = found.elpd_i if hasattr(found, "elpd_i") else found.loo_i
    assert pointwise.values == pytest.approx(exact, abs=0.1)


@pytest.mark.parametrize(
    ("sample", "stress", "at"),
    [(mixed_sample(1), 15, AT), (late_entry(1), 4, None), (ssr.Sample.records([3, 4.1, 4.6, 5.8, 6, 7.1]), 2, None)],
    ids=["mixed", "late entry", "records"],
)
def test_the_report_has_every_plot_and_its_script_repeats_the_fit(sample, stress, at, tmp_path):
    posterior = posterior_of(sample, stress, at=at)
    page = posterior.report(tmp_path / "report.html").read_text("utf-8")
    assert "Not drawn" not in page
    assert "Not done" not in page
    assert "seen only above" in page
    assert ("R along finish" in page) == bool(at)
    assert posterior.add_prior_predictive(20)["prior_predictive"].sizes["strength_unit"] == sample.n
    names = {}
    exec(script(posterior, posterior.quiet_summary()).rpartition("\n")[0], names)
    assert names["strength"] == sample
    assert names["posterior"].lower_bound() == posterior.lower_bound()
