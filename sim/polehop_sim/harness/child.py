"""A process that the harness starts, and that connects back to it on loopback."""

import ctypes
import os
import select
import signal
import socket
import subprocess
import sys
import time
from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path

from polehop_runtime.errors import InputError

CONNECT_S = 60.0
_NICER = 5
_PR_SET_PDEATHSIG, _PR_CAPBSET_DROP, _PR_SET_TIMERSLACK, _CAP_SYS_NICE = 1, 24, 29, 23


def _subordinate() -> None:
    """It dies with its parent, and gives way to it: PX4 would take the real-time priority of root."""
    os.nice(_NICER)
    # Without those priorities, PX4 loses timers if a thread that it wakes may interrupt the waker.
    os.sched_setscheduler(0, os.SCHED_BATCH, os.sched_param(0))
    libc = ctypes.CDLL(None)
    # On a busy machine, PX4's clock would run on while its sensors wait their turn on another core.
    os.sched_setaffinity(0, {libc.sched_getcpu()})
    prctl = libc.prctl
    prctl(_PR_SET_PDEATHSIG, signal.SIGKILL)
    prctl(_PR_CAPBSET_DROP, _CAP_SYS_NICE)
    prctl(_PR_SET_TIMERSLACK, 1)  # or PX4's sleep of no length would cost it its turn at each tick


class Child:
    """The harness does the listening, so the port is free by construction and open to no other machine."""

    def __init__(self, name: str, folder: Path) -> None:
        self._name, self._folder = name, folder
        self._listener = self._listen()
        self.port: int = self._listener.getsockname()[1]
        self._process: subprocess.Popen[bytes] | None = None
        self.socket: socket.socket | None = None

    @staticmethod
    def _listen() -> socket.socket:
        return socket.create_server(("127.0.0.1", 0))

    def start(self, command: Sequence[str]) -> None:
        """Returns once it has connected."""
        self._folder.mkdir(parents=True, exist_ok=True)
        try:
            with (self._folder / "output.txt").open("ab") as output:
                self._process = subprocess.Popen(
                    command,
                    cwd=self._folder,
                    stdin=subprocess.DEVNULL,
                    stdout=output,
                    stderr=output,
                    process_group=0,
                    preexec_fn=_subordinate if sys.platform == "linux" else None,
                )
        except OSError as error:
            raise InputError(f"{self._name}: cannot be run ({error.strerror}). Check its path.") from None
        deadline = time.monotonic() + CONNECT_S
        while not self._accept(0.1):
            if self.status is not None or time.monotonic() > deadline:
                raise self.failure("never connected")

    @property
    def status(self) -> int | None:
        """Its exit status, once it has one."""
        return self._process.poll() if self._process else None

    def failure(self, problem: str) -> InputError:
        lines = (
            (self._folder / "output.txt").read_bytes()[-1000:].decode(errors="replace").strip().splitlines()
        )
        status = "" if self.status is None else f", and ended with status {self.status}"
        said = f"It last said: {lines[-1].strip()[:300]}" if lines else "Is it the right program?"
        return InputError(f"{self._name}: it {problem}{status}. {said}")

    def _accept(self, wait_s: float) -> bool:
        if not select.select([self._listener], [], [], wait_s)[0]:
            return False
        self.socket = self._listener.accept()[0]
        self.socket.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        self.socket.settimeout(CONNECT_S)
        return True

    def send(self, data: bytes) -> None:
        if self.socket and data:
            with suppress(OSError):  # a closed link shows when it is next read
                self.socket.sendall(data)

    def read(self, wait_s: float = 0.0) -> bytes:
        if self.socket is None:
            self._accept(wait_s)
        elif select.select([self.socket], [], [], wait_s)[0]:
            with suppress(OSError):
                if data := self.socket.recv(1 << 16):
                    return data
            self._hang_up()
        return b""

    def signal(self, number: int) -> None:
        """To its whole group: the command may be a script around the real program."""
        if self._process and self._process.returncode is None:
            with suppress(ProcessLookupError):
                os.killpg(self._process.pid, number)

    def kill(self) -> None:
        self.signal(signal.SIGKILL)
        if self._process:
            self._process.wait()
        self._process = None
        self._hang_up()

    def close(self) -> None:
        self.kill()
        self._listener.close()

    def _hang_up(self) -> None:
        if self.socket:
            self.socket.close()
        self.socket = None
