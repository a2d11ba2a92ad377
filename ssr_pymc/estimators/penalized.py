"""The penalized MLE."""

from ssr_pymc.classical.mle import PENALIZED
from ssr_pymc.estimators.maximum_likelihood import MaximumLikelihood, intervals_of


class PenalizedLikelihood(MaximumLikelihood):
    """The maximum of the likelihood times each (first failure - threshold)."""

    name, title, place = "penalized_mle", "penalized MLE", 50
    criterion = PENALIZED
    intervals = intervals_of(criterion)
