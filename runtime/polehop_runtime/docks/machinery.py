"""Runs the owner's commands for a dock's jobs, one at a time, without blocking."""

from __future__ import annotations

import fcntl
import os
import signal
import subprocess
import time
from collections.abc import Mapping, Sequence
from contextlib import suppress
from typing import BinaryIO, NamedTuple

from polehop_runtime.docks.keeper import DockJob, Result

NO_PACK = 69  # from a swap. Not 1, with which a script also ends when it crashes with the pack half out


class OwnersCommand(NamedTuple):
    words: Sequence[str]
    limit_s: float
    no: int = 1  # the status that means Result.NO


class Machinery:
    """A command outlives the program, which must not stop a swap halfway. It holds `lock` until it ends, so
    that the next program waits for it."""

    def __init__(self, commands: Mapping[DockJob, OwnersCommand], lock: BinaryIO, pad_id: str) -> None:
        self._commands, self._lock, self._pad_id = commands, lock, pad_id
        self._job: DockJob | None = None
        self._process: subprocess.Popen[bytes] | None = None
        self._until_s, self._uav, self._is_there = 0.0, 0, False
        self.complaint = ""  # why the last job failed

    def start(self, job: DockJob, uav: int, is_there: bool) -> None:
        """With no sensor, an aircraft is taken to be seated if it says that it `is_there`."""
        self._job, self._uav, self._is_there, self.complaint = job, uav, is_there, ""
        self._until_s = time.monotonic() + max(command.limit_s for command in self._commands.values())

    def result(self) -> Result | None:
        """Once, when the job has ended."""
        result = None if self._job is None else (self._watch if self._process else self._launch)(self._job)
        if result is not None:
            self._job = self._process = None
            fcntl.flock(self._lock, fcntl.LOCK_UN)
        return result

    def _launch(self, job: DockJob) -> Result | None:
        try:
            fcntl.flock(self._lock, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except BlockingIOError:
            late = time.monotonic() > self._until_s
            return self._failure("a command from before the restart is still running") if late else None
        command = self._commands.get(job)
        if command is None:
            return Result.NO if job is DockJob.SEATED and not self._is_there else Result.DONE
        try:
            self._process = subprocess.Popen(
                command.words,
                stdin=subprocess.DEVNULL,
                env=os.environ | {"POLEHOP_PAD": self._pad_id, "POLEHOP_UAV": str(self._uav)},
                pass_fds=[self._lock.fileno()],
                start_new_session=True,
            )
        except OSError as error:
            return self._failure(f"{command.words[0]} cannot be run ({error.strerror})")
        self._until_s = time.monotonic() + command.limit_s
        return None

    def _watch(self, job: DockJob) -> Result | None:
        process = self._process
        assert process
        status = process.poll()
        if status is not None:
            results = {0: Result.DONE, self._commands[job].no: Result.NO}
            return results.get(status) or self._failure(f"the command ended with status {status}")
        if time.monotonic() <= self._until_s:
            return None
        with suppress(ProcessLookupError):
            os.killpg(process.pid, signal.SIGKILL)
        process.wait()
        return self._failure("the command took too long, and was killed")

    def _failure(self, why: str) -> Result:
        self.complaint = why
        return Result.FAILED
