import json
import subprocess
import sys
from xml.etree import ElementTree

import pytest

from polehop import replay
from polehop_runtime.errors import InputError
from tests.sim.small import run_folder
from tests.support import data_file, polehop


@pytest.fixture
def run(tmp_path):
    return run_folder(tmp_path / "run")


def verdict_in(folder):
    return json.loads((folder / "verdict.json").read_text())


def test_a_replay_writes_logs_that_audit_the_same_and_is_not_overwritten(run, tmp_path):
    flight = tmp_path / "flight"
    ran = polehop("replay", run, "-o", flight)
    assert (ran.status, "10 of 10 towers, every UAV on a pad" in ran.out) == (0, True)
    assert {"uav1.tlog", "uav2.decisions.jsonl", "report.html"} <= {path.name for path in flight.iterdir()}
    assert polehop("audit", run, *flight.glob("*.tlog"), "-o", tmp_path / "audit").status == 0
    assert verdict_in(tmp_path / "audit").items() < verdict_in(flight).items()
    assert polehop("replay", run, "-o", flight).status == 2
    assert polehop("replay", run, "-o", flight, "--force", "--autopilot", "px4").status == 0


def test_an_expected_failure_still_exits_with_1_and_says_so(run, tmp_path):
    scenario = tmp_path / "failsafe.toml"
    scenario.write_text(
        '[[event]]\nwhat = "failsafe"\n[expect]\nallow = ["failsafe", "off-pad", "clearance"]'
    )
    ran = polehop("replay", run, "--scenario", scenario, "-o", tmp_path / "flight")
    verdict = verdict_in(tmp_path / "flight")
    assert (ran.status, verdict["passed"], verdict["replay"]["as_expected"]) == (1, False, True)
    assert "expects this" in ran.out


def test_a_sweep_keeps_each_seed_and_reports_it_as_junit(run, tmp_path):
    scenario, junit = tmp_path / "<fails> & not.toml", tmp_path / "junit.xml"
    scenario.write_text('[[event]]\nwhat = "failsafe"\nwhen = "flying"\nchance = 0.5')
    sweep = "--scenario", scenario, "--seed", 3, "--seeds", 4, "--junit", junit
    assert polehop("replay", run, *sweep, "-o", tmp_path / "sweep").status == 1
    passed = {
        f"seed-{seed}": verdict_in(tmp_path / "sweep" / f"seed-{seed}")["passed"] for seed in range(3, 7)
    }
    cases = ElementTree.parse(junit).iter("testcase")
    assert {case.get("name"): case.find("failure") is None for case in cases} == passed
    assert set(passed.values()) == {True, False}


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        (("--scenario", "windy"), "Did you mean 'wind'"),
        (("--scenario", "mine.toml"), "mine.toml: no such file"),
        (("--autopilot", "inav"), "arducopter, px4"),
        (("--sitl", "nowhere"), "nowhere: not a program"),
    ],
)
def test_bad_input_gets_one_message_and_leaves_nothing(run, tmp_path, flags, message):
    ran = polehop("replay", run, *flags, "-o", tmp_path / "flight")
    assert (ran.status, message in ran.err, (tmp_path / "flight").exists()) == (2, True, False)


def test_the_function_gives_the_commands_verdict(run, tmp_path):
    verdict = replay(run, "wind", seed=2, output=tmp_path / "flight")
    written = verdict_in(tmp_path / "flight")
    assert (verdict.passed, verdict.lowest_battery) == (True, written["lowest_battery"])
    assert verdict == replay(str(run), "wind", seed=2)
    with pytest.raises(InputError, match="earlier results"):
        replay(run, output=tmp_path / "flight")


def test_the_function_tells_all_that_the_command_prints(run, tmp_path):
    flight = tmp_path / "flight"
    ran = polehop("replay", run, "--scenario", "companion-dies", "-o", flight)
    verdict = replay(run, "companion-dies", output=flight, force=True)
    assert any("companion fell silent" in warning for warning in verdict.warnings)
    assert ran.err.splitlines() == [f"warning: {warning}" for warning in verdict.warnings]
    assert ran.out.startswith("\n".join(verdict.notes)) and verdict.summary in verdict.notes[0]
    assert flight / "report.html" in verdict.files
    assert "companion computer stopped for good" in (flight / "report.html").read_text("utf-8")


def test_a_replay_does_not_import_numba(run):
    code = "import sys; from polehop import replay; replay(sys.argv[1]); exit('numba' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", code, run]).returncode == 0


@pytest.mark.slow
@pytest.mark.parametrize(("network", "towers"), [("liechtenstein", 186), ("bayreuth", 437), ("andorra", 880)])
def test_a_real_network_replays_clean_and_as_the_trainer_predicts(tmp_path, network, towers):
    site, run, flight = tmp_path / "site.json", tmp_path / "run", tmp_path / "flight"
    files = "--pads", data_file(f"pads/{network}.csv"), "--fleet", data_file("fleet.toml")
    assert polehop("site", data_file(f"towers/{network}_power.osm"), *files, "-o", site).status == 0
    assert polehop("train", site, "--generations", 3, "-o", run).status == 0
    assert polehop("replay", run, "-o", flight).status == 0
    predicted, flown = json.loads((run / "routes.json").read_text()), verdict_in(flight)
    assert (flown["inspected"], flown["duplicates"]) == (towers, 0)
    assert predicted["time"] * 60 == pytest.approx(flown["time_s"], rel=0.05)
    assert predicted["energy"] == pytest.approx(flown["replay"]["energy_wh"], rel=0.05)
