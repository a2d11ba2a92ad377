"""A picture of a study's table: MSE and coverage, by method."""

from collections.abc import Sequence
from typing import Any

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.layout_engine import ConstrainedLayoutEngine

from ssr_pymc.study.formats import one_line

_MARKERS, _LONGEST_LABEL, _TALLEST = "os^DvPX<>*h", 60, 60.0
_PLAIN: dict[str, Any] = {"parse_math": False, "usetex": False}


def _short(label: Any) -> str:
    text = one_line(label)
    return text if len(text) <= _LONGEST_LABEL else f"{text[: _LONGEST_LABEL - 3]}..."


def plot_table(table: pd.DataFrame, probs: Sequence[float]) -> Figure:
    """One line of the figure for each study of a grid, or for each method of a single study."""
    methods, is_grid = table.index.get_level_values("method"), table.index.nlevels > 1
    lines, places = pd.factorize(table.index.droplevel("method") if is_grid else methods)[::-1]
    series, kinds = pd.factorize(methods)[::-1]
    heights = places + (0.7 * ((kinds + 0.5) / len(series) - 0.5) if is_grid else 0)
    columns = ["mse", *(["coverage"] if table["coverage"].notna().any() else [])]
    height = min(1.8 + len(lines) * (0.2 + 0.1 * (len(series) if is_grid else 1)), _TALLEST)
    figure = plt.figure(figsize=(3 + 3.5 * len(columns), height), layout=ConstrainedLayoutEngine())
    axes = figure.subplots(1, len(columns), sharey=True, squeeze=False)[0]
    for ax, column in zip(axes, columns, strict=True):
        handles = [
            ax.errorbar(
                table[column][kinds == kind].to_numpy(),
                heights[kinds == kind],
                xerr=2 * table[f"{column}_se"][kinds == kind].fillna(0).to_numpy(),
                fmt=_MARKERS[kind % len(_MARKERS)],
                color=f"C{kind}",
                markersize=5,
                elinewidth=1,
            )
            for kind in range(len(series))
        ]
        _decorate(ax, column, table[column], probs)
    names = [", ".join(map(str, line)) if isinstance(line, tuple) else line for line in lines]
    axes[0].set_yticks(range(len(lines)), list(map(_short, names)), **_PLAIN)
    axes[0].set_ylim(len(lines) - 0.5, -0.5)
    if is_grid:
        axes[0].set_ylabel(_short(", ".join(map(str, table.index.names[:-1]))), **_PLAIN)
        # The labels are set afterwards, because `legend` treats a leading underscore as "leave out".
        legend = figure.legend(handles, ["method"] * len(handles), loc="outside upper center", ncols=3, frameon=False)
        for text, name in zip(legend.get_texts(), series, strict=True):
            text.set(text=_short(name), **_PLAIN)
    return figure


def _decorate(ax: Axes, column: str, values: pd.Series, probs: Sequence[float]) -> None:
    ax.spines[["top", "right"]].set_visible(False)
    ax.grid(True, axis="x", alpha=0.25)
    ax.set_yticks(np.arange(len(values)) + 0.5, minor=True)
    ax.tick_params(axis="y", which="both", length=0)
    ax.grid(True, axis="y", which="minor", alpha=0.25)
    ax.set_xlabel(f"{'MSE' if column == 'mse' else 'coverage'} ± 2 standard errors")
    if column == "coverage":
        for prob in probs:
            ax.axvline(prob, color="grey", linestyle="--", linewidth=1)
    elif 0 < 30 * values.min() < values.max():
        ax.set_xscale("log")
    else:
        ax.set_xlim(left=0)
        ax.locator_params(axis="x", nbins=5)
