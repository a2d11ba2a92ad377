"""A posterior as weighted components. One family is one component, and an average over families has several."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from ssr_pymc.bayes.sampling import Trace
from ssr_pymc.bayes.weighted import ParameterDraws, WeightedDraws
from ssr_pymc.common.validation import Array
from ssr_pymc.model.design import Design

#: The draws that an exact posterior keeps are few, being for plots. Design questions take this many fresh ones.
_EXACT_DRAWS = 2**16


@dataclass(frozen=True)
class Component:
    """A design with draws of its parameters, and its share of the whole posterior."""

    weight: float
    design: Design
    draws: ParameterDraws
    _quantiles: dict[float, Array] = field(default_factory=dict, init=False, repr=False, compare=False)

    @classmethod
    def of(cls, design: Design, trace: Trace) -> "Component":
        """The whole of one model's posterior."""
        if trace.exact:
            drawn = trace.exact.draw(np.random.default_rng(trace.settings.random_seed), (1, _EXACT_DRAWS))
            links = {slot.name: drawn[slot.name] for slot in design.slots}
            trace = replace(trace, links=links, log_odds=design.log_odds(list(links.values())))
        return cls(1.0, design, trace.weighted_draws())

    @property
    def links(self) -> list[Array]:
        """The draws of the parameters, in the order of the design's slots."""
        return [self.draws.links[slot.name] for slot in self.design.slots]

    def strength_quantile(self, level: float) -> Array:
        """The strength's quantile at every draw. With batches it is a search, so it is kept."""
        if level not in self._quantiles:
            self._quantiles[level] = self.design.distributions(self.links)[-1].quantile(level)
        return self._quantiles[level]

    def thinned(self, count: int) -> "Component":
        """At most `count` draws, spread evenly over R."""
        draws = self.draws
        if count >= len(draws.weights):
            return self
        kept = draws.law(draws.log_odds).resampled((count,), np.random.default_rng(0))
        links = {name: link[kept] for name, link in draws.links.items()}
        few = ParameterDraws(links, draws.log_odds[kept], np.full(count, 1 / count), draws.repeats[kept])
        return replace(self, draws=few)


def mixed(components: Sequence[Component], values: Callable[[Component], Array], name: str) -> WeightedDraws:
    """The posterior of the number `name`, which has these `values` at each component's draws."""
    points = np.concatenate([np.broadcast_to(values(one), one.draws.weights.shape) for one in components])
    weights = np.concatenate([one.weight * one.draws.weights for one in components])
    repeats = np.concatenate([one.draws.repeats for one in components])
    return WeightedDraws(points, weights, repeats).computable(name, "Use more informative priors.")
