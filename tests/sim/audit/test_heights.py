"""The ceiling, wires, the ground, hard landings, separation and docks."""

import json
from array import array
from dataclasses import replace

import pytest

from polehop_runtime.formats.fleet import UavType
from polehop_runtime.formats.site import GroundGrid, SetAside
from polehop_runtime.mavlink.codec import mav
from tests.sim.audit.flights import Flight, only, verdict_of, wired
from tests.support import geographic_site

ONE = [UavType(count=1)]


def line(at_x=100, fleet=ONE):
    """One tower to inspect, and a span from north to south between it and the pad."""
    site = geographic_site([(300, 0), (at_x, 200), (at_x, -200)], fleet=fleet)
    return wired(replace(site, towers=site.towers[:1]), [("t2", "t3")], obstacles=site.towers[1:])


LINE, PAIR = line(), line(fleet=[UavType(count=2)])
HILL = replace(
    wired(replace(LINE, towers=(replace(LINE.towers[0], ground_m=500.0),)), obstacles=()),
    pads=(replace(LINE.pads[0], ground_m=500.0),),
    elevation="terrain",
    ground=GroundGrid(-50, 0, 100, 5, 1, array("h", [500, 500, 560, 500, 500]), array("h", [0] * 5)),
)


def out(site=LINE):
    return Flight(site).take("t1")


def test_the_verdict_gives_the_highest_point_the_closest_wire_and_the_time_over_the_line():
    document = json.loads(verdict_of(out().fly("c1")).to_json())
    assert (document["passed"], document["version"], document["unchecked"]) == (True, 1, [])
    assert (document["highest_m"], document["closest_wire_m"]) == (60, 20)
    assert document["over_line_s"] == pytest.approx(2 * 20 / 12, abs=0.3)


@pytest.mark.parametrize(("height_m", "passed"), [(121, True), (123, False), (3000, False)])
def test_the_ceiling(height_m, passed):
    verdict = verdict_of(out().move(z=height_m, sink=30).move(z=min(height_m, 120), sink=6).fly("c1"))
    assert (verdict.passed, verdict.highest_m) == (passed, height_m)
    assert passed or f"{height_m:,} m above the ground" in only(verdict, "ceiling").message


def test_the_ceiling_and_the_floor_follow_the_ground():
    def there():
        return Flight(HILL).arm().move(z=600).take("t1")

    assert verdict_of(there().move(z=600).move(x=150).move(z=675).move(z=600).fly("c1")).passed
    assert len(verdict_of(there().move(z=630).fly("c1")).violations) == 2  # on either side of the hill
    verdict = verdict_of(Flight(HILL).arm().move(z=565).move(x=300).take("t1").move(z=600).fly("c1"))
    assert "5.3 m above the site's ground" in only(verdict, "wire").message


@pytest.mark.parametrize(
    ("service", "out_m", "height_m", "passed"),
    [("dock", 20, 8, True), ("dock", 20, 4, False), ("dock", 45, 8, False), ("plug", 20, 8, False)],
)
def test_only_a_hop_beside_a_dock_may_be_lower_than_a_leg(service, out_m, height_m, passed):
    site = replace(LINE, pads=(replace(LINE.pads[0], service=service),))
    hop = out(site).fly("c1").arm().move(z=height_m).move(x=out_m).move(x=0).move(z=0).disarm()
    assert [finding.kind for finding in verdict_of(hop).violations] == ["wire"] * (not passed)


def test_a_uav_that_is_switched_off_on_a_higher_pad_has_not_taken_off():
    high = replace(HILL.pads[0], id="c2", x=150.0, ground_m=560.0)
    flight = Flight(replace(HILL, pads=(*HILL.pads, high))).arm().move(z=600).take("t1").move(z=600).fly("c2")
    flight.silent = True
    flight.wait(60).silent = False
    flight.home = flight.place
    assert not verdict_of(flight.wait(5)).violations


@pytest.mark.parametrize(("height_m", "passed"), [(50.2, True), (49.8, False), (40.2, False)])
def test_a_wire_is_seen_between_two_positions(height_m, passed):
    verdict = verdict_of(out().move(x=154).move(z=height_m).move(x=46).fly("c1"))  # at 106 and 94
    assert verdict.passed == passed
    assert verdict.closest_wire_m == pytest.approx(height_m - 40, abs=0.1 if height_m > 45 else 0.5)
    assert passed or "of the span from t2 to t3" in only(verdict, "wire").message


def test_no_height_under_a_span_is_safe():
    verdict = verdict_of(out().move(x=150).move(z=20).move(x=50).fly("c1"))
    assert "flew under the span from t2 to t3" in only(verdict, "wire").message


def test_a_climb_from_a_pad_beside_a_span_is_not_exempt():
    verdict = verdict_of(out(line(at_x=6)).fly("c1"))
    assert (verdict.kinds, round(verdict.closest_wire_m)) == ({"wire"}, 6)


@pytest.mark.parametrize("version", [wired, replace])
def test_a_tower_near_a_pad_is_not_exempt(version):
    site = version(geographic_site([(28, 0)], fleet=ONE))
    flight = Flight(site).arm().move(z=15).move(x=30).move(x=0)
    verdict = verdict_of((flight.take("t1") if site.knows_wires else flight.fly("t1")).fly("c1"))
    assert "of tower t1" in only(verdict, "wire").message


def test_skimming_across_a_pad_fails_but_a_missed_landing_does_not():
    assert only(verdict_of(out().move(x=20).move(z=3).move(x=0).move(z=0).disarm()), "wire")
    assert verdict_of(out().move(x=0).move(z=2).move(z=15).move(x=9).move(z=0).disarm()).passed


def test_a_drifting_barometer_does_not_hide_a_wire():
    flight = out().move(x=150)
    flight.drift_m = 15  # it reads 60 m all the way, and reads true again before it lands
    flight.move(z=45).wait(10).move(x=50).move(z=60).drift_m = 0
    verdict = verdict_of(flight.fly("c1"))
    assert "within 5.0 m" in only(verdict, "wire").message
    assert [warning.kind for warning in verdict.warnings] == ["drift"]


@pytest.mark.parametrize("drift_m", [-20, 70])
def test_drift_that_the_runtime_corrected_fails_nothing(drift_m):
    flight = Flight(LINE).arm().move(z=60)
    flight.drift_m = drift_m
    verdict = verdict_of(flight.take("t1").fly("c1"))
    assert (verdict.passed, round(verdict.highest_m)) == (True, 60)


def test_with_no_satellite_altitude_the_next_landing_shows_the_drift():
    flight = Flight(LINE)
    flight.receiver, flight.records = False, []
    flight.wait(2).take("t1").move(x=150).drift_m = 20
    flight.move(z=44).move(x=0).move(z=0).send(
        "EXTENDED_SYS_STATE", landed_state=mav.MAV_LANDED_STATE_ON_GROUND
    )
    verdict = verdict_of(flight.wait(2).disarm())
    assert "hard-landing" not in verdict.kinds
    assert verdict.closest_wire_m < 11  # it read 24 m
    assert "No satellite altitude" in verdict.unchecked[0]


@pytest.mark.parametrize("receiver", [True, False])
def test_motors_that_stop_above_a_pad_do_not_pass_for_drift(receiver):
    flight = Flight(LINE)
    flight.receiver, flight.records = receiver, []
    verdict = verdict_of(flight.wait(2).take("t1").move(x=0).move(z=44).disarm())
    assert verdict.kinds == {"disarmed-in-air", "hard-landing"}
    assert "stopped 44 m above" in verdict.violations[0].message
    assert not verdict.landed_on_pad


@pytest.mark.parametrize(("from_m", "speed"), [(40, 20), (5, 5)])
def test_a_fall_onto_the_pad_is_a_hard_landing(from_m, speed):
    verdict = verdict_of(out().move(x=0).move(z=from_m).move(z=0, sink=speed).wait(2).disarm())
    assert f"fell {from_m} m, at up to {speed} m/s" in only(verdict, "hard-landing").message


@pytest.mark.parametrize(
    ("companion", "kinds"), [("alive", {"separation"}), ("unheard", {"separation"}), ("dead", set())]
)
def test_separation_is_promised_unless_a_companion_has_died(companion, kinds):
    one, other = (Flight(PAIR, uav).arm().move(z=60).move(x=50, y=0) for uav in (1, 2))
    if companion == "alive":
        for time_s in sorted({time_s for time_s, _ in other.records}) + [other.now_s + s for s in range(40)]:
            other.send("HEARTBEAT", component=191, autopilot=8)
            other.records[-1] = time_s, other.records[-1][1]
        other.records.sort(key=lambda entry: entry[0])
    elif companion == "dead":
        other.send("HEARTBEAT", component=191, autopilot=8)
        other.records.insert(0, (other.records[0][0], other.records.pop()[1]))
    verdict = verdict_of(one.wait(10).take("t1").fly("c1"), other.wait(10).fly("c1"))
    assert (verdict.kinds, verdict.near_misses) == (kinds, 1)


DOCK = replace(PAIR, pads=(replace(PAIR.pads[0], service="dock"),))


@pytest.mark.parametrize(("height_m", "wait_s", "passed"), [(60, 0, True), (60, 8, False), (8, 0, False)])
def test_one_aircraft_at_a_dock_even_if_it_is_switched_off(height_m, wait_s, passed):
    docked = Flight(DOCK, 2).arm().move(z=15).move(y=0).move(z=0).disarm()
    verdict = verdict_of(out(DOCK).move(x=0, y=0).move(z=height_m).wait(wait_s).fly("c1"), docked)
    assert verdict.passed == passed
    assert passed or "UAV 1 was on or over dock c1 while UAV 2" in only(verdict, "dock").message


def test_two_uavs_may_take_turns_at_a_dock():
    first = Flight(DOCK, 2).arm().move(z=15).move(y=0).move(z=0).disarm().fly("c1")
    assert verdict_of(out(DOCK).move(x=0, y=0).move(z=0).disarm(), first).passed


@pytest.mark.parametrize(("offset_m", "words"), [(-9, "9 m lower"), (9, "9 m higher"), (3, None)])
def test_a_pad_that_the_receiver_puts_at_another_height_is_named(offset_m, words):
    flight = Flight(HILL, offset_m=offset_m).arm().move(z=600).take("t1").move(z=600).fly("c1")
    said = [warning.message for warning in verdict_of(flight).warnings if warning.kind == "datum"]
    assert [words in message for message in said] == ([True] if words else [])


def test_the_second_pad_of_a_flat_site_is_held_against_the_first():
    flight = out(replace(LINE, pads=(*LINE.pads, replace(LINE.pads[0], id="c2", x=200.0)))).fly("c2")
    assert not verdict_of(flight).warnings
    flight.offset_m -= 12
    assert "pad c2 12 m lower" in verdict_of(flight.wait(30).fly("c1")).warnings[0].message


def test_the_verdict_says_which_ground_and_which_towers_it_does_not_know():
    def unchecked(site, north_m=0):
        flight = Flight(site).arm().move(z=600).move(y=north_m).take("t1").move(z=600).fly("c1")
        return " ".join(verdict_of(flight).unchecked)

    void = replace(HILL.ground, rough=array("h", [0, 0, 5000, 0, 0]))
    assert not unchecked(HILL)
    assert "has no terrain" in unchecked(replace(HILL, elevation="points"))
    assert "flew where the site has no ground" in unchecked(HILL, north_m=200)
    assert "flew where the site has no ground" in unchecked(replace(HILL, ground=void))
    surveyed = replace(HILL, pads=(replace(HILL.pads[0], ground_m=548.0),))
    assert "pad c1 48 m above its terrain" in unchecked(surveyed)
    assert "1 more tower is set aside" in unchecked(replace(HILL, set_aside=(SetAside("t9", 0, 0, "far"),)))


@pytest.mark.parametrize(("drop_m", "drift_m", "passed"), [(4, 0, False), (0, -4, True), (1, 0, True)])
def test_a_short_drop_with_the_motors_stopped_fails_if_the_receiver_sees_it_too(drop_m, drift_m, passed):
    flight = out().move(x=0).move(z=drop_m).wait(3)
    flight.armed = False
    flight.wait(1).drift_m = drift_m
    assert verdict_of(flight.move(z=0, sink=9).wait(5)).passed == passed
