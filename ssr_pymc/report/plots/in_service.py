"""The effective stress and strength of a system, as the curves of a plot."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from ssr_pymc.common.validation import Array
from ssr_pymc.interference.effective import Effective, EffectiveStrength, EffectiveStress, under_copula
from ssr_pymc.interference.levels import Pair, logs, mass_between
from ssr_pymc.interference.system import System
from ssr_pymc.report.plots.curves import Side, ValueAxis

#: A density is a difference over this share of the axis.
_STEP = 1e-6


def _median(values: Array) -> Array:
    return np.quantile(np.atleast_2d(values), 0.5, axis=0, method="nearest")


class InService:
    """What a system makes of the sides. Every curve is a pointwise posterior median."""

    def __init__(self, sides: Sequence[Side], system: System) -> None:
        *stresses, strength = (one[:, None] if one.shape else one for one in (side.distribution for side in sides))
        self.system = system
        self.stress, self.strength = EffectiveStress.of(stresses, system), EffectiveStrength.of(strength, system)
        pairs: Any = zip(sides, [*self.stress.each(), self.strength], strict=True)
        #: The effective form of each role that the system changes.
        self.changed: dict[str, Effective] = {
            side.role: effective for side, effective in pairs if side.constant is None and effective.is_changed
        }

    def landmarks(self, reach: float) -> Array:
        """Quantiles of the changed sides, out to these log odds."""
        log_odds = np.linspace(-reach, reach, 41)
        marks = np.concatenate([[], *(_median(one.landmarks(log_odds)) for one in self.changed.values())])
        return marks[np.isfinite(marks)]

    def widened(self, axis: ValueAxis) -> ValueAxis:
        """The axis, with room for the body of each changed side."""
        marks = self.landmarks(5.0)
        shown = np.r_[axis.low, axis.high, marks[marks > 0] if axis.log else marks]
        return replace(axis, low=shown.min(), high=shown.max())

    def density(self, role: str, x: Array, axis: ValueAxis) -> Array:
        """The density of a changed side; on a log axis, of log10 of the value."""
        step = _STEP * (np.log10(axis.high / axis.low) if axis.log else axis.high - axis.low)
        ends = (x * 10**-step, x * 10**step) if axis.log else (x - step, x + step)
        return _median(mass_between(*map(self.changed[role].tails, ends))) / (2 * step)

    def strength_tails(self, x: Array) -> Pair:
        """(F, S) of the effective strength."""
        cdf, survival = self.strength.tails(x)
        return _median(cdf), _median(survival)

    def outcome(self, x: Array, failures: bool) -> Array:
        """The chance that a system of strength `x` fails, or that it survives."""
        chances = self.stress.tails(x)
        if self.system.copula:
            chances = under_copula(self.system, chances, logs(*self.strength.tails(x)))
        return _median(chances[failures])
