"""Economy where R is an integral: a mixture's points are ranked by a rough R, and a few stand for their neighbours.

A poor ranking costs precision, and never biases a result.
"""

import math
from dataclasses import replace

import numpy as np
from scipy.special import log_expit, logsumexp

from ssr_pymc.averaging.mixture import Mixture
from ssr_pymc.bayes.precise import REPEATS
from ssr_pymc.bayes.thinning import thinned
from ssr_pymc.common.validation import Array
from ssr_pymc.known import Known

#: The log odds of the levels of a coarse rule, which reaches far into one tail.
_LEVELS = np.array([-16.0, -12, -9, -6.5, -4.5, -3, -1.5, 0, 2])
_LOG_WEIGHTS = log_expit(_LEVELS) + log_expit(-_LEVELS) + np.log(np.gradient(_LEVELS))


def _rough_log_failure(stress: Known, strength: Known) -> Array:
    """About log P(stress > strength), by a rule over the narrower of the two, along which the other is smooth."""
    stress, strength = (side[:, None] if side.shape else side for side in (stress, strength))
    low, high = log_expit(_LEVELS), log_expit(-_LEVELS)
    loads, strengths = stress.quantile_from_logs(high, low), strength.quantile_from_logs(low, high)
    widths = [np.median(np.abs(values[..., -1] - values[..., -5])) for values in np.broadcast_arrays(loads, strengths)]
    logs = strength.log_cdf(loads) if widths[0] < widths[1] else stress.log_survival(strengths)
    return logsumexp(logs + _LOG_WEIGHTS, axis=-1)


def thin_out(mixture: Mixture, thin: int, rng: np.random.Generator) -> Mixture:
    """One in `thin` of a single data set's points, spread evenly over R within each choice of families."""
    ranks = np.zeros(mixture.shape[1])
    for number, (choice, places) in enumerate(mixture.groups()):
        *stresses, strength = mixture.candidates.design(choice).distributions(mixture.links(choice, places))
        with np.errstate(all="ignore"):
            rough = np.max([_rough_log_failure(stress, strength) + ranks[places] for stress in stresses], axis=0)
        ranks[places[np.argsort(rough)]] = number + np.arange(len(places)) / len(places)
    density = math.prod(side.density[0] for side in mixture.sides.values())
    kept, totals = thinned(ranks.reshape(REPEATS, -1), np.reshape(density, (REPEATS, -1)), thin, rng)
    kept = (kept + np.arange(0, len(ranks), len(ranks) // REPEATS)[:, None]).ravel()
    sides = {role: side.take(kept) for role, side in mixture.sides.items()}
    # The last side outlasts any other question, so it carries the weight of the points that each stands for.
    last, factor = max(sides), totals.ravel() / np.maximum(np.ravel(density)[kept], 1e-300) / thin
    sides[last] = replace(sides[last], density=sides[last].density * factor)
    return Mixture(mixture.candidates, sides)
