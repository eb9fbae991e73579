import os
import re
import shutil
import subprocess
import sys
import time
import zipfile
from contextlib import suppress
from pathlib import Path

import pytest

import polehop_runtime
from polehop_export.bundle.dialect import dialect_source
from polehop_runtime.formats.fleet import UavType
from polehop_runtime.formats.mission import load_mission
from polehop_runtime.mavlink.codec import Writer, mav
from polehop_sim.processes import Processes
from polehop_sim.replay import replay
from polehop_sim.scenario import Scenario
from tests.firmware_export.pythons import find_python
from tests.firmware_export.runs import ridge_run, write_run
from tests.support import geographic_site, polehop

BARE = [sys.executable, "-I", "-S"]


@pytest.fixture(scope="module")
def bundle(tmp_path_factory):
    run = ridge_run(tmp_path_factory.mktemp("run"))
    assert polehop("export", run, "--format", "bundle", "-o", run).status == 0
    return run / "polehop.pyz"


def start(*command):
    return subprocess.run(command, capture_output=True, text=True, timeout=120)


def rewritten(bundle, path, name, change):
    with zipfile.ZipFile(bundle) as old, zipfile.ZipFile(path, "w") as new:
        for entry in old.namelist():
            new.writestr(entry, change(old.read(entry)) if entry == name else old.read(entry))
    return path


def test_it_flies_a_whole_mission_with_a_recharge_on_a_bare_python(tmp_path):
    small = UavType(count=2, battery_wh=55, inspect_time=60, charge_time=60)
    site = geographic_site([(150, 0), (300, 0), (450, 0), (-150, 0), (-300, 0), (-450, 0)], fleet=[small])
    run = write_run(tmp_path / "run", site)
    assert polehop("export", run, "--format", "bundle", "-o", run).status == 0

    def onboard(number, link, folder):
        return [*BARE, str(run / "polehop.pyz"), "--uav", str(number), "--link", link, "--state", str(folder)]

    (tmp_path / "flight").mkdir()
    flown = replay(
        load_mission(run), Scenario(), tmp_path / "flight", processes=Processes(onboard, speedup=200)
    )
    assert flown.passed, flown.verdict.violations
    assert flown.verdict.inspected == 6
    assert flown.verdict.charges > 2


def test_it_is_small_pure_python_and_holds_the_licences(bundle):
    assert bundle.stat().st_size < 400_000
    with zipfile.ZipFile(bundle) as archive:
        assert {Path(name).suffix for name in archive.namelist()} == {
            ".py",
            ".txt",
            ".json",
            ".msgpack",
            ".service",
        }
        for package, licence in ("msgpack", b"Apache"), ("pymavlink", b"MIT"), ("pyserial", b"BSD-3-Clause"):
            assert licence in archive.read(f"licences/{package}.txt")


def test_another_export_gives_the_same_bytes(bundle, tmp_path):
    command = [sys.executable, "-m", "polehop", "export", bundle.parent, "--format", "bundle", "-o", tmp_path]
    subprocess.run(command, env=os.environ | {"PYTHONHASHSEED": "7", "TZ": "Asia/Tokyo"}, check=True)
    assert (tmp_path / "polehop.pyz").read_bytes() == bundle.read_bytes()


@pytest.mark.parametrize("version", ["3.10", "3.13"])
def test_its_self_test_passes_on_each_python(bundle, version):
    ran = start(
        find_python(version) or pytest.skip(f"needs Python {version}"), "-I", "-S", bundle, "self-test"
    )
    assert ran.returncode == 0, ran.stderr
    assert f"mission {load_mission(bundle.parent).checksum.hex()}: all 80 recorded" in ran.stdout


def test_its_self_test_fails_where_the_arithmetic_differs_by_a_hair(bundle, tmp_path):
    def nudge(source):
        return source + b"\nSETTLE_S += 1e-9\n"

    ran = start(
        *BARE, rewritten(bundle, tmp_path / "a.pyz", "polehop_runtime/model/leg.py", nudge), "self-test"
    )
    assert ran.returncode == 1
    assert "come out otherwise" in ran.stderr


def test_a_damaged_mission_is_refused_before_any_link_opens(bundle, tmp_path):
    damaged = rewritten(bundle, tmp_path / "a.pyz", "mission.msgpack", lambda data: data[:-20])
    ran = start(*BARE, damaged, "--uav", "1", "--link", f"serial:{tmp_path}/tty:57600")
    assert (ran.returncode, ran.stderr.count("\n")) == (2, 1)
    assert "truncated" in ran.stderr


@pytest.mark.skipif(sys.platform != "linux", reason="needs a pseudo-terminal")
def test_it_hears_an_armed_autopilot_on_a_serial_port_and_does_not_take_a_busy_port_for_silence(bundle):
    import fcntl
    import tty

    autopilot, port = os.openpty()
    tty.setraw(port)
    os.set_blocking(autopilot, False)
    command = [*BARE, bundle, "armed", f"serial:{os.ttyname(port)}:57600", "2"]
    beat = Writer(2, 1).encode("HEARTBEAT", type=2, autopilot=3, base_mode=mav.MAV_MODE_FLAG_SAFETY_ARMED)
    try:
        with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as asking:
            while asking.poll() is None:
                with suppress(BlockingIOError):
                    os.write(autopilot, beat)
                time.sleep(0.1)
            assert asking.stdout.read() == "armed\n"
        fcntl.flock(port, fcntl.LOCK_EX)
        ran = start(*command)
        assert (ran.returncode, "Stop what else uses it" in ran.stderr) == (2, True)
    finally:
        os.close(autopilot)
        os.close(port)


def test_it_starts_in_less_memory_than_the_runtime_is_allowed(bundle):
    if sys.platform != "linux":
        pytest.skip("reads /proc")
    script = (
        "import atexit, runpy, sys; sys.argv = sys.argv[1:];"
        "atexit.register(lambda: print(open('/proc/self/status').read()));"
        "runpy.run_path(sys.argv[0], run_name='__main__')"
    )
    ran = start(*BARE, "-c", script, bundle, "self-test")
    assert ran.returncode == 0, ran.stderr
    assert int(re.search(r"VmHWM:\s*(\d+) kB", ran.stdout)[1]) < 45_000


def test_its_dialect_has_all_that_the_runtime_names():
    cut = {}
    exec(dialect_source(), cut)
    sources = "".join(path.read_text() for path in Path(polehop_runtime.__file__).parent.rglob("*.py"))
    for name in set(re.findall(r"\bmav\.(\w+)", sources)) - {"mavlink_map"}:
        assert cut[name] == getattr(mav, name)
    assert {id: kind.crc_extra for id, kind in cut["mavlink_map"].items()} == {
        id: kind.crc_extra for id, kind in mav.mavlink_map.items()
    }


def test_systemd_accepts_the_unit(bundle, tmp_path):
    if not shutil.which("systemd-analyze"):
        pytest.skip("needs systemd-analyze")
    ran = start("systemd-analyze", "verify", bundle.with_name("polehop.service"))
    assert ran.returncode == 0, ran.stderr
    assert "polehop.service" not in ran.stderr
