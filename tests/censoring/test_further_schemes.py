"""Hybrid, adaptive, inspection, record and ranked designs, against the experiments carried out unit by unit."""

import json
import re

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import optimize, stats

import ssr_pymc as ssr
from ssr_pymc import Known, Sample
from ssr_pymc.io.study_scheme import parse_scheme, scheme_from_dict
from ssr_pymc.schemes import (
    AdaptiveProgressive,
    Complete,
    FirstFailure,
    GeneralizedHybrid,
    HybridI,
    HybridII,
    Inspections,
    LowerRecords,
    Progressive,
    ProgressiveHybrid,
    RandomCensoring,
    RankedSet,
    TypeI,
    TypeII,
    UnbalancedRankedSet,
    UpperRecords,
)

UNIT = Known("exponential", lam=1)
# With some eighty comparisons, a sound simulation fails one for about 1 seed in 120.
LEVEL = 1e-4
INF = np.inf


def failed(values):
    return [(value, value) for value in values]


def stopped_at(rule, n):
    def run(rng):
        x = np.sort(rng.exponential(size=n))
        return failed(x[x <= rule(x)]) + [(rule(x), INF)] * int(np.sum(x > rule(x)))

    return run


def progressive_test(removals, group=1, end=INF, no_removal_after=INF):
    def run(rng):
        groups, rows = list(rng.exponential(size=(sum(removals) + len(removals), group)).min(axis=1)), []
        for number, planned in enumerate(removals, 1):
            first = min(groups)
            if first > end:
                return rows + [(end, INF)] * len(groups)
            groups.remove(first)
            leaving = len(groups) if number == len(removals) else planned * (first <= no_removal_after)
            for _ in range(leaving):
                groups.pop(rng.integers(len(groups)))
            rows += failed([first]) + [(first, INF)] * (group * (leaving + 1) - 1)
        return rows

    return run


def inspected(rng):
    units, rows, before = list(rng.exponential(size=9)), [], -INF
    for time, leaving in [(0.3, 2), (0.8, 1), (1.5, 9)]:
        rows += [(before, time) for value in units if value <= time]
        units, before = [value for value in units if value > time], time
        for _ in range(min(leaving, len(units))):
            units.pop(rng.integers(len(units)))
            rows.append((time, INF))
    return rows


def randomly_censored(rng):
    pairs = zip(rng.exponential(size=6), 1.5 * rng.weibull(2, size=6), strict=True)
    return [(value, value) if value <= limit else (limit, INF) for value, limit in pairs]


def watched_for_records(sign):
    def run(rng):
        records, size = [rng.exponential()], 8
        while len(records) < 3:
            values, size = rng.exponential(size=size), min(2 * size, 10**6)
            records += values[sign * values > sign * records[-1]][:1].tolist()
        return failed(records)

    return run


def ranked(size, ranks):
    def run(rng):
        rows = []
        for rank in ranks:
            value = np.sort(rng.exponential(size=size))[rank - 1]
            rows += failed([value]) + [(-INF, value)] * (rank - 1) + [(value, INF)] * (size - rank)
        return rows

    return run


EXPERIMENTS = {
    HybridI(8, 4, 0.6): stopped_at(lambda x: min(x[3], 0.6), 8),
    HybridII(8, 4, 0.6): stopped_at(lambda x: max(x[3], 0.6), 8),
    GeneralizedHybrid(8, 3, 5, 0.6): stopped_at(lambda x: max(x[2], min(x[4], 0.6)), 8),
    ProgressiveHybrid([2, 0, 1, 1], 0.6): progressive_test([2, 0, 1, 1], end=0.6),
    AdaptiveProgressive([2, 2, 2, 0], 0.2): progressive_test([2, 2, 2, 0], no_removal_after=0.2),
    FirstFailure([1, 0, 2], 3): progressive_test([1, 0, 2], group=3),
    Inspections(9, [0.3, 0.8, 1.5], [2, 1]): inspected,
    RandomCensoring(6, Known("weibull", alpha=2, beta=1.5)): randomly_censored,
    UpperRecords(3): watched_for_records(1),
    LowerRecords(3): watched_for_records(-1),
    RankedSet(3, 2): ranked(3, [1, 2, 3] * 2),
    UnbalancedRankedSet(4, [1, 1, 3]): ranked(4, [1, 1, 3]),
}
each_scheme = pytest.mark.parametrize("scheme", EXPERIMENTS, ids=lambda scheme: type(scheme).__name__)


def figures(lower, upper, count=1):
    """Units that failed, total time on test, the last value seen, and a sum that tells the kinds of row apart."""
    lower, upper = np.maximum(lower, 0), np.asarray(upper)
    seen, weights = np.where(np.isinf(upper), lower, upper), count * np.ones(len(lower))
    return np.round([weights @ np.isfinite(upper), weights @ lower, seen.max(), weights @ np.exp(-upper)], 9)


@each_scheme
def test_a_batch_and_a_censored_sample_are_like_the_experiment_itself(scheme):
    rng = np.random.default_rng(1)
    expected = np.array([figures(*np.transpose(EXPERIMENTS[scheme](rng))) for _ in range(1000)])
    rows = UNIT.simulate(scheme, 2000, rng)
    assert np.all(rows.units == scheme.n)
    assert np.all(np.diff(rows.x) >= 0)
    found = [[figures(*rows.bounds(index)) for index in range(len(rows))]]
    if not isinstance(scheme, UpperRecords | LowerRecords):
        found.append([figures(*scheme.censor(rng.exponential(size=scheme.n), rng).bounds()) for _ in range(500)])
    for simulated in found:
        assert stats.ks_2samp(np.array(simulated), expected, method="asymp").pvalue.min() > LEVEL


@settings(max_examples=30, deadline=None, derandomize=True)
@given(st.lists(st.integers(1, 9), min_size=6, max_size=6), st.integers(1, 6), st.integers(0, 10))
def test_schemes_reduce_to_simpler_ones(values, m, stop):
    removals = [1, 0, 2]
    alike = [
        (HybridI(6, m, 99), TypeII(6, m)),
        (HybridI(6, 6, stop), TypeI(6, stop)),
        (HybridII(6, m, 0), TypeII(6, m)),
        (HybridII(6, 6, stop), Complete(6)),
        (GeneralizedHybrid(6, m, m, stop), TypeII(6, m)),
        (GeneralizedHybrid(6, m, 6, stop), HybridII(6, m, stop)),
        (ProgressiveHybrid(removals, 99), Progressive(removals)),
        (ProgressiveHybrid([0] * (m - 1) + [6 - m], stop), HybridI(6, m, stop)),
        (AdaptiveProgressive(removals, 99), Progressive(removals)),
        (AdaptiveProgressive(removals, 0), TypeII(6, 3)),
        (FirstFailure(removals, 1), Progressive(removals)),
        (RandomCensoring(6, stop), TypeI(6, stop)),
        (RankedSet(1, 6), Complete(6)),
    ]
    for scheme, simpler in alike:
        assert Sample(values).censor(scheme, random_seed=m) == Sample(values).censor(simpler, random_seed=m)


def test_real_data_are_inspected_and_searched_for_records():
    whole = Sample([4, 2, 6, 6, 1, 9])
    assert whole.censor(Inspections(6, [2, 6])) == Sample(left=[2, 2], interval=[(2, 6)] * 3, right=[6])
    assert whole.censor(UpperRecords(3)) == Sample.records([4, 6, 9])
    assert whole.censor(LowerRecords(2)) == Sample.records([4, 2], kind="lower")


def weibull_mle(log_likelihood):
    def loss(logs):
        return -log_likelihood(stats.weibull_min(np.exp(logs[0]), scale=np.exp(logs[1])))

    return np.exp(optimize.minimize(loss, [0.5, 1], method="Nelder-Mead", options={"xatol": 1e-8, "fatol": 1e-12}).x)


X, RANKS = np.array([1.2, 2.0, 2.3, 3.9, 4.4]), np.array([1, 2, 1, 3, 2])
TEXTBOOK = [
    (Sample.records(X), lambda law: law.logpdf(X).sum() - law.logsf(X[:-1]).sum()),
    (Sample.records(X[::-1], "lower"), lambda law: law.logpdf(X).sum() - law.logcdf(X[1:]).sum()),
    (Sample.first_failure(X, RANKS, 3), lambda law: np.sum(law.logpdf(X) + (3 * RANKS + 2) * law.logsf(X))),
    (
        Sample.ranked_set(X, RANKS, 3),
        lambda law: np.sum(law.logpdf(X) + stats.beta(RANKS, 4 - RANKS).logpdf(law.cdf(X))),
    ),
]


@pytest.mark.parametrize(("sample", "log_likelihood"), TEXTBOOK, ids=["upper", "lower", "first", "ranked"])
def test_typed_samples_have_their_textbook_likelihood(sample, log_likelihood):
    fit = ssr.StressStrength(stress=1, strength=sample, family="weibull").mle()
    assert list(fit.parameters.values()) == pytest.approx(weibull_mle(log_likelihood), rel=1e-5)


@each_scheme
def test_a_scheme_is_remembered(scheme):
    assert scheme_from_dict(json.loads(json.dumps(scheme.to_dict()))) == scheme
    sample = UNIT.draw(scheme, random_seed=1)
    assert sample.scheme == scheme
    resamples = ssr.StressStrength(stress=0.5, strength=sample, family="exponential").mle().bootstrap_log_odds(50, 1)
    assert np.nanstd(resamples) > 0


@each_scheme
def test_only_a_set_number_of_failures_has_the_exact_interval(scheme):
    def study():
        methods = [ssr.Method("umvue", interval="exact")]
        strength = Known("exponential", lam=0.5)
        return ssr.Study(stress=UNIT, strength=strength, stress_scheme=scheme, strength_scheme=scheme, methods=methods)

    if isinstance(scheme, AdaptiveProgressive | FirstFailure | UpperRecords):
        row = study().run(4000, random_seed=1, progressbar=False).table.iloc[0]
        assert abs(row["bias"]) < 4 * np.sqrt(row["mse"] / 4000)
        assert row["coverage"] == pytest.approx(0.95, abs=4 * np.sqrt(0.95 * 0.05 / 4000))
    else:
        with pytest.raises(ssr.NotApplicableError, match="set number of failures"):
            study()


def test_a_hybrid_test_that_happened_to_end_at_a_failure_is_not_exact():
    sample = Sample([1, 2, 3, 4]).censor(HybridI(4, 3, 10))
    with pytest.raises(ssr.NotApplicableError, match="set number of failures"):
        ssr.StressStrength(stress=[1, 2], strength=sample, family="exponential").umvue()


@pytest.mark.parametrize("scheme", [Inspections(60, [0.5, 0.8, 1, 1.2, 2], [3, 0, 2, 0]), RankedSet(2, 20)], ids=repr)
def test_goodness_of_fit_tells_the_true_family_from_a_wrong_one(scheme):
    sample = Known("weibull", alpha=3, beta=1).draw(scheme, random_seed=1)
    models = [ssr.StressStrength(stress=0.5, strength=sample, family=name) for name in ("weibull", "exponential")]
    true, wrong = (model.goodness_of_fit(resamples=99, random_seed=1)["p_bootstrap"].iloc[0] for model in models)
    assert wrong == 0.01 < true


def test_a_replication_with_no_failure_is_counted():
    study = ssr.Study(stress=0.1, strength=UNIT, stress_scheme=None, strength_scheme=HybridI(5, 3, 0.2))
    with pytest.warns(ssr.ReliabilityWarning):
        failures = study.run(2000, random_seed=1, progressbar=False).table["failed"].iloc[0]
    assert stats.binomtest(int(failures), 2000, np.exp(-1)).pvalue > LEVEL


def test_a_ranked_set_is_one_point_in_cross_validation_and_after_saving(tmp_path):
    values, ranks = np.array([1.2, 2.0, 2.0, 3.9, 4.4, 2.5] * 3), np.array([1, 2, 1, 3, 3, 2] * 3)
    model = ssr.StressStrength(stress=1, strength=Sample.ranked_set(values, ranks, 3), family="exponential")
    model.sample(random_seed=1, progressbar=False).save(tmp_path / "fit.nc")
    posterior = ssr.load(tmp_path / "fit.nc")
    assert posterior.model.samples["strength"].scheme == RankedSet(3, 6)
    law = stats.expon(scale=1 / posterior.draws("strength_lam")[0, 0])
    expected = law.logpdf(values) + (ranks - 1) * law.logcdf(values) + (3 - ranks) * law.logsf(values)
    found = posterior.add_log_likelihood()["log_likelihood"]["units"].to_numpy()[0, 0]
    assert np.sort(found) == pytest.approx(np.sort(expected))
    assert posterior.loo().n_data_points == 18


@pytest.mark.parametrize(
    ("text", "scheme"),
    [
        ("GeneralizedHybrid(8, 3, m=5, stop=0.6)", GeneralizedHybrid(8, 3, 5, 0.6)),
        ("AdaptiveProgressive([2] * 3 + [0], stop=0.2)", AdaptiveProgressive([2, 2, 2, 0], 0.2)),
        ("Inspections(9, [0.3, 0.8, 1.5], removals=[2, 1])", Inspections(9, [0.3, 0.8, 1.5], [2, 1])),
        ("RandomCensoring(6, weibull(alpha=2, beta=1.5))", RandomCensoring(6, Known("weibull", alpha=2, beta=1.5))),
    ],
)
def test_schemes_as_text(text, scheme):
    assert parse_scheme(text) == scheme


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: GeneralizedHybrid(8, 6, 5, 1), "`least` can't exceed `m`"),
        (lambda: AdaptiveProgressive([1], np.nan), "finite number"),
        (lambda: Inspections(5, [2, 1]), "increasing order"),
        (lambda: Inspections(5, [1, 2, 3], [1]), "there are 3 inspections"),
        (lambda: RandomCensoring(5, "exponential"), "Give one distribution"),
        (lambda: Sample.records([1, 3, 2]), "2 (entry 3) follows 3"),
        (lambda: Sample.records([1, 3], "uper"), "Did you mean 'upper'?"),
        (lambda: Sample([3, 1, 2]).censor(UpperRecords(2)), "only 1 such record"),
        (lambda: Sample.ranked_set([1, 2], [0, 1], 2), "a rank runs from 1"),
        (lambda: Sample.ranked_set([1, 2], [1], 2), "there are 2 values"),
        (lambda: Sample.first_failure([1, 2], [0, 0], 0), "`group` must be at least 1"),
    ],
)
def test_bad_input(make, message):
    with pytest.raises(ValueError, match=re.escape(message)):
        make()
