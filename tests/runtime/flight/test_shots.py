"""Aiming, and which shots count."""

from dataclasses import replace

import pytest

from polehop_runtime.flight.budget import course_slack_wh
from polehop_runtime.mavlink.codec import mav
from tests.runtime.flight.lines import line
from tests.runtime.rig import BOTH, Rig, changing, dropping


def test_a_camera_that_ignores_one_trigger_gets_the_other():
    rig = Rig()
    shoots = rig.vehicle.shoots
    rig.vehicle.shoots = lambda item: item.id == mav.MAV_CMD_IMAGE_START_CAPTURE and shoots(item)
    assert rig.finishes_clean()


@BOTH
def test_with_a_dead_camera_no_tower_counts_as_done_and_it_comes_home(autopilot):
    rig = Rig(autopilot=autopilot)
    rig.vehicle.shoots = lambda item: False
    rig.finish()
    assert not rig.inspected() and rig.is_on_its_spot() and "Standing down: the camera" in rig.notices()


def shots(rig):
    return [(record["tower"], record["shot"]) for record in rig.records("shot")]


@BOTH
@pytest.mark.parametrize(("pattern", "count"), [("corners", 4), ("sides", 2), ("overhead", 1)])
def test_every_shot_is_taken_once_and_aimed_to_five_degrees(autopilot, pattern, count):
    rig = Rig(line(pattern, hill_m=40), autopilot=autopilot)
    verdict = rig.finish()
    assert verdict.passed and len(verdict.photos) == 2 * count and "Gimbal" not in rig.notices()
    assert all(photo.pitch is not None and photo.aim_error_deg <= 5 for photo in verdict.photos)


@BOTH
def test_a_fixed_camera_is_aimed_by_turning_the_aircraft(autopilot):
    verdict = Rig(line(), autopilot=autopilot, camera="fixed").finish()
    assert verdict.passed and len(verdict.photos) == 8
    assert all(photo.pitch is None and photo.aim_error_deg <= 5 for photo in verdict.photos)


@BOTH
def test_a_gimbal_that_does_not_tilt_is_reported_at_the_first_shot_and_not_at_each(autopilot):
    rig = Rig(line("overhead"), autopilot=autopilot)
    rig.filters[0] = changing(["GIMBAL_DEVICE_ATTITUDE_STATUS"], q=(1, 0, 0, 0))
    rig.run_until(rig.inspected)
    assert "Gimbal is at 0 degrees, not -90" in rig.notices()
    assert rig.finishes_clean() and rig.notices().count("Gimbal") == 1


@BOTH
def test_only_the_shot_that_failed_is_taken_again(autopilot):
    rig, triggers = Rig(line(), autopilot=autopilot), []
    shoots = rig.vehicle.shoots
    rig.vehicle.shoots = lambda item: triggers.append(item) or (len(triggers) != 2 and shoots(item))
    assert rig.finishes_clean() and len(triggers) == 9 and len(set(shots(rig))) == 8
    assert "1 of 4 shots of t1 failed" in rig.notices()


@pytest.mark.parametrize(
    "spoil",
    [dropping("CAMERA_FEEDBACK"), changing(["GLOBAL_POSITION_INT"], hdg=9000)],
    ids=["silent", "askew"],
)
def test_a_shot_that_is_not_confirmed_in_place_and_aimed_does_not_count(spoil):
    rig = Rig(line("sides"))
    rig.filters[0] = spoil
    rig.finish()
    assert not shots(rig) and "Gave up t1" in rig.notices() and rig.is_on_its_spot()


@BOTH
def test_a_tower_that_the_guard_cuts_short_is_finished_after_a_charge(autopilot):
    rig = Rig(line(), autopilot=autopilot)
    rig.run_until(lambda: len(shots(rig)) == 2)
    vehicle, lost = rig.vehicle, course_slack_wh(rig.runtimes[0]._uav) / 100 + 0.04
    vehicle.uncounted_mah -= lost * vehicle.battery.capacity_mah
    vehicle.battery.set_charge(vehicle.battery.charge - lost)
    assert rig.finishes_clean() and "Guard turns back from t1" in rig.notices()
    assert len(shots(rig)) == len(set(shots(rig))) == rig.vehicle.photos == 8 and rig.takeoffs() == 2


def test_with_side_views_it_spends_far_less_time_over_the_line():
    beside, above = (
        Rig(line(pattern, towers=4, battery_wh=200)).finish() for pattern in ("corners", "overhead")
    )
    assert beside.over_line_s / beside.time_s < above.over_line_s / above.time_s / 3


@BOTH
@pytest.mark.parametrize(("failing", "inspect_time"), [(1, 16), (2, 1)])
def test_a_shot_that_failed_is_not_credited_with_the_next_one_from_the_same_place(
    autopilot, failing, inspect_time
):
    flown = line("sides", towers=1)
    (tower,), (kind,) = flown.site.towers, flown.site.fleet
    tour = tuple(tower.tour[0]._replace(shot=str(aim_m), aim_m=aim_m) for aim_m in (38, 30, 10))
    site = replace(
        flown.site, towers=(replace(tower, tour=tour),), fleet=(replace(kind, inspect_time=inspect_time),)
    )
    rig, triggers = Rig(replace(flown, site=site), autopilot=autopilot), []
    shoots = rig.vehicle.shoots
    rig.vehicle.shoots = lambda item: triggers.append(item) or (len(triggers) != failing and shoots(item))
    verdict = rig.finish()
    assert verdict.passed and len(triggers) == 4
    assert shots(rig)[-1][1] == verdict.photos[-1].shot == tour[failing - 1].shot
