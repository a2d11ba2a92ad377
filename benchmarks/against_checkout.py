"""CPU time of everyday work here, over that in another checkout, such as the last release.

python benchmarks/against_checkout.py OTHER [WORK ...]

Each checkout has a process of its own. They take turns, so that a busy spell slows both, and the best turn counts.
"""

import os
import subprocess
import sys
import tempfile
import time
import warnings
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

TURNS, LEAST_SECONDS = 5, 0.05


def everyday_work(folder: Path) -> dict[str, Callable[[], Any]]:
    """By name, what both checkouts can do."""
    import numpy as np

    import ssr_pymc as ssr

    rng, scheme = np.random.default_rng(1), ssr.schemes.TypeII(50, 40)
    stress, strength = (ssr.Known("weibull", alpha=3, beta=scale).draw(scheme, scale) for scale in (1, 2))
    model = partial(ssr.StressStrength, stress=stress, strength=strength, family="weibull")
    path = folder / "long.csv"
    np.savetxt(
        path, np.c_[rng.weibull(3, 300_000), rng.random(300_000) < 0.8], "%.6g,%d", header="time,failed", comments=""
    )

    def r(load: str, part: str, size: int | None) -> Callable[[], Any]:
        values = {
            "gumbel": {"mu": 250, "beta": 12},
            "normal": {"mu": 280, "sigma": 30},
            "weibull": {"alpha": 12, "beta": 500},
            "lognormal": {"mu": 6.1, "sigma": 0.07},
        }
        one, other = (
            ssr.Known(family, **{name: value * rng.lognormal(0, 0.01, size) for name, value in values[family].items()})
            for family in (load, part)
        )
        return partial(ssr.reliability, stress=one, strength=other)

    work = {
        "refit": lambda: model().sample(random_seed=1, progressbar=False),
        "refit, fixed shape": lambda: model(fixed={"alpha": 3}).sample(random_seed=1, progressbar=False),
        "MLE": lambda: model().mle().interval(),
        "MLE, fixed shape": lambda: model(fixed={"alpha": 3}).mle().interval(),
        "bootstrap": lambda: model().mle().interval(method="bootstrap", random_seed=1),
        "reading 300,000 rows": partial(ssr.read_sample, path),
    }
    for load, part in (("gumbel", "weibull"), ("normal", "lognormal"), ("lognormal", "weibull")):
        work[f"R of {load} and {part}, once"] = r(load, part, None)
        work[f"R of {load} and {part}, 4,000 times"] = r(load, part, 4000)
    return work


def serve() -> None:
    """Print the names of the work, and then the seconds of each piece that standard input names."""
    start = time.process_time()
    from ssr_pymc import ReliabilityWarning, StressStrength  # noqa: F401

    importing = time.process_time() - start
    warnings.simplefilter("ignore", ReliabilityWarning)
    with tempfile.TemporaryDirectory() as folder:
        work = everyday_work(Path(folder))
        print("import", *work, sep="\t", flush=True)
        for name in map(str.strip, sys.stdin):
            start, calls = time.process_time(), 0
            while name in work and time.process_time() - start < LEAST_SECONDS:
                work[name]()
                calls += 1
            print((time.process_time() - start) / calls if calls else importing, flush=True)


def main() -> None:
    other, *chosen = sys.argv[1:]
    pipes: dict[str, Any] = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "text": True, "bufsize": 1}
    here, there = (
        subprocess.Popen([sys.executable, __file__], env={**os.environ, "PYTHONPATH": str(root)}, **pipes)
        for root in (Path(__file__).parents[1], other)
    )

    def seconds(process: Any, name: str) -> float:
        print(name, file=process.stdin)
        return float(process.stdout.readline())

    with here, there:
        names, _ = (process.stdout.readline().strip().split("\t") for process in (here, there))
        for name in (name for name in names if not chosen or name.startswith(tuple(chosen))):
            turns = [(seconds(here, name), seconds(there, name)) for _ in range(TURNS)]
            ours, theirs = map(min, zip(*turns, strict=True))
            print(f"{ours / theirs:5.2f}  {name}: {1000 * ours:,.2f} ms against {1000 * theirs:,.2f}")


if __name__ == "__main__":
    main() if sys.argv[1:] else serve()
