"""The report's plots, drawn without a display."""

import base64
import io
import warnings
from collections.abc import Callable
from functools import partial
from typing import Any

import matplotlib.style
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from ssr_pymc.bayes.verdict import Verdict
from ssr_pymc.common.display import format_percent
from ssr_pymc.contracts import ShownPosterior
from ssr_pymc.errors import NotApplicableError
from ssr_pymc.report.blocks import Block, Picture
from ssr_pymc.report.plots import (
    plot_batches,
    plot_condition,
    plot_interference,
    plot_posterior,
    plot_probability,
    plot_survival,
)
from ssr_pymc.report.plots.margin import plot_margin
from ssr_pymc.report.plots.scales import ProbabilityAxis, typical_log_odds

_SIZE = (7.2, 3.7)
#: Text stays text, so that the browser finds a font for any script.
_SETTINGS = {"svg.fonttype": "none", "svg.hashsalt": "ssr-pymc", "font.size": 9.5}
_OF_BATCHES = (
    "Each batch's median is drawn a little towards the others, and the more so the fewer units it has. R allows for "
    "a new batch anywhere in the band, or beyond it. The probability plot shows each unit less its batch's effect."
)
_NO_METADATA = dict.fromkeys(["Creator", "Date", "Format", "Type"])


def picture(
    draw: Callable[[Axes], object], description: str, caption: str, size: tuple[float, float] = _SIZE
) -> Picture:
    """What `draw` puts on an Axes, in matplotlib's default style whatever the user's own is."""
    file = io.BytesIO()
    with matplotlib.style.context(["default", _SETTINGS]), warnings.catch_warnings():
        # Matplotlib only measures the text here, so a glyph that its font lacks is not lost.
        warnings.filterwarnings("ignore", r"Glyph \d+ .*missing from|Matplotlib currently does not support .* natively")
        figure = Figure(figsize=size, layout="constrained")
        draw(figure.add_subplot())
        figure.savefig(file, format="svg", metadata=_NO_METADATA)
    return Picture(f"data:image/svg+xml;base64,{base64.b64encode(file.getvalue()).decode()}", description, caption)


def _block(heading: str, draw: Callable[[Axes], object], caption: str) -> Block:
    try:
        return Block(heading, picture=picture(draw, heading, caption))
    except NotApplicableError as error:
        return Block(heading, f"Not drawn. {error}")


def margin_block(posterior: Any, verdict: Verdict) -> Block:
    """The plot that goes with a verdict."""
    return _block(
        "The margin",
        partial(plot_margin, posterior, target=verdict.target, prob=verdict.prob),
        "The target is shown where the bound lies below the level line. The factor multiplies every stress as it is "
        "in service, and so its spread too.",
    )


def plot_blocks(posterior: ShownPosterior, prob: float, losses: Any) -> list[Block]:
    """The plots of the posterior and of the fitted distributions."""
    axis, level = ProbabilityAxis.choose(typical_log_odds(posterior), None), format_percent(prob)
    interference = partial(plot_interference, posterior, prob=prob)
    skewed = (
        f" It is the shortest interval in {axis.name} itself, so on this log scale it can lean to the left, while "
        "the mean can lie far right of the peak."
    )
    in_service = (
        ""
        if posterior.model.design.system.is_plain
        else " The hatching is the system's, and a dotted curve is what the system makes of the stress or the strength."
    )
    blocks = [
        _block(
            f"The posterior of {axis.name}",
            partial(plot_posterior, posterior, prob=prob, losses=losses),
            f"The shaded part is the {level} HPD interval.{skewed if axis.log else ''} "
            "The bar at its foot is the equal-tailed interval. The heights of the markers only keep them apart.",
        ),
        _block(
            "Stress and strength",
            interference,
            f"The fitted densities (posterior medians, with pointwise {level} bands), and beneath them the data."
            + in_service,
        ),
    ]
    if axis.log:
        caption = "The same on a log scale. R is decided in the marked range: see how far that is from each sample."
        blocks.append(_block("The tails", partial(interference, yscale="log"), caption))
    caption = (
        f"The posterior median, and the {level} bound. Beyond the tested range, both assume that the fitted trend goes "
        "on. In the other plots, each unit is moved to the condition in service by the fitted slopes."
    )
    return [
        *blocks,
        *(
            _block(f"The {role}'s batches", partial(plot_batches, posterior.leading, role, prob=prob), _OF_BATCHES)
            for role, sample in posterior.model.samples.items()
            if sample.batches
        ),
        *(
            _block(f"R along {column}", partial(plot_condition, posterior, column, prob=prob), caption)
            for column in posterior.model.design.at
        ),
        _block(
            "Survival curves",
            partial(plot_survival, posterior, prob=prob),
            "The steps assume no family, so a fitted curve should run along them. A box in the steps is a range "
            "within which the data don't say where they fall.",
        ),
        _block(
            "Probability plot",
            partial(plot_probability, posterior, prob=prob),
            "The scale spreads out the tails. Single points may lie outside a band, but a run of them that bends away "
            "from its curve speaks against the family, above all at high stress and at low strength.",
        ),
    ]
