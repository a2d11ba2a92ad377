"""Schemes simulate the tests that they describe."""

import json
import re
from collections import Counter

import numpy as np
import pytest
from scipy import stats

from ssr_pymc import Sample
from ssr_pymc.io.study_scheme import scheme_from_dict
from ssr_pymc.schemes import BinomialRemovals, Complete, DoublyTypeII, Progressive, TypeI, TypeII, UniformRemovals

SCHEMES = [
    Complete(8),
    TypeI(8, 0.7),
    TypeII(8, 3),
    DoublyTypeII(8, 3, 6),
    Progressive([2, 0, 1, 1]),
    UniformRemovals(8, 4),
    BinomialRemovals(8, 4, 0.3),
]
each_scheme = pytest.mark.parametrize("scheme", SCHEMES, ids=lambda scheme: type(scheme).__name__)
# With some thirty comparisons, a sound simulation fails one for about 1 seed in 300.
LEVEL = 1e-4


def simulate(scheme, count=4000):
    """Standard exponential samples, whose cumulative hazard is the value itself."""
    return scheme.simulate(lambda hazard: hazard, count, np.random.default_rng(1))


@each_scheme
def test_every_unit_is_accounted_for(scheme):
    rows = simulate(scheme, 50)
    assert rows.units.tolist() == [8] * 50
    assert np.all(np.diff(rows.x) >= 0)
    assert Sample.from_bounds(*rows.bounds(49), scheme=scheme).n == 8


@each_scheme
def test_simulation_agrees_with_censoring_whole_samples(scheme):
    rng = np.random.default_rng(2)
    applied = [scheme.apply(np.sort(rng.exponential(size=8)), rng) for _ in range(1000)]
    rows = simulate(scheme)
    for summary in (lambda rows: rows.x[:, 1], lambda rows: (rows.x * (1 + rows.survived)).sum(axis=1)):
        assert stats.ks_2samp(summary(rows), np.concatenate(list(map(summary, applied)))).pvalue > LEVEL


@pytest.mark.parametrize("scheme", [SCHEMES[0], SCHEMES[2], *SCHEMES[4:]], ids=repr)
def test_total_time_on_test_is_gamma(scheme):
    rows = simulate(scheme)
    assert stats.kstest((rows.x * (1 + rows.survived)).sum(axis=1), stats.gamma(scheme.width).cdf).pvalue > LEVEL


def test_doubly_type_ii_shows_the_right_order_statistics():
    rows = simulate(DoublyTypeII(8, 3, 6))
    for seen, rank in zip(rows.x.T, range(3, 7), strict=True):
        assert stats.kstest(stats.expon.cdf(seen), stats.beta(rank, 9 - rank).cdf).pvalue > LEVEL
    assert np.all(rows.left == rows.x[:, :1])
    assert np.all(rows.left_count == 2)
    assert np.all(rows.survived == [0, 0, 0, 2])


def test_type_i_failures_are_binomial():
    rows = simulate(TypeI(8, 0.7))
    assert stats.binomtest(int(rows.failures.sum()), 8 * 4000, stats.expon.cdf(0.7)).pvalue > LEVEL
    assert np.all(rows.x[rows.survived > 0] == 0.7)


@pytest.mark.parametrize(
    ("scheme", "chance"),
    [
        (UniformRemovals(6, 3), lambda removed, spare: 1 / (spare + 1)),
        (BinomialRemovals(6, 3, 0.4), lambda removed, spare: stats.binom.pmf(removed, spare, 0.4)),
    ],
)
def test_random_removals_have_their_joint_distribution(scheme, chance):
    seen = Counter(map(tuple, simulate(scheme).survived.tolist()))
    expected = {(a, b, 3 - a - b): 4000 * chance(a, 3) * chance(b, 3 - a) for a in range(4) for b in range(4 - a)}
    assert stats.chisquare([seen[plan] for plan in expected], list(expected.values())).pvalue > LEVEL


@pytest.mark.parametrize(
    ("scheme", "expected"),
    [
        (Complete(4), Sample([1, 2, 3, 4])),
        (TypeI(4, 2), Sample([1, 2], right=[2, 2])),
        (TypeI(4, 0.5), Sample(right=[0.5] * 4)),
        (TypeII(4, 3), Sample([1, 2, 3], right=[3])),
        (DoublyTypeII(4, 2, 3), Sample([2, 3], left=[2], right=[3])),
        (DoublyTypeII(4, 1, 4), Sample([1, 2, 3, 4])),
        (Progressive([0, 2]), Sample([1, 2], right=[2, 2])),
        (BinomialRemovals(4, 2, 0), Sample([1, 2], right=[2, 2])),
    ],
    ids=lambda value: type(value).__name__,
)
def test_censoring_real_data(scheme, expected):
    sample = Sample([3, 1, 4, 2]).censor(scheme)
    assert (sample, sample.scheme) == (expected, scheme)


def test_a_seed_repeats_the_withdrawals():
    whole, scheme = Sample(range(40)), UniformRemovals(40, 10)
    assert whole.censor(scheme, random_seed=1) == whole.censor(scheme, random_seed=1) != whole.censor(scheme, 2)


@each_scheme
def test_a_scheme_survives_json(scheme):
    assert scheme_from_dict(json.loads(json.dumps(scheme.to_dict()))) == scheme


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: Complete(0), "at least 1"),
        (lambda: Complete(2.5), "whole number"),
        (lambda: Complete(True), "whole number"),
        (lambda: Complete(10**13), "Too many units"),
        (lambda: TypeI(5, float("nan")), "finite number"),
        (lambda: TypeII(5, 6), "`m` can't exceed `n`"),
        (lambda: DoublyTypeII(5, 4, 3), "`first` can't exceed `last`"),
        (lambda: DoublyTypeII(5, 4, 6), "`last` can't exceed `n`"),
        (lambda: Progressive([]), "empty"),
        (lambda: Progressive([1, -1]), "never negative"),
        (lambda: BinomialRemovals(5, 2, 1.5), "between 0 and 1"),
        (lambda: simulate(Complete(10**9)), "Too many failures"),
        (lambda: scheme_from_dict({"kind": "Progresive"}), "Did you mean 'Progressive'?"),
        (lambda: scheme_from_dict({"n": 5}), "Unknown scheme"),
        (lambda: scheme_from_dict({"kind": "TypeII", "n": 5}), "TypeII takes n, m"),
    ],
)
def test_bad_input(make, message):
    with pytest.raises(ValueError, match=re.escape(message)):
        make()
