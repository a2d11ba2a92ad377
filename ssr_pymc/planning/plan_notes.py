"""What a plan says of itself: what it rests on, and what should make its reader wary."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from ssr_pymc.averaging.candidates import OpenDesign
from ssr_pymc.common.display import counted, format_percent
from ssr_pymc.model.design import Design
from ssr_pymc.planning.plan import share_error
from ssr_pymc.planning.premises import Premises
from ssr_pymc.planning.trials import BATCH, Trial

#: A test with fewer failures than this leaves its spread to the priors.
_FEW_FAILURES = 2


def analysis_in_words(design: Design) -> str:
    """The families, priors and fixed values of the final analysis."""
    names = {role: design.families[role].name for role in design.fitted}
    fixed, priors = design.fixed_by_name, design.priors
    if isinstance(design, OpenDesign):
        candidates = design.candidates
        fixed, priors = candidates.fixed, {**candidates.priors}
        for role in design.fitted:
            listed = "the usual families" if role in candidates.usual else ", ".join(candidates.names(role))
            names[role] = f"an average of {listed}" if len(candidates.names(role)) > 1 else listed
    fits = [f"{name} to the {design.roles[role]}" for role, name in names.items()]
    terms = [
        *(f"{name} fixed at {value:.6g}" for name, value in fixed.items()),
        *(f"{name} shared" for name in design.shared),
        ", ".join(f"{name} ~ {prior}" for name, prior in priors.items() if prior) or "the default priors",
    ]
    return f"The analysis fits {' and '.join(fits)}, with {' and '.join(terms)}."


def pilot_notes(premises: Premises, reliability: float, prob: float, ceiling: float) -> list[str]:
    """How far a pilot lets the assurance rise."""
    if premises.pilot is None:
        return premises.belief.system.notes()
    notes = [f"By the pilot, the design meets the target with a chance of {ceiling:.1%}, which limits the assurance."]
    design = premises.pilot.model.design
    if design.regressions:
        notes.append("The new units are tested at the condition in service.")
    if premises.earlier:
        notes.append("The pilot's results count for a design that just misses too, so it may pass more often.")
    if ceiling >= prob:
        notes.append("The pilot alone already shows the target.")
    return [*notes, *design.notes(), *(f"Of the pilot's fit: {doubt}" for doubt in premises.pilot.warnings)]


def size_error(rows: Sequence[Mapping[str, Any]], n: int, assurance_se: float) -> list[str]:
    """The Monte Carlo error of n itself, from the slope of the curve about it."""
    near = [row for row in rows if 0.7 * n <= row["n"] <= 1.6 * n]
    rise = near[-1]["assurance"] - near[0]["assurance"]
    if len(near) < 2:
        return []
    if rise <= 2 * assurance_se:
        return ["The assurance hardly rises with the units here, so another seed may give a very different number."]
    error = round(assurance_se * n * np.log(near[-1]["n"] / near[0]["n"]) / rise)
    return [f"Another seed would move the plan by about {counted(error, 'unit')}."] if error else []


def few_failures(trial: Trial, seed: int) -> list[str]:
    """A doubt, if the planned test will often break so few units that the priors decide."""
    count, design = min(trial.done, 4 * BATCH), trial.engine.design
    if isinstance(design, OpenDesign):
        design = design.candidates.sides[design.fitted[-1]][0]
    strength = len(design.roles) - 1
    if sum(strength in slot.roles for slot in design.slots if design.priors[slot.name] is None) < _FEW_FAILURES:
        return []
    rows = trial.engine.truth.rows(seed, 0, count)[-1]
    share = float(np.mean(rows.events < _FEW_FAILURES)) if rows is not None else 0.0
    if share < 0.05:
        return []
    return [
        f"In {share:.0%} of the planned tests fewer than {_FEW_FAILURES} units fail, and the bound then rests on the "
        "default priors. Let more units fail, or fix the shape or give it a prior."
    ]


def too_lenient(wrong_pass: float, prob: float, replications: int) -> list[str]:
    """A doubt, if a design that misses the target passes clearly more often than the bound's level suggests."""
    if not wrong_pass - 3 * share_error(1 - prob, replications) > 1.5 * (1 - prob):
        return []
    return [
        f"A design that just misses the target passes {wrong_pass:.0%} of these tests, rather than "
        f"{format_percent(1 - prob)}. Check the family and the priors of the analysis, or raise `prob`."
    ]
