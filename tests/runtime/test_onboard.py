"""`polehop-onboard` as a process of its own, against a vehicle on a loopback socket."""

import json
import signal
import subprocess
import sys
import time
from contextlib import closing

import pytest

from polehop_runtime import onboard
from polehop_runtime.formats.mission import pack_mission
from polehop_runtime.mavlink import links
from polehop_runtime.mavlink.codec import Writer, mav
from polehop_runtime.operator import orders
from polehop_runtime.stored import folder
from polehop_runtime.stored.folder import StateFolder
from tests.runtime.rig import LINE, Rig, free_port, mission


@pytest.fixture
def mission_file(tmp_path):
    (tmp_path / "mission.msgpack").write_bytes(pack_mission(mission(LINE[:2])))
    return tmp_path / "mission.msgpack"


class Served:
    """A vehicle that takes its next second once the companion has had time to answer the last."""

    def __init__(self, mission_file, *flags):
        self.vehicle, self.folder = Rig(mission(LINE[:2]), start=False).vehicle, mission_file.parent
        self.url = f"127.0.0.1:{free_port()}"
        self.link = links.open_link("tcpin:" + self.url)
        self.command = [sys.executable, "-m", "polehop_runtime.onboard", mission_file, "--uav", "1"]
        self.command += ["--link", "tcp:" + self.url, *flags]
        self.process = subprocess.Popen(self.command)

    def status(self):
        path = self.folder / "uav1.status.json"
        return json.loads(path.read_text()) if path.exists() else {}

    def run_until(self, condition):
        deadline = time.monotonic() + 200
        while not condition():
            assert time.monotonic() < deadline, self.status()
            data, quiet_s = b"", time.monotonic() + 0.25
            while not data and time.monotonic() < quiet_s:
                links.wait([self.link], 0.05)
                data = self.link.receive()
            frames = self.vehicle.receive(data) + self.vehicle.advance(self.vehicle.now_s + 0.5)
            if not self.vehicle.photos and not self.vehicle.armed:
                frames.append(orders.encode(Writer(255, 190), orders.Order.START, 1))
            self.link.send(b"".join(frames + self.vehicle.advance(self.vehicle.now_s + 0.5)))

    def close(self):
        self.process.kill()
        self.process.wait()
        self.link.close()


def test_it_flies_a_mission_through_a_closed_link_and_a_kill(mission_file):
    with closing(Served(mission_file, "--exit-when-done")) as served:
        vehicle = served.vehicle
        served.run_until(lambda: vehicle.body.x > 100)
        served.link.close()
        deadline = time.monotonic() + 60
        while served.status()["armed"] is not None and time.monotonic() < deadline:
            time.sleep(0.1)
        reopened_s, served.link = vehicle.now_s, links.open_link("tcpin:" + served.url)
        served.run_until(lambda: vehicle.body.x > 400)
        assert any(
            s >= reopened_s and c.command == mav.MAV_CMD_SET_MESSAGE_INTERVAL for s, c in vehicle.received
        )

        served.process.kill()
        served.process.wait()
        served.process = subprocess.Popen(served.command)
        served.run_until(lambda: served.status()["settled"])
        assert served.process.wait(60) == 0
    records = [json.loads(line) for line in (served.folder / "uav1.decisions.jsonl").read_text().splitlines()]
    assert [record["tower"] for record in records if record["event"] == "inspected"] == ["t1", "t2"]
    assert [record.get("text") for record in records].count("Autopilot link lost") == 1
    assert not vehicle.armed and abs(vehicle.body.x) < 3


def test_it_waits_for_its_link_imports_nothing_heavy_and_stops_cleanly(mission_file):
    program = (
        "import sys; from polehop_runtime.onboard import main; status = main(sys.argv[1:]); "
        "sys.exit(status or sorted({'numpy', 'serial', 'pymavlink.mavutil'} & sys.modules.keys()) or 0)"
    )
    flags = [mission_file, "--uav", "1", "--link", f"tcp:127.0.0.1:{free_port()}"]
    with subprocess.Popen(
        [sys.executable, "-c", program, *flags], stderr=subprocess.PIPE, text=True
    ) as process:
        next(line for line in process.stderr if "is down" in line)
        process.send_signal(signal.SIGTERM)
        assert process.wait(60) == 0
    status = json.loads((mission_file.parent / "uav1.status.json").read_text())
    assert (status["phase"], status["armed"], status["busy"]) == ("WAITING", None, False)


@pytest.mark.parametrize(
    ("file", "content", "flags", "message"),
    [
        ("mission.msgpack", b"\x94\xafpolehop-mission\x01", [], "truncated or corrupt"),
        ("uav1.journal", b"rubbish", [], "--fresh"),
        ("key", b"secret", ["--key-file", "key"], "64 hex digits"),
        ("file", b"", ["--state", "file/state"], "cannot be written"),
        ("file", b"", ["--uav", "2"], "from 1 to 1"),
        ("file", b"", ["--peer-link", "ftp:127.0.0.1:21"], "not a link"),
    ],
)
def test_bad_input_gets_one_message(mission_file, monkeypatch, capsys, file, content, flags, message):
    monkeypatch.chdir(mission_file.parent)
    (mission_file.parent / file).write_bytes(content)
    number = [] if "--uav" in flags else ["--uav", "1"]
    assert onboard.main([".", *number, "--link", f"udpin:127.0.0.1:{free_port()}", *flags]) == 2
    error = capsys.readouterr().err
    assert message in error and error.count("\n") == 1 and "secret" not in error


def test_a_second_process_for_one_uav_is_refused(mission_file, capsys):
    with closing(StateFolder(mission_file.parent, 1)):
        flags = [
            "--uav",
            "1",
            "--link",
            f"udpin:127.0.0.1:{free_port()}",
            "--state",
            str(mission_file.parent),
        ]
        assert onboard.run(mission(), flags) == 2
    assert "already running" in capsys.readouterr().err


def test_a_disk_that_fails_is_reported_once_and_does_not_stop_it(mission_file, monkeypatch, capsys):
    attempts = []

    def fail(*_):
        attempts.append(None)
        if len(attempts) == 3:
            signal.raise_signal(signal.SIGINT)
        raise OSError(28, "No space left on device")

    for name in ("write_journal", "log", "write_status"):
        monkeypatch.setattr(StateFolder, name, fail)
    assert onboard.main([str(mission_file), "--uav", "1", "--link", f"udpin:127.0.0.1:{free_port()}"]) == 0
    assert capsys.readouterr().err.count("cannot write") == 1 and len(attempts) >= 3


def test_the_decision_log_survives_a_torn_line_and_stays_bounded(tmp_path, monkeypatch):
    monkeypatch.setattr(folder, "MAX_LOG_BYTES", 100)
    (tmp_path / "uav1.decisions.jsonl").write_text('{"t": 1, "ev')
    with closing(StateFolder(tmp_path, 1)) as state:
        state.log([{"t": 2}])
        assert (tmp_path / "uav1.decisions.jsonl").read_text().splitlines()[1] == '{"t": 2}'
        for time_s in range(100):
            state.log([{"t": time_s}])
    assert sum(path.stat().st_size for path in tmp_path.glob("*.jsonl")) < 250
