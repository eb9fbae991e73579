from dataclasses import replace

import pytest

from polehop_runtime.mavlink.codec import mav
from polehop_sim.scenario import PackCondition, Pads
from polehop_trainer.stock_rules import FOLLOWER
from tests.runtime.rig import ARM, BATTERY, BOTH, LINE, Rig, mission

RESET = mav.MAV_CMD_BATTERY_RESET
APART = [(1500, 0), (-1500, 0)]  # a sortie each
GAUGES = pytest.mark.parametrize(
    ("autopilot", "gauge"),
    [("arducopter", "counted"), ("px4", "smart"), pytest.param("px4", "counted", marks=pytest.mark.slow)],
)


def believed(rig):
    return rig.runtimes[0]._uav.energy_wh / rig.mission.site.rated(0).battery_wh


def landed(flown, **scenario):
    rig = Rig(flown, **scenario).until("LANDING")
    rig.run_until(lambda: not rig.vehicle.armed)
    return rig


def most_overstated(rig):
    """Fly to the end. Gives the most by which the runtime's belief was ever above the truth."""
    most = 0.0

    def over():
        nonlocal most
        most = max(most, believed(rig) - rig.vehicle.battery.charge)
        return rig.runtimes[0].settled

    assert rig.run_until(over, 20_000)
    return most


def planned(share, **ratings):
    return replace(
        mission([(1000, 0), (-1000, 0)], plan=((2, 0, 2, 1, 2),), **ratings),
        rule=FOLLOWER,
        charge_to=((1, share),),
    )


@pytest.mark.parametrize(
    ("autopilot", "lift", "ratings"),
    [
        ("arducopter", 0.048, {}),
        ("arducopter", 0.03, {"chemistry": "lipo", "charge_curve": "cc-cv"}),
        pytest.param("arducopter", 0.048, {"chemistry": "lipo", "gauge": "smart"}, marks=pytest.mark.slow),
        pytest.param("px4", 0.048, {"charge_curve": "cc-cv"}, marks=pytest.mark.slow),
        ("px4", 0.02, {"chemistry": "lipo"}),
    ],
)
def test_a_charger_that_lifts_the_voltage_fills_the_pack_and_deceives_nobody(autopilot, lift, ratings):
    rig = landed(mission(APART, charge_time=600, **ratings), autopilot=autopilot, pads=Pads(lift=lift))
    rig.until("ARMING")
    assert rig.vehicle.battery.charge > 0.97
    assert most_overstated(rig) < 0.03 and rig.finishes_clean() and rig.takeoffs() == 2


@GAUGES
def test_the_follower_leaves_with_the_planned_charge(autopilot, gauge):
    flown = planned(0.85, charge_time=600, charge_curve="cc-cv", gauge=gauge)
    rig = landed(flown, autopilot=autopilot, pads=Pads(lift=0.04)).until("ARMING")
    assert 0.84 < rig.vehicle.battery.charge < 0.89
    assert rig.finishes_clean() and "charge" in [record["why"] for record in rig.records("decision")]


def test_the_guard_overrules_a_planned_charge_that_is_too_small():
    rig = landed(planned(0.3, inspect_time=80, charge_time=600)).until("ARMING")
    assert 0.6 < rig.vehicle.battery.charge < 0.95 and rig.finishes_clean()


@GAUGES
def test_a_charger_that_only_shows_its_voltage_is_found_out_over_the_pad(autopilot, gauge):
    rig = landed(mission(APART, gauge=gauge), autopilot=autopilot)
    rig.run_for(5)
    rig.fault("false-charge")
    assert most_overstated(rig) < 0.04 and rig.finishes_clean()
    assert rig.takeoffs() == 3 and "testing it under load" in rig.notices()


def test_a_charger_that_lies_every_time_is_tested_once_and_then_given_up():
    rig = landed(mission(APART))
    for _ in range(2):
        rig.fault("false-charge")
        if rig.run_until(lambda: rig.vehicle.armed, 900):
            rig.run_until(lambda: not rig.vehicle.armed)
    assert rig.takeoffs() == 2 and "gives no charge" in rig.notices()
    assert all(reset.param2 < 75 for reset in rig.commands(RESET))


def test_a_charger_that_lifts_more_than_the_worst_still_serves():
    rig = landed(mission(APART), pads=Pads(lift=0.12))
    assert most_overstated(rig) < 0.04 and rig.finishes_clean()


@BOTH
def test_it_lands_again_if_the_voltage_under_load_belies_the_charge(autopilot):
    rig = landed(mission(APART), autopilot=autopilot).until("TAKING_OFF")
    rig.vehicle.battery.set_charge(0.8)
    furthest_m = 0.0
    while rig.vehicle.armed:
        rig.step()
        furthest_m = max(furthest_m, abs(rig.vehicle.place[0]))
    assert furthest_m < 30 and "Less charge than it seemed" in rig.notices() and rig.finishes_clean()


@GAUGES
def test_after_a_change_of_pack_it_arms_only_once_released(autopilot, gauge):
    rig = landed(mission(APART, charge_time=2100, gauge=gauge), autopilot=autopilot)
    rig.run_for(20)
    rig.vehicle.battery.set_charge(1.0)
    rig.run_for(200)
    rig.order("start")
    rig.run_for(200)
    assert len(rig.commands(ARM)) == 1 and "Pack changed" in rig.notices()
    rig.order("release")
    assert rig.finishes_clean()


def test_a_pack_that_is_changed_between_two_days_needs_only_a_start():
    rig = landed(mission(APART, charge_time=2100))
    rig.order("recall")
    rig.run_for(60)
    rig.vehicle.battery.set_charge(1.0)
    rig.run_for(10)
    rig.order("start")
    assert rig.run_until(lambda: rig.vehicle.armed, 30) and rig.finishes_clean()


@BOTH
def test_a_lipo_at_a_fifth_is_not_read_as_half_full(autopilot):
    rig = Rig(mission(chemistry="lipo"), start=False, autopilot=autopilot)
    rig.vehicle.battery.set_charge(0.2)
    rig.run_for(30)
    assert 0.18 < believed(rig) < 0.26


@pytest.mark.slow
@BOTH
@pytest.mark.parametrize("what", ["restart", "power-cycle"])
def test_a_restart_under_charge_does_not_take_the_lift_for_charge(autopilot, what):
    rig = landed(mission(APART, charge_time=900), autopilot=autopilot, pads=Pads(lift=0.04))
    rig.run_for(90)
    rig.fault(what, seconds=10)
    rig.until("TAKING_OFF")
    assert rig.vehicle.battery.charge > 0.96 and rig.finishes_clean()


def test_the_count_of_the_chosen_battery_is_the_one_that_is_reset():
    rig = Rig(mission(APART, battery_id=1))
    assert rig.finishes_clean() and {reset.param1 for reset in rig.commands(RESET)} == {2}


def test_uavs_that_queue_for_one_bay_all_get_their_charge():
    rig = Rig(mission(LINE + [(-x, -y) for x, y in LINE], bays=1, count=2, charge_time=700))
    assert rig.finishes_clean() and "no charge" not in rig.notices(1) + rig.notices(2)


@pytest.mark.parametrize("holds", [0.8, 0.75])
def test_the_voltage_keeps_the_true_reserve_of_a_worn_pack(holds):
    rig = Rig(
        mission([(40 + 10 * i, 0) for i in range(16)], inspect_time=60), battery=PackCondition(holds=holds)
    )
    assert rig.finish().inspected == 16 and 0.17 < rig.vehicle.battery.lowest_charge < 0.3


def test_a_pack_that_the_autopilot_wrongly_counts_as_full_does_not_take_off_on_that():
    rig = Rig()
    rig.vehicle.battery.set_charge(0.25)
    rig.run_for(600)
    assert not rig.takeoffs() and 22 <= rig.vehicle.percent() <= 25


@BOTH
@pytest.mark.parametrize("share", [0.55, 0.72])
def test_a_pack_that_is_first_seen_on_a_charger_does_not_leave_on_the_lift(autopilot, share):
    flown = mission([(600, 0)], chemistry="lipo", charge_curve="cc-cv", charge_time=3600, inspect_time=40)
    rig = Rig(replace(flown, rule=FOLLOWER, charge_to=()), autopilot=autopilot, pads=Pads(lift=0.04))
    rig.vehicle.battery.set_charge(share)
    rig.chargers.join(0, rig.vehicle, 0)
    rig.until("ARMING")
    assert believed(rig) <= rig.vehicle.battery.charge and not rig.stations[0].truth().false_resets


def test_a_reset_that_does_not_show_in_the_reading_is_not_believed():
    rig = Rig(mission(APART))
    rig.answer(RESET, mav.MAV_RESULT_ACCEPTED)
    assert rig.finish().kinds == {"towers-missed"}
    assert rig.takeoffs() == 1 and "the autopilot still counts" in rig.notices()


def test_a_reading_that_is_rounded_down_after_a_reset_does_not_end_the_charge():
    def a_point_low(message):
        low = message.NAME in BATTERY and message.battery_remaining < 100
        return message._replace(battery_remaining=message.battery_remaining - 1) if low else message

    rig = Rig(mission(APART, charge_time=3600))
    rig.filters[0] = a_point_low
    assert rig.finishes_clean() and "still counts" not in rig.notices()


def test_a_uav_whose_count_is_stuck_releases_its_towers_to_the_others():
    towers = [(1500, 0), (-1500, 0), (-1500, 60), (0, 1500)]
    flown = mission(towers, plan=((4, 0, 4, 1, 2, 4), (4, 3, 4)), count=2)
    rig = Rig(replace(flown, rule=FOLLOWER))
    rig.answer(RESET, mav.MAV_RESULT_ACCEPTED)
    assert rig.finish().passed and (rig.takeoffs(1), rig.takeoffs(2)) == (1, 2)


def test_without_a_voltage_only_a_percentage_that_rises_by_itself_counts():
    def no_voltage(message):
        return message._replace(voltages=(65535,) * 10) if message.NAME == "BATTERY_STATUS" else message

    counted, smart = (Rig(mission(APART), autopilot=name) for name in ("arducopter", "px4"))
    counted.filters[0] = smart.filters[0] = no_voltage
    assert counted.finish().inspected == 1 and not counted.commands(RESET)
    assert smart.finishes_clean()


def test_it_leaves_a_dead_pad_for_one_that_it_can_reach():
    rig = Rig(mission([(1500, 0), (-1300, 0)], [(0, 0), (100, 0)])).until("LANDING")
    rig.fault("dead-pad", pad="c1")
    assert rig.finishes_clean() and "Pad c1 gives no charge" in rig.notices()


def test_a_dead_pad_that_comes_back_is_used_again():
    rig = Rig(mission(APART)).until("LANDING")
    rig.fault("dead-pad", seconds=500)
    rig.run_until(lambda: rig.runtimes[0].settled)
    assert rig.records("left")[0]["towers"] == ["t2"]
    rig.until("FLYING")
    assert rig.finishes_clean()
