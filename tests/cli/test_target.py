"""`--target` and `--require`."""

import json
import re
from pathlib import Path

import pytest
from scipy import stats

from tests.cli.test_cli import EXACT, PAIR, run  # noqa: F401

# ruff: noqa: F811
FIT = f"fit {PAIR} {EXACT}"
#: The posterior of R's odds. Its 5% point is an R of 0.64.
ODDS = stats.f(10, 6, scale=(5 / 13) / (3 / 45))


@pytest.mark.parametrize(
    ("flags", "code", "words"),
    [("--target 0.6 --require", 0, "is shown"), ("--target 0.9", 0, "NOT"), ("--target 0.9 --require", 1, "NOT")],
)
def test_the_exit_code_follows_the_verdict(run, flags, code, words):
    result = run(f"{FIT} {flags}")
    assert result.code == code
    assert words in result.out.splitlines()[0]
    assert "Error" not in result.err


def test_json_and_a_saved_fit_give_the_margin(run):
    verdict = run(f"{FIT} --target 0.9 --json --save fit.nc").json["verdict"]
    assert verdict["stress_factor"] == pytest.approx(ODDS.ppf(0.05) / 9, rel=1e-4)
    assert verdict["chance_above"] == pytest.approx(ODDS.sf(9), rel=1e-4)
    shown = run("show fit.nc --target 0.9 --require --json")
    assert shown.code == 1
    assert json.loads(shown.out)["verdict"]["stress_factor"] == pytest.approx(verdict["stress_factor"])


def test_an_analysis_file_holds_the_target(run):
    Path("a.toml").write_text("[results]\ntarget = 0.9\nrequire = true\n")
    codes = [run(f"fit a.toml {PAIR} {EXACT} {flags}").code for flags in ("", "--no-require", "--target 0.5")]
    assert codes == [1, 0, 0]


@pytest.mark.parametrize(
    ("flags", "message"),
    [("--target 99.9 --require", "For 99.9%, give 0.999"), ("--target 1", "`--target`"), ("--require", "needs a")],
)
def test_bad_targets_are_errors(run, flags, message):
    result = run(f"{FIT} {flags}")
    assert (result.code, result.out) == (2, "")
    assert message in result.err


def test_a_target_out_of_reach_is_an_error_after_the_results(run):
    line = "fit --stress 1 --strength tests.csv --family normal --sampler importance --seed 1 --target 0.9999"
    result = run(line)
    assert result.code == 2
    assert "Error: No factor on the stress reaches" in result.err
    assert "NOT shown" in result.out
    assert run(f"{line} --require").code == 1


def test_a_verdict_names_each_doubt_once_and_only_those_of_the_bound(run):
    Path("lots.csv").write_text("kv,time\n" + "".join(f"{30 + 4 * (row // 6)},{100 + row}\n" for row in range(12)))
    line = "fit --stress 60 --strength lots.csv --value time --family normal --sampler metropolis --seed 1"
    found = run(f"{line} --prob 0.9999 --target 0.5 --json").json
    doubts = " ".join(found["verdict"]["doubts"])
    assert doubts.count("were pooled") == doubts.count("limit is unreliable") == 1
    assert any("rests on a few draws" in warning for warning in found["warnings"])
    assert "rests on a few draws" not in doubts


def test_two_files_with_the_same_fault_each_keep_their_doubt(run):
    for name, least in (("a.csv", 50), ("b.csv", 100)):
        Path(name).write_text("kv,time\n" + "".join(f"{30 + 4 * (row // 6)},{least + row}\n" for row in range(12)))
    line = "fit --stress a.csv --strength b.csv --value time --family normal --seed 1 --target 0.5"
    doubts = " ".join(run(f"{line} --report r.html --json").json["verdict"]["doubts"])
    for remedy in ("--stress-where", "--strength-where"):
        assert doubts.count(remedy) == 1
        assert remedy in Path("r.html").read_text("utf-8")


def test_a_fault_of_ours_is_not_taken_for_a_verdict(run, monkeypatch):
    monkeypatch.setattr("ssr_pymc.cli.running.apply_flags", lambda *_: 1 / 0)
    result = run(f"{FIT} --target 0.9 --require")
    assert result.code == 3
    assert "ZeroDivisionError" in result.err


def test_the_report_answers_first(run):
    assert run(f"{FIT} --target 0.9 --report r.html --require").code == 1
    page = Path("r.html").read_text("utf-8")
    assert re.findall(r'<section id="(\w+)"', page)[:3] == ["answer", "plots", "checks"]
    marks = ["is NOT shown at the 95% level", "Failure probability 1 - R", "The margin", "Does the family fit?"]
    places = [page.index(mark) for mark in [*marks, "<h3>R under each loss", "<h3>Other methods"]]
    assert places == sorted(places)
