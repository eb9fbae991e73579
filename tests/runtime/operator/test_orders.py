import math

import pytest

from polehop_runtime.core import Options
from polehop_runtime.mavlink.codec import Signer, Writer, mav
from polehop_runtime.mavlink.commands import Command
from polehop_runtime.operator import orders
from polehop_runtime.operator.orders import Order
from polehop_runtime.states import Intent, Phase
from tests.runtime.rig import ARM, BOTH, LINE, Rig, mission

ACCEPTED, DENIED = mav.MAV_RESULT_ACCEPTED, mav.MAV_RESULT_DENIED
KEY = bytes(range(32))


def ready(**arguments):
    rig = Rig(start=False, **arguments)
    rig.run_for(60)
    return rig


def test_powering_up_never_launches_and_neither_does_resume_or_hold():
    rig = ready()
    assert (rig.order("hold"), rig.order("resume")) == (ACCEPTED, DENIED)
    rig.run_for(600)
    assert not rig.commands(ARM) and not rig.runtimes[0].settled and not rig.runtimes[0].busy
    assert "Ready to start" in rig.notices()


def test_resuming_a_recalled_fleet_does_not_launch_a_uav_that_was_never_started():
    rig = ready()
    assert (rig.order("recall"), rig.order("resume")) == (ACCEPTED, DENIED)


def test_an_order_for_the_autopilot_or_another_uav_is_not_taken():
    rig, writer = ready(), Writer(255, 190)
    for system, component in ((1, 0), (1, 1), (2, 191), (0, 0)):
        assert rig.ask(Order.START.value.encode(writer, system, component)) is None
    assert rig.ask(Command(mav.MAV_CMD_NAV_TAKEOFF).encode(writer, 1, 191)) == mav.MAV_RESULT_UNSUPPORTED
    assert rig.phase() == "WAITING"


def test_a_start_as_command_int_works_and_repeating_it_changes_nothing():
    rig = ready()
    start = {"command": Order.START.value.id, "target_system": 1, "target_component": 191}
    assert rig.ask(Writer(255, 190).encode("COMMAND_INT", **start)) == ACCEPTED
    rig.until("FLYING")
    assert rig.order("start") == ACCEPTED
    assert rig.finishes_clean() and rig.runtimes[0].finished and rig.runtimes[0].left() == []


@pytest.mark.parametrize("phase", ["TAKING_OFF", "FLYING", "INSPECTING"])
def test_a_hold_stops_it_in_the_air_until_it_is_resumed(phase):
    rig = Rig().until(phase, then_s=8)
    rig.order("hold")
    place = rig.until("HOLDING", then_s=3).vehicle.place
    rig.run_for(30)
    assert math.dist(place, rig.vehicle.place) < 1 and rig.vehicle.airborne and not rig.inspected()
    assert rig.order("resume") == ACCEPTED
    assert rig.finishes_clean()


def test_a_hold_after_a_recall_stops_it_and_a_resume_brings_it_home():
    rig = Rig().until("INSPECTING")
    rig.order("recall")
    assert rig.until("FLYING", then_s=5).order("hold") == ACCEPTED
    place = rig.until("HOLDING", then_s=3).vehicle.place
    rig.run_for(40)
    assert math.dist(place, rig.vehicle.place) < 1.5 and rig.order("resume") == ACCEPTED
    assert rig.until("WAITING").is_on_its_spot() and not rig.inspected()


@BOTH
@pytest.mark.parametrize(("height_m", "answer"), [(30, ACCEPTED), (8, ACCEPTED), (2, DENIED)])
def test_a_hold_during_a_landing_is_obeyed_or_refused_but_never_ignored(autopilot, height_m, answer):
    rig = Rig(mission(LINE[:1]), autopilot=autopilot)
    rig.run_until(lambda: rig.inspected() and rig.vehicle.body.height_m < height_m)
    assert rig.order("hold") == answer
    rig.run_for(50)
    assert rig.vehicle.airborne == (answer == ACCEPTED) and math.hypot(*rig.vehicle.place) < 2
    rig.order("resume")
    assert rig.finishes_clean()


def test_a_long_hold_ends_on_a_pad_with_the_reserve_and_stays_held():
    rig = Rig().until("INSPECTING")
    rig.order("hold")
    rig.until("WAITING", then_s=300)
    assert "Battery ends the hold" in rig.notices() and rig.takeoffs() == 1
    assert 0.2 < rig.vehicle.battery.lowest_charge < 0.3
    rig.order("resume")
    assert rig.finishes_clean()


def test_a_hold_while_charging_keeps_it_on_the_pad():
    rig = Rig(mission(LINE)).until("CHARGING")
    rig.order("hold")
    rig.run_for(400)
    assert rig.takeoffs() == 1
    rig.order("resume")
    assert rig.finishes_clean()


def test_a_recall_lands_on_the_best_pad_and_a_start_carries_on():
    rig = Rig(mission(pads=[(0, 0), (700, 100)]))
    rig.run_until(lambda: len(rig.inspected()) == 2)
    rig.order("recall")
    rig.until("WAITING", then_s=300)
    assert math.dist(rig.vehicle.place, (700, 100)) < 3 and rig.runtimes[0].settled
    assert rig.runtimes[0].left() == [2]
    rig.order("start")
    assert rig.finishes_clean()


@pytest.mark.parametrize("slow", [mav.MAV_CMD_DO_SET_MODE, ARM])
def test_a_recall_while_arming_leaves_it_on_the_ground(slow):
    rig = Rig()
    rig.answer(slow, mav.MAV_RESULT_IN_PROGRESS)
    rig.until("ARMING", then_s=2).order("recall")
    rig.answer(slow, None)
    rig.vehicle.receive(Writer(1, 191).encode("COMMAND_LONG", command=slow, param1=1, param2=4))
    rig.until("WAITING", limit_s=8)
    assert not rig.vehicle.armed and not rig.takeoffs()


def test_the_status_tells_the_progress():
    rig = Rig(mission(count=2))
    rig.run_until(lambda: rig.inspected(1) and rig.inspected(2))
    rig.run_for(5)
    status = rig.status()
    assert (status.mission, status.fleet_size, status.intent) == (rig.mission.checksum, 2, Intent.WORK)
    assert (status.phase, status.peers, status.done, status.towers) == (Phase.FLYING, 1, 2, 3)
    assert status.battery_percent == pytest.approx(rig.vehicle.percent(), abs=1)


def test_another_tunnel_is_not_a_status():
    assert orders.unpack_status(bytes(128)) is None


def test_a_fleet_with_a_key_shares_the_work():
    rig, signed = ready(flown=mission(count=2), options=Options(key=KEY)), Writer(255, 190, Signer(KEY))
    for uav in (1, 2):
        assert rig.ask(orders.encode(signed, Order.START, uav, rig.status(uav).challenge), uav) == ACCEPTED
    assert rig.finishes_clean() and rig.runtimes[0].left() == rig.runtimes[1].left() == []


def test_with_a_key_only_a_signed_and_live_order_starts_it():
    rig, signed = ready(options=Options(key=KEY)), Writer(255, 190, Signer(KEY, 1000))
    challenge = rig.status().challenge
    for writer in (Writer(255, 190), Writer(255, 190, Signer(bytes(32)))):
        assert rig.ask(orders.encode(writer, Order.START, 1, challenge)) == DENIED
    assert rig.ask(orders.encode(signed, Order.START, 1, challenge + 1)) != ACCEPTED  # from an earlier day
    start = orders.encode(signed, Order.START, 1, challenge)
    assert rig.ask(start) == ACCEPTED
    rig.until("FLYING")
    assert rig.order("recall") == DENIED
    assert rig.ask(orders.encode(signed, Order.RECALL, 1)) == ACCEPTED
    rig.until("WAITING")
    assert rig.ask(start) != ACCEPTED and rig.phase() == "WAITING"
    assert all(Signer(KEY).verify(message.raw) for message in rig.sent[0])
