"""The distribution of a unit from a new batch: a family's values, moved by a normal effect that is integrated out.

P(X + effect < x) is the reliability of a normal strength about x against the stress X, so R's own integral gives
both tails to relative accuracy.
"""

import math
from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import lru_cache, partial
from typing import Any

import numpy as np
from scipy.special import log_expit, ndtri_exp

from ssr_pymc.common.validation import Array
from ssr_pymc.families.base import Family, Guide, Parameter
from ssr_pymc.families.moved import position_of, value_at
from ssr_pymc.families.normal import LOGNORMAL, NORMAL
from ssr_pymc.interference.levels import log_complement
from ssr_pymc.interference.reliability import log_odds, normal_of, split_batch
from ssr_pymc.known import Known
from ssr_pymc.symbolic.array_op import ArrayOp
from ssr_pymc.symbolic.stable import Tensor

#: A normal distribution's interquartile range, in standard deviations.
NORMAL_QUARTILES = 1.349
#: The step of the density's differences, as a share of the whole spread.
_STEP = 5e-4


def within_spread(known: Known) -> Array:
    """The interquartile range over 1.349, of the logs if the values are positive: a normal's standard deviation."""
    logs = np.log([0.25, 0.75]).reshape(2, *(1,) * len(known.shape))
    low, high = position_of(known.family, known.quantile_from_logs(logs, logs[::-1]))
    with np.errstate(invalid="ignore"):
        return (high - low) / NORMAL_QUARTILES


def between_spread(within: Any, share: Any) -> Any:
    """The standard deviation of the batches' effects, for arrays or tensors."""
    return within * (share / (1 - share)) ** 0.5


def from_new_batch(known: Known, spread: Any) -> Known:
    """The distribution of a unit whose batch has moved `known` by a normal effect of this standard deviation."""
    return Known.from_links(_batched(known.family), [*known.links, 0.0, spread])


def _odds_below(within: Known, spread: Array, position: Array) -> Array:
    normal = LOGNORMAL if within.family.positive else NORMAL
    with np.errstate(divide="ignore"):
        # A spread of 0 has no log, and one this small changes no digit.
        log_spread = np.log(np.maximum(spread, 1e-12 * within_spread(within)))
    return log_odds([within], Known.from_links(normal, [position, log_spread]))


def _log_tail(sign: int, within: Known, spread: Array, x: Array) -> Array:
    return log_expit(sign * _odds_below(within, spread, position_of(within.family, x)))


def _log_pdf(within: Known, spread: Array, x: Array) -> Array:
    position, step = position_of(within.family, x), _STEP * np.hypot(within_spread(within), spread)
    low, high = (_odds_below(within, spread, position + way * step) for way in (-1, 1))
    middle = (low + high) / 2
    logs = log_expit(middle) + log_expit(-middle) + np.log((high - low) / (2 * step))
    return np.where(np.isinf(low) | np.isinf(high), -np.inf, logs - (position if within.family.positive else 0))


def _score(log_f: Array, log_s: Array) -> Array:
    """The standard normal quantile at these levels."""
    return np.where(log_f < log_s, ndtri_exp(log_f), -ndtri_exp(log_s))


def _quantile(within: Known, spread: Array, log_f: Array, log_s: Array) -> Array:
    from scipy.optimize.elementwise import find_root

    def miss(position: Array, wanted: Array, spread: Array, *links: Array) -> Array:
        odds = _odds_below(Known.from_links(within.family, links), spread, position)
        return _score(log_expit(odds), log_expit(-odds)).clip(-40, 40) - wanted

    def sum_of_quantiles(log_f: Array, log_s: Array) -> Array:
        return position_of(within.family, within.quantile_from_logs(log_f, log_s)) + spread * _score(log_f, log_s)

    # A sum is beyond two quantiles together only if one of its terms is beyond its own.
    below, above = log_f - math.log(2), log_s - math.log(2)
    ends = sum_of_quantiles(below, log_complement(below)), sum_of_quantiles(log_complement(above), above)
    arguments = (_score(log_f, log_s), spread, *within.links)
    found = find_root(miss, ends, args=arguments, tolerances={"fatol": 1e-8})
    return value_at(within.family, np.where(np.isinf(arguments[0]), arguments[0], found.x))


_INTEGRALS: dict[str, Callable[..., Array]] = {
    "log_pdf": _log_pdf,
    "log_cdf": partial(_log_tail, 1),
    "log_survival": partial(_log_tail, -1),
    "quantile_from_logs": _quantile,
}


def _carried(parameter: Parameter) -> Parameter:
    """A threshold is no longer where the support starts."""
    return replace(parameter, kind="threshold within a batch", lower=-math.inf) if parameter.is_threshold else parameter


@lru_cache(maxsize=256)
def _batched(family: Family) -> Family:
    """The family with two more parameters: a further shift, and the standard deviation between batches."""
    names = [name + "_" * sum(own.rstrip("_") == name for own in family.names) for name in ("shift", "batch_sd")]
    added = [Parameter(name, "batch", lambda *_: Guide(0.0, 1.0, 1.0), -math.inf) for name in names]
    parameters = (*map(_carried, family.parameters), *added)

    def formula(name: str) -> Callable[..., Tensor]:
        def on_arrays(*arguments: Array) -> Array:
            given, links = arguments[: -len(parameters)], arguments[-len(parameters) :]
            known = Known.from_links(_batched(family), links)
            if (normal := normal_of(known)) is not known:
                return getattr(normal, name)(*given)
            return _INTEGRALS[name](*split_batch(known), *given)

        operation = ArrayOp(f"{family.token}_in_batches_{name}", on_arrays)

        def on_tensors(*arguments: Tensor) -> Tensor:
            values: Sequence[Tensor] = arguments[-len(parameters) :]
            links = [own.symbolic_link(value) for own, value in zip(parameters, values, strict=True)]
            return operation(*arguments[: -len(parameters)], *links)

        return on_tensors

    return Family(
        family.name,
        f"{'exp(effect) ×' if family.positive else 'effect +'} X, for a normal effect and {family.definition}",
        parameters,
        formula("log_pdf"),
        formula("log_cdf"),
        formula("log_survival"),
        formula("quantile_from_logs"),
        positive=family.positive,
        # Its quantile is a search, which R's integral should avoid.
        guessed=True,
        moves_with=names[0],
        within_batch=family,
        token=f"batched({family.token})",
    )
