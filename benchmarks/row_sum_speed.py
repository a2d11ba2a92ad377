"""CPU time of a NUTS posterior for a million units a side, from condensed rows and from all of them.

python benchmarks/row_sum_speed.py [UNITS]
"""

import sys
import time
from unittest.mock import patch

import ssr_pymc as ssr


def seconds(units: int) -> float:
    """The time to sample a Gumbel load against a Weibull strength, of which the strongest fifth is censored."""
    stress = ssr.Known("gumbel", mu=300, beta=20).draw(units, random_seed=1)
    strength = ssr.Known("weibull", alpha=12, beta=520).draw(ssr.schemes.TypeII(units, units * 4 // 5), random_seed=2)
    start = time.process_time()
    model = ssr.StressStrength(stress=stress, strength=strength, family={"stress": "gumbel", "strength": "weibull"})
    model.sample(sampler="nuts", random_seed=1, progressbar=False).summary()
    return time.process_time() - start


def main() -> None:
    units = int(sys.argv[1]) if sys.argv[1:] else 1_000_000
    seconds(100)
    short = seconds(units)
    with patch("ssr_pymc.bayes.sampling.condensed", lambda view, *_: view):
        full = seconds(units)
    print(f"{units:,} units a side: {short:.2f} s, against {full:.1f} s with every row: ratio {full / short:.0f}")


if __name__ == "__main__":
    main()
