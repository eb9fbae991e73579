import json
import socket
import threading
import time
from contextlib import closing
from http.client import HTTPConnection

import pytest

from polehop.watch.recorder import Recorder
from polehop.watch.server import serving
from polehop_runtime.mavlink.links import open_link
from tests.ground.watch.air import stop, watching
from tests.runtime.rig import free_port
from tests.sim.small import run_folder, small_mission
from tests.support import polehop


def get(port, path="/state.json", method="GET", **headers):
    with closing(HTTPConnection("127.0.0.1", port, timeout=30)) as connection:
        connection.request(method, path, headers=headers)
        reply = connection.getresponse()
        return reply.status, reply.read()


@pytest.fixture
def run(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    return run_folder(tmp_path / "run", small_mission(towers=2, uavs=1))


def test_a_live_replay_is_shown_answers_fleet_and_is_recorded_for_the_same_verdict(run):
    radio, shared, port = (free_port() for _ in range(3))
    links = "--link", f"udpin:127.0.0.1:{radio}", "--forward", f"udpin:127.0.0.1:{shared}"
    with watching(run, *links, "-o", "day.tlog", port=port) as watch:
        statuses = {}
        asker = threading.Thread(target=lambda: statuses.update(ask_for_status(shared)))
        asker.start()
        began_s = time.monotonic()
        ran = polehop("replay", run, "--live", f"udpout:127.0.0.1:{radio}", "--speedup", 50, "-o", "flown")
        asker.join()
        flown = json.loads((run.parent / "flown/verdict.json").read_text())
        assert ran.status == 0 and time.monotonic() - began_s > flown["time_s"] / 50
        assert statuses[1].towers == 2
        state = json.loads(get(port)[1])
        assert (state["finish"]["words"], state["simulated"], state["problems"]) == ("done", True, [])
        assert stop(watch) == 0 and "Wrote day.tlog" in watch.stdout.read()
    assert polehop("audit", run, "day.tlog", "-o", "checked").status == 0
    heard = json.loads((run.parent / "checked/verdict.json").read_text())
    assert (heard["time_s"], heard["uavs"], heard["warnings"]) == (flown["time_s"], flown["uavs"], [])


def ask_for_status(port):
    from polehop.station.client import GroundStation

    with closing(open_link(f"udpout:127.0.0.1:{port}")) as link:
        station = GroundStation([link], None, ())
        station.find(30)
        return station.statuses


def test_the_server_only_shows_and_only_to_those_who_ask_for_this_computer():
    with serving("127.0.0.1", 0, "page", lambda: {"a": 1}) as port:
        assert (get(port, "/"), get(port)) == ((200, b"page"), (200, b'{"a": 1}'))
        assert get(port, "/../pyproject.toml")[0] == 404
        assert get(port, method="POST")[0] == 501
        assert get(port, Host="elsewhere.example")[0] == 403
        assert get(port, Host=f"localhost:{port}")[0] == 200
        with socket.create_connection(("127.0.0.1", port)):  # a client that says nothing holds up no other
            assert get(port)[0] == 200


def test_bad_input_gets_one_message_and_costs_no_file(run):
    (run.parent / "old.tlog").write_bytes(b"yesterday")
    port = free_port()
    link = "--link", f"udpin:127.0.0.1:{port}"
    with socket.create_server(("127.0.0.1", 0)) as taken:
        for arguments, words in [
            (("--link", "radio"), "not a link"),
            ((*link, "-o", "old.tlog"), "exists already"),
            ((*link, "--port", taken.getsockname()[1]), "Choose another --port"),
            ((*link, "--listen", ""), "it is empty"),
            ((*link, "--port", 0, "--forward", f"udpout:127.0.0.1:{port}"), "comes back to it"),
        ]:
            ran = polehop("watch", run, *arguments)
            assert ran.status == 2 and words in ran.err
    assert {path.name: path.read_bytes() for path in run.parent.glob("*.tlog")} == {"old.tlog": b"yesterday"}
    assert polehop("replay", run, "--live", link[1], "--seeds", 2, "-o", "flown").status == 2


def test_a_full_disk_is_reported_and_stops_nothing(tmp_path, monkeypatch):
    def full(_):
        raise OSError(28, "No space left on device")

    monkeypatch.setattr("os.fsync", full)
    with closing(Recorder(tmp_path / "day.tlog")) as recorder:
        recorder.write(b"frames")
        assert recorder.error == "No space left on device"
