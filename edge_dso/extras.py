"""Heavy libraries, imported only by the features that need them."""

import sys
from collections.abc import Iterator
from contextlib import contextmanager
from importlib import import_module
from importlib.util import find_spec
from types import ModuleType
from typing import Any

from edge_dso.errors import InputError


def require(module: str, extra: str) -> Any:
    """Import `module`, or say which extra of edge-dso brings it."""
    try:
        return import_module(module)
    except ImportError as error:
        remedy = f"pip install 'edge-dso[{extra}]'"
        if extra == "opencv":
            # The newest wheels bring numpy 2, which breaks the picamera2 of Raspberry Pi OS.
            remedy += " (on a Raspberry Pi: sudo apt install python3-opencv)"
        raise InputError(f"this needs {module} ({error}): {remedy}") from None


def check_installed(module: str, extra: str) -> None:
    """Fail as `require` would, but put off the import's time and memory."""
    if find_spec(module) is None:
        require(module, extra)


@contextmanager
def deferred(module: str) -> Iterator[None]:
    """Whoever imports `module` within this gets a stand-in, which loads it at its first use."""
    if module in sys.modules:
        yield
        return
    sys.modules[module] = stand_in = _StandIn(module)
    try:
        yield
    finally:
        stand_in.step_aside()


class _StandIn(ModuleType):
    def step_aside(self) -> None:
        if sys.modules.get(self.__name__) is self:
            del sys.modules[self.__name__]

    def __getattr__(self, name: str) -> Any:
        self.step_aside()
        return getattr(import_module(self.__name__), name)
