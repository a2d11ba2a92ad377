"""The allowable: a lower bound on a low quantile of the strength."""

from collections.abc import Sequence

from ssr_pymc.bayes.weighted import WeightedDraws
from ssr_pymc.common.validation import Array
from ssr_pymc.decisions.components import Component, mixed
from ssr_pymc.errors import NotApplicableError


def survived_load(components: Sequence[Component], content: float) -> WeightedDraws:
    """The posterior of the fixed load that the share `content` of single units survive."""
    if components[0].design.known[-1] is not None:
        raise NotApplicableError(
            "The strength is known, so there is no doubt for an allowable to allow for. Use its `quantile`."
        )

    def quantile(one: Component) -> Array:
        return one.design.distributions(one.links)[-1].quantile(1 - content)

    return mixed(components, quantile, "The allowable")
