"""Real onboard processes on loopback sockets."""

import os
import sys

import pytest

from polehop_runtime.errors import InputError
from polehop_sim.processes import Processes
from polehop_sim.replay import replay
from polehop_sim.scenario import Scenario
from polehop_sim.scenario_format import load_scenario
from tests.sim.small import small_mission

CONNECTS_AND_IDLES = """
import os, socket, sys, time
open(sys.argv[2], "w").write(str(os.getpid()))
link = socket.create_connection(("127.0.0.1", int(sys.argv[1].rpartition(":")[2])))
while link.recv(999):
    link.send(b"?")
time.sleep(600)
"""


def test_onboard_processes_fly_a_mission_and_resume_after_being_killed(tmp_path):
    result = replay(
        small_mission(), load_scenario("companion-restart"), tmp_path, processes=Processes(speedup=200)
    )
    assert (result.broken, result.verdict.inspected, result.flight.ended) == ((), 10, "done")
    decisions = "".join(path.read_text() for path in tmp_path.glob("uav*.decisions.jsonl"))
    assert decisions.count('"boot"') == 4


def test_a_command_that_fails_is_reported_in_its_own_words():
    failing = Processes(onboard=lambda *_: [sys.executable, "-c", "exit('no such mission')"])
    with pytest.raises(InputError, match=r"UAV 1: it never connected.*status 1.*no such mission"):
        replay(small_mission(), Scenario(), processes=failing)


def test_an_interrupted_replay_leaves_no_process_behind(tmp_path):
    def onboard(number, link, folder):
        return [sys.executable, "-c", CONNECTS_AND_IDLES, link, str(tmp_path / f"{number}.pid")]

    def interrupt(done, note):
        raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        replay(small_mission(), Scenario(), processes=Processes(onboard), progress=interrupt)
    for number in (1, 2):
        with pytest.raises(ProcessLookupError):
            os.kill(int((tmp_path / f"{number}.pid").read_text()), 0)
