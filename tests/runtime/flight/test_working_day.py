from dataclasses import replace

import pytest

from polehop_runtime.mavlink.codec import Writer
from polehop_runtime.operator import orders
from polehop_runtime.operator.orders import Order
from polehop_trainer.stock_rules import FOLLOWER
from tests.runtime.rig import LINE, Rig, mission

ROW = [(500 * i, 100) for i in range(1, 9)]
PADS = [(0, 0), (2000, 0), (4000, 0)]


def start(rig, minutes):
    """Gives the deadline."""
    for uav in range(1, len(rig.vehicles) + 1):
        assert rig.ask(orders.encode(Writer(250, 190), Order.START, uav, minutes=minutes), uav) == 0
    return rig.now_s + 60 * minutes


def ready(flown, **scenario):
    rig = Rig(flown, start=False, **scenario)
    rig.run_for(60)
    return rig


def is_down_by(rig, deadline_s):
    rig.run_for(deadline_s - rig.now_s)
    return not rig.run_until(lambda: any(vehicle.armed for vehicle in rig.vehicles), 300)


@pytest.mark.parametrize(
    ("minutes", "autopilot"),
    [
        (1, "arducopter"),
        (9, "arducopter"),
        *(pytest.param(n, "px4", marks=pytest.mark.slow) for n in (4, 6, 11)),
    ],
)
def test_it_is_on_a_pad_by_the_deadline_and_the_next_start_carries_on(minutes, autopilot):
    rig = ready(mission(ROW, PADS), autopilot=autopilot)
    assert is_down_by(rig, start(rig, minutes)) and "Day over" in rig.notices()
    assert minutes // 5 <= len(rig.inspected()) < len(ROW)
    rig.operator.order("start")
    assert rig.finishes_clean() and len(rig.inspected()) == len(ROW)


def test_a_deadline_that_is_given_in_flight_turns_it_back():
    rig = Rig(mission([(1000, 0)], inspect_time=120)).until("FLYING", then_s=40)
    assert is_down_by(rig, start(rig, 3)) and rig.is_on_its_spot() and not rig.inspected()


def test_a_hold_does_not_outlast_the_day():
    rig = ready(mission(LINE))
    deadline_s = start(rig, 6)
    rig.until("FLYING", then_s=10).order("hold")
    assert is_down_by(rig.until("HOLDING"), deadline_s) and rig.is_on_its_spot()


@pytest.mark.parametrize("partial", [False, True])
def test_a_uav_that_ends_where_it_began_ferries_back_after_the_last_tower(partial):
    flown = mission(ROW, PADS, end="start")
    rig = Rig(replace(flown, rule=FOLLOWER, charge_to=()) if partial else flown)
    assert rig.finishes_clean() and abs(rig.vehicle.place[0]) < 30 and "Finished" in rig.notices()


def test_it_is_back_where_it_began_by_the_deadline():
    rig = ready(mission(ROW, PADS, end="start"))
    assert is_down_by(rig, start(rig, 20)) and abs(rig.vehicle.place[0]) < 30
    assert rig.inspected() and "Day over" in rig.notices()
