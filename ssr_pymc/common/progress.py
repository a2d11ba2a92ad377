"""A progress bar on standard error, for terminals, logs and Jupyter alike."""

import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager

#: Work that ends sooner than this shows no bar in a notebook, which would keep a trace of it.
_NOTEBOOK_DELAY, _LOG_INTERVAL = 1.0, 15.0


@contextmanager
def progress_bar(description: str, show: bool = True) -> Iterator[Callable[[float], None] | None]:
    """Yield a function that takes the fraction done, or None if nothing is to be shown."""
    if not show:
        yield None
        return
    from tqdm import tqdm

    in_notebook = "ipykernel" in sys.modules
    live = in_notebook or sys.stderr.isatty()
    with tqdm(
        desc=description,
        total=1000,
        bar_format="{desc}: {percentage:3.0f}%|{bar}| {elapsed} gone, {remaining} left",
        file=sys.stderr,
        leave=not live,
        delay=_NOTEBOOK_DELAY if in_notebook else 0,
        mininterval=0.1 if live else _LOG_INTERVAL,
        maxinterval=_LOG_INTERVAL,
        miniters=0,
        smoothing=0,
    ) as bar:

        def advance(fraction: float) -> None:
            bar.update(round(1000 * fraction) - bar.n)

        yield advance
        advance(1.0)
