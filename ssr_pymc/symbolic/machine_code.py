"""Compiling LLVM assembly, and running the result."""

import ctypes
import threading
from collections.abc import Callable, Sequence
from functools import cache
from typing import Any

from ssr_pymc.symbolic.assembly import FunctionWriter
from ssr_pymc.symbolic.foreign_calls import passing_on_interrupts
from ssr_pymc.symbolic.host import STACK_PROBES, c_address, host_features

# Samplers and study workers may compile from several threads, and they share one compiler.
_compiling = threading.Lock()


def _machine() -> Any:
    import llvmlite.binding as llvm

    return llvm.Target.from_triple(llvm.get_process_triple()).create_target_machine(
        cpu=llvm.get_host_cpu_name(), features=host_features().flatten(), opt=1, jit=True
    )


@cache
def _compiler() -> Any:
    """The one target machine that generates code. Each that has done so holds megabytes of tables."""
    import llvmlite.binding as llvm

    llvm.initialize_native_target()
    llvm.initialize_native_asmprinter()
    for name in STACK_PROBES:
        llvm.add_symbol(name, c_address(name))
    return _machine()


class MachineCode:
    """Compiled functions, which last as long as this object. Ask `why_no_machine_code` first."""

    def __init__(self, functions: Sequence[FunctionWriter]) -> None:
        import llvmlite.binding as llvm

        self.calls_python = any(function.calls_python for function in functions)
        declarations = {line: None for function in functions for line in function.declarations}
        with _compiling:
            compiler = _compiler()
            # A context of its own takes the assembly's memory with it; only the object code is kept.
            with llvm.create_context() as context:
                text = "".join([*declarations, *map(str, functions)])
                with llvm.parse_assembly(text, context) as module:
                    module.triple, module.data_layout = compiler.triple, str(compiler.target_data)
                    module.verify()
                    code = compiler.emit_object(module)
            self._engine = llvm.create_mcjit_compiler(llvm.parse_assembly(""), _machine())
            self._engine.add_object_file(llvm.ObjectFileRef.from_data(code))
            self._engine.finalize_object()

    def address(self, name: str) -> int:
        """Where a function lies."""
        address = self._engine.get_function_address(name)
        if not address:
            raise LookupError(f"No function named {name!r} was compiled.")
        return address

    def procedure(self, name: str, *argument_types: Any) -> Callable[..., None]:
        """A function without a result, for Python to call while this object lives."""
        function = ctypes.CFUNCTYPE(None, *argument_types)(self.address(name))
        return passing_on_interrupts()(function) if self.calls_python else function
