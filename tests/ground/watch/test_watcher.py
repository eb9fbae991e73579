from contextlib import closing

import pytest

from polehop.watch.clock import Clock
from polehop.watch.fleet import Fleet
from polehop.watch.recorder import Recorder
from polehop.watch.watcher import Watcher
from polehop_runtime.formats.fleet import UavType
from polehop_runtime.mavlink.codec import Reader, Writer, kind, mav
from polehop_sim.harness.live import CLOCK
from tests.ground.watch.air import autopilot, gossip
from tests.sim.audit.flights import mission_of
from tests.support import geographic_site

MISSION = mission_of(geographic_site([(100, 200), (200, 200)], fleet=[UavType(count=2)]))
NOON_S = 1.8e9


class Air:
    """Stands in for the links and the time of day."""

    radios = forwards = ()

    def __init__(self, recorder):
        self.now_s, self.asked = NOON_S, []
        self.watcher = Watcher(lambda: Fleet(MISSION, None), self, recorder)

    def exchange(self):
        return self._messages

    def ask(self, number, requests):
        assert {request.id for request in requests} == {mav.MAV_CMD_SET_MESSAGE_INTERVAL}
        self.asked += [(number, request.p1) for request in requests]

    def carry(self, *frames, seconds=1):
        for _ in range(seconds):
            self.now_s, self._messages = self.now_s + 1, list(Reader().feed(b"".join(frames)))
            self.watcher.step()
        state = self.watcher.state()
        return state["simulated"], state["finish"]["words"] == "done"


@pytest.fixture
def air(tmp_path, monkeypatch):
    with closing(Recorder(tmp_path / "day.tlog")) as recorder:
        air = Air(recorder)
        monkeypatch.setattr(Clock, "wall_s", property(lambda _: air.now_s))
        yield air


def stamp(began_s, after_s):
    times = {"time_unix_usec": round(1e6 * (began_s + after_s)), "time_boot_ms": round(1e3 * after_s)}
    return Writer(*CLOCK).encode("SYSTEM_TIME", **times)


def test_an_autopilot_is_asked_for_what_it_does_not_send_until_that_comes(air):
    position, fix = kind("GLOBAL_POSITION_INT").id, kind("GPS_RAW_INT").id
    only_beats = Writer(1, 1).encode("HEARTBEAT", autopilot=mav.MAV_AUTOPILOT_ARDUPILOTMEGA)
    air.carry(only_beats, autopilot(2), autopilot(7), seconds=12)
    assert [air.asked.count(asked) for asked in [(1, position), (2, position), (2, fix)]] == [2, 0, 2]
    assert {number for number, _ in air.asked} == {1, 2}
    air.asked.clear()
    air.carry(autopilot(1), seconds=12)
    assert (1, position) not in air.asked and {number for number, _ in air.asked} == {1}


def test_a_rehearsal_shares_neither_the_page_nor_a_log_with_another_flight(air, tmp_path):
    def finished():
        return gossip(1, MISSION.checksum, done=[0, 1])

    (tmp_path / "day-3.tlog").write_bytes(b"yesterday")
    assert air.carry(autopilot(1), stamp(NOON_S, 0.0004), finished()) == (True, True)
    air.carry(seconds=60)
    assert air.carry(stamp(NOON_S, 900.3217), autopilot(1)) == (True, True)
    assert air.carry(stamp(NOON_S + 62, 0), autopilot(1)) == (True, False)
    assert air.carry(stamp(NOON_S + 62, 20), finished()) == (True, True)
    air.carry(seconds=60)
    assert air.carry(autopilot(1), seconds=3) == (False, False)
    real_s = air.now_s
    assert air.carry(stamp(NOON_S + 200, 0), autopilot(1)) == (True, False)
    logs = {path.name: path.read_bytes() for path in tmp_path.iterdir()}
    assert sorted(logs) == ["day-2.tlog", "day-3.tlog", "day-4.tlog", "day-5.tlog", "day.tlog"]
    assert logs["day-3.tlog"] == b"yesterday"
    assert int.from_bytes(logs["day-4.tlog"][:8], "big") == 1e6 * (real_s - 2)
    assert {message.from_system for message in Reader().feed(logs["day-4.tlog"])} == {1}
