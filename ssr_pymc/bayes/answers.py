"""The answers of one model's posterior, which has parameters as well as R."""

from dataclasses import replace
from functools import cached_property
from typing import Any

import numpy as np

from ssr_pymc.bayes.batch_summary import batch_shares
from ssr_pymc.bayes.expectations import Tails
from ssr_pymc.bayes.laws import Quantity
from ssr_pymc.bayes.losses import Loss
from ssr_pymc.bayes.odds_answers import OddsAnswers
from ssr_pymc.bayes.sampling import Trace
from ssr_pymc.bayes.summary import Summary
from ssr_pymc.bayes.tails import parameter_tails, probability_tails
from ssr_pymc.bayes.targets import Targets
from ssr_pymc.bayes.weighted import ParameterDraws
from ssr_pymc.common.quantities import from_log_odds
from ssr_pymc.common.validation import Array
from ssr_pymc.model.problem import Problem


class Answers(OddsAnswers):
    """The answers from one data set's draws or exact density. A user's posterior and a study's read them alike."""

    def __init__(self, problem: Problem, trace: Trace) -> None:
        super().__init__(trace.law, trace.settings, trace.diagnostics, trace.warnings)
        self.problem, self.trace, self._targets = problem, trace, Targets(problem)

    def draws(self, of: str = "reliability") -> Array:
        """Draws of R, of "failure_probability" or of a parameter, with shape (chains, draws)."""
        for slot in self.problem.design.slots:
            if slot.name == of:
                return self.problem.design.parameter(slot).value(self.trace.links[of])
        return from_log_odds(self.trace.log_odds, of)

    def weighted_draws(self) -> ParameterDraws:
        """The parameters' links at the points that the answers rest on, with their weights, which MCMC leaves equal."""
        return self.trace.weighted_draws()

    def _aimed(self, loss: Loss, of: str | int = "reliability") -> Loss:
        return self._targets.aim(loss, of)

    def under_loss(self, loss: Loss, plug_in: bool = False, of: str = "reliability") -> tuple[list[float], list[str]]:
        """The estimate of the probability, or of each parameter for `plug_in`, and any doubts that it exists."""
        (values, doubts), lack = super().under_loss(loss, plug_in, of), self._targets.lack(loss)
        return values, [lack] if lack else doubts

    def _tails(self, sign: float) -> Tails:
        return probability_tails(self.problem, sign)

    @property
    def _can_hide_a_tail(self) -> bool:
        return bool(self.problem.design.thresholds)

    @cached_property
    def _parameters(self) -> list[Quantity]:
        design, quantities = self.problem.design, []
        for slot in design.slots:
            values, weights = self.trace.marginal(slot.name, design.parameter(slot).value)
            tails = parameter_tails(self.problem, slot)
            quantities.append(Quantity(slot.name, values, weights, tails, exact=self.is_exact))
        return quantities

    def plugged_in(self, values: list[Any], of: str) -> Array:
        """The probability at these values of the parameters."""
        design = self.problem.design
        with np.errstate(all="ignore"):
            links = [
                design.parameter(slot).link(np.asarray(value)) for slot, value in zip(design.slots, values, strict=True)
            ]
        return from_log_odds(self.problem.log_odds(links), of)

    def quiet_summary(self, prob: float = 0.95, losses: Any = None, plug_in: bool = False) -> Summary:
        """`summary`, without issuing its notes as warnings."""
        summary = super().quiet_summary(prob, losses, plug_in).stating(self.problem.design)
        if not self.problem.design.batched:
            return summary
        parts = [(1.0, self.problem.design, self.weighted_draws())]
        return replace(summary, batches=batch_shares(self.problem, parts, summary.prob))
