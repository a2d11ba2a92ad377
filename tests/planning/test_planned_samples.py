"""The samples of a plan, and its searches."""

import math

import numpy as np
import pytest
from scipy import stats

import ssr_pymc as ssr
from ssr_pymc import schemes
from ssr_pymc.planning.belief import Belief, Designs
from ssr_pymc.planning.planned_samples import PlannedSamples, pooled
from ssr_pymc.planning.size_search import cheapest_ratio, least_size
from ssr_pymc.planning.sizing import sizing_of, strength_sizing

WEIBULL, LOAD = ssr.Known("weibull", shape=3, scale=10), ssr.Known("gumbel", mu=2, beta=0.3)


def rows(scheme, start=0, stop=1000):
    belief = Belief.guessed((LOAD, WEIBULL), ssr.System())
    samples = PlannedSamples(belief.example, (None, scheme), belief=belief, places=np.zeros(stop, dtype=int))
    return samples.rows(1, start, stop)[1]


def test_a_larger_test_holds_the_units_of_a_smaller_one():
    small, large = rows(schemes.Complete(5)).x, rows(schemes.Complete(9)).x
    assert np.isclose(small[:, :, None], large[:, None, :], rtol=1e-10).any(axis=2).all()
    assert rows(schemes.TypeII(9, 4), 70, 200).x == pytest.approx(large[70:200, :4])


@pytest.mark.parametrize(
    "scheme",
    [
        schemes.Progressive([3, 0, 2, 1]),
        schemes.BinomialRemovals(12, 5, 0.4),
        schemes.FirstFailure([1, 0, 2], 3),
        schemes.AdaptiveProgressive([2, 2, 1], 5),
        schemes.RandomCensoring(6, WEIBULL),
        schemes.DoublyTypeII(9, 2, 6),
    ],
    ids=lambda scheme: type(scheme).__name__,
)
def test_the_samples_have_the_schemes_own_distribution(scheme):
    ours, own = rows(scheme), WEIBULL.simulate(scheme, 1000, np.random.default_rng(2))
    assert (ours.units == scheme.n).all()
    for column in (0, -1):
        assert stats.ks_2samp(ours.x[:, column], own.x[:, column]).pvalue > 1e-3


def test_pooled_rows_have_the_likelihood_of_both_samples():
    pilot = ssr.Sample.from_bounds([7, -np.inf, 9, 6], [7, 5, np.inf, 8], truncated_below=[4, -np.inf, 3, 2])
    for new in (WEIBULL.draw(schemes.Inspections(9, [6, 9]), 1), WEIBULL.draw(schemes.LowerRecords(3), 1)):
        both = pooled(pilot.rows, new.rows)
        limits = {"truncated_below": both.beside_bounds("floor"), "truncated_above": both.beside_bounds("ceiling")}
        found = WEIBULL.log_likelihood(ssr.Sample.from_bounds(*both.bounds(), **limits))
        assert found == pytest.approx(WEIBULL.log_likelihood(pilot) + WEIBULL.log_likelihood(new))


@pytest.mark.parametrize(
    ("strength", "held", "same"),
    [
        (ssr.Known("weibull", shape=[5, 8], scale=[9, 10]), [], "alpha"),
        (WEIBULL, ["beta"], "beta"),
        (ssr.Known("normal", mu=8e3, sigma=900), [], "sigma"),
        (ssr.Known("burr12", p=0.01, b=2), ["b"], "b"),
    ],
)
def test_a_design_that_just_misses_lies_on_the_target(strength, held, same):
    system, count = ssr.System(components=2), math.prod(strength.shape)
    belief = Belief((Designs((LOAD, strength), np.arange(count), np.ones(count) / count),), system)
    moved = belief.just_missing(math.log(19), held).example[-1]
    assert ssr.reliability(stress=LOAD, strength=moved, system=system) == pytest.approx(0.95)
    assert moved.family == strength.family
    assert moved.parameters[same] == pytest.approx(np.ravel(strength.parameters[same])[-1])


def test_a_pattern_keeps_its_proportions():
    assert sizing_of(schemes.HybridI(10, 3, 7.5), "scheme")(25) == schemes.HybridI(25, 8, 7.5)
    assert strength_sizing(None, None, 0.55)(100) == schemes.TypeII(100, 55)


@pytest.mark.parametrize("seed", range(40))
def test_the_search_finds_the_least_size_in_a_few_steps(seed):
    rng, tried = np.random.default_rng(seed), []
    effect, ceiling, wanted = 10 ** rng.uniform(-1.3, 0.5), rng.uniform(0.7, 1), rng.uniform(0.3, 0.95)

    def assurance(n):
        return ceiling * stats.norm.cdf(effect * np.sqrt(n) - 1.645)

    enough = np.flatnonzero(assurance(np.arange(2001)) >= wanted)
    found = least_size(lambda n: tried.append(n) or assurance(n), wanted, range(2, 2001), 16)
    assert max(enough[0], 2) <= found.size <= max(enough[0] * 1.011, 2) if len(enough) else found is None
    assert len(tried) <= 14


@pytest.mark.parametrize("best", [0.03, 0.7, 1, 20])
def test_the_cheapest_ratio(best):
    def cost(ratio):
        return (1 + ratio / best) * (1 + best / ratio)

    assert cost(cheapest_ratio(cost, 1.0)) < 1.001 * cost(best)
    assert cheapest_ratio(lambda ratio: math.inf, 1.0) is None
