"""CPU time and peak memory of a posterior and its report for large samples, each in a fresh process.

python benchmarks/large_samples.py [--units N ...] [--against CHECKOUT]
"""

import argparse
import resource
import sys
import tempfile
import time
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context
from pathlib import Path
from typing import Any


def large_model(units: int) -> Any:
    """A Gumbel load against a Weibull strength, of which the strongest fifth is censored."""
    import ssr_pymc as ssr

    stress = ssr.Known("gumbel", mu=300, beta=20).draw(units, random_seed=1)
    strength = ssr.Known("weibull", alpha=12, beta=520).draw(ssr.schemes.TypeII(units, units * 4 // 5), random_seed=2)
    return ssr.StressStrength(stress=stress, strength=strength, family={"stress": "gumbel", "strength": "weibull"})


def measure(checkout: str, units: int) -> tuple[float, float, float]:
    """Seconds to sample and to report, after a small fit has done the importing and compiling, and the peak in MB."""
    sys.path.insert(0, checkout)
    with tempfile.TemporaryDirectory() as folder:
        for size in (100, units):
            model, start = large_model(size), time.process_time()
            posterior = model.sample(random_seed=1, progressbar=False)
            sampled = time.process_time()
            posterior.report(Path(folder, "report.html"))
    return sampled - start, time.process_time() - sampled, resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("--units", type=int, nargs="+", default=[10_000, 100_000, 1_000_000])
    parser.add_argument("--against", help="another checkout, such as the last release")
    options = parser.parse_args()
    for units in options.units:
        totals = []
        for checkout in filter(None, (str(Path(__file__).parents[1]), options.against)):
            with ProcessPoolExecutor(1, get_context("spawn")) as pool:
                sampling, reporting, megabytes = pool.submit(measure, checkout, units).result()
            totals.append(sampling + reporting)
            print(
                f"{units:,} a side, {checkout}: sample {sampling:.1f} s, report {reporting:.1f} s, {megabytes:.0f} MB"
            )
        if options.against:
            print(f"ratio {totals[1] / totals[0]:.1f}")


if __name__ == "__main__":
    main()
