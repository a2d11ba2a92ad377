"""A whole plan beside ordinary refits, on one core, once compiled; and whether plans keep their promise.

Usage: python benchmarks/plan_speed.py [speed] [exact] [afresh] [removals]

Times are CPU times.
"""

import resource
import sys
import time
import warnings

import numpy as np
from scipy import stats
from scipy.special import logit
from threadpoolctl import threadpool_limits

import ssr_pymc as ssr

LOAD, STRENGTH, TARGET = 350, ssr.Known("weibull", shape=18, scale=520), 0.995
QUESTION = {"stress": LOAD, "strength": STRENGTH, "reliability": TARGET, "progressbar": False}


def refit(scheme: ssr.schemes.Scheme, seed: int) -> float:
    """The bound from a fresh test, analysed as a user would: NUTS with 4 × 1,000 draws."""
    model = ssr.StressStrength(stress=LOAD, strength=STRENGTH.draw(scheme, seed), family="weibull")
    return model.sample(random_seed=seed, progressbar=False).lower_bound()


def speed() -> None:
    ssr.plan_test(**QUESTION, n=5, replications=100, random_seed=0)
    start = time.process_time()
    plan = ssr.plan_test(**QUESTION, random_seed=1)
    ours = time.process_time() - start
    megabytes = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / (2**20 if sys.platform == "darwin" else 2**10)
    refit(plan.scheme, 0)
    start = time.process_time()
    for seed in range(1, 31):
        refit(plan.scheme, seed)
    one = (time.process_time() - start) / 30
    print(f"{plan.n} units, assurance {plan.assurance:.1%} ± {plan.assurance_se:.2%} (target 1%), in {ours:.2f} s.")
    print(f"  One refit takes {one:.4f} s, so the plan costs {ours / one:.0f} refits (target 200).")
    print(f"  Peak memory {megabytes:.0f} MB (target 1,000).")


def exact() -> None:
    """A normal strength 5 sds above its load, whose exact tolerance bound needs 44 units to show 0.9999."""
    question = QUESTION | {"strength": ssr.Known("normal", mu=500, sigma=30), "reliability": 0.9999}
    plans, errors = [ssr.plan_test(**question, random_seed=seed) for seed in range(1, 9)], []
    for plan in plans:
        root = np.sqrt(plan.n)
        needed = stats.nct.ppf(0.95, plan.n - 1, stats.norm.ppf(0.9999) * root)
        errors.append(plan.assurance - stats.nct.sf(needed, plan.n - 1, 5 * root))
    print(f"Eight seeds give {sorted(plan.n for plan in plans)} units.")
    print(f"  The assurance errs by {np.mean(errors):+.2%} on average, with an sd of {np.std(errors, ddof=1):.2%}.")


def afresh(count: int = 600) -> None:
    plan = ssr.plan_test(**QUESTION, stop=520, random_seed=1)
    share = np.mean([refit(plan.scheme, seed) >= TARGET for seed in range(count)])
    print(f"{plan.scheme} promises {plan.assurance:.1%} ± {plan.assurance_se:.1%}.")
    print(f"  {share:.1%} ± {np.sqrt(share * (1 - share) / count):.1%} of {count} fresh tests show the target.")


def removals() -> None:
    """The large-sample ranking in a small test, against the spread of simulated MLEs."""
    table = ssr.best_removals(stress=LOAD, strength=STRENGTH, n=20, m=5).table
    for row in table.iloc[[0, -1]].itertuples():
        scheme = ssr.schemes.Progressive(row.removals)
        study = ssr.Study(stress=LOAD, strength=STRENGTH, stress_scheme=None, strength_scheme=scheme)
        failures = study.run(10_000, 1, progressbar=False).details["failure_probability"]
        spread = stats.iqr(logit(failures), scale="normal")
        print(f"{scheme}: stated error {row.log_odds_se:.2f}; simulated, from the quartiles, {spread:.2f}.")


if __name__ == "__main__":
    warnings.simplefilter("ignore", ssr.ReliabilityWarning)
    parts = {"speed": speed, "exact": exact, "afresh": afresh, "removals": removals}
    with threadpool_limits(1):
        for part in sys.argv[1:] or parts:
            parts[part]()
