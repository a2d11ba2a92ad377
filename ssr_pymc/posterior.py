"""The posterior that users hold. It loads pandas and matplotlib on first use."""

from collections.abc import Iterable, Mapping
from dataclasses import replace
from functools import cached_property
from os import PathLike
from typing import TYPE_CHECKING, Any

from ssr_pymc.bayes.answers import Answers
from ssr_pymc.bayes.sampling import Trace, answered_again
from ssr_pymc.bayes.summary import Summary
from ssr_pymc.checks.extrapolation import extrapolation_note, notes_on
from ssr_pymc.common.compat import inference_data
from ssr_pymc.common.validation import Array, Seed
from ssr_pymc.contracts import Model
from ssr_pymc.decisions.components import Component
from ssr_pymc.decisions.design_answers import DesignAnswers
from ssr_pymc.interference.system import System
from ssr_pymc.known import Known
from ssr_pymc.report.presented import Presented

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.axes import Axes

    from ssr_pymc.checks.misfit import Misfit
    from ssr_pymc.checks.sensitivity import PriorSensitivity


class Posterior(Presented, Answers, DesignAnswers):
    """The posterior of R, from `StressStrength.sample`, `StressStrength.exact` or `ssr.load`."""

    def __init__(self, model: Model, trace: Trace) -> None:
        super().__init__(model.problem, trace)
        self.model = model

    @property
    def leading(self) -> "Posterior":
        """Itself. Of an average over families, it is the posterior under the heaviest."""
        return self

    @property
    def drawn_log_odds(self) -> Array:
        """Draws of equal weight of R's log odds, with shape (chains, draws)."""
        return self.trace.log_odds

    def log_odds_at(self, at: Mapping[str, Any]) -> Array:
        """R's log odds at another condition, for those same draws."""
        return self.model.given(at=at).design.log_odds(
            [self.trace.links[name].ravel() for name in self.model.parameters]
        )

    @cached_property
    def distributions(self) -> dict[str, Known]:
        """Each role's distribution, with one value of each free parameter per draw, chain after chain."""
        design = self.model.design
        links = [self.trace.links[slot.name].ravel() for slot in design.slots]
        return dict(zip(design.roles, design.distributions(links), strict=True))

    @cached_property
    def components(self) -> list[Component]:
        return [Component.of(self.model.design, self.trace)]

    @cached_property
    def idata(self) -> Any:
        """The draws for ArviZ: `R`, `failure_probability` and the parameters, with the sampler's statistics."""
        if self.trace.idata is not None:
            return self.trace.idata
        names = ["R", "failure_probability", *self.model.parameters]
        return inference_data(
            {"posterior": {name: self.draws(name) for name in names}, "sample_stats": self.trace.statistics}
        )

    def quiet_summary(self, prob: float = 0.95, losses: Any = None, plug_in: bool = False) -> Summary:
        """`summary`, without issuing its doubts as warnings."""
        summary = super().quiet_summary(prob, losses, plug_in)
        misfit = self.misfit.sentence if self.misfit else None
        return replace(summary, samples=self.model.samples, notes=[*summary.notes, *notes_on(self)], misfit=misfit)

    @cached_property
    def misfit(self) -> "Misfit | None":
        """The `sentence` that `goodness_of_fit` rejects the family at the 5% level; None if it doesn't."""
        from ssr_pymc.checks.misfit import misfit

        return misfit(self.model, self.settings.random_seed)

    def given(
        self, *, at: Mapping[str, Any] | None = None, system: System | None = None, stress: Any = None
    ) -> "Posterior":
        """The posterior of another R, from the same draws.

        Parameters
        ----------
        at : dict, optional
            Another condition in service. A column that it leaves out stays as it is.
        system : System, optional
            Another use of the part, in place of the model's whole system. `System()` is the plain one.
        stress : number, Known or frozen SciPy distribution, optional
            A known stress in place of the model's.

        Examples
        --------
        >>> import ssr_pymc as ssr
        >>> model = ssr.StressStrength(stress=1.5, strength=ssr.datasets.load("carbon_10mm"), family="weibull")
        >>> posterior = model.sample(random_seed=1, progressbar=False)
        >>> round(posterior.estimate(), 2), round(posterior.given(stress=2.0).estimate(), 2)
        (0.98, 0.92)
        """
        model = self.model.given(at=at, system=system, stress=stress)
        return Posterior(model, answered_again(model.problem, self.trace))

    def compare(
        self,
        *,
        losses: Any = None,
        prob: float = 0.95,
        resamples: int = 2000,
        random_seed: Seed = None,
        progressbar: bool = True,
        methods: str | Iterable[str] | None = None,
    ) -> "pd.DataFrame":
        """`StressStrength.compare`, reusing these draws and, unless another is given, their seed."""
        from ssr_pymc.estimators.method_table import compare

        return compare(
            self.model,
            losses=losses,
            prob=prob,
            posterior=self,
            resamples=resamples,
            random_seed=random_seed,
            progressbar=progressbar,
            methods=methods,
        )

    def goodness_of_fit(self, *, resamples: int = 1000, random_seed: Seed = None) -> "pd.DataFrame":
        """`StressStrength.goodness_of_fit`. It tests the family at its MLE, so the priors play no part."""
        from ssr_pymc.checks.goodness import goodness_of_fit

        seed = self.settings.random_seed if random_seed is None else random_seed
        return goodness_of_fit(self.model, resamples=resamples, random_seed=seed)

    def prior_sensitivity(self, prob: float = 0.95) -> "PriorSensitivity":
        """How R and its lower bound move when every prior is made half as wide, and twice as wide."""
        from ssr_pymc.checks.sensitivity import prior_sensitivity

        return prior_sensitivity(self, prob)

    def extrapolation_note(self) -> str | None:
        """A sentence if stress and strength overlap mostly beyond the data; otherwise None."""
        return extrapolation_note(self)

    def loo(self, *, progressbar: bool = True, leave_out: str = "units") -> Any:
        """ArviZ's leave-one-out cross-validation, with one point per unit, censored units included.

        A unit in a batch is predicted from the rest of that batch too. `leave_out="batches"` predicts each whole batch.
        """
        from ssr_pymc.checks.cross_validation import loo

        return loo(self, progressbar, leave_out)

    def add_log_likelihood(self) -> Any:
        """Add each unit's log-likelihood to `idata`, and return that."""
        from ssr_pymc.checks.groups import add_log_likelihood

        return add_log_likelihood(self)

    def add_posterior_predictive(self, random_seed: Seed = None) -> Any:
        """Add to `idata` a repeat of each test for every draw, under its own censoring, and return `idata`."""
        from ssr_pymc.checks.groups import add_posterior_predictive

        return add_posterior_predictive(self, random_seed)

    def add_prior_predictive(self, draws: int = 500, random_seed: Seed = None) -> Any:
        """Add to `idata` draws from the priors, and a repeat of each test for each of them, and return `idata`."""
        from ssr_pymc.checks.groups import add_prior_predictive

        return add_prior_predictive(self, draws, random_seed)

    def save(self, path: str | PathLike[str]) -> None:
        """Write the model, its data and the draws to one NetCDF file, which `ssr.load` reads."""
        from ssr_pymc.io.saved import save

        save(self, path)

    def plot_comparison(self, ax: "Axes | None" = None, *, xscale: str | None = None, **options: Any) -> "Axes":
        """The methods of `compare`, whose options it takes, as a forest plot."""
        from ssr_pymc.report.plots import plot_comparison

        return plot_comparison(self.compare(**options), ax, xscale=xscale)
