"""An average over families as a saved fit holds it: its candidates, and every point of its mixture."""

from collections.abc import Mapping

import numpy as np

from ssr_pymc.averaging.candidates import Candidates
from ssr_pymc.averaging.mixture import MixedSide, Mixture
from ssr_pymc.averaging.one_average import Average
from ssr_pymc.bayes.diagnostics import Diagnostics
from ssr_pymc.bayes.sampling import Settings
from ssr_pymc.common.validation import Array
from ssr_pymc.io.saved_families import FamilyRecord, Record, family_record, find_family, missing_family
from ssr_pymc.io.saved_model import PriorRecord, given_priors, prior_record
from ssr_pymc.model.design import Design


class CandidatesRecord(Record):
    """One role's families. Their weights are kept beside their scores, so that no later formula changes them."""

    families: list[FamilyRecord]
    scores: list[float]
    weights: list[float]
    left_out: dict[str, str]


class AverageRecord(Record):
    roles: dict[str, CandidatesRecord]
    fixed: dict[str, float]
    priors: dict[str, PriorRecord]
    settings: Settings
    diagnostics: Diagnostics
    warnings: tuple[str, ...]


def describe_average(average: Average) -> tuple[AverageRecord, dict[str, Array]]:
    """The average's record and arrays."""
    candidates, roles, arrays = average.candidates, {}, {"average.log_odds": average.log_odds}
    for role, side in average.mixture.sides.items():
        name, designs = candidates.question.roles[role], enumerate(candidates.sides[role])
        examples = [
            one.baselines([link[0] for link in average.side_draws(role, place, 1)])[-1] for place, one in designs
        ]
        roles[name] = CandidatesRecord(
            families=list(map(family_record, examples)),
            scores=side.scores[0].tolist(),
            weights=side.weights[0].tolist(),
            left_out={family: reason for (owner, family), reason in candidates.left_out.items() if owner == role},
        )
        arrays.update({f"average.{name}_choice": side.choice[0], f"average.{name}_density": side.density[0]})
        arrays.update((f"average.{name}_link{slot}", links[0]) for slot, links in enumerate(side.links))
    record = AverageRecord(
        roles=roles,
        fixed=candidates.fixed,
        priors={name: prior_record(prior, False) for name, prior in candidates.priors.items()},
        settings=average.settings,
        diagnostics=average.diagnostics,
        warnings=average.warnings,
    )
    return record, arrays


def rebuild_average(record: AverageRecord, arrays: Mapping[str, Array], question: Design) -> Average:
    """The inverse of `describe_average`, given the design of any one choice of its families."""
    families, left_out, sides = {}, {}, {}
    for name, own in record.roles.items():
        role = question.roles.index(name)
        families[name] = [find_family(family) or missing_family(family, name, {}) for family in own.families]
        left_out.update({(role, family): reason for family, reason in own.left_out.items()})
        slots = sum(key.startswith(f"average.{name}_link") for key in arrays)
        links = np.array([arrays[f"average.{name}_link{slot}"][None] for slot in range(slots)])
        choice, density = (arrays[f"average.{name}_{part}"][None] for part in ("choice", "density"))
        sides[role] = MixedSide(np.array([own.scores]), np.array([own.weights]), choice, density, links)
    mixture = Mixture(Candidates(question, families, record.fixed, given_priors(record.priors), left_out), sides)
    return Average(mixture, arrays["average.log_odds"], record.settings, record.diagnostics, record.warnings)
