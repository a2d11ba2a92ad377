import math

import numpy as np
import pytest
from scipy.special import logit

import ssr_pymc as ssr
from ssr_pymc.planning import removal_ranking
from ssr_pymc.schemes import Progressive, TypeII

WEIBULL = ssr.Known("weibull", shape=12, scale=520)
LOAD, PART = ssr.Known("exponential", lam=3), ssr.Known("exponential", lam=0.5)


@pytest.mark.parametrize(("stress_scheme", "inverse"), [("same", 1 / 4), (7, 1 / 7), (TypeII(9, 2), 1 / 2), (None, 0)])
def test_exponentials_tie_so_the_earliest_stop_wins(stress_scheme, inverse):
    ranking = ssr.best_removals(stress=LOAD, strength=PART, n=10, m=4, stress_scheme=stress_scheme)
    table = ranking.table
    assert ranking.exhaustive
    assert len(set(table["removals"])) == math.comb(9, 3)
    assert table["log_odds_se"].to_numpy() == pytest.approx(math.sqrt(1 / 4 + inverse), rel=1e-6)
    on_test = np.cumsum(ranking.removals[:, ::-1] + 1, axis=1)
    assert table["expected_stop"].to_numpy() == pytest.approx((2 / on_test).sum(axis=1), rel=1e-8)
    assert ranking.best == Progressive([0, 0, 0, 6])
    assert table["unbeaten"].sum() == 1


@pytest.mark.parametrize("unit", [1e-9, 1, 1e9])
def test_a_complete_normal_sample_in_any_unit(unit):
    strength = ssr.Known("normal", mu=500 * unit, sigma=30 * unit)
    ranking = ssr.best_removals(stress=410 * unit, strength=strength, n=20, m=20)
    tail = math.erfc(3 / math.sqrt(2)) / 2
    slope = math.exp(-4.5) / math.sqrt(2 * math.pi) / (tail * (1 - tail))
    assert ranking.log_odds_se[0] == pytest.approx(slope * math.sqrt((1 + 9 / 2) / 20), rel=1e-5)
    # The tabulated mean of the largest of 20 normal values.
    assert ranking.expected_stop[0] == pytest.approx((500 + 30 * 1.86748) * unit, rel=1e-6)


def test_the_errors_are_those_of_simulated_fits():
    ranking = ssr.best_removals(stress=350, strength=WEIBULL, n=300, m=100)
    assert not ranking.exhaustive
    assert "wasn't exhaustive" in repr(ranking)
    for place in (0, ranking.removals[:, -1].argmax()):
        scheme = Progressive(ranking.removals[place])
        study = ssr.Study(stress=350, strength=WEIBULL, stress_scheme=None, strength_scheme=scheme)
        estimates = study.run(4000, 1, progressbar=False).estimates["mle"]
        assert logit(estimates).std() == pytest.approx(ranking.log_odds_se[place], rel=0.05)
        stops = WEIBULL.simulate(scheme, 4000, np.random.default_rng(1)).x[:, -1]
        assert stops.mean() == pytest.approx(ranking.expected_stop[place], abs=4 * stops.std() / math.sqrt(4000))


@pytest.mark.parametrize("strength", [WEIBULL, ssr.Known("lognormal", mu=6.2, sigma=0.1)], ids=repr)
def test_the_descent_finds_what_the_whole_search_does(strength, monkeypatch):
    options = {"stress": ssr.Known("gumbel", mu=350, beta=15), "strength": strength, "n": 18, "m": 6}
    whole = ssr.best_removals(**options, stress_scheme="same")
    monkeypatch.setattr(removal_ranking, "_MOST_SCHEMES", 10)
    assert ssr.best_removals(**options, stress_scheme="same").best == whole.best


def test_a_heavy_tail_has_no_mean_stop_unless_units_outlast_the_test():
    table = ssr.best_removals(stress=0.1, strength=ssr.Known("burr12", p=0.4, b=2), n=6, m=3).table
    assert np.isinf(table["expected_stop"]).tolist() == [removals[-1] == 0 for removals in table["removals"]]


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"m": 11}, "can't exceed"),
        ({"strength": 500}, "one number"),
        ({"stress_scheme": "same"}, "can't be sampled"),
        ({"stress_scheme": "all"}, "Give 'same'"),
        ({"fixed": {"shape": 3}}, "the guess has 12"),
        ({"strength": ssr.Known("weibull3", alpha=3, beta=200, mu=300)}, "free threshold"),
        ({"system": ssr.System(proof_load=400)}, "no standard error"),
    ],
)
def test_refusals(options, message):
    with pytest.raises(ValueError, match=message):
        ssr.best_removals(**{"stress": 350, "strength": WEIBULL, "n": 10, "m": 4, **options})
