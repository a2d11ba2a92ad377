"""What a loss needs to know of a posterior's expectations: their values, and whether they exist."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ssr_pymc.common.validation import Array


@dataclass(frozen=True)
class Tails:
    """What is known of a posterior's tails: E t^-k is finite for k below `at_zero`, and so on."""

    at_zero: float = math.inf
    at_infinity: float = math.inf
    #: E e^(ct) is finite for c below `upward`, and E e^(-ct) for c below `downward`.
    upward: float = math.inf
    downward: float = math.inf


class Moments(NamedTuple):
    """Expectations of t from a method that has no weighted values. Each estimate is stacked on 1 minus itself."""

    #: log E t^k.
    log_power: Callable[[float], Array]
    linex: Callable[[float], Array]
    mean: Callable[[], Array]


def from_log(log: Array) -> Array:
    """An estimate stacked on 1 minus itself, from its log."""
    return np.array([np.exp(log), -np.expm1(log)])


def tail_index(logs: Array) -> float:
    """Hill's estimate of the Pareto tail index of exp(logs). The mean exists only below 1."""
    count = int(min(logs.size / 5, 3 * math.sqrt(logs.size)))
    if count < 10:
        return 0.0
    top = np.partition(logs.ravel(), -count - 1)[-count - 1 :]
    return float(np.mean(top[1:] - top[0]))
