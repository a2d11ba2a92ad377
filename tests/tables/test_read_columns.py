"""What columns mean, in a file and in a DataFrame alike."""

import io
import re
import subprocess
import sys
from decimal import Decimal

import numpy as np
import pandas as pd
import pytest

from ssr_pymc import ReadOptions, ReliabilityWarning, Sample, read_sample, schemes

ONE_CENSORED = Sample([412, 431], right=[500])
COMPLETE = Sample([412, 431, 500])


@pytest.fixture(params=["file", "frame"])
def read(request, tmp_path):
    def read(text, **options):
        text = text.replace(" / ", "\n")
        if request.param == "frame":
            return Sample.from_frame(pd.read_csv(io.StringIO(text)), **options)
        (tmp_path / "data.csv").write_text(text)
        return read_sample(tmp_path / "data.csv", **options)

    return read


def with_column(heading, usual, last):
    return f"time,{heading} / 412,{usual} / 431,{usual} / 500,{last}"


@pytest.mark.parametrize(
    ("heading", "failure", "censored"),
    [
        *((heading, "1", "0") for heading in ("failed", "Event", "STATUS", "state", "is_failed", "time_failed")),
        *(("failed", *codes) for codes in [("true", "false"), ("Yes", "No"), ("Y", "N"), ("T", "F"), ("F", "S")]),
        *((heading, "0", "1") for heading in ("censored", "Suspended", "RightCensored", "run-out", "Censored?")),
        ("censored", "F", "T"),
        ("censored", "no", "yes"),
        ("censored", "F", "S"),
        ("State (F or S)", "F", "S"),
        ("status (1 = failed; 0 = censored)", "1", "0"),
        ("cens", "F", "C"),
        ("what happened", "Failed", "Suspended"),
    ],
)
def test_status_codings(read, heading, failure, censored):
    assert read(with_column(heading, failure, censored)) == ONE_CENSORED


@pytest.mark.parametrize(
    ("column", "cause", "options"),
    [
        (("status", 2, 1), "`failed_code=2`", {"failed_code": 2}),
        (("status", 1, 2), "is coded 1, 2", {"censored_code": "2"}),
        (("status", 1, -1), "`failed_code=1`", {"failed_code": 1}),
        (("status (1 = heil)", 0, 1), "`censored_code=1`", {"failed_code": 0}),
        (("status", "fail", "pass"), "`failed_code`", {"failed_code": "FAIL"}),
        (("status", "kaputt", "heil"), "`failed_code", {"failed_code": "kaputt"}),
        (("cens", 1, 0), "`failed='cens'`", {"failed": "cens"}),
        (("cens", 0, 1), "`censored='cens'`", {"censored": "cens"}),
        (("Censoring", 2, 1), "may mark censoring", {"failed_code": 2}),
        (("Ausfall", "ja", "nein"), "may mark censoring", {"failed": "ausfall"}),
        (("d", 1, 0), "may mark censoring", {"failed": 2}),
        (("no failure", 0, 1), "may mark censoring", {"censored": 2}),
        (("grade", "F", "S"), "may mark censoring", {"failed": "grade"}),
        (("censored", "", "x"), "`failed_code", {"failed_code": ""}),
        (("failed", 1, ""), "is empty, so the unit's status is unknown", {"censored_code": ""}),
    ],
)
def test_a_doubtful_status_stops_until_it_is_settled(read, column, cause, options):
    for chosen in ({}, {"value": "time"}):
        with pytest.raises(ValueError, match=re.escape(cause)):
            read(with_column(*column), **chosen)
    assert read(with_column(*column), **options) == ONE_CENSORED
    assert read(with_column(*column), ignore=column[0]) == COMPLETE


@pytest.mark.parametrize(
    ("text", "options", "message"),
    [
        ("time,note / 412,ok / 500,did not fail", {}, "says 'did not fail'"),
        ("time,mode,failed / 412,crack,1 / 500,censored,1", {}, "says 'censored'"),
        ("time,failed,censored / 412,1,0 / 500,0,0", {}, "second status"),
        ("time,failed,cens / 412,1,0 / 500,1,1", {}, "second status"),
        ("time,failed,left censored / 412,1,0 / 500,0,1", {}, "second status"),
        ("time,type / 412,left / 500,right", {}, "may mark censoring"),
        ("time,mark / 412, / 500,*", {}, "may mark censoring"),
        ("time,test / 412,1 / 431,1 / 500,0", {}, "may mark censoring"),
        ("time,failure mode / 412,crack / 500,", {}, "may mark censoring"),
        ("time,number suspended / 412,0 / 500,1", {}, "may mark censoring"),
        ("time,failed / 412, / 500,", {}, "status is unknown"),
        ("time,d / 412, / 500,", {"failed": "d"}, "status is unknown"),
        ("time,r / 412,0 / 431,0 / 500,5", {"value": "time"}, "`removed='r'`"),
        ("time,taken / 412,0 / 431,0 / 500,5", {"value": "time"}, "`removed='taken'`"),
        ("time,freq / 412,3 / 500,5", {"value": "time"}, "`count='freq'`"),
        ("time,failed,suspended / 412,3,0 / 500,1,5", {}, "is coded 1, 3"),
        ("start,end / 400,450 / 450,500", {"value": "end"}, "`lower` and `upper`"),
        ("time,lower,upper / 420,400,450 / 470,450,500", {"value": "time"}, "`lower` and `upper`"),
        ("time,unit / 412,h / 431,h / 2,days", {}, "different units"),
        ("time,failed / 412,F / 431,F", {}, "isn't clear which code"),
        ("time,status / 412,F / 431,S / 440,L", {}, "holds 'L'"),
        ("time,status / 412,1 / 431,2 / 440,0", {"failed_code": 1}, "`censored_code`"),
        ("time,status / 412,F / 431,S", {"failed_code": "X"}, "holds 'F', 'S'"),
        ("time,status / 412,1 / 431,2", {"failed_code": 1, "censored_code": 1}, "in both"),
        ("time / 412", {"failed_code": 1}, "Name that with `failed`"),
        ("lot,time,status / A,412,1 / B,431,2", {"where": {"lot": "A"}}, "is coded 1, 2"),
        ("time,failed / 412,1 / 500+,1", {}, "written as right-censored"),
        ("time,count / 412,1.5", {}, "whole number"),
        ("time,count / 412,-1", {}, "whole number"),
        ("time,count / 412,1 / 431,", {}, "needs a number"),
        ("time,count / 412,0", {}, "empty"),
        ("time,count,qty / 412,1,2", {}, "could be `count`"),
        ("time,failed / 412,1 / ,0 / 431,1", {}, "has no value"),
        ("time,removed / 431,0 / 412,2", {}, "increasing order"),
        ("time,removed / 412,0 / 431+,2", {}, "censored already"),
        ("lower,upper / 450,400", {}, "above its upper end"),
        ("lower,upper / 400,450+", {}, "Remove the mark"),
        ("lower,upper / -inf,inf", {}, "open too"),
        ("lower,width / 400,50", {}, "no column holds the upper ends"),
        ("kv,time / 26,5.7 / 26,15.2", {}, "2 columns could hold the values: 'kv', 'time'. Name one, as in `value="),
        ("temperature,force / 20,412 N / 25,431 N", {}, "2 columns could hold"),
        ("specimen,failed / 1,1 / 2,0", {}, "No column holds measured values"),
        ("role,x / stress,1.5 / strength,2.5", {}, "`where={'role': 'stress'}`"),
        ("time / 412", {"value": "tmie"}, "Did you mean 'time'?"),
        ("load (kN) / 412", {"value": "load (lbf)"}, "Unknown `value` column"),
        ("time,failed / 412,1", {"value": "time", "failed": "time"}, "named already"),
        ("kv,time / 26,5.7 / 30,15.2", {"where": {"kv": 34}}, "No row has 34 in column 'kv', which holds 26, 30"),
        ("time / 412 / 431", {"n": 1}, "need at least 2 units"),
        ("time,failed / 412,1 / 431,0", {"n": 5}, "censored units of its own"),
    ],
)
def test_refusals(read, text, options, message):
    with pytest.raises(ValueError, match=re.escape(message)):
        read(text, **options)


def test_columns_that_agree_with_the_status_are_named_as_ignored(read):
    sample = read("time,failure_mode,failed,censored / 412,crack,1,0 / 431,wear,1,0 / 500,censored,0,1")
    assert sample == ONE_CENSORED
    assert "Ignored: column 'failure_mode', column 'censored'." in sample.source


def test_competing_modes(read):
    text = "time,mode / 412,crack / 431,crack / 500,wear / 600,none seen"
    sample = read(text, failed="mode", failed_code="crack", censored_code=["wear", "none seen"])
    assert sample == Sample([412, 431], right=[500, 600])


def test_progressive(read):
    sample = read("x,Removed / 0.19,0 / 0.78,3 / 0.78,1")
    assert sample == Sample([0.19, 0.78, 0.78], right=[0.78] * 4)
    assert sample.scheme == schemes.Progressive([0, 3, 1])


def test_removals_at_inspections(read):
    expected = Sample(interval=[(0, 5), (0, 5), (5, 9)], right=[5, 9, 9, 9])
    assert read("lower,upper,count,removed / 0,5,2,1 / 5,9,1,3") == expected


def test_intervals(read):
    expected = Sample([7], right=[9, 11], left=[2], interval=[(3, 5), (3, 5)])
    assert read("Lower (h),Upper (h),Quantity / 7,7,1 / 9,,1 / 11,inf,1 / ,2,1 / 3,5,2 / 4,6,0") == expected
    assert read("lower,upper / 9, / 11,") == Sample(right=[9, 11])
    assert read("a,b / 3,5", lower="a", upper="b") == Sample(interval=[(3, 5)])


def test_a_million_identical_units_cost_one_row(read):
    sample = read("Number in State,State,Time / 1,F,412 / 1000000,S,500")
    assert (sample.n, sample.failures, len(sample.count)) == (1_000_001, 1, 2)


def test_type_ii_and_doubly_type_ii(read):
    sample = read("x,count / 5,2 / 3,1", n=6)
    assert (sample, sample.scheme) == (Sample([3, 5, 5], right=[5] * 3), schemes.TypeII(6, 3))
    sample = read("x / 3 / 4 / 9", n=10, first=3)
    assert (sample, sample.scheme) == (Sample([3, 4, 9], right=[9] * 5, left=[3, 3]), schemes.DoublyTypeII(10, 3, 5))
    assert read(with_column("failed", 1, 0), n=3) == ONE_CENSORED


def test_where(read):
    text = "kV,Lot,time / 34,a,1.5 / 34.0,A ,2.5 / 34,b,3.5 / 36,a,4.5 / 38,a,oops"
    assert read(text, where={"kv": 34}) == Sample([1.5, 2.5, 3.5])
    assert read(text, where={"kv": ["34", 36], "lot": "A"}) == Sample([1.5, 2.5, 4.5])
    assert read(with_column("failed", 1, 0), where={"failed": 0}) == Sample(right=[500])


def test_rows_under_a_merged_label_are_not_dropped_silently(read):
    with pytest.warns(ReliabilityWarning, match="left out rows"):
        read("lot,time / A,1.5 / ,2.5 / B,3.5", where={"lot": "A"})


def test_a_status_in_unknown_words_warns(read):
    with pytest.warns(ReliabilityWarning, match="If it is a status"):
        read(with_column("Zustand", "Bruch", "heil"))
    assert read(with_column("Zustand", "Bruch", "heil"), failed="Zustand", failed_code="Bruch") == ONE_CENSORED


def test_pooling_groups_warns(read):
    text = "gauge,strength / " + " / ".join(f"{15 + row % 2 * 5},{row}.5" for row in range(6))
    with pytest.warns(ReliabilityWarning, match=re.escape("`where={'gauge': 15}`")):
        pooled = read(text, value="strength")
    assert pooled == read(text, value="strength", ignore="gauge")


def test_frames_of_every_dtype():
    frame = pd.DataFrame(
        {
            "lot": pd.Categorical(["a", "a", "a", "b"]),
            "tested": pd.date_range("2024-01-01", periods=4),
            "time": [Decimal(412), np.float32(431), np.int8(100) * np.int64(5), 7],
            "failed": pd.array([True, True, False, None], dtype="boolean"),
        }
    )
    before = frame.copy()
    assert Sample.from_frame(frame, where={"lot": "a"}) == ONE_CENSORED
    assert Sample.from_frame(frame.set_index(["lot", "failed"]), where={"lot": "a"}) == ONE_CENSORED
    pd.testing.assert_frame_equal(frame, before)
    assert Sample.from_frame(pd.Series([412, 431, 500], name="life")).label == "life"
    assert Sample.from_frame(pd.DataFrame([[412, 1], [431, 1], [500, 0]]), value=0, failed=1) == ONE_CENSORED


@pytest.mark.parametrize(
    ("frame", "options", "message"),
    [
        (pd.DataFrame({"x": [1.5, np.nan]}, index=["a", "b"]), {}, "Row b of column 'x' is empty"),
        (pd.DataFrame({"x": [1.5, np.inf]}), {}, "Row 1 of column 'x' holds 'inf'"),
        (pd.DataFrame({"x": [True, False]}), {}, "holds 'True'"),
        (pd.DataFrame({"x": pd.to_timedelta([1, 2], "h")}), {}, "isn't a finite number"),
        (pd.DataFrame([[1.5, 2.5]], columns=["x", "x"]), {"value": "x"}, "`value=1` or `value=2`"),
        (pd.DataFrame(), {}, "empty"),
        (pd.DataFrame({"x": [1]}), {"sheet": 1}, "`sheet` doesn't apply"),
        ("data.csv", {}, "read_sample"),
    ],
)
def test_bad_frames(frame, options, message):
    with pytest.raises(ValueError, match=re.escape(message)):
        Sample.from_frame(frame, **options)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"valeu": "x"}, "Did you mean 'value'?"),
        ({"first": 2}, "needs `n`"),
        ({"n": 2.5}, "whole number"),
        ({"n": True}, "whole number"),
        ({"header": -1}, "at least 0"),
        ({"failed": "a", "censored": "b"}, "one of them"),
        ({"value": "a", "lower": "b"}, "one of them"),
        ({"value": ["a", "b"]}, "a name"),
        ({"where": "kv=34"}, "such as {'kv': 34}"),
        ({"decimal": ";"}, "'.' or ','"),
        ({"decimal": ",", "thousands": ","}, "must differ"),
        ({"delimiter": "::"}, "one character"),
    ],
)
def test_bad_options(options, message):
    with pytest.raises(ValueError, match=re.escape(message)):
        ReadOptions.from_keywords(options)


def test_options_load_without_heavy_libraries():
    code = (
        "import sys; from ssr_pymc.tables.options import ReadOptions; assert all(ReadOptions.help().values());"
        "print(sorted({'numpy', 'pandas', 'pymc', 'pydantic'} & set(sys.modules)))"
    )
    assert subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, check=True).stdout == "[]\n"
