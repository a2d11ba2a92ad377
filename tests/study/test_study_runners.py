"""A seed gives one table: in one process, in several, on a cluster that loses a worker, and after a kill."""

import json
import shutil
import socket
import subprocess
import sys
import time
from contextlib import ExitStack

import numpy as np
import pandas as pd
import pymc as pm
import pytensor.tensor as pt
import pytest

import ssr_pymc as ssr
from ssr_pymc import BurrXII, Known, Method, inverted, schemes
from ssr_pymc.study import runners
from ssr_pymc.study.checkpoint import Checkpoint
from ssr_pymc.study.engine import Engine
from tests.reference import DATA

METHODS = ["mle", Method("bootstrap", resamples=20), Method("posterior", draws=100, tune=20)]


def study(methods=METHODS, **changes):
    arguments = {
        "stress": Known("exponential", lam=3),
        "strength": Known("exponential", lam=1),
        "stress_scheme": schemes.UniformRemovals(12, 8),
        "strength_scheme": 10,
        "methods": methods,
    }
    return ssr.Study(**arguments | changes)


def run(one, replications=96, seed=1, **options):
    return one.run(replications, seed, progressbar=False, **options)


def assert_same(first, second):
    pd.testing.assert_frame_equal(first.details, second.details, check_exact=True)
    pd.testing.assert_frame_equal(first.table, second.table, check_exact=True)


def lomax(power=1):
    return ssr.define_family("runner_lomax", ["a"], lambda x, a: -a * pt.log1p(x**power))


@pytest.fixture
def small_batches(monkeypatch):
    monkeypatch.setattr(Engine, "batch_size", 8)


@pytest.fixture
def computed(monkeypatch):
    """The batches that are computed in this process."""
    batches, compute = [], runners.compute
    monkeypatch.setattr(runners, "compute", lambda *work: batches.append(work[1]) or compute(*work))
    return batches


def test_two_processes_give_the_same_table_with_a_users_family_and_prior(small_batches):
    family = lomax()
    priors = {"stress_a": pm.Wald.dist(2, 1), "strength_a": BurrXII.dist(p=1, b=2)}
    one = study(stress=Known(family, a=3), strength=Known(inverted(family), a=1), priors=priors)
    assert_same(run(one, 32, n_jobs=2), run(one, 32))


def test_a_cluster_that_loses_a_worker_gives_the_same_table(small_batches, tmp_path, monkeypatch):
    distributed = pytest.importorskip("distributed")
    with ExitStack() as stack:
        options = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0", "protocol": "tcp"}
        cluster = stack.enter_context(distributed.LocalCluster(n_workers=0, **options))
        client, workers = stack.enter_context(distributed.Client(cluster)), {}
        for name in ("lost", "kept"):
            command = [sys.executable, "-m", "dask", "worker", cluster.scheduler_address, "--host", "127.0.0.1"]
            command += ["--name", name, "--nthreads", "2", "--no-nanny", "--no-dashboard"]
            command += ["--dashboard-address", "127.0.0.1:0", "--local-directory", str(tmp_path / name)]
            workers[name] = stack.enter_context(subprocess.Popen(command, stderr=subprocess.DEVNULL))
            stack.callback(workers[name].kill)
        client.wait_for_workers(2, timeout=120)
        write, orphans = Checkpoint.write, []

        def write_and_lose_a_worker(self, finished):
            write(self, finished)
            if not orphans:
                # Whichever has more in hand is killed, without a word to the scheduler.
                busiest = max(cluster.scheduler.workers.values(), key=lambda worker: len(worker.processing))
                orphans.append(len(busiest.processing))
                workers[busiest.name].kill()

        monkeypatch.setattr(Checkpoint, "write", write_and_lose_a_worker)
        expected = run(study())
        assert_same(run(study(), client=client, checkpoint=tmp_path / "kept work"), expected)
        assert orphans[0] > 0 and len(client.nthreads()) == 1
        assert_same(run(study(), client=cluster.scheduler_address), expected)


def test_a_scheduler_that_isnt_there_is_reported(monkeypatch):
    pytest.importorskip("distributed")
    monkeypatch.setattr(runners, "_CONNECT_SECONDS", 0.2)
    with socket.socket() as deaf:
        deaf.bind(("127.0.0.1", 0))
        with pytest.raises(ValueError, match="Can't reach a Dask scheduler"):
            run(study("mle"), client=f"tcp://127.0.0.1:{deaf.getsockname()[1]}")


def test_a_worker_of_another_release_refuses():
    with pytest.raises(ValueError, match="Install the same"):
        runners._compute_packed("0.0.0.1", b"", (0, (0,), 0, 1), 1)


def test_a_killed_process_resumes_to_the_same_table(tmp_path, computed):
    file, folder = tmp_path / "study.toml", tmp_path / "kept"
    file.write_text(
        'replications = 200000\nscheme = "Complete(5)"\n'
        'stress = { family = "exponential", parameters.lam = 3 }\n'
        'strength = { family = "exponential", parameters.lam = 1 }\n'
    )
    command = [sys.executable, "-m", "ssr_pymc", "study", file, "--checkpoint", folder, "--quiet"]
    with subprocess.Popen(command, stdout=subprocess.DEVNULL) as process:
        while process.poll() is None and len(list(folder.glob("batch-*"))) < 2:
            time.sleep(0.005)
        process.kill()
    kept = len(list(folder.glob("batch-*")))
    resumed, again = ssr.read_study(file).run(checkpoint=folder, progressbar=False), len(computed)
    whole = ssr.read_study(file).run(random_seed=resumed.random_seed, progressbar=False)
    assert kept >= 2 and again > 0 and kept + again == len(computed) - again
    assert resumed.table.equals(whole.table)


def test_an_interrupt_and_a_damaged_batch_cost_only_their_own_work(small_batches, tmp_path, monkeypatch, computed):
    write = Checkpoint.write

    def interrupted(self, finished):
        if len(computed) == 5:
            raise KeyboardInterrupt
        write(self, finished)

    monkeypatch.setattr(Checkpoint, "write", interrupted)
    with pytest.raises(KeyboardInterrupt):
        run(study(), 24, checkpoint=tmp_path)
    damaged = sorted(tmp_path.glob("batch-*"))[0]
    damaged.write_bytes(damaged.read_bytes()[:200])
    with pytest.warns(ssr.ReliabilityWarning, match="is damaged"):
        resumed = run(study(), 24, checkpoint=tmp_path)
    assert len(computed) == 5 + (9 - 3)
    assert_same(resumed, run(study(), 24))


@pytest.mark.parametrize(
    ("changes", "options", "difference"),
    [
        ({}, {"seed": 2}, "random_seed is 1 there, and 2 here"),
        ({}, {"replications": 5}, "replications is 4 there"),
        ({"stress": Known("exponential", lam=3.0000001)}, {}, "stress.parameters.lam"),
        ({"stress_scheme": schemes.TypeII(12, 8)}, {}, "stress.scheme.kind"),
        ({"priors": {"lam": "Gamma(1, 1)"}}, {}, "priors.stress_lam is 'default' there"),
        ({"methods": [Method("lindley", plug_in=True, label="lindley")]}, {}, "plug_in"),
        ({"methods": ["lindley", "mle"]}, {}, "length of studies"),
        ({"family": "weibull"}, {}, "family.stress"),
        ({"prob": 0.9}, {}, "prob"),
    ],
)
def test_another_studys_checkpoint_is_refused(tmp_path, changes, options, difference):
    run(study("lindley"), 4, checkpoint=tmp_path)
    with pytest.raises(ValueError, match=f"different study.*{difference}"):
        run(study(**{"methods": "lindley", **changes}), **{"replications": 4, **options}, checkpoint=tmp_path)


def test_a_checkpoint_knows_users_functions_by_their_values(tmp_path, computed):
    def attempt(power, mean):
        one = study(
            "lindley", stress=Known(lomax(power), a=3), family="exponential", priors={"lam": pm.Wald.dist(mean, 1)}
        )
        return run(one, 4, checkpoint=tmp_path)

    assert_same(attempt(1, 2), attempt(1, 2))
    assert len(computed) == 1
    for changed in [(2, 2), (1, 3)]:
        with pytest.raises(ValueError, match="different study"):
            attempt(*changed)


def test_folders_that_are_no_checkpoint_are_left_alone(tmp_path):
    (tmp_path / "thesis.tex").write_text("mine")
    for folder, message in [(tmp_path, "holds other files"), (tmp_path / "thesis.tex", "Can't use")]:
        with pytest.raises(ValueError, match=message):
            run(study("mle"), checkpoint=folder)
    (tmp_path / "study.json").write_text("[]")
    with pytest.raises(ValueError, match="is damaged"):
        run(study("mle"), checkpoint=tmp_path)
    assert sorted(path.name for path in tmp_path.iterdir()) == ["study.json", "thesis.tex"]


def test_a_checkpoint_of_format_1_still_opens(tmp_path, computed):
    folder = shutil.copytree(DATA / "study_checkpoint_1", tmp_path / "kept")
    one = study(["mle", "lindley:linex(1)"], priors={"lam": "Gamma(2, 1)"})
    result = run(one, 3, None, checkpoint=folder)
    assert result.random_seed == 7 and not computed
    with np.load(folder / "batch-0-0-0-3.npz") as stored:
        assert list(result.estimates["mle"]) == list(stored["reliability"][0, 0])
    manifest = json.loads((folder / "study.json").read_text())
    (folder / "batch-0-1-0-3.npz").unlink()
    (folder / "study.json").write_text(json.dumps(manifest | {"release": "0.0.0.1"}))
    with pytest.warns(ssr.ReliabilityWarning, match="started by ssr-pymc 0.0.0.1"):
        np.testing.assert_allclose(run(one, 3, 7, checkpoint=folder).estimates, result.estimates, rtol=1e-5)
    (folder / "study.json").write_text(json.dumps(manifest | {"format": 2}))
    with pytest.raises(ValueError, match="Upgrade ssr-pymc"):
        run(one, 3, 7, checkpoint=folder)


def test_progress_shows_the_time_left_on_standard_error(capsys):
    study("mle").run(10, 1)
    shown = capsys.readouterr()
    assert not shown.out and "100%" in shown.err and "left" in shown.err
