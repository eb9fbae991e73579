"""`polehop-onboard`: the process that gives the core its links, its clock and its files."""

from __future__ import annotations

import argparse
import math
import os
import secrets
import sys
import threading
import time
from collections.abc import Callable, Sequence
from contextlib import ExitStack, closing
from functools import partial
from pathlib import Path
from typing import Any

from polehop_runtime.background import Background
from polehop_runtime.core import Options, Output, Runtime, check_flyable
from polehop_runtime.errors import InputError
from polehop_runtime.formats.mission import Mission, load_mission
from polehop_runtime.formats.site_format import warnings_of_age
from polehop_runtime.mavlink import links
from polehop_runtime.mavlink.fleet_key import load_key
from polehop_runtime.process import (
    add_tunnel_type,
    host_boot,
    reporting_errors,
    say,
    stop_signals,
    users_state_folder,
    within,
)
from polehop_runtime.stored.folder import ProcessStatus, StateFolder

_WAIT_S = 0.1
_STATUS_S = 2.0
_JOURNAL_S = 1.0  # the longest that commands wait for the journal to be stored
_FAREWELL_S = 3.0  # of gossip before exiting, so that peers hear of the last towers


class _Last(argparse.Action):
    """A later value replaces an earlier one, as a deployed bundle's own may be replaced by hand."""

    def __call__(self, parser: Any, arguments: Any, value: Any, flag: str | None = None) -> None:
        earlier = vars(arguments).setdefault("given", {}).get(self.dest, value)
        if earlier != value:
            say(f"warning: {flag} is given more than once: using {value}, not {earlier}")
        arguments.given[self.dest] = value
        setattr(arguments, self.dest, value)


def _parser(with_mission: bool) -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(
        prog="polehop-onboard",
        description="Fly one UAV of a mission. Nothing arms until an operator says start.",
        epilog="Example: polehop-onboard run/mission.msgpack --uav 2 --link serial:/dev/ttyAMA0:921600",
    )
    parser.register("action", None, _Last)
    add = parser.add_argument
    if with_mission:
        add("mission", type=Path, metavar="MISSION", help="a mission file, or the run that holds one")
    add("--uav", type=int, required=True, metavar="N", help="this UAV's number, and its system id")
    add("--link", required=True, metavar="URL", help=f"to the autopilot: {links.FORMS}")
    add("--peer-link", metavar="URL", help="to the other UAVs, if not through the autopilot")
    add("--key-file", type=Path, metavar="FILE", help="the fleet key, as 64 hex digits")
    add(
        "--state", type=Path, metavar="DIR", help="for the journal and the logs (default: beside the mission)"
    )
    add("--fresh", action="store_true", help="forget the journal, and with it the towers done")
    add("--exit-when-done", action="store_true", help="exit once there is nothing more to do")
    add(
        "--peer-timeout",
        type=within(float, 30, 86_400),
        default=Options.peer_timeout_s,
        metavar="SECONDS",
        help="of silence before a peer's towers are taken over (default: %(default)g)",
    )
    add_tunnel_type(parser)
    return parser


def _default_state(mission_path: Path) -> Path:
    folder = mission_path if mission_path.is_dir() else mission_path.parent
    if os.access(folder, os.W_OK):
        return folder
    return users_state_folder()


class _Process:
    def __init__(
        self, runtime: Runtime, state: StateFolder, opened: list[links.Link], own: ProcessStatus
    ) -> None:
        self._runtime, self._state, self._links = runtime, state, opened
        self._status, self._status_s = own, -math.inf
        self._complaints: dict[str, str] = {}
        self._disk, self._terminal = Background(), Background()

    def run(self, stop: threading.Event, exit_when_done: bool) -> None:
        unsettled_s = time.monotonic()
        while not stop.is_set():
            links.wait(self._links, _WAIT_S)
            received = [link.receive() for link in self._links]
            now_s = time.monotonic()
            output = self._runtime.step(now_s, *received)
            self._store(output, now_s)
            for link, data in zip(self._links, output[:2], strict=False):
                link.send(data)
                self._complain(link.url, link.error and f"{link.url} is down ({link.error}); trying again")
            if not self._runtime.settled or self._runtime.armed:
                unsettled_s = now_s
            elif exit_when_done and now_s - unsettled_s > _FAREWELL_S:
                break
        self._store(Output(b"", b"", None, []), math.inf)

    def close(self) -> None:
        self._disk.close()
        self._terminal.close()

    def _store(self, output: Output, now_s: float) -> None:
        """A full, slow or failed disk costs the ability to restart, but must not stop the flight."""
        runtime = self._runtime
        status = self._status._replace(
            phase=runtime.phase.name, armed=runtime.armed, busy=runtime.busy, settled=runtime.settled
        )
        for record in output.records:
            if record["event"] == "notice":
                self._terminal.do(partial(say, f"{record['t']:9.1f} {record['text']}"))
        if output.journal:
            self._disk.do(partial(self._write, self._state.write_journal, output.journal), _JOURNAL_S)
        if output.records:
            self._disk.do(partial(self._write, self._state.log, output.records))
        if status != self._status or now_s - self._status_s >= _STATUS_S:
            self._status, self._status_s = status, now_s
            self._disk.do(partial(self._write, self._state.write_status, status, time.time()))

    def _write(self, write: Callable[..., None], *content: object) -> None:
        try:
            write(*content)
        except (OSError, InputError):
            self._complain("state", f"cannot write beside {self._state.journal_path}; flying on without")

    def _complain(self, subject: str, text: str) -> None:
        if text and not self._complaints.get(subject):
            self._terminal.do(partial(say, f"warning: {text}"))
        self._complaints[subject] = text


def _fly(mission: Mission, arguments: argparse.Namespace, default_state: Path) -> int:
    options = Options(
        key=load_key(arguments.key_file) if arguments.key_file else None,
        peer_link=arguments.peer_link is not None,
        session=secrets.randbits(32),
        host_boot=host_boot(),
        tunnel_type=arguments.tunnel_type,
        peer_timeout_s=arguments.peer_timeout,
    )
    check_flyable(mission, arguments.uav)
    with ExitStack() as stack:
        urls = [url for url in (arguments.link, arguments.peer_link) if url is not None]
        opened = [stack.enter_context(closing(links.open_link(url))) for url in urls]
        state = stack.enter_context(closing(StateFolder(arguments.state or default_state, arguments.uav)))
        runtime = Runtime(mission, arguments.uav, options, state.read_journal(arguments.fresh))
        stop = stack.enter_context(stop_signals())
        for warning in warnings_of_age(mission.site):
            say(f"warning: {warning}")
        if mission.site.elevation == "unknown":
            say("warning: the site has no elevations, so the ground is taken to be flat")
        say(f"UAV {arguments.uav} of mission {mission.checksum.hex()}. Next: polehop fleet start")
        status = ProcessStatus(arguments.uav, mission.checksum.hex(), "", None, False, False)
        stack.enter_context(closing(_Process(runtime, state, opened, status))).run(
            stop, arguments.exit_when_done
        )
    return int(not stop.is_set() and not runtime.finished)


def run(mission: Mission, argv: Sequence[str] | None = None) -> int:
    """Like `main`, for a mission that is already loaded."""
    arguments = _parser(with_mission=False).parse_args(argv)
    return reporting_errors(lambda: _fly(mission, arguments, Path()))


def main(argv: Sequence[str] | None = None) -> int:
    arguments = _parser(with_mission=True).parse_args(argv)
    path = arguments.mission
    return reporting_errors(lambda: _fly(load_mission(path), arguments, _default_state(path)))


if __name__ == "__main__":
    sys.exit(main())
