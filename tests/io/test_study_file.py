"""Study files, the `study` command, and the forms that a table is written in."""

import csv
import io
from pathlib import Path

import matplotlib.pyplot as plt
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import ssr_pymc as ssr
from ssr_pymc import Known, Method, schemes
from ssr_pymc.cli import main
from ssr_pymc.io.study_scheme import parse_scheme
from ssr_pymc.study.formats import with_error

PAPERS = Path(__file__).parents[2] / "models" / "studies"
#: Format 1. Later releases must read this text as it stands.
BASE = """
format_version = 1
title = "Two exponentials"
replications = 20
seed = 3
scheme = "TypeII(12, 8)"
methods = ["mle", { name = "lindley", loss = "linex(1)", label = "L" }]
stress = { family = "exponential", parameters = { lam = 3 } }
strength = { family = "exponential", parameters = { lam = 1 } }
"""
GRID = """
[grid.rate]
low.stress.parameters.lam = 2
high = {}

[grid.size]
"5" = { scheme = "Complete(5)", strength.scheme = "Progressive([0] * 4 + [2])" }
"8" = {}

[grid.prior]
default = {}
gamma.priors.lam = "Gamma(2, 1)"
"""
LABELS = ['=HYPERLINK("x")', "+1", "-a;=1", "@SUM(A1)", " =1", r"_a|b $\frac$ 5% <b>&", "[θ]\x1b[2J\nz"]


@pytest.fixture
def write(tmp_path):
    def write(text):
        (tmp_path / "study.toml").write_text(text, encoding="utf-8")
        return str(tmp_path / "study.toml")

    return write


def exponentials(methods, lam=3, scheme=8, **changes):
    sides = {"stress": Known("exponential", lam=lam), "strength": Known("exponential", lam=1)}
    return ssr.Study(**{"stress_scheme": scheme, "strength_scheme": scheme, **sides, **changes}, methods=methods)


def test_a_grid_is_the_product_of_its_axes(write):
    table = ssr.read_study(write(BASE + GRID)).run(progressbar=False).table
    assert table.index.names == ["rate", "size", "prior", "method"] and len(table) == 16
    methods = ["mle", Method("lindley:linex(1)", label="L")]
    changed = {"strength_scheme": schemes.Progressive([0, 0, 0, 0, 2]), "priors": {"lam": "Gamma(2, 1)"}}
    for key, one in [
        (("low", "5", "gamma"), exponentials(methods, 2, 5, **changed)),
        (("high", "8", "default"), exponentials(methods, 3, schemes.TypeII(12, 8))),
    ]:
        assert table.xs(key).equals(one.run(20, 3, progressbar=False).table)


def test_several_stresses_may_be_known_or_one_number(write):
    text = """
    scheme = "Complete(9)"
    strength = { family = "exponential", parameters.lam = 1 }
    stress = [{ value = 0.1 }, { family = "exponential", parameters.lam = 5, scheme = "known" }]
    """
    (one,) = ssr.read_study(write(text)).grid.studies.values()
    assert list(one.samples(0, 1)) == ["strength"]
    assert one.reliability == pytest.approx(2.718281828**-0.1 - 2.718281828**-0.6 / 6)


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("replications", "replicatons", "Did you mean 'replications'"),
        ("replications = 20", 'replications = "20"', "whole number"),
        ("replications = 20", "replications = 2000000000", "Too many estimates"),
        ("format_version = 1", "format_version = 2\nnovelty = 1", "Upgrade ssr-pymc"),
        ("label =", "lable =", "Did you mean 'label'"),
        ('"mle"', '"gibbs"', "can't use the method 'gibbs'"),
        ("lam = 3", "lam = -3", "In `stress`.*must be positive"),
        ("lam = 2", "lamb = 2", "At rate 'low', size '5', prior 'default'.*Did you mean 'lam'"),
        ("gamma.priors", "gamma.prior", "Did you mean 'priors'"),
        ("Gamma(2, 1)", "Gamma(2, 1+1)", "plain numbers"),
        ('scheme = "TypeII(12, 8)"', "", "`stress.scheme` is missing"),
        ("TypeII(12, 8)", "TypeII(8, 12)", "can't exceed"),
        ("TypeII(12, 8)", "TypeII(1 2, 8)", "Can't read the scheme"),
        ("TypeII(12, 8)", "TypeII(12)", r"as TypeII\(n, m\)"),
        ("TypeII(12, 8)", "Type2(12, 8)", "Did you mean 'TypeI"),
        ("TypeII(12, 8)", "Complete(len('abc'))", "plain numbers"),
        ("[0] * 4", "[0] * 99999999999", "Too many failures"),
        ("[0] * 4", "4 * 0", "Can't read the removals"),
        ("default = {}", 'default.stress.scheme = "Complete(9)"', "'size' and 'prior' of the grid both set"),
        ("grid.rate", "grid.method", "can't name an axis"),
        ("high = {}", "high.stress.value = 2", "has a `value`"),
    ],
)
def test_a_bad_file_is_refused(write, old, new, message):
    assert old in BASE + GRID
    with pytest.raises(ValueError, match=f"study.toml: .*{message}"):
        ssr.read_study(write((BASE + GRID).replace(old, new)))


@settings(derandomize=True, max_examples=50, deadline=None)
@given(
    st.lists(st.tuples(st.lists(st.integers(0, 99), min_size=1, max_size=3), st.integers(1, 9)), min_size=1, max_size=4)
)
def test_removals_read_as_python_reads_them(runs):
    text = " + ".join(f"{counts} * {repeats}" for counts, repeats in runs)
    assert list(parse_scheme(f"Progressive({text})").removals) == [
        n for counts, repeats in runs for n in counts * repeats
    ]


@pytest.mark.parametrize(
    ("name", "studies", "printed"),
    [
        ("burr12", 38, [1 / 3, 4 / 9]),
        ("burr12_bayes", 40, [1 / 3]),
        ("burr12_shared_b", 38, [1 / 3, 4 / 9]),
        ("exponential_power", 17, [0.3813]),
        ("exponential_power_bootstrap", 5, [0.3813]),
        ("gep", 48, [0.28571, 0.66667, 0.4]),
        ("gep_three_stresses", 48, [0.27778, 0.23809, 0.26315]),
        ("marshall_olkin", 30, [0.5596, 0.7116, 0.9509]),
        ("shifted_exponential", 18, [0.6967, 0.6, 0.2426]),
        ("shifted_exponential_progressive", 18, [0.5]),
    ],
)
def test_the_papers_files_have_the_papers_reliabilities(name, studies, printed):
    grid = ssr.read_study(PAPERS / f"{name}.toml").grid
    assert len(grid.studies) == studies
    found = dict.fromkeys(round(one.reliability, 8) for one in grid.studies.values())
    assert list(found) == pytest.approx(printed, abs=6e-5)


def test_the_command_prints_and_writes_every_form(write, tmp_path, capsys):
    file = write(BASE + GRID)
    paths = {"csv": "t.csv", "markdown": "t.md", "latex": "t.tex", "plot": "t.png", "details": "all.csv"}
    flags = [part for kind, name in paths.items() for part in (f"--{kind}", str(tmp_path / name))]
    assert main(["study", file, "--replications", "10", "--seed", "4", *flags]) == 0
    shown, result = capsys.readouterr(), ssr.read_study(file).run(10, 4, progressbar=False)
    assert shown.out == f"Two exponentials\n\n{result!r}\n" and "Simulating" in shown.err
    table = pd.read_csv(tmp_path / "t.csv")
    assert (
        list(table["mse"]) == pytest.approx(list(result.table["mse"]), rel=1e-12)
        and table["coverage"].isna().sum() == 8
    )
    assert len(pd.read_csv(tmp_path / "all.csv")) == 160
    assert (tmp_path / "t.md").read_text() == result.to_markdown() and (
        tmp_path / "t.tex"
    ).read_text() == result.to_latex()
    assert (tmp_path / "t.png").read_bytes().startswith(b"\x89PNG")
    assert main(["study", file, "--replications", "10", "--seed", "4", "--format", "csv", "-q"]) == 0
    assert capsys.readouterr().out == result.to_csv()


@pytest.mark.parametrize(
    ("flags", "code", "message"),
    [
        (["--check"], 0, "A grid of 1 simulation study"),
        (["--csv", "absent/t.csv"], 2, "no folder"),
        (["--csv", "study.toml"], 2, "input files"),
        (["--csv", "t", "--latex", "t"], 2, "same file"),
        (["--plot", "t.doc"], 2, "Can't plot"),
        (["--jobs", "0"], 2, "number of processes"),
    ],
)
def test_the_command_checks_before_it_works(write, tmp_path, monkeypatch, capsys, flags, code, message):
    monkeypatch.chdir(tmp_path)
    assert main(["study", write(BASE), "--checkpoint", "kept", *flags]) == code
    assert message in capsys.readouterr()[code > 0]
    assert [path.name for path in tmp_path.iterdir()] == ["study.toml"]


@pytest.fixture(scope="module")
def labelled():
    one = exponentials([Method("mle", label=label) for label in LABELS])
    return ssr.StudyGrid({"=$x^$": one}, axes="=axis").run(5, 1, progressbar=False)


def test_labels_stay_text_in_a_spreadsheet(labelled):
    header, *rows = csv.reader(io.StringIO(labelled.to_csv()))
    assert header[0] == "'=axis" and {row[0] for row in rows} == {"'=$x^$"}
    assert [row[1] for row in rows] == [f"'{label}" for label in LABELS[:5]] + LABELS[5:]
    assert [float(row[header.index("bias")]) for row in rows] == list(labelled.table["bias"])


def test_labels_stay_text_on_a_page(labelled):
    assert r"| \_a\|b \$\\frac\$ 5% &lt;b>&amp; |" in labelled.to_markdown()
    assert r"\_a\textbar{}b \$\textbackslash{}frac\$ 5\% \textless{}b\textgreater{}\& &" in labelled.to_latex()
    assert r"{[}$\theta${]} {[}2J z &" in labelled.to_latex()
    assert "<b>" not in labelled._repr_html_() and "\x1b" not in repr(labelled)


def test_the_plot_shows_the_tables_figures(labelled):
    figure = labelled.plot()
    figure.savefig(io.BytesIO(), format="svg")
    for ax, column in zip(figure.axes, ["mse", "coverage"], strict=True):
        assert [bars.lines[0].get_xdata()[0] for bars in ax.containers] == list(labelled.table[column])
    assert [text.get_text() for text in figure.legends[0].get_texts()][:6] == LABELS[:6]
    plt.close(figure)


@settings(derandomize=True, max_examples=200, deadline=None)
@given(st.floats(-1e4, 1e4), st.floats(0.1, 10), st.integers(-40, 3))
def test_a_printed_figure_is_right_to_a_tenth_of_its_error(value, error, exponent):
    value, error = value * 10.0**exponent, error * 10.0**exponent
    shown, shown_error = map(float, with_error(value, error).rstrip(")").split(" ("))
    assert abs(shown - value) <= error / 10 and shown_error == pytest.approx(error, rel=0.051)
