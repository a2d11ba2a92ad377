"""Derivatives of expressions, from PyTensor's rule for each operation.

They are taken in forward mode, where a NaN in the unused branch of a switch can't leak out.
"""

from collections.abc import Callable, Sequence
from functools import cache
from itertools import combinations_with_replacement
from typing import Any

import pytensor
from pytensor.gradient import NullTypeGradError

from ssr_pymc.errors import NotApplicableError
from ssr_pymc.symbolic.expression import (
    ADD,
    DIVIDE,
    MULTIPLY,
    ONE,
    SUBTRACT,
    WHERE,
    ZERO,
    Node,
    Operation,
    make,
    ordered,
)
from ssr_pymc.symbolic.lowering import template


@cache
def _rule(operation: Operation, position: int, arity: int) -> Callable[..., Node]:
    """The change in the operation's value for a change in one argument."""
    missing = NotApplicableError(f"PyTensor has no derivative of {operation.name}. Restate the formula without it.")

    def formula(change: Any, *arguments: Any) -> Any:
        if operation.build is None:
            raise missing
        value = operation.build(*arguments)
        return pytensor.grad(None, arguments[position], known_grads={value: change}, disconnected_inputs="ignore")

    try:
        return template(formula, arity + 1)
    except (NullTypeGradError, NotImplementedError) as error:
        raise missing from error


def differentiate(outputs: Sequence[Node], variable: Node) -> list[Node]:
    """The derivative of each output in `variable`."""
    slopes = {variable: ONE}
    for node in ordered(outputs):
        changes = [slopes.get(argument, ZERO) for argument in node.arguments]
        if node.operation is None or node.is_test or all(change is ZERO for change in changes):
            continue
        if node.operation is WHERE:
            slopes[node] = make(WHERE, node.arguments[0], *changes[1:])
        elif node.operation is DIVIDE:
            # PyTensor's quotient rule squares the denominator, which overflows in the tails.
            numerator = make(SUBTRACT, changes[0], make(MULTIPLY, node, changes[1]))
            slopes[node] = make(DIVIDE, numerator, node.arguments[1])
        else:
            total = ZERO
            for position, change in enumerate(changes):
                if change is not ZERO:
                    total = make(ADD, total, _rule(node.operation, position, len(changes))(change, *node.arguments))
            slopes[node] = total
    return [slopes.get(output, ZERO) for output in outputs]


def derivative_indices(size: int, order: int) -> list[tuple[int, ...]]:
    """The distinct partial derivatives in `size` variables, from the value itself up to `order`."""
    return [index for depth in range(order + 1) for index in combinations_with_replacement(range(size), depth)]


def partial_derivatives(output: Node, variables: Sequence[Node], order: int) -> list[Node]:
    """The derivatives of `output` that `derivative_indices` lists."""
    indices = derivative_indices(len(variables), order)
    found: dict[tuple[int, ...], Node] = {(): output}
    for depth in range(1, order + 1):
        for last, variable in enumerate(variables):
            wanted = [index for index in indices if len(index) == depth and index[-1] == last]
            found.update(zip(wanted, differentiate([found[index[:-1]] for index in wanted], variable), strict=True))
    return [found[index] for index in indices]
