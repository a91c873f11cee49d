"""The YAML config, checked against the fields of the dataclasses that hold it."""

import reprlib
from dataclasses import dataclass, field, fields, is_dataclass
from difflib import get_close_matches
from os.path import expanduser
from pathlib import Path
from types import NoneType, UnionType
from typing import Any, Literal, Union, get_args, get_origin, get_type_hints

from edge_dso.autopilot.config import AutopilotConfig
from edge_dso.errors import InputError
from edge_dso.files.yaml_file import read_yaml
from edge_dso.sources.aids.config import AidsConfig
from edge_dso.sources.camera_config import CameraConfig
from edge_dso.stream.endpoint import check_endpoint

SYSTEM_CONFIG = Path("/etc/edge-dso/config.yaml")


@dataclass(frozen=True)
class OdometryConfig:
    preset: Literal["fast", "full"] = "fast"
    threads: Literal[1, 2] | None = None
    """By default 2 for a camera or in real time, and otherwise 1."""


@dataclass(frozen=True)
class PublishConfig:
    endpoint: str | None = None
    """By default DEFAULT_ENDPOINT for a camera, and nowhere for a recording."""
    points: bool = False

    def __post_init__(self) -> None:
        if self.endpoint is not None:
            check_endpoint(self.endpoint)


@dataclass(frozen=True)
class ImuConfig:
    endpoint: str | None = None
    """Where another process publishes `imu` messages. By default the autopilot's IMU is used."""

    def __post_init__(self) -> None:
        if self.endpoint is not None:
            check_endpoint(self.endpoint)


@dataclass(frozen=True)
class Config:
    camera: CameraConfig = field(default_factory=CameraConfig)
    calibration: Path | None = None
    """A lens file, or the folder that `edge-dso calibrate` wrote."""
    odometry: OdometryConfig = field(default_factory=OdometryConfig)
    publish: PublishConfig = field(default_factory=PublishConfig)
    record: Path | None = None
    """The folder under which each run of the camera leaves a new recording."""
    autopilot: AutopilotConfig = field(default_factory=AutopilotConfig)
    imu: ImuConfig = field(default_factory=ImuConfig)
    aids: AidsConfig = field(default_factory=AidsConfig)


def load_config(path: Path | None) -> Config:
    """Read `path`; without one, the service's config if it is installed, or else the defaults."""
    if path is None and not SYSTEM_CONFIG.exists():
        return Config()
    path = path or SYSTEM_CONFIG
    document = read_yaml(path)
    try:
        config: Config = _section(Config, document, "", path.parent)
    except InputError as error:
        raise InputError(f"{path}: {error}") from None
    return config


def _section(kind: Any, values: object, name: str, folder: Path) -> Any:
    """Fill a dataclass. Its `__post_init__` raises InputError for what types cannot express."""
    if values is None:
        return kind()
    hints = get_type_hints(kind)
    if not isinstance(values, dict):
        raise InputError(
            f"{name or 'the config'} is {_shown(values)}: "
            f"write `key: value` lines, with the keys {', '.join(hints)}"
        )
    settings = {}
    for key, value in values.items():
        dotted = f"{name}.{key}" if name else str(key)
        if key not in hints:
            raise InputError(f"unknown key {dotted!r}: {_suggestion(str(key), name, list(hints))}")
        if is_dataclass(hints[key]):
            settings[key] = _section(hints[key], value, dotted, folder)
        elif _fits(hints[key], value):
            settings[key] = _converted(hints[key], value, folder)
        else:
            raise InputError(f"{dotted} is {_shown(value)}: use {_described(hints[key])}")
    return kind(**settings)


def _suggestion(key: str, section: str, siblings: list[str]) -> str:
    """The nearest key: a misspelling in this section, or one that belongs in another."""
    homes = {dotted.rpartition(".")[2]: dotted for dotted in config_keys()}
    homes |= {name: f"{section}.{name}".lstrip(".") for name in siblings}
    nearest = get_close_matches(key.lower().rpartition(".")[2], homes, n=1)
    if not nearest:
        return f"use one of {', '.join(siblings)}"
    home, _, name = homes[nearest[0]].rpartition(".")
    if home == section:
        return f"did you mean {name!r}?"
    return f"did you mean {name!r}, " + (f"indented under `{home}:`?" if home else "not indented?")


def config_keys(kind: Any = Config) -> list[str]:
    """Every section and key, as in `publish.endpoint`."""
    hints = get_type_hints(kind)
    keys = []
    for name in (member.name for member in fields(kind)):
        keys.append(name)
        if is_dataclass(hints[name]):
            keys += [f"{name}.{key}" for key in config_keys(hints[name])]
    return keys


def _fits(kind: Any, value: Any) -> bool:
    origin, options = get_origin(kind), get_args(kind)
    if origin in (Union, UnionType):
        return any(_fits(option, value) for option in options)
    if origin is Literal:
        return any(type(value) is type(option) and value == option for option in options)
    if origin is tuple:
        same_length = isinstance(value, list) and len(value) == len(options)
        return same_length and all(map(_fits, options, value))
    if kind is float:
        return type(value) in (int, float) and abs(value) < 1e300  # neither NaN nor infinite
    if kind is Path:
        return isinstance(value, str) and value != "" and "\0" not in value
    return type(value) is kind


def _converted(kind: Any, value: Any, folder: Path) -> Any:
    if get_origin(kind) in (Union, UnionType):
        kind = next(option for option in get_args(kind) if _fits(option, value))
    if kind is Path:
        return folder / expanduser(value)
    if kind is float:
        return float(value)
    return tuple(value) if isinstance(value, list) else value


def _described(kind: Any) -> str:
    origin, options = get_origin(kind), get_args(kind)
    if origin in (Union, UnionType):
        return " or ".join(_described(option) for option in options if option is not NoneType)
    if origin is Literal:
        return " or ".join(map(str, options))
    if origin is tuple:
        return f"[{', '.join(map(_described, options))}]"
    words = {bool: "true or false", int: "a whole number", float: "a number", Path: "a path"}
    return words.get(kind, "text")


def _shown(value: object) -> str:
    return "empty" if value is None else reprlib.repr(value)
