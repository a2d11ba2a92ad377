"""Closed forms of R that several families share."""

from collections.abc import Sequence
from functools import reduce

import pytensor.tensor as pt

from ssr_pymc.families.base import ClosedForm, Power
from ssr_pymc.symbolic.stable import Tensor, log


def power_ratio(power: Power, equal: tuple[str, ...] = ()) -> ClosedForm:
    """R is a ratio of the powers, when the baseline, made of the parameters in `equal`, is common."""

    def log_odds(stresses: Sequence[dict[str, Tensor]], strength: dict[str, Tensor]) -> Tensor:
        logs = [log(stress[power.parameter]) for stress in stresses]
        log_total = reduce(lambda a, b: a + pt.softplus(b - a), logs)
        ratio = log(strength[power.parameter]) - log_total
        return ratio if power.of == "cdf" else -ratio

    return ClosedForm(log_odds, equal, several_stresses=power.of == "cdf")
