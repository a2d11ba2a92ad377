"""Plots that a command writes to a file."""

import io
from collections.abc import Callable
from pathlib import Path
from typing import Any

_PICTURES = (".png", ".svg", ".pdf")


def check_picture(path: Path) -> Path:
    """The path, if its suffix names a kind of picture."""
    if path.suffix.lower() not in _PICTURES:
        raise ValueError(f"Can't plot to {path.name!r}. End the name in {', '.join(_PICTURES)}.")
    return path


def picture(draw: Callable[[], Any], suffix: str) -> bytes:
    """The file of the figure that `draw` returns. No window is opened."""
    import matplotlib.pyplot as plt

    plt.switch_backend("agg")
    figure, content = draw(), io.BytesIO()
    figure.savefig(content, format=suffix[1:].lower(), dpi=150)
    plt.close(figure)
    return content.getvalue()
