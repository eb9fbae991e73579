"""What a vehicle sends: each kind of telemetry, and the rates at which it was asked for."""

from __future__ import annotations

import math
import struct
from collections.abc import Callable

from polehop_runtime.mavlink.codec import kind, mav
from polehop_sim.vehicle.flight import Activity
from polehop_sim.vehicle.readings import Readings

_HEARTBEAT, _POSITION, _BATTERY = kind("HEARTBEAT"), kind("GLOBAL_POSITION_INT"), kind("BATTERY_STATUS")
_STATUS, _GPS, _STATE = kind("SYS_STATUS"), kind("GPS_RAW_INT"), kind("EXTENDED_SYS_STATE")
_EKF, _CURRENT = kind("EKF_STATUS_REPORT"), kind("MISSION_CURRENT")
_CURRENT_START = struct.Struct("<HHBB")  # newer dialects add fields, which stay zero
_GIMBAL = kind("GIMBAL_DEVICE_ATTITUDE_STATUS")
_GIMBAL_START = struct.Struct("<If4xf20xH")  # the time, a quaternion that only tilts, and the flags
_UNKNOWN_MV = 65535
_UNUSED_CELLS = (_UNKNOWN_MV,) * 8
_EKF_STARTING, _EKF_READY = 167, 831
_GPS_SENSOR, _PREARM = mav.MAV_SYS_STATUS_SENSOR_GPS, mav.MAV_SYS_STATUS_PREARM_CHECK
_GIMBAL_FLAGS = (
    mav.GIMBAL_DEVICE_FLAGS_ROLL_LOCK
    | mav.GIMBAL_DEVICE_FLAGS_PITCH_LOCK
    | mav.GIMBAL_DEVICE_FLAGS_YAW_IN_VEHICLE_FRAME
)
_SENSORS = (
    mav.MAV_SYS_STATUS_SENSOR_3D_GYRO
    | mav.MAV_SYS_STATUS_SENSOR_3D_ACCEL
    | mav.MAV_SYS_STATUS_SENSOR_3D_MAG
    | mav.MAV_SYS_STATUS_SENSOR_ABSOLUTE_PRESSURE
    | mav.MAV_SYS_STATUS_SENSOR_BATTERY
    | mav.MAV_SYS_STATUS_AHRS
    | _GPS_SENSOR
    | _PREARM
)


def heartbeat(vehicle: Readings) -> bytes:
    base_mode = mav.MAV_MODE_FLAG_CUSTOM_MODE_ENABLED | (mav.MAV_MODE_FLAG_SAFETY_ARMED * vehicle.armed)
    fields = vehicle.mode, mav.MAV_TYPE_QUADROTOR, vehicle.AUTOPILOT, base_mode, vehicle.system_status(), 3
    return vehicle.writer.frame(_HEARTBEAT, _HEARTBEAT.layout.pack(*fields))


def _position(vehicle: Readings) -> bytes:
    body, (lat, lon) = vehicle.body, vehicle.place_e7()
    z, sinking = body.z + vehicle.flight.error.z, round(-body.vz * 100)
    payload = _POSITION.layout.pack(
        vehicle.boot_ms, lat, lon, round(z * 1000), round((z - vehicle.flight.home.z) * 1000),
        round(body.vy * 100), round(body.vx * 100), sinking if sinking < 32767 else 32767,
        round(vehicle.aim.yaw * 100) % 36000,
    )  # fmt: skip
    return vehicle.writer.frame(_POSITION, payload)


def _centiamps(vehicle: Readings) -> int:
    return min(round(vehicle.battery.current_a * 100), 32767)


def _battery(vehicle: Readings) -> bytes:
    """The whole pack in the first slot, and what does not fit there in the second."""
    millivolts, used = round(vehicle.battery.voltage * 1000), vehicle.counted_mah
    first = min(millivolts, _UNKNOWN_MV - 1)
    second = min(millivolts - first, _UNKNOWN_MV - 1) or _UNKNOWN_MV
    hectojoules = int((vehicle.battery.drawn_wh - vehicle.uncounted_wh) * 36)
    payload = _BATTERY.layout.pack(
        int(used), hectojoules, 32767, first, second, *_UNUSED_CELLS, _centiamps(vehicle),
        vehicle.rated.battery_id, 0, 0, vehicle.percent(), 0, mav.MAV_BATTERY_CHARGE_STATE_OK,
        0, 0, 0, 0, 0, 0,
    )  # fmt: skip
    return vehicle.writer.frame(_BATTERY, payload)


def second_battery(vehicle: Readings, charge: float) -> bytes:
    """A pack for the payload, which the motors do not draw on."""
    return vehicle.writer.encode(
        "BATTERY_STATUS",
        id=int(vehicle.rated.battery_id == 0),
        voltages=(round(10_000 + 2600 * charge), _UNKNOWN_MV, *_UNUSED_CELLS),
        temperature=32767,
        current_consumed=-1,
        energy_consumed=-1,
        battery_remaining=round(100 * charge),
    )


def _status(vehicle: Readings) -> bytes:
    health = _SENSORS - (0 if vehicle.has_fix else _GPS_SENSOR) - (0 if vehicle.looks_ready() else _PREARM)
    millivolts = min(round(vehicle.battery.voltage * 1000), _UNKNOWN_MV)
    payload = _STATUS.layout.pack(
        _SENSORS, _SENSORS, health, 0, millivolts, _centiamps(vehicle), 0, 0, 0, 0, 0, 0,
        vehicle.percent(), 0, 0, 0,
    )  # fmt: skip
    return vehicle.writer.frame(_STATUS, payload)


def _gps(vehicle: Readings) -> bytes:
    body, (lat, lon) = vehicle.body, vehicle.place_e7()
    fix, satellites, dilution = (3, 10, 121) if vehicle.has_fix else (1, 3, 9999)
    speed = round(math.hypot(body.vx, body.vy) * 100)
    payload = _GPS.layout.pack(
        vehicle.boot_ms * 1000, lat, lon, round((body.z + vehicle.flight.error.gps_z) * 1000),
        dilution, dilution, speed, 65535,
        fix, satellites, 0, 0, 0, 0, 0, 0,
    )  # fmt: skip
    return vehicle.writer.frame(_GPS, payload)


def _landed_state(vehicle: Readings) -> bytes:
    return vehicle.writer.frame(_STATE, bytes((0, vehicle.activity.landed_state)))


def _ekf(vehicle: Readings) -> bytes:
    flags = _EKF_READY if vehicle.knows_position else _EKF_STARTING
    return vehicle.writer.frame(_EKF, _EKF.layout.pack(0, 0, 0, 0, 0, flags, 0))


def _home(vehicle: Readings) -> bytes:
    lat, lon = vehicle.to_e7(vehicle.flight.home.x, vehicle.flight.home.y)
    altitude = round(vehicle.flight.home.z * 1000)
    return vehicle.writer.encode(
        "HOME_POSITION", latitude=lat, longitude=lon, altitude=altitude, q=(1, 0, 0, 0)
    )


def _mission(vehicle: Readings) -> bytes:
    auto = vehicle.auto
    total, mode = len(auto.items), 1 if auto.running or auto.complete else 2
    total -= auto.FIRST if total else 0
    return vehicle.writer.frame(_CURRENT, _CURRENT_START.pack(auto.index, total, auto.state, mode))


def _attitude(vehicle: Readings) -> bytes:
    yaw = math.radians((vehicle.aim.yaw + 180) % 360 - 180)
    return vehicle.writer.encode("ATTITUDE", time_boot_ms=vehicle.boot_ms, yaw=yaw)


def _gimbal(vehicle: Readings) -> bytes:
    if not vehicle.tilts:
        return b""
    half = math.radians(vehicle.aim.pitch) / 2
    payload = _GIMBAL_START.pack(vehicle.boot_ms, math.cos(half), math.sin(half), _GIMBAL_FLAGS)
    return vehicle.writer.frame(_GIMBAL, payload)


def _target(vehicle: Readings) -> bytes:
    if vehicle.activity is Activity.LANDED or vehicle.activity is Activity.LANDING:
        return b""
    x, y, z = vehicle.flight.target
    lat, lon = vehicle.to_e7(x, y)
    return vehicle.writer.encode(
        "POSITION_TARGET_GLOBAL_INT",
        time_boot_ms=vehicle.boot_ms,
        type_mask=0x0DF8,
        lat_int=lat,
        lon_int=lon,
        alt=z,
    )


def _wind(vehicle: Readings) -> bytes:
    """A multirotor without drag coefficients set reports calm in any wind."""
    return vehicle.writer.encode("WIND")


def _system_time(vehicle: Readings) -> bytes:
    return vehicle.writer.encode("SYSTEM_TIME", time_boot_ms=vehicle.boot_ms)


def _version(vehicle: Readings) -> bytes:
    capabilities = mav.MAV_PROTOCOL_CAPABILITY_MAVLINK2 | mav.MAV_PROTOCOL_CAPABILITY_COMMAND_INT
    return vehicle.writer.encode("AUTOPILOT_VERSION", capabilities=capabilities, uid=vehicle.number)


# Each gives nothing while there is nothing to tell.
MESSAGES: dict[str, Callable[[Readings], bytes]] = {
    "HEARTBEAT": heartbeat,
    "GLOBAL_POSITION_INT": _position,
    "BATTERY_STATUS": _battery,
    "SYS_STATUS": _status,
    "GPS_RAW_INT": _gps,
    "EXTENDED_SYS_STATE": _landed_state,
    "EKF_STATUS_REPORT": _ekf,
    "HOME_POSITION": _home,
    "MISSION_CURRENT": _mission,
    "ATTITUDE": _attitude,
    "GIMBAL_DEVICE_ATTITUDE_STATUS": _gimbal,
    "POSITION_TARGET_GLOBAL_INT": _target,
    "WIND": _wind,
    "SYSTEM_TIME": _system_time,
    "AUTOPILOT_VERSION": _version,
}


class SentStreams:
    """Only the heartbeat is sent unasked. No stream is faster than the steps of the simulation."""

    def __init__(self, lacking: tuple[str, ...]) -> None:
        self.makers = {kind(name).id: make for name, make in MESSAGES.items() if name not in lacking}
        self._interval_s: dict[int, float] = {_HEARTBEAT.id: 1.0}
        self._due_s: dict[int, float] = {_HEARTBEAT.id: 0.0}

    def set_interval(self, message_id: int, microseconds: float) -> None:
        if microseconds > 0:
            self._interval_s[message_id], self._due_s[message_id] = microseconds / 1e6, 0.0
        elif message_id != _HEARTBEAT.id:
            self._due_s.pop(message_id, None)

    def send_due(self, vehicle: Readings) -> None:
        now_s, due = vehicle.now_s, []
        for message_id, time_s in self._due_s.items():
            if time_s <= now_s + 1e-6:
                self._due_s[message_id] = now_s + self._interval_s[message_id]
                due.append(message_id)
        self.send(vehicle, due)

    def send(self, vehicle: Readings, message_ids: list[int]) -> None:
        makers, outbox = self.makers, vehicle.outbox
        for message_id in message_ids:
            if frame := makers[message_id](vehicle):
                outbox.append(frame)
        if vehicle.second_charge is not None and _BATTERY.id in message_ids:
            outbox.append(second_battery(vehicle, vehicle.second_charge))
