"""The layouts of life data are read whole, with no option."""

import re
from math import inf
from pathlib import Path

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from ssr_pymc import ReliabilityWarning, Sample, StressStrength, read_sample

CASES = Path(__file__).parents[1] / "data" / "cases"
MIXED = Sample([7], right=[9], left=[2], interval=[(3, 5)])
GROUPED = Sample([7], right=[9] * 4, interval=[(0, 2), (3, 5), (3, 5)])
LISTS = Sample([8, 15, 20.5], right=[17, 50])
BELOW = Sample([0.7, 1.6], left=[0.5, 0.6])
LATE = Sample.from_bounds([34, 62, 25], [34, inf, 25], truncated_below=[33, 45, 0])


@pytest.mark.parametrize(
    ("name", "options", "family", "stress", "reliability"),
    [
        ("left_right_status.csv", {}, "weibull", 1000, "0.95918"),
        ("left_flag.csv", {}, "lognormal", 0.005, "0.70025"),
        ("left_flag.csv", {"value": "value"}, "lognormal", 0.005, "0.70025"),
        ("left_flag.csv", {"value": "reported"}, "lognormal", 0.005, "0.70025"),
        ("inspection_sheet.csv", {}, "weibull", 45, "0.5833"),
        ("all_failed_intervals.txt", {}, "exponential", 100, "0.83967"),
        ("two_lists.csv", {}, "weibull", 30, "0.7121"),
        ("late_entry.csv", {}, "weibull", 40, "0.4850"),
        ("coupons_by_test.csv", {"where": {"test": "tension"}}, "normal", 100, "1.000"),
        ("coupons_by_test.csv", {"where": {"test": "compression"}}, "normal", 100, "0.317"),
        ("tensile_results.csv", {"value": "Tensile stress at Maximum Load"}, "weibull", 350, "0.9955"),
        ("r_console.txt", {}, "weibull", 10, "0.8551"),
    ],
)
def test_cases_give_the_independent_estimate(name, options, family, stress, reliability):
    fit = StressStrength(stress=stress, strength=read_sample(CASES / name, **options), family=family).mle()
    assert f"{fit.reliability:.{len(reliability) - 2}f}" == reliability


def test_a_zero_life_written_as_left_censored(read_text):
    sample = read_text((CASES / "zero_life.csv").read_text().replace("\n0\n", "\n<0.5\n"))
    fit = StressStrength(stress=10, strength=sample, family="weibull").mle()
    assert fit.reliability == pytest.approx(0.81151, abs=5e-6)


LAYOUTS = {
    MIXED: [
        "left,right / 7,7 / 9,NA / NA,2 / 3,5",
        '"","left","right" / "1",7,7 / "2",9,NA / "3",NA,2 / "4",3,5',
        '"left" "right" / "1" 7 7 / "2" 9 NA / "3" NA 2 / "4" 3 5',
        "   left right / 4     7     7 / 9     9    NA / 12   NA     2 / 30    3     5",
        "L;R / 7,0;7,0 / 9,0;Inf / -Inf;2,0 / 3,0;5,0",
        "Start\tEnd / 7\t7 / 9\t* / *\t2 / 3\t5",
        "C1\tC2 / Start\tEnd / 7\t7 / 9\t* / *\t2 / 3\t5",
        "From (h),To (h) / 7,7 / 9, / ,2 / 3,5",
        "lower,upper,censored / 7,7,0 / 9,,1 / ,2,1 / 3,5,1",
        "lower,upper,type / 7,7,exact / 9,9,right / 2,2,left / 3,5,interval",
        "time,time2,status / 7,,exact / 9,,right / 2,,left / 3,5,interval",
        "time,time2,event / 7,7,1 / 9,9,0 / 2,2,2 / 3,5,3",
        "HoursL,HoursU,Status / 7,7,Failed / 9,9,Censored / 2,2,Left-censored / 3,5,Interval",
        "t1,t2,censoring / 7,7,E / 9,,R / ,2,L / 3,5,I",
        "> Surv(l, r, type = 'interval2') / [1] 7      9+     2-     [3, 5]",
    ],
    GROUPED: [
        "Start,End,Frequency / 0,2,1 / 3,5,2 / 7,7,1 / 9,*,4",
        "StartNew,EndNew,FreqNew / 0,2,1 / 3,5,2 / 7,7,1 / 9,*,4",
        "Start End Frequency / 9 * 4 / 0 2 1 / 3 5 2 / 7 7 1",
        "Start time,End time,Freq / 0,2,1 / 3,5,2 / 7,7,1 / 9,*,4",
        "Number in State,Last Inspected,State F or S,State End Time,Subset ID / 1,0,F,2,A / 2,3,F,5,A / 1,7,F,7,A"
        " / 4,9,S,9,A",
        "Number in State\tLast Inspected (Hr)\tState F or S\tState End Time (Hr)\tSubset ID 1 / 1\t0\tF\t2\t1"
        " / 2\t3\tF\t5\t1 / 1\t7\tF\t7\t1 / 4\t\tS\t9\t1",
        "Qty,Last Inspected,State,Time to F or S / 1,0,F,2 / 2,3,F,5 / 1,7,F,7 / 4,0,S,9",
    ],
    LISTS: [
        "failures,right censored / 8,17 / 15,50 / 20.5,",
        "Suspensions (h);Failure times (h) / 17;8 / 50;15 / ;20,5",
        ",failures,right_censored / 0,8,17.0 / 1,15,50.0 / 2,20.5,NaN",
        "No.,Failed,Survived / 1,8,17 / 2,15,50 / 3,20.5,NA",
        "Cycles to failure,Run-outs / 8,17 / 15,50 / 20.5,",
        "failures,number of failures,right censored,number of right censored / 8,1,17,1 / 15,1,50,1 / 20.5,1,,",
        "Failures: 8, 15, 20.5 / Suspensions: 17, 50",
        "failures = [8, 15, / 20.5] / right_censored = [17, 50]",
        "Failures,8,15,20.5 / Survivors,17,50,",
        "Bearing test / Failures / 8 / 15 / 20.5 /  / Survivors / 17 / 50",
        "State F or S,Time to F or S,Subset ID 1 / F,8,1 / F,15,1 / F,20.5,1 / S,17,1 / S,50,1",
        "event time,censoring code,number of events / 8,F,1 / 15,F,1 / 20.5,F,1 / 17,C,1 / 50,C,1",
        "Time,Censor,Frequency / 8,F,1 / 15,F,1 / 20.5,F,1 / 17,C,1 / 50,C,1",
        "time,censoring / 8,none / 15,none / 20.5,none / 17,right / 50,right",
        "time,status,x / 8,1,new / 15,1,new / 20.5,1,new / 17,0,new / 50,0,new",
        "time,type / 8,exact / 15,exact / 20.5,exact / 17,right / 50,right",
        "> with(d, Surv(time, status)) / [1]  8.0  15.0  17.0+ / [4] 20.5  50.0+ / > ",
        "## [1]  8.0  15.0  17.0+ 20.5  50.0+",
        "> d /    time status / 3   8.0      1 / 7  15.0      1 / 8  20.5      1 / 11 17.0      0 / 12 50.0      0",
        "       time         status / Unit A  8.0         failed / Unit B 15.0         failed"
        " / Unit C 20.5         failed / Unit D 17.0 right censored / Unit E 50.0 right censored",
        "     time status / [1,]  8.0      1 / [2,] 15.0      1 / [3,] 20.5      1 / [4,] 17.0      0"
        " / [5,] 50.0      0",
    ],
    BELOW: [
        "x,status / 0.7,exact / 1.6,exact / 0.5,left / 0.6,left",
        "x,censored / 0.7,0 / 1.6,0 / <0.5,1 / <0.6,1",
        "x,left censored / 0.7,no / 1.6,no / 0.5,yes / 0.6,yes",
        "x,Detected / 0.7,1 / 1.6,1 / 0.5,0 / 0.6,0",
        "qualifier,result / ,0.7 / ,1.6 / <,0.5 / <,0.6",
        "result,flag / 0.7, / 1.6, / 0.5,ND / 0.6,ND",
        "result,remark,censored / 0.7,=,FALSE / 1.6,=,FALSE / 0.5,<,TRUE / 0.6,<,TRUE",
        "week,shown,conc,cen / 2,0.7,0.7,FALSE / 5,1.6,1.6,FALSE / 7,<0.5,0.5,TRUE / 8,<0.6,0.6,TRUE",
        "shown,conc,censored / 0.7,0.7,0 / 1.6,1.6,0 / ND,0.5,1 / ND,0.6,1",
        "shown,halved,censored / 0.7,0.7,0 / 1.6,1.6,0 / <0.5,0.25,1 / <0.6,0.3,1",
        "[1] 0.7  1.6  0.5- 0.6-",
    ],
    LATE: [
        "time,event,entry / 34,1,33 / 62,0,45 / 25,1,0",
        "Age at entry (years),Age (years),Failed / 33,34,yes / 45,62,no / 0,25,yes",
        "start,stop,event / 33,34,1 / 45,62,0 / 0,25,1",
        "id,tstart,tstop,status / 1,33,34,1 / 2,45,62,0 / 3,0,25,1",
        "enter,exit,event / 33,34,TRUE / 45,62,FALSE / 0,25,TRUE",
        "entry,exit / 33,34 / 45,62+ / 0,25",
        "[1] (33,34]  (45,62+] ( 0,25] ",
    ],
}


@pytest.mark.parametrize(("text", "expected"), [(text, sample) for sample, texts in LAYOUTS.items() for text in texts])
def test_a_layout_needs_no_option(read_text, text, expected):
    assert read_text(text) == expected


@pytest.mark.parametrize(
    ("text", "options", "expected"),
    [
        ("x,censored / 0.7,0 / 1.6,0 / 0.5,1 / 0.6,1", {"censoring": "left"}, BELOW),
        ("x,censored / 0.7,0 / 1.6,0 / 0.5,1 / 0.6,1", {"left_code": 1}, BELOW),
        ("x,q / 0.7, / 1.6, / 0.5,U / 0.6,U", {"failed": "q", "left_code": "U"}, BELOW),
        ("x,status / 7,1 / 9,0 / 2,2", {"left_code": 2}, Sample([7], right=[9], left=[2])),
        ("x,status / 7,F / 9,S / 2,L", {"left_code": "L"}, Sample([7], right=[9], left=[2])),
        ("x,event / 9,Right / 2,Left", {"censored_code": "Right"}, Sample(right=[9], left=[2])),
        ("age,failed,installed / 34,1,33 / 62,0,45 / 25,1,0", {"entry": "installed"}, LATE),
        ("start,stop,event / 33,34,1 / 45,62,0 / 0,25,1", {"value": "stop"}, LATE),
        ("start,end,event / 33,34,1 / 45,62,0 / 0,25,1", {"entry": "start"}, LATE),
        ("x,top / 3,5 / 4,", {"truncated_above": "top"}, Sample.from_bounds([3, 4], [3, 4], truncated_above=[5, inf])),
        ("lower,upper / 7,7 / 9,9999 / -1,2 / 3,5", {"missing": [9999, -1]}, MIXED),
        ("failures,survivors / 8,17 / 15,50 / 20.5,", {"value": "failures"}, LISTS),
        ("       Strength / 412 431 455 470 / 401 432 467 480", {}, Sample([412, 431, 455, 470, 401, 432, 467, 480])),
        ("Entry,strength,side / 1,412,left / 2,431,right / 3,455,left", {}, Sample([412, 431, 455])),
        ("x,side,failed / 7,left,1 / 9,right,0", {}, Sample([7], right=[9])),
        ("start,end,hours / 2,9,7 / 3,11,8", {"ignore": ["start", "end"]}, Sample([7, 8])),
    ],
)
def test_options_on_censoring_and_truncation(read_text, text, options, expected):
    assert read_text(text, **options) == expected


@pytest.mark.parametrize(
    ("text", "options", "message"),
    [
        ("start,end,event / 33,34,1 / 45,62,0", {}, "isn't clear what column 'start' and column 'end' hold"),
        ("Start,End,Frequency / 0,2,1 / 3,5,#REF! / 9,*,4", {}, "Row 3 of column 'Frequency'"),
        ("hours,inspected,cracked / 400,39,0 / 1000,53,4", {"value": "hours"}, "at each inspection"),
        ("start,stop / 33,34 / 45,62", {}, "isn't clear what"),
        ("start,stop,event / 33,34,1 / 45,62,0", {"lower": "start", "upper": "stop"}, "use `entry` and `value`"),
        ("left,right / 7.5,7.1 / 6.9,7.3", {}, "2 columns could hold the values"),
        ("time,status / 3,interval / 9,right", {}, "the row has one value"),
        ("time,event,entry / 34,1,35 / 62,0,45", {}, "Row 2 of column 'entry' holds '35'"),
        ("time,event,entry / 34,1, / 62,0,45", {}, "entry is missing"),
        ("time,event,age at start / 34,1,33 / 62,0,45", {"value": "time"}, "name the column with `entry`"),
        ("time,entry / 34,33 / 62,45", {"n": 5}, "truncation can't be known"),
        ("Last Inspected,State,State End Time / ,F,5 / 3,F,6", {}, "isn't clear when the unit failed"),
        ("x,censored / <0.5,1 / 0.6,1 / 0.7,0", {}, "lacks the <"),
        ("x / 1.5 / 2.5", {"censoring": "left"}, "no status says"),
        ("x,state / 1.5,F / 2.5,S", {"censoring": "left"}, "a right-censored unit"),
        ("x,status / 1.5,1 / 2.5,0", {"left_code": 1}, "`failed_code` or `censored_code`"),
        ("shown,half / 0.7,0.7 / <0.5,0.25", {"value": "half"}, "`value='shown'`"),
        ("failures (h),survivors (days) / 8.5,17 / 15,", {}, "units are never converted"),
        ("lot,failures,survivors / A,3,17 / B,5,15", {}, "2 columns could hold"),
        ("[1] 1.5 2.5 / [1] 3.5", {}, "doesn't continue R's vector"),
        ('[1] 1.5 2.5 /  [ reached getOption("max.print") -- omitted 9 entries ]', {}, "only some of the data"),
        ("# A tibble: 12 × 1 / time / <dbl> / 1 5 / # ℹ 11 more rows", {}, "only some of the data"),
        ("[1] 1.5 2.5? 3.5", {}, "holds '2.5?'"),
    ],
)
def test_what_is_not_certain_stops(read_text, text, options, message):
    with pytest.raises(ValueError, match=re.escape(message)):
        read_text(text, **options)


@pytest.mark.parametrize(
    ("name", "options"),
    [
        ("late_entry.csv", {"ignore": "entry"}),
        ("two_lists.csv", {"ignore": "right censored"}),
        ("left_right_status.csv", {"ignore": "event"}),
        ("left_flag.csv", {"ignore": "reported"}),
    ],
)
def test_ignoring_a_part_of_a_layout_warns(name, options):
    with pytest.warns(ReliabilityWarning) as caught:
        read_sample(CASES / name, **options)
    assert "`ignore` left out" in str(caught[0].message)


@pytest.mark.parametrize(
    "text", ["x,censored / 1,1 / 1,1 / 1,1 / 5,1 / 2,0 / 7,0 / 3,0 / 9,0", "Zinc (mg/L),censored / 0.5,1 / 0.7,0"]
)
def test_a_flag_on_detection_limits_is_doubted(read_text, text):
    with pytest.warns(ReliabilityWarning, match="`censoring='left'`"):
        assert read_text(text) == read_text(text, censoring="right")


def test_ages_below_the_values_are_doubted(read_text):
    text = "age,failed,age when bought / 34,1,33 / 62,0,45 / 25,1,2 / 41,1,12 / 58,0,50"
    with pytest.warns(ReliabilityWarning, match="`entry='age when bought'`"):
        read_text(text, value="age")


@settings(max_examples=40, derandomize=True, deadline=None, database=None)
@given(st.lists(st.tuples(st.integers(100, 400), st.integers(1, 90), st.integers(0, 3)), max_size=8))
def test_every_layout_of_intervals_gives_the_same_sample(tmp_path_factory, drawn):
    units = [(150, 20, 3), (210, 5, 1), *drawn]
    ends = [[(at, at), (at, inf), (-inf, at), (at, at + width)][kind] for at, width, kind in units]
    words = ["exact", "right", "left", "interval"]
    printed = [[f"{at}", f"{at}+", f"{at}-", f"[{at}, {at + width}]"][kind] for at, width, kind in units]
    texts = [
        "left,right\n" + re.sub("-?inf", "NA", "\n".join(f"{low},{high}" for low, high in ends)),
        "Start\tEnd\tFrequency\n" + re.sub("-?inf", "*", "\n".join(f"{low}\t{high}\t1" for low, high in ends)),
        "a,b,kind\n" + "\n".join(f"{at},{at + width * (kind == 3)},{words[kind]}" for at, width, kind in units),
        "\n".join(f"[{index}] {item}" for index, item in enumerate(printed, 1)),
    ]
    path = tmp_path_factory.getbasetemp() / "layout.txt"
    for text in texts:
        path.write_text(text)
        assert read_sample(path) == Sample.from_bounds(*zip(*ends, strict=True))
