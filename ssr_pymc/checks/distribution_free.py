"""R without a family: Mann and Whitney's estimate, and its extension to censored samples."""

from dataclasses import dataclass

import numpy as np
from scipy.special import expit, ndtri

from ssr_pymc.censoring.sample import Sample
from ssr_pymc.checks.empirical import EmpiricalSurvival, empirical_survival, sums_from
from ssr_pymc.checks.notes import joined
from ssr_pymc.common.display import format_probability
from ssr_pymc.common.validation import Array
from ssr_pymc.contracts import Model
from ssr_pymc.errors import NotApplicableError
from ssr_pymc.families.external import CONSTANT
from ssr_pymc.known import Known

#: If censoring hides the order of a greater share of the pairs than this, no one number stands for R.
_MOST_UNDECIDED = 0.2


@dataclass(frozen=True)
class DistributionFree:
    """The estimate and its limits, each as (R, 1 - R). The limits are NaN where there is no interval."""

    estimate: Array
    lower: Array
    upper: Array
    note: str


def distribution_free(model: Model, prob: float = 0.95) -> DistributionFree:
    """P(stress < strength) between the samples' own distributions; a tie counts half."""
    for role, sample in model.samples.items():
        _check_like_units(role, sample)
    samples = list(model.samples.values())
    ends = np.concatenate([column for sample in samples for column in (sample.lower, sample.upper)])
    sides = [
        empirical_survival(side) if isinstance(side, Sample) else _in_cells(side, ends, model)
        for side in model.sides.values()
    ]
    model.design.require_plain("The distribution-free estimate")
    (least, least_error), (most, most_error) = _extreme(sides, favourable=False), _extreme(sides, favourable=True)
    span = f"between {_shown(least)} and {_shown(most)}"
    if most[0] - least[0] > _MOST_UNDECIDED:
        raise NotApplicableError(
            f"Without a family, the data place R only {span}: censoring hides too much of the order of stress "
            "and strength."
        )
    methods = sorted({side.method for side in sides} - {"known"})
    if any(sample.failures < sample.n or sample.extras for sample in samples):
        notes = [f"By {' and '.join(methods)}."]
    else:
        notes = ["Mann-Whitney." if len(samples) == len(sides) else "The data's values against the known distribution."]
    if not np.allclose(least, most, rtol=1e-9, atol=0):
        notes.append(f"The data place it {span}, and this is the middle.")
    if not (least[1] and most[0]):
        notes.append("The data don't overlap, so they can't say how near to this end R is.")
    if any(side.at_risk is None for side in sides if side.method != "known"):
        lower = upper = np.full(2, np.nan)
        truncated = any(sample.truncated_above is not None for sample in samples)
        notes.append(
            f"It has no interval, because {'of truncation above' if truncated else 'censoring intervals overlap'}."
        )
    else:
        tail = (1 - prob) / 2
        lower = _lower_limit(least, least_error, tail, _trials(model, sides, of_failure=True))
        upper = _lower_limit(most[::-1], most_error, tail, _trials(model, sides, of_failure=False))[::-1]
    return DistributionFree((least + most) / 2, lower, upper, joined(*notes))


def _check_like_units(role: str, sample: Sample) -> None:
    """Refuse a sample that can't stand for the whole of the distribution in service."""
    for extra in sorted(set(sample.extras) - {"truncation"}):
        raise NotApplicableError(f"Without a family, there is no way to allow for the {role} sample's {extra}.")
    floor, ceiling = sample.rows.window
    # A unit that is watched from 0 hasn't entered late, if no value lies below that.
    if floor.min() > 0 or 0 > floor.min() > -np.inf or ceiling.max() < np.inf:
        raise NotApplicableError(
            f"Every {role} unit is truncated, so without a family nothing is known of the values beyond the limits."
        )


def _shown(pair: Array) -> str:
    return format_probability(*pair) if pair.all() else f"{pair[0]:g}"


def _in_cells(known: Known, ends: Array, model: Model) -> EmpiricalSurvival:
    """A known distribution as masses between the data's values, which is all that ranks can see of it."""
    if known.family == CONSTANT:
        lower = upper = np.atleast_1d(known.links[0])
        mass = np.ones(1)
    else:
        # Two known distributions are compared cell by cell, so their own quantiles must cut the cells fine.
        others = [side for side in model.sides.values() if isinstance(side, Known)]
        levels = expit(np.linspace(-25, 25, 20_001 if len(others) > 1 else 1))
        edges = np.unique(np.concatenate([[-np.inf, np.inf], ends, *(side.quantile(levels) for side in others)]))
        lower, upper = edges[:-1], edges[1:]
        mass = np.exp(known.log_row(lower, upper))
    return EmpiricalSurvival(lower, upper, mass, sums_from(mass)[1:], "known")


def _split(side: EmpiricalSurvival, weights: Array, at: EmpiricalSurvival, hidden_above: bool) -> Array:
    """The sums of `side`'s weights that lie (below, above) each interval of `at`."""
    if hidden_above:
        first_above = np.searchsorted(side.upper, at.lower, side="right")
    else:
        first_above = np.searchsorted(side.lower, at.upper, side="left")
    place = np.minimum(np.searchsorted(side.lower, at.lower), len(weights) - 1)
    tied = (at.lower == at.upper) & (side.lower[place] == at.lower) & (side.upper[place] == at.lower)
    # The searches put a tie wholly on the side that a hidden order doesn't go to.
    moved = np.where(tied, weights[place] / 2, 0) * (1 if hidden_above else -1)
    return np.array([np.r_[0.0, np.cumsum(weights)][first_above] - moved, sums_from(weights)[first_above] + moved])


def _extreme(sides: list[EmpiricalSurvival], favourable: bool) -> tuple[Array, float]:
    """(R, 1 - R) when every hidden order goes for the strength, or against it; and the standard error of either."""
    *stresses, strength = sides
    below, above = np.swapaxes([_split(one, one.mass, strength, not favourable) for one in stresses], 0, 1)
    # 1 - Π below, as a sum that keeps its digits.
    fails = np.sum(above * np.cumprod(np.vstack([np.ones_like(below[0]), below[:-1]]), axis=0), axis=0)
    variance = _variance(strength, fails)
    for place, stress in enumerate(stresses):
        weights = strength.mass * np.delete(below, place, axis=0).prod(axis=0)
        variance += _variance(stress, _split(strength, weights, stress, favourable)[0])
    pair = np.array([strength.mass @ below.prod(axis=0), strength.mass @ fails])
    return pair / pair.sum(), float(np.sqrt(variance))


def _variance(side: EmpiricalSurvival, scores: Array) -> float:
    """Greenwood's variance of Σ mass × scores. For complete samples it is DeLong's, with n for n - 1."""
    if side.at_risk is None:
        return 0.0
    mass, after, later = side.mass[:-1], side.survival[:-1], sums_from(side.mass * scores)[1:-1]
    return float(np.sum((scores[:-1] - later / after) ** 2 * mass * after / side.at_risk[:-1]))


def _trials(model: Model, sides: list[EmpiricalSurvival], of_failure: bool) -> float:
    """The number of separate pairs that could have shown a failure, or a survival."""
    counts = []
    for (role, given), side in zip(model.sides.items(), sides, strict=True):
        if isinstance(given, Sample) and side.at_risk is not None:
            lower_tail = (role == "strength") == of_failure
            counts.append(side.at_risk[0] if lower_tail else given.rows.events[0])
    return float(min(counts))


def _lower_limit(pair: Array, error: float, tail: float, trials: float) -> Array:
    """The lower limit of pair[0] on the logit scale, with its complement."""
    if not pair[0] or not trials:
        return np.array([0.0, 1.0])
    # The normal limit knows nothing of tails that weren't seen, so it may claim no more than trials that all succeed.
    log_best = np.log(tail) / trials
    log_odds = log_best - np.log(-np.expm1(log_best))
    if pair[1]:
        log_odds = min(log_odds, np.log(pair[0]) - np.log(pair[1]) + ndtri(tail) * error / pair.prod())
    return expit(np.array([log_odds, -log_odds]))
