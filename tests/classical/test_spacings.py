"""The maximum product of spacings."""

import pickle

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import optimize, stats

import ssr_pymc as ssr
from tests import reference

VALUES = 10 + 5 * stats.weibull_min.ppf((np.arange(20) + 0.5) / 20, 0.7)


def model(strength, family="weibull3", **options):
    return ssr.StressStrength(stress=10.5, strength=strength, family=family, **options)


def test_the_reference_value_which_has_ties(tmp_path):
    aircon = {"stress": ssr.datasets.load("aircon_30"), "strength": ssr.datasets.load("aircon_12")}
    one, expected = ssr.StressStrength(**aircon, family="weibull"), reference.read("further_estimators")["weibull_mps"]
    one.sample(random_seed=1, progressbar=False).save(tmp_path / "fit.nc")
    for fit in (one.mps(), pickle.loads(pickle.dumps(one.mps())), ssr.load(tmp_path / "fit.nc").model.mps()):
        assert fit.reliability == pytest.approx(expected, abs=1e-7)
        assert repr(fit).startswith("The MPS estimate")
    assert one.estimate("mps") == pytest.approx(expected, abs=1e-7)
    assert list(one.compare(methods="mps")["estimate"]) == pytest.approx([expected] * 3, abs=1e-7)


@pytest.mark.parametrize("right", [[], [3, 12, 12, 80]])
def test_it_fits_where_the_likelihood_is_unbounded(right):
    unbounded = model(ssr.Sample(VALUES, right=right))
    with pytest.raises(ssr.NotApplicableError, match=r"mps\(\)"):
        unbounded.mle()

    def minus_log_spacings(logs):
        frozen = stats.weibull_min(np.exp(logs[0]), VALUES[0] - np.exp(logs[2]), np.exp(logs[1]))
        return -np.log(np.diff(np.r_[0, frozen.cdf(VALUES), 1])).sum() - frozen.logsf(right).sum()

    best = np.exp(optimize.minimize(minus_log_spacings, [0, 1, -3], method="Nelder-Mead", options={"xatol": 1e-7}).x)
    assert list(unbounded.mps().parameters.values()) == pytest.approx([*best[:2], VALUES[0] - best[2]], rel=1e-5)


@settings(max_examples=10, derandomize=True, deadline=None)
@given(shape=st.floats(0.3, 5), n=st.integers(4, 200), scale=st.floats(1e-3, 1e3))
def test_equal_spacings_give_back_their_distribution(shape, n, scale):
    values = stats.weibull_min.ppf(np.arange(1, n + 1) / (n + 1), shape, scale=scale)
    assert list(model(values, "weibull").mps().parameters.values()) == pytest.approx([shape, scale], rel=1e-6)


def test_a_near_tie_is_nearly_a_tie():
    tied, near = (model(np.r_[VALUES, VALUES[5] + gap]).mps().reliability for gap in (0, 1e-13))
    assert near == pytest.approx(tied, abs=1e-8)


def test_it_is_not_proposed_where_it_would_fail():
    with pytest.raises(ssr.NotApplicableError, match="tie at the least value") as caught:
        model(np.round(VALUES)).mle()
    assert "mps" not in str(caught.value)
    rounded = np.round(VALUES)
    assert 0 < model(ssr.Sample(interval=np.c_[rounded - 0.5, rounded + 0.5])).mle().reliability < 1
    truncated = model(ssr.Sample.from_bounds(VALUES, VALUES, truncated_below=2))
    with pytest.raises(ssr.NotApplicableError, match=r"below 1\. The posterior"):
        truncated.mle()
    with pytest.raises(ssr.NotApplicableError, match="strength sample has truncation"):
        truncated.mps()


def test_covariates_and_records_are_refused_by_name():
    sample = ssr.Sample.from_frame({"value": VALUES, "temp": np.arange(20) % 3}, covariates=["temp"])
    with pytest.raises(ssr.NotApplicableError, match="has covariates"):
        model(sample, "weibull", at={"temp": 1}).mps()
    truth, scheme = ssr.Known("exponential", lam=1), ssr.schemes.UpperRecords(5)
    with pytest.raises(ssr.NotApplicableError, match=r"can't use the method 'mps'.*truncation"):
        ssr.Study(stress=1, strength=truth, stress_scheme=None, strength_scheme=scheme, methods="mps")


def test_it_doubts_a_fixed_value():
    sample = ssr.read_sample(reference.DATA / "cases" / "known_shape.csv")
    with pytest.warns(ssr.ReliabilityWarning, match="contradict a fixed value"):
        ssr.StressStrength(stress=500, strength=sample, family="weibull", fixed={"beta": 2}).mps()


def test_intervals_that_belong_to_the_likelihood_are_refused():
    fit = ssr.StressStrength(stress=[1, 2, 4], strength=[3, 8, 9], family="exponential").mps()
    for method in ("exact", "r_star"):
        with pytest.raises(ssr.NotApplicableError, match="belongs to the MLE"):
            fit.interval(method=method)
