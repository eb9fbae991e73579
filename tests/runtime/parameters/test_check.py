"""The comparison before start, on each release's own names and units."""

import random
from dataclasses import replace

import pytest

from polehop_runtime.mavlink.codec import mav
from polehop_runtime.parameters.table import ParameterTable
from tests.runtime.bench import STOCK, Bench
from tests.runtime.rig import LINE, Rig, mission

ACCEPTED, NOT_YET, DENIED = 0, 1, 2
TWO_PADS = mission(pads=[(0, 0), (900, 100)])
COPTER, COPTER_47, PX4, PX4_118 = STOCK


def named(bench, label=""):
    return {note.split()[2] for note in bench.run_for(20).notes() if note.startswith(label)}


@pytest.mark.parametrize("release", STOCK)
def test_stock_values_and_the_exported_file_leave_nothing_to_say(release):
    bench = Bench(TWO_PADS, release).run_for(20)
    assert bench.notes() == [] and bench.order("start") == ACCEPTED
    assert not any(message.NAME == "PARAM_SET" for message in bench.sent)


@pytest.mark.parametrize(
    ("release", "unsafe", "advised"),
    [
        (COPTER, "BATT_FS_LOW_ACT BATT_LOW_MAH BATT_CAPACITY FS_OPTIONS", "WPNAV_SPEED CAM1_TYPE"),
        (COPTER_47, "BATT_FS_LOW_ACT BATT_LOW_MAH BATT_CAPACITY FS_OPTIONS", "WP_SPD WP_SPD_DN CAM1_TYPE"),
        (PX4, "COM_LOW_BAT_ACT COM_RCL_EXCEPT MIS_DIST_1WP", "BAT1_V_CHARGED GF_ACTION TRIG_MODE"),
        (PX4_118, "COM_LOW_BAT_ACT COM_RCL_EXCEPT", "BAT1_V_CHARGED MPC_XY_CRUISE"),
    ],
)
def test_a_bare_aircraft_hears_of_everything_at_once_and_the_values_given_cure_it(release, unsafe, advised):
    bench = Bench(TWO_PADS, release, exported=False)
    assert named(bench, "Must") == set(unsafe.split()) and named(bench, "Should") >= set(advised.split())
    assert bench.order("start") == DENIED and set(bench.notes()) <= set(bench.notices)
    for note in bench.notes():
        name, value = note.split()[2], note.partition(", or")[0].split()[-1]
        bench.params[name] = type(bench.params[name])(value)
    assert bench.run_for(15).notes() == [] and bench.order("start") == ACCEPTED


@pytest.mark.parametrize(
    ("release", "manual", "told"),
    [
        (
            COPTER,
            {"BATT_FS_LOW_ACT": 1, "BATT_LOW_MAH": 600.0, "BATT_CAPACITY": 4500, "CAM1_TYPE": 1},
            "FS_OPTIONS",
        ),
        (PX4, {"COM_LOW_BAT_ACT": 2, "BAT_CRIT_THR": 0.12, "MIS_DIST_1WP": 10_000.0}, "BAT1_V_CHARGED"),
    ],
)
def test_an_aircraft_set_up_by_the_released_manual_starts_in_open_country_and_is_told(release, manual, told):
    bench = Bench(mission(), release, exported=False, **manual)
    assert told in named(bench, "Should") and bench.order("start") == ACCEPTED


@pytest.mark.parametrize(
    ("release", "changes", "barring"),
    [
        (COPTER, {"BATT_FS_LOW_ACT": 7}, "BATT_FS_LOW_ACT is 7: set it to 1"),
        (COPTER, {"BATT_FS_CRT_ACT": 5}, "BATT_FS_CRT_ACT is 5: set it to 1"),
        (COPTER, {"BATT_FS_LOW_ACT": 2}, "BATT_FS_LOW_ACT is 2: set it to 1"),
        (COPTER, {"BATT_LOW_MAH": 2000.0}, "BATT_LOW_MAH is 2000"),
        (COPTER, {"BATT_CAPACITY": 3300}, "BATT_CAPACITY is 3300: set it to 4582"),
        (COPTER, {"BATT_CAPACITY": 9000}, "BATT_CAPACITY is 9000"),
        (COPTER, {"FS_OPTIONS": 20}, "FS_OPTIONS is 20: set it to 31, or losing RC"),
        (COPTER, {"FS_OPTIONS": 1, "FS_GCS_ENABLE": 1}, "losing the ground station"),
        (COPTER, {"FENCE_ENABLE": 1, "FENCE_TYPE": 1, "FENCE_ALT_MAX": 50.0}, "FENCE_ALT_MAX is 50"),
        (COPTER, {"FENCE_AUTOENABLE": 1}, "FENCE_RADIUS is 300"),
        (COPTER_47, {"WP_ACC": 0.5}, "WP_ACC is 0.5: set it to 2.5"),
        (COPTER, {"LAND_SPEED": 10}, "LAND_SPEED is 10: set it to 50"),
        (PX4, {"MPC_LAND_SPEED": 0.1}, "MPC_LAND_SPEED is 0.1"),
        (PX4, {"MPC_TKO_SPEED": 0.3}, "MPC_TKO_SPEED is 0.3"),
        (PX4, {"COM_RCL_EXCEPT": 2}, "COM_RCL_EXCEPT is 2: set it to 3"),
        (PX4, {"NAV_DLL_ACT": 2}, "NAV_DLL_ACT is 2: set it to 0"),
        (PX4, {"GF_MAX_HOR_DIST": 500.0}, "GF_MAX_HOR_DIST is 500"),
        (PX4, {"GF_MAX_VER_DIST": 50.0}, "GF_MAX_VER_DIST is 50"),
        (PX4, {"COM_FLT_TIME_MAX": 600}, "COM_FLT_TIME_MAX is 600: set it to -1"),
        (PX4, {"MPC_XY_VEL_MAX": 6.0}, "MPC_XY_VEL_MAX is 6"),
    ],
)
def test_what_would_endanger_it_bars_a_start(release, changes, barring):
    bench = Bench(TWO_PADS, release, **changes).run_for(20)
    assert bench.order("start") == DENIED and barring in bench.status().text


@pytest.mark.parametrize(
    ("release", "changes"),
    [
        (COPTER, {"FS_THR_ENABLE": 0, "FS_OPTIONS": 0}),
        (COPTER, {"FS_GCS_ENABLE": 1}),
        (COPTER, {"FENCE_ENABLE": 1, "FENCE_RADIUS": 1000.0}),
        (PX4, {"COM_RC_IN_MODE": 4, "COM_RCL_EXCEPT": 0}),
        (PX4_118, {"NAV_DLL_ACT": 2, "COM_DLL_EXCEPT": 1}),
    ],
)
def test_an_owner_has_other_ways_to_be_safe(release, changes):
    assert Bench(TWO_PADS, release, **changes).run_for(20).notes() == []


def test_a_px4_slider_that_would_undo_the_advice_is_named_and_the_file_switches_it_off_first():
    assert named(Bench(TWO_PADS, PX4, MPC_Z_VEL_ALL=3.0), "Should") == {"MPC_Z_VEL_ALL"}
    names = list(ParameterTable(TWO_PADS.site, 0, "px4").exported())
    assert names.index("MPC_Z_VEL_ALL") < names.index("MPC_Z_V_AUTO_UP")


@pytest.mark.parametrize("autopilot", ["arducopter", "px4"])
@pytest.mark.parametrize("reserve", [0, 0.05, 0.5])
def test_the_exported_file_passes_the_comparison_with_any_reserve(autopilot, reserve):
    table = ParameterTable(mission(reserve=reserve).site, 0, autopilot)
    assert table.mismatches(table.exported()) == []


def test_docks_need_precision_landing():
    site = TWO_PADS.site
    docked = replace(TWO_PADS, site=replace(site, pads=(replace(site.pads[0], service="dock"), site.pads[1])))
    assert named(Bench(docked, PLND_ENABLED=0), "Must") == set()
    assert named(Bench(docked, PLND_TYPE=0, PLND_STRICT=2), "Must") == {"PLND_TYPE", "PLND_STRICT"}


def served_by(places, *services):
    flown = mission(pads=places, count=2)
    pads = (replace(pad, service=service) for pad, service in zip(flown.site.pads, services, strict=True))
    return replace(flown, site=replace(flown.site, pads=tuple(pads)))


@pytest.mark.parametrize(
    ("release", "name", "value"),
    [(COPTER, "FS_OPTIONS", 16), (COPTER, "BATT_FS_LOW_ACT", 2), (PX4, "NAV_DLL_ACT", 2)],
)
@pytest.mark.parametrize("service", ["plug", "dock", "swap"])
def test_no_failsafe_may_return_it_to_the_dock_that_it_left(service, release, name, value):
    bench = Bench(served_by([(0, 0)], service), release, **{name: value})
    assert named(bench, "Must") == (set() if service == "plug" else {name})


@pytest.mark.parametrize(
    ("services", "other", "barred"),
    [
        (("dock", "dock"), (0, 10), True),
        (("dock", "swap"), (4, 0), True),
        (("plug", "dock"), (0, 15), True),
        (("crew", "plug"), (0, 9), True),
        (("dock", "dock"), (0, 20), False),
        (("plug", "plug"), (0, 9), False),
    ],
)
def test_a_spot_that_lies_at_another_pad_bars_a_start_unless_both_only_charge(services, other, barred):
    bench = Bench(served_by([(0, 0), other], *services)).run_for(20)
    assert bench.order("start") == (DENIED if barred else ACCEPTED)
    assert ("pads c1 and c2 are too close" in bench.status().text) == barred


def test_a_lossy_link_hides_no_mismatch():
    bench, chance = Bench(TWO_PADS, FS_OPTIONS=16), random.Random(1)
    bench.is_lost = lambda message: chance.random() < 0.3
    for _ in range(60):
        assert bench.run_for(1).order("start") != ACCEPTED
    assert "FS_OPTIONS" in named(bench, "Must")


def test_a_change_during_a_charge_bars_the_next_sortie_although_its_announcement_is_lost():
    rig = Rig(mission(LINE, [(0, 0), (900, 100)], charge_time=200)).until("CHARGING", then_s=10)
    rig.vehicle.params["FS_OPTIONS"] = 16
    rig.run_for(400)
    assert rig.takeoffs() == 1 and "Must fix: FS_OPTIONS" in rig.notices()


def test_a_parameter_that_a_build_lacks_is_named_but_only_the_battery_failsafe_bars():
    bench = Bench(TWO_PADS)
    del bench.params["CAM1_TYPE"]
    assert bench.run_for(20).notes() == ["Should fix: not reported, so not checked: CAM1_TYPE"]
    assert bench.order("start") == ACCEPTED
    bench = Bench(TWO_PADS, PX4, BAT_CRIT_THR=float("nan")).run_for(20)
    assert bench.order("start") == NOT_YET and bench.status().text == "BAT_CRIT_THR has not been reported"


def test_only_the_chosen_battery_is_budgeted_and_a_low_second_one_is_named_once():
    bench = Bench(mission(battery_id=1))
    bench.packs = {0: 5, 1: 90}
    assert bench.run_for(20).status().battery_percent == 90
    assert bench.notices.count("Battery 0 is at 5%, and is not budgeted") == 1
    assert "BATT2_FS_LOW_ACT has not been reported" in bench.status().text


def test_a_battery_id_that_the_aircraft_lacks_is_not_taken_for_another():
    bench = Bench(mission(battery_id=1), PX4).run_for(20)
    assert bench.order("start") == NOT_YET and "battery_id 1, only for 0" in bench.status().text


@pytest.mark.parametrize("twin", [{"east": 12}, {"boot_s": 40}, {"boot_s": -0.5, "east": 5}])
def test_a_second_autopilot_with_its_id_bars_a_start_until_it_is_gone(twin):
    bench = Bench(mission()).run_for(20)
    bench.also = lambda: bench.position(**twin)
    assert bench.run_for(10).order("start") == DENIED and "two autopilots" in bench.status().text
    bench.also = lambda: b""
    assert bench.run_for(40).order("start") == ACCEPTED


def test_repeated_and_late_datagrams_are_no_second_autopilot():
    bench = Bench(mission()).run_for(5)
    bench.also = lambda: bench.position(east=1, boot_s=-1)
    assert bench.run_for(30).order("start") == ACCEPTED


def test_px4s_failing_checks_are_seen_and_given_a_reason():
    bench = Bench(mission(), PX4)
    bench.sensors = {"onboard_control_sensors_enabled": mav.MAV_SYS_STATUS_SENSOR_3D_MAG}
    bench.run_for(20).order("start")
    assert "own checks fail (unhealthy: compass)" in bench.run_for(20).status().text
