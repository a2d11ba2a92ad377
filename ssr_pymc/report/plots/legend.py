"""A legend that covers nothing."""

from collections.abc import Sequence
from typing import Any

from matplotlib.axes import Axes

from ssr_pymc.report.style import add_legend

#: A handle, or a tuple of handles to be drawn as one, and its label.
Entry = tuple[Any, str]


def legend_on_top(ax: Axes, entries: Sequence[Entry], **options: Any) -> float:
    """Put a legend along the top, in two columns if they fit, and return the share of the height that it takes."""
    for columns in (2, 1):
        legend = add_legend(
            ax, entries, loc="upper left", ncols=columns, columnspacing=1.2, borderaxespad=0.2, **options
        )
        extent = legend.get_window_extent()
        if extent.width <= 1.05 * ax.bbox.width:
            break
    # It lies inside the Axes, so a layout engine has no reason to shrink them for it.
    legend.set_in_layout(False)
    return min(extent.height / ax.bbox.height + 0.02, 0.55)
