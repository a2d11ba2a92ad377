"""A family times a positive factor, as when every load is raised by the same share."""

import math
from collections.abc import Sequence
from dataclasses import replace
from functools import lru_cache
from typing import Any

import pytensor.tensor as pt

from ssr_pymc.families.base import Family, Guide, Parameter
from ssr_pymc.families.moved import moved_links
from ssr_pymc.symbolic.stable import Tensor

_FACTOR = Parameter("factor", "factor", lambda *_: Guide(0.0, 1.0, 1.0))
#: The kinds of parameter whose unit is a power of the values' own.
_POWERS = {"location": 1, "scale": 1, "threshold": 1, "rate": -1}


@lru_cache(maxsize=256)
def _scaled(family: Family) -> Family:
    """The family with one more parameter, the factor. Its threshold is still where its support starts."""

    def unscaled(parameters: Sequence[Tensor]) -> list[Tensor]:
        pairs = zip(family.parameters, parameters[:-1], strict=True)
        return [value / parameters[-1] if own.is_threshold else value for own, value in pairs]

    return Family(
        family.name,
        f"factor × X, where X has {family.definition}",
        (*family.parameters, replace(_FACTOR, name="factor" + "_" * family.names.count("factor"))),
        lambda x, *own: family.log_pdf(x / own[-1], *unscaled(own)) - pt.log(own[-1]),
        lambda x, *own: family.log_cdf(x / own[-1], *unscaled(own)),
        lambda x, *own: family.log_survival(x / own[-1], *unscaled(own)),
        lambda log_f, log_s, *own: own[-1] * family.quantile(log_f, log_s, *unscaled(own)),
        positive=False,
        closed_support=family.closed_support,
        smooth=family.smooth,
        least_survival=family.least_survival,
        least_log_tail=family.least_log_tail,
        token=f"scaled({family.token})",
    )


def scaled_links(family: Family, links: Sequence[Any], factor: float) -> tuple[Family, list[Any]]:
    """The distribution of `factor` × X. It stays in its family where it can, and so keeps any closed form of R."""
    pairs = list(zip(family.parameters, links, strict=True))
    if pairs and not family.guessed and all(own.kind in _POWERS for own in family.parameters):
        steps = [_POWERS[own.kind] * math.log(factor) for own in family.parameters]
        return family, [
            link + step if own.logged else link * factor for (own, link), step in zip(pairs, steps, strict=True)
        ]
    if family.positive:
        return moved_links(family, links, math.log(factor))
    if family.within_batch is not None:
        # The last two are a shift and the spread between batches. R's integral is quick only if it still sees them.
        within, own_links = scaled_links(family.within_batch, links[:-2], factor)
        if within == family.within_batch:
            return family, [*own_links, *(link * factor for link in links[-2:])]
    return _scaled(family), [*(link * factor if own.is_threshold else link for own, link in pairs), math.log(factor)]
