"""How a part is used."""

from collections.abc import Mapping
from dataclasses import dataclass, fields
from functools import cached_property
from typing import Any

import numpy as np

from ssr_pymc.common.display import DIRECTION
from ssr_pymc.common.system_options import SYSTEM_OPTIONS
from ssr_pymc.common.validation import finite_number, whole_number
from ssr_pymc.errors import unknown
from ssr_pymc.interference.copulas import COPULAS

#: Beyond these, the incomplete beta function and the powers of a probability run out of digits.
_MOST_REDUNDANT, _MOST_REPEATS = 10**6, 10**18


@dataclass(frozen=True, repr=False)
class System:
    """How the part is used. By default, one component meets one load once.

    Parameters
    ----------
    components, required : int
        All the components meet the same stress, and `required` of them must hold: by default, all. Their
        strengths are independent, and one that fails sheds no load to the others.
    loads : int
        The part meets this many independent loads, and doesn't weaken. A fixed load stays as it is.
    mean_loads : float
        The number of loads is Poisson with this mean, and may be 0. A fixed load is always present.
    proof_load : float
        Only units that survived this load are used.
    stress_limit : float
        No stress exceeds this: each stress's distribution is truncated there.
    between : bool
        With two stresses, R = P(first stress < strength < second stress).
    copula : {"gaussian", "clayton", "gumbel", "frank"}
        Joins one stress and the strength, as they are in service, at Kendall's `tau`.
    tau : float
        An assumption to vary, since separate samples can't estimate it.

    Examples
    --------
    >>> print(System(components=4, required=3, loads=10_000))
    At least 3 of 4 components, all under the same stress, must withstand 10,000 independent loads.
    >>> System(components=4, required=3).to_dict()
    {'components': 4, 'required': 3}
    """

    components: int = 1
    required: int | None = None
    loads: int = 1
    mean_loads: float | None = None
    proof_load: float | None = None
    stress_limit: float | None = None
    between: bool = False
    copula: str | None = None
    tau: float | None = None

    def __post_init__(self) -> None:
        if self.required is None:
            object.__setattr__(self, "required", self.components)
        for option in fields(self):
            value = getattr(self, option.name)
            if value is not None or option.default is not None:
                object.__setattr__(self, option.name, _checked(option.name, SYSTEM_OPTIONS[option.name].kind, value))
        self._check_counts()
        self._check_copula()
        repeats: list[str] = [name for name in ("components", "loads", "mean_loads") if name in self.to_dict()]
        if self.between and (repeats or self.copula):
            raise ValueError(
                f"`between` can't be combined with `{(repeats or ['copula'])[0]}`: it is for one component that "
                "meets two independent stresses once. Leave one of them out."
            )
        if self.copula and repeats:
            raise ValueError(
                f"`copula` can't be combined with `{repeats[0]}`: it joins one load and one component. "
                "Leave one of them out."
            )

    def _check_counts(self) -> None:
        if self.spares < 0:
            raise ValueError(
                f"`required` is {self.required}, but `components` is {self.components}. "
                "Give the number of components, and require at most that many."
            )
        if self.spares and self.components > _MOST_REDUNDANT:
            raise ValueError(
                f"`components` can be at most {_MOST_REDUNDANT:,} unless all are required, but is {self.components:,}."
            )
        if self.mean_loads is not None and not 0 < self.mean_loads <= _MOST_REPEATS:
            raise ValueError(f"`mean_loads` must be positive and at most 1e18, but is {self.mean_loads:g}.")
        if self.mean_loads is not None and self.loads > 1:
            raise ValueError(
                "`loads` can't be combined with `mean_loads`. Give `loads` for a fixed number, "
                "or `mean_loads` for a Poisson number."
            )

    def _check_copula(self) -> None:
        if self.copula is None:
            if self.tau is not None:
                raise ValueError(f"`tau` is {self.tau:g}, but there is no `copula`. Choose from: {', '.join(COPULAS)}.")
            return
        if self.copula not in COPULAS:
            raise unknown("copula", self.copula, COPULAS)
        if self.tau is None:
            raise ValueError(f"The {self.copula} `copula` needs `tau`, the Kendall's tau to assume, such as 0.3.")
        if not -1 < self.tau < 1:
            raise ValueError(f"`tau` must lie strictly between -1 and 1, but is {self.tau:g}.")
        if self.tau < 0 and not COPULAS[self.copula].can_be_negative:
            others = " or ".join(name for name, copula in COPULAS.items() if copula.can_be_negative)
            raise ValueError(f"`tau` is {self.tau:g}, but the {self.copula} copula has no negative tau. Use {others}.")

    def check_stresses(self, count: int) -> None:
        """Refuse a number of stresses that the system has no meaning for."""
        if self.between and count != 2:
            raise ValueError(f"`between` needs two stresses, the lower and then the upper, but got {count}.")
        if self.copula and count != 1:
            raise ValueError(f"`copula` joins one stress and the strength, but there are {count} stresses.")

    @property
    def spares(self) -> int:
        """How many components may fail."""
        return self.components - (self.required or self.components)

    @cached_property
    def is_plain(self) -> bool:
        """Whether R is simply P(stress < strength)."""
        return self == PLAIN

    @property
    def quantity(self) -> str:
        """What a result calls its R."""
        return DIRECTION if self.is_plain else "R for the system"

    def notes(self) -> list[str]:
        """The system in words, for a result to state; nothing if it is plain."""
        return [] if self.is_plain else [f"System: {self}"]

    def remedy(self) -> str:
        """What to do about draws whose R can't be computed."""
        bounds = [f"`{name}`" for name in ("proof_load", "stress_limit") if getattr(self, name) is not None]
        if not bounds:
            return "Use more informative priors."
        return f"Check that {' and '.join(bounds)} can be met by values like the data, or use more informative priors."

    def to_dict(self) -> dict[str, Any]:
        """The arguments that differ from their defaults, as plain values."""
        defaults = {option.name: option.default for option in fields(self)} | {"required": self.components}
        return {name: getattr(self, name) for name, default in defaults.items() if getattr(self, name) != default}

    @classmethod
    def from_dict(cls, options: Mapping[str, Any]) -> "System":
        """The system with these arguments: the inverse of `to_dict`."""
        for name in options:
            if name not in SYSTEM_OPTIONS:
                raise unknown("option of a system", name, SYSTEM_OPTIONS)
        return cls(**options)

    def __repr__(self) -> str:
        return f"System({', '.join(f'{name}={value!r}' for name, value in self.to_dict().items())})"

    def __str__(self) -> str:
        """The system in words."""
        sentences = [self._demand()]
        if self.proof_load is not None:
            sentences.append(f"Only units that survived a proof load of {self.proof_load:.10g} are used.")
        if self.stress_limit is not None:
            sentences.append(f"No stress exceeds {self.stress_limit:.10g}.")
        if self.copula:
            sentences.append(
                f"In service, stress and strength are assumed to follow a {self.copula.capitalize()} copula "
                f"with Kendall's tau {self.tau:.10g}."
            )
        return " ".join(sentences)

    def _demand(self) -> str:
        if self.between:
            return "The strength must lie above the first stress and below the second."
        loads = "one load" if self.loads == 1 else f"{self.loads:,} independent loads"
        if self.mean_loads is not None:
            loads = f"a Poisson number of independent loads, {self.mean_loads:,.10g} on average"
        if self.components == 1:
            return f"One component must withstand {loads}."
        needed = f"At least {self.required:,} of" if self.spares else "Each of"
        return f"{needed} {self.components:,} components, all under the same stress, must withstand {loads}."


def _checked(name: str, kind: type, value: Any) -> Any:
    if kind is float:
        return finite_number(name, value)
    if kind is int:
        if whole_number(name, value) > _MOST_REPEATS:
            raise ValueError(f"`{name}` can be at most 1e18, but is {value}.")
        return int(value)
    if kind is bool and not isinstance(value, bool | np.bool_):
        raise ValueError(f"`{name}` must be true or false, but is {value!r}.")
    if kind is str and not isinstance(value, str):
        raise ValueError(f"`{name}` must be a name, but is {value!r}.")
    return bool(value) if kind is bool else value.lower()


PLAIN = System()


def as_system(system: Any) -> System:
    """The argument `system` as a `System`; None is the plain one."""
    if system is None:
        return PLAIN
    if not isinstance(system, System):
        raise ValueError(
            f"`system` must be a `System`, such as `ssr.System(loads=1000)`, but is a {type(system).__name__}."
        )
    return system
