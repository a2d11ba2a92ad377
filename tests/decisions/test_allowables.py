"""Allowables, against classical tolerance bounds and against integrals over the posterior."""

import json

import numpy as np
import pytest
from scipy import integrate, optimize, stats

import ssr_pymc as ssr
from ssr_pymc.common.display import rounded_down
from ssr_pymc.decisions.allowable_table import Group, overview
from ssr_pymc.decisions.order_bounds import hanson_koopmans_factor, order_rank

VALUES = stats.weibull_min(15, scale=100).rvs(18, random_state=1).round(2)
FREE = "distribution_free"


def found(sample, family, *arguments, **options):
    return ssr.allowable(sample, family, *arguments, random_seed=1, progressbar=False, **options)


def normal_factor(n, content, prob):
    return stats.nct.ppf(prob, n - 1, stats.norm.ppf(content) * np.sqrt(n)) / np.sqrt(n)


@pytest.mark.parametrize(("n", "content", "prob"), [(3, 0.9, 0.95), (18, 0.99, 0.95), (10, 0.95, 0.75)])
def test_a_normal_allowable_is_the_classical_one(n, content, prob):
    x = stats.norm(100, 5).ppf((np.arange(n) + 0.5) / n)
    result = found(x, "normal", content, prob)
    exact = x.mean() - normal_factor(n, content, prob) * x.std(ddof=1)
    assert x.mean() - result.value == pytest.approx(x.mean() - exact, rel=0.005)
    assert abs(result.value - exact) < 5 * result.mcse


def test_a_censored_weibull_allowable_is_lawless_conditional_bound():
    failures = np.sort(VALUES)[:12]
    logs = np.log(np.r_[failures, [failures[-1]] * 6] / 100)

    def density(shape):
        return shape**10 * np.exp(shape * logs[:12].sum()) / np.exp(shape * logs).sum() ** 12

    def chance_above(load):
        # Given the shape, the rate is gamma distributed.
        def given(shape):
            return stats.gamma.cdf(-np.log(0.9) * np.exp(shape * (logs - np.log(load / 100))).sum(), 12)

        return integrate.quad(lambda shape: density(shape) * given(shape), 1, 80, epsabs=0)[0]

    total = integrate.quad(density, 1, 80, epsabs=0)[0]
    exact = optimize.brentq(lambda load: chance_above(load) / total - 0.95, 50, 100)
    assert found(ssr.Sample.type_ii(failures, 18), "weibull").value == pytest.approx(exact, rel=5e-4)


def test_covariates_match_the_reference():
    samples = {length: ssr.datasets.load(f"carbon_{length}mm") for length in (10, 20, 50)}
    values = np.concatenate([one.values for one in samples.values()])
    lengths = np.repeat(list(samples), [one.n for one in samples.values()])
    sample = ssr.Sample(values).with_columns(conditions={"length": lengths}, covariates=["log(length)"])
    result = found(sample, "lognormal", at={"length": 100})
    assert result.value == pytest.approx(1.354335, rel=2e-3)
    assert "at length = 100" in result.sentence()
    assert any("outside the tested range" in note for note in result.notes)
    with pytest.raises(ValueError, match="give the condition in service"):
        found(sample, "lognormal")


def test_batches_match_an_integral_over_their_share():
    rng = np.random.default_rng(1)
    x = 100 + 4 * rng.normal(size=(4, 1)) + 3 * rng.normal(size=(4, 5))
    share = (np.arange(400) + 0.5) / 400
    ratio = share / (1 - share)
    inflation = 1 + 5 * ratio
    squares = ((x - x.mean(axis=1, keepdims=True)) ** 2).sum() + 5 * (
        (x.mean(axis=1) - x.mean()) ** 2
    ).sum() / inflation
    weights = inflation**-1.5 * squares**-9.5
    error = np.sqrt(inflation / 20)

    def chance_above(load):
        distance = (x.mean() - load) / (error * np.sqrt(squares / 19))
        return np.average(
            stats.nct.cdf(distance, 19, stats.norm.ppf(0.9) * np.sqrt(1 + ratio) / error), weights=weights
        )

    exact = optimize.brentq(lambda load: chance_above(load) - 0.95, 60, 100)
    sample = ssr.Sample(x.ravel()).with_columns(batch=np.repeat(list("ABCD"), 5))
    assert 100 - found(sample, "normal").value == pytest.approx(100 - exact, rel=0.02)
    average = ssr.average_families(stress=80, strength=sample, families=["normal"], random_seed=1, progressbar=False)
    assert 100 - 80 * average.stress_factor(0.9) == pytest.approx(100 - exact, rel=0.04)


def test_the_default_is_an_average_that_lies_among_its_families():
    result = ssr.allowable(VALUES, families=["weibull", "lognormal"], random_seed=1, progressbar=False)
    own = result.table["allowable"]
    assert own.min() < result.value < own.max()
    assert own["weibull"] == pytest.approx(found(VALUES, "weibull").value, rel=0.005)
    assert result.table["weight"].sum() == pytest.approx(1)


def test_truncation_is_allowed_for():
    x = stats.truncnorm(-0.5, np.inf, 100, 10).ppf((np.arange(2000) + 0.5) / 2000)
    result = found(ssr.Sample(x).with_columns(truncated_below=95), "normal")
    assert result.estimate == pytest.approx(stats.norm.ppf(0.1, 100, 10), abs=0.5)
    assert result.value < result.estimate


def test_a_posterior_gives_a_single_units_allowable():
    model = ssr.StressStrength(stress=60, strength=VALUES, family="normal")
    posterior = model.sample(sampler="importance", random_seed=1, progressbar=False)
    assert posterior.allowable() == pytest.approx(found(VALUES, "normal").value, rel=2e-3)
    with pytest.warns(ssr.ReliabilityWarning, match="single unit"):
        assert posterior.given(system=ssr.System(components=4)).allowable() == posterior.allowable()


def test_doubts_are_issued_and_kept():
    with pytest.warns(ssr.ReliabilityWarning, match="isn't positive"):
        result = found([3, 9, 14, 30], "normal")
    assert json.loads(json.dumps(result.to_dict(), allow_nan=False))["warnings"] == result.warnings
    assert result.table.loc["normal", "allowable"] == result.value == float(result)


@pytest.mark.parametrize(
    ("n", "content", "rank"), [(28, 0.9, 0), (29, 0.9, 1), (46, 0.9, 2), (298, 0.99, 0), (299, 0.99, 1)]
)
def test_the_ranks_are_the_tabled_ones(n, content, rank):
    assert order_rank(n, content, 0.95) == rank
    if rank:
        assert found(np.arange(n, 0, -1), FREE, content).value == rank


@pytest.mark.parametrize(
    ("n", "rank", "content", "k"), [(2, 2, 0.9, 35.177), (22, 10, 0.9, 1.184), (18, 18, 0.99, 2.4966)]
)
def test_hanson_and_koopmans_factors_are_the_tabled_ones(n, rank, content, k):
    assert hanson_koopmans_factor(n, rank, content, 0.95) == pytest.approx(k, rel=5e-4)


@pytest.mark.parametrize(("n", "content", "prob"), [(5, 0.9, 0.95), (18, 0.99, 0.9), (12, 0.95, 0.75)])
def test_hanson_and_koopmans_bound_is_exact_for_uniform_data(n, content, prob):
    samples = np.random.default_rng(1).random((1000, n))
    covered = np.mean([found(one, FREE, content, prob).value <= 1 - content for one in samples])
    assert covered == pytest.approx(prob, abs=3.5 * np.sqrt(prob * (1 - prob) / 1000))


def test_coarser_data_never_raise_a_distribution_free_allowable():
    rng = np.random.default_rng(1)
    for n in rng.integers(3, 80, 30):
        x = rng.weibull(8, n)
        coarse = ssr.Sample.from_bounds(x - 0.05 * rng.random(n), x + 0.05 * rng.random(n))
        assert found(coarse, FREE).value <= found(x, FREE).value


@pytest.mark.parametrize(
    ("sample", "options", "message"),
    [
        (ssr.Sample(VALUES).with_columns(batch=[1, 2] * 9), {}, "can't allow for batches"),
        (ssr.Sample(VALUES).with_columns(truncated_below=1), {}, "can't allow for truncation"),
        (ssr.Sample(VALUES, left=[70]), {}, "left-censored"),
        (ssr.Sample([5], right=[9] * 8), {}, "two failures"),
        ([5, 5, 5], {}, "to differ"),
        (VALUES, {"at": {"temp": 3}}, "`at` means nothing"),
        (VALUES, {"families": ["normal"]}, "candidates of the family 'auto'"),
        (VALUES, {"content": 90}, "`content` must lie strictly"),
    ],
)
def test_what_cannot_be_done_is_refused(sample, options, message):
    with pytest.raises(ValueError, match=message):
        found(sample, FREE, **options)


def test_a_printed_limit_is_never_above_the_true_one():
    rng = np.random.default_rng(1)
    for value in rng.normal(size=300) * 10 ** rng.uniform(-12, 12, 300):
        assert value - 1e-3 * abs(value) <= float(rounded_down(value, abs(value))) <= value


def test_where_no_candidate_fits_that_comes_first_with_the_distribution_free_value():
    quantiles = stats.norm.ppf((np.arange(20) + 0.5) / 20)
    two_kinds = np.r_[80 + quantiles, 120 + quantiles]
    with pytest.warns(ssr.ReliabilityWarning, match="No candidate family fits"):
        result = found(two_kinds, "auto", families=["weibull", "normal"])
    # Of 40 units, the B-basis value with no family is the least.
    assert str(result).startswith("No candidate family fits")
    assert float(result.misfit.rpartition("B-basis value is ")[2][:-1]) == pytest.approx(two_kinds.min(), abs=0.01)
    table = overview([Group({"lot": "A"}, result.sample, {0.9: result})], 0.95)
    assert table.notes == [f"lot = A: {result.misfit}"]
