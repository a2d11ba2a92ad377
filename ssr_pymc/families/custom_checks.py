"""Checks that a user's function is what it should be, saying what is wrong if it isn't."""

from collections.abc import Callable, Iterator, Mapping

import numpy as np

from ssr_pymc.common.validation import Array

Domains = Mapping[str, tuple[float, float]]

_X = np.r_[1e-300, 1e-100, 1e-30, np.geomspace(1e-12, 1e12, 481), 1e30, 1e100, 1e300]
_TRIED = (1.0, 0.6, 1.7, 2.3, 0.8)


def typical_values(domains: Domains) -> Iterator[dict[str, float]]:
    """A few ordinary values of the parameters, all different from one another."""
    for shift in range(len(_TRIED)):
        values = {}
        for place, (name, (low, high)) in enumerate(domains.items()):
            step = _TRIED[(shift + 2 * place + 1) % len(_TRIED)]
            if np.isfinite(high):
                values[name] = low + (high - low) * step / 3 if np.isfinite(low) else high - step
            else:
                values[name] = low + step if np.isfinite(low) else step
        yield values


def _at(values: Mapping[str, float]) -> str:
    return f" with {', '.join(f'{name} = {value:g}' for name, value in values.items())}" if values else ""


def _hazard_fault(hazard: Array, sign: float) -> tuple[str, int] | None:
    """What keeps `hazard`, on the grid of x, from rising from 0 to infinity; and where. It is shown times `sign`."""
    up, down, wrong = ("increase", "decreases", "negative") if sign > 0 else ("decrease", "increases", "positive")
    # An overflow may end in NaN once the function is far out, and an underflow where it is next to 0.
    defined = ~np.isnan(hazard)
    excused = (np.fmax.accumulate(hazard) > 50) | ((_X < 1e-6) & ~np.logical_or.accumulate(defined)) | (_X > 1e12)
    if (~defined & ~excused).any():
        return "is NaN", int(np.argmax(~defined & ~excused))
    places = np.flatnonzero(defined)
    known = hazard[places]
    if known.min() < -1e-9:
        return f"is {wrong}", int(places[np.argmin(np.where(known < -1e-9, np.abs(np.log(_X[places])), np.inf))])
    with np.errstate(invalid="ignore"):
        falls = np.flatnonzero(np.diff(known) < -1e-9 * (1 + np.minimum(known[:-1], 1e300)))
    if len(falls):
        return f"must {up} with x, but {down}", int(places[falls[0] + 1])
    if known[0] > 1e-3:
        return "must start from 0 at x = 0, but doesn't", int(places[0])
    if known[-1] < 20 and not known[-1] > known[places <= len(_X) - 4][-1] + 0.3:
        return f"must go to {'' if sign > 0 else '-'}infinity as x grows, but levels off", int(places[-1])
    return None


def _check(function: Callable[..., Array], domains: Domains, sign: float, lead: str, remedy: str) -> None:
    for values in typical_values(domains):
        result = function(_X, *values.values())
        fault = _hazard_fault(sign * result, sign)
        if fault:
            text, place = fault
            raise ValueError(f"{lead} {text}: at x = {_X[place]:.3g}{_at(values)}, it is {result[place]:.4g}. {remedy}")


def check_survival(log_survival: Callable[..., Array], domains: Domains) -> None:
    """Refuse a function that isn't the log of a survival function on x > 0."""
    remedy = "Return log P(X > x), which falls from 0 to -inf; if that needs a narrower parameter range, give it."
    _check(log_survival, domains, -1.0, "`log_survival` is not the log of a survival function. It", remedy)


def check_psi(psi: Callable[..., Array], domains: Domains) -> None:
    """Refuse a ψ that gives no survival function on x > 0."""
    _check(psi, domains, 1.0, "`psi` gives no survival function. It", "ψ must rise from 0 to infinity on x > 0.")


def check_quantile(quantile: Callable[..., Array], log_survival: Callable[..., Array], domains: Domains) -> None:
    """Refuse a quantile function that doesn't invert the survival function."""
    probs = np.array([0.3, 0.001, 0.1, 0.5, 0.9, 0.999])
    for values in typical_values(domains):
        reached = -np.expm1(log_survival(quantile(probs, *values.values()), *values.values()))
        for place in np.flatnonzero(~(np.abs(reached - probs) < 1e-7))[:1]:
            raise ValueError(
                f"`quantile` doesn't invert `log_survival`: at p = {probs[place]}{_at(values)}, P(X ≤ quantile(p)) is "
                f"{reached[place]:.6g}. It takes the lower-tail probability p; or leave it out, for root-finding."
            )
