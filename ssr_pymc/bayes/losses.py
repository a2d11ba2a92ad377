"""Loss functions. Each gives its Bayes estimate from weighted values: draws, a grid, or Lindley's stencil."""

import re
from dataclasses import dataclass, field, fields, replace
from typing import Any, ClassVar

import numpy as np

from ssr_pymc.bayes.expectations import Moments, Tails, from_log, tail_index
from ssr_pymc.common.validation import Array, finite_number
from ssr_pymc.errors import NotApplicableError, unknown

_LOG_UNDERFLOW = -746.0


def _mean(values: Array, weights: Array | None) -> Array:
    return values.mean(axis=-1) if weights is None else np.sum(values * weights, axis=-1)


class Loss:
    """The base of the losses. Values run along the last axis, and their weights add up to 1."""

    #: Whether it must be `aimed` before use.
    needs_mle: ClassVar[bool] = False

    def aimed(self, mle: Any, complement: Any) -> "Loss":
        """The loss for a quantity that has this MLE, given with 1 minus it."""
        return self

    def from_moments(self, moments: Moments) -> Array:
        """The Bayes estimate, stacked on 1 minus itself."""
        raise NotApplicableError(f"This method needs the `from_moments` of the loss {self}. Use `model.sample()`.")

    def estimate(self, values: Array, weights: Array | None = None) -> Array:
        """The Bayes estimate."""
        raise NotImplementedError

    def complement(self, values: Array, complements: Array, weights: Array | None = None) -> Array:
        """1 - `estimate`, at full precision, from the values and 1 - each of them."""
        raise NotImplementedError

    def missing(self, tails: Tails) -> str | None:
        """The expectation that the estimate needs and that these tails don't have, with {} for the quantity."""
        raise NotImplementedError

    def log_averaged(self, values: Array) -> tuple[str, Array]:
        """The most demanding expectation that the estimate needs, and the log of what it averages."""
        raise NotImplementedError


@dataclass(frozen=True)
class SquaredError(Loss):
    """SELF, whose estimate is E t."""

    def __str__(self) -> str:
        return "self"

    def estimate(self, values: Array, weights: Array | None = None) -> Array:
        return _mean(values, weights)

    def complement(self, values: Array, complements: Array, weights: Array | None = None) -> Array:
        return _mean(complements, weights)

    def from_moments(self, moments: Moments) -> Array:
        return moments.mean()

    def missing(self, tails: Tails) -> str | None:
        return "E[{}]" if tails.at_infinity <= 1 else None

    def log_averaged(self, values: Array) -> tuple[str, Array]:
        return "E[{}]", np.log(np.abs(values))


@dataclass(frozen=True)
class Linex(Loss):
    """LINEX, whose estimate is -ln(E e^(-ct)) / c. With c > 0, overestimating is the costlier error."""

    c: float = 1.0

    def __post_init__(self) -> None:
        object.__setattr__(self, "c", finite_number("c", self.c))

    def __str__(self) -> str:
        return f"linex({self.c:.15g})"

    def estimate(self, values: Array, weights: Array | None = None) -> Array:
        if self.c == 0:
            return _mean(values, weights)
        # Measuring from the value that counts most prevents overflow.
        importance = -self.c * values + (0 if weights is None else np.log(np.abs(weights)))
        origin = np.take_along_axis(np.broadcast_to(values, importance.shape), importance.argmax(-1)[..., None], -1)
        exponents = np.minimum(-self.c * (values - origin), 705)
        # expm1 keeps the digits of tiny values, but loses those of an expectation far below 1.
        excess = _mean(np.expm1(exponents), weights)
        log_mean = np.where(excess > -0.5, np.log1p(excess), np.log(_mean(np.exp(exponents), weights)))
        return origin[..., 0] - log_mean / self.c

    def complement(self, values: Array, complements: Array, weights: Array | None = None) -> Array:
        return Linex(-self.c).estimate(complements, weights)

    def from_moments(self, moments: Moments) -> Array:
        return moments.linex(self.c) if self.c else moments.mean()

    def missing(self, tails: Tails) -> str | None:
        if self.c == 0:
            return SquaredError().missing(tails)
        return self._expectation if abs(self.c) >= (tails.downward if self.c > 0 else tails.upward) else None

    @property
    def _expectation(self) -> str:
        return f"E[exp({-self.c:g} {{}})]"

    def log_averaged(self, values: Array) -> tuple[str, Array]:
        return self._expectation, -self.c * values


@dataclass(frozen=True)
class _Relative(Loss):
    """A squared error divided by a power of t, whose estimate is E t^(1-k) / E t^-k."""

    @property
    def _power(self) -> int:
        raise NotImplementedError

    def estimate(self, values: Array, weights: Array | None = None) -> Array:
        return self.complement(values, values, weights)

    def complement(self, values: Array, complements: Array, weights: Array | None = None) -> Array:
        # In logs, because t^-2 overflows for a small t.
        logs = -self._power * np.log(np.abs(values)) + (0 if weights is None else np.log(np.abs(weights)))
        if weights is not None:
            logs = np.where((weights == 0) | ((values == 0) & (weights > 0)), -np.inf, logs)
        tilted = np.exp(logs - logs.max(axis=-1, keepdims=True)) * np.sign(values) ** self._power
        tilted = tilted if weights is None else tilted * np.sign(weights)
        return np.sum(tilted * complements, axis=-1) / np.sum(tilted, axis=-1)

    def from_moments(self, moments: Moments) -> Array:
        return from_log(moments.log_power(1 - self._power) - moments.log_power(-self._power))

    def missing(self, tails: Tails) -> str | None:
        return self._expectation if tails.at_zero <= self._power else None

    @property
    def _expectation(self) -> str:
        return f"E[{{}}^-{self._power}]"

    def log_averaged(self, values: Array) -> tuple[str, Array]:
        return self._expectation, -self._power * np.log(np.abs(values))


@dataclass(frozen=True)
class Quadratic(_Relative):
    """The quadratic loss ((estimate - t) / t)², whose estimate is E t⁻¹ / E t⁻²."""

    _power = 2

    def __str__(self) -> str:
        return "quadratic"


@dataclass(frozen=True)
class Weighted(_Relative):
    """The weighted loss (estimate - t)² / t, whose estimate is 1 / E t⁻¹."""

    _power = 1

    def __str__(self) -> str:
        return "weighted"


@dataclass(frozen=True)
class NLinex(Loss):
    """NLINEX, for c > 0, by its published estimate (c × LINEX + 2 × SELF) / (c + 2)."""

    c: float = 1.0

    def __post_init__(self) -> None:
        object.__setattr__(self, "c", finite_number("c", self.c))
        if self.c <= 0:
            raise ValueError(
                f"NLINEX needs c > 0, but c is {self.c:g}. For the other direction, use linex({self.c:g})."
            )

    def __str__(self) -> str:
        return f"nlinex({self.c:.15g})"

    def _blend(self, linex: Array, mean: Array) -> Array:
        return (self.c * linex + 2 * mean) / (self.c + 2)

    def estimate(self, values: Array, weights: Array | None = None) -> Array:
        return self._blend(Linex(self.c).estimate(values, weights), _mean(values, weights))

    def complement(self, values: Array, complements: Array, weights: Array | None = None) -> Array:
        return self._blend(Linex(self.c).complement(values, complements, weights), _mean(complements, weights))

    def from_moments(self, moments: Moments) -> Array:
        return self._blend(moments.linex(self.c), moments.mean())

    def missing(self, tails: Tails) -> str | None:
        return Linex(self.c).missing(tails) or SquaredError().missing(tails)

    def log_averaged(self, values: Array) -> tuple[str, Array]:
        candidates = [loss.log_averaged(values) for loss in (Linex(self.c), SquaredError())]
        return max(candidates, key=lambda candidate: tail_index(candidate[1]))


@dataclass(frozen=True)
class Entropy(Loss):
    """The general entropy loss of a positive t, whose estimate is (E t^-q)^(-1/q): LINEX, on the log of t."""

    q: float = 1.0

    def __post_init__(self) -> None:
        object.__setattr__(self, "q", finite_number("q", self.q))
        if self.q == 0:
            raise ValueError("The entropy loss is 0 everywhere at q = 0. Give another q, as in 'entropy(0.5)'.")

    def __str__(self) -> str:
        return f"entropy({self.q:.15g})"

    def _log_estimate(self, logs: Array, weights: Array | None) -> Array:
        # A value that has underflowed to 0 still needs a finite distance from the others.
        return Linex(self.q).estimate(np.maximum(logs, _LOG_UNDERFLOW), weights)

    def estimate(self, values: Array, weights: Array | None = None) -> Array:
        return np.exp(self._log_estimate(np.log(values), weights))

    def complement(self, values: Array, complements: Array, weights: Array | None = None) -> Array:
        return -np.expm1(self._log_estimate(np.where(values > 0.5, np.log1p(-complements), np.log(values)), weights))

    def from_moments(self, moments: Moments) -> Array:
        return from_log(-moments.log_power(-self.q) / self.q)

    def missing(self, tails: Tails) -> str | None:
        return self._expectation if (tails.at_zero if self.q > 0 else tails.at_infinity) <= abs(self.q) else None

    @property
    def _expectation(self) -> str:
        return f"E[{{}}^{-self.q:g}]"

    def log_averaged(self, values: Array) -> tuple[str, Array]:
        return self._expectation, -self.q * np.log(np.abs(values))


@dataclass(frozen=True)
class Precautionary(Entropy):
    """The precautionary loss (estimate - t)² / estimate, whose estimate is √(E t²)."""

    q: float = field(default=-2.0, init=False, repr=False)

    def __str__(self) -> str:
        return "precautionary"


@dataclass(frozen=True)
class Balanced(SquaredError):
    """The balanced squared error, whose estimate is w × MLE + (1 - w) E t."""

    w: float = 0.5
    #: The MLE, and 1 minus it.
    target: tuple[Any, Any] | None = field(default=None, compare=False, repr=False)
    needs_mle = True

    def __post_init__(self) -> None:
        object.__setattr__(self, "w", finite_number("w", self.w))
        if not 0 <= self.w <= 1:
            raise ValueError(f"The balanced loss needs a weight w from 0 to 1 on the MLE, but w is {self.w:g}.")

    def __str__(self) -> str:
        return f"balanced({self.w:.15g})"

    def aimed(self, mle: Any, complement: Any) -> Loss:
        return replace(self, target=(mle, complement))

    def _blend(self, side: int, mean: Array) -> Array:
        if self.target is None:
            raise NotApplicableError(f"The {self} loss needs the MLE of a single model. Use another loss.")
        return self.w * self.target[side] + (1 - self.w) * mean

    def estimate(self, values: Array, weights: Array | None = None) -> Array:
        return self._blend(0, _mean(values, weights))

    def complement(self, values: Array, complements: Array, weights: Array | None = None) -> Array:
        return self._blend(1, _mean(complements, weights))

    def from_moments(self, moments: Moments) -> Array:
        return np.array([self._blend(side, mean) for side, mean in enumerate(moments.mean())])


FIVE_LOSSES: tuple[Loss, ...] = (SquaredError(), Linex(1), Quadratic(), Weighted(), NLinex(1))
_BY_NAME: dict[str, Any] = {"self": SquaredError} | {
    kind.__name__.lower(): kind for kind in (Linex, Quadratic, Weighted, NLinex, Entropy, Precautionary, Balanced)
}


def as_loss(loss: Any) -> Loss:
    """A loss from itself, or from a string such as 'linex(-1)'."""
    if isinstance(loss, Loss):
        return loss
    call = re.fullmatch(r"\s*(\w+)\s*(?:\((.*)\))?\s*", loss.lower()) if isinstance(loss, str) else None
    if call is None or call[1] not in _BY_NAME:
        raise unknown("loss", call[1] if call else loss, _BY_NAME)
    name, argument = call[1], (call[2] or "").strip()
    constants = [one.name for one in fields(_BY_NAME[name]) if one.init]
    if not constants:
        if argument:
            raise ValueError(f"The loss {name!r} takes no constant, but is given as {loss!r}.")
        return _BY_NAME[name]()
    try:
        constant = float(re.sub(rf"^{constants[0]}\s*=", "", argument))
    except ValueError:
        raise ValueError(f"The loss {loss!r} needs its constant as a number, as in '{name}(1)'.") from None
    return _BY_NAME[name](constant)


def as_losses(losses: Any) -> tuple[Loss, ...]:
    """Several losses; None stands for the usual five."""
    if losses is None:
        return FIVE_LOSSES
    chosen = tuple(dict.fromkeys(map(as_loss, [losses] if isinstance(losses, str | Loss) else losses)))
    if not chosen:
        raise ValueError("`losses` is empty. Give at least one, such as 'self'.")
    return chosen
