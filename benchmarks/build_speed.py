"""CPU time to build and compile an objective, over that of the simplest, once PyTensor's rules are loaded.

python benchmarks/build_speed.py
"""

import time
import warnings
from contextlib import suppress

import pytensor.tensor as pt

import ssr_pymc as ssr
from ssr_pymc.families.registry import get_family
from ssr_pymc.symbolic.lowering import lower
from ssr_pymc.symbolic.row_sum import Block, RowSum

FAMILIES = ("weibull", "normal", "lognormal", "gamma", "gumbel", "loglogistic", "burr12", "gep")


def first_fit(family: str, sample: ssr.Sample) -> float:
    """Seconds for a family's first MLE, which is nearly all building."""
    start = time.process_time()
    with suppress(ssr.NotApplicableError):
        ssr.StressStrength(stress=1.0, strength=sample, family=family).mle()
    return time.process_time() - start


def regression(covariates: int) -> float:
    """Seconds to build the gradient and the Hessian of a lognormal regression with interval rows."""
    start = time.process_time()
    log_sd, *slopes = variables = [pt.dscalar(f"coordinate{place}") for place in range(2 + covariates)]
    low, high, *columns = data = [pt.dscalar(f"column{place}") for place in range(2 + covariates)]
    location = slopes[0] + sum(slope * column for slope, column in zip(slopes[1:], columns, strict=True))
    term = get_family("lognormal").formulas(location, pt.exp(log_sd)).log_between(low, high)
    for order in (1, 2):
        RowSum(lower(variables), lower([0.0])[0], [Block(lower([term])[0], lower(data))], order)
    return time.process_time() - start


def main() -> None:
    warnings.simplefilter("ignore", ssr.ReliabilityWarning)
    sample = ssr.Known("weibull", alpha=3, beta=2).draw(ssr.schemes.TypeII(50, 40), random_seed=1)
    first_fit("exponential", sample)
    seconds = {family: first_fit(family, sample) for family in FAMILIES}
    for family, spent in seconds.items():
        print(f"first MLE of {family}: {spent:.3f} s, ratio {spent / seconds['weibull']:.1f}")
    regression(0)
    none, ten = regression(0), regression(10)
    print(f"regression: {none:.3f} s without covariates, {ten:.3f} s with ten, ratio {ten / none:.1f}")


if __name__ == "__main__":
    main()
