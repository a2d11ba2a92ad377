"""Workbooks, and files that hold both roles."""

import datetime
import re
import zipfile
from pathlib import Path

import pytest
from openpyxl import Workbook

from ssr_pymc import ReliabilityWarning, Sample, read_roles, read_sample

ROWS = [["Strength (MPa)", "Failed"], [412.5, True], [431, True], [500, False]]
EXPECTED = Sample([412.5, 431], right=[500])


def save(folder, change=None, **sheets):
    book = Workbook()
    book.remove(book.active)
    for title, rows in sheets.items():
        sheet = book.create_sheet(title)
        for row in rows:
            sheet.append(row)
    if change:
        change(book)
    book.save(folder / "book.xlsx")
    return folder / "book.xlsx"


def rewrite(path, pattern, replacement):
    with zipfile.ZipFile(path) as archive:
        parts = {name: archive.read(name) for name in archive.namelist()}
    sheet = "xl/worksheets/sheet1.xml"
    parts[sheet], changes = re.subn(pattern, replacement, parts[sheet])
    assert changes
    with zipfile.ZipFile(path, "w") as archive:
        for name, content in parts.items():
            archive.writestr(name, content)
    return path


@pytest.mark.parametrize(
    "rows",
    [
        ROWS,
        [["Coupon tests"], ["Lot", 7], [], *([None, *row] for row in ROWS)],
        [["Strength (MPa)"], ["412,5"], [431], [], ["500+"]],
    ],
)
def test_a_sheet_is_read_like_a_clean_file(tmp_path, rows):
    sample = read_sample(save(tmp_path, About=[["Read me"]], Tests=rows, Empty=[]))
    assert (sample, sample.label) == (EXPECTED, "Strength (MPa)")
    assert sample.source.startswith("Read book.xlsx, sheet 'Tests', column 'Strength (MPa)'.")


def test_stored_numbers_need_no_decimal_mark(tmp_path):
    assert read_sample(save(tmp_path, Data=[["x"], [1.312], [950]])) == Sample([1.312, 950])


def test_several_sheets_need_a_choice(tmp_path):
    path = save(tmp_path, Loads=[["x"], [3]], Tests=ROWS)
    with pytest.raises(ValueError, match="2 sheets hold numbers: 'Loads', 'Tests'"):
        read_sample(path)
    with pytest.raises(ValueError, match="Did you mean 'Tests'"):
        read_sample(path, sheet="Test")
    assert read_sample(path, sheet="tests") == read_sample(path, sheet=2) == EXPECTED
    roles = read_roles(path, stress={"sheet": "Loads"}, strength={"sheet": "Tests"})
    assert roles == {"stress": Sample([3]), "strength": EXPECTED}


@pytest.mark.parametrize(
    ("cell", "message"),
    [
        (datetime.date(2024, 5, 1), "Row 4 of column 'x' holds '2024-05-01"),
        ("#DIV/0!", "holds '#DIV/0!'"),
        ("=A2*2", "a formula with no saved result"),
        (True, "holds 'True'"),
    ],
)
def test_cells_that_are_no_measurement(tmp_path, cell, message):
    with pytest.raises(ValueError, match=re.escape(message)):
        read_sample(save(tmp_path, Data=[["x"], [4], [5], [cell]]))


def test_a_formula_gives_its_saved_result_unless_it_sums_up_its_column(tmp_path):
    def with_result(formula):
        return rewrite(save(tmp_path, Data=[["x"], [4], [5], [formula]]), rb"</f><v ?/>|</f><v></v>", b"</f><v>9</v>")

    assert read_sample(with_result("=A2+5")) == Sample([4, 5, 9])
    with pytest.raises(ValueError, match=re.escape("'=SUM(A2:A3)'") + ".*`last_row=3`"):
        read_sample(with_result("=SUM(A2:A3)"))
    assert read_sample(with_result("=SUM(A2:A3)"), last_row=3) == Sample([4, 5])


def test_hidden_rows_are_read_with_a_warning(tmp_path):
    path = save(tmp_path, lambda book: setattr(book["Data"].row_dimensions[3], "hidden", True), Data=ROWS)
    with pytest.warns(ReliabilityWarning, match="filters out rows 3"):
        assert read_sample(path) == EXPECTED


def with_prefixes(path):
    rewrite(path, rb"<(/?)(?=[a-z])", rb"<\1x:")
    return rewrite(path, rb"xmlns=", rb"xmlns:x=")


@pytest.mark.parametrize("change", [lambda path: path, with_prefixes])
def test_a_dragged_total_is_found_in_every_column(tmp_path, change):
    path = save(tmp_path, Data=[["a", "b"], [4, 1], [5, 2], ["=SUM(A2:A3)", "=0"]])
    rewrite(path, rb"<f>(SUM.*?)</f><v ?(?:/>|></v>)", rb'<f t="shared" ref="A4:B4" si="0">\1</f><v>9</v>')
    rewrite(path, rb"<f>0</f><v ?(?:/>|></v>)", rb'<f t="shared" si="0"/><v>3</v>')
    with pytest.raises(ValueError, match=re.escape("'=SUM(B2:B3)'") + ".*`last_row=3`"):
        read_sample(change(path), value="b")


@pytest.mark.parametrize("formula", ["=ROUND(_xlfn.STDEV.S($A$2:$A$3),1)", "=SUBTOTAL(109,Table1[x])", "=average(A:A)"])
def test_other_spellings_of_a_total(tmp_path, formula):
    path = rewrite(save(tmp_path, Data=[["x"], [4], [5], [formula]]), rb"</f><v ?/>|</f><v></v>", b"</f><v>9</v>")
    with pytest.raises(ValueError, match="`last_row=3`"):
        read_sample(path)


def test_hidden_rows_are_found_under_prefixed_tags(tmp_path):
    path = save(tmp_path, lambda book: setattr(book["Data"].row_dimensions[3], "hidden", True), Data=ROWS)
    with pytest.warns(ReliabilityWarning, match="filters out rows 3"):
        assert read_sample(with_prefixes(path)) == EXPECTED


def test_cells_far_to_the_right_keep_their_position(tmp_path):
    path = save(tmp_path, lambda book: [book["Data"].cell(row, 16_384, row + 0.5) for row in (2, 3, 4)], Data=ROWS)
    assert read_sample(path, value=1) == EXPECTED
    assert read_sample(path, value=16_384) == Sample([2.5, 3.5], right=[4.5])
    assert read_sample(Path(__file__).parents[1] / "data/cases/wide_empty.xlsx") == Sample([412.5, 430], right=[500])


def test_two_lists_in_rows(tmp_path):
    assert read_sample(save(tmp_path, Data=[["Failures", 412.5, 431], ["Run-outs", 500]])) == EXPECTED


def test_a_wrongly_stated_size_loses_no_rows(tmp_path):
    assert read_sample(rewrite(save(tmp_path, Data=ROWS), b'ref="A1:B4"', b'ref="A1:A2"')) == EXPECTED


def test_damaged_workbooks(tmp_path):
    path = rewrite(save(tmp_path, Data=ROWS), b"</sheetData>", b"")
    with pytest.raises(ValueError, match="damaged"):
        read_sample(path)
    path.write_bytes(path.read_bytes()[:500])
    with pytest.raises(ValueError, match="damaged"):
        read_sample(path)
    with zipfile.ZipFile(path, "w") as archive:
        archive.writestr("data.csv", "1\n")
    with pytest.raises(ValueError, match=r"isn't an \.xlsx workbook"):
        read_sample(path)


@pytest.mark.parametrize(
    ("limit", "message"), [("workbook.MAX_UNPACKED_WORKBOOK_BYTES", "unpacked workbook"), ("table.MAX_ROWS", "rows: 3")]
)
def test_limits(tmp_path, monkeypatch, limit, message):
    monkeypatch.setattr(f"ssr_pymc.tables.{limit}", 2)
    with pytest.raises(ValueError, match=message):
        read_sample(save(tmp_path, Data=ROWS))


def roles_in(folder, text, **options):
    (folder / "both.csv").write_text(text.replace(" / ", "\n"))
    return read_roles(folder / "both.csv", **options)


@pytest.mark.parametrize(
    ("text", "options"),
    [
        ("stress,strength / 310,412.5 / 295,431 / ,500+", {}),
        ("Strength (MPa);Applied load (MPa) / 412,5;310 / 431;295 / 500+", {}),
        (",stress,strength / 1,310,412.5 / 2,295,431 / 3,NA,500+", {}),
        ("stress,strength,failed / 310,412.5,1 / 295,431,1 / ,500,0", {}),
        ("stress,failed,strength,failed / 310,1,412.5,1 / 295,1,431,1 / ,,500,0", {}),
        ("load,strength,strength_censored / 310,412.5,0 / 295,431,0 / ,500,1", {}),
        ("load,strength lower,strength upper / 310,412.5,412.5 / 295,431,431 / ,500,", {}),
        ("role,x,state / Load,310,F / strength,412.5,F / load,295,F / Strength,431,F / strength,500,S", {}),
        ("role,x,censored / stress,310, / stress,295, / strength,412.5,0 / strength,431,0 / strength,500,1", {}),
        ("stress,310 / stress,295 / strength,412.5 / strength,431 / strength,500+", {}),
        ("a,b / 310,412.5 / 295,431 / ,500+", {"stress": "a", "strength": "b"}),
        ("a,b,d / 310,412.5,1 / 295,431,1 / ,500,0", {"stress": "a", "strength": {"value": "b", "failed": "d"}}),
        ("mm,strength / 20,310 / 20,295 / 15,412.5 / 15,431 / 15,500+", {"group": "mm", "stress": 20, "strength": 15}),
    ],
)
def test_both_roles_in_one_file(tmp_path, text, options):
    assert roles_in(tmp_path, text, **options) == {"stress": Sample([310, 295]), "strength": EXPECTED}


def test_a_status_that_fits_both_roles_needs_a_choice(tmp_path):
    text = "stress,strength,failed / 310,412,1 / 295,500,0"
    with pytest.raises(ValueError, match="isn't clear whether column 'failed' belongs"):
        roles_in(tmp_path, text)
    roles = roles_in(tmp_path, text, strength={"failed": "failed"})
    assert roles == {"stress": Sample([310, 295]), "strength": Sample([412], right=[500])}


@pytest.mark.parametrize(
    ("text", "options", "message"),
    [
        ("a,b / 1.5,2.5", {}, "No column or group is called 'stress'"),
        ("stress 1,stress 2,strength / 1.5,2.5,3.5", {}, "Several columns could be the stress"),
        ("role,x / stress,1.5 / strength,2.5 / strenght,3.5", {}, "Row 4 of column 'role' holds 'strenght'"),
        ("role,x / stress,1.5 / ,1.7 / strength,2.5", {}, "Row 3 of column 'role' is empty"),
        ("stress,strength / 1.5,2.5 / ,2.6 / 1.7,2.7", {}, "Row 3 of column 'stress' is empty"),
        ("a,b / 1.5,2.5", {"stress": "a", "strength": "a"}, "the same data"),
        ("stress,strength / 1.5,2.5", {"value": "stress"}, "`value` is for roles told apart by `group`"),
    ],
)
def test_roles_that_cannot_be_told_apart(tmp_path, text, options, message):
    with pytest.raises(ValueError, match=re.escape(message)):
        roles_in(tmp_path, text, **options)
