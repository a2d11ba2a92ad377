"""Writing expressions as LLVM assembly, and compiling it."""

import ctypes
import struct
import threading
from collections.abc import Iterable
from functools import cache
from typing import Any

import numpy as np

from ssr_pymc.symbolic.expression import Node, Operation
from ssr_pymc.symbolic.host import C_FUNCTIONS, c_address, vector_library

#: In these, {T} is the type of a number, and {B} of a test.
_INSTRUCTIONS = {
    "add": "fadd {T} {0}, {1}",
    "subtract": "fsub {T} {0}, {1}",
    "multiply": "fmul {T} {0}, {1}",
    "divide": "fdiv {T} {0}, {1}",
    "negative": "fneg {T} {0}",
    "where": "select {B} {0}, {T} {1}, {T} {2}",
    "less": "fcmp olt {T} {0}, {1}",
    "less_equal": "fcmp ole {T} {0}, {1}",
    "greater": "fcmp ogt {T} {0}, {1}",
    "greater_equal": "fcmp oge {T} {0}, {1}",
    "equal": "fcmp oeq {T} {0}, {1}",
    "not_equal": "fcmp une {T} {0}, {1}",
    "logical_and": "and {B} {0}, {1}",
    "logical_or": "or {B} {0}, {1}",
    "logical_not": "icmp eq {B} {0}, zeroinitializer",
}
# Samplers and study workers may compile from several threads, and LLVM's context is shared.
_compiling = threading.Lock()


def literal(value: float) -> str:
    """A double, exactly."""
    return f"0x{struct.pack('>d', value).hex()}"


def lanes_for(nodes: Iterable[Node]) -> int:
    """How many rows these nodes can be computed for at once."""
    lanes, symbols = vector_library()
    names = {node.operation.name for node in nodes if node.operation is not None}
    return lanes if names <= _INSTRUCTIONS.keys() | symbols.keys() else 1


class FunctionWriter:
    """The body of one LLVM function."""

    def __init__(self, signature: str) -> None:
        self._lines = [f"define {signature} {{", "entry:"]
        self._declarations: dict[str, None] = {}
        self.block = "entry"

    def statement(self, text: str) -> None:
        """Write an instruction that has no result."""
        self._lines.append(text)

    def assign(self, instruction: str) -> str:
        """Write an instruction, and return the register that holds its result."""
        register = f"%r{len(self._lines)}"
        self._lines.append(f"{register} = {instruction}")
        return register

    def offset(self, pointer: str, index: int | str) -> str:
        """A pointer `index` doubles further on."""
        return self.assign(f"getelementptr double, ptr {pointer}, i64 {index}")

    def load(self, pointer: str, index: int | str) -> str:
        """pointer[index]."""
        return self.assign(f"load double, ptr {self.offset(pointer, index)}")

    def store(self, value: str, pointer: str, index: int | str) -> None:
        """pointer[index] = value."""
        self.statement(f"store double {value}, ptr {self.offset(pointer, index)}")

    def dot(self, pairs: Iterable[tuple[str, str]], start: str = "0.0") -> str:
        """`start` plus the sum of the pairs' products."""
        for left, right in pairs:
            start = self.assign(f"fadd double {start}, {self.assign(f'fmul double {left}, {right}')}")
        return start

    def begin_loop(self, name: str, count: str) -> str:
        """Open a loop over range(count), and return its counter."""
        self._lines += [
            f"br label %{name}",
            f"{name}:",
            f"%{name}.i = phi i64 [0, %{self.block}], [%{name}.next, %{name}.body]",
            f"%{name}.more = icmp slt i64 %{name}.i, {count}",
            f"br i1 %{name}.more, label %{name}.body, label %{name}.end",
            f"{name}.body:",
        ]
        return f"%{name}.i"

    def end_loop(self, name: str) -> None:
        """Close the loop."""
        self._lines += [f"%{name}.next = add i64 %{name}.i, 1", f"br label %{name}", f"{name}.end:"]
        self.block = f"{name}.end"

    def spread(self, register: str, lanes: int, kind: str = "double") -> str:
        """A vector whose every lane holds a scalar."""
        vector = f"<{lanes} x {kind}>"
        first = self.assign(f"insertelement {vector} poison, {kind} {register}, i32 0")
        return self.assign(f"shufflevector {vector} {first}, {vector} poison, <{lanes} x i32> zeroinitializer")

    def compute(self, node: Node, registers: dict[Node, str], lanes: int = 1) -> None:
        """Write one node, whose arguments are in `registers`, and add it to them."""
        if node.operation is None:
            assert node.value is not None
            registers[node] = literal(node.value)
            return
        name, arguments = node.operation.name, [registers[argument] for argument in node.arguments]
        number, test = ("double", "i1") if lanes == 1 else (f"<{lanes} x double>", f"<{lanes} x i1>")
        typed = ", ".join(f"{number} {argument}" for argument in arguments)
        if name in _INSTRUCTIONS:
            instruction = _INSTRUCTIONS[name].format(*arguments, T=number, B=test)
        elif name in C_FUNCTIONS:
            address = c_address(C_FUNCTIONS[name]) if lanes == 1 else vector_library()[1][name]
            instruction = f"call {number} inttoptr (i64 {address} to ptr)({typed})"
        else:
            address, trailing, _ = _c_function(node.operation, len(arguments))
            instruction = f"call double inttoptr (i64 {address} to ptr)({typed}{trailing})"
        registers[node] = self.assign(instruction)

    def finish(self, returned: str = "void") -> str:
        """The function's text."""
        return "\n".join([*self._declarations, *self._lines, f"ret {returned}", "}\n"])


@cache
def _c_function(operation: Operation, arity: int) -> tuple[int, str, Any]:
    """An operation's address, any trailing argument that it takes, and what must outlive its use."""
    if operation.address is not None:
        return operation.address(), "", None
    from scipy.special import cython_special

    capsule_name = ctypes.PYFUNCTYPE(ctypes.c_char_p, ctypes.py_object)(("PyCapsule_GetName", ctypes.pythonapi))
    pointer = ctypes.PYFUNCTYPE(ctypes.c_void_p, ctypes.py_object, ctypes.c_char_p)(
        ("PyCapsule_GetPointer", ctypes.pythonapi)
    )
    signature = f"double ({'double, ' * arity}int __pyx_skip_dispatch)".encode()
    for prefix in ("", "__pyx_fuse_0", "__pyx_fuse_1"):
        capsule = cython_special.__pyx_capi__.get(prefix + operation.name)
        if capsule is not None and capsule_name(capsule) == signature:
            return pointer(capsule, signature), ", i32 0", None

    def call_back(*arguments: float) -> float:
        try:
            with np.errstate(all="ignore"):
                return float(operation.apply(*arguments))
        except Exception:
            # An exception can't cross machine code, which would go on with a stray number. NaN rejects the point.
            return np.nan

    callback = ctypes.CFUNCTYPE(*[ctypes.c_double] * (arity + 1))(call_back)
    return ctypes.cast(callback, ctypes.c_void_p).value or 0, "", callback


def compile_functions(functions: Iterable[str]) -> Any:
    """An LLVM engine that holds the compiled `functions` for as long as it lives."""
    import llvmlite.binding as llvm

    with _compiling:
        llvm.initialize_native_target()
        llvm.initialize_native_asmprinter()
        module = llvm.parse_assembly("".join(functions))
        module.verify()
        machine = llvm.Target.from_triple(llvm.get_process_triple()).create_target_machine(
            cpu=llvm.get_host_cpu_name(), features=llvm.get_host_cpu_features().flatten(), opt=1, jit=True
        )
        engine = llvm.create_mcjit_compiler(module, machine)
        engine.finalize_object()
        return engine
