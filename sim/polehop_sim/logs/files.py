"""Opens a flight log of any kind, by its content and not its name."""

from __future__ import annotations

from collections.abc import Iterable
from contextlib import suppress
from pathlib import Path

import numpy as np

from polehop_runtime.errors import InputError
from polehop_runtime.files import read_bytes
from polehop_sim.logs import dataflash, onboard, tlog, ulog
from polehop_sim.logs.log import Log

_NO_LOGS = ("eeprom.bin", "crash_dump.bin")


def read_log(path: Path) -> Log:
    """A telemetry log, an ArduPilot .bin or a PX4 .ulg."""
    head, size = b"", 0
    with suppress(OSError):  # `read_bytes` explains it
        if path.is_file():
            with path.open("rb") as file:
                head, size = file.read(8), path.stat().st_size
    own = head.startswith((dataflash.MAGIC, ulog.MAGIC))
    limit, what = (onboard.MAX_BYTES, "onboard log") if own else (tlog.MAX_BYTES, "telemetry log")
    if size > limit:
        raise InputError(
            f"{path}: too large: the limit for one {what} is {limit:,} bytes. Start a log for each flight."
        )
    data = read_bytes(path, limit, what)
    if not own:
        return tlog.parse_tlog(data, str(path))
    with np.errstate(all="ignore"):  # a damaged record holds any number at all
        return (ulog.parse_ulog if head.startswith(ulog.MAGIC) else dataflash.parse_dataflash)(
            data, str(path)
        )


def log_files(given: Iterable[Path]) -> list[Path]:
    """The logs among some files and folders, each once however it was named."""
    files: dict[Path, Path] = {}
    for path in given:
        found = _logs_in(path) if path.is_dir() else [path]
        if not found:
            raise InputError(f"{path}: this folder holds no .tlog file, and no .bin or .ulg. Name the logs.")
        files |= {file.resolve(): file for file in found}
    return list(files.values())


def _logs_in(folder: Path) -> list[Path]:
    """A folder's telemetry logs or, where it has none, the onboard logs in it and below it."""
    found = sorted(folder.glob("[!.]*.[tT][lL][oO][gG]"))
    return found or sorted(
        path
        for path in folder.rglob("*")
        if path.suffix.lower() in (".bin", ".ulg") and path.name not in _NO_LOGS
        if not any(part.startswith(".") for part in path.relative_to(folder).parts)  # shadows and the trash
    )
