"""A family's formulas as functions of arrays."""

from collections.abc import Callable
from functools import lru_cache

import numpy as np
import pytensor.tensor as pt

from ssr_pymc.common.validation import Array
from ssr_pymc.families.base import Family
from ssr_pymc.symbolic.arrays import array_function
from ssr_pymc.symbolic.stable import Tensor


def at_any_value(family: Family, formula: str, x: Tensor, *parameters: Tensor) -> Tensor:
    """`Family.everywhere`, with the limits at infinite x, and NaN for NaN."""
    finite = pt.abs(x) < np.inf
    value = family.everywhere(formula, pt.switch(finite, x, 1.0), *parameters)
    at_top, at_bottom = {"log_pdf": (-np.inf, -np.inf), "log_cdf": (0.0, -np.inf), "log_survival": (-np.inf, 0.0)}[
        formula
    ]
    return pt.switch(finite, value, pt.switch(x > 0, at_top, pt.switch(x < 0, at_bottom, np.nan)))


def at_any_level(family: Family, log_f: Tensor, log_s: Tensor, *parameters: Tensor) -> Tensor:
    """The quantile, with the ends of the support at probabilities 0 and 1."""
    value = family.quantile(log_f, log_s, *parameters)
    return _within_support(family, value, pt.eq(log_f, -np.inf), pt.eq(log_s, -np.inf), parameters)


def _within_support(family: Family, value: Tensor, is_first: Tensor, is_last: Tensor, parameters: Tensor) -> Tensor:
    if family.threshold is not None:
        # Rounding can take a value just below the threshold.
        value = pt.maximum(value, family.support_start(parameters))
    if family.positive or family.threshold is not None:
        value = pt.switch(is_first, family.support_start(parameters), value)
        value = pt.switch(is_last, np.inf, value)
    return value


def _at_hazard(family: Family, log_s: Tensor, *parameters: Tensor) -> Tensor:
    """`at_any_level` from log S alone. Many quantiles then never compute log F."""
    value = family.quantile(pt.log1mexp(log_s), log_s, *parameters)
    return _within_support(family, value, pt.eq(log_s, 0), pt.eq(log_s, -np.inf), parameters)


@lru_cache(maxsize=512)
def formula_on_arrays(family: Family, formula: str) -> Callable[..., Array]:
    """A formula as a function of (x, *links); `quantile` takes (log F, log S), and `log_row` (lower, upper)."""
    count = len(family.parameters)
    if formula == "log_row":
        return array_function(
            lambda low, high, *links: family.formulas(*family.symbolic_values(links)).log_row(low, high), count + 2
        )
    if formula == "quantile":
        return array_function(
            lambda f, s, *links: at_any_level(family, f, s, *family.symbolic_values(links)), count + 2
        )
    if formula == "inverse_hazard":
        return array_function(
            lambda hazard, *links: _at_hazard(family, -hazard, *family.symbolic_values(links)), count + 1
        )
    return array_function(lambda x, *links: at_any_value(family, formula, x, *family.symbolic_values(links)), count + 1)
