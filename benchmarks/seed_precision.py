"""How far the bound on a rare 1 - R moves from seed to seed, with NUTS and with importance sampling, and at what cost.

    python benchmarks/seed_precision.py [--seeds 10] [FAMILY ...]

Each family is fitted to 20 units against a fixed load and against 20 loads, with a true 1 - R of 1e-4. Times are the
median CPU times of `sample()`, once compiled.
"""

import argparse
import time
import warnings

import numpy as np
from calibration import TRUTHS, pair
from scipy import stats

import ssr_pymc as ssr
from ssr_pymc.bayes.answers import Answers
from ssr_pymc.bayes.summary import Summary

UNITS, FAILURE = ssr.schemes.Complete(20), 1e-4
SAMPLERS = ("nuts", "importance")
#: Those with two parameters. Burr XII has no scale, so at this R its strengths would overflow.
FAMILIES = [name for name, (parameters, _) in TRUTHS.items() if len(parameters) == 2 and name != "burr12"]


def runs(model: ssr.StressStrength, sampler: str, seeds: int) -> tuple[list[Summary], float]:
    """Each seed's summary, and the seconds that a run takes."""
    summaries, seconds = [], []
    for seed in range(seeds):
        start = time.process_time()
        posterior = model.sample(sampler=sampler, random_seed=seed, progressbar=False)
        seconds.append(time.process_time() - start)
        # The family's test of fit is left out, as it takes longer than sampling.
        summaries.append(Answers.quiet_summary(posterior, losses="self"))
    return summaries, float(np.median(seconds))


def designs(family: str) -> dict[str, ssr.StressStrength]:
    sides = pair(family, 1 - FAILURE)
    loads, units = (side.draw(UNITS, seed) for seed, side in enumerate(sides.values()))
    stresses = {"fixed": float(sides["strength"].quantile(FAILURE)), "sampled": loads}
    return {name: ssr.StressStrength(stress=one, strength=units, family=family) for name, one in stresses.items()}


def measured(model: ssr.StressStrength, seeds: int) -> dict[str, float]:
    """The bound's sd between seeds and its stated error, in percent; the runs handed to NUTS; the ratio of times."""
    row, seconds = {}, {}
    for sampler in SAMPLERS:
        summaries, seconds[sampler] = runs(model, sampler, seeds)
        bounds, errors = np.transpose([(one.failure_bound, one.bound_mcse) for one in summaries])
        row[sampler] = 100 * bounds.std(ddof=1) / bounds.mean()
        row[f"{sampler} stated"] = 100 * np.sqrt(np.mean(errors**2)) / bounds.mean()
    row["handed over"] = sum(one.settings.sampler == "nuts" for one in summaries)
    return {**row, "seconds": seconds["importance"], "time ratio": seconds["importance"] / seconds["nuts"]}


def rare_mean(seeds: int) -> None:
    """15 normal units, a load 8 standard deviations below them, and flat priors."""
    values = stats.norm.ppf((np.arange(15) + 0.5) / 15)
    priors, exact = {"mu": "Flat", "sigma": "Gamma(0, 0)"}, stats.t.cdf(-8 / np.sqrt(1 + 1 / 15), 14)
    model = ssr.StressStrength(stress=-8, strength=values / values.std(ddof=1), family="normal", priors=priors)
    for sampler in SAMPLERS:
        summaries, _ = runs(model, sampler, seeds)
        means, doubted = [one.failure_mean for one in summaries], sum(bool(one.warnings) for one in summaries)
        print(f"{sampler}: means of {min(means):.3e} to {max(means):.3e} for {exact:.3e}; {doubted} of {seeds} warn.")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("families", nargs="*", default=FAMILIES)
    parser.add_argument("--seeds", type=int, default=10)
    options = parser.parse_args()
    # What these would say is counted.
    warnings.simplefilter("ignore", ssr.ReliabilityWarning)
    rare_mean(options.seeds)
    for family in options.families:
        for load, model in designs(family).items():
            figures = ", ".join(f"{name} {value:.3g}" for name, value in measured(model, options.seeds).items())
            print(f"{family}, {load} load: {figures}", flush=True)


if __name__ == "__main__":
    main()
