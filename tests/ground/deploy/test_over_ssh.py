import io
import subprocess
import zipfile
from functools import cache

import pytest

from polehop.deploy import fleet
from polehop_runtime.formats.mission import load_mission
from polehop_runtime.formats.rule_text import parse_rule
from tests.firmware_export.pythons import find_python
from tests.firmware_export.runs import write_run
from tests.ground.deploy.companions import autopilots, eventually, failing_network
from tests.support import geographic_site

KEY = "c0ffee" + "5a" * 29
_built_once = cache(fleet.build_bundle)


@pytest.fixture(autouse=True)
def _spare_the_builds(monkeypatch):
    monkeypatch.setattr(fleet, "build_bundle", _built_once)


@pytest.fixture(scope="module")
def runs(tmp_path_factory):
    site = geographic_site([(300, 0), (600, 0), (0, 500)])
    rules = (parse_rule(f"{weight} * TN - DFH") for weight in (10, 20, 30))
    return [write_run(tmp_path_factory.mktemp("run"), site, rule=rule) for rule in rules]


def mission(run):
    return load_mission(run).checksum.hex()


def row(ran, host):
    """UAV, mission, previous, key, service and outcome."""
    return next(line.split(None, 6)[1:] for line in ran.out.splitlines() if line.startswith(f"{host} "))


def test_each_host_gets_the_mission_and_its_number_and_the_key_stays_out_of_sight(
    sshd, runs, tmp_path, monkeypatch
):
    first, second = sshd.add_host(), sshd.add_host()
    (tmp_path / "fleet.key").write_text(KEY)
    commands, popen = [], subprocess.Popen
    monkeypatch.setattr(
        subprocess, "Popen", lambda command, **more: commands.append(command) or popen(command, **more)
    )
    ran = sshd.deploy(runs[0], first, second, "--key-file", tmp_path / "fleet.key")
    assert ran.status == 0, ran.err
    for number, host in enumerate((first, second), 1):
        assert row(ran, host)[:3] == [str(number), mission(runs[0]), "-"]
        assert host.settings["uav"] == number
        key = host.root / "current" / "fleet.key"
        assert (key.read_text().strip(), key.stat().st_mode & 0o777) == (KEY, 0o600)
    assert "Give --link" in ran.err
    assert "systemctl --user enable" in ran.err
    assert [command[:-1] for command in commands] == [
        ["ssh", "-F", str(sshd.config), "-T", host.name] for host in (first, second)
    ]
    assert KEY[:12] not in ran.out + ran.err + sshd.log.read_text() + str(commands) + str(first.settings)


def test_rollback_returns_to_the_previous_release_and_a_repeated_deploy_does_not_lose_it(sshd, runs):
    host = sshd.add_host()
    assert "no previous release" in sshd.deploy(runs[0], host, "--rollback").err
    for run in runs:
        assert row(sshd.deploy(run, f"2={host}"), host)[-1] == "deployed"
    assert row(sshd.deploy(runs[2], f"2={host}"), host)[-1] == "unchanged"
    assert len(list((host.root / "releases").iterdir())) == 2
    ran = sshd.deploy(runs[2], host, "--rollback")
    assert (ran.status, row(ran, host)) == (
        0,
        ["2", mission(runs[1]), mission(runs[2]), "-", "stopped", "rolled back"],
    )
    assert mission(runs[1]) in host.self_test()


def test_a_transfer_cut_midway_leaves_the_old_release_working(sshd, runs):
    host = sshd.add_host()
    sshd.deploy(runs[0], host)
    releases = host.root / "releases"
    with failing_network(sshd, 100_000, until=lambda: len(list(releases.iterdir())) == 2) as port:
        ran = sshd.deploy(runs[1], sshd.add_name("flaky", host, port))
    assert (ran.status, row(ran, "flaky")[-1]) == (1, "unknown")
    assert mission(runs[0]) in host.self_test()
    eventually(lambda: len(list(releases.iterdir())) == 1)
    assert row(sshd.deploy(runs[1], host), host)[1:3] == [mission(runs[1]), mission(runs[0])]


def test_a_bundle_that_decides_otherwise_on_the_host_is_not_switched_to(sshd, runs, monkeypatch):
    def with_other_arithmetic(packed):
        changed = io.BytesIO()
        with zipfile.ZipFile(io.BytesIO(_built_once(packed))) as old, zipfile.ZipFile(changed, "w") as new:
            for name in old.namelist():
                new.writestr(name, old.read(name) + b"\nSETTLE_S += 1e-9\n" * name.endswith("model/leg.py"))
        return changed.getvalue()

    host = sshd.add_host()
    monkeypatch.setattr(fleet, "build_bundle", with_other_arithmetic)
    ran = sshd.deploy(runs[0], host)
    assert (ran.status, row(ran, host)[-1]) == (1, "refused")
    assert "come out otherwise" in ran.err
    assert not (host.root / "current").exists()


def test_an_armed_uav_is_refused_though_no_release_runs_and_its_peers_are_not(sshd, runs):
    first, second = sshd.add_host(), sshd.add_host()
    armed = {1: False, 2: False}
    with autopilots(armed) as link:
        assert sshd.deploy(runs[0], first, second, "--link", link).status == 0
        armed[2] = True
        ran = sshd.deploy(runs[1], first, second)
    assert ran.status == 1
    assert f"{second}: the UAV is armed" in ran.err
    assert "different missions" in ran.err
    assert [row(ran, host)[1] for host in (first, second)] == [mission(runs[1]), mission(runs[0])]


def test_a_running_release_is_replaced_only_while_it_hears_a_disarmed_autopilot(sshd, runs, tmp_path):
    host, armed = sshd.add_host(), {1: False}
    (tmp_path / "fleet.key").write_text(KEY)
    with autopilots(armed) as link:
        sshd.deploy(runs[0], host, "--link", link, "--key-file", tmp_path / "fleet.key")
        with host.service():
            armed[1] = True
            eventually(lambda: host.status.get("armed"))
            pid = host.status["pid"]
            assert "the UAV is armed" in sshd.deploy(runs[1], host).err

            armed.clear()
            eventually(lambda: host.status["armed"] is None)
            assert "may be armed" in sshd.deploy(runs[1], host).err

            armed[1] = False
            eventually(lambda: host.status["armed"] is False)
            assert (host.status["pid"], host.status["mission"]) == (pid, mission(runs[0]))
            ran = sshd.deploy(runs[1], host)
            assert (ran.status, row(ran, host)[-1]) == (0, "deployed"), ran.err
            eventually(lambda: host.status.get("mission") == mission(runs[1]))
            assert (host.status["phase"], host.status["busy"]) == ("WAITING", False)
    assert (host.root / "current" / "fleet.key").read_text().strip() == KEY
    assert KEY[:12] not in (host.home / "service.log").read_text()


def test_a_host_whose_key_is_not_known_gets_nothing_and_one_without_python_is_named(sshd, runs, tmp_path):
    host, bare = sshd.add_host(), sshd.add_host(programs=tmp_path)
    ran = sshd.deploy(runs[0], sshd.add_name("stranger", host, known_as="another"), bare)
    assert ran.status == 1
    assert "stranger: ssh says: Host key verification failed" in ran.err
    assert f"{bare}: it has no python3" in ran.err
    assert not host.root.exists()


def test_a_host_with_an_old_python_is_told_so(sshd, runs, tmp_path):
    (tmp_path / "python3").symlink_to(find_python("3.9") or pytest.skip("needs Python 3.9"))
    assert "older than 3.10" in sshd.deploy(runs[0], sshd.add_host(programs=tmp_path)).err


def test_at_a_terminal_hosts_log_in_one_at_a_time_and_all_get_the_mission(sshd, runs, monkeypatch):
    class Terminal(io.StringIO):
        def isatty(self):
            return True

    host = sshd.add_host()
    (host.home / ".bashrc").write_text("printf 'Welcome aboard'\n")
    monkeypatch.setattr("sys.stdin", Terminal())
    ran = sshd.deploy(runs[0], sshd.add_name("unheard-of", host, known_as="another"), host)
    assert [row(ran, name)[-1] for name in ("unheard-of", host)] == ["unknown", "deployed"]
