"""How much the batches of a sample differ, as a result states it."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ssr_pymc.bayes.weighted import ParameterDraws
from ssr_pymc.common.display import format_percent
from ssr_pymc.model.design import Design
from ssr_pymc.model.problem import Problem
from ssr_pymc.model.shares import BATCH_SHARE


class BatchShare(NamedTuple):
    """The number of batches, and the share of variance between them: its median, and any central interval."""

    n: int
    share: float
    share_interval: tuple[float, float] | None

    def sentence(self, role: str, prob: float) -> str:
        """The share in words."""
        subject = f"The share of the {role}'s variance that lies between its {self.n:,} batches is"
        if self.share_interval is None:
            return f"{subject} fixed at {100 * self.share:.6g}%."
        median, low, high = (_percent(share) for share in (self.share, *self.share_interval))
        return f"{subject} {median} (median), with a {format_percent(prob)} interval of {low} to {high}."


def _percent(share: float) -> str:
    """With the digits that tell it from 0% and 100%."""
    return f"{share:.{int(np.clip(-np.log10(max(min(share, 1 - share), 1e-8)) - 1, 0, 6))}%}"


def batch_shares(
    problem: Problem, parts: Sequence[tuple[float, Design, ParameterDraws]], prob: float
) -> dict[str, BatchShare]:
    """The share of each role that is in batches, from the weight, design and draws of each part of a posterior."""
    found, levels = {}, [0.5, (1 - prob) / 2, (1 + prob) / 2]
    for role, (sample, *_) in problem.batched_samples.items():
        name, slot = problem.design.roles[role], problem.design.slot(role, BATCH_SHARE.name)
        if slot is None:
            found[name] = BatchShare(sample.size, problem.design.fixed[role, BATCH_SHARE.name], None)
            continue
        shares = np.concatenate([draws.links[slot.name] for _, _, draws in parts])
        weights = np.concatenate([weight * draws.weights for weight, _, draws in parts])
        median, low, high = np.quantile(shares, levels, weights=weights, method="inverted_cdf").tolist()
        found[name] = BatchShare(sample.size, median, (low, high))
    return found
