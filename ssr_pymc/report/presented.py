"""The report and the plots, as methods of a posterior. Each loads matplotlib on first use."""

from collections.abc import Iterable
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING, Any

from ssr_pymc.contracts import ShownPosterior

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.axes import Axes


class Presented:
    """What the posterior of one model and an average over families both show."""

    def report(
        self: ShownPosterior,
        path: str | PathLike[str],
        *,
        prob: float = 0.95,
        losses: Any = None,
        plug_in: bool = False,
        title: str | None = None,
        family_ranking: "pd.DataFrame | None" = None,
        comparison: "pd.DataFrame | None" = None,
        notes: Iterable[str] = (),
        command: str | None = None,
        target: float | None = None,
    ) -> Path:
        """Write one self-contained HTML page: the answer, the data, the model, the plots and the checks.

        With a `target` for R, it opens with the verdict.
        `family_ranking` is a table from `ssr.compare_families`, and `comparison` one from `compare`.
        `ssr_pymc.report.page.write_report` describes every option.
        """
        from ssr_pymc.report.page import write_report

        return write_report(
            self,
            path,
            prob=prob,
            losses=losses,
            plug_in=plug_in,
            title=title,
            family_ranking=family_ranking,
            comparison=comparison,
            notes=notes,
            command=command,
            target=target,
        )

    def plot(
        self: ShownPosterior,
        ax: "Axes | None" = None,
        *,
        prob: float = 0.95,
        losses: Any = None,
        xscale: str | None = None,
    ) -> "Axes":
        """The posterior of R, with its intervals, its bound and the estimates."""
        from ssr_pymc.report.plots import plot_posterior

        return plot_posterior(self, ax, prob=prob, losses=losses, xscale=xscale)

    plot_posterior = plot

    def plot_interference(
        self: ShownPosterior,
        ax: "Axes | None" = None,
        *,
        prob: float = 0.95,
        xscale: str | None = None,
        yscale: str = "linear",
        xlabel: str | None = None,
    ) -> "Axes":
        """The densities of stress and strength, with credible bands and the data."""
        from ssr_pymc.report.plots import plot_interference

        return plot_interference(self, ax, prob=prob, xscale=xscale, yscale=yscale, xlabel=xlabel)

    def plot_survival(
        self: ShownPosterior,
        ax: "Axes | None" = None,
        *,
        prob: float = 0.95,
        xscale: str | None = None,
        xlabel: str | None = None,
    ) -> "Axes":
        """The fitted survival curves over the Kaplan-Meier or Turnbull estimates."""
        from ssr_pymc.report.plots import plot_survival

        return plot_survival(self, ax, prob=prob, xscale=xscale, xlabel=xlabel)

    def plot_probability(
        self: ShownPosterior,
        ax: "Axes | None" = None,
        *,
        prob: float = 0.95,
        paper: str | None = None,
        xlabel: str | None = None,
    ) -> "Axes":
        """A probability plot of each sample against its fitted distribution."""
        from ssr_pymc.report.plots import plot_probability

        return plot_probability(self, ax, prob=prob, paper=paper, xlabel=xlabel)

    def plot_condition(
        self: ShownPosterior,
        column: str | None = None,
        ax: "Axes | None" = None,
        *,
        prob: float = 0.95,
        values: Any = None,
        yscale: str | None = None,
    ) -> "Axes":
        """R and its lower bound along a covariate, or at each level of a factor, with the tested range marked."""
        from ssr_pymc.report.plots import plot_condition

        return plot_condition(self, column, ax, prob=prob, values=values, yscale=yscale)

    def plot_batches(
        self: ShownPosterior, role: str | None = None, ax: "Axes | None" = None, *, prob: float = 0.95
    ) -> "Axes":
        """Each batch's units beside its fitted median, and the range in which a new batch's median would lie.

        For an average, the fit is that of the heaviest families.
        """
        from ssr_pymc.report.plots import plot_batches

        return plot_batches(self.leading, role, ax, prob=prob)

    def plot_margin(
        self: Any, ax: "Axes | None" = None, *, target: float | None = None, prob: float = 0.95, factors: Any = None
    ) -> "Axes":
        """The failure probability and its bound against a factor on every stress, with any `target` for R marked."""
        from ssr_pymc.report.plots import plot_margin

        return plot_margin(self, ax, target=target, prob=prob, factors=factors)
