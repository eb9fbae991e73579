"""PX4's .ulg log, read with pyulog."""

from __future__ import annotations

import io
from contextlib import redirect_stdout

import numpy as np
from numpy.typing import ArrayLike
from pyulog import ULog

from polehop_runtime.errors import InputError
from polehop_runtime.mavlink.codec import mav
from polehop_sim.logs.log import YEAR_2000_S, Reals, sampled
from polehop_sim.logs.onboard import OnboardLog, beat_times, held, in_sequence, thinned

MAGIC = b"ULog\x01\x12\x35"
_TOPICS = [
    "battery_status", "camera_capture", "camera_trigger", "gimbal_device_attitude_status", "home_position",
    "telemetry_status", "vehicle_attitude", "vehicle_global_position", "vehicle_gps_position",
    "vehicle_land_detected", "vehicle_local_position", "vehicle_status",
]  # fmt: skip
_ARMED = 2
# Each `nav_state` as the main mode and the sub-mode of a heartbeat.
_MODES = {
    0: (1, 0),
    1: (2, 0),
    2: (3, 0),
    3: (4, 4),
    4: (4, 3),
    5: (4, 5),
    12: (4, 6),
    14: (6, 0),
    17: (4, 2),
    18: (4, 6),
    20: (4, 9),
}
_Q = [f"q[{axis}]" for axis in range(4)]
_GIMBAL_RAD = 0.05
_MAX_RETRIES = 100_000


class _Stream(io.BytesIO):
    """pyulog steps back to get past damage, and in some files does so for ever."""

    def __init__(self, data: bytes) -> None:
        super().__init__(data)
        self._seeks_left = _MAX_RETRIES + len(data) // 256  # its search for a mark seeks every 512 bytes

    def seek(self, offset: int, whence: int = 0, /) -> int:
        self._seeks_left -= 1
        if self._seeks_left < 0:
            raise RuntimeError("no progress")
        return super().seek(offset, whence)


class _Topics:
    def __init__(self, data: bytes, source: str) -> None:
        try:
            with redirect_stdout(io.StringIO()):
                self.ulog = ULog(_Stream(data), _TOPICS)
        except Exception:  # pyulog has no one kind of error for a damaged file
            raise InputError(
                f"{source}: this PX4 log is too damaged to read. Download it from the autopilot again."
            ) from None
        self._data = {(topic.name, topic.multi_id): topic.data for topic in self.ulog.data_list}
        # Some simulators start its clock at the Unix time. It then counts from an hour before the log.
        start_us = self.ulog.start_timestamp
        self._zero_us = start_us - 3.6e9 if 1e6 * YEAR_2000_S < start_us < 4e15 else 0.0

    def seconds(self, stamps_us: ArrayLike) -> Reals:
        return (np.asarray(stamps_us, np.float64) - float(self._zero_us)) / 1e6

    def columns(self, name: str, *wanted: str, instance: int = 0) -> list[Reals]:
        """The times and the wanted columns. One that this firmware does not write is NaN."""
        data = self._data.get((name, instance), {})
        times = self.seconds(data.get("timestamp", ()))
        kept, unknown = in_sequence(times) & (times >= 0), np.full(len(times), np.nan)
        return [times[kept], *(data.get(key, unknown)[kept].astype(float) for key in wanted)]


def parse_ulog(data: bytes, source: str) -> OnboardLog:
    topics = _Topics(data, source)
    ulog, system = topics.ulog, topics.ulog.initial_parameters.get("MAV_SYS_ID")
    times, *place = topics.columns("vehicle_global_position", "lat", "lon", "alt")
    if not len(times) or system not in range(1, 256):
        lacks = "no system id among its parameters" if len(times) else "no global position"
        raise InputError(
            f"{source}: this PX4 log holds {lacks}. Give the whole log of a flight with a satellite fix, "
            "recorded with the default SDLOG_PROFILE."
        )
    fixed_s, fix, utc, newer_m, older_mm = topics.columns(
        "vehicle_gps_position", "fix_type", "time_utc_usec", "altitude_msl_m", "alt"
    )
    booted = (utc / 1e6 - fixed_s)[(fix >= 3) & (utc > 1e15) & (utc < 4e15)]
    damaged = len(ulog.dropouts) + ulog.file_corruption
    closed = "perf_counter_postflight" in ulog.msg_info_multiple_dict
    booted_s = float(np.median(booted)) if len(booted) else None
    log = OnboardLog(source, int(system), booted_s, damaged, not closed and _ends_in_a_record(data))

    log.add("GPS_RAW_INT", fixed_s, fix_type=fix, alt=np.where(np.isnan(newer_m), older_mm, 1000 * newer_m))
    moved_s, *velocity = topics.columns("vehicle_local_position", "vx", "vy", "vz")
    turned_s, *q = topics.columns("vehicle_attitude", *_Q)
    roll, pitch, yaw = _angles(q)
    homed_s, home_m = topics.columns("home_position", "alt")
    above_home_m = place[2] - held(homed_s, home_m, times, home_m[0] if len(home_m) else place[2][0])
    velocities = np.column_stack([sampled(moved_s, axis, times) for axis in velocity])
    headings = np.degrees(sampled(turned_s, yaw, times))
    log.add_positions(times, np.column_stack(place), above_home_m, velocities, headings)
    kept = thinned(turned_s)
    log.add("ATTITUDE", turned_s[kept], roll=roll[kept], pitch=pitch[kept])
    for number in range(4):
        readings = topics.columns(
            "battery_status", "connected", "voltage_v", "current_a", "remaining", instance=number
        )
        read_s, _, volts, amperes, left = (column[readings[1] != 0] for column in readings)
        percent = np.where(left >= 0, np.round(100 * left), np.nan)
        log.add_battery(number, read_s, volts, np.where(amperes == -1, np.nan, amperes), percent)
    _add_states(log, topics, times, closed)
    _add_camera(log, topics, turned_s, pitch)
    return log


def _ends_in_a_record(data: bytes) -> bool:
    at = 16
    while at + 3 <= len(data):
        at += 3 + (data[at] | data[at + 1] << 8)
    return at != len(data)


def _angles(q: list[Reals]) -> tuple[Reals, Reals, Reals]:
    w, x, y, z = q
    return (
        np.arctan2(2 * (w * x + y * z), 1 - 2 * (x * x + y * y)),
        np.arcsin(np.clip(2 * (w * y - x * z), -1, 1)),
        np.arctan2(2 * (w * z + x * y), 1 - 2 * (y * y + z * z)),
    )


def _add_states(log: OnboardLog, topics: _Topics, alive_s: Reals, closed: bool) -> None:
    texts = topics.ulog.logged_messages
    log.add(
        "STATUSTEXT",
        topics.seconds([text.timestamp for text in texts]),
        text=[text.message.split("] ")[-1].strip().encode() for text in texts],
        severity=[text.log_level - ord("0") for text in texts],
    )
    status_s, arming, states, failsafe = topics.columns(
        "vehicle_status", "arming_state", "nav_state", "failsafe"
    )
    if not len(status_s):
        return
    touched_s, touching = topics.columns("vehicle_land_detected", "landed")
    # The log begins with the latest of each topic, which can be far older than the log.
    begins_s = min(float(topics.seconds(topics.ulog.start_timestamp)), alive_s[0])
    times = beat_times(alive_s, status_s[status_s >= begins_s], touched_s[touched_s >= begins_s])
    armed = held(status_s, arming, times, arming[0]) == _ARMED
    landed = held(touched_s, touching, times, touching[0] if len(touching) else 0) > 0
    armed[-1] &= not (closed and landed[-1])  # disarming closes the log, and may itself be left out
    modes = np.array(
        [main << 16 | sub << 24 for main, sub in (_MODES.get(s, (0, 0)) for s in states.tolist())]
    )
    kind = topics.ulog.initial_parameters.get("MAV_TYPE", mav.MAV_TYPE_QUADROTOR)
    in_failsafe = armed & (held(status_s, failsafe, times, 0) > 0)
    log.add_states(
        times, mav.MAV_AUTOPILOT_PX4, kind, held(status_s, modes, times, modes[0]), armed, landed, in_failsafe
    )
    for link in range(4):
        heard_s, heard = topics.columns(
            "telemetry_status", "heartbeat_type_onboard_controller", instance=link
        )
        log.add(
            "HEARTBEAT",
            heard_s[heard > 0],
            mav.MAV_COMP_ID_ONBOARD_COMPUTER,
            autopilot=mav.MAV_AUTOPILOT_INVALID,
        )


def _add_camera(log: OnboardLog, topics: _Topics, turned_s: Reals, pitch: Reals) -> None:
    fired_s, index, feedback = topics.columns("camera_trigger", "seq", "feedback")
    fired = feedback != 1
    log.add("CAMERA_TRIGGER", fired_s[fired], seq=index[fired], time_usec=1e6 * fired_s[fired])
    taken_s, index, result, *q = topics.columns("camera_capture", "seq", "result", *_Q)
    log.add(
        "CAMERA_IMAGE_CAPTURED",
        taken_s,
        image_index=index,
        time_boot_ms=1000 * taken_s,
        capture_result=result != 0,
    )
    told_s, flags, *told = topics.columns("gimbal_device_attitude_status", "device_flags", *_Q)
    if len(told_s):
        log.add("GIMBAL_DEVICE_ATTITUDE_STATUS", told_s, q=np.column_stack(told), flags=flags)
    elif np.any(np.abs(_angles(q)[1] - sampled(turned_s, pitch, taken_s)) > _GIMBAL_RAD):
        # By default only a capture tells the gimbal's attitude. With no gimbal it tells the airframe's.
        flag = mav.GIMBAL_DEVICE_FLAGS_YAW_IN_EARTH_FRAME
        log.add("GIMBAL_DEVICE_ATTITUDE_STATUS", taken_s, q=np.column_stack(q), flags=flag)
