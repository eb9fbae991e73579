"""One running SITL. It is paused between the harness's steps, so that a whole fleet keeps one clock."""

import math
import signal
import time
from collections import deque
from collections.abc import Callable
from pathlib import Path

from polehop_runtime.errors import InputError
from polehop_runtime.mavlink.codec import Message, Reader, Writer, kind, mav, text_of
from polehop_sim.aircraft import Berth
from polehop_sim.harness.child import Child
from polehop_sim.sitl import launch
from polehop_sim.vehicle import arducopter
from polehop_sim.vehicle.battery import capacity_mah, rest_voltage
from polehop_sim.vehicle.body import HARD_LANDING

SILENCE_S = 60.0  # on the wall
_OWN_STREAMS = {"SYSTEM_TIME": 0.125, "SIM_STATE": 0.25}  # the clock and the truth; nobody else sees them
_OWN_ID = 254, mav.MAV_COMP_ID_USER1
_OFF_GROUND_M = 0.5
_PARAMETERS_KNOWN_S = 30.0
# There is no stick to hold the throttle, so the pilot's hover is BRAKE.
_PILOT_MODES = {"loiter": arducopter.BRAKE, "rtl": arducopter.RTL, "land": arducopter.LAND}


class _Pack:
    """SITL does not tell its pack's charge, so this follows the current; a new voltage recharges it."""

    def __init__(self, berth: Berth, set_voltage: Callable[[float], None]) -> None:
        self._rated, self._set_voltage = berth.rated, set_voltage
        self._capacity_mah = berth.scenario.battery.holds * capacity_mah(berth.rated)
        self._counted_mah = self._settings = 0
        self.charge = self.lowest_charge = 1.0
        self.drawn_wh = 0.0

    def read(self, status: Message, armed: bool) -> None:
        used_mah, self._counted_mah = status.current_consumed - self._counted_mah, status.current_consumed
        if armed and used_mah > 0:
            self.charge = max(self.charge - used_mah / self._capacity_mah, 0.0)
            self.lowest_charge = min(self.lowest_charge, self.charge)
            self.drawn_wh += used_mah * status.voltages[0] / 1e6

    def set_charge(self, charge: float) -> None:
        if charge >= 1 or int(200 * charge) != int(200 * self.charge):
            self._settings += 1  # SITL refills only on a change, even from one full charge to the next
            self._set_voltage(rest_voltage(self._rated, charge) - self._settings % 2 / 1000)
        self.charge = charge


class Sitl:
    def __init__(self, binary: Path, berth: Berth, folder: Path, speedup: float) -> None:
        self._berth, self._ground_m = berth, berth.surface.ground_m(berth.x, berth.y)
        self._writer, self._reader = Writer(*_OWN_ID), Reader()
        self._waiting: deque[tuple[float, Message]] = deque()  # sent after the harness's present time
        self._clock_s = self._now_s = self._sink_speed = 0.0
        self._no_gps_until_s = math.inf
        self._wind = 0.0, 0.0
        self._unconfirmed = set(berth.scenario.parameters)
        self.battery = _Pack(berth, lambda volts: self._set("SIM_BATT_VOLTAGE", volts))
        self.place = berth.x, berth.y
        self.armed = self.airborne = self.crashed = self.failsafe_fired = False
        self.photos = 0
        self._child = Child(str(binary), folder)
        try:
            self._child.start(launch.prepare(binary, berth, folder, self._child.port, speedup))
            self._run_to(0.0)
        except BaseException:
            self.close()
            raise

    def advance(self, now_s: float) -> list[bytes]:
        if int(now_s) != int(self._now_s):
            self._each_second(now_s)
        self._now_s = now_s
        self._run_to(now_s)
        frames = []
        while self._waiting and self._waiting[0][0] <= now_s:
            message = self._waiting.popleft()[1]
            self._observe(message)
            if not self._is_private(message):
                frames.append(message.raw)
        return frames

    def receive(self, data: bytes) -> list[bytes]:
        self._child.send(data)
        return []

    def take_over(self, mode: str) -> None:
        self._command(mav.MAV_CMD_DO_SET_MODE, mav.MAV_MODE_FLAG_CUSTOM_MODE_ENABLED, _PILOT_MODES[mode])

    def fly_to_land(self, x: float, y: float, ground_m: float, altitude_m: float) -> None:
        """SITL's ground is level, so the altitude that it has will do."""
        lat, lon = (round(degrees * 1e7) for degrees in self._berth.frame.to_geo(x, y))
        self._send("COMMAND_INT", command=mav.MAV_CMD_DO_SET_HOME, x=lat, y=lon, z=ground_m)
        self.take_over("rtl")

    def trip_failsafe(self) -> None:
        self._set("BATT_LOW_MAH", 2 * capacity_mah(self._berth.rated))

    def lose_gps(self, seconds: float) -> None:
        self._no_gps_until_s = self._now_s + seconds
        self._set("SIM_GPS_DISABLE", 1)

    def reboot(self) -> None:
        raise NotImplementedError("`launch.check_flyable` refuses a scenario that asks for this")

    def close(self) -> None:
        self._child.close()

    def _run_to(self, now_s: float) -> None:
        if self._clock_s > now_s:
            return
        self._child.signal(signal.SIGCONT)
        deadline = time.monotonic() + SILENCE_S
        while self._clock_s <= now_s:
            data = self._child.read(0.2)
            if not data and (self._child.status is not None or time.monotonic() > deadline):
                raise self._child.failure("fell silent")
            for message in self._reader.feed(data):
                if message.NAME == "SYSTEM_TIME":
                    self._clock_s = message.time_boot_ms / 1000
                    continue
                self._waiting.append((self._clock_s, message))
                if message.NAME == "HEARTBEAT" and not self._clock_s:
                    for name, interval_s in _OWN_STREAMS.items():
                        self._command(mav.MAV_CMD_SET_MESSAGE_INTERVAL, kind(name).id, interval_s * 1e6)
        self._child.signal(signal.SIGSTOP)

    def _each_second(self, now_s: float) -> None:
        weather = self._berth.weather
        if (wind := (weather.speed, weather.from_deg)) != self._wind:
            self._wind = wind
            self._set("SIM_WIND_SPD", weather.speed)
            self._set("SIM_WIND_DIR", weather.from_deg)
        if now_s >= self._no_gps_until_s:
            self._no_gps_until_s = math.inf
            self._set("SIM_GPS_DISABLE", 0)
        for name in sorted(self._unconfirmed):  # SITL passes over a default that it does not know
            if now_s > _PARAMETERS_KNOWN_S:
                place = f"scenario {self._berth.scenario.name}, parameters"
                raise InputError(f"{place}: this ArduCopter has no {name}. Check the name for its version.")
            self._send("PARAM_REQUEST_READ", param_id=name.encode(), param_index=-1)

    def _observe(self, message: Message) -> None:
        if message.NAME == "SIM_STATE":
            self.place = self._berth.frame.to_plane(message.lat_int / 1e7, message.lon_int / 1e7)
            airborne = message.alt - self._ground_m > _OFF_GROUND_M
            self.crashed |= self.airborne and not airborne and self._sink_speed > HARD_LANDING
            self.airborne, self._sink_speed = airborne, message.vd
        elif message.NAME == "HEARTBEAT":
            self.armed = bool(message.base_mode & mav.MAV_MODE_FLAG_SAFETY_ARMED)
            self.failsafe_fired |= self.armed and message.system_status == mav.MAV_STATE_CRITICAL
        elif message.NAME == "BATTERY_STATUS":
            self.battery.read(message, self.armed)
        elif message.NAME == "CAMERA_FEEDBACK":
            self.photos += 1
        elif message.NAME == "PARAM_VALUE":
            self._unconfirmed.discard(text_of(message.param_id))

    @staticmethod
    def _is_private(message: Message) -> bool:
        if message.NAME == "COMMAND_ACK":
            return (message.target_system, message.target_component) == _OWN_ID
        return message.NAME in _OWN_STREAMS or (
            message.NAME == "PARAM_VALUE" and message.param_id[:4] == b"SIM_"
        )

    def _send(self, name: str, **fields: object) -> None:
        self._child.send(
            self._writer.encode(name, target_system=self._berth.number, target_component=1, **fields)
        )

    def _command(self, command: int, first: float, second: float) -> None:
        self._send("COMMAND_LONG", command=command, param1=first, param2=second)

    def _set(self, name: str, value: float) -> None:
        self._send(
            "PARAM_SET", param_id=name.encode(), param_value=value, param_type=mav.MAV_PARAM_TYPE_REAL32
        )
