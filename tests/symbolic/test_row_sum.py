"""Sums over rows, as machine code and without it."""

import json
import signal
import subprocess
import sys
import tracemalloc

import numpy as np
import pytensor.tensor as pt
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import special

from ssr_pymc.errors import NotApplicableError, ReliabilityWarning
from ssr_pymc.symbolic import derivatives, host
from ssr_pymc.symbolic.array_op import ArrayOp
from ssr_pymc.symbolic.lowering import lower
from ssr_pymc.symbolic.row_sum import Block, RowSum


def row_sum(term, size, columns, order, head=lambda *_: 0.0):
    variables, data = [pt.dscalar(f"v{place}") for place in range(size)], list(map(pt.dscalar, columns))
    block = Block(lower([term(*variables, *data)])[0], lower(data))
    return RowSum(lower(variables), lower([head(*variables)])[0], [block], order)


def curve():
    return row_sum(lambda a, b, x: pt.erfcx(a * x) * pt.exp(b), 2, "x", 1, lambda a, b: a * b * pt.dscalar("k"))


@pytest.fixture(scope="module")
def both_ways():
    with pytest.MonkeyPatch.context() as patch:
        patch.setitem(host.C_FUNCTIONS, "exp", "no_such_exp")
        with pytest.warns(ReliabilityWarning, match="no_such_exp can't be found") as notes:
            by_numpy, _ = curve(), curve()
    assert len(notes) == 1
    return curve(), by_numpy


@settings(derandomize=True, max_examples=20, deadline=None)
@given(st.sampled_from([0, 1, 7, 8, 9, 3000, 20_000]), st.lists(st.integers(0, 2), max_size=6))
def test_both_ways_give_the_sum_and_its_gradient(both_ways, rows, index):
    rng = np.random.default_rng(rows)
    x, k, points = rng.random((3, rows)), rng.random(3), rng.random((len(index), 2))
    (a, b), scaled = points.T, points[:, :1] * x[index]
    total = np.exp(b) * special.erfcx(scaled).sum(axis=1)
    slope = np.exp(b) * (2 * x[index] * (scaled * special.erfcx(scaled) - np.pi**-0.5)).sum(axis=1)
    for way in both_ways:
        value, gradient = way.bind(3, {"k": k}, [{"x": x}])(points, np.array(index, dtype=int))
        np.testing.assert_allclose(value, total + a * b * k[index], 1e-12)
        np.testing.assert_allclose(gradient.T, [slope + b * k[index], total + a * k[index]], 1e-11)


def test_without_machine_code_there_is_no_address_and_memory_is_bounded(both_ways):
    compiled, by_numpy = both_ways
    assert compiled.why_no_address is None and compiled.address("density")
    with pytest.raises(NotApplicableError, match=by_numpy.why_no_address):
        by_numpy.address("density")
    bound = by_numpy.bind(1, {"k": 1.0}, [{"x": np.ones((1, 200_000))}])
    tracemalloc.start()
    bound(np.ones((10, 2)), np.zeros(10, dtype=int))
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < bound.records.nbytes


def test_a_regressions_derivatives_through_its_predictor_are_the_direct_ones(monkeypatch):
    def term(log_sd, b0, b1, b2, b3, y, x):
        hazard = pt.exp((y - b0 - b1 * x - b2 * x**2 - pt.exp(b3) * x**3) / pt.exp(log_sd))
        return pt.switch(y < 100, pt.log1p(hazard) * log_sd, 0.0)

    rng = np.random.default_rng(0)
    columns, points = {"y": np.r_[rng.random(20), 1e4][None], "x": rng.random((1, 21))}, rng.random((1, 5))
    waists, waist_of = [], derivatives.waist_of
    monkeypatch.setattr(derivatives, "waist_of", lambda *given: waists.append(waist_of(*given)) or waists[-1])
    through = row_sum(term, 5, "yx", 3).bind(1, {}, [columns])(points)
    assert [len(waist) for waist in waists if waist] == [2]
    monkeypatch.setattr(derivatives, "waist_of", lambda *_: None)
    for found, direct in zip(through, row_sum(term, 5, "yx", 3).bind(1, {}, [columns])(points), strict=True):
        np.testing.assert_allclose(found, direct, 1e-11, equal_nan=False)


@pytest.fixture
def interruptible():
    """Python's own handling of Ctrl-C, which a process that was started in the background lacks."""
    previous = signal.signal(signal.SIGINT, signal.default_int_handler)
    yield
    signal.signal(signal.SIGINT, previous)


def raise_interrupt():
    raise KeyboardInterrupt


@pytest.mark.parametrize("interrupt", [raise_interrupt, lambda: signal.raise_signal(signal.SIGINT)])
def test_an_interrupt_in_a_call_back_to_python_ends_the_sum(interrupt, interruptible):
    calls, handler = [], signal.getsignal(signal.SIGINT)

    def double(x):
        calls.append(x)
        if len(calls) == 3:
            interrupt()
        return 2 * x

    bound = row_sum(lambda a, x: ArrayOp("double", double)(a * x), 1, "x", 0).bind(1, {}, [{"x": np.ones((1, 50))}])
    with pytest.raises(KeyboardInterrupt):
        bound(np.ones((1, 1)))
    assert len(calls) == 3 and signal.getsignal(signal.SIGINT) is handler
    assert bound(np.ones((1, 1)))[0] == 100


@pytest.mark.skipif(sys.platform == "win32", reason="Windows has no interval timer")
def test_a_signal_that_arrives_in_machine_code_is_not_swallowed_by_the_next_call_back(interruptible):
    slow = row_sum(lambda a, x: ArrayOp("same", float)(pt.gammaincinv(a, x)), 1, "x", 0)
    bound = slow.bind(1, {}, [{"x": np.full((1, 200_000), 0.3)}])
    previous = signal.signal(signal.SIGVTALRM, lambda *_: signal.raise_signal(signal.SIGINT))
    try:
        for _ in range(3):
            with pytest.raises(KeyboardInterrupt):
                signal.setitimer(signal.ITIMER_VIRTUAL, 0.02)
                bound(np.full((1, 1), 0.1))
    finally:
        signal.setitimer(signal.ITIMER_VIRTUAL, 0)
        signal.signal(signal.SIGVTALRM, previous)


ESTIMATES = """
import ssr_pymc as ssr

load, part = ssr.Known("gamma", alpha=4, beta=2), ssr.Known("weibull", alpha=3, beta=4)
scheme = ssr.schemes.TypeII(20, 15)
samples = {"stress": load.draw(scheme, random_seed=1), "strength": part.draw(20, random_seed=2)}
model = ssr.StressStrength(**samples, family={"stress": "gamma", "strength": "weibull"})
study = ssr.Study(stress=load, strength=part, stress_scheme=scheme, strength_scheme=20, methods="mle")
estimates = [
    model.mle().reliability,
    *model.mle().interval(method="bootstrap", resamples=100, random_seed=1),
    model.sample(sampler="metropolis", draws=30, tune=10, random_seed=1, progressbar=False).estimate(),
    *study.run(10, 1, progressbar=False).table["mse"],
]
"""
FORBIDDING = """
import json, os, sys, warnings
import llvmlite.binding as llvm

def forbid():
    raise OSError(13, "cannot allocate executable memory")

llvm.check_jit_execution, llvm.create_mcjit_compiler = forbid, lambda *_: os.abort()
with warnings.catch_warnings(record=True) as caught:
    warnings.simplefilter("always")
    exec(sys.argv[1])
print(json.dumps([estimates, [str(warning.message) for warning in caught]]))
"""


@pytest.mark.filterwarnings("ignore::ssr_pymc.ReliabilityWarning")
def test_estimators_give_the_same_where_executable_memory_is_forbidden():
    process = subprocess.run([sys.executable, "-c", FORBIDDING, ESTIMATES], capture_output=True, text=True, check=False)
    assert process.returncode == 0, process.stderr
    estimates, notes = json.loads(process.stdout)
    names = {}
    exec(ESTIMATES, names)
    np.testing.assert_allclose(estimates, names["estimates"], 1e-7)
    assert sum("forbids executable memory" in note for note in notes) == 1
