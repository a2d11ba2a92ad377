"""A posterior's results, as a sentence, tables and plain values."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import asdict, dataclass, field, replace
from typing import TYPE_CHECKING, Any, NamedTuple

from ssr_pymc.bayes.batch_summary import BatchShare
from ssr_pymc.bayes.diagnostics import Diagnostics
from ssr_pymc.bayes.sampling import Settings
from ssr_pymc.bayes.verdict import Verdict
from ssr_pymc.censoring.sample import Sample
from ssr_pymc.common.display import (
    Card,
    Displayed,
    Table,
    counted,
    format_interval,
    format_percent,
    format_probability,
)
from ssr_pymc.interference.system import PLAIN, System
from ssr_pymc.model.design import Design

if TYPE_CHECKING:
    import pandas as pd

_LARGEST_BOUND_ERROR = 0.05


class LossRow(NamedTuple):
    """The estimate of R under one loss, 1 - that at full precision, and its Monte Carlo error."""

    loss: str
    estimate: float
    complement: float
    mcse: float


def without_nan(value: Any) -> Any:
    """Nested plain values with None for every NaN or infinity, which JSON can't hold."""
    if isinstance(value, Mapping):
        return {key: without_nan(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [without_nan(item) for item in value]
    return None if isinstance(value, float) and not math.isfinite(value) else value


@dataclass(frozen=True, repr=False)
class Summary(Displayed):
    """What `Posterior.summary` returns. `table` is its estimates as a DataFrame, and `to_dict` all of it."""

    prob: float
    rows: Sequence[LossRow]
    plug_in: bool
    mean: float
    failure_mean: float
    failure_mcse: float
    hpd: tuple[float, float]
    failure_hpd: tuple[float, float]
    #: The equal-tailed intervals.
    interval: tuple[float, float]
    failure_interval: tuple[float, float]
    lower_bound: float
    failure_bound: float
    bound_mcse: float
    settings: Settings
    diagnostics: Diagnostics | None
    warnings: Sequence[str]
    samples: Mapping[str, Sample] = field(default_factory=dict)
    #: That the family's own test of fit rejects it, which is said beside the answer.
    misfit: str | None = None
    #: Sentences that say which R is meant.
    question: Sequence[str] = ()
    #: Things to know about the result, which aren't faults in it.
    notes: Sequence[str] = ()
    system: System = PLAIN
    #: The condition in service.
    at: Mapping[str, float | str] = field(default_factory=dict)
    #: The share of variance between batches, for each role that has any.
    batches: Mapping[str, BatchShare] = field(default_factory=dict)
    #: The verdict on a target, if one was given.
    verdict: Verdict | None = None

    @property
    def table(self) -> "pd.DataFrame":
        """The estimates, indexed by loss."""
        import pandas as pd

        return pd.DataFrame(self.rows).set_index("loss")

    def stating(self, design: Design) -> "Summary":
        """The same results, with what a design says of the R that is meant."""
        return replace(self, question=design.question(), notes=design.range_notes(), system=design.system, at=design.at)

    def sentence(self) -> str:
        """The result in words, ready to report."""
        level = format_percent(self.prob)
        interval = format_interval(self.hpd, self.failure_hpd)
        return (
            f"{self.system.quantity} is {format_probability(self.mean, self.failure_mean)} (posterior mean), with a "
            f"{level} HPD interval of {interval} and a {level} lower bound of "
            f"{format_probability(self.lower_bound, self.failure_bound)}."
        )

    def failure_sentence(self) -> str:
        """The same for 1 - R."""
        level = format_percent(self.prob)
        interval = format_interval(self.failure_hpd, self.hpd)
        return (
            f"The failure probability 1 - R is {format_probability(self.failure_mean, self.mean)}, with a {level} HPD "
            f"interval of {interval} and a {level} upper bound of "
            f"{format_probability(self.failure_bound, self.lower_bound)}."
        )

    def interval_sentence(self) -> str:
        """The equal-tailed intervals."""
        return (
            f"The {format_percent(self.prob)} equal-tailed interval is "
            f"{format_interval(self.interval, self.failure_interval)} for R, and "
            f"{format_interval(self.failure_interval, self.interval)} for 1 - R."
        )

    def sampling_sentence(self) -> str:
        """How the posterior was computed, and its diagnostics."""
        settings, found = self.settings, self.diagnostics
        if found is None:
            return "The posterior is exact: it has no Monte Carlo error."
        error = f"The bound's Monte Carlo error is {self.bound_mcse:.2g}."
        if found.pareto_k is not None:
            return (
                f"Importance sampling, {found.points:,} points, seed {settings.random_seed}: Pareto k "
                f"{found.pareto_k:.2f}, ESS {found.ess_bulk:,.0f}. {error}"
            )
        if settings.sampler == "exact":
            draws = f"{settings.chains * settings.draws:,} independent draws of an exact posterior"
            return f"This R is from {draws}, seed {settings.random_seed}. {error}"
        name = "NUTS" if settings.sampler == "nuts" else settings.sampler.title()
        name += " by PyMC" if settings.backend == "pymc" else ""
        r_hat = "n/a" if math.isnan(found.r_hat) else f"{found.r_hat:.3f}"
        divergences = f", {counted(found.divergences, 'divergence')}" if settings.sampler == "nuts" else ""
        return (
            f"{name}, {settings.chains} × {settings.draws:,} draws, seed {settings.random_seed}: R-hat {r_hat}, "
            f"bulk ESS {found.ess_bulk:,.0f}, tail ESS {found.ess_tail:,.0f}{divergences}. {error}"
        )

    def precision_note(self) -> str | None:
        """What to do, if the bound's Monte Carlo error is a large share of the rarer probability."""
        name, rarer = min(("R", self.lower_bound), ("1 - R", self.failure_bound), key=lambda pair: pair[1])
        if self.diagnostics is None or not self.bound_mcse > _LARGEST_BOUND_ERROR * rarer > 0:
            return None
        share, remedy = self.bound_mcse / rarer, "sampler='importance', or with many more `draws`"
        if self.diagnostics.pareto_k is not None:
            remedy = "many more `draws`"
        return (
            f"The bound on {name} would move by about {share:.0%} with another seed, which is its Monte Carlo error. "
            f"For one that repeats, sample with {remedy}."
        )

    def _all_notes(self) -> list[str]:
        return list(filter(None, [self.precision_note(), *self.notes]))

    def card(self) -> Card:
        rows = [
            [
                row.loss,
                format_probability(row.estimate, row.complement),
                format_probability(row.complement, row.estimate),
                "" if math.isnan(row.mcse) else f"{row.mcse:.2g}",
            ]
            for row in self.rows
        ]
        header = ["loss", "R (plug-in)" if self.plug_in else "R", "1 - R", "Monte Carlo error"]
        columns = slice(3 if self.diagnostics is None else 4)
        table = Table(header[columns], [row[columns] for row in rows])
        notes = [
            self.failure_sentence(),
            self.interval_sentence(),
            *self.question,
            *(share.sentence(role, self.prob) for role, share in self.batches.items()),
            *(f"{role}: {sample.describe()}" for role, sample in self.samples.items()),
        ]
        notes += [self.sampling_sentence(), *(f"Warning: {text}" for text in self.warnings)]
        notes += [f"Note: {note}" for note in self._all_notes()]
        if self.verdict is None:
            return Card(" ".join(filter(None, [self.sentence(), self.misfit])), [table], notes)
        opening, said = self.verdict.card(), self.verdict.doubts
        notes = [note for note in notes if note.removeprefix("Warning: ").removeprefix("Note: ") not in said]
        return Card(self.sentence(), [table], notes, [opening.lead, *opening.notes])

    def to_dict(self) -> dict[str, Any]:
        """Everything as plain values at full precision, with None for what is undefined."""
        exact = {"r_hat": None, "ess_bulk": None, "divergences": 0}
        return without_nan(
            {
                **({} if self.verdict is None else {"verdict": self.verdict.to_dict()}),
                "estimates": {row.loss: row.estimate for row in self.rows},
                "mcse": {row.loss: row.mcse for row in self.rows},
                "plug_in": self.plug_in,
                "prob": self.prob,
                "hpd": self.hpd,
                "interval": self.interval,
                "lower_bound": self.lower_bound,
                "lower_bound_mcse": self.bound_mcse,
                "failure_probability": {
                    "mean": self.failure_mean,
                    "mcse": self.failure_mcse,
                    "hpd": self.failure_hpd,
                    "interval": self.failure_interval,
                    "upper_bound": self.failure_bound,
                },
                "samples": {
                    role: {"n": sample.n, "failures": sample.failures} for role, sample in self.samples.items()
                },
                "diagnostics": asdict(self.diagnostics) if self.diagnostics else exact,
                "settings": asdict(self.settings),
                "warnings": self.warnings,
                "notes": self._all_notes(),
                "misfit": self.misfit,
                "question": self.question,
                "system": self.system.to_dict(),
                "at": self.at,
                "batches": {role: share._asdict() for role, share in self.batches.items()},
            }
        )
