"""PyMC as the general way to a posterior: when it is asked for, and when the fast way is taken away."""

import json
import subprocess
import sys
import warnings
from dataclasses import make_dataclass
from itertools import product

import numpy as np
import pymc as pm
import pytest
from scipy import stats

import ssr_pymc as ssr
from ssr_pymc.bayes.nuts import note_no_nutpie
from ssr_pymc.cli import main
from ssr_pymc.common.nutpie_bridge import why_no_nutpie
from ssr_pymc.report.recipe import script
from tests import reference
from tests.bayes.test_posterior import assert_agrees

SHORT = {"draws": 750, "tune": 300, "chains": 2, "random_seed": 1, "progressbar": False}


def exponential(values=(2.0, 5.0, 3.0)):
    """Its rate has the posterior Gamma(2 + n, 1 + the total), and R = exp(-rate)."""
    return ssr.StressStrength(stress=1.0, strength=values, family="exponential", priors={"lam": "Gamma(2, 1)"})


def assert_is_gamma(posterior, shape, rate):
    exact = stats.gamma(shape, scale=1 / rate)
    error = exact.std() / np.sqrt(posterior.diagnostics.ess_bulk)
    assert posterior.draws("strength_lam").mean() == pytest.approx(exact.mean(), abs=4 * error)


#: PyTensor compiles each structure for some seconds, so the other cases wait for `pytest -m slow`.
QUICK = [("carbon_weibull_shared_shape", "metropolis"), ("shifted_exponential_shared_threshold", "nuts")]


@pytest.mark.parametrize(
    ("name", "sampler"),
    [
        pytest.param(*case, marks=[] if case in QUICK else pytest.mark.slow)
        for case in product(reference.CASES, ["nuts", "metropolis"])
    ],
)
def test_reference_posteriors(name, sampler):
    posterior = reference.model(name).sample(sampler=sampler, backend="pymc", **{**SHORT, "draws": 1000})
    assert_agrees(posterior, reference.CASES[name]["expect"]["posterior"])


@pytest.mark.parametrize("sampler", ["nuts", "metropolis"])
def test_new_data_are_not_compiled_for_and_a_seed_repeats(sampler, monkeypatch):
    first = exponential().sample(sampler=sampler, backend="pymc", **SHORT)
    monkeypatch.setattr(pm.Model, "logp_dlogp_function", None)
    monkeypatch.setattr(pm, "Metropolis", None)
    assert_is_gamma(exponential([9.0, 20.0]).sample(sampler=sampler, backend="pymc", **SHORT), 4, 30)
    assert np.array_equal(exponential().sample(sampler=sampler, backend="pymc", **SHORT).draws(), first.draws())


def test_the_backend_reaches_files_and_the_recipe(tmp_path, capsys):
    (tmp_path / "a.csv").write_text("hours\n2\n5\n3\n")
    arguments = ["fit", "--stress", "1", "--strength", str(tmp_path / "a.csv"), "--family", "exponential", "--json"]
    arguments += ["--prior", "lam=Gamma(2, 1)", "--backend", "pymc", "--seed", "1", "--chains", "2", "--quiet"]
    assert main([*arguments, "--save", str(tmp_path / "a.nc")]) == 0
    assert json.loads(capsys.readouterr().out)["settings"]["backend"] == "pymc"
    loaded = ssr.load(tmp_path / "a.nc")
    assert_is_gamma(loaded, 5, 11)
    assert "NUTS by PyMC" in repr(loaded)
    assert "backend='pymc'" in script(loaded, loaded.quiet_summary())


def test_what_pymc_lacks_is_refused():
    with pytest.raises(ValueError, match="not gibbs"):
        exponential().sample(sampler="gibbs", backend="pymc")
    with pytest.raises(ValueError, match="Did you mean 'pymc'"):
        exponential().sample(backend="pymc3")


def without_nutpie(monkeypatch):
    monkeypatch.setitem(sys.modules, "nutpie", None)


def without_the_class(monkeypatch):
    monkeypatch.delattr("nutpie.compile_pymc.CompiledPyMCModel")


def with_another_class(monkeypatch):
    monkeypatch.setattr("nutpie.compile_pymc.CompiledPyMCModel", make_dataclass("Changed", ["density", "size"]))


@pytest.mark.parametrize("take_away", [without_nutpie, without_the_class, with_another_class])
def test_pymc_takes_over_from_nutpie_with_one_note(take_away, monkeypatch):
    assert why_no_nutpie() is None
    take_away(monkeypatch)
    note_no_nutpie.cache_clear()
    with pytest.warns(ssr.ReliabilityWarning, match="nutpie") as notes:
        posterior = exponential().sample(**SHORT)
    assert (len(notes), posterior.settings.backend) == (1, "pymc")
    assert_is_gamma(posterior, 5, 11)


def test_comparisons_checks_and_studies_go_on_without_nutpie(monkeypatch):
    def results():
        table = exponential().compare(methods=["posterior"], losses=["self"], random_seed=1, progressbar=False)
        strong = ssr.StressStrength(stress=[1.0], strength=[2.0], family="exponential", priors={"lam": "Gamma(9, 9)"})
        rows = strong.exact().prior_sensitivity().rows
        study = ssr.Study(
            stress=ssr.Known("exponential", lam=2),
            strength=ssr.Known("exponential", lam=1),
            stress_scheme=ssr.schemes.Complete(10),
            strength_scheme=ssr.schemes.Complete(10),
            methods=[ssr.Method("posterior", sampler="nuts")],
        )
        return [
            table["estimate"].iloc[0],
            *(row.estimate for row in rows),
            study.run(replications=4, random_seed=1, progressbar=False).table["mean"].item(),
        ]

    expected = results()
    without_nutpie(monkeypatch)
    note_no_nutpie.cache_clear()
    with warnings.catch_warnings(record=True) as notes:
        warnings.simplefilter("always")
        assert results() == pytest.approx(expected, abs=0.015)
    assert len(notes) == 1


FORBIDDEN = """
import json, warnings
import llvmlite.binding as llvm

def forbid(*_):
    raise OSError(13, "cannot allocate executable memory")

llvm.check_jit_execution = llvm.create_mcjit_compiler = forbid
import ssr_pymc as ssr

model = ssr.StressStrength(stress=1.0, strength=[2, 5, 3], family="exponential", priors={"lam": "Gamma(2, 1)"})
with warnings.catch_warnings(record=True) as notes:
    warnings.simplefilter("always", ssr.ReliabilityWarning)
    posterior = model.sample(750, 200, 2, random_seed=1, progressbar=False)
    posterior.prior_sensitivity()
notes = [str(note.message) for note in notes if note.category is ssr.ReliabilityWarning]
print(json.dumps([posterior.estimate(), posterior.mcse(), posterior.settings.backend, notes]))
"""


def test_no_executable_memory_and_no_c_compiler(monkeypatch):
    monkeypatch.setenv("PYTENSOR_FLAGS", "cxx=")
    run = subprocess.run([sys.executable, "-c", FORBIDDEN], capture_output=True, text=True, check=False)
    assert run.returncode == 0, run.stderr
    estimate, error, backend, (note,) = json.loads(run.stdout)
    assert estimate == pytest.approx((11 / 12) ** 5, abs=4 * error)
    assert backend == "pymc"
    assert "executable memory" in note
