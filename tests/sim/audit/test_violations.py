import json
from array import array
from dataclasses import replace

import pytest

from polehop_runtime.errors import InputError
from polehop_runtime.formats.fleet import Heights, UavType
from polehop_runtime.formats.geo import Frame
from polehop_runtime.formats.site import Airspace, Pad, Terrain, Tower
from polehop_runtime.mavlink.codec import mav
from polehop_sim.audit import Finding, audit
from polehop_sim.logs.files import read_log
from polehop_sim.logs.tlog import parse_tlog, record
from tests.sim.audit.flights import EPOCH_S, GUIDED, LOITER, RTL, Flight, mission_of, only, verdict_of
from tests.support import FRAME, data_file, geographic_site, planar_site

ONE = [UavType(count=1)]
SITE = geographic_site([(300, 0)], pads=[(0, 0), (0, 400)], fleet=ONE)
PAIR = geographic_site([(300, 0)])


def inspected(site=SITE, **changes):
    """A flight that has done the tower and has yet to come home."""
    flight = Flight(site).fly("t1")
    vars(flight).update(changes)
    return flight


def ring(*corners):
    return tuple(FRAME.to_geo(*corner) for corner in corners)


@pytest.mark.parametrize(("percent", "passed"), [(20, True), (19, False)])
def test_the_reserve_may_be_reached_but_not_used(percent, passed):
    verdict = verdict_of(inspected(percent=percent).fly("c1"))
    assert (verdict.passed, verdict.lowest_battery) == (passed, percent / 100)
    assert passed or "fell to 19%, under its reserve of 20%" in only(verdict, "reserve").message


def test_one_low_reading_of_a_second_battery_fails_at_its_moment():
    flight = inspected().send("BATTERY_STATUS", id=0, battery_remaining=90)
    moment = flight.send("BATTERY_STATUS", id=1, battery_remaining=5).now_s
    finding = only(verdict_of(flight.fly("c1")), "reserve")
    assert (finding.uav, finding.time_s) == (1, moment)
    assert "battery 2" in finding.message


def test_each_uav_is_held_to_its_own_reserve():
    site = geographic_site([(300, 0)], fleet=[UavType(count=1), UavType(count=1, reserve=0.4)])
    second = Flight(site, 2)
    second.percent = 30
    assert (
        only(verdict_of(inspected(site, percent=30).fly("c1"), second.arm().wait(2).disarm()), "reserve").uav
        == 2
    )


def test_an_autopilot_on_usb_power_is_not_an_empty_battery():
    flight = inspected().fly("c1")
    flight.percent, flight.volts = 0, 0.3
    assert verdict_of(flight.wait(5)).passed


def test_a_pack_that_is_powered_up_low_and_charged_before_it_flies_passes():
    flight = Flight(SITE)
    flight.charge = 0.15
    verdict = verdict_of(flight.wait(5).recharge().fly("t1", "c1"))
    assert (verdict.passed, verdict.lowest_battery) == (True, 0.95)


def test_an_unknown_battery_does_not_pass():
    verdict = verdict_of(inspected(percent=-1).fly("c1"))
    assert "no battery percentage" in only(verdict, "unknown-battery").message
    assert "not every battery known" in verdict.summary()


def test_a_reading_that_never_falls_does_not_pass():
    assert (
        "cannot be true"
        in only(verdict_of(inspected(percent=90).wait(400).fly("c1")), "unknown-battery").message
    )


def test_a_low_voltage_at_rest_is_a_warning():
    verdict = verdict_of(inspected(volts=20.0).fly("c1"))
    assert verdict.passed
    assert [warning.kind for warning in verdict.warnings] == ["low-voltage"]


def test_a_landing_beside_the_pad_fails_and_says_where():
    verdict = verdict_of(inspected().move(x=40).move(z=0).disarm())
    assert "40 m from the nearest pad, c1, at 47.100000, 9.5005" in only(verdict, "off-pad").message
    assert not verdict.landed_on_pad


def test_a_landing_in_a_field_fails_though_the_uav_flies_on():
    verdict = verdict_of(inspected().move(x=150).move(z=0).disarm().fly("c2"))
    assert only(verdict, "off-pad")
    assert verdict.uavs[0].pad == "c2"


def test_a_parked_uav_must_stand_on_a_pad_too():
    parked = Flight(PAIR, 2)
    parked.place, parked.records = parked.place._replace(x=90), []
    assert only(verdict_of(inspected(PAIR).fly("c1"), parked.wait(300)), "off-pad").uav == 2


def test_a_uav_that_stays_armed_on_the_pad_has_not_landed():
    verdict = verdict_of(inspected().go("c1").wait(60))
    assert only(verdict, "still-armed")
    assert not verdict.landed_on_pad


def test_a_disarm_above_the_pad_is_no_landing():
    for flight in (inspected().move(x=0).move(z=20).disarm().move(z=0), inspected().move(x=0).disarm()):
        assert verdict_of(flight).kinds == {"disarmed-in-air", "hard-landing"}


def test_a_missing_log_fails_even_when_the_others_did_every_tower():
    verdict = verdict_of(inspected(PAIR).fly("c1"))
    assert only(verdict, "no-log").uav == 2
    assert not verdict.landed_on_pad


def test_a_log_cut_in_flight_fails():
    data = inspected().move(x=100).data()[:-7]
    verdict = audit(mission_of(SITE), [parse_tlog(data, "cut.tlog")])
    assert verdict.kinds == {"still-armed", "hard-landing"}
    assert "ends 55 m above the ground" in verdict.violations[1].message
    assert "cut.tlog ends in the middle of a message" in verdict.warnings[0].message


def test_a_log_that_begins_in_flight_fails():
    flight = Flight(SITE).arm().move(z=55)
    flight.records.clear()
    assert "begins in the air" in only(verdict_of(flight.fly("t1", "c1")), "log-gap").message


@pytest.mark.parametrize(("seconds", "kinds"), [(8, set()), (12, {"log-gap", "unknown-battery"})])
def test_a_long_silence_in_flight_fails(seconds, kinds):
    flight = inspected(silent=True).wait(seconds)
    flight.silent = False
    assert verdict_of(flight.fly("c1")).kinds == kinds


def test_positions_without_a_fix_are_not_believed():
    flight = Flight(SITE).go("t1")
    flight.fix = 1
    flight.wait(30).shoot().fix = 3
    assert verdict_of(flight.fly("c1")).kinds == {"log-gap", "towers-missed"}


@pytest.mark.parametrize(("pad", "words"), [("c2", "moved 400 m"), ("c1", "of its battery")])
def test_a_sortie_missing_from_the_log_is_noticed(pad, words):
    flight = inspected().fly("c1")
    flight.silent = True
    flight.fly("t1", pad, hold_s=300).silent = False
    assert words in only(verdict_of(flight.wait(3)), "log-gap").message


def test_a_sortie_with_no_heartbeats_in_the_log_is_noticed():
    flight = inspected().fly("c1")
    whole = len(flight.records)
    flight.fly("t1", "c1")
    flight.records[whole:-8] = [entry for entry in flight.records[whole:-8] if entry[1][7] != 0]
    assert "no heartbeat" in only(verdict_of(flight), "log-gap").message


def test_a_log_stamped_by_a_slower_clock_says_why_its_holds_were_short():
    flight = inspected().fly("c1")
    flight.records = [(EPOCH_S + (time_s - EPOCH_S) / 10, frame) for time_s, frame in flight.records]
    verdict = verdict_of(flight)
    assert verdict.missed == ("t1",)
    assert [warning.kind for warning in verdict.warnings] == ["clock"]


def test_silence_on_a_pad_is_only_a_warning():
    verdict = verdict_of(inspected(PAIR).wait(200).fly("c1"), Flight(PAIR, 2))
    assert verdict.passed
    assert [(warning.kind, warning.uav) for warning in verdict.warnings] == [("silent", 2)]


def test_logs_of_another_site_fail():
    far = replace(SITE, frame=Frame(-47.1, -170.5))  # straight through the Earth, where a plane folds back
    verdict = audit(mission_of(far), [inspected().fly("c1").log()])
    assert {"wrong-site", "towers-missed", "off-pad"} <= verdict.kinds


def test_a_failsafe_flag_that_leaves_the_mission_flying_is_only_a_warning():
    flight = inspected(status=mav.MAV_STATE_CRITICAL).wait(3)
    flight.status = mav.MAV_STATE_ACTIVE
    verdict = verdict_of(flight.fly("c1"))
    assert (verdict.passed, [warning.kind for warning in verdict.warnings]) == (True, ["failsafe"])


def test_a_failsafe_fails_with_the_autopilots_reason():
    flight = inspected(status=mav.MAV_STATE_CRITICAL, mode=RTL)
    flight.send("STATUSTEXT", severity=mav.MAV_SEVERITY_WARNING, text=b"Radio Failsafe")
    verdict = verdict_of(flight.fly("c1"))
    assert 'in RTL. It said: "Radio Failsafe"' in only(verdict, "failsafe").message
    assert verdict.warnings == ()


@pytest.mark.parametrize(
    ("firmware", "own", "mode", "name"),
    [(3, GUIDED, LOITER, "LOITER"), (12, 4 << 16 | 3 << 24, 3 << 16, "Position")],
)
def test_a_takeover_is_reported_with_its_mode(firmware, own, mode, name):
    flight = Flight(SITE)
    flight.firmware, flight.mode, flight.records = firmware, own, []
    flight.wait(2).fly("t1").mode = mode
    (warning,) = verdict_of(flight.fly("c1")).warnings
    assert warning.kind == "takeover"
    assert f"in {name}," in warning.message


@pytest.mark.parametrize(("restarts", "kinds"), [(False, ["companion-lost"]), (True, [])])
def test_a_companion_that_stops_for_good_in_flight_is_reported(restarts, kinds):
    flight = inspected().send("HEARTBEAT", component=191, autopilot=8).fly("c1")
    if restarts:
        flight.send("HEARTBEAT", component=191, autopilot=8)
    assert [warning.kind for warning in verdict_of(flight).warnings] == kinds


def test_a_refusal_to_arm_is_quoted_only_if_the_uav_never_flew():
    flights = [Flight(PAIR, uav).send("STATUSTEXT", component=191, text=b"no fix") for uav in (1, 2)]
    verdict = verdict_of(flights[0].fly("t1", "c1"), flights[1].wait(100))
    assert [(warning.kind, warning.uav) for warning in verdict.warnings] == [("alert", 2)]


def test_arming_by_hand_before_a_mission_is_no_takeover():
    flight = Flight(SITE)
    flight.mode, flight.status = LOITER, mav.MAV_STATE_STANDBY
    flight.arm().wait(3)
    flight.mode, flight.status = GUIDED, mav.MAV_STATE_ACTIVE
    assert verdict_of(flight.fly("t1", "c1")).warnings == ()


def test_other_components_and_ground_stations_change_nothing():
    flight = inspected()
    for _ in range(5):
        flight.send("HEARTBEAT", component=154).send("SYS_STATUS", component=191, battery_remaining=1)
        flight.send("HEARTBEAT", system=255, type=mav.MAV_TYPE_GCS).wait(1)
    flight.send("STATUSTEXT", component=191, severity=2, text=b"wind above the limit")
    verdict = verdict_of(flight.fly("c1"))
    assert verdict.passed
    assert [warning.message for warning in verdict.warnings] == [
        'UAV 1\'s companion said: "wind above the limit"'
    ]


@pytest.mark.parametrize(("height_m", "passed"), [(53, True), (51, False)])
def test_a_leg_keeps_its_clearance_over_the_towers(height_m, passed):
    verdict = verdict_of(inspected().move(x=200).move(z=height_m).move(x=100).fly("c1"))
    assert verdict.passed == passed
    assert passed or "11 m above the highest ground or tower" in only(verdict, "clearance").message


def test_a_ridge_is_cleared_by_the_missions_leg_but_not_by_a_level_flight():
    site = replace(
        SITE,
        towers=(replace(SITE.towers[0], ground_m=500.0),),
        pads=(replace(SITE.pads[0], ground_m=500.0),),
        elevation="terrain",
        heights=Heights(ceiling=160),
        terrain=Terrain(-50, -50, 100, 4, 1, array("h", [500, 640, 500, 590])),
    )

    def there():
        return Flight(site).arm().move(z=655).move(x=300).move(z=555).wait(20).shoot()

    assert verdict_of(there().go("c1", over_m=655).disarm()).passed
    verdict = verdict_of(there().move(z=605).move(x=0).fly("c1"))
    assert "35 m below" in only(verdict, "clearance").message


def test_a_zone_narrower_than_one_second_of_flight_is_still_seen():
    site = replace(SITE, airspace=Airspace(no_fly=(ring((101, 50), (103, 50), (103, 900), (101, 900)),)))
    assert verdict_of(inspected(site).fly("c1")).passed
    finding = only(verdict_of(inspected(site).move(y=100).move(x=0).fly("c1")), "zone")
    assert "entered no-fly zone 1" in finding.message


def test_leaving_the_fence_fails():
    site = replace(SITE, airspace=Airspace(fence=ring((-50, -50), (350, -50), (350, 450), (-50, 450))))
    assert verdict_of(inspected(site).fly("c2")).passed
    assert "left the fence" in only(verdict_of(inspected(site).move(x=400).fly("c1")), "zone").message


@pytest.mark.parametrize(("apart_m", "misses"), [(2.0, 1), (4.0, 0)])
def test_a_head_on_pass_between_two_samples_is_measured(apart_m, misses):
    one, other = Flight(PAIR, 1).arm().move(z=60), Flight(PAIR, 2).arm().move(z=60)
    one.move(x=-54, y=apart_m).move(x=66).move(y=50).fly("t1", "c1")
    other.move(x=54, y=0).move(x=-66).move(y=-50).fly("c1")
    verdict = verdict_of(one, other)
    assert verdict.closest_approach_m == pytest.approx(apart_m, abs=0.05)
    assert (verdict.passed, verdict.near_misses) == (not misses, misses)


def test_landing_on_a_parked_uav_is_a_near_miss_though_its_log_has_ended():
    parked = Flight(PAIR, 2)
    verdict = verdict_of(inspected(PAIR).move(x=0, y=parked.place.y).move(z=0).disarm(), parked)
    assert verdict.near_misses == 1


def test_one_log_for_the_fleet_gives_the_same_verdict_as_one_each():
    flights = inspected(PAIR, percent=15).fly("c1"), Flight(PAIR, 2).wait(30).fly("t1", "c1")
    mixed = sorted(flights[0].records + flights[1].records, key=lambda entry: entry[0])
    log = parse_tlog(b"".join(record(*entry) for entry in mixed), "fleet.tlog")
    assert audit(mission_of(PAIR), [log]) == verdict_of(*flights)


def test_verdict_json_has_the_promised_keys_and_a_harness_can_fail_it():
    verdict = verdict_of(inspected().fly("c1"))
    document = json.loads(verdict.to_json())
    keys = ("passed", "towers", "inspected", "duplicates", "landed_on_pad", "lowest_battery", "violations")
    assert [document[key] for key in keys] == [True, 1, 1, 0, True, 0.95, []]
    document = json.loads(verdict.adding(Finding("crash", "It fell.", 1, EPOCH_S + 13)).to_json())
    assert document["passed"] is False
    assert document["violations"] == [{"kind": "crash", "uav": 1, "time_s": 10.0, "message": "It fell."}]


def test_a_planar_site_is_refused():
    with pytest.raises(InputError, match="planar"):
        audit(mission_of(planar_site([(1, 1)])), [])


def verdict_on_recording(name, lat, lon):
    frame = Frame(lat, lon)
    tower, pad = Tower("t1", 500, 0, *frame.to_geo(500, 0)), Pad("c1", 0, 0, lat, lon)
    site = replace(SITE, frame=frame, towers=(tower,), pads=(pad,), fleet=(UavType(count=3),))
    return audit(mission_of(site), [read_log(data_file(f"telemetry/{name}.tlog"))])


def test_arducopters_battery_failsafe_is_reported_in_its_own_words():
    verdict = verdict_on_recording("arducopter_low_battery", 38.1414, -3.174)
    (failsafe,) = (finding for finding in verdict.violations if finding.kind == "failsafe")
    assert failsafe.uav == 3
    assert "in RTL" in failsafe.message
    assert "Battery 1 is low 12.01V" in failsafe.message


def test_arducopters_undetected_landing_in_wind_is_still_armed():
    assert "still-armed" in verdict_on_recording("arducopter_wind", 38.136, -3.1723).kinds


def test_a_real_flight_is_read_through_its_damage():
    verdict = verdict_on_recording("real_quadcopter", -35.36233, 149.16574)
    assert {"takeover", "damaged-log"} <= {warning.kind for warning in verdict.warnings}
    assert "Low Battery!" in next(found.message for found in verdict.violations if found.kind == "failsafe")
    assert verdict.lowest_battery == 0.2
