"""The plot of a sample's batches."""

import numpy as np
from matplotlib.axes import Axes

from ssr_pymc.checks.residuals import sides_in_service
from ssr_pymc.common.display import format_percent
from ssr_pymc.common.validation import Array, probability
from ssr_pymc.contracts import ModelPosterior
from ssr_pymc.errors import NotApplicableError, unknown
from ssr_pymc.families.moved import move_values
from ssr_pymc.interference.reliability import split_batch
from ssr_pymc.model.sides import samples_of
from ssr_pymc.report.plots.legend import Entry, legend_on_top
from ssr_pymc.report.style import BAND_ALPHA, GREY, PLAIN, look, prepare_axes, printable, set_labels

_MOST_NAMES, _DRAWS = 30, 500


def _medians(posterior: ModelPosterior, role: int, prob: float) -> tuple[Array, Array]:
    """The limits and the middle of the median in service: of each batch, with shape (3, batches), and of a new one."""
    problem, trace = posterior.model.problem, posterior.trace
    links = [trace.links[slot.name].ravel()[:: max(trace.log_odds.size // _DRAWS, 1)] for slot in problem.design.slots]
    within, spread = split_batch(problem.design.distributions(links)[role])
    effects, medians = problem.effects(role, links), np.reshape(within.quantile(0.5), (-1, 1, 1))
    levels = [(1 - prob) / 2, 0.5, (1 + prob) / 2]

    def quantiles(shifts: Array, weights: Array) -> Array:
        values, weights = np.broadcast_arrays(move_values(within.family, medians, shifts), weights)
        flat = values.reshape(-1, values.shape[2]), weights.reshape(-1, values.shape[2])
        return np.quantile(flat[0], levels, axis=0, weights=flat[1], method="inverted_cdf")

    z = np.linspace(-5, 5, 101)[:, None]
    new = quantiles(np.reshape(spread, (-1, 1, 1)) * z, np.exp(-(z**2) / 2))
    return quantiles(effects.values, np.exp(effects.log_weights)), new[:, 0]


def plot_batches(
    posterior: ModelPosterior, role: str | None = None, ax: Axes | None = None, *, prob: float = 0.95
) -> Axes:
    """Each batch's units beside its fitted median, and the range in which a new batch's median would lie.

    Parameters
    ----------
    posterior : Posterior
    role : str, optional
        By default the strength, if that is in batches.
    ax : matplotlib Axes, optional
    prob : float
        The probability of the central intervals.
    """
    design, prob = posterior.model.design, probability("prob", prob)
    roles = [design.roles[position] for position in design.batched]
    if not roles:
        raise NotApplicableError("No sample has batches to plot. Read one with `batch=`, the column that names them.")
    role = roles[-1] if role is None else role
    if role not in roles:
        raise unknown("role with batches", role, roles)
    sample = samples_of(sides_in_service(posterior))[role]
    (low, middle, high), new = _medians(posterior, design.roles.index(role), prob)
    # The weakest comes first, since the names have no order.
    order, ax, color = np.argsort(middle), prepare_axes(ax), look(0).color
    places, size = np.argsort(order), 5 if len(order) <= _MOST_NAMES else 2.5

    band = ax.axhspan(new[0], new[2], color=color, alpha=BAND_ALPHA / 2, linewidth=0, gid="new batch")
    ax.vlines(places + 0.12, low, high, color=color, linewidth=size / 3, gid="intervals")
    (dots,) = ax.plot(places + 0.12, middle, "s", color=color, markersize=size, gid="medians")
    level = format_percent(prob)
    entries: list[Entry] = [(dots, f"batch's median, {level} interval"), (band, f"a new batch's median, {level} range")]
    x, lower, upper = places[sample.batch_places] - 0.12, sample.lower, sample.upper
    is_between = np.isfinite(lower) & np.isfinite(upper) & (lower < upper)
    for label, marker, kind, values in (
        ("unit", "o", lower == upper, lower),
        ("unit above this", "^", np.isposinf(upper), lower),
        ("unit below this", "v", np.isneginf(lower), upper),
    ):
        if kind.any():
            (marks,) = ax.plot(x[kind], values[kind], marker, color=GREY, mfc="none", markersize=size, gid=label)
            entries.append((marks, label))
    if is_between.any():
        entries.append(
            (ax.vlines(x[is_between], lower[is_between], upper[is_between], color=GREY), "unit in this range")
        )

    names = [printable(sample.batches[batch]) for batch in order] if len(order) <= _MOST_NAMES else []
    ax.set_xticks(np.arange(len(names)), names, rotation=45 * (sum(map(len, names)) > 60), **PLAIN)
    ax.set_xlim(-0.6, len(order) - 0.4)
    moved = ", moved to the condition in service" if design.roles.index(role) in design.regressions else ""
    set_labels(ax, x=f"{role} batch, from the lowest median to the highest", y=f"{sample.label or role}{moved}")
    bottom, top = ax.get_ylim()
    ax.set_ylim(bottom, bottom + (top - bottom) / (1 - legend_on_top(ax, entries)))
    return ax
