"""Scalar expressions in which equal subexpressions are one object."""

from collections.abc import Callable, Container, Iterable, Sequence
from dataclasses import dataclass
from typing import Any
from uuid import uuid4
from weakref import WeakValueDictionary

import numpy as np
import pytensor.tensor as pt


@dataclass(frozen=True, eq=False)
class Operation:
    """A scalar function: `apply` runs it on arrays, and `build` states it in PyTensor.

    `kernel` gives a `Kernel` of the same arguments, for machine code to call. It has the values of the
    `by_products` before its own.
    """

    name: str
    apply: Callable[..., Any]
    build: Callable[..., Any] | None = None
    is_test: bool = False
    kernel: Callable[[], Any] | None = None
    by_products: tuple["Operation", ...] = ()


class Node:
    """A constant, a named symbol, or an operation on other nodes. Arithmetic on it makes further nodes."""

    __slots__ = ("__weakref__", "arguments", "is_test", "name", "operation", "value")
    operation: Operation | None
    arguments: tuple["Node", ...]
    name: str | None
    value: float | None
    #: Whether the node is true or false rather than a number.
    is_test: bool

    def __add__(self, other: "Node | float") -> "Node":
        return make(ADD, self, as_node(other))

    def __sub__(self, other: "Node | float") -> "Node":
        return make(SUBTRACT, self, as_node(other))

    def __mul__(self, other: "Node | float") -> "Node":
        return make(MULTIPLY, self, as_node(other))

    def __truediv__(self, other: "Node | float") -> "Node":
        return make(DIVIDE, self, as_node(other))

    def __rsub__(self, other: float) -> "Node":
        return constant(other) - self

    def __rtruediv__(self, other: float) -> "Node":
        return constant(other) / self

    def __neg__(self) -> "Node":
        return make(NEGATE, self)

    __radd__, __rmul__ = __add__, __mul__


_nodes: WeakValueDictionary[Any, Node] = WeakValueDictionary()


def _node(
    operation: Operation | None, arguments: tuple[Node, ...], name: str | None = None, value: float | None = None
) -> Node:
    key = (operation, *map(id, arguments)) if arguments else (name, repr(value))
    node = _nodes.get(key)
    if node is None:
        node = Node()
        node.operation, node.arguments, node.name, node.value = operation, arguments, name, value
        node.is_test = operation is not None and operation.is_test
        _nodes[key] = node
    return node


def constant(value: float) -> Node:
    """The node for a number."""
    return _node(None, (), value=float(value))


def as_node(value: Node | float) -> Node:
    """A node as it is, and a number as its node."""
    return value if isinstance(value, Node) else constant(value)


def symbol(name: str) -> Node:
    """The node for an input."""
    return _node(None, (), name=name)


ZERO, ONE = constant(0), constant(1)

ADD = Operation("add", np.add, lambda a, b: a + b)
SUBTRACT = Operation("subtract", np.subtract, lambda a, b: a - b)
MULTIPLY = Operation("multiply", np.multiply, lambda a, b: a * b)
DIVIDE = Operation("divide", np.divide)
NEGATE = Operation("negative", np.negative, lambda a: -a)
WHERE = Operation("where", np.where)
EXP, EXPM1, LOG, LOG1P, SQRT = (
    Operation(name, getattr(np, name), getattr(pt, name)) for name in ("exp", "expm1", "log", "log1p", "sqrt")
)
COMPARISONS = {
    name: Operation(name, getattr(np, name), is_test=True)
    for name in ("less", "less_equal", "greater", "greater_equal", "equal", "not_equal")
}
LOGIC = {
    name: Operation(name, getattr(np, name), is_test=True) for name in ("logical_and", "logical_or", "logical_not")
}


def as_number(node: Node) -> Node:
    """A test as 1 or 0; a number as it is."""
    return _node(WHERE, (node, ONE, ZERO)) if node.is_test else node


def _as_test(node: Node) -> Node:
    if node.operation is WHERE and node.arguments[1:] == (ONE, ZERO):
        return node.arguments[0]
    return node if node.is_test else _node(COMPARISONS["not_equal"], (node, ZERO))


def make(operation: Operation, *arguments: Node) -> Node:
    """The node for `operation`, simplified where that loses nothing."""
    if all(argument.value is not None for argument in arguments):
        with np.errstate(all="ignore"):
            return constant(operation.apply(*(np.float64(argument.value) for argument in arguments)))
    if operation.name in LOGIC:
        return _node(operation, tuple(map(_as_test, arguments)))
    if operation is WHERE:
        test, if_true, if_false = arguments[0], as_number(arguments[1]), as_number(arguments[2])
        if test.value is not None or if_true is if_false:
            return if_true if test.value else if_false
        return _node(WHERE, (_as_test(test), if_true, if_false))
    arguments = tuple(map(as_number, arguments))
    return _shortcut(operation, *arguments) or _node(operation, arguments)


def _shortcut(operation: Operation, first: Node, second: Node | None = None, *_: Node) -> Node | None:
    inner = first.operation.name if first.operation else None
    left, right = first.value, None if second is None else second.value
    match operation.name:
        case "add" if left == 0:
            return second
        case "add" | "subtract" if right == 0:
            return first
        case "subtract" if left == 0 and second is not None:
            return make(NEGATE, second)
        case "add" | "subtract" if second is not None and second.operation is NEGATE:
            return make(SUBTRACT if operation is ADD else ADD, first, second.arguments[0])
        case "add" if second is not None and inner == "negative":
            return make(SUBTRACT, second, first.arguments[0])
        case "multiply" if 0 in (left, right):
            return ZERO
        case "multiply" if left == 1:
            return second
        case "multiply" | "divide" | "power" if right == 1:
            return first
        case "divide" if left == 0:
            return ZERO
        case "power" if right == 2:
            return make(MULTIPLY, first, first)
        case "negative" if inner == "negative":
            return first.arguments[0]
        # These two keep a value in logs where the value itself would underflow or overflow.
        case "log" if inner == "exp":
            return first.arguments[0]
        case "greater" | "greater_equal" if inner == "exp" and right == 0:
            return ONE
    return None


def ordered(outputs: Iterable[Node], given: Container[Node] = ()) -> list[Node]:
    """Every node that `outputs` need, each after its arguments. The `given` nodes need nothing."""
    done: dict[Node, None] = {}
    stack = list(outputs)[::-1]
    while stack:
        node = stack[-1]
        waiting = () if node in done or node in given else [one for one in node.arguments if one not in done]
        if waiting:
            stack.extend(waiting[::-1])
        else:
            done[stack.pop()] = None
    return list(done)


def substitution(outputs: Sequence[Node], replaced: Sequence[Node]) -> Callable[..., list[Node]]:
    """A function that gives `outputs` with other nodes in the place of those `replaced`."""
    given = set(replaced)
    nodes = ordered(outputs, given)
    changed = dependents(nodes, given) - given
    steps = [(node, node.operation) for node in nodes if node in changed and node.operation is not None]

    def substitute(*others: Node) -> list[Node]:
        new = dict(zip(replaced, others, strict=True))
        for node, operation in steps:
            new[node] = make(operation, *[new.get(argument, argument) for argument in node.arguments])
        return [new.get(output, output) for output in outputs]

    return substitute


def stand_ins(count: int) -> list[Node]:
    """Symbols that no other expression holds."""
    return [symbol(f"~{uuid4().hex}") for _ in range(count)]


def dependents(nodes: Iterable[Node], sources: Iterable[Node]) -> set[Node]:
    """`sources`, and those of the ordered `nodes` that depend on them."""
    found = set(sources)
    for node in nodes:
        if not found.isdisjoint(node.arguments):
            found.add(node)
    return found
