"""Why a device file may not be opened."""

import errno
import os

REFUSALS: dict[int | None, str] = {
    errno.EACCES: "may not be opened: join the video group, with `sudo usermod -aG video $USER`",
    # What a control group answers, whatever the file's owner and mode.
    errno.EPERM: "is closed by the service's DeviceAllow=: `sudo edge-dso doctor` tells more",
}


def refusal(node: str) -> str | None:
    """A sentence on `node`, if this process may not use it. One that it may use is not opened."""
    if os.access(node, os.R_OK | os.W_OK):
        return None
    try:
        os.close(os.open(node, os.O_RDWR | os.O_NONBLOCK))
    except OSError as error:
        if error.errno in REFUSALS:
            return f"{node} {REFUSALS[error.errno]}"
    return None
