"""The envelope of every msgpack file: `[format, version, body, checksum]`.

The body is msgpack inside bytes, and the checksum is the start of its SHA-256.
"""

from __future__ import annotations

import hashlib
import itertools
from dataclasses import dataclass
from typing import Any

import msgpack

from polehop_runtime.errors import InputError
from polehop_runtime.formats.fields import MAX_CONTAINERS

_CHECKSUM_BYTES = 8


@dataclass(frozen=True)
class Envelope:
    format: str
    version: int
    max_bytes: int
    fix: str  # what to do about a damaged file

    def seal(self, content: object, version: int | None = None) -> bytes:
        """Give an older `version` if the content needs nothing newer."""
        body = msgpack.packb(content)
        return bytes(msgpack.packb([self.format, version or self.version, body, _checksum(body)]))

    def damaged(self, source: str, problem: str) -> InputError:
        return InputError(f"{source}: {problem}. {self.fix}")

    def open(self, data: bytes, source: str) -> Any:
        if len(data) > self.max_bytes:
            raise self.damaged(
                source, f"too large: a {self.format} file has at most {self.max_bytes:,} bytes"
            )
        if not data[1:].startswith(msgpack.packb(self.format)):
            raise self.damaged(source, f"not a {self.format} file, or its start is damaged")
        parts = self._unpack(data, source)
        if not isinstance(parts, list) or len(parts) < 2 or type(parts[1]) is not int or parts[1] < 1:
            raise self.damaged(source, "the file is corrupt")
        if parts[1] > self.version:
            raise InputError(
                f"{source}: format version {parts[1]} is newer than this polehop reads. Upgrade polehop."
            )
        if len(parts) != 4 or not isinstance(parts[2], bytes) or parts[3] != _checksum(parts[2]):
            raise self.damaged(source, "the file is corrupt: its checksum does not match")
        return self._unpack(parts[2], source)

    def _unpack(self, data: bytes, source: str) -> Any:
        made = itertools.count(1)

        def counted(container: object) -> object:
            if next(made) > MAX_CONTAINERS:
                raise ValueError
            return container

        hook = counted if len(data) > MAX_CONTAINERS else None
        try:
            return msgpack.unpackb(data, list_hook=hook, object_hook=hook)
        except (ValueError, TypeError, RecursionError, msgpack.UnpackException):
            raise self.damaged(source, "the file is truncated or corrupt") from None


def checksum_of(sealed: bytes) -> bytes:
    """The checksum that ends a sealed file."""
    return sealed[-_CHECKSUM_BYTES:]


def _checksum(body: bytes) -> bytes:
    return hashlib.sha256(body).digest()[:_CHECKSUM_BYTES]
