"""Running expressions on NumPy arrays."""

from collections.abc import Collection, Mapping, Sequence
from typing import Any

import numpy as np

from ssr_pymc.common.validation import Array
from ssr_pymc.symbolic.expression import WHERE, Node, as_number, ordered

Bits = dict[Node, int]


def _branches(nodes: Sequence[Node], outputs: Sequence[Node], given: Collection[Node]) -> tuple[Bits, Bits]:
    """For each test of a switch, the bit of its true branch, the next being that of its false one; and for each node,
    the bits of the branches that all its uses lie in."""
    bit_of: Bits = {}
    within = dict.fromkeys(outputs, 0)
    for node in reversed(nodes):
        bits = [0] * len(node.arguments) if node not in given else []
        if bits and node.operation is WHERE:
            bit = bit_of.setdefault(node.arguments[0], 1 << 2 * len(bit_of))
            bits = [0, bit, 2 * bit]
        for argument, bit in zip(node.arguments, bits, strict=False):
            within[argument] = within.get(argument, -1) & (within[node] | bit)
    return bit_of, within


class Program:
    """Evaluates expressions on named arrays, which broadcast. The values of `given` nodes are inputs too.

    A branch that no element takes is skipped, so an output may have fewer dimensions than its inputs.
    """

    def __init__(self, outputs: Sequence[Node], given: Collection[Node] = ()) -> None:
        outputs = [as_number(output) for output in outputs]
        nodes = ordered(outputs, given)
        place = {node: position for position, node in enumerate(nodes)}
        last_user = {argument: node for node in nodes if node not in given for argument in node.arguments}
        kept, (bit_of, within) = set(outputs), _branches(nodes, outputs, given)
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
                within[node],
                bit_of.get(node, 0),
                bit_of[node.arguments[0]] if node.operation is WHERE else 0,
            )
            for node in nodes
            if node.operation is not None and node not in given
        ]

    def __call__(self, inputs: Mapping[Any, Any]) -> list[Array]:
        values: list[Any] = list(self._constants)
        for position, name in self._inputs:
            values[position] = inputs[name]
        untaken = 0
        # Where some elements take each branch, both are computed for all, and may overflow.
        with np.errstate(all="ignore"):
            for position, apply, arguments, finished, within, decides, follows in self._steps:
                if within & untaken:
                    pass
                elif follows and 3 * follows & untaken:
                    values[position] = values[arguments[2 if follows & untaken else 1]]
                else:
                    value = values[position] = apply(*[values[argument] for argument in arguments])
                    if decides:
                        count = np.count_nonzero(value)
                        untaken |= decides if count == 0 else 2 * decides if count == value.size else 0
                for argument in finished:
                    values[argument] = None
        return [values[position] for position in self._outputs]
