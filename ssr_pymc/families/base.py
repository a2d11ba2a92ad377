"""What a family is."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from typing import Any, Literal, NamedTuple, TypeAlias
from uuid import uuid4

import numpy as np
import pytensor.tensor as pt

from ssr_pymc.censoring.likelihood import Formulas
from ssr_pymc.symbolic.stable import Tensor, exponent, log

Formula: TypeAlias = Callable[..., Tensor]
Tail: TypeAlias = Literal["survival", "cdf"]


class Outline(NamedTuple):
    """A rough sketch of one sample, on the log of the values if the family is positive.

    On a Weibull plot the seen units lie about the point (`centre`, `level`), where `level` is a log
    cumulative hazard, and the value rises by `spread` for each unit of level.
    """

    centre: Tensor
    spread: Tensor
    level: Tensor
    events: Tensor
    #: The number of failures, if they are all one value and nothing outlasted them; otherwise 0.
    tied: Tensor


class Guide(NamedTuple):
    """Where the data put a parameter, or its log if it is positive.

    Fitting starts at `centre` and moves in steps of `width`. The default prior is normal about the
    centre, with `prior_sd`.
    """

    centre: Tensor
    width: Tensor
    prior_sd: Tensor


#: Finds a parameter's guide from the outline and a look-up of the family's other parameters.
GuideRule: TypeAlias = Callable[[Outline, Callable[[str], Tensor]], Guide]


@dataclass(frozen=True, eq=False)
class Parameter:
    """A parameter of a family. Only parameters of the same `kind` can be shared between families."""

    name: str
    kind: str
    guide: GuideRule
    lower: float = 0.0
    upper: float = math.inf
    #: The data often say little about it, so the likelihood may have several maxima.
    loose: bool = False
    #: Coordinates, by the names of parameters, from which a search finds a maximum that it would miss otherwise.
    further_start: tuple[tuple[str, float], ...] = ()
    #: Its guide takes the distribution through the outline's centre, whatever the other parameters are.
    anchor: bool = False
    #: Its unit depends on other parameters, so its default prior must move with them.
    follows: tuple[str, ...] = ()
    #: Other parameters, and the guide for when they are all fixed, so that this one must do their work.
    stands_in: tuple[tuple[str, ...], GuideRule] | None = None

    @property
    def is_threshold(self) -> bool:
        """Whether the support starts at this parameter."""
        return self.kind == "threshold"

    @property
    def positive(self) -> bool:
        """Whether it can be any positive number, and nothing else."""
        return self.lower == 0 and self.upper == math.inf

    @property
    def logged(self) -> bool:
        """Whether its link, the form in which we carry it, is its log. x^(-η) in pascals needs that range."""
        return self.positive and not self.is_threshold

    def link(self, value: Any) -> Any:
        """The link of an array of values."""
        return np.log(value) if self.logged else value

    def value(self, link: Any) -> Any:
        """The values of an array of links."""
        with np.errstate(over="ignore"):
            return np.exp(link) if self.logged else link

    def symbolic_link(self, value: Tensor) -> Tensor:
        """`link` in PyTensor."""
        return log(value) if self.logged else value

    def symbolic_value(self, link: Tensor) -> Tensor:
        """`value` in PyTensor."""
        return pt.exp(link) if self.logged else link

    @property
    def domain(self) -> str:
        """Its allowed values, in words."""
        if self.positive:
            return "positive"
        return "finite" if self.upper == -self.lower == math.inf else f"between {self.lower:g} and {self.upper:g}"


@dataclass(frozen=True)
class ClosedForm:
    """log(R / (1 - R)) from each stress's and the strength's parameters, where those in `equal` agree."""

    log_odds: Callable[[Sequence[dict[str, Tensor]], dict[str, Tensor]], Tensor]
    equal: tuple[str, ...] = ()
    several_stresses: bool = False


@dataclass(frozen=True)
class Power:
    """The survival function, or the cdf, is a baseline raised to the `parameter`."""

    parameter: str
    of: Tail


@dataclass(frozen=True, repr=False, eq=False)
class Family:
    """A family's formulas, each of (x, *parameters), which need only hold inside the support.

    `quantile` takes (log F, log S, *parameters), so that it can be accurate in both tails.
    """

    name: str
    definition: str
    parameters: tuple[Parameter, ...]
    log_pdf: Formula
    log_cdf: Formula
    log_survival: Formula
    quantile: Formula
    #: The name of its PyMC distribution.
    class_name: str = ""
    #: Whether the values are positive, or can be any number above the threshold, if there is one.
    positive: bool = True
    #: Whether the density is finite and positive where the support starts.
    closed_support: bool = False
    #: Whether the formulas are known to have no corner inside the support.
    smooth: bool = True
    #: The survival probability below which its formula is lost to rounding.
    least_survival: float = 0.0
    #: The log of the least probability, in either tail, at which its quantile holds.
    least_log_tail: float = -math.inf
    #: Whether its guides were found by trial, as a user's family's are, and may miss.
    guessed: bool = False
    closed_form: ClosedForm | None = None
    power: Power | None = None
    #: The function, if any, whose powers stay in the family though no one parameter is that `power`.
    stable_in: Tail | None = None
    #: The scale of the excess over the threshold, if that excess is exponential.
    excess_scale: str | None = None
    #: The parameter whose link takes a shift of the values, or of their logs if they are positive.
    moves_with: str | None = None
    #: For a unit from a new batch, the family within one batch. Its parameters are followed by a shift and a spread.
    within_batch: "Family | None" = None
    #: The identity, which survives a trip to another process, where compiled code is found by it.
    token: str = field(default_factory=lambda: uuid4().hex)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Family) and self.token == other.token

    def __hash__(self) -> int:
        return hash(self.token)

    def __repr__(self) -> str:
        return f"{self.name}({', '.join(self.names)}): {self.definition}"

    @property
    def names(self) -> list[str]:
        """The parameters' names, in order."""
        return [parameter.name for parameter in self.parameters]

    def parameter(self, name: str) -> Parameter:
        """The parameter of this name."""
        return self.parameters[self.names.index(name)]

    @property
    def threshold(self) -> Parameter | None:
        """The parameter at which the support starts."""
        return next((parameter for parameter in self.parameters if parameter.is_threshold), None)

    def support_start(self, parameters: Sequence[Any]) -> Any:
        """The least possible value, given the parameters or their links."""
        if self.threshold is not None:
            return parameters[self.names.index(self.threshold.name)]
        return 0.0 if self.positive else -math.inf

    def everywhere(self, formula: str, x: Tensor, *parameters: Tensor) -> Tensor:
        """The formula of this name at any finite x, inside the support or below it."""
        if self.threshold is None and not self.positive:
            return getattr(self, formula)(x, *parameters)
        start = self.support_start(parameters)
        inside = x >= start if self.closed_support and formula == "log_pdf" else x > start
        if exponent(x) is None:
            # A NaN in the unused branch would reach PyTensor's gradient. An exponential must stay one, in logs.
            x = pt.switch(inside, x, start + 1 + abs(start))
        return pt.switch(inside, getattr(self, formula)(x, *parameters), 0.0 if formula == "log_survival" else -np.inf)

    def formulas(self, *parameters: Tensor) -> Formulas:
        """The formulas at these parameters, as functions of any finite x."""

        def of_x(formula: str) -> Formula:
            return lambda x: self.everywhere(formula, x, *parameters)

        return Formulas(*map(of_x, Formulas._fields))

    def symbolic_values(self, links: Sequence[Tensor]) -> list[Tensor]:
        """The parameters, given their links."""
        return [parameter.symbolic_value(link) for parameter, link in zip(self.parameters, links, strict=True)]
