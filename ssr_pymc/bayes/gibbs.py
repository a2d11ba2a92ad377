"""Hassan's Metropolis-within-Gibbs sampler for shifted exponentials, on a batch of data sets."""

from collections.abc import Callable

import numpy as np

from ssr_pymc.bayes.laplace import Laplace
from ssr_pymc.common.validation import Array
from ssr_pymc.errors import NotApplicableError
from ssr_pymc.model.problem import Problem

_ACCEPTANCE = 0.44


def scale_priors(problem: Problem) -> dict[int, tuple[float, float]]:
    """The inverse-gamma prior of each free scale, by its position; or why the sampler doesn't apply."""
    design, priors = problem.design, {}
    design.refuse_batches("The Gibbs sampler")
    if not all(design.families[role].excess_scale for role in design.fitted):
        raise NotApplicableError("The Gibbs sampler needs the family shifted_exponential. Use sampler='nuts'.")
    if any(rows.ceiling.size for rows in problem.rows.values()):
        raise NotApplicableError("The Gibbs sampler doesn't allow for truncation above. Use sampler='nuts'.")
    if not all(rows.right_censored_only and rows.failures.all() for rows in problem.rows.values()):
        raise NotApplicableError("The Gibbs sampler needs right censoring only, and a failure in every sample.")
    for position, slot in enumerate(design.slots):
        if position not in design.thresholds and design.parameter(slot).kind != "slope":
            prior = design.priors[slot.name]
            inverse_gamma = prior.as_inverse_gamma() if prior else None
            if inverse_gamma is None:
                raise NotApplicableError(f"The Gibbs sampler needs an InverseGamma prior on {slot.name}.")
            priors[position] = inverse_gamma
    return priors


def sample_gibbs(
    laplace: Laplace,
    draws: int,
    tune: int,
    chains: int,
    rng: np.random.Generator,
    thin: int = 1,
    progress: Callable[[float], None] | None = None,
) -> tuple[Array, dict[str, Array]]:
    """Draws of shape (data sets, chains, draws, coordinates), `thin` sweeps apart, and statistics."""
    view, problem = laplace.view, laplace.view.problem
    design, priors = problem.design, scale_priors(problem)
    objective, index = view.log_posterior(0, laplace.prior_power), np.repeat(np.arange(problem.count), chains)
    state = laplace.mode[:, None] + rng.standard_normal((problem.count, chains, problem.size)) @ np.swapaxes(
        laplace.axes, 1, 2
    )
    # A scale's coordinate is its log, less a constant.
    origins = view.links(np.zeros_like(state))
    walked = [position for position in range(problem.size) if position not in priors]
    steps = np.full(state.shape, 2.5)

    def density(points: Array) -> Array:
        return objective(points.reshape(-1, problem.size), index)[0].reshape(points.shape[:2])

    def draw_scales() -> None:
        sides = design.populations(view.links(state))
        for position, (shape, total) in priors.items():
            shapes, totals = laplace.prior_power * np.array([shape, total])
            for role in design.slots[position].roles:
                rows, baseline = problem.rows[role], sides[role].baseline
                # A unit is exposed from its own threshold, or from where it entered the test if that is later.
                start = np.asarray(baseline.family.support_start(baseline.links))[..., None]
                if role in design.regressions:
                    start = start + sides[role].shifts(rows.covariates[:, None, : rows.x.shape[1]])
                if rows.floor.size:
                    start = np.maximum(start, rows.floor[:, None, : rows.x.shape[1]])
                excess = np.maximum(rows.x[:, None] - start, 0)
                shapes = shapes + rows.failures[:, None]
                totals = totals + np.sum(excess * (rows.failed + rows.survived)[:, None], axis=2)
            state[..., position] = np.log(totals / rng.gamma(shapes, size=state.shape[:2])) - origins[position]

    def walk(position: int, adaptation: float) -> Array:
        proposal = state.copy()
        proposal[..., position] += steps[..., position] * rng.standard_normal(state.shape[:2])
        accepted = density(proposal) - density(state) > -rng.standard_exponential(state.shape[:2])
        np.copyto(state, proposal, where=accepted[..., None])
        steps[..., position] *= np.exp(adaptation * (accepted - _ACCEPTANCE))
        return accepted

    points = np.empty((problem.count, chains, tune + draws, problem.size))
    acceptance = np.zeros(points.shape[:3])
    with np.errstate(all="ignore"):
        for draw in range(tune + draws):
            for _ in range(thin):
                draw_scales()
                for position in walked:
                    accepted = walk(position, (10 + draw) ** -0.5 if draw < tune else 0.0)
                    acceptance[:, :, draw] += accepted / (thin * len(walked))
            points[:, :, draw] = state
            if progress and draw % 50 == 0:
                progress(draw / (tune + draws))
    return points[:, :, tune:], {"acceptance_rate": acceptance[:, :, tune:]} if walked else {}
