"""A role's units at every condition: what a test of them would show, and what is left of one when they are fitted."""

from dataclasses import dataclass, field

import numpy as np

from ssr_pymc.censoring.rows import Rows
from ssr_pymc.censoring.runs import Runs, UnlikeUnits
from ssr_pymc.censoring.schemes import Scheme
from ssr_pymc.common.validation import Array
from ssr_pymc.errors import NotApplicableError
from ssr_pymc.families.moved import move_values
from ssr_pymc.known import Known


@dataclass(frozen=True)
class Population:
    """The distribution where every column of covariates is 0, and the slopes that move it.

    The `baseline`'s parameters may be vectors, and the `slopes` a matrix, with an entry for each sample of a batch.
    """

    baseline: Known
    slopes: Array = field(default_factory=lambda: np.empty(0))
    #: The standard deviation of the effects of batches, if the units come in any.
    batch_spread: Array | float | None = None

    def shifts(self, covariates: Array) -> Array:
        """The shift of each row, of shape (samples, rows), given its columns, of shape (samples, rows, slopes)."""
        return np.einsum("...rk,...k->...r", covariates, self.slopes)

    def at_points(self, count: int) -> tuple[Known, Array, Array]:
        """The baseline, the slopes and the spread between batches, each with an entry for every one of `count`."""
        *links, spread = (np.broadcast_to(np.asarray(one), count) for one in (*self.baseline.links, self.batch_spread))
        slopes = np.broadcast_to(self.slopes, (count, self.slopes.shape[-1]))
        return Known.from_links(self.baseline.family, links), slopes, spread

    def residuals(self, rows: Rows) -> Rows:
        """The rows as if every unit had been tested at the baseline."""
        return rows.residuals(self.shifts(rows.covariates), self.baseline.family.positive) if self.slopes.size else rows

    def simulate(self, scheme: Scheme, count: int, rng: np.random.Generator) -> Rows:
        """A batch of `count` samples under any scheme."""
        if isinstance(scheme, UnlikeUnits):
            return self.simulate_runs(scheme.runs, count, rng).in_order()
        return self.baseline.simulate(scheme, count, rng)

    def simulate_runs(self, runs: Runs, count: int, rng: np.random.Generator) -> Rows:
        """A batch of `count` samples whose rows are in the order of the runs, and so aren't sorted."""
        # The axes are the samples, the runs, and the units of a run.
        known = self.baseline[:, None, None] if self.baseline.shape else self.baseline
        shifts = self._run_shifts(runs, count, rng)[..., None]
        floor = np.full(runs.size, -np.inf) if runs.floor is None else runs.floor
        ceiling = np.full(runs.size, np.inf) if runs.ceiling is None else runs.ceiling
        ends = [move_values(known.family, end[:, None], -shifts) for end in (floor, ceiling)]

        def inverse_hazard(hazard: Array) -> Array:
            own = hazard.reshape(count, runs.size, -1)
            values = move_values(known.family, _inverse_hazard_between(known, own, *ends), shifts)
            # Rounding mustn't take a value past its truncation.
            return np.clip(values, floor[:, None], ceiling[:, None]).reshape(hazard.shape)

        return runs.joined(runs.each.simulate(inverse_hazard, count * runs.size, rng))

    def _run_shifts(self, runs: Runs, count: int, rng: np.random.Generator) -> Array:
        """All that moves a run's units, of a shape that broadcasts to (samples, runs)."""
        shifts = np.zeros((1, 1)) if runs.covariates is None else self.shifts(runs.covariates[None])
        if runs.batch is None:
            return shifts
        if self.batch_spread is None:
            raise NotApplicableError("A test in batches can't be simulated without the spread between them.")
        effects = np.reshape(self.batch_spread, (-1, 1)) * rng.standard_normal((count, int(runs.batch.max()) + 1))
        return shifts + effects[:, runs.batch.astype(int)]


def log_tails(known: Known, x: Array) -> tuple[Array, Array]:
    """log F and log S at values that may be infinite."""
    log_cdf, log_survival = np.where(x > 0, 0.0, -np.inf), np.where(x > 0, -np.inf, 0.0)
    finite = np.isfinite(x)
    if not finite.any():
        return log_cdf, log_survival
    x = np.where(finite, x, x[finite][0])
    return np.where(finite, known.log_cdf(x), log_cdf), np.where(finite, known.log_survival(x), log_survival)


def _inverse_hazard_between(known: Known, hazard: Array, floor: Array, ceiling: Array) -> Array:
    """`Known.inverse_hazard`, given that the value lies between two others."""
    if np.isinf(floor).all() and np.isinf(ceiling).all():
        return known.inverse_hazard(hazard)
    with np.errstate(divide="ignore", invalid="ignore"):
        below, above = np.log(-np.expm1(-hazard)), -hazard
        # F and S are each a weighted mean of their values at the two ends, so nothing cancels in either tail.
        pairs = zip(log_tails(known, floor), log_tails(known, ceiling), strict=True)
        log_cdf, log_survival = (np.logaddexp(above + low, below + high) for low, high in pairs)
        # The greater of the two has lost its digits, so it comes from the other.
        from_other = [np.log1p(-np.exp(np.minimum(one, 0))) for one in (log_survival, log_cdf)]
    is_low = log_cdf < log_survival
    return known.quantile_from_logs(
        np.where(is_low, log_cdf, from_other[0]), np.where(is_low, from_other[1], log_survival)
    )


def hazard_between(known: Known, x: Array, floor: Array, ceiling: Array) -> Array:
    """-log P(X > x), given that X lies between two values. It is standard exponential for a unit that was seen so."""
    (low_cdf, low_survival), (cdf, survival), (high_cdf, high_survival) = (
        log_tails(known, end) for end in (floor, x, ceiling)
    )
    with np.errstate(divide="ignore", invalid="ignore"):
        from_below = np.log(np.expm1(cdf - high_cdf) / np.expm1(low_cdf - high_cdf))
        from_above = np.log(np.expm1(high_survival - survival) / np.expm1(high_survival - low_survival))
        logs = np.where(high_cdf < high_survival, from_below, survival - low_survival + from_above)
    return np.where((x >= ceiling) | np.isneginf(survival), np.inf, -logs)
