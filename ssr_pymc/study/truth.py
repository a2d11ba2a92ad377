"""The true distributions of a study, and the samples that a seed draws from them."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, fields
from functools import cached_property
from typing import Any

import numpy as np

from ssr_pymc.censoring.covariates import Covariates, checked_condition
from ssr_pymc.censoring.rows import Rows, unrepeated
from ssr_pymc.censoring.sample import Sample
from ssr_pymc.censoring.schemes import Complete, Scheme, check_scheme
from ssr_pymc.common.limits import MAX_ROWS, check_limit
from ssr_pymc.common.validation import Array, is_number
from ssr_pymc.families.external import CONSTANT
from ssr_pymc.interference.new_batch import from_new_batch
from ssr_pymc.interference.reliability import check_system, log_odds
from ssr_pymc.interference.system import PLAIN, System, as_system
from ssr_pymc.known import Known, as_known
from ssr_pymc.model.design import role_names
from ssr_pymc.model.population import Population
from ssr_pymc.study.unlike_runs import TestMatrix

#: The first entry of each random stream's key.
SAMPLES, ESTIMATORS = 0, 1


def stream(seed: int, *key: int) -> np.random.Generator:
    """The random numbers of one piece of work, whichever process does it and when."""
    return np.random.default_rng(np.random.SeedSequence(seed, spawn_key=key))


def power_of_two(at_most: float, limit: int) -> int:
    """The largest power of two, from 1 to `limit`, that is `at_most` this. Such batches nest in each other."""
    return 1 << max(int(min(at_most, limit)).bit_length() - 1, 0)


@dataclass(frozen=True)
class Truth:
    """Each role's distribution, the strength last, and its scheme; None for a side that is known and not sampled."""

    sides: tuple[Known, ...]
    schemes: tuple[Scheme | None, ...]
    system: System = PLAIN
    #: How the runs of a role's scheme differ, by its position; and the condition at which `sides` hold.
    matrices: Mapping[int, TestMatrix] = field(default_factory=dict)
    at: Mapping[str, float | str] = field(default_factory=dict)

    @classmethod
    def checked(
        cls,
        stress: Any,
        strength: Any,
        stress_scheme: Any,
        strength_scheme: Any,
        system: Any = None,
        *,
        stress_matrix: Any = None,
        strength_matrix: Any = None,
        at: Any = None,
    ) -> "Truth":
        """The truth from a user's arguments."""
        stresses = list(stress) if isinstance(stress, list | tuple) and stress else [stress]
        hint = " For a list of removals, write `Progressive(removals)`."
        given = [*_for_each_stress("scheme", stress_scheme, len(stresses), hint), strength_scheme]
        roles = role_names(len(stresses))
        sides = tuple(map(_read_side, roles, [*stresses, strength]))
        schemes = tuple(map(_read_scheme, roles, sides, given))
        matrices = {
            role: _read_matrix(roles[role], schemes[role], matrix)
            for role, matrix in enumerate([*_for_each_stress("matrix", stress_matrix, len(stresses)), strength_matrix])
            if matrix is not None
        }
        regressions = [matrix.regression for matrix in matrices.values() if matrix.regression]
        if at and not regressions:
            raise ValueError("`at` gives a condition, but none is simulated. Give a side a `TestMatrix` with `slopes`.")
        truth = cls(sides, schemes, as_system(system), matrices, checked_condition(at, regressions))
        check_system(truth.system, sides[:-1], sides[-1])
        if not truth.sampled:
            raise ValueError("Neither side has a scheme, so nothing would be sampled. Give one, such as Complete(30).")
        check_limit("failures in a simulated data set", truth.width, MAX_ROWS, "Simulate a smaller test.")
        for role in matrices:
            # A scheme that doesn't suit its truncation is refused now, rather than in the middle of a run.
            truth.population(role).simulate(truth.sampled[role], 1, stream(0))
        return truth

    @property
    def roles(self) -> list[str]:
        """The roles' names."""
        return role_names(len(self.sides) - 1)

    @cached_property
    def sampled(self) -> dict[int, Scheme]:
        """The whole test of each role that has one."""
        return {
            role: self.matrices[role].runs(scheme) if role in self.matrices else scheme
            for role, scheme in enumerate(self.schemes)
            if scheme is not None
        }

    @property
    def regressions(self) -> dict[int, Covariates]:
        """The covariates of each role that has any."""
        return {role: matrix.regression for role, matrix in self.matrices.items() if matrix.regression}

    @property
    def batched(self) -> list[int]:
        """The roles that are tested in batches."""
        return [role for role, matrix in self.matrices.items() if len(matrix.batches)]

    def population(self, role: int) -> Population:
        """What a role's test is drawn from."""
        side = self.sides[role]
        return self.matrices[role].population(side, self.at) if role in self.matrices else Population(side)

    def samples(self, seed: int, replication: int) -> dict[str, Sample]:
        """One replication's data, by role."""
        samples = {}
        for role, scheme in self.sampled.items():
            rows, matrix = self._rows(role, seed, replication, replication + 1), self.matrices.get(role)
            samples[self.roles[role]] = matrix.sample(rows) if matrix else Sample.from_rows(rows, scheme)
        return samples

    @property
    def width(self) -> int:
        """The values that are simulated for one replication."""
        return sum(scheme.width for scheme in self.sampled.values())

    @cached_property
    def log_odds(self) -> float:
        """The true log(R / (1 - R))."""
        sides = list(self.sides)
        for role in self.batched:
            sides[role] = from_new_batch(sides[role], self.matrices[role].batch_spread(sides[role]))
        return float(log_odds(sides[:-1], sides[-1], self.system))

    def rows(self, seed: int, start: int, stop: int) -> list[Rows | None]:
        """Each role's samples in the replications from `start` up to `stop`."""
        return [
            None if scheme is None else self._rows(role, seed, start, stop) for role, scheme in enumerate(self.schemes)
        ]

    def _rows(self, role: int, seed: int, start: int, stop: int) -> Rows:
        # Whole blocks are drawn and then cut, so a sample depends on the seed and its number alone.
        scheme, population = self.sampled[role], self.population(role)
        size = power_of_two(2**17 / scheme.width, 1024)
        return _joined(
            [
                population.simulate(scheme, size, stream(seed, SAMPLES, role, first // size)).take(
                    slice(max(start - first, 0), stop - first)
                )
                for first in range(start - start % size, stop, size)
            ]
        )


def _joined(parts: Sequence[Rows]) -> Rows:
    if len(parts) == 1:
        return parts[0]
    return Rows(*(_joined_column([getattr(part, column.name) for part in parts]) for column in fields(Rows)))


def _joined_column(parts: Sequence[Array]) -> Array:
    first = unrepeated(parts[0])
    is_common = len(first) == 1 and all(np.array_equal(unrepeated(part), first) for part in parts[1:])
    return np.broadcast_to(first, (sum(map(len, parts)), *first.shape[1:])) if is_common else np.concatenate(parts)


def _for_each_stress(what: str, given: Any, stresses: int, hint: str = "") -> list[Any]:
    entries = list(given) if isinstance(given, list | tuple) else [given] * stresses
    if len(entries) != stresses:
        raise ValueError(
            f"`stress_{what}` is a list of {len(entries)}, but `stress` has {stresses}. Give one {what} for all the "
            f"stresses, or one for each.{hint}"
        )
    return entries


def _read_matrix(role: str, scheme: Scheme | None, given: Any) -> TestMatrix:
    side = role.rstrip("0123456789")
    if not isinstance(given, TestMatrix):
        raise ValueError(f"`{side}_matrix` is {given!r}. Give an `ssr.TestMatrix`, or None.")
    if scheme is None:
        raise ValueError(f"The {role} has a matrix of runs, but isn't sampled. Give it the scheme of one run.")
    return given


def _read_side(role: str, given: Any) -> Known:
    known = as_known(role, given)
    if known is None:
        raise ValueError(
            f"The true {role} must be a `Known`, a frozen SciPy distribution or a number, but is a "
            f"{type(given).__name__}. Write it as `ssr.Known('weibull', alpha=3, beta=250)`."
        )
    if known.shape:
        raise ValueError(f"The true {role} has array parameters. Give one number for each, and use a `StudyGrid`.")
    return known


def _read_scheme(role: str, side: Known, given: Any) -> Scheme | None:
    name = f"{role.rstrip('0123456789')}_scheme"
    if given is None:
        return None
    if side.family == CONSTANT:
        raise ValueError(f"The {role} is one number, so it can't be sampled. Give it no scheme: `{name}=None`.")
    return Complete(given) if is_number(given) else check_scheme(given, name)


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
