"""What the programs `polehop-onboard` and `polehop-dock` share as processes."""

from __future__ import annotations

import argparse
import os
import signal
import sys
import threading
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path

from polehop_runtime.errors import InputError
from polehop_runtime.peers.gossip import TUNNEL_TYPE


def within(kind: Callable[[str], float], low: float, high: float) -> Callable[[str], float]:
    def number(text: str) -> float:
        if not low <= (value := kind(text)) <= high:
            raise argparse.ArgumentTypeError(f"give a number from {low} to {high}")
        return value

    return number


def say(text: str) -> None:
    with suppress(OSError):  # a closed terminal must not end a flight
        print(
            "".join(letter if letter.isprintable() else "?" for letter in text), file=sys.stderr, flush=True
        )


def host_boot() -> str:
    try:
        return Path("/proc/sys/kernel/random/boot_id").read_text().strip()
    except OSError:
        return ""  # the clocks still show most power-ups


@contextmanager
def stop_signals() -> Iterator[threading.Event]:
    """Signals end the loop between two steps, never within one."""
    stop = threading.Event()
    with ExitStack() as handlers:
        if threading.current_thread() is threading.main_thread():
            for number in (signal.SIGINT, signal.SIGTERM):
                handlers.callback(signal.signal, number, signal.signal(number, lambda *_: stop.set()))
        yield stop


def reporting_errors(work: Callable[[], int]) -> int:
    try:
        return work()
    except InputError as error:
        say(f"error: {error}")
        return 2
    except KeyboardInterrupt:
        return 0


def add_tunnel_type(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--tunnel-type",
        type=within(int, 32_768, 65_535),
        default=TUNNEL_TYPE,
        metavar="N",
        help="the TUNNEL payload type, if another system uses the default, %(default)d",
    )


def users_state_folder() -> Path:
    return Path(os.environ.get("XDG_STATE_HOME") or Path.home() / ".local" / "state") / "polehop"
