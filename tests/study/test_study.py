"""Studies against reference figures, closed forms, and the estimators of a single data set."""

import numpy as np
import pandas as pd
import pytensor.tensor as pt
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import stats

import ssr_pymc as ssr
from ssr_pymc import Known, Method, schemes
from ssr_pymc.bayes.mixing import mixing
from ssr_pymc.common.compat import arviz
from tests import reference

JEFFREYS = {"lam": "Gamma(0, 0)"}
SHIFTED = {
    "stress": Known("shifted_exponential", mu=1, scale=1),
    "strength": Known("shifted_exponential", mu=1.5, scale=1),
    "priors": {"mu": "Flat", "scale": "InverseGamma(1, 2)"},
}


def study(methods="mle", scheme=10, **changes):
    arguments = {"stress": Known("exponential", lam=3), "strength": Known("exponential", lam=1)}
    return ssr.Study(**{**arguments, "stress_scheme": scheme, "strength_scheme": scheme, "methods": methods, **changes})


def run(one, replications, seed=1):
    return one.run(replications, seed, progressbar=False)


def near(row, column, expected):
    """Within four Monte Carlo standard errors."""
    return abs(row[column] - expected) < 4 * row[f"{column}_se"]


@pytest.mark.parametrize("case", reference.read("exponential_power_study"), ids=lambda case: str(len(case["removals"])))
def test_mle_matches_the_reference_study(case):
    truth = {
        "stress": Known("exponential_power", alpha=1, beta=2),
        "strength": Known("exponential_power", alpha=1, beta=1),
    }
    row = run(study(scheme=schemes.Progressive(case["removals"]), **truth), 6000).table.loc["mle"]
    assert row["true"] == pytest.approx(case["true"], rel=1e-8)
    assert abs(row["mse"] - case["mse"]) < 4 * np.hypot(row["mse_se"], case["mse_se"])
    assert abs(row["bias"] - case["bias"]) < 4 * np.sqrt(2) * row["bias_se"]
    assert row["mse_se"] == pytest.approx(case["mse_se"], rel=0.15)
    assert row["failed"] < 0.005 * 6000


def test_the_table_matches_the_exponentials_sampling_law():
    methods = [Method("mle", interval="exact", label="mle"), "umvue"]
    table = run(study(methods, schemes.TypeII(15, 6), prob=0.9), 4000).table
    # The MLE's odds are the true odds, 3, times an F(12, 12).
    law, row = stats.f(12, 12), table.loc["mle"]
    bias, mse = (law.expect(lambda f, k=k: (3 * f / (1 + 3 * f) - 0.75) ** k) for k in (1, 2))
    low, high = 3 * law.ppf([0.05, 0.95])
    length = law.expect(lambda f: high * f / (1 + high * f) - low * f / (1 + low * f))
    assert near(row, "bias", bias) and near(row, "mse", mse) and near(row, "length", length)
    assert near(row, "coverage", 0.9) and near(row, "bound_coverage", 0.9)
    assert row["coverage_se"] == pytest.approx(np.sqrt(0.09 / 4000), rel=0.1)
    assert row["mean"] == pytest.approx(0.75 + row["bias"])
    assert near(table.loc["umvue"], "bias", 0) and np.isnan(table.loc["umvue", "coverage"])


@pytest.mark.parametrize("ratio", [1e12, 1e20, 1e-20])
def test_coverage_and_bias_keep_their_digits_at_the_extremes(ratio):
    methods = [
        Method("mle", interval="exact"),
        "mle",
        "lindley",
        "bootstrap",
        Method("posterior", interval="equal_tailed"),
    ]
    extreme, mild = (
        run(study(methods, stress=Known("exponential", lam=lam), priors=JEFFREYS), 64)
        for lam in (ratio, 1e7 if ratio > 1 else 1e-7)
    )
    # The samples differ only in scale, so the same replications are covered, and the errors scale.
    for column in ("covered", "bound_covered"):
        pd.testing.assert_series_equal(extreme.details[column], mild.details[column])
    assert 0.8 < extreme.table["coverage"].min() < 1
    scale = min(ratio, 1 / ratio) / 1e-7
    for column, power in (("bias", 1), ("mse", 2), ("mse_se", 2), ("length", 1)):
        np.testing.assert_allclose(extreme.table[column], mild.table[column] * scale**power, rtol=1e-3)


def test_each_replication_is_what_a_user_gets_from_its_samples():
    priors = {"lam": "Gamma(2, 1)"}
    intervals = [Method("mle", interval=kind, label=kind) for kind in ("logit", "wald", "profile", "exact")]
    others = ["umvue", "lindley:linex(2)", Method("lindley:weighted", plug_in=True, label="plug"), "exact:quadratic"]
    one = study([*intervals, *others], schemes.UniformRemovals(20, 12), priors=priors)
    details = run(one, 3, seed=5).details
    for number in range(3):
        model = ssr.StressStrength(**one.samples(number, 5), family="exponential", priors=priors)
        fit, exact, rows = model.mle(), model.exact(), details.xs(number, level="replication")
        expected = {
            kind: [fit.reliability, *fit.interval(method=kind), fit.lower_bound(method=kind)]
            for kind in ("logit", "wald", "profile", "exact")
        }
        expected["exact:quadratic"] = [exact.estimate("quadratic"), *exact.hpd(), exact.lower_bound()]
        for label, values in expected.items():
            assert list(rows.loc[label, ["estimate", "lower", "upper", "lower_bound"]]) == pytest.approx(values)
        assert rows.loc["umvue", "estimate"] == pytest.approx(model.umvue())
        assert rows.loc["lindley:linex(2)", "estimate"] == pytest.approx(model.lindley("linex(2)"))
        assert rows.loc["plug", "estimate"] == pytest.approx(model.lindley("weighted", plug_in=True))
    np.testing.assert_allclose(details["failure_lower"], 1 - details["upper"], atol=1e-9)


def test_samplers_agree_with_the_exact_posterior():
    details = run(study(["exact", "posterior", Method("posterior", sampler="nuts")], priors=JEFFREYS), 6).details
    for label in ("posterior", "posterior (nuts)"):
        difference = details.loc[label, "estimate":"lower_bound"] - details.loc["exact", "estimate":"lower_bound"]
        # The posterior sd is about 0.09, and the effective sample size about 1,000.
        assert difference["estimate"].abs().max() < 0.012 and difference.abs().to_numpy().max() < 0.05


def test_gibbs_and_the_penalized_mle_on_shifted_exponentials():
    methods = [
        "gibbs",
        "posterior",
        "penalized_mle",
        "mle",
        Method("penalized_mle", interval="bootstrap", resamples=50),
    ]
    one = study(methods, schemes.TypeII(20, 12), **SHIFTED)
    result = run(one, 8)
    assert (result.estimates["gibbs"] - result.estimates["posterior"]).abs().max() < 0.02
    model = ssr.StressStrength(**one.samples(7, 1), family="shifted_exponential")
    assert result.estimates.loc[7, "penalized_mle"] == pytest.approx(model.penalized_mle().reliability)
    # At a threshold the MLE has no standard error, and the table says so.
    assert list(result.table["no_interval"]) == [0, 0, 0, 8, 0]
    assert np.isnan(result.table.loc["mle", "coverage"]) and "mle: 8 estimates have no interval" in repr(result)


def test_bootstrap_matches_its_closed_form():
    methods = [Method(name, interval="bootstrap", resamples=4000, label=name) for name in ("bootstrap", "mle")]
    details = run(study(methods), 5).details
    # A resample's odds are the fitted odds times an F(20, 20).
    odds = (details.loc["mle", "estimate"] / details.loc["mle", "failure_probability"]).to_numpy()[:, None]
    resampled = odds * stats.f(20, 20).ppf((np.arange(2000) + 0.5) / 2000)
    resampled /= 1 + resampled
    np.testing.assert_allclose(details.loc["bootstrap", "estimate"], resampled.mean(axis=1), atol=0.007)
    for label in ("bootstrap", "mle"):
        limits = details.loc[label, ["lower", "upper", "lower_bound"]]
        np.testing.assert_allclose(limits, np.quantile(resampled, [0.025, 0.975, 0.05], axis=1).T, atol=0.02)


def test_exact_estimates_without_intervals_match_gamma_posteriors():
    losses = ["quadratic", "weighted", "linex(1)", "linex(-1)", "self"]
    methods = [Method("exact", loss, plug_in=True, interval="none", label=loss) for loss in losses]
    one = study([*methods, Method("exact:weighted", interval="none")], 4, priors={"lam": "Gamma(2, 3)"})
    estimates = run(one, 20).estimates
    for number in range(20):
        rates = np.array([3 + sample.lower.sum() for sample in one.samples(number, 1).values()])
        powers = [4 / rates, 5 / rates, np.log1p(1 / rates), -np.log1p(-1 / rates), 6 / rates]
        # 1/R is 1 + the ratio of the two rates, whose mean is known.
        weighted = 1 / (1 + 6 / rates[1] * rates[0] / 5)
        assert list(estimates.loc[number]) == pytest.approx([*(s / (s + x) for s, x in powers), weighted], rel=1e-6)


def test_several_stresses_under_their_own_schemes():
    sides = [Known("gep", alpha=alpha, lam=1, theta=1.2) for alpha in (1.5, 2, 2.5)]
    model = {"fixed": {"lam": 1, "theta": 1.2}, "priors": {"alpha": "Gamma(2, 3)"}}
    methods = ["mle", Method("exact:nlinex(1)", plug_in=True, interval="none", label="exact")]
    own = [schemes.DoublyTypeII(15, 5, 9), schemes.BinomialRemovals(20, 10, 0.3)]
    one = study(methods, 12, stress=sides[:2], strength=sides[2], stress_scheme=own, **model)
    result, samples = run(one, 4), one.samples(3, 1)
    assert one.reliability == pytest.approx(2.5 / 6)
    assert [(sample.n, sample.failures) for sample in samples.values()] == [(15, 5), (20, 10), (12, 12)]
    *stresses, strength = samples.values()
    single = ssr.StressStrength(stress=stresses, strength=strength, family="gep", **model)
    expected = [single.mle().reliability, single.exact().estimate("nlinex(1)", plug_in=True)]
    assert list(result.estimates.loc[3]) == pytest.approx(expected, rel=1e-6)


@pytest.mark.parametrize(
    "stress", [0.5, Known("exponential", lam=3), stats.uniform(0, 1)], ids=["one", "ours", "scipy"]
)
def test_a_known_stress_is_not_sampled(stress):
    one = study(stress=stress, stress_scheme=None)
    (sample,) = one.samples(0, 1).values()
    expected = ssr.reliability(stress=stress, strength=Known("exponential", lam=1 / sample.lower.mean()))
    assert run(one, 2).estimates.loc[0, "mle"] == pytest.approx(expected)


def test_a_wrong_family_converges_to_the_wrong_value():
    truth = {"stress": stats.uniform(0, 2), "strength": stats.uniform(0, 4)}
    row = run(study(scheme=500, family="exponential", **truth), 100).table.loc["mle"]
    assert row["true"] == pytest.approx(0.75) and near(row, "bias", 2 / 3 - 0.75) and row["coverage"] < 0.1


def test_a_users_family_is_simulated_and_fitted():
    family = ssr.define_family("study_lomax", ["a"], lambda x, a: -a * pt.log1p(x))
    one = study(stress=Known(family, a=3), strength=Known(family, a=1))
    # log(1 + x) is exponential, and R is blind to that change.
    np.testing.assert_allclose(run(one, 50).estimates, run(study(), 50).estimates, rtol=1e-6)


def test_a_row_depends_on_neither_the_other_methods_nor_a_longer_run():
    together = run(study(["posterior:linex(1)", "mle", "posterior"]), 8).estimates
    assert together["posterior"].equals(run(study("posterior"), 8).estimates["posterior"])
    # A sum may round differently in a batch of another size.
    np.testing.assert_allclose(together["mle"], run(study(), 1100).estimates["mle"][:8], rtol=1e-13)
    assert not together["mle"].equals(run(study(), 8, seed=2).estimates["mle"])


def test_an_unseeded_run_records_its_seed():
    result = run(study(), 20, seed=None)
    assert result.table.equals(run(study(), 20, result.random_seed).table)


@settings(derandomize=True, max_examples=25, deadline=None)
@given(st.integers(0, 2100), st.integers(1, 1100), st.integers(0, 2**40))
def test_samples_are_the_same_however_they_are_cut(start, count, seed):
    truth = study(scheme=schemes.BinomialRemovals(9, 4, 0.4)).truth
    for part, whole in zip(truth.rows(seed, start, start + count), truth.rows(seed, 0, 3200), strict=True):
        assert np.array_equal(part.x, whole.x[start : start + count])
        assert np.array_equal(part.survived, whole.survived[start : start + count])
        assert len(np.unique(whole.x[:, 0])) == 3200


def test_samples_without_failures_are_counted():
    one = study(
        ["mle", Method("posterior", priors=JEFFREYS, label="1/x"), "posterior"], strength_scheme=schemes.TypeI(5, 0.2)
    )
    with pytest.warns(ssr.ReliabilityWarning, match="have no estimate"):
        result = run(one, 40)
    empty = np.array([one.samples(number, 1)["strength"].failures == 0 for number in range(40)])
    assert 5 < empty.sum() < 35 and list(result.table["failed"]) == [empty.sum(), empty.sum(), 0]
    for label, status in (("mle", "no_mle"), ("1/x", "improper")):
        assert (
            list(result.details.loc[label, "status"] == status) == list(empty) == list(result.estimates[label].isna())
        )
    assert result.table.loc["mle", "mean"] == pytest.approx(result.estimates["mle"][~empty].mean())
    assert f"1/x: in {empty.sum()} of 40 replications, the posterior is improper" in repr(result)


def test_values_that_the_family_cant_take_are_counted():
    one = study(stress=Known("normal", mu=1.5, sigma=1), family="exponential")
    with pytest.warns(ssr.ReliabilityWarning, match="have no estimate"):
        status = run(one, 30).details.loc["mle", "status"]
    negative = [one.samples(number, 1)["stress"].lower.min() < 0 for number in range(30)]
    assert list(status) == ["outside_support" if flag else "ok" for flag in negative]


def test_an_expectation_that_doesnt_exist_fails():
    methods = ["posterior:quadratic", Method("exact:quadratic", interval="none"), "posterior:self"]
    with pytest.warns(ssr.ReliabilityWarning, match="have no estimate"):
        result = run(study(methods, 2, priors=JEFFREYS), 3)
    assert list(result.details["status"]) == ["undefined"] * 6 + ["ok"] * 3


def test_values_outside_the_unit_interval_are_kept_and_counted():
    methods = ["lindley", Method("mle", interval="wald", label="wald")]
    result = run(study(methods, 3, priors={"stress_lam": "Gamma(1, 3)"}), 300)
    lindley, wald = result.estimates["lindley"], result.details.loc["wald"]
    assert result.table.loc["lindley", "outside"] == (~lindley.between(0, 1)).sum() > 0
    assert result.table.loc["lindley", "mse"] == pytest.approx(((lindley - 0.75) ** 2).mean())
    assert result.table.loc["wald", "interval_outside"] == ((wald["lower"] < 0) | (wald["upper"] > 1)).sum() > 0


def test_chains_that_are_too_short_are_kept_and_counted():
    with pytest.warns(ssr.ReliabilityWarning, match="10 of 10 replications didn't converge"):
        row = run(study(Method("posterior", draws=20, chains=1)), 10).table.iloc[0]
    assert (row["unconverged"], row["failed"]) == (10, 0) and 0 < row["mean"] < 1


def test_batched_diagnostics_match_arviz():
    noise = np.random.default_rng(0).standard_normal((3, 4, 500))
    sticky = np.repeat(noise[1, :, :100], 5, axis=1)
    draws = np.stack([np.exp(noise[0]), sticky, noise[2] + np.arange(4)[:, None] / 2])
    r_hat, ess = mixing(draws)
    np.testing.assert_allclose(r_hat, [arviz().rhat(one, method="z_scale") for one in draws], rtol=1e-9)
    np.testing.assert_allclose(ess, [arviz().ess(one, method="bulk") for one in draws], rtol=0.05)
    assert np.isnan(mixing(np.ones((1, 4, 50)))).all()


def test_a_grid_gives_each_study_its_own_rows():
    grid = ssr.StudyGrid({("a", n): study(["mle", "umvue"], n) for n in (20, 5)}, axes=["case", "n"])
    result = run(grid, 30)
    assert result.table.index.names == ["case", "n", "method"]
    assert result.table.xs(("a", 5)).equals(run(study(["mle", "umvue"], 5), 30).table)
    assert result.details.loc["a", 5, "umvue", 29]["estimate"] == result.estimates["a", 5, "umvue"][29]


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: study("posterio:self"), "Did you mean 'posterior'"),
        (lambda: study("posterior:linex"), "needs its constant"),
        (lambda: study("mle:self"), "takes no `loss`"),
        (lambda: study([]), "is empty"),
        (lambda: study([3]), "A method is a string"),
        (lambda: study(["mle", "mle"]), "Two methods are called"),
        (lambda: study("penalized_mle"), "free threshold"),
        (lambda: study("gibbs"), "shifted_exponential"),
        (lambda: study("umvue", schemes.TypeI(10, 1)), "censored in another way"),
        (lambda: study("umvue", family="weibull"), "can't use the method 'umvue'"),
        (lambda: study("exact", family="weibull"), "can't use the method 'exact'"),
        (lambda: study(Method("lindley", priors={"lamb": "Flat"})), "In the method 'lindley'.*Did you mean"),
        (lambda: study(stress=[1.0, 2.0], stress_scheme=[5] * 3), "list of 3"),
        (lambda: study(stress=2.0), "can't be sampled"),
        (lambda: study(stress=np.ones((2, 2)).tolist()), "must be a `Known`"),
        (lambda: study(stress=Known("exponential", lam=[1, 2])), "array parameters"),
        (lambda: study(stress=stats.norm()), "say what to fit"),
        (lambda: study(scheme=None), "nothing would be sampled"),
        (lambda: study(scheme="TypeII"), "ssr.schemes"),
        (lambda: study(fixed={"lam": 1}), "nothing to estimate"),
        (lambda: study(prob=95), "between 0 and 1"),
        (lambda: Method("mle", interval="hpd"), "interval for the method mle"),
        (lambda: Method("lindley", draws=100), "takes no `draws`"),
        (lambda: Method("mle", priors={}), "takes no `priors`"),
        (lambda: study().run(0), "at least 1"),
        (lambda: study().run(10**9), "Too many estimates"),
        (lambda: study().run(5, n_jobs=0), "-1 for one on each core"),
        (lambda: study().run(5, n_jobs=10**5), "Too many processes"),
        (lambda: study().run(5, client=3), "must be a Dask client"),
        (lambda: ssr.StudyGrid({(1, 2): study()}, "n"), "doesn't fit the axes"),
        (lambda: ssr.StudyGrid({1: study()}, "mse"), "can't name an axis"),
    ],
)
def test_bad_input_is_refused(make, message):
    with pytest.raises(ValueError, match=message):
        make()
