"""Batches and covariates, from Python, flags and analysis files."""

import re

import pytest

from ssr_pymc import Sample, read_roles
from ssr_pymc.cli.overrides import apply_flags
from ssr_pymc.io.analysis import read_analysis
from ssr_pymc.io.analysis_format import Analysis
from ssr_pymc.io.analysis_sources import read_sides

COUPONS = "Lot,Temp (°C),finish,MPa / 1.1,20,Ground,455 / 1.10,80,ground,412 / 1.1,120,raw,398 / 1.10,20,raw,431"
VALUES = [455, 412, 398, 431]
LOTS = ["1.1", "1.10", "1.1", "1.10"]
EXPECTED = Sample.from_bounds(
    VALUES,
    VALUES,
    batch=LOTS,
    conditions={"temp": [20, 80, 120, 20], "finish": ["Ground", "Ground", "raw", "raw"]},
    covariates=["arrhenius(temp)", "finish"],
)


def test_units_keep_their_batch_and_conditions_in_the_order_of_the_rows(read_text):
    sample = read_text(COUPONS, batch="lot", covariates=["arrhenius(temp)", "finish"])
    assert sample == EXPECTED
    assert (sample.given.lower.tolist(), sample.given.batch.tolist()) == (VALUES, LOTS)
    assert "Column 'Lot' names the batches. The covariates are arrhenius(temp), finish." in sample.source


def test_a_covariate_may_also_pick_the_rows():
    frame = {"temp": [20, 80, 120, 20], "x": VALUES}
    sample = Sample.from_frame(frame, covariates="1/temp", where={"temp": [20, 80]})
    assert sample.given.conditions["temp"].tolist() == [20, 80, 20]


def test_withdrawn_units_share_their_row(read_text):
    sample = read_text("kv,x,removed / 30,7,2 / 34,1,0 / 34,3,1", covariates=["kv"])
    inf = float("inf")
    rows = [7, 1, 3, 7, 3], [7, 1, 3, inf, inf], [1, 1, 1, 2, 1]
    assert sample == Sample.from_bounds(*rows, conditions={"kv": [30, 34, 34, 30, 34]})


@pytest.mark.parametrize(
    ("change", "options", "message"),
    [
        (("1.10,80", ",80"), {}, "Row 3 of column 'Lot' is empty, so the unit's batch is missing"),
        ((",80,", ",NA,"), {}, "Row 3 of column 'Temp (°C)' holds 'NA', so the unit's covariate is missing"),
        ((",80,", ",8O,"), {}, "Row 3 of column 'Temp (°C)' holds '8O'"),
        ((",80,", ",-999,"), {}, "`missing=-999`"),
        ((",80,", ",-999,"), {"missing": -999}, "covariate is missing"),
        (("", ""), {"covariates": ["exp(temp)"]}, "A term is a heading"),
        (("", ""), {"covariates": ["lot"]}, "named already"),
        (("", ""), {"covariates": [2]}, "a list of terms"),
        (("", ""), {"n": 9}, "batch can't be known"),
    ],
)
def test_refusals(read_text, change, options, message):
    with pytest.raises(ValueError, match=re.escape(message)):
        read_text(COUPONS.replace(*change), **{"batch": "lot", "covariates": ["temp", "finish"], **options})


@pytest.fixture
def folder(tmp_path, monkeypatch):
    (tmp_path / "coupons.csv").write_text(COUPONS.replace(" / ", "\n"), encoding="utf-8")
    (tmp_path / "loads.csv").write_text("load\n310\n295\n")
    monkeypatch.chdir(tmp_path)
    return tmp_path


def sides_of(**flags):
    analysis = Analysis()
    apply_flags(analysis, {"stress": ["loads.csv"], "strength": ["coupons.csv"], **flags})
    return read_sides(analysis)


@pytest.mark.parametrize("terms", [["arrhenius(temp), finish"], ["arrhenius(temp)", "finish"]])
def test_general_flags_apply_to_the_files_that_have_the_columns(folder, terms):
    sides = sides_of(batch=["lot"], covariates=terms)
    assert sides == {"stress": Sample([310, 295]), "strength": EXPECTED}
    assert "The batch 'lot' doesn't apply here" in sides["stress"].source


def test_a_column_that_no_file_has_is_refused(folder):
    with pytest.raises(ValueError, match=r"`batch` names 'heat', but no sample has that column"):
        sides_of(batch=["heat"], covariates=["temp,finish"], strength_ignore=["lot"])
    with pytest.raises(ValueError, match=r"loads\.csv: Unknown `batch` column"):
        sides_of(stress_batch=["lot"])


def test_an_analysis_file(folder):
    lines = ['stress = "loads.csv"', 'strength = "coupons.csv"', "[data]", 'batch = "lot"']
    (folder / "a.toml").write_text(
        "\n".join(["format_version = 1", *lines, 'covariates = ["arrhenius(temp)", "finish"]'])
    )
    assert read_sides(read_analysis(folder / "a.toml"))["strength"] == EXPECTED


@pytest.mark.parametrize(
    "text",
    [
        "load,strength,lot / 310,455,A / 295,412,B / ,398,A",
        "role,x,lot / load,310, / load,295, / strength,455,A / strength,412,B / strength,398,A",
    ],
)
def test_a_batch_goes_to_the_role_that_has_it(folder, text):
    (folder / "both.csv").write_text(text.replace(" / ", "\n"))
    strength = Sample.from_bounds(VALUES[:3], VALUES[:3], batch=["A", "B", "A"])
    assert read_roles("both.csv", batch="lot") == {"stress": Sample([310, 295]), "strength": strength}
