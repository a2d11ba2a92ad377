"""What machine code calls beyond the C library: SciPy's special functions, and Python itself."""

import ctypes
import signal
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from functools import cache
from typing import Any

import numpy as np

from ssr_pymc.symbolic.expression import Operation


class _Pending(threading.local):
    """The interrupt that this thread will raise once it is out of machine code."""

    interrupt: BaseException | None = None


_pending = _Pending()


@cache
def scipy_address(name: str, arity: int) -> int | None:
    """Where SciPy's C function of this name and number of doubles lies. It takes a further integer, 0."""
    from scipy.special import cython_special

    capsule_name = ctypes.PYFUNCTYPE(ctypes.c_char_p, ctypes.py_object)(("PyCapsule_GetName", ctypes.pythonapi))
    pointer = ctypes.PYFUNCTYPE(ctypes.c_void_p, ctypes.py_object, ctypes.c_char_p)(
        ("PyCapsule_GetPointer", ctypes.pythonapi)
    )
    signature = f"double ({'double, ' * arity}int __pyx_skip_dispatch)".encode()
    for prefix in ("", "__pyx_fuse_0", "__pyx_fuse_1"):
        capsule = getattr(cython_special, "__pyx_capi__", {}).get(prefix + name)
        if capsule is not None and capsule_name(capsule) == signature:
            return pointer(capsule, signature)
    return None


@cache
def _callback(operation: Operation, arity: int) -> Any:
    def call_back(*arguments: float) -> float:
        if _pending.interrupt is not None:
            return np.nan
        # An exception can't cross machine code, which would go on with a stray number. NaN rejects the point.
        try:
            with np.errstate(all="ignore"):
                return float(operation.apply(*arguments))
        except Exception:
            return np.nan
        except BaseException as interrupt:
            _pending.interrupt = interrupt
            return np.nan

    return ctypes.CFUNCTYPE(*[ctypes.c_double] * (arity + 1))(call_back)


def python_address(operation: Operation, arity: int) -> int:
    """A C function that runs an operation in Python. Code that uses it must run `passing_on_interrupts`."""
    return ctypes.cast(_callback(operation, arity), ctypes.c_void_p).value or 0


@contextmanager
def passing_on_interrupts() -> Iterator[None]:
    """Raise, after the block, an interrupt that came during a call back to Python, where ctypes would swallow it."""
    handler = signal.getsignal(signal.SIGINT) if threading.current_thread() is threading.main_thread() else None

    def hold(*arguments: Any) -> None:
        # Python mostly runs a handler on entering the callback, before any `try` of ours has begun.
        assert callable(handler)
        try:
            handler(*arguments)
        except BaseException as interrupt:
            _pending.interrupt = interrupt

    try:
        if callable(handler):
            signal.signal(signal.SIGINT, hold)
        yield
    finally:
        try:
            if callable(handler):
                signal.signal(signal.SIGINT, handler)
        finally:
            interrupt, _pending.interrupt = _pending.interrupt, None
    if interrupt is not None:
        raise interrupt
