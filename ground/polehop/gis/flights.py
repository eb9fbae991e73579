"""What a log shows of a UAV's power and motion, as one sample for each battery reading."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import NamedTuple

import numpy as np

from polehop_runtime.errors import InputError
from polehop_runtime.mavlink.codec import mav
from polehop_sim.logs.files import log_files, read_log
from polehop_sim.logs.log import AutopilotLog, Rows, autopilots, sampled

_GAP_S = 5.0  # nothing is assumed about a longer silence
_UNKNOWN_MV = 65535
_SAME = 0.03  # two readings of one quantity differ by less than this share
_MOTOR_SHARE = 0.2  # of the largest pack's power: a pack that gives less feeds something else
_HOVERING = {
    mav.MAV_TYPE_GENERIC, mav.MAV_TYPE_QUADROTOR, mav.MAV_TYPE_COAXIAL, mav.MAV_TYPE_HELICOPTER,
    mav.MAV_TYPE_HEXAROTOR, mav.MAV_TYPE_OCTOROTOR, mav.MAV_TYPE_TRICOPTER, mav.MAV_TYPE_DODECAROTOR,
    mav.MAV_TYPE_DECAROTOR, 43,  # a generic multirotor
}  # fmt: skip


class _Pack(NamedTuple):
    time_s: np.ndarray
    voltage: np.ndarray
    current: np.ndarray
    percent: np.ndarray

    def power_w(self, times: np.ndarray) -> np.ndarray:
        return sampled(self.time_s, self.voltage * self.current, times)


@dataclass(frozen=True)
class LoggedFlight:
    """NaN stands for what the autopilot did not report."""

    name: str
    lasts_s: np.ndarray  # until the next sample; 0 before a gap
    armed: np.ndarray
    airborne: np.ndarray
    voltage: np.ndarray  # of the pack that empties first, as are current and percent
    current: np.ndarray
    power_w: np.ndarray  # of all the packs that feed the motors
    percent: np.ndarray
    speed: np.ndarray  # over the ground, m/s
    climb: np.ndarray
    acceleration: np.ndarray  # of the whole velocity, m/s²
    tilt_degrees: np.ndarray
    battery_id: int = 0
    notes: tuple[str, ...] = ()  # on how it was read

    @property
    def energy_wh(self) -> float:
        """Drawn while in the air."""
        return float(np.nansum((self.power_w * self.lasts_s)[self.airborne]) / 3600)


def read_flights(paths: Sequence[Path], battery_id: int | None = None) -> list[LoggedFlight]:
    """A flight for each UAV that leaves the ground in each log. Every log must hold one."""
    flights = []
    for path in log_files(paths):
        found, others = [], []
        for system, autopilot in autopilots([read_log(path)]).items():
            if (kind := int(autopilot.heartbeats["type"][-1])) not in _HOVERING:
                entry = mav.enums["MAV_TYPE"].get(kind)
                words = entry.name.removeprefix("MAV_TYPE_").replace("_", " ").lower() if entry else kind
                others.append(f"system {system} is no multirotor (its type is {words})")
            elif (
                flight := _flight(f"{path}, system {system}", autopilot, battery_id)
            ) and flight.airborne.any():
                found.append(flight)
        if not found and others:
            raise InputError(f"{path}: {others[0]}. Give a flight of the multirotor that will inspect.")
        if not found:
            raise InputError(
                f"{path}: no UAV flies with its position and battery logged. Record a flight with "
                "GLOBAL_POSITION_INT and SYS_STATUS or BATTERY_STATUS at 1 Hz or more."
            )
        left_out = tuple(f"{path}: {other}, and was left out." for other in others)
        flights += [replace(found[0], notes=found[0].notes + left_out), *found[1:]]
    return flights


def _pack(rows: Rows, voltage: np.ndarray) -> _Pack:
    current, percent = rows["current_battery"], rows["battery_remaining"]
    return _Pack(
        rows["time_s"],
        np.where(voltage > 0, voltage, np.nan),
        np.where(current == -1, np.nan, current / 100),
        np.where((percent < 0) | (percent > 100), np.nan, percent),
    )


def _packs(name: str, autopilot: AutopilotLog, notes: list[str]) -> dict[int, _Pack]:
    rows, status = autopilot.table("BATTERY_STATUS"), autopilot.table("SYS_STATUS")
    packs = {}
    for number in np.unique(rows["id"]).tolist():
        own = rows[rows["id"] == number]
        cells = np.hstack([own["voltages"], own["voltages_ext"]])
        packs[number] = _pack(own, np.where(cells == _UNKNOWN_MV, 0, cells).sum(axis=1) / 1000)
    whole = _pack(
        status, np.where(status["voltage_battery"] == _UNKNOWN_MV, 0, status["voltage_battery"] / 1000)
    )
    first = min(packs, default=0)
    rare = len(packs) == 1 and 2 * len(rows) < len(status) and np.isfinite(whole.voltage).any()
    if not packs or (rare and not np.any(packs[first].voltage > _UNKNOWN_MV / 1000)):  # all SYS_STATUS holds
        return {first: whole}
    for number, pack in packs.items():
        # The message has room for ten cells, and older firmware drops the rest.
        lists_ten = (rows["voltages"][rows["id"] == number] != _UNKNOWN_MV).all()
        ratios = sampled(whole.time_s, whole.voltage, pack.time_s) / pack.voltage
        if not np.isfinite(ratios).any() or not (lists_ten or len(packs) == 1):
            if lists_ten and not rows["voltages_ext"][rows["id"] == number].any():
                notes.append(f"{name}: battery {number} lists 10 cells and may have more. Check its volts.")
            continue
        ratio = float(np.nanmedian(ratios))
        if ratio > 1 + _SAME:
            packs[number] = pack._replace(voltage=pack.voltage * ratio)
            notes.append(
                f"{name}: the cells of battery {number} add up to {np.nanmax(pack.voltage):.1f} V, but "
                f"the whole pack reads {np.nanmax(pack.voltage) * ratio:.1f} V. The whole is used."
            )
    return packs


def _motor_packs(name: str, packs: dict[int, _Pack], autopilot: AutopilotLog, notes: list[str]) -> list[int]:
    """Those that feed the motors, the one that empties fastest first."""
    power, fall = {}, {}
    for number, pack in packs.items():
        armed = autopilot.armed_at(pack.time_s)
        power[number] = float(np.nansum((pack.voltage * pack.current)[armed]) / max(armed.sum(), 1))
        fall[number] = -float(np.nansum(np.diff(pack.percent)[armed[1:] & armed[:-1]]))
    largest = max(power, key=power.__getitem__)
    feeding = [number for number in packs if power[number] >= _MOTOR_SHARE * power[largest] > 0]
    if len(feeding) > 2 and abs(sum(power[number] for number in feeding) / power[largest] - 2) < 2 * _SAME:
        feeding.remove(largest)  # a monitor that only adds up the others
    feeding = sorted(feeding, key=lambda number: -fall[number]) or [min(packs)]
    if len(packs) > 1:
        used = f"only {feeding[0]} is used"
        if feeding[1:]:
            used = f"{' and '.join(map(str, sorted(feeding)))} are added up, and {feeding[0]} empties first"
        notes.append(
            f"{name} reports {len(packs)} batteries: {used}. "
            "If the motors draw on another one alone, name it with --battery."
        )
    return feeding


def _flight(name: str, autopilot: AutopilotLog, battery_id: int | None) -> LoggedFlight | None:
    notes: list[str] = []
    packs = _packs(name, autopilot, notes)
    if battery_id is not None and battery_id not in packs:
        raise InputError(f"{name}: it has no battery {battery_id}. Name one of {', '.join(map(str, packs))}.")
    feeding = _motor_packs(name, packs, autopilot, notes) if battery_id is None else [battery_id]
    battery, places, attitudes = (
        packs[feeding[0]],
        autopilot.table("GLOBAL_POSITION_INT"),
        autopilot.table("ATTITUDE"),
    )
    times = battery.time_s
    if len(times) < 2 or len(places) < 2:
        return None

    def at(offset_s: float, readings: np.ndarray) -> np.ndarray:
        return np.asarray(np.interp(times + offset_s, places["time_s"], readings))

    def velocity(offset_s: float) -> np.ndarray:
        return np.column_stack([at(offset_s, places[axis] / 100) for axis in ("vx", "vy", "vz")])

    lasts_s = np.diff(times, append=times[-1])
    lasts_s[lasts_s > _GAP_S] = 0
    power_w = np.sum([packs[number].power_w(times) for number in feeding], axis=0)
    power_w[power_w < 0] = np.nan  # on a charger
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
        battery.voltage,
        battery.current,
        power_w,
        battery.percent,
        np.hypot(north, east),
        -down,
        np.linalg.norm(velocity(1) - velocity(-1), axis=1) / 2,
        tilt,
        feeding[0],
        tuple(notes),
    )
