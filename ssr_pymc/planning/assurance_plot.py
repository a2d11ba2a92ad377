"""A picture of a plan: the assurance against the number of units."""

from typing import TYPE_CHECKING

from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator, PercentFormatter

from ssr_pymc.common.display import counted, format_percent
from ssr_pymc.report.style import BAND_ALPHA, GREY, add_legend, look, prepare_axes, set_labels

if TYPE_CHECKING:
    from ssr_pymc.planning.plan import Plan


def plot_assurance(plan: "Plan", ax: Axes | None) -> Axes:
    """The curve with its Monte Carlo error, the wanted assurance, and the plan's own point."""
    ax, table, color = prepare_axes(ax), plan.table, look(0).color
    sizes, assurance, margin = table.index.to_numpy(), table["assurance"], 2 * table["assurance_se"]
    band = ax.fill_between(sizes, assurance - margin, assurance + margin, color=color, alpha=BAND_ALPHA, linewidth=0)
    (curve,) = ax.plot(sizes, assurance, color=color, marker="o", markersize=3.5)
    wanted = ax.axhline(plan.wanted_assurance, color=GREY, linestyle=look(1).linestyle, linewidth=1.2)
    (point,) = ax.plot([plan.n], [plan.assurance], color=look(1).color, marker="s", markersize=8, linestyle="")
    entries = [
        ((band, curve), "assurance ± 2 standard errors"),
        (point, f"the plan: {counted(plan.n, 'unit')}"),
        (wanted, f"wanted: {format_percent(plan.wanted_assurance)}"),
    ]
    if plan.ceiling < 1:
        ceiling = ax.axhline(plan.ceiling, color=look(2).color, linestyle=look(3).linestyle)
        entries.append((ceiling, f"chance that the design meets the target: {plan.ceiling:.1%}"))
    ax.set(xlim=(0, None), ylim=(0, 1.02))
    ax.xaxis.set_major_locator(MaxNLocator(integer=True))
    ax.yaxis.set_major_formatter(PercentFormatter(1))
    title = f"The chance that the {format_percent(plan.prob)} lower bound on R reaches {plan.reliability:.15g}"
    set_labels(ax, x="units of the strength tested", y="assurance", title=title)
    add_legend(ax, entries, loc="lower right" if plan.assurance > 0.4 else "upper left")
    return ax
