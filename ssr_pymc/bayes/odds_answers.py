"""What any posterior of R answers: estimates under a loss, intervals, bounds and their Monte Carlo errors."""

from functools import cached_property, partial
from typing import Any

import numpy as np
from scipy.special import log_expit

from ssr_pymc.bayes.diagnostics import Diagnostics
from ssr_pymc.bayes.expectations import Tails, tail_index
from ssr_pymc.bayes.laws import Density, Draws, Quantity
from ssr_pymc.bayes.losses import Loss, SquaredError, as_loss, as_losses
from ssr_pymc.bayes.sampling import Settings
from ssr_pymc.bayes.summary import LossRow, Summary
from ssr_pymc.bayes.weighted import WeightedDraws
from ssr_pymc.common.display import Card, Displayed, format_percent
from ssr_pymc.common.quantities import both_sides, from_log_odds, sign_of
from ssr_pymc.common.validation import Array, probability
from ssr_pymc.errors import NotApplicableError, warn

_FEWEST_BEYOND = 8
#: A mean is doubted beyond this Pareto index of its terms, or this relative error. In simulations of normal samples,
#: a mean that passed both tests was more than three of its errors from the truth in about 1% of runs.
_HEAVY_TAIL, _LARGEST_MEAN_ERROR = 0.9, 0.2
_FAILURE = "failure_probability"
_failure_probability = partial(from_log_odds, of=_FAILURE)


class OddsAnswers(Displayed):
    """The answers that need only the posterior `law` of R's log odds, which may be a mixture over several models."""

    def __init__(
        self,
        law: Draws | WeightedDraws | Density,
        settings: Settings,
        diagnostics: Diagnostics | None,
        warnings: tuple[str, ...] = (),
    ) -> None:
        self.law, self._warnings = law, warnings
        #: The sampler, its sizes and the seed, which repeat the run.
        self.settings = settings
        #: R-hat, ESS and divergences, or Pareto's k for importance sampling; None for an exact posterior.
        self.diagnostics = diagnostics

    @property
    def is_exact(self) -> bool:
        """Whether estimates and intervals are free of Monte Carlo error."""
        return isinstance(self.law, Density)

    @property
    def warnings(self) -> list[str]:
        """The doubts that arose in sampling."""
        return list(self._warnings)

    def _tails(self, sign: float) -> Tails:
        """What is known of the tails of R (`sign` 1) or of 1 - R (`sign` -1)."""
        return Tails()

    @property
    def _parameters(self) -> list[Quantity]:
        raise NotApplicableError("`plug_in` needs the parameters of a single model. Leave it out.")

    def plugged_in(self, values: list[Any], of: str) -> Array:
        """The probability at these values of the parameters."""
        raise NotImplementedError

    def _aimed(self, loss: Loss, of: str | int = "reliability") -> Loss:
        """The loss with any MLE that it needs: of R, of 1 - R, or of the parameter at a position."""
        return loss

    def _quantity(self, of: str) -> Quantity:
        sign, law = sign_of(of), self.law
        name = "R" if sign > 0 else "(1 - R)"
        return Quantity(name, from_log_odds(law.points, of), law.weights, self._tails(sign), True, self.is_exact)

    def under_loss(self, loss: Loss, plug_in: bool = False, of: str = "reliability") -> tuple[list[float], list[str]]:
        """The estimate of the probability, or of each parameter for `plug_in`, and any doubts that it exists."""
        sign_of(of)
        quantities: Any = enumerate(self._parameters) if plug_in else [(of, self._quantity(of))]
        results = [quantity.estimate(self._aimed(loss, which)) for which, quantity in quantities]
        return [value for value, _ in results], [doubt for _, doubt in results if doubt]

    def estimate_with_doubts(
        self, loss: Loss, plug_in: bool = False, of: str = "reliability"
    ) -> tuple[float, list[str]]:
        """`estimate`, returning its warnings rather than issuing them. Every result takes its doubts from here."""
        values, doubts = self.under_loss(loss, plug_in, of)
        if plug_in:
            return float(self.plugged_in(values, of)), doubts
        return values[0], doubts or list(self._mean_doubts)

    def complement(self, loss: Loss, plug_in: bool = False) -> float:
        """1 - the estimate of R, at full precision."""
        if plug_in:
            return self.estimate_with_doubts(loss, True, _FAILURE)[0]
        with np.errstate(all="ignore"):
            return float(self._aimed(loss).complement(*both_sides(self.law.points), self.law.weights))

    @cached_property
    def _rarer(self) -> str:
        """The smaller of R and 1 - R, which is the one that keeps its digits."""
        return _FAILURE if self.law.quantile(0.5, np.tanh) > 0 else "reliability"

    @cached_property
    def _mean_doubts(self) -> list[str]:
        """A rare probability's mean lies in the far tail. Draws that miss it show neither the mean nor its error."""
        if self.is_exact:
            return []
        rarer, weights = self._quantity(self._rarer), self.law.weights
        logs = log_expit(sign_of(self._rarer) * self.law.points) + (0 if weights is None else np.log(weights))
        if np.isfinite(logs).any():
            with np.errstate(all="ignore"):
                light = tail_index(logs) < _HEAVY_TAIL
            mean = SquaredError().estimate(rarer.values, weights)
            if light and self.quiet_mcse(SquaredError(), False, self._rarer) <= _LARGEST_MEAN_ERROR * mean:
                return []
        elif not self._can_hide_a_tail:
            return []
        remedy = (
            "Quote the bound. If the question was changed after sampling, sample it anew"
            if isinstance(self.law, WeightedDraws)
            else "Quote the bound, or sample with sampler='importance'"
        )
        return [
            f"The mean of {rarer.name.strip('()')} rests on a few draws. It may be several times too small, whatever "
            f"its Monte Carlo error says, and so may the other estimates. {remedy}."
        ]

    @property
    def _can_hide_a_tail(self) -> bool:
        """Whether a probability that is 0 in every draw may be above 0 elsewhere in the posterior."""
        return False

    def estimate(self, loss: str | Loss = "self", plug_in: bool = False, *, of: str = "reliability") -> float:
        """The Bayes estimate. It is NaN, with a warning, if it is known not to exist.

        Parameters
        ----------
        loss : str or Loss
            "self", "linex(c)", "quadratic", "weighted", "nlinex(c)", "entropy(q)", "precautionary" or "balanced(w)".
        plug_in : bool
            Estimate each parameter under the loss, and compute R from those.
        of : {"reliability", "failure_probability"}
            The quantity that the loss applies to.
        """
        value, doubts = self.estimate_with_doubts(as_loss(loss), plug_in, of)
        for doubt in doubts:
            warn(doubt)
        return value

    def mcse(self, loss: str | Loss = "self", plug_in: bool = False, *, of: str = "reliability") -> float:
        """The Monte Carlo standard error of `estimate`: a jackknife for MCMC, or the spread of independent repeats."""
        loss = as_loss(loss)
        value, doubts = self.estimate_with_doubts(loss, plug_in, of)
        if np.isnan(value):
            return np.nan
        for doubt in doubts:
            warn(doubt)
        return self.quiet_mcse(loss, plug_in, of)

    def quiet_mcse(self, loss: Loss, plug_in: bool = False, of: str = "reliability") -> float:
        """`mcse` of an estimate that exists, without its warnings."""
        law, rarer = self.law, self._rarer
        if isinstance(law, Density):
            return 0.0
        parts, factor = law.parts()
        weighted = [(part, law.take(part).weights) for part in parts]
        (values, complements), aimed = both_sides(sign_of(of) * law.points), self._aimed(loss, of)
        with np.errstate(all="ignore"):
            if plug_in:
                each = [
                    [self._aimed(loss, place).estimate(one.values[part], own) for part, own in weighted]
                    for place, one in enumerate(self._parameters)
                ]
                estimates = self.plugged_in(each, rarer)
            elif sign_of(of) != sign_of(rarer):
                estimates = np.array([aimed.complement(values[part], complements[part], own) for part, own in weighted])
            else:
                estimates = np.array([aimed.estimate(values[part], own) for part, own in weighted])
        return float(np.std(estimates) * factor)

    def tail_doubts(self, prob: float) -> list[str]:
        """A limit that lies beyond nearly all the draws is only the last of them, which is too optimistic."""
        # Up to 95%, too few draws have already earned a warning.
        if self.diagnostics is None or prob <= 0.95:
            return []
        beyond = (1 - prob) * min(self.diagnostics.ess_reliability, self.law.points.size)
        if not beyond < _FEWEST_BEYOND:
            return []
        wanted = 2 * self.settings.draws * _FEWEST_BEYOND / beyond
        return [
            f"A {format_percent(prob)} limit is unreliable, and likely too optimistic: only {beyond:.2g} effective "
            f"draws lie beyond it. Sample with about draws={float(f'{wanted:.1g}'):.0f}, or use a lower `prob`."
        ]

    def _checked(self, prob: float) -> float:
        prob = probability("prob", prob)
        for doubt in self.tail_doubts(prob):
            warn(doubt)
        return prob

    def hpd(self, prob: float = 0.95, *, of: str = "reliability") -> tuple[float, float]:
        """The shortest interval that holds the probability `prob`."""
        return self._hpd(self._checked(prob), of)

    def _hpd(self, prob: float, of: str) -> tuple[float, float]:
        sign = sign_of(of)
        # Widths near 1 would all round to 0, so the interval is found on the side that is near 0.
        if sign * self.law.quantile(0.5, np.tanh) > 0:
            low, high = self.law.hpd(prob, lambda log_odds: from_log_odds(-log_odds, of))
            if high < 0.999:
                return 1 - high, 1 - low
        return self.law.hpd(prob, partial(from_log_odds, of=of))

    def interval(self, prob: float = 0.95, *, of: str = "reliability") -> tuple[float, float]:
        """The equal-tailed interval: it holds the probability `prob`, and leaves as much out below as above.

        Examples
        --------
        >>> import ssr_pymc as ssr
        >>> model = ssr.StressStrength(stress=2.0, strength=ssr.datasets.load("carbon_10mm"), family="weibull")
        >>> low, high = model.sample(sampler="importance", random_seed=1, progressbar=False).interval()
        >>> round(low, 2), round(high, 2)
        (0.87, 0.96)
        """
        return self._interval(self._checked(prob), of)

    def _interval(self, prob: float, of: str) -> tuple[float, float]:
        transform = partial(from_log_odds, of=of)
        return self.law.quantile((1 - prob) / 2, transform), self.law.quantile((1 + prob) / 2, transform)

    def lower_bound(self, prob: float = 0.95) -> float:
        """The value that R exceeds with probability `prob`."""
        return self.law.quantile(1 - self._checked(prob), from_log_odds)

    def failure_bound(self, prob: float = 0.95) -> float:
        """The value that 1 - R is below with probability `prob`, at full precision."""
        return self.law.quantile(self._checked(prob), _failure_probability)

    def _bound_mcse(self, prob: float) -> float:
        """The Monte Carlo error of `lower_bound`: the error of its level, carried through the quantiles."""
        if self.diagnostics is None:
            return 0.0
        if isinstance(self.law, WeightedDraws):
            return self.law.bound_error(prob)
        error = np.sqrt(prob * (1 - prob) / np.fmax(self.diagnostics.ess_tail, 1))
        middle, rarer = prob if self._rarer == _FAILURE else 1 - prob, partial(from_log_odds, of=self._rarer)
        low, high = (self.law.quantile(level, rarer) for level in np.clip([middle - error, middle + error], 0, 1))
        return (high - low) / 2

    def quiet_summary(self, prob: float = 0.95, losses: Any = None, plug_in: bool = False) -> Summary:
        """`summary`, without issuing its notes as warnings."""
        prob, rows = probability("prob", prob), []
        doubts = self.tail_doubts(prob)
        for loss in as_losses(losses):
            value, found = self.estimate_with_doubts(loss, plug_in)
            complement = np.nan if np.isnan(value) else self.complement(loss, plug_in)
            error = np.nan if np.isnan(value) else self.quiet_mcse(loss, plug_in)
            rows.append(LossRow(str(loss), value, complement, error))
            doubts += found
        mean, found = self.estimate_with_doubts(SquaredError())
        return Summary(
            prob=prob,
            rows=rows,
            plug_in=plug_in,
            mean=mean,
            failure_mean=self.estimate_with_doubts(SquaredError(), of=_FAILURE)[0],
            failure_mcse=self.quiet_mcse(SquaredError(), False, _FAILURE),
            hpd=self._hpd(prob, "reliability"),
            failure_hpd=self._hpd(prob, _FAILURE),
            interval=self._interval(prob, "reliability"),
            failure_interval=self._interval(prob, _FAILURE),
            lower_bound=self.law.quantile(1 - prob, from_log_odds),
            failure_bound=self.law.quantile(prob, _failure_probability),
            bound_mcse=self._bound_mcse(prob),
            settings=self.settings,
            diagnostics=self.diagnostics,
            warnings=[*self.warnings, *dict.fromkeys([*doubts, *found])],
        )

    def summary(self, prob: float = 0.95, losses: Any = None, plug_in: bool = False) -> Summary:
        """R under each loss (the usual five unless given), its intervals and lower bound, and the diagnostics."""
        summary = self.quiet_summary(prob, losses, plug_in)
        for doubt in summary.warnings[len(self.warnings) :]:
            warn(doubt)
        return summary

    def card(self) -> Card:
        return self.quiet_summary().card()
