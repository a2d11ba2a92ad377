import json
import pickle
import shutil

import h5py
import numpy as np
import pytensor.tensor as pt
import pytest
import xarray as xr
from scipy import stats

import ssr_pymc as ssr
from ssr_pymc.common.compat import arviz, set_group
from ssr_pymc.families import registry
from ssr_pymc.io import saved, saved_model
from ssr_pymc.known import as_known
from tests import reference
from tests.faults import files_limited_to

STRENGTH = ssr.Sample([412, 431, 455, 470, 488], right=[500, 500], left=[400], interval=[(460, 480)])


def sampled(model, **options):
    return model.sample(random_seed=1, progressbar=False, **options)


def round_trip(posterior, folder):
    posterior.save(folder / "fit.nc")
    return ssr.load(folder / "fit.nc")


def assert_same_results(loaded, posterior, plug_in=(False, True), unchecked=()):
    for plugged in plug_in:
        found, expected = (one.quiet_summary(0.9, plug_in=plugged).to_dict() for one in (loaded, posterior))
        aside = dict.fromkeys(["notes", *unchecked])
        assert found | aside == expected | aside
    for name in ["R", "failure_probability", *posterior.model.parameters]:
        np.testing.assert_array_equal(loaded.draws(name), posterior.draws(name))


@pytest.fixture(scope="module")
def posterior():
    stress = ssr.datasets.load("carbon_20mm_progressive").named("<b>σ</b> (GPa)", "Read 'é.csv'.")
    model = ssr.StressStrength(
        stress=stress,
        strength=ssr.datasets.load("carbon_50mm"),
        family="weibull",
        shared=["alpha"],
        priors={"stress_beta": "Gamma(0.1, 0.30000000000000004)"},
    )
    return sampled(model)


@pytest.fixture(scope="module")
def file(posterior, tmp_path_factory):
    path = tmp_path_factory.mktemp("saved") / "fit.nc"
    posterior.save(path)
    return path


@pytest.fixture
def copy(file, tmp_path):
    return shutil.copy(file, tmp_path / "copy.nc")


def rewrite(path, change):
    """Change a file's description as another release might have written it, with a checksum to match."""
    with h5py.File(path, "r+") as root:
        own = root["ssr_pymc"]
        description = json.loads(own.attrs["description"])
        change(description)
        with_data = {name: own[name][()] for name in own if not name.endswith(".row") and name not in ("chain", "draw")}
        own.attrs["description"] = text = json.dumps(description)
        own.attrs["sha256"] = saved._digest(text, with_data)


def test_a_loaded_fit_is_the_fit_that_was_saved(posterior, file):
    loaded = ssr.load(file)
    assert_same_results(loaded, posterior)
    assert isinstance(loaded, ssr.Posterior) and isinstance(loaded.model, ssr.StressStrength)
    assert repr(loaded.model) == repr(posterior.model)
    assert loaded.model.priors == posterior.model.priors
    for role, sample in posterior.model.samples.items():
        again = loaded.model.samples[role]
        assert (again, again.scheme, again.label, again.source) == (sample, sample.scheme, sample.label, sample.source)
    assert loaded.idata["sample_stats"]["diverging"].dtype == bool
    assert {"ssr-pymc", "python", "pymc", "nutpie", "arviz", "numpy"} <= loaded.trace.versions.keys()


def test_the_saved_seed_and_model_give_the_draws_again(posterior, file):
    loaded = ssr.load(file)
    again = loaded.model.sample(**vars(loaded.settings), progressbar=False)
    np.testing.assert_array_equal(again.draws(), posterior.draws())


def test_arviz_opens_the_file(posterior, file):
    az = arviz()
    idata = az.from_netcdf(file)
    np.testing.assert_array_equal(idata["posterior"]["R"], posterior.draws())
    assert set(az.summary(idata).index) == {"R", "failure_probability", "alpha", "stress_beta", "strength_beta"}


@pytest.mark.parametrize("name", ["burr12_known_b_weak", "carbon_shifted_exponential"])
def test_an_exact_fit_stays_exact(name, tmp_path):
    posterior = reference.model(name).exact()
    loaded = round_trip(posterior, tmp_path)
    assert loaded.is_exact
    assert_same_results(loaded, posterior)
    assert loaded.estimate() == pytest.approx(
        reference.CASES[name]["expect"]["posterior"]["estimate"]["self"], abs=5e-4
    )
    law, original = loaded.trace.exact.log_odds, posterior.trace.exact.log_odds
    middle = original.inverse_cdf(np.linspace(0.01, 0.99, 9))
    np.testing.assert_allclose(np.diff(law.log_density(middle)), np.diff(original.log_density(middle)), atol=1e-3)
    drawn = [one.trace.exact.draw(np.random.default_rng(0), (3,)) for one in (loaded, posterior)]
    np.testing.assert_equal(*drawn)


@pytest.mark.parametrize(
    "stress",
    [
        350,
        ssr.Known("gumbel", mu=300, beta=15),
        [ssr.Known.from_links(registry.get_family("weibull"), [1.2345678, 5.7]), stats.norm(300, scale=np.float64(20))],
    ],
    ids=["number", "known", "fitted and scipy"],
)
def test_known_stresses_come_back(stress, tmp_path):
    posterior = sampled(ssr.StressStrength(stress=stress, strength=STRENGTH, family="weibull"), chains=2)
    loaded = round_trip(posterior, tmp_path)
    assert_same_results(loaded, posterior)
    assert repr(loaded.model) == repr(posterior.model)
    assert loaded.model.mle().failure_probability == posterior.model.mle().failure_probability


def test_a_users_own_scipy_distribution_keeps_only_its_name(tmp_path):
    class Wider(type(stats.norm)):
        pass

    stress = Wider(name="wider")(300, 40)
    posterior = sampled(ssr.StressStrength(stress=stress, strength=STRENGTH, family="weibull"), chains=2)
    loaded = round_trip(posterior, tmp_path)
    assert_same_results(loaded, posterior, plug_in=[False])
    with pytest.raises(ssr.NotApplicableError, match="keeps only its name"):
        loaded.estimate(plug_in=True)


def test_a_parameter_that_underflows_keeps_its_link(tmp_path):
    values = 1e9 * stats.weibull_min(60).ppf(np.linspace(0.03, 0.97, 30))
    model = ssr.StressStrength(stress=0.9e9, strength=values, family="mo_weibull", fixed={"alpha": 1})
    posterior = sampled(model)
    assert (posterior.draws("strength_theta") == 0).any()
    loaded = round_trip(posterior, tmp_path)
    np.testing.assert_equal(loaded.distributions["strength"].links, posterior.distributions["strength"].links)


def test_a_prior_that_is_a_python_object_keeps_only_its_name(tmp_path):
    import pymc as pm

    priors = {"lam": pm.LogitNormal.dist(-6, 1)}
    posterior = sampled(ssr.StressStrength(stress=35, strength=STRENGTH, family="exponential", priors=priors))
    loaded = round_trip(posterior, tmp_path)
    assert_same_results(loaded, posterior)
    assert repr(loaded.model) == repr(posterior.model)
    with pytest.raises(ssr.NotApplicableError, match="keeps only the name"):
        sampled(loaded.model)


def test_a_users_family_must_be_defined_again_for_its_formulas_only(tmp_path, monkeypatch):
    def define(power):
        monkeypatch.setattr(registry, "_defined", {})
        return ssr.define_family("saved_rayleigh", ["s"], lambda x, s: -pt.pow(x / s, power))

    posterior = sampled(ssr.StressStrength(stress=[300, 280, 330, 350], strength=STRENGTH, family=define(2)))
    posterior.save(tmp_path / "first.nc")

    monkeypatch.setattr(registry, "_defined", {})
    undefined = ssr.load(tmp_path / "first.nc")
    assert_same_results(undefined, posterior, plug_in=[False], unchecked=["misfit"])
    assert "Whether the family fits" in " ".join(undefined.quiet_summary().notes)
    assert "P(stress < strength)" in repr(undefined)
    assert str(posterior.model.priors["stress_s"]) in repr(undefined.model)
    for needs_formulas in (undefined.model.mle, undefined.model.sample, undefined.loo):
        with pytest.raises(ssr.NotApplicableError, match="Define it first"):
            needs_formulas()
    undefined.save(tmp_path / "second.nc")

    define(3)
    with pytest.warns(ssr.ReliabilityWarning, match="defined differently"):
        changed = ssr.load(tmp_path / "second.nc")
    with pytest.raises(ssr.NotApplicableError, match="Define it first"):
        changed.estimate(plug_in=True)

    define(2)
    assert_same_results(ssr.load(tmp_path / "second.nc"), posterior)


def test_what_the_user_added_to_idata_comes_back(file, tmp_path):
    posterior = ssr.load(file)
    idata = posterior.add_log_likelihood()
    notes = xr.Dataset({"lot": ("unit", ["A", "é"])}, attrs={"checked": True, "by": {"rig": 2}, "limits": [1, 2.5]})
    set_group(idata, "notes", notes)
    idata["posterior"]["odds"] = idata["posterior"]["R"] / idata["posterior"]["failure_probability"]
    idata.attrs["project"] = "wing"
    again = round_trip(posterior, tmp_path).idata
    for group in ("posterior", "log_likelihood"):
        for name, values in idata[group].data_vars.items():
            xr.testing.assert_equal(again[group][name], values)
    assert again["notes"]["lot"].values.tolist() == ["A", "é"]
    assert json.loads(again["notes"].attrs["by"]) == {"rig": 2}
    assert again.attrs["project"] == "wing"
    assert notes.attrs["checked"] is True


def test_a_fit_can_be_saved_over_the_file_that_it_came_from(posterior, copy):
    ssr.load(copy).save(copy)
    assert ssr.load(copy).estimate() == posterior.estimate()


def test_an_interrupted_save_leaves_the_old_file_whole(posterior, copy, monkeypatch):
    def interrupted(_, path, **options):
        path.write(b"half")
        raise KeyboardInterrupt

    before = copy.read_bytes()
    monkeypatch.setattr(xr.DataTree, "to_netcdf", interrupted)
    with pytest.raises(KeyboardInterrupt):
        posterior.save(copy)
    assert copy.read_bytes() == before
    assert list(copy.parent.iterdir()) == [copy]


@pytest.mark.parametrize("room", [0, 3000, 30_000])
def test_a_disk_that_fills_during_a_save_leaves_the_old_file_whole(posterior, copy, room):
    before = copy.read_bytes()
    with pytest.raises(OSError, match=r"Can't write .* The file that was there is unchanged"), files_limited_to(room):
        posterior.save(copy)
    assert copy.read_bytes() == before
    assert list(copy.parent.iterdir()) == [copy]


def test_saving_refuses_a_missing_folder_and_objects(file, tmp_path):
    posterior = ssr.load(file)
    with pytest.raises(ValueError, match="no folder"):
        posterior.save(tmp_path / "absent" / "fit.nc")
    set_group(posterior.idata, "things", xr.Dataset({"thing": ("unit", [object()])}))
    with pytest.raises(ValueError, match="NetCDF can't"):
        posterior.save(tmp_path / "fit.nc")
    assert not list(tmp_path.iterdir())


def test_other_files_are_refused(tmp_path):
    xr.Dataset({"R": ("draw", [0.5])}).to_netcdf(tmp_path / "other.nc", engine="h5netcdf")
    (tmp_path / "pickled.nc").write_bytes(pickle.dumps({"R": 0.5}))
    (tmp_path / "empty.nc").touch()
    for name in ("other.nc", "pickled.nc", "empty.nc"):
        with pytest.raises(ValueError, match=f"{name} isn't a fit saved by ssr-pymc"):
            ssr.load(tmp_path / name)
    for path in (tmp_path / "absent.nc", tmp_path):
        with pytest.raises(ValueError, match="Can't read"):
            ssr.load(path)


@pytest.mark.parametrize("kept", [0.01, 0.5, 0.999])
def test_a_file_cut_short_is_refused(copy, kept):
    content = copy.read_bytes()
    copy.write_bytes(content[: int(kept * len(content))])
    with pytest.raises(ValueError, match="damaged or incomplete"):
        ssr.load(copy)


@pytest.mark.parametrize("name", ["log_odds", "stress.lower", "link.alpha"])
def test_a_changed_number_is_noticed(copy, name):
    with h5py.File(copy, "r+") as root:
        root["ssr_pymc"][name][0] += 1e-9
    with pytest.raises(ValueError, match="checksum"):
        ssr.load(copy)


def test_a_newer_format_is_refused(copy):
    with h5py.File(copy, "r+") as root:
        root["ssr_pymc"].attrs["format_version"] = saved.FORMAT_VERSION + 1
    with pytest.raises(ValueError, match="Upgrade ssr-pymc"):
        ssr.load(copy)


def test_keys_from_a_later_release_are_passed_over_and_its_families_are_not(posterior, copy):
    rewrite(copy, lambda description: description["trace"]["settings"].update(thinning=1))
    assert ssr.load(copy).estimate() == posterior.estimate()
    rewrite(copy, lambda description: description["model"]["sides"]["stress"]["family"].update(name="birnbaum"))
    with pytest.raises(ValueError, match=r"saved by ssr-pymc .* Unknown family 'birnbaum'"):
        ssr.load(copy)


def test_default_priors_that_have_changed_since_are_pointed_out(posterior, copy):
    rewrite(copy, lambda description: description["model"]["priors"]["alpha"].update(text="LogNormal(0.5, 7.0)"))
    with pytest.warns(ssr.ReliabilityWarning, match=r"another release: alpha ~ LogNormal\(0.5, 7\)\. "):
        loaded = ssr.load(copy)
    assert_same_results(loaded, posterior)


def test_only_scipys_distributions_are_looked_up_by_name():
    record = saved_model.family_record(as_known("stress", stats.truncnorm(0, np.inf)))
    record = record.model_validate_json(record.model_dump_json())
    assert saved_model.find_family(record).frozen.args == (0, np.inf)
    for name in ("describe", "poisson", "__loader__", "os.system"):
        assert saved_model.find_family(record.model_copy(update={"name": name})) is None


@pytest.mark.parametrize("stack", ["arviz0", "arviz1"])
def test_files_of_format_1_still_open(stack):
    """These files must never be made again: they stand for what users have on their disks."""
    path = reference.DATA / f"saved_format1_{stack}.nc"
    loaded, case = ssr.load(path), "gumbel_load_weibull_strength_mixed_censoring"
    with h5py.File(path) as root:
        assert loaded.estimate() == pytest.approx(root["posterior/R"][()].mean(), rel=1e-14)
    expected = reference.CASES[case]["expect"]["posterior"]["estimate"]["self"]
    assert loaded.estimate() == pytest.approx(expected, abs=4 * loaded.mcse())
    assert loaded.model.samples == reference.model(case).samples
    assert loaded.model.priors == reference.model(case).priors
    assert (loaded.settings.random_seed, loaded.draws().shape) == (1, (2, 100))
    assert loaded.trace.versions["arviz"][0] == stack[-1]
    assert "ESS" in " ".join(loaded.warnings)
    assert len(arviz().summary(arviz().from_netcdf(path))) == 6
