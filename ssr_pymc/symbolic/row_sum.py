"""A sum over rows of data and its derivatives, compiled once and then bound to any data."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from itertools import product
from typing import Any

import numpy as np

from ssr_pymc.common.validation import Array
from ssr_pymc.errors import NotApplicableError
from ssr_pymc.symbolic.array_sum import ArraySum
from ssr_pymc.symbolic.compiled_sum import CompiledSum
from ssr_pymc.symbolic.derivatives import derivative_indices
from ssr_pymc.symbolic.expression import Node
from ssr_pymc.symbolic.host import note_no_machine_code, why_no_machine_code
from ssr_pymc.symbolic.program import Program
from ssr_pymc.symbolic.sum_plan import Block, plan_sum

__all__ = ["Block", "BoundSum", "RowSum"]

_MOST_LANES = 8


class RowSum:
    """`head` plus the sums of the `blocks`, with derivatives in `variables` up to `order`.

    It runs as machine code, or else by NumPy, and `why_no_address` then says why.
    """

    def __init__(self, variables: Sequence[Node], head: Node, blocks: Sequence[Block], order: int) -> None:
        self.size, self.order = len(variables), order
        plan = plan_sum(variables, head, blocks, order)
        self._programs = [Program(part.stored) for part in (plan.head, *plan.blocks)]
        places = {index: place for place, index in enumerate(derivative_indices(self.size, order))}
        self._width = len(places)
        self._layouts = [_symmetric_layout(places, self.size, depth) for depth in range(order + 1)]
        self.why_no_address = why_no_machine_code()
        if self.why_no_address:
            note_no_machine_code(self.why_no_address)
        self._evaluate = ArraySum(plan) if self.why_no_address else CompiledSum(plan, for_sampler=order == 1)

    def address(self, function: str) -> int:
        """Where a compiled function lies; at order 1, `density` and `copy` have nutpie's signatures."""
        if not isinstance(self._evaluate, CompiledSum):
            raise NotApplicableError(
                f"This needs compiled code, which can't run here because {self.why_no_address}. "
                "Use the Metropolis sampler."
            )
        return self._evaluate.code.address(function)

    def bind(self, count: int, scalars: Mapping[str, Any], columns: Sequence[Mapping[str, Array]]) -> "BoundSum":
        """The sum for `count` data sets: `scalars` of shape (count,), and each block's columns, (count, rows)."""
        inputs = {name: np.reshape(value, (-1, 1)) for name, value in scalars.items()}
        lengths = [next(iter(block.values())).shape[1] for block in columns]
        pieces: list[tuple[Any, int]] = [(length, 1) for length in lengths]
        for program, block, length in zip(self._programs, [{}, *columns], [1, *lengths], strict=True):
            pieces += [(values, length) for values in program({**inputs, **block})]
        # Room for the last vector of rows to read past the end.
        pieces.append((1.0, _MOST_LANES))
        records = np.empty((count, sum(length for _, length in pieces)))
        start = 0
        for values, length in pieces:
            records[:, start : start + length] = values
            start += length
        return BoundSum(self, records)

    def evaluate(self, points: Array, records: Array, index: Array) -> list[Array]:
        """The value and derivatives at `points[i]` for the data of `records[index[i]]`."""
        points, index = np.ascontiguousarray(points, dtype=float), np.ascontiguousarray(index, dtype=np.int64)
        # Machine code checks no bounds.
        if points.shape != (len(index), self.size) or (len(index) and index.view(np.uint64).max() >= len(records)):
            raise IndexError(
                f"Points of shape {points.shape} don't fit {len(index)} indices of {len(records)} records."
            )
        out = np.empty((len(index), self._width))
        self._evaluate(points, records, index, out)
        return [out[:, layout] for layout in self._layouts]


@dataclass(frozen=True)
class BoundSum:
    """A compiled sum with its data."""

    compiled: RowSum
    records: Array

    def __call__(self, points: Array, index: Array | None = None) -> list[Array]:
        """[value, gradient, Hessian, ...] at each point; `index` names each point's data set."""
        return self.compiled.evaluate(points, self.records, np.arange(len(points)) if index is None else index)


def _symmetric_layout(places: Mapping[tuple[int, ...], int], size: int, depth: int) -> Array:
    layout = [places[tuple(sorted(index))] for index in product(range(size), repeat=depth)]
    return np.array(layout, dtype=int).reshape((size,) * depth)
