"""`polehop-dock`: the process that gives a dock's keeper its link, its clock, its file and its machinery."""

from __future__ import annotations

import argparse
import fcntl
import secrets
import shlex
import shutil
import sys
import threading
import time
from collections.abc import Sequence
from contextlib import ExitStack, closing
from functools import partial
from pathlib import Path
from typing import Any, BinaryIO

from polehop_runtime import process
from polehop_runtime.background import Background
from polehop_runtime.docks.keeper import DockJob, DockSettings, Keeper
from polehop_runtime.docks.ledger import MAX_BYTES, Ledger, unpack_ledger
from polehop_runtime.docks.machinery import NO_PACK, Machinery, OwnersCommand
from polehop_runtime.docks.messages import dock_name
from polehop_runtime.errors import InputError
from polehop_runtime.files import read_bytes, write_whole
from polehop_runtime.mavlink import links
from polehop_runtime.mavlink.fleet_key import load_key

_WAIT_S = 0.05


class _Once(argparse.Action):
    def __call__(self, parser: Any, arguments: Any, value: Any, flag: str | None = None) -> None:
        if vars(arguments).setdefault("given", {}).setdefault(self.dest, value) != value:
            parser.error(f"{flag} is given two values. Give one.")
        setattr(arguments, self.dest, value)


def _parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(
        prog="polehop-dock",
        description="Give a dock to one UAV at a time. Each COMMAND is run without a shell, must be safe to "
        "repeat, and exits with 0 when its work is done.",
        epilog="Example: polehop-dock pad1 --link udpbcast:10.0.0.255:14560 --open 'lid open' "
        "--close 'lid close' --seated contacts --charge 'charger on' --stop 'charger off'",
    )
    parser.register("action", None, _Once)
    add, seconds = parser.add_argument, process.within(float, 1, 86_400)
    add("pad", metavar="PAD", help="the pad's id, exactly as the site has it")
    add("--link", required=True, metavar="URL", help=f"to the UAVs: {links.FORMS}")
    for flag, words in (
        ("--open", "opens the lid and lights the beacon"),
        ("--close", "closes the lid"),
        ("--seated", "exits with 0 if an aircraft is on the contacts, and with 1 if none is"),
        ("--charge", "switches the charger on, or exits with 1 if it has no charge to give"),
        ("--stop", "switches the charger off"),
        ("--swap", f"changes the pack, or exits with {NO_PACK}, having touched nothing, if it has none"),
    ):
        add(flag, metavar="COMMAND", help=words)
    add("--switches-off", action="store_true", help="--charge ends only when the aircraft is on again")
    add("--timeout", type=seconds, default=120, metavar="SECONDS", help="of a command (default: %(default)g)")
    add(
        "--service-timeout",
        type=seconds,
        metavar="SECONDS",
        help="of --charge or --swap (default: 600, or 10800 with --switches-off)",
    )
    add("--key-file", type=Path, metavar="FILE", help="the fleet key, as 64 hex digits")
    add("--state", type=Path, metavar="DIR", help="for the ledger (default: ~/.local/state/polehop)")
    add("--fresh", action="store_true", help="forget who has the dock: only with no aircraft on or near it")
    process.add_tunnel_type(parser)
    return parser


def _words(flag: str, given: str) -> list[str]:
    try:
        words = shlex.split(given)
    except ValueError as error:
        raise InputError(f"{flag}: {str(error).lower()}. Check the command's quotes.") from None
    if not words or not shutil.which(words[0]):
        raise InputError(f"{flag}: {given!r} names no program that can be run. Check its path and access.")
    return words


def _commands(arguments: argparse.Namespace, service_s: float) -> dict[DockJob, OwnersCommand]:
    if bool(arguments.charge) == bool(arguments.swap):
        raise InputError("Give --charge for a pad whose service is dock, or --swap for one that is swap.")
    if arguments.swap and arguments.stop:
        raise InputError("--stop would never be run: it goes with --charge, not with --swap. Leave it out.")
    if bool(arguments.open) != bool(arguments.close):
        raise InputError("Give both --open and --close, or neither for a dock that has no lid.")
    if (arguments.close or arguments.swap) and not arguments.seated:
        raise InputError("Give --seated too: no lid or arm may move while an aircraft stands askew.")
    flags = {job: job.value for job in DockJob} | {DockJob.SERVE: "swap" if arguments.swap else "charge"}
    return {
        job: OwnersCommand(
            _words(f"--{flag}", given),
            service_s if job is DockJob.SERVE else arguments.timeout,
            NO_PACK if flag == "swap" else 1,
        )
        for job, flag in flags.items()
        if (given := getattr(arguments, flag)) is not None
    }


def _lock_file(path: Path) -> BinaryIO:
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        return path.open("ab")
    except OSError as error:
        raise InputError(f"{path}: cannot be written ({error.strerror}). Give another --state.") from None


def _ledger(path: Path, fresh: bool) -> Ledger:
    if fresh or not path.exists():
        return Ledger(secrets.randbits(32), charging=True)  # for all it knows
    return unpack_ledger(read_bytes(path, MAX_BYTES, "ledger"), str(path))


def _keep(keeper: Keeper, machinery: Machinery, link: links.Link, path: Path, stop: threading.Event) -> None:
    """A ledger that cannot be stored ends the program: a promise that it might forget is not made."""
    with closing(Background()) as terminal:
        link_was_down = False
        while not stop.is_set():
            links.wait([link], _WAIT_S)
            result = machinery.result()
            notices = [f"warning: {machinery.complaint}"] if result and machinery.complaint else []
            output = keeper.step(time.monotonic(), link.receive(), result)
            if output.ledger:
                write_whole(path, output.ledger)
            link.send(output.frames)
            if output.job:
                machinery.start(output.job, keeper.holder, keeper.promised)
            if link.error and not link_was_down:
                notices.append(f"warning: {link.url} is down ({link.error}); trying again")
            link_was_down = bool(link.error)
            for notice in notices + output.notices:
                terminal.do(partial(process.say, notice))


def _run(arguments: argparse.Namespace) -> int:
    service_s = arguments.service_timeout or (10_800 if arguments.switches_off else 600)
    commands, pad = _commands(arguments, service_s), arguments.pad
    settings = DockSettings(
        swaps=bool(arguments.swap),
        switches_off=arguments.switches_off,
        service_s=service_s,
        key=load_key(arguments.key_file) if arguments.key_file else None,
        host_boot=process.host_boot() or secrets.token_hex(8),
        tunnel_type=arguments.tunnel_type,
    )
    path = (arguments.state or process.users_state_folder()) / f"dock-{dock_name(pad).hex()}.ledger"
    with ExitStack() as stack:
        try:
            fcntl.flock(
                stack.enter_context(_lock_file(path.with_suffix(".lock"))), fcntl.LOCK_EX | fcntl.LOCK_NB
            )
        except BlockingIOError:
            raise InputError(f"{path.parent}: dock {pad!r} is already running here. Stop it first.") from None
        keeper = Keeper(pad, settings, _ledger(path, arguments.fresh))
        link = stack.enter_context(closing(links.open_link(arguments.link)))
        machinery = Machinery(commands, stack.enter_context(_lock_file(path.with_suffix(".busy"))), pad)
        stop = stack.enter_context(process.stop_signals())
        process.say(f"Dock {pad!r} is " + (f"kept for UAV {keeper.holder}" if keeper.holder else "free"))
        _keep(keeper, machinery, link, path, stop)
    return 0


def main(argv: Sequence[str] | None = None) -> int:
    arguments = _parser().parse_args(argv)
    return process.reporting_errors(lambda: _run(arguments))


if __name__ == "__main__":
    sys.exit(main())
