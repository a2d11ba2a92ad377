"""From PyTensor graphs of scalars to expressions."""

from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from functools import cache, partial, reduce
from importlib import import_module
from typing import Any

import numpy as np
import pytensor.tensor as pt
from pytensor.compile.builders import OpFromGraph
from pytensor.graph.basic import Constant
from pytensor.graph.utils import MethodNotDefined
from pytensor.tensor.elemwise import Elemwise

from ssr_pymc.symbolic import incomplete_gamma, stable
from ssr_pymc.symbolic.array_op import ArrayOp
from ssr_pymc.symbolic.expression import (
    ADD,
    COMPARISONS,
    DIVIDE,
    EXP,
    EXPM1,
    LOG,
    LOG1P,
    LOGIC,
    MULTIPLY,
    NEGATE,
    SQRT,
    SUBTRACT,
    WHERE,
    Node,
    Operation,
    as_node,
    constant,
    make,
    stand_ins,
    substitution,
    symbol,
)
from ssr_pymc.symbolic.opaque import folded, opaque
from ssr_pymc.symbolic.special_functions import gamma_inverse, polygamma
from ssr_pymc.symbolic.unrolling import expressions, reduced, unroll, varies

_DIRECT = {
    "Sub": SUBTRACT,
    "TrueDiv": DIVIDE,
    "Neg": NEGATE,
    "Switch": WHERE,
    "Exp": EXP,
    "Expm1": EXPM1,
    "Log1p": LOG1P,
    "Sqrt": SQRT,
    "Invert": LOGIC["logical_not"],
    **dict(zip(("LT", "LE", "GT", "GE", "EQ", "NEQ"), COMPARISONS.values(), strict=True)),
}
_CHAINED = {"Add": ADD, "Mul": MULTIPLY, "AND": LOGIC["logical_and"], "OR": LOGIC["logical_or"]}
# Parameter checks pass through too: callers keep parameters inside their domains.
_TRANSPARENT = {"Assert", "CheckParameterValue", "ScalarFromTensor", "SpecifyShape", "TensorFromScalar"}
_TRANSPARENT_FOR_ONE_NUMBER = {"Alloc", "DimShuffle", "Sum"}


def _minus_abs(x: Any) -> Any:
    return pt.switch(x > 0, -x, x)


def _log_add_exp(a: Any, b: Any) -> Any:
    high, low = pt.switch(a < b, b, a), pt.switch(a < b, a, b)
    # The smaller term is dropped once it underflows, since its slope may be infinite.
    return pt.switch((low - high < -750) | pt.isinf(high), high, high + pt.log1p(pt.exp(low - high)))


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
    if not all(map(_is_one_number, outputs)):
        raise ValueError("A formula gives an array where one number is needed. Sum it, or choose one of its elements.")
    return _values(outputs, dict(given or {}))


def _values(outputs: Sequence[Any], done: dict[Any, Any]) -> list[Any]:
    """Each variable as a node if it is one number; else as an array of them, as plain data, or None if it is opaque."""
    stack = list(outputs)
    while stack:
        variable = stack[-1]
        if variable not in done:
            needed = _needs(variable)
            waiting = [argument for argument in needed if argument not in done]
            if waiting:
                stack.extend(waiting)
                continue
            done[variable] = _value(variable, [done[argument] for argument in needed], done)
        stack.pop()
    return [done[output] for output in outputs]


@cache
def template(formula: Callable[..., Any], arity: int) -> Callable[..., Node]:
    """A PyTensor `formula` as a function of expressions. It is built and lowered once."""
    inputs, symbols = [pt.dscalar() for _ in range(arity)], stand_ins(arity)
    substitute = substitution(lower([formula(*inputs)], dict(zip(inputs, symbols, strict=True))), symbols)
    return lambda *arguments: substitute(*arguments)[0]


def _is_one_number(variable: Any) -> bool:
    shape = getattr(variable.type, "shape", ())
    return hasattr(variable.type, "dtype") and shape.count(1) == len(shape)


def _needs(variable: Any) -> Sequence[Any]:
    """The variables that `variable` is made from."""
    if variable.owner is None:
        return ()
    op, inputs = variable.owner.op, variable.owner.inputs
    kind = type(op.scalar_op if isinstance(op, Elemwise) else op).__name__
    if kind in _TRANSPARENT:
        return inputs[:1]
    return inputs[1:] if kind == "Second" and _is_one_number(variable) else inputs


def _value(variable: Any, values: list[Any], done: dict[Any, Any]) -> Any:
    """The value of `variable`, from the `values` of what it needs."""
    if variable.owner is None:
        if not isinstance(variable, Constant) and not hasattr(variable, "get_value"):
            return symbol(variable.name)
        return _settled(variable, variable.data if isinstance(variable, Constant) else variable.get_value())
    op, kind = variable.owner.op, type(variable.owner.op).__name__
    if kind in _TRANSPARENT and not isinstance(values[0], np.ndarray):
        return values[0]
    if _is_one_number(variable) and all(isinstance(value, Node) for value in values):
        if isinstance(op, ArrayOp):
            return make(op.operation, *values)
        if kind == "Shorthand":
            return op.substitutions[variable.index](*values)[0]
        if kind in _TRANSPARENT_FOR_ONE_NUMBER:
            return values[0]
        if isinstance(op, Elemwise) and (rule := _scalar_rule(op.scalar_op, len(values))):
            return rule(*values)
    result = None if any(value is None for value in values) else _from_arrays(variable, values)
    if result is None and _is_one_number(variable):
        return opaque(variable, lambda ancestor: _as_array(ancestor, done.get(ancestor)))
    return _settled(variable, result)


def _settled(variable: Any, value: Any) -> Any:
    return as_node(np.asarray(value).item()) if value is not None and _is_one_number(variable) else value


def _as_array(variable: Any, value: Any) -> Any:
    if not isinstance(value, Node):
        return value
    shape = getattr(variable.type, "shape", ())
    return np.full(shape, value, object) if value.value is None else np.full(shape, value.value, variable.dtype)


def _from_arrays(variable: Any, values: list[Any]) -> Any:
    op, kind = variable.owner.op, type(variable.owner.op).__name__
    arrays = list(map(_as_array, _needs(variable), values))
    if kind in _TRANSPARENT:
        return arrays[0]
    # PyTensor 2 writes these two as the log of a sum, which `_log` finds.
    if kind == "LogAddExp":
        return expressions(reduce(np.frompyfunc(template(_log_add_exp, 2), 2, 1), map(expressions, arrays)))
    if (
        kind == "LogSumExp"
        and (result := reduced(expressions(arrays[0]), op.axis, template(_log_add_exp, 2))) is not None
    ):
        return result
    if isinstance(op, OpFromGraph):
        given = dict(zip(op.inner_inputs, map(_settled, op.inner_inputs, arrays), strict=True))
        return _values([op.inner_outputs[variable.index]], given)[0]
    if any(map(varies, arrays)):
        return unroll(variable, arrays, _scalar_rule)
    with suppress(NotImplementedError, MethodNotDefined):
        return folded(variable, arrays)
    return None


@cache
def _scalar_rule(scalar_op: Any, arity: int) -> Callable[..., Node] | None:
    """One of PyTensor's scalar operations as a function of expressions."""
    kind = type(scalar_op).__name__
    if kind in ("Second", "Identity") or (kind == "Cast" and scalar_op.o_type.dtype.startswith("float")):
        return lambda *nodes: nodes[-1]
    if kind == "Cast":
        return partial(_whole_number, scalar_op.o_type.dtype)
    if kind in _DIRECT:
        return partial(make, _DIRECT[kind])
    if kind in _CHAINED:
        return lambda *nodes: reduce(partial(make, _CHAINED[kind]), nodes)
    if kind in _RESTATED:
        return template(_RESTATED[kind], arity)
    if kind == "Log":
        return _log
    if not getattr(scalar_op, "nfunc_spec", None):
        return None
    module, _, name = scalar_op.nfunc_spec[0].rpartition(".")
    function = getattr(import_module(module or "numpy"), name)
    if name == "polygamma":
        general = Operation(name, function, lambda order, x: pt.polygamma(order.astype("int64"), x))
        return lambda order, x: make(polygamma(int(order.value)), x) if order.value else make(general, order, x)
    if name in ("gammaincinv", "gammainccinv"):
        function = partial(gamma_inverse, function)
    return partial(make, Operation(name, function, Elemwise(scalar_op)))


_TRUNCATE = Operation("trunc", np.trunc, pt.trunc)


def _whole_number(dtype: str, node: Node) -> Node:
    if node.is_test:
        return node
    return make(COMPARISONS["not_equal"], node, constant(0)) if dtype == "bool" else make(_TRUNCATE, node)


def _log(node: Node) -> Node:
    """The log; of a sum of exponentials, without the overflow that PyTensor relies on its own rewriting to avoid."""
    terms, exponents = [node], []
    while terms:
        term = terms.pop()
        if term.operation is ADD:
            terms.extend(term.arguments)
        elif term.operation is EXP or (term.value or 0) > 0:
            exponents.append(make(LOG, term))
        else:
            return make(LOG, node)
    return reduce(template(_log_add_exp, 2), exponents)
