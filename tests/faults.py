"""Ways to make the computer fail."""

from contextlib import contextmanager

import pytest


@contextmanager
def files_limited_to(size):
    """Make the system refuse to write past `size` bytes of any file, as a full disk does."""
    resource = pytest.importorskip("resource")
    limits = resource.getrlimit(resource.RLIMIT_FSIZE)
    resource.setrlimit(resource.RLIMIT_FSIZE, (size, limits[1]))
    try:
        yield
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, limits)
