"""The design questions that every posterior answers, whether of one family or averaged over several."""

from collections.abc import Iterable, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
from scipy.special import logit

from ssr_pymc.bayes.odds_answers import OddsAnswers
from ssr_pymc.bayes.summary import Summary
from ssr_pymc.bayes.verdict import Verdict
from ssr_pymc.bayes.weighted import WeightedDraws
from ssr_pymc.checks.notes import distinct_doubts
from ssr_pymc.common.quantities import from_log_odds
from ssr_pymc.common.validation import probability, target_reliability
from ssr_pymc.decisions.components import Component
from ssr_pymc.decisions.margins import Margins, UnreachableTargetError
from ssr_pymc.decisions.tolerance import survived_load
from ssr_pymc.errors import NotApplicableError, warn

#: A bound within this many of its Monte Carlo errors of the target could fall on either side of it.
_TOO_CLOSE = 3


class DesignAnswers(OddsAnswers):
    """Allowables, margins and verdicts, for a posterior that can list its `components`."""

    @property
    def components(self) -> Sequence[Component]:
        """Each model that the posterior is made of, with its weight and its draws."""
        raise NotImplementedError

    def allowable(self, content: float = 0.90, prob: float = 0.95) -> float:
        """The fixed load that the share `content` of units survive, with probability `prob`.

        By default it is a B-basis value, and with `content=0.99` an A-basis value. It belongs to a single unit at the
        condition in service, so the stress and the system have no part in it.

        Examples
        --------
        >>> import ssr_pymc as ssr
        >>> model = ssr.StressStrength(stress=1.5, strength=ssr.datasets.load("carbon_10mm"), family="weibull")
        >>> posterior = model.sample(sampler="importance", random_seed=1, progressbar=False)
        >>> round(posterior.allowable(), 1), round(posterior.allowable(0.99), 1)
        (1.9, 1.1)
        """
        law, prob = survived_load(self.components, probability("content", content)), self._checked(prob)
        system = self.components[0].design.system
        if system.components > 1 or system.proof_load is not None:
            warn(
                "The allowable is that of a single unit as tested, without the system's `components` or `proof_load`. "
                f"For the fixed load that the system survives, use `given(stress=1).stress_factor({content!r})`."
            )
        return float(law.inverse_cdf(1 - prob))

    def chance_above(self, reliability: float) -> float:
        """The posterior probability that R reaches `reliability`.

        Examples
        --------
        >>> import ssr_pymc as ssr
        >>> posterior = ssr.StressStrength(stress=[1, 2, 4], strength=[5, 9, 20], family="exponential").exact()
        >>> round(posterior.chance_above(posterior.lower_bound(0.9)), 4)
        0.9
        """
        law, line = self.law, logit(target_reliability("reliability", reliability))
        if self.is_exact:
            return 1 - WeightedDraws(law.points, np.asarray(law.weights)).cdf(line)
        return float(np.average(law.points >= line, weights=law.weights))

    def margins(self, prob: float = 0.95) -> Margins:
        """R's posterior under any factor on the stress. What it has computed is kept for the next question."""
        kept, prob = vars(self).setdefault("_margins", {}), probability("prob", prob)
        if prob not in kept:
            holds, fails = self._bounds(prob)
            with np.errstate(divide="ignore"):
                kept[prob] = Margins(self.components, prob, float(np.log(holds) - np.log(fails)))
        return kept[prob]

    def _bounds(self, prob: float) -> tuple[float, float]:
        """The lower bound of R and the upper bound of 1 - R, without their warnings."""
        return self.law.quantile(1 - prob, from_log_odds), self.law.quantile(prob, lambda odds: from_log_odds(-odds))

    def stress_factor(self, reliability: float, prob: float = 0.95) -> float:
        """The factor on every stress at which R's lower bound is `reliability`. Below 1, the design falls short.

        The factor multiplies each stress as it is in service, so its spread and any `stress_limit` grow with it.
        A `proof_load` stays as it is. If no factor gives that bound, a ValueError says why.

        Examples
        --------
        >>> import ssr_pymc as ssr
        >>> model = ssr.StressStrength(stress=1.5, strength=ssr.datasets.load("carbon_10mm"), family="weibull")
        >>> posterior = model.sample(sampler="importance", random_seed=1, progressbar=False)
        >>> factor = posterior.stress_factor(0.99)
        >>> round(factor, 1), round(posterior.given(stress=1.5 * factor).lower_bound(), 6)
        (0.7, 0.99)
        """
        reliability = target_reliability("reliability", reliability)
        return self.margins(self._checked(prob)).factor(reliability)

    def verdict(self, target: float, prob: float = 0.95) -> Verdict:
        """Whether R's lower bound reaches `target`, by what margin, and with which doubts.

        Examples
        --------
        >>> import ssr_pymc as ssr
        >>> posterior = ssr.StressStrength(stress=[1, 2, 4], strength=[50, 90, 200], family="exponential").exact()
        >>> verdict = posterior.verdict(0.99)
        >>> verdict.headline(), verdict.stress_factor < 1
        ('The target R ≥ 0.99 is NOT shown at the 95% level', True)
        """
        return self.verdict_on(self.quiet_summary(self._checked(prob), ["self"]), target)

    def verdict_on(self, summary: Summary, target: float, further_doubts: Iterable[str] = ()) -> Verdict:
        """The `verdict` that goes with this posterior's summary, with any doubts that arose elsewhere."""
        target = target_reliability("target", target)
        gap = 1 - target - summary.failure_bound if target > 0.5 else summary.lower_bound - target
        factor, no_factor, reachable = None, None, True
        try:
            factor = self.margins(summary.prob).factor(target)
        except (NotApplicableError, UnreachableTargetError) as error:
            no_factor, reachable = str(error), isinstance(error, NotApplicableError)
        too_close = abs(gap) < _TOO_CLOSE * summary.bound_mcse
        # A doubt about a mean, or about another loss's estimate, says nothing of the bound.
        of_estimates = set(summary.warnings) - {*self.warnings, *self.tail_doubts(summary.prob)}
        doubts = [self._closeness(summary) if too_close else None, summary.misfit, *summary.warnings, *further_doubts]
        doubts += [self._dissent(summary, target) if gap >= 0 else None, *summary.notes]
        return Verdict(
            target=target,
            prob=summary.prob,
            shown=bool(gap >= 0),
            lower_bound=summary.lower_bound,
            failure_bound=summary.failure_bound,
            chance_above=self.chance_above(target),
            stress_factor=factor,
            no_factor=no_factor,
            reachable=reachable,
            too_close=bool(too_close),
            doubts=distinct_doubts(doubts, without=of_estimates),
        )

    def _dissent(self, summary: Summary, target: float) -> str | None:
        """A sentence if a part of the posterior, taken alone, wouldn't show a target that the whole does."""
        return None

    def _closeness(self, summary: Summary) -> str:
        remedy = "Take the design as having no margin"
        if not isinstance(self.law, WeightedDraws):
            remedy = "Sample with sampler='importance', or with many more `draws`"
        return (
            f"The verdict is too close to call: the bound lies within {_TOO_CLOSE} of its Monte Carlo errors "
            f"({summary.bound_mcse:.2g}) of the target, so another seed could reverse it. {remedy}."
        )

    def summary(
        self, prob: float = 0.95, losses: Any = None, plug_in: bool = False, *, target: float | None = None
    ) -> Summary:
        """R under each loss (the usual five unless given), its intervals and lower bound, and the diagnostics.

        With a `target` for R, it opens with the `verdict`.
        """
        if target is None:
            return super().summary(prob, losses, plug_in)
        target = target_reliability("target", target)
        summary = super().summary(prob, losses, plug_in)
        return replace(summary, verdict=self.verdict_on(summary, target))
