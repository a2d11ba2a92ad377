"""A user's log S often rounds to 0 in the lower tail, or to -inf in the upper. This finds out, and mends the first."""

from collections.abc import Callable

import numpy as np
import pytensor.tensor as pt

from ssr_pymc.common.validation import Array
from ssr_pymc.families.base import Formula
from ssr_pymc.families.custom_checks import Domains, typical_values
from ssr_pymc.symbolic.stable import Tensor

_NODES, _WEIGHTS = np.polynomial.laguerre.laggauss(8)
#: Below this cumulative hazard, a formula that subtracts from 1 has fewer than ten digits left.
_SEAM, _STEP = 1e-6, 1e-3


def jumps_over(hazard: float, log_survival: Callable[..., Array], root: Callable[..., Array], domains: Domains) -> bool:
    """Whether -log S leaps past this value, as rounding makes it, rather than passing through it."""
    for values in typical_values(domains):
        x = root(np.log(hazard), *values.values())
        below, above = -log_survival(x * np.array([1 - 1e-10, 1 + 1e-10]), *values.values())
        if 1e-300 < x < 1e300 and not above < 1.5 * below:
            return True
    return False


def with_lower_tail(log_survival: Formula, hazard_rate: Formula) -> Formula:
    """log S, integrated from the hazard rate in the far lower tail: a derivative keeps the digits that 1 - F loses."""

    def formula(x: Tensor, *values: Tensor) -> Tensor:
        def per_log(shift: Tensor) -> Tensor:
            lower = x * pt.exp(-shift)
            return lower * hazard_rate(lower, *values)

        plain = log_survival(x, *values)
        far, tiny = plain > -_SEAM, np.float64(1e-300)
        # Going down in log x, the integrand decays at about this rate, which suits Laguerre's rule to it.
        rate = pt.maximum(pt.switch(far, pt.log((per_log(0.0) + tiny) / (per_log(_STEP) + tiny)) / _STEP, 1e3), 0.05)
        terms = (weight * np.exp(node) * per_log(node / rate) for node, weight in zip(_NODES, _WEIGHTS, strict=True))
        return pt.switch(far, -sum(terms) / rate, plain)

    return formula
