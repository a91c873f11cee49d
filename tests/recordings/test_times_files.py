"""times.txt as people save it, and as a power cut leaves it."""

import os
import random
from contextlib import suppress

import pytest

from edge_dso.errors import InputError
from edge_dso.sources.recording import open_recording

COUNT = 14
FRAMES = [(n, 1_461_143_017_123_456_789 + 33_333_333 * n, 4250.0 + 500 * n) for n in range(COUNT)]


def seconds(time_ns):
    return f"{time_ns // 10**9}.{time_ns % 10**9:09d}"


def lines(form):
    values = (
        {"n": n, "next": n + 1, "ns": t, "s": seconds(t), "us": e, "ms": e / 1000}
        for n, t, e in FRAMES
    )
    return "".join(form.format(**frame) + "\n" for frame in values)


CLEAN = lines("{n:07d} {s} {ms:.6f}")


@pytest.fixture
def play(tmp_path):
    (tmp_path / "images").mkdir()
    for number in range(COUNT):
        (tmp_path / f"images/{number:07d}.pgm").write_bytes(b"P5 1 1 65535\n\0%c" % number)

    def play(content):
        data = content if isinstance(content, bytes) else content.encode()
        (tmp_path / "times.txt").write_bytes(data)
        return [(f.pixels[0, 0], f.time_ns, f.exposure_us) for f in open_recording(tmp_path)]

    return play


AS_SAVED = {
    "clean": CLEAN,
    "no last newline": CLEAN.rstrip(),
    "notepad": CLEAN.replace("\n", "\r\n").encode("utf-16"),
    "spreadsheet": ("ID,Time,Exposure\n" + lines("{n},{s},{ms},") + ",,,\n").encode("utf-8-sig"),
    "german spreadsheet": "Bild;Zeit;Belichtung\n" + lines("{n};{s};{ms}").replace(".", ","),
    "quoted": lines('"{n}","{s}","{ms}"').replace(".", ","),
    "comments": "# my time file\n\n" + lines("{n:07d}\t{s}\t{ms}  # fine\n"),
    "file names": lines("{n:07d}.pgm {s} {ms}"),
    "ids as floats": lines("{n}.0 {s} {ms}"),
    "ids from one": lines("{next} {s} {ms}"),
    "other ids": lines("frame-{ns} {s} {ms}"),
    "nanoseconds": lines("{n} {ns} {ms}"),
    "sorted backwards": "".join(CLEAN.splitlines(keepends=True)[::-1]),
    "header with units": "# frame_id timestamp [ns] exposure_us\n" + lines("{n} {ns} {us}"),
    "other order": "exposure time (ms),gain,time,file name\n" + lines("{ms},2,{s},{n}"),
    "time first": lines("{s} {n} {ms}"),
    "time first, ids from one": lines("{s} {next} {ms}"),
    "id last": lines("{s} {ms} {n}"),
    "exposure second": lines("{n} {ms} {s}"),
    "time and exposure": lines("{s} {ms}"),
    "name last": lines("{ns},{ms},images/{n:07d}.pgm"),
    "prose above": "# times of flight\n" + CLEAN,
    "two names": "id;SensorTimestamp;file;ExposureTime [us]\n" + lines("{next};{ns};{n}.pgm;{us}"),
    "notes": "id\tnote\ttime\texposure\n" + lines("{n}\t\t{s}\t{ms}"),
    "no ids": "time exposure\n" + lines("{s} {ms}"),
}


@pytest.mark.parametrize("name", AS_SAVED)
def test_times_as_people_save_them(play, name):
    assert play(AS_SAVED[name]) == FRAMES


@pytest.mark.parametrize(
    "text", [lines("{n} {s}"), lines("{n} {s} 0"), lines("{s}"), lines("{s}").replace(".", ",")]
)
def test_an_exposure_may_be_unknown(play, text):
    assert play(text) == [(number, time_ns, None) for number, time_ns, _ in FRAMES]


@pytest.mark.parametrize(
    ("header", "form", "step_ns"),
    [
        ("# timecode format v2\n", "{n}.000", 10**6),
        ("# timestamp format v2\n", "{n}0", 10**7),
        ("# time in ms\n", "{n}0", 10**7),
        ("frame,pts_us\n", "{n},{n}0000", 10**7),
        ("", "{n}.0e-1 {next}", 10**8),
        ("", "{n}.0e-1 4.25", 10**8),
        ("", "{n} 4.25 {n}.0e-1", 10**8),
        ("", "{n} {n} {ms}", 10**9),
    ],
)
def test_times_from_zero_in_other_units_and_columns(play, header, form, step_ns):
    assert [frame[1] for frame in play(header + lines(form))] == [step_ns * n for n in range(COUNT)]


def test_an_empty_exposure_is_unknown_and_a_gain_is_none(play):
    with_gap = lines("{n},{s},{ms}").replace(",4.25", ",")
    assert play(with_gap) == [(*FRAMES[0][:2], None), *FRAMES[1:]]
    assert {frame[2] for frame in play("Nr time gain\n" + CLEAN)} == {None}


@pytest.mark.parametrize("gap", [" ", "\t", ",", ";"])
@pytest.mark.parametrize("row", [0, 6, 13])
def test_an_empty_time_is_refused_with_its_line(play, gap, row):
    text = CLEAN.replace(seconds(FRAMES[row][1]), "").replace(" ", gap)
    with pytest.raises(InputError, match=f"line {row + 1}: a (cell|value) is"):
        play(text)


@pytest.mark.parametrize("padding", ["", "\0" * 100], ids=["cut", "zero-filled"])
def test_a_file_cut_anywhere_replays_its_whole_lines(play, padding):
    line_length = len(CLEAN.partition("\n")[0]) + 1
    for cut in range(line_length, len(CLEAN)):
        whole_lines = (CLEAN[: cut + 1]).count("\n")
        assert play(CLEAN[:cut] + padding) == FRAMES[:whole_lines], cut


def test_images_cut_short_or_never_written_end_the_replay(play, tmp_path):
    (tmp_path / "images/0000013.pgm").unlink()
    (tmp_path / "images/0000012.pgm").write_bytes(b"")
    (tmp_path / "images/0000011.pgm").write_bytes(b"P5 1 1 65535\n\0")
    assert play(CLEAN) == FRAMES[:11]


def test_equal_counts_do_not_hide_a_missing_image(play, tmp_path):
    (tmp_path / "images/0000004.pgm").unlink()
    assert play("".join(CLEAN.splitlines(keepends=True)[:-1])) == FRAMES[:4] + FRAMES[5:-1]


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("id time\n", "has no times"),
        (lines("{n} 0"), "fails to rise"),
        (lines("{n},1.46114E+09"), "all its digits"),
        (lines("{n} {n}00000000"), "write times in seconds"),
        (lines("{n} {n}000000000000"), "line 2: .* too large a time"),
        (lines("{n} {s} {ms} 2"), "line 1: it has 4 columns"),
        (lines("{n} {s} -1"), "line 1: the exposure is negative"),
        (lines("{n} 12:00:{n:02d}"), "line 1: '12:00:00' is not a number"),
        (lines("{s}") + "1461143020\n", "15 times for the 14 images"),
        (CLEAN + CLEAN, "more than one line for 0000000.pgm"),
    ],
    ids=lambda value: value[:24],
)
def test_times_that_cannot_be_trusted_are_refused(play, text, cause):
    with pytest.raises(InputError, match=rf"times\.txt.*{cause}"):
        play(text)


def test_damage_to_one_line_never_moves_another_frames_time(play):
    rng = random.Random(0)
    replays = 0
    for _ in range(400):
        at = rng.randrange(len(CLEAN))
        with suppress(InputError):
            frames = play(CLEAN[:at] + rng.choice([*'-.,;#" \n\t09e', ""]) + CLEAN[at + 1 :])
            replays += 1
            assert len(set(frames) - set(FRAMES)) <= 1, at
    assert replays > 50


def test_a_signal_stops_a_run_that_is_still_reading_its_times(play, tmp_path, start_edge_dso):
    os.mkfifo(tmp_path / "times.txt")
    run = start_edge_dso("run", tmp_path)
    with open(tmp_path / "times.txt", "w"):  # returns once the run reads, and never ends the file
        run.terminate()
        assert run.wait(timeout=60) == 0
    assert "stopped" in run.stderr.read()
