"""Pieces for users' own PyMC models. Only this part needs PyMC itself to be imported."""

from ssr_pymc.common.compat import arviz
from ssr_pymc.symbolic.array_op import enable_in_numba

arviz()
enable_in_numba()
