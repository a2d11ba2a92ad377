"""Every method's estimate of R, side by side."""

import math
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from ssr_pymc.bayes import lindley
from ssr_pymc.bayes.answers import Answers
from ssr_pymc.bayes.losses import Loss, as_losses
from ssr_pymc.bayes.sampling import Settings, exact_trace, sample_trace
from ssr_pymc.censoring.conditional import resampling_scheme
from ssr_pymc.checks.distribution_free import distribution_free
from ssr_pymc.checks.frames import ESTIMATE_COLUMNS, ResultFrame
from ssr_pymc.checks.notes import collected_doubts, joined
from ssr_pymc.checks.result_rows import Row, posterior_rows
from ssr_pymc.classical.exposure import umvue
from ssr_pymc.common.display import counted, format_percent, format_probability
from ssr_pymc.common.limits import MAX_RESAMPLES, MAX_ROWS, check_limit
from ssr_pymc.common.validation import Seed, probability, seed_number, whole_number
from ssr_pymc.contracts import Model
from ssr_pymc.errors import NotApplicableError, warn
from ssr_pymc.fit import Fit, Interval

COLUMNS = ["method", "loss", *ESTIMATE_COLUMNS, "interval", "note"]
_INTERVALS = {"logit": "logit", "wald": "Wald", "profile": "profile", "exact": "exact F"}
#: Lindley is far from the posterior beyond this many posterior standard deviations, or this factor in R or 1 - R.
_FAR_SDS, _FAR_FACTOR = 0.2, 2.0
#: A longer bootstrap than this, in resamples × units, would keep the whole table waiting.
_MOST_SIMULATED = 50_000_000


def compare(
    model: Model,
    *,
    losses: Any = None,
    prob: float = 0.95,
    posterior: Any = None,
    resamples: int = 2000,
    random_seed: Seed = None,
    progressbar: bool = True,
) -> ResultFrame:
    """The table behind `StressStrength.compare`. A method that doesn't apply has NaN, and its reason as the note."""
    chosen, prob, resamples = as_losses(losses), probability("prob", prob), whole_number("resamples", resamples)
    check_limit("resamples", resamples, MAX_RESAMPLES, "A few thousand are enough for an interval.")
    if posterior is not None and getattr(posterior, "model", None) is not model:
        raise ValueError("`posterior` must be a posterior of this same model. Call its own `compare()`.")
    seed = posterior.settings.random_seed if posterior and random_seed is None else seed_number(random_seed)

    def posterior_of(method: str) -> Answers:
        if posterior is not None and posterior.is_exact == (method == "exact"):
            return posterior
        if method == "exact":
            return Answers(model.problem, exact_trace(model.problem, 1000, seed))
        trace = sample_trace(model.problem, Settings.checked("nuts", 1000, 1000, 4, seed), progressbar)
        for doubt in trace.warnings:
            warn(doubt)
        return Answers(model.problem, trace)

    rows: list[Row] = []
    reference = None
    for method in ("MCMC", "exact"):
        try:
            found = posterior_of(method)
        except ValueError as error:
            # An improper posterior is bad input to `sample`, but leaves the classical methods standing.
            rows.append(Row(method, note=str(error)))
        else:
            own = posterior_rows(method, found, chosen, prob)
            rows, reference = rows + own, (found, own)
    rows += _or_reason("Lindley", lambda: _lindley_rows(model, chosen, reference))
    rows += _or_reason("MLE", lambda: _fit_rows("MLE", Fit(model), prob))
    rows += _or_reason("penalized MLE", lambda: _fit_rows("penalized MLE", Fit(model, penalized=True), prob))
    rows += _or_reason("UMVUE", lambda: [Row("UMVUE", estimate=np.ravel(umvue(model.problem)).tolist())])
    rows += _or_reason("bootstrap", lambda: [_bootstrap_row(Fit(model), prob, resamples, seed)])
    rows += _or_reason("distribution-free", lambda: [_distribution_free_row(model, prob)])
    table = ResultFrame([[row.method, row.loss, *row.numbers, row.interval, row.note] for row in rows], columns=COLUMNS)
    lead = " ".join([f"Estimates of {model.design.system.quantity}, by method.", *model.design.notes()])
    table.attrs.update(lead=lead, quantity=model.design.system.quantity, prob=prob, random_seed=seed)
    return table


def _or_reason(method: str, rows: Callable[[], list[Row]]) -> list[Row]:
    try:
        return rows()
    except NotApplicableError as error:
        return [Row(method, note=str(error))]


def _lindley_rows(model: Model, losses: Sequence[Loss], reference: tuple[Answers, list[Row]] | None) -> list[Row]:
    expansion = lindley.expand(model.problem)
    expansion.check()
    rows = []
    for place, loss in enumerate(losses):
        pair = float(expansion.estimate(loss)[0]), float(expansion.complement(loss)[0])
        if reference is None:
            distance: str | None = "There is no posterior for it to approximate."
        else:
            distance = _distance_doubt(pair, loss, reference[0], reference[1][place].estimate)
        rows.append(Row("Lindley", str(loss), pair, note=joined(lindley.doubt(loss, *pair) or distance)))
    return rows


def _distance_doubt(pair: Sequence[float], loss: Loss, posterior: Answers, target: Sequence[float]) -> str | None:
    """Whether a value of Lindley's approximation is far from the Bayes estimate that it stands for."""
    if math.isnan(target[0]):
        return f"It approximates a {loss} estimate that doesn't exist."
    side = int(target[1] < target[0])
    spread = float(np.std(posterior.draws(("reliability", "failure_probability")[side])))
    gap, (small, large) = abs(pair[side] - target[side]), sorted([pair[side], target[side]])
    if large <= _FAR_FACTOR * small and gap <= max(_FAR_SDS * spread, 4 * posterior.mcse(loss)):
        return None
    return f"This is far from the posterior's {format_probability(*target)}, so don't trust the approximation."


def both_intervals(fit: Fit, prob: float, method: str) -> tuple[Interval, Interval]:
    """A fit's interval of R, and that of 1 - R at full precision."""
    return fit.interval(prob, method), fit.interval(prob, method, of="failure_probability")


def _fit_rows(method: str, fit: Fit, prob: float) -> list[Row]:
    pair = fit.reliability, fit.failure_probability
    rows, reasons = [], {}
    # The exact interval belongs to the plain MLE.
    for kind in (kind for kind in _INTERVALS if kind != "exact" or not fit.penalized):
        label = f"{format_percent(prob)} {_INTERVALS[kind]}"
        try:
            with collected_doubts() as doubts:
                limits = both_intervals(fit, prob, kind)
        except NotApplicableError as error:
            reasons[label] = str(error)
        else:
            rows.append(Row(method, "", pair, *limits, label, joined(*doubts)))
    if not rows:
        return [Row(method, estimate=pair, note=next(iter(reasons.values())))]
    return rows + [Row(method, interval=label, note=reason) for label, reason in reasons.items()]


def _bootstrap_row(fit: Fit, prob: float, resamples: int, seed: int) -> Row:
    width = sum(resampling_scheme(role, sample).width for role, sample in fit.model.samples.items())
    if resamples * width > _MOST_SIMULATED or width > MAX_ROWS:
        raise NotApplicableError(
            f"The bootstrap is left out, because {counted(resamples, 'resample')} of {width:,} values would take long. "
            "Give fewer `resamples`, or use the profile interval."
        )
    # One run serves both R and 1 - R, if it is of the one that is small enough to keep its digits.
    of = "failure_probability" if fit.log_odds > 0 else "reliability"
    with collected_doubts() as doubts:
        small = fit.interval(prob, "bootstrap", of=of, resamples=resamples, random_seed=seed)
    assert small.mean is not None
    order = -1 if fit.log_odds > 0 else 1
    limits = [small, (1 - small.upper, 1 - small.lower)][::order]
    note = joined(f"The mean of {counted(resamples, 'resample')}; {small.failed:,} failed.", *doubts)
    label = f"{format_percent(prob)} percentile"
    return Row("bootstrap", "", (small.mean, 1 - small.mean)[::order], limits[0], limits[1], label, note)


def _distribution_free_row(model: Model, prob: float) -> Row:
    found = distribution_free(model, prob)
    label = "" if np.isnan(found.lower[0]) else f"{format_percent(prob)} rank-based"
    limits, failure_limits = (found.lower[0], found.upper[0]), (found.upper[1], found.lower[1])
    return Row("distribution-free", "", found.estimate.tolist(), limits, failure_limits, label, found.note)
