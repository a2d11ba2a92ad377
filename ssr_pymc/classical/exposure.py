"""The exact interval and the UMVUE, where each side is a known baseline to an unknown power."""

import numpy as np
from scipy import special

from ssr_pymc.common.quantities import both_sides
from ssr_pymc.common.validation import Array
from ssr_pymc.errors import NotApplicableError
from ssr_pymc.model.powers import common_power, exposure
from ssr_pymc.model.problem import Problem

_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(24)
#: Panel edges for an integral against e^(-u), graded towards 0, where the integrand may fall steeply.
_EDGES = np.r_[0, 2.0 ** np.arange(-40, 7)]


def _failures_and_exposures(problem: Problem, method: str) -> tuple[Array, Array]:
    """Each side's failures m and total exposure T, where 2 × power × T is chi-squared on 2m degrees of freedom."""
    power = common_power(problem.design, method)
    if power.of != "survival" or len(problem.design.roles) != 2:
        raise NotApplicableError(f"{method} needs one stress, and the family exponential, or burr12 with b fixed.")
    for role, rows in problem.rows.items():
        if not rows.has_gamma_exposure:
            fault = "has truncation" if rows.is_truncated else "is censored in another way"
            raise NotApplicableError(
                f"{method} needs complete, Type-II or progressive samples, or others that end at a set number of "
                f"failures, and the {problem.design.roles[role]} sample {fault}."
            )
    return np.array([problem.rows[role].failures for role in (0, 1)]), np.array(
        [exposure(problem, role) for role in (0, 1)]
    )


def exact_limits(problem: Problem, levels: Array) -> tuple[Array, Array]:
    """The limits of R at each level, and 1 minus each: (1 - R) / R over its MLE follows F(2 m_x, 2 m_s)."""
    (m_s, m_x), (t_s, t_x) = _failures_and_exposures(problem, "The exact interval")
    return both_sides(np.log(m_s / t_s * t_x / m_x * special.fdtri(2 * m_s, 2 * m_x, levels[:, None])))


def umvue(problem: Problem) -> tuple[Array, Array]:
    """The UMVUEs of R and of 1 - R.

    R's is P(T_s B_s < T_x B_x), with each B a Beta(1, m - 1). It is integrated, because the papers'
    alternating sum cancels when m is large.
    """
    failures, exposures = _failures_and_exposures(problem, "The UMVUE")
    if failures.min() < 2:
        raise NotApplicableError("The UMVUE needs at least two failures on each side.")

    def outlasts(first: int, second: int) -> Array:
        """P(T B of `first` > T B of `second`), over the hazard u of the second."""
        own, other = failures[second, :, None, None] - 1, failures[first, :, None, None] - 1
        ratio = (exposures[second] / exposures[first])[:, None, None]
        with np.errstate(divide="ignore"):
            # The integrand ends where the second passes the first's greatest value.
            end = -own * np.log1p(-np.minimum(1 / ratio, 1))
            edges = np.minimum(_EDGES[:, None], end)
            half = np.diff(edges, axis=1) / 2
            u = edges[:, :-1] + half * (1 + _NODES)
            log_survival = other * np.log1p(np.maximum(ratio * np.expm1(-u / own), -1))
        return np.sum(np.exp(log_survival - u) * half * _WEIGHTS, axis=(1, 2))

    return outlasts(1, 0), outlasts(0, 1)
