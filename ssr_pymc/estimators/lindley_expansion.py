"""Lindley's approximation."""

from ssr_pymc.bayes.lindley import expand
from ssr_pymc.estimators.approximation import Approximation


class Lindley(Approximation):
    """Lindley's expansion of the Bayes estimate about the MLE."""

    name, title, whose, usual, place = "lindley", "Lindley", "Lindley's", True, 30
    approximate = staticmethod(expand)

    @property
    def cost(self) -> float:
        return 5 * super().cost
