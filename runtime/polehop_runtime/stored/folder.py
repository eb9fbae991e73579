"""The files that one UAV's runtime keeps: its journal, its decision log and its status."""

from __future__ import annotations

import json
import os
import sys
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple

from polehop_runtime.errors import InputError
from polehop_runtime.files import read_bytes, write_whole
from polehop_runtime.stored.decision_log import Record
from polehop_runtime.stored.journal import MAX_BYTES, Journal, begin_again, pack_journal, unpack_journal

MAX_LOG_BYTES = 50_000_000  # then it becomes the one older log that is kept


class ProcessStatus(NamedTuple):
    uav: int
    mission: str
    phase: str
    armed: bool | None
    busy: bool
    settled: bool


class StateFolder:
    """Only one process at a time can have a UAV's files open."""

    def __init__(self, folder: Path, uav_number: int) -> None:
        self.journal_path = folder / f"uav{uav_number}.journal"
        self._log_path = folder / f"uav{uav_number}.decisions.jsonl"
        self._status_path = folder / f"uav{uav_number}.status.json"
        try:
            folder.mkdir(parents=True, exist_ok=True)
            self._lock = (folder / f".uav{uav_number}.lock").open("ab")
        except OSError as error:
            raise InputError(
                f"{folder}: cannot be written ({error.strerror}). Give another --state."
            ) from None
        if sys.platform != "win32":
            import fcntl

            try:
                fcntl.flock(self._lock, fcntl.LOCK_EX | fcntl.LOCK_NB)
            except BlockingIOError:
                self.close()
                raise InputError(
                    f"{folder}: UAV {uav_number} is already running here. Stop it first."
                ) from None

    def close(self) -> None:
        self._lock.close()

    def read_journal(self, fresh: bool = False) -> bytes | None:
        """A journal that is to be forgotten still tells which round comes next, if it can be read."""
        if self.journal_path.exists() and not fresh:
            return pack_journal(self._read(self.journal_path))
        for path in (self.journal_path, self.journal_path.with_suffix(".forgotten")):
            with suppress(InputError):
                return pack_journal(begin_again(self._read(path)))
        return None

    def _read(self, path: Path) -> Journal:
        return unpack_journal(read_bytes(path, MAX_BYTES, "journal"), str(path))

    def write_journal(self, data: bytes) -> None:
        write_whole(self.journal_path, data)

    def log(self, records: list[Record]) -> None:
        with self._log_path.open("a+b") as file:
            size = file.tell()
            file.seek(max(size - 1, 0))
            torn = file.read(1) not in (b"", b"\n")  # by a power cut
            file.write(b"\n" * torn + "".join(json.dumps(record) + "\n" for record in records).encode())
        if size > MAX_LOG_BYTES:
            self._log_path.replace(self._log_path.with_suffix(".old.jsonl"))

    def write_status(self, status: ProcessStatus, unix_s: float) -> None:
        """Replaced whole but not synced: it is written often, and means nothing after a power cut."""
        draft = self._status_path.with_suffix(".part")
        draft.write_text(
            json.dumps({"version": 1, **status._asdict(), "pid": os.getpid(), "written": unix_s})
        )
        draft.replace(self._status_path)
