import math
import random
from dataclasses import replace

import pytest
from hypothesis import given
from hypothesis import strategies as st

from polehop_runtime.core import Options, Runtime
from polehop_runtime.decision.navigator import Navigator
from polehop_runtime.flight import giving_way
from polehop_runtime.mavlink.codec import Reader, Signer, Writer
from polehop_runtime.model.fleet_state import GONE, WORKING
from polehop_runtime.model.site_tables import NONE
from polehop_runtime.peers import traffic
from polehop_runtime.peers.channel import Channel, tunnel
from polehop_runtime.peers.gossip import TUNNEL_TYPE, Gossip, Presence, pack_gossip, unpack_gossip
from polehop_runtime.peers.team import Team
from polehop_sim.scenario import Radio
from polehop_trainer.stock_rules import FOLLOWER
from tests.runtime.rig import LINE, SMALL, Rig, mission
from tests.support import scattered

KEY, MISSION = bytes(range(32)), b"mission1"
PRESENCE = Presence(
    WORKING, 1, 30, 90.0, 2, ((1, 2, 3), (4, 5, 6), (7, 8, 9)), inspecting=True, in_flight=True
)
GOSSIP = Gossip(MISSION, 5, 1, (2, 6), PRESENCE, (0, 3), (0, 99_999), 1, bytes(range(32)))


def channel(number, session, key=KEY, checksum=MISSION):
    return Channel(Writer(number, 191, key and Signer(key)), checksum, 3, session, TUNNEL_TYPE)


def admitted(receiver, frame):
    return receiver.admit(Reader().feed(frame)[0]) is not None


def acquainted(a, b):
    admitted(b, a.send(GOSSIP))
    return admitted(a, b.send(GOSSIP)) and admitted(b, a.send(GOSSIP))


def test_gossip_fits_one_tunnel_and_reads_back():
    assert unpack_gossip(pack_gossip(GOSSIP).ljust(128, b"\0")) == GOSSIP and len(pack_gossip(GOSSIP)) <= 128


def test_repeated_and_overtaken_packets_are_dropped_and_a_restarted_peer_is_heard():
    a, b = channel(1, 10, None), channel(2, 20, None)
    first, second = b.send(GOSSIP), b.send(GOSSIP)
    assert [admitted(a, frame) for frame in (second, first, second)] == [True, False, False]
    assert all(admitted(a, channel(2, session, None).send(GOSSIP)) for session in range(21, 100))
    assert not admitted(a, a.send(GOSSIP))


def test_unsigned_foreign_and_other_missions_packets_are_dropped():
    a = channel(1, 10)
    for other in (
        channel(2, 20, None),
        channel(2, 20, bytes(32)),
        channel(2, 20, KEY, b"mission2"),
        channel(4, 20),
    ):
        assert not acquainted(a, other)
    assert not admitted(a, tunnel(Writer(2, 191, Signer(KEY)), TUNNEL_TYPE + 1, pack_gossip(GOSSIP)))
    assert acquainted(a, channel(2, 20))


def test_a_recording_of_an_earlier_flight_of_the_same_mission_changes_nothing():
    yesterday, peer = channel(1, 10), channel(2, 20)
    assert acquainted(yesterday, peer)
    today = channel(1, 11)
    assert not any(admitted(today, peer.send(GOSSIP)) for _ in range(20))
    assert acquainted(today, channel(2, 21))


def meets(start, end, peer, has_priority):
    ours, metres = traffic.moves_through([start, end], 0, SMALL), math.dist(start, end)
    near = traffic.may_meet(start, metres, peer, 0, SMALL)
    return near and traffic.meeting(ours, metres, peer, 0, SMALL, has_priority) is not None


def team(uav, flown=None):
    return Team(Navigator(flown or mission(count=2), uav), 120)


@given(st.binary(min_size=126, max_size=126))
def test_no_content_of_a_packet_breaks_a_decision(noise):
    own = team(0)
    gossip = unpack_gossip(b"p\x01" + noise)
    for presence in (gossip.presence, gossip.presence._replace(status=WORKING, target=1)):
        own.hear(1, gossip._replace(presence=presence), 0)
        own.brief(0)
        meets((0, 0, 0), (0, 0, 55), presence, True)
        assert own.done_count == 3 - len(own.left())


@given(st.tuples(st.integers(0, 2), st.integers(0, 2)), st.tuples(st.booleans(), st.booleans()))
def test_of_two_claims_on_a_tower_exactly_one_loses(claims_s, inspecting):
    lost = []
    for uav in (0, 1):
        own, theirs = team(uav), Presence(WORKING, 2, claims_s[1 - uav], inspecting=inspecting[1 - uav])
        own.hear(1 - uav, team(1 - uav).tell(theirs, 0), 0)
        lost.append(own.has_lost(2, claims_s[uav], inspecting[uav], 0))
    assert sorted(lost) == [False, True]


def test_two_thousand_towers_heal_over_a_radio_that_loses_and_reorders_half():
    flown, chance = mission(scattered(2000, 1000), count=2), random.Random(0)
    sender, receiver = team(0, flown), team(1, flown)
    for tower in chance.sample(range(2000), 900):
        sender.inspected(tower)
    for turn in chance.sample(range(120), 60):
        receiver.hear(0, sender.tell(Presence(GONE, 2000), turn), 0)
    assert receiver.left() == sender.left() and receiver.done_count == 900


def test_eight_signing_uavs_with_two_thousand_towers_and_their_autopilots_fit_a_57600_baud_radio():
    rig = Rig(mission(scattered(2000, 1500), count=8, battery_wh=260), start=False, options=Options(key=KEY))
    rig.run_for(50)
    for runtime in rig.runtimes:
        runtime._uav.intent = runtime._uav.intent.WORK
        runtime._uav.team.merge(bytes([0b11101111]) * 250)  # no chunk ends in zeros, which frames leave out
    reports, since_s = [], rig.now_s
    rig.filters[0] = lambda message: reports.append(message) or message
    rig.run_for(150)
    shared = ("TUNNEL", "HEARTBEAT", "STATUSTEXT")
    sizes = [len(message.raw) for sent in rig.sent for message in sent if message.NAME in shared]
    assert all(vehicle.airborne for vehicle in rig.vehicles)
    assert sum(sizes) / rig.now_s < 5760 / 4
    streams = {"HEARTBEAT", *rig.runtimes[0]._uav.autopilot.stream_periods_s}
    telemetry = [len(m.raw) for m in reports if m.NAME in streams and m.from_component == 1]
    assert telemetry and sum(sizes) / rig.now_s + 8 * sum(telemetry) / (rig.now_s - since_s) < 5760 / 2


def test_a_separate_peer_link_carries_the_gossip_and_takes_orders():
    runtime = Runtime(mission(count=2), 1, Options(peer_link=True))
    status = Writer(255, 190).encode(
        "COMMAND_LONG", command=512, param1=385, target_system=1, target_component=191
    )
    output = runtime.step(0, b"", status)
    assert {message.NAME for message in Reader().feed(output.to_autopilot)} == {"HEARTBEAT", "STATUSTEXT"}
    assert [message.target_system for message in Reader(["TUNNEL"]).feed(output.to_peers)] == [255, 0]


def test_uavs_that_start_together_choose_different_towers_at_once():
    rig = Rig(mission(count=3))
    assert rig.finishes_clean()
    assert [rig.records("decision", uav)[0]["chosen"] for uav in (1, 2, 3)] == ["t1", "t2", "t3"]


def test_with_no_radio_and_no_plan_each_does_its_own_share():
    rig = Rig(mission(LINE, count=2), radio=Radio(loss=1))
    assert rig.finishes_clean() and len(rig.inspected(1)) == len(rig.inspected(2)) == 3


def test_with_no_radio_a_tower_goes_to_a_uav_whose_own_band_lets_it_get_there():
    flown = mission([(2000, 0), (0, 2000), (-2000, 0), (0, -2000)], count=8, battery_wh=125)
    navigators = [Navigator(flown, uav) for uav in range(8)]
    shares = [navigator.share() for navigator in navigators]
    assert navigators[7].home(0) == NONE != navigators[0].home(0)
    assert sorted(tower for share in shares for tower in share) == [0, 1, 2, 3]
    assert all(
        one.home(tower) != NONE for one, share in zip(navigators, shares, strict=True) for tower in share
    )


def test_with_no_radio_the_alert_counts_only_its_own_towers():
    rig = Rig(mission([(-300, 0), (-200, 0), (200, 0), (30_000, 0)], count=2), radio=Radio(loss=1))
    assert rig.finish().missed == ("t4",) and "1 towers left out of reach: t4" in rig.notices(2)


def test_a_claim_that_was_not_heard_in_time_is_settled_in_flight():
    rig = Rig(mission(count=2), start=False)
    rig.run_for(60)
    rig.filters[1] = lambda message: None if message.NAME == "TUNNEL" else message
    rig.operator.order("start")
    rig.until("FLYING", uav=2, then_s=5).filters[1] = None
    assert rig.finishes_clean()
    assert any("a peer has" in change["why"] for uav in (1, 2) for change in rig.records("phase", uav))


def planned():
    """UAV 2 is to do all the towers."""
    return replace(mission(count=2, plan=((3,), (3, 0, 1, 2, 3))), rule=FOLLOWER)


def test_a_parked_uav_takes_over_at_once_from_one_that_retires():
    rig = Rig(planned()).until("INSPECTING", uav=2)
    assert not rig.takeoffs()
    rig.order("recall", uav=2)
    rig.until("TAKING_OFF", limit_s=10)
    assert rig.finishes_clean()


@pytest.mark.parametrize("never_started", [True, False])
def test_a_peer_that_is_silent_or_never_started_gets_the_timeout_first(never_started):
    rig = Rig(planned(), start=False)
    rig.run_for(60)
    if not never_started:
        rig.answer(400, 4, uav=2)
        rig.order("start", uav=2)
        rig.fault("vanish", uav=2)
    rig.order("start")
    rig.run_for(100)
    assert not rig.takeoffs() and not rig.runtimes[0].settled
    assert rig.until("WAITING").inspected() == ["t1", "t2", "t3"]


def test_a_peer_that_cannot_take_off_releases_its_towers():
    rig = Rig(planned())
    rig.answer(400, 4, uav=2)
    rig.until("TAKING_OFF", limit_s=250)


def test_a_tower_is_left_alone_while_a_silent_peer_may_hover_over_it():
    rig = Rig(planned()).until("INSPECTING", uav=2)
    rig.fault("companion-dies", uav=2)
    rig.run_until(lambda: not rig.vehicles[1].armed)
    assert "t1" not in rig.inspected()
    assert rig.finish().passed


def test_peers_avoid_a_pad_that_one_has_found_dead():
    rig = Rig(
        mission([(1500, 0), (1500, 100)], [(0, 0), (1600, 0)], count=2, inspect_time=200, battery_wh=150)
    )
    rig.until("INSPECTING", uav=2).fault("dead-pad", pad="c2")
    rig.order("recall")
    rig.until("WAITING").order("start")
    rig.order("hold", uav=2)
    rig.run_until(lambda: "no charge" in rig.notices())
    rig.order("resume", uav=2)
    rig.finish()
    assert math.hypot(*rig.vehicles[1].place) < 25


def test_a_uav_on_its_way_to_a_pad_turns_to_another_on_hearing_that_it_is_dead():
    rig = Rig(mission([(900, 0)], [(0, 0), (1500, 0)], count=2))
    rig.run_until(rig.inspected)
    rig.run_for(5)
    rig.runtimes[1]._uav.team.own_dead_pads.append(rig.site.node_of["c2"])
    assert rig.finishes_clean() and math.hypot(*rig.vehicle.place) < 25
    assert [decision["chosen"] for decision in rig.records("decision")] == ["t1", "c2", "c1"]


def test_giving_way_has_an_end_and_an_order_given_meanwhile_is_obeyed(monkeypatch):
    monkeypatch.setattr(giving_way, "first_meeting", lambda *_: (traffic.Meeting(0, False), 1))
    rig = Rig(mission(count=2)).until("PARKED", then_s=20)
    rig.order("recall", uav=2)
    assert not rig.takeoffs()
    rig.until("TAKING_OFF", limit_s=80)
    assert rig.phase(2) == "WAITING" and not rig.commands(400, uav=2)


def test_a_cruising_uav_brakes_for_a_peer_that_starts_to_climb_across_its_way():
    rig = Rig(mission([(400, 6)], count=2), start=False)
    peer = channel(2, 99, None, rig.mission.checksum)
    rig.run_for(60)
    rig.fault("vanish", uav=2)
    rig.order("start")
    rig.run_until(lambda: rig.vehicle.body.x > 100)
    climbing = Presence(WORKING, 1, track=((190, 6, 35), (190, 6, 80), (190, 6, 80)), in_flight=True)
    rig.inject(peer.send(GOSSIP._replace(presence=climbing, dead_pads=(), recent=(), done=b"")))
    assert rig.run_until(lambda: rig.vehicle.body.vx < 1, 10) and rig.vehicle.body.x < 183
    rig.until("INSPECTING", limit_s=45)


def crossing(delay_s=0, **flags):
    """A peer at 55 m that will pass over the origin 20 s after it sets off."""
    track = ((-240, 0, 55), (240, 0, 55), (240, 0, 55))
    return Presence(WORKING, 0, delay_s=delay_s, track=track, **{"in_flight": True, **flags})


@pytest.mark.parametrize(
    ("top", "peer", "has_priority", "waits"),
    [
        ((0, 0, 60), crossing(), False, True),
        ((0, 0, 50), crossing(), False, False),
        ((0, 0, 60), crossing(delay_s=30), False, False),
        ((0, 0, 60), crossing(in_flight=False), False, False),
        ((0, 0, 60), crossing(giving_way=True), True, True),
        ((0, 0, 60), crossing(giving_way=True), False, False),
        ((0, 0, 60), crossing()._replace(track=((2, 0, 55),) * 3), False, True),
        ((0, 0, 60), crossing()._replace(track=((12, 0, 55),) * 3), False, False),
    ],
)
def test_a_climb_waits_only_for_a_peer_that_it_would_meet(top, peer, has_priority, waits):
    assert meets((0, 0, 0), top, peer, has_priority) == waits


def test_a_uav_that_blocks_a_waiting_peer_moves_first_whatever_its_number():
    above = Presence(WORKING, 0, track=((0, 1, 60), (0, 1, 0), (0, 1, 0)), giving_way=True, in_flight=True)
    assert not meets((0, 0, 55), (0, 300, 55), above, True)


@pytest.mark.parametrize("heard", [True, False])
def test_a_take_off_waits_for_a_peer_that_will_fly_over_its_spot(heard, monkeypatch):
    """UAV 1's spot is 12 m north of UAV 2's, and its tower lies to the south."""
    if not heard:
        monkeypatch.setattr(traffic, "may_meet", lambda *_: False)
    rig = Rig(mission([(0, -300), (400, 0)], count=2), start=False)
    rig.run_for(60)
    rig.order("start")
    rig.run_for(3)
    rig.order("start", uav=2)
    assert (rig.finish().closest_approach_m >= 4) == heard
