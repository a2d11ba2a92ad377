"""A sum over rows of data and its derivatives, compiled once and then bound to any data."""

import ctypes
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from itertools import product
from typing import Any

import numpy as np

from ssr_pymc.common.validation import Array
from ssr_pymc.symbolic.arrays import Program
from ssr_pymc.symbolic.derivatives import derivative_indices, partial_derivatives
from ssr_pymc.symbolic.expression import ZERO, Node, dependents, ordered
from ssr_pymc.symbolic.machine_code import FunctionWriter, compile_functions, lanes_for, literal

_MOST_LANES = 8
_POINTER, _INTEGER = ctypes.c_void_p, ctypes.c_int64
_BATCH = ctypes.CFUNCTYPE(None, _INTEGER, _POINTER, _POINTER, _POINTER, _INTEGER, _POINTER)


@dataclass(frozen=True)
class Block:
    """A `term` that is summed over rows, in which the `columns` take each row's values."""

    term: Node
    columns: Sequence[Node]


class RowSum:
    """`head` plus the sums of the `blocks`, with derivatives in `variables` up to `order`.

    Whatever doesn't depend on the variables is computed once, in `bind`, and laid out as one record
    per data set: the blocks' row counts, the scalars, then each block's columns in turn.
    """

    def __init__(self, variables: Sequence[Node], head: Node, blocks: Sequence[Block], order: int) -> None:
        self.size, self.order = len(variables), order
        outputs = [partial_derivatives(term, variables, order) for term in (head, *(block.term for block in blocks))]
        nodes = ordered(node for group in outputs for node in group)
        varying = dependents(nodes, variables)
        computed, stored = _split(nodes, varying, [node for group in outputs for node in group])
        in_block = [dependents(nodes, block.columns) for block in blocks]
        in_rows = set().union(*in_block)
        scalars = [node for node in stored if node not in in_rows]
        columns = [[node for node in stored if node in members] for members in in_block]
        self._programs = [Program(group) for group in (scalars, *columns)]

        code = FunctionWriter("void @evaluate(ptr noalias %point, ptr noalias %record, ptr noalias %out)")
        totals = code.assign(f"alloca double, i64 {_MOST_LANES * len(outputs[0])}, align {8 * _MOST_LANES}")
        registers = {node: code.load("%point", place) for place, node in enumerate(variables)}
        registers.update((node, code.load("%record", len(blocks) + place)) for place, node in enumerate(scalars))
        for node in computed:
            if node not in in_rows:
                code.compute(node, registers)
        for place, node in enumerate(outputs[0]):
            code.store(registers[node], "%out", place)
        start = code.offset("%record", len(blocks) + len(scalars))
        for number, members in enumerate(in_block):
            loop = _Loop(number, columns[number], [node for node in computed if node in members], outputs[number + 1])
            start = loop.write(code, registers, start, totals)

        indices = derivative_indices(self.size, order)
        self._width = len(indices)
        self._layouts = [_symmetric_layout(indices, self.size, depth) for depth in range(order + 1)]
        functions = [code.finish(), _batch_function(self.size, self._width)]
        self._engine = compile_functions(functions + (_sampler_functions(self.size) if order == 1 else []))
        self._batch = _BATCH(self.address("batch"))

    def address(self, function: str) -> int:
        """Where a compiled function lies; at order 1, `density` and `copy` have nutpie's signatures."""
        return self._engine.get_function_address(function)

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
        self._batch(
            len(index), points.ctypes.data, records.ctypes.data, index.ctypes.data, records.shape[1], out.ctypes.data
        )
        return [out[:, layout] for layout in self._layouts]


@dataclass(frozen=True)
class BoundSum:
    """A compiled sum with its data."""

    compiled: RowSum
    records: Array

    def __call__(self, points: Array, index: Array | None = None) -> list[Array]:
        """[value, gradient, Hessian, ...] at each point; `index` names each point's data set."""
        return self.compiled.evaluate(points, self.records, np.arange(len(points)) if index is None else index)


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


@dataclass(frozen=True)
class _Loop:
    """The code that adds one block's rows to the outputs, several rows at a time where the processor can."""

    number: int
    columns: list[Node]
    body: list[Node]
    outputs: list[Node]

    def write(self, code: FunctionWriter, scalars: dict[Node, str], start: str, totals: str) -> str:
        """Write the loop over the columns at `start`, with `totals` as scratch; return where the next block starts."""
        lanes, name = lanes_for(self.body), f"block{self.number}"
        vector = "double" if lanes == 1 else f"<{lanes} x double>"
        summed = {
            code.offset(totals, place * _MOST_LANES): place
            for place, node in enumerate(self.outputs)
            if node is not ZERO
        }
        needed = [*(argument for node in self.body for argument in node.arguments), *self.outputs]
        registers = {
            node: scalars[node] if lanes == 1 else code.spread(scalars[node], lanes, "i1" if node.is_test else "double")
            for node in dict.fromkeys(needed)
            if node in scalars
        }
        length = code.assign(f"fptosi double {code.load('%record', self.number)} to i64")
        starts = [start]
        for _ in self.columns:
            starts.append(code.offset(starts[-1], length))
        for total in summed:
            code.statement(f"store {vector} zeroinitializer, ptr {total}")

        step = code.begin_loop(name, code.assign(f"udiv i64 {code.assign(f'add i64 {length}, {lanes - 1}')}, {lanes}"))
        row = code.assign(f"mul i64 {step}, {lanes}")
        for node, column in zip(self.columns, starts, strict=False):
            registers[node] = code.assign(f"load {vector}, ptr {code.offset(column, row)}, align 8")
        for node in self.body:
            code.compute(node, registers, lanes)
        if lanes > 1:
            # The last step reads past the column's end, and those lanes must add nothing.
            ladder = ", ".join(f"i64 {lane}" for lane in range(lanes))
            left = code.spread(code.assign(f"sub i64 {length}, {row}"), lanes, "i64")
            inside = code.assign(f"icmp slt <{lanes} x i64> <{ladder}>, {left}")
        for total, place in summed.items():
            term = registers[self.outputs[place]]
            if lanes > 1:
                term = code.assign(f"select <{lanes} x i1> {inside}, {vector} {term}, {vector} zeroinitializer")
            so_far = code.assign(f"load {vector}, ptr {total}")
            code.statement(f"store {vector} {code.assign(f'fadd {vector} {so_far}, {term}')}, ptr {total}")
        code.end_loop(name)

        for total, place in summed.items():
            result = code.load("%out", place)
            for lane in range(lanes):
                result = code.assign(f"fadd double {result}, {code.load(total, lane)}")
            code.store(result, "%out", place)
        return starts[-1]


def _symmetric_layout(indices: list[tuple[int, ...]], size: int, depth: int) -> Array:
    places = [indices.index(tuple(sorted(index))) for index in product(range(size), repeat=depth)]
    return np.array(places, dtype=int).reshape((size,) * depth)


def _batch_function(size: int, width: int) -> str:
    code = FunctionWriter("void @batch(i64 %count, ptr %points, ptr %records, ptr %index, i64 %stride, ptr %out)")
    item = code.begin_loop("items", "%count")
    chosen = code.assign(f"load i64, ptr {code.assign(f'getelementptr i64, ptr %index, i64 {item}')}")
    point = code.offset("%points", code.assign(f"mul i64 {item}, {size}"))
    record = code.offset("%records", code.assign(f"mul i64 {chosen}, %stride"))
    out = code.offset("%out", code.assign(f"mul i64 {item}, {width}"))
    code.statement(f"call void @evaluate(ptr {point}, ptr {record}, ptr {out})")
    code.end_loop("items")
    return code.finish()


def _sampler_functions(size: int) -> list[str]:
    """The sum at centre + axes @ draw, where `%data` holds the centre, the axes by row, and one record.

    `copy` is called once for each draw, and counts them in the double before `%data`, for progress bars.
    """
    code = FunctionWriter("i64 @density(i64 %size, ptr %draw, ptr %gradient, ptr %value, ptr %data)")
    point, out = code.assign(f"alloca double, i64 {size}"), code.assign(f"alloca double, i64 {size + 1}")
    draw = [code.load("%draw", place) for place in range(size)]
    axes = [[code.load("%data", size * (row + 1) + column) for column in range(size)] for row in range(size)]
    for row in range(size):
        code.store(code.dot(zip(axes[row], draw, strict=True), code.load("%data", row)), point, row)
    code.statement(f"call void @evaluate(ptr {point}, ptr {code.offset('%data', size * (size + 1))}, ptr {out})")
    value, *slopes = (code.load(out, place) for place in range(size + 1))
    code.store(value, "%value", 0)
    for column in range(size):
        code.store(code.dot((axes[row][column], slopes[row]) for row in range(size)), "%gradient", column)
    # Zero times a number is NaN unless the number is finite; nutpie takes 3 as a rejected point.
    probe = code.dot((literal(0), number) for number in (value, *slopes))
    status = code.assign(f"select i1 {code.assign(f'fcmp uno double {probe}, {probe}')}, i64 3, i64 0")

    copy = FunctionWriter("i64 @copy(i64 %size, i64 %width, ptr %draw, ptr %out, ptr %data)")
    for place in range(size):
        copy.store(copy.load("%draw", place), "%out", place)
    copy.assign(f"atomicrmw fadd ptr {copy.offset('%data', -1)}, double 1.0 monotonic")
    return [code.finish(f"i64 {status}"), copy.finish("i64 0")]
