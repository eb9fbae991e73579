"""Writes a telemetry log as the frames come, so that a crash loses only the last moments."""

import itertools
import math
import os
import time
from pathlib import Path

from polehop_runtime.errors import InputError

_SYNC_S = 5.0


class Recorder:
    def __init__(self, path: Path) -> None:
        if path.exists():
            raise InputError(f"{path}: it exists already. Give -o a new file; the audit takes several logs.")
        try:
            path.parent.mkdir(parents=True, exist_ok=True)
            self._file = path.open("xb", buffering=0)
        except OSError as error:
            raise InputError(f"{path}: cannot be written ({error.strerror}). Choose another place.") from None
        self.paths, self._size = [path], 0  # the last is being written
        self.error = ""  # why a part of the flight is missing from it
        self._synced_s = -math.inf

    def write(self, records: bytes) -> None:
        """A full disk must not take the page away from the operator."""
        if self._file.closed:
            return
        try:
            while records:
                written = self._file.write(records)
                self._size, records = self._size + written, records[written:]
            if time.monotonic() - self._synced_s > _SYNC_S:
                self._synced_s = time.monotonic()
                os.fsync(self._file.fileno())
        except OSError as error:
            self.error = error.strerror or str(error)

    def begin_another(self) -> None:
        """Go on in a file beside the first, with a number added to its name."""
        first = self.paths[0]
        names = (first.with_stem(f"{first.stem}-{number}") for number in itertools.count(2))
        try:
            path = next(name for name in names if not name.exists())
            file = path.open("xb", buffering=0)
        except OSError as error:
            self.error = error.strerror or str(error)
            self._file.close()
            return
        self.close()
        self._file, self._size = file, 0
        self.paths.append(path)

    def close(self) -> None:
        self._file.close()
        if self.paths and not self._size:
            self.paths.pop().unlink(missing_ok=True)
