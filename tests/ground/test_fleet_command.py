"""`polehop fleet` against runtimes that a loopback socket reaches."""

import threading
from contextlib import closing, contextmanager

import pytest

from polehop_runtime.core import Options, Runtime
from polehop_runtime.mavlink import links
from polehop_runtime.mavlink.codec import Reader, Writer, mav
from tests.runtime.rig import ARM, LINE, Rig, free_port, mission
from tests.support import polehop

KEY = bytes(range(32))


@contextmanager
def fleet(rig, heard=(1, 2), also=b""):
    """Yields a way to run the command. The simulation goes on only while the command speaks."""
    place, stop, said = f"127.0.0.1:{free_port()}", threading.Event(), []
    rig.run_for(60)

    def serve(link):
        while not stop.is_set():
            links.wait([link], 0.05)
            if data := link.receive():
                said.extend(Reader().feed(data))
                for uav in heard:
                    rig.sent[uav - 1].clear()
                    rig.inject(data, uav)
                rig.step()
                link.send(also + b"".join(message.raw for uav in heard for message in rig.sent[uav - 1]))

    with closing(links.open_link("udpin:" + place)) as link:
        thread = threading.Thread(target=serve, args=[link])
        thread.start()
        try:
            yield lambda *words, timeout=60: polehop(
                "fleet", "--link", "udpout:" + place, "--timeout", timeout, *words
            )
        finally:
            stop.set()
            thread.join()
    commands = [message for message in said if message.NAME == "COMMAND_LONG"]
    assert all(command.target_system in heard and command.target_component == 191 for command in commands)
    assert {command.command for command in commands} <= {mav.MAV_CMD_REQUEST_MESSAGE, mav.MAV_CMD_USER_1}
    assert all(message.from_system != 255 for message in said)


def two(**arguments):
    return Rig(mission(count=2), start=False, **arguments)


def intents(ran):
    return [word for word in ran.out.split() if word in ("none", "work", "hold", "recall")]


def test_the_fleet_or_one_uav_is_started_held_resumed_and_recalled():
    with fleet(two()) as run:
        status = run("status")
        assert status.status == 0 and status.out.count("Ready to start") == 2 and "0/3" in status.out
        assert run("start").out.count("accepted") == 2
        assert run("hold", "--uav", 2).status == 0 and intents(run("status")) == ["work", "hold"]
        assert run("resume").status == 0 and intents(run("status")) == ["work", "work"]
        assert run("recall").status == 0 and intents(run("status")) == ["recall", "recall"]


def test_a_refusal_names_every_parameter_and_fails():
    rig = two()
    rig.vehicles[1].params |= {"BATT_FS_LOW_ACT": 7, "BATT_CAPACITY": 3300, "CAM1_TYPE": 0}
    with fleet(rig) as run:
        ran = run("start")
    assert ran.status == 1 and "refused" in ran.out and "UAV 2: Should fix: CAM1_TYPE is 0" in ran.out
    assert "UAV 2: Must fix: BATT_FS_LOW_ACT is 7" in ran.out and "UAV 2: Must fix: BATT_CAPACITY" in ran.out


def test_a_uav_that_is_not_heard_is_named():
    with fleet(two(), heard=(1,)) as run:
        ran = run("recall", timeout=4)
    assert ran.status == 1 and "accepted" in ran.out and "not heard: UAV 2" in ran.err


def test_uavs_with_different_missions_are_not_started():
    rig = two()
    rig.companions[1].runtime = Runtime(mission(LINE, count=2), 2)
    with fleet(rig) as run:
        ran = run("start")
    assert ran.status == 2 and "different missions" in ran.err and not rig.commands(ARM)


def test_a_fleet_with_a_key_starts_only_with_that_key(tmp_path):
    (tmp_path / "key").write_text(KEY.hex() + "\r\n")
    with fleet(two(options=Options(key=KEY))) as run:
        unsigned, signed = run("start"), run("start", "--key-file", tmp_path / "key")
    assert unsigned.status == 1 and "not signed with the fleet key" in unsigned.out
    assert signed.status == 0 and KEY.hex() not in signed.out + signed.err


def test_silence_and_a_bad_link_are_explained():
    silent = polehop("fleet", "status", "--link", f"tcp:127.0.0.1:{free_port()}", "--timeout", 0.5)
    assert silent.status == 1 and "no UAV answered" in silent.err and "is down" in silent.err
    assert polehop("fleet", "start", "--link", "/bin/true").status == 2


def test_a_working_day_is_ordered_and_a_crew_releases_one_uav(tmp_path):
    (tmp_path / "key").write_text(KEY.hex())
    rig, key = two(options=Options(key=KEY)), ("--key-file", tmp_path / "key")
    with fleet(rig) as run:
        for runtime in rig.runtimes:
            runtime._uav.awaits_release = True
        assert run("start", "--minutes", 90, *key).out.count("work, 90 min left") == 2
        assert run("release", "--uav", 2).status == 1
        assert run("release", "--uav", 2, *key).status == 0
    assert [runtime._uav.awaits_release for runtime in rig.runtimes] == [True, False]


@pytest.mark.parametrize(
    ("words", "said"),
    [("release", "--uav N"), ("hold --minutes 5", "only start"), ("start --minutes 0", "from 1 to")],
)
def test_flags_that_do_not_fit_the_order_are_refused(words, said):
    ran = polehop("fleet", *words.split(), "--link", f"udpin:127.0.0.1:{free_port()}")
    assert ran.status == 2 and said in ran.err


def test_a_recall_that_finds_only_the_autopilot_says_what_the_aircraft_will_do():
    in_auto = Writer(2, 1).encode("HEARTBEAT", autopilot=3, base_mode=128, custom_mode=3)
    with fleet(two(), heard=(1,), also=in_auto) as run:
        said = " ".join(run("recall", timeout=2).err.split())
    assert "UAV 2: its autopilot is heard, but its companion is not" in said and "ends on a pad" in said
