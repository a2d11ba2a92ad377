"""The MLEs that a balanced loss leans towards."""

from functools import cached_property

from ssr_pymc.bayes.losses import Loss
from ssr_pymc.classical.mle import Estimates, estimate, why_no_maximum
from ssr_pymc.common.quantities import both_sides, sign_of
from ssr_pymc.common.validation import Array
from ssr_pymc.errors import NotApplicableError
from ssr_pymc.model.design import Design
from ssr_pymc.model.problem import Problem


def check_loss(loss: Loss, design: Design) -> None:
    """Refuse a loss that needs an MLE which this kind of model never has."""
    if loss.needs_mle and design.batched:
        raise NotApplicableError(f"The {loss} loss needs the MLE, which doesn't apply to batches. Use another loss.")


class Targets:
    """A batch's MLEs, which are found only if a loss needs them."""

    def __init__(self, problem: Problem) -> None:
        self._problem = problem

    @cached_property
    def _fits(self) -> Estimates:
        return estimate(self._problem)

    def __getstate__(self) -> dict[str, Problem]:
        # The fits hold compiled code, which can't travel to another process.
        return {"_problem": self._problem}

    def _own(self, values: Array) -> Array:
        """A single data set's estimates are numbers, and so is its MLE."""
        return values[0] if self._problem.count == 1 else values

    def lack(self, loss: Loss) -> str | None:
        """A sentence, if a loss needs the first data set's MLE and there is none."""
        if not loss.needs_mle or self._fits.found[0]:
            return None
        return (
            f"The {loss} estimate is undefined, because the MLE doesn't exist: {why_no_maximum(self._fits)}. "
            "Use another loss."
        )

    def aim(self, loss: Loss, of: str | int = "reliability") -> Loss:
        """The loss for R, for the failure probability, or for the free parameter at a position."""
        if not loss.needs_mle:
            return loss
        check_loss(loss, self._problem.design)
        if isinstance(of, str):
            return loss.aimed(*both_sides(sign_of(of) * self._own(self._fits.log_odds)))
        design = self._problem.design
        value = design.parameter(design.slots[of]).value(self._own(self._fits.links[of]))
        return loss.aimed(value, 1 - value)
