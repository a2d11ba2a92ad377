"""Goodness of fit, against the papers' figures, SciPy, and the uniform law of a p-value."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import ssr_pymc as ssr
from ssr_pymc import schemes
from ssr_pymc.checks.goodness import batch_distances, ks_distance

load = ssr.datasets.load
TRUTH = ssr.Known("weibull", alpha=2, beta=1)
SCHEMES = [
    schemes.Complete(15),
    schemes.TypeI(25, 1.0),
    schemes.DoublyTypeII(20, 4, 16),
    schemes.Progressive([2, 0] * 6),
    schemes.BinomialRemovals(24, 12, 0.2),
]


def goodness(stress, strength, family, resamples=99, random_seed=1, **options):
    model = ssr.StressStrength(stress=stress, strength=strength, family=family, **options)
    return model.goodness_of_fit(resamples=resamples, random_seed=random_seed)


def test_akdams_figures():
    table = goodness(load("carbon_20mm"), load("carbon_50mm"), "exponential_power")
    assert table["z"].tolist() == pytest.approx([0.8519, 0.6509], abs=1e-3)
    assert table["p_asymptotic"].tolist() == pytest.approx([0.4624, 0.7906], abs=1e-3)
    assert table["note"].str.contains("optimistic").all()
    assert (table["p_bootstrap"] < table["p_asymptotic"]).all()


@pytest.mark.parametrize(
    ("family", "expected"), [("mo_exponential", [0.1262, 0.1991]), ("exponential", [0.2131, 0.1872])]
)
def test_mokhliss_figures(family, expected):
    table = goodness(load("aircon_30"), load("aircon_12"), family)
    assert table["distance"].tolist() == pytest.approx(expected, abs=1e-3)


def test_the_normal_p_value_is_lillieforss():
    values, resamples = load("carbon_10mm").values, 4000
    row = goodness(1.0, values, "normal", resamples).loc["strength"]
    assert row["distance"] == pytest.approx(stats.kstest(values, stats.norm(*stats.norm.fit(values)).cdf).statistic)
    null = np.sort(stats.zscore(np.random.default_rng(0).normal(size=(20_000, len(values))), axis=1), axis=1)
    expected = np.mean(stats.ks_1samp(null, stats.norm.cdf, axis=1, method="asymp").statistic >= row["distance"])
    assert row["p_bootstrap"] == pytest.approx(expected, abs=4 * np.sqrt(1.2 * expected * (1 - expected) / resamples))


@pytest.mark.parametrize("scheme", SCHEMES, ids=lambda scheme: type(scheme).__name__)
def test_resamples_are_measured_as_the_data_are(scheme):
    rows = TRUTH.simulate(scheme, 20, np.random.default_rng(0))
    singly = [ks_distance(ssr.Sample.from_bounds(*rows.bounds(index)), TRUTH) for index in range(20)]
    np.testing.assert_allclose(batch_distances(rows, TRUTH), singly)


@pytest.mark.parametrize("scheme", [*SCHEMES, None], ids=lambda scheme: type(scheme).__name__)
def test_the_p_value_is_uniform_when_the_family_is_right(scheme):
    rng, p_values = np.random.default_rng(0), []
    for _ in range(150):
        if scheme is None:
            value, limit = rng.weibull(2, 30), rng.uniform(0, 3, 30)
            sample = ssr.Sample(value[value <= limit], right=limit[value > limit])
        else:
            sample = TRUTH.draw(scheme, rng)
        p_values.append(goodness(1.0, sample, "weibull", random_seed=rng)["p_bootstrap"].iloc[0])
    assert stats.kstest(p_values, "uniform").pvalue > 0.001


def test_a_wrong_family_is_rejected_by_the_model_and_its_fits():
    model = ssr.StressStrength(stress=load("carbon_20mm"), strength=load("carbon_10mm"), family="shifted_exponential")
    table = model.goodness_of_fit(resamples=99, random_seed=1)
    assert table["p_bootstrap"].tolist() == [0.01, 0.01]
    assert "rejects the fit to the stress and the strength" in repr(table)
    pd.testing.assert_frame_equal(model.mle().goodness_of_fit(resamples=99, random_seed=1), table)
    fit = model.penalized_mle()
    expected = stats.kstest(
        model.samples["stress"].values, stats.expon(fit.parameters["stress_mu"], fit.parameters["stress_scale"]).cdf
    )
    assert fit.goodness_of_fit(resamples=9).loc["stress", "distance"] == pytest.approx(expected.statistic)


def test_a_shared_parameter_is_part_of_what_is_tested():
    stress, strength = TRUTH.draw(80, 1), ssr.Known("weibull", alpha=12, beta=2).draw(80, 2)
    assert goodness(stress, strength, "weibull", shared=["alpha"]).loc["strength", "p_bootstrap"] == 0.01


@pytest.mark.parametrize(
    ("strength", "reason"),
    [
        (ssr.Sample([], right=[2.0] * 5), "no failures"),
        (ssr.Sample([1.0, 1.2], interval=[(0.5, 1.5), (1.1, 3)]), "how to simulate"),
        (ssr.Sample.from_bounds([1, 1.5, 2], [1, 1.5, np.inf], [1, 1, 10**8]), "too many"),
    ],
)
def test_one_samples_trouble_leaves_the_others_test(strength, reason):
    table = goodness(TRUTH.draw(20, 1), strength, "weibull")
    assert table["p_bootstrap"].isna().tolist() == [False, True]
    assert reason in table.loc["strength", "note"]
    assert "the strength couldn't be tested" in repr(table)


def test_coarse_rounding_is_noted():
    rounded = np.ceil(TRUTH.draw(200, 1).values * 4) / 4
    assert "rounded" in goodness(1.0, rounded, "weibull").loc["strength", "note"]
