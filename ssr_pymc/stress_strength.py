"""The model that users hold."""

from collections.abc import Iterable, Mapping
from typing import TYPE_CHECKING, Any

from ssr_pymc.bayes.by_pymc import pymc_model
from ssr_pymc.bayes.losses import Loss
from ssr_pymc.bayes.sampling import Settings, Trace, exact_trace, sample_trace
from ssr_pymc.censoring.from_table import check_units_agree
from ssr_pymc.censoring.sample import Sample
from ssr_pymc.classical.spacings import SPACINGS
from ssr_pymc.common.display import Card, Displayed
from ssr_pymc.common.validation import Seed
from ssr_pymc.errors import warn
from ssr_pymc.families.base import Family
from ssr_pymc.fit import Fit
from ssr_pymc.interference.system import System
from ssr_pymc.model.description import describe_prior, model_card
from ssr_pymc.model.priors import Prior
from ssr_pymc.model.questions import asked_again
from ssr_pymc.model.sides import checked_problem, read_sides, samples_of
from ssr_pymc.posterior import Posterior

if TYPE_CHECKING:
    import pandas as pd
    import pymc as pm
    from matplotlib.axes import Axes


class StressStrength(Displayed):
    """A model of R = P(stress < strength). Print it to see its samples, parameters and priors.

    Parameters
    ----------
    stress : Sample, array-like, list of Sample, Known, frozen SciPy distribution or number
        With a list of samples, the strength must beat them all.
    strength : Sample or array-like
    family : str, distribution class or dict
        One family, or ``{"stress": ..., "strength": ...}``.
    shared : list of str
        Parameters that are the same on every side.
    fixed, priors : dict
        Values and priors by parameter. A bare name such as "alpha" covers every role, and a full one
        such as "stress_alpha" overrides it. Here and in `shared`, "shape" and "scale" stand for a family's one
        parameter of that kind. A prior is a string such as "Gamma(2, 3)", a PyMC
        ``.dist()`` or a PreliZ distribution. The default priors are weak, and scale with the data.
    penalize_posterior : bool
        Multiply the posterior by each sample's (first failure - threshold), as Hassan (2018) does.
    at : dict
        The condition in service, such as ``{"temp": 120}``. A sample with covariates needs it.
    system : System
        How the part is used, such as ``System(loads=10_000)``. By default, one component meets one load.

    Examples
    --------
    >>> from ssr_pymc import datasets
    >>> long, short = datasets.load("carbon_20mm"), datasets.load("carbon_10mm")
    >>> model = StressStrength(stress=long, strength=short, family="weibull", shared=["alpha"])
    >>> round(model.mle().reliability, 4)
    0.7715
    >>> round(model.sample(random_seed=1, progressbar=False).estimate(), 2)
    0.77
    """

    def __init__(
        self,
        *,
        stress: Any,
        strength: Any,
        family: Any,
        shared: str | Iterable[str] | None = (),
        fixed: Mapping[str, float] | None = None,
        priors: Mapping[str, Any] | None = None,
        penalize_posterior: bool = False,
        at: Mapping[str, Any] | None = None,
        system: System | None = None,
    ) -> None:
        #: Each role's sample or known distribution, by its name: the stresses, then "strength".
        self.sides = read_sides(stress, strength)
        check_units_agree(self.samples)
        #: The model as a batch of one data set, which is what estimators work on.
        self.problem = checked_problem(
            self.sides,
            family,
            shared=shared,
            fixed=fixed,
            priors=priors,
            penalize_posterior=penalize_posterior,
            at=at,
            system=system,
        )
        self.design = self.problem.design

    @property
    def samples(self) -> dict[str, Sample]:
        """The sample of each role that has one."""
        return samples_of(self.sides)

    @property
    def system(self) -> System:
        """How the part is used."""
        return self.design.system

    @property
    def families(self) -> dict[str, Family]:
        """The family of each role."""
        return dict(zip(self.design.roles, self.design.families, strict=True))

    @property
    def parameters(self) -> list[str]:
        """The names of the free parameters."""
        return [slot.name for slot in self.design.slots]

    @property
    def fixed(self) -> dict[str, float]:
        """The fixed parameters, by full name; shared ones by their bare name."""
        return self.design.fixed_by_name

    @property
    def priors(self) -> dict[str, Prior]:
        """The prior in force for each free parameter."""
        return self.problem.priors()

    def describe_prior(self, name: str) -> str:
        """The prior of a free parameter, in words."""
        return describe_prior(self.problem, name)

    def given(
        self, *, at: Mapping[str, Any] | None = None, system: System | None = None, stress: Any = None
    ) -> "StressStrength":
        """The same data and priors, with another question: see `Posterior.given`."""
        return StressStrength(**asked_again(self.sides, self.design, at=at, system=system, stress=stress))

    def card(self) -> Card:
        return model_card(self.sides, self.problem)

    def sample(
        self,
        draws: int = 1000,
        tune: int = 1000,
        chains: int = 4,
        sampler: str = "nuts",
        random_seed: Seed = None,
        progressbar: bool = True,
        *,
        target_accept: float | None = None,
        backend: str = "fast",
    ) -> Posterior:
        """Sample the posterior.

        Parameters
        ----------
        draws, tune, chains : int
            Kept draws and tuning draws in each chain, and the number of chains.
        sampler : {"nuts", "importance", "metropolis", "gibbs"}
            "importance" weighs as many points as make the bound precise, and resamples `chains` × `draws` of them
            for plots and ArviZ. It hands over to NUTS if its weights can't be trusted.
        random_seed : int, optional
            The same seed gives the same result. Without one, a fresh seed is chosen and recorded.
        progressbar : bool
        target_accept : float, optional
            For NUTS. By default it starts at 0.8, and is raised for another run while there are divergences.
        backend : {"fast", "pymc"}
            With "pymc", `pm.sample` draws from `pymc_model()`, by NUTS or PyMC's Metropolis. It takes over by
            itself, with a note, where the fast way can't run.
        """
        settings = Settings.checked(sampler, draws, tune, chains, random_seed, target_accept, backend)
        return self._posterior(sample_trace(self.problem, settings, progressbar))

    def exact(self, draws: int = 1000, random_seed: Seed = 0) -> Posterior:
        """The posterior without Monte Carlo error, where the family and priors allow it.

        Its estimates and intervals are integrals. The 4 × `draws` independent draws serve only plots and ArviZ.
        """
        return self._posterior(exact_trace(self.problem, draws, random_seed))

    def _posterior(self, trace: Trace) -> Posterior:
        for doubt in trace.warnings:
            warn(doubt)
        return Posterior(self, trace)

    def estimate(
        self,
        method: str = "posterior",
        loss: str | Loss | None = None,
        plug_in: bool = False,
        *,
        of: str = "reliability",
        resamples: int | None = None,
        random_seed: Seed = None,
        progressbar: bool = True,
    ) -> float:
        """One estimator's value of R. Where it doesn't apply, `NotApplicableError` says why.

        Parameters
        ----------
        method : str
            An estimator that `ssr-pymc methods` lists, such as "mle" or "lindley".
        loss, plug_in
            For a Bayesian method, as in `Posterior.estimate`.
        of : {"reliability", "failure_probability"}
        resamples, random_seed, progressbar
            For a method that simulates or samples.

        Examples
        --------
        >>> model = StressStrength(stress=[1, 2, 4], strength=[3, 9, 9], family="exponential")
        >>> round(model.estimate("mle"), 3), round(model.estimate("mle", of="failure_probability"), 3)
        (0.75, 0.25)
        """
        from ssr_pymc.estimators.catalogue import one_estimate

        return one_estimate(self, method, loss, plug_in, of, resamples, random_seed, progressbar)

    def mle(self) -> Fit:
        """The maximum-likelihood fit. Where no maximum exists, `NotApplicableError` says why."""
        return _announced(Fit(self))

    def penalized_mle(self) -> Fit:
        """The fit that maximises the likelihood times each sample's (first failure - threshold)."""
        return _announced(Fit(self, penalized=True))

    def mps(self) -> Fit:
        """The fit that maximises the product of spacings, which is bounded where a threshold's likelihood isn't.

        Examples
        --------
        >>> model = StressStrength(stress=10, strength=[11.2, 11.9, 13.4, 15.8, 21.5, 36.0], family="weibull3")
        >>> model.mps().parameters["strength_mu"] < 11.2
        True
        """
        return _announced(Fit(self, criterion=SPACINGS))

    def lindley(self, loss: str | Loss = "self", plug_in: bool = False, *, of: str = "reliability") -> float:
        """Lindley's approximation to the Bayes estimate. A value outside [0, 1] is kept, with a warning."""
        return self.estimate("lindley", loss, plug_in, of=of)

    def tierney_kadane(self, loss: str | Loss = "self", plug_in: bool = False, *, of: str = "reliability") -> float:
        """Tierney and Kadane's approximation to the Bayes estimate. Unlike Lindley's, it needs no MLE.

        Examples
        --------
        >>> model = StressStrength(stress=[1, 2, 4, 5], strength=[3, 9, 9, 15], family="exponential")
        >>> round(model.tierney_kadane(), 1), round(model.exact().estimate(), 1)
        (0.7, 0.7)
        """
        return self.estimate("tierney_kadane", loss, plug_in, of=of)

    def umvue(self, *, of: str = "reliability") -> float:
        """The uniformly minimum-variance unbiased estimate: for exponential, or burr12 with b fixed."""
        return self.estimate("umvue", of=of)

    def compare(
        self,
        *,
        losses: Any = None,
        prob: float = 0.95,
        posterior: Posterior | None = None,
        resamples: int = 2000,
        random_seed: Seed = None,
        progressbar: bool = True,
        methods: str | Iterable[str] | None = None,
    ) -> "pd.DataFrame":
        """Every method's estimate of R in one table, with a note where one is doubtful or doesn't apply.

        Parameters
        ----------
        losses : list of str or Loss, optional
            For the Bayesian methods; the usual five unless given.
        prob : float
            The level of every interval.
        posterior : Posterior, optional
            A posterior of this model, to use rather than sample again.
        resamples : int
            For the bootstrap.
        random_seed : int, optional
        progressbar : bool
        methods : str or list of str, optional
            The estimators and intervals to show, of those that `ssr-pymc methods` lists. "usual" stands for the
            default ones, as in ``["usual", "mps"]``, and "all" for every one.

        Returns
        -------
        DataFrame
            With the columns method, loss, estimate, failure_probability, lower, upper, failure_lower,
            failure_upper, interval and note.
        """
        from ssr_pymc.estimators.method_table import compare

        return compare(
            self,
            losses=losses,
            prob=prob,
            posterior=posterior,
            resamples=resamples,
            random_seed=random_seed,
            progressbar=progressbar,
            methods=methods,
        )

    def plot_comparison(self, ax: "Axes | None" = None, *, xscale: str | None = None, **options: Any) -> "Axes":
        """The methods of `compare`, whose options it takes, as a forest plot."""
        from ssr_pymc.report.plots import plot_comparison

        return plot_comparison(self.compare(**options), ax, xscale=xscale)

    def goodness_of_fit(self, *, resamples: int = 1000, random_seed: Seed = None) -> "pd.DataFrame":
        """Each sample's Kolmogorov-Smirnov distance from its MLE, with p-values.

        Judge by `p_bootstrap`, which allows for the fitting and the censoring. `p_asymptotic` is the
        papers' figure for a complete sample, and is optimistic.
        """
        from ssr_pymc.checks.goodness import goodness_of_fit

        return goodness_of_fit(self, resamples=resamples, random_seed=random_seed)

    def pymc_model(self) -> "pm.Model":
        """An ordinary PyMC model with `R` and `failure_probability` as Deterministics, ready for `pm.sample`.

        Its data, fixed values and hyperparameters are `pm.Data`.
        """
        return pymc_model(self.problem)


def _announced(fit: Fit) -> Fit:
    for doubt in fit.warnings:
        warn(doubt)
    return fit
