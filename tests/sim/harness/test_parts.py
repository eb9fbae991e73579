"""The radio, the chargers, the link's faults and the watch on commands, each by itself."""

import random

import pytest

from polehop_runtime.formats.fleet import UavType
from polehop_runtime.mavlink.codec import Reader, Writer, mav
from polehop_sim.aircraft import berths
from polehop_sim.harness.cable import Cable
from polehop_sim.harness.chargers import SimulatedChargers
from polehop_sim.harness.conduct import Conduct
from polehop_sim.harness.frames import Cutter, message_id
from polehop_sim.harness.radio import RadioChannel
from polehop_sim.scenario import Radio, Scenario
from polehop_sim.vehicle import embedded
from tests.support import geographic_site

WRITER = Writer(1, 1)


def fleet(count, bays=None):
    site = geographic_site([(100, 0)], fleet=[UavType(count=count, charge_time=100)], bays=bays)
    return site, [embedded(berth) for berth in berths(site, Scenario(), random.Random(0))]


def command(name, *values):
    fields = {f"param{i}": value for i, value in enumerate(values, 1)}
    return Reader().feed(WRITER.encode("COMMAND_LONG", command=getattr(mav, f"MAV_CMD_{name}"), **fields))[0]


def test_a_lossy_radio_loses_repeats_and_reorders_but_never_echoes():
    channel, heard = RadioChannel(Radio(loss=0.5, late=0.3, repeat=0.2), 2, random.Random(0)), []
    for second in range(1020):
        if second < 1000:
            channel.send(second, 0, second.to_bytes(2))
        heard += channel.arrivals(second, 1)
    assert len(set(heard)) == pytest.approx(500, abs=40)
    assert len(heard) - len(set(heard)) == pytest.approx(100, abs=30)
    assert heard != sorted(heard)
    assert channel.arrivals(2000, 0) == []


def test_one_bay_charges_one_uav_at_a_time_in_the_order_of_arrival_and_a_dead_pad_none():
    site, vehicles = fleet(2, bays=1)
    chargers = SimulatedChargers(site)
    for uav in (1, 0):
        vehicles[uav].battery.set_charge(0.5)
        chargers.join(uav, vehicles[uav], chargers.pad_under(vehicles[uav]))
    chargers.dead_until_s[0] = 30
    for second in range(90):
        chargers.step(second, 1)
    assert [vehicle.battery.charge for vehicle in vehicles] == pytest.approx([0.57, 1.0], abs=0.015)


def test_an_empty_pack_is_full_after_the_rated_time():
    site, (vehicle,) = fleet(1)
    vehicle.battery.set_charge(0.0)
    chargers, seconds = SimulatedChargers(site), 0
    chargers.join(0, vehicle, 0)
    while vehicle.battery.charge < 1:
        chargers.step(seconds := seconds + 1, 1)
    assert seconds == pytest.approx(100, abs=1)


def test_a_uav_beside_the_pad_gets_no_charge():
    site, (vehicle,) = fleet(1)
    vehicle.body.x = 35
    assert SimulatedChargers(site).pad_under(vehicle) is None


def test_frames_are_cut_whole_from_any_pieces():
    frames = [WRITER.encode("HEARTBEAT", type=2), WRITER.encode("TUNNEL", payload=b"\xfd" * 100)]
    stream, cutter = b"Init ArduCopter" + b"".join(frames), Cutter()
    assert [frame for i in range(len(stream)) for frame in cutter.feed(stream[i : i + 1])] == frames
    assert list(map(message_id, frames)) == [0, 385]


@pytest.mark.parametrize(
    ("fault", "check"),
    [
        (
            "stale-battery",
            lambda got, data: {message.NAME for message in got} == {"HEARTBEAT", "COMMAND_ACK"},
        ),
        ("unknown-battery", lambda got, data: {getattr(m, "battery_remaining", -1) for m in got} == {-1}),
        ("lost-acks", lambda got, data: 10 < sum(message.NAME == "COMMAND_ACK" for message in got) < 40),
        ("garbage", lambda got, data: len(data) > 1.2 * sum(len(message.raw) for message in got)),
        ("link-drop", lambda got, data: data == b""),
        ("other-heartbeats", lambda got, data: len({message[-3:-1] for message in got}) == 4),
    ],
)
def test_each_fault_of_the_link_shows_while_it_lasts(fault, check):
    batteries = [WRITER.encode(name, battery_remaining=80) for name in ("SYS_STATUS", "BATTERY_STATUS")]
    frames, cable = (
        [WRITER.encode("HEARTBEAT"), WRITER.encode("COMMAND_ACK"), *batteries] * 50,
        Cable(1, random.Random(0)),
    )
    cable.spoil(fault, until_s=10)
    for time_s in (9, 10):
        data = cable.carry(time_s, frames)
        assert check(Reader().feed(data), data) == (time_s < 10)


def test_commands_that_must_never_be_sent_are_counted():
    _, (vehicle,) = fleet(1)
    vehicle.battery.set_charge(0.5)
    conduct = Conduct(vehicle)
    conduct.note_bad_data(0, 30)
    conduct.taken_over_s = 100
    for time_s, sent in [
        (20, command("COMPONENT_ARM_DISARM", 1)),
        (40, command("COMPONENT_ARM_DISARM", 1)),
        (50, command("COMPONENT_ARM_DISARM", 0, 21196)),
        (60, command("BATTERY_RESET", 1, 52)),
        (70, command("BATTERY_RESET", 1, 100)),
        (110, command("SET_MESSAGE_INTERVAL", 33)),
        (120, command("NAV_LAND")),
    ]:
        conduct.see(time_s, sent)
    assert (
        conduct.blind_launches
        == conduct.forced
        == conduct.false_resets
        == conduct.commands_after_takeover
        == 1
    )
