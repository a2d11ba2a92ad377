"""What a file says beside its numbers: units, legends of status codes, and marks in number formats."""

import re

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from openpyxl import Workbook
from openpyxl.formatting.rule import Rule
from openpyxl.styles.differential import DifferentialStyle
from openpyxl.styles.numbers import NumberFormat

from ssr_pymc import ReliabilityWarning, Sample, read_roles, read_sample
from ssr_pymc.io.analysis import read_analysis
from ssr_pymc.io.analysis_sources import read_sides
from ssr_pymc.tables.number_formats import with_marks

ONE_CENSORED = Sample([412, 431], right=[500])


@pytest.fixture
def write(tmp_path):
    def write(text, name="data.csv"):
        (tmp_path / name).write_text(text.replace(" / ", "\n"), encoding="utf-8")
        return tmp_path / name

    return write


def coded(heading, failure, censored):
    return f't,"{heading}" / 412,{failure} / 431,{failure} / 500,{censored}'


@pytest.mark.parametrize(
    "text",
    [
        "Stress (MPa),Strength (GPa) / 310,0.41 / 295,0.43",
        "Load [kN],Strength [N] / 3,4100 / 2,4300",
        "Load (mN),Strength (MN) / 3,41 / 2,43",
        "stress_mpa,strength_ksi / 310,61 / 295,63",
        "Stress in N/mm²,Strength/GPa / 310,0.41 / 295,0.43",
        "Load (h),Strength (1000 h) / 310,0.41 / 295,0.43",
        "Stress,Strength / MPa,GPa / 310,0.41 / 295,0.43",
        "role,value,unit / stress,310,MPa / stress,295,MPa / strength,0.41,GPa / strength,0.43,GPa",
        "role,value / stress (MPa),310 / stress (MPa),295 / strength (GPa),0.41 / strength (GPa),0.43",
        "stress,stress unit,strength,strength unit / 310,MPa,0.41,GPa / 295,MPa,0.43,GPa",
    ],
)
def test_roles_in_different_units_are_refused(write, text):
    with pytest.raises(ValueError, match=r"The stress is in .* but the strength is in"):
        read_roles(write(text))


@pytest.mark.parametrize(
    "headings",
    [
        "Stress (MPa),Strength (N/mm^2)",
        "load_kn,Strength (kN)",
        "Stress,Strength (GPa)",
        "Stress (site A),Strength (lot B)",
        "Stress (MPa),Strength (min) (MPa)",
        "Stress (MPa),Strength at 20 mm",
    ],
)
def test_one_unit_or_none_is_accepted(write, headings):
    assert read_roles(write(f"{headings} / 310,412 / 295,431"))["strength"] == Sample([412, 431])


def test_the_other_role_is_not_called_ignored(write):
    source = read_roles(write("load,strength / 310,412 / 295,431"))["stress"].source
    assert "Not used for this role: column 'strength'." in source


def test_different_quantities_are_doubted(write):
    with pytest.warns(ReliabilityWarning, match="is in kN .* is in MPa"):
        read_roles(write("Load (kN),Strength (MPa) / 310,412 / 295,431"))


def test_the_ends_of_an_interval_share_a_unit(write):
    with pytest.raises(ValueError, match="lower end is in h"):
        read_sample(write("lower (h),upper (days) / 1,2"))


@pytest.mark.parametrize(
    "roles", ['stress = "a.csv" / strength = "b.csv"', 'stress = "a.csv" / strength = "carbon_20mm"']
)
def test_an_analysis_refuses_sources_in_different_units(write, roles):
    write("Stress (MPa) / 310 / 295", "a.csv")
    write("Strength (GPa) / 0.41 / 0.43", "b.csv")
    with pytest.raises(ValueError, match=r"is in MPa .* is in GPa"):
        read_sides(read_analysis(write(f"format_version = 1 / {roles}", "analysis.toml")))


@pytest.mark.parametrize(
    "column",
    [
        ("Status (1=censored)", 0, 1),
        ("Status (0 = failed; 1 = suspended)", 0, 1),
        ("Status (0 = failure)", 0, 1),
        ("Status: 0=failure 1=run-out", 0, 1),
        ("Status (censored = 1)", 0, 1),
        ("Status (1 = failed, 2 = censored)", 1, 2),
        ("Status (1 = did not fail)", 0, 1),
        ("Censored (0 = censored)", 1, 0),
        ("cens (1 = not censored)", 1, 0),
        ("Result [A: broken, B: intact]", "A", "B"),
    ],
)
def test_a_legend_in_the_heading_is_followed(write, column):
    sample = read_sample(write(coded(*column)))
    assert sample == ONE_CENSORED
    assert "as its heading says" in sample.source


@pytest.mark.parametrize(
    "text",
    [
        coded("Runout", "", "x"),
        coded("Status", "NOK", "OK"),
        coded("Status", 1, 2),
        coded("Status (1 = failed)", 1, 2),
        coded("Status (1 = left censored)", 0, 1),
        coded("Status (0 = failed; 1 = left censored)", 0, 1),
        coded("Status (1 = failure free)", 0, 1),
        coded("Status (Bruch = 0)", 0, 1),
        coded("Failed (1 = no)", 0, 1),
        "Status: 0 = failure and 1 = suspension / " + coded("Status", 0, 1),
        "Tests of May / Codes: 0 = failure, 1 = suspension / " + coded("Status", 0, 1),
        "Key: 0 = failed specimen; 1 = suspended test / " + coded("Status", 0, 1),
        "Key: failure (0) or suspension (1) / " + coded("Status", 0, 1),
        "Status: 0 = Bruch / " + coded("Status", 0, 1),
        coded("Status", 0, 1) + " / # Code 1 means censored",
        "t,Status,Note / 412,0,0 = failure / 431,0, / 500,1,",
    ],
)
def test_an_unknown_coding_is_offered_both_ways(write, text):
    with pytest.raises(ValueError, match=r"`failed_code=(\S+)` if \1 is a failure, or `censored_code=\1` if"):
        read_sample(write(text))


@pytest.mark.parametrize("title", ["Status: 1 = failure and 0 = suspension", "Status: 1 = yes", "Lot = 1"])
def test_a_title_that_agrees_changes_nothing(write, title):
    assert read_sample(write(f"{title} / {coded('Status', 1, 0)}")) == ONE_CENSORED


@pytest.mark.parametrize("text", [coded("Status (1=censored)", 0, 1), "0 = failure / " + coded("Status", 0, 1)])
def test_codes_given_against_a_legend_are_doubted(write, text):
    assert read_sample(write(text), censored_code=1) == ONE_CENSORED
    with pytest.warns(ReliabilityWarning, match="says the opposite"):
        assert read_sample(write(text), failed_code=1) == Sample([500], right=[412, 431])


def formatted(folder, code, last=500, rule=None):
    book = Workbook()
    for value in ("Strength", 412, 431, last):
        book.active.append([value])
    book.active["A4"].number_format = code
    if rule:
        book.active.conditional_formatting.add("A2:A4", rule)
    book.save(folder / "book.xlsx")
    return folder / "book.xlsx"


@pytest.mark.parametrize(
    ("code", "last", "expected"),
    [
        *((code, 500, ONE_CENSORED) for code in ('0"+"', '">"0', r"\>\ #,##0.0", "0+", 'General"+"', '"≥ "0" MPa"')),
        ('[Red][>=500]0"+";0', 500, ONE_CENSORED),
        ('@"+"', "500", ONE_CENSORED),
        ('0"+"', 1.312, Sample([412, 431], right=[1.312])),
        ('"<"0', 500, Sample([412, 431], left=[500])),
        *(
            (code, 500, Sample([412, 431, 500]))
            for code in ("0.00E+00", "+0;-0", '[>600]0"+";0', "[<600]0.0;0", '0;"<"0', "0_+", '0" MPa"')
        ),
    ],
)
def test_a_number_format_marks_censoring_as_typing_does(tmp_path, code, last, expected):
    assert read_sample(formatted(tmp_path, code, last)) == expected


def test_marks_that_cannot_be_read_stop_the_reading(tmp_path):
    with pytest.raises(ValueError, match=re.escape("holds '500>'")):
        read_sample(formatted(tmp_path, '0">"'))
    style = DifferentialStyle(numFmt=NumberFormat(200, '0"+"'))
    with pytest.raises(ValueError, match="Conditional formatting"):
        read_sample(formatted(tmp_path, "0", rule=Rule("expression", formula=["A2>=500"], dxf=style)))


@settings(derandomize=True, max_examples=50, deadline=None)
@given(st.floats(allow_nan=False, allow_infinity=False))
def test_a_marked_cell_keeps_every_digit(value):
    assert Sample.from_frame({"x": [950.0, with_marks(value, '0"+"', ".")]}) == Sample([950], right=[value])
