"""A study's checked inputs, with its methods sorted into the engines that serve them."""

from collections.abc import Iterable, Mapping, Sequence
from typing import Any

from ssr_pymc.censoring.sample import Sample
from ssr_pymc.common.display import Card, Displayed, Table, format_probability
from ssr_pymc.common.quantities import from_log_odds
from ssr_pymc.common.validation import probability, whole_number
from ssr_pymc.errors import NotApplicableError
from ssr_pymc.interference.system import System
from ssr_pymc.model.design import Design
from ssr_pymc.study.bayesian import ExactPosterior, SampledPosterior
from ssr_pymc.study.classical import Bootstrap, Likelihood, Lindley, Umvue
from ssr_pymc.study.engine import Engine, model_key
from ssr_pymc.study.method import BAYESIAN, MODEL_OPTIONS, Method, as_methods
from ssr_pymc.study.short_rule import has_short_rule
from ssr_pymc.study.truth import Truth

_ENGINES: dict[str, type[Engine]] = {
    "mle": Likelihood,
    "penalized_mle": Likelihood,
    "umvue": Umvue,
    "lindley": Lindley,
    "posterior": SampledPosterior,
    "gibbs": SampledPosterior,
    "exact": ExactPosterior,
}


class Plan(Displayed):
    """A `Study` without the means to run it."""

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
        prob: float = 0.95,
    ) -> None:
        self.truth = Truth.checked(stress, strength, stress_scheme, strength_scheme, system)
        self.system = self.truth.system
        self.methods, self.prob = as_methods(methods), probability("prob", prob)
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
        design = Design(known, system=truth.system, **{**options, "family": family})
        if not design.slots:
            raise ValueError("Every parameter is fixed, so there is nothing to estimate. Take one out of `fixed`.")
        return design

    def _own_design(self, method: Method, common: Design) -> Design:
        own = {name: getattr(method, name) for name in MODEL_OPTIONS if getattr(method, name) is not None}
        unused = {} if method.name in BAYESIAN else {"priors": None, "penalize_posterior": False}
        try:
            return self._design(self._options | unused | own) if own else common
        except ValueError as error:
            raise ValueError(f"In the method {method.label!r}: {error}") from None

    def _make_engines(self) -> dict[tuple[int, ...], Engine]:
        groups: dict[tuple[Any, ...], list[int]] = {}
        for position, (method, design) in enumerate(zip(self.methods, self.designs, strict=True)):
            kind = Bootstrap if method.resamples else _ENGINES[method.name]
            model = model_key(design, with_priors=method.name in BAYESIAN)
            sizes = (method.sampler, method.draws, method.tune, method.chains, method.resamples)
            alone = (
                method.name == "penalized_mle",
                method.interval == "profile",
                kind is ExactPosterior and has_short_rule(design, method),
            )
            groups.setdefault((kind, model, sizes, alone), []).append(position)
        engines = {}
        for (kind, *_), positions in groups.items():
            methods = tuple(self.methods[position].without_model() for position in positions)
            engines[tuple(positions)] = engine = kind(self.truth, self.designs[positions[0]], methods, self.prob)
            try:
                engine.check()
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
        rows = self.truth.rows(seed, replication, replication + 1)
        return {
            role: Sample.from_rows(own, scheme)
            for role, own, scheme in zip(self.truth.roles, rows, self.truth.schemes, strict=True)
            if own is not None
        }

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
                ", ".join(dict.fromkeys(design.families[role].name for role in design.fitted)),
                ", ".join(
                    f"{name} ~ {prior or 'default'}" if method.name in BAYESIAN else name
                    for name, prior in design.priors.items()
                ),
            ]
            for method, design in zip(self.methods, self.designs, strict=True)
        ]
        true = format_probability(self.reliability, self.failure_probability)
        tables = [
            Table(["role", "truth", "scheme"], sides),
            Table(["method", "interval", "fits", "estimates"], methods),
        ]
        return Card(f"A simulation study in which {truth.system.quantity} is {true}.", tables, truth.system.notes())


def system_notes(axes: Sequence[str], systems: Mapping[tuple[Any, ...], System]) -> list[str]:
    """The systems of a grid's studies in words, each with its labels on the axes that change the system."""
    if len(set(systems.values())) == 1:
        return next(iter(systems.values())).notes()
    telling = list(range(len(axes)))
    for axis in range(len(axes)):
        others = [place for place in telling if place != axis]
        found = {(tuple(key[place] for place in others), system) for key, system in systems.items()}
        if len(found) == len(dict(found)):
            telling = others
    places = {", ".join(f"{axes[place]} {key[place]}" for place in telling): system for key, system in systems.items()}
    return [f"System at {place}: {system}" for place, system in places.items()]


def _shortened(text: str) -> str:
    return text if len(text) <= 70 else f"{text[:50]} ... {text[-15:]}"
