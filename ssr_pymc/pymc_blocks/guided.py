"""A prior that knows where its posterior lies, so that `pm.sample` needs no `initval`.

PyMC starts each chain at a variable's support point, jittered by up to 1 on the transformed scale. From the middle of
a vague prior, in steps of a plain log, that strands chains on cliffs.
"""

from typing import Any

import pymc as pm
import pytensor.tensor as pt
from pymc.distributions.distribution import Continuous, SymbolicRandomVariable
from pymc.logprob.transforms import Transform

from ssr_pymc.model.line import Line
from ssr_pymc.symbolic.stable import Tensor


class GuidedRV(SymbolicRandomVariable):
    """A draw from the prior. The other inputs, a start and a `Line`, only guide the sampler."""

    extended_signature = "(),(),(),(),(),()->()"
    _print_name = ("Guided", "\\operatorname{Guided}")

    @classmethod
    def rv_op(cls, *inputs: Tensor, size: Any = None) -> Tensor:
        inner = [given.type() for given in inputs]
        return cls(inputs=inner, outputs=[inner[0].copy()])(*inputs)


class Guided(Continuous):
    """Tells PyMC that a `GuidedRV` has its prior's density."""

    rv_type = GuidedRV
    rv_op = GuidedRV.rv_op

    def logp(value: Tensor, prior: Tensor, *_: Tensor) -> Tensor:
        return pm.logp(prior, value, warn_rvs=False)

    def support_point(rv: Tensor, prior: Tensor, start: Tensor, *_: Tensor) -> Tensor:
        return start


class Centred(Transform):
    """The `Line` that a `GuidedRV` holds. Being among its inputs, that follows the model through a copy."""

    name = "centred"
    ndim_supp = 0

    def __init__(self, has_low: bool, has_high: bool) -> None:
        self.has_low, self.has_high = has_low, has_high

    def _line(self, inputs: tuple[Tensor, ...]) -> Line:
        origin, step, low, high = inputs[-4:]
        return Line(origin, step, low if self.has_low else None, high if self.has_high else None)

    def forward(self, value: Tensor, *inputs: Tensor) -> Tensor:
        return self._line(inputs).coordinate(value)

    def backward(self, value: Tensor, *inputs: Tensor) -> Tensor:
        return self._line(inputs).value(value)

    def log_jac_det(self, value: Tensor, *inputs: Tensor) -> Tensor:
        return self._line(inputs).log_slope(value)


def add_guided(name: str, prior: Tensor, line: Line, **options: Any) -> Tensor:
    """Add to the current model a variable with this `.dist()` as its prior, sampled as the coordinate of `line`."""
    parts = (line.value(0.0), *(0.0 if part is None else part for part in line))
    variable = GuidedRV.rv_op(prior, *(pt.as_tensor(part).astype("float64") for part in parts))
    transform = Centred(line.low is not None, line.high is not None)
    return pm.modelcontext(None).register_rv(variable, name, default_transform=transform, **options)
