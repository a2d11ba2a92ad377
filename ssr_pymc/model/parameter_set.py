"""Which parameters a model has, and which are shared, fixed or given a prior."""

import copy
import math
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, Self

from ssr_pymc.censoring.covariates import Covariates
from ssr_pymc.common.validation import Array, finite_number
from ssr_pymc.errors import unknown
from ssr_pymc.families.base import Family, Parameter
from ssr_pymc.families.names import SECOND_NAMES, given_twice, labelled, own_name, unknown_parameter
from ssr_pymc.families.registry import get_family
from ssr_pymc.known import Known, checked_parameter
from ssr_pymc.model.foreign_priors import as_prior
from ssr_pymc.model.priors import Prior
from ssr_pymc.model.shares import BATCH_SHARE, DEFAULT_SHARE_PRIOR, checked_share
from ssr_pymc.model.slopes import slope_parameter


@dataclass(frozen=True)
class Slot:
    """A free parameter: its public `name`, its name in the family, and the positions of the roles that use it."""

    name: str
    own_name: str
    roles: tuple[int, ...]


def parameter_of(family: Family, name: str) -> Parameter:
    """A role's parameter: one of its family's, the share of variance between batches, or a slope."""
    if name in family.names:
        return family.parameter(name)
    return BATCH_SHARE if name == BATCH_SHARE.name else slope_parameter(name)


def role_names(stresses: int) -> list[str]:
    """The roles' names; the strength comes last."""
    return [*(["stress"] if stresses == 1 else (f"stress{number + 1}" for number in range(stresses))), "strength"]


class ParameterSet:
    """A model's parameters, read from a user's arguments. It is the base of `Design`, which describes those."""

    def __init__(
        self,
        known: Sequence[Known | None],
        family: Any,
        shared: str | Iterable[str] | None,
        fixed: Mapping[str, float] | None,
        priors: Mapping[str, Any] | None,
        penalize_posterior: bool,
        regressions: Mapping[int, Covariates],
        batched: Iterable[int],
    ) -> None:
        self.known, self.roles = tuple(known), role_names(len(known) - 1)
        self.fitted = [position for position, given in enumerate(known) if given is None]
        self.families = self._read_families(family)
        self.regressions, self.batched = dict(regressions), tuple(batched)
        #: The names of each role's slopes, which are parameters like the family's own.
        self.slopes = tuple(
            tuple(self.regressions[role].names) if role in self.regressions else () for role in range(len(known))
        )
        self.shared = self._read_shared(shared)
        #: By (role position, name in the family): each fixed value, and its link.
        self.fixed = {
            (role, name): self._checked_value(role, name, finite_number(f"fixed[{key!r}]", value))
            for (role, name), (key, value) in self._assign("fixed", fixed).items()
        }
        self.fixed_links: dict[tuple[int, str], Any] = {
            key: float(self.parameter_in(*key).link(value)) for key, value in self.fixed.items()
        }
        for role, given in enumerate(known):
            if given is not None:
                self.fixed_links.update(
                    ((role, name), float(link)) for name, link in zip(given.family.names, given.links, strict=True)
                )
        self.slots = self._make_slots()
        #: By slot name; None stands for the default.
        self.priors = self._read_priors(priors)
        if not isinstance(penalize_posterior, bool):
            raise ValueError(f"`penalize_posterior` must be True or False, but is {penalize_posterior!r}.")
        self.penalize_posterior = penalize_posterior
        if penalize_posterior and self.batched:
            raise ValueError(
                "`penalize_posterior` is for units that are alike, but these are in batches. Leave it out."
            )
        if penalize_posterior and not self.thresholds:
            raise ValueError("`penalize_posterior` needs a free threshold, and this model has none. Leave it out.")

    def parameter_in(self, role: int, name: str) -> Parameter:
        """The declaration of a role's parameter, free or fixed."""
        return parameter_of(self.families[role], name)

    def _checked_value(self, role: int, name: str, value: float) -> float:
        if name in self.families[role].names:
            return float(checked_parameter(self.families[role], name, value))
        return checked_share(value) if name == BATCH_SHARE.name else value

    def _names(self, role: int) -> list[str]:
        return [*self.families[role].names, *self.slopes[role], *[BATCH_SHARE.name] * (role in self.batched)]

    def parameter(self, slot: Slot) -> Parameter:
        """The family's declaration of a free parameter."""
        return self.parameter_in(slot.roles[0], slot.own_name)

    def slot(self, role: int, name: str) -> Slot | None:
        """The free parameter behind a role's parameter; None if that is fixed."""
        return next((slot for slot in self.slots if slot.own_name == name and role in slot.roles), None)

    @property
    def thresholds(self) -> list[int]:
        """The positions of the free thresholds among the slots. One that batches move is none: no failure bounds it."""
        return [
            position
            for position, slot in enumerate(self.slots)
            if self.parameter(slot).is_threshold and not set(slot.roles) <= set(self.batched)
        ]

    def has_default_prior(self, name: str) -> bool:
        """Whether a free parameter's prior was left to us."""
        prior = self.priors[name]
        return prior is None or (name.endswith(BATCH_SHARE.name) and prior == DEFAULT_SHARE_PRIOR)

    @property
    def fixed_by_name(self) -> dict[str, float]:
        """The fixed parameters, by full name; shared ones by their bare name."""
        return {
            name if name in self.shared else f"{self.roles[role]}_{name}": value
            for (role, name), value in self.fixed.items()
        }

    def label(self, name: str) -> str:
        """The full name of a free or fixed parameter, with its meaning: 'stress_beta (scale)'."""
        for role in self.fitted:
            for own in self.families[role].names:
                if name in (own, f"{self.roles[role]}_{own}"):
                    return labelled(self.families[role], own, name)
        return name

    def with_default_priors(self, *, fixed: bool) -> Self:
        """The same design under the default priors, with or without its `fixed` values."""
        design = copy.copy(self)
        if not fixed:
            design.fixed = {}
            design.fixed_links = {key: link for key, link in self.fixed_links.items() if key not in self.fixed}
        design.slots, design.penalize_posterior = design._make_slots(), False
        design.priors = design._read_priors(None)
        return design

    def is_equal(self, name: str) -> bool:
        """Whether a parameter is the same on every side, by being shared or fixed at one value."""
        values = {self.slot(role, name) or self.fixed_links.get((role, name)) for role in range(len(self.roles))}
        return len(values) == 1

    def prefixes(self, role: int) -> list[str]:
        """The names that cover a role, the most specific first."""
        return list(dict.fromkeys([self.roles[role], self.roles[role].rstrip("0123456789")]))

    def _read_families(self, family: Any) -> tuple[Family, ...]:
        if not isinstance(family, Mapping):
            return tuple(get_family(family) if given is None else given.family for given in self.known)
        allowed = dict.fromkeys(prefix for role in range(len(self.roles)) for prefix in self.prefixes(role))
        for key in family.keys() - allowed.keys():
            raise unknown("role in `family`", key, allowed)
        families = []
        for role, given in enumerate(self.known):
            name = self.roles[role]
            if given is not None and name in family and get_family(family[name]) != given.family:
                raise ValueError(f"The {name} is the known distribution {given}. Leave it out of `family`.")
            chosen = (
                given.family if given else next((family[key] for key in self.prefixes(role) if key in family), None)
            )
            if chosen is None:
                raise ValueError(f"`family` has no entry for the {name}. Add one, such as {{'{name}': 'weibull'}}.")
            families.append(get_family(chosen))
        return tuple(families)

    def _read_shared(self, shared: str | Iterable[str] | None) -> tuple[str, ...]:
        given = tuple(dict.fromkeys([shared] if isinstance(shared, str) else () if shared is None else shared))
        families = [self.families[role] for role in self.fitted]
        names = tuple(self._shared_name(name, given) for name in given)
        for name in names:
            if len(families) < 2:
                raise ValueError(f"`shared` names {name!r}, but only one side is fitted. Use `fixed` to set its value.")
            for family in families:
                if name not in family.names:
                    raise ValueError(f"{name!r} can't be shared: {family.name} has only {', '.join(family.names)}.")
            if len({(own.kind, own.lower, own.upper) for own in (family.parameter(name) for family in families)}) > 1:
                meanings = dict.fromkeys(f"a {family.parameter(name).kind} in {family.name}" for family in families)
                raise ValueError(f"{name!r} can't be shared: it is {' and '.join(meanings)}. Leave it out of `shared`.")
        return names

    def _shared_name(self, name: str, given: Sequence[str]) -> str:
        """The families' own name for an entry of `shared`."""
        families = [self.families[role] for role in self.fitted]
        found = {family: own_name(family, name) for family in families if own_name(family, name) in family.names}
        if not found or (name in SECOND_NAMES and len(found) < len(set(families))):
            raise unknown_parameter("in `shared`", name, [own for one in families for own in one.names], families)
        if len(set(found.values())) > 1:
            names = " and ".join(f"`{own}` in {family.name}" for family, own in found.items())
            raise ValueError(f"{name!r} can't be shared: it is {names}, and a shared parameter needs one name.")
        family, own = found.popitem()
        if own != name and own in given:
            raise given_twice(family, own, name, " in `shared`")
        return own

    def _keys(self, role: int, name: str) -> list[list[str]]:
        """The keys that cover a role's parameter, the most specific first: each its own name, and any second."""
        families = [self.families[one] for one in (self.fitted if name in self.shared else [role])]
        seconds = [second for second in SECOND_NAMES if all(own_name(family, second) == name for family in families)]
        prefixes = [*(f"{prefix}_" for prefix in self.prefixes(role)), ""]
        return [[prefix + one for one in dict.fromkeys([name, *seconds])] for prefix in prefixes]

    def _assign(self, argument: str, given: Mapping[str, Any] | None) -> dict[tuple[int, str], tuple[str, Any]]:
        """The entry that covers each role's parameter: its full name before its bare one."""
        if given is None:
            return {}
        if not isinstance(given, Mapping):
            raise ValueError(f"`{argument}` must be a dict by parameter name, but is {given!r}.")
        covering = {(role, name): self._keys(role, name) for role in self.fitted for name in self._names(role)}
        allowed = dict.fromkeys(key for levels in covering.values() for keys in levels for key in keys)
        for key in given:
            if key not in allowed:
                families = [self.families[role] for role in self.fitted]
                raise unknown_parameter(f"in `{argument}`", key, sorted(allowed, key=len), families)
        chosen = {}
        for (role, name), levels in covering.items():
            for keys in reversed(levels):
                used = [key for key in keys if key in given]
                if len(used) > 1:
                    raise given_twice(self.families[role], used[0], used[1], f" in `{argument}`")
                if used and name in self.shared and keys is not levels[-1]:
                    raise ValueError(f"`{argument}` names {used[0]!r}, but that parameter is shared. Call it {name!r}.")
                if used:
                    chosen[role, name] = (used[0], given[used[0]])
        return chosen

    def _make_slots(self) -> tuple[Slot, ...]:
        slots = (
            Slot(name, name, tuple(self.fitted))
            if name in self.shared
            else Slot(f"{self.roles[role]}_{name}", name, (role,))
            for role in self.fitted
            for name in self._names(role)
            if (role, name) not in self.fixed
        )
        return tuple(dict.fromkeys(slots))

    def _read_priors(self, priors: Mapping[str, Any] | None) -> dict[str, Prior | None]:
        assigned = self._assign("priors", priors)
        read = {key: as_prior(key, given) for key, given in (priors or {}).items()}
        for key in read:
            targets = [target for target, (used, _) in assigned.items() if used == key]
            if targets and all(target in self.fixed for target in targets):
                raise ValueError(f"{key!r} has a prior, but is fixed. Remove it from `priors` or from `fixed`.")
        chosen: dict[str, Prior | None] = {}
        for slot in self.slots:
            entry = assigned.get((slot.roles[0], slot.own_name))
            parameter = self.parameter(slot)
            default = DEFAULT_SHARE_PRIOR if parameter is BATCH_SHARE else None
            chosen[slot.name] = prior = default if entry is None else read[entry[0]]
            if prior and max(prior.support[0], parameter.lower) >= min(prior.support[1], parameter.upper):
                raise ValueError(
                    f"The prior {prior} has no mass where {slot.name} can lie: it must be {parameter.domain}. "
                    "Choose a prior that covers such values."
                )
        return chosen

    def has_prior_mass(self, slot: Slot, link: Array) -> Array:
        """Where a free parameter's links lie in its prior's support."""
        (low, high), value = self.limits(slot, with_prior=True), self.parameter(slot).value(link)
        return (value >= low) & (value <= high)

    def limits(self, slot: Slot, with_prior: bool) -> tuple[float, float]:
        """The range of a free parameter, narrowed to its prior's support if `with_prior`."""
        parameter, prior = self.parameter(slot), self.priors[slot.name]
        low, high = prior.support if prior is not None and with_prior else (-math.inf, math.inf)
        return max(low, parameter.lower), min(high, parameter.upper)
