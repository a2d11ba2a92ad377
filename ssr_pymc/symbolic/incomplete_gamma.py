"""Logs of the regularised incomplete gamma functions, differentiable three times in both arguments.

Each is x^a e^(-x) / Γ(a) times a remainder: that of the lower function where x < a + 1, and of the upper one beyond.
"""

from functools import cache

import pytensor
import pytensor.tensor as pt
from pytensor.graph.replace import clone_replace

from ssr_pymc.symbolic.array_op import ArrayOp
from ssr_pymc.symbolic.gamma_remainder import log_remainder
from ssr_pymc.symbolic.stable import Tensor


def _is_lower(a: Tensor, log_x: Tensor) -> Tensor:
    return log_x < pt.log1p(a)


@cache
def _log_remainder(order: int) -> ArrayOp:
    """The derivative of this order, in a, of the remainder's log."""

    def partials(*inputs: Tensor) -> list[Tensor]:
        a, log_x, lower = stand_ins = [value.type() for value in inputs]
        slope = pt.switch(lower, 1.0, -1.0) * pt.exp(-_log_remainder(0)(*stand_ins)) - a + pt.exp(log_x)
        for _ in range(order):
            slope = pytensor.grad(None, a, known_grads={slope: pt.ones_like(slope)})
        slope = clone_replace(slope, dict(zip(stand_ins, inputs, strict=True)))
        return [_log_remainder(order + 1)(*inputs), slope, pt.zeros_like(inputs[2])]

    earlier = tuple(_log_remainder(lesser).operation for lesser in range(order))
    return ArrayOp(
        f"gamma_remainder_{order}",
        lambda *arrays: log_remainder(order)(*arrays),
        partials,
        lambda: log_remainder(order),
        earlier,
    )


def _log_nearer_tail(a: Tensor, log_x: Tensor) -> Tensor:
    # Beyond this x overflows, and infinity minus infinity would be NaN.
    log_x = pt.minimum(log_x, 709.0)
    return a * log_x - pt.exp(log_x) - pt.gammaln(a) + _log_remainder(0)(a, log_x, _is_lower(a, log_x))


def _log_tail(a: Tensor, log_x: Tensor, is_nearer: Tensor) -> Tensor:
    nearer = _log_nearer_tail(a, log_x)
    return pt.switch(is_nearer, nearer, pt.log1mexp(pt.switch(is_nearer, -1.0, nearer)))


def log_lower(a: Tensor, log_x: Tensor) -> Tensor:
    """log P(a, x)."""
    return _log_tail(a, log_x, _is_lower(a, log_x))


def log_upper(a: Tensor, log_x: Tensor) -> Tensor:
    """log Q(a, x) = log(1 - P(a, x))."""
    return _log_tail(a, log_x, ~_is_lower(a, log_x))
