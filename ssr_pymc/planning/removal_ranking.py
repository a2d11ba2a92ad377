"""`best_removals`: progressive schemes, ranked by the precision of R."""

import math
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass
from itertools import combinations, groupby
from typing import TYPE_CHECKING, Any

import numpy as np

from ssr_pymc.censoring.schemes import Complete, Progressive, Scheme, TypeII
from ssr_pymc.common.display import Card, Displayed, Table, counted
from ssr_pymc.common.limits import check_limit
from ssr_pymc.common.validation import Array, is_number, whole_number
from ssr_pymc.errors import NotApplicableError
from ssr_pymc.interference.system import System
from ssr_pymc.known import Known
from ssr_pymc.model.design import Design
from ssr_pymc.planning.premises import checked_guess
from ssr_pymc.planning.removal_precision import Sensitivities, expected_values, rank_chances
from ssr_pymc.study.study import Study

if TYPE_CHECKING:
    import pandas as pd

#: Every scheme is tried if there are at most this many, and rating them takes at most this many steps.
_MOST_SCHEMES, _MOST_STEPS = 100_000, 10**8
_MOST_UNITS, _MOST_ROUNDS, _SHOWN = 500, 30, 10
#: Errors that agree to this many digits are a tie, which the earlier stop wins.
_DIGITS = 7


@dataclass(frozen=True, repr=False, eq=False)
class RemovalRanking(Displayed):
    """Progressive schemes from `best_removals`, the most precise first.

    Attributes
    ----------
    removals, log_odds_se, expected_stop : ndarray
        For each scheme: its removals; the large-sample standard error of log(R / (1 - R)), which for a rare failure
        is the relative error of 1 - R; and the mean value of the strength's last failure.
    exhaustive : bool
        Whether every scheme was tried.
    """

    removals: Array
    log_odds_se: Array
    expected_stop: Array
    exhaustive: bool
    notes: tuple[str, ...]

    @property
    def best(self) -> Progressive:
        """The most precise scheme."""
        return Progressive(self.removals[0])

    @property
    def _unbeaten(self) -> Array:
        earlier = np.minimum.accumulate(self.expected_stop)
        return np.r_[True, self.expected_stop[1:] < earlier[:-1]]

    def _rows(self, places: Iterable[int]) -> list[dict[str, Any]]:
        unbeaten = self._unbeaten
        return [
            {
                "rank": int(place) + 1,
                "removals": tuple(self.removals[place].tolist()),
                "log_odds_se": float(self.log_odds_se[place]),
                "efficiency": float((self.log_odds_se[0] / self.log_odds_se[place]) ** 2),
                "expected_stop": float(self.expected_stop[place]),
                "unbeaten": bool(unbeaten[place]),
            }
            for place in places
        ]

    @property
    def table(self) -> "pd.DataFrame":
        """Every scheme that was tried, by rank. One is `unbeaten` if no other is as precise and stops as early."""
        import pandas as pd

        return pd.DataFrame(self._rows(range(len(self.removals)))).set_index("rank")

    @property
    def _type_ii(self) -> int:
        return int(self.removals[:, -1].argmax())

    def _shown(self) -> list[int]:
        """The best few, then some of the unbeaten ones on the way to Type-II, which stops soonest."""
        unbeaten = np.flatnonzero(self._unbeaten)
        spread = unbeaten[np.linspace(0, len(unbeaten) - 1, _SHOWN - 2).round().astype(int)]
        return sorted({*range(min(3, len(self.removals))), *spread.tolist(), self._type_ii})

    def to_dict(self) -> dict[str, Any]:
        """The schemes that are shown or unbeaten, as plain values. An infinite mean is None."""
        rows = self._rows(sorted({*self._shown(), *np.flatnonzero(self._unbeaten).tolist()}))
        rows = [row | {"expected_stop": None} if math.isinf(row["expected_stop"]) else row for row in rows]
        return {"exhaustive": self.exhaustive, "tried": len(self.removals), "table": rows, "notes": list(self.notes)}

    def card(self) -> Card:
        m, (best, usual) = self.removals.shape[1], self._rows([0, self._type_ii])
        n, tried = m + sum(best["removals"]), counted(len(self.removals), "scheme")
        lead = f"For {counted(m, 'failure')} of {counted(n, 'unit')}, the most precise removals are {_written(best)}"
        if self._type_ii:
            lead += (
                f". Type-II censoring has {usual['efficiency']:.0%} of their efficiency, and stops at "
                f"{usual['expected_stop']:.5g} on average rather than {best['expected_stop']:.5g}"
            )
        rows = [
            [
                f"{row['rank']:,}",
                _written(row),
                f"{row['log_odds_se']:.4g}",
                f"{row['efficiency']:.1%}",
                f"{row['expected_stop']:.5g}",
            ]
            for row in self._rows(self._shown())
        ]
        search = f"Every scheme was tried: {len(self.removals):,} in all."
        if not self.exhaustive:
            digits = math.log10(math.comb(n - 1, m - 1))
            search = (
                f"The search wasn't exhaustive: it tried {tried} of about 10^{digits:.0f}. "
                "It began with all that withdraw at one failure, or at the first and the last, and moved units while "
                "that helped."
            )
        method = "The error is that of log(R / (1 - R)) in large samples. With few failures the true one is larger."
        header = ["rank", "removals", "standard error", "efficiency", "expected stop"]
        return Card(f"{lead}.", [Table(header, rows)], [search, method, *self.notes])


def _written(row: Mapping[str, Any]) -> str:
    """Removals as Python and scheme files read them, with long runs shortened."""
    if len(row["removals"]) <= 8:
        return str(list(row["removals"]))
    runs = [(count, len(list(run))) for count, run in groupby(row["removals"])]
    return " + ".join(f"[{count}]" + (f" * {length}" if length > 1 else "") for count, length in runs)


def best_removals(
    *,
    stress: Any,
    strength: Any,
    n: int,
    m: int,
    stress_scheme: Scheme | int | str | None = None,
    shared: str | Iterable[str] | None = (),
    fixed: Mapping[str, float] | None = None,
    system: System | None = None,
) -> RemovalRanking:
    """The progressive schemes for `m` failures of `n` units, ranked by the precision of R.

    Precision is the standard error of R's log odds by the expected information, so nothing is simulated.

    Parameters
    ----------
    stress, strength : Known
        A guess of each. A stress that isn't sampled may be a number or a frozen SciPy distribution.
    n, m : int
        The units of the strength, and how many of them fail.
    stress_scheme : "same", int, Complete, TypeII or Progressive, optional
        The stress is sampled too: under the strength's scheme, or under this one. By default it is known.
    shared, fixed, system
        As for `StressStrength`. A fixed or shared parameter must agree with the guess.

    Examples
    --------
    >>> from ssr_pymc import Known
    >>> best_removals(stress=350, strength=Known("weibull", shape=12, scale=520), n=12, m=4).best
    Progressive(removals=(0, 8, 0, 0))
    """
    n, m = TypeII(n, m).n, whole_number("m", m)
    truth, same = checked_guess(stress, strength, system), isinstance(stress_scheme, str) and stress_scheme == "same"
    measured = TypeII(n, m) if same else _checked_stress_scheme(stress_scheme)
    check_limit("units", max(n, measured.n if measured else 0), _MOST_UNITS, "Rank the schemes of a smaller test.")
    *stresses, tested = truth.sides
    if not all(side.family.parameters for side in [tested, *(stresses if measured else [])]):
        raise ValueError("A side that is tested must be an `ssr.Known`, whose parameters are the ones estimated.")
    options: dict[str, Any] = {"shared": shared, "fixed": fixed, "system": system}
    study = Study(stress=stresses, strength=tested, stress_scheme=measured, strength_scheme=TypeII(n, m), **options)
    design = study.designs[0]
    _check_regular(design, truth.sides)
    error_of = _rating(design, truth.sides, n, None if same else measured)

    exhaustive = math.comb(n - 1, m - 1) <= min(_MOST_SCHEMES, _MOST_STEPS // (n * m))
    removals = _every_scheme(n, m) if exhaustive else _searched(n, m, error_of)
    errors, last = error_of(removals), rank_chances(removals)[1]
    if not np.isfinite(errors).all():
        raise NotApplicableError(
            f"With {counted(m, 'failure')}, R has no standard error: the parameters can't be told apart, or R is "
            "0 or 1 whatever they are. Let more units fail, or fix a parameter."
        )
    means = expected_values(tested, n)
    stops = np.where(last @ np.isinf(means) > 0, np.inf, last @ np.where(np.isinf(means), 0, means))
    order = np.lexsort((stops, np.round(errors / errors.min(), _DIGITS)))
    sampled = "known" if measured is None else "tested under the same scheme" if same else f"tested as {measured!r}"
    notes = (f"The stress is {sampled}.", *design.notes())
    return RemovalRanking(removals[order], errors[order], stops[order], exhaustive, notes)


def _checked_stress_scheme(given: Any) -> Scheme | None:
    if given is None or isinstance(given, Complete | TypeII | Progressive):
        return given
    if is_number(given):
        return Complete(given)
    raise ValueError(
        f"`stress_scheme` is {given!r}. Give 'same', a number, or a Complete, TypeII or Progressive scheme."
    )


def _check_regular(design: Design, sides: tuple[Known, ...]) -> None:
    for position in design.thresholds:
        raise NotApplicableError(
            f"The usual standard error doesn't hold with the free threshold {design.slots[position].name}. Give its "
            "value in `fixed`, or compare a few schemes in a `Study`."
        )
    for (role, name), value in design.fixed.items():
        if not math.isclose(value, sides[role].parameters[name]):
            guess = sides[role].parameters[name]
            raise ValueError(f"`fixed` holds {name} at {value:g}, but the guess has {guess:g}. Make them agree.")
    for name in design.shared:
        if len({sides[role].parameters[name] for role in design.fitted}) > 1:
            raise ValueError(f"`shared` names {name!r}, but the guesses differ in it. Make them agree.")


def _rating(design: Design, sides: tuple[Known, ...], n: int, measured: Scheme | None) -> Callable[[Array], Array]:
    """The standard error under each scheme. A fitted stress has the test `measured`, or else that same scheme."""
    slopes, size = Sensitivities(design, sides), len(design.slots)
    by_rank, settled = np.zeros((n, size, size)), np.zeros((size, size))
    for role in design.fitted:
        if measured is None or role == len(sides) - 1:
            by_rank += slopes.information(role, n)
        else:
            seen = rank_chances(measured.plan(1, np.random.default_rng(0)))[0][0]
            settled += np.tensordot(seen, slopes.information(role, measured.n), 1)

    def error_of(removals: Array) -> Array:
        information = settled + np.tensordot(rank_chances(removals)[0], by_rank, 1)
        if not (np.isfinite(information).all() and slopes.log_odds.any()):
            return np.full(len(removals), np.nan)
        sizes, axes = np.linalg.eigh(information)
        sizes = np.where(sizes > 1e-11 * sizes[:, -1:], sizes, np.nan)
        return np.sqrt(np.sum((slopes.log_odds @ axes) ** 2 / sizes, axis=1))

    return error_of


def _every_scheme(n: int, m: int) -> Array:
    cuts = np.array([(0, *inner, n) for inner in combinations(range(1, n), m - 1)])
    return np.diff(cuts, axis=1) - 1


def _searched(n: int, m: int, error_of: Callable[[Array], Array]) -> Array:
    """Every scheme that a descent meets. A step moves one, half or all of a failure's removals to another."""
    unit, spare = np.eye(m, dtype=int), n - m
    at_ends = [early * unit[0] + (spare - early) * unit[-1] for early in range(spare)]
    tried = [np.array([*(spare * unit), *at_ends])]
    least, best = math.inf, tried[0][0]
    for _ in range(_MOST_ROUNDS):
        errors = error_of(tried[-1])
        if not errors.min() < least * (1 - 10.0**-_DIGITS):
            break
        least, best = errors.min(), tried[-1][errors.argmin()]
        amounts = [(source, {1, (best[source] + 1) // 2, best[source]}) for source in np.flatnonzero(best)]
        tried.append(np.vstack([best + amount * (unit - unit[source]) for source, own in amounts for amount in own]))
    return np.unique(np.vstack(tried), axis=0)
