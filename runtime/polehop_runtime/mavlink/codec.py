"""MAVLink frames to and from named tuples.

Layouts and checksum seeds come from pymavlink's `ardupilotmega` dialect. Its message objects and its parser
are not used: they are several times slower, and one cut frame costs its parser the frames that follow.
"""

from __future__ import annotations

import hashlib
import hmac
import re
import struct
from binascii import crc_hqx
from collections import namedtuple
from collections.abc import Iterable, Sequence
from functools import cache
from typing import Any

from pymavlink.dialects.v20 import ardupilotmega as mav

__all__ = ["Message", "MessageKind", "Reader", "Signer", "Writer", "kind", "mav", "text_of"]

# A named tuple of a message's fields, then `from_system`, `from_component` and `raw`, its frame. `NAME` is
# its kind's name. Text and byte arrays are `bytes`, padded with zeros; other arrays are tuples.
Message = Any

_V1, _V2 = 0xFE, 0xFD
_SIGNED = 1
_SIGNATURE_BYTES = 13
_MARKER = re.compile(b"[\xfd\xfe]")
_START = struct.Struct("<3Bx3B3s")  # of a MAVLink 2 frame, up to its payload
_V1_FIELDS, _V2_FIELDS = struct.Struct("<2Bx3B"), struct.Struct("<x2B2x2BHB")  # those that a reader needs
_CHECKSUM = struct.Struct(">H")

# MAVLink's checksum is the standard library's CRC-CCITT with every byte mirrored, so it runs at C speed.
_MIRROR = bytes(int(f"{byte:08b}"[::-1], 2) for byte in range(256))
_BEFORE_MARKER = 0xA10C  # a MAVLink 2 marker takes the checksum from this to its first value, 0xFFFF

_CLASSES = {dialect.msgname: dialect for dialect in mav.mavlink_map.values()}
_SEEDS = {number: bytes([_MIRROR[dialect.crc_extra]]) for number, dialect in mav.mavlink_map.items()}
_SIZES = {number: dialect.unpacker.size for number, dialect in mav.mavlink_map.items()}


class MessageKind:
    """One kind of message. `fields` are in wire order, which is not the order of the specification."""

    def __init__(self, name: str) -> None:
        dialect = _CLASSES[name]
        self.name = name
        self.id: int = dialect.id
        self.wire_id, self.seed = self.id.to_bytes(3, "little"), _SEEDS[self.id]
        self.fields: tuple[str, ...] = tuple(dialect.ordered_fieldnames)
        codes = re.findall(r"(\d*)(\w)", dialect.unpacker.format)
        codes = [(count, "s" if count and code == "B" else code) for count, code in codes]
        self.layout = struct.Struct("<" + "".join(count + code for count, code in codes))
        self.zeros = bytes(self.layout.size)  # MAVLink 2 leaves them off the end of a payload
        self.arrays = [(i, int(count)) for i, (count, code) in enumerate(codes) if count and code != "s"]
        self.blank = {
            field: b"" if code == "s" else (0,) * int(count) if count else 0
            for field, (count, code) in zip(self.fields, codes, strict=True)
        }
        names = (*self.fields, "from_system", "from_component", "raw")
        self.type: Any = type(name, (namedtuple(name, names, rename=True),), {"NAME": name, "__slots__": ()})

    def flatten(self, values: Sequence[Any]) -> Sequence[Any]:
        flat = list(values)
        for index, _ in reversed(self.arrays):
            flat[index : index + 1] = flat[index]
        return flat

    def group(self, flat: tuple[Any, ...]) -> tuple[Any, ...]:
        for index, count in self.arrays:
            flat = (*flat[:index], flat[index : index + count], *flat[index + count :])
        return flat


@cache
def kind(name: str) -> MessageKind:
    return MessageKind(name)


class Signer:
    """MAVLink 2 signing with one key.

    The timestamp counts frames and catches up with every good signature seen, so it needs no clock.
    """

    def __init__(self, key: bytes, timestamp: int = 0) -> None:
        self._key = key
        self.timestamp = timestamp

    def sign(self, frame: bytes) -> bytes:
        self.timestamp += 1
        frame += b"\0" + (self.timestamp % (1 << 48)).to_bytes(6, "little")
        return frame + self._digest(frame)

    def verify(self, frame: bytes) -> int | None:
        """The timestamp of a frame that was signed with the key; None for any other."""
        if frame[0] != _V2 or not frame[2] & _SIGNED:
            return None
        if not hmac.compare_digest(frame[-6:], self._digest(frame[:-6])):
            return None
        timestamp = int.from_bytes(frame[-12:-6], "little")
        self.timestamp = max(self.timestamp, timestamp)
        return timestamp

    def seal(self, content: bytes) -> bytes:
        """A proof of the key to put inside a payload, where no router can strip it."""
        return hmac.digest(self._key, content, "sha256")

    def _digest(self, signed: bytes) -> bytes:
        return hashlib.sha256(self._key + signed).digest()[:6]


class Writer:
    """Makes the MAVLink 2 frames of one component."""

    def __init__(self, system: int, component: int, signer: Signer | None = None) -> None:
        self.system, self.component, self.signer = system, component, signer
        self._sequence = 0

    def encode(self, name: str, /, **fields: Any) -> bytes:
        """A frame from fields by name. Those left out are zero."""
        message = kind(name)
        values = message.blank | fields
        if len(values) != len(message.fields):
            raise TypeError(f"{name} has no field {', '.join(fields.keys() - message.blank.keys())}")
        return self.pack(message, *values.values())

    def pack(self, message: MessageKind, *values: Any) -> bytes:
        """The fast way: a frame from every field, in the order of `message.fields`."""
        payload = message.layout.pack(*(message.flatten(values) if message.arrays else values))
        return self.frame(message, payload)

    def frame(self, message: MessageKind, payload: bytes) -> bytes:
        """The fastest way: a frame from a payload that `message.layout` has packed."""
        payload = payload.rstrip(b"\0") or b"\0"
        signer, sequence = self.signer, self._sequence
        self._sequence = (sequence + 1) & 255
        flags = _SIGNED if signer else 0
        start = _START.pack(_V2, len(payload), flags, sequence, self.system, self.component, message.wire_id)
        frame = start + payload
        checksum = crc_hqx(frame.translate(_MIRROR) + message.seed, _BEFORE_MARKER)
        frame += _CHECKSUM.pack(checksum).translate(_MIRROR)
        return signer.sign(frame) if signer else frame


class Reader:
    """Finds the MAVLink 1 and 2 frames in a stream, whatever lies between them."""

    def __init__(self, names: Iterable[str] | None = None) -> None:
        """Only the named kinds are decoded; without names, all that the dialect has."""
        self._kinds = {kind(name).id: kind(name) for name in (_CLASSES if names is None else names)}
        self._rest = b""

    def feed(self, data: bytes) -> list[Message]:
        """The messages that these bytes complete."""
        data = self._rest + data
        mirrored, size, kinds = data.translate(_MIRROR), len(data), self._kinds
        messages = []
        at = 0
        while at + 8 <= size:  # no frame is shorter
            if data[at] == _V2:
                if (start := at + 10) > size:
                    break
                length, flags, system, component, number, high = _V2_FIELDS.unpack_from(data, at)
                plausible = flags <= _SIGNED and not high and number in _SEEDS  # no id needs a third byte
            else:
                marker, length, system, component, number = _V1_FIELDS.unpack_from(data, at)
                flags, start = 0, at + 6
                plausible = marker == _V1 and length <= _SIZES.get(number, -1)
            if plausible:
                stop = start + length
                end = stop + 2 + flags * _SIGNATURE_BYTES
                if end > size:
                    break
                checksum = crc_hqx(mirrored[at + 1 : stop] + _SEEDS[number], 0xFFFF)
                if checksum == 256 * mirrored[stop] + mirrored[stop + 1]:
                    if number in kinds:
                        message = kinds[number]
                        values = message.layout.unpack_from(data[start:stop] + message.zeros)
                        if message.arrays:
                            values = message.group(values)
                        values += (system, component, data[at:end])
                        messages.append(tuple.__new__(message.type, values))
                    at = end
                    continue
            following = _MARKER.search(data, at + 1)
            at = following.start() if following else size
        self._rest = data[at:]
        return messages


def text_of(field: bytes) -> str:
    """A text field without its padding."""
    return field.partition(b"\0")[0].decode(errors="replace")
