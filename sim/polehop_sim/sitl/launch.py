"""What an ArduCopter SITL binary is started with: an airframe like the fleet's, parameters and arguments."""

import json
import math
import os
from pathlib import Path

from polehop_runtime.decision.build_ground import ground_m, top_m
from polehop_runtime.errors import InputError
from polehop_runtime.formats.site import Site
from polehop_sim.aircraft import Berth
from polehop_sim.scenario import Scenario
from polehop_sim.vehicle.battery import capacity_mah, mean_voltage, resistance_ohm
from polehop_sim.weather import FULL_WIND_HEIGHT_M

LEVEL_M = 2.0  # pads this close in height count as level
_HOVER_THROTTLE = 0.3
_WATTS_PER_KG = 118.0  # as SITL's own quadcopter, whose tuning then fits
# SITL's pack goes on below the fleet file's empty voltage. With this much more, both agree at a fifth full.
_SPARE_CAPACITY = 1.04

# What a new board needs before it will arm: a frame, a battery monitor, and sensors that look calibrated.
_BOARD: dict[str, float] = {
    "FRAME_CLASS": 1,
    "FRAME_TYPE": 0,
    "BATT_MONITOR": 4,
    "RC_PROTOCOLS": 2,  # not UDP: no option closes that port, so whatever arrives there is ignored
    "FS_THR_ENABLE": 0,
    "LOG_BACKEND_TYPE": 0,
    "TERRAIN_ENABLE": 0,
    "SIM_TERRAIN": 0,
    "MOT_THST_HOVER": _HOVER_THROTTLE,
    **{f"INS_ACC{imu}OFFS_{axis}": 0.001 for imu in ("", "2") for axis in "XYZ"},
    **{f"INS_ACC{imu}SCAL_{axis}": 1.001 for imu in ("", "2") for axis in "XYZ"},
}


def check_flyable(binary: Path, site: Site, scenario: Scenario) -> None:
    if os.name != "posix":
        raise InputError("--sitl needs Linux or macOS. On Windows, run polehop under WSL.")
    if not binary.is_file() or not os.access(binary, os.X_OK):
        raise InputError(
            f"{binary}: not a program. Give the path of an ArduCopter SITL binary, `arducopter`."
        )
    if scenario.autopilot != "arducopter":
        raise InputError(f"scenario {scenario.name}: --sitl flies only ArduCopter. Leave out one of the two.")
    if any(event.what == "reboot" for event in scenario.events):
        raise InputError(
            f"scenario {scenario.name}: only the embedded vehicle can 'reboot'. Remove that event."
        )
    pads = [ground_m(site, pad) for pad in site.pads]
    if max(pads) - min(pads) > LEVEL_M or any(top_m(site, tower) < max(pads) for tower in site.towers):
        raise InputError(
            f"{site.name}: SITL's ground is level with the start pad, and this site's is not. "
            "Replay it without --sitl, or make a copy of the site with --flat."
        )


def _top_lean(berth: Berth) -> float:
    """The lean at which SITL's drag makes it draw `max_power`, within what a multirotor can hold."""

    def thrust(lean: float) -> float:
        return math.cos(lean) + math.sin(lean) ** 3 / math.cos(lean) ** 2

    wanted = berth.rated.max_power / berth.rated.hover_power
    return min(map(math.radians, range(30, 46)), key=lambda lean: abs(thrust(lean) - wanted))


def _airframe(berth: Berth) -> dict[str, float]:
    rated, pack, lean = berth.rated, berth.scenario.battery, _top_lean(berth)
    hover_w = rated.hover_power * pack.drain
    return {
        "mass": hover_w / _WATTS_PER_KG,
        "hoverThrOut": _HOVER_THROTTLE,
        "refSpd": rated.max_airspeed,
        "refAngle": math.degrees(math.atan(math.sin(lean) / math.cos(lean) ** 2)),
        "refAlt": berth.surface.ground_m(berth.x, berth.y) + FULL_WIND_HEIGHT_M,
        "mdrag_coef": 0.0,
        "refVoltage": mean_voltage(rated),
        "refCurrent": hover_w / mean_voltage(rated),
        "refBatRes": resistance_ohm(rated),
        "maxVoltage": rated.full_voltage,
        "battCapacityAh": _SPARE_CAPACITY * pack.holds * capacity_mah(rated) / 1000,
    }


def _parameters(berth: Berth) -> dict[str, float]:
    rated = berth.rated
    return {
        **_BOARD,
        **berth.parameters,
        "ANGLE_MAX": round(100 * math.degrees(_top_lean(berth))),
        "WPNAV_SPEED": 100 * rated.cruise_speed,
        "MOT_BAT_VOLT_MAX": rated.full_voltage,
        "MOT_BAT_VOLT_MIN": 0.9 * rated.empty_voltage,
        "SIM_WIND_T": 1 if berth.weather.uniform else 0,
        "SIM_WIND_T_ALT": FULL_WIND_HEIGHT_M,
        **berth.scenario.parameters,
    }


def prepare(binary: Path, berth: Berth, folder: Path, port: int, speedup: float) -> list[str]:
    """Write its files, and return the command to run in `folder`.

    A stock binary listens on every interface, so its one link connects out and the others are closed.
    """
    folder.mkdir(parents=True, exist_ok=True)
    (folder / "airframe.json").write_text(
        json.dumps({key: round(x, 6) for key, x in _airframe(berth).items()})
    )
    (folder / "defaults.parm").write_text(
        "".join(f"{key} {x:.9g}\n" for key, x in _parameters(berth).items())
    )
    lat, lon = berth.frame.to_geo(berth.x, berth.y)
    options = {
        "--model": "+:airframe.json",
        "--defaults": "defaults.parm",
        "--speedup": f"{speedup:g}",
        "--sysid": str(berth.number),
        "--home": f"{lat:.7f},{lon:.7f},{berth.surface.ground_m(berth.x, berth.y):.2f},0",
        "--rc-in-port": "0",
        "--serial0": f"tcpclient:127.0.0.1:{port}",
        **{f"--serial{link}": "none" for link in (1, 2, 5, 6, 7, 8)},
    }
    return [str(binary.resolve()), "--wipe", *(word for option in options.items() for word in option)]
