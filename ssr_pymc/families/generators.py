"""Families made from another: the law of 1/X, and the cdf raised to a power.

Each generator restates the data's outline as the base family would see it, and so takes over the base's guides.
"""

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from functools import cache
from typing import Any

import numpy as np
import pytensor.tensor as pt

from ssr_pymc.errors import warn
from ssr_pymc.families.base import ClosedForm, Family, Formula, Guide, GuideRule, Outline, Parameter, Power, Tail
from ssr_pymc.families.closed_forms import power_ratio
from ssr_pymc.families.guides import LOG_RATE_SD, lone_power_guide, loose_shape, tails
from ssr_pymc.families.roots import inverse, with_root_in_tails
from ssr_pymc.symbolic.stable import Tensor, log, log_failure, log_minus_log

Lookup = Callable[[str], Tensor]

_OTHER_TAIL: dict[Tail, Tail] = {"cdf": "survival", "survival": "cdf"}
_OF_RECIPROCAL = " of 1/x"


@dataclass(frozen=True, repr=False, eq=False)
class Generated(Family):
    """What the generator of this name made from `base`."""

    generator: str = field(kw_only=True)
    base: Family = field(kw_only=True)


def _generated(
    generator: str, base: Family, definition: str, parameters: tuple[Parameter, ...], **traits: Any
) -> Generated:
    return Generated(
        f"{generator}({base.name})",
        f"{definition} {base.name}: {base.definition}",
        parameters,
        class_name=f"{generator.title()}{base.class_name}",
        positive=base.positive,
        smooth=base.smooth,
        guessed=base.guessed,
        token=f"{generator}({base.token})",
        generator=generator,
        base=base,
        **traits,
    )


def _mirrored(level: Tensor) -> Tensor:
    """log(-log F) from log(-log S), or the reverse."""
    return log_minus_log(*tails(level))


def _carried_over(parameter: Parameter, base_level: Callable[[Tensor, Lookup], Tensor], sign: int) -> Parameter:
    """A parameter of the base, guided by the outline of x^`sign` at the levels that `base_level` gives."""

    def restated(rule: GuideRule) -> GuideRule:
        def guide(data: Outline, p: Lookup) -> Guide:
            stretch = sign * (base_level(data.level + 0.5, p) - base_level(data.level - 0.5, p))
            seen = data._replace(
                centre=sign * data.centre, spread=data.spread / stretch, level=base_level(data.level, p)
            )
            found = rule(seen, p)
            # An anchor's step is one unit of the new family's level, on which the prior rests if nothing failed.
            return found._replace(width=found.width * stretch) if parameter.anchor else found

        return guide

    stands_in = parameter.stands_in and (parameter.stands_in[0], restated(parameter.stands_in[1]))
    return replace(parameter, guide=restated(parameter.guide), stands_in=stands_in)


def _reciprocal(x: Tensor) -> Tensor:
    return pt.exp(-log(x))


def _kind_when_inverted(kind: str) -> str:
    """A scale of 1/x is a rate of x, and the reverse. A shape stays one."""
    if kind.endswith("shape") or kind in ("log scale", "user's parameter"):
        return kind
    swapped = {"scale": "rate", "rate": "scale", "cdf power": "survival power"}
    return swapped.get(kind, kind + _OF_RECIPROCAL)


def _opposite(form: ClosedForm) -> ClosedForm:
    """One reciprocal exceeds another just when the value itself doesn't."""
    return ClosedForm(lambda stresses, strength: -form.log_odds(stresses, strength), form.equal)


@cache
def invert(base: Family) -> Family:
    """The family of 1/X."""
    if isinstance(base, Generated) and base.generator == "inverted":
        return base.base
    if base.threshold is not None or not base.positive:
        reason = "can be 0 or negative" if not base.positive else "start at a threshold, so that 1/X has an upper end"
        raise ValueError(
            f"{base.name} can't be inverted: its values {reason}. Invert a family on x > 0, such as gamma or weibull."
        )
    if base.least_survival:
        warn(
            f"The `log_survival` of {base.name} rounds to -inf once S is below {base.least_survival:g}, so the lower "
            f"tail of inverted({base.name}) is lost there. Restate it without subtracting from 1, using `pt.log1mexp`."
        )

    def of_reciprocal(formula: Formula) -> Formula:
        return lambda x, *values: formula(_reciprocal(x), *values)

    parameters = tuple(
        replace(_carried_over(own, lambda level, _: _mirrored(level), -1), kind=_kind_when_inverted(own.kind))
        for own in base.parameters
    )
    power, closed_form = None, base.closed_form and _opposite(base.closed_form)
    if base.power is not None:
        power = Power(base.power.parameter, _OTHER_TAIL[base.power.of])
        closed_form = power_ratio(power, tuple(name for name in base.names if name != power.parameter))
    return _generated(
        "inverted",
        base,
        "1/x is",
        parameters,
        log_pdf=lambda x, *values: base.log_pdf(_reciprocal(x), *values) - 2 * log(x),
        log_cdf=of_reciprocal(base.log_survival),
        log_survival=of_reciprocal(base.log_cdf),
        quantile=lambda log_f, log_s, *values: _reciprocal(base.quantile(log_s, log_f, *values)),
        least_log_tail=base.least_log_tail,
        closed_form=closed_form,
        power=power,
        stable_in=base.stable_in and _OTHER_TAIL[base.stable_in],
    )


def _power_parameter(base: Family) -> Parameter:
    """A second shape beside the base's own; or, if the base has none that is free, the only one."""
    anchor = next((own for own in base.parameters if own.anchor), None)
    if anchor is None:
        return replace(loose_shape("power", LOG_RATE_SD), kind="cdf power")

    def alone(data: Outline, p: Lookup) -> Guide:
        position = anchor.guide(data, p).centre
        values = [anchor.symbolic_value(position) if own is anchor else p(own.name) for own in base.parameters]
        x = pt.exp(data.centre) if base.positive else data.centre
        log_s = base.log_survival(x, *values)
        # The base's own spread there: the rise of x, or of log x, for one unit of log cumulative hazard.
        log_spread = log_s + log_minus_log(log_s, base.log_cdf(x, *values)) - base.log_pdf(x, *values)
        log_spread -= data.centre if base.positive else 0.0
        return lone_power_guide(data.spread / pt.exp(log_spread), data.level)

    shapes = tuple(own.name for own in base.parameters if not own.anchor and not own.is_threshold)
    return replace(loose_shape("power"), kind="cdf power", stands_in=(shapes, alone))


def _under_power(parameter: Parameter) -> Parameter:
    if parameter.is_threshold:
        return parameter
    carried = _carried_over(parameter, lambda level, p: _mirrored(_mirrored(level) - log(p("power"))), 1)
    return replace(carried, follows=parameter.follows and (*parameter.follows, "power"))


def _unlimited_quantile(base: Family) -> Formula:
    """The base's quantile at any probability. Under a small power, ordinary values have an F too small for a float."""
    if base.least_log_tail == -np.inf:
        return base.quantile

    def hazard(*arguments: Tensor) -> Tensor:
        return pt.exp(log_minus_log(base.log_survival(*arguments), base.log_cdf(*arguments)))

    def by_root(log_f: Tensor, log_s: Tensor, *values: Tensor) -> Tensor:
        return inverse(base.name, hazard, len(values))(log_minus_log(log_s, log_f), *values)

    return with_root_in_tails(base.name, base.quantile, by_root, len(base.parameters), base.least_log_tail)


@cache
def exponentiate(base: Family) -> Family:
    """The family whose cdf is F^power."""
    if base.stable_in == "cdf" or (base.power is not None and base.power.of == "cdf"):
        raise ValueError(
            f"{base.name} can't be exponentiated: a power of its cdf is {base.name} again, so no data could tell "
            f"`power` from its other parameters. Use {base.name} itself."
        )
    if "power" in base.names:
        raise ValueError(f"{base.name} can't be exponentiated: it already has a parameter called `power`.")
    if not base.class_name:
        raise ValueError(f"{base.name} can't be exponentiated: it is no family that can be fitted, such as weibull.")

    base_quantile = _unlimited_quantile(base)

    def log_minus_log_cdf(x: Tensor, *values: Tensor) -> Tensor:
        *own, power = values
        return log(power) + log_minus_log(base.log_cdf(x, *own), base.log_survival(x, *own))

    def log_cdf(x: Tensor, *values: Tensor) -> Tensor:
        return -pt.exp(log_minus_log_cdf(x, *values))

    def log_pdf(x: Tensor, *values: Tensor) -> Tensor:
        *own, power = values
        log_f = base.log_cdf(x, *own)
        density = log(power) + log_cdf(x, *values) + base.log_pdf(x, *own) - log_f
        # Where F has underflowed, so has f, and their ratio is NaN.
        return pt.switch(pt.eq(log_f, -np.inf), -np.inf, density)

    def quantile(log_f: Tensor, log_s: Tensor, *values: Tensor) -> Tensor:
        *own, power = values
        base_log_s, base_log_f = tails(log_minus_log(log_f, log_s) - log(power))
        return base_quantile(base_log_f, base_log_s, *own)

    power = Power("power", "cdf")
    return _generated(
        "exponentiated",
        base,
        "the cdf is F^power, with the F of",
        (*map(_under_power, base.parameters), _power_parameter(base)),
        log_pdf=log_pdf,
        log_cdf=log_cdf,
        log_survival=lambda *arguments: log_failure(log_minus_log_cdf(*arguments)),
        quantile=quantile,
        least_survival=base.least_survival,
        moves_with=base.moves_with,
        closed_form=power_ratio(power, tuple(base.names)),
        power=power,
    )


GENERATORS: dict[str, Callable[[Family], Family]] = {"inverted": invert, "exponentiated": exponentiate}
