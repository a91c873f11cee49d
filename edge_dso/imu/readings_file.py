"""A table of readings: `time wx wy wz ax ay az`, or whatever its header says."""

import logging
from dataclasses import replace
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from edge_dso.errors import InputError
from edge_dso.files.clock import clock_in, stated_unit_ns
from edge_dso.files.order import in_order
from edge_dso.files.rows import NS_PER_SECOND
from edge_dso.files.table import Columns, Table
from edge_dso.imu import gyroflow
from edge_dso.imu.columns import ACCEL, GYRO, Sensor, half_layout, whole_layout
from edge_dso.imu.halves import Half, joined
from edge_dso.imu.readings import Readings, as_readings
from edge_dso.imu.units import factors

_log = logging.getLogger(__name__)

_STEPS_S = (5e-5, 0.0555)  # 20 kHz to 18 Hz: two units fit only at the very ends
_MILLISECOND_NS = 1_000_000
_SLOW_STEP_S = 0.3


def read_readings(path: Path, accel_path: Path | None = None) -> Readings:
    """In order of time and in SI units. With `accel_path`, `path` holds only the gyro's."""
    if accel_path:
        return joined(_read_half(path, GYRO), _read_half(accel_path, ACCEL))
    table = _opened(path)
    time, gyro, accel = whole_layout(table)
    if scales := gyroflow.scales_of(table):
        columns = _read_counts(table, time, gyro + accel, scales)
    else:
        to_si = factors(table, gyro, GYRO.units) + factors(table, accel, ACCEL.units)
        columns = _read(table, time, gyro + accel, to_si)
    if _are_apart(columns):
        return joined(_half_of(columns, GYRO, slice(3)), _half_of(columns, ACCEL, slice(3, 6)))
    rows = _usable_rows(columns)
    readings = as_readings(columns.times_ns, columns.values[:, :3], columns.values[:, 3:])
    del columns  # before the rows are copied
    return readings[rows]


def _opened(path: Path) -> Table:
    table = Table(path)
    if not table.width:
        raise InputError(f"{path} holds no readings: record again, with the IMU connected")
    return table


def _read(table: Table, time: int, numbers: list[int], to_si: list[float]) -> Columns:
    clock = clock_in(table, time, steps_s=_STEPS_S)
    # A line that a power cut or a logger left short only lacks values.
    columns = table.read(clock, numbers, may_lack=numbers, widths=range(1, table.width + 1))
    np.multiply(columns.values, to_si, out=columns.values)
    if clock.unit_ns == _MILLISECOND_NS and not stated_unit_ns(table, time):
        # A slow IMU's seconds look like a fast one's milliseconds, but no log is as short as that.
        times_ns = columns.times_ns
        span_s = (int(times_ns.max()) - int(times_ns.min())) / NS_PER_SECOND
        if span_s < min(1, len(times_ns) * _SLOW_STEP_S / 1000) and abs(times_ns).max() < 9e15:
            times_ns *= 1000
    return columns


def _read_counts(table: Table, time: int, numbers: list[int], scales: gyroflow.Scales) -> Columns:
    columns = table.read(None, [time, *numbers], may_lack=numbers, widths=range(1, table.width + 1))
    gyroflow.refuse_grouped(table, columns)
    times_ns = columns.values[:, 0] * (scales.time * NS_PER_SECOND)
    if (is_far := abs(times_ns) > 9e18).any():
        raise columns.error(int(is_far.argmax()), "the time is too large: check it, and tscale")
    values = columns.values[:, 1:]
    values *= np.repeat([scales.gyro, scales.accel], 3)
    return replace(columns, times_ns=times_ns.round().astype(np.int64), values=values)


def _read_half(path: Path, sensor: Sensor) -> Half:
    table = _opened(path)
    time, vector = half_layout(table, sensor)
    columns = _read(table, time, vector, factors(table, vector, sensor.units))
    rows = _usable_rows(columns)
    return Half(str(path), columns.times_ns[rows], columns.values[rows])


def _are_apart(columns: Columns) -> bool:
    """Whether each sensor has rows of its own, as where a phone logs each event as it comes."""
    if (is_finite := np.isfinite(columns.values)).all():
        return False
    has_gyro, has_accel = is_finite[:, :3].all(axis=1), is_finite[:, 3:].all(axis=1)
    return bool(has_gyro.any() and has_accel.any() and np.mean(has_gyro != has_accel) > 0.25)


def _half_of(columns: Columns, sensor: Sensor, vector: slice) -> Half:
    rows = in_order(columns, np.flatnonzero(np.isfinite(columns.values[:, vector]).all(axis=1)))
    source = f"the {sensor.name} in {columns.path}"
    return Half(source, columns.times_ns[rows], columns.values[rows, vector])


def _usable_rows(columns: Columns) -> NDArray[np.intp] | slice:
    """A slice if all will do as they stand, which spares a copy."""
    is_finite = np.isfinite(columns.values)
    if is_finite.all() and (columns.times_ns[1:] >= columns.times_ns[:-1]).all():
        return slice(None)
    is_whole = is_finite.all(axis=1)
    if not is_whole.any():
        raise InputError(f"{columns.path} has no line with all its values: check its columns")
    if not is_whole.all():
        _log.warning(
            "%s: ignoring %d readings that lack a value, the first on line %d",
            *(columns.path, (~is_whole).sum(), columns.lines[is_whole.argmin()]),
        )
    return in_order(columns, np.flatnonzero(is_whole))
