"""Writing a file so that a crash or a power cut leaves either the old one or the new one."""

import os
from contextlib import suppress
from pathlib import Path

from edge_dso.errors import InputError


def write_atomically(path: Path, data: bytes) -> None:
    """Create or replace `path`, and any folder above it that is missing."""
    target = Path(os.path.realpath(path))
    draft = target.with_name(f".{target.name}.{os.getpid()}.part")
    try:
        if path.exists() and not path.is_file():
            path.write_bytes(data)  # a pipe or a device must not be replaced
            return
        target.parent.mkdir(parents=True, exist_ok=True)
        with draft.open("wb") as file:
            if target.exists():
                os.fchmod(file.fileno(), target.stat().st_mode & 0o777)
            file.write(data)
            file.flush()
            os.fsync(file.fileno())
        draft.replace(target)
    except OSError as error:
        raise cannot_write(path, error.strerror) from None
    finally:
        with suppress(OSError):
            draft.unlink()


def check_writable(path: Path) -> None:
    """Refuse now, and not after a long run, a path that `write_atomically` could not write."""
    if path.is_dir():
        raise cannot_write(path, "it is a folder")
    nearest = next(place for place in (path, *path.absolute().parents) if os.path.exists(place))
    if nearest != path and not nearest.is_dir():
        raise cannot_write(path, f"{nearest} is not a folder")
    if not os.access(nearest, os.W_OK):
        raise cannot_write(path, f"{nearest} is read-only")


def cannot_write(path: Path, cause: str | None) -> InputError:
    return InputError(f"{path} cannot be written ({cause}): choose another place")
