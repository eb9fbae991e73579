import math
from dataclasses import replace

import pytest

from polehop_runtime.formats.fleet import UavType
from polehop_runtime.formats.shots import OWN_LIST, Shot, Views
from polehop_runtime.formats.site import TourPoint
from polehop_sim.audit import inspected_towers
from tests.sim.audit.flights import CORNERS, Flight, only, verdict_of, wired
from tests.support import geographic_site

PLAIN = geographic_site([(200, 0)], fleet=[UavType(count=1)])
SITE, OVERHEAD = wired(PLAIN, corners=True), wired(PLAIN)
THREE = list(CORNERS)[:3]


def flown(*shots, site=SITE, **how):
    return verdict_of(Flight(site).take("t1", *shots, **how).fly("c1"))


def test_each_shot_is_listed_with_its_place_aim_and_number():
    verdict = flown()
    assert (verdict.passed, verdict.warnings, len(verdict.inspections)) == (True, (), 1)
    assert [(p.shot, p.yaw, round(p.pitch), p.altitude_m, p.image_index) for p in verdict.photos] == [
        (name, yaw, -47, 60, index)
        for index, (name, yaw) in enumerate(zip(CORNERS, (225, 315, 45, 135), strict=True), 1)
    ]
    assert SITE.frame.to_plane(verdict.photos[0].lat, verdict.photos[0].lon) == pytest.approx(
        (220, 20), abs=0.1
    )


def test_a_tower_needs_every_shot():
    assert "t1 (3 of 4 shots; 'north-west': held 0 s of 4 s)" in only(flown(*THREE), "towers-missed").message


def test_a_tower_may_be_finished_later_by_another_uav():
    site = replace(SITE, fleet=(UavType(count=2),))
    later = Flight(site, 2).wait(200).take("t1", "south-west", "north-west").fly("c1")
    verdict = verdict_of(Flight(site, 1).take("t1", *THREE).fly("c1"), later)
    assert (verdict.passed, verdict.duplicates, verdict.inspections[0].uav) == (True, 0, 2)
    assert [photo.repeat for photo in verdict.photos] == [False, False, False, True, False]


@pytest.mark.parametrize(
    ("site", "gimbal", "off", "outcome"),
    [
        (SITE, True, (0, 4), []),
        (SITE, True, (0, 7), ["aim"]),
        (SITE, True, (0, 12), "aimed 12° off"),
        (SITE, True, (180, 0), "aimed 87° off"),
        (SITE, False, (3, 40), []),
        (SITE, False, (-15, 0), "aimed 15° off"),
        (OVERHEAD, True, (120, 0), []),
        (OVERHEAD, True, (0, 90), "aimed 90° off"),
        (OVERHEAD, False, (120, 0), []),
    ],
)
def test_the_aim_is_checked_as_far_as_the_camera_tells_it(site, gimbal, off, outcome):
    verdict = flown(site=site, gimbal=gimbal, off=off)
    if isinstance(outcome, str):
        assert outcome in only(verdict, "towers-missed").message
    else:
        assert (verdict.passed, [warning.kind for warning in verdict.warnings]) == (True, outcome)
        assert bool(verdict.unchecked) != gimbal


def test_a_gimbal_that_pans_from_north_is_read_so():
    def pan(flight):
        yaw, pitch = math.radians(flight.yaw) / 2, math.radians(flight.pitch) / 2
        flight.yaw, flight.pitch = 10, None
        q = [a * b for a in (math.cos(yaw), math.sin(yaw)) for b in (math.cos(pitch), math.sin(pitch))]
        flight.wait(1).send("GIMBAL_DEVICE_ATTITUDE_STATUS", 154, q=[q[0], -q[3], q[1], q[2]], flags=64)
        return flight.send("CAMERA_TRIGGER", seq=round(flight.now_s) % 1000)

    verdict = flown(trigger=pan)
    assert verdict.passed
    assert max(photo.aim_error_deg for photo in verdict.photos) < 0.1


def test_the_servo_gimbal_of_px4_1_15_pans_from_the_nose_whatever_its_flags_say():
    def tilt(flight):
        pitch, flight.pitch = math.radians(flight.pitch) / 2, None
        q = [math.cos(pitch), 0, math.sin(pitch), 0]
        flight.wait(1).send("GIMBAL_DEVICE_ATTITUDE_STATUS", q=q, flags=30)
        return flight.send("CAMERA_TRIGGER", seq=round(flight.now_s) % 1000)

    assert flown(trigger=tilt).passed


def test_an_accepted_command_is_no_picture():
    assert "did not confirm" in only(flown(trigger=Flight.acknowledge), "towers-missed").message


def test_the_aim_comes_from_the_users_list_and_not_from_the_tour():
    views = Views(OWN_LIST, (Shot("north-east", 45, 28, 20, aim=0.0),))
    assert (
        "'north-east': aimed 18° off" in only(flown(site=replace(SITE, views=views)), "towers-missed").message
    )


def test_the_next_day_counts_whole_towers_and_flights_of_version_1():
    assert inspected_towers(SITE, [Flight(SITE).take("t1").fly("c1").log()]) == {"t1": True}
    assert inspected_towers(SITE, [Flight(PLAIN).fly("t1", "c1").log()]) == {"t1": False}
    askew = Flight(OVERHEAD).take("t1", off=(0, 90)).fly("c1")
    assert inspected_towers(OVERHEAD, [askew.log()]) == {"t1": False}
    assert inspected_towers(SITE, [Flight(SITE).take("t1", *THREE).fly("t1", "c1").log()]) == {}


@pytest.mark.parametrize(
    ("aims_m", "filed"), [((40, 36), ["head", "arm"]), ((36, 40), ["arm", "head"]), ((36, 36), ["arm"])]
)
def test_pictures_from_one_place_are_told_apart_by_their_aim(aims_m, filed):
    def aiming(*named):
        tour = tuple(TourPoint(0, 30, 45, name, aim_m) for name, aim_m in named)
        return replace(SITE, towers=(replace(SITE.towers[0], tour=tour),))

    flight = Flight(aiming(*zip("ab", aims_m, strict=True))).take("t1").fly("c1")
    flight.site = aiming(("head", 40), ("arm", 36))
    verdict = verdict_of(flight)
    assert ([photo.shot for photo in verdict.photos], verdict.passed) == (filed, len(filed) == 2)
