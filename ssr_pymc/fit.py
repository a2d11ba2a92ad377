"""A maximum-likelihood fit of one model."""

from collections.abc import Sequence
from typing import TYPE_CHECKING

import numpy as np

from ssr_pymc.censoring.conditional import resampling_scheme
from ssr_pymc.classical.bootstrap import resample_log_odds
from ssr_pymc.classical.intervals import check_method, confidence_limits, standard_error
from ssr_pymc.classical.mle import check_regular, estimate, found_estimates
from ssr_pymc.common.display import Card, Displayed, Table, format_interval, format_probability
from ssr_pymc.common.quantities import from_log_odds, sign_of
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
        details = (
            f"; {self.resamples:,} resamples, {self.failed:,} failed, mean {self.mean:.6g}" if self.resamples else ""
        )
        return f"({self[0]!r}, {self[1]!r}{details})"


class Fit(Displayed):
    """The MLE, or the penalized MLE, from `StressStrength.mle` or `StressStrength.penalized_mle`.

    Attributes
    ----------
    reliability, failure_probability : float
        R and 1 - R, each at full precision.
    parameters : dict
        The free parameters.
    distributions : dict
        Each role's fitted distribution in service, as a `Known`.
    log_likelihood : float
        Without the scheme's constant, and without the penalty.
    """

    def __init__(self, model: Model, penalized: bool = False) -> None:
        self.model, self.penalized = model, penalized
        self.estimates = found_estimates(model.problem, penalized)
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

    @property
    def slopes(self) -> dict[str, dict[str, float]]:
        """Each regression's slopes, by role and then by term, such as "log(length)"."""
        design, values = self.model.design, {**self.model.fixed, **self.parameters}
        return {
            design.roles[role]: {
                label: values[f"{design.roles[role]}_{name}"] for label, name in zip(one.labels, one.names, strict=True)
            }
            for role, one in design.regressions.items()
        }

    @property
    def aic(self) -> float:
        """Akaike's criterion: 2 × free parameters - 2 × log-likelihood."""
        return 2 * len(self.parameters) - 2 * self.log_likelihood

    @property
    def standard_error(self) -> float:
        """The standard error of R, by the delta method on the observed information."""
        check_regular(self.estimates)
        return float(standard_error(self.estimates)[0])

    def _limits(self, levels: Sequence[float], method: str, of: str, resamples: int, random_seed: Seed) -> Interval:
        check_method(method)
        sign_of(of)
        if method == "bootstrap":
            return self._bootstrap(levels, of, resamples, random_seed)
        if method != "exact":
            check_regular(self.estimates)
        limits = confidence_limits(self.estimates, method, levels, of)[:, 0]
        if method == "wald" and (limits.min() < 0 or self._wald_exceeds_one(levels, of)):
            warn("The Wald interval reaches outside [0, 1], so it can't be trusted. Use method='logit' or 'profile'.")
        return Interval(limits.tolist())

    def _wald_exceeds_one(self, levels: Sequence[float], of: str) -> bool:
        """Whether a limit is above 1, even by less than a float can show."""
        other = "reliability" if of == "failure_probability" else "failure_probability"
        return bool(confidence_limits(self.estimates, "wald", [1 - level for level in levels], other).min() < 0)

    def bootstrap_log_odds(self, resamples: int = 2000, random_seed: Seed = None) -> np.ndarray:
        """log(R / (1 - R)) in each parametric resample; NaN where the resample has no MLE."""
        design = self.model.design
        schemes = {
            design.roles.index(role): resampling_scheme(role, sample) for role, sample in self.model.samples.items()
        }
        truth = list(self.distributions.values())
        return resample_log_odds(design, truth, schemes, resamples, generator(random_seed), self.penalized)

    def _bootstrap(self, levels: Sequence[float], of: str, resamples: int, random_seed: Seed) -> Interval:
        values = from_log_odds(self.bootstrap_log_odds(resamples, random_seed), of)
        kept = values[~np.isnan(values)]
        if len(kept) < max(len(values) / 2, 1):
            raise NotApplicableError(
                f"Only {len(kept):,} of {len(values):,} resamples have an {self.estimates.name}, too few for a "
                "bootstrap interval. Use the posterior."
            )
        interval = Interval(np.quantile(kept, levels).tolist())
        interval.mean, interval.failed, interval.resamples = float(kept.mean()), len(values) - len(kept), len(values)
        if interval.failed:
            warn(
                f"{interval.failed:,} of {len(values):,} resamples failed: they have no {self.estimates.name}, and the "
                "interval is from the rest. If that is more than a few percent, prefer the posterior."
            )
        self._check_threshold_bias(kept, of)
        return interval

    def _check_threshold_bias(self, values: np.ndarray, of: str) -> None:
        """A resample's first failure always lies above the fitted threshold, so percentiles double that bias."""
        if self.penalized or self.estimates.regular[0]:
            return
        corrected = from_log_odds(estimate(self.model.problem, penalized=True).log_odds[0], of)
        bias = abs(corrected - from_log_odds(self.log_odds, of))
        if bias > 0.25 * values.std() or not values.std():
            warn(
                "The bootstrap interval can't be trusted: the MLE of a threshold is always too high, and R depends "
                "on it here. Use `penalized_mle()` or the posterior."
            )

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
        method : {"logit", "wald", "profile", "exact", "bootstrap"}
        of : {"reliability", "failure_probability"}
        resamples, random_seed
            For the bootstrap.
        """
        tail = (1 - probability("prob", prob)) / 2
        return self._limits([tail, 1 - tail], method, of, resamples, random_seed)

    def lower_bound(
        self, prob: float = 0.95, method: str = "logit", *, resamples: int = 2000, random_seed: Seed = None
    ) -> float:
        """The value that R exceeds with confidence `prob`."""
        return self._limits([1 - probability("prob", prob)] * 2, method, "reliability", resamples, random_seed)[0]

    def failure_bound(
        self, prob: float = 0.95, method: str = "logit", *, resamples: int = 2000, random_seed: Seed = None
    ) -> float:
        """The value that 1 - R is below with confidence `prob`, at full precision."""
        return self._limits([probability("prob", prob)] * 2, method, "failure_probability", resamples, random_seed)[0]

    def goodness_of_fit(self, *, resamples: int = 1000, random_seed: Seed = None) -> "pd.DataFrame":
        """`StressStrength.goodness_of_fit`, for this estimator."""
        from ssr_pymc.checks.goodness import goodness_of_fit

        return goodness_of_fit(self.model, resamples=resamples, random_seed=random_seed, penalized=self.penalized)

    def card(self) -> Card:
        value = format_probability(self.reliability, self.failure_probability)
        lead = f"The {self.estimates.name} of {self.model.design.system.quantity} is {value}"
        notes = self.model.design.notes()
        notes += [f"{role}: {sample.describe()}" for role, sample in self.model.samples.items()]
        rows = [["1 - R", format_probability(self.failure_probability, self.reliability)]]
        try:
            lead += ", with a 95% logit interval of " + format_interval(
                self.interval(), self.interval(of="failure_probability")
            )
            rows.append(["standard error of R", f"{self.standard_error:.4g}"])
        except NotApplicableError as error:
            notes.append(str(error))
        rows += [[name, f"{value:.6g}"] for name, value in self.parameters.items()]
        rows.append(["log-likelihood", f"{self.log_likelihood:.4f}"])
        return Card(f"{lead}.", [Table(["quantity", "value"], rows)], notes)
