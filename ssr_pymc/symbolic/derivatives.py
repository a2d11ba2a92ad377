"""Derivatives of expressions, from PyTensor's rule for each operation.

They are taken in forward mode, where a NaN in the unused branch of a switch can't leak out.
"""

from collections.abc import Callable, Iterator, Sequence
from functools import cache
from itertools import combinations_with_replacement, product
from typing import Any

import pytensor
from pytensor.gradient import NullTypeGradError

from ssr_pymc.errors import NotApplicableError
from ssr_pymc.symbolic.expression import (
    ADD,
    COMPARISONS,
    DIVIDE,
    MULTIPLY,
    NEGATE,
    ONE,
    SUBTRACT,
    WHERE,
    ZERO,
    Node,
    Operation,
    dependents,
    make,
    ordered,
    stand_ins,
    substitution,
)
from ssr_pymc.symbolic.lowering import template
from ssr_pymc.symbolic.waist import waist_of


@cache
def _rule(operation: Operation, position: int, arity: int) -> Callable[..., Node]:
    """The change in the operation's value for a change in one argument."""
    name = operation.name.removeprefix("call ")
    missing = NotApplicableError(f"PyTensor has no derivative of {name}. Restate the formula without it.")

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
            slopes[node] = (changes[0] - node * changes[1]) / node.arguments[1]
        elif node.operation is MULTIPLY:
            slopes[node] = changes[0] * node.arguments[1] + changes[1] * node.arguments[0]
        elif node.operation in (ADD, SUBTRACT, NEGATE):
            slopes[node] = make(node.operation, *changes)
        else:
            total = ZERO
            for position, change in enumerate(changes):
                if change is not ZERO:
                    total += _rule(node.operation, position, len(changes))(change, *node.arguments)
            slopes[node] = total
    return [slopes.get(output, ZERO) for output in outputs]


def derivative_indices(size: int, order: int) -> list[tuple[int, ...]]:
    """The distinct partial derivatives in `size` variables, from the value itself up to `order`."""
    return [index for depth in range(order + 1) for index in combinations_with_replacement(range(size), depth)]


def partial_derivatives(output: Node, variables: Sequence[Node], order: int) -> list[Node]:
    """The derivatives of `output` that `derivative_indices` lists."""
    found = _by_index(output, variables, order)
    return [found[index] for index in derivative_indices(len(variables), order)]


def _by_index(output: Node, variables: Sequence[Node], order: int) -> dict[tuple[int, ...], Node]:
    waist = waist_of(output, variables) if order else None
    return _directly(output, variables, order) if waist is None else _through(waist, output, variables, order)


def _directly(output: Node, variables: Sequence[Node], order: int) -> dict[tuple[int, ...], Node]:
    indices = derivative_indices(len(variables), order)
    found: dict[tuple[int, ...], Node] = {(): output}
    for depth in range(1, order + 1):
        for last, variable in enumerate(variables):
            wanted = [index for index in indices if len(index) == depth and index[-1] == last]
            found.update(zip(wanted, differentiate([found[index[:-1]] for index in wanted], variable), strict=True))
    return found


def _through(waist: list[Node], output: Node, variables: Sequence[Node], order: int) -> dict[tuple[int, ...], Node]:
    """By Faà di Bruno's formula, so that a long formula isn't differentiated again for each coefficient."""
    symbols = stand_ins(len(waist))
    in_symbols = _by_index(substitution([output], waist)(*symbols)[0], symbols, order)
    outer = dict(zip(in_symbols, substitution(list(in_symbols.values()), symbols)(*waist), strict=True))
    inner = [_directly(node, variables, order) for node in waist]
    varying = dependents(ordered(node for own in inner for node in own.values()), variables)
    found: dict[tuple[int, ...], Node] = {}
    for index in derivative_indices(len(variables), order):
        found[index] = ZERO
        for groups in _partitions(index):
            for route in product(range(len(waist)), repeat=len(groups)):
                factors = [inner[place][group] for place, group in zip(route, groups, strict=True)]
                term = slope = outer[tuple(sorted(route))]
                for factor in factors:
                    term *= factor
                if not varying.isdisjoint(factors):
                    # A factor may have overflowed in a branch that isn't taken, where the slope is 0.
                    term = make(WHERE, make(COMPARISONS["equal"], slope, ZERO), ZERO, term)
                found[index] += term
    return found


def _partitions(items: tuple[int, ...]) -> Iterator[list[tuple[int, ...]]]:
    """Every way to split `items` into groups, each in the items' order."""
    if not items:
        yield []
        return
    for groups in _partitions(items[:-1]):
        yield [*groups, items[-1:]]
        for place, group in enumerate(groups):
            yield [*groups[:place], group + items[-1:], *groups[place + 1 :]]
