"""The look that all plots share. It is set on each Axes, so users' matplotlib settings stay as they are."""

import re
from collections.abc import Sequence
from typing import Any, NamedTuple

import matplotlib as mpl
from matplotlib.axes import Axes
from matplotlib.legend import Legend
from matplotlib.text import Text

#: Inches.
SIZE = (7.0, 4.2)
GREY = "#8a8a8a"
BAND_ALPHA = 0.2
#: Keywords that keep matplotlib from reading a text as mathematics or TeX.
PLAIN: dict[str, Any] = {"parse_math": False, "usetex": False}


class Look(NamedTuple):
    """How one series is drawn. Each differs from the others in line and marker too, for greyscale."""

    color: str
    linestyle: Any
    marker: str


LOOKS = (
    Look("#0b4f8a", "-", "o"),
    Look("#d9730d", (0, (5, 2)), "s"),
    Look("#2a9d7c", (0, (6, 1.5, 1, 1.5)), "^"),
    Look("#b0569a", (0, (1, 1.3)), "D"),
    Look("#6b5b3e", (0, (6, 1.5, 1, 1.5, 1, 1.5)), "v"),
    Look("#4aa3d8", (0, (10, 2)), "P"),
    Look("#b3261e", (0, (2.5, 1.5)), "X"),
)


def look(index: int) -> Look:
    """The look of the series at `index`."""
    return LOOKS[index % len(LOOKS)]


def ink() -> Any:
    """The colour of text, which stands out from the background in a dark theme too."""
    return mpl.rcParams["text.color"]


def prepare_axes(ax: Axes | None, size: tuple[float, float] = SIZE) -> Axes:
    """The user's Axes, or a new one in a pyplot figure, with a light frame and grid."""
    if ax is None:
        import matplotlib.pyplot as plt

        ax = plt.figure(figsize=size, layout="constrained").add_subplot()
    elif not isinstance(ax, Axes):
        raise ValueError(
            f"`ax` must be one matplotlib Axes, but is a {type(ax).__name__}. "
            "Pass one from `plt.subplots()`, or leave it out."
        )
    ax.spines[["top", "right"]].set_visible(False)
    ax.grid(True, color=GREY, alpha=0.25, linewidth=0.6)
    ax.set_axisbelow(True)
    return ax


def printable(text: str) -> str:
    """`text` without the control characters that no font draws and that XML forbids."""
    return re.sub(r"[\x00-\x09\x0b-\x1f\x7f-\x9f\ud800-\udfff\ufffe\uffff]", " ", text)


def set_plain(artist: Text, text: str) -> None:
    """Show `text` as it is written, dollar signs and leading underscores included."""
    artist.set(text=printable(text), **PLAIN)


def set_labels(ax: Axes, *, x: str | None = None, y: str | None = None, title: str | None = None) -> None:
    """Name the axes and the plot, in plain text."""
    if x is not None:
        ax.set_xlabel(printable(x), **PLAIN)
    if y is not None:
        ax.set_ylabel(printable(y), **PLAIN)
    if title is not None:
        ax.set_title(printable(title), fontsize="medium", **PLAIN)


def add_legend(ax: Axes, entries: Sequence[tuple[Any, str]], **options: Any) -> Legend:
    """A legend of (handle, label) pairs, in plain text. A tuple of handles is drawn as one."""
    options = {"fontsize": "small", "framealpha": 0.85, "edgecolor": "none", "handlelength": 2.8, **options}
    # The labels are set afterwards, because `legend` treats a leading underscore as "leave out".
    legend = ax.legend([handle for handle, _ in entries], ["label"] * len(entries), **options)
    for artist, (_, label) in zip(legend.get_texts(), entries, strict=True):
        set_plain(artist, label)
    return legend
