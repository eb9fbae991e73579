"""A scripted flight, written as ArduPilot's and PX4's own logs."""

import math
import struct

from polehop_runtime.mavlink.codec import Reader, mav
from tests.sim.audit.flights import EPOCH_S

_GPS_EPOCH_S = 315_964_800 - 18
_PACKING = {"Q": "Q", "B": "B", "H": "H", "I": "I", "f": "f", "L": "i", "e": "i", "N": "16s", "Z": "64s"}
_RECORDS = {
    "PARM": ("Nf", "Name,Value"),
    "POS": ("LLff", "Lat,Lng,Alt,RelHomeAlt"),
    "GPS": ("BBIHe", "I,Status,GMS,GWk,Alt"),
    "ATT": ("fff", "Roll,Pitch,Yaw"),
    "BAT": ("BffB", "Inst,Volt,Curr,RemPct"),
    "ARM": ("B", "ArmState"),
    "MODE": ("B", "ModeNum"),
    "ERR": ("BB", "Subsys,ECode"),
    "CAM": ("BH", "I,Img"),
    "MNT": ("Bff", "I,Pitch,YawB"),
}
_TOPICS = {
    "vehicle_global_position": "double lat;double lon;double alt",
    "vehicle_gps_position": "uint64_t time_utc_usec;double altitude_msl_m;uint8_t fix_type",
    "vehicle_attitude": "float[4] q",
    "vehicle_status": "uint8_t arming_state;uint8_t nav_state;bool failsafe",
    "battery_status": "float voltage_v;float current_a;float remaining;bool connected",
    "camera_trigger": "uint32_t seq;bool feedback",
    "gimbal_device_attitude_status": "float[4] q;uint16_t device_flags",
}
_TYPES = {"double": "d", "float": "f", "float[4]": "4f", "uint64_t": "Q", "uint32_t": "I", "uint16_t": "H"}


def _messages(flight):
    for time_s, frame in flight.records:
        (message,) = Reader().feed(frame)
        yield time_s, round(1e6 * (time_s - EPOCH_S + 100)), message


def dataflash(flight):
    numbers = {name: number for number, name in enumerate(_RECORDS, 1)}
    layouts = {name: "<Q" + "".join(map(_PACKING.get, codes)) for name, (codes, _) in _RECORDS.items()}
    formats = [(128, 89, "FMT", "BBnNZ", "Type,Length,Name,Format,Columns")] + [
        (numbers[name], 3 + struct.calcsize(layouts[name]), name, "Q" + codes, "TimeUS," + columns)
        for name, (codes, columns) in _RECORDS.items()
    ]
    parts = [
        b"\xa3\x95\x80" + struct.pack("<BB4s16s64s", *row[:2], *map(str.encode, row[2:])) for row in formats
    ]
    boot_us, before = 0, (False, None, False)

    def write(name, *values):
        parts.append(bytes([0xA3, 0x95, numbers[name]]) + struct.pack(layouts[name], boot_us, *values))

    write("PARM", b"SYSID_THISMAV", flight.system)
    for time_s, boot_us, m in _messages(flight):  # noqa: B007 (`write` reads it)
        if m.NAME == "HEARTBEAT":
            now = m.base_mode >= 128, m.custom_mode, m.system_status == mav.MAV_STATE_CRITICAL
            for record, new, old in zip((["ARM"], ["MODE"], ["ERR", 6]), now, before, strict=True):
                if new != old:
                    write(*record, new)
            before = now
        elif m.NAME == "GLOBAL_POSITION_INT":
            write("POS", m.lat, m.lon, m.alt / 1000, m.relative_alt / 1000)
            write("ATT", 0, 0, m.hdg / 100)
        elif m.NAME == "GPS_RAW_INT":
            week, seconds = divmod(round(time_s - _GPS_EPOCH_S), 604_800)
            write("GPS", 0, m.fix_type, 1000 * seconds, week, m.alt // 10)
        elif m.NAME == "SYS_STATUS":
            write("BAT", 0, m.voltage_battery / 1000, 20, m.battery_remaining)
        elif m.NAME == "CAMERA_FEEDBACK":
            write("CAM", 0, m.img_idx)
        elif m.NAME == "GIMBAL_DEVICE_ATTITUDE_STATUS":
            write("MNT", 0, math.degrees(2 * math.asin(m.q[2])), 0)
    return b"".join(parts)


def ulog(flight, zero_us=0):
    parts, boot_us = [b"ULog\x01\x12\x35\x01" + struct.pack("<Q", zero_us)], 0

    def block(letter, payload):
        parts.append(struct.pack("<Hc", len(payload), letter) + payload)

    def write(name, *values):
        layout = "".join(_TYPES.get(field.split()[0], "B") for field in _TOPICS[name].split(";"))
        block(b"D", struct.pack("<HQ" + layout, list(_TOPICS).index(name), zero_us + boot_us, *values))

    for name, fields in _TOPICS.items():
        block(b"F", f"{name}:uint64_t timestamp;{fields};".encode())
    block(b"P", b"\x12int32_t MAV_SYS_ID" + struct.pack("<i", flight.system))
    for number, name in enumerate(_TOPICS):
        block(b"A", struct.pack("<BH", 0, number) + name.encode())
    for time_s, boot_us, m in _messages(flight):  # noqa: B007 (`write` reads it)
        if m.NAME == "HEARTBEAT":
            failsafe = m.system_status == mav.MAV_STATE_CRITICAL
            write("vehicle_status", 1 + (m.base_mode >= 128), 5 if failsafe else 3, failsafe)
        elif m.NAME == "GLOBAL_POSITION_INT":
            half = math.radians(m.hdg / 200)
            write("vehicle_global_position", m.lat / 1e7, m.lon / 1e7, m.alt / 1000)
            write("vehicle_attitude", math.cos(half), 0, 0, math.sin(half))
        elif m.NAME == "GPS_RAW_INT":
            write("vehicle_gps_position", round(1e6 * time_s), m.alt / 1000, m.fix_type)
        elif m.NAME == "SYS_STATUS":
            write("battery_status", m.voltage_battery / 1000, 20, m.battery_remaining / 100, True)
        elif m.NAME == "CAMERA_FEEDBACK":
            write("camera_trigger", m.img_idx, False)
        elif m.NAME == "GIMBAL_DEVICE_ATTITUDE_STATUS":
            write("gimbal_device_attitude_status", *m.q, m.flags)
    return b"".join(parts)
