"""How much R owes to the priors, by raising them to a power (Kallioinen et al., 2024)."""

import math
from collections.abc import Sequence
from dataclasses import asdict, dataclass
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
from scipy.special import expit, ndtr, softmax

from ssr_pymc.bayes.expectations import tail_index
from ssr_pymc.bayes.sampling import NARROWER, WIDER, power_scaled_log_odds
from ssr_pymc.bayes.summary import without_nan
from ssr_pymc.checks.prior import scaled_log_prior
from ssr_pymc.common.compat import power_scaling_index
from ssr_pymc.common.display import Card, Displayed, Table, format_percent, format_probability
from ssr_pymc.common.validation import Array, probability
from ssr_pymc.contracts import ModelPosterior
from ssr_pymc.interference.system import PLAIN, System
from ssr_pymc.model.shares import BATCH_SHARE

if TYPE_CHECKING:
    import pandas as pd

#: R is sensitive if its log odds move by this many posterior standard deviations, or its bound's odds by this factor.
#: The factor is for data so weak that the priors set the standard deviation too.
_SENSITIVE, _FACTOR = 0.3, 1.5
#: Reweighted draws stand in for a new run while they keep this share of their number, and their weights' tail is light.
_LEAST_EFFICIENCY, _HEAVIEST_TAIL = 0.5, 0.5


class Variant(NamedTuple):
    """The posterior under one power of the priors. `shift` is that of its median or its bound, whichever is greater."""

    priors: str
    power: float
    estimate: float
    failure_probability: float
    lower_bound: float
    failure_bound: float
    shift: float


@dataclass(frozen=True, repr=False)
class PriorSensitivity(Displayed):
    """What `Posterior.prior_sensitivity` returns.

    Attributes
    ----------
    rows : list of Variant
        R's mean and lower bound with the priors as given, half as wide and twice as wide.
    sensitive : bool
        Whether R's log odds moved by more than 0.3 of their posterior standard deviation, or the odds of
        its bound by more than a factor of 1.5.
    index : float or None
        ArviZ's power-scaling sensitivity of R's log odds; None where ArviZ has none.
    """

    prob: float
    rows: Sequence[Variant]
    sensitive: bool
    index: float | None
    notes: Sequence[str]
    #: Whether a power changes the priors at all.
    scalable: bool = True
    system: System = PLAIN
    #: Sentences that say which R is meant.
    question: Sequence[str] = ()

    @property
    def table(self) -> "pd.DataFrame":
        """The rows, indexed by the width of the priors."""
        import pandas as pd

        return pd.DataFrame(self.rows).set_index("priors")

    def sentence(self) -> str:
        """The verdict in words."""
        name = self.system.quantity
        if not self.scalable:
            return f"The priors are flat, so they have no width to vary, and this check says nothing of {name}."
        computed = [row for row in self.rows if not math.isnan(row.shift)]
        if len(computed) < len(self.rows) and not self.sensitive:
            return f"How much {name} owes to the priors couldn't be fully checked."
        ordered = sorted(computed, key=lambda row: (row.lower_bound, -row.failure_bound))
        low, high = (format_probability(row.lower_bound, row.failure_bound) for row in (ordered[0], ordered[-1]))
        verdict = "is sensitive to the priors" if self.sensitive else "owes little to the width of the priors"
        return (
            f"{name} {verdict}: with them half or twice as wide, its {format_percent(self.prob)} lower bound "
            f"lies between {low} and {high}."
        )

    def card(self) -> Card:
        rows = [
            [
                row.priors,
                format_probability(row.estimate, row.failure_probability),
                format_probability(row.lower_bound, row.failure_bound),
                "" if math.isnan(row.shift) else f"{row.shift:.2f}",
            ]
            for row in self.rows
        ]
        header = ["priors", "mean of R", f"{format_percent(self.prob)} lower bound", "shift (posterior sd)"]
        index = (
            [] if self.index is None else [f"ArviZ's power-scaling index is {self.index:.3f}; it flags 0.05 or more."]
        )
        return Card(self.sentence(), [Table(header, rows)], [*self.question, *index, *self.notes])

    def to_dict(self) -> dict[str, Any]:
        """Everything as plain values, with None for what is undefined."""
        rows = [row._asdict() for row in self.rows]
        return without_nan({**asdict(self), "rows": rows, "system": self.system.to_dict()})


def _quantiles(values: Array, weights: Array, levels: Sequence[float]) -> Array:
    """Weighted quantiles that, with equal weights, are those of the summary."""
    order = np.argsort(values)
    below = np.cumsum(weights[order]) - weights[order]
    return np.interp(levels, below / below[-1], values[order])


def _figures(log_odds: Array, weights: Array, bound: float) -> Array:
    """The mean of R and then its bound, each beside that of 1 - R. `bound` is in log odds."""
    return np.array([[weights @ expit(log_odds), weights @ expit(-log_odds)], [expit(bound), expit(-bound)]])


def _share_notes(posterior: ModelPosterior, log_odds: Array, prob: float) -> list[str]:
    """No power changes a uniform prior, so that of each share is tilted instead."""
    design, notes = posterior.model.design, []
    for slot in design.slots:
        if design.parameter(slot) is BATCH_SHARE and design.has_default_prior(slot.name):
            share = posterior.trace.links[slot.name].ravel()
            bounds = (_quantiles(log_odds, weights, [1 - prob])[0] for weights in (1 - share, share))
            less, more = (format_probability(expit(bound), expit(-bound)) for bound in bounds)
            notes.append(
                f"The uniform prior of {slot.name} has no width to vary. The bound would be {less} under Beta(1, 2), "
                f"which expects batches to differ less, and {more} under Beta(2, 1)."
            )
    return notes


def prior_sensitivity(posterior: ModelPosterior, prob: float = 0.95) -> PriorSensitivity:
    """R with every prior half as wide and twice as wide, on the log of each positive parameter."""
    prob, problem, trace = probability("prob", prob), posterior.model.problem, posterior.trace
    log_prior = scaled_log_prior(problem, [trace.links[slot.name].ravel() for slot in problem.design.slots])
    improper = [name for name, prior in problem.design.priors.items() if prior and not prior.proper]
    # Odds beyond a float's range would make every difference NaN.
    given = trace.log_odds.ravel().clip(-745, 745)
    levels, even = [0.5, 1 - prob], np.full(len(given), 1 / len(given))
    marks = _quantiles(given, even, levels)
    # The lower half gives the scale: weak data leave a long upper tail, beside which any shift would look small.
    spread = max(float(np.diff(_quantiles(given, even, [ndtr(-1), 0.5]))[0]), 1e-12)

    # Reweighted draws share the Monte Carlo error of the draws as given, which a more precise posterior shows.
    precise = posterior.is_exact or trace.weighted is not None
    drawn = _figures(given, even, marks[1])
    stated = drawn
    if precise:
        summary = posterior.quiet_summary(prob, "self")
        stated = np.array([[summary.mean, summary.failure_mean], [summary.lower_bound, summary.failure_bound]])

    def variant(name: str, power: float) -> Variant:
        log_odds, logs = given, (power - 1) * log_prior
        weights = softmax(logs)
        if not (_LEAST_EFFICIENCY * len(given) * np.sum(weights**2) < 1 and tail_index(logs) < _HEAVIEST_TAIL):
            if improper:
                # A power of an improper prior can leave no posterior to sample.
                return Variant(name, power, *[math.nan] * 5)
            log_odds = power_scaled_log_odds(problem, power, trace.settings.random_seed).ravel().clip(-745, 745)
            weights = np.full(len(log_odds), 1 / len(log_odds))
        moved = _quantiles(log_odds, weights, levels)
        shift = np.abs(moved - marks).max() / spread
        figures = _figures(log_odds, weights, moved[1])
        if precise and log_odds is given and min(drawn.min(), stated.min()) > 1e-300:
            figures *= stated / drawn
            figures /= figures.sum(axis=1, keepdims=True)
        return Variant(name, power, *map(float, [*figures.ravel(), shift]))

    as_given = Variant("as given", 1.0, *map(float, [*stated.ravel(), 0]))
    rows = [as_given, variant("half as wide", NARROWER), variant("twice as wide", WIDER)]
    bound, failure, notes = rows[0].lower_bound, rows[0].failure_bound, []
    crossed = [sorted([row.lower_bound * failure, row.failure_bound * bound]) for row in rows]
    sensitive = any(row.shift > _SENSITIVE for row in rows) or any(large > _FACTOR * small for small, large in crossed)
    if sensitive:
        notes.append(
            "That is as it should be if the priors state what you know. If they don't, use weaker priors or the "
            "default ones; if R is sensitive to those too, get more data."
        )
    if improper:
        notes.append(
            f"An improper prior ({', '.join(improper)}) has no width: a power only tilts it, and leaves 1/x or a flat "
            "location as it is. To see what it costs, fit again with another."
        )
    notes += _share_notes(posterior, given, prob)
    if posterior.is_exact:
        notes.append("The first row is exact. The others come from draws, so they have Monte Carlo error.")
    scalable = bool(np.ptp(log_prior) > 1e-9)
    varies = scalable and np.ptp(given) > 0 and len(given) >= 100
    shape = trace.log_odds.shape
    index = power_scaling_index(given.reshape(shape), log_prior.reshape(shape)) if varies else None
    return PriorSensitivity(
        prob, rows, sensitive, index, notes, scalable, problem.design.system, problem.design.notes()
    )
