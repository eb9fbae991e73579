"""Reading files within a size limit, and writing them whole or not at all."""

import os
import secrets
import stat
from pathlib import Path

from polehop_runtime.errors import InputError


def read_bytes(path: Path, limit: int, what: str) -> bytes:
    """The content of a `what` ("mission", "fleet file", ...) of at most `limit` bytes."""
    try:
        with path.open("rb") as file:
            data = file.read(limit + 1)
    except FileNotFoundError:
        raise InputError(f"{path}: no such file. Check the path of the {what}.") from None
    except IsADirectoryError:
        raise InputError(f"{path}: this is a folder. Name the {what} itself.") from None
    except OSError as error:
        raise InputError(f"{path}: cannot be read ({error.strerror}). Check its path and access.") from None
    if len(data) > limit:
        raise InputError(f"{path}: too large: a {what} has at most {limit:,} bytes. Is it the right file?")
    return data


def write_whole(path: Path, content: bytes | str, mode: int = 0o666) -> None:
    """Replace `path` so that a crash or a power cut leaves either the old content or the new."""
    data = content.encode() if isinstance(content, str) else content
    try:
        if path.exists() and not stat.S_ISREG(path.stat().st_mode):
            path.write_bytes(data)  # a pipe or a device is written to, never replaced
        else:
            _replace(path.resolve(), data, mode)
    except OSError as error:
        raise InputError(f"{path}: cannot be written ({error.strerror}). Choose another place.") from None


def _replace(path: Path, data: bytes, mode: int) -> None:
    path.parent.mkdir(parents=True, exist_ok=True)
    draft = path.with_name(f".{secrets.token_hex(6)}.part")
    try:
        with open(draft, "xb", opener=lambda name, flags: os.open(name, flags, mode)) as file:
            file.write(data)
            file.flush()
            os.fsync(file.fileno())
        draft.replace(path)
    finally:
        draft.unlink(missing_ok=True)
    if os.name == "posix":  # the rename itself lasts only once its folder is on disk
        folder = os.open(path.parent, os.O_RDONLY)
        try:
            os.fsync(folder)
        finally:
            os.close(folder)
