"""The one node through which many variables act on an expression, as coefficients do through a linear predictor."""

from collections.abc import Sequence

from ssr_pymc.symbolic.expression import ADD, SUBTRACT, Node, ordered

#: The chain rule has a cost of its own, which fewer variables than this don't repay.
_FEWEST_REPLACED = 3


def waist_of(output: Node, variables: Sequence[Node]) -> list[Node] | None:
    """The node that saves most work by standing for several variables, then the other variables; or None."""
    if len(variables) <= _FEWEST_REPLACED:
        return None
    # Sets of nodes are integers here, with one bit for each node that carries a derivative.
    bit: dict[Node, int] = {}
    for node in ordered([output]):
        if node in variables or (not node.is_test and any(argument in bit for argument in node.arguments)):
            bit[node] = 1 << len(bit)
    on_every_path, work_after = {output: 0}, {output: 0}
    for node in reversed(bit):
        if node in on_every_path:
            work = work_after[node] | (0 if node.operation in (ADD, SUBTRACT) else bit[node])
            for argument in filter(bit.__contains__, node.arguments):
                on_every_path[argument] = on_every_path.get(argument, -1) & (on_every_path[node] | bit[node])
                work_after[argument] = work_after.get(argument, 0) | work

    used = [variable for variable in variables if variable in on_every_path]
    best, most = None, 0
    for node in filter(on_every_path.__contains__, bit):
        waist = [node, *(variable for variable in used if not on_every_path[variable] & bit[node])]
        saving = work_after[node].bit_count() * (len(used) ** 2 - len(waist) ** 2)
        if len(used) - len(waist) + 1 >= _FEWEST_REPLACED and saving > most:
            best, most = waist, saving
    return best
