"""Whether R rests on the data, or on what the families say beyond them."""

from dataclasses import replace

import numpy as np
from scipy.special import expit, logit

from ssr_pymc.censoring.sample import Sample
from ssr_pymc.checks.residuals import sides_in_service
from ssr_pymc.common.validation import Array
from ssr_pymc.contracts import ModelPosterior
from ssr_pymc.errors import NotApplicableError
from ssr_pymc.families.external import CONSTANT
from ssr_pymc.interference.effective import Effective, EffectiveStrength, EffectiveStress, under_copula
from ssr_pymc.interference.levels import logs
from ssr_pymc.interference.reliability import log_odds
from ssr_pymc.known import Known
from ssr_pymc.model.design import Design
from ssr_pymc.model.sides import samples_of

_DRAWS, _CELLS = 101, 200
#: The note is given when more than this share of the overlap is beyond the data.
_MOSTLY = 0.5
ONE_FAMILY_ALONE = "It rests on the family's tails, for which the interval doesn't allow."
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
    In a system, the pair is the effective stress and the effective strength.
    """
    draws = posterior.trace.log_odds.size
    chosen = np.linspace(0, draws - 1, min(draws, _DRAWS)).astype(int)
    *stresses, strength = (side[chosen] if side.shape else side for side in posterior.distributions.values())
    system = replace(posterior.model.design.system, between=False)
    odds = [np.atleast_1d(log_odds([stress], strength, system)) for stress in stresses]
    margins = np.array([np.median(values) for values in odds])
    # Under `between`, the second stress is to be the greater.
    place = int(np.argmin(margins * [1, -1] if posterior.model.design.system.between else margins))
    role, sides = posterior.model.design.roles[place], sides_in_service(posterior)
    lows, highs = zip(seen_range(sides[role]), seen_range(sides["strength"]), strict=True)
    if max(lows) > min(highs):
        return role, 1.0
    sign = 1 if np.median(odds[place]) > 0 else -1
    for constant in (side for side in (strength, stresses[place]) if side.family == CONSTANT):
        return role, float(not max(lows) <= constant.links[0] <= min(highs))
    pair = EffectiveStrength.of(strength, system), EffectiveStress.of([stresses[place]], system)
    smaller, larger = (side.rows(np.arange(len(chosen))) for side in pair[::sign])
    within, total = _within(smaller, larger, max(lows), min(highs)), expit(-sign * odds[place])
    # The sum over cells can exceed the exact total by its own small error.
    return role, float(1 - np.median(np.minimum(within / np.maximum(total, np.finfo(float).tiny), 1)))


def _within(smaller: Effective, larger: Effective, low: float, high: float) -> Array:
    """P(smaller < larger, with larger above `low` and smaller below `high`), for each draw."""
    # Quantiles put the cells where the probability is, whatever the scale.
    levels = np.linspace(0, 1, _CELLS + 1)
    log_odds = np.r_[logit(levels[1:-1]), -np.geomspace(5.5, 100, 40), np.geomspace(5.5, 100, 40)]
    marks = [np.median(np.atleast_2d(side.landmarks(log_odds)), axis=0) for side in (smaller, larger)]
    edges = np.unique(np.concatenate([low + (high - low) * levels, *marks]).clip(None, high))
    cdf, survival = np.atleast_2d(*smaller.tails(edges))
    beyond = under_copula(smaller.system, larger.tails(np.maximum(edges, low)), logs(cdf, survival))[1]
    beyond = np.atleast_2d(beyond)
    return cdf[:, 0] * beyond[:, 0] + np.sum(np.diff(cdf) * (beyond[:, 1:] + beyond[:, :-1]) / 2, axis=1)


def _is_proven(design: Design) -> bool:
    """Whether no stress can exceed the proof load."""
    system = design.system
    limit = np.inf if system.stress_limit is None else system.stress_limit
    tops = [known.links[0] if known and known.family == CONSTANT else limit for known in design.known[:-1]]
    return system.proof_load is not None and not system.between and bool(max(tops) <= system.proof_load)


def extrapolation_note(posterior: ModelPosterior) -> str | None:
    """A note if stress and strength overlap mostly beyond the data; otherwise None."""
    if _is_proven(posterior.model.design):
        return (
            "R is 1 by assumption, and the data play no part: no stress exceeds the proof load that every unit "
            "survived. That holds only if the proof test does no damage, and the strength doesn't fall in service."
        )
    role, share = share_beyond_data(posterior)
    if share <= _MOSTLY:
        return None
    if np.isinf(posterior.trace.log_odds).all():
        return (
            "R is an extrapolation: the fitted stress and strength don't overlap, or too little to compute, so it "
            f"rests wholly on the range of values that the family allows. {TRY_OTHER_FAMILIES}"
        )
    extents = []
    for name, sample in samples_of(sides_in_service(posterior)).items():
        low, high = seen_range(sample)
        if name in (role, "strength"):
            extent = f"covers {low:.4g} to {high:.4g}" if low <= high else "covers no range"
            moved = ", moved to the condition in service," if posterior.model.samples[name].covariates else ""
            extents.append(f"the {name} sample{moved} {extent if np.isfinite(low) else 'has no failures'}")
    amount = "all" if share == 1 else "nearly all" if share > 0.95 else f"about {round(share, 1):.0%}"
    return (
        f"R is an extrapolation: {amount} of the overlap of stress and strength lies beyond the data "
        f"({', and '.join(extents)}). {ONE_FAMILY_ALONE} {TRY_OTHER_FAMILIES}"
    )


def notes_on(posterior: ModelPosterior) -> list[str]:
    """What a summary notes about how far its answer lies from the data."""
    try:
        note = extrapolation_note(posterior)
    except NotApplicableError:
        note = "Whether the family fits, and whether R is an extrapolation, can't be checked without its formulas."
    return [note] if note else []
