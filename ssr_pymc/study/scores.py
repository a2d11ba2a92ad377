"""One method's row of the table, from its replications."""

import math

import numpy as np

from ssr_pymc.common.quantities import from_log_odds
from ssr_pymc.common.validation import Array
from ssr_pymc.estimators.outcome import BOUND, ESTIMATE, LOWER, UPPER, Outcome, Status

COUNTS = ("failed", "outside", "unconverged", "doubtful", "no_interval", "interval_outside", "failed_resamples")
COLUMNS = (
    *("true", "mean", "bias", "bias_se", "mse", "mse_se", "coverage", "coverage_se", "length", "length_se"),
    *("bound_coverage", "bound_coverage_se", "true_failure", "mean_failure"),
    *COUNTS,
)


def judge(outcome: Outcome, true_log_odds: float) -> dict[str, Array]:
    """Each replication's error and length, and whether its interval and bound hold the truth; NaN if it has none."""
    # Where R is near 1, only 1 - R has the digits. Its negative differs from R by a constant.
    if true_log_odds > 0:
        values, true = -outcome.complement, -from_log_odds(-true_log_odds)
    else:
        values, true = outcome.reliability, from_log_odds(true_log_odds)
    length = values[UPPER] - values[LOWER]
    return {
        "error": values[ESTIMATE] - true,
        "length": length,
        "covered": np.where(np.isnan(length), np.nan, (values[LOWER] <= true) & (true <= values[UPPER])),
        "bound_covered": np.where(np.isnan(values[BOUND]), np.nan, values[BOUND] <= true),
    }


def _mean_and_error(values: Array) -> tuple[float, float]:
    """The mean of the values that exist, and its Monte Carlo standard error."""
    kept = values[~np.isnan(values)]
    if len(kept) < 2:
        return float(kept[0]) if len(kept) else math.nan, math.nan
    # Squared errors near 1e-200 would underflow when squared again.
    unit = np.abs(kept).max() or 1.0
    return float(kept.mean()), float(unit * np.std(kept / unit, ddof=1) / math.sqrt(len(kept)))


def summarise(outcome: Outcome, true_log_odds: float, has_interval: bool) -> dict[str, float]:
    """The `COLUMNS` of one method."""
    judged = judge(outcome, true_log_odds)
    row = {
        "true": float(from_log_odds(true_log_odds)),
        "true_failure": float(from_log_odds(-true_log_odds)),
        "mean": _mean_and_error(outcome.reliability[ESTIMATE])[0],
        "mean_failure": _mean_and_error(outcome.complement[ESTIMATE])[0],
    }
    averaged = {
        "bias": judged["error"],
        "mse": judged["error"] ** 2,
        "coverage": judged["covered"],
        "length": judged["length"],
        "bound_coverage": judged["bound_covered"],
    }
    for name, values in averaged.items():
        row[name], row[f"{name}_se"] = _mean_and_error(values)
    counted = {
        "failed": outcome.failed,
        "outside": outcome.outside(ESTIMATE),
        "unconverged": outcome.status == Status.UNCONVERGED,
        "doubtful": outcome.status == Status.DOUBTFUL,
        "no_interval": np.isnan(judged["length"]) & ~outcome.failed & has_interval,
        "interval_outside": outcome.outside(LOWER) | outcome.outside(UPPER),
        "failed_resamples": outcome.failed_resamples,
    }
    row.update((name, int(flags.sum())) for name, flags in counted.items())
    return {name: row[name] for name in COLUMNS}
