"""The report of `ssr-pymc allowable`."""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.axes import Axes

from ssr_pymc.decisions.allowable_result import basis_name
from ssr_pymc.decisions.allowable_table import NOT_CERTIFIED, Group, overview
from ssr_pymc.io.saved import library_versions
from ssr_pymc.report.blocks import Block
from ssr_pymc.report.inputs import sample_block
from ssr_pymc.report.page import write_page
from ssr_pymc.report.pictures import picture
from ssr_pymc.report.plots.legend import legend_on_top
from ssr_pymc.report.style import GREY, PLAIN, look, prepare_axes, printable, set_labels

_MOST_MARKS = 300


def _plot_groups(groups: Sequence[Group], prob: float, ax: Axes) -> None:
    """Each group's values along a line, with its allowables."""
    ax = prepare_axes(ax)
    legend: dict[str, Any] = {}
    for place, group in enumerate(groups):
        low, high = group.sample.lower, group.sample.upper
        kinds = {
            "failed": ("o", (low / 2 + high / 2)[np.isfinite(high - low)]),
            "stronger than this": (">", low[np.isposinf(high)]),
            "weaker than this": ("<", high[np.isneginf(low)]),
        }
        for label, (marker, values) in kinds.items():
            if values.size:
                shown = np.sort(values)[np.linspace(0, values.size - 1, min(values.size, _MOST_MARKS)).astype(int)]
                (legend[label],) = ax.plot(shown, np.full(len(shown), place), marker, color=GREY, mfc="none", ms=5)
        for one in group.found:
            own = look(list(group.results).index(one.content))
            (mark,) = ax.plot(
                [one.value], [place], "Ds^vP"[list(group.results).index(one.content) % 5], color=own.color
            )
            legend[basis_name(one.content, prob)] = mark
    ax.set_yticks(range(len(groups)), [printable(", ".join(group.entries.values())) for group in groups], **PLAIN)
    set_labels(ax, x=groups[0].sample.label or "value", y=", ".join(groups[0].entries))
    spare = legend_on_top(ax, [(handle, label) for label, handle in legend.items()])
    ax.set_ylim(len(groups) - 0.5, len(groups) - 0.5 - len(groups) / (1 - spare))


def _details(group: Group, prob: float) -> list[Block]:
    blocks = []
    for content, one in group.results.items():
        heading = ": ".join(filter(None, [group.name, basis_name(content, prob)]))
        blocks.append(Block(heading, f"None. {one}") if isinstance(one, str) else Block.from_card(heading, one.card()))
    return blocks


def write_allowables(
    groups: Sequence[Group],
    prob: float,
    path: str | PathLike[str],
    *,
    title: str | None = None,
    command: str | None = None,
    warnings: Sequence[str] = (),
) -> Path:
    """Write the table, a plot, what each value rests on, and the data, as one HTML page."""
    caption = "The allowables beside the data. A unit that failed within an interval is drawn at its middle."
    if groups[0].sample.covariates:
        caption += " The units are drawn as they were tested, while the allowables are for the condition in service."
    size = (7.2, 1.7 + 0.35 * len(groups))
    versions = ", ".join(f"{name} {version}" for name, version in library_versions().items())
    data = [sample_block("strength", group.sample) for group in groups]
    sections = {
        "answer": [Block.from_card("", overview(groups, prob), [NOT_CERTIFIED])],
        "plots": [Block(picture=picture(partial(_plot_groups, groups, prob), "The allowables", caption, size))],
        "grounds": [block for group in groups for block in _details(group, prob)],
        "data": [
            replace(block, heading=group.name or block.heading) for group, block in zip(groups, data, strict=True)
        ],
        "repeat": [*([Block("The command", code=command)] if command else []), Block("Versions", f"{versions}.")],
    }
    return write_page(path, title or "Allowables", sections, warnings)
