"""The checks that come before any machine code."""

import llvmlite.binding as llvm

from ssr_pymc.symbolic import host, why_no_machine_code


def forbid():
    raise OSError(13, "cannot allocate executable memory")


def test_forbidden_executable_memory_is_named(monkeypatch):
    monkeypatch.setattr(llvm, "check_jit_execution", forbid)
    assert why_no_machine_code() == "this system forbids executable memory"


def test_a_missing_c_function_is_named(monkeypatch):
    monkeypatch.setitem(host.C_FUNCTIONS, "erfc", "no_such_erfc")
    assert why_no_machine_code() == "the C library's no_such_erfc can't be found"
