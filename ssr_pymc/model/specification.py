"""A user's model: the design, with one sample or known distribution for each role."""

from collections.abc import Iterable, Mapping
from functools import cached_property
from typing import Any

import numpy as np

from ssr_pymc.censoring.sample import Sample, as_sample
from ssr_pymc.common.display import DIRECTION, Card, Displayed, Table
from ssr_pymc.families.base import Family
from ssr_pymc.known import Known, as_known
from ssr_pymc.model.design import Design, role_names
from ssr_pymc.model.priors import Prior
from ssr_pymc.model.problem import Problem
from ssr_pymc.tables.units import check_same_unit


class Specification(Displayed):
    """The checked inputs of a `StressStrength`, without its estimators."""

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
    ) -> None:
        stresses = list(stress) if _is_several(stress) else [stress]
        #: Each role's sample or known distribution, by its name: the stresses, then "strength".
        self.sides = {
            role: _read_side(role, given)
            for role, given in zip(role_names(len(stresses)), [*stresses, strength], strict=True)
        }
        if not self.samples:
            raise ValueError("Neither the stress nor the strength is a sample. For known ones, use `ssr.reliability`.")
        # Only a sample that was read can be trusted to have its label's unit: a rescaled Series keeps its old name.
        check_same_unit({role: sample.label for role, sample in self.samples.items() if sample.source}, doubt=False)
        known = [side if isinstance(side, Known) else None for side in self.sides.values()]
        self.design = Design(known, family, shared, fixed, priors, penalize_posterior)
        for role in self.design.fitted:
            self._check_support(role)
        self._check_threshold_priors()

    @property
    def samples(self) -> dict[str, Sample]:
        """The sample of each role that has one."""
        return {role: side for role, side in self.sides.items() if isinstance(side, Sample)}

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
        design = self.design
        return {
            name if name in design.shared else f"{design.roles[role]}_{name}": value
            for (role, name), value in design.fixed.items()
        }

    @property
    def priors(self) -> dict[str, Prior]:
        """The prior in force for each free parameter."""
        return self.problem.priors()

    @cached_property
    def problem(self) -> Problem:
        """The model as a batch of one."""
        return Problem(self.design, [side.rows if isinstance(side, Sample) else None for side in self.sides.values()])

    def __getstate__(self) -> dict[str, Any]:
        # Compiled code can't travel to another process, and is soon made again.
        return {name: value for name, value in vars(self).items() if name != "problem"}

    def _check_support(self, role: int) -> None:
        name, family = self.design.roles[role], self.design.families[role]
        sample = self.samples[name]
        start, remedy = (0.0 if family.positive else -np.inf), "Check the data, or choose a family such as 'normal'."
        closed = family.closed_support and family.threshold is None
        # A survivor, or an interval's lower end, may lie where the support starts, or below a threshold.
        outside = (sample.lower < start) & np.isfinite(sample.lower)
        if family.threshold is not None and (role, family.threshold.name) in self.design.fixed:
            start, closed = self.design.fixed[role, family.threshold.name], True
            remedy = f"Fix `{family.threshold.name}` at a lower value, or leave it free."
        too_low = (sample.upper < start) | ((sample.upper == start) & ~(closed & (sample.lower == sample.upper)))
        for value in np.r_[sample.upper[too_low], sample.lower[outside]][:1]:
            raise ValueError(
                f"The {name} sample has the value {value:g}, outside the support of {family.name}, which takes "
                f"values {'from' if closed else 'above'} {start:g}. {remedy}"
            )

    def _check_threshold_priors(self) -> None:
        for slot in (self.design.slots[position] for position in self.design.thresholds):
            bound = self.problem.bound(slot)[0]
            if self.design.limits(slot, with_prior=True)[0] >= bound:
                raise ValueError(
                    f"The prior {self.design.priors[slot.name]} has no mass where the data need {slot.name}: "
                    f"below {bound:g}, the first failure. Choose a prior that reaches lower."
                )

    def describe_prior(self, name: str) -> str:
        """The prior of a free parameter, in words."""
        slot = self.design.slots[self.parameters.index(name)]
        parameter, text = self.design.parameter(slot), str(self.priors[name])
        if self.design.priors[name] is None:
            free = [other.name for other in self.problem.view("posterior").chart.follows(slot)]
            text += f" (default, moving with {' and '.join(free)})" if free else " (default)"
        if parameter.is_threshold and np.isfinite(bound := self.problem.bound(slot)[0]):
            text += f", below {bound:.6g}"
        return text

    def card(self) -> Card:
        sides = [
            [role, self.families[role].name, side.describe()]
            if isinstance(side, Sample)
            else [role, repr(side), "known"]
            for role, side in self.sides.items()
        ]
        parameters = [[name, self.describe_prior(name)] for name in self.parameters]
        parameters += [[name, f"fixed at {value:.6g}"] for name, value in self.fixed.items()]
        notes = [
            f"{family.name}: {family.definition}"
            for family in dict.fromkeys(self.families[role] for role in self.samples)
        ]
        if self.design.penalize_posterior:
            notes.append("The posterior is multiplied by each sample's (first failure - threshold).")
        tables = [Table(["role", "family", "data"], sides), Table(["parameter", "prior"], parameters)]
        return Card(f"A model of {DIRECTION}.", tables, notes)


def _is_several(stress: Any) -> bool:
    return isinstance(stress, list | tuple) and any(
        isinstance(item, Sample | Known) or hasattr(item, "logsf") for item in stress
    )


def _read_side(role: str, given: Any) -> Sample | Known:
    known = as_known(role, given)
    if known is None:
        return as_sample(role, given)
    if known.shape:
        raise ValueError(f"The known {role} has array parameters. Give one number for each.")
    return known
