"""The maximum product of spacings."""

from ssr_pymc.classical.spacings import SPACINGS
from ssr_pymc.estimators.maximum_likelihood import MaximumLikelihood, intervals_of


class ProductOfSpacings(MaximumLikelihood):
    """The maximum product of spacings, which exists where a threshold leaves no MLE."""

    name, title, usual, place = "mps", "MPS", False, 55
    criterion = SPACINGS
    intervals = intervals_of(criterion)
