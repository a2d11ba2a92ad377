"""R averaged over a normal batch effect, with R and 1 - R each to relative accuracy.

The trapezoid rule is all but exact for a smooth function times a normal density. Its nodes go outward until the
density alone shows that nothing is left, and are then halved wherever the integrand has mass.
"""

from collections.abc import Callable

import numpy as np
from scipy.special import log_expit

from ssr_pymc.common.validation import Array
from ssr_pymc.errors import warn

#: Log odds, from the index of each parameter set and the effect there, in standard deviations.
GivenEffect = Callable[[Array, Array], Array]

#: A halving about squares the error, so two totals that agree this well leave far less than six digits in doubt.
_AGREEMENT, _MOST_HALVINGS = 1e-5, 14
#: The log of the share of the total that a step may hold and be left out; and the effect whose density is 1e-314.
_NEGLIGIBLE, _FURTHEST = np.log(1e-9), 38


def _log_density(effect: Array) -> Array:
    return -(effect**2 + np.log(2 * np.pi)) / 2


def _log_totals(owner: Array, logs: Array, size: int) -> Array:
    totals = np.full(size, -np.inf)
    np.logaddexp.at(totals, owner, logs)
    return totals


def mean_log_odds(given_effect: GivenEffect, size: int, is_monotone: bool) -> Array:
    """The log odds of the mean of R, for each of `size` sets of parameters."""
    middle = given_effect(np.arange(size), np.zeros(size))
    rarer = np.where(middle > 0, -1.0, 1.0)

    def log_chance(index: Array, effect: Array) -> Array:
        return log_expit(rarer[index] * given_effect(index, effect))

    with np.errstate(all="ignore"):
        logs = np.minimum(_log_mean(log_chance, log_expit(rarer * middle), is_monotone), 0)
        return rarer * (logs - np.log(-np.expm1(logs)))


def _log_mean(log_chance: GivenEffect, middle: Array, is_monotone: bool) -> Array:
    size, steps = len(middle), []
    total = middle + _log_density(np.zeros(()))
    for way in (-1, 1):
        owner = np.flatnonzero(~np.isnan(total))
        inner = middle[owner]
        for distance in range(1, _FURTHEST + 1):
            effect = np.full(len(owner), float(way * distance))
            outer = log_chance(owner, effect)
            total[owner] = np.logaddexp(total[owner], outer + _log_density(effect))
            steps.append((owner, effect - way / 2, inner, outer) if way > 0 else (owner, effect + 0.5, outer, inner))
            # A chance is at most 1; and if it is monotone and has begun to fall, at most what it is here.
            most = np.where(is_monotone & (outer < inner), outer, 0.0)
            going = most + _log_density(effect + way / 2) >= total[owner] + _NEGLIGIBLE
            owner, inner = owner[going], outer[going]
            if not len(owner):
                break
    owner, centre, left, right = map(np.concatenate, zip(*steps, strict=True))

    width, unsettled = 1.0, np.isfinite(total)
    for _ in range(_MOST_HALVINGS):
        most = np.maximum(left, right) + _log_density(np.abs(centre) - width / 2)
        kept = unsettled[owner] & (most >= total[owner] + _NEGLIGIBLE)
        owner, centre, left, right = owner[kept], centre[kept], left[kept], right[kept]
        if not len(owner):
            return total
        found, width = log_chance(owner, centre), width / 2
        finer = np.logaddexp(total - np.log(2), _log_totals(owner, found + _log_density(centre), size) + np.log(width))
        total, change = np.where(unsettled, finer, total), np.abs(finer - total)
        unsettled &= change > _AGREEMENT
        owner, centre = np.tile(owner, 2), np.r_[centre - width / 2, centre + width / 2]
        left, right = np.r_[left, found], np.r_[found, right]
    if np.any(change[unsettled] > 100 * _AGREEMENT):
        warn(
            "The average of R over batches did not reach three digits for some parameter values, under which the "
            "units of one batch are all but identical."
        )
    return total
