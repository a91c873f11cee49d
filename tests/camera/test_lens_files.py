"""Every lens format, clean and as people save it."""

import json
import random
import re
from contextlib import suppress
from dataclasses import astuple, replace

import cv2
import numpy as np
import pytest

from edge_dso.camera import Camera, Lens, load_camera, save_camera
from edge_dso.camera.rectification import View
from edge_dso.errors import InputError
from edge_dso.odometry.presets import PRESETS

LENS = Lens("radtan", 640, 480, 400, 408, 319.5, 251.5, (-0.25, 0.06, 0.001, 2e-05))
PINHOLE = replace(LENS, model="pinhole", distortion=())
FISHEYE = replace(LENS, model="equidistant")
FOV = replace(LENS, model="fov", distortion=(0.9,))
K3 = replace(LENS, distortion=(*LENS.distortion, 0.01))

PIXELS, RELATIVE, DISTORTION = (
    "400 408 319.5 251.5",
    "0.625 0.85 0.5 0.525",
    "-0.25 0.06 0.001 2e-05",
)
REST = "\n640 480\ncrop\n424 320\n"
CAMERA_TXT = f"RadTan {PIXELS} {DISTORTION}{REST}"
KALIBR = """cam0:
  camera_model: pinhole
  distortion_coeffs: [-0.25, 0.06,
    0.001, 2e-05]
  distortion_model: radtan
  intrinsics: [400, 408, 319.5, 251.5]
  resolution: [640, 480]
cam1:
  intrinsics: [1, 1, 1, 1]
"""
EUROC = """# General sensor definitions.
sensor_type: camera
resolution: [640, 480]
camera_model: pinhole
intrinsics: [400, 408, 319.5, 251.5] #fu, fv, cu, cv
distortion_model: radial-tangential
distortion_coefficients: [-0.25, 0.06, 0.001, 2e-05]
"""
ROS = """image_width: 640
image_height: 480
camera_matrix:
  rows: 3
  cols: 3
  data: [400, 0, 319.5, 0, 408, 251.5, 0, 0, 1]
distortion_model: plumb_bob
distortion_coefficients:
  rows: 1
  cols: 5
  data: [-0.25, 0.06, 0.001, 2e-05, 0.01]
projection_matrix:
  data: [350, 0, 300, 0, 0, 350, 250, 0, 0, 0, 1, 0]
"""
ROS_MESSAGE = """height: 480
width: 640
distortion_model: "equidistant"
D: [-0.25, 0.06, 0.001, 2e-05, 0.0]
K: [400.0, 0.0, 319.5, 0.0, 408.0, 251.5, 0.0, 0.0, 1.0]
---
"""
ORB_SLAM2 = """%YAML:1.0
Camera.fx: 400
Camera.fy: 408
Camera.cx: 319.5
Camera.cy: 251.5
Camera.k1: -0.25
Camera.k2: 0.06
Camera.p1: 0.001
Camera.p2: 2e-05
Camera.width: 640
Camera.height: 480
Viewer.PointSize:2
"""
ORB_SLAM3 = (
    re.sub(r"Camera(?=\.[fckp])", "Camera1", ORB_SLAM2).replace(".p1", ".k3").replace(".p2", ".k4")
    + 'Camera.type: "KannalaBrandt8"\n'
)
VINS = """%YAML:1.0
---
model_type: PINHOLE
image_width: 640
image_height: 480
distortion_parameters: {k1: -0.25, k2: 0.06, p1: 0.001, p2: 2e-05}
projection_parameters:
  fx: 400
  fy: 408
  cx: 319.5
  cy: 251.5
"""
VINS_FISHEYE = """model_type: KANNALA_BRANDT
image_width: 640
image_height: 480
projection_parameters: {k2: -0.25, k3: 0.06, k4: 0.001, k5: 2e-05,
  mu: 400, mv: 408, u0: 319.5, v0: 251.5}
"""
VINS_MEI = VINS.replace("PINHOLE", "MEI\nmirror_parameters:\n  xi: 1.5")
for ours, theirs in {"fx": "gamma1", "fy": "gamma2", "cx": "u0", "cy": "v0"}.items():
    VINS_MEI = VINS_MEI.replace(ours, theirs)
OST = f"""# oST version 5.0 parameters
[image]
width
640
height
480
[narrow_stereo]
camera matrix
400 0 319.5
0 408 251.5
0 0 1
distortion
{DISTORTION} 0.01
projection
350 0 300 0
"""
COLMAP = "# Number of cameras: 1\n1 {} 640 480 {}\n"
SPHERES = replace(LENS, model="double_sphere", distortion=(-0.2, 0.6))
UNIFIED = replace(LENS, model="extended_unified", distortion=(0.6, 1.1))
OMNI = replace(LENS, model="omni", distortion=(1.5, *LENS.distortion))


def kalibr(model, values):
    text = KALIBR.replace("pinhole", model).replace("[400", f"[{values}, 400")
    return (
        text if model == "omni" else re.sub(r"\[-0.25[^]]*]", "[]", text).replace("radtan", "none")
    )


def basalt(model, **values):
    intrinsics = {"fx": 400, "fy": 408, "cx": 319.5, "cy": 251.5} | values
    cameras = [{"camera_type": model, "intrinsics": intrinsics}]
    return json.dumps({"value0": {"intrinsics": cameras, "resolution": [[640, 480]]}}, indent=2)


FORMS = {
    "radtan": (CAMERA_TXT, LENS),
    "relative": (f"RadTan {RELATIVE} {DISTORTION}{REST}", LENS),
    "k3": (f"RadTan {PIXELS} {DISTORTION} 0.01{REST}", K3),
    "equidistant": (f"EquiDistant {PIXELS} {DISTORTION}{REST}", FISHEYE),
    "kannala-brandt": (f"KannalaBrandt {RELATIVE} {DISTORTION}{REST}", FISHEYE),
    "fov": (f"FOV {RELATIVE} 0.9{REST}", FOV),
    "pinhole": (f"Pinhole {PIXELS} 0{REST}", PINHOLE),
    "pinhole-eight": (f"Pinhole {PIXELS} 0.0 0.0 0.0 0.0{REST}", PINHOLE),
    "unnamed-eight": (f"{RELATIVE} {DISTORTION}{REST}", LENS),
    "unnamed-fov": (f"{RELATIVE} 0.9{REST}", FOV),
    "unnamed-pinhole": (f"{PIXELS} 0{REST}", PINHOLE),
    "kalibr": (KALIBR, LENS),
    "kalibr-for-opencv": ("%YAML:1.0 # first\n" + KALIBR.replace("radtan", "equidistant"), FISHEYE),
    "euroc": (EUROC, LENS),
    "ros": (ROS, K3),
    "ros-ost": (OST, K3),
    "orb-slam2": (ORB_SLAM2, LENS),
    "orb-slam2-k3": (ORB_SLAM2 + "Camera.k3: 0.01\n", K3),
    "orb-slam3": (ORB_SLAM3, FISHEYE),
    "vins": (VINS, LENS),
    "vins-fisheye": (VINS_FISHEYE, FISHEYE),
    "vins-mei": (VINS_MEI, OMNI),
    "colmap": (COLMAP.format("OPENCV", f"400 408 320 252 {DISTORTION}"), LENS),
    "colmap-fisheye": (COLMAP.format("OPENCV_FISHEYE", f"400 408 320 252 {DISTORTION}"), FISHEYE),
    "colmap-simple": (
        COLMAP.format("SIMPLE_RADIAL", "400 320 252 -0.1"),
        replace(LENS, fy=400, distortion=(-0.1, 0, 0, 0)),
    ),
    "kalibr-ds": (kalibr("ds", "-0.2, 0.6"), SPHERES),
    "kalibr-eucm": (kalibr("eucm", "0.6, 1.1"), UNIFIED),
    "kalibr-omni": (kalibr("omni", "1.5"), OMNI),
    "basalt-ds": (basalt("ds", xi=-0.2, alpha=0.6), SPHERES),
    "basalt-eucm": (basalt("eucm", alpha=0.6, beta=1.1), UNIFIED),
    "basalt-ucm": (basalt("ucm", alpha=0.6), replace(UNIFIED, distortion=(0.6, 1))),
    "basalt-kb4": (basalt("kb4", k1=-0.25, k2=0.06, k3=0.001, k4=2e-05), FISHEYE),
    "ros-message": (ROS_MESSAGE, FISHEYE),
}
AS_SAVED = {
    "clean": str.encode,
    "bom": lambda text: text.encode("utf-8-sig"),
    "utf-16": lambda text: text.replace("\n", "\r\n").encode("utf-16"),
    "cr": lambda text: text.replace("\n", "\r").encode(),
    "upper": lambda text: text.upper().encode(),
    "lower": lambda text: text.lower().encode(),
    "blank lines": lambda text: ("\n" + text.replace("\n", " \n\n")).encode(),
    "comments": lambda text: ("# Kamera für: 2\n" + text.replace("\n", " # x\n")).encode("cp1252"),
    "tabs": lambda text: re.sub("  | (?!#)", "\t", text.replace("- ", "-")).encode(),
    "no last newline": lambda text: text.rstrip().encode(),
}


@pytest.fixture
def load(tmp_path):
    def load(content):
        (tmp_path / "lens").write_bytes(content if isinstance(content, bytes) else content.encode())
        return load_camera(tmp_path / "lens")

    return load


def assert_same(lens, expected):
    assert astuple(lens)[:-1] == pytest.approx(astuple(expected)[:-1])
    assert lens.distortion == pytest.approx(expected.distortion)


@pytest.mark.parametrize("form", FORMS)
def test_each_form_gives_its_lens_however_it_was_saved(load, form):
    text, expected = FORMS[form]
    for save in AS_SAVED.values():
        assert_same(load(save(text)).lens, expected)


@pytest.mark.parametrize(
    "text",
    [
        CAMERA_TXT.replace(" ", ","),
        CAMERA_TXT.replace(" ", ", "),
        CAMERA_TXT.replace(".", ","),
        CAMERA_TXT.replace(".", ",").replace(" ", ";"),
        "model fx fy cx cy k1 k2 p1 p2\n" + CAMERA_TXT,
        CAMERA_TXT.replace("RadTan", "RadTan:").replace("640 480", "640x480"),
    ],
)
def test_camera_txt_as_typed_or_exported(load, text):
    camera = load(text)
    assert (camera.lens, camera.view) == (LENS, View("crop", (424, 320)))


@pytest.mark.parametrize("lens", [SPHERES, UNIFIED, OMNI], ids=lambda lens: lens.model)
def test_a_wide_lens_survives_camera_txt(tmp_path, lens):
    save_camera(Camera(lens), tmp_path)
    assert load_camera(tmp_path).lens == lens


def test_vins_fusions_config_leads_to_its_camera_file(load, tmp_path):
    (tmp_path / "left.yaml").write_text(VINS)
    assert load('%YAML:1.0\nimu: 1\ncam0_calib: "left.yaml"\n').lens == LENS


def test_an_explicit_view_is_relative_to_the_working_size(load):
    view = load(CAMERA_TXT.replace("crop", "0.5 0.75 0.5 0.25 0")).rectification(PRESETS["fast"])
    assert (view.fx, view.fy, view.cx, view.cy) == (212, 240, 211.5, 79.5)


@pytest.mark.parametrize("suffix", [".yml", ".xml", ".json"])
@pytest.mark.parametrize("lens", [K3, FISHEYE], ids=["plain", "fisheye"])
def test_a_file_that_opencv_wrote(tmp_path, suffix, lens):
    path = tmp_path / f"calibration{suffix}"
    storage = cv2.FileStorage(str(path), cv2.FILE_STORAGE_WRITE)
    storage.write("image_width", 640)
    storage.write("image_height", 480)
    storage.write("fisheye_model", int(lens is FISHEYE))
    storage.write("camera_matrix", np.array([[400, 0, 319.5], [0, 408, 251.5], [0, 0, 1]]))
    storage.write("distortion_coefficients", np.array([lens.distortion]))
    storage.release()
    assert_same(load_camera(path).lens, lens)


@pytest.mark.parametrize(
    ("text", "warning"),
    [
        (FORMS["unnamed-eight"][0], "RadTan is assumed"),
        (f"RadTan 900 319.5 900 251.5 {DISTORTION} 0{REST}", "order is fx fy cx cy"),
        (CAMERA_TXT.replace("640 480", "1920 1440"), "far from the middle"),
    ],
)
def test_a_doubtful_lens_loads_with_a_warning(load, caplog, text, warning):
    load(CAMERA_TXT)
    assert not caplog.text
    load(text)
    assert warning in caplog.text


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("", "four lines"),
        (f"Scaramuzza {PIXELS} 0.1 0.5{REST}", "Pinhole, RadTan, EquiDistant, FOV"),
        (f"RadTan {PIXELS} 0.1 0.2{REST}", "line 1: RadTan has 6 numbers"),
        (f"{PIXELS} {DISTORTION} 0.01{REST}", "which lens model"),
        (f"Pinhole {PIXELS} {DISTORTION}{REST}", "no distortion"),
        (f"Pinhole 400 408 0.5 0.5 0{REST}", "cx and cy are not"),
        (f"Pinhole 0.625 0.85 319.5 251.5 0{REST}", "in pixels"),
        (f"FOV {PIXELS} 90{REST}", "radians"),
        (CAMERA_TXT.replace("319.5", "319,5"), "comma in 319,5"),
        (CAMERA_TXT.replace("408", "nan"), "'nan' is not a number"),
        (CAMERA_TXT.replace("640 480", "640"), "line 2: this is not a size"),
        (CAMERA_TXT.replace("640 480", "64000 48000"), "32 to 8192"),
        (CAMERA_TXT.replace("crop", "corp"), "line 3: this is not a view"),
        (CAMERA_TXT.replace("crop", f"{PIXELS} 0"), "fractions"),
        (KALIBR.replace("pinhole", "ocam"), "'ocam' is unknown.*equidistant"),
        (KALIBR.replace("pinhole", "omni"), "4 intrinsics: give xi, fx"),
        (KALIBR.replace("[400, 408, 319.5", "[400, 408, 319,5"), "5 intrinsics"),
        (KALIBR.replace("  resolution: [640, 480]\n", ""), "frame size"),
        (ROS.replace("plumb_bob", "thin_prism"), "'thin_prism' is unknown"),
        (
            ROS.replace("400, 0, 319.5, 0, 408, 251.5, 0, 0", "400, 0, 0, 0, 408, 0, 319, 251"),
            "row",
        ),
        (ROS.replace("distortion_coefficients", "distortion_cofficients"), "no distortion_coeff"),
        (ROS.replace("distortion_model: plumb_bob", "").replace(", 0.01]", "]"), "two lens models"),
        ('{"value0": {"intrinsics": [{"camera_type": "ds"}]}}', "fx is missing"),
        ('{"focal": 400}', "not supported.*Kalibr"),
        (VINS.replace("PINHOLE", "SCARAMUZZA"), "'SCARAMUZZA' is unknown"),
        (ORB_SLAM2.replace("Camera.cy", "Camera.cz"), "cy is missing"),
        (COLMAP.format("PINHOLE", "400 408 320 252\n2 PINHOLE 640 480 1 2 3 4"), "2 cameras"),
        (kalibr("ds", "0.6, -0.2"), "alpha from 0 to 1"),
        ("<!DOCTYPE a [<!ENTITY b 'c'>]><a/>", "DOCTYPE"),
        ("P0: 400 0 319 0 0 408 251 0 0 0 1 0\n", "use it with its recording"),
    ],
)
def test_a_bad_lens_file_is_refused_with_its_name_and_the_cause(load, tmp_path, text, cause):
    with pytest.raises(InputError, match=f"{re.escape(str(tmp_path))}.*{cause}"):
        load(text)


def test_any_damage_gives_a_usable_camera_or_a_message(load):
    rng = random.Random(0)
    junk = [*"-.,:;[]{}#&*!'\"\t\n 09e", "1e999", "1e300", "nan", "null", "true", "!!int ", ""]
    loaded = 0
    for attempt in range(1000):
        text, _ = rng.choice(list(FORMS.values()))
        for _ in range(rng.randint(1, 3)):
            at = rng.randrange(len(text))
            text = text[:at] + rng.choice(junk) + text[at + rng.choice([0, 1, 5]) :]
        with suppress(InputError):
            camera = load(text)
            loaded += 1
            if attempt % 10 == 0:
                assert np.isfinite(camera.rectification(PRESETS["fast"]).fx), text
    assert 50 < loaded < 750


def test_a_lens_that_looks_elsewhere_is_refused_by_name(tmp_path):
    (tmp_path / "camera.txt").write_text("Pinhole 100 100 3200 240 0\n640 480\ncrop\n424 320\n")
    with pytest.raises(InputError, match=r"camera\.txt.*middle of the frame"):
        load_camera(tmp_path)
