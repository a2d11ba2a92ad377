"""PyTensor functions that stay accurate, with their derivatives, where the plain forms don't.

Each branch of a switch gets an argument that is safe for it: PyTensor's gradient would carry a NaN
out of the branch that isn't taken.
"""

import math
from collections.abc import Callable
from typing import Any, TypeAlias

import pytensor.tensor as pt

#: A PyTensor variable, or a number that stands for one.
Tensor: TypeAlias = Any

LOG_HALF = math.log(0.5)


def _argument(x: Tensor, function: Any) -> Tensor:
    """y, where x was built as function(y); otherwise None."""
    owner = getattr(x, "owner", None)
    return owner.inputs[0] if owner is not None and owner.op == function else None


def exponent(x: Tensor) -> Tensor | None:
    """y, where x was built as exp(y)."""
    return _argument(x, pt.exp)


def log(x: Tensor) -> Tensor:
    """log x, without passing through x itself if it was built as an exponential."""
    return pt.log(x) if exponent(x) is None else exponent(x)


def product(a: Tensor, b: Tensor) -> Tensor:
    """a × b for positive a, in logs if b was built as an exponential."""
    return a * b if exponent(b) is None else pt.exp(log(a) + log(b))


def piecewise(x: Tensor, seam: float, below: Callable[[Tensor], Tensor], above: Callable[[Tensor], Tensor]) -> Tensor:
    """below(x) under `seam`, and above(x) from there on."""
    low = x < seam
    return pt.switch(low, below(pt.switch(low, x, seam)), above(pt.switch(low, seam, x)))


def log_failure(log_hazard: Tensor) -> Tensor:
    """log(1 - exp(-H)) from log H."""

    def series(log_h: Tensor) -> Tensor:
        h = pt.exp(log_h)
        return log_h + h * (-0.5 + h * (1 / 24 - h * h / 2880))

    # Beyond H = e^7 the result is 0, and H itself would go on to overflow.
    return piecewise(log_hazard, -5.0, series, lambda log_h: pt.log1mexp(-pt.exp(pt.minimum(log_h, 7.0))))


def log_hazard(log_cdf: Tensor) -> Tensor:
    """log(-log(1 - F)) from log F: the inverse of `log_failure`."""

    def series(log_f: Tensor) -> Tensor:
        f = pt.exp(log_f)
        return log_f + f * (0.5 + f * (5 / 24 + f / 8))

    return piecewise(log_cdf, -10.0, series, lambda log_f: pt.log(-pt.log1mexp(log_f)))


def log_minus_log(log_p: Tensor, log_complement: Tensor) -> Tensor:
    """log(-log p), from whichever of log p and log(1 - p) is the more accurate."""
    if _argument(log_complement, pt.log1mexp) is log_p:
        # A complement that was computed from p has no digit that p lacks.
        return pt.log(-log_p)
    near_one = log_complement < LOG_HALF
    return pt.switch(
        near_one, log_hazard(pt.switch(near_one, log_complement, -1.0)), pt.log(-pt.switch(near_one, -1.0, log_p))
    )


def log_softplus(x: Tensor) -> Tensor:
    """log(log(1 + e^x))."""
    if (plain := _argument(x, pt.log)) is not None:
        return pt.log(pt.log1p(plain))

    def series(y: Tensor) -> Tensor:
        e = pt.exp(y)
        return y + e * (-0.5 + e * (5 / 24 - e / 8))

    return piecewise(x, -10.0, series, lambda y: pt.log(pt.softplus(y)))


def log_expm1_exp(x: Tensor) -> Tensor:
    """log(exp(e^x) - 1): the inverse of `log_softplus`."""
    return pt.exp(x) + log_failure(x)
