"""Standard telemetry logs: each record is 8 bytes of big-endian Unix microseconds, then one MAVLink frame.

A log is read as columns, not message by message. Every place that could start a frame is found and has its
checksum tested at once, so a damaged frame costs only itself and a day's flying is read in seconds.
"""

from __future__ import annotations

from functools import cache

import numpy as np
from numpy.typing import NDArray

from polehop_runtime.errors import InputError
from polehop_runtime.mavlink.codec import mav
from polehop_sim.logs.log import HEADER, Indices, Mask, Reals, Rows, layout_of

MAX_BYTES = 2_000_000_000

_STAMP = 8
_MAVLINK_2 = 0xFD  # MAVLink 1 starts with the next value
_LONGEST_RECORD = _STAMP + 10 + 255 + 2 + 13
_BLOCK = 1 << 20  # bytes searched at a time, to stay in the processor's cache
_STRAY_STAMP_S = 60.0
_OVERLAPS = 5  # in a row, that are told apart


def record(time_s: float, frame: bytes) -> bytes:
    """One record. A log is nothing but records, one after the other."""
    return round(time_s * 1e6).to_bytes(_STAMP, "big") + frame


class Tlog:
    """The intact messages of one log, from every sender."""

    onboard = False

    def __init__(self, data: bytes | bytearray, source: str) -> None:
        self.source = source
        self._bytes = np.frombuffer(bytes(data) + bytes(_LONGEST_RECORD), np.uint8)
        blocks = [self._frames_in(start, len(data)) for start in range(_STAMP, len(data), _BLOCK)]
        frames = np.concatenate(blocks, axis=1) if blocks else np.zeros((4, 0), np.intp)
        starts, ends, ids, intact = frames[:, _outermost(frames[0], frames[1] * frames[3])]
        # Messages of other dialects have no checksum that we know, but they do end where a record begins.
        beginnings = np.r_[starts - _STAMP, len(data)]
        whole = (intact == 1) | (beginnings[np.searchsorted(beginnings, ends)] == ends)
        self.damaged = int(np.count_nonzero(starts[whole] - _STAMP != np.r_[0, ends[whole]][:-1]))
        self.cut_short = bool(ends[whole].max(initial=0) < len(data))
        self._starts, self._ids = starts[intact == 1], ids[intact == 1]
        stamps = self._gather(self._starts - _STAMP, _STAMP).view(">u8")[:, 0]
        self._times = _without_strays(stamps / 1e6)

    def __len__(self) -> int:
        return len(self._starts)

    def table(self, name: str) -> Rows:
        """Every message of one kind, such as "HEARTBEAT", in file order and in the units of the wire."""
        message_id, layout = layout_of(name)
        chosen = np.flatnonzero(self._ids == message_id)
        data, starts = self._bytes, self._starts[chosen]
        newer = data[starts] == _MAVLINK_2
        payloads = self._gather(starts + 6 + 4 * newer, layout.itemsize)
        payloads *= np.arange(layout.itemsize) < data[starts + 1, None]  # trailing zeros are not sent
        header = np.empty(len(starts), HEADER)
        header["time_s"] = self._times[chosen]
        for offset, column in enumerate(("sequence", "system", "component"), 2):
            header[column] = data[starts + offset + 2 * newer]
        joined = np.hstack([header.view(np.uint8).reshape(-1, header.itemsize), payloads])
        rows: Rows = joined.view(np.dtype(HEADER + layout.descr))[:, 0]
        return rows

    def _gather(self, starts: Indices, size: int) -> NDArray[np.uint8]:
        return np.lib.stride_tricks.sliding_window_view(self._bytes, size)[starts]

    def _frames_in(self, first: int, size: int) -> Indices:
        """Start, end, message id and whether the checksum holds, for all that looks like a frame."""
        data = self._bytes
        starts = first + np.flatnonzero(data[first : min(first + _BLOCK, size)] - np.uint8(_MAVLINK_2) < 2)
        starts = starts[(data[starts - _STAMP] == 0) & (data[starts - _STAMP + 1] < 16)]  # before year 2112
        head = self._gather(starts, 10).astype(np.intp)
        newer = head[:, 0] == _MAVLINK_2
        ids = np.where(newer, head[:, 7] | head[:, 8] << 8 | head[:, 9] << 16, head[:, 5])
        checked = 5 + 4 * newer + head[:, 1]
        ends = starts + 1 + checked + 2 + 13 * (newer & (head[:, 2] & 1 == 1))
        extras = _crc_extras()[np.minimum(ids, len(_crc_extras()) - 1)]
        known = np.flatnonzero((extras >= 0) & (ends <= size))
        intact = np.zeros(len(starts), np.intp)
        intact[known] = self._checksums_hold(starts[known] + 1, checked[known], extras[known])
        frames = np.stack([starts, ends, ids, intact])
        return frames[:, (intact == 1) | ((extras < 0) & (ends <= size))]

    def _checksums_hold(self, starts: Indices, sizes: Indices, extras: Indices) -> Mask:
        data, (by_byte, by_word) = self._bytes, _crc_tables()
        words = np.ndarray((len(data) - 1,), "<u2", data, strides=(1,))
        # With the longest first, the frames that still have bytes left are always a prefix.
        order = np.argsort(~sizes.astype(np.uint16), kind="stable")
        places, crc = starts[order], np.full(len(starts), 0xFFFF, np.uint16)
        for step, count in enumerate(len(sizes) - np.cumsum(np.bincount(sizes // 2))[:-1]):
            crc[:count] = by_word.take(crc[:count] ^ words[2 * step :][places[:count]])
        crc[order] = crc.copy()
        ends = starts + sizes
        crc = np.where(sizes % 2 == 1, crc >> 8 ^ by_byte[(crc ^ data[ends - 1]) & 255], crc)
        holds: Mask = crc >> 8 ^ by_byte[(crc ^ extras) & 255] == words[ends]
        return holds


def parse_tlog(data: bytes | bytearray, source: str) -> Tlog:
    log = Tlog(data, source)
    # Bytes that merely contain a frame or two, by chance or with no time stamps, are not a log.
    if len(log) == 0 or len(log) * 100 * _LONGEST_RECORD < len(data):
        problem = "it holds no time-stamped MAVLink messages" if data else "it is empty"
        raise InputError(
            f"{source}: {problem}. Give a telemetry log (.tlog) from a ground station or a replay, "
            "or an autopilot's own .bin or .ulg log."
        )
    return log


def _outermost(starts: Indices, ends: Indices) -> Mask:
    """A frame that begins inside a record is none itself, and hides none.

    It is either carried there, or its checksum holds by chance, which happens in a day's log.
    """
    outer = np.ones(len(starts), bool)
    for _ in range(_OVERLAPS):
        before, outer = outer, starts - _STAMP >= np.maximum.accumulate(np.r_[0, ends * outer])[:-1]
        if np.array_equal(before, outer):
            break
    return outer


def _without_strays(times: Reals) -> Reals:
    """No checksum covers a time stamp: one that lies far outside its neighbours takes the nearer of them."""
    if len(times) < 3:
        return times
    before, after = np.r_[times[2], times[:-1]], np.r_[times[1:], times[-3]]
    between = np.clip(times, np.minimum(before, after), np.maximum(before, after))
    return np.where(np.abs(times - between) > _STRAY_STAMP_S, between, times)


@cache
def _crc_extras() -> Indices:
    """The byte that each message id adds to its checksum; -1 for unknown ids, as in the last place."""
    extras = np.full(max(mav.mavlink_map) + 2, -1, np.intp)
    for message_id, message in mav.mavlink_map.items():
        extras[message_id] = message.crc_extra
    return extras


@cache
def _crc_tables() -> tuple[NDArray[np.uint16], NDArray[np.uint16]]:
    """What eight and sixteen shifts make of each value, in MAVLink's CRC-16/MCRF4XX."""
    tables = []
    for bits in (8, 16):
        crc = np.arange(1 << bits).astype(np.uint16)
        for _ in range(bits):
            crc = crc >> 1 ^ (crc & 1) * np.uint16(0x8408)
        tables.append(crc)
    return tables[0], tables[1]
