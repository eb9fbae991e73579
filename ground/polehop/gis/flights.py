"""What a tlog shows of a UAV's power and motion, as one sample for each battery reading."""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from polehop_runtime.errors import InputError
from polehop_sim.logs.log import AutopilotLog, autopilots
from polehop_sim.logs.tlog import read_tlog

_GAP_S = 5.0  # nothing is assumed about a longer silence
_UNKNOWN_MV = 65535


@dataclass(frozen=True)
class LoggedFlight:
    """NaN stands for what the autopilot did not report."""

    name: str
    lasts_s: np.ndarray  # until the next sample; 0 before a gap
    armed: np.ndarray
    airborne: np.ndarray
    voltage: np.ndarray
    power_w: np.ndarray
    percent: np.ndarray
    speed: np.ndarray  # over the ground, m/s
    climb: np.ndarray
    acceleration: np.ndarray  # of the whole velocity, m/s²
    tilt_degrees: np.ndarray

    @property
    def energy_wh(self) -> float:
        """Drawn while in the air."""
        return float(np.nansum((self.power_w * self.lasts_s)[self.airborne]) / 3600)


def read_flights(paths: Sequence[Path]) -> list[LoggedFlight]:
    """A flight for each UAV that leaves the ground in each log."""
    flights = []
    for path in paths:
        for system, autopilot in autopilots([read_tlog(path)]).items():
            flight = _flight(f"{path}, system {system}", autopilot)
            if flight is not None and flight.airborne.any():
                flights.append(flight)
    if not flights:
        raise InputError(
            f"{paths[0]}: no UAV flies with its position and battery logged. Record a flight with "
            "GLOBAL_POSITION_INT and SYS_STATUS or BATTERY_STATUS at 1 Hz or more."
        )
    return flights


def _battery(autopilot: AutopilotLog) -> tuple[np.ndarray, np.ndarray]:
    """The rows of the first battery, and its voltage."""
    packs, status = autopilot.table("BATTERY_STATUS"), autopilot.table("SYS_STATUS")
    if len(packs):
        packs = packs[packs["id"] == packs["id"].min()]
    if 2 * len(packs) < len(status) or not len(packs):
        millivolts = status["voltage_battery"]
        return status, np.where(millivolts == _UNKNOWN_MV, np.nan, millivolts / 1000)
    cells = np.hstack([packs["voltages"], packs["voltages_ext"]])
    volts = np.where(cells == _UNKNOWN_MV, 0, cells).sum(axis=1) / 1000
    return packs, np.where(volts > 0, volts, np.nan)


def _flight(name: str, autopilot: AutopilotLog) -> LoggedFlight | None:
    battery, voltage = _battery(autopilot)
    places, attitudes = autopilot.table("GLOBAL_POSITION_INT"), autopilot.table("ATTITUDE")
    if len(battery) < 2 or len(places) < 2:
        return None
    times = battery["time_s"]

    def at(offset_s: float, readings: np.ndarray) -> np.ndarray:
        return np.asarray(np.interp(times + offset_s, places["time_s"], readings))

    def velocity(offset_s: float) -> np.ndarray:
        return np.column_stack([at(offset_s, places[axis] / 100) for axis in ("vx", "vy", "vz")])

    lasts_s = np.diff(times, append=times[-1])
    lasts_s[lasts_s > _GAP_S] = 0
    power_w = np.where(battery["current_battery"] < 0, np.nan, battery["current_battery"] / 100 * voltage)
    north, east, down = velocity(0).T
    armed = autopilot.armed_at(times)
    aloft = armed & ((at(0, places["relative_alt"] / 1000) > 3) | (np.hypot(north, east) > 3))
    # Heights drift, and pads are not all as high as home. Idling rotors are a surer sign of the ground.
    drawn = power_w[aloft & (power_w > 0)]
    if not len(drawn):
        power_w[:] = np.nan  # with no sensor, some autopilots report 0 A
    airborne = armed & (power_w > 0.4 * np.median(drawn)) if len(drawn) else aloft
    tilt = np.full(len(times), np.nan)
    if len(attitudes):
        tilt = np.interp(
            times, attitudes["time_s"], np.degrees(np.hypot(attitudes["roll"], attitudes["pitch"]))
        )
    return LoggedFlight(
        name,
        lasts_s,
        armed,
        airborne,
        voltage,
        power_w,
        np.where(battery["battery_remaining"] < 0, np.nan, battery["battery_remaining"]),
        np.hypot(north, east),
        -down,
        np.linalg.norm(velocity(1) - velocity(-1), axis=1) / 2,
        tilt,
    )
