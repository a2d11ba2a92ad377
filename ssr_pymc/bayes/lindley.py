"""Lindley's approximation, as signed weights on a few points about the MLE."""

from dataclasses import dataclass

import numpy as np

from ssr_pymc.bayes.losses import Loss
from ssr_pymc.bayes.targets import Targets
from ssr_pymc.classical.interior import open_thresholds
from ssr_pymc.classical.mle import LIKELIHOOD, PENALIZED, Estimates, estimate, why_no_maximum
from ssr_pymc.common.quantities import both_sides, from_log_odds
from ssr_pymc.common.validation import Array
from ssr_pymc.errors import NotApplicableError
from ssr_pymc.model.newton import inverse_root
from ssr_pymc.model.problem import Problem
from ssr_pymc.model.stencil import stencil

_STEP = 2e-3


@dataclass(frozen=True)
class Expansion:
    """E u ≈ Σ weights × u(points), for any smooth u; the weights are NaN for a data set with no expansion.

    That sum is u + ∇u · σ(ρ + ½ L_ijk σ_ij) + ½ u_ij σ_ij, with u's derivatives as central differences.
    """

    estimates: Estimates
    links: list[Array]
    log_odds: Array
    weights: Array
    targets: Targets

    @property
    def has_peak(self) -> Array:
        """Which data sets have an MLE."""
        return self.estimates.found

    @property
    def usable(self) -> Array:
        """Which data sets have an expansion."""
        return ~np.isnan(self.weights).any(axis=1)

    def estimate(self, loss: Loss, plug_in: bool = False, of: str = "reliability") -> Array:
        """Each data set's approximate Bayes estimate. It can leave [0, 1], or be NaN."""
        problem = self.estimates.view.problem
        with np.errstate(all="ignore"):
            if not plug_in:
                # The weights are large and signed, so near 1 only the complement survives their rounding.
                loss = self.targets.aim(loss, of)
                values, complements = from_log_odds(self.log_odds, of), from_log_odds(-self.log_odds, of)
                from_above = 1 - loss.complement(values, complements, self.weights)
                return np.where(values[:, 0] > 0.5, from_above, loss.estimate(values, self.weights))
            parameters = map(problem.design.parameter, problem.design.slots)
            pairs = zip(parameters, self.links, strict=True)
            links = [
                own.link(self.targets.aim(loss, place).estimate(own.value(link), self.weights))
                for place, (own, link) in enumerate(pairs)
            ]
        return from_log_odds(problem.log_odds(links), of)

    def complement(self, loss: Loss) -> Array:
        """1 - the estimate of R, at full precision."""
        with np.errstate(all="ignore"):
            return self.targets.aim(loss).complement(*both_sides(self.log_odds), self.weights)

    def check(self) -> None:
        """Say why the first data set has no expansion, if it hasn't."""
        if not self.estimates.found[0]:
            reason = f"the MLE, which doesn't exist: {why_no_maximum(self.estimates)}"
        elif not self.usable[0]:
            reason = "a smooth peak of the likelihood, at which every prior has mass"
        else:
            return
        raise NotApplicableError(f"Lindley's approximation needs {reason}. Use `model.sample()`.")


def expand(problem: Problem) -> Expansion:
    """Lindley's expansion of each data set, in the family's own parameters."""
    design, size = problem.design, problem.size
    if not size:
        raise NotApplicableError("Lindley's approximation needs a free parameter.")
    # A threshold's MLE at the first failure is no stationary point. The shifted exponential expands about its
    # penalized MLE and takes the penalty out of the prior again; any other such threshold is held at its MLE.
    penalized = any(design.families[design.slots[position].roles[0]].excess_scale for position in design.thresholds)
    estimates = estimate(problem, PENALIZED if penalized else LIKELIHOOD)
    at_bound = set(design.thresholds) - set(open_thresholds(design))
    free = np.array([penalized or position not in at_bound for position in range(size)])
    view, origin = problem.about(estimates.links), np.zeros((problem.count, size))
    _, _, hessian, third = view.objective(3, penalty=int(penalized))(origin)
    penalty = int(design.penalize_posterior) - 1 if penalized else 0
    _, prior_slope = view.objective(1, likelihood=False, prior=True, penalty=penalty)(origin)
    hessian, third, prior_slope = (
        hessian[:, free][:, :, free],
        third[:, free][:, :, free][..., free],
        prior_slope[:, free],
    )

    usable = estimates.found & ~estimates.optimum.held[:, free].any(axis=1) & np.isfinite(hessian).all(axis=(1, 2))
    for slot, link in zip(design.slots, estimates.links, strict=True):
        usable &= design.has_prior_mass(slot, link)
    with np.errstate(all="ignore"):
        root, definite = inverse_root(np.where(usable[:, None, None], -hessian, np.eye(free.sum())))
        pull = prior_slope + np.einsum("bijk,bil,bjl->bk", third, root, root) / 2
        shift = np.einsum("bkl,bk->bl", root, pull)
        axes = np.zeros((problem.count, size, free.sum()))
        axes[:, free] = root
        logged = [design.parameter(slot).logged for slot in design.slots]
        # No step may change a positive parameter by more than a small fraction of itself.
        lengths = _STEP / np.maximum(np.abs(axes[:, logged]).max(axis=1, initial=0), 1)
        sides = np.hstack([(1 / lengths + sign * shift) / (2 * lengths) for sign in (1, -1)])
        weights = np.hstack([1 - np.sum(lengths**-2, axis=1, keepdims=True), sides])
    points = np.concatenate([origin[:, None], stencil(origin, axes * lengths[:, None], 1.0)], axis=1)
    weights[~(usable & definite)] = np.nan
    return Expansion(estimates, view.links(points), view.log_odds(points), weights, Targets(problem))
