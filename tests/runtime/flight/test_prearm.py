import pytest

from polehop_runtime.core import Runtime
from polehop_runtime.mavlink.codec import mav
from tests.runtime.flight.lines import line
from tests.runtime.rig import ARM, BATTERY, BOTH, Rig, changing, dropping, mission, on_a_slope

DENIED, NOT_YET = mav.MAV_RESULT_DENIED, mav.MAV_RESULT_TEMPORARILY_REJECTED
ONE_STAGE = {"BATT_FS_CRT_ACT": 0}


def refusal(rig):
    rig.run_for(60)
    result = rig.order("start")
    rig.run_for(20)
    assert not rig.commands(ARM)
    return result, rig.status().text


@pytest.mark.parametrize(
    ("autopilot", "parameters", "named"),
    [
        ("arducopter", {**ONE_STAGE, "BATT_FS_LOW_ACT": 0}, "BATT_FS_LOW_ACT is 0"),
        ("arducopter", {"BATT_FS_LOW_ACT": 5}, "BATT_FS_LOW_ACT is 5"),
        (
            "arducopter",
            {**ONE_STAGE, "BATT_LOW_MAH": 0, "BATT_LOW_VOLT": 10.5},
            "BATT_LOW_MAH is 0: set it to",
        ),
        ("px4", {"COM_LOW_BAT_ACT": 0}, "COM_LOW_BAT_ACT is 0"),
        ("px4", {"BAT_CRIT_THR": 0.0}, "BAT_CRIT_THR is 0"),
    ],
)
def test_a_failsafe_that_would_not_save_it_is_refused_by_name(autopilot, parameters, named):
    result, text = refusal(Rig(start=False, autopilot=autopilot, parameters=parameters))
    assert result == DENIED and text.startswith(named)


def test_the_critical_stage_alone_will_do_and_a_corrected_parameter_is_noticed():
    rig = Rig(parameters={**ONE_STAGE, "BATT_FS_LOW_ACT": 0})
    rig.run_for(60)
    rig.vehicle.params |= {"BATT_FS_CRT_ACT": 1, "BATT_CRT_MAH": 300.0}
    rig.until("ARMING", limit_s=10)


def test_a_failsafe_switched_off_between_sorties_stops_the_next():
    rig = Rig(mission([(1500, 0), (-1500, 0)])).until("CHARGING")
    rig.vehicle.params |= {**ONE_STAGE, "BATT_FS_LOW_ACT": 0}
    rig.until("WAITING")
    assert rig.takeoffs() == 1 and "Standing down: BATT_FS_LOW_ACT" in rig.notices()


@pytest.mark.parametrize(
    ("spoil", "result", "text"),
    [
        (dropping("HEARTBEAT"), NOT_YET, "no heartbeat from autopilot 1"),
        (changing(["HEARTBEAT"], autopilot=mav.MAV_AUTOPILOT_GENERIC), DENIED, "neither ArduCopter nor PX4"),
        (dropping("PARAM_VALUE"), NOT_YET, "BATT_FS_LOW_ACT has not been reported"),
        (dropping("GLOBAL_POSITION_INT"), NOT_YET, "GPS position"),
        (changing(["GLOBAL_POSITION_INT"], lat=0, lon=0), NOT_YET, "GPS position"),
        (changing(["GPS_RAW_INT"], fix_type=2), NOT_YET, "GPS position"),
        (changing(["EKF_STATUS_REPORT"], flags=167), NOT_YET, "GPS position"),
        (changing(["GLOBAL_POSITION_INT"], lat=471_003_000), DENIED, "not on a pad: 33 m from c1"),
        (changing(["GLOBAL_POSITION_INT"], lat=-471_000_000), DENIED, "far from this mission's site"),
        (dropping(*BATTERY), NOT_YET, "no battery reading"),
        (changing(BATTERY, battery_remaining=-1), NOT_YET, "no battery reading"),
        (changing(["BATTERY_STATUS"], voltages=(16_800,) + (65_535,) * 9), DENIED, "empty_voltage is 19.8"),
        (changing(["BATTERY_STATUS"], voltages=(29_400,) + (65_535,) * 9), DENIED, "full_voltage is 25.2"),
    ],
)
def test_nothing_starts_on_bad_data(spoil, result, text):
    rig = Rig(start=False)
    rig.filters[0] = spoil
    answer, said = refusal(rig)
    assert answer == result and text in said


def test_an_aircraft_that_a_pilot_has_armed_is_not_started():
    rig = Rig(start=False, parameters={"DISARM_DELAY": 0})
    rig.run_for(50)
    rig.vehicle.arm()
    assert refusal(rig) == (NOT_YET, "already armed by someone else")


def test_an_altitude_that_disagrees_with_the_site_is_refused():
    rig = Rig(on_a_slope(mission(), [488], top_m=520), start=False)
    rig.filters[0] = changing(["GLOBAL_POSITION_INT"], alt=536_000)
    assert refusal(rig) == (DENIED, "altitude is +48 m from the site's for c1")


def test_an_autopilot_with_another_system_id_is_named_and_never_commanded():
    rig = Rig(mission(count=2), start=False)
    rig.companions[0].runtime = Runtime(rig.mission, 2)
    rig.run_for(60)
    assert "SYSID_THISMAV is 1, but this is UAV 2" in rig.notices()
    assert not rig.commands()


def test_two_uavs_with_one_number_refuse_to_start():
    rig, twin = Rig(mission(count=2), start=False), Rig(mission(count=2), start=False)
    twin.companions[0].kill(), twin.companions[0].boot()
    twin.run_for(60), rig.run_for(60)
    rig.inject([message.raw for message in twin.sent[0] if message.NAME == "TUNNEL"][-1])
    assert rig.order("start") == DENIED and "SYSID_THISMAV 1 is also another UAV's" in rig.notices()


@BOTH
def test_it_needs_only_heartbeat_position_system_status_and_its_mission_item(autopilot):
    rig = Rig(mission([(1500, 0), (-1500, 0)]), autopilot=autopilot)
    rig.filters[0] = dropping("BATTERY_STATUS", "GPS_RAW_INT", "EKF_STATUS_REPORT", "EXTENDED_SYS_STATE")
    assert rig.finishes_clean()


def test_failing_checks_of_the_autopilot_delay_a_take_off_and_in_the_end_cancel_it():
    rig = Rig()
    rig.filters[0] = changing(["SYS_STATUS"], onboard_control_sensors_health=0)
    rig.until("PARKED").until("WAITING")
    assert not rig.commands(ARM) and rig.now_s > 600
    assert "Cannot take off: the autopilot's own checks fail" in rig.notices()


def test_checks_that_fail_only_in_the_mode_it_booted_in_do_not_ground_it():
    rig, failing = Rig(autopilot="px4"), changing(["SYS_STATUS"], onboard_control_sensors_health=0)
    rig.vehicle.take_over("loiter")
    position_mode = rig.vehicle.mode
    rig.filters[0] = lambda message: failing(message) if rig.vehicle.mode == position_mode else message
    rig.until("FLYING", limit_s=100)


def test_a_critical_autopilot_is_not_armed():
    rig = Rig()
    rig.filters[0] = changing(["HEARTBEAT"], system_status=mav.MAV_STATE_CRITICAL)
    rig.run_for(100)
    assert not rig.commands(ARM) and "in a failsafe" in rig.notices()


@pytest.mark.parametrize(("from_span_m", "flies"), [(-15, False), (4, False), (9, False), (11, True)])
def test_it_does_not_take_off_beside_a_span_or_across_it_from_its_spot_even_on_a_pad(from_span_m, flies):
    flown = line(pad=(100, -9))
    rig, pad = Rig(flown, start=flies), flown.site.pads[0]
    rig.vehicle.body.x, rig.vehicle.body.y = pad.x, pad.y + 9 - from_span_m
    if flies:
        assert rig.finishes_clean()
    else:
        result, text = refusal(rig)
        assert result == DENIED and text.startswith("a wire or tower is in the way")
