"""How a test would be run at each number of units."""

import math
from collections.abc import Callable
from dataclasses import fields, is_dataclass, replace
from fractions import Fraction
from functools import partial
from typing import Any, TypeAlias

from ssr_pymc.censoring.hybrid import HybridI
from ssr_pymc.censoring.schemes import Complete, Scheme, TypeI, TypeII, check_scheme
from ssr_pymc.common.validation import finite_number, is_number

Sizing: TypeAlias = Callable[[int], Scheme]
#: The fields of a scheme that count failures, and so grow with its units.
_COUNTS = ("m", "least", "first", "last")


def share_of(n: int, share: float | Fraction) -> int:
    """The least count that is this share of n. In floats, 0.55 of 100 would be 56."""
    return math.ceil(n * Fraction(share).limit_denominator(10**9))


def strength_sizing(scheme: Any, stop: Any, failure_share: Any) -> Sizing:
    """The strength's test, from the arguments of `plan_test`."""
    if scheme is not None:
        if stop is not None or failure_share is not None:
            other = "failure_share" if stop is None else "stop"
            raise ValueError(f"`scheme` and `{other}` both say how the test ends. Keep one.")
        return sizing_of(scheme, "scheme")
    if failure_share is not None and not (is_number(failure_share) and 0 < failure_share <= 1):
        raise ValueError(f"`failure_share` must be above 0 and at most 1, such as 0.5, but is {failure_share!r}.")
    return partial(_stopped, None if stop is None else finite_number("stop", stop), failure_share)


def _stopped(stop: float | None, share: float | None, n: int) -> Scheme:
    if share is None:
        return Complete(n) if stop is None else TypeI(n, stop)
    return TypeII(n, share_of(n, share)) if stop is None else HybridI(n, share_of(n, share), stop)


def sizing_of(given: Any, name: str) -> Sizing:
    """A function of n as it is, and a scheme as a pattern whose counts keep their proportions."""
    if isinstance(given, Scheme):
        names: set[str] = {field.name for field in fields(given)} if is_dataclass(given) else set()
        if "n" not in names or getattr(given, "removals", None) is not None:
            raise ValueError(
                f"`{name}` is a {type(given).__name__}, which doesn't say how it would grow. Give a function of n, "
                "such as `lambda n: Progressive([1] * (n // 2))`; or in a flag or a file, 'Progressive([1] * 0.5n)'."
            )
        return partial(_resized, given, names)
    if not callable(given):
        raise ValueError(
            f"`{name}` is {given!r}. Give a scheme such as `TypeII(10, 5)`, whose proportions are kept, or a function "
            "of n that returns one."
        )
    return given


def _resized(pattern: Any, names: set[str], n: int) -> Scheme:
    counts = {name: share_of(n, Fraction(getattr(pattern, name), pattern.n)) for name in _COUNTS if name in names}
    return replace(pattern, n=n, **counts)


def smallest_size(sizings: dict[str, Sizing], start: int, largest: int) -> int:
    """The first n from `start` at which every test can be run: one that waits for ten failures needs ten units."""
    for n in range(start, largest + 1):
        try:
            schemes = {name: sizing(n) for name, sizing in sizings.items()}
        except ValueError as error:
            fault = error
            continue
        for name, scheme in schemes.items():
            check_scheme(scheme, f"{name}({n})")
        return n
    raise ValueError(f"The scheme can't be run with {largest:,} units. {fault}")
