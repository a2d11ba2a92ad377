"""What a sum over rows computes once for its data, once for each point, and for each row at each point."""

from collections.abc import Sequence
from dataclasses import dataclass

from ssr_pymc.symbolic.derivatives import partial_derivatives
from ssr_pymc.symbolic.expression import Node, as_number, dependents, ordered


@dataclass(frozen=True)
class Block:
    """A `term` that is summed over rows, in which the `columns` take each row's values."""

    term: Node
    columns: Sequence[Node]


@dataclass(frozen=True)
class Part:
    """The head of a sum, or one block: the nodes that it reads from the record, computes in turn, and adds up."""

    stored: list[Node]
    computed: list[Node]
    outputs: list[Node]

    @property
    def borrowed(self) -> list[Node]:
        """What a block takes from the head, being the same for all rows."""
        own = {*self.stored, *self.computed}
        needed = [*(argument for node in self.computed for argument in node.arguments), *self.outputs]
        return [node for node in dict.fromkeys(needed) if node not in own]


@dataclass(frozen=True)
class SumPlan:
    """Whatever doesn't depend on the variables is stored, in one record for each data set.

    A record holds the blocks' row counts, the head's stored nodes, and then each block's stored columns in turn.
    """

    variables: Sequence[Node]
    head: Part
    blocks: list[Part]


def plan_sum(variables: Sequence[Node], head: Node, blocks: Sequence[Block], order: int) -> SumPlan:
    """The plan for `head` plus the sums of the `blocks`, with derivatives in `variables` up to `order`."""
    terms = (head, *(block.term for block in blocks))
    outputs = [partial_derivatives(as_number(term), variables, order) for term in terms]
    every_output = [node for group in outputs for node in group]
    nodes = ordered(every_output)
    computed, stored = _split(nodes, dependents(nodes, variables), every_output)
    in_block = [dependents(nodes, block.columns) for block in blocks]
    in_head = set(nodes).difference(*in_block)
    parts = [
        Part([node for node in stored if node in members], [node for node in computed if node in members], own)
        for members, own in zip([in_head, *in_block], outputs, strict=True)
    ]
    return SumPlan(variables, parts[0], parts[1:])


def _split(nodes: list[Node], varying: set[Node], outputs: list[Node]) -> tuple[list[Node], list[Node]]:
    """The nodes to compute at each call, and those to read from the record."""
    needed, computed, stored = set(outputs), [], []
    for node in reversed(nodes):
        if node not in needed or (node in varying and node.operation is None):
            continue
        if node in varying or node.is_test or node.value is not None:
            computed.append(node)
            needed.update(node.arguments)
        else:
            stored.append(node)
    return computed[::-1], stored[::-1]
