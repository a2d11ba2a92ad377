"""PyTensor formulas as functions of NumPy arrays."""

from collections.abc import Callable
from typing import Any

import numpy as np
import pytensor.tensor as pt

from ssr_pymc.common.validation import Array
from ssr_pymc.symbolic.lowering import lower
from ssr_pymc.symbolic.program import Program

__all__ = ["Program", "array_function"]


def array_function(formula: Callable[..., Any], arity: int) -> Callable[..., Array]:
    """A PyTensor formula of `arity` scalars as a function of arrays."""
    names = [str(position) for position in range(arity)]
    program = Program(lower([formula(*map(pt.dscalar, names))]))

    def function(*arguments: Any) -> Array:
        arrays = [np.asarray(argument, dtype=float) for argument in arguments]
        result = np.asarray(program(dict(zip(names, arrays, strict=True)))[0])
        shape = np.broadcast_shapes(*{array.shape for array in arrays})
        is_fresh = result.shape == shape and not any(result is array for array in arrays)
        return result if is_fresh else np.broadcast_to(result, shape).copy()

    return function
