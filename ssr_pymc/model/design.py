"""From a model's parameters to its distributions in service, and to the R that is asked for."""

from collections.abc import Iterable, Mapping, Sequence
from copy import copy
from dataclasses import replace
from typing import Any

import numpy as np

from ssr_pymc.censoring.covariates import Covariates, checked_condition, describe_condition
from ssr_pymc.common.validation import Array
from ssr_pymc.errors import NotApplicableError
from ssr_pymc.interference.new_batch import between_spread, from_new_batch, within_spread
from ssr_pymc.interference.reliability import check_system, log_odds
from ssr_pymc.interference.system import System, as_system
from ssr_pymc.known import Known
from ssr_pymc.model.parameter_set import ParameterSet, Slot, parameter_of, role_names
from ssr_pymc.model.population import Population
from ssr_pymc.model.shares import BATCH_SHARE, new_batch_notes

__all__ = ["Design", "Slot", "parameter_of", "role_names"]


class Design(ParameterSet):
    """A model of some stresses and one strength, without its data: its parameters, and which R is meant.

    Parameters
    ----------
    known : sequence of Known or None
        For each stress and then the strength: its distribution, or None if it is to be fitted.
    family, shared, fixed, priors, penalize_posterior, at, system
        As for `StressStrength`.
    regressions : dict, optional
        The covariates of each role that has any, by its position.
    batched : iterable of int
        The positions of the roles whose units come in batches.
    """

    def __init__(
        self,
        known: Sequence[Known | None],
        family: Any,
        shared: str | Iterable[str] | None = (),
        fixed: Mapping[str, float] | None = None,
        priors: Mapping[str, Any] | None = None,
        penalize_posterior: bool = False,
        *,
        at: Mapping[str, Any] | None = None,
        system: System | None = None,
        regressions: Mapping[int, Covariates] | None = None,
        batched: Iterable[int] = (),
    ) -> None:
        super().__init__(known, family, shared, fixed, priors, penalize_posterior, regressions or {}, batched)
        self.system = as_system(system)
        check_system(self.system, self.known[:-1], self.known[-1])
        #: The condition in service, and each regression's columns there.
        self.at = checked_condition(at, list(self.regressions.values()))
        self._service = {role: regression.row_at(self.at) for role, regression in self.regressions.items()}

    def _by_key(self, links: Sequence[Any]) -> dict[tuple[int, str], Any]:
        by_key = dict(self.fixed_links)
        for slot, link in zip(self.slots, links, strict=True):
            by_key.update(((role, slot.own_name), link) for role in slot.roles)
        return by_key

    def without_batches(self) -> "Design":
        """The same design for units that are alike, under the default priors."""
        design = copy(self)
        design.batched = ()
        design.fixed = {key: value for key, value in self.fixed.items() if key[1] != BATCH_SHARE.name}
        return design.with_default_priors(fixed=True)

    def baselines(self, links: Sequence[Any]) -> list[Known]:
        """Each role's distribution at the average of its tested conditions, given the free parameters' links."""
        by_key = self._by_key(links)
        return [
            Known.from_links(family, [by_key[role, name] for name in family.names])
            for role, family in enumerate(self.families)
        ]

    def shifts(self, role: int, links: Sequence[Any], columns: Array) -> Any:
        """The sum of a role's slopes times its covariates, which run along the last axis of `columns`."""
        by_key = self._by_key(links)
        return sum(by_key[role, name] * columns[..., place] for place, name in enumerate(self.slopes[role]))

    def slopes_by_term(self, by_name: Mapping[str, Any]) -> dict[str, dict[str, Any]]:
        """The slopes' entries in a dict by full name, by role and then by term, such as "log(length)"."""
        return {
            self.roles[role]: {
                label: by_name[f"{self.roles[role]}_{name}"] for label, name in zip(one.labels, one.names, strict=True)
            }
            for role, one in self.regressions.items()
        }

    def batch_spread(self, role: int, links: Sequence[Any]) -> Array:
        """The standard deviation of a role's batch effects."""
        with np.errstate(all="ignore"):
            share = np.asarray(self._by_key(links)[role, BATCH_SHARE.name])
            return between_spread(within_spread(self.baselines(links)[role]), share)

    def distributions(self, links: Sequence[Any]) -> list[Known]:
        """Each role's distribution in service, given the links of the free parameters. Any batch is a new one."""
        sides = self.baselines(links)
        for role, columns in self._service.items():
            sides[role] = sides[role].moved(self.shifts(role, links, columns))
        for role in self.batched:
            sides[role] = from_new_batch(sides[role], self.batch_spread(role, links))
        return sides

    def populations(self, links: Sequence[Any]) -> list[Population]:
        """Each role's units at every condition, which is what a test is simulated from."""
        by_key = self._by_key(links)
        slopes = [
            np.broadcast_arrays(*(by_key[role, name] for name in names)) for role, names in enumerate(self.slopes)
        ]
        return [
            Population(
                baseline,
                np.stack(own, axis=-1) if own else np.empty(0),
                self.batch_spread(role, links) if role in self.batched else None,
            )
            for role, (baseline, own) in enumerate(zip(self.baselines(links), slopes, strict=True))
        ]

    def log_odds(self, links: Sequence[Any], factor: float = 1.0) -> Array:
        """log(R / (1 - R)) at the links of the free parameters. Every estimator gets R from here.

        `factor` multiplies every stress as it is in service, and so any limit on it too.
        """
        (*stresses, strength), system = self.distributions(links), self.system
        if factor != 1:
            stresses = [stress.scaled(factor) for stress in stresses]
            system = replace(system, stress_limit=system.stress_limit and factor * system.stress_limit)
        return log_odds(stresses, strength, system)

    @property
    def extras(self) -> list[str]:
        """What the design has beyond like units that each meet one load. No closed-form method allows for these."""
        present = {"covariates": self.regressions, "batches": self.batched, "a system": not self.system.is_plain}
        return [name for name, has in present.items() if has]

    def require_plain(self, method: str) -> None:
        """Refuse a closed-form `method` if the design has any `extras`."""
        if self.extras:
            raise NotApplicableError(f"{method} doesn't hold with {' or '.join(self.extras)}.")

    def refuse_batches(self, method: str) -> None:
        """Refuse a `method` that can't allow for batches, if there are any."""
        if self.batched:
            raise NotApplicableError(
                f"{method} doesn't apply to batches. Use the posterior, from `model.sample()`, which allows for how "
                "little a few batches say of their spread."
            )

    def question(self) -> list[str]:
        """Sentences that say which R is meant."""
        batches = new_batch_notes([self.roles[role] for role in self.batched], self.system)
        return self.system.notes() + batches + [f"R is for a unit at {describe_condition(self.at)}."] * bool(self.at)

    def range_notes(self) -> list[str]:
        """A sentence for each role that wasn't tested as far out as the condition in service."""
        return [
            f"For the {self.roles[role]}, {', and '.join(beyond)}. R assumes that the fitted trend goes on."
            for role, regression in self.regressions.items()
            if (beyond := regression.beyond_tested(self.at))
        ]

    def notes(self) -> list[str]:
        """What every result states beside its R."""
        return self.question() + self.range_notes()
