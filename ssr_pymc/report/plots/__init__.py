"""The plots. Each draws on the Axes that it is given, or on a new one, and returns it."""

from ssr_pymc.report.plots.batch_plot import plot_batches
from ssr_pymc.report.plots.comparison import plot_comparison
from ssr_pymc.report.plots.condition import plot_condition
from ssr_pymc.report.plots.density import plot_posterior
from ssr_pymc.report.plots.interference import plot_interference
from ssr_pymc.report.plots.margin import plot_margin
from ssr_pymc.report.plots.paper import plot_probability
from ssr_pymc.report.plots.survival import plot_survival

__all__ = [
    "plot_batches",
    "plot_comparison",
    "plot_condition",
    "plot_interference",
    "plot_margin",
    "plot_posterior",
    "plot_probability",
    "plot_survival",
]
