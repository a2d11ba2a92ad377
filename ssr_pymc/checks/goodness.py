"""Goodness of fit: the Kolmogorov-Smirnov distance, and its p-value by the parametric bootstrap."""

import math
from collections.abc import Iterator
from typing import Any

import numpy as np
from scipy.special import kolmogorov

from ssr_pymc.censoring.conditional import resampling_scheme
from ssr_pymc.censoring.rows import Rows
from ssr_pymc.censoring.sample import Sample
from ssr_pymc.checks.empirical import empirical_survival
from ssr_pymc.checks.frames import ResultFrame
from ssr_pymc.checks.notes import joined
from ssr_pymc.checks.residuals import like_units
from ssr_pymc.checks.within_batches import levelled
from ssr_pymc.classical.bootstrap import simulated_problems
from ssr_pymc.classical.mle import LIKELIHOOD, Criterion, estimate, why_no_maximum
from ssr_pymc.common.limits import MAX_RESAMPLES, MAX_ROWS, MAX_SIMULATED_VALUES, check_limit
from ssr_pymc.common.progress import progress_bar
from ssr_pymc.common.validation import Array, Seed, generator, seed_number, whole_number
from ssr_pymc.contracts import Model
from ssr_pymc.errors import NotApplicableError
from ssr_pymc.known import Known
from ssr_pymc.model.design import Design
from ssr_pymc.model.population import Population
from ssr_pymc.model.problem import Problem
from ssr_pymc.model.sides import checked_problem, read_sides

COLUMNS = ["family", "units", "failures", "distance", "z", "p_asymptotic", "p_bootstrap", "failed_resamples", "note"]
_LEVEL, _FEW_EVENTS = 0.05, 10
#: Simulating more values than this takes long enough for a progress bar.
_LONG_RUN = 10_000_000


def goodness_of_fit(
    model: Model, *, resamples: int = 1000, random_seed: Seed = None, criterion: Criterion = LIKELIHOOD
) -> ResultFrame:
    """The table behind `StressStrength.goodness_of_fit`, by role. What can't be computed is NaN, with a note."""
    resamples, seed = whole_number("resamples", resamples), seed_number(random_seed)
    check_limit("resamples", resamples, MAX_RESAMPLES, "A thousand are enough for a p-value.")
    rng, rows = generator(seed), {}
    for part, roles in _independent_parts(model):
        own = LIKELIHOOD if criterion.penalty and not part.design.thresholds else criterion
        rows.update(_test(part, roles, model.samples, resamples, rng, own))
    table = ResultFrame(list(rows.values()), index=list(rows), columns=COLUMNS).rename_axis("role")
    table.attrs.update(lead=_verdict(table["p_bootstrap"].to_dict()), resamples=resamples, random_seed=seed)
    return table


def _verdict(p_values: dict[Any, float]) -> str:
    rejected = [f"the {role}" for role, p in p_values.items() if p < _LEVEL]
    untested = [f"the {role}" for role, p in p_values.items() if math.isnan(p)]
    if len(untested) == len(p_values):
        return "The fit couldn't be tested."
    return joined(
        f"At the {_LEVEL:.0%} level, the test rejects the fit to {' and '.join(rejected)}."
        if rejected
        else f"At the {_LEVEL:.0%} level, the test rejects no fit, which says little of the tails beyond the data.",
        f"The fit to {' and '.join(untested)} couldn't be tested." if untested else None,
    )


def _independent_parts(model: Model) -> Iterator[tuple[Problem, dict[int, str]]]:
    """Models that can be tested apart, so that one sample's trouble doesn't stop another's test; with their roles."""
    design = model.design
    if any(len(slot.roles) > 1 for slot in design.slots):
        yield model.problem, {position: design.roles[position] for position in design.fitted}
        return
    for position in design.fitted:
        role = design.roles[position]
        fixed = {name: value for (owner, name), value in design.fixed.items() if owner == position}
        # The other side is a number that plays no part; the role is kept so that messages name it.
        sides: dict[str, Any] = {"stress": 1.0, "strength": 1.0, role.rstrip("0123456789"): model.samples[role]}
        columns = design.regressions[position].tested if position in design.regressions else ()
        at = {column: design.at[column] for column in columns}
        part = checked_problem(read_sides(**sides), design.families[position], fixed=fixed, at=at)
        yield part, {int(role == "strength"): role}


def _test(
    part: Problem,
    roles: dict[int, str],
    by_role: dict[str, Sample],
    resamples: int,
    rng: np.random.Generator,
    criterion: Criterion,
) -> dict[str, dict[str, Any]]:
    design, samples = part.design, {position: by_role[role] for position, role in roles.items()}
    rows: dict[str, dict[str, Any]] = {
        role: {"family": design.families[place].name, "units": samples[place].n, "failures": samples[place].failures}
        for place, role in roles.items()
    }
    estimates = estimate(part, criterion)
    fitted = design.populations([link[0] for link in estimates.links])
    if design.batched and estimates.found[0]:
        estimates = estimate(levelled(part, fitted), criterion)
    if not estimates.found[0]:
        note = f"There is no fit to test, because {why_no_maximum(estimates)}."
        return {role: {**row, "failed_resamples": 0, "note": note} for role, row in rows.items()}
    tested = estimates.view.problem
    judged = tested.design.populations([link[0] for link in estimates.links])
    try:
        simulated, trouble = _simulate_distances(design, roles, samples, fitted, resamples, rng, criterion), None
    except NotApplicableError as error:
        simulated, trouble = {}, str(error)
    for position, role in roles.items():
        sample, row = samples[position], rows[role]
        residuals, law = like_units(tested.rows[position], judged[position])
        alike = Sample.from_bounds(*residuals.bounds()) if sample.extras else sample
        row.update(distance=ks_distance(alike, law), failed_resamples=0)
        notes = [
            f"The test is of the residuals, which allow for {' and '.join(sample.extras)}." if sample.extras else None,
            trouble,
        ]
        if position in simulated:
            row["p_bootstrap"], row["failed_resamples"], doubt = _p_value(row["distance"], simulated[position])
            notes += [doubt, _tie_doubt(alike, simulated[position])]
        if sample.failures == sample.n:
            row["z"] = math.sqrt(sample.n) * row["distance"]
            row["p_asymptotic"] = float(kolmogorov(row["z"]))
            if any(position in slot.roles for slot in design.slots):
                notes.append("The asymptotic p-value is optimistic, because the parameters were fitted to these data.")
        if sample.rows.events[0] < _FEW_EVENTS:
            notes.append("With so few failures, the test would pass most wrong families.")
        row["note"] = joined(*notes)
    return rows


def ks_distance(sample: Sample, fitted: Known) -> float:
    """The greatest gap between a fitted and the empirical distribution, wherever the data fix the latter."""
    steps = empirical_survival(sample)
    empirical = np.r_[steps.survival + steps.mass, steps.survival]
    return float(np.abs(empirical - np.exp(fitted.log_survival(np.r_[steps.lower, steps.upper]))).max())


def batch_distances(rows: Rows, fitted: Known) -> Array:
    """`ks_distance` for a batch from a scheme."""
    if rows.lower.size or np.any(rows.left > rows.x[:, :1]):
        # Unless the left-censored units lie below all others, the empirical distribution has no closed form.
        samples = (Sample.from_bounds(*rows.bounds(item)) for item in range(len(rows)))
        return np.array(
            [ks_distance(one, fitted[item] if fitted.shape else fitted) for item, one in enumerate(samples)]
        )
    at_risk = np.cumsum((rows.failed + rows.survived)[:, ::-1], axis=1)[:, ::-1]
    start = at_risk[:, :1] / rows.units[:, None]
    steps = start * np.cumprod(np.hstack([np.ones_like(start), 1 - rows.failed / np.maximum(at_risk, 1)]), axis=1)
    survival = np.exp((fitted[:, None] if fitted.shape else fitted).log_survival(rows.x))
    return np.maximum(steps[:, :-1] - survival, survival - steps[:, 1:]).max(axis=1)


def _simulate_distances(
    design: Design,
    roles: dict[int, str],
    samples: dict[int, Sample],
    fitted: list[Population],
    resamples: int,
    rng: np.random.Generator,
    criterion: Criterion,
) -> dict[int, Array]:
    """Each role's distance from its own refit in every resample; NaN where a resample has no fit."""
    try:
        schemes = {place: resampling_scheme(role, samples[place]) for place, role in roles.items()}
    except NotApplicableError:
        raise NotApplicableError(
            "There is no p-value: left- or interval-censored values don't reveal how to simulate the test. "
            "Judge by `plot_survival`, or rank families with `ssr.compare_families`."
        ) from None
    width = sum(scheme.width for scheme in schemes.values())
    if width > MAX_ROWS:
        raise NotApplicableError(f"There is no p-value: {width:,} units are too many to simulate.")
    if resamples * width > MAX_SIMULATED_VALUES:
        raise NotApplicableError(f"There is no p-value: give at most {MAX_SIMULATED_VALUES // width:,} `resamples`.")
    found: dict[int, list[float]] = {position: [] for position in roles}
    with progress_bar("Testing the fit", resamples * width > _LONG_RUN) as progress:
        for drawn in simulated_problems(design, fitted, schemes, resamples, rng):
            problem = levelled(drawn, fitted)
            estimates = estimate(problem, criterion)
            # Any numbers can stand in for the fit of a resample that has none.
            starts = estimates.view.links(np.ones((problem.count, problem.size)))
            refitted = problem.design.populations(
                [np.where(estimates.found, *pair) for pair in zip(estimates.links, starts, strict=True)]
            )
            for position, distances in found.items():
                own = batch_distances(*like_units(problem.rows[position], refitted[position]))
                distances += np.where(estimates.found, own, np.nan).tolist()
            if progress:
                progress(len(distances) / resamples)
    return {position: np.array(distances) for position, distances in found.items()}


def _p_value(observed: float, simulated: Array) -> tuple[float, int, str | None]:
    """The p-value, the number of resamples that failed, and any doubt."""
    kept = simulated[~np.isnan(simulated)]
    failed = len(simulated) - len(kept)
    if len(kept) < len(simulated) / 2:
        return math.nan, failed, f"There is no p-value: only {len(kept):,} of {len(simulated):,} resamples have a fit."
    doubt = f"{failed:,} of {len(simulated):,} resamples have no fit, and the p-value is from the rest."
    # A distance can be the same in every resample, as at a threshold, and rounding mustn't break those ties.
    return (1 + int(np.sum(kept >= observed * (1 - 1e-6)))) / (1 + len(kept)), failed, doubt if failed else None


def _tie_doubt(sample: Sample, simulated: Array) -> str | None:
    """Rounding makes steps that no continuous distribution can follow, and that the resamples lack."""
    steps, largest = empirical_survival(sample), int(sample.rows.failed.max(initial=0))
    forced = steps.mass[steps.lower == steps.upper].max(initial=0) / 2
    if largest < 3 or np.isnan(simulated).all() or forced < np.nanmedian(simulated) / 2:
        return None
    return (
        f"Up to {largest:,} failures share one value, which adds to the distance and makes the p-value too small. "
        "If the values were rounded, give them as intervals."
    )
