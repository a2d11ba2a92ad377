"""The parametric bootstrap."""

from collections.abc import Iterator, Mapping, Sequence

import numpy as np

from ssr_pymc.censoring.schemes import Scheme
from ssr_pymc.common.limits import MAX_RESAMPLES, MAX_SIMULATED_VALUES, check_limit
from ssr_pymc.common.validation import whole_number
from ssr_pymc.model.design import Design
from ssr_pymc.model.population import Population
from ssr_pymc.model.problem import Problem

_VALUES_AT_ONCE, _SAMPLES_AT_ONCE = 250_000, 4096


def checked_resamples(resamples: int, least: int = 1) -> int:
    """A user's number of resamples."""
    resamples = whole_number("resamples", resamples, least)
    check_limit("resamples", resamples, MAX_RESAMPLES, "A few thousand are enough for an interval.")
    return resamples


def check_simulation(resamples: int, width: int) -> None:
    """Refuse to simulate so many data sets of so many values, if that would take too long."""
    remedy = "Use fewer resamples; with so much data the logit interval is accurate."
    check_limit("simulated values (resamples × units)", resamples * width, MAX_SIMULATED_VALUES, remedy)


def simulated_problems(
    design: Design, truth: Sequence[Population], schemes: Mapping[int, Scheme], resamples: int, rng: np.random.Generator
) -> Iterator[Problem]:
    """`resamples` data sets from the `truth`, which `Design.populations` gives, in batches of bounded memory."""
    resamples, width = checked_resamples(resamples), sum(scheme.width for scheme in schemes.values())
    check_simulation(resamples, width)
    batch = min(max(_VALUES_AT_ONCE // width, 1), _SAMPLES_AT_ONCE)
    for done in range(0, resamples, batch):
        count = min(batch, resamples - done)
        rows = [
            side.simulate(schemes[role], count, rng) if role in schemes else None for role, side in enumerate(truth)
        ]
        yield Problem(design, rows)
