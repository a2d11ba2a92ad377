import math

import numpy as np
import pytest
from scipy import stats

import ssr_pymc as ssr


@pytest.mark.parametrize(
    ("options", "n"),
    [
        ({"reliability": 0.9, "prob": 0.9}, 22),
        ({"reliability": 0.9, "prob": 0.9, "overload": 1.5, "shape": 2}, 10),
        ({"reliability": 0.9, "prob": 0.9, "overload": 1.5, "shape": 3}, 7),
        ({"reliability": 0.999, "prob": 0.95}, 2995),
        # 0.9 squared is exactly 1 - 0.19, but not in floats.
        ({"reliability": 0.9, "prob": 0.19}, 2),
    ],
)
def test_known_counts(options, n):
    assert ssr.demonstration_test(**options).n == n


@pytest.mark.parametrize("seed", range(30))
def test_the_count_is_the_least_and_the_load_is_its_inverse(seed):
    rng = np.random.default_rng(seed)
    reliability, prob, failures = 1 - 10 ** rng.uniform(-6, -1), rng.uniform(0.5, 0.999), int(rng.integers(6))
    overload, shape = rng.uniform(0.8, 1.5), rng.uniform(0.5, 6)
    common = {"reliability": reliability, "prob": prob, "failures": failures, "shape": shape}
    test = ssr.demonstration_test(**common, overload=overload)

    def passes(n, true=reliability, load=overload):
        return stats.binom.cdf(failures, n, -math.expm1(load**shape * math.log(true)))

    assert passes(test.n) <= 1 - prob < passes(test.n - 1)
    assert test.table["pass_chance"].tolist() == pytest.approx([passes(test.n, r) for r in test.table["reliability"]])
    solved = ssr.demonstration_test(**common, n=test.n)
    assert passes(test.n, load=solved.overload) == pytest.approx(1 - prob)
    shown = float(repr(solved).split(" at ")[1].split()[0])
    assert solved.overload <= shown * (1 + 1e-11) < solved.overload * 1.0002


def test_a_wrong_shape():
    shapes = ssr.demonstration_test(reliability=0.9, prob=0.9, overload=1.5, shape=2).shapes
    assert shapes["n"][[2, 3]].tolist() == [10, 7]
    assert shapes["prob"][1] == pytest.approx(1 - 0.9 ** (1.5 * 10))
    assert shapes["reliability"][1] == pytest.approx(0.1 ** (1 / (1.5 * 10)))
    assert ssr.demonstration_test(reliability=0.9).shapes.empty


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"overload": 2}, "needs `shape`"),
        ({"n": 5}, "needs `shape`"),
        ({"n": 5, "overload": 2, "shape": 2}, "both given"),
        ({"n": 2, "failures": 2, "shape": 2}, "lets them all fail"),
        ({"overload": 0, "shape": 2}, "must be positive"),
        ({"overload": 0.01, "shape": 500}, "more than"),
        ({"prob": 95}, "between 0 and 1"),
    ],
)
def test_refusals(options, message):
    with pytest.raises(ValueError, match=message):
        ssr.demonstration_test(reliability=0.9, **options)
