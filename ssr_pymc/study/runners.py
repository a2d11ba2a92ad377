"""Where batches of replications are computed: here, in joblib's processes, or on a Dask cluster."""

import os
import threading
import time
import warnings
from collections import Counter
from collections.abc import Generator, Iterator, Sequence
from concurrent.futures import BrokenExecutor, CancelledError
from contextlib import closing, contextmanager
from functools import cache, lru_cache
from itertools import islice
from typing import Any, NamedTuple

import cloudpickle
import joblib
from threadpoolctl import ThreadpoolController

from ssr_pymc._version import __version__
from ssr_pymc.common.limits import check_limit
from ssr_pymc.common.validation import is_number, whole_number
from ssr_pymc.errors import ReliabilityWarning, warn
from ssr_pymc.estimators.outcome import Outcome
from ssr_pymc.model.problem import Problem
from ssr_pymc.study.engine import Engine
from ssr_pymc.study.truth import ESTIMATORS, stream

#: Threads of one process share compiled code and the warning filters, so they take turns.
_TURN = threading.Lock()
_CONNECT_SECONDS = 15
_TASKS_PER_THREAD = 4
#: How often a batch is started here, and handed to Dask, which itself tries several workers each time.
_LOCAL_TRIES, _DASK_TRIES = 3, 2


class WorkersLostError(Exception):
    """The processes that compute a study's batches keep dying, or are out of reach."""


class Batch(NamedTuple):
    """The replications from `start` up to `stop`, for some methods of one study in a grid."""

    study: int
    methods: tuple[int, ...]
    start: int
    stop: int


class Finished(NamedTuple):
    """A batch's outcome for each of its methods, and the warnings that arose."""

    batch: Batch
    outcomes: list[Outcome]
    warnings: list[str]


Work = Sequence[tuple[Engine, Batch]]


@cache
def _thread_pools() -> ThreadpoolController:
    return ThreadpoolController()


def compute(engine: Engine, batch: Batch, seed: int) -> Finished:
    """Simulate a batch and estimate R in it. Nothing but the arguments decides the result."""
    # A sum that BLAS splits among threads would round differently on each machine.
    with _TURN, _thread_pools().limit(limits=1), warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", ReliabilityWarning)
        problem = Problem(engine.design, engine.truth.rows(seed, batch.start, batch.stop))
        outcomes = engine.run(problem, stream(seed, ESTIMATORS, batch.start))
    doubts = []
    for warning in caught:
        if issubclass(warning.category, ReliabilityWarning):
            doubts.append(str(warning.message))
        else:
            warnings.showwarning(warning.message, warning.category, warning.filename, warning.lineno)
    return Finished(batch, outcomes, list(dict.fromkeys(doubts)))


# Unpacking once keeps the identity of a PyMC prior, by which its compiled code is found.
_unpack = lru_cache(maxsize=256)(cloudpickle.loads)


def _compute_packed(version: str, engine: bytes, batch: tuple[Any, ...], seed: int) -> Finished:
    if version != __version__:
        raise ValueError(
            f"A worker has ssr-pymc {__version__}, but the study was started with {version}. Install the same on all."
        )
    return compute(_unpack(engine), Batch(*batch), seed)


@cache
def _end_with(parent: int) -> None:
    """A study that is killed can't stop its processes, so each watches for that itself."""

    def watch() -> None:
        while os.getppid() == parent:
            time.sleep(1)
        os._exit(1)

    # Under another of joblib's backends, this may be no child of the study's process.
    if os.getppid() == parent:
        threading.Thread(target=watch, daemon=True).start()


def _compute_for(parent: int, *arguments: Any) -> Finished:
    _end_with(parent)
    return _compute_packed(*arguments)


def _packed(work: Work, seed: int) -> Iterator[tuple[Any, ...]]:
    """The arguments of `_compute_packed`. Each task holds all it needs, so a lost worker takes nothing with it."""
    engines = {id(engine): engine for engine, _ in work}
    packed = {key: cloudpickle.dumps(engine) for key, engine in engines.items()}
    return ((__version__, packed[id(engine)], tuple(batch), seed) for engine, batch in work)


def check_workers(n_jobs: Any, client: Any) -> int:
    """The number of local processes, where -1 stands for one on each core."""
    if client is not None and not isinstance(client, str) and not hasattr(client, "submit"):
        raise ValueError(f"`client` must be a Dask client or a scheduler's address, but is {client!r}.")
    if client is not None and n_jobs != 1:
        raise ValueError("Give `n_jobs` for this machine, or a Dask scheduler for a cluster, but not both.")
    if is_number(n_jobs) and n_jobs == -1:
        return joblib.cpu_count()
    if is_number(n_jobs) and n_jobs < 1:
        raise ValueError(f"`n_jobs` is {n_jobs}. Give the number of processes, or -1 for one on each core.")
    remedy = "Each holds a few hundred MB; give -1 for one on each core."
    check_limit("processes in `n_jobs`", whole_number("n_jobs", n_jobs), 8 + 2 * joblib.cpu_count(), remedy)
    return int(n_jobs)


def run_locally(work: Work, seed: int, n_jobs: int) -> Generator[Finished, None, None]:
    """Each batch as it finishes, in this process or in `n_jobs` others."""
    if min(n_jobs, len(work)) <= 1:
        yield from (compute(engine, batch, seed) for engine, batch in work)
        return
    waiting = {batch: (engine, batch) for engine, batch in work}
    deaths: Counter[Batch] = Counter()
    while waiting:
        try:
            with closing(_in_processes(list(waiting.values()), seed, min(n_jobs, len(work)))) as results:
                for finished in results:
                    del waiting[finished.batch]
                    yield finished
        except BrokenExecutor:
            # joblib doesn't say whose worker died. A batch that kills its worker soon becomes the oldest.
            oldest = next(iter(waiting))
            deaths[oldest] += 1
            if deaths[oldest] == _LOCAL_TRIES:
                raise WorkersLostError(
                    f"A worker process died {_LOCAL_TRIES} times before {_replications(oldest)} could finish. "
                    "The usual cause is too little memory, so try fewer processes."
                ) from None


def _replications(batch: Batch) -> str:
    return f"replications {batch.start + 1:,} to {batch.stop:,}"


def _in_processes(work: Work, seed: int, n_jobs: int) -> Generator[Finished, None, None]:
    parallel = joblib.Parallel(n_jobs, return_as="generator_unordered", batch_size=1)
    results = parallel(joblib.delayed(_compute_for)(os.getpid(), *arguments) for arguments in _packed(work, seed))
    try:
        # `yield from` would close `results` itself, before the filter below is in place.
        for finished in results:  # noqa: UP028
            yield finished
    finally:
        with warnings.catch_warnings():
            # joblib remarks on the batches that an interrupt leaves unread.
            warnings.filterwarnings("ignore", category=UserWarning, module="joblib")
            results.close()


@contextmanager
def connected(client: Any) -> Iterator[Any]:
    """The client itself (or None), or one for the scheduler at this address, which is closed afterwards."""
    if not isinstance(client, str):
        yield client
        return
    try:
        from distributed import Client
    except ImportError:
        raise ValueError("Running on a cluster needs Dask. Install it with: pip install 'ssr-pymc[dask]'") from None
    try:
        own = Client(client, timeout=_CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError) as error:
        raise ValueError(
            f"Can't reach a Dask scheduler at {client!r}: {error}. Give the address that `dask scheduler` prints."
        ) from None
    with own:
        yield own


def run_on_dask(work: Work, seed: int, client: Any) -> Generator[Finished, None, None]:
    """Each batch as it finishes. The scheduler gives a lost worker's batches to the others."""
    from distributed import KilledWorker, as_completed
    from distributed.comm import CommClosedError

    if work and not client.nthreads():
        warn("The Dask scheduler has no workers, so the study waits for one. Start some with `dask worker ADDRESS`.")
    waiting, arrivals = _packed(work, seed), as_completed(loop=client.loop)
    running: dict[Any, tuple[tuple[Any, ...], int]] = {}

    def submit(arguments: tuple[Any, ...], tries: int) -> None:
        future = client.submit(_compute_packed, *arguments, pure=False)
        running[future] = arguments, tries
        arrivals.add(future)

    def top_up() -> None:
        # A short queue keeps the scheduler's memory flat, and grows with the cluster.
        room = 16 + _TASKS_PER_THREAD * sum(client.nthreads().values()) - len(running)
        for arguments in islice(waiting, max(room, 0)):
            submit(arguments, 1)

    def try_again(future: Any) -> None:
        arguments, tries = running.pop(future)
        try:
            future.result()
        except KilledWorker:
            if tries == _DASK_TRIES:
                raise WorkersLostError(
                    f"Dask's workers died again and again on {_replications(Batch(*arguments[2]))}. The usual cause "
                    "is too little memory; their logs will say."
                ) from None
        submit(arguments, tries + 1)

    try:
        top_up()
        for futures in arrivals.batches():
            failed = [future for future in futures if future.status == "error"]
            whole = [future for future in futures if future not in failed]
            for future, finished in zip(whole, client.gather(whole), strict=True):
                del running[future]
                yield finished
            for future in failed:
                try_again(future)
            top_up()
    except (CancelledError, CommClosedError):
        raise WorkersLostError("The Dask scheduler was lost, or cancelled the study's work.") from None
    finally:
        if running and client.status == "running":
            client.cancel(list(running))
