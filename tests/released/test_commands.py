"""Every command line that release 0.1.0 took is still taken, and what it left out means the same."""

import shlex
import subprocess
import sys
from importlib.metadata import entry_points

import pytest
import typer

from polehop.cli import build_app
from polehop_runtime.mavlink.links import check_url
from polehop_sim.scenario_format import load_scenario
from tests.released.samples import RUN
from tests.support import polehop

# For each command: what it requires, all its other options, and the defaults that the parser fills in.
COMMANDS = {
    "demo": ("", "--output d --force", {"--output": "demo"}),
    "site": (
        "t.csv",
        """-o s.json --pads p.csv --place-pads --fleet f.toml --uavs 3 --crs EPSG:2056 --zones z.kml
        --terrain g.tif --nodata-height 0 --flat --done a.tlog b.tlog --done c.tlog --layer l --column lat=a
        --column lon=b --where a=1 --where b=2 --area 1,2,3,4 --encoding cp1250 --pad-layer l
        --pad-column id=a --pad-column bays=b --pad-where a=1 --pad-where b=2 --pad-encoding cp1250
        --force""",
        {"--output": "site.json"},
    ),
    "train": (
        "a.json b.json -o run",
        """--classic --no-plan --conditions rough --rule TN --population 9 --generations 9 --seed 9
        --workers 1 --scheduler a --resume --force --head 9 --tournament 2 --mutation 0.5 --inversion 0.5
        --is-transposition 0.5 --ris-transposition 0.5 --one-point 0.5 --two-point 0.5""",
        {
            **{"--population": 50, "--generations": 200, "--seed": 0, "--head": 10, "--tournament": 3},
            **{"--inversion": 0.1, "--is-transposition": 0.1, "--ris-transposition": 0.1},
            **{"--one-point": 0.6, "--two-point": 0.4},
        },
    ),
    "evaluate": ("run", "--conditions calm --draws 9 --seed 9 --json", {"--draws": 500, "--seed": 0}),
    "replay": (
        "run --output d",
        "--scenario gale --seed 9 --seeds 2 --junit j.xml --autopilot px4 --sitl s --speedup 5 --force",
        {"--scenario": "calm", "--seed": 0, "--seeds": 1, "--speedup": 20},
    ),
    "export": ("run --format c --output d", "--autopilot px4 --force", {}),
    "deploy": (
        "run one 2=two",
        "--link l --peer-link p --key-file k --fresh --rollback --ssh-config c --timeout 9",
        {"--timeout": 300},
    ),
    "fleet": ("status --link a", "--link b --uav 1 --uav 2 --key-file k --timeout 9", {"--timeout": 10}),
    "audit": ("run a.tlog b.tlog", "--output d --force", {}),
    "calibrate": ("a.tlog b.tlog", "--output f --check c.tlog --check d.tlog --force", {}),
    "compare": (
        "a.json b.json --output d",
        """--methods all --runs 2 --population 9 --generations 9 --random-start --seed 9 --workers 1
        --scheduler a --resume --force""",
        {"--runs": 10, "--population": 50, "--generations": 200, "--seed": 0},
    ),
    "plan": ("s.json --output r.json", "--seconds 1 --seed 9", {"--seed": 0}),
    "route": (
        "s.json --output r.json",
        "--rule TN --classic --no-plan --seed 9",
        {"--seed": 0},
    ),
}
CHOICES = {
    "train s.json -o run --conditions": "calm rough",
    "evaluate run --conditions": "calm rough",
    "replay run -o d --autopilot": "arducopter px4",
    "export run -o d --format": "bundle c plan waypoints kml geojson",
    "export run -o d --format plan --autopilot": "ardupilot px4",
    "fleet --link a": "start hold resume recall status",
}
SCENARIOS = """calm wind gale weak-battery worn-pack lossy-radio no-radio uav-retires uav-vanishes
    companion-restart companion-dies dead-pad pilot-takeover bad-telemetry chaos"""
LINKS = """tcp:127.0.0.1:5760 tcpin:127.0.0.1:5760 udp:127.0.0.1:14550 udpin:127.0.0.1:14550
    udpout:127.0.0.1:14550 udpbcast:127.255.255.255:14550 serial:/dev/ttyAMA0:921600 /dev/ttyACM0
    tcpout:127.0.0.1:5760 COM3 udp://127.0.0.1:14550 /dev/ttyUSB0,57600"""


@pytest.fixture(scope="module")
def parse():
    """The values that a command line gives, by flag. The command itself does not run."""
    commands = typer.main.get_command(build_app()).commands

    def values(line):
        name, *words = shlex.split(line)
        given = commands[name].make_context(name, words).params
        return {flag: given[option.name] for option in commands[name].params for flag in option.opts}

    return values


@pytest.mark.parametrize("name", COMMANDS)
def test_each_option_is_taken_and_each_default_stands(parse, name):
    required, options, defaults = COMMANDS[name]
    plain, full = parse(f"{name} {required}"), parse(f"{name} {required} {options}")
    for flag, default in defaults.items():
        assert type(default)(plain[flag]) == default, flag
    assert [flag for flag in options.split() if flag[0] == "-" and full[flag] == plain[flag]] == []
    assert ("--output" in plain) == ("-o" in plain)


@pytest.mark.parametrize("start", CHOICES)
def test_each_choice_is_taken(parse, start):
    for choice in CHOICES[start].split():
        assert choice in parse(f"{start} {choice}").values()


@pytest.mark.parametrize("name", COMMANDS)
def test_each_command_has_help(name):
    for flag in ("-h", "--help"):
        ran = polehop(name, flag)
        assert ran.status == 0 and f"polehop {name}" in ran.out


def test_the_scenarios_and_the_forms_of_link_are_still_known():
    assert [load_scenario(name).name for name in SCENARIOS.split()] == SCENARIOS.split()
    for url in LINKS.split():
        check_url(url)


def test_the_programs_are_installed_and_the_package_runs_as_a_module():
    scripts = {point.name: point.value for point in entry_points(group="console_scripts")}
    assert scripts["polehop"] == "polehop.cli:main"
    assert scripts["polehop-onboard"] == "polehop_runtime.onboard:main"
    ran = subprocess.run([sys.executable, "-m", "polehop", "--version"], capture_output=True, text=True)
    assert ran.returncode == 0 and ran.stdout.startswith("polehop ")


def test_the_runtime_takes_every_flag(tmp_path, capsys):
    from polehop_runtime.onboard import main

    flags = f"""--uav 1 --link udpout:127.0.0.1:9 --peer-link udpout:127.0.0.1:9 --state {tmp_path} --fresh
        --exit-when-done --peer-timeout 60 --tunnel-type 45282 --key-file {tmp_path}/absent.key"""
    assert main([str(RUN), *flags.split()]) == 2  # it gets as far as the key, which is before any link
    assert "absent.key" in capsys.readouterr().err


def test_the_numbers_on_the_wire_stand():
    from polehop_runtime.peers.gossip import TUNNEL_TYPE
    from polehop_runtime.states import Intent, Phase

    phases = "STARTING WAITING PARKED CHARGING ARMING TAKING_OFF CHOOSING FLYING INSPECTING HOLDING BLIND"
    assert [Phase(number).name for number in range(13)] == [*phases.split(), "LANDING", "YIELDED"]
    assert [Intent(number).name for number in range(5)] == ["NONE", "WORK", "HOLD", "RECALL", "FINISHED"]
    assert TUNNEL_TYPE == 45281
