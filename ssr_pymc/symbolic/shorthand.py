"""A formula that is lowered once, and then stands in other graphs as a single operation."""

from collections.abc import Sequence
from typing import Any

import pytensor.tensor as pt
from pytensor.graph import Apply, Op

from ssr_pymc.symbolic.expression import stand_ins, substitution
from ssr_pymc.symbolic.lowering import lower
from ssr_pymc.symbolic.stable import Tensor


class Shorthand(Op):
    """Scalar `outputs` as a function of `inputs`, for graphs that only `lower` will read.

    PyTensor takes a tenth of a millisecond and some kilobytes for each operation, which adds up when the same
    long formula is stated for every role, chart and order.
    """

    def __init__(self, inputs: Sequence[Tensor], outputs: Sequence[Tensor]) -> None:
        symbols = stand_ins(len(inputs))
        lowered = lower(outputs, dict(zip(inputs, symbols, strict=True)))
        self.substitutions = [substitution([output], symbols) for output in lowered]

    def make_node(self, *inputs: Tensor) -> Apply:
        return Apply(self, list(map(pt.as_tensor_variable, inputs)), [pt.dscalar() for _ in self.substitutions])

    def perform(self, node: Apply, inputs: Sequence[Any], outputs: Any) -> None:
        raise NotImplementedError("A shorthand can only be lowered.")
