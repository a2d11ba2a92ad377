"""A NumPy function inside a PyTensor graph, for what has no formula."""

from collections.abc import Callable, Sequence
from functools import cache
from typing import Any

import numpy as np
import pytensor.tensor as pt
from pytensor.gradient import grad_not_implemented
from pytensor.graph import Apply, Op

from ssr_pymc.symbolic.expression import Operation


class ArrayOp(Op):
    """An elementwise function of float arrays.

    `partials` states its derivatives in PyTensor, and the rest is as for `Operation`.
    """

    def __init__(
        self,
        name: str,
        function: Callable[..., Any],
        partials: Callable[..., Sequence[Any]] | None = None,
        kernel: Callable[[], Any] | None = None,
        by_products: tuple[Operation, ...] = (),
    ) -> None:
        self.name, self.function, self.partials = name, function, partials
        self.operation = Operation(
            f"call {name}", function, self if partials else None, kernel=kernel, by_products=by_products
        )

    def __str__(self) -> str:
        return self.name

    def make_node(self, *inputs: Any) -> Apply:
        tensors = [pt.as_tensor_variable(value).astype("float64") for value in inputs]
        if any(tensor.ndim for tensor in tensors):
            tensors = list(pt.broadcast_arrays(*tensors))
        return Apply(self, tensors, [tensors[0].type()])

    def run(self, *inputs: Any) -> Any:
        """The function's value as a new C-ordered array."""
        return np.array(self.function(*inputs), dtype=float, order="C")

    def perform(self, node: Apply, inputs: Sequence[Any], outputs: Any) -> None:
        outputs[0][0] = self.run(*inputs)

    def pullback(self, inputs: Sequence[Any], outputs: Any, cotangents: Sequence[Any]) -> list[Any]:
        if self.partials is None:
            return [grad_not_implemented(self, position, value) for position, value in enumerate(inputs)]
        return [cotangents[0] * partial for partial in self.partials(*inputs)]


if not hasattr(Op, "pullback"):
    ArrayOp.L_op = ArrayOp.pullback  # Its name before PyTensor 3.


@cache
def enable_in_numba() -> None:
    """Let PyTensor's Numba backend call an `ArrayOp`. Importing that backend is slow, so this waits for PyMC."""
    try:
        import numba
    except (ImportError, OSError):
        # Numba refuses to load where executable memory is forbidden, and then nothing can use that backend.
        return
    from pytensor.link.numba.dispatch import numba_funcify

    @numba_funcify.register(ArrayOp)
    def _(op: ArrayOp, node: Apply, **_options: Any) -> Any:
        result_type = numba.types.Array(numba.float64, node.outputs[0].ndim, "C")

        def run(inputs: Any) -> Any:
            return op.run(*inputs)

        @numba.njit
        def call(*inputs: Any) -> Any:
            with numba.objmode(result=result_type):
                result = run(inputs)
            return result  # noqa: RET504 (Numba needs the assignment inside the block)

        return call
