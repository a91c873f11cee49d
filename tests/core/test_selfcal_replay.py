"""A wrong lens through the bare core: the map is carried over on ARM, and on two threads."""

import struct

import pytest

TRUE_FOCAL, WRONG_FOCAL = 192, 204


@pytest.mark.parametrize(
    ("name", "threads"),
    [("native", 1), ("asan", 1), ("asan", 2), ("tsan", 2), ("aarch64", 1), ("armv7", 1)],
)
def test_a_wrong_focal_length_is_corrected(build, hall_frames, name, threads):
    frames = hall_frames[1]
    given = b"".join(
        struct.pack("<qd", f.time_ns, f.exposure_us) + f.pixels.tobytes() for f in frames
    )
    printed = build(name).run("replay", 320, 240, WRONG_FOCAL, threads, 800, 6, given=given)
    *poses, last = printed.splitlines()
    assert all(pose.startswith("1 ") for pose in poses[10:])
    assert WRONG_FOCAL * float(last.split()[1]) == pytest.approx(TRUE_FOCAL, abs=3 * threads)
