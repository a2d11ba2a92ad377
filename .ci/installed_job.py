"""The main job, touching every dependency, for an installed package outside the checkout."""

import json
import subprocess
import sys
from importlib.resources import files
from pathlib import Path

import pandas as pd

import ssr_pymc as ssr

assert "site-packages" in ssr.__file__
assert files("ssr_pymc").joinpath("py.typed").is_file()

stress = ssr.datasets.load("carbon_20mm_progressive")
pd.DataFrame({"Stärke": stress.values, "removed": stress.removals}).to_csv("stress.csv", index=False, encoding="cp1252")
pd.DataFrame({"GPa": ssr.datasets.load("carbon_50mm").values}).to_excel("strength.xlsx", index=False)
Path("analysis.toml").write_text(
    'stress.file = "stress.csv"\nstrength.file = "strength.xlsx"\n[model]\nfamily = "exponential_power"\n'
    '[model.priors]\nalpha = "Gamma(1, 1)"\nbeta = "Gamma(1, 1)"\n',
    encoding="utf-8",
)
command = [Path(sys.executable).with_name("ssr-pymc"), "fit", "analysis.toml", "--seed", "1", "--json"]
printed = subprocess.run([*command, "--save", "fit.nc", "--report", "fit.html"], check=True, stdout=subprocess.PIPE)
result = json.loads(printed.stdout)

# The case carbon_exponential_power_progressive of tests/data/fits.json.
assert abs(result["estimates"]["self"] - 0.40565) < 4 * result["mcse"]["self"]
posterior = ssr.load("fit.nc")
assert posterior.estimate() == result["estimates"]["self"]
assert "P(stress &lt; strength)" in Path("fit.html").read_text(encoding="utf-8")
assert "R" in posterior.model.pymc_model().named_vars

side, scheme = ssr.Known("gamma", alpha=3, beta=1), ssr.schemes.TypeII(30, 20)
study = ssr.Study(stress=side, strength=side, stress_scheme=scheme, strength_scheme=scheme, methods=["mle"])
assert abs(study.run(replications=400, random_seed=1, n_jobs=2, progressbar=False).table["mean"].item() - 0.5) < 0.02
print("The installed package works:", posterior.summary().sentence())
