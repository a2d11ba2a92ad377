"""The package's exceptions and warning, and the wording that its messages share."""

import difflib
import sys
import warnings
from collections.abc import Iterable
from pathlib import Path

_PACKAGE_FOLDER = str(Path(__file__).parent)


class NotApplicableError(ValueError):
    """A method doesn't apply to this model or data, or its estimate doesn't exist."""


class ImproperPosteriorError(ValueError):
    """These priors and data give a posterior with no finite integral."""


class ReliabilityWarning(UserWarning):
    """A result was computed, but there is a reason to doubt it."""


def warn(message: str) -> None:
    """Issue a `ReliabilityWarning` that points at the user's own line."""
    frame, level = sys._getframe(), 1
    while frame.f_back is not None and frame.f_code.co_filename.startswith(_PACKAGE_FOLDER):
        frame, level = frame.f_back, level + 1
    warnings.warn(message, ReliabilityWarning, stacklevel=level)


def unknown(what: str, name: object, choices: Iterable[str]) -> ValueError:
    """The error for a name that isn't one of `choices`, suggesting the nearest."""
    by_lower_case = {choice.lower(): choice for choice in choices}
    nearest = difflib.get_close_matches(str(name).lower(), by_lower_case, n=1, cutoff=0.5)
    hint = f" Did you mean {by_lower_case[nearest[0]]!r}?" if nearest else ""
    return ValueError(f"Unknown {what} {name!r}.{hint} Choose from: {', '.join(by_lower_case.values())}.")
