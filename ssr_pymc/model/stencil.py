"""Central differences along a fit's principal axes.

R's derivatives are differences of the quadrature, which is accurate enough to bear them. Differentiating under
the integral would miss the terms that a threshold's moving corner adds.
"""

import numpy as np

from ssr_pymc.common.validation import Array


def stencil(point: Array, axes: Array, step: float) -> Array:
    """For each data set, the points `step` forward along each axis, then those as far back."""
    offsets = step * np.swapaxes(axes, 1, 2)
    return point[:, None] + np.concatenate([offsets, -offsets], axis=1)
