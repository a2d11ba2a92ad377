"""What a study found."""

from collections.abc import Iterator, Mapping, Sequence
from functools import cached_property
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from ssr_pymc.common.display import DIRECTION, Card, Displayed, counted, format_percent, format_probability
from ssr_pymc.common.whole_files import write_whole
from ssr_pymc.estimators.outcome import BOUND, ESTIMATE, FIRST_FAILURE, LOWER, REASONS, UPPER, Outcome, Status
from ssr_pymc.study import formats
from ssr_pymc.study.scores import judge, summarise
from ssr_pymc.study.truth import system_notes

if TYPE_CHECKING:
    from ssr_pymc.study.study import Study

Destination = str | PathLike[str] | None

#: A row earns a warning when more than this share of its replications failed or didn't converge.
_WORRYING_SHARE = 0.05
_COUNT_NOTES = {
    "outside": "estimates lie outside [0, 1], and are kept as they are",
    "no_interval": "estimates have no interval, and are left out of the coverage and length",
    "interval_outside": "intervals reach outside [0, 1], and are kept as they are",
    "failed_resamples": "resamples have no MLE, and are left out of their bootstrap",
}


class StudyResult(Displayed):
    """The table of a `Study` or a `StudyGrid`, and every replication behind it.

    Attributes
    ----------
    table : DataFrame
        One row for each method: `mean`, `bias`, `mse`, `coverage`, `length` and `bound_coverage`, their Monte Carlo
        standard errors (`_se`), and counts such as `failed` and `outside`. A grid's axes come first in the index.
    replications, random_seed : int
        With these, the run can be repeated.
    """

    def __init__(
        self,
        axes: Sequence[str],
        studies: Mapping[tuple[Any, ...], "Study"],
        outcomes: Sequence[Sequence[Outcome]],
        random_seed: int,
        raised: Sequence[str] = (),
    ) -> None:
        self.axes, self.random_seed, self._raised = tuple(axes), random_seed, list(raised)
        self.replications = len(outcomes[0][0].status)
        self.probs = sorted({study.prob for study in studies.values()})
        #: The studies' systems in words; empty if they are all plain.
        self.system_notes = system_notes(axes, {key: study.system for key, study in studies.items()})
        self._quantity = next(
            (study.system.quantity for study in studies.values() if not study.system.is_plain), DIRECTION
        )
        self._outcomes: dict[tuple[Any, ...], tuple[Outcome, float]] = {}
        rows = []
        for (key, study), own in zip(studies.items(), outcomes, strict=True):
            for method, outcome in zip(study.methods, own, strict=True):
                self._outcomes[*key, method.label] = outcome, study.truth.log_odds
                rows.append(summarise(outcome, study.truth.log_odds, method.interval != "none"))
        self.table = pd.DataFrame(rows, index=self._index())

    def _index(self) -> pd.Index:
        columns = [pd.Index(labels) for labels in zip(*self._outcomes, strict=True)]
        if not self.axes:
            return columns[0].rename("method")
        # With the levels in the grid's own order, pandas finds the index sorted, and `.loc` raises no warning.
        codes, levels = zip(*(column.factorize() for column in columns), strict=True)
        return pd.MultiIndex(levels, codes, names=[*self.axes, "method"])

    @cached_property
    def estimates(self) -> pd.DataFrame:
        """The estimates of R: a row for each replication, and a column for each row of `table`. NaN if it failed."""
        values = np.column_stack([outcome.reliability[ESTIMATE] for outcome, _ in self._outcomes.values()])
        return pd.DataFrame(values, pd.RangeIndex(self.replications, name="replication"), self._index())

    @cached_property
    def details(self) -> pd.DataFrame:
        """Each method in each replication: its estimate, interval and bound, on both sides, and its `status`."""
        names = {status: status.name.lower() for status in Status}
        frames = []
        for outcome, true_log_odds in self._outcomes.values():
            judged = judge(outcome, true_log_odds)
            columns = {
                **dict(zip(["estimate", "lower", "upper", "lower_bound"], outcome.reliability, strict=True)),
                "failure_probability": outcome.complement[ESTIMATE],
                "failure_lower": outcome.complement[UPPER],
                "failure_upper": outcome.complement[LOWER],
                "failure_bound": outcome.complement[BOUND],
                "error": judged["error"],
                **{name: pd.array(judged[name], dtype="boolean") for name in ("covered", "bound_covered")},
                "status": pd.Categorical(outcome.status, list(map(int, names))).rename_categories(list(names.values())),
                "failed_resamples": outcome.failed_resamples,
            }
            frames.append(pd.DataFrame(columns))
        rows = self._index()
        levels, codes = (rows.levels, rows.codes) if self.axes else ([rows], [range(len(rows))])
        index = pd.MultiIndex(
            [*levels, range(self.replications)],
            [*np.repeat(codes, self.replications, axis=1), np.tile(range(self.replications), len(rows))],
            names=[*rows.names, "replication"],
        )
        return pd.concat(frames).set_axis(index)

    def _rows(self) -> Iterator[tuple[str, Outcome, dict[str, Any]]]:
        for (key, (outcome, _)), row in zip(self._outcomes.items(), self.table.to_dict("records"), strict=True):
            place = ", ".join(f"{axis} {label}" for axis, label in zip(self.axes, key, strict=False))
            yield f"{key[-1]} at {place}" if place else key[-1], outcome, row

    @property
    def notes(self) -> list[str]:
        """A sentence for each thing that went wrong, by method, over all of a grid's studies."""
        statuses: dict[str, list[Any]] = {}
        for key, (outcome, _) in self._outcomes.items():
            statuses.setdefault(key[-1], []).append(np.bincount(outcome.status, minlength=max(Status) + 1))
        totals, notes = self.table[list(_COUNT_NOTES)].groupby(level="method").sum(), []
        for label, parts in statuses.items():
            counts = np.sum(parts, axis=0)
            for status, reason in REASONS.items():
                fate = "They are left out" if status >= FIRST_FAILURE else "They are kept"
                if counts[status]:
                    notes.append(f"{label}: in {counts[status]:,} of {counts.sum():,} replications, {reason}. {fate}.")
            notes += [
                f"{label}: {totals.at[label, name]:,} {text}."
                for name, text in _COUNT_NOTES.items()
                if totals.at[label, name]
            ]
        return notes + self._raised

    @property
    def warnings(self) -> list[str]:
        """The reasons not to take the table at face value."""
        found = []
        for column, text in {
            "failed": "have no estimate for {}, so those figures describe only the rest",
            "unconverged": "didn't converge for {}. Give the method more `draws`, or sampler='nuts'",
        }.items():
            rows = [
                (row[column], name)
                for name, _, row in self._rows()
                if row[column] > _WORRYING_SHARE * self.replications
            ]
            if rows:
                count, name = max(rows)
                name += f" (and over {format_percent(_WORRYING_SHARE)} in {counted(len(rows) - 1, 'other row')})" * (
                    len(rows) > 1
                )
                found.append(f"{count:,} of {self.replications:,} replications {text.format(name)}.")
        return found + self._raised

    def card(self) -> Card:
        truths = self.table[["true", "true_failure"]].drop_duplicates()
        true = f", whose true value is {format_probability(*truths.iloc[0])}" if len(truths) == 1 else ""
        size = counted(self.replications, "replication")
        lead = f"Estimates of {self._quantity}{true}, in {size} with seed {self.random_seed}."
        legend = "Monte Carlo standard errors are in brackets."
        if self.table["coverage"].notna().any():
            level = " or ".join(map(format_percent, self.probs))
            legend += f" Coverage is that of the {level} interval, and bound that of the {level} lower bound."
        return Card(lead, [formats.readable(self.table)], [*self.system_notes, legend, *self.notes])

    def to_csv(self, path: Destination = None, *, details: bool = False) -> str:
        """`table`, or `details`, at full precision; written to `path` if one is given. Labels stay text."""
        return _written(formats.csv(self.details if details else self.table), path)

    def to_markdown(self, path: Destination = None) -> str:
        """The table as it is printed, in Markdown; written to `path` if one is given."""
        return _written(formats.markdown(self.card()), path)

    def to_latex(self, path: Destination = None) -> str:
        """The table as it is printed, for LaTeX with booktabs; written to `path` if one is given."""
        return _written(formats.latex(self.card(), len(self.axes) + 1), path)

    def plot(self) -> Any:
        """A matplotlib figure of each method's MSE and coverage, with bars of two standard errors."""
        from ssr_pymc.study.plot import plot_table

        return plot_table(self.table, self.probs)


def _written(text: str, path: Destination) -> str:
    if path is None:
        return text
    file = Path(path).expanduser()
    if file.is_fifo() or file.is_char_device():
        file.write_bytes(text.encode())
    else:
        write_whole(file, text.encode())
    return text
