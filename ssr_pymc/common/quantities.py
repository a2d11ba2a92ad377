"""R and the failure probability 1 - R, both from log odds so that neither loses digits."""

from typing import Any

from scipy.special import expit

from ssr_pymc.errors import unknown

_SIGNS = {"reliability": 1.0, "R": 1.0, "failure_probability": -1.0}


def sign_of(of: str) -> float:
    """1 for R, and -1 for the failure probability."""
    if not isinstance(of, str) or of not in _SIGNS:
        raise unknown("quantity in `of`", of, _SIGNS)
    return _SIGNS[of]


def from_log_odds(log_odds: Any, of: str = "reliability") -> Any:
    """The quantity `of`, given the log odds of R."""
    return expit(sign_of(of) * log_odds)


def both_sides(log_odds: Any) -> tuple[Any, Any]:
    """R and 1 - R."""
    return expit(log_odds), expit(-log_odds)
