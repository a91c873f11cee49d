"""The IMU that the config names."""

from edge_dso.config import Config
from edge_dso.errors import InputError
from edge_dso.imu import Readings
from edge_dso.imu.readings import LiveImu
from edge_dso.pipeline.standby_recorder import StandbyRecorder
from edge_dso.sources.published_imu import PublishedImu
from edge_dso.sources.recording.recorder import Recorder


def has_imu(config: Config) -> bool:
    return bool(config.imu.endpoint or config.autopilot.address)


def require_imu(config: Config) -> None:
    if not has_imu(config):
        raise InputError(
            "no IMU is configured: set `autopilot.address` in the config to use the flight "
            "controller's, or `imu.endpoint` for another"
        )


def open_live_imu(config: Config) -> LiveImu:
    """Sends no poses. Does not wait: an autopilot's first readings come about 2 s later."""
    require_imu(config)
    if config.imu.endpoint:
        return PublishedImu(config.imu.endpoint)
    from edge_dso.autopilot.link import Link  # which needs the mavlink extra

    return Link(config.autopilot, reads_imu=True, sends_poses=False).start()


class RecordedToo:
    """A `LiveImu` that, once it has a recorder, gives that whatever is read."""

    def __init__(self, source: LiveImu, recorder: Recorder | None = None) -> None:
        self.recorder: Recorder | StandbyRecorder | None = recorder
        self._source = source

    def read_until(self, time_ns: int) -> Readings:
        readings = self._source.read_until(time_ns)
        if self.recorder:
            self.recorder.add_readings(readings)
        return readings

    def complaint(self) -> str:
        return self._source.complaint()

    def close(self) -> None:
        self._source.close()
