"""Builds the core with csrc/Makefile, and links the cffi module to it."""

import subprocess
import tempfile

from setuptools import find_packages, setup
from setuptools.command.build_ext import build_ext

DATA_PACKAGES = {"edge_dso.config_files": "config", "edge_dso.systemd_files": "systemd"}


class BuildCore(build_ext):
    def build_extension(self, extension):
        # Make cannot name a target with a space in it, and the checkout's path may have one.
        with tempfile.TemporaryDirectory() as build:
            subprocess.run(["make", "-C", "csrc", f"BUILD={build}"], check=True)
            extension.extra_objects = [f"{build}/libedge_dso.a"]
            self.force = True
            super().build_extension(extension)


setup(
    packages=[*find_packages(include=["edge_dso*"]), *DATA_PACKAGES],
    package_dir={"edge_dso": "edge_dso", **DATA_PACKAGES},
    package_data={"edge_dso": ["py.typed"], **{name: ["*"] for name in DATA_PACKAGES}},
    cffi_modules=["csrc/binding.py:builder"],
    cmdclass={"build_ext": BuildCore},
)
