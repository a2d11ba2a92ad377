"""Families in which x, or log x, is a location plus a scale times a standard variable."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import pytensor.tensor as pt

from ssr_pymc.families.base import Family, Parameter
from ssr_pymc.families.guides import Standard, location, scale_parameter, shape_parameter
from ssr_pymc.symbolic.stable import Tensor, log


@dataclass(frozen=True)
class StandardVariable:
    """The formulas of a distribution with no parameters."""

    log_pdf: Callable[[Tensor], Tensor]
    log_cdf: Callable[[Tensor], Tensor]
    log_survival: Callable[[Tensor], Tensor]
    quantile: Standard


def location_scale(
    name: str, definition: str, standard: StandardVariable, scale: str, *, of_log: bool = False, **traits: Any
) -> Family:
    """The family with parameters (mu, `scale`), of x itself or `of_log` x."""

    def score(x: Tensor, mu: Tensor, sigma: Tensor) -> Tensor:
        return ((log(x) if of_log else x) - mu) / sigma

    def log_pdf(x: Tensor, mu: Tensor, sigma: Tensor) -> Tensor:
        return standard.log_pdf(score(x, mu, sigma)) - log(sigma) - (log(x) if of_log else 0.0)

    def quantile(log_f: Tensor, log_s: Tensor, mu: Tensor, sigma: Tensor) -> Tensor:
        value = mu + sigma * standard.quantile(log_f, log_s)
        return pt.exp(value) if of_log else value

    prefix = "log " if of_log else ""
    parameters = (
        Parameter(
            "mu",
            f"{prefix}location",
            lambda data, p: location(data, standard.quantile, p(scale)),
            -math.inf,
            anchor=True,
        ),
        scale_parameter(scale, standard.quantile, f"{prefix}scale"),
    )
    return Family(
        name,
        definition,
        parameters,
        log_pdf,
        lambda *arguments: standard.log_cdf(score(*arguments)),
        lambda *arguments: standard.log_survival(score(*arguments)),
        quantile,
        positive=of_log,
        moves_with="mu",
        **traits,
    )


def shape_scale(
    name: str, definition: str, standard: StandardVariable, *, shape: str, scale: str, **traits: Any
) -> Family:
    """The family in which `shape` × log(x / `scale`) is standard. Its parameters are in alphabetical order."""

    def split(*parameters: Tensor) -> tuple[Tensor, ...]:
        return parameters if shape < scale else parameters[::-1]

    def score(x: Tensor, *parameters: Tensor) -> Tensor:
        power, unit = split(*parameters)
        return power * (log(x) - log(unit))

    def log_pdf(x: Tensor, *parameters: Tensor) -> Tensor:
        return standard.log_pdf(score(x, *parameters)) + log(split(*parameters)[0]) - log(x)

    def quantile(log_f: Tensor, log_s: Tensor, *parameters: Tensor) -> Tensor:
        power, unit = split(*parameters)
        return pt.exp(log(unit) + standard.quantile(log_f, log_s) / power)

    parameters = split(
        shape_parameter(shape, standard.quantile),
        Parameter(
            scale, "scale", lambda data, p: location(data, standard.quantile, pt.exp(-log(p(shape)))), anchor=True
        ),
    )
    return Family(
        name,
        definition,
        parameters,
        log_pdf,
        lambda *arguments: standard.log_cdf(score(*arguments)),
        lambda *arguments: standard.log_survival(score(*arguments)),
        quantile,
        moves_with=scale,
        **traits,
    )
