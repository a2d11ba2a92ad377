"""A fit of one model, by maximum likelihood or the like."""

from collections.abc import Sequence
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np

from ssr_pymc.censoring.conditional import resampling_scheme
from ssr_pymc.censoring.schemes import Scheme
from ssr_pymc.classical.evidence import Evidence
from ssr_pymc.classical.intervals import interval_kind, standard_error
from ssr_pymc.classical.mle import LIKELIHOOD, PENALIZED, Criterion, check_regular, estimate, found_estimates
from ssr_pymc.classical.model_doubts import model_doubts
from ssr_pymc.common.display import Card, Displayed, Table, format_interval, format_probability
from ssr_pymc.common.quantities import both_sides, from_log_odds, sign_of
from ssr_pymc.common.validation import Seed, generator, probability
from ssr_pymc.contracts import Model
from ssr_pymc.errors import NotApplicableError, warn
from ssr_pymc.known import Known
from ssr_pymc.model.sides import row_log_likelihoods

if TYPE_CHECKING:
    import pandas as pd


class Interval(tuple[float, float]):
    """(lower, upper). From the bootstrap, it also has the resamples' `mean`, and how many of them `failed`."""

    mean: float | None = None
    failed: int = 0
    resamples: int = 0

    @property
    def lower(self) -> float:
        """The lower limit."""
        return self[0]

    @property
    def upper(self) -> float:
        """The upper limit."""
        return self[1]

    def __repr__(self) -> str:
        details = f"; {self.resamples:,} resamples, {self.failed:,} failed" if self.resamples else ""
        details += "" if self.mean is None else f", mean {self.mean:.6g}"
        return f"({self[0]!r}, {self[1]!r}{details})"


def resampling_schemes(model: Model) -> dict[int, Scheme]:
    """The scheme under which each fitted role's test is repeated."""
    return {model.design.roles.index(role): resampling_scheme(role, sample) for role, sample in model.samples.items()}


class Fit(Displayed):
    """One value of each parameter, from `StressStrength.mle`, `StressStrength.penalized_mle` or `StressStrength.mps`.

    Attributes
    ----------
    reliability, failure_probability : float
        R and 1 - R, each at full precision.
    parameters : dict
        The free parameters.
    distributions : dict
        Each role's fitted distribution in service, as a `Known`.
    log_likelihood : float
        Of the fitted parameters, without the scheme's constant or any penalty.
    """

    def __init__(self, model: Model, penalized: bool = False, *, criterion: Criterion = LIKELIHOOD) -> None:
        model.design.refuse_batches(f"The {(PENALIZED if penalized else criterion).name}")
        self.estimates = found_estimates(model.problem, PENALIZED if penalized else criterion)
        self.model, self.penalized = model, self.estimates.criterion == PENALIZED
        design, links = model.design, [link[0] for link in self.estimates.links]
        self.log_odds = float(self.estimates.log_odds[0])
        self.reliability = float(from_log_odds(self.log_odds))
        self.failure_probability = float(from_log_odds(-self.log_odds))
        self.parameters = {
            slot.name: float(design.parameter(slot).value(link)) for slot, link in zip(design.slots, links, strict=True)
        }
        self.distributions: dict[str, Known] = dict(zip(design.roles, design.distributions(links), strict=True))
        scores = row_log_likelihoods(design, model.samples, links)
        self.log_likelihood = sum(float(sample.count @ scores[role]) for role, sample in model.samples.items())

    @cached_property
    def warnings(self) -> tuple[str, ...]:
        """The doubts about the fit."""
        return tuple(model_doubts(self.model.problem))

    @property
    def slopes(self) -> dict[str, dict[str, float]]:
        """Each regression's slopes, by role and then by term, such as "log(length)"."""
        return self.model.design.slopes_by_term({**self.model.fixed, **self.parameters})

    @property
    def aic(self) -> float:
        """Akaike's criterion: 2 × free parameters - 2 × log-likelihood."""
        return 2 * len(self.parameters) - 2 * self.log_likelihood

    @property
    def standard_error(self) -> float:
        """The standard error of R, by the delta method on the observed information."""
        check_regular(self.estimates)
        return float(standard_error(self.estimates)[0])

    def _limits(self, levels: Sequence[float], method: str, resamples: int, seed: Seed) -> tuple[Interval, Interval]:
        """The limits of R at two levels, and those of 1 - R."""
        kind, name = interval_kind(method), self.estimates.name
        if kind.needs:
            kind.needs(self.model.problem)
        if not kind.suits(self.estimates.criterion):
            raise NotApplicableError(
                f"The {kind.label} interval belongs to the MLE, not the {name}. Use `model.mle()`."
            )
        if kind.regular:
            check_regular(self.estimates)
        if kind.simulates:
            kind.check_resamples(resamples)
        schemes = resampling_schemes(self.model) if kind.simulates else {}
        evidence = Evidence(self.estimates, schemes, resamples, generator(seed))
        values, complements = (side[:, 0] for side in kind.limits(evidence, np.array(levels)))
        intervals = Interval(values.tolist()), Interval(complements[::-1].tolist())
        if kind.simulates:
            self._count_resamples(evidence, intervals)
        if np.isnan(values).any():
            side = "lower" if levels[int(np.isnan(values).argmax())] < 0.5 else "upper"
            raise NotApplicableError(
                f"The {kind.label} interval has no {side} limit for R: {kind.lacking}. Use the posterior."
            )
        if min(values.min(), complements.min()) < 0:
            warn(
                f"The {kind.label} interval reaches outside [0, 1], so it can't be trusted. Use method='logit' or "
                "'profile'."
            )
        if method == "bootstrap":
            log_odds = evidence.resampled()[0]
            intervals[0].mean, intervals[1].mean = (float(side.mean()) for side in both_sides(log_odds))
            self._check_threshold_bias(log_odds)
        return intervals

    def _count_resamples(self, evidence: Evidence, intervals: Sequence[Interval]) -> None:
        failed, total, name = int(evidence.failed[0]), int(evidence.resamples), self.estimates.name
        if failed > total / 2:
            raise NotApplicableError(
                f"Only {total - failed:,} of {total:,} resamples have an {name}, too few for a bootstrap interval. "
                "Use the posterior."
            )
        if failed:
            warn(
                f"{failed:,} of {total:,} resamples failed: they have no {name}, and the interval is from the rest. "
                "If that is more than a few percent, prefer the posterior."
            )
        for interval in intervals:
            interval.failed, interval.resamples = failed, total

    def bootstrap_log_odds(self, resamples: int = 2000, random_seed: Seed = None) -> np.ndarray:
        """log(R / (1 - R)) in each parametric resample; NaN where the resample has no MLE."""
        return Evidence(self.estimates, resampling_schemes(self.model), resamples, generator(random_seed)).refitted(0)

    def _check_threshold_bias(self, log_odds: np.ndarray) -> None:
        """A resample's first failure always lies above the fitted threshold, so percentiles double that bias."""
        if self.estimates.criterion != LIKELIHOOD or self.estimates.regular[0]:
            return
        of = "failure_probability" if self.log_odds > 0 else "reliability"
        corrected = from_log_odds(estimate(self.model.problem, PENALIZED).log_odds[0], of)
        bias, spread = abs(corrected - from_log_odds(self.log_odds, of)), from_log_odds(log_odds, of).std()
        if bias > 0.25 * spread or not spread:
            warn(
                "The bootstrap interval can't be trusted: the MLE of a threshold is always too high, and R depends "
                "on it here. Use `penalized_mle()` or the posterior."
            )

    def both_intervals(
        self, prob: float = 0.95, method: str = "logit", *, resamples: int = 2000, random_seed: Seed = None
    ) -> tuple[Interval, Interval]:
        """The `interval` of R and that of 1 - R, from one computation."""
        tail = (1 - probability("prob", prob)) / 2
        return self._limits([tail, 1 - tail], method, resamples, random_seed)

    def interval(
        self,
        prob: float = 0.95,
        method: str = "logit",
        *,
        of: str = "reliability",
        resamples: int = 2000,
        random_seed: Seed = None,
    ) -> Interval:
        """A two-sided confidence interval.

        Parameters
        ----------
        prob : float
            The confidence level.
        method : {"logit", "wald", "profile", "exact", "bootstrap", "bootstrap_t", "r_star"}
        of : {"reliability", "failure_probability"}
        resamples, random_seed
            For the last three, which simulate the tests.
        """
        side = int(sign_of(of) < 0)
        return self.both_intervals(prob, method, resamples=resamples, random_seed=random_seed)[side]

    def lower_bound(
        self, prob: float = 0.95, method: str = "logit", *, resamples: int = 2000, random_seed: Seed = None
    ) -> float:
        """The value that R exceeds with confidence `prob`."""
        return self._limits([1 - probability("prob", prob)] * 2, method, resamples, random_seed)[0][0]

    def failure_bound(
        self, prob: float = 0.95, method: str = "logit", *, resamples: int = 2000, random_seed: Seed = None
    ) -> float:
        """The value that 1 - R is below with confidence `prob`, at full precision."""
        return self._limits([1 - probability("prob", prob)] * 2, method, resamples, random_seed)[1][0]

    def goodness_of_fit(self, *, resamples: int = 1000, random_seed: Seed = None) -> "pd.DataFrame":
        """`StressStrength.goodness_of_fit`, for this estimator."""
        from ssr_pymc.checks.goodness import goodness_of_fit

        return goodness_of_fit(
            self.model, resamples=resamples, random_seed=random_seed, criterion=self.estimates.criterion
        )

    def card(self) -> Card:
        value = format_probability(self.reliability, self.failure_probability)
        lead = f"The {self.estimates.name} of {self.model.design.system.quantity} is {value}"
        notes = self.model.design.notes()
        notes += [f"{role}: {sample.describe()}" for role, sample in self.model.samples.items()]
        rows = [["1 - R", format_probability(self.failure_probability, self.reliability)]]
        try:
            lead += ", with a 95% logit interval of " + format_interval(*self.both_intervals())
            rows.append(["standard error of R", f"{self.standard_error:.4g}"])
        except NotApplicableError as error:
            notes.append(str(error))
        rows += [[self.model.design.label(name), f"{value:.6g}"] for name, value in self.parameters.items()]
        rows += [[self.model.design.label(name), f"fixed at {value:.6g}"] for name, value in self.model.fixed.items()]
        notes += [f"Warning: {doubt}" for doubt in self.warnings]
        rows.append(["log-likelihood", f"{self.log_likelihood:.4f}"])
        return Card(f"{lead}.", [Table(["quantity", "value"], rows)], notes)
