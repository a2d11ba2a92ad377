"""Writing expressions as LLVM assembly, and compiling it."""

import ctypes
import struct
import threading
from collections.abc import Iterable
from functools import cache
from typing import Any

import llvmlite.binding as llvm
import numpy as np

from ssr_pymc.symbolic.expression import Node, Operation

_INSTRUCTIONS = {
    "add": "fadd double {}, {}",
    "subtract": "fsub double {}, {}",
    "multiply": "fmul double {}, {}",
    "divide": "fdiv double {}, {}",
    "negative": "fneg double {}",
    "where": "select i1 {}, double {}, double {}",
    "less": "fcmp olt double {}, {}",
    "less_equal": "fcmp ole double {}, {}",
    "greater": "fcmp ogt double {}, {}",
    "greater_equal": "fcmp oge double {}, {}",
    "equal": "fcmp oeq double {}, {}",
    "not_equal": "fcmp une double {}, {}",
    "logical_and": "and i1 {}, {}",
    "logical_or": "or i1 {}, {}",
    "logical_not": "xor i1 {}, true",
    "power": "call double @pow(double {}, double {})",
}
_C_LIBRARY = (
    "exp",
    "expm1",
    "log",
    "log1p",
    "log2",
    "log10",
    "sqrt",
    "erf",
    "erfc",
    "sin",
    "cos",
    "tanh",
    "sinh",
    "cosh",
)
_DECLARATIONS = "".join(f"declare double @{name}(double) nounwind readnone\n" for name in _C_LIBRARY) + (
    "declare double @pow(double, double) nounwind readnone\n"
)
# Samplers and study workers may compile from several threads, and LLVM's context is shared.
_compiling = threading.Lock()


def literal(value: float) -> str:
    """A double, exactly."""
    return f"0x{struct.pack('>d', value).hex()}"


class FunctionWriter:
    """The body of one LLVM function."""

    def __init__(self, signature: str) -> None:
        self._lines = [f"define {signature} {{", "entry:"]
        self.block = "entry"
        self.registers: dict[Node, str] = {}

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

    def compute(self, node: Node) -> None:
        """Write one node, whose arguments already have registers."""
        if node.operation is None:
            assert node.value is not None
            self.registers[node] = literal(node.value)
            return
        name, arguments = node.operation.name, [self.registers[argument] for argument in node.arguments]
        doubles = ", ".join(f"double {argument}" for argument in arguments)
        if name in _INSTRUCTIONS:
            instruction = _INSTRUCTIONS[name].format(*arguments)
        elif name in _C_LIBRARY:
            instruction = f"call double @{name}({doubles})"
        else:
            address, trailing, _ = _c_function(node.operation, len(arguments))
            instruction = f"call double inttoptr (i64 {address} to ptr)({doubles}{trailing})"
        self.registers[node] = self.assign(instruction)

    def finish(self, returned: str = "void") -> str:
        """The function's text."""
        return "\n".join([*self._lines, f"ret {returned}", "}\n"])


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
        with np.errstate(all="ignore"):
            return float(operation.apply(*arguments))

    callback = ctypes.CFUNCTYPE(*[ctypes.c_double] * (arity + 1))(call_back)
    return ctypes.cast(callback, ctypes.c_void_p).value or 0, "", callback


def compile_functions(functions: Iterable[str]) -> Any:
    """An LLVM engine that holds the compiled `functions` for as long as it lives."""
    with _compiling:
        llvm.initialize_native_target()
        llvm.initialize_native_asmprinter()
        module = llvm.parse_assembly(_DECLARATIONS + "".join(functions))
        module.verify()
        machine = llvm.Target.from_triple(llvm.get_process_triple()).create_target_machine(
            cpu=llvm.get_host_cpu_name(), features=llvm.get_host_cpu_features().flatten(), opt=1, jit=True
        )
        engine = llvm.create_mcjit_compiler(module, machine)
        engine.finalize_object()
        return engine
