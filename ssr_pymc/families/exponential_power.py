"""The exponential power distribution, in terms of z = beta log(x / alpha)."""

import numpy as np
import pytensor.tensor as pt

from ssr_pymc.families.location_scale import StandardVariable, shape_scale
from ssr_pymc.symbolic.stable import Tensor, log_expm1_exp, log_failure, log_minus_log, log_softplus


def log_survival(z: Tensor) -> Tensor:
    """Log of S = exp(1 - exp(e^z))."""
    return -pt.expm1(pt.exp(z))


def log_cdf(z: Tensor) -> Tensor:
    # F is 1 to the last digit long before z = 3; further on, e^z would overflow.
    return log_failure(log_expm1_exp(pt.minimum(z, 3.0)))


def log_pdf(z: Tensor) -> Tensor:
    # The cap keeps infinity minus infinity out; log S is -inf from z = 6.6 on.
    return z + pt.minimum(pt.exp(z), np.float64(1e300)) + log_survival(z)


def quantile(log_f: Tensor, log_s: Tensor) -> Tensor:
    return log_softplus(log_minus_log(log_s, log_f))


FAMILY = shape_scale(
    "exponential_power",
    "S = exp(1 - exp((x/alpha)^beta))",
    StandardVariable(log_pdf, log_cdf, log_survival, quantile),
    shape="beta",
    scale="alpha",
    class_name="ExponentialPower",
)
