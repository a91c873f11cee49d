"""Control ids, made as they are asked for."""

from collections import namedtuple
from types import SimpleNamespace

ControlId = namedtuple("ControlId", "name type", defaults=[None])
draft = SimpleNamespace(
    NoiseReductionModeEnum=SimpleNamespace(Off=0, Fast=1, HighQuality=2, Minimal=3)
)


def __getattr__(name):
    if name.startswith("_"):
        raise AttributeError(name)
    return ControlId(name)
