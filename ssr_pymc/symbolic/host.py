"""What this computer offers to machine code: executable memory, the C library's mathematics, and vectors."""

import ctypes
import sys
from collections.abc import Iterator
from contextlib import suppress
from ctypes.util import find_library
from functools import cache
from typing import Any

from ssr_pymc.errors import warn

#: The C library's name of each function that machine code takes from it.
C_FUNCTIONS = {"power": "pow"} | {name: name for name in ("exp", "expm1", "log", "log1p", "erf", "erfc", "tanh")}
#: On Windows, LLVM itself calls this from any function with a large stack frame.
STACK_PROBES = ("__chkstk",) if sys.platform == "win32" else ()
_FORBIDDEN = "this system forbids executable memory"


def why_no_machine_code() -> str | None:
    """Why compiled code can't run here, as a clause; None if it can. LLVM itself would crash rather than say."""
    try:
        import llvmlite.binding as llvm
    except (ImportError, OSError) as error:
        return f"LLVM can't be loaded ({error})"
    try:
        llvm.check_jit_execution()
    except OSError:
        return _FORBIDDEN
    missing = [name for name in (*C_FUNCTIONS.values(), *STACK_PROBES) if c_address(name) is None]
    return f"the C library's {', '.join(missing)} can't be found" if missing else None


def hide_unusable_numba() -> None:
    """Where importing Numba raises an OSError, make it an ImportError, which ArviZ and others know to work without."""
    if "numba" not in sys.modules and why_no_machine_code() == _FORBIDDEN:
        sys.modules["numba"] = None  # type: ignore[assignment]


@cache
def note_no_machine_code(reason: str) -> None:
    """Say, once in a process, that the slower ways are being taken."""
    warn(f"Compiled code can't run here, because {reason}. Slower ways are used instead; results are as accurate.")


def _c_libraries() -> Iterator[ctypes.CDLL]:
    """Where the C library's mathematics may be. Of the C runtimes on Windows, Python uses the universal one."""
    for own in ("ucrtbase", "ntdll") if sys.platform == "win32" else (None,):
        with suppress(OSError):
            yield ctypes.CDLL(own)
    with suppress(OSError):
        if name := find_library("m"):
            yield ctypes.CDLL(name)


def _address(library: ctypes.CDLL, name: str) -> int | None:
    return ctypes.cast(library[name], ctypes.c_void_p).value if hasattr(library, name) else None


@cache
def c_address(name: str) -> int | None:
    """Where a function of the C library lies. Code calls it there, which leaves LLVM no symbol to look for."""
    return next(filter(None, (_address(library, name) for library in _c_libraries())), None)


@cache
def host_features() -> Any:
    """LLVM's map of what the processor can do; empty where it can't tell."""
    import llvmlite.binding as llvm

    try:
        return llvm.get_host_cpu_features()
    except RuntimeError:
        return llvm.FeatureMap()


@cache
def vector_library() -> tuple[int, dict[str, int]]:
    """How many doubles glibc's vector functions take at once here, and their addresses; (1, {}) elsewhere."""
    try:
        features, library = host_features(), ctypes.CDLL("libmvec.so.1")
    except OSError:
        return 1, {}
    if not features.get("avx2"):
        return 1, {}
    lanes, variant = (8, "e") if features.get("avx512dq") else (4, "d")
    found = {
        name: _address(library, f"_ZGV{variant}N{lanes}{'vv' if own == 'pow' else 'v'}_{own}")
        for name, own in C_FUNCTIONS.items()
    }
    return lanes, {name: address for name, address in found.items() if address}
