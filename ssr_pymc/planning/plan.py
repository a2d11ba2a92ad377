"""The plan that users hold. It loads pandas and matplotlib on first use."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np

from ssr_pymc.censoring.hybrid import HybridI
from ssr_pymc.censoring.schemes import Complete, Scheme, TypeI, TypeII
from ssr_pymc.common.display import Card, Displayed, Table, counted, format_percent, format_probability
from ssr_pymc.planning.trials import Trial

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.axes import Axes


def share_error(share: float, count: int) -> float:
    """The standard error of a share of replications. Half a success and half a failure keep it above 0."""
    evened = (share * count + 0.5) / (count + 1)
    return math.sqrt(evened * (1 - evened) / count)


def table_row(trial: Trial, reliability: float, costs: Mapping[str, float] | None) -> dict[str, Any]:
    """One size's line of `Plan.table`."""
    (units, measured), assurance = trial.layout.sizes, trial.assurance(reliability)
    failure = float(np.median(trial.failure_bounds()))
    return {
        "n": units,
        **({"stress_n": measured} if measured else {}),
        **({"cost": costs["strength"] * units + costs["stress"] * measured} if costs else {}),
        "assurance": assurance,
        "assurance_se": share_error(assurance, trial.done),
        "median_bound": 1 - failure,
        "median_failure_bound": failure,
        "failed": int(trial.outcome.failed.sum()),
    }


@dataclass(frozen=True, repr=False, eq=False)
class Plan(Displayed):
    """A planned test, from `plan_test`.

    Attributes
    ----------
    n, stress_n : int
        The units of the strength to test, and the measurements of each stress: 0 if none is made.
    scheme, stress_scheme : Scheme
        How those tests are run.
    assurance, assurance_se : float
        The chance that the analysis shows the target, and its Monte Carlo error.
    wrong_pass, wrong_pass_se : float
        The same chance for a design that just misses the target; NaN if no strength makes R that low.
    cost : float or None
    ceiling : float
        The chance that the design meets the target, which the assurance nears as n grows: 1 for a guess.
    """

    scheme: Scheme
    stress_scheme: Scheme | None
    reliability: float
    prob: float
    wanted_assurance: float
    wrong_pass: float
    ceiling: float
    replications: int
    random_seed: int
    rows: Sequence[Mapping[str, Any]]
    split_rows: Sequence[Mapping[str, float]]
    notes: Sequence[str]
    warnings: Sequence[str]

    @property
    def n(self) -> int:
        return self.scheme.n

    @property
    def stress_n(self) -> int:
        return self.stress_scheme.n if self.stress_scheme else 0

    @property
    def _row(self) -> Mapping[str, Any]:
        return next(row for row in self.rows if (row["n"], row.get("stress_n", 0)) == (self.n, self.stress_n))

    @property
    def assurance(self) -> float:
        return self._row["assurance"]

    @property
    def assurance_se(self) -> float:
        return self._row["assurance_se"]

    @property
    def wrong_pass_se(self) -> float:
        return share_error(self.wrong_pass, self.replications)

    @property
    def cost(self) -> float | None:
        return self._row.get("cost")

    @property
    def table(self) -> "pd.DataFrame":
        """By n: the assurance and its error, the median bound on R and on 1 - R, and the analyses that `failed`."""
        import pandas as pd

        return pd.DataFrame(self.rows).set_index("n")

    @property
    def splits(self) -> "pd.DataFrame":
        """With `costs`: other splits of about the same assurance, from a rougher simulation, and what they cost."""
        import pandas as pd

        return pd.DataFrame(self.split_rows, columns=["n", "stress_n", "cost"])

    def plot(self, ax: "Axes | None" = None) -> "Axes":
        """The assurance against n, with two standard errors each way."""
        from ssr_pymc.planning.assurance_plot import plot_assurance

        return plot_assurance(self, ax)

    def to_dict(self) -> dict[str, Any]:
        """The plan as plain values."""
        names = ("n", "stress_n", "cost", "assurance", "assurance_se", "wrong_pass", "wrong_pass_se", "reliability")
        more = ("prob", "wanted_assurance", "ceiling", "replications", "random_seed", "notes", "warnings")
        schemes = {name: getattr(self, name) for name in ("scheme", "stress_scheme")}
        return (
            {name: getattr(self, name) for name in (*names, *more)}
            | {name: scheme and scheme.to_dict() for name, scheme in schemes.items()}
            | {"table": list(self.rows), "splits": list(self.split_rows)}
        )

    def card(self) -> Card:
        stress = ""
        if self.stress_scheme is not None:
            censored = "" if isinstance(self.stress_scheme, Complete) else f" as {self.stress_scheme!r}"
            stress = f", and measure the stress {counted(self.stress_n, 'time')}{censored}"
        cost = "" if self.cost is None else f", at a cost of {self.cost:,.10g}"
        lead = (
            f"Test {counted(self.n, 'unit')} {_how(self.scheme)}{stress}{cost}. The chance is "
            f"{self.assurance:.1%} ± {self.assurance_se:.1%} that the {format_percent(self.prob)} lower bound on R "
            f"then reaches {self.reliability:.15g}."
        )
        if math.isnan(self.wrong_pass):
            wrong = "No weaker strength was found that just misses the target, so the chance of passing one is unknown."
        else:
            share = f"{self.wrong_pass:.1%} ± {self.wrong_pass_se:.1%}"
            wrong = f"A design that just misses the target passes {share} of such tests."
        method = (
            f"Each size was simulated {self.replications:,} times, with the seed {self.random_seed}; "
            "± is one standard error."
        )
        notes = [wrong, *self.notes, method, *(f"Warning: {one}" for one in self.warnings)]
        return Card(lead, [self._shown_table()], notes)

    def _shown_table(self) -> Table:
        columns = {
            "units": lambda row: f"{row['n']:,}",
            "stresses": lambda row: f"{row['stress_n']:,}",
            "cost": lambda row: f"{row['cost']:,.10g}",
            "assurance": lambda row: f"{row['assurance']:.1%} ± {row['assurance_se']:.1%}",
            "median bound": lambda row: format_probability(row["median_bound"], row["median_failure_bound"]),
            "failed analyses": lambda row: f"{row['failed']:,}",
            "": lambda row: "the plan" if row is self._row else "",
        }
        used = {
            "stresses": self.stress_n,
            "cost": self.cost,
            "failed analyses": any(one["failed"] for one in self.rows),
        }
        header = [name for name in columns if used.get(name, True)]
        return Table(header, [[columns[name](row) for name in header] for row in self.rows])


def _how(scheme: Scheme) -> str:
    if isinstance(scheme, Complete):
        return "to failure"
    if isinstance(scheme, TypeI):
        return f"up to {scheme.stop:.15g}"
    if isinstance(scheme, TypeII | HybridI):
        limit = f", or up to {scheme.stop:.15g} if that comes first" if isinstance(scheme, HybridI) else ""
        return f"until failure number {scheme.m:,}{limit}"
    text = repr(scheme)
    return f"as {text if len(text) <= 90 else type(scheme).__name__}"
