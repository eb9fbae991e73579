"""PX4 SITL, flown by its own simulator, SIH. The pack is the harness's, and reports over MAVLink.

PX4's simulated battery has no current, drains by the clock, and is full again the moment that it disarms.
"""

import math
import struct
from pathlib import Path

from polehop_runtime.errors import InputError
from polehop_runtime.mavlink.codec import Message, Writer, kind, mav, text_of
from polehop_sim.aircraft import Berth
from polehop_sim.sitl.datagrams import DatagramChild
from polehop_sim.sitl.instance import Launch, Sitl
from polehop_sim.sitl.px4_setup import parameters, prepare
from polehop_sim.vehicle.airframe import Airframe
from polehop_sim.vehicle.battery import Battery

_PILOT_MODES = {"loiter": (3, 0), "rtl": (4, 5), "land": (4, 6)}  # main and sub-mode
_OFF_GROUND_M = 0.5
_PACK_INTERVAL_S = 0.5
_NO_CELL = 65535
_PASCALS_PER_M = 11.5  # a few hundred metres above the sea
_NO_SENSORS, _BOOT_S = b"Preflight Fail: No valid data from Baro", 10.0


class SensorsStopped(InputError):
    """On a busy machine, SIH's clock can run on without its sensors. That says nothing of the mission."""


class RealPx4(Sitl):
    NAME, TRUTH, PHOTO, LOGS = "PX4", "HIL_STATE_QUATERNION", "CAMERA_TRIGGER", "log/*/*.ulg"

    def __init__(self, launch: Launch, berth: Berth) -> None:
        self.battery = Battery(berth.rated, berth.scenario.battery.holds)
        self._airframe, self._parameters = Airframe(berth.rated), parameters(launch, berth)
        self._pack = Writer(berth.number, mav.MAV_COMP_ID_BATTERY)
        self._autopilot = Writer(berth.number, mav.MAV_COMP_ID_AUTOPILOT1)
        self._velocity = 0.0, 0.0, 0.0  # east, north, up
        self._pack_due_s, self._has_wind, self._tripped = 0.0, False, False
        child = DatagramChild(str(launch.binary), launch.folder)
        super().__init__(launch, berth, child, prepare(launch, berth, child.port))
        self._send("PARAM_REQUEST_READ", param_id=b"SIH_WIND_N", param_index=-1)
        self._command(mav.MAV_CMD_SET_MESSAGE_INTERVAL, kind(self.PHOTO).id, 1e5)

    def advance(self, now_s: float) -> list[bytes]:
        self.battery.draw(self._power_w(), now_s - self._now_s)
        if now_s >= self._pack_due_s:
            self._pack_due_s = now_s + _PACK_INTERVAL_S
            self._report_pack()
        return super().advance(now_s)

    def take_over(self, mode: str) -> None:
        self._command(mav.MAV_CMD_DO_SET_MODE, mav.MAV_MODE_FLAG_CUSTOM_MODE_ENABLED, *_PILOT_MODES[mode])

    def fly_to_land(self, x: float, y: float, ground_m: float, altitude_m: float) -> None:
        lat, lon = (round(degrees * 1e7) for degrees in self._berth.frame.to_geo(x, y))
        self._send("COMMAND_INT", command=mav.MAV_CMD_DO_SET_HOME, x=lat, y=lon, z=ground_m)
        self.take_over("rtl")

    def trip_failsafe(self) -> None:
        self._tripped = self.airborne

    def close(self) -> None:
        super().close()
        for name in ("px4_lock", "px4-sock"):  # a killed PX4 leaves them behind
            Path(f"/tmp/{name}-{self._child.port}").unlink(missing_ok=True)

    def _power_w(self) -> float:
        if not self.armed:
            return 0.0
        east, north, up = self._velocity
        wind_east, wind_north = self._berth.weather.at(math.inf)  # SIH's is the same at every height
        flying_w = self._airframe.power_w(math.hypot(east - wind_east, north - wind_north), up)
        return self._berth.scenario.battery.drain * (flying_w if self.airborne else self._airframe.idle_w)

    def _report_pack(self) -> None:
        """The percentage is the one that PX4 works out from a voltage, given its parameters."""
        battery, given = self.battery, self._parameters
        share = battery.charge
        if cells := given.get("BAT1_N_CELLS"):
            volts = battery.voltage / cells + max(given["BAT1_R_INTERNAL"], 0) * battery.current_a
            share = (volts - given["BAT1_V_EMPTY"]) / (given["BAT1_V_CHARGED"] - given["BAT1_V_EMPTY"])
        self._tripped &= self.armed
        if self._tripped:
            share = min(share, given["BAT_CRIT_THR"] - 0.01)
        status = self._pack.encode(
            "BATTERY_STATUS",
            voltages=(round(1000 * battery.voltage), *[_NO_CELL] * 9),
            current_battery=round(100 * battery.current_a),
            current_consumed=round(battery.drawn_mah),
            battery_remaining=round(100 * min(max(share, 0), 1)),
        )
        self._child.send(status)

    def _passed_on(self, message: Message) -> bytes:
        """PX4 gives a pack that reports over MAVLink no number, and 1.15 gives it a second to live."""
        if message.NAME != "BATTERY_STATUS":
            return super()._passed_on(message)
        named = message._replace(id=self._berth.rated.battery_id, time_remaining=0)
        return self._autopilot.pack(kind(message.NAME), *named[:-3])

    def _sticks(self) -> bytes:
        return self._pilot.encode("MANUAL_CONTROL", target=self._berth.number, z=500)

    def _blow(self, speed: float, from_deg: float) -> None:
        east, north = self._berth.weather.at(math.inf)
        self._set("SIH_WIND_E", east)
        self._set("SIH_WIND_N", north)

    def _each_second(self, now_s: float) -> None:
        super()._each_second(now_s)
        if self.armed and self._wind[0] and not self._has_wind:
            raise InputError(
                f"scenario {self._berth.scenario.name}: the simulator of this PX4 has no wind. "
                "Use a scenario without wind, or a PX4 that has SIH_WIND_N, such as 1.18."
            )

    def _switch_gps(self, on: bool) -> None:
        (satellites,) = struct.unpack("<f", struct.pack("<i", 10 if on else 0))
        self._set("SIM_GPS_USED", satellites, mav.MAV_PARAM_TYPE_INT32)

    def _offset_baro(self, metres: float) -> None:
        self._set("SIM_BARO_OFF_P", -_PASCALS_PER_M * metres)

    def _locate(self, truth: Message) -> None:
        self._move(truth.lat, truth.lon, truth.alt / 1000)
        if self.altitude_m - self._start_m > _OFF_GROUND_M:
            self.airborne = True
        else:
            self._touch_down(-self._velocity[2])
        self._velocity = truth.vy / 100, truth.vx / 100, -truth.vz / 100

    def _observe(self, message: Message) -> None:
        super()._observe(message)
        if message.NAME == "STATUSTEXT" and message.text.startswith(_NO_SENSORS) and self._now_s > _BOOT_S:
            raise SensorsStopped(
                f"{self._launch.binary}: its simulator fell behind and stopped its sensors. "
                "Run it again, with a lower --speedup or on a less busy machine."
            )
        self._has_wind |= message.NAME == "PARAM_VALUE" and text_of(message.param_id) == "SIH_WIND_N"
