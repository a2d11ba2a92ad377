"""The scores of a long sample's rows, from those of a few hundred.

Rows that differ in their value alone have scores that are smooth in it. Each gap between scored rows is halved
until further scores no longer change what is interpolated in it, which also finds any corner.
"""

from collections.abc import Callable, Iterator

import numpy as np
from scipy.interpolate import CubicSpline
from scipy.special import expit

from ssr_pymc.censoring.sample import Sample
from ssr_pymc.common.validation import Array

#: From some rows' places: their log densities when left out and when left in, and their Pareto k.
Scorer = Callable[[Array], Array]

_FEWEST_ROWS = 1000
#: The first rows to be scored are this far apart in the log odds of rank, which takes in all the outermost.
_FIRST_STEP = 0.5
#: A k is itself an estimate, with an error of about 0.1.
_DENSITY_TOLERANCE, _K_TOLERANCE = 1e-6, 0.03
#: Next to a row whose k is within this of a doubt, every row is scored.
_K_MARGIN = 0.15


def long_runs(sample: Sample, positive: bool) -> Iterator[tuple[Array, Array]]:
    """Each large set of rows that differ in their value alone: the rows, and their values' rising positions."""
    if len(sample.count) < _FEWEST_ROWS:
        return
    others = [column for name, column in sample.distinct.identifying().items() if name not in ("lower", "upper")]
    labels = np.zeros(len(sample.count), dtype=np.int64)
    for column in others:
        labels = np.unique(labels * len(labels) + np.unique(column, return_inverse=True)[1], return_inverse=True)[1]
    lower, upper = sample.lower, sample.upper
    for values, of_kind in ((lower, lower == upper), (lower, np.isposinf(upper)), (upper, np.isneginf(lower))):
        with np.errstate(all="ignore"):
            positions = np.log(values) if positive else values
        of_kind &= np.isfinite(positions)
        for label in np.flatnonzero(np.bincount(labels[of_kind]) >= _FEWEST_ROWS):
            rows = np.flatnonzero(of_kind & (labels == label))
            # Of values so close that their logs are equal, only the first is in the run.
            rising, first = np.unique(positions[rows], return_index=True)
            yield rows[first], rising


def interpolated_scores(score: Scorer, rows: Array, positions: Array, good_k: float) -> Array:
    """The scores of one of the `long_runs`; NaN for rows that must be scored one by one."""
    scores, reach = np.full((3, len(rows)), np.nan), np.log(len(rows)) + 2
    shares = expit(np.arange(-reach, reach + _FIRST_STEP, _FIRST_STEP))
    known, added = np.zeros(0, dtype=int), np.unique(np.round((len(rows) - 1) * shares).astype(int))

    def interpolated(at: Array, knots: Array) -> Array:
        densities = CubicSpline(positions[knots], scores[:2, knots], axis=1)(at)
        return np.vstack([densities, np.interp(at, positions[knots], scores[2, knots])])

    while len(added):
        scores[:, added] = score(rows[added])
        if not np.isfinite(scores[:, added]).all():
            return scores
        before, known = known, np.union1d(known, added)
        gaps = np.flatnonzero(np.diff(known) > 1)
        low, high = known[gaps], known[gaps + 1]
        added = (low + high) // 2
        if len(before):
            halfway = (positions[low] + positions[high]) / 2
            change = np.abs(interpolated(halfway, known) - interpolated(halfway, before))
            is_near_doubt = np.maximum(scores[2, low], scores[2, high]) > good_k - _K_MARGIN
            added = added[(change[:2].max(axis=0) > _DENSITY_TOLERANCE) | (change[2] > _K_TOLERANCE) | is_near_doubt]
    rest = np.flatnonzero(np.isnan(scores[0]))
    scores[:, rest] = interpolated(positions[rest], known)
    return scores
