"""The outcome of one check."""

from enum import Enum
from typing import NamedTuple


class Verdict(Enum):
    OK = "ok"
    SKIPPED = "skip"
    WARNING = "warn"
    FAILED = "FAIL"


class Finding(NamedTuple):
    verdict: Verdict
    words: str
    """What was seen and, if that is not well, the remedy."""
