"""Writing expressions as LLVM assembly."""

import struct
from collections.abc import Iterable, Sequence

from ssr_pymc.symbolic.expression import Node, Operation
from ssr_pymc.symbolic.foreign_calls import python_address, scipy_address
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


def literal(value: float, lanes: int = 1) -> str:
    """A double, exactly, in each lane."""
    exact = f"0x{struct.pack('>d', value).hex()}"
    return exact if lanes == 1 else f"splat (double {exact})"


def lanes_for(nodes: Iterable[Node]) -> int:
    """How many rows to compute these nodes for at once: one, if Python is called, as spare lanes would cost too."""
    calls = {(node.operation, len(node.arguments)) for node in nodes if node.operation is not None}
    native = all(
        operation.kernel
        or operation.name in (*_INSTRUCTIONS, *C_FUNCTIONS, "sqrt")
        or scipy_address(operation.name, arity)
        for operation, arity in calls
    )
    return vector_library()[0] if native else 1


def vector_of(lanes: int, kind: str = "double") -> str:
    """The type of `lanes` values."""
    return kind if lanes == 1 else f"<{lanes} x {kind}>"


class FunctionWriter:
    """The body of one LLVM function."""

    def __init__(self, signature: str) -> None:
        self._lines = [f"define {signature} {{", "entry:"]
        self.declarations: dict[str, None] = {}
        self.calls_python = False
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

    def label(self, name: str) -> None:
        """Start a basic block."""
        self._lines.append(f"{name}:")
        self.block = name

    def spread(self, register: str, lanes: int, kind: str = "double") -> str:
        """A vector whose every lane holds a scalar."""
        if lanes == 1:
            return register
        vector = vector_of(lanes, kind)
        first = self.assign(f"insertelement {vector} poison, {kind} {register}, i32 0")
        return self.assign(f"shufflevector {vector} {first}, {vector} poison, <{lanes} x i32> zeroinitializer")

    def intrinsic(self, name: str, result: str, *arguments: tuple[str, str], flags: str = "") -> str:
        """Call one of LLVM's own functions on (type, register) pairs."""
        self.declarations[f"declare {result} @llvm.{name}({', '.join(kind for kind, _ in arguments)})\n"] = None
        return self.assign(f"call {flags} {result} @llvm.{name}({', '.join(map(' '.join, arguments))})")

    def compute(self, nodes: Sequence[Node], registers: dict[Node, str], lanes: int = 1) -> None:
        """Write `nodes` in turn, from the values in `registers`, and add theirs."""
        # One call of a kernel serves all the nodes that are its by-products.
        calls = [(node.operation, node.arguments) for node in nodes if node.operation and node.operation.kernel]
        providers = {
            (served, arguments): operation
            for operation, arguments in sorted(calls, key=lambda call: len(call[0].by_products))
            for served in (*operation.by_products, operation)
        }
        results: dict[tuple[Operation, tuple[Node, ...]], str] = {}
        for node in nodes:
            arguments = [registers[argument] for argument in node.arguments]
            if node.operation is None:
                assert node.value is not None
                registers[node] = literal(node.value, lanes)
            elif provider := providers.get((node.operation, node.arguments)):
                call = provider, node.arguments
                if call not in results:
                    results[call] = self._call_kernel(provider, arguments, lanes)
                registers[node] = self.assign(f"extractvalue {results[call]}, {len(node.operation.by_products)}")
            else:
                registers[node] = self._apply(node.operation, arguments, lanes)

    def _call_kernel(self, operation: Operation, arguments: list[str], lanes: int) -> str:
        """The type and register of a kernel's values."""
        assert operation.kernel is not None
        kernel = operation.kernel()
        compiled, values = kernel.compiled(lanes), kernel.result_type(lanes)
        self.calls_python |= compiled.calls_python
        return f"{values} {self._call(values, compiled.address('kernel'), vector_of(lanes), arguments)}"

    def _call(self, result: str, address: int | None, kind: str, arguments: list[str], trailing: str = "") -> str:
        typed = ", ".join(f"{kind} {argument}" for argument in arguments)
        return self.assign(f"call {result} inttoptr (i64 {address} to ptr)({typed}{trailing}) nounwind")

    def _apply(self, operation: Operation, arguments: list[str], lanes: int) -> str:
        number, trailing = vector_of(lanes), ""
        if operation.name in _INSTRUCTIONS:
            return self.assign(_INSTRUCTIONS[operation.name].format(*arguments, T=number, B=vector_of(lanes, "i1")))
        if operation.name == "sqrt":
            return self.intrinsic("sqrt.f64" if lanes == 1 else f"sqrt.v{lanes}f64", number, (number, arguments[0]))
        if lanes > 1:
            address = vector_library()[1].get(operation.name)
            if address is None:
                return self._apply_to_each_lane(operation, arguments, lanes)
        elif operation.name in C_FUNCTIONS:
            address = c_address(C_FUNCTIONS[operation.name])
        elif address := scipy_address(operation.name, len(arguments)):
            trailing = ", i32 0"
        else:
            address, self.calls_python = python_address(operation, len(arguments)), True
        return self._call(number, address, number, arguments, trailing)

    def _apply_to_each_lane(self, operation: Operation, arguments: list[str], lanes: int) -> str:
        number, result = vector_of(lanes), "poison"
        for lane in range(lanes):
            own = [self.assign(f"extractelement {number} {argument}, i32 {lane}") for argument in arguments]
            result = self.assign(
                f"insertelement {number} {result}, double {self._apply(operation, own, 1)}, i32 {lane}"
            )
        return result

    def finish(self, returned: str = "void") -> "FunctionWriter":
        """End the function."""
        self._lines += [f"ret {returned}", "}\n"]
        return self

    def __str__(self) -> str:
        return "\n".join(self._lines)
