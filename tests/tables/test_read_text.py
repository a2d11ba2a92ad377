"""A text file as people save it gives the same sample as a clean one, or says why it can't."""

import codecs
import re
from math import inf

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from ssr_pymc import ReliabilityWarning, Sample, read_sample

CENSORED = Sample([412.5, 1431.25], right=[500])
THREE = Sample([412, 431, 455])
SIX = Sample([1.312, 2.14, 1.479, 1.7, 2.55, 1.803])


@pytest.fixture
def read(tmp_path):
    def read(content, **options):
        path = tmp_path / "data.csv"
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return read_sample(path, **options)

    return read


@pytest.mark.parametrize(
    "text",
    [
        "time,failed\n412.5,1\n500,0\n1431.25,1\n",
        "time,failed\r\n412.5,1\r\n500,0\r\n1431.25,1",
        "time,failed\r412.5,1\r500,0\r1431.25,1\r\x1a",
        "time\tfailed\n412.5\t1\n500\t0\n1431.25\t1\n",
        "time,\tfailed\n412.5,\t1\n500,\t0\n1431.25,\t1\n",
        "time ,failed\n412.5 ,1\n500 ,0\n1431.25 ,1\n",
        "```\n| time | failed |\n|---:|---|\n| 412.5 | 1 |\n| 500 | 0 |\n| 1431.25 | 1 |\n```\n",
        "time,failed\nh,-\n412.5,1\n500,0\n1431.25,1\n",
        "time|failed\n412.5|1\n500|0\n1431.25|1\n",
        "Time (h)   Failed\n  412.5  1\n    500  0\n1431.25  1\n",
        "time;failed\n412,5;1\n500;0\n1431,25;1\n",
        "time;failed\n412,5;1\n500;0\n1.431,25;1\n",
        "time;failed\n412,5;1\n500;0\n1 431,25;1\n",
        "time;failed\n412,5;1\n500;0\n1\u202f431,25;1\n",
        "time;failed\n412.5;1\n500;0\n1'431.25;1\n",
        "sep=;\ntime;failed\n412,5;1\n500;0\n1431,25;1\n",
        'time,failed\n412.5,1\n500,0\n"1,431.25",1\n',
        '"time","failed"\n"412,5","1"\n"500","0"\n"1431,25","1"\n',
        " TIME (h) , Failed? \n 412.5 , 1 \n500,0.0\n1.43125E+03,1\n",
        "Fatigue test, lot 7\n\ntime,failed\n\n412.5,1\n,\n500,0\n1431.25,1\n\n\n",
        "Report,,\nOperator,Kim,\nTemperature,23,\n,,\ntime,failed,\n412.5,1,\n500,0,\n1431.25,1,\n",
        "Lot;5\ntime,failed\n412.5,1\n500,0\n1431.25,1\n",
        "# time,failed\n412.5,1\n# second day\n500,0\n1431.25,1\n",
        "time,failed\n(h),\n412.5,1\n500,0\n1431.25,1\n",
        '"Time\n(h)",failed\n412.5,1\n500,0\n1431.25,1\n',
        ",time,failed\n0,412.5,1\n4,500,0\n2,1431.25,1\n",
        "Unnamed: 0,time,failed\n0,412.5,1\n1,500,0\n2,1431.25,1\n",
        '"","time","failed"\n"1",412.5,TRUE\n"2",500,FALSE\n"3",1431.25,TRUE\n',
        '"time" "failed"\n"1" 412.5 1\n"2" 500 0\n"3" 1431.25 1\n',
        ",,\n,time,failed\n,412.5,1\n,500,0\n,1431.25,1\n",
        "Specimen No.,Date,time,failed\n7,2024-01-02,412.5,1\n8,2024-01-03,500,0\n12,2024-01-04,1431.25,1\n",
        "id,time,failed\n#1,412.5,1\n#2,500,0\n#3,1431.25,1\n",
        "412.5,F\n500,S\n1431.25,F\n",
        "Results\n412.5,F\n500,S\n1431.25,F\n",
        "412.5\n500+\n1431.25\n",
        "life\n412,5\n500 +\n1431,25\n",
        "life\n412.5\n>500\n1,431.25\n",
        "412.5, 500+, 1431.25",
        "412.5 500 + 1431.25",
    ],
)
def test_every_way_of_saving_gives_the_same_sample(read, text):
    assert read(text) == CENSORED


@pytest.mark.parametrize(
    "text",
    [
        "1.312 2.14 1.479 1.7\n2.55 1.803\n",
        "1.312 2.14 1.479\n1.7 2.55 1.803\n",
        "1.312, 2.14, 1.479, 1.7,\n2.55, 1.803.\n",
        "1.312,2.14,1.479,1.7,2.55,1.803",
        "1.312\t2.14\t1.479\t1.7\n2.55\t1.803\n",
        "1.312, 2.14 1.479, 1.7, 2.55, 1.803",
        "Table 2 Strength of fibres at 20 mm\n1.312 2.14 1.479 1.7\n2.55 1.803\n",
        "Table 2, strength in GPa\n1.312, 2.14, 1.479, 1.7\n2.55, 1.803\n",
        "strength\n1.312 2.14 1.479 1.7\n2.55 1.803\n",
        "Data set 1: 1.312, 2.14, 1.479, 1.7,\n2.55, 1.803.",
        "x <- c(1.312, 2.14, 1.479, 1.7, 2.55, 1.803)",
        "[1.312, 2.14, 1.479, 1.7, 2.55, 1.803]",
        "1.312 & 2.14 & 1.479 \\\\\n1.7 & 2.55 & 1.803 \\\\\n",
        "1,312 2,14 1,479 1,7\n2,55 1,803\n",
        "1,312; 2,14; 1,479; 1,7; 2,55; 1,803",
        "1,312, 2,14, 1,479, 1,7, 2,55, 1,803",
        ",0\n0,1.312\n1,2.14\n2,1.479\n3,1.7\n4,2.55\n5,1.803\n",
        '"x"\n"1" 1.312\n"2" 2.14\n"3" 1.479\n"4" 1.7\n"5" 2.55\n"6" 1.803\n',
        "Fibres\nstrength\nGPa\n1.312\n2.14\n1.479\n1.7\n2.55\n1.803\n",
    ],
)
def test_pasted_numbers_are_one_list(read, text):
    assert read(text) == SIX


@pytest.mark.parametrize("text", ["412 431 455", "412,431,455", "strength\n412 431 455\n", "Failure\n412\n431\n455"])
def test_three_digit_values_are_not_one_large_number(read, text):
    assert read(text) == THREE


@pytest.mark.parametrize(
    ("encoding", "mark"),
    [
        ("utf-8", b""),
        ("utf-8", codecs.BOM_UTF8),
        ("utf-16-le", codecs.BOM_UTF16_LE),
        ("utf-16-be", codecs.BOM_UTF16_BE),
        ("utf-16-le", b""),
        ("utf-16-be", b""),
        ("utf-32-le", codecs.BOM_UTF32_LE),
        ("cp1252", b""),
    ],
)
def test_encodings(read, encoding, mark):
    sample = read(mark + "Résistance (N/mm²)\n412\n431\n455\n".encode(encoding))
    assert (sample, sample.label) == (THREE, "Résistance (N/mm²)")
    assert ("taken to be cp1252" in sample.source) == (encoding == "cp1252")


@pytest.mark.parametrize(
    ("heading", "encoding"), [("Прочность", "cp1251"), ("引張強さ", "cp932"), ("Napětí", "cp1250")]
)
def test_a_code_page_never_changes_the_numbers(read, heading, encoding):
    data = f"{heading}\n412\n431\n455\n".encode(encoding)
    assert read(data) == THREE
    assert "encoding was taken" in read(data).source
    assert read(data, encoding=encoding).label == heading


@pytest.mark.parametrize(
    ("text", "cause", "options", "expected"),
    [
        ("x\n1,312\n", "1312 (`decimal='.'`) or 1.312", {"decimal": ","}, Sample([1.312])),
        ('x\n"1,312"\n"2,400"\n', "`decimal='.'`", {"decimal": "."}, Sample([1312, 2400])),
        ("x\n950\n1.312\n", "Row 3", {"thousands": "."}, Sample([950, 1312])),
        ("x;failed\n950;1\n1,312;1\n", "Row 3", {"thousands": ","}, Sample([950, 1312])),
        ("x;failed\n6.700;1\n9.120;1\n", "6700 (`decimal=','`)", {"decimal": ","}, Sample([6700, 9120])),
        ("1,312\n", "`decimal=','`", {"decimal": ","}, Sample([1.312])),
        ("1,312\n", "`thousands=','`", {"thousands": ","}, Sample([1312])),
        ("1,312\n", "`layout='list'`", {"layout": "list"}, Sample([1, 312])),
        ("Strength, MPa\n412,5\n431,7\n", "`decimal=','`", {"decimal": ","}, Sample([412.5, 431.7])),
        ("Results\n4,1\n5,0\n", "`delimiter=','`", {"delimiter": ",", "value": 1, "failed": 2}, Sample([4], right=[5])),
        ("cycles\n12 345\n9 870\n", "`thousands=' '`", {"thousands": " "}, Sample([12345, 9870])),
        ("1 200; 980; 1 350", "`thousands=' '`", {"thousands": " "}, Sample([1200, 980, 1350])),
        ("4.5,1\n5.5,0\n", "`value=1, failed=2`", {"value": 1, "failed": 2}, Sample([4.5], right=[5.5])),
        ("4.5 1 3\n5.5 0 9\n", "no header", {"value": 1, "failed": 2, "count": 3}, Sample([4.5] * 3, right=[5.5] * 9)),
        ("1.5 2.5\n3.5 1.25\n", "`layout='list'`", {"layout": "list"}, Sample([1.5, 2.5, 3.5, 1.25])),
        ("0\n412\n431\n455\n", "`header=1`", {"header": 1}, THREE),
        ("0\n412\n", "`header=0`", {"header": 0}, Sample([0, 412])),
        ("specimen,20\nA,412\nB,431\nC,455\n", "`header=1`", {"header": 1}, THREE),
        ("20 mm\n412\n431\n455\n", "`header=1`", {"header": 1}, THREE),
        ("x\n412\n431\n455\nSource: our lab\n", "`last_row=4`", {"last_row": 4}, THREE),
        ("id,x\n1,412\n2,431\n3,455\nMean,432.7\n", "`last_row=4`", {"last_row": 4}, THREE),
        ("id,x\n1,412\n2,\n3,431\n4,455\n5,NA\n", "Row 3 of column 'x' is empty", {"skip_missing": True}, THREE),
    ],
)
def test_an_ambiguous_file_names_the_option_that_settles_it(read, text, cause, options, expected):
    with pytest.raises(ValueError, match=re.escape(cause)):
        read(text)
    assert read(text, **options) == expected


def test_semicolons_imply_a_decimal_comma_and_make_a_point_doubtful(read):
    assert read("x;failed\n1,312;1\n1,700;0\n") == Sample([1.312], right=[1.7])
    with pytest.warns(ReliabilityWarning, match="1312"):
        assert read("x;failed\n1.312;1\n1.700;0\n") == Sample([1.312], right=[1.7])


def test_the_decimal_mark_is_learnt_from_rows_and_columns_that_are_not_read(read):
    assert read("lot\tx\nA\t1,312\nB\t1,5\n", where={"lot": "A"}) == Sample([1.312])
    assert read("width\tx\n2.5\t1,312\n3.5\t1,500\n", value="x") == Sample([1312, 1500])


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("x\n412\n\n4l2\n455\n", "data.csv: Row 4 of column 'x' holds '4l2'"),
        ("x\n4l2\n431\n455\n", "Row 2 of column 'x' holds '4l2'"),
        ("strength\nbroken\n431\n455\n", "Row 2 of column 'strength' holds 'broken'"),
        ("foo\n#DIV/0!\n431\n455\n", "Row 2 of column 'foo' holds '#DIV/0!'"),
        ("foo\nn/a\n431\n455\n", "Row 2 of column 'foo' holds 'n/a'"),
        ("4l2\n431\n455\n", "Row 1"),
        ("time,state\nlost,F\n431,F\n455,S\n", "Row 2 of column 'time' holds 'lost'"),
        ("A,412\nB,lost\nC,431\nD,455\n", "Row 2 of column 2 holds 'lost'"),
        ("x\n412\n431 MPa\n455\n", "'431 MPa'"),
        ("x\n412\ninf\n455\n", "'inf'"),
        ("x\n412\n1e999\n455\n", "'1e999'"),
        ("x\n412\n1_000\n455\n", "'1_000'"),
        ("x\n412\n10²\n455\n", "'10²'"),
        ("x\n412\n523*\n455\n", "written like 523+"),
        ("1.5 2.5 3.5 1.1\n2.2 x.7 2.1 1.8\n2.1 2.9 1.7 3.3", "Row 2 holds 'x.7'"),
        ("x\tfailed\n1.5\t1\n2,5\t1\n", "Row 3 of column 'x' holds '2,5', but the decimal mark is '.'"),
        ("x,failed\n412,1\n1,431,1\n", "Row 3, '1,431,1', has 3 cells"),
        ("x,failed\n1,312,1\n2,400,0\n", "Row 2, '1,312,1', has 3 cells"),
        ("stress strength\n1.5 2.5\n1.7 2.6\n     2.7\n", "Row 4"),
        ('x,note\n412,"cracked\n431,fine\n455,fine\n', "Row 2 opens a quotation mark"),
        ('x,note\n412,"\n431,"\n455,fine\n', "Row 2 opens a quotation mark"),
        ("x,failed\n412,1\nx,failed\n431,1\n", "Row 3 of column 'x' holds 'x'"),
        ("", "no data"),
        (" \n\n", "no data"),
        ("time,failed\n", "no data below row 1"),
        (b"\xd0\xcf\x11\xe0\xa1\xb1", "old .xls"),
        (b"\x89PNG\r\n\x1a\n\x00\x00\x00\x0dIHDR", "isn't a text file"),
        (b"\xff\xfe1\x002", "isn't valid utf-16"),
    ],
)
def test_faults_are_reported_with_their_row_and_text(read, text, message):
    with pytest.raises(ValueError, match=re.escape(message)):
        read(text)


def test_rows_above_the_header_that_look_like_data_warn(read):
    text = "A,1.5\nB,2.5\n\nname,time\nC,3.5\n"
    with pytest.warns(ReliabilityWarning, match="`header=4`"):
        assert read(text) == read(text, header=4) == Sample([3.5])


def test_signs_marks_and_lakhs(read):
    expected = Sample.from_bounds([-2.5, -inf, 1234567, 0.5], [-2.5, 3, 1234567, 0.5])
    assert read("x\tid\n−2.5\t1\n< 3\t2\n12,34,567\t3\n.5\t4\n") == expected


def test_the_source_says_how_the_file_was_read(read, tmp_path):
    text = "Lot 7\nid;kV;Time (h);State\n1;34;4,5;F\n\n2;34;6;S\n3;36;1;F\n".replace("Lot", "Prüfung")
    sample = read(text.encode("cp1252"), where={"kv": "34"})
    assert sample.label == "Time (h)"
    assert sample.source == (
        "Read data.csv, column 'Time (h)'. 2 of 3 rows were picked, where column 'kV' is 34. "
        "The comma was read as the decimal mark. "
        "The status is in column 'State' ('F' = failed; 'S' = right-censored). Ignored: column 'id'. "
        "The encoding was taken to be cp1252 (if a heading is garbled, give `encoding`). "
        "1 row above the data skipped ('Prüfung 7'). Blank rows were skipped (1). "
        "Found 2 units: 1 failed, 1 right-censored."
    )


def test_paths_that_are_no_file(tmp_path):
    for path in (tmp_path / "absent.csv", tmp_path):
        with pytest.raises(ValueError, match="Can't read"):
            read_sample(path)
    with pytest.raises(ValueError, match="must name a file"):
        read_sample([1, 2, 3])


@pytest.mark.parametrize(
    ("limit", "text", "message"),
    [
        ("files.MAX_FILE_BYTES", "x\n412\n431\n455\n", "Too many bytes in the file: 14, and the limit is 5"),
        ("table.MAX_ROWS", "x\n" + "412\n" * 6, "Too many rows: 6, and the limit is 5"),
        ("table.MAX_ROWS", "1.5 " * 6, "Too many rows: 6"),
        ("table.MAX_CELLS", "x,failed\n4,1\n5,1\n6,1\n", "Too many cells: 6"),
    ],
)
def test_limits(read, monkeypatch, limit, text, message):
    monkeypatch.setattr(f"ssr_pymc.tables.{limit}", 5)
    with pytest.raises(ValueError, match=message):
        read(text)


@pytest.mark.parametrize(
    ("piece", "times", "message"),
    [
        (b"1.5 ", 2_100_000, "values on one line"),
        (b"1.5,", 2_100_000, "values on one line"),
        (b"1\n", 2_100_000, "rows"),
        (b"1\r", 2_100_000, "rows"),
        (b"1\0\n\0", 2_100_000, "rows"),
        (b"1.5 " * 1000 + b"\n", 2100, "values in one list"),
        (b"1", 2_100_000, "characters in a cell"),
    ],
    ids=range(7),
)
def test_a_huge_file_is_refused_before_it_is_decoded(read, monkeypatch, piece, times, message):
    monkeypatch.delattr("ssr_pymc.tables.decoding._INVISIBLE")
    with pytest.raises(ValueError, match=f"Too many {message}"):
        read(piece * times)


def test_last_row_reads_the_top_of_a_huge_file(read):
    assert read(b"x\n412\n431\n455\n" + b"1\n" * 2_100_000, last_row=4) == THREE


def test_a_long_file(read):
    sample = read("x,failed\n" + "".join(f"{row}.5,{row % 2}\n" for row in range(100_000)))
    assert (sample.n, sample.failures, sample.values.sum()) == (100_000, 50_000, 50_000**2 + 25_000)


# These values are drawn from nine orders of magnitude, so one may well lie far from the rest.
@pytest.mark.filterwarnings("ignore:.*far from the other values")
@settings(max_examples=150, derandomize=True, deadline=None, database=None)
@given(
    units=st.lists(st.tuples(st.integers(1, 10**9), st.booleans()), min_size=1, max_size=8),
    delimiter=st.sampled_from(",;\t|"),
    marks=st.sampled_from([(".", ""), (".", ","), (".", "'"), (",", ""), (",", "."), (",", " "), (",", "\xa0")]),
    coding=st.sampled_from([("failed", "0", "1"), ("Censored", "yes", "no"), ("STATE", "s", "f")]),
    title=st.sampled_from(["", "Tensile tests\n", "Lot 12, 3 May 2024\n\n"]),
    index=st.booleans(),
    encoding=st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "cp1252"]),
)
def test_any_mix_of_habits(tmp_path_factory, units, delimiter, marks, coding, title, index, encoding):
    rows = [["", "Größe (µm)", coding[0]]]
    for row, (cents, failed) in enumerate(units):
        number = f"{cents / 100:,.2f}".translate({ord("."): marks[0], ord(","): marks[1]})
        rows.append([str(row), f'"{number}"' if delimiter in number else number, coding[1 + failed]])
    path = tmp_path_factory.getbasetemp() / "habits.txt"
    path.write_text(title + "\n".join(delimiter.join(row[not index :]) for row in rows), encoding=encoding)
    values = [[cents / 100 for cents, failed in units if failed == kind] for kind in (True, False)]
    assert read_sample(path) == Sample(*values)


@pytest.mark.filterwarnings("ignore::ssr_pymc.ReliabilityWarning")
@settings(max_examples=500, derandomize=True, deadline=None, database=None)
@given(st.lists(st.sampled_from([*'\n\n\n,,;\t "+-.#&:F', "1", "0", "25", "312", "x", "failed", "count", "upper"])))
def test_any_text_gives_a_sample_or_a_message(tmp_path_factory, pieces):
    path = tmp_path_factory.getbasetemp() / "any.txt"
    path.write_text("".join(pieces))
    try:
        outcome = read_sample(path).source
    except ValueError as error:
        outcome = str(error)
    assert re.match(r"(Read any\.txt|any\.txt: [A-Z0-9`]).*\.$", outcome)
