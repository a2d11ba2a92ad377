"""What every estimator of R declares, and how it is asked. A subclass with a `name` is in the catalogue."""

from collections.abc import Callable, Hashable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, ClassVar

import numpy as np

from ssr_pymc.averaging.candidates import OpenDesign
from ssr_pymc.bayes.answers import Answers
from ssr_pymc.bayes.losses import Loss, SquaredError
from ssr_pymc.censoring.schemes import Scheme
from ssr_pymc.checks.result_rows import Row
from ssr_pymc.classical.bootstrap import checked_resamples
from ssr_pymc.classical.intervals import INTERVALS
from ssr_pymc.common.display import format_percent
from ssr_pymc.common.quantities import both_sides, sign_of
from ssr_pymc.common.validation import Array
from ssr_pymc.contracts import Model
from ssr_pymc.errors import NotApplicableError, warn
from ssr_pymc.estimators.outcome import ESTIMATE, LOWER, REASONS, UPPER, Outcome, Status
from ssr_pymc.fit import resampling_schemes
from ssr_pymc.model.design import Design
from ssr_pymc.model.problem import Problem

#: Every estimator that has been declared so far. Read it through `catalogue`, which loads the package's own.
DECLARED: dict[str, type["Estimator"]] = {}
#: The options of every estimator that rests on a posterior, and of every one that runs chains.
BAYESIAN = ("loss", "plug_in", "priors", "penalize_posterior")
CHAINS = ("draws", "tune", "chains")
#: Gives up to so many data sets like those to come, or None if hardly any has a failure on every side.
Pilot = Callable[[int], Problem | None]
_RESAMPLES = 1000


@dataclass(frozen=True)
class Request:
    """One estimate that is wanted of an estimator. An option that it doesn't take is None."""

    estimator: type["Estimator"]
    interval: str = "none"
    loss: Any = None
    plug_in: bool = False
    sampler: str | None = None
    draws: int | None = None
    tune: int | None = None
    chains: int | None = None
    resamples: int | None = None


@dataclass
class Case:
    """One model's data, and what a user asks of the estimators there."""

    model: Model
    losses: Sequence[Loss]
    prob: float
    resamples: int
    seed: int
    progressbar: bool
    plug_in: bool = False
    #: The confidence intervals that are wanted beyond the usual ones.
    intervals: Sequence[str] = ()
    #: A posterior to use rather than sample again.
    posterior: Any = None
    #: The last posterior in the table and its rows, by which an approximation is judged; and whether one was tried.
    reference: tuple[Answers, list[Row]] | None = None
    posterior_tried: bool = False


@dataclass(frozen=True)
class Estimator:
    """The base of the estimators. One instance serves all the `requests` that can share their work.

    A subclass states its `name` and `title`, and gives `log_odds`, or `evaluate` if it has losses or intervals.
    The first line of its docstring describes it to users.
    """

    name: ClassVar[str]
    #: What `compare` calls it.
    title: ClassVar[str]
    #: The arguments of `Method` that it takes, beyond the model's and its interval's.
    options: ClassVar[tuple[str, ...]] = ()
    #: The default comes first.
    intervals: ClassVar[tuple[str, ...]] = ("none",)
    #: Whether `compare` shows it unasked, and its place in that table.
    usual: ClassVar[bool] = False
    place: ClassVar[int] = 100
    #: Whether it allows for units that come in batches.
    takes_batches: ClassVar[bool] = False

    design: Design
    requests: tuple[Request, ...]
    prob: float
    #: How each fitted role was tested, for those that simulate; and the values in one data set.
    schemes: Mapping[int, Scheme] = field(default_factory=dict)
    width: int = 0

    def __init_subclass__(cls) -> None:
        if "name" in vars(cls):
            DECLARED[cls.name] = cls

    @classmethod
    def check_batches(cls, design: Design) -> None:
        """Refuse batches, unless it allows for them."""
        if not cls.takes_batches:
            design.refuse_batches(f"The method {cls.title}")

    def check(self, pilot: Pilot) -> None:
        """Raise `NotApplicableError`, naming what is needed, if the model or the kind of data doesn't suit."""

    def log_odds(self, problem: Problem) -> Array:
        """log(R / (1 - R)) for each data set; NaN where there is no estimate."""
        raise NotImplementedError

    def evaluate(self, problem: Problem, rng: np.random.Generator) -> list[Outcome]:
        """Each request's outcome, for data sets that lie in the family's support and share one chart."""
        outcomes, values = self.blanks(problem.count), both_sides(self.log_odds(problem))
        for outcome in outcomes:
            outcome.set(ESTIMATE, *values)
        return outcomes

    def blanks(self, count: int, status: Status = Status.OK) -> list[Outcome]:
        """An empty outcome for each request."""
        return [Outcome.blank(count, status) for _ in self.requests]

    @property
    def cost(self) -> float:
        """A rough guess at the seconds that one data set takes. It is never measured, for batches must repeat."""
        return 2e-5 + 2e-7 * self.width

    @property
    def most_at_once(self) -> float:
        """The data sets that its memory allows in one batch."""
        return np.inf

    @classmethod
    def work(cls, request: Request, design: Design) -> Hashable:
        """Equal for the requests that one instance can serve, given the same model and sizes."""
        return cls.__name__

    @classmethod
    def takes(cls, option: str, interval: str | None = None) -> bool:
        """Whether it uses an option, with this interval."""
        simulates = interval in INTERVALS and INTERVALS[interval].simulates
        return option in cls.options or (option == "resamples" and simulates)

    @classmethod
    def completed(cls, request: Request) -> Request:
        """The request, checked, and with a default for each size that it leaves out."""
        if not cls.takes("resamples", request.interval):
            return request
        resamples = _RESAMPLES if request.resamples is None else request.resamples
        return replace(request, resamples=checked_resamples(resamples, least=2))

    @classmethod
    def _alone(cls, case: Case, interval: str) -> list[tuple[Request, Outcome]]:
        """Each loss's outcome for a batch of one."""
        problem, resamples = case.model.problem, case.resamples if cls.takes("resamples", interval) else None
        requests = tuple(
            cls.completed(Request(cls, interval, loss, case.plug_in, resamples=resamples))
            for loss in (case.losses if cls.takes("loss") else [None])
        )
        estimator = cls(problem.design, requests, case.prob, resampling_schemes(case.model) if resamples else {})
        estimator.check(lambda count: problem)
        outcomes = estimator.evaluate(problem, np.random.default_rng(case.seed))
        return [(request, outcome.settle()) for request, outcome in zip(requests, outcomes, strict=True)]

    @classmethod
    def _reason(cls, outcome: Outcome) -> str:
        reason = REASONS.get(Status(outcome.status[0]))
        return f"For {cls.title}, {reason}." if reason else ""

    @classmethod
    def rows(cls, case: Case) -> list[Row]:
        """Its rows in `compare`. An estimator may refine them, to say more in its notes."""
        rows, asked = [], [name for name in case.intervals if name in cls.intervals]
        for interval in dict.fromkeys([cls.intervals[0], *asked]):
            label = INTERVALS[interval].label if interval in INTERVALS else interval.replace("hpd", "HPD")
            for request, outcome in cls._alone(case, interval):
                values, complements = outcome.reliability[:, 0], outcome.complement[:, 0]
                pair = values[ESTIMATE], complements[ESTIMATE]
                limits = list(values[[LOWER, UPPER]]), list(complements[[UPPER, LOWER]])
                shown = "" if interval == "none" else f"{format_percent(case.prob)} {label}"
                rows.append(Row(cls.title, str(request.loss or ""), pair, *limits, shown, cls._reason(outcome)))
        return rows

    @classmethod
    def value(cls, case: Case, of: str) -> float:
        """Its estimate of `of` under the case's one loss, with a warning for each doubt."""
        if sign_of(of) < 0 and not case.plug_in and case.losses[0] != SquaredError():
            raise NotApplicableError(f"The method {cls.name} applies a loss only to R. Leave out `of` or `loss`.")
        [(_, outcome)] = cls._alone(case, "none")
        if outcome.failed[0]:
            raise NotApplicableError(cls._reason(outcome))
        if doubt := cls._reason(outcome):
            warn(doubt)
        return float((outcome.reliability if sign_of(of) > 0 else outcome.complement)[ESTIMATE, 0])


def model_key(design: Design, with_priors: bool) -> tuple[Any, ...]:
    """Equal for designs that fit the same model."""
    if isinstance(design, OpenDesign):
        return design.candidates.key(), design.slopes, design.system
    priors = (*design.priors.values(), design.penalize_posterior) if with_priors else ()
    return (
        design.families,
        design.slots,
        design.slopes,
        design.batched,
        tuple(design.fixed.items()),
        priors,
        design.system,
    )
