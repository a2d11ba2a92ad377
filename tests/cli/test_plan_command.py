import json
import shlex
from pathlib import Path

import pytest

import ssr_pymc as ssr
from ssr_pymc.cli import main
from ssr_pymc.schemes import Complete, TypeII

ROOT = Path(__file__).parents[2]
STORED = shlex.quote(str(ROOT / "tests" / "data" / "plan_format1.toml"))
GUESS = "--stress 350 --strength 'normal(mu=500, sigma=30)' --target 0.99"


@pytest.fixture
def run(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)

    def run(line, code=0):
        found, printed = main(["plan", *shlex.split(line)]), capsys.readouterr()
        assert found == code, printed.err
        return json.loads(printed.out) if "--json" in line else printed

    return run


def as_json(result):
    return json.loads(json.dumps(result.to_dict()))


def test_a_stored_file_gives_what_python_does_and_flags_override_it(run):
    options = {"stress": ssr.Known("exponential", lam=9), "strength": ssr.Known("exponential", lam=1)}
    options |= {"prob": 0.9, "assurance": 0.7, "priors": {"lam": "Gamma(0, 0)"}, "replications": 256, "random_seed": 3}
    options |= {"stress_scheme": lambda n: Complete(2 * n), "progressbar": False}
    found = run(f"{STORED} --json")
    assert found["title"] == "Two exponentials"
    assert as_json(ssr.plan_test(**options, reliability=0.75, scheme=TypeII(2, 1))).items() <= found.items()
    found = run(f"{STORED} --json --target 0.7 --stop 2")
    assert as_json(ssr.plan_test(**options, reliability=0.7, stop=2)).items() <= found.items()


def test_text_progress_and_a_plot(run):
    printed = run(f"{GUESS} --replications 100 --seed 1 --plot a.png")
    assert printed.out.startswith("Test ")
    assert "Planning" in printed.err
    assert Path("a.png").read_bytes().startswith(b"\x89PNG")


def test_a_pilot_from_its_data_or_from_a_saved_fit(run):
    quick = "--n 6 --replications 100 --json"
    found = run(f"{shlex.quote(str(ROOT / 'models' / 'plans' / 'bracket_from_pilot.toml'))} {quick}")
    sample = ssr.read_sample(ROOT / "models" / "data" / "simulated_bracket_pilot.csv")
    model = ssr.StressStrength(stress=350, strength=sample, family="weibull")
    pilot = model.sample(sampler="importance", random_seed=1, progressbar=False)
    pilot.save("pilot.nc")
    saved = run(f"--strength pilot.nc --include-pilot --target 0.99 --stop 540 --seed 1 {quick}")
    assert saved["assurance"] == pytest.approx(found["assurance"], abs=0.1)
    assert saved["ceiling"] == pytest.approx(found["ceiling"]) == pytest.approx(pilot.chance_above(0.99), abs=0.002)
    series = run(f"--strength pilot.nc --stress 330 --components 2 --target 0.99 {quick}")
    asked = pilot.given(stress=330, system=ssr.System(components=2))
    assert series["ceiling"] == pytest.approx(asked.chance_above(0.99), abs=0.002)


def test_the_other_kinds(run):
    assert run("--kind pass-fail --target 0.9 --prob 0.9 --overload 1.5 --shape 2 --json")["n"] == 10
    line = "--kind removals --stress 'exponential(lam=3)' --strength 'exponential(lam=1)' --n 6 --m 2"
    best = run(f"{line} --stress-scheme same --json")["table"][0]
    assert best["removals"] == [0, 4]
    assert (best["log_odds_se"], best["expected_stop"]) == pytest.approx((1, 1 / 6 + 1 / 5))


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("--stress 350", "`--strength` is missing"),
        (f"{GUESS} --target 99", "`--target` must lie"),
        (f"{GUESS} --target 0.99999999", "No test can show"),
        (f"{GUESS} --overload 2", "give `--kind pass-fail`"),
        ("--kind pass-fail --target 0.9 --jobs 2", "`--jobs` means nothing"),
        ("--kind pass-fail --target 0.9 --loads 2", "system"),
        (f"{GUESS} --scheme 'exit(n)'", "Unknown scheme"),
        (f"{GUESS} --costs stress=cheap", "`--costs` gives stress"),
        (f"{GUESS} --plot a.csv", "Can't plot"),
        ("--stress 1 --strength carbon_10mm --target 0.9", "needs `--family`"),
        ("--stress carbon_20mm --strength 'normal(mu=5, sigma=1)' --target 0.9", "given as data"),
        ("newer.toml", "Upgrade"),
        ("misspelt.toml", "Did you mean 'target'"),
    ],
)
def test_refusals(run, line, message):
    Path("newer.toml").write_text("format_version = 2")
    Path("misspelt.toml").write_text("targt = 0.9")
    assert message in run(line, 2).err
