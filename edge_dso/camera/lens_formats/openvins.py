"""OpenVINS's estimator_config.yaml, which names the Kalibr file that holds the lens."""

from dataclasses import replace

from edge_dso.camera.lens import Lens
from edge_dso.camera.lens_formats import matrix
from edge_dso.camera.lens_formats.source import LensSource
from edge_dso.files.text import read_text


def read(source: LensSource) -> Lens | None:
    if "relativeconfigimucam" not in source.fields:
        return None
    path = source.path.parent / str(source.fields["relativeconfigimucam"])
    return matrix.read(replace(source, path=path, text=read_text(path)))
