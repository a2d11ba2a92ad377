"""Time and peak memory of a posterior and an MLE at 10,000 and 100,000 units a side, each in a fresh process.

python benchmarks/large_samples.py
"""

import resource
import time
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context

import ssr_pymc as ssr


def fit(units: int) -> float:
    """Seconds to fit a Gumbel load against a Weibull strength, of which the strongest fifth is censored."""
    stress = ssr.Known("gumbel", mu=300, beta=20).draw(units, random_seed=1)
    strength = ssr.Known("weibull", alpha=12, beta=520).draw(ssr.schemes.TypeII(units, units * 4 // 5), random_seed=2)
    start = time.perf_counter()
    model = ssr.StressStrength(stress=stress, strength=strength, family={"stress": "gumbel", "strength": "weibull"})
    model.mle().interval()
    model.sample(random_seed=1, progressbar=False).summary()
    return time.perf_counter() - start


def measure(units: int) -> tuple[float, float]:
    """Seconds, after a small fit has done the importing and compiling, and the process's peak in MB."""
    fit(100)
    return fit(units), resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024


def main() -> None:
    seconds = []
    for units in (10_000, 100_000):
        with ProcessPoolExecutor(1, get_context("spawn")) as pool:
            elapsed, megabytes = pool.submit(measure, units).result()
        seconds.append(elapsed)
        print(f"{units:,} units a side: {elapsed:.2f} s, {megabytes:.0f} MB")
    print(f"ratio {seconds[1] / seconds[0]:.1f}")


if __name__ == "__main__":
    main()
