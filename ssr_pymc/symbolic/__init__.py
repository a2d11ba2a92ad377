"""Turns formulas stated in PyTensor into fast array functions and machine code.

PyTensor's own compilers take seconds for each graph, and a comparison of families needs dozens of
graphs. Our formulas are scalar arithmetic, which needs far less: it is flattened, differentiated by
PyTensor's rules, and then run by NumPy or handed to LLVM, in milliseconds.
"""

from ssr_pymc.symbolic.host import hide_unusable_numba, note_no_machine_code, why_no_machine_code

__all__ = ["note_no_machine_code", "why_no_machine_code"]

hide_unusable_numba()
