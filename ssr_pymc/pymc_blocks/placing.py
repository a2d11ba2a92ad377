"""The chart's lines and default priors, for a PyMC model.

Most of their arithmetic is on the data's outline alone. That part is done here in NumPy and handed over as numbers,
since PyTensor would take seconds to compile it and would then repeat it at every step.
"""

from collections.abc import Callable, Mapping
from dataclasses import replace
from functools import lru_cache
from typing import Any

import numpy as np
import pytensor.tensor as pt
from pytensor.graph.traversal import ancestors, toposort

from ssr_pymc.common.validation import Array
from ssr_pymc.model.chart import Chart, Layout
from ssr_pymc.model.design import Slot
from ssr_pymc.model.line import Line
from ssr_pymc.symbolic.lowering import lower
from ssr_pymc.symbolic.program import Program
from ssr_pymc.symbolic.stable import Tensor


class _OpenChart(Chart):
    """A chart with a placeholder for each free parameter, and for each threshold's bound."""

    def __init__(self, layout: Layout) -> None:
        super().__init__(replace(layout, edges=(0,) * len(layout.edges)))
        self.placeholders = {(kind, slot): pt.dscalar() for slot in layout.slots for kind in ("value", "bound")}

    def value(self, role: int, name: str, at_start: bool = False) -> Tensor:
        found = [slot for slot in self.layout.slots if slot.own_name == name and role in slot.roles]
        return self.placeholders["value", found[0]] if found and not at_start else super().value(role, name, True)

    def bound(self, slot: Slot, at_start: bool = False) -> Tensor:
        return super().bound(slot) if at_start else self.placeholders["bound", slot]


class Placing:
    """Each free parameter's `Line`, and the mean and sd of each default prior that moves with other parameters."""

    def __init__(self, layout: Layout, moving: tuple[Slot, ...]) -> None:
        chart = _OpenChart(layout)
        self._placeholders = chart.placeholders
        self._lines = {slot: chart.line(slot) for slot in layout.slots}
        self._priors = {slot: chart.default_prior(slot) for slot in moving}
        self._bounds = {slot: chart.bound(slot, True) for slot in layout.slots if chart.parameter(slot).is_threshold}
        groups = [*self._lines.values(), *self._priors.values(), self._bounds.values()]
        outputs = [part for group in groups for part in group if isinstance(part, pt.TensorVariable)]
        varying, needed = set(chart.placeholders.values()), list(outputs)
        for node in toposort(outputs):
            if varying.intersection(node.inputs):
                varying.update(node.outputs)
                needed += node.inputs
        self._settled = [one for one in dict.fromkeys(needed) if one not in varying and not hasattr(one, "data")]
        self._program = Program(lower(self._settled))

    def numbers(self, inputs: Mapping[str, Any]) -> Array:
        """What the formulas need to know of a data set, given its view's inputs."""
        return np.array([np.ravel(value)[0] for value in self._program(inputs)])

    def _filled(self, parts: Any, numbers: Tensor, look_up: Callable[[str, Slot], Tensor]) -> list[Any]:
        graphs = [part for part in parts if isinstance(part, pt.TensorVariable)]
        used = set(ancestors(graphs, blockers=self._settled))
        changes = {one: numbers[place].astype(one.dtype) for place, one in enumerate(self._settled) if one in used}
        changes |= {one: look_up(*key) for key, one in self._placeholders.items() if one in used}
        # PyTensor 2's `graph_replace` fails where one replaced variable is made from another.
        for node in toposort(graphs, blockers=list(changes)):
            copy = node.clone_with_new_inputs([changes.get(one, one) for one in node.inputs], strict=False)
            changes.update(zip(node.outputs, copy.outputs, strict=True))
        return [changes.get(part, part) if isinstance(part, pt.TensorVariable) else part for part in parts]

    def line(self, slot: Slot, numbers: Tensor, look_up: Callable[[str, Slot], Tensor]) -> Line:
        """A line, in terms of the `numbers` and of each "value" and "bound" that `look_up` gives."""
        return Line(*self._filled(self._lines[slot], numbers, look_up))

    def moving_prior(self, slot: Slot, numbers: Tensor, look_up: Callable[[str, Slot], Tensor]) -> list[Tensor]:
        """The mean and sd of a default prior that moves, in the same terms."""
        return self._filled(self._priors[slot], numbers, look_up)

    def standing_bound(self, slot: Slot, numbers: Tensor) -> Tensor:
        """The bound of a threshold that no failure bounds."""
        return numbers[self._settled.index(self._bounds[slot])]


@lru_cache(maxsize=64)
def placing_for(layout: Layout, moving: tuple[Slot, ...]) -> Placing:
    """The placing of a layout, built once."""
    return Placing(layout, moving)
