"""The table of methods, against the reference fits and against each method called alone."""

import numpy as np
import pandas as pd
import pytest

import ssr_pymc as ssr
from ssr_pymc.errors import warn
from ssr_pymc.fit import Fit
from tests import reference

NUMBERS = ["estimate", "failure_probability", "lower", "upper", "failure_lower", "failure_upper"]
QUICK = {"resamples": 200, "random_seed": 1, "progressbar": False}


def only(table, method, **others):
    rows = table[table["method"] == method]
    for column, value in others.items():
        rows = rows[rows[column] == value]
    assert len(rows) == 1
    return rows.iloc[0]


@pytest.fixture(scope="module")
def burr():
    model = reference.model("burr12_known_b_weak")
    return model, model.compare(**QUICK)


def test_the_table_has_plain_columns_and_every_method(burr):
    _, table = burr
    assert isinstance(table, pd.DataFrame)
    assert list(table.columns) == ["method", "loss", *NUMBERS, "interval", "note"]
    methods = ["MCMC", "exact", "Lindley", "MLE", "penalized MLE", "UMVUE", "bootstrap", "distribution-free"]
    assert list(table["method"].unique()) == methods
    assert not table.duplicated(["method", "loss", "interval"]).any()
    assert (table.loc[table["estimate"].isna(), "note"] != "").all()
    for first, second in [("estimate", "failure_probability"), ("lower", "failure_upper"), ("upper", "failure_lower")]:
        np.testing.assert_allclose(table[first], 1 - table[second], atol=1e-6)


def test_each_row_is_the_method_called_alone(burr):
    model, table = burr
    posterior, exact, fit = model.sample(random_seed=1, progressbar=False), model.exact(), model.mle()
    for loss in ["self", "linex(1)", "quadratic", "weighted", "nlinex(1)"]:
        assert only(table, "MCMC", loss=loss).estimate == posterior.estimate(loss)
        assert only(table, "exact", loss=loss).estimate == exact.estimate(loss)
        assert only(table, "Lindley", loss=loss).estimate == model.lindley(loss)
    for label, method in {"logit": "logit", "Wald": "wald", "profile": "profile", "exact F": "exact"}.items():
        row = only(table, "MLE", interval=f"95% {label}")
        assert (row.estimate, row.lower, row.upper) == (fit.reliability, *fit.interval(method=method))
    row, interval = only(table, "bootstrap"), fit.interval(method="bootstrap", resamples=200, random_seed=1)
    assert (row.estimate, row.lower, row.upper) == pytest.approx((interval.mean, *interval))
    assert only(table, "UMVUE").estimate == model.umvue()
    pd.testing.assert_frame_equal(posterior.compare(resamples=200), table)
    pd.testing.assert_frame_equal(exact.compare(**QUICK), table)


def test_lindley_is_flagged_only_where_it_is_off(burr):
    row = only(burr[1], "Lindley", loss="self")
    assert (row.estimate, only(burr[1], "exact", loss="self").estimate) == pytest.approx((0.313, 0.286), abs=5e-4)
    assert "far from the posterior" in row.note
    table = reference.model("carbon_exponential_power_complete").compare(**QUICK)
    assert set(table.loc[table["method"] == "Lindley", "note"]) == {""}
    assert "b fixed" in only(table, "UMVUE").note


def test_lindley_outside_the_unit_interval_is_kept_and_flagged():
    model = reference.model("burr12_known_b_weak", priors={"stress_p": "Gamma(300, 1)", "strength_p": "Gamma(2, 1)"})
    with pytest.warns(ssr.ReliabilityWarning, match="conflict"):
        row = only(model.compare(losses="self", **QUICK), "Lindley")
    assert not 0 <= row.estimate <= 1
    assert "outside [0, 1]" in row.note


def test_a_threshold_mle_keeps_its_estimate_and_says_why_it_has_no_interval():
    table = reference.model("shifted_exponential_shared_threshold").compare(losses="self", prob=0.9, **QUICK)
    row = only(table, "MLE")
    assert 0 < row.estimate < 1
    assert np.isnan(row.lower)
    assert "threshold" in row.note
    assert list(table.loc[table["method"] == "penalized MLE", "interval"]) == ["90% logit", "90% Wald", "90% profile"]


def test_rare_failure_keeps_its_digits_in_the_table_and_on_show():
    stress, strength = (ssr.Known("normal", mu=mu, sigma=10).draw(200, mu) for mu in (300, 460))
    table = ssr.StressStrength(stress=stress, strength=strength, family="normal").compare(losses="self", **QUICK)
    fitted = table[table["method"].isin(["MCMC", "MLE", "bootstrap"])].dropna(subset="estimate")
    assert (fitted["estimate"] == 1).all()
    assert ((fitted["failure_probability"] > 0) & (fitted["failure_upper"] < 1e-17)).all()
    assert "outside [0, 1]" in only(table, "MLE", interval="95% Wald").note
    for shown in (repr(table), table._repr_html_(), repr(fitted[["method", "estimate"]])):
        assert "1.000" not in shown
        assert "1 - " in shown
    assert "estimate" in repr(table.T)


def test_methods_that_do_not_apply_are_listed_under_the_table():
    table = reference.model("shifted_exponential_shared_threshold").compare(losses="self", **QUICK)
    empty, card = table[table[NUMBERS].isna().all(axis=1)], table.card()
    assert "UMVUE" in set(empty["method"])
    assert len(card.tables[0].rows) == len(table) - len(empty)
    for method, note in zip(empty["method"], empty["note"], strict=True):
        assert any(line.startswith("Not available") and method in line and note in line for line in card.notes)
    assert "Not available" in repr(empty)


def test_a_doubt_of_the_bootstrap_becomes_its_note(burr, monkeypatch):
    interval = Fit.both_intervals

    def doubting(self, prob=0.95, method="logit", **options):
        if method == "bootstrap":
            warn("The resamples are suspect.")
        return interval(self, prob, method, **options)

    monkeypatch.setattr(Fit, "both_intervals", doubting)
    table = burr[0].compare(losses="self", **QUICK)
    assert list(table.loc[table["note"].str.contains("resamples are suspect"), "method"]) == ["bootstrap"]


def test_an_improper_posterior_leaves_the_other_rows():
    strength = ssr.Sample([], right=[9.0] * 5)
    model = ssr.StressStrength(stress=[1, 2, 4], strength=strength, family="exponential", priors={"lam": "Gamma(0, 0)"})
    table = model.compare(**QUICK)
    assert "improper" in only(table, "MCMC").note
    assert "no failures" in only(table, "MLE").note
    assert only(table, "distribution-free").estimate == 1


def test_failed_resamples_are_counted():
    strength = ssr.Sample.from_bounds([3, 10], [3, np.inf], [1, 9], scheme=ssr.schemes.TypeI(10, 10))
    model = ssr.StressStrength(stress=[1, 2, 4], strength=strength, family="exponential")
    with pytest.warns(ssr.ReliabilityWarning):
        failed = model.mle().interval(method="bootstrap", resamples=200, random_seed=1).failed
    assert f"200 resamples; {failed} failed" in only(model.compare(losses="self", **QUICK), "bootstrap").note


def test_a_long_bootstrap_is_left_out_with_a_reason():
    strength = ssr.Sample.from_bounds([3, 5, 10], [3, 5, np.inf], [1, 1, 10**7])
    table = ssr.StressStrength(stress=[1, 2, 4], strength=strength, family="exponential").compare(**QUICK)
    assert "left out" in only(table, "bootstrap").note


@pytest.mark.parametrize(
    ("options", "message"),
    [({"prob": 95}, "prob"), ({"losses": []}, "empty"), ({"resamples": 0}, "resamples"), ({"posterior": 3}, "same")],
)
def test_bad_arguments_are_refused(burr, options, message):
    with pytest.raises(ValueError, match=message):
        burr[0].compare(**options)


def test_another_models_posterior_is_refused(burr):
    with pytest.raises(ValueError, match="same model"):
        burr[0].compare(posterior=reference.model("burr12_known_b_strong").exact())
