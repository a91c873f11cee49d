"""Frames and readings to disk, as a TUM monoVO folder, without ever holding up the caller."""

import contextlib
import errno
import logging
import os
import queue
import shutil
import threading
import time
from pathlib import Path
from typing import Any, BinaryIO

import numpy as np

from edge_dso.aids.kinds import AIDS, Aid
from edge_dso.aids.placement import Placement, save_placement
from edge_dso.aids.samples import Batch
from edge_dso.camera import Camera, save_camera
from edge_dso.errors import InputError
from edge_dso.imu import Imu, Readings
from edge_dso.imu.folder import READINGS_FILE, save_imu
from edge_dso.odometry.frame import Frame
from edge_dso.sources.recording.sensor_log import SensorLog

_log = logging.getLogger(__name__)
_BACKLOG_FRAMES = 30
_RESERVE_BYTES = 200_000_000
"""Left free, so that a full recording does not take the system down with it."""
_SYNC_EVERY_S = 1.0


def next_recording_folder(parent: Path) -> Path:
    """`parent`/0001, 0002 and so on. Not dates: a board may boot without knowing the time."""
    taken = [int(path.name) for path in parent.glob("*") if path.name.isdecimal()]
    return parent / f"{max(taken, default=0) + 1:04d}"


class Recorder:
    """Writes on a thread of its own. A slow disk loses frames; a full one ends the recording."""

    def __init__(
        self,
        folder: Path,
        camera: Camera | None,
        imu: Imu | None = None,
        placement: Placement | None = None,
    ) -> None:
        self.written = 0
        self.dropped = 0
        self.failure: str | None = None
        """Why the recording ended early, if it did."""
        self._folder = folder
        self._backlog: queue.SimpleQueue[Frame | None] = queue.SimpleQueue()
        self._imu_log = SensorLog(folder / READINGS_FILE, "time wx wy wz ax ay az", _reading_rows)
        self._aid_logs = {
            aid: SensorLog(folder / aid.file_name, f"seconds {aid.unit}", _sample_rows)
            for aid in AIDS
        }
        self._logs: list[SensorLog[Any]] = [self._imu_log, *self._aid_logs.values()]
        _create(folder)
        self._writer = threading.Thread(
            target=self._run, args=(camera, imu, placement), daemon=True
        )
        self._writer.start()

    @property
    def readings(self) -> int:
        """How many of the IMU's are written."""
        return self._imu_log.written

    @property
    def samples(self) -> dict[Aid, int]:
        """How many of each aid's are written."""
        return {aid: log.written for aid, log in self._aid_logs.items()}

    def add(self, frame: Frame) -> None:
        """Never blocks. The pixels are not copied, so leave them as they are."""
        if self.failure is None and self._backlog.qsize() < _BACKLOG_FRAMES:
            # A lent frame is unpacked here, since its buffer is gone before the writer gets to it.
            self._backlog.put(Frame(frame.pixels, frame.time_ns, frame.exposure_us))
        else:
            self.dropped += 1

    def add_readings(self, readings: Readings) -> None:
        """Never blocks. They are kept even where frames are lost, and written before the next."""
        if len(readings):
            self._imu_log.add(readings)

    def add_samples(self, aid: Aid, batch: Batch) -> None:
        """As `add_readings`."""
        if batch:
            self._aid_logs[aid].add(batch)

    def close(self) -> None:
        """Wait for the backlog to reach the disk."""
        self._backlog.put(None)
        self._writer.join()

    def _run(self, camera: Camera | None, imu: Imu | None, placement: Placement | None) -> None:
        try:
            if camera is not None:
                save_camera(camera, self._folder)
            if imu is not None:
                save_imu(imu, self._folder, camera.lens if camera else None)
            if placement is not None:
                save_placement(placement, self._folder)
            with open(self._folder / "times.txt", "wb", buffering=0) as times:
                self._write_all(times)
        except (OSError, InputError) as error:
            cause = getattr(error, "strerror", None) or error
            self.failure = f"recording to {self._folder} ended after {self.written} frames: {cause}"
            _log.warning("%s", self.failure)
        finally:
            for log in self._logs:
                log.close()

    def _write_all(self, times: BinaryIO) -> None:
        next_sync = 0.0
        while (frame := self._backlog.get()) is not None:
            self._write_readings()
            if time.monotonic() >= next_sync:
                self._sync(times)
                if shutil.disk_usage(self._folder).free < _RESERVE_BYTES:
                    raise OSError(errno.ENOSPC, "the disk is nearly full")
                next_sync = time.monotonic() + _SYNC_EVERY_S
            # The row goes first, so that wherever power is lost a whole image has its time.
            name = f"{self.written:07d}"
            times.write(_row(name, frame))
            _write_pgm(self._folder / "images" / f"{name}.pgm", frame)
            self.written += 1
        self._write_readings()
        self._sync(times)

    def _write_readings(self) -> None:
        for log in self._logs:
            log.write()

    def _sync(self, times: BinaryIO) -> None:
        for log in self._logs:
            log.sync()
        os.fsync(times.fileno())


def _create(folder: Path) -> None:
    try:
        if folder.exists() and any(folder.iterdir()):
            raise InputError(f"{folder} is not empty: record into a new folder")
        (folder / "images").mkdir(parents=True)
    except OSError as error:
        if error.errno == errno.ENOSPC:
            return  # no reason to stop the poses: the writer meets it too, and reports it
        raise InputError(
            f"cannot record into {folder}: {error.strerror}: choose a folder that you can write to"
        ) from None


def _row(name: str, frame: Frame) -> bytes:
    exposure_ms = (frame.exposure_us or 0) / 1000
    return f"{name} {_seconds(frame.time_ns)} {exposure_ms:.6f}\n".encode()


def _reading_rows(readings: Readings) -> list[str]:
    return [
        f"{_seconds(time_ns)} {' '.join(f'{value:.7f}' for value in (*gyro, *accel))}\n"
        for time_ns, gyro, accel in readings.tolist()
    ]


def _sample_rows(batch: Batch) -> list[str]:
    return [f"{_seconds(time_ns)} {value:.4f}\n" for time_ns, value in batch]


def _seconds(time_ns: int) -> str:
    seconds, nanoseconds = divmod(time_ns, 10**9)
    return f"{seconds}.{nanoseconds:09d}"


def _write_pgm(path: Path, frame: Frame) -> None:
    height, width = frame.pixels.shape
    big_endian = np.ascontiguousarray(frame.pixels, frame.pixels.dtype.newbyteorder(">"))
    try:
        with open(path, "wb") as image:
            image.write(f"P5\n{width} {height}\n{np.iinfo(big_endian.dtype).max}\n".encode())
            image.write(big_endian.data)
            image.flush()
            # Starts the write-back now; left alone, the kernel would wait half a minute.
            os.posix_fadvise(image.fileno(), 0, 0, os.POSIX_FADV_DONTNEED)
    except OSError:
        with contextlib.suppress(OSError):
            path.unlink()
        raise
