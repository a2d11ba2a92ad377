"""`--family auto`: rank the candidates, and take the best."""

from collections.abc import Mapping
from typing import Any

from ssr_pymc.checks.ranking import DEFAULT_FAMILIES, compare_families
from ssr_pymc.families.registry import get_family


def best_families(families: Mapping[str, str], candidates: list[str] | None, **options: Any) -> tuple[Any, Any]:
    """Each role's family, with one candidate in place of every "auto", and the ranking that chose it."""
    automatic = [role for role, name in families.items() if name.lower() == "auto"]
    names = [get_family(name).name for name in (DEFAULT_FAMILIES if candidates is None else candidates)]
    if len(automatic) == len(families):
        ranking = compare_families(families=names, **options)
        return ranking.index[0], ranking
    pairings = {name: {**families, **dict.fromkeys(automatic, name)} for name in names}
    ranking = compare_families(families=list(pairings.values()), **options)
    # A pairing is labelled like 'stress: gumbel, strength: weibull'.
    best = dict(part.split(": ") for part in ranking.index[0].split(", "))
    return pairings[best[automatic[0]]], ranking
