"""Akdam's Table 2 in full, 10 million bootstrap refits, beside a tenth of it: time and peak memory on one core.

Usage: python benchmarks/study_memory.py [CHECKPOINT]

With a new CHECKPOINT folder, the full run is kept there, for `papers.py` to use.
"""

import resource
import sys
import time
from pathlib import Path

import ssr_pymc as ssr

FILE = Path(__file__).parents[1] / "models" / "studies" / "exponential_power_bootstrap.toml"


def peak_megabytes() -> float:
    """The most memory that this process has held."""
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / (1e6 if sys.platform == "darwin" else 1e6 / 1024)


if __name__ == "__main__":
    folder = sys.argv[1] if sys.argv[1:] else None
    if folder and Path(folder).exists():
        sys.exit(f"{folder} exists, and a run that resumes can't be timed. Give a new folder.")
    study, seconds = ssr.read_study(FILE), []
    study.run(1, progressbar=False)
    for replications, checkpoint in ((study.replications // 10, None), (study.replications, folder)):
        start = time.process_time()
        study.run(replications, checkpoint=checkpoint, progressbar=False)
        seconds.append(time.process_time() - start)
        refits = replications * sum(one.methods[0].resamples for one in study.grid.studies.values())
        print(f"{refits:,} refits: {seconds[-1]:.1f} s of CPU, and a peak of {peak_megabytes():.0f} MB.", flush=True)
    print(f"  Ten times the replications take {seconds[1] / seconds[0]:.2f} times as long (target 10, under 2,000 MB).")
