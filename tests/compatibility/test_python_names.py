"""Programs rely on these names and signatures: they may grow, but never shrink or change."""

import inspect
from dataclasses import asdict, fields

import pytest

import edge_dso
from edge_dso.camera import Lens
from edge_dso.imu import ImuState, ImuStatus
from edge_dso.sources.simulator import pinhole_camera

PUBLIC = {name: getattr(edge_dso, name) for name in edge_dso.__all__}
PUBLIC |= {"Lens": Lens, "ImuState": ImuState}
PROPERTY = "property"
FIRST_RELEASE = {  # e9c7d14
    "Camera": "(lens, inverse_response=None, vignette=None, mask=None, view=<factory>)",
    "Camera.width": PROPERTY,
    "Camera.height": PROPERTY,
    "Frame": "(pixels, time_ns, exposure_us=None)",
    "Lens": "(model, width, height, fx, fy, cx, cy, distortion=())",
    "Lens.project": "(self, rays)",
    "Lens.unproject": "(self, pixels)",
    "Odometry": "(camera, *, preset='fast', threads=1, simd=True)",
    "Odometry.process": "(self, pixels, time_ns, exposure_us=None)",
    "Odometry.points": "(self)",
    "Odometry.stats": "(self)",
    "Odometry.close": "(self)",
    "Odometry.__enter__": "(self)",
    "Pose": "(sequence, time_ns, state, reason, quality, resets, position, orientation, "
    "linear_velocity, angular_velocity, covariance, exposure_us=None, is_keyframe=False, "
    "metric=False, levelled=False, publish_ns=0, stream_id=0)",
    "Pose.tracked": PROPERTY,
    "Pose.T_world_cam": PROPERTY,
    "Reason.words": PROPERTY,
    "Subscriber": "(endpoint='tcp://127.0.0.1:5555', *, latest_only=False)",
    "Subscriber.receive": "(self, timeout_s=None)",
    "Subscriber.receive_status": "(self, timeout_s=None)",
    "Subscriber.receive_points": "(self, timeout_s=None)",
    "Subscriber.close": "(self)",
    "Subscriber.__enter__": "(self)",
    "Subscriber.__iter__": "(self)",
    "load_camera": "(path)",
}
SECOND_RELEASE = {  # b5c1492: what it added or lengthened
    "Imu": "(T_cam_imu, time_offset_s=0.0, gyroscope_noise_density=None, "
    "accelerometer_noise_density=None, gyroscope_random_walk=None, accelerometer_random_walk=None)",
    "Odometry": "(camera, *, preset='fast', threads=1, simd=True, imu=None)",
    "Odometry.add_imu": "(self, time_ns, gyro, accel)",
    "Odometry.calibration_status": "(self)",
    "Odometry.imu_status": "(self)",
    "ImuState.words": PROPERTY,
    "load_imu": "(path)",
}
# Added or lengthened since. The tables above are never edited.
SINCE = {"Pose": FIRST_RELEASE["Pose"].removesuffix(")") + ", velocity_covariance=())"}
SINCE |= {
    "Odometry": SECOND_RELEASE["Odometry"].removesuffix(")") + ", range_finder=None)",
    "Odometry.add_pressure": "(self, time_ns, pascals)",
    "Odometry.add_range": "(self, time_ns, metres)",
    "Odometry.aid_status": "(self)",
    "Odometry.imu_diagnosis": "(self)",
}
RELEASED = [*FIRST_RELEASE.items(), *SECOND_RELEASE.items()]
SIGNATURES = dict(RELEASED) | SINCE
# Shared between the package's own modules, and free to change.
INTERNAL = {
    "Camera.rectification",
    "Camera.scaled_to",
    "Lens.project_components",
    "Lens.resized",
    "Odometry.add_readings",
    "Odometry.process_raw",
    "Odometry.slowest_cpu_ns",
}


def shape_of(member):
    if isinstance(member, property):
        return PROPERTY
    parameters = inspect.signature(member).parameters.values()
    return str(inspect.Signature([each.replace(annotation=each.empty) for each in parameters]))


def test_the_names():
    names = "Camera Frame InputError Odometry Pose Reason State Subscriber load_camera"
    assert sorted(edge_dso.__all__) == sorted([*names.split(), "Imu", "load_imu"])
    assert issubclass(edge_dso.InputError, ValueError)


@pytest.mark.parametrize("name", SIGNATURES)
def test_the_signature(name):
    owner, _, member = name.partition(".")
    found = vars(PUBLIC[owner])[member] if member else PUBLIC[owner]
    assert shape_of(found) == SIGNATURES[name]


def test_a_released_signature_has_only_gained_optional_parameters_at_its_end():
    for name, released in RELEASED:
        if SIGNATURES[name] != released:
            start = released.removesuffix(")") + ", "
            assert SIGNATURES[name].startswith(start)
            added = SIGNATURES[name].removeprefix(start).split(", ")
            assert all("=" in parameter or parameter == "*" for parameter in added)


def test_no_method_becomes_public_by_accident():
    methods = {
        f"{owner}.{name}"
        for owner, kind in PUBLIC.items()
        for name, member in vars(kind).items()
        if name[0] != "_" and (inspect.isfunction(member) or isinstance(member, property))
    }
    assert methods - SIGNATURES.keys() == INTERNAL


@pytest.mark.parametrize(
    ("kind", "names"),
    [
        ("State", "INITIALISING TRACKING COASTING LOST"),
        (
            "Reason",
            "NONE NO_TEXTURE NO_PARALLAX NO_MATCH IMPLAUSIBLE FROZEN ASSUMED_DEPTH BAD_TIME "
            "ILL_CONSTRAINED",
        ),
    ],
)
def test_the_numbers_of_states_and_reasons(kind, names):
    assert [(each.value, each.name) for each in PUBLIC[kind]] == list(enumerate(names.split()))


def test_the_states_and_the_fields_of_the_imus_status():
    states = "READY NO_READINGS NEEDS_MAP NEEDS_ACCELERATION DISAGREES"
    assert [(each.value, each.name) for each in ImuState] == list(enumerate(states.split()))
    names = (
        "state at_rest scale_deviation gyro_bias accel_bias time_offset_s time_offset_deviation_s "
        "T_cam_imu mounting_deviation vibration readings rejected gaps clipped"
    )
    assert [field.name for field in fields(ImuStatus)] == names.split()


def test_the_fields_of_what_the_odometry_returns():
    with edge_dso.Odometry(pinhole_camera(64, 64)) as odometry:
        points, stats = odometry.points(), asdict(odometry.stats())
    assert points.dtype.names == ("position", "pixel", "inverse_depth", "intensity", "id")
    assert list(stats) == ["simd", "keyframes", "memory_bytes", "mapper_cpu_ns", "stage_cpu_ns"]


def test_the_fields_of_the_calibrations_status():
    with edge_dso.Odometry(pinhole_camera(64, 64)) as odometry:
        status = asdict(odometry.calibration_status())
    names = "repeat corrections focal_ratio centre_shift radial corner_gain black_lift"
    assert list(status) == names.split()
