"""What a step wants drawn, as plain data: only the report needs matplotlib."""

from dataclasses import dataclass

from edge_dso.calibrate.fitting import Array


@dataclass(frozen=True)
class Plot:
    title: str
    x_label: str
    y_label: str
    x: Array
    y: Array
    joined: bool = False


@dataclass(frozen=True)
class Map:
    """Values over the camera's image, at any resolution."""

    title: str
    values: Array
    size: tuple[int, int]


Panel = Plot | Map
