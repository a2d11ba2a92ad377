"""An average's results: those of any posterior, and each family's weight and own bound."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple

from ssr_pymc.averaging.one_average import Average
from ssr_pymc.bayes.summary import Summary, without_nan
from ssr_pymc.checks.notes import joined
from ssr_pymc.common.display import Card, Table, format_percent, format_probability
from ssr_pymc.common.quantities import both_sides
from ssr_pymc.contracts import Model


class FamilyRow(NamedTuple):
    """One candidate for one role. The bounds are those of R and 1 - R if the role has this family."""

    role: str
    family: str
    weight: float
    aic: float
    lower_bound: float
    failure_bound: float
    #: Why it was left out, if it was.
    note: str


def family_rows(average: Average, prob: float) -> list[FamilyRow]:
    """Every role's candidates, the heaviest first."""
    candidates, rows = average.candidates, []
    for role, side in average.mixture.sides.items():
        own, name = [], candidates.question.roles[role]
        for place, family in enumerate(candidates.names(role)):
            lower, upper = map(float, both_sides(average.own_bound(role, place, prob)))
            weight, aic = float(side.weights[0, place]), -2 * float(side.scores[0, place])
            own.append(FamilyRow(name, family, weight, aic, lower, upper, ""))
        rows += sorted(own, key=lambda row: row.aic)
        rows += [
            FamilyRow(name, family, 0.0, math.nan, math.nan, math.nan, reason)
            for (owner, family), reason in candidates.left_out.items()
            if owner == role and reason
        ]
    return rows


def heaviest_families(model: Model) -> str:
    """In words, the families of an average's own `model`."""
    named = [f"{model.families[role].name} for the {role}" for role in model.samples]
    return f"the heaviest {'family' if len(named) == 1 else 'families'} alone, {' and '.join(named)}"


def format_weight(weight: float) -> str:
    """A weight in percent, which never rounds to 0."""
    return f"{weight:.1%}" if weight >= 0.001 else "< 0.1%"


@dataclass(frozen=True, repr=False)
class AveragedSummary(Summary):
    """What `AveragedPosterior.summary` returns."""

    families: Sequence[FamilyRow] = ()
    #: The arguments of `average_families` that say what the candidates are.
    arguments: Mapping[str, Any] = field(default_factory=dict)

    def basis(self) -> str:
        """What the answer allows for."""
        counts: dict[str, int] = {}
        for row in self.families:
            counts[row.role] = counts.get(row.role, 0) + (not row.note)
        parts = [f"{count} families for the {role}" for role, count in counts.items() if count > 1]
        if not parts:
            return "Only one family is a candidate, so it doesn't allow for any other."
        return f"It is averaged over {' and '.join(parts)}, each weighted by its fit."

    def family_card(self) -> Card:
        """The families' weights and own bounds."""
        level = format_percent(self.prob)
        rows = [
            [
                row.role,
                row.family,
                format_weight(row.weight),
                format_probability(row.lower_bound, row.failure_bound),
                format_probability(row.failure_bound, row.lower_bound),
            ]
            for row in self.families
            if not row.note
        ]
        left_out: dict[tuple[str, str], list[str]] = {}
        for row in (row for row in self.families if row.note):
            left_out.setdefault((row.role, row.note), []).append(row.family)
        notes = [f"Left out for the {role} ({', '.join(names)}): {note}" for (role, note), names in left_out.items()]
        if len({row.role for row in self.families}) > 1:
            notes.insert(0, "A family's own bound takes it for that role, and still averages the others.")
        header = ["role", "family", "weight", f"own {level} bound: R", "1 - R"]
        return Card(self.basis(), [Table(header, rows)], notes)

    def card(self) -> Card:
        card, own = Summary.card(replace(self, misfit=None)), self.family_card()
        # A verdict opens with the misfit among its doubts.
        lead = joined(None if self.verdict else self.misfit, card.lead, own.lead)
        return replace(card, lead=lead, tables=[*card.tables, *own.tables], notes=[*own.notes, *card.notes])

    def to_dict(self) -> dict[str, Any]:
        """Everything as plain values at full precision, with None for what is undefined."""
        return {**super().to_dict(), "family_weights": without_nan([row._asdict() for row in self.families])}
