"""libcamera's log: its destination and its level are read from the environment once."""

import os
import sys
import time
from functools import cache


@cache
def _output():
    if os.environ.get("LIBCAMERA_LOG_LEVELS") == "*:FATAL":
        return open(os.devnull, "w")
    path = os.environ.get("LIBCAMERA_LOG_FILE")
    return open(path, "w") if path else sys.stderr


def error(place, words):
    print(f"[0:00:{time.monotonic():.9f}] [{os.getpid()}] ERROR {place} {words}", file=_output())
    _output().flush()
