"""Whether a model's own test of fit rejects its family, found quickly enough to stand beside every answer."""

from typing import NamedTuple

import pandas as pd

from ssr_pymc.censoring.conditional import resampling_scheme
from ssr_pymc.checks.goodness import goodness_of_fit
from ssr_pymc.checks.notes import collected_doubts
from ssr_pymc.contracts import Model
from ssr_pymc.errors import NotApplicableError

#: A rejection is stated at the first level. At the second, which few sound fits reach, it is a warning too.
_REJECTING, _WARNING = 0.05, 0.01
#: A check that nobody asked for simulates about this many values at most.
SIMULATED_VALUES = 12_500_000
#: Fewer resamples than the first give no useful p-value.
FEWEST_RESAMPLES, MOST_RESAMPLES = 99, 1000
#: A p-value above this from the fewest resamples would stay above the level with more.
_CLEARLY_FITS = 0.15


class Misfit(NamedTuple):
    """A rejection in words, and whether it is too strong to put down to chance."""

    sentence: str
    is_clear: bool
    #: The end of the sentence that points to rounding as a cause, if it may be one.
    advice: str = ""
    #: Where no candidate fits, the end of the sentence that gives R with no family.
    without_family: str = ""


def affordable_resamples(model: Model) -> int:
    """How many repeats of the model's tests can be simulated in a second or two."""
    width = 1
    for role, sample in model.samples.items():
        try:
            width += resampling_scheme(role, sample).width
        except NotApplicableError:
            # Nothing is simulated for it, and the check itself says why.
            continue
    return SIMULATED_VALUES // width


def misfit(model: Model, random_seed: int) -> Misfit | None:
    """What `goodness_of_fit` rejects; None if nothing, or if it can't be run in a moment."""
    most = min(affordable_resamples(model), MOST_RESAMPLES)
    if most < FEWEST_RESAMPLES:
        return None
    for resamples, level in ((FEWEST_RESAMPLES, _CLEARLY_FITS), (most, _REJECTING)):
        try:
            with collected_doubts():
                table = goodness_of_fit(model, resamples=resamples, random_seed=random_seed)
        except NotApplicableError:
            return None
        if not (table["p_bootstrap"] < level).any():
            return None
    return rejection(table)


def rejection(table: pd.DataFrame) -> Misfit | None:
    """What a table from `goodness_of_fit` rejects, if anything."""
    rejected = table[table["p_bootstrap"] < _REJECTING]
    if rejected.empty:
        return None
    found = [f"{row['family']} for the {role} (p = {row['p_bootstrap']:.2g})" for role, row in rejected.iterrows()]
    tied = any("share one value" in note for note in rejected["note"])
    advice = " Many values are tied: if they were rounded, give them as intervals." if tied else ""
    is_clear = bool(rejected["p_bootstrap"].min() < _WARNING)
    sentence = (
        f"The family {'does' if is_clear else 'may'} not fit: the goodness-of-fit test rejects {' and '.join(found)}. "
        f"R rests on that family, so look at the probability plot, and try others.{advice}"
    )
    return Misfit(sentence, is_clear, advice)
