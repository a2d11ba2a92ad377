"""A posterior's draws as a saved fit holds them; and its weighted points or tabulated densities, if it has any."""

from collections.abc import Mapping
from dataclasses import replace
from functools import partial

import numpy as np

from ssr_pymc.bayes.diagnostics import Diagnostics
from ssr_pymc.bayes.exact import Exact, exact_posterior
from ssr_pymc.bayes.laws import Density
from ssr_pymc.bayes.sampling import Settings, Trace
from ssr_pymc.bayes.weighted import ParameterDraws
from ssr_pymc.common.validation import Array
from ssr_pymc.contracts import Model
from ssr_pymc.io.saved_families import Record

_WEIGHTED = ("log_odds", "weights", "repeats")


class TraceRecord(Record):
    settings: Settings
    diagnostics: Diagnostics | None
    warnings: tuple[str, ...]
    statistics: list[str]
    exact: bool
    weighted: bool = False


class _SavedDensity(Density):
    """An exact density from its table. Computing it again would follow any change in the default priors."""

    def __init__(self, points: Array, weights: Array) -> None:
        self.points, self.weights = points, weights

    def log_density(self, x: Array) -> Array:
        with np.errstate(divide="ignore"):
            logs = np.log(self.weights / np.gradient(self.points))
        return np.interp(x, self.points, logs - logs.max(), left=-np.inf, right=-np.inf)


def describe_trace(trace: Trace) -> tuple[TraceRecord, dict[str, Array]]:
    """The trace's record and arrays. Links are kept, since a parameter's value can underflow."""
    arrays = {"log_odds": trace.log_odds}
    arrays.update((f"link.{name}", values) for name, values in trace.links.items())
    arrays.update((f"statistic.{name}", values) for name, values in trace.statistics.items())
    if trace.exact is not None:
        arrays.update({"exact.points": trace.exact.log_odds.points, "exact.weights": trace.exact.log_odds.weights})
        for name, (points, weights) in trace.exact.marginals.items():
            arrays.update({f"marginal.{name}.points": points, f"marginal.{name}.weights": weights})
    if trace.weighted is not None:
        arrays.update((f"weighted.{name}", getattr(trace.weighted, name)) for name in _WEIGHTED)
        arrays.update((f"weighted.link_{name}", values) for name, values in trace.weighted.links.items())
    record = TraceRecord(
        settings=trace.settings,
        diagnostics=trace.diagnostics,
        warnings=trace.warnings,
        statistics=list(trace.statistics),
        exact=trace.exact is not None,
        weighted=trace.weighted is not None,
    )
    return record, arrays


def rebuild_trace(record: TraceRecord, arrays: Mapping[str, Array], model: Model) -> Trace:
    """The inverse of `describe_trace`."""

    def table(name: str) -> tuple[Array, Array]:
        return arrays[f"{name}.points"], arrays[f"{name}.weights"]

    trace = Trace(
        links={name: arrays[f"link.{name}"] for name in model.parameters},
        log_odds=arrays["log_odds"],
        statistics={name: arrays[f"statistic.{name}"] for name in record.statistics},
        settings=record.settings,
        diagnostics=record.diagnostics,
        warnings=record.warnings,
    )
    if record.weighted:
        links = {name: arrays[f"weighted.link_{name}"] for name in model.parameters}
        return replace(trace, weighted=ParameterDraws(links, *(arrays[f"weighted.{name}"] for name in _WEIGHTED)))
    if not record.exact:
        return trace
    marginals = {name: table(f"marginal.{name}") for name in model.parameters}
    return replace(trace, exact=Exact(_SavedDensity(*table("exact")), marginals, partial(_draw, model)))


def _draw(model: Model, rng: np.random.Generator, size: tuple[int, ...]) -> dict[str, Array]:
    return exact_posterior(model.problem).draw(rng, size)
