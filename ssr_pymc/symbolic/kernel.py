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
    """A function of `inputs`, in (test, values) `pieces` that don't overlap; NaN where no test holds.

    Unlike the branches of a switch, a piece is computed only where it is needed. The last of its values is the
    function's own, and any others are by-products.
    """

    def __init__(self, inputs: Sequence[Node], pieces: Sequence[tuple[Node, Sequence[Node]]]) -> None:
        self._inputs, self._pieces = inputs, pieces
        self._compiled: dict[int, MachineCode] = {}
        self._lock = threading.Lock()

    def compiled(self, lanes: int) -> MachineCode:
        """Code whose function `kernel` takes vectors of `lanes` values."""
        with self._lock:
            if lanes not in self._compiled:
                self._compiled[lanes] = MachineCode([self._write(lanes), self._write_map(lanes)])
            return self._compiled[lanes]

    def result_type(self, lanes: int) -> str:
        """The type of what `kernel` returns."""
        return f"[{len(self._pieces[0][1])} x {vector_of(lanes)}]"

    def _write(self, lanes: int) -> FunctionWriter:
        number, test_type, result_type = vector_of(lanes), vector_of(lanes, "i1"), self.result_type(lanes)
        given = {node: f"%input{place}" for place, node in enumerate(self._inputs)}
        parameters = ", ".join(f"{number} {register}" for register in given.values())
        code = FunctionWriter(f"{result_type} @kernel({parameters}) noinline")

        def computed(outputs: Sequence[Node], registers: dict[Node, str]) -> list[str]:
            code.compute([node for node in ordered(outputs, registers) if node not in registers], registers, lanes)
            return [registers[output] for output in outputs]

        results = [literal(np.nan, lanes)] * len(self._pieces[0][1])
        for place, (test, values) in enumerate(self._pieces):
            holds, before = f"{test_type} {computed([test], given)[0]}", code.block
            in_any_lane = code.assign(f"icmp ne i{lanes} {code.assign(f'bitcast {holds} to i{lanes}')}, 0")
            code.statement(f"br i1 {in_any_lane}, label %piece{place}, label %after{place}")
            code.label(f"piece{place}")
            pairs = zip(results, computed(values, dict(given)), strict=True)
            chosen = [(old, code.assign(f"select {holds}, {number} {new}, {number} {old}")) for old, new in pairs]
            code.statement(f"br label %after{place}")
            code.label(f"after{place}")
            results = [code.assign(f"phi {number} [{old}, %{before}], [{new}, %piece{place}]") for old, new in chosen]
        packed = "poison"
        for place, result in enumerate(results):
            packed = code.assign(f"insertvalue {result_type} {packed}, {number} {result}, {place}")
        return code.finish(f"{result_type} {packed}")

    def _write_map(self, lanes: int) -> FunctionWriter:
        """The kernel along `%table`, which has a row of `%length` values for each input and one for the result."""
        number, code = vector_of(lanes), FunctionWriter("void @map(i64 %length, ptr %table)")
        step = code.begin_loop("steps", code.assign(f"udiv i64 %length, {lanes}"))
        place, arguments = code.offset("%table", code.assign(f"mul i64 {step}, {lanes}")), []
        for _ in self._inputs:
            arguments.append(f"{number} {code.assign(f'load {number}, ptr {place}, align 8')}")
            place = code.offset(place, "%length")
        results = code.assign(f"call {self.result_type(lanes)} @kernel({', '.join(arguments)})")
        result = code.assign(f"extractvalue {self.result_type(lanes)} {results}, {len(self._pieces[0][1]) - 1}")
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
        return [(Program([test], self._inputs), Program(values[-1:], self._inputs)) for test, values in self._pieces]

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
