"""The processor time of R for a system, as a multiple of the plain integral's for the same 4,000 parameter draws.

python benchmarks/system_speed.py
"""

import time
from typing import Any

import numpy as np

import ssr_pymc as ssr

DRAWS, ROUNDS = 4000, 7
SYSTEMS = [
    {"components": 1000},
    {"components": 5, "required": 3},
    {"components": 1000, "required": 900},
    {"loads": 10**9},
    {"mean_loads": 0.2},
    {"proof_load": 330},
    {"stress_limit": 330},
    {"components": 4, "required": 3, "loads": 500, "proof_load": 350},
]


def draws(family: str, rng: np.random.Generator, **parameters: tuple[float, float]) -> ssr.Known:
    """Parameters scattered as a posterior's are, each by its relative sd."""
    return ssr.Known(family, **{name: value * rng.lognormal(0, sd, DRAWS) for name, (value, sd) in parameters.items()})


def microseconds(stress: Any, strength: Any, systems: list[ssr.System]) -> np.ndarray:
    """The best time for a draw under each system. They take turns, so that a busy spell slows them all."""
    times = np.empty((ROUNDS, len(systems)))
    for turn, place in np.ndindex(times.shape):
        start = time.process_time()
        ssr.failure_probability(stress=stress, strength=strength, system=systems[place])
        times[turn, place] = time.process_time() - start
    return 1e6 * times.min(axis=0) / DRAWS


def main() -> None:
    rng = np.random.default_rng(1)
    gumbel = draws("gumbel", rng, mu=(250, 0.01), beta=(12, 0.12))
    weibull = draws("weibull", rng, alpha=(12, 0.12), beta=(500, 0.015))
    normal = draws("normal", rng, mu=(280, 0.02), sigma=(30, 0.12))
    lognormal = draws("lognormal", rng, mu=(6.1, 0.002), sigma=(0.07, 0.12))
    wide = draws("weibull", rng, alpha=(3, 0.12), beta=(200, 0.05))
    upper = draws("normal", rng, mu=(600, 0.01), sigma=(20, 0.12))
    for stress, strength, cases in [
        ([gumbel], weibull, [*SYSTEMS, {"copula": "gaussian", "tau": 0.3}]),
        ([normal], lognormal, SYSTEMS),
        ([wide], weibull, SYSTEMS),
        ([gumbel, normal], weibull, SYSTEMS),
        ([gumbel, upper], weibull, [{"between": True}]),
    ]:
        systems = [ssr.System(**options) for options in cases]
        plain, *times = microseconds(stress, strength, [ssr.System(), *systems])
        names = " and ".join(one.family.name for one in stress)
        print(f"{names} against {strength.family.name}: {plain:.1f} µs a draw")
        for system, own in zip(systems, times, strict=True):
            print(f"  {own / plain:4.1f}  {system!r}")


if __name__ == "__main__":
    main()
