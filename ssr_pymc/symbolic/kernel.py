"""Special functions stated as expressions in pieces, and compiled once for all the code that calls them."""

import ctypes
import threading
from collections.abc import Callable, Sequence
from functools import cached_property
from typing import Any

import numpy as np

from ssr_pymc.common.validation import Array
from ssr_pymc.symbolic.assembly import FunctionWriter, literal, vector_of
from ssr_pymc.symbolic.expression import Node, ordered
from ssr_pymc.symbolic.host import vector_library, why_no_machine_code
from ssr_pymc.symbolic.machine_code import MachineCode
from ssr_pymc.symbolic.program import Program


class Kernel:
    """A function of `inputs`, in (test, value) `pieces` that don't overlap; NaN where no test holds.

    Unlike the branches of a switch, a piece is computed only where it is needed.
    """

    def __init__(self, inputs: Sequence[Node], pieces: Sequence[tuple[Node, Node]]) -> None:
        self._inputs, self._pieces = inputs, pieces
        self._compiled: dict[int, MachineCode] = {}
        self._lock = threading.Lock()

    def compiled(self, lanes: int) -> MachineCode:
        """Code whose function `kernel` takes vectors of `lanes` values."""
        with self._lock:
            if lanes not in self._compiled:
                self._compiled[lanes] = MachineCode([self._write(lanes), self._write_map(lanes)])
            return self._compiled[lanes]

    def _write(self, lanes: int) -> FunctionWriter:
        number, test_type = vector_of(lanes), vector_of(lanes, "i1")
        given = {node: f"%input{place}" for place, node in enumerate(self._inputs)}
        parameters = ", ".join(f"{number} {register}" for register in given.values())
        code = FunctionWriter(f"{number} @kernel({parameters}) noinline")

        def computed(output: Node, registers: dict[Node, str]) -> str:
            for node in ordered([output], registers):
                if node not in registers:
                    code.compute(node, registers, lanes)
            return registers[output]

        result = literal(np.nan, lanes)
        for place, (test, value) in enumerate(self._pieces):
            holds, before = computed(test, given), code.block
            bits = code.assign(f"bitcast {test_type} {holds} to i{lanes}")
            code.statement(
                f"br i1 {code.assign(f'icmp ne i{lanes} {bits}, 0')}, label %piece{place}, label %after{place}"
            )
            code.label(f"piece{place}")
            chosen = code.assign(
                f"select {test_type} {holds}, {number} {computed(value, dict(given))}, {number} {result}"
            )
            code.statement(f"br label %after{place}")
            code.label(f"after{place}")
            result = code.assign(f"phi {number} [{result}, %{before}], [{chosen}, %piece{place}]")
        return code.finish(f"{number} {result}")

    def _write_map(self, lanes: int) -> FunctionWriter:
        """The kernel along `%table`, which has a row of `%length` values for each input and one for the result."""
        number, code = vector_of(lanes), FunctionWriter("void @map(i64 %length, ptr %table)")
        step = code.begin_loop("steps", code.assign(f"udiv i64 %length, {lanes}"))
        place, arguments = code.offset("%table", code.assign(f"mul i64 {step}, {lanes}")), []
        for _ in self._inputs:
            arguments.append(f"{number} {code.assign(f'load {number}, ptr {place}, align 8')}")
            place = code.offset(place, "%length")
        result = code.assign(f"call {number} @kernel({', '.join(arguments)})")
        code.statement(f"store {number} {result}, ptr {place}, align 8")
        code.end_loop("steps")
        return code.finish()

    @cached_property
    def _map(self) -> Callable[..., None] | None:
        if why_no_machine_code():
            return None
        return self.compiled(vector_library()[0]).procedure("map", ctypes.c_int64, ctypes.c_void_p)

    @cached_property
    def _programs(self) -> list[tuple[Program, Program]]:
        return [(Program([test], self._inputs), Program([value], self._inputs)) for test, value in self._pieces]

    def __call__(self, *arguments: Any) -> Array:
        """The function of arrays, which broadcast."""
        together = np.broadcast(*arguments)
        # Whole vectors of any width fit, and the spare lanes hold NaN, for which no piece is computed.
        table = np.full((len(arguments) + 1, -(-together.size // 8) * 8), np.nan)
        for row, argument in zip(table, arguments, strict=False):
            row[: together.size].reshape(together.shape)[...] = argument
        if self._map is not None:
            self._map(table.shape[1], table.ctypes.data)
        else:
            for test, value in self._programs:
                holds = test(dict(zip(self._inputs, table, strict=False)))[0] != 0
                if holds.any():
                    table[-1, holds] = value(dict(zip(self._inputs, table[:, holds], strict=False)))[0]
        return table[-1, : together.size].reshape(together.shape)
