"""The runtime on a real ArduCopter. The flights run when ARDUCOPTER names a binary."""

import socket
import sys
from dataclasses import replace
from pathlib import Path

import pytest

from benchmarks.sitl_sites import bayreuth_mission
from polehop_runtime.errors import InputError
from polehop_runtime.mavlink.codec import Reader, Writer
from polehop_sim.processes import Processes
from polehop_sim.replay import replay
from polehop_sim.scenario import Scenario, ScenarioEvent
from polehop_sim.scenario_format import load_scenario
from polehop_sim.sitl import Launch, check_flyable, start
from tests.sim.bench import Bench, sitl_binary
from tests.sim.small import small_mission
from tests.support import geographic_site

PROGRAM = Path(sys.executable)


@pytest.mark.parametrize("scenario", ["calm", "wind"])
def test_two_real_autopilots_inspect_thirty_real_towers_and_both_recharge(scenario):
    processes, mission = Processes(speedup=40, sitl=sitl_binary("arducopter")), bayreuth_mission()
    real = replay(mission, load_scenario(scenario), processes=processes)
    assert (real.broken, real.verdict.inspected) == ((), 30)
    assert all(uav.takeoffs > 1 for uav in real.flight.uavs)
    assert real.verdict.time_s == pytest.approx(
        replay(mission, load_scenario(scenario)).verdict.time_s, rel=0.25
    )


@pytest.mark.slow
@pytest.mark.parametrize(
    "scenario",
    ["worn-pack", "companion-restart", "companion-dies", "dead-pad", "pilot-takeover", "bad-telemetry"],
)
def test_a_fault_ends_as_its_scenario_expects_on_real_autopilots(scenario):
    processes = Processes(speedup=40, sitl=sitl_binary("arducopter"))
    assert replay(small_mission(), load_scenario(scenario), processes=processes).broken == ()


def test_a_real_autopilot_carries_peer_messages_between_its_links(tmp_path):
    """The harness relays them itself, so only this shows that they would reach a radio."""
    binary, script = sitl_binary("arducopter"), tmp_path / "with-a-radio"
    with socket.create_server(("127.0.0.1", 0)) as listener:
        script.write_text(
            f'#!/bin/sh\nexec "{binary}" "$@" --serial1 tcpclient:127.0.0.1:{listener.getsockname()[1]}\n'
        )
        script.chmod(0o700)
        uav = Bench()
        uav.model = start(Launch(script, tmp_path, uav.site, 40), uav.berth)
        try:
            uav.wait(10)
            with listener.accept()[0] as radio:
                for _ in range(3):
                    radio.sendall(Writer(2, 191).encode("TUNNEL", payload_length=2, payload=b"in"))
                    uav.model.receive(Writer(1, 191).encode("TUNNEL", payload_length=3, payload=b"out"))
                    uav.wait(2)
                sent = Reader(["TUNNEL"]).feed(radio.recv(1 << 20))
        finally:
            uav.model.close()
    assert {message.payload[:3] for message in sent} == {b"out"}
    assert bytes(uav.last["TUNNEL"].payload[:2]) == b"in"


def test_a_parameter_that_the_real_autopilot_lacks_is_named(tmp_path):
    uav = Bench(sitl_folder=tmp_path, parameters={"RTL_ALT": 3000, "NO_SUCH_THING": 1})
    with pytest.raises(InputError, match="has no NO_SUCH_THING"):
        uav.wait(40)
    uav.model.close()


def test_a_program_that_is_not_arducopter_is_reported():
    with pytest.raises(InputError, match="never connected, and ended with status 2"):
        replay(small_mission(), Scenario(), processes=Processes(sitl=PROGRAM))


@pytest.fixture
def px4_build(tmp_path):
    for path in (tmp_path / "bin/px4", tmp_path / "etc/init.d-posix/rcS", tmp_path / "else/where/px4"):
        path.parent.mkdir(parents=True)
        path.touch(0o700)
    return tmp_path / "bin/px4"


def test_what_sitl_cannot_play_is_refused(tmp_path, px4_build):
    flat = geographic_site([(100, 0)], pads=[(0, 0), (500, 0)])
    pads = tuple(replace(pad, ground_m=height) for pad, height in zip(flat.pads, (400, 430), strict=True))
    hilly = replace(flat, pads=pads, elevation="points")
    for binary, site, scenario, message in [
        (tmp_path, flat, Scenario(), "not a program"),
        (PROGRAM, flat, Scenario(autopilot="px4"), "Give a `px4` binary"),
        (PROGRAM, flat, Scenario(events=(ScenarioEvent("reboot"),)), "only the embedded vehicle"),
        (px4_build, hilly, Scenario(), "simulator is level"),
        (tmp_path / "else/where/px4", flat, Scenario(), "start-up scripts"),
    ]:
        with pytest.raises(InputError, match=message):
            check_flyable(binary, site, scenario)
    check_flyable(PROGRAM, hilly, Scenario())
    check_flyable(px4_build, flat, Scenario())
