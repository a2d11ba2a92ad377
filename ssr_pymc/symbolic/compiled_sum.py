"""A row sum as machine code."""

import ctypes

from ssr_pymc.common.validation import Array
from ssr_pymc.symbolic.assembly import FunctionWriter, lanes_for, literal, vector_of
from ssr_pymc.symbolic.expression import ZERO, Node
from ssr_pymc.symbolic.host import vector_library
from ssr_pymc.symbolic.machine_code import MachineCode
from ssr_pymc.symbolic.sum_plan import Part, SumPlan

_POINTER, _INTEGER = ctypes.c_void_p, ctypes.c_int64


class CompiledSum:
    """Evaluates a plan several rows at a time, where the processor can."""

    def __init__(self, plan: SumPlan, for_sampler: bool) -> None:
        size = len(plan.variables)
        functions = [_sum_function(plan), _batch_function(size, len(plan.head.outputs))]
        self.code = MachineCode(functions + (_sampler_functions(size) if for_sampler else []))
        self._batch = self.code.procedure("batch", _INTEGER, _POINTER, _POINTER, _POINTER, _INTEGER, _POINTER)

    def __call__(self, points: Array, records: Array, index: Array, out: Array) -> None:
        self._batch(
            len(index), points.ctypes.data, records.ctypes.data, index.ctypes.data, records.shape[1], out.ctypes.data
        )


def _sum_function(plan: SumPlan) -> FunctionWriter:
    code = FunctionWriter("void @evaluate(ptr noalias %point, ptr noalias %record, ptr noalias %out)")
    # Each output has a running total in each lane. Loops that clear and add those are quicker to compile.
    lanes, width = vector_library()[0], len(plan.head.outputs)
    vector = vector_of(lanes)
    totals = code.assign(f"alloca {vector}, i64 {width}")

    def total(place: int | str) -> str:
        return code.assign(f"getelementptr {vector}, ptr {totals}, i64 {place}")

    code.statement(f"store {vector} zeroinitializer, ptr {total(code.begin_loop('clear', str(width)))}")
    code.end_loop("clear")

    registers = {node: code.load("%point", place) for place, node in enumerate(plan.variables)}
    for place, node in enumerate(plan.head.stored, len(plan.blocks)):
        registers[node] = code.load("%record", place)
    code.compute(plan.head.computed, registers)
    for place, node in enumerate(plan.head.outputs):
        if node is not ZERO:
            code.store(registers[node], totals, place * lanes)
    start = code.offset("%record", len(plan.blocks) + len(plan.head.stored))
    for number, block in enumerate(plan.blocks):
        summed = [(node, total(place)) for place, node in enumerate(block.outputs) if node is not ZERO]
        start = _add_rows(code, number, block, registers, start, summed)

    output = code.begin_loop("collect", str(width))
    result = code.assign(f"load {vector}, ptr {total(output)}")
    if lanes > 1:
        arguments = ("double", "-0.0"), (vector, result)
        result = code.intrinsic(f"vector.reduce.fadd.v{lanes}f64", "double", *arguments, flags="reassoc")
    code.store(result, "%out", output)
    code.end_loop("collect")
    return code.finish()


def _add_rows(
    code: FunctionWriter, number: int, block: Part, scalars: dict[Node, str], start: str, summed: list[tuple[Node, str]]
) -> str:
    """Write the loop over the columns at `start`, which adds each node to its total. Return where the next starts."""
    lanes, name = lanes_for(block.computed), f"block{number}"
    vector = vector_of(lanes)
    registers = {
        node: code.spread(scalars[node], lanes, "i1" if node.is_test else "double")
        if node.value is None
        else literal(node.value, lanes)
        for node in block.borrowed
    }
    length = code.assign(f"fptosi double {code.load('%record', number)} to i64")
    starts = [start]
    for _ in block.stored:
        starts.append(code.offset(starts[-1], length))

    step = code.begin_loop(name, code.assign(f"udiv i64 {code.assign(f'add i64 {length}, {lanes - 1}')}, {lanes}"))
    row = code.assign(f"mul i64 {step}, {lanes}")
    if lanes > 1:
        # The last step reads past the column's end. Those lanes must add nothing, and they repeat the first
        # lane because stray numbers would send the special functions down their slow paths.
        ladder = ", ".join(f"i64 {lane}" for lane in range(lanes))
        left = code.spread(code.assign(f"sub i64 {length}, {row}"), lanes, "i64")
        inside = f"<{lanes} x i1> {code.assign(f'icmp slt <{lanes} x i64> <{ladder}>, {left}')}"
    for node, column in zip(block.stored, starts, strict=False):
        registers[node] = code.assign(f"load {vector}, ptr {code.offset(column, row)}, align 8")
        if lanes > 1:
            first = code.spread(code.load(column, row), lanes)
            registers[node] = code.assign(f"select {inside}, {vector} {registers[node]}, {vector} {first}")
    code.compute(block.computed, registers, lanes)
    for node, total in summed:
        so_far, term = code.assign(f"load {vector}, ptr {total}"), registers[node]
        if lanes > 1:
            # Choosing between the new and the old total instead makes a masked store, which is slow on AMD.
            term = code.assign(f"select {inside}, {vector} {term}, {vector} zeroinitializer")
        added = code.assign(f"fadd {vector} {so_far}, {term}")
        code.statement(f"store {vector} {added}, ptr {total}")
    code.end_loop(name)
    return starts[-1]


def _batch_function(size: int, width: int) -> FunctionWriter:
    code = FunctionWriter("void @batch(i64 %count, ptr %points, ptr %records, ptr %index, i64 %stride, ptr %out)")
    item = code.begin_loop("items", "%count")
    chosen = code.assign(f"load i64, ptr {code.assign(f'getelementptr i64, ptr %index, i64 {item}')}")
    point = code.offset("%points", code.assign(f"mul i64 {item}, {size}"))
    record = code.offset("%records", code.assign(f"mul i64 {chosen}, %stride"))
    out = code.offset("%out", code.assign(f"mul i64 {item}, {width}"))
    code.statement(f"call void @evaluate(ptr {point}, ptr {record}, ptr {out})")
    code.end_loop("items")
    return code.finish()


def _sampler_functions(size: int) -> list[FunctionWriter]:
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
