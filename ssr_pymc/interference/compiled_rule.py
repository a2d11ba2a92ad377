"""The trapezoid rule for 1 - R as a compiled row sum, which gives the gradient in the same pass.

Compiling takes as long as thousands of integrals, so it serves studies. It covers one smooth stress against one
strength, and leaves whatever it doesn't settle to the general rules.
"""

from collections.abc import Sequence
from functools import lru_cache

import numpy as np
import pytensor.tensor as pt
from scipy.special import log_expit

from ssr_pymc.common.validation import Array
from ssr_pymc.families.base import Family
from ssr_pymc.families.external import CONSTANT
from ssr_pymc.interference.quadrature import GENTLE_RISE, PROBE, has_explicit_quantile
from ssr_pymc.interference.reliability import has_closed_form
from ssr_pymc.interference.rules import agree, halvings, is_in_reach
from ssr_pymc.interference.system import System
from ssr_pymc.known import Known
from ssr_pymc.symbolic.lowering import lower
from ssr_pymc.symbolic.row_sum import Block, BoundSum, RowSum

#: R is found as 1 less the sum, which keeps too few of the digits of a smaller one.
_LEAST_R = 1e-4


def has_compiled_rule(sides: Sequence[Known], system: System) -> bool:
    """Whether R is an integral that `log_odds_with_gradient` may settle."""
    if len(sides) != 2 or not system.is_plain or has_closed_form(sides):
        return False
    return all(
        family != CONSTANT
        and family.smooth
        and family.threshold is None
        and not family.least_survival
        and has_explicit_quantile(family)
        for family in (side.family for side in sides)
    )


@lru_cache(maxsize=64)
def _sums(stress: Family, strength: Family, over_stress: bool) -> list[BoundSum]:
    """The sum over each halving's new nodes, as a function of both sides' links."""
    links = [[pt.dscalar(f"{place}.{name}") for name in one.names] for place, one in enumerate((stress, strength))]
    loads, parts = stress.symbolic_values(links[0]), strength.symbolic_values(links[1])
    log_f, log_s, weight = columns = [pt.dscalar(name) for name in ("log_f", "log_s", "weight")]
    if over_stress:
        log_holds = strength.everywhere("log_survival", stress.quantile(log_f, log_s, *loads), *parts)
    else:
        log_holds = stress.everywhere("log_cdf", strength.quantile(log_f, log_s, *parts), *loads)
    term, *symbols = lower([-weight * pt.expm1(log_holds), *columns])
    total = RowSum(lower([*links[0], *links[1]]), lower([0.0])[0], [Block(term, symbols)], order=1)
    return [
        total.bind(1, {}, [{"log_f": log_expit(z)[None], "log_s": log_expit(-z)[None], "weight": weights[None]}])
        for z, weights in halvings()
    ]


def _settled(sums: list[BoundSum], points: Array) -> Array:
    """A row of 1 - R and its gradient for each row of links; NaN where the rule doesn't settle."""
    settled, active = np.full((len(points), 1 + points.shape[1]), np.nan), np.arange(len(points))
    coarse = middle = np.full(len(points), np.nan)
    fine = np.zeros(settled.shape)
    for added in sums:
        fine = fine / 2 + np.column_stack(added(points[active], np.zeros_like(active)))
        fails = fine[:, 0]
        done = agree(coarse, middle, fails, np.minimum(fails, 1 - fails))
        kept = done & (1 - fails > _LEAST_R) & np.isfinite(fine).all(axis=1)
        settled[active[kept]] = fine[kept]
        active, coarse, middle, fine = active[~done], middle[~done], fails[~done], fine[~done]
    return settled


def log_odds_with_gradient(stress: Known, strength: Known) -> tuple[Array, Array]:
    """For vectors of parameters: R's log odds, and its gradient in the two sides' links in turn. NaN if unsettled."""
    points = np.column_stack(np.broadcast_arrays(*stress.links, *strength.links))
    found, usable = np.full((len(points), 1 + points.shape[1]), np.nan), np.isfinite(points).all(axis=1)
    with np.errstate(all="ignore"):
        x = stress.quantile_from_logs(log_expit(PROBE.T), log_expit(-PROBE.T))
        low, high = strength.log_cdf(x) - strength.log_survival(x)
        # The integrand is smoothest over the narrower side.
        is_narrower = high - low < GENTLE_RISE / 2
        for over_stress in (True, False):
            if (chosen := usable & (is_narrower == over_stress)).any():
                found[chosen] = _settled(_sums(stress.family, strength.family, over_stress), points[chosen])
        # Where only one side is positive, the integrand has a corner at 0, which can fake an agreement.
        outer_mass = np.exp(np.where(is_narrower, stress.log_cdf(0.0), strength.log_cdf(0.0)))
        corner = outer_mass * np.where(is_narrower, strength.family.positive, stress.family.positive)
        found[~is_in_reach(np.minimum(found[:, 0], 1 - found[:, 0]), corner)] = np.nan
        fails = found[:, :1]
        return (np.log1p(-fails) - np.log(fails))[:, 0], -found[:, 1:] / (fails * (1 - fails))
