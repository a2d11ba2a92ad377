"""The study that users hold."""

from collections.abc import Iterable, Mapping, Sequence
from os import PathLike
from typing import Any

from ssr_pymc.averaging.candidates import OpenDesign, is_open
from ssr_pymc.censoring.sample import Sample
from ssr_pymc.common.display import Card, Displayed, Table, format_probability
from ssr_pymc.common.quantities import from_log_odds
from ssr_pymc.common.validation import Seed, probability, whole_number
from ssr_pymc.errors import NotApplicableError
from ssr_pymc.estimators.estimator import Request, model_key
from ssr_pymc.interference.system import System
from ssr_pymc.model.design import Design
from ssr_pymc.study.engine import Engine
from ssr_pymc.study.execution import execute
from ssr_pymc.study.method import MODEL_OPTIONS, Method, as_methods
from ssr_pymc.study.result import StudyResult
from ssr_pymc.study.truth import Truth
from ssr_pymc.study.unlike_runs import TestMatrix


class Study(Displayed):
    """A simulation study: samples are drawn from a known truth, and every method estimates R from the same ones.

    Parameters
    ----------
    stress, strength : Known, frozen SciPy distribution or number
        The truth. With a list of stresses, the strength must beat them all.
    stress_scheme, strength_scheme : Scheme, int or None
        How each side is tested; a number is a complete sample. With None, that side is known to the
        estimators and isn't sampled. Several stresses take one scheme for all, or a list.
    methods : list of str or Method
        Estimators that `ssr-pymc methods` lists. A Bayesian one takes a loss, as in "posterior:linex(1)".
    family : str, distribution class or dict, optional
        The family to fit, if it isn't the true one. With "auto" or a list of candidates, the method "posterior" is
        `ssr.average_families`.
    shared, fixed, priors, penalize_posterior
        As for `StressStrength`.
    system : System, optional
        How the part is used. The true R and every estimate are the system's; the samples are of single units and loads.
    stress_matrix, strength_matrix : TestMatrix, optional
        The conditions, batches and truncation of several runs of that side's scheme. Several stresses take one, or a
        list.
    at : dict, optional
        The condition in service. The true `stress`, `strength` and R are those at this condition.
    prob : float
        The level of the intervals and of the lower bounds.

    Examples
    --------
    >>> from ssr_pymc import Known, schemes
    >>> study = Study(
    ...     stress=Known("exponential", lam=3),
    ...     strength=Known("exponential", lam=1),
    ...     stress_scheme=schemes.TypeII(20, 10),
    ...     strength_scheme=schemes.Complete(10),
    ...     methods=["mle", "umvue"],
    ... )
    >>> study.run(replications=4000, random_seed=1, progressbar=False).table["mean"].round(2).to_dict()
    {'mle': 0.74, 'umvue': 0.75}
    """

    def __init__(
        self,
        *,
        stress: Any,
        strength: Any,
        stress_scheme: Any,
        strength_scheme: Any,
        methods: str | Method | Iterable[str | Method] = ("mle",),
        family: Any = None,
        shared: str | Iterable[str] | None = (),
        fixed: Mapping[str, float] | None = None,
        priors: Mapping[str, Any] | None = None,
        penalize_posterior: bool = False,
        system: System | None = None,
        stress_matrix: TestMatrix | Sequence[TestMatrix | None] | None = None,
        strength_matrix: TestMatrix | None = None,
        at: Mapping[str, Any] | None = None,
        prob: float = 0.95,
    ) -> None:
        self.truth = Truth.checked(
            stress,
            strength,
            stress_scheme,
            strength_scheme,
            system,
            stress_matrix=stress_matrix,
            strength_matrix=strength_matrix,
            at=at,
        )
        self.system = self.truth.system
        self.methods, self.prob = as_methods(methods), probability("prob", prob)
        if self.truth.batched:
            self.methods = tuple(method.for_batches() for method in self.methods)
        if isinstance(shared, Iterable) and not isinstance(shared, str):
            shared = tuple(shared)
        self._options = dict(zip(MODEL_OPTIONS, (family, shared, fixed, priors, penalize_posterior), strict=True))
        common = self._design(self._options)
        #: The model that each method fits.
        self.designs = [self._own_design(method, common) for method in self.methods]
        #: Each engine, by the positions of the methods that it serves.
        self.engines = self._make_engines()
        #: The true R, and 1 - R at full precision.
        self.reliability = float(from_log_odds(self.truth.log_odds))
        self.failure_probability = float(from_log_odds(-self.truth.log_odds))

    def _design(self, options: Mapping[str, Any]) -> Design:
        truth, family = self.truth, options["family"]
        if family is None or isinstance(family, Mapping):
            family = dict(family or {})
            for role in truth.sampled:
                name = truth.roles[role]
                if name in family or name.rstrip("0123456789") in family:
                    continue
                if not truth.sides[role].family.parameters:
                    raise ValueError(
                        f"The true {name} is a SciPy distribution, so say what to fit to it with `family`."
                    )
                family[name] = truth.sides[role].family
        known = [None if role in truth.sampled else side for role, side in enumerate(truth.sides)]
        options, kind = {**options, "family": family}, OpenDesign if is_open(family) else Design
        design = kind(
            known, system=truth.system, at=truth.at, regressions=truth.regressions, batched=truth.batched, **options
        )
        if not design.slots:
            raise ValueError("Every parameter is fixed, so there is nothing to estimate. Take one out of `fixed`.")
        return design

    def _own_design(self, method: Method, common: Design) -> Design:
        own = {name: getattr(method, name) for name in MODEL_OPTIONS if getattr(method, name) is not None}
        unused = {} if method.is_bayesian else {"priors": None, "penalize_posterior": False}
        try:
            return self._design(self._options | unused | own) if own else common
        except ValueError as error:
            raise ValueError(f"In the method {method.label!r}: {error}") from None

    def _make_engines(self) -> dict[tuple[int, ...], Engine]:
        groups: dict[tuple[Any, ...], list[int]] = {}
        for position, (method, design) in enumerate(zip(self.methods, self.designs, strict=True)):
            request, model = _request(method, design), model_key(design, with_priors=method.is_bayesian)
            sizes = (request.sampler, request.draws, request.tune, request.chains, request.resamples)
            groups.setdefault((request.estimator.work(request, design), model, sizes), []).append(position)
        engines, truth = {}, self.truth
        for positions in groups.values():
            methods = [self.methods[position] for position in positions]
            design = self.designs[positions[0]]
            requests = tuple(_request(method, design) for method in methods)
            estimator = requests[0].estimator(design, requests, self.prob, truth.sampled, truth.width)
            engines[tuple(positions)] = engine = Engine(truth, estimator)
            try:
                estimator.check_batches(design)
                estimator.check(engine.pilot)
            except NotApplicableError as error:
                labels = " or ".join(repr(method.label) for method in methods)
                raise NotApplicableError(f"This study can't use the method {labels}. {error}") from None
        return engines

    @property
    def labels(self) -> list[str]:
        """The methods' names in the table."""
        return [str(method.label) for method in self.methods]

    def samples(self, replication: int, random_seed: int) -> dict[str, Sample]:
        """The data of one replication, counted from 0, by role: what every method saw in a run with this seed."""
        replication, seed = whole_number("replication", replication, 0), whole_number("random_seed", random_seed, 0)
        return self.truth.samples(seed, replication)

    def card(self) -> Card:
        truth = self.truth
        sides = [
            [role, repr(side), "known, not sampled" if scheme is None else _shortened(repr(scheme))]
            for role, side, scheme in zip(truth.roles, truth.sides, truth.schemes, strict=True)
        ]
        methods = [
            [
                str(method.label),
                str(method.interval),
                *_model_cells(method, design),
            ]
            for method, design in zip(self.methods, self.designs, strict=True)
        ]
        true = format_probability(self.reliability, self.failure_probability)
        tables = [
            Table(["role", "truth", "scheme"], sides),
            Table(["method", "interval", "fits", "estimates"], methods),
        ]
        notes = [f"The {truth.roles[role]} test has {one.describe()}." for role, one in truth.matrices.items()]
        lead = f"A simulation study in which {truth.system.quantity} is {true}."
        return Card(lead, tables, [*notes, *self.designs[0].notes()])

    def run(
        self,
        replications: int = 1000,
        random_seed: Seed = None,
        n_jobs: int = 1,
        *,
        client: Any = None,
        checkpoint: str | PathLike[str] | None = None,
        progressbar: bool = True,
    ) -> StudyResult:
        """Run the study.

        Parameters
        ----------
        replications : int
        random_seed : int, optional
            The same seed gives the same table on any number of workers. Without one, a fresh seed is chosen
            and recorded, or the checkpoint's is taken.
        n_jobs : int
            Processes on this machine; -1 is one for each core.
        client : distributed.Client or str, optional
            A Dask client, or its scheduler's address.
        checkpoint : path, optional
            A folder that keeps the finished batches. Run again with it to resume.
        progressbar : bool
        """
        return execute((), {(): self}, replications, random_seed, n_jobs, client, checkpoint, progressbar)


def _request(method: Method, design: Design) -> Request:
    try:
        return method.averaged_request if isinstance(design, OpenDesign) else method.request
    except NotApplicableError as error:
        raise NotApplicableError(f"This study can't use the method {method.label!r}. {error}") from None


def _model_cells(method: Method, design: Design) -> list[str]:
    """The families that a method fits, and the parameters that it estimates."""
    if isinstance(design, OpenDesign):
        names = (design.candidates.names(role) for role in design.fitted)
        return [", ".join(dict.fromkeys(own[0] if len(own) == 1 else "auto" for own in names)), "those of each family"]
    estimates = (
        f"{name} ~ {prior or 'default'}" if method.is_bayesian else name for name, prior in design.priors.items()
    )
    return [", ".join(dict.fromkeys(design.families[role].name for role in design.fitted)), ", ".join(estimates)]


def _shortened(text: str) -> str:
    return text if len(text) <= 70 else f"{text[:50]} ... {text[-15:]}"
