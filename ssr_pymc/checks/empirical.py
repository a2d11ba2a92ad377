"""A sample's distribution without a family: the estimates of Kaplan and Meier, and of Turnbull."""

from dataclasses import dataclass
from typing import TypeAlias

import numpy as np

from ssr_pymc.censoring.sample import Sample
from ssr_pymc.common.validation import Array
from ssr_pymc.errors import NotApplicableError, warn

_TOLERANCE, _ROUNDS = 1e-9, 5000
_UNLINKED = (
    "With this truncation the data alone fix no distribution: at some value, no unit that could have been seen on "
    "either side of it is left under observation."
)
#: For each row, a first and a last place among the intervals; or a first place, and the one after the last.
Span: TypeAlias = tuple[Array, Array]


@dataclass(frozen=True)
class EmpiricalSurvival:
    """Probability `mass` on disjoint intervals, in order. The data don't say where in its interval a mass lies.

    Attributes
    ----------
    lower, upper : ndarray
        Equal at a failure. Survivors beyond the last failure leave a last interval that ends at infinity,
        and left-censored units may give a first one that starts at minus infinity.
    mass, survival : ndarray
        The probability of each interval, and of all later ones.
    method : {"Kaplan-Meier", "Lynden-Bell", "Turnbull"}
    at_risk : ndarray or None
        The units under observation in each interval; None unless the estimate is a product of hazards.
    """

    lower: Array
    upper: Array
    mass: Array
    survival: Array
    method: str
    at_risk: Array | None = None


def empirical_survival(sample: Sample) -> EmpiricalSurvival:
    """The nonparametric MLE: Kaplan-Meier, or Turnbull where there is left or interval censoring.

    With truncation it is the distribution between the least and the greatest limit: Kaplan-Meier with late entry,
    its mirror, which is Lynden-Bell's, or else Turnbull's. A unit isn't at risk at its limit itself.

    Examples
    --------
    >>> steps = empirical_survival(Sample([1, 3], right=[2, 4]))
    >>> steps.method, steps.upper.tolist(), steps.survival.tolist()
    ('Kaplan-Meier', [1.0, 3.0, inf], [0.75, 0.375, 0.0])
    """
    if sample.covariates:
        raise NotApplicableError("Without a family, units can't be carried from one of their covariates to another.")
    method = "Kaplan-Meier" if sample.rows.right_censored_only else "Turnbull"
    lower, upper, (first, last), (entry, limit) = _innermost_intervals(sample)
    size, count, single = len(lower), sample.count.astype(float), first == last
    at_risk = None
    if np.all((single | (last == size - 1)) & (limit == size - 1)):
        fails = single & (np.isfinite(sample.upper) | (sample.lower == lower[first]))
        mass, at_risk = _product_limit(entry, first, fails, count, size)
    elif not sample.rows.is_truncated:
        mass = _maximise(first, last + 1, count / count.sum(), size)
    elif np.all((single | (first == 0)) & (entry == 0)):
        method, mass = "Lynden-Bell", _product_limit(size - 1 - limit, size - 1 - last, single, count, size)[0][::-1]
    else:
        method, mass = "Turnbull", _maximise_truncated((first, last + 1), (entry, limit + 1), count, size)
    kept = mass > 0
    at_risk = None if at_risk is None else at_risk[kept]
    return EmpiricalSurvival(lower[kept], upper[kept], mass[kept], sums_from(mass[kept])[1:], method, at_risk)


def _product_limit(entry: Array, first: Array, fails: Array, count: Array, size: int) -> tuple[Array, Array]:
    """The masses and the units at risk, where each unit `fails` in its `first` interval or outlasts those before it."""
    failed = np.bincount(first[fails], count[fails], size)
    outlasting = np.bincount(first[~fails], count[~fails], size + 1) - np.bincount(entry, count, size + 1)
    at_risk = sums_from(failed + outlasting[1:])[:-1]
    if np.any(at_risk[:-1] <= failed[:-1]) or not at_risk[-1]:
        raise NotApplicableError(_UNLINKED)
    return failed / at_risk * np.r_[1.0, np.cumprod((at_risk - failed) / at_risk)[:-1]], at_risk


def sums_from(values: Array) -> Array:
    """The sum from each place to the end, and a last 0."""
    return np.r_[np.cumsum(values[::-1])[::-1], 0.0]


def _innermost_intervals(sample: Sample) -> tuple[Array, Array, Span, Span]:
    """The ends of the intervals that can hold mass; then those that each row covers, and those it could be seen in."""
    exact, rows = sample.lower == sample.upper, len(sample.count)
    # Censored rows are open, so at one value they close before a failure there, and open after it.
    opening, closing = [(sample.lower, np.where(exact, 1, 3))], [(sample.upper, np.where(exact, 2, 0))]
    # Mass can also hide just below a floor or above a ceiling, so those close and open intervals too (Frydman, 1994).
    if sample.truncated_above is not None:
        opening.append((sample.truncated_above, np.full(rows, 0.5)))
    if sample.truncated_below is not None:
        closing.append((sample.truncated_below, np.full(rows, 2)))
    ends, ties = map(np.concatenate, zip(*opening, *closing, strict=True))
    order = np.lexsort((ties, ends))
    opens = order < len(opening) * rows
    is_start = opens[:-1] & ~opens[1:]
    starts, starts_before = np.flatnonzero(is_start), np.zeros(len(order), dtype=np.intp)
    starts_before[order[1:]] = np.cumsum(is_start)
    (first, *above), (beyond, *entry) = np.split(starts_before.reshape(-1, rows), [len(opening)])
    visible = (
        np.minimum(entry[0], first) if entry else np.zeros_like(first),
        (np.maximum(above[0], beyond) if above else np.full(rows, len(starts))) - 1,
    )
    return ends[order[starts]], ends[order[starts + 1]], (first, beyond - 1), visible


def _maximise_truncated(covered: Span, visible: Span, count: Array, size: int) -> Array:
    """The masses that maximise Σ count × log(covered mass / visible mass), by Efron and Petrosian's steps."""

    def pull(span: Span, mass: Array) -> tuple[Array, Array]:
        cdf = np.r_[0.0, np.cumsum(mass)]
        chance = cdf[span[1]] - cdf[span[0]]
        weights = count / np.maximum(chance, 1e-300)
        return chance, np.cumsum(np.bincount(span[0], weights, size + 1) - np.bincount(span[1], weights, size + 1))[:-1]

    mass, before = np.full(size, 1 / size), np.full(len(count), np.inf)
    for _ in range(_ROUNDS):
        (_, gain), (seen, loss) = pull(covered, mass), pull(visible, mass)
        # Where no maximum exists, some unit's chance of being seen keeps falling, however slowly.
        change, before = np.abs(before / seen - 1).max(), seen
        ratio = np.maximum(gain, 0) / np.maximum(loss, 1e-300)
        if loss.min() < 1e-6 or seen.min() < 1e-9:
            raise NotApplicableError(_UNLINKED)
        if change < _TOLERANCE and ratio.max() < 1 + _TOLERANCE:
            break
        mass = mass * ratio / (mass @ ratio)
    if change * _ROUNDS > 0.02 or ratio.max() > 1 + 1e-3 or not _is_linked(visible, size):
        raise NotApplicableError(_UNLINKED)
    # The steps only ever approach 0, so a tiny mass that is still shrinking is one.
    vanishing = (mass < 1e-6) & (ratio < 1 - 1e-4)
    return np.where((mass > _TOLERANCE) & ~vanishing, mass, 0.0)


def _is_linked(visible: Span, size: int) -> bool:
    """Whether each two neighbouring intervals could both have shown some one unit."""
    crossing = np.bincount(visible[0], minlength=size) - np.bincount(visible[1] - 1, minlength=size)
    return bool(np.all(np.cumsum(crossing)[:-1] > 0))


def _maximise(start: Array, stop: Array, share: Array, size: int) -> Array:
    """The masses that maximise Σ share × log(mass[start:stop].sum()).

    Turnbull's own steps crawl, so they alternate with those of the iterative convex minorant (Wellner and Zhan, 1997).
    """
    from scipy.optimize import isotonic_regression

    def chances(mass: Array) -> Array:
        cdf = np.r_[0.0, np.cumsum(mass)]
        return np.where(stop - start == 1, mass[start], cdf[stop] - cdf[start])

    def at_ends(values: Array, sign: float) -> Array:
        return np.bincount(start, values, size + 1) + sign * np.bincount(stop, values, size + 1)

    mass = np.full(size, 1 / size)
    for _ in range(_ROUNDS):
        slope = np.cumsum(at_ends(share / chances(mass), -1))[:-1]
        # The likelihood is concave, so this bounds its distance from the maximum.
        if slope.max() < 1 + _TOLERANCE:
            break
        mass = mass * slope / (mass @ slope)
        chance = chances(mass)
        curvature = at_ends(share / chance**2, 1)[1:-1]
        newton = np.cumsum(mass)[:-1] - at_ends(share / chance, -1)[1:-1] / curvature
        target = np.diff(np.r_[0.0, np.clip(isotonic_regression(newton, weights=curvature).x, 0, 1), 1.0])
        for step in 0.5 ** np.arange(8):
            trial = (1 - step) * mass + step * target
            ratio = chances(trial) / chance
            if ratio.min() > 0 and share @ np.log(ratio) >= 0:
                mass = trial
                break
    if slope.max() > 1 + 1e-4:
        warn(f"Turnbull's estimate hasn't settled after {_ROUNDS:,} rounds, so take its steps as approximate.")
    return mass
