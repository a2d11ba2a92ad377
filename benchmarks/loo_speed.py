"""CPU time of `loo()` at 30,000 units a side, over that of sampling, and the memory that it takes.

python benchmarks/loo_speed.py
"""

import time
import tracemalloc

from large_samples import large_model


def main() -> None:
    large_model(3000).sample(random_seed=1, progressbar=False).loo(progressbar=False)
    model, sampling, scoring = large_model(30_000), 0.0, 0.0
    for seed in range(3):
        start = time.process_time()
        posterior = model.sample(random_seed=seed, progressbar=False)
        middle = time.process_time()
        posterior.loo(progressbar=False)
        sampling, scoring = sampling + middle - start, scoring + time.process_time() - middle
    tracemalloc.start()
    posterior.loo(progressbar=False)
    megabytes = tracemalloc.get_traced_memory()[1] / 1e6
    print(f"loo: {scoring / 3:.2f} s and {megabytes:.0f} MB; sampling: {sampling / 3:.2f} s")
    print(f"ratio {scoring / sampling:.1f}")


if __name__ == "__main__":
    main()
