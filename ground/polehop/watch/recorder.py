"""Writes a telemetry log as the frames come, so that a crash loses only the last moments."""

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
        self.path, self.size = path, 0
        self.error = ""  # why a part of the flight is missing from it
        self._synced_s = -math.inf

    def write(self, records: bytes) -> None:
        """A full disk must not take the page away from the operator."""
        try:
            while records:
                written = self._file.write(records)
                self.size, records = self.size + written, records[written:]
            if time.monotonic() - self._synced_s > _SYNC_S:
                self._synced_s = time.monotonic()
                os.fsync(self._file.fileno())
        except OSError as error:
            self.error = error.strerror or str(error)

    def close(self) -> None:
        self._file.close()
        if not self.size:
            self.path.unlink(missing_ok=True)
