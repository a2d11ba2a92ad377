"""The allowable: a lower bound on a low quantile of the strength."""

from collections.abc import Sequence

import numpy as np

from ssr_pymc.bayes.weighted import WeightedDraws
from ssr_pymc.censoring.sample import Sample
from ssr_pymc.decisions.components import Component, mixed
from ssr_pymc.errors import NotApplicableError
from ssr_pymc.families.registry import is_built_in
from ssr_pymc.model.design import Design

#: Each of these has a location and a scale, of the values or of their logs; the exponential only the first.
_LOCATION_SCALE = ("normal", "lognormal", "weibull", "frechet", "gumbel", "gumbel_min", "loglogistic", "exponential")
#: With fewer distinct failures than these and the slopes, flat priors give no posterior, or too wide a one to sample.
_FEWEST_FAILURES = 3


def flat_priors(design: Design, sample: Sample) -> dict[str, str]:
    """The priors under which the strength's allowable is the exact tolerance bound; none if it has no such bound.

    The default priors are centred on the data, and so would put it slightly higher.
    """
    family = design.families[-1]
    failures = np.unique(sample.lower[sample.lower == sample.upper]).size - len(design.slopes[-1])
    if family.name not in _LOCATION_SCALE or not is_built_in(family) or failures < _FEWEST_FAILURES:
        return {}
    # Truncation can leave the likelihood level towards an edge, where only a proper prior bounds it.
    if sample.rows.is_truncated:
        return {}
    own = [slot for slot in design.slots if slot.own_name in family.names]
    return {slot.name: "Gamma(0, 0)" if design.parameter(slot).positive else "Flat" for slot in own}


def survived_load(components: Sequence[Component], content: float) -> WeightedDraws:
    """The posterior of the fixed load that the share `content` of single units survive."""
    if components[0].design.known[-1] is not None:
        raise NotApplicableError(
            "The strength is known, so there is no doubt for an allowable to allow for. Use its `quantile`."
        )

    return mixed(components, lambda one: one.strength_quantile(1 - content), "The allowable")
