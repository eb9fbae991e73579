"""Faults that others have met with companion computers. The closed TCP link is in test_onboard.py."""

import math

import pytest

from polehop_runtime.core import Runtime
from polehop_runtime.formats.geo import Frame
from polehop_runtime.mavlink.codec import Reader, Writer, mav
from polehop_runtime.mavlink.telemetry import READERS, Telemetry
from tests.runtime.rig import BOTH, LINE, Rig, mission, on_a_slope


def heartbeat(system, component=1, **fields):
    return Writer(system, component).encode("HEARTBEAT", autopilot=mav.MAV_AUTOPILOT_ARDUPILOTMEGA, **fields)


def test_a_heartbeat_of_an_unknown_firmware_under_the_autopilots_ids_changes_nothing():
    rig = Rig().until("FLYING")
    rig.inject(Writer(1, 1).encode("HEARTBEAT", autopilot=mav.MAV_AUTOPILOT_GENERIC))
    assert rig.finishes_clean()


def test_a_gimbals_heartbeats_are_neither_a_takeover_nor_a_disarming():
    rig = Rig().until("FLYING")
    for _ in range(30):
        rig.inject(heartbeat(1, 154))
        rig.step()
        assert rig.phase() in ("FLYING", "INSPECTING")
    assert rig.finishes_clean()


def test_every_command_goes_to_its_own_autopilot_whoever_was_heard_first():
    runtime, reader, sent = Runtime(mission(count=2), 2), Reader(), []
    for now_s, system in enumerate((255, 1, 2, 1, 255, 2)):
        sent += reader.feed(runtime.step(now_s, heartbeat(system)).to_autopilot)
        asked = [message for message in sent if message.NAME in ("COMMAND_LONG", "PARAM_REQUEST_READ")]
        assert bool(asked) == (now_s >= 2)
    assert {(message.target_system, message.target_component) for message in asked} == {(2, 1)}


@BOTH
def test_altitudes_are_above_the_sea_also_after_rearming_on_a_higher_pad(autopilot):
    flat = mission([(300, 0), (2300, 0), (4300, 0)], [(0, 0), (2600, 0)], battery_wh=120)
    rig = Rig(on_a_slope(flat, [488, 540], top_m=545), autopilot=autopilot)
    assert rig.finishes_clean() and rig.takeoffs() >= 2
    for take_off in rig.items(mav.MAV_CMD_NAV_TAKEOFF):
        assert (take_off.frame, take_off.z) == (mav.MAV_FRAME_GLOBAL, pytest.approx(563, abs=1))


@BOTH
def test_a_site_with_no_elevation_takes_its_datum_from_the_pad(autopilot):
    rig = Rig(autopilot=autopilot, ground_m=490).until("FLYING")
    assert rig.vehicle.body.z == pytest.approx(545, abs=2)


@pytest.mark.parametrize("autopilot", ["arducopter", "px4"])
def test_the_speed_holds_before_and_after_charging(autopilot):
    rig = Rig(
        mission([(350, 0), (-350, 0)], cruise_speed=3, cruise_power=400, inspect_time=150),
        autopilot=autopilot,
    )
    for _ in range(2):
        rig.until("TAKING_OFF").until("FLYING", then_s=20)
        assert math.hypot(rig.vehicle.body.vx, rig.vehicle.body.vy) == pytest.approx(3, abs=0.1)
    assert rig.takeoffs() == 2


def latched_at_18_percent(rig):
    """As after a flight that ended in the battery failsafe."""
    vehicle = rig.vehicle
    vehicle.uncounted_mah = -0.82 * vehicle.params["BATT_CAPACITY"]
    vehicle.battery.set_charge(0.18)
    vehicle.trip_failsafe()
    return rig.until("CHARGING", then_s=20)


def test_a_latched_failsafe_is_reset_once_the_voltage_shows_a_charge():
    rig = latched_at_18_percent(Rig())
    assert not rig.commands(mav.MAV_CMD_BATTERY_RESET)
    rig.vehicle.battery.set_charge(1.0)
    rig.run_for(10)
    rig.order("release")
    rig.until("FLYING", limit_s=90)
    assert [(reset.param1, reset.param2) for reset in rig.commands(mav.MAV_CMD_BATTERY_RESET)] == [(1, 100)]


def test_a_dead_pad_gets_no_reset_and_no_take_off():
    rig = latched_at_18_percent(Rig(mission(LINE)))
    rig.run_for(1000)
    assert not rig.commands(mav.MAV_CMD_BATTERY_RESET) and not rig.takeoffs()
    assert "Pad c1 gives no charge" in rig.notices()


@pytest.mark.parametrize(
    ("cells", "more", "volts"),
    [([3775] * 4, 65535, 15.1), ([3775] * 4, 0, 15.1), ([15100], 0, 15.1), ([65534, 4466], 0, 70.0)],
)
def test_a_packs_voltage_is_the_sum_of_its_valid_cells(cells, more, volts):
    seen, voltages = Telemetry(Frame(0, 0)), (*cells, *[65535] * (10 - len(cells)))
    frames = Writer(1, 1).encode("BATTERY_STATUS", voltages=voltages, voltages_ext=(more,) * 4)
    frames += Writer(1, 1).encode("BATTERY_STATUS", id=1, voltages=(5000,) * 10)
    frames += Writer(1, 1).encode("SYS_STATUS", voltage_battery=5000)
    for message in Reader().feed(frames):
        READERS[message.NAME](seen, message)
    assert seen.volts == pytest.approx(volts)


def test_the_companion_never_poses_as_a_ground_station():
    rig = Rig(mission(count=2)).until("INSPECTING", uav=2)
    assert {(message.from_system, message.from_component) for message in rig.sent[1]} == {(2, 191)}
    beats = [message for message in rig.sent[1] if message.NAME == "HEARTBEAT"]
    assert {(beat.type, beat.autopilot) for beat in beats} == {(18, 8)}
    assert len(beats) == pytest.approx(rig.now_s, abs=2)
