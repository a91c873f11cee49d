import shutil

import pytest
from motions import in_hand, record


@pytest.fixture(scope="session")
def swayed(tmp_path_factory):
    return record(tmp_path_factory.mktemp("swayed"), in_hand, 5)


@pytest.fixture
def flight(swayed, tmp_path, monkeypatch):
    """A recording with an IMU, to spoil, in the working folder."""
    monkeypatch.chdir(tmp_path)
    folder = shutil.copytree(swayed, tmp_path / "flight", ignore=lambda *_: ["images"])
    (folder / "images").symlink_to(swayed / "images")
    return folder
