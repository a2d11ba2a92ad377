"""Draws of a distribution whose family changes from draw to draw, for the plots of an average."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from ssr_pymc.common.validation import Array
from ssr_pymc.known import Known


class Blend(Known):
    """At each draw, the one of the `parts` that `choice` names. Its `family` and `links` are the first part's.

    Examples
    --------
    >>> parts = [Known("exponential", lam=[1.0, 1.0]), Known("normal", mu=[5.0, 7.0], sigma=1)]
    >>> Blend(parts, np.array([0, 1])).quantile(0.5).round(2).tolist()
    [0.69, 7.0]
    """

    def __init__(self, parts: Sequence[Known], choice: Array) -> None:
        self.parts, self.choice = tuple(parts), choice
        self.family, self.links, self._values = parts[0].family, parts[0].links, {}

    @property
    def name(self) -> str:
        return f"average of {len(self.parts)} families"

    def __getitem__(self, index: Any) -> "Blend":
        return Blend([part[index] for part in self.parts], self.choice[index])

    def moved(self, shift: Any) -> "Blend":
        return Blend([part.moved(shift) for part in self.parts], self.choice)

    def _formula(self, name: str, *arguments: Any) -> Array:
        chosen = [self.choice == place for place in range(len(self.parts))]
        return np.select(chosen, [part._formula(name, *arguments) for part in self.parts])

    def __repr__(self) -> str:
        return f"<{self.name}>"
