"""Known distributions that aren't families of ours: one number, and SciPy's."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
import pytensor.tensor as pt

from ssr_pymc.families.base import Family, Guide, Parameter
from ssr_pymc.symbolic.array_op import ArrayOp

CONSTANT = Family(
    "constant",
    "always this value",
    (Parameter("value", "location", lambda data, _: Guide(data.centre, data.spread, data.spread), -math.inf),),
    log_pdf=lambda x, value: pt.switch(pt.eq(x, value), np.inf, -np.inf),
    log_cdf=lambda x, value: pt.switch(x >= value, 0.0, -np.inf),
    log_survival=lambda x, value: pt.switch(x >= value, -np.inf, 0.0),
    quantile=lambda log_f, log_s, value: value,
    positive=False,
    smooth=False,
    token="constant",
)


@dataclass(frozen=True, repr=False, eq=False)
class SciPyFamily(Family):
    """A frozen SciPy distribution, as a family with no parameters."""

    frozen: Any = None


def scipy_family(name: str, frozen: Any) -> SciPyFamily:
    """Wrap the frozen continuous distribution that was given as the argument `name`."""
    from scipy import stats

    if not isinstance(getattr(frozen, "dist", None), stats.rv_continuous):
        raise ValueError(
            f"`{name}` must be a frozen continuous SciPy distribution, such as `scipy.stats.norm(300, 20)`, "
            f"but is a {type(frozen).__name__}."
        )
    arguments = ", ".join([*map(str, frozen.args), *(f"{key}={value}" for key, value in frozen.kwds.items())])
    text = f"scipy.stats.{frozen.dist.name}({arguments})"
    median = frozen.median()
    if np.ndim(median) or not np.isfinite(median):
        raise ValueError(f"`{name}` is {text}. Give one valid number for each of its arguments.")

    def log_tail(own: Callable[..., Any], other: Callable[..., Any]) -> ArrayOp:
        def function(x: Any) -> Any:
            # SciPy's log of a probability near 1 often rounds to 0, and we need its distance from 0.
            with np.errstate(all="ignore"):
                complement = other(x)
                return np.where(complement < 0.5, np.log1p(-complement), own(x))

        return ArrayOp(text, function)

    def quantile(log_f: Any, log_s: Any) -> Any:
        log_f, log_s = np.broadcast_arrays(log_f, log_s)
        lower, values = log_f < log_s, np.empty(log_f.shape)
        values[lower], values[~lower] = frozen.ppf(np.exp(log_f[lower])), frozen.isf(np.exp(log_s[~lower]))
        return values

    return SciPyFamily(
        frozen.dist.name or "scipy",
        text,
        (),
        ArrayOp(text, frozen.logpdf),
        log_tail(frozen.logcdf, frozen.sf),
        log_tail(frozen.logsf, frozen.cdf),
        ArrayOp(text, quantile),
        positive=False,
        smooth=False,
        frozen=frozen,
    )
