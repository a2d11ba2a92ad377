"""From PyTensor graphs of scalars to expressions."""

import math
import threading
from collections.abc import Callable, Mapping, Sequence
from functools import cache, partial, reduce
from importlib import import_module
from typing import Any

import numpy as np
import pytensor
import pytensor.tensor as pt
from pytensor.graph.basic import Constant
from pytensor.graph.replace import clone_replace
from pytensor.graph.traversal import explicit_graph_inputs
from pytensor.tensor.elemwise import Elemwise
from scipy import special

from ssr_pymc.symbolic import incomplete_gamma, stable
from ssr_pymc.symbolic.array_op import ArrayOp, enable_in_numba
from ssr_pymc.symbolic.expression import (
    ADD,
    COMPARISONS,
    DIVIDE,
    LOGIC,
    MULTIPLY,
    NEGATE,
    SUBTRACT,
    WHERE,
    Node,
    Operation,
    constant,
    make,
    symbol,
)

_DIRECT = {
    "Sub": SUBTRACT,
    "TrueDiv": DIVIDE,
    "Neg": NEGATE,
    "Switch": WHERE,
    "Invert": LOGIC["logical_not"],
    **dict(zip(("LT", "LE", "GT", "GE", "EQ", "NEQ"), COMPARISONS.values(), strict=True)),
}
_CHAINED = {"Add": ADD, "Mul": MULTIPLY, "AND": LOGIC["logical_and"], "OR": LOGIC["logical_or"]}
# Parameter checks pass through too: callers keep parameters inside their domains.
_TRANSPARENT = {
    "Alloc",
    "Assert",
    "CheckParameterValue",
    "DimShuffle",
    "ScalarFromTensor",
    "SpecifyShape",
    "Sum",
    "TensorFromScalar",
}


def _minus_abs(x: Any) -> Any:
    return pt.switch(x > 0, -x, x)


# Each branch of these is smooth, so their derivatives of every order are right at the seam too.
_RESTATED: dict[str, Callable[..., Any]] = {
    "Softplus": lambda x: pt.switch(x > 0, x, 0.0) + pt.log1p(pt.exp(_minus_abs(x))),
    "Sigmoid": lambda x: pt.switch(x > 0, 1.0, pt.exp(_minus_abs(x))) / (1 + pt.exp(_minus_abs(x))),
    "Log1mexp": lambda x: pt.switch(x < stable.LOG_HALF, pt.log1p(-pt.exp(x)), pt.log(-pt.expm1(x))),
    "Abs": lambda x: pt.switch(x < 0, -x, x),
    "TriGamma": lambda x: pt.polygamma(1, x),
    "Sqr": lambda x: x * x,
    "Reciprocal": lambda x: 1 / x,
    "IsNan": lambda x: pt.neq(x, x),
    "IsInf": lambda x: pt.eq(pt.abs(x), np.inf),
    "Clip": lambda x, low, high: pt.minimum(pt.maximum(x, low), high),
    **dict.fromkeys(("Maximum", "ScalarMaximum"), lambda a, b: pt.switch(a < b, b, a)),
    **dict.fromkeys(("Minimum", "ScalarMinimum"), lambda a, b: pt.switch(a > b, b, a)),
    # PyTensor has only the first derivative of these in the shape.
    "GammaInc": lambda a, x: pt.exp(incomplete_gamma.log_lower(a, pt.log(x))),
    "GammaIncC": lambda a, x: pt.exp(incomplete_gamma.log_upper(a, pt.log(x))),
}


def lower(outputs: Sequence[Any], given: Mapping[Any, Node] | None = None) -> list[Node]:
    """Expressions for scalar `outputs`. An input becomes the symbol of its name, unless it is `given`."""
    outputs = [pt.as_tensor_variable(output) for output in outputs]
    done = dict(given or {})
    stack = list(outputs)
    while stack:
        variable = stack[-1]
        if variable not in done:
            needed, finish = _plan(variable)
            waiting = [argument for argument in needed if argument not in done]
            if waiting:
                stack.extend(waiting)
                continue
            done[variable] = finish(*(done[argument] for argument in needed))
        stack.pop()
    return [done[output] for output in outputs]


@cache
def template(formula: Callable[..., Any], arity: int) -> Callable[..., Node]:
    """A PyTensor `formula` as a function of expressions. Its graph is built once."""
    inputs = [pt.dscalar() for _ in range(arity)]
    output = formula(*inputs)
    return lambda *arguments: lower([output], dict(zip(inputs, arguments, strict=True)))[0]


def _is_one_number(variable: Any) -> bool:
    return all(size == 1 for size in getattr(variable.type, "shape", ()))


def _plan(variable: Any) -> tuple[Sequence[Any], Callable[..., Node]]:
    """The variables that `variable` is made from, and how to combine their expressions."""
    if isinstance(variable, Constant):
        return (), lambda: constant(np.asarray(variable.data).item())
    if variable.owner is None:
        if hasattr(variable, "get_value"):
            return (), lambda: constant(variable.get_value().item())
        return (), lambda: symbol(variable.name)
    op, inputs = variable.owner.op, variable.owner.inputs
    if isinstance(op, ArrayOp):
        return inputs, partial(make, op.operation)
    if type(op).__name__ in _TRANSPARENT and _is_one_number(inputs[0]) and _is_one_number(variable):
        return inputs[:1], lambda node: node
    if isinstance(op, Elemwise):
        kind = type(op.scalar_op).__name__
        if kind in ("Second", "Identity") or (kind == "Cast" and variable.dtype.startswith("float")):
            return inputs[-1:], lambda node: node
        if kind in _DIRECT:
            return inputs, partial(make, _DIRECT[kind])
        if kind in _CHAINED:
            return inputs, lambda *nodes: reduce(partial(make, _CHAINED[kind]), nodes)
        if kind in _RESTATED:
            return inputs, template(_RESTATED[kind], len(inputs))
        if getattr(op.scalar_op, "nfunc_spec", None):
            return inputs, partial(make, _library_operation(op.scalar_op))
    inputs = list(explicit_graph_inputs([variable]))
    return inputs, lambda *nodes: make(_compiled_operation(inputs, variable), *nodes)


def _polygamma(order: Any, x: Any) -> Any:
    if np.ndim(order) or order == 0:
        return special.polygamma(order, x)
    # SciPy's own wrapper is several times slower for one number, and machine code calls it so.
    return -((-1) ** order) * math.gamma(order + 1) * special.zeta(order + 1, x)


@cache
def _library_operation(scalar_op: Any) -> Operation:
    module, _, name = scalar_op.nfunc_spec[0].rpartition(".")
    function = getattr(import_module(module or "numpy"), name)
    if name == "polygamma":
        return Operation(name, _polygamma, lambda order, x: pt.polygamma(order.astype("int64"), x))
    return Operation(name, function, Elemwise(scalar_op))


def _compiled_operation(inputs: list[Any], output: Any) -> Operation:
    """Whatever isn't plain arithmetic, such as a mixture's sum, is left to PyTensor: slower, but general."""
    enable_in_numba()
    function, lock = pytensor.function(inputs, output, on_unused_input="ignore"), threading.Lock()

    def build(*arguments: Any) -> Any:
        return clone_replace(output, dict(zip(inputs, arguments, strict=True)))

    def call(*values: float) -> float:
        # A compiled function has one store for its inputs, and chains run in threads.
        with lock:
            return function(*values).item()

    return Operation("call pytensor", np.vectorize(call, otypes=[float]), build)
