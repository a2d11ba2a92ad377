"""Priors, from strings, PyMC and PreliZ."""

import math
import re
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any

from ssr_pymc.errors import NotApplicableError, unknown
from ssr_pymc.symbolic.stable import Tensor, log

#: PyMC's argument names for each prior that a string can name.
ARGUMENTS = {
    "Flat": (),
    "HalfFlat": (),
    "Gamma": ("alpha", "beta"),
    "InverseGamma": ("alpha", "beta"),
    "Exponential": ("lam",),
    "Normal": ("mu", "sigma"),
    "LogNormal": ("mu", "sigma"),
    "HalfNormal": ("sigma",),
    "TruncatedNormal": ("mu", "sigma", "lower", "upper"),
    "Uniform": ("lower", "upper"),
    "Beta": ("alpha", "beta"),
    "Cauchy": ("alpha", "beta"),
    "HalfCauchy": ("beta",),
    "StudentT": ("nu", "mu", "sigma"),
    "Weibull": ("alpha", "beta"),
}
_ON_THE_LINE = {"Flat", "Normal", "Cauchy", "StudentT"}
_CALL = re.compile(r"\s*(\w+)\s*(?:\((.*)\))?\s*")


@dataclass(frozen=True)
class Form:
    """The part of a prior that decides its compiled code: a name from `ARGUMENTS`, or a PyMC variable."""

    name: str
    variable: Any = None

    def log_density(self, value: Tensor, *arguments: Tensor) -> Tensor:
        """The log density inside the support, up to a constant."""
        # These are stated here because PyMC refuses their improper limits.
        if self.name in ("Flat", "HalfFlat"):
            return 0.0
        if self.name == "Gamma":
            return (arguments[0] - 1) * log(value) - arguments[1] * value
        if self.name == "InverseGamma":
            return -(arguments[0] + 1) * log(value) - arguments[1] / value
        import pymc as pm

        return pm.logp(self.dist(*arguments), value)

    def dist(self, *arguments: Tensor) -> Any:
        """The prior as a PyMC variable."""
        import pymc as pm

        if self.variable is not None:
            return self.variable
        if self.name not in ARGUMENTS:
            raise NotApplicableError(
                f"The prior {self.name} was a Python object, of which a saved fit keeps only the name. "
                "Build the model again with that prior."
            )
        return getattr(pm, self.name).dist(**dict(zip(ARGUMENTS[self.name], arguments, strict=True)))


@dataclass(frozen=True)
class Prior:
    """A prior's form, its arguments and its support."""

    form: Form
    arguments: tuple[float, ...] = ()
    support: tuple[float, float] = field(default=(-math.inf, math.inf))

    def __str__(self) -> str:
        return self.text(lambda number: f"{number:.6g}")

    def text(self, show: Callable[[float], str] = repr) -> str:
        """The prior as a string; with the default `show`, one that `as_prior` reads back exactly."""
        return f"{self.form.name}({', '.join(map(show, self.arguments))})" if self.arguments else self.form.name

    @property
    def proper(self) -> bool:
        """Whether it has a finite integral."""
        improper_gamma = self.form.name in ("Gamma", "InverseGamma") and 0 in self.arguments
        return not improper_gamma and self.form.name not in ("Flat", "HalfFlat")

    def as_gamma(self) -> tuple[float, float] | None:
        """(a, b), if the density of a positive parameter is x^(a-1) e^(-b x)."""
        match self.form.name, self.arguments:
            case "Gamma", (a, b):
                return a, b
            case "Exponential", (rate,):
                return 1.0, rate
            case "InverseGamma", (a, 0):
                return -a, 0.0
            case "Flat" | "HalfFlat", _:
                return 1.0, 0.0
        return None

    def as_inverse_gamma(self) -> tuple[float, float] | None:
        """(a, b), if the density of a positive parameter is x^(-a-1) e^(-b/x)."""
        if self.form.name == "InverseGamma":
            return self.arguments[0], self.arguments[1]
        gamma = self.as_gamma()
        return (-gamma[0], 0.0) if gamma is not None and gamma[1] == 0 else None


def named_prior(name: str, *arguments: float) -> Prior:
    """One of the priors in `ARGUMENTS`, checked."""
    values = dict(zip(ARGUMENTS[name], map(float, arguments), strict=True))
    support = (-math.inf if name in _ON_THE_LINE else 0.0, 1.0 if name == "Beta" else math.inf)
    prior = Prior(
        Form(name), tuple(values.values()), (values.get("lower", support[0]), values.get("upper", support[1]))
    )
    for argument, value in values.items():
        signed = argument in ("mu", "lower", "upper") or (name, argument) == ("Cauchy", "alpha")
        may_be_zero = name in ("Gamma", "InverseGamma")
        may_be_infinite = name == "TruncatedNormal" and argument in ("lower", "upper")
        if math.isnan(value) or (math.isinf(value) and not may_be_infinite):
            raise ValueError(f"In the prior {prior}, `{argument}` must be a finite number.")
        if not signed and (value < 0 or (value == 0 and not may_be_zero)):
            raise ValueError(f"In the prior {prior}, `{argument}` must be positive{' or 0' if may_be_zero else ''}.")
    if prior.support[0] >= prior.support[1]:
        raise ValueError(f"In the prior {prior}, `lower` must be below `upper`.")
    return prior


def parse_prior(text: str) -> Prior:
    """A prior from a string such as 'Gamma(2, 3)'. Nothing in it is evaluated."""
    call = _CALL.fullmatch(text)
    if call is None:
        raise ValueError(f"Can't read the prior {text!r}. Write a name and numbers, such as 'Gamma(2, 3)' or 'Flat'.")
    name = next((known for known in ARGUMENTS if known.lower() == call[1].lower()), None)
    if name is None:
        raise unknown("prior", call[1], ARGUMENTS)
    expected = ARGUMENTS[name]
    pieces = [piece.rpartition("=") for piece in call[2].split(",")] if call[2] and call[2].strip() else []
    given = {key.strip() or position: value for position, (key, _, value) in zip(expected, pieces, strict=False)}
    if len(pieces) != len(expected) or given.keys() != set(expected):
        raise ValueError(f"The prior {text!r} has the wrong arguments. Write it as {name}({', '.join(expected)}).")
    try:
        numbers = [float(given[argument]) for argument in expected]
    except ValueError:
        raise ValueError(f"The arguments of the prior {text!r} must be plain numbers, such as 2 or 0.5.") from None
    return named_prior(name, *numbers)
