"""A sample's distribution without a family: the estimates of Kaplan and Meier, and of Turnbull."""

from dataclasses import dataclass

import numpy as np
from scipy.optimize import isotonic_regression

from ssr_pymc.censoring.sample import Sample
from ssr_pymc.common.validation import Array
from ssr_pymc.errors import NotApplicableError, warn

_TOLERANCE, _ROUNDS = 1e-9, 5000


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
    method : {"Kaplan-Meier", "Turnbull"}
    at_risk : ndarray or None
        The units under observation in each interval; None where intervals overlap, so that it can't be counted.
    """

    lower: Array
    upper: Array
    mass: Array
    survival: Array
    method: str
    at_risk: Array | None = None


def empirical_survival(sample: Sample) -> EmpiricalSurvival:
    """The nonparametric MLE: Kaplan-Meier, or Turnbull where there is left or interval censoring.

    Examples
    --------
    >>> steps = empirical_survival(Sample([1, 3], right=[2, 4]))
    >>> steps.method, steps.upper.tolist(), steps.survival.tolist()
    ('Kaplan-Meier', [1.0, 3.0, inf], [0.75, 0.375, 0.0])
    """
    if sample.extras:
        raise NotApplicableError(f"The estimate without a family doesn't allow for {' or '.join(sample.extras)}.")
    method = "Kaplan-Meier" if sample.rows.right_censored_only else "Turnbull"
    lower, upper, first, last = _innermost_intervals(sample)
    size, count, single = len(lower), sample.count.astype(float), first == last
    at_risk = None
    if np.all(single | (last == size - 1)):
        # Each unit fails in one interval or outlasts some, so the maximum is a product of hazards.
        fails = single & (np.isfinite(sample.upper) | (sample.lower == lower[first]))
        failed = np.bincount(first[fails], count[fails], size)
        at_risk = sums_from(failed + np.bincount(first[~fails], count[~fails], size + 1)[1:])[:-1]
        mass = failed / at_risk * np.r_[1.0, np.cumprod((at_risk - failed) / at_risk)[:-1]]
    else:
        mass = _maximise(first, last + 1, count / count.sum(), size)
        lower, upper, mass = lower[mass > 0], upper[mass > 0], mass[mass > 0]
    return EmpiricalSurvival(lower, upper, mass, sums_from(mass)[1:], method, at_risk)


def sums_from(values: Array) -> Array:
    """The sum from each place to the end, and a last 0."""
    return np.r_[np.cumsum(values[::-1])[::-1], 0.0]


def _innermost_intervals(sample: Sample) -> tuple[Array, Array, Array, Array]:
    """The ends of the intervals that can hold mass, and the first and last of them that each row covers."""
    exact, rows = sample.lower == sample.upper, len(sample.count)
    ends = np.r_[sample.lower, sample.upper]
    # Censored rows are open, so at one value they close before a failure there, and open after it.
    order = np.lexsort((np.r_[np.where(exact, 1, 3), np.where(exact, 2, 0)], ends))
    opens = order < rows
    starts = np.flatnonzero(opens[:-1] & ~opens[1:])
    place = np.argsort(order)
    first, last = np.searchsorted(starts, place[:rows]), np.searchsorted(starts, place[rows:]) - 1
    return ends[order[starts]], ends[order[starts + 1]], first, last


def _maximise(start: Array, stop: Array, share: Array, size: int) -> Array:
    """The masses that maximise Σ share × log(mass[start:stop].sum()).

    Turnbull's own steps crawl, so they alternate with those of the iterative convex minorant (Wellner and Zhan, 1997).
    """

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
