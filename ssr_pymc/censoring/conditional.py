"""The schemes that the bootstrap gives right-censored data whose own scheme isn't stated."""

from dataclasses import replace
from functools import cached_property

import numpy as np

from ssr_pymc.censoring.rows import Rows
from ssr_pymc.censoring.runs import Runs, UnlikeUnits
from ssr_pymc.censoring.sample import Sample
from ssr_pymc.censoring.schemes import Complete, InverseHazard, Scheme
from ssr_pymc.common.limits import MAX_ROWS, check_limit
from ssr_pymc.common.validation import Array
from ssr_pymc.errors import NotApplicableError

#: With this many units to a condition, on average, each condition is taken to have had a test of its own.
_UNITS_TO_A_TEST = 3


def _censoring_limits(x: Array, failed: Array, entry: Array, count: int, rng: np.random.Generator) -> Array:
    """Where each unit would be censored in `count` repeats of its test.

    A censored unit keeps its value. A failed one draws a later one from the reversed Kaplan-Meier estimate.
    """
    ends, censored = np.unique(x[~failed], return_counts=True)
    # At a tie the failures come first, so they aren't at risk of being censored there.
    entered = np.searchsorted(np.sort(np.minimum(entry, np.nextafter(x, -np.inf))), ends)
    at_risk = entered - np.searchsorted(np.sort(x), ends, side="right") + censored
    # Those who enter after everyone else was censored go on from a hazard that is vast, but finite.
    hazard = np.cumsum(-np.log(np.maximum(1 - censored / at_risk, 1e-300)))
    so_far = np.r_[0.0, hazard][np.searchsorted(ends, x[failed])]
    limits = np.tile(x, (count, 1))
    drawn = np.searchsorted(hazard, so_far - np.log(rng.random((count, len(so_far)))), side="right")
    limits[:, failed] = np.r_[ends, np.inf][drawn]
    return limits


def _censored(values: Array, limits: Array) -> Rows:
    return Rows(np.minimum(values, limits), values <= limits, values > limits)


class ConditionalCensoring(Scheme):
    """Censored units keep their times; failed units draw theirs from the reversed Kaplan-Meier estimate."""

    def __init__(self, sample: Sample) -> None:
        self.n, self._sample = sample.n, sample

    def simulate(self, inverse_hazard: InverseHazard, count: int, rng: np.random.Generator) -> Rows:
        x, failed = np.r_[self._sample.values, self._sample.right], np.arange(self.n) < self._sample.failures
        limits = _censoring_limits(x, failed, np.full(self.n, -np.inf), count, rng)
        return _censored(inverse_hazard(rng.standard_exponential(limits.shape)), limits).in_order()


class _OneUnit(Scheme):
    """A run of one unit, for each unit of a right-censored sample in turn, censored as that unit was or could be."""

    n = 1

    def __init__(self, sample: Sample, runs: Runs) -> None:
        self._x, self._failed = (np.repeat(one, sample.count) for one in (sample.lower, sample.lower == sample.upper))
        self._entry = np.full(sample.n, -np.inf) if runs.floor is None else runs.floor
        self._tests = np.zeros(sample.n, dtype=int)
        if runs.covariates is not None:
            conditions, tests = np.unique(runs.covariates, axis=0, return_inverse=True)
            self._tests = tests.ravel() if len(conditions) * _UNITS_TO_A_TEST <= sample.n else self._tests
        if runs.ceiling is not None:
            # No unit under a ceiling was censored, and none will be.
            self._tests = np.where(np.isfinite(runs.ceiling), -1, self._tests)

    def simulate(self, inverse_hazard: InverseHazard, count: int, rng: np.random.Generator) -> Rows:
        limits = np.full((count // len(self._x), len(self._x)), np.inf)
        for test in np.unique(self._tests[~self._failed]):
            own = self._tests == test
            limits[:, own] = _censoring_limits(self._x[own], self._failed[own], self._entry[own], len(limits), rng)
        return _censored(inverse_hazard(rng.standard_exponential((count, 1))), limits.reshape(count, 1))


def unit_runs(sample: Sample) -> Runs:
    """Each unit, in the order of the sample's rows, as a run of its own that goes on until it fails."""
    check_limit("units in a simulated sample", sample.n, MAX_ROWS, "Use a method that doesn't simulate the test.")
    columns = {name: one for name, one in sample.row_columns().items() if one is not None}
    return Runs(Complete(1), sample.n, **{name: np.repeat(one, sample.count, axis=0) for name, one in columns.items()})


class SameUnits(UnlikeUnits):
    """`ConditionalCensoring` for units that each keep their truncation, batch and covariates."""

    def __init__(self, sample: Sample) -> None:
        self.n, self._sample = sample.n, sample

    @cached_property
    def runs(self) -> Runs:
        runs = unit_runs(self._sample)
        return replace(runs, each=_OneUnit(self._sample, runs))


def _repeats_all_of(scheme: Scheme, sample: Sample) -> bool:
    """Whether a scheme gives all that a sample has. Some truncate their units themselves, as records do."""
    if sample.extras == ["truncation"]:
        return scheme.simulate(lambda hazard: hazard, 1, np.random.default_rng(0)).is_truncated
    return not sample.extras


def resampling_scheme(role: str, sample: Sample) -> Scheme:
    """The scheme under which a sample is simulated again."""
    if sample.scheme is not None and _repeats_all_of(sample.scheme, sample):
        return sample.scheme
    if sample.rows.right_censored_only:
        return SameUnits(sample) if sample.extras else ConditionalCensoring(sample)
    use = "Use" if sample.extras else "If it was doubly Type-II, build it with `Sample.doubly_type_ii`; otherwise use"
    raise NotApplicableError(
        f"Simulating the {role} test needs its censoring scheme, which left- or interval-censored values don't "
        f"reveal. {use} the profile interval or the posterior."
    )
