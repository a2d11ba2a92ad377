"""The four commands, touching every dependency, for an installed package outside the checkout."""

import json
import subprocess
import sys
from importlib.resources import files
from pathlib import Path

import pandas as pd
from scipy import stats

import ssr_pymc as ssr

assert "site-packages" in ssr.__file__
assert files("ssr_pymc").joinpath("py.typed").is_file()


def run(*arguments: str) -> bytes:
    """What the installed command prints."""
    command = Path(sys.executable).with_name("ssr-pymc")
    return subprocess.run([command, *arguments, "--seed", "1", "--quiet"], check=True, stdout=subprocess.PIPE).stdout


stress = ssr.datasets.load("carbon_20mm_progressive")
pd.DataFrame({"Stärke": stress.values, "removed": stress.removals}).to_csv("stress.csv", index=False, encoding="cp1252")
pd.DataFrame({"GPa": ssr.datasets.load("carbon_50mm").values}).to_excel("strength.xlsx", index=False)
Path("analysis.toml").write_text(
    'stress.file = "stress.csv"\nstrength.file = "strength.xlsx"\n[model]\nfamily = "exponential_power"\n'
    '[model.priors]\nalpha = "Gamma(1, 1)"\nbeta = "Gamma(1, 1)"\n',
    encoding="utf-8",
)
result = json.loads(run("fit", "analysis.toml", "--json", "--save", "fit.nc", "--report", "fit.html"))

# The case carbon_exponential_power_progressive of tests/data/fits.json.
assert abs(result["estimates"]["self"] - 0.40565) < 4 * result["mcse"]["self"]
posterior = ssr.load("fit.nc")
assert posterior.estimate() == result["estimates"]["self"]
assert "P(stress &lt; strength)" in Path("fit.html").read_text(encoding="utf-8")
assert "R" in posterior.model.pymc_model().named_vars

# The B-basis value of a normal sample, against its exact tolerance factor.
values = ssr.datasets.load("carbon_50mm").values
factor = stats.nct.ppf(0.95, len(values) - 1, stats.norm.ppf(0.9) * len(values) ** 0.5) / len(values) ** 0.5
(allowable,) = json.loads(run("allowable", "strength.xlsx", "--family", "normal", "--json"))["allowables"]
assert abs((values.mean() - allowable["value"]) / values.std(ddof=1) / factor - 1) < 0.03

# The noncentral t distribution gives 44 units.
plan = run("plan", "--stress", "350", "--strength", "normal(mu=500, sigma=30)", "--target", "0.9999", "--json")
assert abs(json.loads(plan)["n"] - 44) <= 4

Path("study.toml").write_text(
    'stress = { family = "gamma", parameters = { alpha = 3, beta = 1 } }\n'
    'strength = { family = "gamma", parameters = { alpha = 3, beta = 1 } }\n'
    'scheme = "TypeII(30, 20)"\nmethods = ["mle"]\nreplications = 400\n',
    encoding="utf-8",
)
run("study", "study.toml", "--jobs", "2", "--csv", "study.csv")
assert abs(pd.read_csv("study.csv")["mean"].item() - 0.5) < 0.02
print("The installed package works:", posterior.summary().sentence())
