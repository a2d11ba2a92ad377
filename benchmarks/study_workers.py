"""Two workers beside one, by the clock, on a study of over a minute. It needs two idle cores.

Usage: python benchmarks/study_workers.py [REPLICATIONS]

The two workers' time includes starting them, and compiling in each.
"""

import sys
import time

from study_speed import SEED, exponential_power_study

if __name__ == "__main__":
    study = exponential_power_study(["mle", "lindley:self", "posterior:self"])
    study.run(2, SEED, progressbar=False)
    replications, seconds, tables = int(sys.argv[1]) if sys.argv[1:] else 6144, [], []
    for workers in (1, 2):
        start = time.perf_counter()
        tables.append(study.run(replications, SEED, workers, progressbar=False).table)
        seconds.append(time.perf_counter() - start)
    print(f"{replications:,} replications: {seconds[0]:.1f} s on one worker, {seconds[1]:.1f} s on two.")
    print(f"  {seconds[0] / seconds[1]:.2f} times as fast (target 1.6). The same table: {tables[0].equals(tables[1])}.")
