"""The aids' readings that belong to a recording."""

import logging

from edge_dso.aids.folder import find_samples_file
from edge_dso.aids.kinds import Aid
from edge_dso.aids.samples import Samples
from edge_dso.aids.samples_file import Span, read_samples
from edge_dso.errors import InputError
from edge_dso.sources.recording import Recording

_log = logging.getLogger(__name__)

_MARGIN_NS = 10**9


def load_samples(recording: Recording, aid: Aid, imu_span: Span) -> Samples | None:
    """From the aid's file, or else from the container. None if there is nothing to use."""
    if path := find_samples_file(recording.imu_places, aid):
        try:
            samples = read_samples(path, aid, imu_span)
            if fault := _clock_fault(samples, imu_span):
                raise InputError(f"{path}: {fault}")
        except InputError as error:
            raise InputError(f"{error}. To run without it, move the file away") from None
        if len(samples):
            return samples
        _log.warning("%s holds no readings, so the run has no %s", path, aid.sensor)
    # A bag holds whatever the vehicle published, so what is amiss there refuses nothing.
    elif found := recording.aid_samples(aid):
        samples, source = found
        if not (fault := _clock_fault(samples, imu_span)):
            return samples
        _log.warning("%s is left out: %s", source, fault)
    return None


def _clock_fault(samples: Samples, imu_span: Span) -> str | None:
    times_ns, (start_ns, end_ns) = samples["time_ns"], imu_span
    during = (times_ns >= start_ns - _MARGIN_NS) & (times_ns <= end_ns + _MARGIN_NS)
    if during.any() or not len(samples):
        return None
    return (
        f"its readings are from {times_ns[0] / 1e9:.3f} s to {times_ns[-1] / 1e9:.3f} s, and the "
        f"IMU's from {start_ns / 1e9:.3f} s to {end_ns / 1e9:.3f} s: stamp both on one clock"
    )
