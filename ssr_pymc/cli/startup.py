"""Most of a short run is spent importing libraries, and a third of that in the garbage collector."""

import gc
import sys
from collections.abc import Iterator
from contextlib import contextmanager

from ssr_pymc.common.collector import collector_paused


@contextmanager
def importing() -> Iterator[None]:
    """Import with the collector off, and keep it from ever searching those modules, which last as long as we do."""
    loaded = len(sys.modules)
    with collector_paused():
        try:
            yield
        finally:
            if len(sys.modules) > loaded:
                gc.freeze()
