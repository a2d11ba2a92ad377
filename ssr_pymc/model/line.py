"""A parameter's range, stretched to the whole line. A wall of -inf at its ends would make NUTS diverge."""

from typing import NamedTuple

import pytensor.tensor as pt

from ssr_pymc.symbolic.stable import Tensor


class Line(NamedTuple):
    """The coordinate z stands at `origin` + `step` × z on the line. An end that is None is open.

    The line is the log odds between two ends, the log of the distance from one, and otherwise the value itself.
    """

    origin: Tensor
    step: Tensor
    low: Tensor | None = None
    high: Tensor | None = None

    def value(self, z: Tensor) -> Tensor:
        """The value at a coordinate."""
        position, low, high = self.origin + self.step * z, self.low, self.high
        if low is not None and high is not None:
            # Measuring from the nearer end keeps rounding from crossing it.
            return pt.switch(
                position < 0, low + (high - low) * pt.sigmoid(position), high - (high - low) * pt.sigmoid(-position)
            )
        if high is not None:
            return high - pt.exp(position)
        if low is None:
            return position
        # A bare exponential gives its log back, where the value itself underflows.
        return pt.exp(position) if isinstance(low, float) and low == 0 else low + pt.exp(position)

    def log_slope(self, z: Tensor) -> Tensor:
        """The log of the size of the value's slope in the coordinate."""
        position, log_step = self.origin + self.step * z, pt.log(self.step)
        if self.low is not None and self.high is not None:
            return log_step + pt.log(self.high - self.low) - pt.softplus(position) - pt.softplus(-position)
        return log_step if self.low is None and self.high is None else log_step + position

    def coordinate(self, value: Tensor) -> Tensor:
        """The inverse of `value`."""
        if self.low is not None and self.high is not None:
            position = pt.log(value - self.low) - pt.log(self.high - value)
        elif self.high is not None:
            position = pt.log(self.high - value)
        else:
            position = value if self.low is None else pt.log(value - self.low)
        return (position - self.origin) / self.step
