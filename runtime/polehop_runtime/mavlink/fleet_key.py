"""The fleet key: 32 bytes that sign every frame, kept in a file as 64 hex digits."""

import re
from pathlib import Path

from polehop_runtime.errors import InputError
from polehop_runtime.files import read_bytes


def load_key(path: Path) -> bytes:
    """No message quotes the file, which may hold a key after all."""
    digits = read_bytes(path, 1000, "fleet key").removeprefix(b"\xef\xbb\xbf").strip()
    if not re.fullmatch(rb"[0-9a-fA-F]{64}", digits):
        raise InputError(f"{path}: a fleet key is 64 hex digits. Make one with `openssl rand -hex 32`.")
    return bytes.fromhex(digits.decode())
