"""What a confidence interval is computed from: a batch of fits, and data simulated from them."""

from collections.abc import Callable, Iterator, Mapping

import numpy as np

from ssr_pymc.censoring.schemes import Scheme
from ssr_pymc.classical.bootstrap import simulated_problems
from ssr_pymc.classical.mle import Estimates, estimate
from ssr_pymc.common.validation import Array
from ssr_pymc.model.problem import Problem

#: One value for each refit, given the log odds of the fit that it was simulated from.
Statistic = Callable[[Estimates, float], Array]


def refitted_log_odds(refits: Estimates, centre: float) -> Array:
    """The statistic of the percentile bootstrap."""
    return refits.log_odds


class Evidence:
    """Fits, and the means to repeat each one's tests `resamples` times under their `schemes`."""

    def __init__(
        self, estimates: Estimates, schemes: Mapping[int, Scheme], resamples: int, rng: np.random.Generator
    ) -> None:
        self.estimates, self.schemes, self.resamples, self.rng = estimates, schemes, resamples, rng
        #: How many of each data set's resamples gave nothing.
        self.failed = np.zeros(len(estimates.found), dtype=int)
        self._resampled: dict[Statistic, dict[int, Array]] = {}

    def simulated(self, item: int, rng: np.random.Generator | None = None) -> Iterator[Problem]:
        """Batches of data sets from one fit."""
        design = self.estimates.view.problem.design
        fitted = design.populations([link[item] for link in self.estimates.links])
        return simulated_problems(design, fitted, self.schemes, self.resamples, rng or self.rng)

    def refitted(self, item: int, statistic: Statistic = refitted_log_odds) -> Array:
        """A statistic in each of one fit's resamples; NaN where it has none."""
        fits = self.estimates
        refits = (estimate(problem, fits.criterion, fits.in_bulk) for problem in self.simulated(item))
        return np.concatenate([statistic(batch, fits.log_odds[item]) for batch in refits])

    def resampled(self, statistic: Statistic = refitted_log_odds) -> dict[int, Array]:
        """The statistic's values, for each data set in which at least half of the resamples have one."""
        if statistic not in self._resampled:
            self._resampled[statistic] = kept = {}
            for item in np.flatnonzero(self.estimates.found).tolist():
                values = self.refitted(item, statistic)
                self.failed[item] = np.isnan(values).sum()
                if self.failed[item] <= len(values) / 2:
                    kept[item] = values[~np.isnan(values)]
        return self._resampled[statistic]
