"""Bayes estimates by Gibbs sampling."""

from ssr_pymc.bayes.gibbs import scale_priors
from ssr_pymc.estimators.estimator import BAYESIAN, CHAINS, Pilot
from ssr_pymc.estimators.mcmc import SampledPosterior


class GibbsPosterior(SampledPosterior):
    """The Bayes estimate by Hassan's Gibbs sampler, for shifted_exponential."""

    name, title, usual, place = "gibbs", "Gibbs", False, 15
    options = (*BAYESIAN, *CHAINS)
    samplers, sampler_alone = ("gibbs",), "gibbs"

    def check(self, pilot: Pilot) -> None:
        if trial := pilot(1):
            scale_priors(trial)
