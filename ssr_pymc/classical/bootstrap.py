"""The parametric bootstrap."""

from collections.abc import Iterator, Mapping, Sequence

import numpy as np

from ssr_pymc.censoring.schemes import Scheme
from ssr_pymc.classical.mle import estimate
from ssr_pymc.common.limits import MAX_RESAMPLES, MAX_SIMULATED_VALUES, check_limit
from ssr_pymc.common.validation import Array, whole_number
from ssr_pymc.known import Known
from ssr_pymc.model.design import Design
from ssr_pymc.model.problem import Problem

_VALUES_AT_ONCE, _SAMPLES_AT_ONCE = 250_000, 4096


def simulated_problems(
    design: Design, truth: Sequence[Known], schemes: Mapping[int, Scheme], resamples: int, rng: np.random.Generator
) -> Iterator[Problem]:
    """`resamples` data sets from each role's `truth` under its scheme, in batches of bounded memory."""
    resamples, width = whole_number("resamples", resamples), sum(scheme.width for scheme in schemes.values())
    check_limit("resamples", resamples, MAX_RESAMPLES, "A few thousand are enough for an interval.")
    remedy = "Use fewer resamples; with so much data the logit interval is accurate."
    check_limit("simulated values (resamples × units)", resamples * width, MAX_SIMULATED_VALUES, remedy)
    batch = min(max(_VALUES_AT_ONCE // width, 1), _SAMPLES_AT_ONCE)
    for done in range(0, resamples, batch):
        count = min(batch, resamples - done)
        rows = [
            side.simulate(schemes[role], count, rng) if role in schemes else None for role, side in enumerate(truth)
        ]
        yield Problem(design, rows)


def resample_log_odds(
    design: Design,
    truth: Sequence[Known],
    schemes: Mapping[int, Scheme],
    resamples: int,
    rng: np.random.Generator,
    penalized: bool = False,
) -> Array:
    """The MLE of R's log odds in each resample; NaN where it has none."""
    problems = simulated_problems(design, truth, schemes, resamples, rng)
    return np.concatenate([estimate(problem, penalized).log_odds for problem in problems])
