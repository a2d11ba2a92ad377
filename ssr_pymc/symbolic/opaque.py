"""Whatever can't be restated as scalar arithmetic, such as a spline or a sort, is left to PyTensor."""

import threading
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
import pytensor
import pytensor.tensor as pt
from pytensor.compile.mode import Mode
from pytensor.graph.basic import Constant
from pytensor.graph.replace import clone_replace

from ssr_pymc.symbolic.expression import Node, Operation, constant, make
from ssr_pymc.symbolic.unrolling import varies

#: By structure, because every use of a formula and every derivative brings a new copy of the same graph.
_operations: dict[Any, Operation] = {}


def _function(inputs: Sequence[Any], output: Any) -> Any:
    # Each operation's own Python code takes no time to compile, and needs no executable memory.
    mode = Mode(linker="py", optimizer="fast_compile").including("stabilize")
    return pytensor.function(inputs, output, mode=mode, on_unused_input="ignore")


def opaque(output: Any, value_of: Callable[[Any], Any]) -> Node:
    """The scalar `output` as one operation. `value_of` gives an ancestor's array, or None if it has none."""
    places: dict[Any, int] = {}
    structure: list[Any] = []
    arguments: list[Node] = []
    replacements: dict[Any, Any] = {}
    inputs: list[Any] = []

    def visit(variable: Any) -> int:
        if variable in places:
            return places[variable]
        value = None if variable is output else value_of(variable)
        if isinstance(variable, Constant):
            structure.append(variable.signature())
        elif value is None:
            structure.append((variable.owner.op, variable.index, *map(visit, variable.owner.inputs)))
        elif varies(value):
            own = [pt.dscalar() for _ in range(value.size)]
            arguments.extend(value.ravel())
            inputs.extend(own)
            joined = pt.stack(own).reshape(value.shape) if value.ndim else own[0]
            replacements[variable] = variable.type.filter_variable(joined.astype(variable.dtype))
            structure.append((variable.type, value.shape))
        else:
            replacements[variable] = variable.type.make_constant(value)
            structure.append(replacements[variable].signature())
        places[variable] = len(structure) - 1
        return places[variable]

    visit(output)
    key = tuple(structure)
    if key not in _operations:
        restated = pt.as_tensor(clone_replace(output, replacements)).sum().astype("float64")
        _operations[key] = _operation(str(output.owner.op), inputs, restated)
    return make(_operations[key], *arguments) if arguments else constant(_operations[key].apply())


def _operation(name: str, inputs: list[Any], output: Any) -> Operation:
    function, lock = _function(inputs, output), threading.Lock()

    def build(*arguments: Any) -> Any:
        return clone_replace(output, dict(zip(inputs, arguments, strict=True)))

    def call(*values: float) -> float:
        # A compiled function has one store for its inputs, and chains run in threads.
        with lock:
            return function(*values).item()

    return Operation(f"call {name}", np.vectorize(call, otypes=[float]), build)


def folded(variable: Any, values: Sequence[Any]) -> Any:
    """A variable's value, from plain data for the inputs of its operation."""
    node, outputs = variable.owner, [[None] for _ in variable.owner.outputs]
    with np.errstate(all="ignore"):
        node.op.perform(node, values, outputs)
    return outputs[variable.index][0]
