"""The lens that a bag's own sensor_msgs/CameraInfo gives."""

from dataclasses import replace
from typing import Any

from edge_dso.camera.lens import Lens
from edge_dso.camera.lens_formats.matrix import lens_in
from edge_dso.camera.lens_formats.source import LensSource, fields_of
from edge_dso.errors import InputError
from edge_dso.sources.recording.bag.reader import Bag


def lens_in_bag(bag: Bag, image_topic: str, frame_size: tuple[int, int]) -> Lens | None:
    """None without such a topic, or if the camera was never calibrated."""
    topic = _info_topic(list(bag.topics("CameraInfo")), image_topic)
    message = next((message for _, message in bag.messages(topic)), None) if topic else None
    if message is None:
        return None
    fields = {key: _as_plain(value) for key, value in fields_of(vars(message)).items()}
    if not any(fields["k"]):
        return None
    name = image_topic.removesuffix("/compressed").rpartition("/")[2]
    if "rect" in name and any(fields["p"]):
        p = fields["p"]
        fields |= {"k": p[0:3] + p[4:7] + p[8:11], "d": [], "distortionmodel": "none"}
    if not fields["width"] or not fields["height"]:
        fields["width"], fields["height"] = frame_size
    try:
        lens = lens_in(fields, LensSource(bag.path, "", frame_size, 0))
        return lens if (lens.width, lens.height) == frame_size else _as_read_out(lens, message)
    except InputError as error:
        raise InputError(f"{topic} in {bag.path}: {error}, or use --camera") from None


def _info_topic(topics: list[str], image_topic: str) -> str | None:
    """It lies beside the image's topic, or beside one of the topics above that."""
    owners = {topic.rpartition("/")[0] + "/": topic for topic in topics}
    above = [owner for owner in owners if image_topic.startswith(owner)]
    if not above:
        return None
    owner = max(above, key=len)
    siblings = [topic for topic in topics if topic.rpartition("/")[0] + "/" == owner]
    return siblings[0] if len(siblings) == 1 else None


def _as_read_out(lens: Lens, message: Any) -> Lens:
    """The calibration is of the whole sensor, before its region of interest and its binning."""
    region = message.roi
    if region.width and region.height:
        cx, cy = lens.cx - region.x_offset, lens.cy - region.y_offset
        lens = replace(lens, width=region.width, height=region.height, cx=cx, cy=cy)
    across, down = max(1, message.binning_x), max(1, message.binning_y)
    return lens.resized(lens.width // across, lens.height // down)


def _as_plain(value: Any) -> Any:
    return value.tolist() if hasattr(value, "tolist") else value
