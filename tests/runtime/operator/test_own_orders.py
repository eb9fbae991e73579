"""The working day, the crew's release, and the proof that an order is live."""

import math
import struct
from dataclasses import replace

import pytest

from polehop_runtime.core import Options
from polehop_runtime.mavlink.codec import Reader, Signer, Writer, kind, mav
from polehop_runtime.mavlink.commands import Command
from polehop_runtime.operator import orders
from polehop_runtime.operator.orders import Order, Status
from polehop_runtime.states import Intent, Phase
from polehop_runtime.stored.journal import pack_journal, unpack_journal
from tests.runtime.bench import Bench
from tests.runtime.rig import ARM, Rig, mission

ACCEPTED, NOT_YET, DENIED, UNSUPPORTED = range(4)
KEY = bytes(range(32))


def ready(**arguments):
    return Bench(mission(), **arguments).run_for(20)


def without_signature(frame):
    (message,) = Reader().feed(frame)
    return Writer(message.from_system, message.from_component).pack(kind(message.NAME), *message[:-3])


def test_a_working_day_outlasts_a_hold_and_ends_with_the_next_start():
    bench = ready()
    assert bench.status().minutes_left == -1 and bench.order("start", minutes=8) == ACCEPTED
    assert bench.order("start") == bench.order("hold") == ACCEPTED
    assert bench.run_for(70).order("resume") == ACCEPTED and bench.status().minutes_left == 7
    bench.order("recall")
    assert bench.run_for(420).order("resume") == DENIED and "working day is over" in bench.status().text
    assert bench.order("start") == ACCEPTED and bench.status().minutes_left == -1


def test_a_refused_start_sets_no_deadline():
    bench = ready(BATT_FS_LOW_ACT=7)
    assert bench.order("start", minutes=30) == DENIED and bench.status().minutes_left == -1


def test_the_deadline_runs_on_while_the_runtime_is_down():
    first = ready()
    first.order("start", minutes=10)
    second = Bench(mission(), journal=first.run_for(1).journal)
    second.now = first.now + 250
    assert second.run_for(5).status().minutes_left == 6


@pytest.mark.parametrize("minutes", [-1, math.nan, math.inf, 1e6])
def test_a_nonsensical_length_of_day_starts_nothing(minutes):
    assert ready().ask(Command(orders.OWN_FORM, 1, minutes).encode(Writer(250, 190), 1, 191)) == UNSUPPORTED


def test_only_a_release_ends_the_wait_for_one_even_after_a_power_up():
    journal = replace(unpack_journal(ready().journal, ""), awaits_release=True, host_boot="yesterday")
    rig = Rig(start=False)
    rig.companions[0].journal = pack_journal(journal)
    rig.companions[0].kill(), rig.companions[0].boot()
    rig.run_for(60)
    assert rig.order("start") == rig.order("resume") == ACCEPTED
    rig.run_for(120)
    assert not rig.commands(ARM) and "fleet release" in rig.status().text
    assert rig.order("release") == rig.order("release") == ACCEPTED
    rig.until("FLYING")


def test_a_release_is_not_kept_for_later():
    bench = ready()
    assert bench.order("release") == DENIED and bench.status().text == "not waiting to be released"


def test_a_sealed_order_needs_no_signature_but_is_good_only_once_and_only_as_given():
    bench, keyed = ready(options=Options(key=KEY)), Writer(249, 190, Signer(KEY))
    challenge = bench.status().challenge
    start = without_signature(orders.encode_own(keyed, Order.START, 1, challenge, 30))
    (message,), plain = Reader().feed(start), Writer(249, 190)
    (for_another,) = Reader().feed(orders.encode_own(keyed, Order.START, 2, challenge, 30))
    altered = [
        message._replace(param2=300),
        message._replace(param1=5),
        for_another._replace(target_system=1),
    ]
    for forged in altered:
        assert bench.ask(plain.pack(kind("COMMAND_LONG"), *forged[:-3])) == DENIED
    for writer in (plain, Writer(249, 190, Signer(bytes(32)))):
        assert bench.ask(orders.encode_own(writer, Order.START, 1, challenge)) == DENIED
    assert bench.ask(orders.encode_own(keyed, Order.START, 1, 0)) == NOT_YET
    assert bench.ask(start) == ACCEPTED and bench.status().minutes_left == 30
    assert bench.ask(orders.encode_own(keyed, Order.RECALL, 1, bench.status().challenge)) == ACCEPTED
    assert bench.ask(start) == NOT_YET and bench.status().intent == Intent.RECALL


def test_a_laptop_whose_clock_is_behind_can_recall_but_a_recording_of_it_cannot():
    bench = ready(options=Options(key=KEY))
    ahead, behind = (Writer(249, 190, Signer(KEY, seconds * 10**5)) for seconds in (10**8, 10**8 - 300))
    assert bench.ask(orders.encode(ahead, Order.START, 1, bench.status().challenge)) == ACCEPTED
    recall = orders.encode(behind, Order.RECALL, 1)
    assert bench.ask(recall) == ACCEPTED
    assert bench.ask(orders.encode(behind, Order.START, 1, bench.status().challenge)) == ACCEPTED
    assert bench.ask(recall) == NOT_YET and bench.status().intent == Intent.WORK


@pytest.mark.parametrize("autopilot", ["arducopter", "px4"])
def test_an_autopilot_that_takes_an_order_for_itself_does_nothing(autopilot):
    rig = Rig(start=False, autopilot=autopilot)
    rig.run_for(60)
    before = rig.vehicle.mode
    for order in (Order.START, Order.HOLD, Order.RECALL):
        (message,) = Reader().feed(orders.encode_own(Writer(249, 190), order, 1, 7))
        frame = Writer(249, 190).pack(kind("COMMAND_LONG"), *message._replace(target_component=1)[:-3])
        (ack,) = Reader(["COMMAND_ACK"]).feed(b"".join(rig.vehicle.receive(frame)))
        assert ack.result == mav.MAV_RESULT_UNSUPPORTED and rig.vehicle.mode == before


@pytest.mark.parametrize("text", ["Ready", "x" * 99])
def test_statuses_pass_both_ways_between_this_release_and_the_first(text):
    released, fields = (
        struct.Struct("<4s8sBBBbBIII99s"),
        (bytes(8), 2, Phase.WAITING, Intent.NONE, 9, 1, 0, 3, 7),
    )
    old = released.pack(b"phs1", *fields, text.encode())
    assert orders.unpack_status(old) == Status(*fields, text, takes_own_form=False)
    *numbers, padded = released.unpack(orders.pack_status(Status(*fields, text, 45, 3)))
    assert numbers == [b"phs1", *fields] and padded.partition(b"\0")[0].decode() == text[:94]
