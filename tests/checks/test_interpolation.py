"""A long sample's LOO, from a few hundred of its rows, against ArviZ's on every unit."""

import numpy as np
import pytest

import ssr_pymc as ssr
from ssr_pymc.checks import cross_validation
from ssr_pymc.checks.interpolation import interpolated_scores, long_runs
from ssr_pymc.common import compat


def test_loo_of_a_long_sample_is_arvizs_from_far_fewer_rows(monkeypatch, capsys):
    rng = np.random.default_rng(1)
    life, end = rng.weibull(2, (2, 2600))
    strength = ssr.Sample(life[life < end], right=end[end < life], left=[0.01])
    model = ssr.StressStrength(stress=0.2, strength=strength, family="weibull")
    posterior, scored = model.sample(random_seed=1, progressbar=False), []

    def counting(log_likelihood, efficiency):
        scored.append(log_likelihood.shape[-1])
        return compat.pointwise_loo(log_likelihood, efficiency)

    monkeypatch.setattr(cross_validation, "pointwise_loo", counting)
    ours, theirs = posterior.loo(), compat.arviz().loo(posterior.add_log_likelihood(), pointwise=True)
    assert sum(scored) < 500 and "Leaving out each unit: 100%" in capsys.readouterr().err
    pointwise, penalty = ("elpd_i", "p") if compat.is_arviz_1() else ("loo_i", "p_loo")
    np.testing.assert_allclose(getattr(ours, pointwise), getattr(theirs, pointwise), atol=2e-5)
    assert getattr(ours, penalty) == pytest.approx(getattr(theirs, penalty), abs=2e-3)
    np.testing.assert_allclose(ours.pareto_k, theirs.pareto_k, atol=0.2)


@pytest.mark.parametrize("seed", range(5))
def test_corners_and_doubtful_rows_are_found(seed):
    rng = np.random.default_rng(seed)
    x, (corner, peak) = np.sort(rng.standard_t(3, 20_000)), rng.normal(size=2)
    truth = np.array([-np.abs(x - corner), np.sin(x), 0.72 * np.exp(-((x - peak) ** 2))])
    scores = interpolated_scores(lambda rows: truth[:, rows], np.arange(len(x)), x, 0.7)
    np.testing.assert_allclose(scores[:2], truth[:2], atol=1e-5)
    np.testing.assert_array_equal(scores[2] > 0.7, truth[2] > 0.7)


def test_a_score_that_is_not_finite_leaves_the_rest_to_be_scored():
    x = np.linspace(0, 1, 2000)
    truth = np.array([np.where(x > 0, x, -np.inf), x, 0 * x])
    scores = interpolated_scores(lambda rows: truth[:, rows], np.arange(len(x)), x, 0.7)
    assert scores[0, 0] == -np.inf and np.isnan(scores[0]).mean() > 0.9


def test_a_run_keeps_to_one_kind_of_row_and_one_truncation():
    values, floors = np.linspace(2, 3, 2500), np.resize([0.5, 1.0], 2500)
    upper = np.where(np.arange(2500) < 2200, values, np.inf)
    sample = ssr.Sample.from_bounds(values, upper, truncated_below=floors)
    runs = list(long_runs(sample, positive=True))
    assert [(len(rows), *set(sample.truncated_below[rows])) for rows, _ in runs] == [(1100, 0.5), (1100, 1.0)]
    for rows, positions in runs:
        np.testing.assert_allclose(np.exp(positions), sample.upper[rows])
