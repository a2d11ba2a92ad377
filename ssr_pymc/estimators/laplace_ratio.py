"""Tierney and Kadane's approximation."""

from ssr_pymc.bayes.tierney_kadane import Peaks
from ssr_pymc.estimators.approximation import Approximation


class TierneyKadane(Approximation):
    """Tierney and Kadane's ratio of Laplace approximations to the Bayes estimate."""

    name, title, whose, place = "tierney_kadane", "Tierney-Kadane", "Tierney and Kadane's", 35
    approximate = staticmethod(Peaks)

    @property
    def cost(self) -> float:
        return 1e-3 + 10 * super().cost
