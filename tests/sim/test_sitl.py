"""The runtime on a real ArduCopter. The flights run when ARDUCOPTER names a binary."""

import socket
import sys
from array import array
from dataclasses import replace
from pathlib import Path

import pytest

from benchmarks.sitl import bayreuth_mission
from polehop_runtime.errors import InputError
from polehop_runtime.formats.site import Terrain
from polehop_runtime.mavlink.codec import Reader, Writer
from polehop_sim.processes import Processes
from polehop_sim.replay import replay
from polehop_sim.scenario import Scenario, ScenarioEvent
from polehop_sim.scenario_format import load_scenario
from polehop_sim.sitl import Sitl, check_flyable
from tests.sim.bench import Bench, arducopter_binary
from tests.sim.small import small_mission
from tests.support import geographic_site

PROGRAM = Path(sys.executable)


@pytest.mark.parametrize("scenario", ["calm", "wind"])
def test_two_real_autopilots_inspect_thirty_real_towers_and_both_recharge(scenario):
    processes, mission = Processes(speedup=40, sitl=arducopter_binary()), bayreuth_mission()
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
    processes = Processes(speedup=40, sitl=arducopter_binary())
    assert replay(small_mission(), load_scenario(scenario), processes=processes).broken == ()


def test_a_real_autopilot_carries_peer_messages_between_its_links(tmp_path):
    """The harness relays them itself, so only this shows that they would reach a radio."""
    binary, script = arducopter_binary(), tmp_path / "with-a-radio"
    with socket.create_server(("127.0.0.1", 0)) as listener:
        script.write_text(
            f'#!/bin/sh\nexec "{binary}" "$@" --serial1 tcpclient:127.0.0.1:{listener.getsockname()[1]}\n'
        )
        script.chmod(0o700)
        uav = Bench()
        uav.model = Sitl(script, uav.berth, tmp_path, 40)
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


def test_what_sitl_cannot_play_is_refused(tmp_path):
    flat = geographic_site([(100, 0)], pads=[(0, 0), (500, 0)])
    pads = tuple(replace(pad, ground_m=height) for pad, height in zip(flat.pads, (400, 430), strict=True))
    hilly = replace(flat, pads=pads, terrain=Terrain(0, 0, 1000, 1, 1, array("h", [500])))
    for binary, site, scenario, message in [
        (tmp_path, flat, Scenario(), "not a program"),
        (PROGRAM, flat, Scenario(autopilot="px4"), "only ArduCopter"),
        (PROGRAM, flat, Scenario(events=(ScenarioEvent("reboot"),)), "only the embedded vehicle"),
        (PROGRAM, hilly, Scenario(), "ground is level"),
    ]:
        with pytest.raises(InputError, match=message):
            check_flyable(binary, site, scenario)
