"""ArduPilot's .bin log: records of a two-byte mark, a type and a payload, which FMT records describe.

Records are found all at once and read as columns, as in a tlog, so that damage costs only itself.
"""

from __future__ import annotations

import re

import numpy as np
from pymavlink.DFReader import FORMAT_TO_STRUCT

from polehop_runtime.errors import InputError
from polehop_runtime.mavlink.codec import mav
from polehop_sim.logs.log import Indices, Reals, sampled
from polehop_sim.logs.onboard import OnboardLog, beat_times, held, in_sequence, thinned

MAGIC = b"\xa3\x95\x80"
_FORMAT = re.compile(rb"\xa3\x95\x80(.)(.)(\w[\w\0]{3})([A-Za-z\0]{16})([ -~\0]{64})", re.DOTALL)
_BLOCK = 1 << 22
_GPS_EPOCH_S = 315_964_800 - 18  # less the leap seconds since
_ARMED, _DISARMED, _LANDED, _NOT_LANDED = 10, 11, 18, 28  # EV
_FAILSAFES = (5, 6, 8, 17, 20, 23, 31)  # the subsystems of ERR that make its heartbeat say CRITICAL
_ALARM = re.compile(
    rb"failsafe|is low|is critical|crash|breach|variance", re.IGNORECASE
)  # MSG has no severity
_VEHICLES = {
    b"ArduPlane": mav.MAV_TYPE_FIXED_WING,
    b"ArduRover": mav.MAV_TYPE_GROUND_ROVER,
    b"ArduSub": mav.MAV_TYPE_SUBMARINE,
}


class _Records:
    def __init__(self, data: bytes) -> None:
        self._bytes = np.frombuffer(data, np.uint8)
        self._formats: dict[str, tuple[int, np.dtype[np.void], dict[str, float]]] = {}
        lengths = np.zeros(256, np.intp)
        for found in _FORMAT.finditer(data):
            name, codes, labels = (text.partition(b"\0")[0].decode() for text in found.groups()[2:])
            (number,), (length,), columns = found[1], found[2], labels.split(",")
            if length >= 3 and not lengths[number]:
                lengths[number] = length
                if len(set(columns)) == len(columns) == len(codes) and set(codes) <= FORMAT_TO_STRUCT.keys():
                    self._describe(name, number, length, dict(zip(columns, codes, strict=True)))
        blocks = [self._starts_in(first, lengths) for first in range(0, len(data), _BLOCK)]
        starts = np.concatenate(blocks)
        ends = starts + lengths[self._bytes[starts + 2]]
        # A mark inside a payload is no record. The second pass restores the records that such marks covered.
        own = np.ones(len(starts), bool)
        for _ in range(2):
            own = starts >= np.maximum.accumulate(np.r_[0, ends * own])[:-1]
        self._starts, ends = starts[own], ends[own]
        self._types = self._bytes[self._starts + 2]
        self.damaged = int(np.count_nonzero(self._starts[1:] != ends[:-1]))
        # A log on a flash chip is padded to the end of its page.
        self.cut_short = bool(data[int(ends.max(initial=0)) :].strip(b"\0\xff"))

    def _describe(self, name: str, number: int, length: int, codes: dict[str, str]) -> None:
        types = {column: FORMAT_TO_STRUCT[code] for column, code in codes.items() if column}
        layout = np.dtype([(c, f"S{t[0][:-1]}" if t[0][-1] == "s" else f"<{t[0]}") for c, t in types.items()])
        if layout.itemsize == length - 3:
            self._formats[name] = number, layout, {column: kind[1] or 1.0 for column, kind in types.items()}

    def _starts_in(self, first: int, lengths: Indices) -> Indices:
        """Marks of a known type whose record ends at another mark, or at the end of the log."""
        data, size = self._bytes, len(self._bytes)
        starts = first + np.flatnonzero(data[first : min(first + _BLOCK, size - 3)] == MAGIC[0])
        starts = starts[(data[starts + 1] == MAGIC[1]) & (lengths[data[starts + 2]] > 0)]
        ends = starts + lengths[data[starts + 2]]
        after = np.minimum(ends, size - 2)
        marked = (data[after] == MAGIC[0]) & (data[after + 1] == MAGIC[1])
        kept: Indices = starts[(ends <= size) & (marked | (ends > size - 256))]
        return kept

    def columns(self, name: str, *wanted: str, instance: int | None = None) -> list[Reals]:
        """The times and the wanted columns. One that this firmware does not write is NaN."""
        number, layout, scales = self._formats.get(name, (0, np.dtype([("", "u1")]), {}))
        if "TimeUS" not in scales:
            return [np.zeros(0) for _ in range(1 + len(wanted))]
        windows = np.lib.stride_tricks.sliding_window_view(self._bytes, layout.itemsize)
        rows = windows[self._starts[self._types == number] + 3].view(layout)[:, 0]
        if instance is not None and (
            key := next((k for k in ("I", "C", "Inst", "Instance") if k in scales), None)
        ):
            rows = rows[rows[key] == instance]
        elif instance:
            rows = rows[:0]
        rows = rows[in_sequence(rows["TimeUS"] / 1e6)]

        def column(key: str) -> Reals:
            if key not in scales:
                return np.full(len(rows), np.nan)
            values: Reals = rows[key] if layout[key].kind == "S" else rows[key].astype(float) * scales[key]
            return values

        return [rows["TimeUS"] / 1e6, *map(column, wanted)]


def parse_dataflash(data: bytes, source: str) -> OnboardLog:
    records = _Records(data)
    _, names, values = records.columns("PARM", "Name", "Value")
    systems = [
        v
        for name, v in zip(names.tolist(), values.tolist(), strict=True)
        if name in (b"SYSID_THISMAV", b"MAV_SYSID")
    ]
    times, *place, above_home_m = records.columns("POS", "Lat", "Lng", "Alt", "RelHomeAlt")
    if not systems or not 1 <= systems[0] <= 255 or not len(times):
        lacks = "no position (POS)" if systems and not len(times) else "no system id among its parameters"
        raise InputError(
            f"{source}: this ArduPilot log holds {lacks}. Give the whole log of a flight with a satellite "
            "fix, recorded with the default LOG_BITMASK."
        )
    fixed_s, status, week, week_ms = records.columns("GPS", "Status", "GWk", "GMS")
    booted = (_GPS_EPOCH_S + week * 604_800 + week_ms / 1000 - fixed_s)[
        (status >= 3) & (week > 0) & (week < 5000)
    ]
    booted_s = float(np.median(booted)) if len(booted) else None
    log = OnboardLog(source, int(systems[0]), booted_s, records.damaged, records.cut_short)

    moved_s, *velocity = records.columns("XKF1", "VN", "VE", "VD", instance=0)
    turned_s, roll, pitch, yaw = records.columns("ATT", "Roll", "Pitch", "Yaw")
    velocities = np.column_stack([sampled(moved_s, axis, times) for axis in velocity])
    log.add_positions(times, np.column_stack(place), above_home_m, velocities, sampled(turned_s, yaw, times))
    kept = thinned(turned_s)
    log.add("ATTITUDE", turned_s[kept], roll=np.radians(roll[kept]), pitch=np.radians(pitch[kept]))
    for instance, name in enumerate(("GPS_RAW_INT", "GPS2_RAW")):
        fixed_s, status, altitude_m = records.columns("GPS", "Status", "Alt", instance=instance)
        log.add(name, fixed_s, fix_type=status, alt=1000 * altitude_m)
    for number in range(16):
        read_s, volts, amperes, percent = records.columns("BAT", "Volt", "Curr", "RemPct", instance=number)
        log.add_battery(number, read_s, volts, amperes, np.where(percent <= 100, percent, np.nan))
    _add_states(log, records, times, above_home_m)
    _add_camera(log, records)
    return log


def _add_states(log: OnboardLog, records: _Records, alive_s: Reals, above_home_m: Reals) -> None:
    said_s, texts = records.columns("MSG", "Message")
    words = [text if isinstance(text, bytes) else b"" for text in texts.tolist()]
    severities = [
        mav.MAV_SEVERITY_WARNING if _ALARM.search(text) else mav.MAV_SEVERITY_INFO for text in words
    ]
    log.add("STATUSTEXT", said_s, text=words, severity=severities)
    kind = next(
        (_VEHICLES[name] for text in words for name in _VEHICLES if text.startswith(name)),
        mav.MAV_TYPE_QUADROTOR,
    )

    event_s, events = records.columns("EV", "Id")
    mode_s, modes = records.columns("MODE", "ModeNum")
    error_s, subsystems, codes = records.columns("ERR", "Subsys", "ECode")
    arming_s, states = records.columns("ARM", "ArmState")
    if not len(arming_s):
        arming = np.isin(events, (_ARMED, _DISARMED))
        arming_s, states = event_s[arming], (events[arming] == _ARMED).astype(float)
    times = beat_times(alive_s, event_s, arming_s, mode_s, error_s)
    # A log that is opened by the arming may have missed it.
    began_armed = not states[0] if len(states) else _NOT_LANDED in events or bool(np.any(above_home_m > 3))
    touching = np.isin(events, (_LANDED, _NOT_LANDED))
    landed = held(event_s[touching], events[touching] == _LANDED, times, not above_home_m[0] > 3)
    last_armed_s = held(arming_s[states > 0], arming_s[states > 0], times, 0)
    failsafe = np.zeros(len(times), bool)
    for own in (subsystems == subsystem for subsystem in _FAILSAFES):
        # A battery's failsafe is never logged as ended, but it cannot arm again in one.
        failsafe |= held(error_s[own], np.where(codes[own] > 0, error_s[own], -1), times, -1) >= last_armed_s
    mode = held(mode_s, modes, times, modes[0] if len(modes) else 0)
    armed = held(arming_s, states, times, began_armed) > 0
    log.add_states(times, mav.MAV_AUTOPILOT_ARDUPILOTMEGA, kind, mode, armed, landed > 0, failsafe)


def _add_camera(log: OnboardLog, records: _Records) -> None:
    shot_s, index = records.columns("CAM", "Img")
    log.add("CAMERA_FEEDBACK", shot_s, img_idx=index, time_usec=1e6 * shot_s)
    turned_s, pitch, yaw = records.columns("MNT", "Pitch", "YawB", instance=0)
    known = np.isfinite(pitch + yaw)
    pitch, yaw = np.radians(pitch[known]) / 2, np.radians(yaw[known]) / 2
    q = np.c_[
        np.cos(yaw) * np.cos(pitch),
        -np.sin(yaw) * np.sin(pitch),
        np.cos(yaw) * np.sin(pitch),
        np.sin(yaw) * np.cos(pitch),
    ]
    log.add(
        "GIMBAL_DEVICE_ATTITUDE_STATUS",
        turned_s[known],
        q=q,
        flags=mav.GIMBAL_DEVICE_FLAGS_YAW_IN_VEHICLE_FRAME,
    )
