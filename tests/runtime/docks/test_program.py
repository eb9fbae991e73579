"""`polehop-dock` as a process on loopback, with shell scripts for its machinery."""

import shlex
import socket
import subprocess
import sys
import time

import pytest

from polehop_runtime.docks.client import DockClient
from polehop_runtime.docks.messages import Answer, Wish, dock_name
from polehop_runtime.docks.program import main
from polehop_runtime.mavlink.codec import Reader, Signer, Writer
from polehop_runtime.peers.gossip import TUNNEL_TYPE

KEY, PAD = bytes(range(32)), "Süd $(x)"


class Site:
    def __init__(self, folder):
        self.folder, self.process, self.address = folder, None, None
        self.radio = socket.socket(type=socket.SOCK_DGRAM)
        self.radio.bind(("127.0.0.1", 0))
        self.radio.settimeout(0.02)
        self.uavs = {number: self.uav(number, KEY) for number in (1, 2)} | {3: self.uav(3, bytes(32))}
        (folder / "fleet.key").write_text(KEY.hex())
        (folder / "done").touch()

    def uav(self, number, key):
        return DockClient(Writer(number, 191, Signer(key)), 1, TUNNEL_TYPE, {0: PAD})

    def start(self, *flags, swap="true"):
        def script(name, rest="true"):
            return "sh -c " + shlex.quote(
                f'{rest}; status=$?; echo "{name} $POLEHOP_UAV" >> done; exit $status'
            )

        command = [sys.executable, "-m", "polehop_runtime.docks.program", PAD, "--state", ".", *flags]
        command += ["--link", f"udpout:127.0.0.1:{self.radio.getsockname()[1]}", "--key-file", "fleet.key"]
        command += ["--open", script("open"), "--close", script("close"), "--swap", script("swap", swap)]
        with (self.folder / "log").open("a") as log:
            self.process = subprocess.Popen(
                [*command, "--seated", "test -e seated"], cwd=self.folder, stderr=log
            )

    def kill(self):
        self.process.kill()
        self.process.wait()

    def until(self, condition):
        """The UAVs' clocks run fast, so that they repeat themselves sooner."""
        end_s = time.monotonic() + 30
        while not condition():
            assert time.monotonic() < end_s, self.read("log")
            try:
                data, self.address = self.radio.recvfrom(2000)
            except TimeoutError:
                data = b""
            for uav in self.uavs.values():
                for message in Reader(["TUNNEL"]).feed(data):
                    uav.hear(message, self.now)
                if self.address and (frames := uav.frames(self.now)):
                    self.radio.sendto(frames, self.address)

    @property
    def now(self):
        return 10 * time.monotonic()

    def ask(self, number, wish, answer):
        self.uavs[number].want(0, wish)
        self.until(lambda: self.uavs[number].answer(0, self.now) is answer)

    def read(self, name):
        return (self.folder / name).read_text()


@pytest.fixture
def site(tmp_path):
    site = Site(tmp_path)
    yield site
    site.kill()
    site.radio.close()


def test_it_serves_two_uavs_in_turn_through_a_kill_in_the_middle_of_a_swap(site):
    slow = "mkdir arm || touch clash; while ! test -e go; do sleep 0.05; done; rmdir arm"
    site.start(swap=slow)
    site.uavs[3].want(0, Wish.LAND)
    site.ask(1, Wish.LAND, Answer.OPEN)
    site.uavs[2].want(0, Wish.LAND)
    site.ask(1, Wish.SERVE, Answer.MISSED)
    assert site.read("done") == "open 1\n"
    site.ask(1, Wish.LEAVE, Answer.OPEN)
    (site.folder / "seated").touch()
    site.uavs[1].want(0, Wish.SERVE)
    try:
        site.until((site.folder / "arm").exists)
        site.kill()
        site.start(swap=slow)
        site.until(lambda: "kept for UAV 1" in site.read("log"))
        later = site.now + 3
        site.until(lambda: site.now > later)
    finally:
        (site.folder / "go").touch()
    site.ask(1, Wish.SERVE, Answer.SERVED)
    assert site.uavs[1].report(0, site.now).carry_on
    site.ask(1, Wish.LEAVE, Answer.OPEN)
    assert site.uavs[2].answer(0, site.now) is Answer.WAIT
    (site.folder / "seated").unlink()
    site.uavs[1].want(0, Wish.CLEAR)
    site.ask(2, Wish.LAND, Answer.OPEN)
    assert site.read("done").split("\n")[:5] == ["open 1", "close 1", "swap 1", "swap 1", "open 1"]
    assert not (site.folder / "clash").exists()
    assert "UAV 3 is ignored" in site.read("log")
    assert site.uavs[3].other_key == {0}


def test_a_swap_that_hangs_is_killed_and_the_aircraft_is_not_let_go(site):
    (site.folder / "seated").touch()
    site.start("--service-timeout", "1", swap="sleep 60")
    site.uavs[1].want(0, Wish.SERVE)
    site.until(lambda: (report := site.uavs[1].report(0, site.now)) and report.stuck)
    site.until(lambda: "took too long" in site.read("log"))
    site.uavs[1].want(0, Wish.LEAVE)
    later = site.now + 4
    site.until(lambda: site.now > later)
    assert (site.uavs[1].answer(0, site.now), site.read("done")) == (Answer.WAIT, "close 1\n")


@pytest.mark.parametrize(
    ("flags", "words"),
    [
        ([], "--charge"),
        (["--charge", "true", "--swap", "true"], "--charge"),
        (["--charge", "true", "--open", "true"], "--close"),
        (["--swap", "true"], "--seated"),
        (["--swap", "true", "--seated", "true", "--stop", "true"], "--stop"),
        (["--charge", "no-such-program on"], "no program"),
        (["--charge", "true 'on"], "quotes"),
        (["--charge", "true"], "--fresh"),
    ],
)
def test_bad_input_gets_one_message(tmp_path, capsys, flags, words):
    (tmp_path / f"dock-{dock_name('c1').hex()}.ledger").write_bytes(b"\x94\xacpolehop-dock\x01")
    assert main(["c1", "--link", "udpin:127.0.0.1:9", "--state", str(tmp_path), *flags]) == 2
    (line,) = capsys.readouterr().err.splitlines()
    assert words in line


@pytest.mark.parametrize(("status", "refused"), [(1, False), (69, True)])
def test_a_swap_script_that_crashes_is_not_taken_for_an_empty_magazine(site, status, refused):
    (site.folder / "seated").touch()
    site.start(swap=f"(exit {status})")
    uav = site.uavs[1]
    uav.want(0, Wish.SERVE)
    site.until(lambda: (report := uav.report(0, site.now)) and (report.stuck or uav.answer(0, site.now)))
    assert uav.answer(0, site.now) is (Answer.REFUSED if refused else Answer.WAIT)


def test_a_fresh_start_switches_off_a_charger_that_was_left_on(site):
    command = [sys.executable, "-m", "polehop_runtime.docks.program", PAD, "--state", ".", "--fresh"]
    command += ["--link", f"udpout:127.0.0.1:{site.radio.getsockname()[1]}"]
    (site.folder / "log").touch()
    site.process = subprocess.Popen([*command, "--charge", "true", "--stop", "touch off"], cwd=site.folder)
    site.until((site.folder / "off").exists)
