"""The effects of batches in a PyMC model.

Centred effects make a funnel where batches differ little, and non-centred ones where they differ much. Each effect
is therefore sampled as its distance from where its own batch's data put it, given the other parameters. For normal
data that is a standard normal variable, whatever the share.
"""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import lru_cache

import numpy as np
import pymc as pm
import pytensor.tensor as pt

from ssr_pymc.common.validation import Array
from ssr_pymc.families.base import Family
from ssr_pymc.families.guides import tails
from ssr_pymc.families.moved import position_of
from ssr_pymc.interference.new_batch import NORMAL_QUARTILES, between_spread, within_spread
from ssr_pymc.interference.quadrature import has_explicit_quantile
from ssr_pymc.known import Known
from ssr_pymc.model.batches import shrunk
from ssr_pymc.model.line import Line
from ssr_pymc.model.problem import Problem
from ssr_pymc.pymc_blocks.guided import add_guided
from ssr_pymc.symbolic.array_op import ArrayOp
from ssr_pymc.symbolic.stable import Tensor, log

#: The log cumulative hazards of the quartiles.
_QUARTILES = np.log(-np.log([0.75, 0.25]))
_LEAST_INFORMATION = 1e-3
#: At a small share a batch in a tail shows only a slope, which carried to a large share leads past its data to a cliff.
_LEAST_GUIDING_SHARE = 0.85
#: A batch that no failure bounds has its wall this many standard deviations away.
_FAR = 1e3


def batch_guides(problem: Problem, role: int, links: Sequence[Array], size: int | None) -> dict[str, Array]:
    """Where each batch lies and how many normal units it is worth, as found at these `links`.

    Batches without units are added up to `size`, if that is given.
    """
    population, sample = problem.design.populations(links)[role], problem.batched_samples[role][0]
    within, level = within_spread(population.baseline), np.clip(problem.inputs[f"{role}.level"][0], -30, 1)
    spread = np.maximum(problem.design.batch_spread(role, links), between_spread(within, _LEAST_GUIDING_SHARE))
    (mean,), (variance,) = sample.effects(replace(population, batch_spread=spread), 1).moments()
    information = np.maximum(within**2 * (1 / variance - 1 / spread**2), _LEAST_INFORMATION)
    apart = mean / shrunk(1.0, information, within, spread)[0]
    # A batch is placed against the quantile that the data fix best, which under censoring is a low one.
    typical = position_of(sample.family, population.baseline.inverse_hazard(np.exp(level)))
    columns = np.vstack([apart + typical + population.slopes @ sample.covariates, information, sample.covariates])
    padded = np.pad(columns, [(0, 0), (0, max(size or 0, sample.size) - sample.size)])
    return {"batch_guides": padded, "batch_level": np.array(level)}


@lru_cache(maxsize=64)
def _root(family: Family) -> ArrayOp:
    """The quantile at a log cumulative hazard, as a constant. PyMC's rewrites would remove a `disconnected_grad`."""

    def quantile(level: Array, *values: Array) -> Array:
        with np.errstate(all="ignore"):
            links = [own.link(value) for own, value in zip(family.parameters, values, strict=True)]
            return Known.from_links(family, links).inverse_hazard(np.exp(level))

    return ArrayOp(f"{family.name}_root", quantile, lambda *inputs: [pt.zeros_like(one) for one in inputs])


def _position_at(family: Family, level: Tensor, parameters: Sequence[Tensor]) -> Tensor:
    """The quantile at a log cumulative hazard, or its log if it is positive, with a gradient."""
    log_f, log_s = tails(pt.as_tensor(level))
    if has_explicit_quantile(family):
        value = family.quantile(log_f, log_s, *parameters)
    else:
        # One step of Newton's method from the root leaves its value, and gives its slopes.
        root = _root(family)(level, *parameters)
        value = root - (family.log_cdf(root, *parameters) - log_f) * pt.exp(log_f - family.log_pdf(root, *parameters))
    return log(value) if family.positive else value


def add_effects(
    role: str,
    family: Family,
    parameters: Sequence[Tensor],
    share: Tensor,
    slopes: Sequence[Tensor],
    data: Mapping[str, Tensor],
    events: Sequence[tuple[Tensor, Tensor]],
) -> Tensor:
    """Add a role's batch effects to the current model. `events` are residuals of failures, with their batches."""
    guides = data[f"{role}_batch_guides"]
    size = guides.get_value().shape[1]
    guides = pt.specify_shape(guides, (2 + len(slopes), size))
    levels = [*_QUARTILES, data[f"{role}_batch_level"]]
    if has_explicit_quantile(family):
        low, high, typical = (_position_at(family, level, parameters) for level in levels)
    else:
        low, high, typical = _position_at(family, pt.stack(levels), parameters)
    within = (high - low) / NORMAL_QUARTILES
    # A share that is fixed at 0 would leave the effects no density.
    spread = between_spread(within, pt.maximum(share, 1e-24))
    apart = guides[0] - typical - sum(slope * guides[place] for place, slope in enumerate(slopes, 2))
    centre, scale = shrunk(apart, guides[1], within, spread)
    line = Line(centre, scale)
    if family.threshold is not None:
        # An effect can't take the threshold past its batch's first failure.
        start = family.support_start(parameters)
        walls = centre + _FAR * scale
        for residuals, batch in events:
            own = (pt.log(residuals) - pt.log(start) if family.positive else residuals - start)[None]
            walls = pt.minimum(walls, pt.switch(pt.eq(batch, np.arange(size)[:, None]), own, np.inf).min(axis=1))
        depth = pt.sqrt(pt.softplus((walls - centre) / scale) ** 2 + 0.25)
        line = Line(pt.log(scale * depth), 1 / pt.sqrt(1 + depth**2), None, walls)
    return add_guided(f"{role}_batch_effect", pm.Normal.dist(0.0, spread, shape=size), line)
