"""Running studies: cutting them into batches, collecting those, and keeping a checkpoint."""

from collections.abc import Iterator, Mapping, Sequence
from contextlib import closing, contextmanager
from os import PathLike
from typing import TYPE_CHECKING, Any

import numpy as np

from ssr_pymc.common.limits import check_limit
from ssr_pymc.common.progress import progress_bar
from ssr_pymc.common.validation import Seed, seed_number, whole_number
from ssr_pymc.errors import warn
from ssr_pymc.estimators.outcome import Outcome
from ssr_pymc.study.checkpoint import Checkpoint
from ssr_pymc.study.result import StudyResult
from ssr_pymc.study.runners import (
    Batch,
    Finished,
    Work,
    WorkersLostError,
    check_workers,
    connected,
    run_locally,
    run_on_dask,
)

if TYPE_CHECKING:
    from ssr_pymc.study.study import Study

#: Each takes 70 bytes.
MAX_ESTIMATES = 20_000_000


class _Collector:
    """Every method's outcome in every study, filled in whatever order the batches arrive."""

    def __init__(self, studies: Sequence["Study"], replications: int) -> None:
        self.studies, self.replications = studies, replications
        self.outcomes = [[Outcome.blank(replications) for _ in study.methods] for study in studies]
        self.done = [np.zeros((len(study.methods), replications), dtype=bool) for study in studies]
        self.warnings: set[str] = set()

    def add(self, finished: Finished) -> None:
        batch = finished.batch
        for method, outcome in zip(batch.methods, finished.outcomes, strict=True):
            self.outcomes[batch.study][method].put(slice(batch.start, batch.stop), outcome)
            self.done[batch.study][method, batch.start : batch.stop] = True
        self.warnings.update(finished.warnings)

    def remaining(self) -> Work:
        work = [
            (engine, Batch(place, methods, start, min(start + size, self.replications)))
            for place, study in enumerate(self.studies)
            for methods, engine in study.engines.items()
            for size in [engine.batch_size]
            for start in range(0, self.replications, size)
            if not self.done[place][list(methods), start : start + size].all()
        ]
        # With all methods advancing together, the time so far is a fair guide to the time left.
        return sorted(work, key=lambda item: item[1].start + item[1].stop)


def check_size(studies: Sequence["Study"], replications: Any) -> int:
    """The number of replications, if their estimates fit in memory."""
    replications = whole_number("replications", replications)
    estimates = replications * sum(len(study.methods) for study in studies)
    check_limit("estimates (replications × methods × studies)", estimates, MAX_ESTIMATES, "Run the study in parts.")
    return replications


@contextmanager
def _saying_how_to_resume(store: Checkpoint | None) -> Iterator[None]:
    try:
        yield
    except WorkersLostError as error:
        if store is None:
            advice = "Nothing was kept. Give `checkpoint` (--checkpoint) a folder, and a study that stops can resume."
        else:
            advice = f"Finished batches are kept in {store.folder}. Run again with the same checkpoint to resume."
        raise ValueError(f"The study stopped. {error} {advice}") from None


def execute(
    axes: Sequence[str],
    studies: Mapping[tuple[Any, ...], "Study"],
    replications: int,
    random_seed: Seed,
    n_jobs: int,
    client: Any,
    checkpoint: str | PathLike[str] | None,
    progressbar: bool,
) -> StudyResult:
    """Run each study with the same seed, on one set of workers."""
    listed, n_jobs = list(studies.values()), check_workers(n_jobs, client)
    replications, seed = check_size(listed, replications), seed_number(random_seed)
    collector, store = _Collector(listed, replications), None
    if checkpoint is not None:
        store = Checkpoint(checkpoint, listed, replications, seed, adopt_seed=random_seed is None)
        seed = store.seed
        for finished in store.read():
            collector.add(finished)
    work = collector.remaining()
    if store and work:
        store.check_release()
    total, done = sum(engine.cost * (batch.stop - batch.start) for engine, batch in work), 0.0
    with _saying_how_to_resume(store), connected(client if work else None) as cluster:
        results = run_locally(work, seed, n_jobs) if cluster is None else run_on_dask(work, seed, cluster)
        with closing(results), progress_bar("Simulating", progressbar and bool(work)) as advance:
            for finished in results:
                collector.add(finished)
                if store:
                    store.write(finished)
                batch = finished.batch
                done += listed[batch.study].engines[batch.methods].cost * (batch.stop - batch.start)
                if advance:
                    advance(done / total)
    result = StudyResult(axes, studies, collector.outcomes, seed, sorted(collector.warnings))
    for doubt in result.warnings:
        warn(doubt)
    return result
