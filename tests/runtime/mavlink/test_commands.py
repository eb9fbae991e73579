from polehop_runtime.mavlink.clock import VehicleClock
from polehop_runtime.mavlink.codec import Reader, Writer, mav
from polehop_runtime.mavlink.commands import ATTEMPTS, NO_ANSWER, RETRY_S, Command, Commander
from polehop_runtime.mavlink.items import Item


def ack(command, result=0, system=1, component=191):
    fields = {"command": command, "result": result, "target_system": system, "target_component": component}
    return Reader().feed(Writer(1, 1).encode("COMMAND_ACK", **fields))[0]


def sent(commander, *times):
    return [message for now in times for message in Reader().feed(commander.frames(now))]


def test_an_unanswered_command_is_repeated_with_a_rising_confirmation_and_then_given_up():
    commander = Commander(Writer(1, 191))
    request = commander.send(Command(400, 1))
    assert [message.confirmation for message in sent(commander, *range(30))] == list(range(ATTEMPTS))
    assert request.result == NO_ANSWER and not request.refused and not commander.is_sending(400)


def test_answers_to_other_commands_or_other_senders_do_not_count():
    commander = Commander(Writer(1, 191))
    request = commander.send(Command(400, 1))
    commander.acknowledge(ack(400), 0)  # before it was even sent
    sent(commander, 0)
    for other in (ack(22), ack(400, system=255), ack(400, component=190)):
        commander.acknowledge(other, 0)
    assert request.result is None
    commander.acknowledge(ack(400, 99, 0, 0), 0)
    assert request.refused


def test_a_command_in_progress_is_waited_for_and_not_repeated():
    commander = Commander(Writer(1, 191))
    request = commander.send(Command(400, 1))
    sent(commander, 0)
    commander.acknowledge(ack(400, mav.MAV_RESULT_IN_PROGRESS), 0)
    assert not sent(commander, RETRY_S, 5)
    commander.acknowledge(ack(400), 5)
    assert request.accepted


def test_commands_of_one_kind_go_one_at_a_time():
    commander = Commander(Writer(1, 191))
    commander.send_in_turn([Command(511, 33), Command(511, 1)])
    assert [message.param1 for message in sent(commander, 0, 0.1)] == [33]
    commander.acknowledge(ack(511), 0.2)
    assert [message.param1 for message in sent(commander, 0.2)] == [1]


def test_a_position_keeps_its_seventh_decimal():
    frame = Item(16, p5=-33.1234567, p6=149.7654321, p7=600, positional=True).encode(Writer(1, 191), 1, False)
    (item,) = Reader().feed(frame)
    assert (item.x, item.y, item.z, item.frame) == (-331234567, 1497654321, 600, mav.MAV_FRAME_GLOBAL)


def times(steps):
    clock, seen = VehicleClock(), []
    for host_s, boot_s in steps:
        clock.advance(host_s)
        rebooted = boot_s is not None and clock.stamp(boot_s, host_s)
        seen.append("reboot" if rebooted else clock.now)
    return seen


def test_the_clock_follows_a_sped_up_vehicle_and_the_host_when_that_is_silent():
    assert times([(100, 7), (101, 27), (102, 47), (103, None), (104, None)]) == [0, 20, 40, 41, 42]


def test_the_clock_never_runs_backwards_through_a_late_stamp_a_pause_or_a_reboot():
    steps = [(0, 50), (1, 51), (1, 50), (11, None), (11, 52), (12, 53), (13, 1), (14, 2)]
    assert times(steps) == [0, 1, 1, 10, 10, 11, "reboot", 13]
