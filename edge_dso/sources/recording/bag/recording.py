"""A bag as a recording: which topics are the camera and the sensors, and where the lens is."""

import logging
import re
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import Any

from numpy.typing import NDArray

from edge_dso.aids.kinds import AIDS, Aid
from edge_dso.aids.samples import Samples
from edge_dso.camera import Camera
from edge_dso.camera.folder import lens_file_in
from edge_dso.camera.lens_file import camera_number_by_topic
from edge_dso.errors import InputError
from edge_dso.sources.recording.bag.aids import aid_topics, samples_in
from edge_dso.sources.recording.bag.camera_info import lens_in_bag
from edge_dso.sources.recording.bag.footage import BagFootage
from edge_dso.sources.recording.bag.imu import imu_remedy, imu_topics, readings_in
from edge_dso.sources.recording.bag.reader import Bag
from edge_dso.sources.recording.recording import Recording

_log = logging.getLogger(__name__)

_DEPTH = re.compile("depth(?!ai)|disparity", re.IGNORECASE)
_CAMERA_NUMBER = re.compile(r"(?<![a-z])(?:cam([0-9])|right)(?![a-z0-9])")


class BagRecording(Recording):
    def __init__(self, path: Path, places: Sequence[Path], topics: Sequence[str]) -> None:
        self._bag = bag = Bag(path)
        self._wanted = [topic.lstrip("/") for topic in topics]
        try:
            self._topic, count = self._camera_topic()
        except InputError:
            bag.close()
            raise
        found = _CAMERA_NUMBER.search(self._topic)
        super().__init__(
            BagFootage(bag, self._topic, count),
            places,
            camera_number=int(found[1] or 1) if found else 0,
            imu_readings=self._readings if imu_topics(bag) else None,
        )
        self.resources.callback(bag.close)

    def _camera_topic(self) -> tuple[str, int]:
        cameras = self._bag.topics("Image", "CompressedImage")
        aids = [topic for aid in AIDS for topic in aid_topics(self._bag, aid)]
        known = [*cameras, *imu_topics(self._bag), *aids]
        for name in self._wanted:
            if name not in (topic.lstrip("/") for topic in known):
                raise InputError(
                    f"{self._bag.path} has no images or IMU readings on /{name}: "
                    f"give --topic one of {', '.join(known) or 'another bag'}"
                )
        if not cameras:
            raise InputError(
                f"{self._bag.path} has no sensor_msgs/Image or CompressedImage: "
                "record the camera's topic too"
            )
        # Neither a depth image nor a compressed copy is another camera.
        copies = {f"{topic}/compressed" for topic in cameras}
        usual = [topic for topic in cameras if not _DEPTH.search(topic) and topic not in copies]
        topic = self._only(self._named(cameras) or usual or list(cameras))
        return topic, cameras[topic]

    def _named(self, topics: Iterable[str]) -> list[str]:
        return [topic for topic in topics if topic.lstrip("/") in self._wanted]

    def _only(self, topics: list[str]) -> str:
        if len(topics) > 1:
            raise InputError(
                f"{self._bag.path} has several cameras ({', '.join(topics)}): pick one with --topic"
            )
        return topics[0]

    def _lens(self, override: Path | None) -> tuple[Path, Camera]:
        """--camera, then a lens file beside the bag, then the bag's camera_info."""
        path = lens_file_in([Path(override)] if override else self._calibration)
        if path and not override and self._bag.topics("CameraInfo"):
            _log.warning("%s is used, and not the bag's camera_info", path)
        if path is None and override is None:
            size = self._footage.first_size()[1]
            if lens := lens_in_bag(self._bag, self._topic, size):
                return self._bag.path, Camera(lens)
            raise InputError(
                f"{self._bag.path} has no calibrated camera_info for {self._topic}, and no lens "
                "file beside it: name one with --camera, or make one with `edge-dso calibrate`"
            )
        if path and (number := camera_number_by_topic(path, self._topic)) is not None:
            self.camera_number = number
        return super()._lens(override)

    def imu_remedy(self) -> str:
        return imu_remedy(self._bag)

    def aid_samples(self, aid: Aid) -> tuple[Samples, str] | None:
        return samples_in(self._bag, aid, self._named(aid_topics(self._bag, aid)))

    def _readings(self) -> NDArray[Any]:
        return readings_in(self._bag, self._named(imu_topics(self._bag)))
