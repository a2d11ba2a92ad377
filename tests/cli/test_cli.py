import json
import os
import re
import shlex
import subprocess
import sys
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pytest

import ssr_pymc as ssr
from ssr_pymc.cli import main
from ssr_pymc.cli.spelling import Spelling, flag
from ssr_pymc.families.registry import BUILT_IN
from tests import reference

MODELS = Path(__file__).parents[2] / "models"
FILES = {
    "load.csv": "load\n1\n2\n3\n6\n",
    "other.csv": "load\n2\n2.5\n",
    "tests.csv": "hours,failed\n10,1\n14,1\n20,0\n",
    "lots.csv": "kv,time\n30,11\n30,17\n34,2\n34,5\n34,6\n38,1\n38,3\n",
    "pooled.csv": "kv,time\n" + "".join(f"{30 + 4 * (row // 6)},{row + 1.5}\n" for row in range(12)),
    "both.csv": "load,strength,strength_failed\n1,10,1\n2,14,1\n3,20,0\n6,,\n",
    "coded.csv": "time,status\n10,2\n14,2\n20,1\n",
}
#: With Gamma(1, 1) priors, the rates of load.csv and tests.csv have the posteriors Gamma(5, 13) and Gamma(3, 45).
EXPONENTIAL = "--family exponential --prior 'lam=Gamma(1, 1)'"
EXACT = f"{EXPONENTIAL} --exact --loss self"
PAIR = "--stress load.csv --strength tests.csv"


class Result(NamedTuple):
    code: int
    out: str
    err: str

    @property
    def json(self):
        assert self.code == 0, self.err
        return json.loads(self.out)

    @property
    def counts(self):
        return {role: (found["n"], found["failures"]) for role, found in self.json["samples"].items()}


@pytest.fixture
def run(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    for name, text in FILES.items():
        Path(name).write_text(text)

    def run(line):
        code = main(shlex.split(line))
        return Result(code, *capsys.readouterr())

    return run


def exponential_mean():
    """E R for load.csv against tests.csv, from the closed form."""
    from scipy.special import hyp2f1

    return 5 / 8 * (13 / 45) ** 5 * hyp2f1(6, 8, 9, 1 - 13 / 45)


def in_a_process(code, **environment):
    return subprocess.run([sys.executable, "-c", code], capture_output=True, env={**os.environ, **environment})


def test_help_loads_no_numerical_library_and_takes_any_encoding():
    done = in_a_process(
        "import sys; from ssr_pymc.cli import main\n"
        "assert not any(main([*command, '--help']) for command in ([], ['fit'], ['plan'], ['allowable']))\n"
        "assert not {'pymc', 'pytensor', 'pandas', 'numpy'} & sys.modules.keys()",
        PYTHONIOENCODING="ascii",
    )
    assert done.returncode == 0, done.stderr
    assert b"--strength" in done.stdout


def test_the_first_screen_of_the_help_holds_the_usual_flags():
    done = in_a_process("from ssr_pymc.cli import main; main(['fit', '--help'])", COLUMNS="80")
    screen = b"\n".join(done.stdout.splitlines()[:24])
    for name in (b"--stress ", b"--strength ", b"--family ", b"--batch ", b"--target ", b"--report "):
        assert name in screen.partition(b"Options")[2]
    assert b"--sampler" not in screen
    assert b"<bool>" not in done.stdout


def test_a_whole_process_in_an_ascii_terminal_never_loads_pymc():
    done = in_a_process(
        "import runpy, sys\n"
        f"sys.argv[1:] = ['fit', {str(MODELS / 'aircon_marshall_olkin.toml')!r}]\n"
        "try: runpy.run_module('ssr_pymc', run_name='__main__')\n"
        "finally: assert 'pymc' not in sys.modules",
        PYTHONIOENCODING="ascii",
    )
    assert done.returncode == 0, done.stderr
    assert b"4 x 1,000 draws" in done.stdout and b"psi = x" in done.stdout
    assert b"Sampling" in done.stderr and b"Sampling" not in done.stdout


def test_the_listings(run):
    assert set(BUILT_IN) <= {line.split()[0] for line in run("families").out.splitlines() if line}
    assert set(ssr.datasets.names()) <= set(run("datasets").out.splitlines())
    assert run("--version").out == f"ssr-pymc {ssr.__version__}\n"


def test_the_text_gives_the_answer_and_how_the_files_were_read(run):
    code, out, err = run(f"fit {PAIR} {EXACT}")
    assert (code, err) == (0, "")
    assert out.startswith(f"R = P(stress < strength) is {exponential_mean():.4f}")
    assert "strength: 3 units: 2 failed, 1 right-censored\n  Read tests.csv, column 'hours'." in out


def test_the_json_holds_the_same_numbers_as_python(run):
    from scipy import stats

    result = run(f"fit {PAIR} {EXPONENTIAL} --seed 7 --draws 600 --tune 400 --chains 3 --prob 0.9 --json")
    samples = {"stress": ssr.read_sample("load.csv"), "strength": ssr.read_sample("tests.csv")}
    model = ssr.StressStrength(**samples, family="exponential", priors={"lam": "Gamma(1, 1)"})
    posterior = model.sample(600, 400, 3, random_seed=7, progressbar=False)
    expected = posterior.quiet_summary(0.9).to_dict()
    for key in ("estimates", "prob", "hpd", "lower_bound", "failure_probability", "diagnostics", "settings"):
        assert result.json[key] == expected[key]
    assert result.json["estimates"]["self"] == pytest.approx(exponential_mean(), abs=4 * posterior.mcse())
    assert result.counts == {"stress": (4, 4), "strength": (3, 2)}
    assert "column 'hours'" in result.err and "column 'hours'" in result.json["samples"]["strength"]["source"]
    exact = run(f"fit {PAIR} {EXACT} --prob 0.9 --json").json["parameters"]["stress_lam"]
    truth = stats.gamma(5, scale=1 / 13)
    assert [exact["median"], *exact["interval"]] == pytest.approx([truth.median(), *truth.interval(0.9)], rel=2e-3)


def test_a_fresh_seed_is_shown_and_repeats_the_run(run):
    line = f"fit {PAIR} {EXPONENTIAL} --sampler metropolis --json"
    first = run(line).json
    assert run(f"{line} --seed {first['settings']['random_seed']}").json == first


@pytest.mark.parametrize(
    ("stress", "mean"),
    # E exp(-2 rate), and E 1/(1 + 2 rate), under Gamma(3, 45).
    [("2", (45 / 47) ** 3), ("'exponential(lam=0.5)'", None), ("2 --stress 1.5", (45 / 47) ** 3)],
)
def test_known_stresses(run, stress, mean):
    from scipy import stats

    mean = mean or stats.gamma(3, scale=1 / 45).expect(lambda rate: 1 / (1 + 2 * rate))
    found = run(f"fit --stress {stress} --strength tests.csv {EXPONENTIAL} --seed 1 --json").json
    assert found["estimates"]["self"] == pytest.approx(mean, abs=4 * found["mcse"]["self"])
    assert list(found["samples"]) == ["strength"]


@pytest.mark.parametrize(
    "sources",
    [
        "--data both.csv",
        "--data both.csv --stress load --strength strength",
        "--stress both.csv --strength both.csv",
        "--stress load.csv --strength coded.csv --strength-failed-code 2",
    ],
)
def test_other_layouts_give_the_same_answer(run, sources):
    assert run(f"fit {sources} {EXACT} --json").json["estimates"]["self"] == pytest.approx(exponential_mean(), abs=1e-6)


@pytest.mark.parametrize(
    ("sources", "counts"),
    [
        ("--data lots.csv --group kv --stress 34 --strength 30", [(3, 3), (2, 2)]),
        ("--data lots.csv --group kv --stress 34 --stress 38 --strength 30 --strength-n 9", [(3, 3), (2, 2), (9, 2)]),
        ("--stress lots.csv --strength lots.csv --stress-where kv=34 --strength-where kv=30", [(3, 3), (2, 2)]),
        ("--stress load.csv --strength lots.csv --strength-where kv=30 --strength-where kv=38", [(4, 4), (4, 4)]),
        (
            "--stress load.csv --stress other.csv --strength tests.csv --stress-n 5 --stress-n 7",
            [(5, 4), (7, 2), (3, 2)],
        ),
        ("--stress load.csv --strength other.csv --n 8 --stress-first 2 --strength-n 6", [(8, 4), (6, 2)]),
        ("--stress aircon_12 --strength other.csv --n 8", [(12, 12), (8, 2)]),
    ],
)
def test_file_options_reach_their_roles(run, sources, counts):
    assert list(run(f"fit {sources} {EXPONENTIAL} --loss self --seed 1 --json").counts.values()) == counts


def test_roles_on_two_sheets(run):
    from openpyxl import Workbook

    book = Workbook()
    for title, name in (("Loads", "load.csv"), ("Coupons", "tests.csv")):
        sheet = book.create_sheet(title)
        for line in FILES[name].splitlines():
            sheet.append(line.split(","))
    book.save("book.xlsx")
    found = run(f"fit --data book.xlsx --stress-sheet Loads --strength-sheet Coupons {EXACT} --json").json
    assert found["estimates"]["self"] == pytest.approx(exponential_mean(), abs=1e-6)


def test_every_file_option_has_its_three_flags():
    from typer.main import get_command

    from ssr_pymc.cli import app

    offered = {name for parameter in get_command(app).commands["fit"].params for name in parameter.opts}
    assert {flag(name, role) for name in ssr.ReadOptions.help() for role in (None, "stress", "strength")} <= offered


def test_model_flags(run):
    flags = "--stress-family gamma --family weibull --fixed stress_alpha=2 --prior 'strength_alpha=Gamma(4, 2)'"
    model = run(f"fit {PAIR} {flags} --seed 1 --json").json["model"]
    assert model["families"] == {"stress": "gamma", "strength": "weibull"}
    assert (model["fixed"], model["priors"]["strength_alpha"]) == ({"stress_alpha": 2}, "Gamma(4.0, 2.0)")
    assert model["default_priors"] == ["stress_beta", "strength_beta"]


def test_a_remedy_can_be_pasted_as_it_is(run):
    Path("odd.csv").write_text("lot no,max load (kN),weight\nA 1,10,3.5\nA 1,14,4.1\n")
    line = f"fit --stress load.csv --strength odd.csv {EXACT} --json"
    remedy = re.search(r"`(--strength-value [^`]+)`", run(line).err)[1]
    assert run(f"{line} {remedy}").code == 0


@pytest.mark.parametrize(
    ("python", "as_flags", "as_keys"),
    [
        ("`skip_missing=True`", "`--skip-missing`", "`skip_missing = true`"),
        ("`value=1, failed=2`", "`--value 1 --failed 2`", "`value = 1` and `failed = 2`"),
        ("`where={'lot no': 'A'}`", "`--where 'lot no=A'`", '`where = { "lot no" = "A" }`'),
        ("`delimiter='\\t'`", "`--delimiter tab`", '`delimiter = "\\t"`'),
        ("`failed_code=''`", "`--failed-code ''`", '`failed_code = ""`'),
        ("`Sample([], right=...)` `x y` `value=f()`",) * 3,
    ],
)
def test_options_are_spelt_for_the_reader(python, as_flags, as_keys):
    assert Spelling().of_files(python) == as_flags
    assert Spelling(has_analysis_file=True).of_files(python) == as_keys


def test_warnings_are_plain_lines_and_stay_with_a_saved_fit(run):
    result = run(f"fit --stress load.csv --strength pooled.csv --strength-value time {EXACT} --json --save fit.nc")
    (warning,) = result.json["warnings"]
    assert "`--strength-where kv=30`" in warning
    assert result.err.splitlines().count(f"Warning: {warning}") == 1
    shown = run("show fit.nc --loss self")
    assert shown.err == f"Warning: {warning}\n"
    assert "1 warning" in shown.out
    assert run("show fit.nc --loss self --json").json == result.json


def test_compare(run):
    rows = run(f"fit {PAIR} {EXACT} --compare --json").json["comparison"]
    by_method = {row["method"]: row for row in reversed(rows)}
    assert by_method["MLE"]["estimate"] == pytest.approx((4 / 12) / (4 / 12 + 2 / 44))
    assert by_method["penalized MLE"]["estimate"] is None and by_method["penalized MLE"]["note"]
    assert re.search(r"^MLE +0\.8800 ", run(f"fit {PAIR} {EXACT} --compare").out, re.MULTILINE)


def test_best_fits_the_family_that_ranks_first(run):
    line = "fit --stress carbon_20mm --strength carbon_10mm --candidates exponential,weibull --seed 1"
    found = run(f"{line} --family best --json").json
    assert [row["family"] for row in found["family_ranking"]] == ["weibull", "exponential"]
    assert found["model"]["families"] == {"stress": "weibull", "strength": "weibull"}
    out = run(f"{line} --stress-family exponential --strength-family best --criterion aic").out
    assert "The family is exponential for the stress, weibull for the strength." in out and "By AIC" in out


def test_the_report_holds_the_command_and_the_warnings(run):
    result = run(f"fit --stress load.csv --strength pooled.csv --strength-value time {EXACT} --report out.html --json")
    page = Path("out.html").read_text("utf-8")
    assert f"{result.json['estimates']['self']:.4f}" in page
    assert "ssr-pymc fit --stress load.csv" in page and "--seed 0" in page and "were pooled" in page


def test_results_survive_a_full_disk(run, monkeypatch):
    def full(*_):
        raise OSError(28, "No space left on device")

    monkeypatch.setattr(ssr.Posterior, "save", full)
    code, out, err = run(f"fit {PAIR} {EXACT} --save fit.nc")
    assert (code, err) == (2, "Error: No space left on device.\n")
    assert f"{exponential_mean():.4f}" in out


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("", "The stress has no data"),
        ("load.csv", "`--stress FILE`"),
        ("fit.nc", "`ssr-pymc show`"),
        ("absent.toml", "Can't read 'absent.toml'"),
        (PAIR, "has no family"),
        (f"{PAIR} --family weibul", "Did you mean 'weibull'"),
        (f"{PAIR} --family weibull --family gamma", "`--family` is given 2 times"),
        (f"{PAIR} --strength other.csv", "`--strength` is given 2 times"),
        ("--stress laod.csv --strength tests.csv", "Did you mean 'load.csv'"),
        ("--stress carbon_20 --strength tests.csv", "Did you mean 'carbon_20mm'"),
        ("--stress nan --strength tests.csv", "no such file"),
        ("--stress 1,312 --strength tests.csv", "one number such as 350"),
        ("--stress 'weibull(3, 250)' --strength tests.csv", "weibull(alpha=..., beta=...)"),
        ("--stress 'normal(mu=1, mu=2, sigma=1)' --strength tests.csv", "Name each parameter once"),
        ("--stress 'normal(mu=2*3, sigma=1)' --strength tests.csv", "plain number"),
        ("--stress 'normal(mu=1, sigma=-1)' --strength tests.csv", "must be positive"),
        ("--stress 1 --strength 2 --family weibull", "nothing to fit"),
        ("--stress 1 --strength tests.csv --stress-family gamma", "no family is fitted"),
        ("--stress 1 --strength tests.csv --stress-n 9", "`--stress-n` is given for the stress"),
        ("--stress aircon_30 --strength aircon_12 --n 40", "no file is read"),
        ("--stress 1 --strength coded.csv", "`--failed-code "),
        ("--stress load.csv --strength coded.csv", "`--strength-failed-code "),
        ("--stress 1 --strength both.csv", "`--data`"),
        ("--data both.csv --stress 350", "For a known load"),
        (f"{PAIR} --group kv", "`--group` is for one file"),
        (f"{PAIR} --sheet A", "for the other alone, give `--strength-sheet`"),
        (f"{PAIR} --where kv", "`--where kv=34`"),
        (f"{PAIR} --stress-value a --stress-value b", "given 2 times"),
        (f"{PAIR} --stress other.csv --stress-n 5 --stress-n 6 --stress-n 7", "once for each"),
        (f"{PAIR} --family weibull --fixed alpha=1,beta=2", "repeat the flag"),
        (f"{PAIR} --family weibull --fixed alpha=1 --fixed alpha=2", "twice"),
        (f"{PAIR} --family weibull --prior Flat", "'alpha=Gamma(2, 3)'"),
        (f"{PAIR} --family weibull --prior 'alfa=Gamma(1, 1)'", "Did you mean 'alpha'"),
        (f"{PAIR} --family weibull --prior 'alpha=Uniform(5, 1)'", "`lower` must be below `upper`"),
        (f"{PAIR} --family weibull --shared slope", "`--shared`"),
        (f"{PAIR} --family weibull --exact", "An exact posterior needs"),
        (f"{PAIR} --family weibull --candidates gamma", "'auto'"),
        (f"{PAIR} --family auto --criterion bic", "Unknown criterion"),
        (f"{PAIR} --family weibull --penalize-posterior", "`--penalize-posterior` needs"),
        (f"{PAIR} --loss linex", "linex(1)"),
        (f"{PAIR} --prob 95", "`--prob` must lie"),
        (f"{PAIR} --seed -1", "`--seed` must be at least 0"),
        (f"{PAIR} --draws 100000000", "limit"),
        (f"{PAIR} --sampler exakt", "Did you mean 'exact'"),
        (f"{PAIR} --exact --chains 2", "`--chains` means nothing"),
        (f"{PAIR} --exact --sampler gibbs", "Keep one"),
        (f"{PAIR} --save absent/fit.nc", "no folder"),
        (f"{PAIR} --report .", "names a folder"),
        (f"{PAIR} --report tests.csv", "one of the input files"),
        (f"{PAIR} --save other.csv", ".nc"),
        (f"{PAIR} --save out --report ./out", "its own file"),
    ],
)
def test_bad_input_exits_2_with_its_remedy(run, arguments, message):
    code, out, err = run(f"fit {arguments} --json")
    assert (code, out) == (2, "")
    assert message in err.splitlines()[-1] and err.splitlines()[-1].startswith("Error: ")
    assert {file.name: file.read_text() for file in Path().iterdir()} == FILES


@pytest.mark.parametrize("line", ["fit --sead 1", "fit --draws many", "plot", "show load.csv", "show absent.nc"])
def test_other_mistakes_exit_2(run, line):
    code, out, err = run(line)
    assert (code, out) == (2, "") and "Error" in err


def test_an_error_after_reading_still_shows_how_the_file_was_read(run):
    Path("signed.csv").write_text("x\n-1\n2\n")
    err = run("fit --stress signed.csv --strength tests.csv --family weibull").err
    assert "Read signed.csv, column 'x'" in err and "outside the support" in err


def test_a_link_to_an_input_is_not_overwritten(run):
    Path("out.html").symlink_to("load.csv")
    assert "one of the input files" in run(f"fit {PAIR} {EXACT} --report out.html").err


def test_control_characters_in_a_file_do_not_reach_the_terminal(run):
    Path("a.toml").write_text('title = "a\\u001b[2Jb"')
    assert run(f"fit a.toml {PAIR} {EXACT}").out.startswith("a\\x1b[2Jb\n")


@pytest.mark.parametrize(
    ("name", "case"),
    [
        ("carbon_exponential_power", "carbon_exponential_power_progressive"),
        ("aircon_marshall_olkin", "aircon_flat_priors"),
        ("carbon_shifted_exponential", "carbon_shifted_exponential"),
    ],
)
def test_the_papers_analyses_give_the_reference_answers(run, name, case):
    found = run(f"fit {shlex.quote(str(MODELS / name))}.toml --json").json
    expected = reference.CASES[case]["expect"]["posterior"]["estimate"]
    for loss, value in found["estimates"].items():
        assert value == pytest.approx(expected[loss], abs=4 * found["mcse"][loss] or 5e-4)
    # The shifted exponential fits the carbon fibres badly, as its file says.
    assert found["warnings"] == ([found["misfit"]] if name == "carbon_shifted_exponential" else [])


def test_the_analysis_of_batches_covers_its_truth(run):
    path = shlex.quote(str(MODELS / "coupons_in_batches.toml"))
    found = run(f"fit {path} --sampler importance --method mle --json").json
    assert np.searchsorted(found["failure_probability"]["interval"], 3.55e-4) == 1
    assert np.searchsorted(found["batches"]["strength"]["share_interval"], 0.5) == 1
    assert found["samples"]["strength"]["batches"] == list("ABCDE")
    assert "MLE doesn't apply to batches" in found["comparison"][0]["note"]
    assert not found["warnings"]


def test_the_size_effect_analysis_gives_the_reference_answer(run):
    found = run(f"fit {shlex.quote(str(MODELS / 'carbon_size_effect.toml'))} --method mle --json").json
    assert found["comparison"][0]["estimate"] == pytest.approx(0.9774594051905716, rel=1e-6)
    assert np.searchsorted(found["slopes"]["strength"]["log(length)"]["interval"], -0.20062) == 1
    assert not found["warnings"]


@pytest.mark.parametrize(
    ("name", "truth"),
    [
        ("burr12_progressive", 2 / 3),
        ("shifted_exponential_gibbs", 2 / 3),
        ("gep_three_stresses", 2.5 / 9),
        ("bracket_known_load", 1 - 2.0e-4),
        ("bracket_system", 1 - 3.07e-3),
    ],
)
def test_the_simulated_analyses_cover_their_truth(run, name, truth):
    found = run(f"fit {shlex.quote(str(MODELS / name))}.toml --json").json
    assert np.searchsorted(found["hpd"], truth) == 1
    assert not found["warnings"]
