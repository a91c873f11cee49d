import shutil

import pytest
from motions import in_hand, record


@pytest.fixture(scope="session")
def swayed(tmp_path_factory):
    return record(tmp_path_factory.mktemp("swayed"), in_hand, 5)


@pytest.fixture
def copy_to_spoil(tmp_path, monkeypatch):
    """Copies a recording into the working folder, but shares its images."""
    monkeypatch.chdir(tmp_path)

    def copy(recording, name):
        folder = shutil.copytree(recording, tmp_path / name, ignore=lambda *_: ["images"])
        (folder / "images").symlink_to(recording / "images")
        return folder

    return copy


@pytest.fixture
def flight(swayed, copy_to_spoil):
    return copy_to_spoil(swayed, "flight")
