"""`edge-dso install-service`, always into a scratch folder or as a dry run."""

import os
import re
import shutil
import subprocess
import sys
from importlib.resources import files
from pathlib import Path

import pytest

from edge_dso.errors import InputError
from edge_dso.service import install, reach

UNIT = "etc/systemd/system/edge-dso.service"
CONFIG = "etc/edge-dso/config.yaml"
LAUNCHER = "import sys\nfrom edge_dso.cli.main import main\nsys.exit(main())\n"


@pytest.fixture(scope="module")
def site(tmp_path_factory):
    """A copy of the package: the checkout may be under a home folder, and so be refused."""
    site = tmp_path_factory.mktemp("site")
    for package in ("edge_dso", "edge_dso.config_files", "edge_dso.systemd_files"):
        shutil.copytree(files(package), site / package.replace(".", "/"), dirs_exist_ok=True)
    return site


@pytest.fixture
def install_service(site, tmp_path):
    """Runs the command as installed at `tmp_path / place`, with `tmp_path / "root"` as its root."""

    def run(*flags, place="bin"):
        command = tmp_path / place / "edge-dso"
        command.parent.mkdir(exist_ok=True)
        command.write_text(LAUNCHER)
        command.chmod(0o755)
        words = [sys.executable, command, "install-service", "--root", tmp_path / "root", *flags]
        environment = os.environ | {"PYTHONPATH": str(site)}
        return subprocess.run(words, capture_output=True, text=True, env=environment, umask=0o077)

    return run


def analyze(*words):
    return subprocess.run(["systemd-analyze", *words], capture_output=True, text=True)


def test_it_installs_the_unit_user_rule_and_config_for_all_to_read(install_service, tmp_path):
    assert install_service("--template", "pi-ov9281").returncode == 0
    root = tmp_path / "root"
    unit = (root / UNIT).read_text()
    assert f"ExecStart={tmp_path}/bin/edge-dso run --config /{CONFIG}\n" in unit
    assert "OV9281" in (root / CONFIG).read_text()
    assert "dma_heap" in (root / "etc/udev/rules.d/60-edge-dso.rules").read_text()
    assert "\nu edge-dso " in (root / "etc/sysusers.d/edge-dso.conf").read_text()
    at_boot = root / "etc/systemd/system/multi-user.target.wants/edge-dso.service"
    assert os.readlink(at_boot) == f"/{UNIT}"
    assert all(path.lstat().st_mode & 0o004 for path in root.rglob("*"))


@pytest.mark.parametrize("place", ["bin", "my 100%h drone; é"])
def test_systemd_accepts_the_unit_and_finds_the_command(place, install_service, need, tmp_path):
    need(program="systemd-analyze")
    install_service(place=place)
    unit = tmp_path / "root" / UNIT
    verified = analyze("verify", "--recursive-errors=no", unit)
    assert (verified.returncode, verified.stderr) == (0, "")
    (tmp_path / place / "edge-dso").unlink()
    assert analyze("verify", "--recursive-errors=no", unit).returncode != 0


def test_the_unit_is_hardened_but_restarts_and_reaches_the_camera(install_service, need, tmp_path):
    need(program="systemd-analyze")
    install_service()
    unit = tmp_path / "root" / UNIT
    report = analyze("security", "--offline=true", unit).stdout
    assert float(re.search(r"exposure level for \S+ ([\d.]+)", report)[1]) <= 3.0
    lines = set(unit.read_text().splitlines())
    assert lines >= {"Type=notify", "StartLimitIntervalSec=0", "RestartPreventExitStatus=2"}
    assert lines >= {f"DeviceAllow=char-{kind} rw" for kind in ("video4linux", "media", "dma_heap")}
    assert "PrivateDevices=yes" not in lines


def values(key):
    """Of a setting in the unit. tools/guest/sandbox.py shows under real systemd what they do."""
    lines = (files("edge_dso.systemd_files") / "edge-dso.service").read_text().splitlines()
    return " ".join(line.partition("=")[2] for line in lines if line.startswith(key)).split()


@pytest.mark.parametrize(
    ("group", "module"),
    [
        ("capture-vi-channel", "tegra_camera"),
        ("ttyTHS", "serial_tegra"),
        ("ttyACM", "cdc_acm"),
        ("ttyUSB", "usbserial"),
    ],
)
def test_a_device_is_allowed_and_its_driver_loaded_first(group, module):
    assert f"char-{group}" in values("DeviceAllow=")
    assert f"modprobe@{module}.service" in set(values("Wants=")) & set(values("After="))


def test_the_boards_own_serial_ports_may_be_opened():
    assert {"char-ttyAMA", "char-ttyS"} <= set(values("DeviceAllow="))
    assert "dialout" in values("SupplementaryGroups=")


def test_drives_may_be_written_to_and_may_be_missing():
    assert values("ReadWritePaths=") == ["-/media", "-/mnt"]


def test_libcamera_may_isolate_an_ipa_module():
    assert not values("RestrictNamespaces=")


def test_an_image_with_users_gets_the_services(install_service, need, tmp_path):
    need(program="systemd-sysusers")
    if os.geteuid() != 0:
        pytest.skip("only root can write a user database")
    passwd = tmp_path / "root/etc/passwd"
    passwd.parent.mkdir(parents=True)
    passwd.write_text("root:x:0:0::/root:/bin/sh\n")
    assert install_service().returncode == 0
    assert re.search(r"(?m)^edge-dso:x:[1-9].*nologin$", passwd.read_text())


def test_installing_again_keeps_the_users_config(install_service, tmp_path):
    install_service()
    (tmp_path / "root" / CONFIG).write_text("mine")
    again = install_service("--template", "jetson", place="newer")
    assert again.returncode == 0 and "keep " in again.stdout
    assert (tmp_path / "root" / CONFIG).read_text() == "mine"
    assert "/newer/edge-dso run" in (tmp_path / "root" / UNIT).read_text()


def test_a_dry_run_only_tells(install_service, tmp_path):
    assert f"would write {tmp_path}/root/{UNIT}" in install_service("--dry-run").stdout
    assert not (tmp_path / "root").exists()


@pytest.mark.parametrize("place", ["a\nUser=root", 'a"b', "$HOME"])
def test_a_path_that_a_unit_cannot_hold_is_refused(place, install_service, tmp_path):
    result = install_service(place=place)
    assert result.returncode == 2 and "systemd cannot run" in result.stderr
    assert not (tmp_path / "root").exists()


@pytest.mark.parametrize("home", ["/home/pi", "/root"])
def test_a_command_under_a_home_folder_is_refused(home, tmp_path):
    with pytest.raises(InputError, match=f"{home}/venv/bin/edge-dso is under a home folder.*/opt"):
        install.plan(Path(home, "venv/bin/edge-dso"), "usb", tmp_path)


def test_this_system_also_needs_its_python_within_reach(tmp_path, monkeypatch):
    command = Path("/usr/bin/env")
    monkeypatch.setattr(reach, "own_paths", lambda command: [command])
    tmp_path.chmod(0o700)
    for python, words in (("/home/pi/.pyenv/python", "home folder"), (tmp_path, "closed to other")):
        monkeypatch.setattr(reach, "borrowed_paths", lambda python=python: [Path(python)])
        with pytest.raises(InputError, match=words):
            install.plan(command, "usb", None)
    monkeypatch.setattr(reach, "borrowed_paths", list)
    steps = [step.description for step in install.plan(command, "usb", None)]
    assert "run systemctl daemon-reload" in steps
