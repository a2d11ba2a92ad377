"""Simulated tests of each size that a plan tries, run as the batches of a study and kept."""

from collections.abc import Callable, Iterable
from contextlib import closing
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple

import numpy as np

from ssr_pymc.censoring.schemes import Scheme
from ssr_pymc.common.validation import Array
from ssr_pymc.estimators.outcome import BOUND, Outcome
from ssr_pymc.planning.belief import Belief
from ssr_pymc.planning.final_analysis import for_bound_alone
from ssr_pymc.planning.planned_samples import DESIGNS, PlannedSamples
from ssr_pymc.planning.premises import Premises
from ssr_pymc.study.engine import Engine
from ssr_pymc.study.runners import Batch, run_locally, run_on_dask
from ssr_pymc.study.truth import stream

#: The data sets of a batch share their points of importance sampling. Several batches let that error average out.
BATCH = 256


class Layout(NamedTuple):
    """How the strength is tested, and each stress: None if it isn't measured."""

    strength: Scheme
    stress: Scheme | None

    @property
    def sizes(self) -> tuple[int, int]:
        """The units of the strength, and of each stress."""
        return self.strength.n, self.stress.n if self.stress else 0


@dataclass
class Workers:
    """Where batches are run, and who is told of the replications that are done."""

    n_jobs: int
    cluster: Any
    tell: Callable[[int], None]
    warnings: set[str] = field(default_factory=set)


@dataclass
class Trial:
    """The replications of one layout, of which the first `done` have been run."""

    layout: Layout
    engine: Engine
    outcome: Outcome
    done: int = 0

    def failure_bounds(self, count: int | None = None) -> Array:
        """The upper bound on 1 - R in the first replications. An analysis that failed shows nothing, so it is 1."""
        return np.nan_to_num(self.outcome.complement[BOUND, : count or self.done], nan=1.0)

    def assurance(self, reliability: float, count: int | None = None) -> float:
        """The share of those that show the target."""
        return float(np.mean(self.failure_bounds(count) <= 1 - reliability))


class Trials:
    """Tests of the designs of one belief."""

    def __init__(
        self, premises: Premises, belief: Belief, prob: float, replications: int, seed: int, workers: Workers
    ) -> None:
        self._premises, self._belief, self._prob, self._seed, self._workers = premises, belief, prob, seed, workers
        self.replications = replications
        self._places = belief.drawn(replications, stream(seed, DESIGNS))
        self.tried: dict[tuple[int, int], Trial] = {}

    def of(self, belief: Belief) -> "Trials":
        """The same tests, with the same random numbers, of other designs."""
        return Trials(self._premises, belief, self._prob, self.replications, self._seed, self._workers)

    def _trial(self, layout: Layout) -> Trial:
        if layout.sizes not in self.tried:
            premises, belief = self._premises, self._belief
            schemes = (*[layout.stress] * premises.stresses, layout.strength)
            earlier = {role: sample.rows for role, sample in premises.earlier.items()}
            samples = PlannedSamples(
                belief.example, schemes, belief.system, belief=belief, places=self._places, earlier=earlier
            )
            (engine,) = premises.study(schemes, self._prob).engines.values()
            estimator = for_bound_alone(replace(engine.estimator, width=samples.width))
            self.tried[layout.sizes] = Trial(layout, Engine(samples, estimator), Outcome.blank(self.replications))
        return self.tried[layout.sizes]

    def run(self, layouts: Iterable[Layout], count: int | None = None) -> list[Trial]:
        """Each layout's trial, with at least `count` replications done: a multiple of `BATCH`, or all of them."""
        count, workers = min(count or self.replications, self.replications), self._workers
        trials = list({layout.sizes: self._trial(layout) for layout in layouts}.values())
        work = [
            (trial.engine, Batch(place, (0,), start, min(start + size, count)))
            for place, trial in enumerate(trials)
            for size in [min(trial.engine.batch_size, BATCH)]
            for start in range(trial.done, count, size)
        ]
        if workers.cluster is None:
            results = run_locally(work, self._seed, workers.n_jobs)
        else:
            results = run_on_dask(work, self._seed, workers.cluster)
        with closing(results):
            for batch, (outcome,), warnings in results:
                trials[batch.study].outcome.put(slice(batch.start, batch.stop), outcome)
                workers.warnings.update(warnings)
                workers.tell(batch.stop - batch.start)
        for trial in trials:
            trial.done = max(trial.done, count)
        return trials
