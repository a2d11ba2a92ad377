"""Censoring by a second distribution."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from ssr_pymc.censoring.rows import Rows
from ssr_pymc.censoring.schemes import UnitByUnit
from ssr_pymc.common.validation import Array
from ssr_pymc.families.external import CONSTANT
from ssr_pymc.families.registry import BUILT_IN
from ssr_pymc.known import Known, as_known


@dataclass(frozen=True, eq=False, repr=False)
class RandomCensoring(UnitByUnit):
    """Each of `n` units leaves the test at a value of its own from `law`: a `Known` or a frozen SciPy distribution."""

    n: int
    law: Any

    def __post_init__(self) -> None:
        self._check_counts("n")
        law = self.law
        if isinstance(law, dict) and law.keys() == {"family", "parameters"}:
            law = Known(CONSTANT if law["family"] == CONSTANT.name else law["family"], **law["parameters"])
        known = as_known("law", law)
        if known is None or known.shape:
            raise ValueError(
                f"`law` is {self.law!r}. Give one distribution of the censoring values, such as "
                "`ssr.Known('exponential', lam=0.01)`."
            )
        object.__setattr__(self, "law", known)

    def observe(self, values: Array, rng: np.random.Generator) -> Rows:
        limits = self.law.inverse_hazard(rng.standard_exponential(values.shape))
        return Rows(np.minimum(values, limits), values <= limits, values > limits).in_order()

    @property
    def is_storable(self) -> bool:
        return self.law.family in (CONSTANT, *BUILT_IN.values())

    def to_dict(self) -> dict[str, Any]:
        name = self.law.family.name if self.law.family.parameters else repr(self.law)
        return {"kind": type(self).__name__, "n": self.n, "law": {"family": name, "parameters": self.law.parameters}}

    def __eq__(self, other: object) -> bool:
        return isinstance(other, RandomCensoring) and self.to_dict() == other.to_dict()

    def __hash__(self) -> int:
        return hash(repr(self))

    def __repr__(self) -> str:
        return f"RandomCensoring(n={self.n}, law={self.to_dict()['law']!r})"
