"""Whether R rests on the data, or on what the families say beyond them."""

import numpy as np
from scipy.special import expit

from ssr_pymc.censoring.sample import Sample
from ssr_pymc.common.validation import Array
from ssr_pymc.contracts import ModelPosterior
from ssr_pymc.errors import NotApplicableError
from ssr_pymc.families.external import CONSTANT
from ssr_pymc.interference.reliability import log_odds
from ssr_pymc.known import Known

_DRAWS, _CELLS = 101, 200
#: The note is given when more than this share of the overlap is beyond the data.
_MOSTLY = 0.5
TRY_OTHER_FAMILIES = "See how much other families differ, with `ssr.compare_families`."


def seen_range(side: Sample | Known) -> tuple[float, float]:
    """From the first failure to the highest value that a unit is known to have reached; everything, if known."""
    if isinstance(side, Known):
        return -np.inf, np.inf
    return float(side.rows.first_event[0]), float(side.lower.max())


def share_beyond_data(posterior: ModelPosterior) -> tuple[str, float]:
    """The stress that matters most, and the posterior median share of its overlap that lies beyond the data.

    The overlap is the rarer of the two orders of stress and strength. A pair in that order is beyond
    the data if both its values lie below, or both above, the range that the two samples have in common.
    """
    draws = posterior.trace.log_odds.size
    chosen = np.linspace(0, draws - 1, min(draws, _DRAWS)).astype(int)
    *stresses, strength = (side[chosen] if side.shape else side for side in posterior.distributions.values())
    odds = [np.atleast_1d(log_odds([stress], strength)) for stress in stresses]
    place = int(np.argmin([np.median(values) for values in odds]))
    role, sides = posterior.model.design.roles[place], posterior.model.sides
    lows, highs = zip(seen_range(sides[role]), seen_range(sides["strength"]), strict=True)
    if max(lows) > min(highs):
        return role, 1.0
    sign = 1 if np.median(odds[place]) > 0 else -1
    smaller, larger = (strength, stresses[place])[::sign]
    for constant in (side for side in (smaller, larger) if side.family == CONSTANT):
        return role, float(not max(lows) <= constant.links[0] <= min(highs))
    within, total = _within(smaller, larger, max(lows), min(highs)), expit(-sign * odds[place])
    # The sum over cells can exceed the exact total by its own small error.
    return role, float(1 - np.median(np.minimum(within / np.maximum(total, np.finfo(float).tiny), 1)))


def _within(smaller: Known, larger: Known, low: float, high: float) -> Array:
    """P(smaller < larger, with larger above `low` and smaller below `high`), for each draw."""
    smaller, larger = (side[:, None] if side.shape else side for side in (smaller, larger))
    # Quantiles put the cells where the probability is, whatever the scale.
    levels = np.linspace(0, 1, _CELLS + 1)
    marks = [np.median(np.atleast_2d(side.quantile(levels[1:-1])), axis=0) for side in (smaller, larger)]
    edges = np.unique(np.concatenate([low + (high - low) * levels, *marks]).clip(low, high))
    cdf, survival = np.atleast_2d(np.exp(smaller.log_cdf(edges)), np.exp(larger.log_survival(edges)))
    return cdf[:, 0] * survival[:, 0] + np.sum(np.diff(cdf) * (survival[:, 1:] + survival[:, :-1]) / 2, axis=1)


def extrapolation_note(posterior: ModelPosterior) -> str | None:
    """A note if stress and strength overlap mostly beyond the data; otherwise None."""
    role, share = share_beyond_data(posterior)
    if share <= _MOSTLY:
        return None
    if np.isinf(posterior.trace.log_odds).all():
        return (
            "R is an extrapolation: the fitted stress and strength don't overlap, or too little to compute, so it "
            f"rests wholly on the range of values that the family allows. {TRY_OTHER_FAMILIES}"
        )
    extents = []
    for name, sample in posterior.model.samples.items():
        low, high = seen_range(sample)
        if name in (role, "strength"):
            extent = f"covers {low:.4g} to {high:.4g}" if low <= high else "covers no range"
            extents.append(f"the {name} sample {extent if np.isfinite(low) else 'has no failures'}")
    amount = "all" if share == 1 else "nearly all" if share > 0.95 else f"about {round(share, 1):.0%}"
    return (
        f"R is an extrapolation: {amount} of the overlap of stress and strength lies beyond the data "
        f"({', and '.join(extents)}). It rests on the family's tails, for which the interval doesn't allow. "
        f"{TRY_OTHER_FAMILIES}"
    )


def notes_on(posterior: ModelPosterior) -> list[str]:
    """What a summary notes about how far its answer lies from the data."""
    try:
        note = extrapolation_note(posterior)
    except NotApplicableError:
        note = "Whether R is an extrapolation can't be checked without the family's formulas."
    return [note] if note else []
