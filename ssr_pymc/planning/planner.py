"""The steps from a target to the test that shows it: rough searches on few replications, then one on them all."""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field

import numpy as np

from ssr_pymc.common.display import counted, format_percent, format_probability
from ssr_pymc.errors import NotApplicableError
from ssr_pymc.estimators.outcome import REASONS, Status
from ssr_pymc.planning.size_search import Found, cheapest_ratio, least_size
from ssr_pymc.planning.sizing import Sizing
from ssr_pymc.planning.trials import BATCH, Layout, Trial, Trials

_FIRST_SIZE = 16
_ROUGHLY = 0.2
#: The sizes that fill out the curve, as multiples of the plan's.
_CURVE = (0.25, 0.5, 0.75, 1.5)
Path = Callable[[int], Layout]


@dataclass
class Planner:
    """Searches the `sizes` of a strength's test for the least that shows `reliability` with the `wanted` assurance."""

    trials: Trials
    reliability: float
    wanted: float
    strength: Sizing
    sizes: range
    #: The sizes that were compared for their cost: (strength, each stress), not yet whole numbers.
    splits: list[tuple[float, float]] = field(default_factory=list)
    _visited: set[int] = field(default_factory=set)

    def _search(self, path: Path, sizes: range, start: int, count: int | None, **options: float) -> Found | None:
        def assurance(size: int) -> float:
            if size in self.sizes:
                self._visited.add(size)
            return self.trials.run([path(size)], count)[0].assurance(self.reliability, count)

        return least_size(assurance, self.wanted, sizes, start, **options)

    def least(self, path: Path, start: int | None = None) -> int:
        """The least size along a path of layouts; a refusal if the largest isn't enough."""
        largest = self.sizes.stop - 1
        if start is None:
            rough = self._search(path, self.sizes, _FIRST_SIZE, BATCH, resolution=_ROUGHLY)
            if rough is None and self._is_hopeless(path(largest)):
                raise self._refusal(path(largest))
            start = math.ceil(rough.crossing) if rough else largest
        found = self._search(path, self.sizes, start, None)
        if found is None:
            raise self._refusal(path(largest))
        return found.size

    def least_on_curve(self, path: Path, start: int | None) -> int:
        """`least`, and again below it while its curve shows a smaller size that is enough, as few failures can make."""
        size = self.least(path, start)
        while True:
            curve = self.curve(path, size)
            first = next(one.layout for one in curve if one.assurance(self.reliability) >= self.wanted)
            if first.sizes == path(size).sizes:
                return size
            size = self.least(path, next(one for one in self.sizes if path(one).sizes == first.sizes))

    def curve(self, path: Path, size: int) -> list[Trial]:
        """Every trial along the path that has all its replications, with some added far from `size`."""
        added = np.clip(np.round(size * np.array([*_CURVE, 1])), self.sizes.start, max(self.sizes.stop - 1, size))
        self.trials.run([path(int(one)) for one in added])
        on_path = {path(one).sizes for one in self._visited.union(map(int, added))}
        whole = (one for one in self.trials.tried.values() if one.done == self.trials.replications)
        return sorted((one for one in whole if one.layout.sizes in on_path), key=lambda one: one.layout.sizes)

    def cheapest(self, stress: Sizing, stress_sizes: range, costs: Mapping[str, float]) -> tuple[int, int]:
        """The size of the stress's test in the cheapest plan, and a size of the strength's to search from."""

        def along(ratio: float) -> Path:
            def path(size: int) -> Layout:
                measured = int(np.clip(round(ratio * size), stress_sizes.start, stress_sizes.stop - 1))
                return Layout(self.strength(size), stress(measured))

            return path

        def cost(ratio: float) -> float:
            start = round(self.splits[-1][0]) if self.splits else _FIRST_SIZE
            found = self._search(along(ratio), self.sizes, start, 2 * BATCH, resolution=_ROUGHLY)
            if found is None:
                return math.inf
            units = np.array(along(ratio)(found.size).sizes) * found.crossing / found.size
            self.splits.append((float(units[0]), float(units[1])))
            return costs["strength"] * units[0] + costs["stress"] * units[1]

        # Were the two sides equally uncertain, this ratio would be the best.
        ratio = cheapest_ratio(cost, math.sqrt(costs["strength"] / costs["stress"]))
        most = stress_sizes.stop - 1
        if ratio is None:
            return most, self.least(lambda size: Layout(self.strength(size), stress(most)))
        size = self.least(along(ratio), round(float(np.median([split[0] for split in self.splits]))))
        measured = int(np.clip(round(ratio * size), stress_sizes.start, most))
        # One more strength unit may have been more than enough, and then spares several measurements.
        spare = range(stress_sizes.start, measured + 1)
        found = self._search(lambda count: Layout(self.strength(size), stress(count)), spare, measured, None)
        return found.size if found else measured, size

    def _is_hopeless(self, layout: Layout) -> bool:
        (trial,) = self.trials.run([layout], BATCH)
        error = math.sqrt(self.wanted * (1 - self.wanted) / trial.done)
        return trial.assurance(self.reliability) < self.wanted - 4 * error

    def _refusal(self, layout: Layout) -> NotApplicableError:
        trial, (units, measured) = self.trials.tried[layout.sizes], layout.sizes
        failure = float(np.quantile(trial.failure_bounds(), self.wanted, method="inverted_cdf"))
        most = f"R ≥ {format_probability(1 - failure, failure)}" if failure < 1 else "nothing"
        stress = f", with {counted(measured, 'measurement')} of the stress," if measured else ""
        return NotApplicableError(
            f"No test of up to {counted(units, 'unit')}{stress} shows R ≥ {self.reliability:.15g} with "
            f"{format_percent(self.wanted)} assurance. The largest has an assurance of "
            f"{trial.assurance(self.reliability):.0%}, and the most that it shows with {format_percent(self.wanted)} "
            f"is {most}. Lower the target, raise `max_n`, or see whether the censoring, a small sample of the stress, "
            f"or the choice of family holds the bound down. {' '.join(faults(trial))}".rstrip()
        )


def faults(trial: Trial) -> list[str]:
    """A sentence for each way in which analyses of a trial went wrong."""
    statuses, sentences = trial.outcome.status[: trial.done], []
    for status, count in zip(*np.unique(statuses[statuses != Status.OK], return_counts=True), strict=True):
        failed = trial.outcome.failed[: trial.done][statuses == status].all()
        counts_as = "as not showing the target" if failed else "by the bounds that they gave"
        sentences.append(
            f"In {count:,} of {trial.done:,} simulated tests of {counted(trial.layout.sizes[0], 'unit')}, "
            f"{REASONS[Status(status)]}; they count {counts_as}."
        )
    return sentences
