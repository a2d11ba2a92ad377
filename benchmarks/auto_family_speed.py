"""CPU time of a whole `ssr-pymc fit --family auto` process, over that of one which is given its family.

python benchmarks/auto_family_speed.py [--repeats 2]
"""

import argparse
import math
import os
import subprocess
import sys
import tempfile
from pathlib import Path

#: Loads far below the fibres' strengths.
LOADS = "load\n" + "\n".join(f"{0.6 - 0.05 * math.log(-math.log((rank + 0.5) / 20)):.4f}" for rank in range(20))
CASES = {
    "a fixed load": ["--stress", "1.2", "--strength", "carbon_50mm"],
    "two samples": ["--stress", "carbon_20mm", "--strength", "carbon_10mm"],
    "two samples, as JSON": ["--stress", "carbon_20mm", "--strength", "carbon_10mm", "--json"],
    "two samples, and a rare failure": ["--stress", "loads.csv", "--strength", "carbon_10mm"],
}


def seconds(arguments: list[str], family: str) -> float:
    """The CPU time of one process."""
    command = [sys.executable, "-m", "ssr_pymc", "fit", *arguments, "--family", family, "--seed", "1", "--quiet"]
    before = os.times()
    subprocess.run(command, check=True, capture_output=True)
    after = os.times()
    return after.children_user + after.children_system - before.children_user - before.children_system


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.partition("\n")[0])
    parser.add_argument("--repeats", type=int, default=2)
    repeats = range(parser.parse_args().repeats)
    with tempfile.TemporaryDirectory() as folder:
        (loads := Path(folder, "loads.csv")).write_text(LOADS)
        for name, words in CASES.items():
            arguments = [str(loads) if word == loads.name else word for word in words]
            one, auto = (min(seconds(arguments, family) for _ in repeats) for family in ("weibull", "auto"))
            print(f"{name}: {auto:.1f} s against {one:.1f} s, ratio {auto / one:.2f}", flush=True)


if __name__ == "__main__":
    main()
