"""All that was left out, or stands apart, is looked at; and no error's remedy leads to a wrong sample."""

import ast
import re
import warnings
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from ssr_pymc import ReadOptions, ReliabilityWarning, Sample, read_sample

CASES = Path(__file__).parents[1] / "data" / "cases"
VALUES = [412.5, 431.0, 455.0, 447.2, 438.9, 462.3, 425.6, 441.8, 450.1, 435.4]
COLUMN = "strength / " + " / ".join(map(str, VALUES))
NAMED = "specimen,strength / " + " / ".join(f"A{row},{value}" for row, value in enumerate(VALUES, 1))


def beside(heading, entries, values):
    return f"{heading},strength / " + " / ".join(f"{a},{b}" for a, b in zip(entries, values, strict=True))


def test_the_cases_that_stop():
    with pytest.raises(ValueError, match=r"Rows 12, 13 .* mean and standard deviation .*`last_row=11`"):
        read_sample(CASES / "summary_rows.csv")
    with pytest.raises(ValueError, match=r"Row 12 of column 'strength' holds '-999'.*`missing=-999`"):
        read_sample(CASES / "missing_code.csv")
    assert read_sample(CASES / "missing_code.csv", missing=-999) == Sample(VALUES)
    with pytest.raises(ValueError, match=r"'Maximum Load \(N\)', 'Tensile .* \(MPa\)'\. Name one with `value`\.$"):
        read_sample(CASES / "tensile_results.csv")
    with pytest.warns(ReliabilityWarning, match="column 'test' .* pooled") as caught:
        read_sample(CASES / "coupons_by_test.csv")
    assert len(caught) == 1


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (f"{COLUMN} / 440.0 / 14.7", "Rows 12, 13"),
        (f"{COLUMN} / 4399.8", "the sum"),
        (f"{COLUMN} / 439.98", "Row 12"),
        (f"{COLUMN} /  / 439.98", "Row 13"),
        (f"{COLUMN} / 10 / 412.5 / 462.3 / 440.35 / 439.98 / 13.95 / 3.34", "Rows 12, 13, 14, 15, 16, 17, 18 "),
        (f"{NAMED} / Media,440", "the mean"),
        (f"{NAMED} / x̄,439.98 / s,14.71 / B,405.3", "`last_row=11`"),
        (f"{NAMED} / Écart,14.71", "standard deviation"),
        (f"{NAMED} / Ø,439.98 / B1,401.2 / B2,466.1", r"Row 12 .*delete it\."),
        (f"{NAMED} / Mean,439.98 / B1,401.2 / B2,466.1", "Delete it;"),
        (NAMED.replace("strength / ", "strength / ,439.98 / ,14.71 / "), "Rows 2, 3"),
        (beside("failed", [1] * 9 + [0, ""], [*VALUES, 439.98]), "the mean"),
        ("failures,survivors / " + ",500 / ".join(map(str, VALUES)) + ", / 439.98, / 14.71,", "Rows 12, 13"),
    ],
)
def test_summaries_stop_the_reading_whatever_their_label(read_text, text, message):
    with pytest.raises(ValueError, match=message):
        read_text(text)


def test_a_summary_that_is_kept_still_warns(read_text):
    with pytest.warns(ReliabilityWarning, match="stayed in the sample"):
        assert read_text(f"{NAMED} / Ø,439.98", last_row=12).n == 11


@pytest.mark.parametrize("code", ["-999", "-9999", "-99", "-1", "9999", "-999.25", "99999", "1e+30"])
def test_codes_for_no_value(read_text, code):
    text = f"{COLUMN} / {code} / 440.2 / {code}"
    with pytest.raises(ValueError, match=re.escape(f"`missing={code}`")):
        read_text(text)
    sample = read_text(text, missing=code)
    assert sample == Sample([*VALUES, 440.2])
    assert "2 rows with" in sample.source
    with pytest.warns(ReliabilityWarning, match="read as a value"):
        assert read_text(text, missing="").n == 13


@pytest.mark.parametrize("values", [[870, 999, 1100, 940], [720, 850, 930, 999], [-1, 0.5, -2.5, 1.5, 3], [1, 2, 3, 6]])
def test_ordinary_values_that_are_spelt_like_codes_or_sums(values):
    assert Sample.from_frame({"x": values}) == Sample(values)


@pytest.mark.parametrize("slip", [4412.0, 44.12, 0.4412, 0, -441.2])
def test_a_lone_far_value_warns_with_its_row(read_text, slip):
    with pytest.warns(ReliabilityWarning, match="Row 12 of column 'strength' .* far from"):
        assert read_text(f"{COLUMN} / {slip} / 428.3") == Sample([*VALUES, slip, 428.3])


@pytest.mark.parametrize("slips", ["0 / 0", "4125 / 4310"])
def test_two_far_values_warn(read_text, slips):
    with pytest.warns(ReliabilityWarning, match="Row 12 .* far from .*see also row 13"):
        read_text(f"{COLUMN} / {slips}")


def test_a_far_survivor_is_ordinary(read_text):
    assert read_text(f"{COLUMN} / 10000000+").n == 11


@pytest.mark.parametrize(
    ("heading", "entries", "advice"),
    [
        ("lot", [3] * 10 + [4] * 10, "`batch='lot'`"),
        ("operator", ["Kim"] * 10 + ["Lee"] * 10, "`batch='operator'`"),
        ("Temp (C)", [20] * 10 + [80] * 10, "`covariates=['Temp (C)']`"),
        ("temperature", [20 + row / 7 + 60 * (row > 9) for row in range(20)], "`covariates=['temperature']`"),
        ("comment", [""] * 10 + ["notched"] * 10, "`where={'comment': 'notched'}`"),
        ("qq", ["u1"] * 10 + ["u2"] * 10, "`where={'qq': 'u1'}`"),
        ("id", [f"{'TC'[row > 9]}{row}" for row in range(20)], "names in column 'id'"),
    ],
)
def test_a_column_by_which_the_values_differ_warns(read_text, heading, entries, advice):
    with pytest.warns(ReliabilityWarning, match=re.escape(advice)):
        read_text(beside(heading, entries, VALUES + [value - 60 for value in VALUES]), value="strength")
    assert read_text(beside(heading, entries, VALUES + VALUES[::-1]), value="strength").n == 20


def test_a_condition_shows_in_tests_that_end_at_a_failure():
    lives = {200: [440, 900, 1090, 1100], 300: [310, 320, 430, 620], 400: [210, 250, 260, 340]}
    rows = [(volts, life, 1) for volts, seen in lives.items() for life in seen]
    rows += [(volts, seen[-1], 0) for volts, seen in lives.items() for _ in range(4)]
    frame = dict(zip(["voltage", "time", "failed"], zip(*rows, strict=True), strict=True))
    with pytest.warns(ReliabilityWarning, match=re.escape("`covariates=['voltage']`")):
        Sample.from_frame(frame, value="time")


def test_lots_that_look_alike_are_noted(read_text):
    assert "differ in column 'lot' were pooled" in read_text(beside("lot", "PQ" * 5, VALUES)).source


def test_a_remark_on_the_greatest_values_warns(read_text):
    with pytest.warns(ReliabilityWarning, match="If it is a status"):
        read_text(beside("Bemerkung", [""] * 10 + ["Durchläufer"] * 2, [*VALUES, 500, 500]))


def test_clean_tables_are_seldom_doubted():
    rng, doubted = np.random.default_rng(0), 0
    for size in rng.choice([5, 8, 12, 30, 100], 400):
        values = [rng.normal(440, 20, size), rng.lognormal(5, 2, size), 10 + 10 * rng.pareto(1, size)][rng.integers(3)]
        frame = {"x": values.round(rng.integers(3)), "lot": rng.choice(list("PQR"), size), "id": range(1, size + 1)}
        doubted += not isinstance(outcome(Sample.from_frame, frame, {}), Sample)
    assert doubted < 4


def outcome(read, source, options):
    with warnings.catch_warnings():
        warnings.simplefilter("error", ReliabilityWarning)
        try:
            return read(source, **options)
        except (ValueError, ReliabilityWarning) as doubt:
            return doubt


def follow_every_remedy(path, right, options, depth=3):
    found = outcome(read_sample, path, options)
    if isinstance(found, Sample):
        assert found == right, (path.read_text(), options)
    for span in re.findall(r"`(\w+=[^`]+)`", str(found)) if isinstance(found, ValueError) and depth else []:
        proposed = {one.arg: ast.literal_eval(one.value) for one in ast.parse(f"f({span})").body[0].value.keywords}
        assert proposed.keys() <= ReadOptions.help().keys()
        follow_every_remedy(path, right, options | proposed, depth - 1)


@settings(max_examples=25, derandomize=True, deadline=None, database=None)
@given(st.integers(0, 2**32), st.integers(8, 20))
def test_no_remedy_leads_to_a_wrong_sample(tmp_path_factory, seed, size):
    rng = np.random.default_rng(seed)
    values = np.sort(rng.normal(440, 20, size).round(1)).tolist()
    low, high = values[:-3], values[-3:]
    complete, censored = Sample(values), Sample(low, right=high)
    rows = [f"A{row},{value}" for row, value in enumerate(values, 1)]
    entries = [round(value * rng.random()) for value in values]
    mean, spread = round(np.mean(values), 2), round(np.std(values, ddof=1), 2)
    tables = [
        (complete, ["id,x", *rows, f",{mean}", f",{spread}"]),
        (complete, ["id,x", *rows, f"Moy.,{mean}", f"SD,{spread}", "CV,3.3%"]),
        (complete, ["id,x", *rows[:5], f"Mean,{np.mean(values[:5]):.2f}", *rows[5:]]),
        (complete, ["id,x", "B1,-999", *rows, "B2,-9999", "B3,"]),
        (complete, ["Load (N),UTS (MPa)", *(f"{20 * value:.0f},{value}" for value in values)]),
        (complete, ["x", *map(str, values), "Source: our lab"]),
        (censored, ["x", *map(str, low), *(f"{value}*" for value in high)]),
        (censored, ["x", *map(str, low), "run-out", "run-out"]),
        (censored, ["x,state", *(f"{value},F" for value in low), ",S", ",S"]),
        (censored, ["x,note", *(f"{value}," for value in low), *(f"{value},did not fail" for value in high)]),
        (censored, ["x,failed,cens", *(f"{value},1,0" for value in values[:-1]), f"{values[-1]},1,1"]),
        (
            Sample(low * 2, right=low * 3),
            ["time,failures,suspensions", *(f"{value},2,3" for value in low)],
        ),
        (
            Sample.from_bounds([0, 5, 5, 9], [5, 9, np.inf, np.inf], [4, 6, 3, size]),
            ["Start,End,Number failed,Number censored", "0,5,4,3", f"5,9,6,{size}"],
        ),
        (
            Sample(low, left=high),
            ["shown,half,mass", *(f"{x},{x},{x % 7:.2f}" for x in low), *(f"<{x},{x / 2},{x % 7:.2f}" for x in high)],
        ),
        (
            Sample.from_bounds(values, values, truncated_below=entries),
            ["age,age at start", *(f"{value},{entry}" for value, entry in zip(values, entries, strict=True))],
        ),
    ]
    path = tmp_path_factory.getbasetemp() / "remedies.csv"
    for right, lines in tables:
        path.write_text("\n".join(lines))
        follow_every_remedy(path, right, {})


def test_leaving_out_censored_rows_warns(read_text):
    with pytest.warns(ReliabilityWarning, match="biases the result"):
        read_text("x,state / 4.5,F / 5.5,F / ,S", skip_missing=True)
