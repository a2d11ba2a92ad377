"""What a plan rests on, read from a user's arguments: the truth, the final analysis, and any data that it adds."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

from ssr_pymc.averaging.candidates import AUTO, is_auto
from ssr_pymc.censoring.sample import Sample
from ssr_pymc.censoring.schemes import Scheme
from ssr_pymc.common.display import counted, format_probability
from ssr_pymc.common.quantities import both_sides
from ssr_pymc.errors import NotApplicableError
from ssr_pymc.families.external import CONSTANT
from ssr_pymc.families.registry import get_family
from ssr_pymc.family_average import AveragedPosterior
from ssr_pymc.interference.system import System
from ssr_pymc.known import Known, as_known
from ssr_pymc.model.design import role_names
from ssr_pymc.model.questions import asked_again
from ssr_pymc.planning.belief import Belief, Designs
from ssr_pymc.planning.final_analysis import METHOD
from ssr_pymc.posterior import Posterior
from ssr_pymc.study.method import MODEL_OPTIONS
from ssr_pymc.study.study import Study
from ssr_pymc.study.truth import Truth

Pilot = Posterior | AveragedPosterior


@dataclass(frozen=True)
class Premises:
    """The truth, and the options of `StressStrength` with which the test will be analysed."""

    belief: Belief
    options: dict[str, Any]
    #: The pilot, if the truth is its posterior; and its samples that the analysis includes, by role.
    pilot: Any = None
    earlier: dict[int, Sample] = field(default_factory=dict)

    @property
    def roles(self) -> list[str]:
        """The roles' names."""
        return role_names(len(self.belief.example) - 1)

    @property
    def stresses(self) -> int:
        """The number of stresses."""
        return len(self.roles) - 1

    def study(self, schemes: Sequence[Scheme | None], prob: float) -> Study:
        """The study of one design, whose checks and estimator serve for all the designs."""
        *stresses, strength = self.belief.example
        fitted = [
            self.earlier[role].n if scheme is None and role in self.earlier else scheme
            for role, scheme in enumerate(schemes)
        ]
        return Study(
            stress=stresses,
            strength=strength,
            stress_scheme=fitted[:-1],
            strength_scheme=fitted[-1],
            methods=[METHOD],
            system=self.belief.system,
            prob=prob,
            **self.options,
        )

    def truth_in_words(self) -> str:
        """One sentence."""
        if self.pilot is not None:
            units = counted(sum(sample.n for sample in self.pilot.model.samples.values()), "unit")
            used = "includes" if self.earlier else "leaves out"
            kind = "average over families" if isinstance(self.pilot, AveragedPosterior) else "posterior"
            return f"The truth is drawn from the {kind} of a pilot of {units}, whose data the analysis {used}."
        sides = " and ".join(
            f"the {role} is {describe(side)}" for role, side in zip(self.roles, self.belief.example, strict=True)
        )
        true = format_probability(*map(float, both_sides(self.belief.law.points[0])))
        return f"The guess is that {sides}, so that R is {true}."


def describe(side: Known) -> str:
    """A distribution, or a fixed value, as a user would write it."""
    return f"{side.parameters['value']:.15g}" if side.family == CONSTANT else repr(side)


def read_premises(
    stress: Any,
    strength: Any,
    system: System | None,
    options: Mapping[str, Any],
    include_pilot: bool,
    samples_stress: bool,
) -> Premises:
    """The premises from the arguments of `plan_test`. An option that is None wasn't given."""
    if not isinstance(include_pilot, bool):
        raise ValueError(f"`include_pilot` must be True or False, but is {include_pilot!r}.")
    given = {name: value for name, value in options.items() if value is not None}
    if isinstance(strength, Pilot):
        premises = _from_pilot(stress, strength, system, given, include_pilot, samples_stress)
    elif include_pilot:
        raise ValueError("`include_pilot` needs a pilot's posterior as `strength`, but that is a guess. Leave it out.")
    else:
        truth = checked_guess(stress, strength, system, ", or an earlier posterior")
        premises = Premises(Belief.guessed(truth.sides, truth.system), given)
    if samples_stress and any(side.family == CONSTANT for side in premises.belief.example):
        raise ValueError(
            "The stress is one number, so it can't be sampled. Give a distribution as `stress`, or leave out "
            "`stress_scheme` and `costs`."
        )
    return premises


def checked_guess(stress: Any, strength: Any, system: System | None, otherwise: str = "") -> Truth:
    """Known stresses, and a known strength that can be tested."""
    known = as_known("strength", strength)
    if known is None or known.family == CONSTANT:
        raise ValueError(
            f"`strength` is {'one number' if known else 'a ' + type(strength).__name__}. Give a distribution such as "
            f"`ssr.Known('weibull', shape=12, scale=520)`{otherwise}."
        )
    if stress is None:
        raise ValueError("`stress` is missing. Give the load as a number, or as a known distribution.")
    return Truth.checked(stress, known, None, 1, system)


def _from_pilot(
    stress: Any, pilot: Any, system: System | None, given: dict[str, Any], include: bool, samples_stress: bool
) -> Premises:
    if isinstance(stress, Pilot) and stress is not pilot:
        raise ValueError(
            "`stress` and `strength` are two posteriors. Fit both samples in one model, give its posterior as "
            "`strength`, and leave out `stress`."
        )
    _check_pilot(pilot.model.samples, include)
    stress = None if stress is pilot else stress
    if stress is not None or system is not None:
        pilot = pilot.given(stress=stress, system=system)
    model, design = pilot.model, pilot.model.design
    if len(design.fitted) > 1 and not include and not samples_stress:
        raise ValueError(
            "The pilot's stress is a sample, but the planned analysis would have no data on it. Give "
            "`include_pilot=True` to use that sample, `stress_scheme` or `costs` to measure more, or a known `stress`."
        )
    parts = tuple(
        Designs(tuple(one.design.distributions(one.links)), one.draws.log_odds, one.weight * one.draws.weights)
        for one in pilot.components
    )
    earlier = {role: model.samples[design.roles[role]] for role in design.fitted} if include else {}
    return Premises(Belief(parts, design.system), _inherited(pilot, given), pilot, earlier)


def _check_pilot(samples: Mapping[str, Sample], include: bool) -> None:
    if "strength" not in samples:
        raise ValueError("The pilot has no sample of the strength, whose test is to be planned. Give a guess instead.")
    for sample in samples.values():
        if "batches" in sample.extras:
            raise NotApplicableError(
                "A plan can't start from a pilot with batches, since it simulates units that are alike. Give a guess "
                "as `strength`, with a spread that includes the one between batches."
            )
        if include and "covariates" in sample.extras:
            raise NotApplicableError(
                "`include_pilot` can't be combined with covariates. Leave it out, to plan a test at the condition in "
                "service that is analysed alone."
            )


def _own_options(pilot: Any) -> dict[str, Any]:
    if isinstance(pilot, AveragedPosterior):
        candidates, roles = pilot.average.candidates, pilot.model.design.roles
        family = {roles[role]: AUTO if role in candidates.usual else own for role, own in candidates.families.items()}
        arguments = {"family": family, "fixed": candidates.fixed, "priors": candidates.priors}
    else:
        arguments = asked_again(pilot.model.sides, pilot.model.design)
    return {name: arguments[name] for name in MODEL_OPTIONS if arguments.get(name)}


def _meaning(family: Any) -> Any:
    """Equal for every spelling of a role's family, or of its candidates."""
    return AUTO if is_auto(family) else set(map(get_family, family if isinstance(family, list) else [family]))


def _inherited(pilot: Any, given: dict[str, Any]) -> dict[str, Any]:
    """The pilot's own analysis, under the options that were given. A parameter's name is void in another family."""
    own, family = _own_options(pilot), given.get("family", {})
    by_role = family if isinstance(family, Mapping) else dict.fromkeys(own["family"], family)
    chosen = {
        role: by_role.get(role, by_role.get(role.rstrip("0123456789"), one)) for role, one in own["family"].items()
    }
    if any(_meaning(one) != _meaning(own["family"][role]) for role, one in chosen.items()):
        own = {"family": own["family"]}
    if pilot.model.design.regressions and (unsettled := own.keys() - given.keys() - {"family"}):
        raise NotApplicableError(
            f"The pilot has covariates, so its `{min(unsettled)}` would mean something else in a test at one "
            "condition. Give that option again, as the final analysis will have it."
        )
    return own | given | ({"family": {**by_role, **chosen}} if isinstance(family, Mapping) else {})
