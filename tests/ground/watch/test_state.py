import base64
import json
from dataclasses import replace

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from polehop.watch.fleet import Fleet
from polehop.watch.state import fleet_state
from polehop_runtime.formats.fleet import UavType
from polehop_runtime.mavlink.codec import Reader, Writer, kind, mav
from polehop_runtime.model.fleet_state import GONE
from polehop_runtime.states import Phase
from tests.ground.watch.air import autopilot, companion, gossip, text
from tests.sim.audit.flights import mission_of, wired
from tests.support import FRAME, geographic_site

SITE = geographic_site([(100 * i, 200) for i in range(10)], fleet=[UavType(count=3)], bays=1)
PAD = 10


class Watched:
    def __init__(self, site=SITE, planned_s=None):
        self.fleet, self.now_s = Fleet(mission_of(site), planned_s), 0.0
        self.checksum = self.fleet.checksum

    def hear(self, *frames, seconds=1):
        for _ in range(seconds):
            self.now_s += 1
            for message in Reader().feed(b"".join(frames)):
                self.fleet.hear(message, self.now_s)
            self.fleet.advance(self.now_s, self.now_s)
        return self

    def gossip(self, uav, **fields):
        return self.hear(gossip(uav, self.checksum, **fields))

    def __getitem__(self, key):
        state = json.loads(json.dumps(fleet_state(self.fleet, self.now_s), allow_nan=False))
        return state["uavs"][key - 1] if isinstance(key, int) else state[key]

    @property
    def done(self):
        bits = int.from_bytes(base64.b64decode(self["done"]), "little")
        return [tower for tower in range(bits.bit_length()) if bits >> tower & 1]


FLYING = autopilot(1, (300, 40, 55), 64) + companion(1)


def test_a_uav_has_its_place_phase_battery_and_target_and_an_unheard_one_has_none():
    seen = Watched().hear(FLYING).gossip(1, target=4, done=[0, 9], in_flight=True)
    shown = {key: seen[1][key] for key in ("place", "phase", "battery", "target", "height_m", "troubles")}
    assert list(shown.values()) == [[300, 40], "flying", 64, 4, 55, []]
    assert (seen.done, seen[2]["age_s"], seen[2]["place"]) == ([0, 9], None, None)


def test_a_camera_that_still_talks_does_not_hide_a_quiet_uav():
    seen = Watched().hear(FLYING).hear(Writer(1, 100).encode("HEARTBEAT"), seconds=30)
    assert seen[1]["age_s"] == 30


def test_a_dead_companion_is_named_and_its_phase_and_target_are_no_longer_shown():
    seen = Watched().hear(FLYING).gossip(1, target=4).hear(autopilot(1, (0, 0, 50)), seconds=12)
    assert (seen[1]["phase"], seen[1]["target"], seen["working"]) == ("armed", None, 0)
    assert "its companion is not" in seen[1]["troubles"][0]
    assert "let it finish" in seen[1]["troubles"][0]


def test_a_link_that_comes_back_raises_no_alarm_before_all_has_been_heard_again():
    assert Watched().hear(FLYING).hear(seconds=60).hear(autopilot(1, (0, 0, 50)))[1]["troubles"] == []


@pytest.mark.parametrize(
    ("frames", "words"),
    [
        (autopilot(1, (0, 0, 50), 19) + companion(1), "under the reserve of 20%"),
        (autopilot(1, (0, 0, 50), -1) + companion(1), "no battery reading"),
        (autopilot(1, (0, 0, 50), status=mav.MAV_STATE_CRITICAL) + companion(1), "failsafe"),
        (autopilot(1, (0, 0, 50)) + companion(1, Phase.YIELDED), "A pilot"),
        (autopilot(1, (400_000, 0, 50)) + companion(1), "far from this site"),
        (FLYING + Writer(1, 1).encode("GPS_RAW_INT", fix_type=1), "no satellite fix"),
        (companion(1), "its autopilot is not"),
        (Writer(1, 1).encode("HEARTBEAT", autopilot=3) + companion(1), "sends no position"),
    ],
)
def test_each_trouble_is_told(frames, words):
    (trouble,) = Watched().hear(FLYING).hear(frames, seconds=12)[1]["troubles"]
    assert words in trouble


def test_a_uav_that_has_landed_in_a_field_is_told_with_its_place():
    seen = Watched().hear(autopilot(1, (300, 400, 0)), autopilot(2, (20, 0, 0)), autopilot(3, (300, 0, 9)))
    assert [seen[uav]["off_pad"] for uav in (1, 2, 3)] == [True, False, False]
    assert "500 m from pad" in seen[1]["troubles"][0]
    assert "{:.5f}, {:.5f}".format(*FRAME.to_geo(300, 400)) in seen[1]["troubles"][0]


def test_a_long_alert_is_joined_and_a_repeated_one_is_kept_once():
    words = "Ö" * 24 + "xÖ is split inside a letter"
    seen = Watched().hear(text(1, words), seconds=9).hear(text(1, "Started", mav.MAV_SEVERITY_INFO))
    assert (seen[1]["alerts"], seen[1]["notice"]) == ([[words, 1]], ["Started", 0])


def test_another_missions_progress_is_not_shown_but_sealed_gossip_is():
    other = Watched().hear(*(gossip(1, b"12345678", done=[2]) for _ in range(3)))
    assert (other.done, other[1]["troubles"]) == ([], ["It carries another mission than this page shows."])
    assert Watched().hear(*(gossip(1, bytes([seal] * 8), done=[2]) for seal in range(3))).done == [2]


def test_a_late_packet_changes_nothing_and_a_new_round_starts_afresh():
    seen = Watched().hear(companion(1))
    late = gossip(1, seen.checksum, target=1)
    assert seen.gossip(1, target=2, done=[1]).hear(late)[1]["target"] == 2
    assert seen.gossip(2, round=2, unstarted=True, status=GONE).done == [1]
    assert seen.gossip(1, round=2, done=[5]).gossip(3, done=[1]).done == [5]


def test_towers_beyond_the_first_chunk_are_shown():
    seen = Watched(geographic_site([(10 * i, 200) for i in range(300)]))
    assert seen.gossip(1, chunk=1, done=[3, 200]).done == [259]


def test_on_the_peers_radio_gossip_places_a_uav():
    seen = Watched().hear(companion(1)).gossip(1, in_flight=True, track=((50, 60, 70),) * 3)
    assert (seen[1]["place"], seen[1]["armed"], seen[1]["battery"]) == ([50, 60], True, None)


def test_with_no_gossip_a_tower_is_done_when_the_camera_has_taken_all_its_shots():
    seen, shot = Watched(wired(SITE, corners=True)), Writer(1, 1).encode("CAMERA_FEEDBACK")
    for east, north in [(20, 20), (20, -20), (-20, -20), (-20, -20), (0, 0)]:
        assert seen.hear(autopilot(1, (100 + east, 200 + north, 60)), shot).done == []
    assert seen.hear(autopilot(1, (80, 220, 60)), shot).done == [1]


def test_a_pads_queue_is_in_the_order_of_landing():
    seen = Watched().hear(FLYING).hear(autopilot(3, (8, 0, 0)), companion(3, Phase.CHARGING))
    seen.hear(autopilot(2, (0, 8, 0)), companion(2, Phase.CHARGING)).gossip(1, target=PAD, in_flight=True)
    assert seen["pads"] == [
        {"pad": 0, "dead": False, "coming": [1], "served": [3], "waiting": [2], "parked": []}
    ]
    assert seen.gossip(2, target=PAD, dead_pads=(0,))["pads"][0]["dead"]


def test_a_dock_serves_only_the_uav_that_stands_in_it():
    seen = Watched(replace(SITE, pads=(replace(SITE.pads[0], service="dock", bays=None),)))
    (pad,) = seen.hear(autopilot(1, (8, 0, 0)), companion(1, Phase.CHARGING)).hear(autopilot(2))["pads"]
    assert (pad["served"], pad["waiting"]) == ([2], [1])


def test_the_finish_follows_the_pace_seen_and_ignores_what_was_done_before_the_watch():
    seen = Watched().hear(FLYING).gossip(1, done=[0, 1, 2, 3])
    assert seen["finish"]["left_s"] is None
    assert seen.hear(FLYING, seconds=298).gossip(1, done=range(7))["finish"]["left_s"] == 300
    assert seen.hear(companion(2))["finish"]["left_s"] == pytest.approx(150, abs=2)
    assert seen.gossip(1, busy_s=900).gossip(2, busy_s=2000)["finish"]["left_s"] == pytest.approx(1000, abs=5)
    assert seen.hear(seconds=130)["finish"]["words"] == "unknown"


def test_the_plan_gives_a_finish_from_the_start():
    assert Watched(planned_s=600).hear(*map(companion, (1, 2, 3)))["finish"]["words"] == "in 10 min"


NAMES = (
    "HEARTBEAT",
    "TUNNEL",
    "STATUSTEXT",
    "GLOBAL_POSITION_INT",
    "BATTERY_STATUS",
    "CAMERA_IMAGE_CAPTURED",
)


@settings(max_examples=60, deadline=None, derandomize=True)
@given(
    st.lists(
        st.tuples(st.sampled_from(NAMES), st.sampled_from([1, 191]), st.binary(min_size=130, max_size=130))
    )
)
def test_no_content_of_a_message_breaks_the_page(messages):
    seen = Watched()
    start = Reader().feed(gossip(1, seen.checksum))[0].raw[10:25]
    for name, component, payload in messages:
        payload = start + payload if name == "TUNNEL" else payload
        seen.hear(Writer(1, component).frame(kind(name), payload[: kind(name).layout.size]))
    assert len(seen["uavs"]) == 3
