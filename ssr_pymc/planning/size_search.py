"""The least size at which a simulated assurance is reached, and the cheapest pair of sizes."""

import math
from collections.abc import Callable, Mapping
from typing import NamedTuple

import numpy as np
from scipy.special import ndtri

#: The search ends when a size that passes lies this near to one that doesn't. Its Monte Carlo error is larger.
_RESOLUTION = 0.01
#: The ratios of two sizes are tried in steps of this factor.
_RATIO_STEP, _MOST_RATIO_STEPS = 3.0, 8


def _score(chance: float) -> float:
    """An assurance on the scale on which it rises about linearly with the root of the size."""
    return float(ndtri(np.clip(chance, 1e-3, 1 - 1e-3)))


def crossing(tried: Mapping[int, float], below: int, above: int, wanted: float) -> float:
    """The size between two that were tried at which the assurance would be `wanted`."""
    low, high = _score(tried[below]), _score(tried[above])
    share = (_score(wanted) - low) / (high - low) if high > low else 0.5
    return (math.sqrt(below) + share * (math.sqrt(above) - math.sqrt(below))) ** 2


class Found(NamedTuple):
    """The least size that is enough, and where the assurance crosses the wanted one, between whole sizes."""

    size: int
    crossing: float


def least_size(
    assurance: Callable[[int], float], wanted: float, sizes: range, start: int, resolution: float = _RESOLUTION
) -> Found | None:
    """A size that reaches `wanted` while the next below it doesn't; None if the largest of `sizes` doesn't."""
    tried: dict[int, float] = {}
    below, above, size = sizes.start - 1, sizes.stop, int(np.clip(start, sizes.start, sizes.stop - 1))
    while True:
        tried[size] = assurance(size)
        below, above = (below, size) if tried[size] >= wanted else (size, above)
        if below == sizes.stop - 1:
            return None
        bracketed = below in tried and above in tried
        if above - below == 1 or (bracketed and above - below <= resolution * above):
            return Found(above, crossing(tried, below, above, wanted) if bracketed else above)
        if bracketed:
            margin = max((above - below) / 8, resolution * above / 2)
            guess = float(np.clip(crossing(tried, below, above, wanted), below + margin, above - margin))
        else:
            guess = _beyond(size, tried[size], wanted, resolution / 2 * 3 ** (len(tried) - 1))
        size = int(np.clip(math.ceil(guess), below + 1, above - 1))


def _beyond(size: int, chance: float, wanted: float, least_step: float) -> float:
    """The next size to try, as a normal test's power would have it. A flatter curve is met by ever longer steps."""
    at_nothing = min(_score(0.05), _score(wanted) - 1)
    factor = ((_score(wanted) - at_nothing) / max(_score(chance) - at_nothing, 0.1)) ** 2
    if chance < wanted:
        return size * min(max(factor, 1 + least_step), 4)
    return size * max(min(factor, 1 / (1 + least_step)), 1 / 4)


def cheapest_ratio(cost: Callable[[float], float], start: float) -> float | None:
    """The ratio of two sizes at which `cost` is least; None if it is infinite at every ratio that is tried.

    The cost is flat about its least, so a parabola through distant ratios finds that better than near ones would.
    """
    costs: dict[int, float] = {}

    def at(step: int) -> float:
        if step not in costs:
            costs[step] = cost(start * _RATIO_STEP**step)
        return costs[step]

    best = 0
    while abs(best) < _MOST_RATIO_STEPS and (lower := min((best, best - 1, best + 1), key=at)) != best:
        best = lower
    if math.isinf(at(best)):
        return None
    before, here, after = (at(best + step) for step in (-1, 0, 1))
    bend = before - 2 * here + after
    shift = (before - after) / (2 * bend) if 0 < bend < math.inf and here <= min(before, after) else 0.0
    return start * _RATIO_STEP ** (best + shift)
