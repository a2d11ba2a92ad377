"""Barndorff-Nielsen's r* = r + ln(u / r) / r, with Skovgaard's u. Its covariances come from simulated tests.

They need no refit. In an exponential family, such as two exponential samples, their Monte Carlo errors cancel exactly.
"""

import numpy as np

from ssr_pymc.classical.evidence import Evidence
from ssr_pymc.classical.profile import Profile, profile, profile_limits
from ssr_pymc.common.validation import Array
from ssr_pymc.errors import NotApplicableError
from ssr_pymc.model.problem import Problem

#: ln(u / r) / r is 0 / 0 at the MLE, so it is taken no nearer than this.
_NEAREST = 0.05
#: The secant's step after one this short is right to about its square.
_SETTLED, _MOST_STEPS, _LONGEST_STEP = 0.01, 8, 1.5


def check_regular_family(problem: Problem) -> None:
    """Refuse a model whose support moves with its parameters."""
    if problem.design.thresholds:
        raise NotApplicableError("The r* interval doesn't hold with a free threshold. Use the posterior.")


def r_star_limits(evidence: Evidence, scores: Array) -> Array:
    """The log odds at which r* equals each normal score, of shape (scores, data sets); NaN for none."""
    estimates = evidence.estimates
    # Every step sees the same simulated tests, so that it solves one smooth equation.
    seeds = evidence.rng.integers(2**63, size=len(estimates.found))
    solved = np.full((len(scores), len(seeds)), np.nan)
    near = np.zeros((*solved.shape, estimates.view.problem.size))
    rows, items = np.nonzero(np.broadcast_to(estimates.log_odds_error > 0, solved.shape))
    roots, last_roots, last_misses = scores[rows], np.nan * rows, np.nan * rows
    with np.errstate(all="ignore"):
        for step in range(_MOST_STEPS):
            if not len(items):
                break
            tried = np.where(np.abs(roots) < _NEAREST, np.copysign(_NEAREST, roots), roots)
            # A point turns round with its root.
            found = profile(estimates, items, tried, np.sign(tried)[:, None] * near[rows, items] if step else None)
            near[rows, items] = np.sign(tried)[:, None] * found.point
            misses = roots + _corrections(evidence, seeds, found, tried) - scores[rows]
            slopes = (misses - last_misses) / (roots - last_roots)
            steps = np.clip(-misses / np.where(slopes > 0.1, slopes, 1), -_LONGEST_STEP, _LONGEST_STEP)
            settled = np.abs(steps) < _SETTLED
            solved[rows[settled], items[settled]] = (roots + steps)[settled]
            going = np.abs(steps) >= _SETTLED
            rows, items, last_roots, last_misses, roots = (
                part[going] for part in (rows, items, roots, misses, roots + steps)
            )
    return profile_limits(estimates, solved, np.sign(solved)[..., None] * near)


def _corrections(evidence: Evidence, seeds: Array, found: Profile, roots: Array) -> Array:
    """ln(u / r) / r where r is each of `roots`, both with the sign of the limit less the estimate."""
    estimates, frame, items = evidence.estimates, found.frame, found.frame.items
    searches, size = np.arange(len(items)), found.point.shape[1]
    top, _, peak_bend = frame(0 * found.point, searches)
    value, slope, bend = frame(found.point, searches)
    _, normal, turn = frame.differences(estimates.view.log_odds(frame.around(found.point, searches), items))
    multiplier = np.sum(slope * normal, axis=1) / np.sum(normal**2, axis=1)
    # This determinant is that of the information along the surface on which R is constant.
    bordered = np.zeros((len(items), size + 1, size + 1))
    bordered[:, :-1, :-1] = multiplier[:, None, None] * turn - bend
    bordered[:, -1, :-1] = bordered[:, :-1, -1] = normal
    ratio = np.sqrt(np.linalg.det(-peak_bend) / -np.linalg.det(bordered))

    placed, u = frame.placed(found.point, searches), np.full(len(items), np.nan)
    for item in np.unique(items[np.isfinite(ratio + found.log_odds)]).tolist():
        own = np.flatnonzero(items == item)
        values, scores = _simulated(evidence, item, int(seeds[item]), np.vstack([frame.centre[own[0]], placed[own]]))
        for place, search in enumerate(own, 1):
            at_fit, at_limit = (scores[:, column] @ frame.axes[search] for column in (0, place))
            covariance = np.cov(np.column_stack([at_fit, at_limit, values[:, place] - values[:, 0]]), rowvar=False)
            information, cross, gain = np.split(covariance[:size], [size, 2 * size], axis=1)
            # The bordered determinant is -normal @ adjugate(cross) @ gain, which needs no inverse.
            volume = -np.linalg.det(np.block([[cross, gain], [normal[search], 0]]))
            u[search] = volume * ratio[search] / np.linalg.det(information)
    exact_roots = np.sign(roots) * np.sqrt(2 * (top - value))
    # Where the profile has reached R = 0 or 1, there is nothing to correct.
    return np.where(np.isinf(found.log_odds), 0, np.log(u / exact_roots) / exact_roots)


def _simulated(evidence: Evidence, item: int, seed: int, points: Array) -> tuple[Array, Array]:
    """The log-likelihood and its gradient in each test that is simulated from one fit, at each of `points`."""
    values, scores = [], []
    for problem in evidence.simulated(item, np.random.default_rng(seed)):
        objective = evidence.estimates.view.on(problem, [item]).objective(1)
        value, score = objective(np.tile(points, (problem.count, 1)), np.repeat(np.arange(problem.count), len(points)))
        values.append(value.reshape(problem.count, -1))
        scores.append(score.reshape(problem.count, *points.shape))
    return np.concatenate(values), np.concatenate(scores)
