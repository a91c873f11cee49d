"""Whether the hardened unit can run this installation of edge-dso."""

import stat
import sys
from importlib.util import find_spec
from pathlib import Path

_HIDDEN = ("/home", "/root", "/run/user")
"""What ProtectHome= takes away."""
_LIBRARIES = ("numpy", "zmq", "yaml", "PIL", "_cffi_backend")


def own_paths(command: Path) -> list[Path]:
    return [command, Path(__file__).resolve().parents[1]]


def borrowed_paths() -> list[Path]:
    """The interpreter and the libraries, which may lie outside the venv."""
    specs = (find_spec(name) for name in _LIBRARIES)
    origins = [spec.origin for spec in specs if spec and spec.origin]
    return [Path(path).resolve() for path in (sys.executable, *origins)]


def hidden(paths: list[Path]) -> str | None:
    """Names the first path that the service could not see."""
    for path in paths:
        if any(path.is_relative_to(home) for home in _HIDDEN):
            return f"{path} is under a home folder, which the service may not enter"
    return None


def private(paths: list[Path]) -> str | None:
    """Names the first place on the way to a path that is closed to the service's user."""
    for path in paths:
        for place in (*reversed(path.parents), path):
            if not place.stat().st_mode & (stat.S_IXOTH if place.is_dir() else stat.S_IROTH):
                return f"{place} is closed to other users, and so to the service"
    return None
