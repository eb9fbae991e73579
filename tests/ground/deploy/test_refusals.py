"""What is refused before ssh starts, and the installer's own checks."""

import io
import json
import os
import shutil
import time

import pytest

from polehop.deploy import installer
from polehop.deploy.hosts import Host, read_hosts
from polehop.deploy.ssh import Ssh
from polehop_export.companion.release import deployed_arguments
from polehop_runtime.errors import InputError
from polehop_runtime.stored.journal import MAX_GAP_S
from tests.firmware_export.runs import line_run
from tests.support import ROOT, polehop


@pytest.fixture(autouse=True)
def _no_ssh(monkeypatch):
    monkeypatch.setattr(Ssh, "run", lambda *_: pytest.fail("ssh was started"))


def refusal(*arguments):
    ran = polehop("deploy", *arguments)
    assert ran.status == 2
    return ran.err


def test_hosts_are_numbered_in_order_unless_told():
    assert read_hosts(["a", "4=pi@b", "c"], 5) == [Host("a", 1), Host("pi@b", 4), Host("c", 5)]


@pytest.mark.parametrize(
    ("words", "message"),
    [
        (["a", "b", "c"], "would be UAV 3"),
        (["0=a"], "would be UAV 0"),
        (["a", "a"], "named twice"),
        (["a", "1=b"], "both be UAV 1"),
        (["1=-v"], "not a host"),
        (["a b"], "not a host"),
        ([""], "not a host"),
    ],
)
def test_hosts_that_cannot_be_meant_are_refused(words, message):
    with pytest.raises(InputError, match=message):
        read_hosts(words, 2)


def test_a_site_with_unknown_elevations_is_not_deployed(tmp_path):
    message = refusal(line_run(tmp_path, elevation="unknown"), "a", "b")
    assert "--terrain" in message
    assert "--flat" in message


def test_a_mistyped_link_is_refused_before_it_can_stop_a_working_release(tmp_path):
    assert "not a link" in refusal(line_run(tmp_path), "a", "b", "--link", "ttyAMA0")


def test_a_mistyped_key_is_refused_without_being_shown(tmp_path):
    (tmp_path / "key").write_text("c0ffee" * 10)
    message = refusal(line_run(tmp_path), "a", "b", "--key-file", tmp_path / "key")
    assert "64 hex digits" in message
    assert "c0ffee" not in message


def test_a_rollback_with_no_run_does_not_take_the_first_host_for_it(tmp_path):
    assert "RUN first" in refusal(tmp_path / "a", "b", "--rollback")


@pytest.mark.parametrize("status", [{"armed": False, "busy": True}, {"armed": False}, {"busy": False}, {}])
def test_a_uav_that_is_charging_mid_mission_or_says_too_little_is_not_idle(status):
    installer.check_idle({"armed": False, "busy": False})
    with pytest.raises(installer.Refusal):
        installer.check_idle(status)


def test_a_damaged_upload_is_never_run_and_leaves_nothing(tmp_path):
    request = dict.fromkeys(["link", "peer_link", "key", "fresh"])
    request |= {"uav": 1, "mission": "00", "size": 3, "sha256": "0" * 64}
    answer = installer.serve(tmp_path, io.BytesIO(json.dumps(request).encode() + b"\nabc"))
    assert (answer["outcome"], answer["mission"]) == ("refused", None)
    assert not any((tmp_path / "releases").iterdir())


def test_a_mission_stopped_in_mid_work_is_not_switched_to_while_it_would_resume_by_itself(tmp_path):
    companion, release = installer.Installation(tmp_path), tmp_path / "releases" / "stopped"
    release.mkdir()
    (release / "release.json").write_text('{"version": 1, "uav": 1, "mission": "00", "link": null}')
    status = companion.status_path(release)
    status.parent.mkdir(parents=True)
    status.write_text('{"version": 1, "armed": false, "busy": true}')
    journal = status.with_name("uav1.journal")
    journal.touch()
    with pytest.raises(installer.Refusal, match="no new start"):
        companion.switch(release, fresh=False)
    assert companion.current is None

    assert installer.RESUMES_WITHIN_S >= MAX_GAP_S
    os.utime(status, (0, time.time() - installer.RESUMES_WITHIN_S - 1))
    companion.switch(release, fresh=False)
    assert (companion.current, journal.exists()) == (release, True)
    status.touch()
    companion.switch(release, fresh=True)
    assert not journal.exists()


def test_two_deploys_do_not_work_on_one_companion_at_once(tmp_path):
    with (tmp_path / "deploy.lock").open("ab") as lock:
        assert installer.try_lock(lock)
        assert "another deploy" in installer.serve(tmp_path, io.BytesIO(b"{}\n"))["problem"]


def test_a_release_file_of_version_1_opens_and_a_newer_one_is_refused(tmp_path):
    release = tmp_path / "releases" / "sample"
    release.mkdir(parents=True)
    settings = release / "release.json"
    shutil.copy(ROOT / "tests" / "formats" / "release-1.json", settings)
    assert installer.settings_of(release)["uav"] == 2
    assert {"--uav=2", "--link=serial:/dev/ttyAMA0:921600"} < set(deployed_arguments(release / "polehop.pyz"))
    settings.write_text(settings.read_text().replace('"version": 1', '"version": 2'))
    with pytest.raises(installer.Refusal, match="newer"):
        installer.settings_of(release)
    with pytest.raises(InputError, match="newer"):
        deployed_arguments(release / "polehop.pyz")
