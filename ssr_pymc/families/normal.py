"""The normal and lognormal distributions."""

import math
from collections.abc import Sequence

import numpy as np
import pytensor.tensor as pt

from ssr_pymc.families.base import ClosedForm
from ssr_pymc.families.location_scale import StandardVariable, location_scale
from ssr_pymc.symbolic.stable import Tensor, piecewise

_ROOT_TWO = math.sqrt(2)


def log_survival(z: Tensor) -> Tensor:
    # erfc underflows beyond z = 38; its scaled form doesn't.
    return piecewise(
        z / _ROOT_TWO, 0.0, lambda y: pt.log1p(-pt.erfc(-y) / 2), lambda y: pt.log(pt.erfcx(y) / 2) - y * y
    )


def _far_distance(log_tail: Tensor) -> Tensor:
    """The z of a tail too small for a float, by iterating the tail's asymptotic series."""
    square = leading = -2 * log_tail - math.log(2 * math.pi)
    for _ in range(4):
        square = leading - pt.log(pt.minimum(square, np.float64(1e300))) - (2 - (5 - 74 / 3 / square) / square) / square
    return pt.sqrt(square)


def quantile(log_f: Tensor, log_s: Tensor) -> Tensor:
    distance = piecewise(
        pt.minimum(log_f, log_s), -700.0, _far_distance, lambda log_tail: _ROOT_TWO * pt.erfcinv(2 * pt.exp(log_tail))
    )
    return pt.switch(log_f < log_s, -distance, distance)


def _log_odds(stresses: Sequence[dict[str, Tensor]], strength: dict[str, Tensor]) -> Tensor:
    margin = (strength["mu"] - stresses[0]["mu"]) / pt.sqrt(strength["sigma"] ** 2 + stresses[0]["sigma"] ** 2)
    return log_survival(-margin) - log_survival(margin)


STANDARD = StandardVariable(
    log_pdf=lambda z: -(z * z + math.log(2 * math.pi)) / 2,
    log_cdf=lambda z: log_survival(-z),
    log_survival=log_survival,
    quantile=quantile,
)
NORMAL = location_scale(
    "normal", "F = Φ((x - mu)/sigma)", STANDARD, "sigma", class_name="Normal", closed_form=ClosedForm(_log_odds)
)
LOGNORMAL = location_scale(
    "lognormal",
    "F = Φ((ln x - mu)/sigma)",
    STANDARD,
    "sigma",
    of_log=True,
    class_name="LogNormal",
    closed_form=ClosedForm(_log_odds),
)
