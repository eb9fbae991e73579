import pytest

from polehop_runtime.formats.fleet import UavType
from polehop_runtime.mavlink.codec import mav
from polehop_sim.audit import audit, inspected_towers
from tests.sim.audit.flights import Flight, mission_of, verdict_of
from tests.support import geographic_site

ONE = [UavType(count=1)]
SITE = geographic_site([(100, 0)], fleet=ONE)
TWINS = geographic_site([(100, 0), (101, 0)], fleet=ONE)


def at_tower(site=SITE):
    return Flight(site).go("t1")


def test_a_hold_and_a_trigger_at_each_tower_pass():
    site = geographic_site([(100, 0), (0, 200), (-150, 0)])
    verdict = verdict_of(Flight(site, 1).fly("t1", "t2", "c1"), Flight(site, 2).fly("t3", "c1"))
    assert verdict.passed
    assert (verdict.inspected, verdict.duplicates, verdict.landed_on_pad, verdict.charges) == (3, 0, True, 2)
    assert verdict.warnings == ()
    assert {(done.tower, done.uav) for done in verdict.inspections} == {(0, 1), (1, 1), (2, 2)}
    assert verdict.length_m == pytest.approx(100 + 224 + 194 + 300, abs=3)
    assert verdict.summary().startswith("3 of 3 towers, every UAV on a pad, no battery under its reserve")


@pytest.mark.parametrize(("hold_s", "inspected"), [(14, 0), (15, 1)])
def test_a_hold_lasts_a_quarter_of_the_inspect_time(hold_s, inspected):
    verdict = verdict_of(Flight(SITE).fly("t1", "c1", hold_s=hold_s))
    assert (verdict.inspected, verdict.passed) == (inspected, bool(inspected))
    assert inspected or "t1 (held 14 s of 15 s)" in verdict.violations[0].message


@pytest.mark.parametrize(
    ("east", "up", "inspected"), [(2.9, 0, 1), (3.1, 0, 0), (0, 2.9, 1), (0, 3.1, 0), (2.3, 2.3, 0)]
)
def test_a_hold_is_within_three_metres_in_every_direction(east, up, inspected):
    flight = at_tower()
    flight.move(x=flight.place.x + east, z=flight.place.z + up).wait(20).shoot().fly("c1")
    assert verdict_of(flight).inspected == inspected


def test_short_holds_do_not_add_up():
    flight = at_tower().wait(10).move(x=110).move(x=100).wait(10).shoot().fly("c1")
    assert verdict_of(flight).missed == ("t1",)


def test_a_gust_between_the_hold_and_the_trigger_does_no_harm():
    assert verdict_of(at_tower().wait(20).move(x=105).move(x=100).shoot().fly("c1")).passed


def test_a_hold_with_no_trigger_is_no_inspection():
    verdict = verdict_of(at_tower().wait(60).fly("c1"))
    assert verdict.kinds == {"towers-missed"}
    assert "t1 (no camera trigger)" in verdict.violations[0].message


def test_a_trigger_away_from_the_tower_does_not_count():
    assert verdict_of(at_tower().wait(20).move(x=70).shoot().fly("c1")).missed == ("t1",)


EVIDENCE = {
    "digicam": lambda flight: flight.acknowledge(),
    "capture": lambda flight: flight.acknowledge(mav.MAV_CMD_IMAGE_START_CAPTURE, component=100),
    "feedback": lambda flight: flight.send("CAMERA_FEEDBACK", img_idx=1),
    "trigger": lambda flight: flight.send("CAMERA_TRIGGER", seq=1),
    "captured": lambda flight: flight.send("CAMERA_IMAGE_CAPTURED", component=100, capture_result=1),
}


@pytest.mark.parametrize("kind", EVIDENCE)
def test_each_usual_kind_of_camera_message_is_a_trigger(kind):
    verdict = verdict_of(EVIDENCE[kind](at_tower().wait(20)).fly("c1"))
    assert verdict.passed
    assert [warning.kind for warning in verdict.warnings] == ["camera"] * (kind in ("digicam", "capture"))


NO_EVIDENCE = {
    "refused": lambda flight: flight.acknowledge(result=mav.MAV_RESULT_FAILED),
    "only asked": lambda flight: flight.send("COMMAND_LONG", component=191, command=203, param5=1),
    "zoom": lambda flight: flight.send(
        "COMMAND_LONG", component=191, target_system=1, command=203, param2=3
    ).acknowledge(),
    "the companion's word": lambda flight: flight.acknowledge(component=191).send(
        "CAMERA_IMAGE_CAPTURED", component=191, capture_result=1
    ),
    "another vehicle": lambda flight: flight.send("CAMERA_TRIGGER", system=7),
    "failed capture": lambda flight: flight.acknowledge().send("CAMERA_IMAGE_CAPTURED", component=100),
    "video": lambda flight: flight.send("CAMERA_FEEDBACK", flags=mav.CAMERA_FEEDBACK_VIDEO),
}


@pytest.mark.parametrize("kind", NO_EVIDENCE)
def test_what_proves_no_picture_is_no_trigger(kind):
    assert verdict_of(NO_EVIDENCE[kind](at_tower().wait(20)).fly("c1")).missed == ("t1",)


def test_one_shot_told_in_every_way_and_twice_serves_one_of_two_close_towers():
    flight = at_tower(TWINS).wait(20)
    for kind in ("digicam", "feedback", "trigger", "captured", "feedback", "captured"):
        EVIDENCE[kind](flight).wait(1)
    verdict = verdict_of(flight.fly("c1"))
    assert verdict.missed == ("t2",)
    assert "no trigger of its own" in verdict.violations[0].message


def test_one_hold_with_two_triggers_serves_two_close_towers():
    verdict = verdict_of(at_tower(TWINS).wait(20).shoot().shoot().fly("c1"))
    assert (verdict.inspected, verdict.duplicates) == (2, 0)


def test_a_trigger_that_could_serve_either_tower_goes_to_the_one_with_no_other():
    flight = at_tower(geographic_site([(100, 0), (102, 0)], fleet=ONE))
    flight.wait(20).shoot().move(x=98).wait(10).shoot().fly("c1")
    assert verdict_of(flight).inspected == 2


def test_the_same_log_twice_counts_nothing_twice():
    log = at_tower(TWINS).wait(20).shoot().fly("c1").log()
    verdict = audit(mission_of(TWINS), [log, log])
    assert (verdict.inspected, verdict.duplicates, verdict.charges) == (1, 0, 1)


def test_a_second_visit_is_a_duplicate_but_a_second_picture_is_not():
    site = geographic_site([(100, 0)])
    first = Flight(site, 1).fly("t1").wait(8).shoot().fly("c1")
    verdict = verdict_of(first, Flight(site, 2).wait(100).fly("t1", "c1"))
    assert verdict.passed
    assert [(done.uav, done.repeat) for done in verdict.inspections] == [(1, False), (2, True)]
    assert verdict.duplicates == 1


def test_towers_done_by_another_fleet_are_found_for_the_next_day():
    towers = [(100, 0), (200, 0), (300, 0)]
    yesterday = Flight(geographic_site(towers, fleet=[UavType(count=6)]), 5)
    yesterday.fly("t1").go("t2").wait(5).shoot().fly("t3", "c1")
    assert inspected_towers(geographic_site(towers, fleet=ONE), [yesterday.log()]).keys() == {"t1", "t3"}
