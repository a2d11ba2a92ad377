"""Ranking families by how well they predict, beside the R that each gives."""

import math
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace
from itertools import combinations
from typing import Any

import numpy as np

from ssr_pymc.bayes.answers import Answers
from ssr_pymc.bayes.losses import SquaredError
from ssr_pymc.bayes.sampling import Settings, Trace, sample_trace
from ssr_pymc.censoring.from_table import check_units_agree
from ssr_pymc.censoring.sample import Sample
from ssr_pymc.checks.cross_validation import left_out_note, row_scores
from ssr_pymc.checks.frames import ESTIMATE_COLUMNS, ResultFrame
from ssr_pymc.checks.notes import joined
from ssr_pymc.checks.result_rows import Row, posterior_rows
from ssr_pymc.classical.intervals import logit_limits
from ssr_pymc.classical.mle import check_regular, found_estimates
from ssr_pymc.common.display import format_percent, format_probability
from ssr_pymc.common.progress import progress_bar
from ssr_pymc.common.quantities import from_log_odds
from ssr_pymc.common.validation import Array, Seed, probability
from ssr_pymc.contracts import Model
from ssr_pymc.errors import NotApplicableError, unknown, warn
from ssr_pymc.families.registry import get_family
from ssr_pymc.interference.system import System
from ssr_pymc.model.design import Design
from ssr_pymc.model.problem import Problem
from ssr_pymc.model.sides import checked_problem, read_sides, row_log_likelihoods, samples_of

#: Families of at most two parameters whose R doesn't depend on the unit. Between them they span light and heavy tails.
DEFAULT_FAMILIES = (
    "weibull",
    "lognormal",
    "normal",
    "gamma",
    "loglogistic",
    "gumbel",
    "exponential",
    "exponential_power",
    "shifted_exponential",
)
#: Each criterion's column, and what a log predictive density is multiplied by to give it.
_CRITERIA = {"loo": ("elpd", 1.0), "aic": ("aic", -2.0)}
#: A family is close to the best within two standard errors of log predictive density, held between these limits:
#: the error is unreliable for a small difference, and one outlier makes it as large as a great one.
_CLOSE, _FAR = 4.0, 10.0
#: Two families disagree if their upper limits of the rarer outcome differ by more than this factor.
_FACTOR = 3.0


@dataclass(frozen=True)
class _Candidate:
    """A fitted family. `scores` holds each distinct row's log density, and `centre` is R's median log odds."""

    name: str
    total: float
    scores: Array
    count: Array
    centre: float
    row: Row
    #: The part of the row's note that bears on the fit, and so on its rank.
    doubts: str


def compare_families(
    *,
    stress: Any,
    strength: Any,
    families: Iterable[Any] | None = None,
    criterion: str = "loo",
    shared: str | Iterable[str] | None = (),
    fixed: Mapping[str, float] | None = None,
    priors: Mapping[str, Any] | None = None,
    at: Mapping[str, Any] | None = None,
    system: System | None = None,
    prob: float = 0.95,
    draws: int = 1000,
    random_seed: Seed = None,
    progressbar: bool = True,
) -> ResultFrame:
    """Rank families, best first, and warn if those that fit about equally well disagree on R.

    Parameters
    ----------
    stress, strength, shared, fixed, priors, at, system
        As for `StressStrength`. A family that they don't suit is listed with the reason.
    families : list, optional
        Names, distribution classes, or dicts by role. By default, nine families of at most two parameters.
    criterion : {"loo", "aic"}
        Leave-one-out cross-validation of each posterior, or Akaike's criterion of each MLE, which is quicker.
    prob : float
        The level of the intervals: HPD under "loo", and logit under "aic".
    draws : int
        In each of four chains.
    random_seed : int, optional
    progressbar : bool

    Returns
    -------
    DataFrame
        By family: `elpd` (higher is better) or `aic` (lower is); its `difference` from the best, with
        `difference_se`; whether it is `close` to the best; R and 1 - R with their limits; and a `note`.
        `attrs["warnings"]` keeps the warnings.

    Examples
    --------
    >>> from ssr_pymc import datasets
    >>> long, short = datasets.load("carbon_20mm"), datasets.load("carbon_10mm")
    >>> table = compare_families(
    ...     stress=long, strength=short, families=["shifted_exponential", "weibull"], criterion="aic", progressbar=False
    ... )
    >>> table["estimate"].round(2).to_dict()
    {'weibull': 0.76, 'shifted_exponential': 0.7}
    """
    if not isinstance(criterion, str) or criterion not in _CRITERIA:
        raise unknown("criterion", criterion, _CRITERIA)
    named, prob = by_name(families), probability("prob", prob)
    settings = Settings.checked("nuts", draws, 1000, 4, random_seed)
    sides = read_sides(stress, strength)
    samples = samples_of(sides)
    check_units_agree(samples)
    # Faults in the data are no family's, and this one takes any number.
    design = checked_problem(sides, "normal", at=at, system=system).design
    if criterion == "aic":
        design.refuse_batches("AIC, which ranks each family's MLE,")
    elif design.batched:
        # NUTS would first compile a PyMC model for every family.
        settings = replace(settings, sampler="importance")
    shared = shared if shared is None or isinstance(shared, str) else tuple(shared)
    fitted, failed = [], {}
    with progress_bar(f"Fitting {len(named)} families", progressbar) as progress:
        for done, (name, family) in enumerate(named.items(), 1):
            try:
                problem = checked_problem(
                    sides, family, shared=shared, fixed=fixed, priors=priors, at=at, system=system
                )
                if criterion == "loo":
                    fitted.append(_by_loo(name, problem, samples, prob, sample_trace(problem, settings)))
                else:
                    fitted.append(_by_aic(name, problem, samples, prob))
            except ValueError as error:
                failed[name] = str(error)
            if progress:
                progress(done / len(named))
    if not fitted:
        raise NotApplicableError("No family could be fitted." + "".join(f"\n{k}: {v}" for k, v in failed.items()))
    fitted.sort(key=lambda candidate: -candidate.total)
    table = _table(fitted, failed, criterion, prob, design)
    if criterion == "loo":
        table.attrs["random_seed"] = settings.random_seed
    for doubt in table.attrs["warnings"]:
        warn(doubt)
    return table


def ranking_by_loo(
    model: Model, drawn: Mapping[str, tuple[Design, Trace]], failed: dict[str, str], prob: float
) -> ResultFrame:
    """The table of `compare_families` for designs of a model's data that have been drawn already, by their names."""
    rows = [model.problem.rows.get(role) for role in range(len(model.sides))]
    fitted = [
        _by_loo(name, Problem(design, rows), model.samples, prob, trace, smooth=False)
        for name, (design, trace) in drawn.items()
    ]
    return _table(sorted(fitted, key=lambda candidate: -candidate.total), failed, "loo", prob, model.design)


def by_name(families: Any) -> dict[str, Any]:
    """The `families` of `compare_families`, by the names that its table gives them."""
    if families is None:
        families = DEFAULT_FAMILIES
    elif isinstance(families, str | Mapping) or not isinstance(families, Iterable):
        families = [families]
    named = {}
    for family in families:
        if isinstance(family, Mapping):
            named[", ".join(f"{role}: {get_family(own).name}" for role, own in family.items())] = family
        else:
            named[get_family(family).name] = family
    if not named:
        raise ValueError("`families` is empty. Give some, such as ['weibull', 'lognormal'], or leave it out.")
    return named


def _by_loo(
    name: str, problem: Problem, samples: Mapping[str, Sample], prob: float, trace: Trace, smooth: bool = True
) -> _Candidate:
    (row,) = posterior_rows(name, Answers(problem, trace), [SquaredError()], prob)
    scores = row_scores(problem, samples, trace, diagnose_all=False, smooth=smooth)
    row = Row(name, "", row.estimate, row.limits, row.failure_limits, note=joined(row.note, *scores.doubts))
    centre = float(np.median(trace.log_odds))
    doubts = joined(*trace.warnings, *scores.doubts)
    return _Candidate(name, float(scores.count @ scores.left_out), scores.left_out, scores.count, centre, row, doubts)


def _by_aic(name: str, problem: Problem, samples: Mapping[str, Sample], prob: float) -> _Candidate:
    estimates = found_estimates(problem)
    log_odds, levels = float(estimates.log_odds[0]), [(1 - prob) / 2, (1 + prob) / 2]
    pair = from_log_odds(log_odds), from_log_odds(-log_odds)
    try:
        check_regular(estimates)
    except NotApplicableError as error:
        rough = "AIC is only a rough guide to a family with a threshold." if problem.design.thresholds else None
        row = Row(name, "", pair, note=joined(rough, str(error)))
    else:
        limits, complements = (side[:, 0].tolist() for side in logit_limits(estimates, np.array(levels)))
        failure_limits = complements[::-1]
        row = Row(name, "", pair, limits, failure_limits)
    by_role = row_log_likelihoods(problem.design, samples, [link[0] for link in estimates.links])
    scores = np.concatenate(list(by_role.values()))
    count = np.concatenate([sample.count for sample in samples.values()])
    return _Candidate(name, float(count @ scores) - problem.size, scores, count, log_odds, row, row.note)


def _table(
    fitted: list[_Candidate], failed: dict[str, str], criterion: str, prob: float, design: Design
) -> ResultFrame:
    best, (column, factor) = fitted[0], _CRITERIA[criterion]
    close: list[_Candidate] = []
    rows: list[list[Any]] = []
    for one in fitted:
        gaps = best.scores - one.scores
        error = math.sqrt(one.count @ (gaps - np.average(gaps, weights=one.count)) ** 2)
        near = best.total - one.total <= np.clip(2 * error, _CLOSE, _FAR)
        close += [one] if near else []
        standing = [factor * one.total, abs(factor) * (best.total - one.total), abs(factor) * error, bool(near)]
        rows.append([*standing, *one.row.numbers, one.row.note])
    rows += [[*[math.nan] * 3, False, *Row(name).numbers, reason] for name, reason in failed.items()]
    columns = [column, "difference", "difference_se", "close", *ESTIMATE_COLUMNS, "note"]
    table = ResultFrame(rows, index=[*(one.name for one in fitted), *failed], columns=columns).rename_axis("family")
    doubts = [_disagreement(close, prob), best.doubts and f"Of {best.name}, which ranks first: {best.doubts}"]
    kind = "HPD" if criterion == "loo" else "logit"
    lead = (
        f"By {criterion.upper()}, {best.name} fits best, and gives {format_probability(*best.row.estimate)} for "
        f"{design.system.quantity}. The intervals are {format_percent(prob)} {kind}."
    )
    lead = joined(lead, *design.notes(), left_out_note(design))
    table.attrs.update(lead=lead, criterion=criterion, prob=prob, warnings=list(filter(None, doubts)))
    return table


def _disagree(first: _Candidate, second: _Candidate, side: int) -> bool:
    """On R if `side` is 0, and on 1 - R if it is 1. Medians are compared, since a mean can leave its own interval."""
    of = ("reliability", "failure_probability")[side]
    centres = [float(from_log_odds(one.centre, of)) for one in (first, second)]
    limits = [(one.row.limits, one.row.failure_limits)[side] for one in (first, second)]
    if any(centre < low or centre > high for centre, (low, high) in zip(centres, limits[::-1], strict=True)):
        return True
    uppers = [high for _, high in limits]
    small, large = sorted(centres if np.isnan(uppers).any() else uppers)
    return large > _FACTOR * small


def _disagreement(close: list[_Candidate], prob: float) -> str | None:
    side = int(close[0].centre > 0)
    if not any(_disagree(first, second, side) for first, second in combinations(close, 2)):
        return None
    ordered = sorted(close, key=lambda one: one.row.estimate[side], reverse=bool(side))
    low, high = (f"{format_probability(*one.row.estimate)} ({one.name})" for one in (ordered[0], ordered[-1]))
    text = (
        f"Families that fit about equally well disagree on R, from {low} to {high}. The data can't choose between them"
    )
    limits = [(one.row.limits[0], -one.row.failure_limits[1], one.name) for one in close if one.row.limits[0] >= 0]
    if not limits:
        return f"{text}."
    lower, negated, name = min(limits)
    return (
        f"{text}: unless you know the family on other grounds, allow for the lowest {format_percent(prob)} limit, "
        f"{format_probability(lower, -negated)} ({name})."
    )
