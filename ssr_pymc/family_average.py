"""The average over families that users hold. It loads pandas and matplotlib on first use."""

from collections.abc import Mapping
from dataclasses import replace
from functools import cached_property
from os import PathLike
from typing import TYPE_CHECKING, Any, NoReturn

import numpy as np

from ssr_pymc.averaging.averaged_summary import AveragedSummary, FamilyRow, family_rows
from ssr_pymc.averaging.blend import Blend
from ssr_pymc.averaging.candidates import ANY_FAMILY, Candidates, refuse_joint_options
from ssr_pymc.averaging.one_average import Average, average_once
from ssr_pymc.bayes.batch_summary import batch_shares
from ssr_pymc.bayes.losses import Loss
from ssr_pymc.bayes.sampling import Settings, as_first_asked
from ssr_pymc.checks.extrapolation import ONE_FAMILY_ALONE, TRY_OTHER_FAMILIES, notes_on
from ssr_pymc.common.compat import inference_data
from ssr_pymc.common.display import format_probability
from ssr_pymc.common.progress import progress_bar
from ssr_pymc.common.quantities import from_log_odds
from ssr_pymc.common.validation import Array, Seed, probability
from ssr_pymc.decisions.components import Component
from ssr_pymc.decisions.design_answers import DesignAnswers
from ssr_pymc.errors import NotApplicableError, warn
from ssr_pymc.families.external import CONSTANT
from ssr_pymc.interference.system import System
from ssr_pymc.known import Known
from ssr_pymc.model.sides import Sides, role_arguments
from ssr_pymc.posterior import Posterior
from ssr_pymc.report.presented import Presented
from ssr_pymc.stress_strength import StressStrength

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.axes import Axes

    from ssr_pymc.checks.misfit import Misfit

#: What only one model has. `leading` has them all.
_OF_ONE_MODEL = (
    *("trace", "problem", "weighted_draws", "compare", "plot_comparison", "goodness_of_fit", "prior_sensitivity"),
    *("loo", "add_log_likelihood", "add_posterior_predictive", "add_prior_predictive"),
)
#: A verdict names any family of at least this weight that would reverse it.
_PLAUSIBLE = 0.05
_BEYOND_THE_CANDIDATES = "The average allows for its candidates' tails, and for none that is heavier."


class _NeedsOneModelError(NotApplicableError, AttributeError):
    """A refusal by name that `hasattr` understands too."""


class AveragedPosterior(Presented, DesignAnswers):
    """The posterior of R over several families, from `ssr.average_families` or `ssr.load`."""

    def __init__(self, sides: Sides, average: Average, leading: Posterior | None = None) -> None:
        super().__init__(average.law, average.settings, average.diagnostics, average.warnings)
        self.average, self._leading, question = average, leading, average.candidates.question
        options = average.candidates.options(average.heaviest)
        #: The data and the question, under each role's heaviest family.
        self.model = StressStrength(**role_arguments(sides), **options, at=question.at, system=question.system)

    def __getattr__(self, name: str) -> NoReturn:
        if name in _OF_ONE_MODEL:
            raise _NeedsOneModelError(
                f"`{name}` needs a single model, and this is an average over families. For that of the heaviest "
                f"families, use `.leading.{name}`."
            )
        raise AttributeError(f"{type(self).__name__!r} object has no attribute {name!r}", name=name, obj=self)

    def _aimed(self, loss: Loss, of: str | int = "reliability") -> Loss:
        if loss.needs_mle:
            raise NotApplicableError(f"The loss {loss} needs the MLE of a single model. For an average, use another.")
        return loss

    @cached_property
    def leading(self) -> Posterior:
        """The posterior under the heaviest families alone, for checks. Its bound doesn't allow for the others."""
        return self._leading or Posterior(self.model, self.average.trace(self.average.heaviest))

    @cached_property
    def components(self) -> list[Component]:
        """Each choice of families, with its share of the posterior, its design and its draws."""
        return [Component(*part) for part in self.average.parts()]

    @property
    def weights(self) -> "pd.DataFrame":
        """The weights, with a row for each family and a column, which adds up to 1, for each role with a sample."""
        import pandas as pd

        columns: dict[str, dict[str, float]] = {}
        for row in family_rows(self.average, 0.95):
            columns.setdefault(row.role, {})[row.family] = row.weight
        table = pd.DataFrame(columns).fillna(0.0).rename_axis("family")
        return table.sort_values(list(columns)[-1], ascending=False, kind="stable")

    def by_family(self, prob: float = 0.95) -> "pd.DataFrame":
        """By role and family: the `weight`, the `aic`, the own `lower_bound` and `failure_bound`, and a `note`.

        A family's own bound takes it for that role, and still averages any other roles.
        """
        import pandas as pd

        rows = family_rows(self.average, probability("prob", prob))
        return pd.DataFrame(rows, columns=FamilyRow._fields).set_index(["role", "family"])

    @property
    def drawn_log_odds(self) -> Array:
        """Draws of equal weight of R's log odds, with shape (chains, draws)."""
        return self.average.log_odds[self.average.drawn]

    def log_odds_at(self, at: Mapping[str, Any]) -> Array:
        """R's log odds at another condition, for those same draws."""
        return self.average.asked_again(self.model.given(at=at).design, self.average.drawn.ravel()).log_odds[0]

    def _drawn_families(self) -> dict[str, tuple[list[str], Array]]:
        """By the name of each role's variable: its candidates, and the place among them of each draw's."""
        average = self.average
        return {
            f"{self.model.design.roles[role]}_family": (average.candidates.names(role), side.choice[0, average.drawn])
            for role, side in average.mixture.sides.items()
        }

    def draws(self, of: str = "reliability") -> Array:
        """Draws of R, of "failure_probability" or of a role's family, as "strength_family", by chain and draw."""
        if isinstance(of, str) and of in (families := self._drawn_families()):
            return np.array(families[of][0])[families[of][1]]
        if of in self.model.parameters:
            raise NotApplicableError(f"{of!r} belongs to one family. For the heaviest's, use `.leading.draws({of!r})`.")
        return from_log_odds(self.drawn_log_odds, of)

    @cached_property
    def idata(self) -> Any:
        """The draws for ArviZ: `R` and `failure_probability`; and in `sample_stats`, each draw's families."""
        if self.average.idata is not None:
            return self.average.idata
        families = self._drawn_families()
        posterior = {name: self.draws(name) for name in ("R", "failure_probability")}
        places = {name: drawn for name, (_, drawn) in families.items()}
        idata = inference_data({"posterior": posterior, "sample_stats": places})
        for name, (candidates, _) in families.items():
            idata["sample_stats"][name].attrs["families"] = ", ".join(candidates)
        return idata

    @cached_property
    def distributions(self) -> dict[str, Known]:
        """Each role's distribution at every draw, chain after chain, in whichever family that draw has."""
        average, found = self.average, dict(self.leading.distributions)
        for (role, side), heaviest in zip(average.mixture.sides.items(), average.heaviest, strict=True):
            designs, choice = average.candidates.sides[role], side.choice[0, average.drawn.ravel()]
            order = list(dict.fromkeys([heaviest, *np.unique(choice).tolist()]))
            parts = []
            for family in order:
                links = np.array(average.side_draws(role, family, len(choice)))
                links[:, choice == family] = side.links[: len(links), 0, average.drawn.ravel()[choice == family]]
                parts.append(designs[family].distributions(list(links))[-1])
            places = np.argmax(choice[:, None] == np.array(order), axis=1)
            found[self.model.design.roles[role]] = Blend(parts, places) if len(parts) > 1 else parts[0]
        return found

    @cached_property
    def misfit(self) -> "Misfit | None":
        """The `sentence` that the test of fit rejects every family that has weight on some side; None if it doesn't."""
        from ssr_pymc.averaging.none_fits import none_fits

        return none_fits(self.average, self.model, StressStrength)

    def extrapolation_note(self) -> str | None:
        """A sentence if, under the heaviest families, stress and strength overlap mostly beyond the data."""
        for note in notes_on(self.leading):
            return note.replace(f"{ONE_FAMILY_ALONE} ", "").replace(TRY_OTHER_FAMILIES, _BEYOND_THE_CANDIDATES)
        return None

    def quiet_summary(self, prob: float = 0.95, losses: Any = None, plug_in: bool = False) -> AveragedSummary:
        """`summary`, without issuing its doubts as warnings."""
        summary = super().quiet_summary(prob, losses, plug_in).stating(self.model.design)
        notes = [*summary.notes, *filter(None, [self.extrapolation_note()])]
        misfit = self.misfit.sentence if self.misfit else None
        warnings = [*summary.warnings, *_assumed_safety(self.average)]
        summary = replace(summary, samples=self.model.samples, notes=notes, misfit=misfit, warnings=warnings)
        if self.model.design.batched:
            summary = replace(summary, batches=batch_shares(self.model.problem, self.average.parts(), summary.prob))
        rows, arguments = family_rows(self.average, summary.prob), self.average.candidates.arguments()
        return AveragedSummary(**vars(summary), families=rows, arguments=arguments)

    def _dissent(self, summary: Any, target: float) -> str | None:
        short = [row for row in summary.families if row.weight >= _PLAUSIBLE and row.failure_bound > 1 - target]
        found = [
            f"{row.family} for the {row.role} (weight {row.weight:.0%}, bound "
            f"{format_probability(row.lower_bound, row.failure_bound)})"
            for row in short
        ]
        if not found:
            return None
        return (
            f"The target is shown on average over the families, but not under {', nor under '.join(found)}. The data "
            "don't rule that out, so if experience favours it, fit it alone."
        )

    def given(
        self, *, at: Mapping[str, Any] | None = None, system: System | None = None, stress: Any = None
    ) -> "AveragedPosterior":
        """The average for another condition, system or known stress, from the same draws: see `Posterior.given`."""
        model = self.model.given(at=at, system=system, stress=stress)
        mixture, doubts = self.average.asked_again(model.design), as_first_asked(self.average.warnings)
        average = replace(self.average, mixture=mixture, log_odds=mixture.log_odds[0], warnings=doubts, idata=None)
        return AveragedPosterior(model.sides, average)

    def save(self, path: str | PathLike[str]) -> None:
        """Write the data, the families and the draws to one NetCDF file, which `ssr.load` reads."""
        from ssr_pymc.io.saved import save

        save(self.leading, path, replace(self.average, idata=self.idata))

    def plot_weights(self, ax: "Axes | None" = None, *, prob: float = 0.95, xscale: str | None = None) -> "Axes":
        """Each family's own bound, as a dot whose area is its weight, against the bound of the average."""
        from ssr_pymc.report.plots.weights import plot_weights

        return plot_weights(self.quiet_summary(prob), ax, xscale=xscale)


def _assumed_safety(average: Average) -> list[str]:
    """A doubt if the load is a number that no strength of a positive family can fall below."""
    question = average.candidates.question
    if not all(known and known.family == CONSTANT and known.links[0] <= 0 for known in question.known[:-1]):
        return []
    ((role, side),) = average.mixture.sides.items()
    share = side.weights[0] @ [design.families[-1].positive for design in average.candidates.sides[role]]
    doubt = (
        f"The stress isn't above 0, so the families of positive values, which have {share:.0%} of the weight, give "
        "R = 1 whatever the data. If a strength can be that low, give `families=['normal', 'gumbel', 'gumbel_min']`."
    )
    return [doubt] if share else []


def average_families(
    *,
    stress: Any,
    strength: Any,
    families: Any = None,
    at: Mapping[str, Any] | None = None,
    system: System | None = None,
    fixed: Mapping[str, float] | None = None,
    priors: Mapping[str, Any] | None = None,
    shared: Any = None,
    draws: int = 1000,
    random_seed: Seed = None,
    progressbar: bool = True,
) -> AveragedPosterior:
    """A posterior of R that allows for the choice of family on each side.

    Each sample is fitted under every candidate, and each fit gets a weight in proportion to exp(-AIC / 5).

    Parameters
    ----------
    stress, strength, at, system
        As for `StressStrength`.
    families : list or dict, optional
        The candidates, as names or distribution classes; or those of each role, as in ``{"stress": "gumbel"}``.
        By default, six families of two parameters with light and heavy tails. One that doesn't suit a sample is
        left out, with the reason.
    fixed, priors : dict, optional
        As for `StressStrength`. A candidate that has no parameter of such a name is left out.
    shared
        Refused: the sides are weighed apart, so they can't share a parameter.
    draws : int
        Four times as many are resampled for plots and ArviZ. The answers come from more, by importance sampling.
    random_seed : int, optional
    progressbar : bool

    Examples
    --------
    >>> from ssr_pymc import datasets
    >>> average = average_families(stress=1.5, strength=datasets.load("carbon_50mm"), random_seed=1, progressbar=False)
    >>> round(average.lower_bound(), 2), average.weights["strength"].idxmax()
    (0.91, 'normal')
    """
    refuse_joint_options(shared=shared)
    question = StressStrength(stress=stress, strength=strength, family=ANY_FAMILY, at=at, system=system)
    settings = Settings.checked("importance", draws, 1000, 4, random_seed)
    return averaged(question, Candidates(question.design, families, fixed, priors), settings, progressbar)


def averaged(
    question: StressStrength, candidates: Candidates, settings: Settings, progressbar: bool
) -> AveragedPosterior:
    """The average for the samples of a model whose own family plays no part."""
    samples = {role: question.samples[question.design.roles[role]] for role in candidates.sides}
    with progress_bar("Weighing the families", progressbar) as progress:
        average = average_once(candidates, samples, settings, progress)
    for doubt in average.warnings:
        warn(doubt)
    return AveragedPosterior(question.sides, average)
