"""Importing a library without a slow one that it imports but seldom uses."""

import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from types import ModuleType
from typing import Any


class _StandIn(ModuleType):
    """Loads the real module when one of its names is first used."""

    def __init__(self, name: str, load: Callable[[], Any]) -> None:
        super().__init__(name)
        self._load = load

    def __getattr__(self, name: str) -> Any:
        # `inspect` asks every module for its `__file__`, which is no use of it.
        if name == "__file__":
            raise AttributeError(name)
        self.withdraw()
        return getattr(self._load(), name)

    def withdraw(self) -> None:
        """Let later imports find the real module."""
        if sys.modules.get(self.__name__) is self:
            del sys.modules[self.__name__]


@contextmanager
def deferring(name: str, load: Callable[[], Any]) -> Iterator[None]:
    """Whatever imports this module inside the block gets a stand-in, unless the module is loaded already."""
    stand_in = _StandIn(name, load)
    sys.modules.setdefault(name, stand_in)
    try:
        yield
    finally:
        stand_in.withdraw()
