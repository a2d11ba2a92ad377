"""A system in models, studies, files and commands."""

import json
import shlex
from dataclasses import fields

import numpy as np
import pytest
import xarray as xr
from matplotlib.figure import Figure
from scipy import stats

import ssr_pymc as ssr
from ssr_pymc.checks.extrapolation import share_beyond_data
from ssr_pymc.cli import main
from ssr_pymc.common.system_options import SYSTEM_OPTIONS
from tests import reference

#: For exponentials, k components in series have R = rate of stress / (rate of stress + k × rate of strength).
SERIES = ssr.System(components=3)
WORDS = "Each of 3 components"
DATA = {"stress": [1, 2, 3, 6], "strength": [40, 14, 70, 36], "family": "exponential"}
PRIORS = {"lam": "Gamma(1, 1)"}
TRUTH = {
    "stress": ssr.Known("exponential", lam=9),
    "strength": ssr.Known("exponential", lam=1),
    "stress_scheme": 10,
    "strength_scheme": 10,
}
QUIET = {"random_seed": 1, "progressbar": False}


def in_series(plain, components=3):
    return plain / (plain + components * (1 - plain))


@pytest.fixture(scope="module")
def posterior():
    return ssr.StressStrength(**DATA, priors=PRIORS, system=SERIES).sample(**QUIET)


def test_the_posterior_is_the_systems(posterior):
    # The rates' posteriors are Gamma(5, 13) and Gamma(5, 161), so their ratio is a scaled F.
    odds = 161 / 13 / 3 * stats.f(10, 10).ppf(0.05)
    summary = posterior.summary()
    assert summary.lower_bound == pytest.approx(odds / (1 + odds), abs=4 * summary.bound_mcse)
    plain = posterior.given(system=ssr.System())
    np.testing.assert_allclose(posterior.draws(), in_series(plain.draws()), rtol=1e-7)
    np.testing.assert_allclose(plain.given(system=SERIES).draws(), posterior.draws())
    assert posterior.given(stress=2).model.system == SERIES


def test_an_exact_posterior_answers_for_a_system_from_its_draws():
    plain = ssr.StressStrength(**DATA).exact()
    series = plain.given(system=SERIES)
    assert not series.is_exact
    assert series.estimate() == pytest.approx(in_series(plain.draws()).mean())


def test_classical_results_are_the_systems(posterior):
    plain, fit = ssr.StressStrength(**DATA).mle(), posterior.model.mle()
    assert fit.reliability == pytest.approx(in_series(plain.reliability))
    for options in ({"method": "logit"}, {"method": "profile"}, {"method": "bootstrap", "random_seed": 1}):
        np.testing.assert_allclose(fit.interval(**options), in_series(np.array(plain.interval(**options))), rtol=1e-4)


def test_what_holds_only_for_one_component_is_refused(posterior):
    model = posterior.model
    for method in (model.exact, model.umvue, lambda: model.mle().interval(method="exact")):
        with pytest.raises(ssr.NotApplicableError, match="system"):
            method()
    table = posterior.compare(losses=["self"], resamples=200, progressbar=False).set_index("method")
    for method in ("exact", "UMVUE", "distribution-free"):
        assert np.isnan(table.loc[method, "estimate"])
        assert "system" in table.loc[method, "note"]
    # The plain study goes first, so that nothing it leaves behind can vouch for the system.
    for method in ("umvue", "exact", ssr.Method("exact", interval="none"), ssr.Method("mle", interval="exact")):
        ssr.Study(**TRUTH, methods=[method])
        with pytest.raises(ssr.NotApplicableError, match="system"):
            ssr.Study(**TRUTH, methods=[method], system=SERIES)


def test_the_pymc_model_has_the_systems_r(posterior):
    model = posterior.model.pymc_model()
    rates = {model["stress_lam"]: 2.0, model["strength_lam"]: 0.5}
    assert model["R"].eval(rates, mode="FAST_COMPILE") == pytest.approx(2 / 3.5)


def test_every_result_states_the_system(posterior, tmp_path):
    study = ssr.Study(**TRUTH, system=SERIES)
    results = [
        posterior.model,
        posterior.summary(),
        posterior.model.mle(),
        posterior.prior_sensitivity(),
        posterior.compare(losses=["self"], resamples=200, progressbar=False),
        ssr.compare_families(
            **{role: DATA[role] for role in ("stress", "strength")},
            families="exponential",
            criterion="aic",
            system=SERIES,
            progressbar=False,
        ),
        study,
        study.run(4, **QUIET),
    ]
    page = posterior.report(tmp_path / "report.html", comparison=results[4]).read_text("utf-8")
    assert "system=ssr.System(components=3)" in page
    for text in [*(result.card().text() for result in results), page]:
        assert WORDS in " ".join(text.split())
        assert "P(stress" not in text


def test_a_saved_fit_keeps_its_system(posterior, tmp_path):
    for version, one in ((2, posterior), (1, posterior.given(system=ssr.System()))):
        one.save(path := tmp_path / f"{version}.nc")
        assert ssr.load(path).model.system == one.model.system
        assert ssr.load(path).lower_bound() == one.lower_bound()
        with xr.open_dataset(path, group="ssr_pymc", engine="h5netcdf") as group:
            assert group.attrs["format_version"] == version


def test_a_study_estimates_the_systems_r(tmp_path):
    series, plain = (ssr.Study(**TRUTH, system=system) for system in (SERIES, None))
    assert series.reliability == pytest.approx(0.75)
    estimates = series.run(50, checkpoint=tmp_path, **QUIET).estimates
    np.testing.assert_allclose(estimates, in_series(plain.run(50, **QUIET).estimates), rtol=1e-7)
    assert series.run(50, checkpoint=tmp_path, **QUIET).estimates.equals(estimates)
    for other in (plain, ssr.Study(**TRUTH, system=ssr.System(components=4))):
        with pytest.raises(ValueError, match=r"different study.*system"):
            other.run(50, checkpoint=tmp_path, **QUIET)


def test_a_study_file_varies_the_system(tmp_path):
    text = """
    stress = { family = "exponential", parameters = { lam = 9 } }
    strength = { family = "exponential", parameters = { lam = 1 } }
    system.components = 3
    grid.n = { 10.scheme = "Complete(10)", 30.scheme = "Complete(30)" }
    grid.need = { all.system.required = 3, one.system.required = 1 }
    """
    (path := tmp_path / "study.toml").write_text(text)
    grid = ssr.read_study(path).grid
    assert [study.failure_probability for study in grid.studies.values()] == pytest.approx([1 / 4, 6 / 1320] * 2)
    assert [note.partition(":")[0] for note in grid.card().notes] == ["System at need all", "System at need one"]
    path.write_text(f"{text}grid.other.two.system.required = 2")
    with pytest.raises(ValueError, match=r"both set `system\.required`"):
        ssr.read_study(path)


def test_flags_and_files_have_every_option():
    assert list(SYSTEM_OPTIONS) == [option.name for option in fields(ssr.System)]


@pytest.fixture
def run(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "tests.csv").write_text("hours\n40\n14\n70\n36\n")
    sides = 'stress = 2\nstrength = "tests.csv"\n[model]\nfamily = "exponential"\n'
    (tmp_path / "a.toml").write_text(f"{sides}[system]\ncomponents = 3\nloads = 1e6\n")
    return lambda line: (main(shlex.split(line)), *capsys.readouterr())


def test_flags_override_the_files_system(run):
    code, out, _ = run("fit a.toml --required 2 --mean-loads 5 --proof-load 0 --seed 1 --json")
    system = ssr.System(components=3, required=2, mean_loads=5, proof_load=0)
    model = ssr.StressStrength(stress=2, strength=DATA["strength"], family="exponential", system=system)
    assert (code, json.loads(out)["system"]) == (0, system.to_dict())
    assert json.loads(out)["lower_bound"] == model.sample(**QUIET).lower_bound()
    assert " ".join(run("fit a.toml --seed 1")[1].split()).count(WORDS) == 1


def test_a_saved_fit_is_shown_for_another_system(run, posterior):
    posterior.save("fit.nc")
    found = json.loads(run("show fit.nc --required 2 --json")[1])
    assert found["lower_bound"] == posterior.given(system=ssr.System(components=3, required=2)).lower_bound()


def test_a_fit_saved_with_a_system_in_format_2_opens():
    loaded = ssr.load(reference.DATA / "saved_format2_system.nc")
    assert loaded.model.system == SERIES
    stress, strength = loaded.draws("stress_lam"), loaded.draws("strength_lam")
    np.testing.assert_allclose(loaded.draws(), stress / (stress + 3 * strength), rtol=1e-7)


@pytest.mark.parametrize(
    ("flags", "words"),
    [
        ("--loads 5 --mean-loads 2", "`--loads` can't be combined with `--mean-loads`"),
        ("--loads 5 --loads 6", "Give it once"),
        ("--components 2.5", "`--components` must be a whole number"),
        ("--between", "`--between` needs two stresses"),
        ("--stress-limit 1", "`--stress-limit` is 1"),
        ("--copula frank", "needs `--tau`"),
        ("--loads 1e9 --exact", "system"),
    ],
)
def test_bad_flags_are_refused_by_name(run, flags, words):
    code, _, err = run(f"fit --stress 2 --strength tests.csv --family exponential {flags}")
    assert code
    assert words in " ".join(err.split())


@pytest.fixture(scope="module")
def normals():
    scores = stats.norm.ppf((np.arange(300) + 0.5) / 300)
    model = ssr.StressStrength(stress=10 + scores, strength=14 + 1.5 * scores, family="normal")
    return model.sample(**QUIET)


SYSTEMS = [
    {"loads": 300},
    {"components": 5, "required": 4, "loads": 10},
    {"mean_loads": 0.5, "proof_load": 10.5, "stress_limit": 13.5},
    {"copula": "gaussian", "tau": -0.5},
]


@pytest.mark.parametrize("options", SYSTEMS, ids=str)
def test_the_share_beyond_the_data_is_that_of_the_systems_failures(normals, options):
    system, rng, size = ssr.System(**options), np.random.default_rng(1), 300_000
    rho = np.sin(np.pi * (system.tau or 0) / 2)
    scores = rng.standard_normal((size, system.components))
    levels = stats.norm.cdf(rho * scores[:, 0] + np.sqrt(1 - rho**2) * rng.standard_normal(size))
    counts = rng.poisson(system.mean_loads, size) if system.mean_loads else np.full(size, system.loads)
    top = stats.norm.cdf(system.stress_limit or np.inf, 10)
    stress = np.where(counts, stats.norm.ppf(top * levels ** (1 / np.maximum(counts, 1)), 10), -np.inf)
    strength = 14 + 1.5 * np.sort(scores, axis=1)[:, system.spares]
    failed = (strength < stress) & (strength > (system.proof_load or -np.inf))
    low, high = normals.model.samples["strength"].values.min(), normals.model.samples["stress"].values.max()
    expected = np.mean(((stress < low) | (strength > high))[failed])
    assert share_beyond_data(normals.given(system=system))[1] == pytest.approx(expected, abs=0.03)


def test_many_loads_make_an_extrapolation_and_a_proof_test_an_assumption(normals):
    assert normals.extrapolation_note() is None
    assert "extrapolation" in normals.given(system=ssr.System(loads=10**6, proof_load=13.5)).extrapolation_note()
    proven = normals.given(system=ssr.System(proof_load=13, stress_limit=12))
    assert (proven.failure_bound(), proven.estimate()) == (0, 1)
    assert "by assumption" in proven.extrapolation_note()


@pytest.mark.parametrize("options", [*SYSTEMS[:2], {"proof_load": 11, "loads": 20}, SYSTEMS[3]], ids=str)
def test_the_hatched_area_is_the_systems_failure_probability(normals, options):
    posterior = normals.given(system=ssr.System(**options))
    ax = posterior.plot_interference(Figure().add_subplot(), yscale="log")
    (area,) = (artist for artist in ax.collections if artist.get_gid() == "overlap")
    x, y = area.get_paths()[0].vertices.T
    expected = np.median(posterior.draws("failure_probability"))
    assert abs(np.trapezoid(y, x)) == pytest.approx(expected, rel=0.05)
