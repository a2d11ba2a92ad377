"""One line of a table of estimates of R."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

from ssr_pymc.bayes.answers import Answers
from ssr_pymc.bayes.losses import Loss
from ssr_pymc.checks.notes import joined
from ssr_pymc.common.display import format_percent

_NONE = (math.nan, math.nan)


@dataclass(frozen=True)
class Row:
    """One line of the table. `estimate` is (R, 1 - R); `limits` are R's, and `failure_limits` those of 1 - R."""

    method: str
    loss: str = ""
    estimate: Sequence[float] = _NONE
    limits: Sequence[float] = _NONE
    failure_limits: Sequence[float] = _NONE
    interval: str = ""
    note: str = ""

    @property
    def numbers(self) -> list[float]:
        """The values of `ESTIMATE_COLUMNS`."""
        return [float(value) for value in (*self.estimate, *self.limits, *self.failure_limits)]


def posterior_rows(method: str, posterior: Answers, losses: Sequence[Loss], prob: float) -> list[Row]:
    """A posterior's estimate under each loss, with its HPD interval and its doubts."""
    summary = posterior.quiet_summary(prob, losses)
    return [
        Row(
            method,
            row.loss,
            (row.estimate, row.complement),
            summary.hpd,
            summary.failure_hpd,
            f"{format_percent(prob)} HPD",
            joined(*posterior.warnings, *posterior.tail_doubts(prob), *posterior.estimate_with_doubts(loss)[1]),
        )
        for loss, row in zip(losses, summary.rows, strict=True)
    ]
