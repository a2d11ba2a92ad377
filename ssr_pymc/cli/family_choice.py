"""`--family auto`, which averages over the candidates, and `--family best`, which ranks them and takes the first."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

from ssr_pymc.averaging.candidates import ANY_FAMILY, AUTO, Candidates
from ssr_pymc.averaging.usual_families import usual_names
from ssr_pymc.bayes.sampling import Settings
from ssr_pymc.checks.notes import collected_doubts
from ssr_pymc.errors import warn
from ssr_pymc.families.registry import get_family
from ssr_pymc.family_average import AveragedPosterior, averaged
from ssr_pymc.io.analysis_format import Analysis
from ssr_pymc.stress_strength import StressStrength

BEST = "best"


def candidate_names(choice: str, candidates: list[str] | None, role: str = "strength") -> list[str]:
    """The families that a role may have, given its `family`."""
    if choice.lower() not in (AUTO, BEST):
        return [choice]
    if candidates is None and choice.lower() == BEST:
        from ssr_pymc.checks.ranking import DEFAULT_FAMILIES

        return list(DEFAULT_FAMILIES)
    return [get_family(name).name for name in (usual_names(role) if candidates is None else candidates)]


def settled(families: Mapping[str, str], analysis: Analysis) -> dict[str, str]:
    """Each role's family, "auto" or "best". An option that needs one model turns the first word into the second."""
    words = {role: name.lower() for role, name in families.items() if name.lower() in (AUTO, BEST)}
    model, sampler = analysis.model, analysis.sampling.sampler
    if not words and (model.candidates is not None or model.criterion is not None):
        raise ValueError(
            "`candidates` and `criterion` are for the family 'auto' or 'best'. Choose one, or leave them out."
        )
    if len(set(words.values())) > 1:
        raise ValueError("One role's family is 'auto' and another's is 'best'. Give both the same, or name a family.")
    of_one_model = {
        "`shared`": model.shared,
        "`penalize_posterior`": model.penalize_posterior,
        "`plug_in`": analysis.results.plug_in,
        f"the sampler {sampler!r}": sampler in ("exact", "gibbs"),
    }
    if AUTO in words.values() and (given := [name for name, value in of_one_model.items() if value]):
        warn(
            f"The families can't be averaged with {' or '.join(given)}, so the best one is fitted alone, and its "
            "bound doesn't allow for the others. Leave that out for the average, or ask for the family 'best'."
        )
        words = dict.fromkeys(words, BEST)
    return {**families, **words}


def _pairings(families: Mapping[str, str], names: list[str]) -> dict[str, Any]:
    """For each candidate, the `family` of the model that has it in every role that is open."""
    is_open = [role for role, name in families.items() if name in (AUTO, BEST)]
    return {
        name: name if len(is_open) == len(families) else {**families, **dict.fromkeys(is_open, name)} for name in names
    }


def best_families(families: Mapping[str, str], candidates: list[str] | None, **options: Any) -> tuple[Any, Any]:
    """Each role's family, with one candidate in place of every "best", and the ranking that chose it."""
    from ssr_pymc.checks.ranking import by_name, compare_families

    pairings = list(_pairings(families, candidate_names(BEST, candidates)).values())
    ranking = compare_families(families=pairings, **options)
    return by_name(pairings)[ranking.index[0]], ranking


def average_of(
    families: Mapping[str, str], analysis: Analysis, question: Mapping[str, Any], settings: Settings, quiet: bool
) -> AveragedPosterior:
    """The average for every role that is "auto", by importance sampling unless chains are asked for."""
    wanted, sampling = analysis.model, analysis.sampling
    if sampling.sampler is None and sampling.target_accept is None and settings.backend == "fast":
        settings = replace(settings, sampler="importance")
    model = StressStrength(**question, family=ANY_FAMILY)
    named = AUTO if wanted.candidates is None else wanted.candidates
    by_role = {role: named if name == AUTO else name for role, name in families.items()}
    return averaged(model, Candidates(model.design, by_role, wanted.fixed, wanted.priors), settings, not quiet)


def ranking_of(
    posterior: AveragedPosterior, families: Mapping[str, str], analysis: Analysis, question: Mapping[str, Any]
) -> Any:
    """The ranking that "best" would go by, from the average's own draws."""
    from ssr_pymc.checks.ranking import by_name, compare_families, ranking_by_loo

    wanted, prob, average = analysis.model, analysis.results.prob, posterior.average
    candidates, traces, failed = average.candidates, {}, {}
    lists = [
        [family.name for family in own if candidates.left_out.get((role, family.name)) != ""]
        for role, own in candidates.families.items()
        if families[candidates.question.roles[role]] == AUTO
    ]
    common = [name for name in lists[-1] if all(name in own for own in lists)]
    pairings = by_name(list(_pairings(families, common).values()))
    for label, pairing in pairings.items():
        roles = {role: candidates.question.roles[role] for role in candidates.sides}
        names = {
            role: get_family(pairing if isinstance(pairing, str) else pairing[own]).name for role, own in roles.items()
        }
        if reasons := [candidates.left_out[key] for key in names.items() if key in candidates.left_out]:
            failed[label] = reasons[0]
        else:
            choice = [candidates.names(role).index(name) for role, name in names.items()]
            traces[label] = candidates.design(choice), average.trace(choice, draws=250)
    if not traces:
        return None
    # That the families disagree is what the average allows for, so it is no warning here.
    with collected_doubts():
        if wanted.criterion == "aic":
            options: Any = {"fixed": wanted.fixed, "priors": wanted.priors, "prob": prob, "progressbar": False}
            ranking = compare_families(**question, families=list(pairings.values()), criterion="aic", **options)
        else:
            ranking = ranking_by_loo(posterior.model, traces, failed, prob)
    ranking.attrs["warnings"] = []
    return ranking
