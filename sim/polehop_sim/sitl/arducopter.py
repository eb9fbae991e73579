"""ArduCopter SITL, with its own physics, pack, ground and landing beacon."""

import math
import re
from collections.abc import Callable

import numpy as np

from polehop_runtime.mavlink.codec import Message, kind, mav
from polehop_sim.aircraft import Berth
from polehop_sim.harness.child import Child
from polehop_sim.sitl import terrain
from polehop_sim.sitl.arducopter_setup import prepare
from polehop_sim.sitl.instance import Launch, Sitl
from polehop_sim.vehicle import arducopter
from polehop_sim.vehicle.battery import capacity_mah, rest_voltage

_PILOT_MODES = {"loiter": arducopter.LOITER, "rtl": arducopter.RTL, "land": arducopter.LAND}
_OFF_GROUND_M = 0.5
_AT_THE_BEACON_M = 4.0
_TOUCH = re.compile(rb"SIM Hit ground at (-?[0-9.]+) m/s")
_STICK_LOW, _STICK_CENTRE = 1000, 1500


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

    def set_charge(self, charge: float, lift_v: float = 0.0) -> None:
        """SITL works its charge out from the voltage, so a charger cannot lift that."""
        if charge >= 1 or int(200 * charge) != int(200 * self.charge):
            self._settings += 1  # SITL refills only on a change, even from one full charge to the next
            self._set_voltage(rest_voltage(self._rated, charge) - self._settings % 2 / 1000)
        self.charge = charge


class RealArduCopter(Sitl):
    NAME, TRUTH, PHOTO, LOGS = "ArduCopter", "SIM_STATE", "CAMERA_FEEDBACK", "logs/*.BIN"

    def __init__(self, launch: Launch, berth: Berth) -> None:
        self.battery = _Pack(berth, lambda volts: self._set("SIM_BATT_VOLTAGE", volts))
        self._rested_m = berth.world.ground_m(berth.x, berth.y)
        self._docks = [pad for pad in launch.site.pads if pad.is_dock]
        self._dock = self._beacon = math.inf, math.inf
        child = Child(str(launch.binary), launch.folder)
        super().__init__(launch, berth, child, prepare(launch, berth, child.port))
        if launch.site.hilly:
            self._command(mav.MAV_CMD_SET_MESSAGE_INTERVAL, kind("TERRAIN_REQUEST").id, 1e5)

    def take_over(self, mode: str) -> None:
        self._command(mav.MAV_CMD_DO_SET_MODE, mav.MAV_MODE_FLAG_CUSTOM_MODE_ENABLED, _PILOT_MODES[mode])

    def fly_to_land(self, x: float, y: float, ground_m: float, altitude_m: float) -> None:
        lat, lon = (round(degrees * 1e7) for degrees in self._berth.frame.to_geo(x, y))
        self._set("RTL_ALT", 100 * max(altitude_m - ground_m, 15))
        self._send("COMMAND_INT", command=mav.MAV_CMD_DO_SET_HOME, x=lat, y=lon, z=ground_m)
        self.take_over("rtl")

    def trip_failsafe(self) -> None:
        self._set("BATT_LOW_MAH", 2 * capacity_mah(self._berth.rated))

    def lose_ground_station(self, seconds: float) -> None:
        """The sticks come over MAVLink, and ArduCopter would take them as a sign of the ground station."""
        super().lose_ground_station(seconds)
        self.lose_rc(seconds)

    def _sticks(self) -> bytes:
        sticks = {f"chan{number}_raw": _STICK_CENTRE for number in (1, 2, 3, 4)}
        if not self.airborne:
            sticks["chan3_raw"] = _STICK_LOW
        return self._pilot.encode("RC_CHANNELS_OVERRIDE", target_system=self._berth.number, **sticks)

    def _blow(self, speed: float, from_deg: float) -> None:
        self._set("SIM_WIND_SPD", speed)
        self._set("SIM_WIND_DIR", from_deg)

    def _switch_gps(self, on: bool) -> None:
        self._set("SIM_GPS_DISABLE", not on)
        self._set("SIM_GPS1_ENABLE", on)  # its name from 4.7

    def _offset_baro(self, metres: float) -> None:
        self._set("SIM_BARO_GLITCH", metres)

    def _locate(self, truth: Message) -> None:
        """Its ground is not quite the world's, so an aircraft flies until SITL says that it has touched."""
        self._rested_m = min(self._rested_m, truth.alt)
        self._move(truth.lat_int, truth.lon_int, truth.alt)
        if math.dist(self.place, self._beacon) < _AT_THE_BEACON_M:  # the dock is wherever its beacon is
            (x, y), (dock_x, dock_y), (beacon_x, beacon_y) = self.place, self._dock, self._beacon
            self.place = x + dock_x - beacon_x, y + dock_y - beacon_y
        self.airborne |= truth.alt - self._rested_m > _OFF_GROUND_M

    def _each_second(self, now_s: float) -> None:
        super()._each_second(now_s)
        if self._docks:
            self._place_beacon()

    def _place_beacon(self) -> None:
        """SITL has one beacon, so it stands on whichever dock is nearest, as exactly as 32 bits allow."""
        place = min(((dock.x, dock.y) for dock in self._docks), key=lambda at: math.dist(at, self.place))
        if place != self._dock:
            lat, lon = self._berth.frame.to_geo(*place)
            rounded = (int(np.float32(degrees) * np.float32(1e7)) / 1e7 for degrees in (lat, lon))
            self._dock, self._beacon = place, self._berth.frame.to_plane(*rounded)
            height_m = self._berth.world.ground_m(*place) - self._start_m
            for name, value in (("LAT", lat), ("LON", lon), ("HEIGHT", height_m), ("ENABLE", 1)):
                self._set(f"SIM_PLD_{name}", value)

    def _hear(self, message: Message) -> None:
        if message.NAME == "TERRAIN_REQUEST":
            self._child.send(terrain.answer(message, self._launch.site, self._berth, self._writer))
        else:
            super()._hear(message)

    def _observe(self, message: Message) -> None:
        super()._observe(message)
        if message.NAME == "BATTERY_STATUS":
            self.battery.read(message, self.armed)
        elif message.NAME == "STATUSTEXT" and (touch := _TOUCH.match(message.text)):
            self._touch_down(float(touch[1]))
            self._rested_m = math.inf
