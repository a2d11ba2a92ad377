"""Small arrays inside a scalar formula, such as a mixture's components, as NumPy arrays of expressions."""

import math
from collections.abc import Callable, Sequence
from functools import reduce
from typing import Any

import numpy as np
from pytensor.tensor.elemwise import CAReduce, Elemwise

from ssr_pymc.symbolic.expression import Node, as_node

#: Each element gets code of its own, so a longer array is better left whole.
_MOST_ELEMENTS = 64
#: These only move, add or multiply elements, so their own Python code works on expressions.
_FOR_ANY_ELEMENTS = {
    "AdvancedSubtensor",
    "AdvancedSubtensor1",
    "DimShuffle",
    "IncSubtensor",
    "Reshape",
    "Shape",
    "Shape_i",
    "Split",
    "Subtensor",
}

#: Gives the function of expressions for one of PyTensor's scalar operations, and its number of arguments.
ScalarRule = Callable[[Any, int], Callable[..., Node] | None]


def varies(value: Any) -> bool:
    """Whether a value is an array of expressions, rather than plain data."""
    return isinstance(value, np.ndarray) and value.dtype == object


def expressions(value: Any) -> np.ndarray:
    """An array of numbers or expressions as one of expressions."""
    return np.asarray(np.frompyfunc(as_node, 1, 1)(value), dtype=object)


def unroll(variable: Any, values: Sequence[Any], rule_for: ScalarRule) -> np.ndarray | None:
    """A variable's elements, from the `values` of its operation's inputs; None if that can't be done."""
    op, kind = variable.owner.op, type(variable.owner.op).__name__
    indices_vary = any(map(varies, values[2 if kind == "IncSubtensor" else 1 :]))
    if isinstance(op, Elemwise):
        rule = rule_for(op.scalar_op, len(values))
        if rule is None or np.broadcast(*values).size > _MOST_ELEMENTS:
            return None
        return expressions(np.frompyfunc(rule, len(values), 1)(*map(expressions, values)))
    if isinstance(op, CAReduce):
        return reduced(values[0], op.axis, rule_for(op.scalar_op, 2))
    if kind == "MakeVector":
        return expressions(np.stack(values))
    if kind == "Join":
        axis, parts = (op.axis, values) if hasattr(op, "axis") else (values[0], values[1:])
        return None if varies(axis) else expressions(np.concatenate(parts, int(axis)))
    if type(getattr(op, "core_op", op)).__name__ == "Dot" and max(map(np.size, values)) <= _MOST_ELEMENTS:
        return expressions(np.matmul(*map(expressions, values)))
    if kind == "Alloc" and not indices_vary:
        return np.broadcast_to(values[0], [int(size) for size in values[1:]])
    if kind in _FOR_ANY_ELEMENTS and not indices_vary:
        outputs: list[list[Any]] = [[None] for _ in variable.owner.outputs]
        op.perform(variable.owner, [expressions(values[0]), *values[1:]], outputs)
        result = outputs[variable.index][0]
        return np.asarray(result) if kind.startswith("Shape") else expressions(result)
    return None


def reduced(array: np.ndarray, axes: Sequence[int] | None, rule: Callable[..., Node] | None) -> np.ndarray | None:
    """The elements along `axes` combined, two at a time."""
    if rule is None or not array.size:
        return None
    axes = range(array.ndim) if axes is None else axes
    moved = np.moveaxis(array, list(axes), range(len(axes)))
    kept = moved.shape[len(axes) :]
    totals = [reduce(rule, column) for column in moved.reshape(-1, math.prod(kept)).T]
    return np.array(totals, dtype=object).reshape(kept)
