"""A whole `ssr-pymc fit` process, against a hand-written PyMC script that only samples the parameters.

Both read the same two files (exponential power, 50 failures of 100 a side) and draw 4 × 1,000 with nutpie. Each runs
once untimed, to fill PyTensor's, Numba's and Python's caches, and then they take turns.

    python benchmarks/command_line.py [--repeats 5]
"""

import argparse
import json
import os
import statistics
import subprocess
import sys
import tempfile
import time
from pathlib import Path
from typing import NamedTuple

BY_HAND = """
import json, sys
import numpy as np, nutpie, pymc as pm, pytensor.tensor as pt

with pm.Model() as model:
    for role, path in zip(("stress", "strength"), sys.argv[1:]):
        x, removed = np.loadtxt(path, delimiter=",", skiprows=1).T
        alpha = pm.Gamma(f"{role}_alpha", 1, 1, initval=x.max())
        beta = pm.Gamma(f"{role}_beta", 1, 1, initval=1.5)
        log_z = beta * (np.log(x) - pt.log(alpha))
        z = pt.exp(log_z)
        pm.Potential(role, pt.sum(pt.log(beta) + log_z + z - (1 + removed) * pt.expm1(z)))
# PyMC's jitter can leave chains of this model stuck, which would make the script slower than it need be.
trace = nutpie.sample(nutpie.compile_pymc_model(model, jitter_rvs=set()), draws=1000, tune=1000, chains=4, seed=1,
                      progress_bar=False)
print(json.dumps({rv.name: float(np.median(trace.posterior[rv.name])) for rv in model.free_RVs}))
"""
MAKE_DATA = """
import sys, ssr_pymc as ssr

for seed, (beta, path) in enumerate(zip((2, 1), sys.argv[1:])):
    sample = ssr.Known("exponential_power", alpha=1, beta=beta).draw(ssr.schemes.Progressive([1] * 50), seed)
    with open(path, "w") as file:
        file.write("value,removed\\n" + "".join(f"{x:.8g},1\\n" for x in sample.values))
"""


class Run(NamedTuple):
    seconds: float
    cpu_seconds: float
    megabytes: float
    output: str


def run(*arguments: str) -> Run:
    """One Python process. This script imports nothing large, since a child's peak memory starts from its parent's."""
    start = time.perf_counter()
    with subprocess.Popen([sys.executable, *arguments], stdout=subprocess.PIPE, text=True) as process:
        output = process.stdout.read()
        _, status, usage = os.wait4(process.pid, 0)
    seconds = time.perf_counter() - start
    if status:
        raise SystemExit(f"This failed: {arguments}")
    bytes_per_unit = 1 if sys.platform == "darwin" else 1024
    return Run(seconds, usage.ru_utime + usage.ru_stime, usage.ru_maxrss * bytes_per_unit / 1e6, output)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("--repeats", type=int, default=5)
    repeats = parser.parse_args().repeats
    with tempfile.TemporaryDirectory() as folder:
        stress, strength = (str(Path(folder, f"{role}.csv")) for role in ("stress", "strength"))
        run("-c", MAKE_DATA, stress, strength)
        fit = ["-m", "ssr_pymc", "fit", "--stress", stress, "--strength", strength, "--family", "exponential_power"]
        fit += ["--prior", "alpha=Gamma(1, 1)", "--prior", "beta=Gamma(1, 1)", "--seed", "1", "--json"]
        commands = {
            "ssr-pymc fit": [*fit, "--quiet"],
            "by hand": ["-c", BY_HAND, stress, strength],
            "ssr-pymc --help": ["-m", "ssr_pymc", "--help"],
            "import pymc": ["-c", "import pymc"],
        }
        rounds = [{name: run(*command) for name, command in commands.items()} for _ in range(repeats + 1)][1:]

    print(f"Medians of {repeats} runs, Python {sys.version.split()[0]}\n{'':18}seconds   CPU s   peak MB")
    seconds = {}
    for name in commands:
        clock, seconds[name], memory = (statistics.median(one[name][place] for one in rounds) for place in range(3))
        print(f"{name:18}{clock:7.2f} {seconds[name]:7.2f} {memory:9.0f}")
    ours, theirs = (json.loads(rounds[0][name].output) for name in ("ssr-pymc fit", "by hand"))
    gap = max(abs(ours["parameters"][name]["median"] / median - 1) for name, median in theirs.items())
    print(f"\nThe fit is {seconds['by hand'] / seconds['ssr-pymc fit']:.1f} times as fast as the script, in CPU time.")
    print(f"--help takes {seconds['ssr-pymc --help'] / seconds['import pymc']:.0%} of the time of importing PyMC.")
    print(f"The parameters' posterior medians agree within {gap:.2%}.")


if __name__ == "__main__":
    main()
