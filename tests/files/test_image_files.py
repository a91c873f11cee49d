import io
import random
from contextlib import suppress

import cv2
import numpy as np
import pytest
from PIL import Image

from edge_dso.errors import InputError
from edge_dso.files.images import GreyReader, UnreadableImage, decode_grey, read_grey

DEEP = np.random.default_rng(0).integers(0, 65536, (21, 33), np.uint16)
GREY = (DEEP >> 8).astype(np.uint8)


@pytest.mark.parametrize("suffix", [".pgm", ".png", ".tif"])
@pytest.mark.parametrize("pixels", [GREY, DEEP], ids=["8", "16"])
def test_grey_pixels_come_back_exactly(tmp_path, suffix, pixels):
    cv2.imwrite(str(tmp_path / f"a{suffix}"), pixels)
    read = read_grey(tmp_path / f"a{suffix}")
    assert read.dtype == pixels.dtype
    np.testing.assert_array_equal(read, pixels)


@pytest.mark.parametrize("suffix", [".png", ".jpg", ".ppm", ".bmp"])
def test_colour_becomes_luminance(tmp_path, suffix):
    Image.new("RGB", (32, 16), (200, 100, 50)).save(tmp_path / f"a{suffix}")
    np.testing.assert_allclose(read_grey(tmp_path / f"a{suffix}"), np.full((16, 32), 124), atol=1)


def test_a_pgm_states_its_own_white_and_may_have_comments():
    data = b"P5\n# ten bits\n3 1\n1023\n" + np.array([0, 341, 1023], ">u2").tobytes()
    assert decode_grey(io.BytesIO(data), "a").tolist() == [[0, 21845, 65535]]


def test_a_series_may_change_its_header_or_format_at_any_file(tmp_path):
    def pgm(pixels, white):
        size = b"%d %d" % pixels.shape[::-1]
        return b"P5 %b %d " % (size, white) + pixels.astype(f">u{pixels.itemsize}").tobytes()

    kinds = [
        lambda add: pgm(GREY + add, 255),
        lambda add: pgm(GREY.T + add, 255),
        lambda add: pgm(GREY + add, 200),
        lambda add: pgm(DEEP + add, 65535),
        lambda add: pgm(DEEP % 1000 + add, 1023),
        lambda add: cv2.imencode(".png", GREY + add)[1].tobytes(),
        lambda add: cv2.imencode(".ppm", np.dstack([GREY + add] * 3))[1].tobytes(),
    ]
    choices, reader, path, series = random.Random(0), GreyReader(), tmp_path / "a.pgm", []
    for _ in range(60):
        kind = choices.choice(kinds)
        for add in range(choices.randint(1, 3)):
            path.write_bytes(data := kind(add))
            series.append((reader.read(path), decode_grey(io.BytesIO(data), "a")))
    for read, expected in series:
        assert read.dtype == expected.dtype and np.array_equal(read, expected)


def test_a_series_reports_a_file_that_is_cut_short_or_missing(tmp_path):
    reader, path = GreyReader(), tmp_path / "a.pgm"
    cv2.imwrite(str(path), GREY)
    reader.read(path)
    path.write_bytes(path.read_bytes()[:-1])
    with pytest.raises(UnreadableImage, match="cut short"):
        reader.read(path)
    with pytest.raises(UnreadableImage, match="No such file"):
        reader.read(tmp_path / "b.pgm")
    with pytest.raises(UnreadableImage, match="directory"):
        reader.read(tmp_path)


@pytest.mark.parametrize("size", [b"8193 2", b"900000 900000"])
@pytest.mark.parametrize("magic", [b"P5", b"P6"])
def test_a_huge_image_is_refused_by_its_header(magic, size):
    with pytest.raises(InputError, match=r"a\.pgm is over the limit of 8192"):
        decode_grey(io.BytesIO(magic + b" " + size + b" 255 "), "a.pgm")


@pytest.mark.parametrize("suffix", [".pgm", ".png", ".jpg"])
def test_a_damaged_image_gives_pixels_or_a_message(suffix):
    data = cv2.imencode(suffix, GREY)[1].tobytes()
    rng = random.Random(0)
    for _ in range(150):
        with pytest.raises(UnreadableImage):
            decode_grey(io.BytesIO(data[: rng.randrange(len(data) - 40)]), "a")
        at = rng.randrange(60)
        with suppress(InputError):
            assert (
                decode_grey(io.BytesIO(data[:at] + rng.randbytes(1) + data[at + 1 :]), "a").ndim
                == 2
            )
