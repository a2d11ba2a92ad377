"""A row sum by NumPy, for where machine code can't run."""

import numpy as np

from ssr_pymc.common.validation import Array
from ssr_pymc.symbolic.expression import ZERO
from ssr_pymc.symbolic.program import Program
from ssr_pymc.symbolic.sum_plan import SumPlan

#: Hundreds of arrays can be alive at once, so each is kept to this many values.
_VALUES_AT_ONCE = 2**13


class ArraySum:
    """Evaluates a plan on the same records as `CompiledSum`, a piece of the points and rows at a time."""

    def __init__(self, plan: SumPlan) -> None:
        self._plan = plan
        self._lent = list(dict.fromkeys(node for block in plan.blocks for node in block.borrowed if node.value is None))
        self._head = Program([*plan.head.outputs, *self._lent], {*plan.variables, *plan.head.stored})
        self._blocks = [Program(block.outputs, {*block.stored, *self._lent}) for block in plan.blocks]

    def __call__(self, points: Array, records: Array, index: Array, out: Array) -> None:
        lengths = records[:1, : len(self._blocks)].astype(int).ravel().tolist()
        step = max(_VALUES_AT_ONCE // max([1, *lengths]), 1)
        with np.errstate(all="ignore"):
            for first in range(0, len(index), step):
                chosen = slice(first, first + step)
                self._evaluate(points[chosen], records, index[chosen], lengths, out[chosen])

    def _evaluate(self, points: Array, records: Array, index: Array, lengths: list[int], out: Array) -> None:
        plan, width = self._plan, out.shape[1]
        start = len(lengths) + len(plan.head.stored)
        scalars = [*points.T[..., None], *records[index, len(lengths) : start].T[..., None]]
        values = self._head(dict(zip([*plan.variables, *plan.head.stored], scalars, strict=True)))
        for place, value in enumerate(values[:width]):
            out[:, place, None] = value
        inputs = dict(zip(self._lent, values[width:], strict=True))
        for block, program, length in zip(plan.blocks, self._blocks, lengths, strict=True):
            for low in range(0, length, _VALUES_AT_ONCE):
                high = min(low + _VALUES_AT_ONCE, length)
                for place, node in enumerate(block.stored):
                    column = start + place * length
                    inputs[node] = records[index, column + low : column + high]
                for place, term in enumerate(program(inputs)):
                    if block.outputs[place] is not ZERO:
                        out[:, place] += np.broadcast_to(term, (len(index), high - low)).sum(axis=1)
            start += len(block.stored) * length
