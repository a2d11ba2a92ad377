"""The candidates of someone who names none. They were chosen by their coverage: see docs/calibration.md."""

import numpy as np

from ssr_pymc.censoring.rows import Rows
from ssr_pymc.common.validation import Array
from ssr_pymc.families.base import Family
from ssr_pymc.model.outline import sketch
from ssr_pymc.model.slopes import rough_slopes

_COMMON = ("weibull", "lognormal", "normal", "loglogistic", "gumbel")
#: The bound of an average is less cautious than that of its heaviest tail. So each role has one family beyond the
#: common ones at the end that decides R: the strength's lower tail, and the stress's upper.
_HEAVIER = {"stress": "frechet", "strength": "exponential_power"}
#: It stands in for the Weibull where some values aren't positive.
_SIGNED = "gumbel_min"
#: Below this shape on a Weibull plot, a normal distribution has more than about 0.1% of its units below zero.
_WIDE_SHAPE = 3.5
_TOO_WIDE = (
    "These strengths are widely spread, so a family that allows negative values would put some below zero. To use "
    "one all the same, name it in `families`."
)


def usual_names(role: str) -> list[str]:
    """A role's default candidates. Some are only for some samples: see `passed_over`."""
    return [*_COMMON, _HEAVIER[role.rstrip("0123456789")], _SIGNED]


def are_positive(rows: Rows, or_zero: bool = False) -> Array:
    """Which samples a family of positive values can have given."""
    least = np.hstack([rows.x, rows.lower]).min(axis=1, initial=np.inf)
    return (least >= 0) & ((rows.first_event > 0) | (or_zero & (rows.first_event == 0)))


def passed_over(family: Family, role: str, rows: Rows) -> tuple[Array, str]:
    """The samples for which a role's default candidate isn't used, and the reason, if a user need hear of it."""
    positive = are_positive(rows)
    if family.name == _SIGNED:
        return positive, ""
    wide = np.zeros(len(rows), dtype=bool)
    if role == "strength" and not family.positive and positive.any():
        own = rows.take(np.flatnonzero(positive))
        if own.covariates.size:
            own = own.residuals(np.einsum("brk,bk->br", own.covariates, rough_slopes(own, True, {}).slopes), True)
        wide[positive] = sketch(own, on_logs=True).spread > 1 / _WIDE_SHAPE
    return wide, _TOO_WIDE
