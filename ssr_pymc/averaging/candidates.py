"""The families that each side may have, and the design of every choice among them."""

from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import numpy as np

from ssr_pymc.averaging.usual_families import passed_over, usual_names
from ssr_pymc.censoring.rows import Rows
from ssr_pymc.common.validation import Array
from ssr_pymc.errors import NotApplicableError, unknown
from ssr_pymc.families.base import Family
from ssr_pymc.families.external import CONSTANT
from ssr_pymc.families.names import own_name
from ssr_pymc.families.registry import built_in, get_family
from ssr_pymc.known import Known
from ssr_pymc.model.design import Design
from ssr_pymc.model.foreign_priors import as_prior
from ssr_pymc.model.shares import BATCH_SHARE

AUTO = "auto"
#: The family of a design that only states the question. It takes any number, so no sample is at fault under it.
ANY_FAMILY = built_in("normal")


def is_auto(family: Any) -> bool:
    """Whether `family`, or any role's entry in it, asks for the average."""
    if isinstance(family, Mapping):
        return any(map(is_auto, family.values()))
    return isinstance(family, str) and family.lower() == AUTO


def is_open(family: Any) -> bool:
    """Whether `family`, or any role's entry in it, is "auto" or a list of candidates."""
    if isinstance(family, Mapping):
        return any(map(is_open, family.values()))
    return is_auto(family) or isinstance(family, list)


def _listed(families: Any) -> list[Family]:
    several = isinstance(families, Iterable) and not isinstance(families, str)
    found = list(dict.fromkeys(map(get_family, families if several else [families])))
    if not found:
        raise ValueError("`families` is empty. Give some, such as ['weibull', 'lognormal'], or leave it out.")
    names = [family.name for family in found]
    for name in names:
        if names.count(name) > 1:
            raise ValueError(f"`families` has two different families called {name!r}. Rename one.")
    return found


def _named_by_role(question: Design, families: Any) -> dict[int, list[Family]]:
    """The candidates that are named for each fitted role, in one list for all or in a dict by role."""
    by_role = dict.fromkeys(question.fitted, families)
    if isinstance(families, Mapping):
        allowed = dict.fromkeys(prefix for role in question.fitted for prefix in question.prefixes(role))
        for key in families.keys() - allowed.keys():
            raise unknown("sampled role in `families`", key, allowed)
        for role in question.fitted:
            by_role[role] = next((families[key] for key in question.prefixes(role) if key in families), None)
    return {role: _listed(own) for role, own in by_role.items() if own is not None and not is_auto(own)}


class Candidates:
    """A question about R, and the families that each of its samples may follow.

    Parameters
    ----------
    question : Design
        It gives the known sides, the covariates and batches, `at` and the system. Its own families play no part.
    families : list, dict or None
        As for `average_families`.
    fixed, priors : dict, optional
        As for `StressStrength`. A candidate that an entry doesn't suit is left out.
    unsuited : dict, optional
        By (role, family's name): the reason to leave a candidate out, which is empty if no user need hear of it.
    """

    def __init__(
        self,
        question: Design,
        families: Any = None,
        fixed: Mapping[str, float] | None = None,
        priors: Mapping[str, Any] | None = None,
        unsuited: Mapping[tuple[int, str], str] | None = None,
    ) -> None:
        self.question, self.left_out = question, dict(unsuited or {})
        #: By role, each candidate as a design of that side alone. It is called the strength whatever its role, so that
        #: all the sides share their compiled code.
        self.sides: dict[int, list[Design]] = {role: [] for role in question.fitted}
        self._designs: dict[tuple[int, ...], Design] = {}
        self.fixed = _checked("fixed", fixed)
        self.priors = {key: as_prior(key, given) for key, given in _checked("priors", priors).items()}
        named = _named_by_role(question, families)
        #: The roles that have the default candidates; and each role's, with those that were left out.
        self.usual = set(question.fitted) - set(named)
        self.families = {
            role: named.get(role) or list(map(built_in, usual_names(question.roles[role]))) for role in question.fitted
        }
        self._meant: dict[int, set[str]] = {role: set() for role in question.fitted}
        for role, own in self.families.items():
            for family in own:
                keys = self._keys(role, family, is_only=len(own) == 1)
                self._meant[role].update(keys)
                if (role, family.name) not in self.left_out:
                    try:
                        self.sides[role].append(self._alone(role, family, keys))
                    except ValueError as error:
                        self.left_out[role, family.name] = str(error)
            if not self.sides[role]:
                reasons = "".join(f"\n{one.name}: {text}" for one in own if (text := self.left_out[role, one.name]))
                raise NotApplicableError(f"No family could be fitted to the {question.roles[role]}.{reasons}")
        for key in {**self.fixed, **self.priors}.keys() - set().union(*self._meant.values()):
            raise ValueError(f"{key!r} is fixed or given a prior, but is no parameter of any sample's families.")

    def _keys(self, role: int, family: Family, is_only: bool) -> list[str]:
        """The entries of `fixed` and `priors` that are meant for a candidate."""
        question, keys = self.question, []
        slopes = {name for names in question.slopes for name in names}
        for key in {**self.fixed, **self.priors}:
            prefix = key.partition("_")[0]
            if key in slopes:
                meant = key in question.slopes[role]
            elif key == BATCH_SHARE.name:
                meant = role in question.batched
            elif prefix.rstrip("0123456789") in ("stress", "strength"):
                meant = prefix in question.prefixes(role)
            else:
                # Where a side's family is settled, a name that it lacks is for the other sides.
                meant = not is_only or own_name(family, key) in family.names
            keys += [key] * meant
        return keys

    def _alone(self, role: int, family: Family, keys: Sequence[str]) -> Design:
        question, other = self.question, Known(CONSTANT, value=1.0)
        regression = question.regressions.get(role)
        at = {column: question.at[column] for column in regression.tested} if regression else None
        named = Design(
            [None if position == role else other for position in range(len(question.roles))],
            family,
            fixed={key: value for key, value in self.fixed.items() if key in keys},
            priors={key: prior for key, prior in self.priors.items() if key in keys},
            at=at,
            regressions={role: regression} if regression else None,
            batched={role} & set(question.batched),
        )
        if not named.slots:
            raise ValueError("Every parameter is fixed. Give this side as a `Known` instead.")
        fixed, priors = _entries(named, "strength")
        regressions = {1: regression} if regression else None
        return Design(
            [other, None],
            family,
            fixed=fixed,
            priors=priors,
            at=at,
            regressions=regressions,
            batched=[1] * len(named.batched),
        )

    def narrowed(self, question: Design, unsuited: Mapping[tuple[int, str], str] | None = None) -> "Candidates":
        """The same candidates less the `unsuited`, for a question of the same samples or of the strength's alone."""
        was = dict(zip(question.fitted, list(self.sides)[-len(question.fitted) :], strict=True))
        reasons = {**self.left_out, **(unsuited or {})}
        keys = {key for role in was.values() for key in self._meant[role]}
        narrowed = Candidates(
            question,
            {question.roles[role]: self.families[old] for role, old in was.items()},
            {key: value for key, value in self.fixed.items() if key in keys},
            {key: prior for key, prior in self.priors.items() if key in keys},
            {(role, name): text for role, old in was.items() for (own, name), text in reasons.items() if own == old},
        )
        narrowed.usual = {role for role, old in was.items() if old in self.usual}
        return narrowed

    def passed_over(self, role: int, design: Design, rows: Rows) -> tuple[Array, str]:
        """The samples for which one of a role's candidates isn't used, and why. One that was named always is."""
        if role not in self.usual:
            return np.zeros(len(rows), dtype=bool), ""
        return passed_over(design.families[-1], self.question.roles[role], rows)

    def arguments(self) -> dict[str, Any]:
        """`families`, `fixed` and `priors`, as `average_families` takes them."""
        families = {self.question.roles[role]: [one.families[-1] for one in own] for role, own in self.sides.items()}
        return {"families": families, "fixed": self.fixed, "priors": self.priors}

    def key(self) -> tuple[Any, ...]:
        """Equal for candidates that fit the same models."""
        return tuple(
            (role, design.families, tuple(design.fixed.items()), tuple(design.priors.values()))
            for role, designs in self.sides.items()
            for design in designs
        )

    def names(self, role: int) -> list[str]:
        """The names of a role's candidates, without those that were left out."""
        return [design.families[-1].name for design in self.sides[role]]

    def options(self, choice: Sequence[int]) -> dict[str, Any]:
        """`family`, `fixed` and `priors` for one candidate of each fitted role, given by its place."""
        options: dict[str, Any] = {"family": {}, "fixed": {}, "priors": {}}
        for (role, designs), place in zip(self.sides.items(), choice, strict=True):
            name = self.question.roles[role]
            fixed, priors = _entries(designs[place], name)
            options["family"][name] = designs[place].families[-1]
            options["fixed"].update(fixed)
            options["priors"].update(priors)
        return options

    def design(self, choice: Sequence[int]) -> Design:
        """The whole design for one candidate of each fitted role. Its slots are theirs, role after role."""
        key, question = tuple(choice), self.question
        if key not in self._designs:
            self._designs[key] = Design(
                question.known,
                **self.options(key),
                at=question.at,
                system=question.system,
                regressions=question.regressions,
                batched=question.batched,
            )
        return self._designs[key]


class OpenDesign(Design):
    """A design whose `family` is "auto" for some roles. Its own families only stand in for its `candidates`."""

    def __init__(
        self,
        known: Sequence[Known | None],
        family: Any,
        shared: Any = (),
        fixed: Mapping[str, float] | None = None,
        priors: Mapping[str, Any] | None = None,
        penalize_posterior: bool = False,
        **question: Any,
    ) -> None:
        refuse_joint_options(shared=shared, penalize_posterior=penalize_posterior)
        by_role = family if isinstance(family, Mapping) else {"stress": family, "strength": family}
        sampled = {"stress": None in known[:-1], "strength": known[-1] is None}
        by_role = {role: own for role, own in by_role.items() if sampled.get(role, True)}
        super().__init__(
            known,
            {role: ANY_FAMILY if is_open(own) else own for role, own in by_role.items()},
            **question,
        )
        self.candidates = Candidates(self, by_role, fixed, priors)


def refuse_joint_options(**options: Any) -> None:
    """Refuse any of these options that is given: they belong to a single model of all the sides."""
    for name, given in options.items():
        if given:
            raise NotApplicableError(
                f"An average weighs each side's families apart, so it takes no `{name}`. Leave that out, or choose "
                "one family, as with `ssr.compare_families`."
            )


def _checked(argument: str, given: Any) -> dict[str, Any]:
    if given is not None and not (isinstance(given, Mapping) and all(isinstance(key, str) for key in given)):
        raise ValueError(f"`{argument}` must be a dict by parameter name, but is {given!r}.")
    return dict(given or {})


def _entries(design: Design, role: str) -> tuple[dict[str, float], dict[str, Any]]:
    """The fixed values and given priors of a design of one side, named as those of `role`."""
    fixed = {f"{role}_{name}": value for (_, name), value in design.fixed.items()}
    priors = {f"{role}_{slot.own_name}": design.priors[slot.name] for slot in design.slots}
    return fixed, {name: prior for name, prior in priors.items() if prior is not None}
