"""Asking a model another question, which its data and priors have no part in."""

from collections.abc import Mapping
from typing import Any

from ssr_pymc.censoring.covariates import columns_named
from ssr_pymc.common.validation import is_number
from ssr_pymc.known import as_known
from ssr_pymc.model.design import Design
from ssr_pymc.model.sides import Sides


def asked_again(
    sides: Sides, design: Design, *, at: Any = None, system: Any = None, stress: Any = None
) -> dict[str, Any]:
    """The arguments of `StressStrength` for the same model, with whichever of the others are given changed."""
    *stresses, strength = sides.values()
    fitted = design.fitted
    if stress is not None:
        stresses, fitted = _known_stresses(design, stress), design.fitted[-1:]
    if at is not None and not isinstance(at, Mapping):
        raise ValueError(f"`at` must be a dict by column, such as {{'temp': 120}}, but is {at!r}.")
    # A condition that is changed in one column keeps the others.
    regressions = [design.regressions[role] for role in fitted if role in design.regressions]
    changed = {column for key in at or {} for column in columns_named(key, regressions)}
    kept = {column: design.at[column] for one in regressions for column in one.tested if column not in changed}
    prefixes = tuple(f"{design.roles[role]}_" for role in design.fitted if role not in fitted)
    return {
        "stress": stresses if len(stresses) > 1 else stresses[0],
        "strength": strength,
        "family": {design.roles[role]: design.families[role] for role in fitted},
        "shared": design.shared if len(fitted) > 1 else (),
        "fixed": {name: value for name, value in design.fixed_by_name.items() if not name.startswith(prefixes)},
        "priors": {name: prior for name, prior in design.priors.items() if prior and not name.startswith(prefixes)},
        "penalize_posterior": design.penalize_posterior
        and any(design.slots[place].roles[-1] in fitted for place in design.thresholds),
        "at": {**kept, **(at or {})},
        "system": design.system if system is None else system,
    }


def _known_stresses(design: Design, stress: Any) -> list[Any]:
    stresses = list(stress) if isinstance(stress, list | tuple) and stress else [stress]
    known = [as_known("stress", one) for one in stresses]
    # A list of plain numbers is a sample here too, as it is in a new model.
    if any(one is None for one in known) or (len(stresses) > 1 and all(map(is_number, stresses))):
        raise ValueError(
            "`stress` must be known here: a number, a `Known` or a frozen SciPy distribution. A new sample needs a "
            "new model."
        )
    if design.fitted[-1] != len(design.roles) - 1:
        raise ValueError(
            "The strength is known, so with a known `stress` there is no posterior. Use `ssr.reliability`."
        )
    if shared := [slot.name for slot in design.slots if len(slot.roles) > 1]:
        raise ValueError(
            f"The stress sample can't be set aside, because it shares {' and '.join(shared)} with the "
            "strength. Fit the strength against the known stress in a new model."
        )
    return known
