"""What the posterior of R answers: estimates under a loss, intervals, bounds and their Monte Carlo errors."""

from functools import cached_property, partial
from typing import Any

import numpy as np

from ssr_pymc.bayes.diagnostics import Diagnostics
from ssr_pymc.bayes.laws import Density, Draws, Quantity
from ssr_pymc.bayes.losses import Loss, as_loss, as_losses
from ssr_pymc.bayes.sampling import Settings, Trace
from ssr_pymc.bayes.summary import LossRow, Summary
from ssr_pymc.bayes.tails import parameter_tails, probability_tails
from ssr_pymc.common.display import Card, Displayed, format_percent
from ssr_pymc.common.quantities import from_log_odds, sign_of
from ssr_pymc.common.validation import Array, probability
from ssr_pymc.errors import warn
from ssr_pymc.model.problem import Problem

#: The draws are cut into this many consecutive blocks for the jackknife's Monte Carlo errors.
_BLOCKS = 40
_FEWEST_BEYOND = 8
_failure_probability = partial(from_log_odds, of="failure_probability")


class Answers(Displayed):
    """The answers from one data set's draws or exact density. A user's posterior and a study's read them alike."""

    def __init__(self, problem: Problem, trace: Trace) -> None:
        self.problem, self.trace = problem, trace
        self._law: Draws | Density = trace.exact.log_odds if trace.exact else Draws(trace.log_odds.ravel())

    @property
    def is_exact(self) -> bool:
        """Whether estimates and intervals are free of Monte Carlo error."""
        return self.trace.exact is not None

    @property
    def settings(self) -> Settings:
        """The sampler, its sizes and the seed, which repeat the run."""
        return self.trace.settings

    @property
    def diagnostics(self) -> Diagnostics | None:
        """R-hat, ESS and divergences; None for an exact posterior."""
        return self.trace.diagnostics

    @property
    def warnings(self) -> list[str]:
        """The doubts that arose in sampling."""
        return list(self.trace.warnings)

    def draws(self, of: str = "reliability") -> Array:
        """Draws of R, of "failure_probability" or of a parameter, with shape (chains, draws)."""
        for slot in self.problem.design.slots:
            if slot.name == of:
                return self.problem.design.parameter(slot).value(self.trace.links[of])
        return from_log_odds(self.trace.log_odds, of)

    def _quantity(self, of: str) -> Quantity:
        sign = sign_of(of)
        tails = probability_tails(self.problem, sign)
        return Quantity(
            "R" if sign > 0 else "(1 - R)", from_log_odds(self._law.points, of), self._law.weights, tails, True
        )

    @cached_property
    def _parameters(self) -> list[Quantity]:
        exact, problem = self.trace.exact, self.problem
        quantities = []
        for slot in problem.design.slots:
            values, weights = exact.marginals[slot.name] if exact else (self.draws(slot.name).ravel(), None)
            quantities.append(Quantity(slot.name, values, weights, parameter_tails(problem, slot)))
        return quantities

    def _plug_in(self, values: list[Any], of: str) -> Array:
        design = self.problem.design
        with np.errstate(all="ignore"):
            links = [
                design.parameter(slot).link(np.asarray(value)) for slot, value in zip(design.slots, values, strict=True)
            ]
        return from_log_odds(self.problem.log_odds(links), of)

    def estimate_with_doubts(
        self, loss: Loss, plug_in: bool = False, of: str = "reliability"
    ) -> tuple[float, list[str]]:
        """`estimate`, returning its warnings rather than issuing them."""
        sign_of(of)
        results = [quantity.estimate(loss) for quantity in (self._parameters if plug_in else [self._quantity(of)])]
        values, doubts = [value for value, _ in results], [doubt for _, doubt in results if doubt]
        return float(self._plug_in(values, of)) if plug_in else values[0], doubts

    def estimate(self, loss: str | Loss = "self", plug_in: bool = False, *, of: str = "reliability") -> float:
        """The Bayes estimate. It is NaN, with a warning, if it is known not to exist.

        Parameters
        ----------
        loss : str or Loss
            "self", "linex(c)", "quadratic", "weighted" or "nlinex(c)".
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
        """The Monte Carlo standard error of `estimate`, by a jackknife over blocks of consecutive draws."""
        loss = as_loss(loss)
        if np.isnan(self.estimate_with_doubts(loss, plug_in, of)[0]):
            return np.nan
        if self.is_exact:
            return 0.0
        points = self._law.points
        blocks = np.array_split(np.arange(len(points)), min(_BLOCKS, len(points)))
        # The smaller of the estimate and its complement is the one that keeps its digits.
        flip = sign_of(of) * np.median(points) > 0
        values, complements = from_log_odds(points, of), from_log_odds(-points, of)
        with np.errstate(all="ignore"):
            if plug_in:
                left_out = [
                    [loss.estimate(np.delete(one.values, block)) for block in blocks] for one in self._parameters
                ]
                estimates = self._plug_in(left_out, "failure_probability" if np.median(points) > 0 else "reliability")
            elif flip:
                estimates = np.array([loss.complement(np.delete(values, b), np.delete(complements, b)) for b in blocks])
            else:
                estimates = np.array([loss.estimate(np.delete(values, block)) for block in blocks])
        return float(np.std(estimates) * np.sqrt(len(blocks) - 1))

    def _tail_doubts(self, prob: float) -> list[str]:
        """A limit that lies beyond nearly all the draws is only the last of them, which is too optimistic."""
        # Up to 95%, too few draws have already earned a warning.
        if self.diagnostics is None or probability("prob", prob) <= 0.95:
            return []
        beyond = (1 - prob) * min(self.diagnostics.ess_reliability, self.trace.log_odds.size)
        if not beyond < _FEWEST_BEYOND:
            return []
        wanted = 2 * self.settings.draws * _FEWEST_BEYOND / beyond
        return [
            f"A {format_percent(prob)} limit is unreliable, and likely too optimistic: only {beyond:.2g} effective "
            f"draws lie beyond it. Sample with about draws={float(f'{wanted:.1g}'):.0f}, or use a lower `prob`."
        ]

    def _checked(self, prob: float) -> float:
        for doubt in self._tail_doubts(prob):
            warn(doubt)
        return probability("prob", prob)

    def hpd(self, prob: float = 0.95, *, of: str = "reliability") -> tuple[float, float]:
        """The shortest interval that holds the probability `prob`."""
        return self._hpd(self._checked(prob), of)

    def _hpd(self, prob: float, of: str) -> tuple[float, float]:
        sign = sign_of(of)
        # Widths near 1 would all round to 0, so the interval is found on the side that is near 0.
        if sign * self._law.quantile(0.5, np.tanh) > 0:
            low, high = self._law.hpd(prob, lambda log_odds: from_log_odds(-log_odds, of))
            if high < 0.999:
                return 1 - high, 1 - low
        return self._law.hpd(prob, partial(from_log_odds, of=of))

    def lower_bound(self, prob: float = 0.95) -> float:
        """The value that R exceeds with probability `prob`."""
        return self._law.quantile(1 - self._checked(prob), from_log_odds)

    def failure_bound(self, prob: float = 0.95) -> float:
        """The value that 1 - R is below with probability `prob`, at full precision."""
        return self._law.quantile(self._checked(prob), _failure_probability)

    def _bound_mcse(self, prob: float) -> float:
        """The Monte Carlo error of `lower_bound`: the binomial error of its level, carried through the quantiles."""
        if self.diagnostics is None:
            return 0.0
        error = np.sqrt(prob * (1 - prob) / np.fmax(self.diagnostics.ess_tail, 1))
        low, high = (
            self._law.quantile(level, _failure_probability) for level in np.clip([prob - error, prob + error], 0, 1)
        )
        return (high - low) / 2

    def quiet_summary(self, prob: float = 0.95, losses: Any = None, plug_in: bool = False) -> Summary:
        """`summary`, without issuing its notes as warnings."""
        reliability, failure = self._quantity("reliability"), self._quantity("failure_probability")
        prob, rows, doubts = probability("prob", prob), [], self._tail_doubts(prob)
        for loss in as_losses(losses):
            value, found = self.estimate_with_doubts(loss, plug_in)
            with np.errstate(all="ignore"):
                complement = float(loss.complement(reliability.values, failure.values, reliability.weights))
            if plug_in or np.isnan(value):
                complement = self.estimate_with_doubts(loss, True, "failure_probability")[0] if plug_in else np.nan
            rows.append(LossRow(str(loss), value, complement, self.mcse(loss, plug_in)))
            doubts += found
        return Summary(
            prob=prob,
            rows=rows,
            plug_in=plug_in,
            mean=self.estimate(),
            failure_mean=self.estimate(of="failure_probability"),
            failure_mcse=self.mcse(of="failure_probability"),
            hpd=self._hpd(prob, "reliability"),
            failure_hpd=self._hpd(prob, "failure_probability"),
            lower_bound=self._law.quantile(1 - prob, from_log_odds),
            failure_bound=self._law.quantile(prob, _failure_probability),
            bound_mcse=self._bound_mcse(prob),
            settings=self.settings,
            diagnostics=self.diagnostics,
            warnings=[*self.warnings, *doubts],
            question=self.problem.design.notes(),
            system=self.problem.design.system,
        )

    def summary(self, prob: float = 0.95, losses: Any = None, plug_in: bool = False) -> Summary:
        """R under each loss (the usual five unless given), its HPD interval and lower bound, and the diagnostics."""
        summary = self.quiet_summary(prob, losses, plug_in)
        for doubt in summary.warnings[len(self.warnings) :]:
            warn(doubt)
        return summary

    def card(self) -> Card:
        return self.quiet_summary().card()
