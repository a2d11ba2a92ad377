"""Memory as one process fits 65 different pairings of families: the MLE and a short posterior of each.

python benchmarks/pairing_memory.py
"""

import resource
import time
import warnings
from contextlib import suppress
from itertools import islice, product

import ssr_pymc as ssr

FAMILIES = ("weibull", "lognormal", "gamma", "normal", "gumbel", "loglogistic", "burr12", "exponential_power", "gep")
PAIRINGS = 65


def main() -> None:
    warnings.simplefilter("ignore", ssr.ReliabilityWarning)
    scheme = ssr.schemes.TypeII(40, 30)
    stress = ssr.Known("weibull", alpha=3, beta=1).draw(scheme, random_seed=1)
    strength = ssr.Known("weibull", alpha=3, beta=2).draw(scheme, random_seed=2)
    peaks = []
    for number, (load, part) in enumerate(islice(product(FAMILIES, repeat=2), PAIRINGS), 1):
        model = ssr.StressStrength(stress=stress, strength=strength, family={"stress": load, "strength": part})
        with suppress(ssr.NotApplicableError):
            model.mle()
        model.sample(draws=100, tune=100, random_seed=1, progressbar=False)
        peaks.append(resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024)
        if number % 16 == 1:
            print(f"after {number} pairings: {peaks[-1]:.0f} MB, {time.process_time():.0f} s")
    print(f"ratio {peaks[-1] / peaks[0]:.2f}")


if __name__ == "__main__":
    main()
