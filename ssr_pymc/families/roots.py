"""Quantiles by root-finding, where a family has no formula for them or its formula gives out."""

import numpy as np
import pytensor.tensor as pt

from ssr_pymc.common.validation import Array
from ssr_pymc.families.base import Formula
from ssr_pymc.symbolic.array_op import ArrayOp
from ssr_pymc.symbolic.arrays import array_function
from ssr_pymc.symbolic.stable import log


def inverse(name: str, rising: Formula, count: int) -> Formula:
    """x from (log of the `rising` function's value, *parameters), by bisection on log x."""
    log_value = array_function(lambda log_x, *parameters: log(rising(pt.exp(log_x), *parameters)), count + 1)

    def log_root(target: Array, *parameters: Array) -> Array:
        centre = np.zeros(np.broadcast_shapes(np.shape(target), *map(np.shape, parameters)))
        for halvings in range(60):
            reached = log_value(centre, *parameters)
            # NaN is an overflow on the right, and a rounding to below 0 on the left.
            centre += np.where((reached < target) | (np.isnan(reached) & (centre < 0)), 354.0, -354.0) / 2**halvings
        return centre

    root = ArrayOp(f"{name}_root", log_root)
    return lambda *arguments: pt.exp(root(*arguments))


def with_root_in_tails(name: str, given: Formula, by_root: Formula, count: int, least_log_tail: float) -> Formula:
    """The quantile that is `given` down to a log probability in either tail, and `by_root` beyond it."""
    in_bulk, in_tails = array_function(given, count + 2), array_function(by_root, count + 2)

    def quantile(*arguments: Array) -> Array:
        arrays = np.broadcast_arrays(*arguments)
        result, far = np.array(in_bulk(*arrays)), np.minimum(*arrays[:2]) < least_log_tail
        if far.any():
            result[far] = in_tails(*(array[far] for array in arrays))
        return result

    return ArrayOp(f"{name}_quantile", quantile)
