"""The expected information of progressive tests, for thousands of schemes at once and without simulation.

Each failure adds the square of the log hazard's gradient there to the information. A progressive test's failures are
some of the order statistics of its n units, and which ones is independent of their values. So the expectations are
taken once, for the order statistics, and a scheme only gives them weights.
"""

import numpy as np
from scipy.special import betaincinv, ndtr

from ssr_pymc.common.validation import Array
from ssr_pymc.known import Known
from ssr_pymc.model.design import Design

#: The normal scores of each order statistic, for the trapezoidal rule. A heavy tail's mean lies far out.
_SCORES = np.linspace(-24, 24, 193)
_WEIGHTS = np.exp(-(_SCORES**2) / 2) / np.exp(-(_SCORES**2) / 2).sum()
#: A parameter's step is sized to change the log odds at the quartiles by this much.
_CHANGE = 1e-4
#: A mean that owes more than this to the outermost node hasn't converged.
_HEAVY_TAIL = 1e-4


def rank_chances(removals: Array) -> tuple[Array, Array]:
    """For schemes of shape (schemes, m): the chance that each rank of the n units is seen, and is the last seen."""
    on_test = np.cumsum(removals[:, ::-1] + 1, axis=1)[:, ::-1]
    n = int(on_test[0, 0])
    seen, last = np.zeros((2, len(removals), n))
    # The chance of each number of failures so far. The next unit to fail is any of those left, withdrawn or not.
    so_far = np.zeros(removals.shape)
    so_far[:, 0] = 1
    for rank in range(n):
        fails = so_far * np.minimum(on_test / (n - rank), 1)
        seen[:, rank], last[:, rank] = fails.sum(axis=1), fails[:, -1]
        so_far -= fails
        so_far[:, 1:] += fails[:, :-1]
    return seen, last


def _order_statistics(known: Known, n: int) -> Array:
    """The value of each rank of n at each of the scores."""
    ranks = np.arange(1, n + 1)[:, None]
    below, above = betaincinv(ranks, n + 1 - ranks, ndtr(_SCORES)), betaincinv(n + 1 - ranks, ranks, ndtr(-_SCORES))
    # Each tail has its digits on one side of the median, and gives the other there.
    low = _SCORES < 0
    with np.errstate(divide="ignore"):
        return known.quantile_from_logs(
            np.where(low, np.log(below), np.log1p(-above)), np.where(low, np.log1p(-below), np.log(above))
        )


def expected_values(known: Known, n: int) -> Array:
    """The mean of each rank of n; infinite where the upper tail is too heavy for one."""
    terms = _order_statistics(known, n) * _WEIGHTS
    converged = np.isfinite(terms[:, -1]) & (terms[:, -1] <= _HEAVY_TAIL * np.abs(terms).sum(axis=1))
    return np.where(converged, terms.sum(axis=1), np.inf)


class Sensitivities:
    """How the hazards and R's log odds change with each free parameter of a design, at the true `sides`."""

    def __init__(self, design: Design, sides: tuple[Known, ...]) -> None:
        self._design, self._sides = design, sides
        own = [(sides[slot.roles[0]], slot.own_name) for slot in design.slots]
        self._links = np.array([float(side.links[side.family.names.index(name)]) for side, name in own])
        self._steps = 1e-6 * np.maximum(np.abs(self._links), 1e-3)
        for _ in range(3):
            self._steps *= _CHANGE / np.array([self._change(place) for place in range(len(own))])
        size = len(own)
        odds = np.array(
            [float(design.log_odds(self._stepped(place, sign))) for place in range(size) for sign in (1, -1)]
        )
        #: Every gradient is by the parameters' steps, which makes the information well conditioned in any unit.
        self.log_odds = (odds[::2] - odds[1::2]) / (2 * _CHANGE) if np.isfinite(odds).all() else np.zeros(size)

    def _stepped(self, place: int, sign: int) -> list[Array]:
        return list(self._links + sign * self._steps * (np.arange(len(self._links)) == place))

    def _ends(self, place: int, role: int) -> list[Known]:
        return [self._design.distributions(self._stepped(place, sign))[role] for sign in (1, -1)]

    def _change(self, place: int) -> float:
        role = self._design.slots[place].roles[0]
        x = self._sides[role].quantile([0.25, 0.75])
        ahead, behind = (side.log_cdf(x) - side.log_survival(x) for side in self._ends(place, role))
        return max(float(np.abs(ahead - behind).max()) / 2, _CHANGE / 1e4)

    def information(self, role: int, n: int) -> Array:
        """What a failure of each rank of n adds to the information, of shape (n, parameters, parameters)."""
        x, gradients = _order_statistics(self._sides[role], n), []
        for place in range(len(self._links)):
            with np.errstate(invalid="ignore"):
                ahead, behind = (side.log_pdf(x) - side.log_survival(x) for side in self._ends(place, role))
                gradients.append((ahead - behind) / (2 * _CHANGE))
        # The outermost values may round onto the end of the support, where they weigh nothing.
        slopes = np.where(np.isfinite(gradients) | (_WEIGHTS > 1e-10), gradients, 0.0)
        return np.einsum("irs,jrs,s->rij", slopes, slopes, _WEIGHTS)
