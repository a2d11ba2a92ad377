"""Samples, the removal probability and the data sets."""

import copy
import pickle
import re
from math import inf, nan

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import optimize, stats

from ssr_pymc import NotApplicableError, Sample, datasets, removal_probability, schemes
from ssr_pymc.censoring.sample import as_sample

MIXED = Sample([5, 3, 3], right=[9, 3], left=[1], interval=[(2, 4), (2, 4), (6, 6)])
quick = settings(max_examples=50, derandomize=True, deadline=None, database=None)


def test_every_kind_of_unit_is_kept():
    assert (MIXED.n, len(MIXED), MIXED.failures, MIXED.scheme) == (9, 9, 4, None)
    assert MIXED.values.tolist() == [3, 3, 5, 6]
    assert (MIXED.right.tolist(), MIXED.left.tolist(), MIXED.interval.tolist()) == ([3, 9], [1], [[2, 4], [2, 4]])
    assert MIXED.describe() == "9 units: 4 failed, 2 right-censored, 1 left-censored, 2 interval-censored"
    assert MIXED.rows.first_event.tolist() == [1]


def test_a_test_without_failures():
    sample = Sample(right=[500] * 3)
    assert sample.describe() == "3 units: 0 failed, 3 right-censored"
    assert sample.rows.first_event.tolist() == [inf]


def test_progressive_removals_are_censored_at_their_failure():
    sample = Sample.progressive([1, 2, 2, 4], [2, 1, 0, 3])
    assert sample == Sample([1, 2, 2, 4], right=[1, 1, 2, 4, 4, 4])
    assert sample.removals.tolist() == [2, 1, 0, 3]
    assert Sample.progressive([1, 2], [0, 0]) == Sample([2, 1])


def test_type_ii_censors_at_the_greatest_failure():
    sample = Sample.type_ii([4, 1, 2], 5)
    assert (sample, sample.scheme) == (Sample([1, 2, 4], right=[4, 4]), schemes.TypeII(5, 3))
    assert sample.removals.tolist() == [0, 0, 2]


def test_doubly_type_ii_censors_at_both_ends():
    sample = Sample.doubly_type_ii([3, 4, 5, 7, 9], n=10, first=3)
    assert sample == Sample([3, 4, 5, 7, 9], left=[3, 3], right=[9, 9, 9])
    assert sample.scheme == schemes.DoublyTypeII(10, 3, 7)
    assert Sample.doubly_type_ii([3, 4], 5, 1) == Sample.type_ii([3, 4], 5)


def test_identical_units_share_a_row():
    assert Sample([1], right=np.full(10**6, 2.0)).count.tolist() == [1, 10**6]
    assert Sample.type_ii([1, 2], 10**11).count.tolist() == [1, 1, 10**11 - 2]


@quick
@given(st.lists(st.tuples(st.integers(-3, 3), st.integers(0, 2), st.integers(0, 2)), min_size=1), st.randoms())
def test_order_and_grouping_do_not_matter(rows, random):
    units = [[(low, low + width), (low, inf), (-inf, low)][kind] for low, width, kind in rows]
    sample = Sample(interval=units)
    random.shuffle(units)
    shuffled = Sample.from_bounds(*zip(*units, strict=True))
    assert sample == shuffled == Sample.from_bounds(*sample.rows.bounds())
    assert sample == Sample(sample.values, sample.right, sample.left, sample.interval)
    assert hash(sample) == hash(shuffled)
    assert sum(sample.counts().values()) == sample.rows.units[0] == len(units)


@pytest.mark.parametrize("duplicate", [lambda s: s, copy.deepcopy, lambda s: pickle.loads(pickle.dumps(s))])
def test_a_sample_is_immutable_and_so_are_its_copies(duplicate):
    values = np.array([1.0, 2.0])
    sample = duplicate(Sample.type_ii(values, 3).named("life", "a test"))
    values[0] = 7
    assert (sample, sample.label, sample.scheme) == (Sample([1, 2], right=[2]), "life", schemes.TypeII(3, 2))
    with pytest.raises(AttributeError, match="immutable"):
        sample.label = "other"
    with pytest.raises(ValueError, match="read-only"):
        sample.lower[0] = 7


def test_users_text_stays_text():
    sample = Sample([1]).named("<b>load</b>", "<script>")
    assert "<b>load</b>" in repr(sample)
    assert "<b>" not in sample._repr_html_()
    assert "<script>" not in sample._repr_html_()


def test_plain_data_stand_for_a_complete_sample():
    sample = as_sample("stress", pd.Series([2, 1], name="load"))
    assert (sample, sample.label, sample.scheme) == (Sample([1, 2]), "load", schemes.Complete(2))


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: Sample([]), "empty"),
        (lambda: Sample([1, nan]), "NaN at entry 2"),
        (lambda: Sample([1], right=[inf]), "`right` holds inf"),
        (lambda: Sample([1, None]), "entry 2 is None"),
        (lambda: Sample([1, "523+"]), "entry 2 is '523+'"),
        (lambda: Sample([True, False]), "entry 1 is True"),
        (lambda: Sample([1.5, 2.5], right=[True, 2.0]), "entry 1 is True"),
        (lambda: Sample([1 + 2j]), "must hold numbers"),
        (lambda: Sample([10**400]), "too large"),
        (lambda: Sample(np.array([1, 2], dtype="timedelta64[ns]")), "must hold numbers"),
        (lambda: Sample([[1, 2], [3, 4]]), "one-dimensional"),
        (lambda: Sample([[1, 2], [3]]), "rows differ"),
        (lambda: Sample(np.ma.array([1, 2], mask=[0, 1])), "masked"),
        (lambda: Sample(interval=[1, 2]), "list of pairs"),
        (lambda: Sample(interval=[(2, 1)]), "reversed"),
        (lambda: Sample(interval=[(1, nan)]), "holds NaN"),
        (lambda: Sample(interval=[(-inf, inf)]), "no finite end"),
        (lambda: Sample.from_bounds([1, 2], [1]), "shapes"),
        (lambda: Sample.from_bounds([1, 2], [1, 2], [10**12, 1]), "Too many units"),
        (lambda: Sample.from_bounds([1], [1], scheme=schemes.Complete(2)), "scheme is for 2 units"),
        (lambda: Sample.progressive([1, 2], [0]), "1 entries, but there are 2 failures"),
        (lambda: Sample.progressive([1, 2], [0, -1]), "holds -1 at entry 2"),
        (lambda: Sample.progressive([1, 2], [0, 0.5]), "whole numbers"),
        (lambda: Sample.progressive([2, 1], [0, 1]), "increasing order"),
        (lambda: Sample.type_ii([], 5), "no failures"),
        (lambda: Sample.type_ii([1, 2], 1), "at least 2 units"),
        (lambda: Sample.type_ii([1, 2], 2.5), "whole number"),
        (lambda: Sample.doubly_type_ii([1, 2], 5, 0), "`first` must be at least 1"),
        (lambda: Sample.doubly_type_ii([1, 2], 5, 5), "at least 6 units"),
        (lambda: MIXED.censor(schemes.Complete(9)), "Only a complete sample"),
        (lambda: Sample([1, 2]).censor(schemes.TypeII(3, 2)), "scheme is for 3 units"),
        (lambda: Sample([1, 2]).censor("type II"), "ssr.schemes"),
        (lambda: removal_probability(MIXED), "censored at its failures"),
        (lambda: removal_probability([1, 2]), "Sample.progressive"),
        (lambda: as_sample("stress", "load.csv"), "read_sample"),
        (lambda: as_sample("stress", pd.DataFrame({"x": [1]})), "from_frame"),
        (lambda: datasets.load("carbon_20"), "Did you mean 'carbon_20mm'?"),
    ],
)
def test_bad_input(make, message):
    with pytest.raises(ValueError, match=re.escape(message)):
        make()


@quick
@given(st.lists(st.integers(0, 6), min_size=2, max_size=8).filter(any))
def test_the_removal_probability_follows_the_published_sums(removals):
    m, n = len(removals), len(removals) + sum(removals)
    a = sum(removals[:-1])
    b = (m - 1) * (n - m) - sum((m - i) * r for i, r in enumerate(removals[:-1], 1))
    found = removal_probability(Sample.progressive(range(1, m + 1), removals))
    assert found.mle == pytest.approx(a / (a + b))
    assert found.posterior(2, 3).args == (2 + a, 3 + b)


def test_the_removal_probability_maximises_the_binomial_likelihood():
    best = optimize.minimize_scalar(lambda p: -stats.binom.logpmf([3, 0, 2], [9, 6, 6], p).sum(), bounds=(0.01, 0.99))
    assert removal_probability(Sample.progressive([1, 2, 3, 4], [3, 0, 2, 4])).mle == pytest.approx(best.x, abs=1e-5)


def test_no_chance_to_remove_gives_no_mle():
    found = removal_probability(Sample([1, 2, 3]))
    with pytest.raises(NotApplicableError, match="no MLE"):
        _ = found.mle
    with pytest.raises(ValueError, match="no proper posterior"):
        found.posterior(0, 0)


def test_the_data_sets_have_their_published_sizes_and_credit():
    sizes = {name: (datasets.load(name).n, datasets.load(name).failures) for name in datasets.names()}
    assert sizes == {
        "carbon_10mm": (63, 63),
        "carbon_20mm": (69, 69),
        "carbon_20mm_progressive": (69, 50),
        "carbon_50mm": (65, 65),
        "aircon_30": (30, 30),
        "aircon_12": (12, 12),
    }
    for name in datasets.names():
        assert ("Bader and Priest (1982)" if "carbon" in name else "Proschan (1963)") in datasets.load(name).source


def test_the_progressive_fibres_come_from_the_complete_ones():
    assert set(datasets.load("carbon_20mm_progressive").values) <= set(datasets.load("carbon_20mm").values)


@pytest.mark.parametrize(
    ("name", "scale", "mu"), [("carbon_10mm", 1.17698, 1.88232), ("carbon_20mm", 1.15609, 1.29525)]
)
def test_the_fibres_give_the_known_penalized_estimates(name, scale, mu):
    values = datasets.load(name).values
    found = (values - values[0]).sum() / (len(values) - 1)
    assert (found, values[0] - found / len(values)) == pytest.approx((scale, mu), abs=1e-5)
