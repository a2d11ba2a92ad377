"""The log probability of an interval, in PyTensor. The other kinds of row are a distribution's own formulas."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
import pytensor.tensor as pt

from ssr_pymc.symbolic.stable import LOG_HALF, Tensor


class Formulas(NamedTuple):
    """One distribution's formulas, as functions of x."""

    log_pdf: Callable[[Tensor], Tensor]
    log_cdf: Callable[[Tensor], Tensor]
    log_survival: Callable[[Tensor], Tensor]

    def log_between(self, lower: Tensor, upper: Tensor) -> Tensor:
        """log(F(upper) - F(lower)), from whichever tail is accurate."""
        below_upper = self.log_cdf(upper)
        low = below_upper < LOG_HALF
        outer = pt.switch(low, below_upper, self.log_survival(lower))
        inner = pt.switch(low, self.log_cdf(lower), self.log_survival(upper))
        gap = inner - outer
        # The difference cancels in a very narrow interval, where the density is flat.
        narrow, open_ended = gap > -1e-6, ~(gap > -750)
        share = pt.switch(open_ended, 0.0, pt.log1mexp(pt.switch(narrow | open_ended, -1.0, gap)))
        return pt.switch(narrow, self.log_pdf(lower + (upper - lower) / 2) + pt.log(upper - lower), outer + share)

    def log_row(self, lower: Tensor, upper: Tensor) -> Tensor:
        """The log-likelihood of one unit of any kind; an open end is infinite."""
        censored = pt.switch(
            pt.eq(upper, np.inf),
            self.log_survival(lower),
            pt.switch(pt.eq(lower, -np.inf), self.log_cdf(upper), self.log_between(lower, upper)),
        )
        return pt.switch(pt.eq(lower, upper), self.log_pdf(lower), censored)
