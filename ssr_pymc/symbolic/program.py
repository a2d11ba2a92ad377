"""Running expressions on NumPy arrays."""

from collections.abc import Collection, Mapping, Sequence
from typing import Any

import numpy as np

from ssr_pymc.common.validation import Array
from ssr_pymc.symbolic.expression import Node, as_number, ordered


class Program:
    """Evaluates expressions on named arrays, which broadcast. The values of `given` nodes are inputs too."""

    def __init__(self, outputs: Sequence[Node], given: Collection[Node] = ()) -> None:
        outputs = [as_number(output) for output in outputs]
        nodes = ordered(outputs, given)
        place = {node: position for position, node in enumerate(nodes)}
        last_user = {argument: node for node in nodes if node not in given for argument in node.arguments}
        kept = set(outputs)
        self._constants = [None if node.value is None else np.float64(node.value) for node in nodes]
        self._inputs = [
            (place[node], node if node in given else node.name) for node in nodes if node in given or node.name
        ]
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
            if node.operation is not None and node not in given
        ]

    def __call__(self, inputs: Mapping[Any, Any]) -> list[Array]:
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
