"""YAML as people and OpenCV write it, within limits."""

import re
from contextlib import suppress
from pathlib import Path
from typing import Any

import yaml

from edge_dso.errors import InputError
from edge_dso.files.text import MEGABYTE, read_text

MOST_BYTES = MEGABYTE
MOST_NESTING = 32
MOST_ALIASES = 100
MOST_VALUES = 100_000

_OPENCV_DIRECTIVE = re.compile(r"^ *%YAML[: ].*", re.IGNORECASE | re.MULTILINE)
_KEY_WITHOUT_SPACE = re.compile(
    r"^[ \t]*[A-Za-z][\w.]*:(?=[-\d.\[\"])", re.MULTILINE
)  # OpenCV allows it
_INDENT_WITH_TAB = re.compile(r"^ *\t[ \t]*", re.MULTILINE)
_SEPARATING_TABS = re.compile(r"(?<=[-:,])\t+|(?<!\t)\t+(?=#|$)", re.MULTILINE)
_BaseLoader: Any = getattr(yaml, "CSafeLoader", yaml.SafeLoader)


class _Loader(_BaseLoader):  # type: ignore[misc]
    def construct_mapping(self, node: yaml.MappingNode, deep: bool = False) -> Any:
        """PyYAML lets the last of two equal keys win in silence."""
        seen = set()
        for key, _ in node.value:
            if isinstance(key, yaml.ScalarNode) and key.value != "<<":
                if key.value in seen:
                    raise yaml.MarkedYAMLError(
                        problem=f"{key.value!r} is given twice", problem_mark=key.start_mark
                    )
                seen.add(key.value)
        return super().construct_mapping(node, deep)


_Loader.add_multi_constructor(
    "tag:yaml.org,2002:opencv-", lambda loader, _, node: loader.construct_mapping(node, deep=True)
)
# YAML 1.1 takes 1e-5 for a word, and 0640 for an octal number.
_Loader.add_implicit_resolver(
    "tag:yaml.org,2002:float", re.compile(r"[-+]?(\d+\.?\d*|\.\d+)[eE][-+]?\d+$"), "-+.0123456789"
)
_Loader.add_constructor(
    "tag:yaml.org,2002:int",
    lambda loader, node: (
        int(node.value) if node.value.isdigit() else loader.construct_yaml_int(node)
    ),
)


def read_yaml(path: Path) -> Any:
    """The file's first document; None when it is empty."""
    return parse_yaml(path, read_text(path, MOST_BYTES))


def parse_yaml(path: Path, text: str) -> Any:
    if len(text) > MOST_BYTES:
        raise _over_limit(path, f"{MOST_BYTES // MEGABYTE} MB")
    text, directives = _OPENCV_DIRECTIVE.subn("", text)
    if directives:
        text = _KEY_WITHOUT_SPACE.sub(r"\g<0> ", text)
    text = _SEPARATING_TABS.sub(" ", text)
    tab = _INDENT_WITH_TAB.search(text)
    return _load_with_tabs(path, text, tab.start()) if tab else _load(path, text)


def _load_with_tabs(path: Path, text: str, first_tab: int) -> Any:
    """YAML forbids indenting with tabs. Allow it where their width cannot change the meaning."""
    readings = []
    for width in (2, 3, 4, 8):
        with suppress(InputError):
            readings.append(_load(path, _expand_indents(text, width)))
    if not readings or any(reading != readings[0] for reading in readings):
        line = 1 + text.count("\n", 0, first_tab)
        raise InputError(f"{path}, line {line}: it is indented with a tab: indent with spaces only")
    return readings[0]


def _expand_indents(text: str, tab_width: int) -> str:
    return _INDENT_WITH_TAB.sub(lambda indent: indent.group().expandtabs(tab_width), text)


def _load(path: Path, text: str) -> Any:
    try:
        _check_limits(path, text)
        return next(yaml.load_all(text, _Loader), None)
    except InputError:
        raise
    except yaml.MarkedYAMLError as error:
        line = f", line {error.problem_mark.line + 1}" if error.problem_mark else ""
        raise InputError(f"{path}{line}: {error.problem}: correct the YAML there") from None
    except (yaml.YAMLError, ValueError, LookupError, AttributeError, TypeError) as error:
        # PyYAML's constructors let plain Python errors out on a malformed date or tagged value.
        cause = str(error).partition("\n")[0]
        raise InputError(f"{path} is not valid YAML ({cause}): correct it") from None


def _check_limits(path: Path, text: str) -> None:
    """Count on the stream of events, before anything is built or any alias is expanded."""
    values = aliases = 0
    opened: list[tuple[str | None, int]] = []
    sizes: dict[str | None, int] = {}
    for event in yaml.parse(text, _Loader):
        if isinstance(event, yaml.CollectionStartEvent):
            opened.append((event.anchor, values))
            sizes[event.anchor] = MOST_VALUES  # until it closes, an alias to it is endless
        elif isinstance(event, yaml.CollectionEndEvent):
            anchor, before = opened.pop()
            sizes[anchor] = values - before
        elif isinstance(event, yaml.AliasEvent):
            aliases += 1
            values += sizes.get(event.anchor, 0)
        elif isinstance(event, yaml.DocumentEndEvent):
            return
        values += 1
        if len(opened) > MOST_NESTING:
            raise _over_limit(path, f"{MOST_NESTING} levels of nesting")
        if aliases > MOST_ALIASES:
            raise _over_limit(path, f"{MOST_ALIASES} aliases")
        if values > MOST_VALUES:
            raise _over_limit(path, f"{MOST_VALUES} values, with aliases expanded")


def _over_limit(path: Path, limit: str) -> InputError:
    return InputError(f"{path} is over the YAML limit of {limit}: keep only what edge-dso needs")
