"""Ranking families."""

import numpy as np
import pytest
from scipy import stats

import ssr_pymc as ssr
from ssr_pymc.common import compat

CARBON = {"stress": ssr.datasets.load("carbon_20mm"), "strength": ssr.datasets.load("carbon_10mm")}


def ranked(families, criterion="aic", **options):
    return ssr.compare_families(
        **CARBON | options, families=families, criterion=criterion, random_seed=1, progressbar=False
    )


def test_aic_is_scipys():
    laws = {"gamma": stats.gamma, "lognormal": stats.lognorm, "weibull": stats.weibull_min}
    samples = [sample.values for sample in CARBON.values()]
    expected = {name: sum(4 + 2 * law.nnlf(law.fit(x, floc=0), x) for x in samples) for name, law in laws.items()}
    table = ranked(["weibull", ssr.Gamma, "lognormal"])
    assert list(table.index) == sorted(expected, key=expected.get)
    assert table["aic"].to_dict() == pytest.approx(expected)
    assert table["difference"].tolist() == pytest.approx((table["aic"] - table["aic"].min()).tolist())
    fit = ssr.StressStrength(**CARBON, family="weibull").mle()
    assert table.loc["weibull", ["estimate", "lower", "upper"]].tolist() == [fit.reliability, *fit.interval()]


def test_loo_is_each_posteriors_own():
    table = ranked(["shifted_exponential", "normal"], "loo")
    assert list(table.index) == ["normal", "shifted_exponential"]
    points = []
    for family, row in table.iterrows():
        posterior = ssr.StressStrength(**CARBON, family=family).sample(random_seed=1, progressbar=False)
        result = posterior.loo()
        points.append(np.asarray(result.elpd_i if compat.is_arviz_1() else result.loo_i))
        assert row["elpd"] == pytest.approx(points[-1].sum(), abs=0.02)
        assert (row["estimate"], row["lower"], row["upper"]) == (posterior.estimate(), *posterior.hpd())
    assert table["close"].tolist() == [True, False]
    assert table["difference_se"].iloc[1] == pytest.approx(np.std(points[0] - points[1]) * 132**0.5, abs=0.01)
    assert table.loc["shifted_exponential", "estimate"] == pytest.approx(0.70, abs=0.005)


@pytest.mark.parametrize("criterion", ["aic", "loo"])
def test_equal_fits_that_disagree_on_a_rare_failure_are_warned_of(criterion):
    stress, strength = (stats.norm(mean, 15).ppf((np.arange(40) + 0.5) / 40) for mean in (300, 450))
    with pytest.warns(ssr.ReliabilityWarning, match="fit about equally well disagree on R"):
        table = ranked(["normal", "weibull"], criterion, stress=stress, strength=strength)
    assert table["close"].all()
    assert 0 < table.loc["normal", "failure_upper"] < table.loc["weibull", "failure_upper"]
    assert "1.000" not in repr(table)
    assert "disagree" in repr(table)


def test_a_family_that_fails_is_listed_last_with_its_reason():
    stress = CARBON["stress"].values - 2
    table = ranked(["weibull", {"stress": "normal", "strength": "weibull"}], stress=stress)
    assert list(table.index) == ["stress: normal, strength: weibull", "weibull"]
    assert np.isnan(table.loc["weibull", "estimate"])
    assert "outside the support" in table.loc["weibull", "note"]
    with pytest.raises(ssr.NotApplicableError, match="weibull: The stress sample has the value"):
        ranked("weibull", stress=stress)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"families": ["weibul"]}, "Did you mean 'weibull'"),
        ({"families": []}, "empty"),
        ({"criterion": "bic"}, "Unknown criterion"),
        ({"stress": [1, np.nan]}, "^`stress` holds NaN"),
    ],
)
def test_bad_arguments_are_refused_at_once(options, message):
    with pytest.raises(ValueError, match=message):
        ssr.compare_families(**CARBON | options)
