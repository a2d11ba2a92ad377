"""`ssr-pymc allowable`."""

from pathlib import Path

import numpy as np
import pytest

from tests.cli.test_cli import run  # noqa: F401
from tests.decisions.test_allowables import VALUES, normal_factor

# ruff: noqa: F811
GROUPS = {"dry": VALUES[:9], "<b>wet</b>": VALUES[9:] - 20}
NORMAL = "--family normal --seed 1 --quiet"


@pytest.fixture(autouse=True)
def coupons(run):
    rows = [f"{name},{value:.2f}\n" for name, values in GROUPS.items() for value in values]
    Path("c.csv").write_text("condition,strength\n" + "".join(rows))


def classical(values, content):
    return np.mean(values) - normal_factor(len(values), content, 0.95) * np.std(values, ddof=1)


def test_each_group_gets_each_allowable(run):
    found = run(f"allowable c.csv --by condition --content 0.9 --content 0.99 {NORMAL} --json").json["allowables"]
    expected = {(name, content): classical(x, content) for name, x in GROUPS.items() for content in (0.9, 0.99)}
    assert {(one["group"]["condition"], one["content"]): one["value"] for one in found} == pytest.approx(expected, 3e-3)


def test_one_sample_gets_a_sentence_after_any_misfit(run):
    misfit, sentence = run(f"allowable c.csv --where condition=dry {NORMAL}").out.split("The B-basis value of strength")
    assert misfit.startswith("The family may not fit")
    assert float(sentence.split(":")[0].split()[-1]) == pytest.approx(classical(GROUPS["dry"], 0.9), 3e-3)
    assert run(f"allowable c.csv --where condition=<b>wet</b> {NORMAL}").out.startswith("The B-basis value of strength")


def test_an_analysis_file_and_flags_combine(run):
    Path("a.toml").write_text(
        'strength = "c.csv"\n[model]\nfamily = "weibull"\n[allowable]\nby = "condition"\ncontent = 0.99'
    )
    found = run(f"allowable a.toml {NORMAL} --json").json["allowables"]
    assert [one["value"] for one in found] == pytest.approx([classical(x, 0.99) for x in GROUPS.values()], 3e-3)


def test_a_group_without_an_allowable_costs_the_others_nothing(run):
    Path("c.csv").write_text(Path("c.csv").read_text() + "hot,55\n")
    result = run("allowable c.csv --by condition --family distribution_free --json --report r.html")
    assert [one["value"] is None for one in result.json["allowables"]] == [False, False, True]
    assert "For condition = hot: There is no B-basis value" in result.err
    page = Path("r.html").read_text("utf-8")
    assert "&lt;b&gt;wet" in page
    assert "<b>wet" not in page
    assert "not the outcome of a handbook" in page


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("c.csv --by state", "`--by`"),
        ("gaps.csv --by condition", "in no group"),
        ("carbon_10mm --by condition", "needs a data file"),
        ("carbon_10mm --where a=1", "no file is read"),
        ("carbon_10mm --content 90", "`--content` must lie"),
        ("carbon_10mm --family weibul", "Did you mean 'weibull'"),
        ("nowhere.csv", "nowhere.csv"),
        ("c.csv --report c.csv", "c.csv"),
    ],
)
def test_bad_input_exits_with_2(run, line, message):
    Path("gaps.csv").write_text("condition,strength\ndry,1\n,2\nwet,3\n")
    result = run(f"allowable {line}")
    assert (result.code, result.out) == (2, "")
    assert message in result.err
