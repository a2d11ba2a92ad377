"""Covariates and truncation from flags and analysis files, against least squares and sums of exposure."""

import json
import re
import shlex
from pathlib import Path

import numpy as np
import pytest
from scipy import stats

from ssr_pymc.cli import main

RNG = np.random.default_rng(1)
TEMP, SPEED = np.repeat([20, 80, 140], 8), np.tile([1.0, 2, 3, 4], 5)
STRENGTH = (500 - 0.5 * TEMP + RNG.normal(0, 10, 24)).round(1)
LOAD = (300 + 20 * SPEED + RNG.normal(0, 15, 20)).round(1)
COUPONS = "--stress 420 --strength coupons.csv --value strength --family normal"
QUICK = "--seed 1 --loss self --quiet"


def write(name, heading, *columns):
    rows = (",".join(map(str, row)) for row in zip(*columns, strict=True))
    Path(name).write_text("\n".join([heading, *rows]), "utf-8")


def least_squares(x, y, at):
    """The MLE of a normal regression's mean at `at`, and of its variance."""
    line = stats.linregress(x, y)
    return line.intercept + line.slope * at, np.var(y - line.slope * x)


def mle(found):
    return next(row["estimate"] for row in found["comparison"] if row["method"] == "MLE")


@pytest.fixture
def ask(tmp_path, monkeypatch, capsys):
    """Gives a command's JSON; or, if it is `refused`, its message on one line."""
    monkeypatch.chdir(tmp_path)
    write("coupons.csv", "Temp (°C),Strength (MPa)", TEMP, STRENGTH)
    write("loads.csv", "Speed,Load (MPa)", SPEED, LOAD)

    def ask(line, refused=False):
        code, (out, err) = main([*shlex.split(line), "--json"]), capsys.readouterr()
        assert code == (2 if refused else 0), err
        return " ".join(err.split()) if refused else json.loads(out)

    return ask


@pytest.mark.parametrize("term", ["temp", "'Temp (°C)'"])
def test_flags_give_the_regression_and_show_asks_again(ask, term):
    found = ask(f"fit {COUPONS} --covariates {term} --at temp=140 --method mle --save fit.nc {QUICK}")
    mean, variance = least_squares(TEMP, STRENGTH, 140)
    assert mle(found) == pytest.approx(stats.norm(mean, variance**0.5).sf(420))
    [(heading, slope)], line = found["slopes"]["strength"].items(), stats.linregress(TEMP, STRENGTH)
    assert slope["median"] == pytest.approx(line.slope, abs=0.1 * line.stderr)
    assert (found["at"], found["samples"]["strength"]["covariates"]) == ({heading: 140}, [heading])
    assert "outside the tested range" not in str(found)

    again = ask("show fit.nc --at TEMP=160 --method mle --loss self --report hot.html")
    assert mle(again) == pytest.approx(stats.norm(least_squares(TEMP, STRENGTH, 160)[0], variance**0.5).sf(420))
    assert again["slopes"] == found["slopes"]
    assert again["estimates"]["self"] < 0.7 < found["estimates"]["self"]
    for text in (str(again["notes"]), Path("hot.html").read_text("utf-8")):
        assert "160 lies outside the tested range, 20 to 140" in text


def test_each_side_has_its_own_covariates_from_flags_or_from_a_file(ask):
    Path("both.toml").write_text("""
        stress = { file = "loads.csv", covariates = ["log(speed)"] }
        strength = { file = "coupons.csv", covariates = ["temp"] }
        model = { family = "normal", at = { speed = 4, Temp = 20 } }
    """)
    strength, stress = least_squares(TEMP, STRENGTH, 140), least_squares(np.log(SPEED), LOAD, np.log(4))
    expected = stats.norm.cdf((strength[0] - stress[0]) / np.sqrt(strength[1] + stress[1]))
    files = "--stress loads.csv --strength coupons.csv --family normal --at speed=4,temp=140"
    own = "--stress-covariates 'log(speed)' --strength-covariates temp"
    for line in (f"{files} --covariates 'temp,log(speed)'", f"{files} {own}", "both.toml --at temp=140"):
        assert mle(ask(f"fit {line} --method mle {QUICK}")) == pytest.approx(expected)


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        ("--covariates temp", "R depends on temp, .* as in `--at temp=20"),
        ("--covariates temp --at temp=hot", "`--at` gives temp the value 'hot'"),
        ("--covariates temp --at 120", "Write it like `--at temp=120`"),
        ("--covariates temp --at temp=20 --at temp=80", "names 'temp' twice"),
        ("--covariates 'log(temp)' --at 'log(temp)=3'", "Give the column's own value"),
        ("--covariates 'Temp (°C)' --at 'Temp (°F)=300'", "Unknown column in `--at`"),
        ("--at temp=20", "no sample has covariates. .*`--covariates`"),
        ("--covariates temp --at temp=20 --exact", "doesn't hold with covariates"),
    ],
)
def test_a_bad_condition_is_refused_in_the_words_of_flags(ask, flags, message):
    assert re.search(message, ask(f"fit {COUPONS} {flags}", refused=True))


def test_a_covariate_in_the_wrong_unit_is_refused(ask):
    write("kelvin.csv", "Temp (K),Load (MPa)", TEMP + 273, STRENGTH - 100)
    line = "fit --stress kelvin.csv --strength coupons.csv --family normal --at temp=80"
    assert "units are never converted" in ask(f"{line} --covariates temp", refused=True)
    assert "takes °C" in ask(f"{line} --stress-covariates 'arrhenius(temp)'", refused=True)


def test_a_condition_or_a_batch_that_is_left_out_earns_a_warning_with_its_flag(ask):
    assert "`--covariates" in ask(f"fit {COUPONS} {QUICK}")["warnings"][0]
    write("coupons.csv", "Lot,Strength (MPa)", np.repeat(list("ABC"), 8), STRENGTH)
    assert "`--batch" in ask(f"fit {COUPONS} {QUICK}")["warnings"][0]


def test_late_entry_counts_only_the_exposure_that_was_seen(ask):
    write("fleet.csv", "age,failed,since", [12, 9, 31, 44], [1, 1, 0, 1], [0, 5, 10, 30])
    found = ask(f"fit --stress 2 --strength fleet.csv --entry since --family exponential --method mle {QUICK}")
    assert mle(found) == pytest.approx(np.exp(-2 * 3 / (12 + 4 + 21 + 14)))
    assert found["samples"]["strength"]["truncated"] == {"below": 4}
