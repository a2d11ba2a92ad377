"""Profile-likelihood limits of R."""

import numpy as np
from scipy import optimize

from ssr_pymc.classical.mle import Estimates
from ssr_pymc.common.validation import Array
from ssr_pymc.model.stencil import stencil

_STEP = 1e-4


def profile_limit(estimates: Estimates, score: float, item: int = 0) -> float:
    """The log odds at which the signed root of the likelihood ratio equals the normal `score`.

    That is the extreme of the log odds over all parameters whose log-likelihood is within score² / 2 of the maximum.
    """
    view, index = estimates.view, np.array([item])
    peak, axes, top = (
        array[item] for array in (estimates.optimum.point, estimates.optimum.axes, estimates.optimum.value)
    )
    centre, error = estimates.log_odds[item], estimates.log_odds_error[item]
    if score == 0 or error == 0:
        return float(centre)
    objective = estimates.criterion.objective(view)
    scale = -np.sign(score) / error

    def shortfall(whitened: Array) -> float:
        return float(scale * (view.log_odds((peak + axes @ whitened)[None], index)[0] - centre))

    def shortfall_slope(whitened: Array) -> Array:
        forward, back = np.split(view.log_odds(stencil((peak + axes @ whitened)[None], axes[None], _STEP), index)[0], 2)
        return scale * (forward - back) / (2 * _STEP)

    def room(whitened: Array) -> float:
        value = objective((peak + axes @ whitened)[None], index)[0][0] - top + score**2 / 2
        # The arcsinh tames the cliffs of the likelihood, and moves no root.
        return float(np.arcsinh(value)) if np.isfinite(value) else -1e3

    def room_slope(whitened: Array) -> Array:
        slope = objective((peak + axes @ whitened)[None], index)[1][0] @ axes
        return np.nan_to_num(slope / np.cosh(min(abs(room(whitened)), 700)))

    with np.errstate(all="ignore"):
        direction = -shortfall_slope(np.zeros(len(peak)))
        for fraction in (1.0, 0.5, 0.1):
            found = optimize.minimize(
                shortfall,
                fraction * abs(score) * direction,
                jac=shortfall_slope,
                constraints={"type": "ineq", "fun": room, "jac": room_slope},
                method="SLSQP",
                options={"ftol": 1e-10, "maxiter": 300},
            )
            if found.success and abs(room(found.x)) < 1e-6 and found.fun < 0:
                return float(centre + found.fun / scale)
        # Parameters that the data accept may make R exactly 0 or 1, as a threshold above a fixed load does.
        ray = peak + np.linspace(0, abs(score), 400)[:, None] * (axes @ direction)
        accepted = objective(ray, np.repeat(index, len(ray)))[0] >= top - score**2 / 2
        if np.any(accepted & (view.log_odds(ray[None], index)[0] == np.sign(score) * np.inf)):
            return float(np.sign(score) * np.inf)
    return np.nan
