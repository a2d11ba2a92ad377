"""The product of spacings, as the likelihood of a sample with one unit in each gap between its failures."""

import numpy as np

from ssr_pymc.censoring.rows import Rows
from ssr_pymc.classical.mle import Criterion
from ssr_pymc.errors import NotApplicableError
from ssr_pymc.model.problem import Problem, View
from ssr_pymc.symbolic.row_sum import BoundSum


def spaced(rows: Rows) -> Rows:
    """Rows with the gaps in place of the failures. Censored units stay, and a tie keeps its density."""
    fails = rows.failed > 0
    latest = np.maximum.accumulate(np.where(fails, rows.x, -np.inf), axis=1)
    previous = np.hstack([np.full((len(rows), 1), -np.inf), latest[:, :-1]])
    distinct = fails & (rows.x > previous)
    first, between = distinct & np.isinf(previous), distinct & np.isfinite(previous)
    last = distinct & (rows.x == latest[:, -1:])
    return Rows(
        rows.x,
        rows.failed - distinct,
        rows.survived + last,
        np.hstack([rows.left, rows.x]),
        np.hstack([rows.left_count, first]),
        np.hstack([rows.lower, np.where(between, previous, rows.x)]),
        np.hstack([rows.upper, rows.x]),
        np.hstack([rows.interval_count, between]),
    )


class _Spacings(Criterion):
    def check(self, problem: Problem) -> None:
        for role, rows in problem.rows.items():
            if rows.extras:
                raise NotApplicableError(
                    f"The product of spacings needs units of one distribution, and the {problem.design.roles[role]} "
                    f"sample has {' and '.join(rows.extras)}. Use `model.mle()` or the posterior."
                )

    def objective(self, view: View, order: int = 2) -> BoundSum:
        problem, roles = view.problem, range(len(view.problem.design.roles))
        rows = [spaced(problem.rows[role]) if role in problem.rows else None for role in roles]
        return view.on(Problem(problem.design, rows)).objective(order)


SPACINGS = _Spacings("MPS estimate", "product of spacings")
