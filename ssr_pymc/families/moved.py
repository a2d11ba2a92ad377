"""A family moved by covariates or by a batch: exp(shift) × X if it is positive, and shift + X otherwise."""

import math
from collections.abc import Sequence
from dataclasses import replace
from functools import lru_cache
from typing import Any

import numpy as np
import pytensor.tensor as pt

from ssr_pymc.censoring.likelihood import Formulas
from ssr_pymc.families.base import Family, Guide, Parameter
from ssr_pymc.symbolic.stable import Tensor, log

_SHIFT = Parameter("shift", "shift", lambda *_: Guide(0.0, 1.0, 1.0), -math.inf)


def move_values(family: Family, values: Any, shift: Any) -> Any:
    """Arrays of a family's values, moved."""
    with np.errstate(over="ignore", invalid="ignore"):
        return values * np.exp(shift) if family.positive else values + shift


def position_of(family: Family, values: Any) -> Any:
    """Arrays of a family's values, on the scale along which a shift moves them."""
    with np.errstate(divide="ignore", invalid="ignore"):
        return np.log(values) if family.positive else values


def value_at(family: Family, position: Any) -> Any:
    """The inverse of `position_of`."""
    return move_values(family, float(family.positive), position)


def _move(family: Family, x: Tensor, shift: Tensor) -> Tensor:
    return pt.exp(log(x) + shift) if family.positive else x + shift


def _with_threshold_moved(family: Family, parameters: Sequence[Tensor], shift: Tensor) -> list[Tensor]:
    pairs = zip(family.parameters, parameters, strict=True)
    return [_move(family, value, shift) if own.is_threshold else value for own, value in pairs]


@lru_cache(maxsize=256)
def moved(family: Family) -> Family:
    """The family with one more parameter, `shift`. Its threshold, if it has one, is still where its support starts."""

    def at_unmoved(formula: str, x: Tensor, *parameters: Tensor) -> Tensor:
        *own, shift = parameters
        return getattr(family, formula)(_move(family, x, -shift), *_with_threshold_moved(family, own, -shift))

    def log_pdf(x: Tensor, *parameters: Tensor) -> Tensor:
        return at_unmoved("log_pdf", x, *parameters) - (parameters[-1] if family.positive else 0.0)

    def quantile(log_f: Tensor, log_s: Tensor, *parameters: Tensor) -> Tensor:
        *own, shift = parameters
        return _move(family, family.quantile(log_f, log_s, *_with_threshold_moved(family, own, -shift)), shift)

    return Family(
        family.name,
        f"{'exp(shift) ×' if family.positive else 'shift +'} X, where X has {family.definition}",
        (*family.parameters, replace(_SHIFT, name="shift" + "_" * family.names.count("shift"))),
        log_pdf,
        lambda *arguments: at_unmoved("log_cdf", *arguments),
        lambda *arguments: at_unmoved("log_survival", *arguments),
        quantile,
        positive=family.positive,
        closed_support=family.closed_support,
        smooth=family.smooth,
        least_survival=family.least_survival,
        token=f"moved({family.token})",
    )


def moved_formulas(family: Family, parameters: Sequence[Tensor], shift: Tensor) -> Formulas:
    """The formulas of the family at these parameters, moved."""
    return moved(family).formulas(*_with_threshold_moved(family, parameters, shift), shift)


def moved_links(family: Family, links: Sequence[Any], shift: Any) -> tuple[Family, list[Any]]:
    """A distribution, moved. It stays in its family if that has a parameter which does the same."""
    pairs = list(zip(family.parameters, links, strict=True))
    if family.moves_with is not None:
        return family, [link + shift if own.name == family.moves_with else link for own, link in pairs]
    own_links = [move_values(family, link, shift) if own.is_threshold else link for own, link in pairs]
    return moved(family), [*own_links, shift]
