"""Running expressions on NumPy arrays."""

from collections.abc import Callable, Mapping, Sequence
from typing import Any

import numpy as np
import pytensor.tensor as pt

from ssr_pymc.common.validation import Array
from ssr_pymc.symbolic.expression import Node, as_number, ordered
from ssr_pymc.symbolic.lowering import lower


class Program:
    """Evaluates expressions on named arrays, which broadcast."""

    def __init__(self, outputs: Sequence[Node]) -> None:
        outputs = [as_number(output) for output in outputs]
        nodes = ordered(outputs)
        place = {node: position for position, node in enumerate(nodes)}
        last_user = {argument: node for node in nodes for argument in node.arguments}
        kept = set(outputs)
        self._constants = [None if node.value is None else np.float64(node.value) for node in nodes]
        self._inputs = [(place[node], node.name) for node in nodes if node.name is not None]
        self._outputs = [place[output] for output in outputs]
        self._steps = [
            (
                place[node],
                node.operation.apply,
                [place[argument] for argument in node.arguments],
                # Freeing each array after its last use keeps the work inside the processor's cache.
                [
                    place[argument]
                    for argument in node.arguments
                    if last_user[argument] is node and argument not in kept
                ],
            )
            for node in nodes
            if node.operation is not None
        ]

    def __call__(self, inputs: Mapping[str, Any]) -> list[Array]:
        values: list[Any] = list(self._constants)
        for position, name in self._inputs:
            values[position] = inputs[name]
        # Both branches of a switch are computed, and the unused one may overflow.
        with np.errstate(all="ignore"):
            for position, apply, arguments, finished in self._steps:
                values[position] = apply(*[values[argument] for argument in arguments])
                for argument in finished:
                    values[argument] = None
        return [values[position] for position in self._outputs]


def array_function(formula: Callable[..., Any], arity: int) -> Callable[..., Array]:
    """A PyTensor formula of `arity` scalars as a function of arrays."""
    names = [str(position) for position in range(arity)]
    program = Program(lower([formula(*map(pt.dscalar, names))]))

    def function(*arguments: Any) -> Array:
        arrays = [np.asarray(argument, dtype=float) for argument in arguments]
        result = np.asarray(program(dict(zip(names, arrays, strict=True)))[0])
        shape = np.broadcast_shapes(*(array.shape for array in arrays))
        return result if result.shape == shape else np.broadcast_to(result, shape).copy()

    return function
