"""Internal coordinates: unbounded, free of the data's unit, and 0 at the starting values."""

from collections import defaultdict
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property, lru_cache, reduce
from typing import Any, Literal, NamedTuple, TypeAlias

import pytensor.tensor as pt

from ssr_pymc.families.base import Family, Guide, GuideRule, Outline, Parameter
from ssr_pymc.model.design import Slot, parameter_of
from ssr_pymc.model.line import Line
from ssr_pymc.model.shares import BATCH_SHARE
from ssr_pymc.symbolic.arrays import Program
from ssr_pymc.symbolic.lowering import lower
from ssr_pymc.symbolic.shorthand import Shorthand
from ssr_pymc.symbolic.stable import Tensor, log

#: "posterior" keeps every parameter strictly inside its limits. "likelihood" lets a threshold reach
#: its bound, at coordinate 0. "natural" is linear in the family's own parameters, about an anchor.
Kind: TypeAlias = Literal["posterior", "likelihood", "natural"]


#: With no failure, the prior is all that keeps R from 1. It is then put on the hazard that the test reached,
#: with this sd in its log, so that the bound is near the classical one and the shapes keep their priors.
_UNSEEN_WIDTHS = 2.0
#: The spread between batches over that within them, from which the likelihood is climbed.
_START_RATIO = 0.7


class Limits(NamedTuple):
    """Which limits a parameter has. `narrowed` says that they aren't simply those of a positive or real number."""

    lower: bool
    upper: bool
    narrowed: bool
    bounded_by_data: bool
    #: No sample that uses it has a failure.
    unseen: bool


@dataclass(frozen=True)
class Layout:
    """All that decides a chart's formulas. Everything else is an input, so new data need no new code."""

    families: tuple[Family, ...]
    slots: tuple[Slot, ...]
    limits: tuple[Limits, ...]
    kind: Kind
    #: For each role: its slopes' names, and how many units may bound its threshold as those vary.
    slopes: tuple[tuple[str, ...], ...]
    edges: tuple[int, ...]
    #: The roles whose units come in batches.
    batched: tuple[int, ...] = ()


class Chart:
    """The free parameters as PyTensor formulas of the coordinates and of named inputs."""

    def __init__(self, layout: Layout) -> None:
        self.layout = layout
        self._limits = dict(zip(layout.slots, layout.limits, strict=True))
        self._inputs: dict[str, Tensor] = {}
        self._links: dict[tuple[Slot, bool], Tensor] = {}
        self._guides: dict[tuple[Slot, bool], Guide] = {}

    def input(self, name: str) -> Tensor:
        """The scalar input of this name."""
        return self._inputs.setdefault(name, pt.dscalar(name))

    def coordinate(self, slot: Slot) -> Tensor:
        """A free parameter's coordinate."""
        return self.input(f"{slot.name}.coordinate")

    def parameter(self, slot: Slot) -> Parameter:
        """The family's declaration of a free parameter."""
        return parameter_of(self.layout.families[slot.roles[0]], slot.own_name)

    def value(self, role: int, name: str, at_start: bool = False) -> Tensor:
        """A role's parameter, free or fixed."""
        slot = next((slot for slot in self.layout.slots if slot.own_name == name and role in slot.roles), None)
        link = self.input(f"{role}.fixed.{name}") if slot is None else self.link(slot, at_start)
        return parameter_of(self.layout.families[role], name).symbolic_value(link)

    def shift(self, role: int, prefix: str, at_start: bool = False) -> Tensor:
        """The sum of a role's slopes times the inputs `prefix`.1, `prefix`.2 and so on."""
        slopes = enumerate(self.layout.slopes[role], 1)
        return sum(self.value(role, name, at_start) * self.input(f"{prefix}.{place}") for place, name in slopes)

    def first_event(self, role: int, at_start: bool = False) -> Tensor:
        """A role's first failure. With covariates it is the least residual, which moves with the slopes."""
        units = [f"{role}.edge.{unit}" for unit in range(self.layout.edges[role])]
        if not units:
            return self.input(f"{role}.first_event")
        least = reduce(pt.minimum, [self.input(f"{unit}.0") - self.shift(role, unit, at_start) for unit in units])
        return pt.exp(least) if self.layout.families[role].positive else least

    def bound(self, slot: Slot, at_start: bool = False) -> Tensor:
        """The most that the data let a threshold be."""
        if not any(self.layout.edges[role] for role in slot.roles):
            return self.input(f"{slot.name}.bound")
        roles = [role for role in slot.roles if role not in self.layout.batched]
        return reduce(pt.minimum, [self.first_event(role, at_start) for role in roles])

    def _below_bound(self, slot: Slot, guide: Guide, at_start: bool) -> Guide:
        if not self._limits[slot].bounded_by_data:
            return guide
        bound = self.bound(slot, at_start)
        return guide._replace(centre=(log(bound) if self.parameter(slot).positive else bound) - guide.width)

    def guide(self, slot: Slot, at_start: bool) -> Guide:
        """A free parameter's guide; a shared one averages its roles'."""
        if (slot, at_start) not in self._guides:
            guides = [self._own_guide(role, slot.own_name, at_start) for role in slot.roles]
            guide = Guide(
                *(pt.as_tensor(sum(parts) / len(guides), dtype="float64") for parts in zip(*guides, strict=True))
            )
            self._guides[slot, at_start] = self._below_bound(slot, guide, at_start)
        return self._guides[slot, at_start]

    def _own_guide(self, role: int, name: str, at_start: bool) -> Guide:
        if name in self.layout.slopes[role]:
            return Guide(*(self.input(f"{role}.{name}.{field}") for field in Guide._fields))
        family = self.layout.families[role]
        if name not in family.names:
            return BATCH_SHARE.guide(None, None)  # type: ignore[arg-type]
        outline = Outline(*(self.input(f"{role}.{field}") for field in Outline._fields))
        parameter, free = family.parameter(name), {slot.own_name for slot in self.layout.slots if role in slot.roles}
        rule = (
            parameter.stands_in[1]
            if parameter.stands_in and free.isdisjoint(parameter.stands_in[0])
            else parameter.guide
        )
        guide = self._apply_rule(rule, family, outline, lambda other: self.value(role, other, at_start))
        if parameter.is_threshold and role in self.layout.batched:
            # No failure bounds it, and it is as uncertain as any location.
            first = self.input(f"{role}.first_event")
            centre = pt.minimum(log(first) if parameter.positive else first, guide.centre) - guide.width
            return Guide(centre, pt.maximum(guide.width, outline.spread), guide.prior_sd)
        return guide

    def _apply_rule(self, rule: GuideRule, family: Family, outline: Outline, value: Callable[[str], Tensor]) -> Guide:
        return rule(outline, value)

    def link(self, slot: Slot, at_start: bool = False) -> Tensor:
        """A free parameter's link at its coordinate, or at its starting value."""
        if (slot, at_start) not in self._links:
            self._links[slot, at_start] = self._link(slot, at_start)
        return self._links[slot, at_start]

    def _link(self, slot: Slot, at_start: bool) -> Tensor:
        parameter, limits, kind = self.parameter(slot), self._limits[slot], self.layout.kind
        z = pt.constant(0.0, dtype="float64") if at_start else self.coordinate(slot)
        if kind == "natural" and not at_start:
            return self.input(f"{slot.name}.anchor") + (pt.log1p(z) if parameter.logged else z)
        if kind == "likelihood" and limits.bounded_by_data and not at_start:
            bound, drop = self.bound(slot), self.guide(slot, True).width * z
            return bound * pt.exp(-drop) if parameter.positive else bound - drop
        if kind == "likelihood" and parameter is BATCH_SHARE and not at_start:
            # The likelihood is even in the spread between batches, so a peak at none is then an ordinary one.
            odds = (_START_RATIO + z) ** 2
            return odds / (1 + odds)
        value = self.line(slot, at_start).value(z)
        return log(value) if parameter.logged else value

    def log_slope(self, slot: Slot) -> Tensor:
        """The log of the slope of a free parameter's value in its coordinate, less any constant: a prior's Jacobian."""
        if self.layout.kind == "natural":
            return pt.constant(0.0, dtype="float64")
        return self.line(slot).log_slope(self.coordinate(slot))

    def line(self, slot: Slot, at_start: bool = False) -> Line:
        """The line that a free parameter's coordinate runs along, strictly inside its limits."""
        parameter, limits = self.parameter(slot), self._limits[slot]
        guide = self._below_bound(slot, self.guide(slot, at_start or limits.narrowed), at_start)
        if not limits.narrowed:
            return Line(guide.centre, guide.width * self._widening(slot, at_start), 0.0 if parameter.positive else None)
        low, high = self.input(f"{slot.name}.lower"), self.input(f"{slot.name}.upper")
        if limits.bounded_by_data:
            high = pt.minimum(high, self.bound(slot, at_start))
        wanted = pt.exp(guide.centre) if parameter.positive else guide.centre
        if limits.lower and limits.upper:
            inside = pt.log(wanted - low) - pt.log(high - wanted)
            return Line(pt.switch(wanted <= low, -3.0, pt.switch(wanted >= high, 3.0, inside)), 1.0, low, high)
        end, distance = (low, wanted - low) if limits.lower else (high, high - wanted)
        origin = pt.log(pt.switch(distance > 0, distance, end / 10 if parameter.positive else guide.width))
        return Line(origin, 1.0, low) if limits.lower else Line(origin, 1.0, None, high)

    def _widening(self, slot: Slot, at_start: bool) -> Tensor:
        """How much the batches widen a location or a slope. Steps that grow with it leave no funnel."""
        role, parameter = slot.roles[0], self.parameter(slot)
        is_slope, threshold = parameter.kind == "slope", self.layout.families[role].threshold
        is_location = parameter.is_threshold if threshold else parameter.anchor
        if slot.roles != (role,) or role not in self.layout.batched or not (is_slope or is_location):
            return 1.0
        share = self.value(role, BATCH_SHARE.name, at_start)
        within = self.input(f"{role}.{slot.own_name}.within") if is_slope else 0.0
        between = (1 - share) / (1 - share + share * self.input(f"{role}.batch_size"))
        return (within + (1 - within) * between) ** -0.5

    def default_prior(self, slot: Slot, at_start: bool = False) -> tuple[Tensor, Tensor]:
        """The mean and sd of the default prior, on the log of a positive parameter."""
        guide = self.guide(slot, at_start or not self.follows(slot))
        unplaced = self._limits[slot].unseen and self.parameter(slot).anchor
        sd = _UNSEEN_WIDTHS * guide.width if unplaced else guide.prior_sd
        if self._sets_spread(slot):
            # Identical failures pull the spread towards 0 without end. The prior stiffens to hold it.
            pull = pt.maximum(self.input(f"{slot.roles[0]}.tied") - 1, 0)
            sd = sd / pt.sqrt(1 + pull * (sd / guide.width) ** 2 / 2)
        return guide.centre, sd

    def _sets_spread(self, slot: Slot) -> bool:
        """Whether a parameter belongs to one sample, which it could fit as a single point."""
        parameter, family = self.parameter(slot), self.layout.families[slot.roles[0]]
        has_company = sum(other.roles == slot.roles for other in self.layout.slots) > 1
        is_position = parameter.is_threshold if family.threshold else parameter.anchor
        is_position |= parameter.kind == "slope"
        return len(slot.roles) == 1 and has_company and not is_position

    def follows(self, slot: Slot) -> list[Slot]:
        """The free parameters that a default prior moves with."""
        parameter = self.parameter(slot)
        every = self._limits[slot].unseen and parameter.anchor
        return [
            other
            for other in self.layout.slots
            if other != slot and set(other.roles) & set(slot.roles) and (every or other.own_name in parameter.follows)
            if not (self.parameter(other).anchor and every) and self.parameter(other).kind not in ("slope", "share")
        ]

    @cached_property
    def links(self) -> Program:
        """Every free parameter's link."""
        return Program(lower([self.link(slot) for slot in self.layout.slots]))

    @cached_property
    def default_priors(self) -> Program:
        """Every free parameter's `default_prior` in turn, where the others are at their starting values."""
        return Program(lower([part for slot in self.layout.slots for part in self.default_prior(slot, True)]))


class _LoweredChart(Chart):
    """A chart whose formulas are only ever lowered, so that all charts can share each guide's long formula."""

    def _apply_rule(self, rule: GuideRule, family: Family, outline: Outline, value: Callable[[str], Tensor]) -> Guide:
        names, shorthand = _lowered_rule(rule, family)
        links = [family.parameter(name).symbolic_link(value(name)) for name in names]
        return Guide(*shorthand(*outline, *links))

    def __reduce__(self) -> tuple[Any, ...]:
        # Lowered expressions are compared by identity, which a copy would lose.
        return chart_for, (self.layout,)


@lru_cache(maxsize=256)
def _lowered_rule(rule: GuideRule, family: Family) -> tuple[list[str], Shorthand]:
    """The parameters that a rule looks up, and its guide from the outline and their links."""
    outline = Outline(*(pt.dscalar() for _ in Outline._fields))
    links: dict[str, Tensor] = defaultdict(pt.dscalar)
    guide = rule(outline, lambda name: family.parameter(name).symbolic_value(links[name]))
    return list(links), Shorthand([*outline, *links.values()], guide)


@lru_cache(maxsize=256)
def chart_for(layout: Layout) -> Chart:
    """The chart of a layout, built once."""
    return _LoweredChart(layout)
