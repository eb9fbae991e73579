"""Waits for a peer are budgeted, and end."""

import math
from dataclasses import replace

import pytest

from polehop_runtime.flight import giving_way
from polehop_runtime.flight.presence import presence_of
from polehop_runtime.formats.mission import Mission
from polehop_runtime.mavlink.mission_items import Act
from polehop_runtime.model.fleet_state import WORKING
from polehop_runtime.peers import traffic
from polehop_runtime.peers.gossip import Presence
from polehop_runtime.peers.team import Peer
from polehop_runtime.peers.traffic import Meeting
from polehop_sim.scenario_format import load_scenario
from polehop_trainer.stock_rules import NEAREST_FIRST
from tests.runtime.flight.lines import line
from tests.runtime.rig import BOTH, LINE, SMALL, Rig, mission
from tests.support import geographic_site


def alone_with_a_ghost(flown, **scenario):
    """Only the first UAV flies."""
    rig = Rig(flown, start=False, **scenario)
    rig.run_for(60)
    rig.fault("vanish", uav=2)
    rig.order("start")
    return rig


@BOTH
@pytest.mark.parametrize("homeward", [False, True])
def test_a_way_that_stays_blocked_never_costs_the_reserve(autopilot, homeward, monkeypatch):
    rig = alone_with_a_ghost(mission([(900, 0)], count=2), autopilot=autopilot).until("FLYING", then_s=20)
    rig.run_until(lambda: not homeward or (rig.inspected() and rig.vehicle.body.x < 700))
    monkeypatch.setattr(giving_way, "first_meeting", lambda *_: (Meeting(100, False), 1))
    assert rig.run_until(rig.is_on_its_spot, 1000) and "No battery to wait for UAV 2" in rig.notices()
    assert rig.vehicle.battery.lowest_charge >= 0.2


@BOTH
def test_it_passes_a_peer_that_hovers_in_its_way_and_keeps_clear_of_the_wires(autopilot):
    rig = alone_with_a_ghost(line("overhead", uavs=2, hill_m=40), autopilot=autopilot)
    uav, body, gaps = rig.runtimes[0]._uav, rig.vehicle.body, []
    rig.run_until(lambda: rig.inspected() and rig.phase() == "FLYING" and math.hypot(body.vx, body.vy) > 1)
    start, end = uav.course.segment
    place = tuple((a + b) / 2 for a, b in zip(start[:3], end[:3], strict=True))
    hovering = Presence(WORKING, len(rig.site.towers), track=(place,) * 3, in_flight=True)
    while len(rig.inspected()) < 2 and len(gaps) < 200:
        uav.team.peers[1] = Peer(hovering, uav.seen.now)
        rig.step()
        gaps.append(math.dist(place, (body.x, body.y, body.z)))
    assert "Passing UAV 2" in rig.notices() and min(gaps) > 4.5 and rig.finishes_clean()


def test_with_no_radio_they_leave_a_pad_in_turn_and_the_fastest_first():
    fleet = [replace(SMALL, count=2), replace(SMALL, name="fast", cruise_speed=SMALL.cruise_speed + 2)]
    rig = Rig(
        Mission(geographic_site(LINE, [(0, 0)], fleet), NEAREST_FIRST), radio=load_scenario("no-radio").radio
    )
    left_s = [rig.until("TAKING_OFF", uav).now_s for uav in (3, 1, 2)]
    assert [later - left_s[0] for later in left_s[1:]] == pytest.approx([25, 50], abs=3)


@pytest.mark.parametrize(("to_x", "meets"), [(-40, True), (40, False)])
def test_a_uav_that_stands_on_a_peers_track_may_leave_along_it_but_not_towards_the_peer(to_x, meets):
    coming = Presence(WORKING, 0, track=((-80, 0, 50), (200, 0, 50), (200, 0, 50)), in_flight=True)
    ours = traffic.moves_through([(0, 2, 50), (to_x, 2, 50)], 0, SMALL)
    assert bool(traffic.meeting(ours, 100, coming, 0, SMALL, False)) == meets


def test_it_does_not_leave_a_shot_while_a_peer_is_in_the_way_to_the_next():
    rig = alone_with_a_ghost(line("sides", uavs=2))
    uav, body = rig.runtimes[0]._uav, rig.vehicle.body
    rig.until("INSPECTING").run_until(lambda: uav.course.stop.act is Act.SHOT)
    first, second = [stop.point[:3] for stop in uav.course.ahead if stop.act is Act.SHOT]
    hovering = Presence(WORKING, len(rig.site.towers), track=(second,) * 3, in_flight=True)
    rig.run_until(lambda: uav.team.peers.update({1: Peer(hovering, uav.seen.now)}) or uav.giving_way, 60)
    assert uav.giving_way and math.dist(first, (body.x, body.y, body.z)) < 3


def test_a_uav_that_brakes_tells_its_peers_where_it_will_stand(monkeypatch):
    rig = alone_with_a_ghost(mission([(900, 0)], count=2)).until("FLYING", then_s=20)
    uav = rig.runtimes[0]._uav
    monkeypatch.setattr(giving_way, "first_meeting", lambda *_: (Meeting(100, False), 1))
    assert rig.run_until(lambda: uav.giving_way, 5)
    told = presence_of(uav).track[0]
    assert math.dist(told, uav.here()[:3]) > 10
    rig.run_for(10)
    assert math.dist(told, uav.here()[:3]) < 2
