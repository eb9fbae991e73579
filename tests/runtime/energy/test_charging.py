import math

import pytest

from polehop_runtime.energy.charge_proof import Charge, ChargeWatch
from polehop_runtime.mavlink.codec import mav
from polehop_sim.scenario import Pack
from tests.runtime.rig import LINE, Rig, mission

RESET = mav.MAV_CMD_BATTERY_RESET


def outcome(voltage_share, queue_s=0.0):
    """Of a stay that begins at 30% with a charge time of 2,000 s: what it comes to, and when."""
    watch = ChargeWatch(0, 0.3, 2000)
    for now in range(0, 10_000, 2):
        if (charge := watch.judge(now, voltage_share(now), queue_s)) != Charge.UNDER_WAY:
            return charge, now
    return None


@pytest.mark.parametrize(
    ("voltage_share", "charge", "when"),
    [
        pytest.param(lambda s: 0.3 + s / 2000, Charge.FULL, 1400, id="a steady charge"),
        pytest.param(lambda s: 0.45 + s / 2000, Charge.FULL, 1280, id="the charger's own voltage"),
        pytest.param(lambda s: 0.3 if s < 100 else 1, Charge.FULL, 100, id="a swapped pack"),
        pytest.param(lambda s: min(0.3 + s / 2000, 0.93), Charge.FULL, 1500, id="a sensor that reads low"),
        pytest.param(lambda s: 0.3, Charge.DEAD, 240, id="no charge"),
        pytest.param(
            lambda s: 0.36 - 0.06 * math.exp(-s / 30), Charge.DEAD, 290, id="a pack that only rests"
        ),
        pytest.param(lambda s: min(0.3 + s / 2000, 0.6), Charge.DEAD, 840, id="a charger that fails midway"),
        pytest.param(lambda s: 0.95, Charge.NOT_NEEDED, 240, id="no charge for a nearly full pack"),
    ],
)
def test_a_stay_on_a_pad_is_judged_by_the_voltage(voltage_share, charge, when):
    assert outcome(voltage_share) == (charge, pytest.approx(when, abs=32))


def test_waiting_for_a_bay_is_not_a_dead_pad():
    assert outcome(lambda s: 0.3 + max(s - 1500, 0) / 2000, queue_s=2000)[0] == Charge.FULL


def test_uavs_that_queue_for_one_bay_all_get_their_charge():
    rig = Rig(mission(LINE + [(-x, -y) for x, y in LINE], bays=1, count=2, charge_time=700))
    assert rig.finishes_clean() and "no charge" not in rig.notices(1) + rig.notices(2)


@pytest.mark.parametrize("holds", [0.8, 0.75])
def test_the_voltage_keeps_the_true_reserve_of_a_worn_pack(holds):
    rig = Rig(mission([(40 + 10 * i, 0) for i in range(16)], inspect_time=60), battery=Pack(holds=holds))
    assert rig.finish().inspected == 16 and 0.17 < rig.vehicle.battery.lowest_charge < 0.3


def test_a_pack_that_the_autopilot_wrongly_counts_as_full_does_not_take_off_on_that():
    rig = Rig()
    rig.vehicle.battery.set_charge(0.25)
    rig.run_for(600)
    assert not rig.takeoffs() and rig.vehicle.percent() == 100


def test_a_reset_that_does_not_show_in_the_reading_is_not_believed():
    rig = Rig(mission([(1500, 0), (-1500, 0)]))
    rig.answer(RESET, mav.MAV_RESULT_ACCEPTED)
    assert rig.finish().kinds == {"towers-missed"}
    assert rig.takeoffs() == 1 and "the autopilot still counts" in rig.notices()


def test_without_a_voltage_only_a_percentage_that_rises_by_itself_counts():
    def no_voltage(message):
        return message._replace(voltages=(65535,) * 10) if message.NAME == "BATTERY_STATUS" else message

    counted, smart = (Rig(mission([(1500, 0), (-1500, 0)]), autopilot=name) for name in ("arducopter", "px4"))
    counted.filters[0] = smart.filters[0] = no_voltage
    assert counted.finish().inspected == 1 and not counted.commands(RESET)
    assert smart.finishes_clean()


def test_it_leaves_a_dead_pad_for_one_that_it_can_reach():
    rig = Rig(mission([(1500, 0), (-1300, 0)], [(0, 0), (100, 0)])).until("LANDING")
    rig.fault("dead-pad", pad="c1")
    assert rig.finishes_clean() and "Pad c1 gives no charge" in rig.notices()


def test_a_dead_pad_that_comes_back_is_used_again():
    rig = Rig(mission([(1500, 0), (-1500, 0)])).until("LANDING")
    rig.fault("dead-pad", seconds=500)
    rig.run_until(lambda: rig.runtimes[0].settled)
    assert rig.records("left")[0]["towers"] == ["t2"]
    rig.until("FLYING")
    assert rig.finishes_clean()
