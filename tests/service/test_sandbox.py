"""`doctor` as the service. Scripts stand in for systemd here; tools/guest has the real one."""

import os
from importlib.resources import files
from pathlib import Path

import pytest

from edge_dso.service.doctor import Verdict
from edge_dso.service.doctor.sandbox import check_service
from edge_dso.service.unit import installed_unit

UNIT = (files("edge_dso.systemd_files") / "edge-dso.service").read_text()
SYSTEMD_RUN = """#!/bin/sh
printf '%s\\n' "$@" > "$0.arguments"
for word; do
    case $word in --property=$FAILS_UNDER*) echo "FAIL  camera       no frames"; exit 1;; esac
done
"""


@pytest.fixture
def examine(tmp_path, monkeypatch):
    """The findings on a unit with this drop-in, whose camera fails under the given setting."""
    monkeypatch.setenv("PATH", f"{tmp_path}:{os.environ['PATH']}")
    monkeypatch.setattr(os, "geteuid", lambda: 0)
    for name, script in (("systemctl", '#!/bin/sh\ncat "$0.text"\n'), ("systemd-run", SYSTEMD_RUN)):
        (tmp_path / name).write_text(script)
        (tmp_path / name).chmod(0o755)

    def examine(drop_in="", fails_under="nothing", unit=UNIT, config=None, service_runs=False):
        (tmp_path / "systemctl.text").write_text(f"{unit}\n# override.conf\n[Service]\n{drop_in}\n")
        monkeypatch.setenv("FAILS_UNDER", fails_under)
        return list(check_service(config, ["camera"], service_runs=service_runs))

    return examine


def test_the_trial_has_the_units_user_and_restrictions_but_not_its_life(examine, tmp_path):
    [finding] = examine("DeviceAllow=/dev/a \\\n  rw", config=Path("/etc/$a b.yaml"))
    assert finding.verdict is Verdict.OK
    words = (tmp_path / "systemd-run.arguments").read_text().splitlines()
    settings = {" ".join(word.removeprefix("--property=").split()) for word in words}
    assert settings >= {"User=edge-dso", "DevicePolicy=closed", "CapabilityBoundingSet="}
    assert settings >= {"DeviceAllow=/dev/a rw", "After=modprobe@tegra_camera.service"}
    assert not settings & {"Restart=always", "Type=notify", "RuntimeDirectory=edge-dso"}
    command = ["/opt/edge-dso/bin/edge-dso", "doctor", "--only", "camera"]
    assert words[words.index("--") + 1 :] == [*command, "--config", "/etc/$$a b.yaml"]


@pytest.mark.parametrize(
    ("setting", "named"),
    [
        ("DevicePolicy=", "DevicePolicy= and DeviceAllow=: allow the device"),
        ("User=", "User= and SupplementaryGroups=: give"),
        ("ProtectProc=", "ProtectProc=: loosen"),
        ("Nice=", "Nice="),
        ("RestrictNamespaces=", "RestrictNamespaces=: loosen"),
    ],
)
def test_the_restriction_at_fault_is_named(setting, named, examine):
    [finding] = examine("RestrictNamespaces=yes", fails_under=setting)
    assert finding.verdict is Verdict.FAILED
    assert f"camera fails under {named}" in finding.words and "(no frames)" in finding.words


def test_no_restriction_is_blamed_for_what_fails_without_any(examine):
    [finding] = examine(fails_under="RuntimeMaxSec=")
    assert finding.verdict is Verdict.FAILED and "even without" in finding.words


@pytest.mark.parametrize(("name", "verdict"), [("", Verdict.WARNING), ("gone", Verdict.FAILED)])
def test_a_drive_whose_absence_would_stop_the_service(name, verdict, examine, tmp_path):
    finding, _ = examine(f"ReadWritePaths=-/data {tmp_path / name}", service_runs=True)
    assert finding.verdict is verdict and f"ReadWritePaths=-{tmp_path / name}" in finding.words


def test_what_cannot_be_tried_is_not_passed(examine, monkeypatch):
    assert examine(unit="")[0].verdict is Verdict.SKIPPED
    assert examine(config=Path("/home/pi/bench.yaml"))[0].verdict is Verdict.SKIPPED
    monkeypatch.setattr(os, "geteuid", lambda: 1000)
    [finding] = examine()
    assert finding.verdict is Verdict.WARNING and "sudo edge-dso doctor" in finding.words


def test_a_drop_in_may_replace_the_command_and_empty_a_list(examine):
    examine('ExecStart=\nExecStart="/my 100%% drone/edge-dso" run\nDeviceAllow=')
    unit = installed_unit()
    assert unit.command == "/my 100% drone/edge-dso"
    assert [value for key, value in unit.settings if key == "DeviceAllow"] == [""]
