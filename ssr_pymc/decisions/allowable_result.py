"""An allowable as a result: a sentence, a table and plain values."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any, NamedTuple

from ssr_pymc.bayes.summary import without_nan
from ssr_pymc.censoring.covariates import describe_condition
from ssr_pymc.censoring.sample import Sample
from ssr_pymc.checks.notes import joined
from ssr_pymc.common.display import Card, Displayed, Table, format_percent, rounded_down

if TYPE_CHECKING:
    import pandas as pd

_BASES = {(0.90, 0.95): "B-basis value", (0.99, 0.95): "A-basis value"}


def basis_name(content: float, prob: float) -> str:
    """The usual name of an allowable.

    Examples
    --------
    >>> basis_name(0.99, 0.95), basis_name(0.95, 0.75)
    ('A-basis value', '95%/75% allowable')
    """
    return _BASES.get((content, prob), f"{format_percent(content)}/{format_percent(prob)} allowable")


class AllowableRow(NamedTuple):
    """One family's own answer: its weight, its median of the quantile, and its bound."""

    family: str
    weight: float
    estimate: float
    allowable: float


@dataclass(frozen=True, repr=False)
class Allowable(Displayed):
    """What `ssr.allowable` returns.

    Attributes
    ----------
    value : float
        The load that the share `content` of units survive, with probability `prob`.
    estimate : float
        The posterior median of that load, with no allowance for doubt. NaN if no family is assumed.
    mcse : float
        The Monte Carlo error of `value`.
    method : str
        The family's name, "average over families", "order statistic" or "Hanson-Koopmans".
    warnings, notes : list of str
        Reasons to doubt the value, and what it rests on.
    misfit : str or None
        That the goodness-of-fit test rejects the family, or every candidate. A clear rejection is a warning too.
    """

    value: float
    content: float
    prob: float
    method: str
    sample: Sample
    rows: Sequence[AllowableRow]
    estimate: float = math.nan
    mcse: float = 0.0
    at: Mapping[str, Any] = field(default_factory=dict)
    random_seed: int | None = None
    warnings: Sequence[str] = ()
    notes: Sequence[str] = ()
    misfit: str | None = None

    def __float__(self) -> float:
        return self.value

    @property
    def table(self) -> "pd.DataFrame":
        """Each family's `weight`, and its own `estimate` and `allowable`."""
        import pandas as pd

        return pd.DataFrame(self.rows).set_index("family")

    def shown(self, value: float) -> str:
        """A load as it is printed: rounded down, with digits enough to tell it from the data."""
        ends = [abs(end - self.value) for end in (self.sample.lower[-1], self.estimate) if math.isfinite(end)]
        return rounded_down(value, max(ends, default=0) / 10) if math.isfinite(value) else ""

    def sentence(self) -> str:
        """The result in words, ready to report."""
        units = "units from new batches" if self.sample.batches else "units"
        units += f" at {describe_condition(self.at)}" if self.at else ""
        return (
            f"The {basis_name(self.content, self.prob)}{f' of {self.sample.label}' if self.sample.label else ''} is "
            f"{self.shown(self.value)}: with {format_percent(self.prob)} "
            f"{'confidence' if self.random_seed is None else 'probability'}, at least {format_percent(self.content)} "
            f"of {units} are stronger than that."
        )

    def card(self) -> Card:
        header = ["family", "weight", "estimate", basis_name(self.content, self.prob)]
        rows = [
            [row.family, f"{row.weight:.3f}", self.shown(row.estimate), self.shown(row.allowable)] for row in self.rows
        ]
        if len(rows) > 1:
            rows.append([self.method, "", self.shown(self.estimate), self.shown(self.value)])
        columns = [0, *[1] * (len(rows) > 1), *[2] * math.isfinite(self.estimate), 3]
        table = Table([header[place] for place in columns], [[row[place] for place in columns] for row in rows])
        doubts = [f"Warning: {text}" for text in self.warnings if text != self.misfit]
        lead = joined(self.misfit, self.sentence())
        return Card(lead, [table], [f"From {self.sample.describe()}.", *self.notes, *doubts])

    def to_dict(self) -> dict[str, Any]:
        """Everything as plain values at full precision, with None for what is undefined."""
        plain = {name: value for name, value in vars(self).items() if name not in ("sample", "rows")}
        sample = {name: getattr(self.sample, name) for name in ("n", "failures", "label", "source")}
        families = [row._asdict() for row in self.rows]
        return without_nan({**plain, "sentence": self.sentence(), "sample": sample, "families": families})
