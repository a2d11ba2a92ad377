"""Studies whose workers die, and whose disk fills."""

import os
from pathlib import Path
from types import SimpleNamespace

import pytest

import ssr_pymc as ssr
from ssr_pymc.study import runners
from ssr_pymc.study.engine import Engine
from tests.faults import files_limited_to


def run(**options):
    sides = {"stress": ssr.Known("exponential", lam=3), "strength": ssr.Known("exponential", lam=1)}
    study = ssr.Study(**sides, stress_scheme=5, strength_scheme=5, methods="mle")
    return study.run(32, 1, progressbar=False, **options)


@pytest.fixture(autouse=True)
def small_batches(monkeypatch):
    monkeypatch.setattr(Engine, "batch_size", 8)


def kill_workers(monkeypatch, name, start, lives=None):
    """Make the batch at `start` end its process: each time, or once for each file in the folder `lives`.

    Workers hand back batches that were computed here, and so start without importing the package.
    """
    import cloudpickle

    results, compute = {}, runners.compute
    with monkeypatch.context() as patch:
        patch.setattr(runners, "compute", lambda *work: results.setdefault(work[1].start, compute(*work)))
        expected = run()
    packed = {first: cloudpickle.dumps(finished) for first, finished in results.items()}

    class Parcel(bytes):
        def __reduce__(self):
            return cloudpickle.loads, (bytes(self),)

    def work(*arguments):
        first = arguments[-2][2]
        if first == start and (lives is None or any(life.unlink() is None for life in Path(lives).iterdir())):
            os._exit(1)
        return Parcel(packed[first])

    monkeypatch.setattr(runners, name, work)
    return expected


def test_a_killed_workers_batch_is_run_again(tmp_path, monkeypatch):
    (tmp_path / "life").touch()
    expected = kill_workers(monkeypatch, "_compute_for", 16, str(tmp_path))
    assert run(n_jobs=2).details.equals(expected.details)
    assert not list(tmp_path.iterdir())


def test_a_batch_that_always_kills_stops_the_study_which_then_resumes(tmp_path, monkeypatch):
    expected = kill_workers(monkeypatch, "_compute_for", 24)
    with pytest.raises(ValueError, match=r"died 3 times.*same checkpoint to resume"):
        run(n_jobs=2, checkpoint=tmp_path)
    assert list(tmp_path.glob("batch-*"))
    assert run(checkpoint=tmp_path).details.equals(expected.details)


@pytest.mark.parametrize("deaths", [1, 2])
def test_a_batch_that_dask_gives_up_on_is_handed_over_once_more(monkeypatch, deaths):
    distributed = pytest.importorskip("distributed")
    expected, compute, tries = run(), runners.compute, []

    def die(engine, batch, seed):
        if batch.start == 16 and len(tries) < deaths:
            tries.append(batch)
            raise distributed.KilledWorker("batch", SimpleNamespace(address="here"), 3)
        return compute(engine, batch, seed)

    monkeypatch.setattr(runners, "compute", die)
    options = {"host": "127.0.0.1", "protocol": "tcp", "dashboard_address": "127.0.0.1:0"}
    with distributed.Client(processes=False, n_workers=1, **options) as client:
        if deaths == 1:
            assert run(client=client).details.equals(expected.details)
        else:
            with pytest.raises(ValueError, match=r"again and again on replications 17 to 24.*Give `checkpoint`"):
                run(client=client)


def test_a_checkpoint_reaches_the_disk_before_it_gets_its_name(tmp_path, monkeypatch):
    synced, rename = set(), Path.replace

    def checked_rename(draft, target):
        assert draft.stat().st_ino in synced
        return rename(draft, target)

    monkeypatch.setattr(os, "fsync", lambda file: synced.add(os.fstat(file).st_ino))
    monkeypatch.setattr(Path, "replace", checked_rename)
    run(checkpoint=tmp_path)
    assert len(list(tmp_path.iterdir())) == 5
    assert all(path.stat().st_ino in synced for path in tmp_path.iterdir())


def test_a_full_disk_leaves_checkpoints_and_tables_whole(tmp_path):
    result, table = run(checkpoint=tmp_path), tmp_path / "table.csv"
    next(tmp_path.glob("batch-*")).unlink()
    table.write_text("old")
    before = set(tmp_path.iterdir())
    with pytest.raises(ValueError, match="run again to resume"), files_limited_to(100):
        run(checkpoint=tmp_path)
    with pytest.raises(OSError, match="unchanged"), files_limited_to(10):
        result.to_csv(table)
    assert set(tmp_path.iterdir()) == before and table.read_text() == "old"
    assert run(checkpoint=tmp_path).details.equals(result.details)
