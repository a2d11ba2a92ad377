"""Checks of users' arguments, each naming the value and the remedy."""

from numbers import Integral, Real
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from ssr_pymc.common.limits import MAX_UNITS

Array: TypeAlias = NDArray[Any]
Seed: TypeAlias = int | np.random.Generator | np.random.SeedSequence | None


def is_number(value: Any) -> bool:
    """Whether `value` is one real number; True and False are not."""
    return isinstance(value, Real) and not isinstance(value, bool)


def as_floats(name: str, values: Any) -> Array:
    """A copy of `values` as floats, refusing whatever NumPy would coerce into a wrong number."""
    if np.ma.is_masked(values):
        raise ValueError(f"`{name}` has masked entries. Remove them, or give them as censored values.")
    try:
        array = np.asarray(list(values) if isinstance(values, range) else values)
    except ValueError as error:
        raise ValueError(f"`{name}` must be a regular array of numbers, but its rows differ.") from error
    if array.dtype.kind in "mM":
        raise ValueError(f"`{name}` must hold numbers, but holds dates or durations. Convert them to one unit.")
    # NumPy turns True into 1 in a list that also holds numbers.
    if isinstance(values, list | tuple) and {bool, np.bool_} & set(map(type, values)):
        array = np.asarray(values, dtype=object)
    if array.dtype.kind not in "iuf":
        for position, entry in enumerate(array.astype(object).ravel() if array.size else []):
            if array.dtype.kind != "O" or not (is_number(entry) or type(entry).__name__ == "Decimal"):
                if array.dtype.kind in "US" and isinstance(values, list | tuple):
                    position, entry = next(
                        ((i, item) for i, item in enumerate(values) if not is_number(item)), (position, entry)
                    )
                raise ValueError(f"`{name}` must hold numbers, but entry {position + 1} is {entry!r}.")
    try:
        return array.astype(float)
    except OverflowError:
        raise ValueError(f"`{name}` holds a number that is too large for a float. Use a larger unit.") from None


def finite_vector(name: str, values: Any) -> Array:
    """`values` as a one-dimensional array of finite floats."""
    array = np.atleast_1d(as_floats(name, values))
    if array.ndim != 1:
        raise ValueError(f"`{name}` must be one-dimensional, but has shape {array.shape}. Pass one column.")
    bad = np.flatnonzero(~np.isfinite(array))
    if bad.size:
        shown = "NaN" if np.isnan(array[bad[0]]) else array[bad[0]]
        raise ValueError(
            f"`{name}` holds {shown} at entry {bad[0] + 1}. Remove it if it is no unit, "
            "or give the unit as a censored value."
        )
    return array


def count_vector(name: str, values: Any) -> Array:
    """`values` as a one-dimensional array of whole numbers, none negative."""
    array = np.atleast_1d(as_floats(name, values))
    if array.ndim != 1:
        raise ValueError(f"`{name}` must be one-dimensional, but has shape {array.shape}.")
    bad = np.flatnonzero(~((array >= 0) & (array <= MAX_UNITS) & (array == np.floor(array))))
    if bad.size:
        raise ValueError(
            f"`{name}` holds {array[bad[0]]:g} at entry {bad[0] + 1}. "
            f"Counts are whole numbers from 0 to {MAX_UNITS:,}, never negative."
        )
    return array.astype(np.int64)


def whole_number(name: str, value: Any, minimum: int = 1) -> int:
    """`value` as an int of at least `minimum`."""
    if not is_number(value) or not (isinstance(value, Integral) or float(value).is_integer()):
        raise ValueError(f"`{name}` must be a whole number, but is {value!r}.")
    if value < minimum:
        raise ValueError(f"`{name}` must be at least {minimum}, but is {value}.")
    return int(value)


def finite_number(name: str, value: Any) -> float:
    """`value` as a finite float."""
    if not is_number(value) or not np.isfinite(float(value)):
        raise ValueError(f"`{name}` must be a finite number, but is {value!r}.")
    return float(value)


def probability(name: str, value: Any) -> float:
    """`value` as a float strictly between 0 and 1."""
    if not is_number(value) or not 0 < value < 1:
        raise ValueError(f"`{name}` must lie strictly between 0 and 1, such as 0.95, but is {value!r}.")
    return float(value)


def target_reliability(name: str, value: Any) -> float:
    """`value` as an R to be shown."""
    if not is_number(value) or not 0 < value < 1:
        hint = f" For {value:.12g}%, give {value / 100:.12g}." if is_number(value) and 1 < value < 100 else ""
        raise ValueError(
            f"`{name}` is an R, so it must lie strictly between 0 and 1, such as 0.999, but is {value!r}.{hint}"
        )
    return float(value)


def seed_number(random_seed: Seed) -> int:
    """A seed as a plain int that can be stored and given again; None picks a fresh one."""
    if random_seed is None or isinstance(random_seed, np.random.Generator | np.random.SeedSequence):
        return int(np.random.default_rng(random_seed).integers(2**32))
    return whole_number("random_seed", random_seed, minimum=0)


def generator(random_seed: Seed) -> np.random.Generator:
    """A random generator from a seed; a generator is passed through."""
    if isinstance(random_seed, np.random.Generator):
        return random_seed
    return np.random.default_rng(seed_number(random_seed))
