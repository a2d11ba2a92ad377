"""`--family auto`, which reports the average over families, beside `--family best`."""

import json
from pathlib import Path

import pytest

import ssr_pymc as ssr
from tests.cli.test_cli import run  # noqa: F401

# ruff: noqa: F811
FIT = "fit --stress 1.2 --strength carbon_50mm --candidates weibull,lognormal --seed 1 --quiet"
#: What the first release printed for `--family auto --json`: every key, by its path.
RELEASED_KEYS = json.loads((Path(__file__).parents[1] / "data" / "released_auto_keys.json").read_text())


def paths(value, path=""):
    if isinstance(value, dict):
        return {path}.union(*(paths(item, f"{path}.{key}") for key, item in value.items()))
    return {path}.union(*(paths(item, path) for item in value)) if isinstance(value, list) else {path}


@pytest.fixture(scope="module")
def average():
    strength, families = ssr.datasets.load("carbon_50mm"), ["weibull", "lognormal"]
    return ssr.average_families(stress=1.2, strength=strength, families=families, random_seed=1, progressbar=False)


def test_auto_reports_the_average_with_every_released_key(run, average):
    found = run(f"{FIT} --family auto --json --save fit.nc").json
    assert set(RELEASED_KEYS) <= paths(found)
    assert found["lower_bound"] == average.lower_bound() == run("show fit.nc --json").json["lower_bound"]
    assert {row["family"]: row["weight"] for row in found["family_weights"]} == average.weights["strength"].to_dict()
    ranked = run(f"{FIT} --family best --json").json["family_ranking"]
    assert [row["family"] for row in found["family_ranking"]] == [row["family"] for row in ranked]
    assert [row["elpd"] for row in found["family_ranking"]] == pytest.approx([row["elpd"] for row in ranked], abs=0.3)


def test_the_text_names_what_belongs_to_one_family_alone(run):
    out = " ".join(run(f"{FIT} --strength-family auto --criterion aic --method mle").out.split())
    assert "averaged over 2 families for the strength" in out and "By AIC" in out
    assert "parameters of the heaviest family alone" in out and "These methods take the heaviest family alone" in out


def test_chains_draw_the_same_average(run, average):
    found = run(f"{FIT} --family auto --sampler nuts --json").json
    assert found["settings"]["sampler"] == "nuts" and found["diagnostics"]["r_hat"] < 1.01
    assert found["lower_bound"] == pytest.approx(average.lower_bound(), abs=4 * found["lower_bound_mcse"])


def test_an_option_of_one_model_takes_the_best_family_and_says_so(run):
    found = run(f"{FIT} --family auto --criterion aic --plug-in --json").json
    assert "family_weights" not in found and found["plug_in"]
    assert "can't be averaged with `--plug-in`" in found["warnings"][0]
    assert "Give both the same" in run(f"{FIT} --stress load.csv --stress-family auto --strength-family best").err


def test_a_flags_shape_replaces_the_files_own_name_for_it(run):
    Path("a.toml").write_text('[model]\nfamily = "auto"\n[model.fixed]\nstrength_alpha = 9\n')
    line = "fit a.toml --stress 1.2 --strength carbon_50mm --fixed shape=6 --json --candidates"
    assert run(f"{line} weibull,loglogistic").json["model"]["fixed"] == {"strength_alpha": 6}
    assert "in some of the candidates, and not in others" in run(f"{line} weibull,exponential_power").err


def test_a_study_file_takes_auto(run):
    Path("study.toml").write_text(
        'family = "auto"\nmethods = ["posterior"]\nreplications = 8\nseed = 1\nstress = { value = 70 }\n'
        'strength = { family = "weibull", parameters = { alpha = 10, beta = 100 }, scheme = "Complete(12)" }\n'
    )
    strength = ssr.Known("weibull", alpha=10, beta=100)
    study = ssr.Study(
        stress=70, strength=strength, stress_scheme=None, strength_scheme=12, family="auto", methods="posterior"
    )
    assert f"{study.run(8, 1, progressbar=False).table['mean'].iloc[0]:.4f}" in run("study study.toml").out
