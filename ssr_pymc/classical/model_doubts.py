"""Doubts about a model that hold whichever estimator is used."""

from ssr_pymc.classical.fixed_values import fixed_value_doubts
from ssr_pymc.common.display import counted
from ssr_pymc.model.problem import Problem

#: With fewer failures than this for each slope and the intercept, the MLE of a spread is a fifth too small.
_FAILURES_PER_TERM = 3


def model_doubts(problem: Problem) -> list[str]:
    """The warnings about a single data set's model."""
    return fixed_value_doubts(problem) + _slope_doubts(problem)


def _slope_doubts(problem: Problem) -> list[str]:
    design, doubts = problem.design, []
    for role in design.regressions:
        slopes = sum((role, name) not in design.fixed for name in design.slopes[role])
        events, wanted = int(problem.rows[role].events[0]), _FAILURES_PER_TERM * (slopes + 1)
        if slopes and 0 < events < wanted:
            doubts.append(
                f"The {design.roles[role]} sample has only {counted(events, 'failure')} for "
                f"{counted(slopes, 'slope')}, and needs about {wanted}. The slopes can absorb its scatter, which "
                "makes the MLE too sure, and leaves the posterior to its priors. Use fewer covariates."
            )
    return doubts
