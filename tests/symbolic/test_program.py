"""Skipping the branches that no element takes changes no value."""

import numpy as np
import pytensor.tensor as pt
import pytest

from ssr_pymc.symbolic.array_op import ArrayOp
from ssr_pymc.symbolic.arrays import array_function
from ssr_pymc.symbolic.expression import COMPARISONS, WHERE, constant, make, symbol
from ssr_pymc.symbolic.program import Program


@pytest.mark.parametrize("seed", range(10))
def test_nested_switches_that_share_nodes_give_numpys_values(seed):
    rng = np.random.default_rng(seed)
    for _ in range(30):
        inputs = {"a": rng.normal(size=(2, 1)), "b": rng.normal(size=3), "c": rng.normal()}
        made, tests = [(symbol(name), value) for name, value in inputs.items()], []
        for _ in range(25):
            (first, x), (second, y) = (made[place] for place in rng.integers(len(made), size=2))
            if not tests or rng.random() < 0.25:
                limit = rng.normal(0, 2)
                tests.append((make(COMPARISONS["less"], first, constant(limit)), x < limit))
            elif rng.random() < 0.5:
                test, holds = tests[rng.integers(len(tests))]
                made.append((make(WHERE, test, first, second), np.where(holds, x, y)))
            else:
                made.append((first - second * 0.5, x - y * 0.5))
        nodes, expected = zip(*made[-2:], strict=True)
        for found, wanted in zip(Program(nodes)(inputs), expected, strict=True):
            np.testing.assert_array_equal(np.broadcast_to(found, np.shape(wanted)), wanted)


def test_a_branch_runs_only_if_taken_and_the_input_is_never_returned():
    calls = []
    dear = ArrayOp("dear", lambda x: calls.append(x) or -x)
    function, values = array_function(lambda x: pt.switch(x < 0, dear(x), x), 1), np.array([1.0, 2.0])
    assert not np.shares_memory(function(values), values) and not calls
    assert function([-1.0, 2.0]).tolist() == [1, 2] and len(calls) == 1
